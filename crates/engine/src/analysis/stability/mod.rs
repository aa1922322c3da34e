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
use crate::evaluate::halves::Halves;
use crate::evaluate::tally::Tally;
use crate::evaluate::verdict::{self, TopicSupport, Verdict};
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
    /// Which topics come back. This is the fit's own verdict, unless the analysis has more trials.
    #[serde(default)]
    pub topics: Vec<TopicSupport>,
    /// How many that verdict rests on.
    #[serde(default)]
    pub trials: usize,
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
        let [judging, splitting] =
            [1, 1 + self.splits.len()].map(|ways| (self.trials * ways) as f64 / all);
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
        let resolution = study.resolution(
            self,
            tally,
            &control.part(None, judging..splitting),
            warnings,
        )?;
        let intervals = study.intervals(self, tally, &control.part(None, splitting..1.0))?;
        tally.report(warnings);
        Ok(Stability {
            resolution,
            intervals,
            topics: verdict.topics,
            trials: verdict.trials,
        })
    }
}

impl Study<'_> {
    fn resolution(
        &self,
        own: &StabilityParams,
        tally: &mut Tally,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Resolution>, FitError> {
        let mut all = Vec::new();
        for (at, &split) in own.splits.iter().enumerate().filter(|_| own.trials > 0) {
            let halves = &Halves::new(&self.corpus, self.tensor.modes(), split, own.seed);
            let obstacle = halves.obstacle(self.params.draws);
            let batch = self.batch(
                Stage::Splitting,
                if obstacle.is_some() { 0 } else { own.trials },
            );
            let control = &control.piece(Stage::Splitting, at, own.splits.len());
            let trials = tally.run(batch, control, |cut, tally, control| {
                resolution::trial(
                    halves,
                    cut,
                    &self.params.with_guide(None),
                    Some(self.fit.topic_weights()),
                    tally,
                    control,
                )
            })?;
            match Resolution::of(split, &trials.into_iter().flatten().collect::<Vec<_>>()) {
                Some(found) => all.push(found),
                None => warnings.push(WarningCode::SplitLeftOut.because(format!(
                    "the split by {} was left out, as {}",
                    named(&split),
                    obstacle.unwrap_or("no two halves could be fitted")
                ))),
            }
        }
        Ok(all)
    }
}
