//! The paper's topic resolution: whether two halves of the data, fitted apart, give the same
//! topics. It is a figure to look at, and gives no verdict: topics of noise score well too.

use ndarray::{Array2, ArrayView2, Axis};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::evaluate::Split;
use crate::evaluate::halves::Halves;
use crate::evaluate::tally::Tally;
use crate::fit::checked::Checked;
use crate::model::matching::{cheapest_pairing, cosines};
use crate::numeric::statistics::quantile;
use crate::{Control, FitError, Stage};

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

/// The cosine between each pair of topics in the two halves of one `cut`, if both could be fitted.
/// With a `reference`, they are in the order of its topics.
pub(super) fn trial(
    halves: &Halves,
    cut: usize,
    params: &Checked,
    reference: Option<ArrayView2<f64>>,
    tally: &mut Tally,
    control: &Control,
) -> Result<Option<Vec<f64>>, FitError> {
    let mut topics = |side: usize| {
        let half = halves.fit(
            2 * cut + side,
            params,
            tally,
            &control.piece(Stage::Splitting, side, 2),
        )?;
        Ok::<_, FitError>(half.map(|mut half| std::mem::take(&mut half.fit.model.factors[2])))
    };
    let Some((first, second)) = topics(0)?.zip(topics(1)?) else {
        return Ok(None);
    };
    let order =
        |by: ArrayView2<f64>, topics: &Array2<f64>| cheapest_pairing(&-cosines(by, topics.view()));
    let second = second.select(Axis(1), &order(first.view(), &second));
    let alike = cosines(first.view(), second.view()).into_diag();
    Ok(Some(match reference {
        Some(reference) => alike
            .select(Axis(0), &order(reference, &(first + second)))
            .to_vec(),
        None => alike.to_vec(),
    }))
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
