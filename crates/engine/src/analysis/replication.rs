//! Whether a fit's topics are those of another fit or of a published table, by the measure of the
//! verdicts: both must give this study's samples the same shares.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::work::{Inputs, Outline, Work};
use crate::data::corpus::Corpus;
use crate::data::lineage::Rank;
use crate::evaluate::LEAST_AGREEMENT;
use crate::evaluate::recurrence::{Compared, told_apart};
use crate::fitted::component_name;
use crate::fitted::ranking::heaviest;
use crate::{Control, FitError, GivenTopics, TopicsFrom, Warning};

const TOP_TOKENS: usize = 3;

/// What to compare a fit with.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ReplicationParams {
    /// The other topics, as a fit takes them: the id of a fit, or in a form a file.
    #[schema(value_type = String)]
    pub topics_from: TopicsFrom,
}

impl ReplicationParams {
    /// With those `other` topics.
    pub fn new(other: GivenTopics) -> Self {
        Self {
            topics_from: other.into(),
        }
    }
}

/// Which of a fit's topics the other side has too.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Replication {
    /// The rank at which the tokens were matched. Null if that was by name.
    pub matched_by: Option<Rank>,
    /// The share of the counts whose tokens the other topics have.
    pub counts_matched: f64,
    /// The share of their weight whose tokens the data have.
    pub weight_matched: f64,
    /// One for each of the fit's topics.
    pub topics: Vec<ReplicatedTopic>,
    /// The heaviest tokens of each of the other topics.
    pub other_tokens: Vec<Vec<String>>,
    /// A row for each of the fit's topics: how its shares correlate with those of each other topic.
    pub correlations: Vec<Vec<f64>>,
}

/// One of the fit's topics, and its partner.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct ReplicatedTopic {
    /// Its name, such as `topic_1`.
    pub component: String,
    /// The tokens that best tell it from the others.
    pub tokens: Vec<String>,
    /// The numbers of the other topics that make it up, from 1. There are several where the other
    /// side has it in pieces, and none if that has too few topics.
    pub partners: Vec<usize>,
    /// How the samples' shares of it correlate with their shares of those together.
    pub agreement: f64,
    /// Whether that is above 0.65.
    pub replicates: bool,
}

impl Work for ReplicationParams {
    type Output = Replication;

    fn prepare(&mut self, outline: &Outline) -> Result<f64, FitError> {
        let (own, other) = (outline.studied_fit()?, self.topics_from.found()?);
        if own.ranks[2] == 1 {
            return Err(FitError::parameter(
                "fit_id",
                "the fit has one topic, whose share never varies: give a fit with several",
            ));
        }
        let topics = own.ranks[2] + other.weights.ncols();
        Ok(other.bytes_to_match(outline.size.shape[2], topics as f64)
            + outline.size.column_bytes(8 * topics))
    }

    fn perform(
        &self,
        inputs: &Inputs,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Replication, FitError> {
        let (fit, other) = (inputs.studied.fit()?, self.topics_from.found()?);
        let (corpus, tokens) = (Corpus::of(inputs.tensor), &fit.modes()[2].labels);
        let draws = fit.params().check_on(inputs.tensor)?.draws;
        let matched = other.matched(&corpus, tokens, warnings)?;
        let compared = Compared::of(&corpus, draws);
        let is_free = fit.concentration().is_some() || fit.inheritance().is_some();
        let own = compared.shares(
            fit.topic_weights(),
            &told_apart(&fit.shares()[2], fit.ranks(), is_free),
            control,
        )?;
        let count = matched.coverages.len();
        let used = |k: usize| {
            other
                .earlier
                .as_ref()
                .is_none_or(|earlier| earlier.shares[k] > 0.0)
        };
        let placed = &matched.topics * &ndarray::aview1(&matched.coverages);
        let theirs = compared.shares(
            placed.view(),
            &(0..count).map(used).collect::<Vec<_>>(),
            control,
        )?;
        let (found, pieces) = own.found_among(&theirs);
        let leading = |weights, labels: &crate::Labels| {
            heaviest(weights, TOP_TOKENS)
                .into_iter()
                .map(|token| labels[token].to_owned())
                .collect()
        };
        let signatures = fit.signatures();
        let topic = |(k, (agreement, pieces)): (usize, (f64, Vec<usize>))| ReplicatedTopic {
            component: component_name(2, k),
            tokens: signatures[k].clone(),
            partners: pieces.iter().map(|piece| piece + 1).collect(),
            agreement,
            replicates: agreement > LEAST_AGREEMENT,
        };
        Ok(Replication {
            matched_by: matched.rank,
            counts_matched: matched.of_counts,
            weight_matched: matched.coverages.iter().sum::<f64>() / count as f64,
            topics: own
                .agreement(&found)
                .into_iter()
                .zip(pieces)
                .enumerate()
                .map(topic)
                .collect(),
            other_tokens: (0..count)
                .map(|k| leading(other.weights.column(k), &other.tokens))
                .collect(),
            correlations: own
                .correlations(&theirs)
                .outer_iter()
                .map(|row| row.to_vec())
                .collect(),
        })
    }
}
