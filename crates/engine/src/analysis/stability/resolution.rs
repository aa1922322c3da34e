//! The paper's topic resolution: whether two halves of the data, fitted apart, give the same
//! topics. It is a figure to look at, and gives no verdict: topics of noise score well too.

use ndarray::{Array2, ArrayView2, Axis};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::StabilityParams;
use super::study::Study;
use crate::evaluate::Split;
use crate::evaluate::halves::{Half, Halves};
use crate::evaluate::tally::Tally;
use crate::model::matching::{cheapest_pairing, cosines};
use crate::numeric::statistics::quantile;
use crate::phrase::named;
use crate::warning::WarningCode;
use crate::{Control, FitError, Stage, Warning};

/// The cosine between matched topics of two halves, over the trials.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Resolution {
    /// How the halves were made.
    pub split: Split,
    /// Of each trial's median over the topics.
    pub overall: Quartiles,
    /// In the order of the fit's topics.
    pub topics: Vec<Quartiles>,
}

/// Of some figure over the trials.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Quartiles {
    /// A quarter of the trials are below this.
    pub lower_quartile: f64,
    /// Half are below this.
    pub median: f64,
    /// Three quarters are below this.
    pub upper_quartile: f64,
}

impl Resolution {
    /// From what each [`trial`] gave. `None` without any trial.
    pub(super) fn of(split: Split, trials: &[Vec<f64>]) -> Option<Self> {
        let medians = trials.iter().map(|trial| quantile(&mut trial.clone(), 0.5));
        let of_topic = |k: usize| Quartiles::of(trials.iter().map(|trial| trial[k]).collect());
        Some(Self {
            split,
            topics: (0..trials.first()?.len()).map(of_topic).collect(),
            overall: Quartiles::of(medians.collect()),
        })
    }
}

/// What [`trial`] gave for the first cuts of a split, whose halves were fitted for another purpose.
pub(super) struct Trials {
    pub split: Split,
    pub cosines: Vec<Option<Vec<f64>>>,
}

impl Study<'_> {
    pub(super) fn resolution(
        &self,
        own: &StabilityParams,
        mut known: Option<Trials>,
        tally: &mut Tally,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Resolution>, FitError> {
        let (mut all, params) = (Vec::new(), &self.params.clone().with_guide(None));
        for (at, &split) in own.splits.iter().enumerate().filter(|_| own.trials > 0) {
            let halves = &Halves::new(&self.corpus, self.tensor.modes(), split, own.seed);
            let obstacle = halves.obstacle(self.params.draws);
            let known = known.take_if(|known| known.split == split);
            let mut trials = known.map_or_else(Vec::new, |known| known.cosines);
            let done = trials.len();
            let count = if obstacle.is_some() {
                0
            } else {
                own.trials - done
            };
            let batch = self.batch(Stage::Splitting, count);
            let control = &control.piece(Stage::Splitting, at, own.splits.len());
            trials.extend(tally.run(batch, control, |at, tally, control| {
                let cut = halves.fit_both(done + at, params, tally, control)?;
                Ok(trial(&cut, Some(self.fit.topic_weights())))
            })?);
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

/// The cosine between each pair of topics in the two halves of a cut, if both could be fitted.
/// With a `reference`, they are in the order of its topics.
pub(super) fn trial(
    cut: &[Option<Half>; 2],
    reference: Option<ArrayView2<f64>>,
) -> Option<Vec<f64>> {
    let [first, second] = cut
        .each_ref()
        .map(|half| Some(&half.as_ref()?.fit.model.factors[2]));
    let (first, second) = first.zip(second)?;
    let order =
        |by: ArrayView2<f64>, topics: &Array2<f64>| cheapest_pairing(&-cosines(by, topics.view()));
    let second = second.select(Axis(1), &order(first.view(), second));
    let alike = cosines(first.view(), second.view()).into_diag();
    Some(match reference {
        Some(reference) => alike
            .select(Axis(0), &order(reference, &(second + first)))
            .to_vec(),
        None => alike.to_vec(),
    })
}

impl Quartiles {
    fn of(mut numbers: Vec<f64>) -> Self {
        let [lower_quartile, median, upper_quartile] =
            [0.25, 0.5, 0.75].map(|share| quantile(&mut numbers, share));
        Self {
            lower_quartile,
            median,
            upper_quartile,
        }
    }
}
