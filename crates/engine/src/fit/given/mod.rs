//! Topics that come from outside a fit: from an earlier one, from a table, or as a few seeds.
//!
//! `matching` carries the topics over to a study's tokens, by what their labels say. `ids` makes
//! sure that numbered tokens are the same on both sides.

mod ids;
pub(crate) mod matching;
mod seeds;

use std::sync::Arc;

use ndarray::{Array2, Array3, ArrayView2, Axis};
pub use seeds::Seeds;
use serde::{Deserialize, Serialize};

use crate::model::tucker::clip_to_simplex;
use crate::phrase::{counted, quoted};
use crate::{FitError, Labels, Mode, Ranks};

pub(crate) const FIELD: &str = "topics_from";

/// Of its levels and its keys.
const BYTES_A_TOKEN: usize = 800;

/// About what a guide over so many `tokens` adds to a fit of so many `topics`.
pub(crate) fn bytes_of_guide(tokens: usize, topics: f64) -> f64 {
    tokens as f64 * (BYTES_A_TOKEN as f64 + 64.0 * topics)
}

/// Topics to score a study against, to start from, or to compare with.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GivenTopics {
    pub(crate) tokens: Labels,
    /// Tokens x topics. Each column sums to 1.
    pub(crate) weights: Array2<f64>,
    /// For those of a fit.
    pub(crate) earlier: Option<Earlier>,
}

/// The rest of the fit that some topics are from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Earlier {
    pub ranks: Ranks,
    /// For each axis of modes 1 and 2: its labels, and a row of memberships for each.
    pub groups: Vec<(Mode, Array2<f64>)>,
    pub core: Array3<f64>,
    /// Of the topics.
    pub shares: Vec<f64>,
}

impl GivenTopics {
    /// From `weights` on any scale, with a row for each of the `tokens` and a column for each topic.
    pub fn new<T: AsRef<str>>(
        tokens: impl IntoIterator<Item = T>,
        mut weights: Array2<f64>,
    ) -> Result<Self, FitError> {
        let tokens: Labels = tokens.into_iter().collect();
        let totals = weights.sum_axis(Axis(0));
        let is_bad = |(_, weight): &(_, &f64)| !(weight.is_finite() && **weight >= 0.0);
        let reason = if weights.is_empty() || tokens.len() != weights.nrows() {
            format!(
                "there are {} and {} of weights: give a row for each token, and a column for each topic",
                counted(tokens.len(), "token"),
                counted(weights.nrows(), "row")
            )
        } else if let Some(((token, k), weight)) = weights.indexed_iter().find(is_bad) {
            format!(
                "topic {} gives {} the weight {weight}: give probabilities or counts, and not their logarithms",
                k + 1,
                quoted(&tokens[token])
            )
        } else if let Some(k) = totals.iter().position(|total| !total.is_normal()) {
            format!(
                "the weights of topic {} sum to {}: leave it out",
                k + 1,
                totals[k]
            )
        } else {
            clip_to_simplex(&mut weights, Axis(0));
            return Ok(Self {
                tokens,
                weights,
                earlier: None,
            });
        };
        Err(FitError::parameter(FIELD, reason))
    }

    /// Tokens x topics. Each column sums to 1.
    pub fn weights(&self) -> ArrayView2<'_, f64> {
        self.weights.view()
    }

    /// About what it takes to carry it over to so many `tokens`, for work with so many `topics`.
    pub(crate) fn bytes_to_match(&self, tokens: usize, topics: f64) -> f64 {
        (4 * self.bytes() + BYTES_A_TOKEN * self.tokens.len()) as f64
            + bytes_of_guide(tokens, topics)
    }

    /// About what it takes in memory.
    pub fn bytes(&self) -> usize {
        let groups = self.earlier.iter().flat_map(|earlier| &earlier.groups);
        let of_groups = groups.map(|(mode, rows)| mode.labels.bytes_in_memory() + 8 * rows.len());
        self.tokens.bytes_in_memory() + 8 * self.weights.len() + of_groups.sum::<usize>()
    }
}

/// The field `topics_from`. Only its text is stored with a result.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct TopicsFrom {
    /// The id of a fit, or the name of a file.
    pub source: String,
    /// Whoever reads the request finds them.
    #[serde(skip)]
    pub topics: Option<Arc<GivenTopics>>,
}

impl PartialEq for TopicsFrom {
    fn eq(&self, other: &Self) -> bool {
        self.source == other.source
    }
}

impl From<GivenTopics> for TopicsFrom {
    fn from(topics: GivenTopics) -> Self {
        let source = if topics.earlier.is_some() {
            "a fit"
        } else {
            "a table"
        };
        Self {
            source: source.into(),
            topics: Some(topics.into()),
        }
    }
}

impl TopicsFrom {
    pub(crate) fn found(&self) -> Result<&GivenTopics, FitError> {
        self.topics.as_deref().ok_or_else(|| {
            let reason = format!(
                "the topics of {} are not at hand: give them again",
                quoted(&self.source)
            );
            FitError::parameter(FIELD, reason)
        })
    }
}
