//! Telling a table's layout from its columns.

use foldhash::HashSet;

use super::contents::{self, COUNT_NAMES, TOKEN_NAMES, could_be_counts};
use super::profile::{Content, Profile};
use super::{Options, SuggestedOption, modes};
use crate::time::order::{are_in_sequence, could_be_time};

/// For a table whose modes are among the metadata's columns, which are `described`. A wide one
/// needs no options.
pub fn beside_metadata(profiles: &[Profile], described: &[Profile]) -> Options {
    let mut columns: Vec<&Profile> = profiles.iter().collect();
    let could_be_long = number_of_counts(profiles) <= 3
        || profiles.iter().any(|column| column.is_named(COUNT_NAMES));
    // A long table has each sample's id in several rows, or beside a text.
    let has_text = has_text(profiles);
    let is_ids = |column: &&Profile| {
        (has_text || column.values.len() < column.of_row.len())
            && described.iter().any(|ids| refers_to(column, ids))
    };
    match columns.iter().position(is_ids) {
        Some(at) if could_be_long => {
            columns.remove(at);
            contents::suggest(&mut columns, 0).unwrap_or_default()
        }
        _ => Options::new(),
    }
}

/// For a table that has to hold its own modes.
pub fn on_its_own(profiles: &[Profile]) -> Option<Options> {
    let mut columns: Vec<&Profile> = profiles.iter().collect();
    let is_the_count = |column: &Profile| {
        column.is_numeric() && column.words.len() == 1 && column.is_named(COUNT_NAMES)
    };
    if has_text(profiles) || number_of_counts(profiles) < 3 || profiles.iter().any(is_the_count) {
        let contents = contents::suggest(&mut columns, 2)?;
        return Some([contents, modes::suggest(&columns, false)?].concat());
    }
    columns.retain(|column| !could_be_counts(column));
    with_times_in_columns(profiles).or_else(|| modes::suggest(&columns, true))
}

fn with_times_in_columns(profiles: &[Profile]) -> Option<Options> {
    let names: Vec<&Profile> = profiles
        .iter()
        .filter(|column| column.content == Content::Names)
        .collect();
    let times = profiles
        .iter()
        .filter(|column| is_named_as_a_time(column))
        .count();
    if 2 * times <= number_of_counts(profiles) || names.len() < 2 {
        return None;
    }
    let token = names
        .iter()
        .position(|column| column.is_named(TOKEN_NAMES))
        .unwrap_or(names.len() - 1);
    let subject = names[usize::from(token == 0)];
    Some(vec![
        SuggestedOption::of_column("mode1", subject, "label", "could be subjects"),
        SuggestedOption::new(
            "mode2_in",
            "columns",
            "the columns of numbers are named like times",
        ),
        contents::token(names[token]),
    ])
}

/// Such as `2019`, `X2019` or `week 2`. `V1` and `T1` are more often variables and taxa.
fn is_named_as_a_time(column: &Profile) -> bool {
    let name = &column.name;
    let is_number = column.words.iter().all(|word| word == "x" || word == "yr");
    let is_step = || {
        !name.starts_with(['V', 'v', 'T', 't']) && are_in_sequence(&[name].into_iter().collect())
    };
    could_be_time(name) && (is_number || is_step())
}

/// Whether most of its values are among `ids`, of which most are distinct.
fn refers_to(column: &Profile, ids: &Profile) -> bool {
    let known: HashSet<&str> = ids.values.iter().collect();
    let found = column.values.iter().filter(|id| known.contains(id)).count();
    2 * known.len() > ids.of_row.len() && 2 * found > column.values.len()
}

fn number_of_counts(profiles: &[Profile]) -> usize {
    profiles
        .iter()
        .filter(|column| could_be_counts(column))
        .count()
}

fn has_text(profiles: &[Profile]) -> bool {
    profiles
        .iter()
        .any(|column| column.content == Content::Prose)
}
