//! Labels that delimited text has marred, and those that the user leaves out.

use engine::phrase::{listed, quoted};
use engine::spreadsheet::{needs_guard, unguarded};
use engine::warning::WarningCode;

use crate::error::{Fault, Result};
use crate::layouts::draft::Draft;
use crate::reading::{Purpose, Reading};
use crate::table::PART_SEPARATOR;

pub fn mend_text(draft: &mut Draft, reading: &mut Reading) -> Result<()> {
    let Some(delimiter) = reading.read_as.delimiter else {
        return Ok(());
    };
    for axis in 0..3 {
        // A stray opening quote makes one label of all the rows up to the next quote.
        let has_rows = |label: &&str| {
            let mut lines = label.split(['\n', '\r']).skip(1);
            lines.any(|line| line.matches(delimiter).count() >= 2)
        };
        if let Some(label) = draft.labels[axis].labels().iter().find(has_rows) {
            return Err(Fault::Content.because(format!(
                "the label {} runs over several rows, as if a double quote before it were never \
                 closed: close it, or set `quoted=false`",
                quoted(label)
            )));
        }
        remove_guards(draft, axis, reading)?;
    }
    Ok(())
}

/// Takes off the apostrophes that keep a spreadsheet from running labels, if all that need one have
/// it.
fn remove_guards(draft: &mut Draft, axis: usize, reading: &mut Reading) -> Result<()> {
    let labels = draft.labels[axis].labels().iter();
    let risky: Vec<&str> = labels.filter(|label| needs_guard(label)).collect();
    if risky.is_empty() || risky.iter().any(|label| unguarded(label).is_none()) {
        return Ok(());
    }
    let detail = format!(
        "mode {}: took a spreadsheet's apostrophe off {}",
        axis + 1,
        listed(risky, 3)
    );
    reading.warn(WarningCode::ApostrophesRemoved, detail);
    let bare = |_, label: &str| Some(unguarded(label).unwrap_or(label).to_owned());
    draft.rename(axis, bare, reading.limits)
}

/// Applies the names in `ignore` that are not those of columns.
pub fn drop_ignored(draft: &mut Draft, reading: &mut Reading) -> Result<()> {
    let names = std::mem::take(&mut reading.ignored_labels);
    let has = |key: &str, name: &str| key.split(PART_SEPARATOR).any(|part| part == name);
    let is_absent = |name: &&&str| {
        !draft
            .labels
            .iter()
            .any(|own| own.labels().iter().any(|key| has(key, name)))
    };
    if let Some(name) = names
        .iter()
        .find(is_absent)
        .filter(|_| reading.purpose == Purpose::Fit)
    {
        return Err(Fault::Option.because(format!(
            "`ignore`: there is no column or label {}: spell it as the file does",
            quoted(name)
        )));
    }
    for axis in (0..3).filter(|_| !names.is_empty()) {
        let is_ignored = |key: &str| names.iter().any(|name| has(key, name));
        if let Some(dropped) = draft.drop_matching(axis, is_ignored, reading)? {
            reading.warn(
                WarningCode::LabelsIgnored,
                format!("mode {}: `ignore` {dropped}", axis + 1),
            );
        }
    }
    Ok(())
}
