//! What became of the topics that a fit was given.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::data::lineage::Rank;

/// What became of the topics of `topics_from`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Inheritance {
    /// The rank at which the tokens were matched. Null if that was by name.
    pub matched_by: Option<Rank>,
    /// The share of the counts whose tokens the given topics have.
    pub counts_matched: f64,
    /// Whether the groups go on from the earlier fit's, under their numbers.
    pub keeps_groups: bool,
    /// The median of the samples' scores, from 0 to 1.
    pub median_score: f64,
    /// In the fit's order.
    pub topics: Vec<InheritedTopic>,
}

/// One topic that was given.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct InheritedTopic {
    /// Its name, such as `topic_1`.
    pub component: String,
    /// The share of its weight whose tokens the data have.
    pub weight_matched: f64,
    /// Its share in the fit that it is from. Null for a table's.
    pub earlier_share: Option<f64>,
    /// Its share here.
    pub share: f64,
    /// The share of its weight that has gone to other tokens. 0 for a fixed topic.
    pub drift: f64,
    /// The token that gained most, if it moved.
    pub rose: Option<String>,
    /// The one that lost most.
    pub fell: Option<String>,
}

/// How well the topics describe one sample.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SampleScore {
    /// The share of its counts whose tokens some topic has.
    pub matched: f64,
    /// The cosine between its frequencies and those of its own mixture, from 0 to 1.
    pub score: f64,
}

impl Inheritance {
    /// The share of all the topics' weight whose tokens the data have.
    pub fn weight_matched(&self) -> f64 {
        self.topics
            .iter()
            .map(|topic| topic.weight_matched)
            .sum::<f64>()
            / self.topics.len() as f64
    }
}
