//! Scoring parameters on cells that the fit has not seen.

use ndarray::Array1;

use super::errors::{Scorer, corpus_frequencies};
use super::params::Checked;
use super::{Context, Control, FitError, Model, Stage, estimate, holdout};
use crate::tensor::Mode;
use crate::tensor::corpus::Corpus;

/// A corpus, and the sets of its cells to hold out in turn.
pub struct Validation<'a> {
    pub corpus: &'a Corpus<'a>,
    pub modes: &'a [Mode; 3],
    pub folds: Vec<Vec<u32>>,
}

impl Validation<'_> {
    /// The model of all the cells but one fold's.
    fn fit_without(&self, fold: &[u32], params: &Checked, control: &Control) -> Result<Model, FitError> {
        let [seen, _] = holdout::split(self.corpus, fold);
        Ok(estimate(&seen, params, &mut Context::new(self.modes, params, control))?.model)
    }

    /// The cross-entropy of each held-out cell, fold after fold: under the model, under its own frequencies,
    /// and under the corpus frequencies.
    pub fn cross_entropies(&self, params: &Checked, control: &Control) -> Result<[Array1<f64>; 3], FitError> {
        if self.folds.is_empty() {
            return Err(FitError::parameter(
                "ranks",
                "no cell can be held out, as each is a label's only one: give all three",
            ));
        }
        let mut cells = Vec::new();
        for (index, fold) in self.folds.iter().enumerate() {
            let control = &control.piece(Stage::CrossValidating, index, self.folds.len());
            let (model, [seen, unseen]) = (self.fit_without(fold, params, control)?, holdout::split(self.corpus, fold));
            cells.extend(Scorer::new(&model, &corpus_frequencies(&seen)).by_cell(&unseen, control)?);
        }
        Ok([0, 1, 2].map(|kind| cells.iter().map(|cell| cell.cross_entropies()[kind]).collect()))
    }
}

/// The mean of some cells' figures, and its standard error. One cell has an infinite one.
pub fn mean_and_error(by_cell: &Array1<f64>) -> (f64, f64) {
    let count = by_cell.len() as f64;
    (by_cell.sum() / count, if count > 1.0 { by_cell.std(1.0) / count.sqrt() } else { f64::INFINITY })
}
