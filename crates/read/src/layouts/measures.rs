//! Columns of numbers that count no token, such as a subject's age or a sample's depth.

use engine::phrase::listed;
use engine::warning::WarningCode;
use foldhash::{HashMap, HashSet};

use crate::Reading;
use crate::conditions::Condition;
use crate::numbers::{Decimal, parse};
use crate::table::{Header, Table, lists, words_of};

/// A measure's name has one of these words.
const MEASURES: &str = "age bmi weight height sex gender ph temperature dose depth reads library \
     libsize seqs sequences coverage batch run lane plate cage replicate day days week weeks month \
     months year years visit time timepoint date datum latitude longitude shannon simpson chao \
     richness evenness mean average median alter gewicht edad peso âge poids";
/// Its other words are among these.
const QUALIFIERS: &str = "host body subject patient sample seq sequencing read raw total filtered \
     size count counts n num number no nr of at in on since per life birth sampling study \
     collection baseline kg g cm m c mg y yr yrs index diversity";
/// What R, pandas and people put above the numbers of the rows.
const ROW_NUMBERS: &str = "index x unnamed level row no nr";
/// What classifiers write beside the samples.
const TAXON_IDS: [&str; 5] = [
    "ncbi_tax_id",
    "clade_taxid",
    "taxonomy_id",
    "taxid",
    "tax_id",
];

pub fn names_one(name: &str) -> bool {
    // No measure is numbered, as the samples `day1` and `day2` are.
    let words = words_of(name);
    (!name.ends_with(|c: char| c.is_ascii_digit()) || words == ["chao"])
        && words.iter().any(|word| lists(MEASURES, word))
        && words
            .iter()
            .all(|word| lists(MEASURES, word) || lists(QUALIFIERS, word))
}

/// Such as `id` or `sample_id`, whose values count nothing even if they are numbers.
pub fn names_ids(name: &str) -> bool {
    let name = name.to_lowercase();
    ["id", "sample", "sampleid"].contains(&name.as_str())
        || ["_id", " id", ".id", "-id"]
            .iter()
            .any(|ending| name.ends_with(ending))
}

/// Whether the names are the words of some texts, among which "age" is one more.
pub fn is_vocabulary<'a>(names: impl ExactSizeIterator<Item = &'a str>) -> bool {
    let all = names.len();
    5 * names
        .filter(|name| name.chars().all(char::is_lowercase))
        .count()
        > 4 * all
}

/// Columns that belong to a tool's format, and so deserve no warning. Bracken follows each
/// sample's count with its share.
pub fn annotations(header: &Header) -> HashSet<usize> {
    let counted: HashSet<&str> = header
        .names
        .iter()
        .filter_map(|name| name.strip_suffix("_num"))
        .collect();
    let is_annotation = |name: &str| {
        TAXON_IDS
            .iter()
            .any(|known| name.eq_ignore_ascii_case(known))
            || name
                .strip_suffix("_frac")
                .is_some_and(|sample| counted.contains(sample))
    };
    (0..header.names.len())
        .filter(|&column| is_annotation(&header.names[column]))
        .collect()
}

/// What a column's first values are like.
#[derive(Default)]
struct Shape {
    /// Most are fractions, or some are negative.
    is_unlike_counts: bool,
    has_zero: bool,
    /// It differs between subjects, and never within one.
    follows_subject: bool,
    is_rising: bool,
}

impl Shape {
    fn of(table: &dyn Table, column: usize, subject: &[usize]) -> Self {
        let value = |row: &Vec<String>| {
            parse(&row[column], Decimal::Point).or_else(|| parse(&row[column], Decimal::Comma))
        };
        let values: Vec<f64> = table.sample().iter().filter_map(value).collect();
        let mut by_subject = HashMap::default();
        let mut repeats = 0;
        let is_constant = !subject.is_empty()
            && table.sample().iter().all(|row| {
                let key: Vec<&String> = subject.iter().map(|&column| &row[column]).collect();
                let known = by_subject.insert(key, &row[column]);
                // Small counts repeat by chance.
                repeats +=
                    usize::from(known.is_some() && value(row).is_some_and(|value| value > 9.0));
                known.is_none_or(|known| *known == row[column])
            });
        Self {
            is_unlike_counts: values.iter().any(|&value| value < 0.0)
                || 2 * values.iter().filter(|value| value.fract() != 0.0).count() > values.len(),
            has_zero: values.contains(&0.0),
            is_rising: values.len() >= 3 && values[0] <= 1.0 && values.is_sorted_by(|a, b| a < b),
            follows_subject: is_constant
                && repeats >= 4
                && values.iter().any(|&value| value != values[0]),
        }
    }
}

/// Takes the measures out of the numeric `columns` of a table with a sample in each row. A name is
/// enough anywhere, unless the columns are words. Values must show it at either end of the table,
/// where such columns are put. `subject` has the columns of mode 1, if the table has them.
pub fn leave_out(
    table: &dyn Table,
    columns: &mut Vec<usize>,
    subject: &[usize],
    reading: &mut Reading,
) {
    let options = reading.options;
    let names = &table.header().names;
    let are_words = is_vocabulary(columns.iter().map(|&column| names[column].as_str()));
    let shape = |column: usize| Shape::of(table, column, subject);
    let usual: Vec<Shape> = columns
        .iter()
        .step_by(columns.len() / 50 + 1)
        .map(|&column| shape(column))
        .collect();
    let is_rare = |has: fn(&Shape) -> bool| {
        let count = usual.iter().filter(|shape| has(shape)).count();
        usual.len() - count >= 3 && 3 * count <= usual.len()
    };
    let is_named = |column: usize| names_one(&names[column]) || names_ids(&names[column]);
    let numbers_rows = |column: usize| {
        let words = words_of(&names[column]);
        words.iter().all(|word| lists(ROW_NUMBERS, word))
            && !words.is_empty()
            && shape(column).is_rising
    };
    let conditions = options
        .conditions
        .iter()
        .flat_map(|text| Condition::parse(text));
    let filtered: Vec<_> = conditions
        .filter_map(|one| table.header().position(one.column))
        .collect();
    let stands_out = |column: &&usize| {
        let own = shape(**column);
        numbers_rows(**column)
            || (is_named(**column) && (!are_words || !own.has_zero || own.follows_subject))
            || (own.is_unlike_counts && is_rare(|shape| shape.is_unlike_counts))
            || (own.follows_subject && is_rare(|shape| shape.follows_subject))
    };
    let leading = columns.iter().take_while(stands_out).count();
    let trailing = columns.iter().rev().take_while(stands_out).count();
    let is_measure = |&(at, &column): &(usize, &usize)| {
        (at < leading
            || at + trailing >= columns.len()
            || (!are_words && is_named(column))
            || filtered.contains(&column))
            && !options.keeps(&names[column])
    };
    let measures: Vec<usize> = columns
        .iter()
        .enumerate()
        .filter(is_measure)
        .map(|(_, &column)| column)
        .collect();
    if measures.len() < columns.len() {
        columns.retain(|column| measures.binary_search(column).is_err());
        warn_of(&table.header().names_of(&measures), "tokens", reading);
    }
}

/// `others` says what the other columns are.
pub fn warn_of(names: &[String], others: &str, reading: &mut Reading) {
    if !names.is_empty() {
        let detail = format!(
            "table: took no counts from {}, unlike the columns of {others}: to count one, name it \
             in `keep`",
            listed(names, 12)
        );
        reading.warn(WarningCode::MeasuresLeftOut, detail);
    }
}
