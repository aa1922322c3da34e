//! Telling a table's layout from its columns.

use foldhash::HashSet;

use super::contents::{self, could_be_counts};
use super::modes;
use super::option::{Options, SuggestedOption};
use super::profile::{Content, Profile};
use crate::meaning::{COUNTS, TOKENS, is_vocabulary, names_a_measure};
use crate::time::sequence::{are_in_sequence, could_be_time};

/// For a table whose modes are among the metadata's columns, which are `described`. A wide one
/// seldom needs options.
pub fn beside_metadata(profiles: &[Profile], described: &[Profile]) -> Options {
    let mut columns: Vec<&Profile> = profiles.iter().collect();
    let could_be_long =
        number_of_counts(profiles) <= 3 || profiles.iter().any(|column| column.is_named(COUNTS));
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
        _ => measures(profiles, &Options::new()),
    }
}

/// For a table that has its own subjects and times, if the metadata only has a row for each subject.
pub fn beside_subjects(profiles: &[Profile], described: &[Profile]) -> Option<Options> {
    let options = on_its_own(profiles)?;
    let column = |mode: &str| {
        let option = options.iter().find(|option| option.name == mode)?;
        profiles.iter().find(|column| column.name == option.value)
    };
    let subject = column("mode1")?;
    let is_followed = column("mode2").map_or_else(
        || options.iter().any(|option| option.name == "mode2_in"),
        |time| {
            modes::names_a_mode(time)
                && modes::combinations(&[subject, time]) > subject.values.len() as f64
        },
    );
    let is_key = |ids: &Profile| ids.values.len() == ids.of_row.len() && refers_to(subject, ids);
    (is_followed && described.iter().any(is_key)).then_some(options)
}

/// For a table that has to hold its own modes.
pub fn on_its_own(profiles: &[Profile]) -> Option<Options> {
    let mut columns: Vec<&Profile> = profiles.iter().collect();
    let is_the_count = |column: &Profile| {
        column.is_numeric() && column.words.len() == 1 && column.is_named(COUNTS)
    };
    if has_text(profiles) || number_of_counts(profiles) < 3 || profiles.iter().any(is_the_count) {
        let contents = contents::suggest(&mut columns, 2)?;
        let modes = match has_text(profiles) {
            true => modes::of_texts(&columns, profiles[0].of_row.len()),
            false => modes::suggest(&columns, false)?,
        };
        return Some([contents, modes].concat());
    }
    columns.retain(|column| !could_be_counts(column));
    with_times_in_columns(profiles).or_else(|| {
        let modes = modes::suggest(&columns, true)?;
        let measures = measures(profiles, &modes);
        Some([modes, measures].concat())
    })
}

/// Leaves out the columns of a wide table that are named like measures, and have no `other` part.
fn measures(profiles: &[Profile], other: &Options) -> Options {
    let are_words = is_vocabulary(profiles.iter().map(|column| column.name.as_str()));
    let is_measure = |column: &&Profile| {
        column.is_numeric()
            && names_a_measure(&column.name)
            && !other.iter().any(|option| option.value == column.name)
    };
    let measures = profiles.iter().filter(is_measure).filter(|_| !are_words);
    let ignored = |column| {
        SuggestedOption::of_column("ignore", column, "number", "could describe the samples")
    };
    measures.map(ignored).collect()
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
        .position(|column| column.is_named(TOKENS))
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
