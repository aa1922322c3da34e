//! Scoring parameters on cells that the fit has not seen.

use ndarray::Array1;

use super::holdout;
use crate::fit::metrics::{Scorer, corpus_frequencies};
use crate::fit::{Checked, Context, estimate};
use crate::tensor::Mode;
use crate::tensor::corpus::Corpus;
use crate::{Control, FitError, Stage};

/// A corpus, and the sets of its cells to hold out in turn.
pub struct Validation<'a> {
    pub corpus: &'a Corpus<'a>,
    pub modes: &'a [Mode; 3],
    pub folds: Vec<Vec<u32>>,
}

impl Validation<'_> {
    /// The cross-entropy of each held-out cell, fold after fold: under the model, under its own
    /// frequencies, and under the corpus frequencies.
    pub fn cross_entropies(
        &self,
        params: &Checked,
        control: &Control,
    ) -> Result<[Array1<f64>; 3], FitError> {
        if self.folds.is_empty() {
            return Err(FitError::parameter(
                "ranks",
                "no cell can be held out, as each is a label's only one: give all three",
            ));
        }
        let mut cells = Vec::new();
        for (index, fold) in self.folds.iter().enumerate() {
            let control = &control.piece(Stage::CrossValidating, index, self.folds.len());
            let [seen, unseen] = holdout::split(self.corpus, fold);
            let model = estimate(
                &seen,
                params,
                &mut Context::new(self.modes, params, control),
            )?
            .model;
            cells
                .extend(Scorer::new(&model, &corpus_frequencies(&seen)).by_cell(&unseen, control)?);
        }
        Ok([0, 1, 2].map(|kind| {
            cells
                .iter()
                .map(|cell| cell.cross_entropies()[kind])
                .collect()
        }))
    }
}

/// The mean of some cells' figures, and its standard error. One cell has an infinite one.
pub fn mean_and_error(by_cell: &Array1<f64>) -> (f64, f64) {
    let count = by_cell.len() as f64;
    (
        by_cell.sum() / count,
        if count > 1.0 {
            by_cell.std(1.0) / count.sqrt()
        } else {
            f64::INFINITY
        },
    )
}
