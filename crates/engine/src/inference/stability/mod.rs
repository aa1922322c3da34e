//! How far a fit can be trusted.
//!
//! `halves` fits the data in two parts. `resolution` asks whether they give the same topics, and
//! `support` whether that is more than noise would. `curves` follows the resolution over methods
//! and numbers of topics. `intervals` come from tensors that are drawn from the fit.

pub mod curves;
mod halves;
mod intervals;
mod resolution;
mod shared_residuals;
mod support;
#[cfg(test)]
mod tests;

use halves::Halves;
pub use halves::Split;
pub use intervals::{Interval, Intervals, TokenInterval};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
pub use resolution::{Quartiles, Resolution};
use serde::{Deserialize, Serialize};
pub use support::TopicSupport;
use support::{Judge, NOISE_TRIALS};
use utoipa::ToSchema;

use super::component_names;
use crate::axes::PerAxis;
use crate::error::within;
use crate::fit::{Draws, noise};
use crate::internals::FitInternals;
use crate::lanes::Batch;
use crate::likelihood::dispersion::{Dispersion, effective_draws};
use crate::memory::Size;
use crate::phrase::named;
use crate::selection::holdout;
use crate::simulation::sampling::Sampler;
use crate::tally::Tally;
use crate::tensor::Cell;
use crate::tensor::corpus::Corpus;
use crate::warning::WarningCode;
use crate::{Control, Fit, FitError, FitParams, Model, Setting, Stage, Tensor, Warning};

/// A topic that matches its own in a replicate worse than this has not come back.
const RECOGNIZABLE_COSINE: f64 = 0.8;

/// How often to repeat a fit, and on what.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct StabilityParams {
    /// How many times the data are split in half, in each way.
    #[schema(maximum = 200)]
    pub trials: usize,
    /// The ways to split them. Whether a topic is supported is judged by `cells` and `subjects`.
    pub splits: Vec<Split>,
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
            splits: vec![Split::Counts, Split::Cells, Split::Subjects],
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
    /// Whether each topic stands out from noise. Empty for a single topic, without a split by cells
    /// or subjects, and in results from before this test.
    #[serde(default)]
    pub topics: Vec<TopicSupport>,
}

/// A fit, and what it takes to repeat it on other data.
struct Study<'a> {
    tensor: &'a Tensor,
    /// The cells that were fitted.
    corpus: Corpus<'a>,
    model: &'a Model,
    params: FitParams,
    draws: Draws,
    ranks: PerAxis<usize>,
    /// Of the tokens in those cells.
    frequencies: &'a [f64],
    /// The rho of the fit's residuals.
    dispersion: f64,
    /// Whether the fit as a whole is no stronger than one to noise.
    is_noise: bool,
    /// Their names, with ranks by part.
    groups: Option<[Vec<String>; 2]>,
    /// The memory that one trial or replicate takes.
    trial_bytes: f64,
}

impl StabilityParams {
    pub(crate) fn check(&self) -> Result<(), FitError> {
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
    fn least_replicates(&self) -> usize {
        (self.level / (1.0 - self.level) - 1e-6).ceil() as usize
    }

    /// How many numbers each replicate leaves behind.
    pub(crate) fn tracked(&self, [n1, n2, _]: [usize; 3], [k1, k2, k3]: [usize; 3]) -> usize {
        2 * (n1 * k1 + n2 * k2 + (k1 * k2 + self.top) * k3)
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
    let checked = params.check(tensor.shape(), tensor.values_are())?;
    let draws = checked.draws;
    let [corpus, _] = holdout::split(&whole, &fitted.held_out);
    let as_fitted = noise::Fitted {
        model: &fitted.model,
        corpus: &corpus,
        modes: &tensor.modes,
        params: &checked,
        dispersion: fitted.refinement().and_then(|own| own.dispersion),
        smoothing: match checked.smoothing {
            Setting::Amount(amount) => amount,
            Setting::Auto => 0.0,
        },
    };
    let study = Study {
        tensor,
        is_noise: as_fitted.is_noise(control)?,
        dispersion: Dispersion::new(&corpus, draws).of(&fitted.model),
        trial_bytes: Size::of(&corpus).trial_bytes(&checked),
        corpus,
        ranks: fitted.by_axis(),
        frequencies: &fitted.corpus_frequencies,
        model: &fitted.model,
        params,
        draws,
        groups: fitted
            .by_axis()
            .has_parts()
            .then(|| [0, 1].map(|axis| component_names(fitted, axis))),
    };
    let halves = if own.trials > 0 {
        2 * (own.trials * own.splits.len() + NOISE_TRIALS)
    } else {
        0
    };
    let share = halves as f64 / (halves + own.replicates) as f64;
    let mut tally = Tally::of_parts();
    let (resolution, topics) =
        study.split(own, &mut tally, &control.part(None, 0.0..share), warnings)?;
    let intervals = study.intervals(own, &mut tally, &control.part(None, share..1.0), warnings)?;
    resolution::warn_of_fragile_topics(&resolution, warnings);
    support::warn_of_unsupported(&topics, warnings);
    tally.report(warnings);
    Ok(Stability {
        resolution,
        intervals,
        topics,
    })
}

/// Each piece of the work has its own stream, so that its result does not depend on how much of
/// another was asked for.
#[derive(Clone, Copy)]
enum Stream {
    Split(Split),
    Replicates,
    Noise,
}

impl Stream {
    /// For the trial or replicate of this `index`.
    fn rng(self, seed: u64, index: usize) -> ChaCha8Rng {
        let kind = match self {
            Self::Split(Split::Counts) => 10,
            Self::Split(Split::Cells) => 11,
            Self::Replicates => 12,
            Self::Split(Split::Subjects) => 13,
            Self::Noise => 14,
        };
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream((index as u64) << 32 | kind);
        rng
    }
}

/// How well two halves agree on each topic.
struct Trial {
    split: Split,
    cosines: Vec<f64>,
    /// On what sets it apart, if there are other topics and the split bears on its support.
    judged: Option<Vec<f64>>,
}

impl Study<'_> {
    fn halves(&self) -> Halves<'_> {
        Halves {
            tensor: self.tensor,
            corpus: &self.corpus,
            params: &self.params,
            draws: self.draws,
        }
    }

