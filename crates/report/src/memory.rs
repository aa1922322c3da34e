//! How many bytes of memory it takes to show a result, roughly and on the high side. What the
//! result and its tensor hold themselves is not counted.

use std::ops::Range;

use engine::memory::{for_exploring, for_lookup, for_variables, of_labels, text_of_cells};
use engine::{Fit, Labels, Tensor};

use crate::{Choices, Content, Export, Needs, ResultView, Study};

/// Of a row of a table or a mark of a figure, beside its label.
const BYTES_AN_ITEM: usize = 400;
/// A label can be in an item, in the text that is made of that, and in a copy of the text.
const COPIES: usize = 3;
/// Of a figure's frame and words, a writer's buffers and the like.
const LEAST_BYTES: u64 = 1 << 20;

/// Of listing so many different `labels`.
fn for_items(labels: &Labels, count: usize) -> u64 {
    let count = count.min(labels.len());
    (BYTES_AN_ITEM * count + COPIES * labels.bytes_of_any(count)) as u64
}

/// Of so many labels of mode `axis + 1`, each with its row of the factor.
pub fn for_factor(fit: &Fit, axis: usize, count: usize) -> u64 {
    let rank = fit.ranks()[axis];
    (count * (60 + 8 * rank) + fit.modes()[axis].labels.bytes_of_any(count)) as u64
}

/// Of the errors of so many labels of mode `axis + 1`, or of the table of them all.
pub fn for_label_errors(fit: &Fit, axis: usize, count: usize) -> u64 {
    let labels = &fit.modes()[axis].labels;
    for_items(labels, count) + 64 * labels.len() as u64
}

/// Of the core, with a row for each of its entries.
pub fn for_core(fit: &Fit) -> u64 {
    (BYTES_AN_ITEM * fit.core().len()) as u64
}

/// Of the `top` labels of each component of mode `axis + 1`, and of finding them.
pub fn for_components(fit: &Fit, axis: usize, top: usize) -> u64 {
    let labels = &fit.modes()[axis].labels;
    let rank = fit.ranks()[axis];
    rank as u64 * for_items(labels, top) + (labels.len() * (100 + 16 * rank)) as u64
}

/// Of some observed cells, each with its errors and its mixture.
pub fn for_cells(fit: &Fit, tensor: &Tensor, positions: Range<usize>) -> u64 {
    let each = BYTES_AN_ITEM + 24 * fit.ranks()[2];
    for_components(fit, 2, 0) + (positions.len() * each + text_of_cells(tensor, positions)) as u64
}

/// Of so many cells anywhere, each with its `top` tokens.
pub fn for_expected(fit: &Fit, cells: usize, top: usize) -> u64 {
    let [subjects, times, tokens] = fit.modes().each_ref().map(|mode| &mode.labels);
    let each = for_items(subjects, 1) + for_items(times, 1) + for_items(tokens, top) / 2;
    for_components(fit, 2, 0) + cells as u64 * (each + 8 * fit.ranks()[2] as u64)
}

impl ResultView {
    /// Of making its table or figure with this name and these needs, and of the text of a figure.
    pub fn bytes_for(
        &self,
        (name, needs): (&str, Needs),
        choices: &Choices,
        study: Option<&Study>,
    ) -> u64 {
        let own = match &self.content {
            Content::Fit(fit) => for_recipe(fit, name, choices, study),
            // It is counted with room for its tables, but for the labels that those add.
            Content::Analysis(analysis, modes) => match analysis {
                engine::task::Analysis::Stability(found) => {
                    let rows = found
                        .intervals
                        .iter()
                        .flat_map(|all| all.memberships.iter().zip(&modes[..]));
                    let rank = |rows: &[Vec<_>]| rows.first().map_or(0, Vec::len) as u64;
                    rows.map(|(rows, mode)| rank(rows) * of_labels(std::slice::from_ref(mode)))
                        .sum()
                }
                _ => of_labels(&modes[..2]) * COPIES as u64,
            },
        };
        let of_data = study.filter(|_| needs == Needs::Data).map_or(0, |study| {
            let lookup = (!choices.selection.is_everything())
                .then(|| for_lookup(&study.tensor, &study.metadata));
            for_exploring(&study.tensor, self.topics()) + lookup.unwrap_or(0)
        });
        LEAST_BYTES + own + of_data
    }
}

fn for_recipe(fit: &Fit, name: &str, choices: &Choices, study: Option<&Study>) -> u64 {
    let top = choices.ranking.top;
    let [subjects, times, tokens] = fit.modes().each_ref().map(|mode| &mode.labels);
    let [k1, k2, topics] = fit.ranks().map(|rank| rank as u64);
    let all = |labels: &Labels| for_items(labels, usize::MAX);
    let cells = study.map_or(0, |study| study.tensor.observed_cells());
    match name {
        "topics" | "topic_map" | "token_topics" | "odd_cells" => for_components(fit, 2, top),
        "groups" => for_components(fit, 0, top) + for_components(fit, 1, top),
        "core" => for_core(fit) + for_components(fit, 2, top),
        "mode1" | "memberships" | "neighbours" => k1 * all(subjects),
        "mode2" => k2 * all(times),
        "parts" => k1 * all(subjects) + k2 * all(times),
        "label_errors" => for_label_errors(fit, 0, 0) + for_label_errors(fit, 1, 0),
        "cells" | "expected_cells" => for_components(fit, 2, 0),
        "mixtures" => for_components(fit, 2, top) + topics * all(times) + 8 * topics * cells as u64,
        "given_topics" => for_components(fit, 2, top),
        "sample_scores" => 40 * cells as u64,
        "residuals" => study.map_or(0, |study| for_cells(fit, &study.tensor, 0..cells)),
        "typical_cells" => {
            let each = for_items(subjects, 1) + for_items(times, 1);
            for_components(fit, 2, 0) + topics * top.min(cells) as u64 * each
        }
        "courses" | "token" => {
            // Each level of a covariate has a course of its own.
            let levels = if choices.selection.covariate.is_some() {
                cells
            } else {
                0
            };
            let points = all(times) + levels as u64 * for_items(times, 1);
            for_components(fit, 2, top) + topics.max(2) * points
        }
        "subject" => {
            let each = for_items(times, 1) + for_items(tokens, 1);
            for_components(fit, 2, 0) + (crate::questions::MAIN_TOKENS * times.len()) as u64 * each
        }
        "convergence" => fit
            .refinement()
            .map_or(0, |found| BYTES_AN_ITEM * found.trace.len()) as u64,
        _ => 0,
    }
}

impl Export {
    /// Of its report or its archive. Their parts are made one at a time, but the report keeps the
    /// text of each figure.
    pub fn bytes_to_write(&self) -> u64 {
        let (view, choices, study) = (&self.result, Choices::default(), self.study.as_ref());
        let tables = view
            .tables(&choices)
            .into_iter()
            .map(|one| (one.name, one.needs));
        let figures = view
            .figures(&choices)
            .into_iter()
            .map(|one| (one.name, one.needs));
        let included = tables
            .chain(figures)
            .filter(|&(_, needs)| needs <= self.most);
        let largest = included
            .map(|one| view.bytes_for(one, &choices, study))
            .fold(0, u64::max);
        let of_counts = self
            .counts
            .as_ref()
            .map_or(0, crate::Counts::bytes_to_write);
        let of_arms = study.map_or(0, |own| for_variables(&own.tensor, &own.metadata));
        2 * largest
            + of_counts
            + of_arms
            + self.analyses.iter().map(Self::bytes_to_write).sum::<u64>()
    }
}
