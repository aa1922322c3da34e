//! Scoring parameters on cells that the fit has not seen.

use ndarray::Array1;

use super::holdout;
use super::tally::Tally;
use crate::data::axes::PerAxis;
use crate::data::corpus::Corpus;
use crate::data::frequencies::corpus_frequencies;
use crate::data::{Mode, Size, splits};
use crate::fit::checked::Checked;
use crate::fit::estimate::{Finished, estimate};
use crate::methods::context::Context;
use crate::methods::em::starts::warm::WarmStart;
use crate::model::metrics::Scorer;
use crate::numeric::lanes::Batch;
use crate::numeric::statistics::mean_and_error;
use crate::{Control, FitError, Ranks, Stage, Warning};

/// One fold of a corpus with this many nonzeros is evidence enough. A smaller one is scored on
/// more.
pub const AMPLE_NONZEROS: usize = 200_000;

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
    /// What those fits had to say, other than about their ranks.
    pub tally: Tally,
    /// Where the fit of each fold ended, for a candidate that could be the next [`Peak`].
    pub fits: Vec<Option<WarmStart>>,
}

/// One fit, and its errors on the cells that it has not seen.
struct Fold {
    /// For each cell, the three cross-entropies of [`Scores`].
    cells: Vec<[f64; 3]>,
    spare: PerAxis<usize>,
    warnings: Vec<Warning>,
    fit: Option<WarmStart>,
}

/// A corpus, and the sets of its cells to hold out in turn.
pub struct Validation<'a> {
    pub corpus: &'a Corpus<'a>,
    pub modes: &'a [Mode; 3],
    pub folds: Vec<Vec<u32>>,
    /// Without one, no candidate owes anything to another.
    pub peak: Option<Peak>,
}

/// A large candidate, from whose fits those within its ranks start.
pub struct Peak {
    pub ranks: PerAxis<usize>,
    /// One for each fold, or none at first.
    pub fits: Vec<Option<WarmStart>>,
}

impl<'a> Validation<'a> {
    /// For fits with these `params`.
    pub fn new(
        corpus: &'a Corpus<'a>,
        modes: &'a [Mode; 3],
        folds: usize,
        params: &Checked,
    ) -> Result<Self, FitError> {
        let folds = holdout::folds(corpus, modes, folds, params);
        if folds.is_empty() {
            return Err(FitError::parameter(
                "ranks",
                "no cell can be held out, as each is a label's only one: give all three ranks, \
                 or, if it is the times that have one sample each, use `hosvd_em` with smoothing \
                 or put them into bins",
            ));
        }
        Ok(Self {
            corpus,
            modes,
            folds,
            peak: None,
        })
    }

    /// How many candidates it takes to keep every thread busy. A large fit has work for two.
    pub fn breadth(&self) -> usize {
        let threads_a_fit = if self.corpus.nonzeros() < AMPLE_NONZEROS {
            1
        } else {
            2
        };
        rayon::current_num_threads().div_ceil(self.folds.len() * threads_a_fit)
    }

    /// For each of the `candidates`, fits each fold's other cells and scores the fold.
    pub fn score(
        &self,
        candidates: &[Checked],
        control: &Control,
    ) -> Result<Vec<Scores>, FitError> {
        let folds = self.folds.len();
        let size = Size::of(self.corpus);
        let bytes = candidates.iter().map(|params| params.bytes(size));
        let batch = Batch {
            stage: Stage::CrossValidating,
            count: candidates.len() * folds,
            bytes: bytes.fold(0.0, f64::max),
        };
        let mut scored = batch.run(control, |at, control| {
            let (params, fold) = (&candidates[at / folds], at % folds);
            let which = format!("at the ranks {}", Ranks::given(params.by_axis));
            let mut tally = Tally::of_many_ranks();
            let outcome = self.score_fold(fold, params, control);
            let counted = tally.count(&which, outcome, |fold| &fold.warnings)?;
            // A fit that broke down predicts no better than the corpus frequencies.
            let plain = || {
                let ones = params.at(params.by_axis.with(|_| 1));
                self.score_fold(fold, &ones, &control.unwatched())
            };
            Ok((counted.map_or_else(plain, Ok)?, tally))
        })?;
        let own = |params: &Checked| Scores::of(scored.drain(..folds), params.by_axis);
        Ok(candidates.iter().map(own).collect())
    }

    fn score_fold(
        &self,
        fold: usize,
        params: &Checked,
        control: &Control,
    ) -> Result<Fold, FitError> {
        let [seen, unseen] = splits::split(self.corpus, &self.folds[fold]);
        let context = &mut Context::new(self.modes, params, control);
        let peak = self.peak.as_ref();
        let warm = peak.and_then(|peak| peak.fits.get(fold)?.as_ref());
        let could_be_peak = peak.is_some_and(|peak| params.by_axis.covers(peak.ranks));
        let Finished {
            model, warm_start, ..
        } = estimate(&seen, params, warm, context)?;
        let sums = Scorer::new(&model, &corpus_frequencies(&seen)).by_cell(&unseen, control)?;
        Ok(Fold {
            cells: sums.iter().map(|cell| cell.cross_entropies()).collect(),
            spare: context.spare,
            warnings: std::mem::take(&mut context.warnings),
            fit: warm_start.filter(|_| could_be_peak),
        })
    }
}

impl Scores {
    fn of(folds: impl Iterator<Item = (Fold, Tally)>, ranks: PerAxis<usize>) -> Self {
        let mut cells = Vec::new();
        let mut spares = Vec::new();
        let mut tally = Tally::default();
        let mut fits = Vec::new();
        for (fold, own) in folds {
            cells.extend(fold.cells);
            spares.push(fold.spare);
            tally.absorb(&own);
            fits.push(fold.fit);
        }
        let [by_cell, perfect, baseline]: [Array1<f64>; 3] =
            [0, 1, 2].map(|kind| cells.iter().map(|cell| cell[kind]).collect());
        let spare = ranks.with(|axis| {
            spares.sort_by_key(|spare| spare[axis]);
            spares[spares.len() - 1 - spares.len() / 3][axis]
        });
        Self {
            by_cell,
            perfect: mean_and_error(&perfect).0,
            baseline: mean_and_error(&baseline).0,
            spare,
            tally,
            fits,
        }
    }
}
