//! Labels such as `NA`, which say that a subject or a time is not known.

use engine::phrase::{counted, listed};
use engine::tensor::blanks::looks_blank;
use engine::warning::WarningCode;
use foldhash::HashSet;

use crate::Reading;
use crate::draft::Draft;
use crate::error::Result;
use crate::numbers::is_number;
use crate::table::UNSAVED_FORMULA;
use crate::time::dates::is_date;
use crate::time::order::part_of;

/// The spellings that are blanks in a mode's column. Warns of any other that could be one.
pub fn in_column<'a>(
    values: impl Iterator<Item = &'a str> + Clone,
    name: &str,
    reading: &mut Reading,
) -> HashSet<&'a str> {
    let options = reading.options;
    let mut blanks =
        engine::tensor::blanks::among(values.clone(), |text| is_number(text) || is_date(text));
    // A column that says `NA` throughout has one label, and no rows to tell from the rest.
    if values.clone().all(|text| blanks.contains(text)) {
        blanks.retain(|text| text.is_empty());
    }
    blanks.insert(UNSAVED_FORMULA);
    blanks.retain(|text| !options.keeps(text));
    warn_of_kept(
        values.filter(|text| !blanks.contains(text)),
        name,
        "empty such fields",
        reading,
    );
    blanks
}

fn warn_of_kept<'a>(
    labels: impl Iterator<Item = &'a str>,
    name: &str,
    remedy: &str,
    reading: &mut Reading,
) {
    let options = reading.options;
    let doubtful: std::collections::BTreeSet<&str> = labels
        .filter(|text| looks_blank(text) && !options.keeps(text))
        .collect();
    if !doubtful.is_empty() {
        let labels = listed(doubtful, 3);
        let name = listed([name], 1);
        let detail =
            format!("took {labels} in {name} for a real label: if it is a blank, {remedy}");
        reading.warn(WarningCode::BlankKept, detail);
    }
}

/// Drops the labels of modes 1 and 2 with a blank in any of their `columns`.
pub fn drop_from(draft: &mut Draft, columns: [&[String]; 2], reading: &mut Reading) -> Result<()> {
    for (axis, names) in columns.into_iter().enumerate() {
        for (at, name) in names.iter().enumerate() {
            let keys = draft.labels[axis].labels();
            let parts = keys.iter().map(|key| part_of(key, at, names.len()));
            let blanks = in_column(parts.clone(), name, reading);
            let is_dropped: Vec<bool> = parts.clone().map(|part| blanks.contains(part)).collect();
            let found: std::collections::BTreeSet<&str> =
                parts.filter(|part| blanks.contains(part)).collect();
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

/// A token `NA` is kept, since it often holds the reads that got no name.
pub fn warn_of_tokens(draft: &Draft, name: &str, reading: &mut Reading) {
    warn_of_kept(
        draft.labels[2].labels().iter(),
        name,
        "empty such fields, or use `drop_tokens`",
        reading,
    );
}
