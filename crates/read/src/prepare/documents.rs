//! Samples that stay apart within a cell, and modes that the data do not have.

use engine::data::Labels;
use engine::data::covariates::Column;
use engine::data::parts::ALL;
use engine::phrase::quoted;
use foldhash::{HashMap, HashSet};

use crate::error::{Fault, Result};
use crate::interner::Interner;
use crate::layouts::draft::Draft;
use crate::meaning::{is_named, names_ids};
use crate::names::same_name;
use crate::reading::{Purpose, Reading};

/// Words in the name of a column that names documents.
const TITLES: &str = "title headline name file filename doc document sample url doi";

/// Without a mode 1, each sample is a label of it. Returns the name of that mode if so.
pub fn settle(draft: &mut Draft, reading: &Reading) -> Result<Option<&'static str>> {
    let options = reading.options;
    for axis in 0..2 {
        if draft.columns_of(axis).is_empty() && reading.purpose != Purpose::Predict {
            draft.rename(axis, |_, _| Some(ALL.into()), reading.limits)?;
        }
    }
    if !draft.are_apart {
        return Ok(None);
    }
    if draft.are_only_numbered {
        name_by_a_column(draft, reading)?;
    }
    let names = std::mem::take(&mut draft.sample_names);
    if !draft.columns.mode1.is_empty() {
        draft.entries.keep_apart(names);
        return Ok(None);
    }
    let mut labels = Interner::default();
    for name in names.iter() {
        labels.intern(name, reading.limits)?;
    }
    draft.entries.restore_origins();
    for (id, cell) in draft.described.ids.iter().zip(&mut draft.described.cells) {
        *cell = cell.and_then(|[_, time]| Some([labels.find(id)?, time]));
    }
    draft.labels[0] = labels;
    let sums = draft.sums(0);
    draft.rename(
        0,
        |at, name| (sums[at] > 0.0).then(|| name.to_owned()),
        reading.limits,
    )?;
    Ok(Some(if options.text.is_some() {
        "document"
    } else {
        "sample"
    }))
}

/// Rows that are only numbered take their names from `sample_id`, or else from the first column of
/// ids or titles that tells them all apart.
fn name_by_a_column(draft: &mut Draft, reading: &Reading) -> Result<()> {
    let tells_apart = |values: &Column| {
        let distinct: HashSet<&str> = values.iter().filter(|text| !text.is_empty()).collect();
        distinct.len() == values.len()
    };
    // Labels are shown with a shared job, so only ids become those unasked.
    let may_be_titles = !draft.columns.mode1.is_empty();
    let mut columns = draft.described.columns.iter();
    let chosen = match &reading.options.sample_id {
        Some(asked) => {
            let found =
                columns.find(|(name, values)| same_name(name, asked) && tells_apart(values));
            Some(found.ok_or_else(|| {
                Fault::Option.because(format!(
                    "`sample_id`: no column {} has another value in every row: name one that does, or leave the option out",
                    quoted(asked)
                ))
            })?)
        }
        None => columns.find(|(name, values)| {
            (names_ids(name) || (may_be_titles && is_named(name, TITLES))) && tells_apart(values)
        }),
    };
    let Some((_, values)) = chosen else {
        return reading.refuse_namesakes();
    };
    let titles: HashMap<&str, &str> = draft.described.ids.iter().zip(values.iter()).collect();
    let titled = |numbered| titles.get(numbered).copied().unwrap_or(numbered);
    let names: Labels = draft.sample_names.iter().map(titled).collect();
    // A row that was left out keeps its number, which a title could repeat.
    if names.iter().collect::<HashSet<_>>().len() == names.len() {
        (draft.sample_names, draft.described.ids) = (names, values.iter().collect());
    }
    Ok(())
}
