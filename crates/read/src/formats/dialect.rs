//! Telling a delimited file's separator, and which of its first rows is the header.

use crate::names::{same_name, trim};
use crate::numbers::is_number;
use crate::options::Delimiter;
use crate::table::SAMPLE_ROWS;
use crate::time::dates::is_date;

pub fn reader_for(delimiter: Delimiter, is_quoted: bool) -> csv::ReaderBuilder {
    let mut builder = csv::ReaderBuilder::new();
    builder
        .quoting(is_quoted)
        .delimiter(delimiter.character() as u8)
        .has_headers(false)
        .flexible(true)
        .buffer_capacity(1 << 16);
    builder
}

/// The first non-empty records of `head`, trimmed. `is_whole` says that the file ends where `head`
/// does.
pub fn first_records(
    head: &[u8],
    is_whole: bool,
    delimiter: Delimiter,
    is_quoted: bool,
) -> Vec<Vec<String>> {
    let records = reader_for(delimiter, is_quoted)
        .from_reader(head)
        .into_records()
        .map_while(Result::ok)
        .take(SAMPLE_ROWS + 1);
    let mut records: Vec<Vec<String>> = records
        .map(|record| record.iter().map(|field| trim(field).to_owned()).collect())
        .collect();
    if !is_whole && records.len() > 1 {
        records.pop();
    }
    records
}

/// The separator that shows the expected `names`, or else the one under which the largest share of
/// rows has one width. Between equals, the one that is rarer in prose.
pub fn choose_delimiter(
    head: &[u8],
    is_whole: bool,
    is_quoted: bool,
    names: &[&String],
) -> Delimiter {
    let is_alone = |&delimiter: &Delimiter| {
        let records = first_records(head, is_whole, delimiter, is_quoted);
        is_one_column(&records, names)
    };
    if let Some(delimiter) = [Delimiter::Comma, Delimiter::Tab]
        .into_iter()
        .find(is_alone)
    {
        return delimiter;
    }
    let evenness = |delimiter: Delimiter| {
        let records = first_records(head, is_whole, delimiter, is_quoted);
        let (width, rows) = usual_width(&records);
        // Taxonomies and decimal commas split the data rows evenly too, but not the header.
        let first = records
            .iter()
            .position(|record| record.len() == width)
            .unwrap_or(0);
        let has_short_header = first > 0 && width > 2 && records[first - 1].len() == width - 1;
        let points = 2 * rows + usize::from(has_short_header) * 2 + usize::from(width > 2);
        let shows_names = !names.is_empty()
            && records
                .iter()
                .any(|record| record.len() > 1 && holds_all(record, names));
        (
            shows_names,
            if width < 2 {
                0
            } else {
                1 + 10_000 * points / records.len()
            },
        )
    };
    let usual = [
        Delimiter::Pipe,
        Delimiter::Comma,
        Delimiter::Semicolon,
        Delimiter::Tab,
    ];
    match usual
        .into_iter()
        .map(|delimiter| (evenness(delimiter), delimiter))
        .max_by_key(|(evenness, _)| *evenness)
    {
        Some(((_, 1..), delimiter)) => delimiter,
        _ => Delimiter::Space,
    }
}

/// Whether they are texts with nothing beside them, under the one name that is expected or else
/// under `text`.
fn is_one_column(records: &[Vec<String>], names: &[&String]) -> bool {
    let is_named = |header: &String| match names {
        [] => same_name(header, "text"),
        [name] => same_name(header, name),
        _ => false,
    };
    records.first().is_some_and(|first| is_named(&first[0]))
        && records.iter().all(|record| record.len() == 1)
}

fn holds_all(record: &[String], names: &[&String]) -> bool {
    names
        .iter()
        .all(|name| record.iter().any(|field| same_name(field, name)))
}

/// The commonest number of fields above one, and how many records have it.
fn usual_width(records: &[Vec<String>]) -> (usize, usize) {
    let mut widths: Vec<usize> = records
        .iter()
        .filter(|record| filled(record) > 1)
        .map(Vec::len)
        .collect();
    widths.sort_unstable();
    widths
        .chunk_by(|a, b| a == b)
        .map(|run| (run[0], run.len()))
        .max_by_key(|&(_, rows)| rows)
        .unwrap_or((1, 0))
}

fn filled(record: &[String]) -> usize {
    record.iter().filter(|field| !field.is_empty()).count()
}

/// The first record that holds all of `names`, or else the first that is as wide as the data and no
/// comment.
pub fn find_header(records: &[Vec<String>], names: &[&String]) -> Option<usize> {
    if is_one_column(records, names) {
        return Some(0);
    }
    if names.len() > 1
        && let Some(index) = records.iter().position(|record| holds_all(record, names))
    {
        return Some(index);
    }
    let (width, _) = usual_width(records);
    let mut fills: Vec<usize> = records
        .iter()
        .filter(|record| record.len() == width)
        .map(|record| filled(record))
        .collect();
    fills.sort_unstable();
    let usual_fill = *fills.get(fills.len() / 2)?;
    // A header can lack the name of the first column; a title padded with separators lacks more.
    let is_wide =
        |record: &[String]| filled(record) + 1 >= usual_fill && (filled(record) > 1 || width == 2);
    (0..records.len()).find(|&index| {
        let record = &records[index];
        let next = records.get(index + 1);
        let is_remark = record[0].starts_with("# ") || record[0] == "#";
        let is_odd = record.len() != width;
        // A remark or an odd row is the header only if no better one follows.
        let yields = |next: &Vec<String>| {
            is_wide(next) && next.len() >= width && !next.iter().any(|field| is_value(field))
        };
        let has_values_below = || {
            records
                .iter()
                .skip(index + 2)
                .flatten()
                .any(|field| is_value(field))
        };
        is_wide(record)
            && !((is_remark || is_odd)
                && next.is_some_and(yields)
                && (is_remark || has_values_below()))
    })
}

fn is_value(text: &str) -> bool {
    is_number(text) || is_date(text)
}
