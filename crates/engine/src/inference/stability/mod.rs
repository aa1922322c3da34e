//! How far a fit can be trusted: whether halves of the data give the same topics, and intervals by
//! the bootstrap.

mod intervals;
mod resolution;

pub use intervals::{Interval, Intervals, TokenInterval};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use resolution::warn_of_fragile_topics;
pub use resolution::{Quartiles, Resolution, Split};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::component_names;
use crate::error::within;
use crate::fit::Draws;
use crate::internals::FitInternals;
use crate::selection::holdout;
use crate::tensor::corpus::Corpus;
use crate::warning::WarningCode;
use crate::{Control, Fit, FitError, FitParams, Model, Tensor, Warning};

/// A topic that matches its own in a replicate worse than this has not come back.
const RECOGNIZABLE_COSINE: f64 = 0.8;

/// How often to repeat a fit, and on what.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct StabilityParams {
    /// How many times the data are split in half, in each of the two ways.
    #[schema(maximum = 200)]
    pub trials: usize,
    /// How many tensors are drawn from the fit for the intervals. 0 leaves those out.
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
            trials: 10,
            replicates: 100,
            level: 0.95,
            top: 10,
            seed: 0,
        }
    }
}

/// How far a fit can be trusted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Stability {
    /// One for each way of splitting that the data allow.
    pub resolution: Vec<Resolution>,
    /// Null without replicates.
    pub intervals: Option<Intervals>,
}

/// A fit, and what it takes to repeat it on other data.
struct Study<'a> {
    tensor: &'a Tensor,
    /// The cells that were fitted.
    corpus: Corpus<'a>,
    model: &'a Model,
    params: FitParams,
    draws: Draws,
    /// Their names, with ranks by part.
    groups: Option<[Vec<String>; 2]>,
}

impl StabilityParams {
    pub(crate) fn check(&self) -> Result<(), FitError> {
        within(
            "trials",
            self.trials,
            usize::from(self.replicates == 0)..=200,
        )?;
        within("level", self.level, 0.5..=0.999)?;
        within("top", self.top, 1..=1000)?;
        if self.replicates > 0 {
            // With fewer, even the furthest replicate would not reach the level.
            within(
                "replicates",
                self.replicates,
                (self.level / (1.0 - self.level) - 1e-6).ceil() as usize..=2000,
            )?;
        }
        Ok(())
    }

    /// How many numbers each replicate leaves behind.
    pub(crate) fn tracked(&self, [n1, n2, _]: [usize; 3], [k1, k2, k3]: [usize; 3]) -> usize {
        n1 * k1 + n2 * k2 + (k1 * k2 + self.top) * k3
    }
}

/// Repeats `fit` on halves of `tensor`, which it was fitted to, and on tensors drawn from it.
pub fn run(
    own: &StabilityParams,
    fitted: &Fit,
    tensor: &Tensor,
    control: &Control,
    warnings: &mut Vec<Warning>,
) -> Result<Stability, FitError> {
    own.check()?;
    fitted.check_is_of(tensor)?;
    let params = fitted.params.clone().holdout(0.0);
    let whole = Corpus::of(tensor);
    let draws = params.check(tensor.shape(), tensor.values_are())?.draws;
    let [corpus, _] = holdout::split(&whole, &fitted.held_out);
    let study = Study {
        tensor,
        corpus,
        model: &fitted.model,
        params,
        draws,
        groups: fitted
            .by_axis()
            .has_parts()
            .then(|| [0, 1].map(|axis| component_names(fitted, axis))),
    };
    // Each part has its own stream, so that its result does not depend on how much of another was
    // asked for.
    let rng = |stream: u64| {
        let mut rng = ChaCha8Rng::seed_from_u64(own.seed);
        rng.set_stream(10 + stream);
        rng
    };
    let share = 2.0 * own.trials as f64 / (4 * own.trials + own.replicates) as f64;
    let mut resolution = Vec::new();
    for (index, split) in [(0, Split::Counts), (1, Split::Cells)]
        .into_iter()
        .filter(|_| own.trials > 0)
    {
        let control = control.part(None, f64::from(index) * share..f64::from(index + 1) * share);
        match study.resolution(split, own.trials, &mut rng(index as u64), &control)? {
            Ok(found) => resolution.push(found),
            Err(reason) => warnings.push(WarningCode::SplitLeftOut.because(reason)),
        }
    }
    let bootstrap = || {
        study.intervals(
            own,
            &mut rng(2),
            &control.part(None, 2.0 * share..1.0),
            warnings,
        )
    };
    let intervals = (own.replicates > 0).then(bootstrap).transpose()?;
    warn_of_fragile_topics(&resolution, warnings);
    Ok(Stability {
        resolution,
        intervals,
    })
}
