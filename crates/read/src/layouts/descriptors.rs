//! Columns of numbers in a wide table that are known to count nothing.

use engine::phrase::{counted, listed, quoted};
use engine::warning::WarningCode;
use foldhash::{HashMap, HashSet};

use super::matching::{Match, are_consecutive};
use crate::error::{Fault, Result};
use crate::formats::profiles::FEATURE_COUNTS;
use crate::meaning::{SUBJECTS, TIMES, is_vocabulary, names_ids};
use crate::names::{lists, words_of};
use crate::numbers::value_of;
use crate::options::settings;
use crate::reading::Reading;
use crate::sheet::Sheet;
use crate::table::{Header, ROW_NAME_HEADERS, Table, is_text};

/// What classifiers write beside the samples.
const TAXON_IDS: &str = "ncbi_tax_id clade_taxid taxonomy_id taxid tax_id";
/// What R, pandas and people put above the numbers of the rows.
const ROW_NUMBERS: &str = "index x level row no nr";

/// Columns that belong to a tool's format, and so deserve no warning. Bracken follows each
/// sample's count with its share.
pub fn annotations(header: &Header) -> HashSet<usize> {
    let names = &header.names;
    let counted: HashSet<&str> = names
        .iter()
        .filter_map(|name| name.strip_suffix("_num"))
        .collect();
    let is_of_feature_counts = names.iter().take(FEATURE_COUNTS.len()).eq(FEATURE_COUNTS);
    let is_annotation = |&column: &usize| {
        let name = &names[column];
        lists(TAXON_IDS, &name.to_ascii_lowercase())
            || name
                .strip_suffix("_frac")
                .is_some_and(|sample| counted.contains(sample))
            || (is_of_feature_counts && (1..FEATURE_COUNTS.len()).contains(&column))
    };
    (0..names.len()).filter(is_annotation).collect()
}

/// Whether its name says that it holds ids. A lone `id`, `code` or `sample` can also be a word that
/// is counted, whose counts would recur.
pub fn holds_ids(table: &dyn Table, column: usize) -> bool {
    let name = &table.header().names[column];
    let mut seen = HashSet::default();
    names_ids(name)
        && (words_of(name).len() > 1 || table.sample().iter().all(|row| seen.insert(&row[column])))
}

/// Such as `sample_id` or `PatientID`. `Caller ID` can be a product.
fn names_ids_of_samples(name: &str) -> bool {
    const OWN: &str = "id code sample sampleid specimen record row run batch plate library cage";
    let is_known = |word: &String| [OWN, SUBJECTS, TIMES].iter().any(|list| lists(list, word));
    words_of(name).iter().all(is_known)
}

fn numbers_rows(table: &dyn Table, column: usize) -> bool {
    let name = &table.header().names[column];
    let values = table.sample().iter().map(|row| &row[column][..]);
    let words = words_of(name);
    let is_named = !words.is_empty() && words.iter().all(|word| lists(ROW_NUMBERS, word));
    ROW_NAME_HEADERS[1..].contains(&name.as_str())
        || (is_named && table.sample().len() > 2 && are_consecutive(values))
}

/// Where the metadata begin in the table of a QIIME 2 bar plot, which has its lineages first.
fn end_of_bar_plot(header: &Header) -> Option<usize> {
    let is_lineage = |name: &&String| name.contains("__") || name.starts_with("Unassigned");
    let lineages = header.names[1..].iter().take_while(is_lineage).count();
    let rest = &header.names[1 + lineages..];
    (header.names[0] == "index" && lineages > 1 && !rest.iter().any(|name| is_lineage(&name)))
        .then_some(1 + lineages)
}

/// Takes them out of the numeric `columns` of a table with a sample in each row.
pub fn leave_out(table: &dyn Table, columns: &mut Vec<usize>, reading: &mut Reading) {
    let options = reading.options;
    let header = table.header();
    let end = end_of_bar_plot(header).unwrap_or(usize::MAX);
    let describes = |column: &mut usize| {
        let name = &header.names[*column];
        let is_known = *column >= end
            || header.declared.contains_key(name)
            || options.filters_by(name)
            || (holds_ids(table, *column) && names_ids_of_samples(name))
            || numbers_rows(table, *column);
        is_known && !options.keeps(name)
    };
    let found: Vec<usize> = columns.extract_if(.., describes).collect();
    warn_of(header, &found, "of ids, row numbers or categories", reading);
}

/// Takes out those that repeat a column of the metadata. The samples are named in the column `ids`.
pub fn leave_out_metadata(
    table: &dyn Table,
    ids: usize,
    columns: &mut Vec<usize>,
    (sheet, found): (&Sheet, &Match),
    reading: &mut Reading,
) -> Result<()> {
    let options = reading.options;
    let header = table.header();
    let rows: HashMap<&str, usize> = found.ids.iter().zip(0..).collect();
    // The word "year" is not the column `year`.
    let are_words = is_vocabulary(columns.iter().map(|&at| header.names[at].as_str()));
    let mut repeated = Vec::new();
    for &column in columns.iter() {
        let name = &header.names[column];
        let is_open = |_: &usize| !options.keeps(name) && !options.ignores(name);
        let Some(theirs) = sheet.header.position(name).filter(is_open) else {
            continue;
        };
        let pair = |row: &Vec<String>| {
            let other = &sheet.columns[theirs][*rows.get(row[ids].as_str())?];
            value_of(&row[column]).zip(value_of(other))
        };
        let pairs: Vec<(f64, f64)> = table.sample().iter().filter_map(pair).collect();
        match pairs.iter().find(|(own, other)| own != other) {
            None if !pairs.is_empty() || is_text(table, column) => repeated.push(column),
            Some((own, other)) if !are_words => {
                return Err(Fault::Ambiguous.because(format!(
                    "both files have a column {}, but the table has {own} where the metadata has \
                     {other}: set {} if it describes the samples, or {} if it is a token",
                    quoted(name),
                    settings("ignore", [name]),
                    settings("keep", [name])
                )));
            }
            _ => {}
        }
    }
    columns.retain(|column| !repeated.contains(column));
    warn_of(header, &repeated, "that the metadata has too", reading);
    Ok(())
}

fn warn_of(header: &Header, columns: &[usize], which: &str, reading: &mut Reading) {
    if !columns.is_empty() {
        let count = counted(columns.len(), "column");
        let names = listed(header.names_of(columns), 12);
        let detail = format!("table: {count} {which} gave no counts: {names}");
        reading.warn(WarningCode::MetadataColumns, detail);
    }
}
