//! Totals that a spreadsheet or a pivot left among the labels, which would count everything twice.

use engine::phrase::listed;
use engine::warning::WarningCode;

use crate::Reading;
use crate::draft::Draft;
use crate::error::Result;
use crate::interner::Interner;

/// A margin holds half of all values, or a third beside subtotals. The word "total" in a text holds
/// far less.
const LEAST_SHARE: f64 = 0.3;
/// Totals in a table of rounded shares are off by a little.
const ROUNDING: f64 = 1e-3;

fn sounds_like_total(label: &str) -> bool {
    let is_word = |word: &str| {
        ["total", "totals", "subtotal", "sum"]
            .iter()
            .any(|known| word.eq_ignore_ascii_case(known))
    };
    label.split(|c: char| !c.is_alphabetic()).any(is_word)
}

/// Whether it has no word that could be the name of something.
fn is_only_a_total(label: &str) -> bool {
    let fillers = [
        "", "grand", "row", "column", "of", "all", "count", "counts", "reads", "result",
    ];
    let is_filler = |word: &str| fillers.iter().any(|known| word.eq_ignore_ascii_case(known));
    label
        .split(|c: char| !c.is_alphabetic())
        .all(|word| is_filler(word) || sounds_like_total(word))
}

pub fn drop_all(draft: &mut Draft, reading: &mut Reading) -> Result<()> {
    for axis in [2, 1, 0] {
        let labels = draft.labels[axis].labels();
        if !labels
            .iter()
            .any(|label| sounds_like_total(label) || label == "All")
        {
            continue;
        }
        let sums = draft.entries.sums_along(axis, labels.len());
        let total: f64 = sums.iter().sum();
        let is_margin = |(label, sum): (&str, &f64)| match label {
            // pandas' name for a margin is also a name for a group, so it must be exactly the rest.
            "All" => (2.0 * sum - total).abs() <= 1e-9 * total && labels.len() > 2,
            // A label of mode 1 or 2 has nothing left if its only row was the grand total.
            _ if !sounds_like_total(label) || *sum >= total => false,
            _ if is_only_a_total(label) => *sum >= LEAST_SHARE * total || (axis < 2 && *sum == 0.0),
            // A name such as "Total Wine" is a margin only if it adds up like one.
            _ => [2.0, 3.0]
                .iter()
                .any(|parts| (parts * sum - total).abs() <= ROUNDING * total),
        };
        let mut kept = Interner::default();
        let mut dropped = Vec::new();
        let mut new_index = Vec::new();
        for (label, sum) in labels.iter().zip(&sums) {
            new_index.push(
                (!is_margin((label, sum)))
                    .then(|| kept.intern(label, reading.limits))
                    .transpose()?,
            );
            dropped.extend(is_margin((label, sum)).then_some(label));
        }
        if dropped.is_empty() {
            continue;
        }
        let detail = format!(
            "mode {}: dropped {} as a total of the others: rename it if it is none",
            axis + 1,
            listed(dropped, 3)
        );
        reading.warn(WarningCode::TotalsDropped, detail);
        draft.labels[axis] = kept;
        if axis == 2 {
            draft.entries.filter_tokens(&new_index);
            continue;
        }
        let moved = |mut cell: [u32; 2]| {
            cell[axis] = new_index[cell[axis] as usize]?;
            Some(cell)
        };
        draft.entries.move_samples(moved);
        let described = draft
            .sample_cells
            .drain(..)
            .zip(reading.covariates.samples.drain(..));
        (draft.sample_cells, reading.covariates.samples) = described
            .filter_map(|(cell, sample)| Some((moved(cell)?, sample)))
            .unzip();
    }
    Ok(())
}
