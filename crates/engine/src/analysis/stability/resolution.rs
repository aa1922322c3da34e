//! The paper's topic resolution: whether two halves of the data, fitted apart, give the same
//! topics.

use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::halves::{Split, paired};
use crate::Warning;
use crate::fitted::component_name;
use crate::model::matching::cosines;
use crate::numeric::statistics::quantile;
use crate::warning::WarningCode;

/// A topic that matches its own in a replicate worse than this has not come back.
pub const RECOGNIZABLE_COSINE: f64 = 0.8;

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
    /// From each trial's [`agreement`]. `None` without any trial.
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

/// The cosine between each pair of topics of two `halves`, in the order of a `reference`.
pub(super) fn agreement(halves: &[Array2<f64>; 2], reference: Option<ArrayView2<f64>>) -> Vec<f64> {
    let [first, second] = paired(halves.each_ref().map(|topics| topics.view()), reference);
    cosines(first.view(), second.view()).diag().to_vec()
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

pub(super) fn warn_of_fragile_topics(resolution: &[Resolution], warnings: &mut Vec<Warning>) {
    let is_fragile = |topic: &usize| {
        resolution
            .iter()
            .any(|split| split.topics[*topic].median < RECOGNIZABLE_COSINE)
    };
    let topics = 0..resolution.first().map_or(0, |split| split.topics.len());
    let fragile: Vec<String> = topics
        .filter(is_fragile)
        .map(|topic| component_name(2, topic))
        .collect();
    if !fragile.is_empty() {
        let detail = format!(
            "halves of the data agree on {} with a median cosine under {RECOGNIZABLE_COSINE}: do \
             not rely on them",
            fragile.join(", ")
        );
        warnings.push(WarningCode::FragileTopics.because(detail));
    }
}
