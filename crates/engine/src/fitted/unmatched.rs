//! Matching the labels of new data to known ones, and saying what did not match.

use crate::data::DEFAULT_MODE_NAMES;
use crate::data::corpus::Corpus;
use crate::phrase::{counted, largest, listed, quoted};
use crate::warning::WarningCode;
use crate::{FitError, Mode, Tensor, Warning};

/// The index among the `known` labels of each `new` one.
pub fn by_name(known: &Mode, new: &Mode) -> Vec<Option<usize>> {
    let known: foldhash::HashMap<&str, usize> = known.labels.iter().zip(0..).collect();
    new.labels
        .iter()
        .map(|label| known.get(label).copied())
        .collect()
}

pub fn warn_of_outside(times: &[&str], warnings: &mut Vec<Warning>) {
    if !times.is_empty() {
        let detail = format!(
            "{} lay beyond the fitted ones, and the nearest of those stood in: {}",
            counted(times.len(), "time"),
            listed(times, 3)
        );
        warnings.push(WarningCode::TimesOutsideFit.because(detail));
    }
}

/// Labels are matched as text, so a mode that is absent or has its parts in another order could
/// match the wrong ones.
fn check_columns(known: &Mode, new: &Mode, axis: usize) -> Result<(), FitError> {
    let [theirs, ours] = [known, new].map(|mode| {
        mode.parts
            .iter()
            .map(|part| part.mode.name.to_lowercase())
            .collect::<Vec<_>>()
    });
    let is_misplaced =
        |(at, name): (usize, &String)| theirs.contains(name) && theirs.get(at) != Some(name);
    let reason = if ours.iter().enumerate().any(is_misplaced) {
        format!(
            "the columns are in another order than the fit's: give them as {}",
            listed(&theirs, 4)
        )
    } else if new.labels.iter().eq([""]) && !known.labels.iter().any(str::is_empty) {
        format!(
            "the new data need a column for {}: add it, and name it in this option",
            quoted(&known.name)
        )
    } else {
        return Ok(());
    };
    Err(FitError::parameter(DEFAULT_MODE_NAMES[axis], reason))
}

/// Warns of the new labels that have counts but no match, and fails if that is all of them.
pub fn report_unmatched<T>(
    matches: Vec<Option<T>>,
    known: &Mode,
    new: &Tensor,
    axis: usize,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Option<T>>, FitError> {
    check_columns(known, &new.modes[axis], axis)?;
    let corpus = Corpus::of(new);
    let labels = &new.modes[axis].labels;
    let totals = match axis {
        2 => corpus.token_sums(&vec![1.0; corpus.cells.len()]),
        _ => corpus.label_totals(axis),
    };
    let unknown: Vec<usize> = (0..labels.len())
        .filter(|&at| matches[at].is_none() && totals[at] > 0.0)
        .collect();
    let (noun, code) = if axis == 2 {
        ("token".to_owned(), WarningCode::UnknownTokens)
    } else {
        (
            format!("mode-{} label", axis + 1),
            WarningCode::UnknownLabels,
        )
    };
    let examples = largest(unknown.iter().map(|&at| (&labels[at], totals[at])), 3);
    if unknown.len() == totals.iter().filter(|&&total| total > 0.0).count() {
        let theirs = listed(known.labels.iter(), 3);
        return Err(FitError::parameter(
            "table",
            format!("the fit knows no {noun} of {examples}: use its own, which are {theirs}"),
        ));
    }
    if !unknown.is_empty() {
        let share =
            100.0 * unknown.iter().map(|&at| totals[at]).sum::<f64>() / totals.iter().sum::<f64>();
        let detail = format!(
            "left out {} that the fit has not seen, {share:.3}% of the values: {examples}",
            counted(unknown.len(), &noun)
        );
        warnings.push(code.because(detail));
    }
    Ok(matches)
}
