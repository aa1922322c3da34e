//! Scoring parameters on cells that the fit has not seen.

use std::sync::{Mutex, MutexGuard, PoisonError};

use ndarray::Array1;
use rayon::prelude::*;

use super::holdout;
use crate::axes::PerAxis;
use crate::fit::metrics::{ErrorSums, Scorer, corpus_frequencies};
use crate::fit::{Checked, Context, estimate};
use crate::tally::Tally;
use crate::tensor::Mode;
use crate::tensor::corpus::Corpus;
use crate::{Control, FitError, Ranks, Stage, Warning};

/// A fit with no rank above this can be small.
pub const SMALL_RANK: usize = 16;

/// How many fits run side by side. A large one keeps all the threads busy by itself, and several
/// would need too much memory.
pub fn side_by_side(nonzeros: usize, tokens: usize, ranks: [usize; 3]) -> usize {
    let is_small = nonzeros + 10 * tokens < 200_000 && ranks.iter().all(|&rank| rank <= SMALL_RANK);
    if is_small { 5 } else { 1 }
}

/// Cross-entropies on held-out cells.
pub struct Scores {
    /// Under the model, fold after fold.
    pub by_cell: Array1<f64>,
    /// The mean under the cells' own frequencies.
    pub perfect: f64,
    /// The mean under the frequencies of the corpus.
    pub baseline: f64,
    /// How many components of each axis were called spare, in more than a third of the fits.
    pub spare: PerAxis<usize>,
}

/// One fit, and its errors on the cells that it has not seen.
struct Fold {
    cells: Vec<ErrorSums>,
    spare: PerAxis<usize>,
    warnings: Vec<Warning>,
}

/// A corpus, and the sets of its cells to hold out in turn.
pub struct Validation<'a> {
    pub corpus: &'a Corpus<'a>,
    pub modes: &'a [Mode; 3],
    pub folds: Vec<Vec<u32>>,
    /// Of all the fits so far.
    tally: Mutex<Tally>,
}

impl<'a> Validation<'a> {
    /// For fits with these `params`.
    pub fn new(
        corpus: &'a Corpus<'a>,
        modes: &'a [Mode; 3],
        folds: usize,
        params: &Checked,
    ) -> Self {
        let folds = holdout::folds(corpus, modes, folds, params);
        Self {
            corpus,
            modes,
            folds,
            tally: Mutex::new(Tally::of_many_ranks()),
        }
    }

    /// Fits each fold's other cells, and scores the fold.
    pub fn score(&self, params: &Checked, control: &Control) -> Result<Scores, FitError> {
        if self.folds.is_empty() {
            return Err(FitError::parameter(
                "ranks",
                "no cell can be held out, as each is a label's only one: give all three ranks, \
                 or, if it is the times that have one sample each, use `hosvd_em` with smoothing \
                 or put them into bins",
            ));
        }
        let together = side_by_side(self.corpus.nonzeros(), self.corpus.shape[2], params.ranks);
        let mut cells = Vec::new();
        let mut spares = Vec::new();
        let batches = self.folds.chunks(together);
        let count = batches.len();
        for (index, batch) in batches.enumerate() {
            let start = index as f64 / count as f64;
            let control = &control.part(Some(Stage::CrossValidating), start..start);
            let scored: Vec<_> = batch
                .par_iter()
                .map(|fold| self.score_fold(fold, params, control))
                .collect();
            for (fold, outcome) in batch.iter().zip(scored) {
                let which = format!("at the ranks {}", Ranks::given(params.by_axis));
                let counted = self.tally().count(&which, outcome, |fold| &fold.warnings)?;
                // A fit that broke down predicts no better than the corpus frequencies.
                let plain =
                    || self.score_fold(fold, &params.at(params.by_axis.with(|_| 1)), control);
                let fold = counted.map_or_else(plain, Ok)?;
                cells.extend(fold.cells);
                spares.push(fold.spare);
            }
        }
        let [by_cell, perfect, baseline]: [Array1<f64>; 3] = [0, 1, 2].map(|kind| {
            cells
                .iter()
                .map(|cell| cell.cross_entropies()[kind])
                .collect()
        });
        let spare = params.by_axis.with(|axis| {
            spares.sort_by_key(|spare| spare[axis]);
            spares[spares.len() - 1 - spares.len() / 3][axis]
        });
        Ok(Scores {
            by_cell,
            perfect: mean_and_error(&perfect).0,
            baseline: mean_and_error(&baseline).0,
            spare,
        })
    }

    fn score_fold(
        &self,
        fold: &[u32],
        params: &Checked,
        control: &Control,
    ) -> Result<Fold, FitError> {
        let [seen, unseen] = holdout::split(self.corpus, fold);
        let context = &mut Context::new(self.modes, params, control);
        let model = estimate(&seen, params, context)?.model;
        let sums = Scorer::new(&model, &corpus_frequencies(&seen)).by_cell(&unseen, control)?;
        Ok(Fold {
            cells: sums,
            spare: context.spare,
            warnings: std::mem::take(&mut context.warnings),
        })
    }

    fn tally(&self) -> MutexGuard<'_, Tally> {
        self.tally.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What the fits have had to say, other than about their ranks.
    pub fn warnings(&self) -> Vec<Warning> {
        let mut warnings = Vec::new();
        self.tally().report(&mut warnings);
        warnings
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
