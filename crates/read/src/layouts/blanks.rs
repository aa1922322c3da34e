//! Labels such as `NA`, which say that a subject or a time is not known.

use std::collections::BTreeSet;

use engine::data::blanks::{among, looks_blank};
use engine::phrase::{counted, listed, quoted};
use engine::warning::WarningCode;
use foldhash::HashSet;

use super::counts::unsaved_formula;
use super::draft::Draft;
use crate::error::{Fault, Result};
use crate::numbers::is_number;
use crate::options::settings;
use crate::reading::{Purpose, Reading};
use crate::table::{UNSAVED_FORMULA, part_of};
use crate::time::dates::is_date;

/// The spellings that are blanks in a mode's column. Refuses one that could as well be a label.
pub fn in_column<'a>(
    values: impl Iterator<Item = &'a str> + Clone,
    name: &str,
    reading: &Reading,
) -> Result<HashSet<&'a str>> {
    let options = reading.options;
    let place = || format!("column {}", quoted(name));
    if values.clone().any(|text| text == UNSAVED_FORMULA) {
        return Err(unsaved_formula().at(place()));
    }
    let mut blanks = among(values.clone(), |text| is_number(text) || is_date(text));
    // A column that says `NA` throughout has one label, and no rows to tell from the rest.
    let others = || values.clone().filter(|text| !looks_blank(text));
    if others().next().is_none() {
        blanks.retain(|text| text.is_empty());
    }
    let is_open = |text: &&str| {
        looks_blank(text) && !options.keeps(text) && !reading.ignored_labels.contains(text)
    };
    let open: BTreeSet<&str> = values
        .clone()
        .filter(|text| !blanks.contains(text))
        .filter(is_open)
        .collect();
    blanks.retain(is_open);
    if open.is_empty() || others().next().is_none() {
        return Ok(blanks);
    }
    let are_codes = others().all(|text| text.contains(char::is_numeric));
    let mut doubtful = Vec::new();
    for text in open {
        let is_none = text.eq_ignore_ascii_case("none");
        // Such as no treatment among treatments, or sodium, or North Dakota.
        let is_a_name = is_none || (text.len() == 2 && text.chars().all(char::is_alphabetic));
        match (are_codes, is_a_name) {
            (true, _) if !is_none => drop(blanks.insert(text)),
            (false, true) => {}
            _ => doubtful.push(text),
        }
    }
    if doubtful.is_empty() || reading.purpose == Purpose::Predict {
        return Ok(blanks);
    }
    Err(Fault::Ambiguous.because(format!(
        "{} in {} can be a blank or a label: set {} to drop its rows, or {} to count them",
        listed(&doubtful, 5),
        place(),
        settings("ignore", &doubtful),
        settings("keep", &doubtful)
    )))
}

/// Drops the labels of modes 1 and 2 with a blank in any of their `columns`.
pub fn drop_from(draft: &mut Draft, columns: [&[String]; 2], reading: &mut Reading) -> Result<()> {
    for (axis, names) in columns.into_iter().enumerate() {
        for (at, name) in names.iter().enumerate() {
            let keys = draft.labels[axis].labels();
            let parts = keys.iter().map(|key| part_of(key, at, names.len()));
            let blanks = in_column(parts.clone(), name, reading)?;
            let is_dropped: Vec<bool> = parts.clone().map(|part| blanks.contains(part)).collect();
            let found: BTreeSet<&str> = parts.filter(|part| blanks.contains(part)).collect();
            if found.is_empty() {
                continue;
            }
            let lost = draft
                .entries
                .entries()
                .filter(|entry| is_dropped[entry.cell[axis] as usize]);
            let detail = format!(
                "dropped {} with {} in {}, taken for a blank: if it is a label, name it in `keep`",
                counted(lost.count(), "value"),
                listed(found, 3),
                listed([name], 1)
            );
            reading.warn(WarningCode::BlankValues, detail);
            draft.drop_labels(axis, &is_dropped, reading)?;
        }
    }
    Ok(())
}
