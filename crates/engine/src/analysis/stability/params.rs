//! What a stability analysis is asked for.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::FitError;
use crate::base::error::within;
use crate::evaluate::Split;
use crate::evaluate::verdict::USUAL_TRIALS;

/// How often to repeat a fit, and on what.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct StabilityParams {
    /// How many times the data are split in half, in each way. A fit keeps a verdict that
    /// rests on at least as many.
    #[schema(maximum = 200)]
    pub trials: usize,
    /// The ways to split them for the resolution.
    pub splits: Vec<Split>,
    /// How many tensors are drawn from the fit for the intervals. Half as many
    /// halves of the subjects are fitted beside them. 0 leaves those out.
    #[schema(maximum = 2000)]
    pub replicates: usize,
    /// The intervals' confidence level.
    #[schema(minimum = 0.5, maximum = 0.999)]
    pub level: f64,
    /// How many tokens of each topic get an interval.
    #[schema(minimum = 1, maximum = 1000)]
    pub top: usize,
    /// Fixes the splits and the replicates. Each is fitted with the fit's own seed.
    #[schema(format = "uint64")]
    pub seed: u64,
}

impl Default for StabilityParams {
    fn default() -> Self {
        Self {
            trials: USUAL_TRIALS,
            splits: vec![Split::Counts, Split::Cells, Split::Subjects],
            replicates: 100,
            level: 0.95,
            top: 10,
            seed: 0,
        }
    }
}

impl StabilityParams {
    pub(super) fn check(&self) -> Result<(), FitError> {
        within(
            "trials",
            self.trials,
            usize::from(self.replicates == 0)..=200,
        )?;
        let has_repeat =
            (1..self.splits.len()).any(|at| self.splits[..at].contains(&self.splits[at]));
        if self.splits.is_empty() || has_repeat {
            return Err(FitError::parameter(
                "splits",
                "the list is empty or has a repeat: name each split once",
            ));
        }
        within("level", self.level, 0.5..=0.999)?;
        within("top", self.top, 1..=1000)?;
        if self.replicates > 0 {
            within(
                "replicates",
                self.replicates,
                self.least_replicates()..=2000,
            )?;
        }
        Ok(())
    }

    /// With fewer, even the furthest replicate would not reach the level.
    pub(super) fn least_replicates(&self) -> usize {
        (self.level / (1.0 - self.level) - 1e-6).ceil() as usize
    }

    /// How many numbers each replicate leaves behind.
    pub(super) fn tracked(&self, [n1, n2, _]: [usize; 3], [k1, k2, k3]: [usize; 3]) -> usize {
        2 * (n1 * k1 + n2 * k2 + (k1 * k2 + self.top) * k3)
    }
}
