//! One set of ranks, scored by the cross-entropy of held-out mixtures.

use ndarray::Array1;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Ranks;
use crate::data::axes::PerAxis;
use crate::numeric::statistics::mean_and_error;

/// Some numbers of groups, and how well they predict the mixtures of held-out cells.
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
    /// Whether the search preferred these ranks at some point.
    pub on_path: bool,
    /// Only in results of format 2 or earlier: whether fits warned that these ranks are too high.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub is_too_high: Option<bool>,
}

impl Candidate {
    /// Whether it is the one that was recommended, with these ranks. Ranks by part can share them.
    pub fn is_recommended(&self, ranks: [usize; 3]) -> bool {
        self.ranks == ranks && self.difference == 0.0
    }
}

/// A candidate with the score of each cell.
pub(super) struct Tried {
    pub ranks: PerAxis<usize>,
    /// Cross-entropies under the model, fold after fold, and their mean.
    pub by_cell: Array1<f64>,
    pub mean: f64,
    /// Its gain over the mean mixture, or what it leaves to gain if that is less.
    pub scale: f64,
    pub on_path: bool,
}

impl Tried {
    /// Each of the `cells` has its cross-entropy under the model, its own mixture and the mean one.
    pub fn new(ranks: PerAxis<usize>, cells: &[[f64; 3]]) -> Self {
        let all: [Array1<f64>; 3] =
            [0, 1, 2].map(|kind| cells.iter().map(|cell| cell[kind]).collect());
        let [mean, perfect, baseline] = all.each_ref().map(|own| mean_and_error(own).0);
        let [by_cell, ..] = all;
        Self {
            ranks,
            by_cell,
            mean,
            scale: (baseline - mean).min(mean - perfect).max(0.0),
            on_path: false,
        }
    }

    /// How much worse than `other` it predicts, and the standard error of that.
    pub fn loss_to(&self, other: &Self) -> (f64, f64) {
        mean_and_error(&(&self.by_cell - &other.by_cell))
    }

    pub fn against(&self, recommended: &Self) -> Candidate {
        let (difference, error) = self.loss_to(recommended);
        let known = |error: f64| error.is_finite().then_some(error);
        Candidate {
            ranks: self.ranks.products(),
            by_part: Ranks::given(self.ranks).by_part(),
            cross_entropy: self.mean,
            standard_error: known(mean_and_error(&self.by_cell).1),
            difference,
            difference_error: known(error),
            on_path: self.on_path,
            is_too_high: None,
        }
    }
}
