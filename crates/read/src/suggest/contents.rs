//! Choosing the column of texts, or those of tokens and counts.

use super::modes::names_a_mode;
use super::option::{Options, SuggestedOption};
use super::profile::{Content, Profile};
use crate::meaning::{COUNTS, TOKENS, names_ids, names_no_count};

pub fn could_be_counts(column: &Profile) -> bool {
    column.is_numeric() && !names_ids(&column.name) && !names_a_mode(column)
}

pub fn token(column: &Profile) -> SuggestedOption {
    SuggestedOption::of_column("token", column, "name", "could be what was counted")
}

/// Takes the columns that it chooses out of `columns`, and leaves `reserved` of them if it can.
pub fn suggest(columns: &mut Vec<&Profile>, reserved: usize) -> Option<Options> {
    if let Some(text) = take_best(columns, text_score) {
        let reason = "its values are texts of many words";
        return Some(vec![SuggestedOption::new("text", &text.name, reason)]);
    }
    let named_count = take_best(columns, count_score);
    let mut options = vec![token(take_best(columns, token_score)?)];
    let is_spare = columns.len() > reserved;
    let count = named_count.or_else(|| {
        columns.pop_if(|last| is_spare && could_be_counts(last) && !names_no_count(&last.name))
    });
    options.extend(
        count.map(|count| SuggestedOption::of_column("count", count, "number", "could be counts")),
    );
    Some(options)
}

/// Of equals, the last.
fn take_best<'a>(
    columns: &mut Vec<&'a Profile>,
    score: fn(&Profile) -> Option<usize>,
) -> Option<&'a Profile> {
    let (_, at) = (0..columns.len())
        .filter_map(|at| Some((score(columns[at])?, at)))
        .max()?;
    Some(columns.remove(at))
}

fn text_score(column: &Profile) -> Option<usize> {
    (column.content == Content::Prose).then(|| column.values.iter().map(str::len).sum())
}

fn count_score(column: &Profile) -> Option<usize> {
    let is_possible = column.is_numeric() && column.is_named(COUNTS);
    is_possible.then_some(usize::from(column.content == Content::Integers))
}

/// Of columns named like tokens, the finest wins, and words count for more than codes.
fn token_score(column: &Profile) -> Option<usize> {
    if column.is_named(TOKENS) {
        Some(1 + column.values.len() * if column.is_numeric() { 1 } else { 10 })
    } else {
        (column.content == Content::Names && !column.name.is_empty()).then_some(0)
    }
}
