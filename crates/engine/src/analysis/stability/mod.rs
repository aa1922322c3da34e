//! How far a fit can be trusted.
//!
//! `halves` fits the data in two parts. `resolution` asks whether they give the same topics, and
//! `support` whether that is more than noise would. `curves` follows the resolution over methods
//! and numbers of topics. `intervals` come from tensors that are drawn from the fit.

pub mod curves;
mod halves;
mod intervals;
mod params;
mod resolution;
mod shared_residuals;
mod study;
mod support;
#[cfg(test)]
mod tests;

pub use halves::Split;
pub use intervals::{Interval, Intervals, TokenInterval};
pub use params::StabilityParams;
pub use resolution::{Quartiles, Resolution};
use serde::{Deserialize, Serialize};
use study::{Stream, Study, trial_bytes};
pub use support::TopicSupport;
use support::{Judge, NOISE_TRIALS};
use utoipa::ToSchema;

use super::work::{Inputs, Outline, Work};
use crate::data::corpus::Corpus;
use crate::evaluate::tally::Tally;
use crate::phrase::named;
use crate::warning::WarningCode;
use crate::{Control, FitError, Stage, Warning};

/// How far a fit can be trusted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Stability {
    /// One for each way of splitting that the data allow.
    pub resolution: Vec<Resolution>,
    /// Null without replicates.
    pub intervals: Option<Intervals>,
    /// Whether each topic stands out from noise. Empty for a single topic, and without a split by
    /// cells or subjects.
    #[serde(default)]
    pub topics: Vec<TopicSupport>,
}

impl Work for StabilityParams {
    type Output = Stability;

    fn prepare(&mut self, outline: &Outline) -> Result<f64, FitError> {
        let (params, size) = (outline.studied_fit()?, outline.size);
        self.check()?;
        let strays =
            8.0 * self.tracked(size.shape, params.ranks) as f64 * (self.replicates as f64 + 30.0);
        Ok(trial_bytes(&params, size) + strays)
    }

    /// Repeats the fit on halves of its tensor, and on tensors drawn from it.
    fn perform(
        &self,
        inputs: &Inputs,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Stability, FitError> {
        let whole = Corpus::of(inputs.tensor);
        let study = Study::new(inputs.studied.fit()?, &whole, inputs.tensor, control)?;
        let halves = if self.trials > 0 {
            2 * (self.trials * self.splits.len() + NOISE_TRIALS)
        } else {
            0
        };
        let share = halves as f64 / (halves + self.replicates) as f64;
        let mut tally = Tally::of_parts();
        let (resolution, topics) =
            study.split(self, &mut tally, &control.part(None, 0.0..share), warnings)?;
        let intervals =
            study.intervals(self, &mut tally, &control.part(None, share..1.0), warnings)?;
        resolution::warn_of_fragile_topics(&resolution, warnings);
        support::warn_of_unsupported(&topics, warnings);
        tally.report(warnings);
        Ok(Stability {
            resolution,
            intervals,
            topics,
        })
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
    /// What halves of the data say about the topics.
    fn split(
        &self,
        own: &StabilityParams,
        tally: &mut Tally,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Vec<Resolution>, Vec<TopicSupport>), FitError> {
        let topics = self.fit.topic_weights();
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
}