    fn batch(&self, stage: Stage, count: usize) -> Batch {
        Batch {
            stage,
            count,
            bytes: self.trial_bytes,
        }
    }

    /// How many draws each cell is worth.
    fn worth(&self) -> Vec<f64> {
        self.corpus
            .cells
            .iter()
            .map(|cell| effective_draws(self.draws.of(cell), self.dispersion))
            .collect()
    }

    /// What halves of the data say about the topics.
    fn split(
        &self,
        own: &StabilityParams,
        tally: &mut Tally,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Vec<Resolution>, Vec<TopicSupport>), FitError> {
        let topics = self.model.factors[2].view();
        let judge = (topics.ncols() > 1).then(|| Judge::new(self));
        let halves = self.halves();
        let splits = || own.splits.iter().copied().filter(|_| own.trials > 0);
        let trials: Vec<(Split, usize)> = splits()
            .filter(|&split| halves.obstacle(split).is_none())
            .flat_map(|split| (0..own.trials).map(move |trial| (split, trial)))
            .collect();
        let share = trials.len() as f64 / (trials.len() + NOISE_TRIALS) as f64;
        let batch = self.batch(Stage::Splitting, trials.len());
        let outcomes = tally.run(
            batch,
            &control.part(None, 0.0..share),
            |at, tally, control| {
                let (split, trial) = trials[at];
                let rng = &mut Stream::Split(split).rng(own.seed, trial);
                let both = halves.fit(split, rng, tally, control)?;
                let judge = judge.as_ref().filter(|_| split != Split::Counts);
                Ok(both.map(|both| Trial {
                    split,
                    cosines: resolution::agreement(&both, Some(topics)),
                    judged: judge.map(|judge| judge.agreement(&both)),
                }))
            },
        )?;
        let of = |split: Split| {
            outcomes
                .iter()
                .flatten()
                .filter(move |one| one.split == split)
        };

        let mut resolution = Vec::new();
        for split in splits() {
            let cosines: Vec<_> = of(split).map(|one| one.cosines.clone()).collect();
            match Resolution::of(split, &cosines) {
                Some(found) => resolution.push(found),
                None => warnings.push(WarningCode::SplitLeftOut.because(format!(
                    "the split by {} was left out, as {}",
                    named(&split),
                    halves.obstacle(split).unwrap_or("no two halves could be fitted")
                ))),
            }
        }
        let judged = [Split::Cells, Split::Subjects]
            .map(|split| of(split).filter_map(|one| one.judged.clone()).collect());
        let control = &control.part(None, share..1.0);
        let support = judge.map(|judge| self.support(&judge, judged, own.seed, control));
        Ok((resolution, support.transpose()?.unwrap_or_default()))
    }

    /// A new tensor with the cells that were fitted, each of its own length.
    fn draw(
        &self,
        sampler: &Sampler,
        rng: &mut ChaCha8Rng,
        control: &Control,
    ) -> Result<Tensor, FitError> {
        let with_draws = |cell: &Cell| Cell {
            length: self.draws.of(cell),
            ..*cell
        };
        let cells: Vec<Cell> = self.corpus.cells.iter().map(with_draws).collect();
        sampler.tensor(
            &self.tensor.modes,
            &cells,
            self.tensor.values_are,
            rng,
            control,
        )
    }
}
