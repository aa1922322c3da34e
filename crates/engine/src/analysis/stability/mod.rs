//! How far a fit can be trusted.
//!
//! The verdict on its topics is that of [`crate::evaluate`]. `resolution` is the paper's figure, which
//! `curves` follows over methods and numbers of topics. `intervals` allow for `replicates` that are
//! drawn from the fit, and for `other_subjects`.

pub mod curves;
mod intervals;
mod other_subjects;
mod params;
mod replicates;
mod resolution;
mod study;
#[cfg(test)]
mod tests;

pub use intervals::{Interval, Intervals, TokenInterval};
pub use params::StabilityParams;
pub use resolution::{Quartiles, Resolution};
use serde::{Deserialize, Serialize};
use study::{Study, trial_bytes};
use utoipa::ToSchema;

use super::work::{Inputs, Outline, Work};
use crate::data::corpus::Corpus;
use crate::evaluate::tally::Tally;
use crate::evaluate::verdict::{self, TopicSupport, Verdict};
use crate::{Control, FitError, Warning};

/// How far a fit can be trusted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Stability {
    /// One for each way of splitting that the data allow.
    pub resolution: Vec<Resolution>,
    /// Null without replicates.
    pub intervals: Option<Intervals>,
    /// Which topics come back. This is the fit's own verdict, unless the analysis has more trials.
    #[serde(default)]
    pub topics: Vec<TopicSupport>,
    /// How many that verdict rests on.
    #[serde(default)]
    pub trials: usize,
    /// For each topic of the fit, the tokens that best tell it from the others.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub topic_tokens: Vec<Vec<String>>,
}

impl Stability {
    /// Its `topics` and `trials` together.
    pub fn verdict(&self) -> Verdict {
        Verdict {
            trials: self.trials,
            topics: self.topics.clone(),
        }
    }
}

impl Work for StabilityParams {
    type Output = Stability;

    fn prepare(&mut self, outline: &Outline) -> Result<f64, FitError> {
        let (params, size) = (outline.studied_fit()?, outline.size);
        self.check()?;
        let strays =
            8.0 * self.tracked(size.shape, params.ranks) as f64 * (self.replicates as f64 + 30.0);
        Ok(trial_bytes(&params, size).max(verdict::bytes(&params, size)) + strays)
    }

    /// Repeats the fit on halves of its tensor, and on tensors drawn from it.
    fn perform(
        &self,
        inputs: &Inputs,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Stability, FitError> {
        let (whole, fit) = (Corpus::of(inputs.tensor), inputs.studied.fit()?);
        let study = Study::new(fit, &whole, inputs.tensor)?;
        // A half takes about half as long as a replicate.
        let all = (self.trials * (1 + self.splits.len())) as f64 + 1.25 * self.replicates as f64;
        let judging = self.trials as f64 / all;
        let resampling = judging + 1.25 * self.replicates as f64 / all;
        let tally = &mut Tally::of_many_ranks();
        let verdict = match fit.verdict().filter(|own| own.trials >= self.trials) {
            Some(own) => own.clone(),
            None => (fit.judged(&study.corpus, &study.params)).verdict(
                self.trials,
                self.seed,
                tally,
                &control.part(None, 0.0..judging),
            )?,
        };
        let (intervals, known) = study
            .intervals(self, tally, &control.part(None, judging..resampling))?
            .unzip();
        let control = &control.part(None, resampling..1.0);
        let resolution = study.resolution(self, known, tally, control, warnings)?;
        tally.report(warnings);
        Ok(Stability {
            resolution,
            intervals,
            topics: verdict.topics,
            trials: verdict.trials,
            topic_tokens: fit.signatures(),
        })
    }
}
