//! One set of ranks, scored by the cross-entropy of held-out cells.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::tally::Tally;
use super::validation::{Scores, Validation};
use crate::data::axes::PerAxis;
use crate::fit::checked::Checked;
use crate::numeric::statistics::mean_and_error;
use crate::{Control, FitError, Ranks, Warning};

/// Smaller gains, in nats, are within the solvers' tolerances.
pub(crate) const LEAST_GAIN: f64 = 1e-5;

/// One set of ranks, and how well it predicts held-out cells.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Candidate {
    /// K1, K2 and K3.
    pub ranks: [usize; 3],
    /// With ranks by part, those of each, such as `3x2,4,5`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub by_part: Option<String>,
    /// The mean over held-out cells, in nats. Lower is better.
    pub cross_entropy: f64,
    /// Of that mean. Null with a single held-out cell, as is the next.
    pub standard_error: Option<f64>,
    /// The cross-entropy less that of the recommended ranks.
    pub difference: f64,
    /// Of that difference, cell by cell, which is far smaller than the errors of its two sides.
    pub difference_error: Option<f64>,
    /// Whether a search without a grid preferred these ranks at some point.
    pub on_path: bool,
    /// Whether fits at these ranks warned that they are too high. For ranks that were fitted to all
    /// the cells, it is that fit which counts. A search without a grid passes over such ranks.
    #[serde(default)]
    pub is_too_high: bool,
}

impl Candidate {
    /// Whether it is the one that was recommended, with these ranks. Ranks by part can share them.
    pub fn is_recommended(&self, ranks: [usize; 3]) -> bool {
        self.ranks == ranks && self.difference == 0.0
    }
}

/// A candidate with the score of each cell.
pub(crate) struct Tried {
    pub ranks: PerAxis<usize>,
    pub scores: Scores,
    pub mean: f64,
    pub on_path: bool,
    /// Whether its spare components are beyond doubt. Those of the folds are only a hint.
    pub is_ruled_out: bool,
}

impl Tried {
    /// Scores `all` these ranks side by side.
    pub fn each(
        all: &[PerAxis<usize>],
        validation: &Validation,
        params: &Checked,
        control: &Control,
    ) -> Result<Vec<Self>, FitError> {
        let candidates: Vec<Checked> = all.iter().map(|&ranks| params.at(ranks)).collect();
        let tried = |(&ranks, scores): (_, Scores)| Self {
            ranks,
            mean: mean_and_error(&scores.by_cell).0,
            scores,
            on_path: false,
            is_ruled_out: false,
        };
        let scores = validation.score(&candidates, control)?;
        Ok(all.iter().zip(scores).map(tried).collect())
    }

    /// What the fits of `all` had to say, counted.
    pub fn warnings(all: &[Self]) -> Vec<Warning> {
        let mut tally = Tally::default();
        all.iter().for_each(|one| tally.absorb(&one.scores.tally));
        let mut warnings = Vec::new();
        tally.report(&mut warnings);
        warnings
    }

    pub fn size(&self) -> usize {
        self.ranks.iter().sum()
    }

    /// Rules it out if it is above these ranks, and calls the excess spare.
    pub fn mark_above(&mut self, ceiling: PerAxis<usize>) {
        self.is_ruled_out |= (0..ceiling.len()).any(|at| self.ranks[at] > ceiling[at]);
        self.scores.spare = ceiling.with(|axis| {
            self.scores.spare[axis].max(self.ranks[axis].saturating_sub(ceiling[axis]))
        });
    }

    pub fn is_too_high(&self) -> bool {
        self.scores.spare.iter().any(|&spare| spare > 0)
    }

    /// How much worse than `other` it predicts, and the standard error of that.
    pub fn loss_to(&self, other: &Self) -> (f64, f64) {
        mean_and_error(&(&self.scores.by_cell - &other.scores.by_cell))
    }

    /// What penalties are a share of: its gain over the corpus frequencies, or what is left to gain
    /// if that is less.
    pub fn scale(&self) -> f64 {
        let Scores {
            perfect, baseline, ..
        } = self.scores;
        (baseline - self.mean).min(self.mean - perfect).max(0.0)
    }

    pub fn against(&self, recommended: &Self) -> Candidate {
        let (difference, error) = self.loss_to(recommended);
        let known = |error: f64| error.is_finite().then_some(error);
        Candidate {
            ranks: self.ranks.products(),
            by_part: Ranks::given(self.ranks).by_part(),
            cross_entropy: self.mean,
            standard_error: known(mean_and_error(&self.scores.by_cell).1),
            difference,
            difference_error: known(error),
            on_path: self.on_path,
            is_too_high: self.is_too_high(),
        }
    }
}
