//! Which tokens stand for a topic, and how well they go together.

use ndarray::{Array1, Array2, ArrayView1, Axis};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::base::error::within;
use crate::data::Tensor;
use crate::{Fit, FitError};

/// Coherence is over at most this many of a topic's top tokens.
const COHERENT_TOKENS: usize = 10;

/// What a topic's tokens are ordered by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RankBy {
    /// The token's probability in the topic.
    #[default]
    Weight,
    /// That, blended with how much likelier the token is there than in the corpus.
    Relevance,
    /// The harmonic mean of its quantiles by weight and by how exclusive it is to the topic.
    Frex,
}

/// Which tokens to list for each topic. The default is the ten heaviest.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ranking {
    /// The order.
    pub by: RankBy,
    /// For relevance and FREX, from 0 to 1: how much weight counts, against being particular.
    /// Without one, it is 0.6 for relevance and 0.5 for FREX.
    pub lambda: Option<f64>,
    /// The most tokens to list.
    pub top: usize,
}

impl Ranking {
    /// With the usual lambda.
    pub fn new(by: RankBy, top: usize) -> Self {
        Self {
            by,
            lambda: None,
            top,
        }
    }

    /// The ranking's own lambda, or the usual one for its order.
    pub fn lambda(self) -> f64 {
        let usual = if self.by == RankBy::Frex { 0.5 } else { 0.6 };
        self.lambda.unwrap_or(usual)
    }

    pub(crate) fn check(self) -> Result<(), FitError> {
        within("lambda", self.lambda(), 0.0..=1.0).map(drop)
    }
}

impl Default for Ranking {
    fn default() -> Self {
        Self::new(RankBy::Weight, 10)
    }
}

/// For each topic, the indexes of its top tokens.
pub fn top_tokens(fit: &Fit, ranking: Ranking) -> Vec<Vec<usize>> {
    top_of_columns(
        &token_scores(fit, ranking.by, ranking.lambda()),
        ranking.top,
    )
}

pub(crate) fn top_of_columns(scores: &Array2<f64>, most: usize) -> Vec<Vec<usize>> {
    scores
        .columns()
        .into_iter()
        .map(|topic| highest(topic, f64::NEG_INFINITY, most))
        .collect()
}

/// The indexes of the `most` highest scores, from the highest, leaving out those at `floor` or
/// below.
pub(crate) fn highest(scores: ArrayView1<f64>, floor: f64, most: usize) -> Vec<usize> {
    let mut chosen: Vec<usize> = (0..scores.len()).filter(|&at| scores[at] > floor).collect();
    let higher_first = |a: &usize, b: &usize| scores[*b].total_cmp(&scores[*a]).then(a.cmp(b));
    if chosen.len() > most {
        chosen.select_nth_unstable_by(most, higher_first);
        chosen.truncate(most);
    }
    chosen.sort_unstable_by(higher_first);
    chosen
}

/// The indexes of the `most` largest weights, from the largest, leaving out those at zero.
pub fn heaviest(weights: ArrayView1<f64>, most: usize) -> Vec<usize> {
    highest(weights, 0.0, most)
}

/// R x K3, with minus infinity for a token that has no weight in a topic. `lambda` is how much a
/// token's weight counts, against how particular it is to the topic.
pub(crate) fn token_scores(fit: &Fit, rank_by: RankBy, lambda: f64) -> Array2<f64> {
    let topics = &fit.model.factors[2];
    let mut scores = topics.clone();
    let totals = topics.sum_axis(Axis(1));
    for (mut scores, weights) in scores.columns_mut().into_iter().zip(topics.columns()) {
        match rank_by {
            RankBy::Weight => {}
            RankBy::Relevance => {
                let shares = ndarray::aview1(&fit.record.corpus_frequencies);
                scores.assign(&(weights.ln() - shares.ln() * (1.0 - lambda)));
            }
            RankBy::Frex => {
                let [frequency, exclusivity] =
                    [weights.to_owned(), &weights / &totals].map(|x| quantile_ranks(&x, &totals));
                scores.assign(&(lambda / frequency + (1.0 - lambda) / exclusivity).recip());
            }
        }
        scores.zip_mut_with(&weights, |score, &weight| {
            *score = if weight > 0.0 && score.is_finite() {
                *score
            } else {
                f64::NEG_INFINITY
            }
        });
    }
    scores
}

/// For each token, the share of those in use whose value is no higher.
fn quantile_ranks(values: &Array1<f64>, totals: &Array1<f64>) -> Array1<f64> {
    let mut sorted: Vec<f64> = values
        .iter()
        .zip(totals)
        .filter(|(_, total)| **total > 0.0)
        .map(|(x, _)| *x)
        .collect();
    sorted.sort_unstable_by(f64::total_cmp);
    values
        .mapv(|value| sorted.partition_point(|&other| other <= value) as f64 / sorted.len() as f64)
}

/// For each list of tokens, the mean normalized pointwise mutual information of its first ten over
/// the cells: -1 if they never meet, 0 if they are independent, and 1 if they only occur together.
pub fn coherences(tensor: &Tensor, lists: &[Vec<usize>]) -> Vec<Option<f64>> {
    let mut places: Vec<Vec<(usize, usize)>> = vec![Vec::new(); tensor.shape()[2]];
    for (list, tokens) in lists.iter().enumerate() {
        tokens
            .iter()
            .take(COHERENT_TOKENS)
            .enumerate()
            .for_each(|(place, &token)| places[token].push((list, place)));
    }
    // For each list, how many cells have each subset of its tokens.
    let mut subsets = vec![[0u32; 1 << COHERENT_TOKENS]; lists.len()];
    let mut present = vec![0; lists.len()];
    for cell in &tensor.cells {
        for &(list, place) in tensor.tokens[cell.span()]
            .iter()
            .flat_map(|&token| &places[token as usize])
        {
            present[list] |= 1 << place;
        }
        subsets
            .iter_mut()
            .zip(&mut present)
            .for_each(|(cells, subset)| cells[std::mem::take(subset)] += 1);
    }
    let coherence = |(tokens, cells): (&Vec<usize>, &[u32; 1 << COHERENT_TOKENS])| {
        let chance = |wanted: usize| {
            let having = cells
                .iter()
                .enumerate()
                .filter(|(subset, _)| subset & wanted == wanted);
            having.map(|(_, &count)| f64::from(count)).sum::<f64>() / tensor.cells.len() as f64
        };
        let pairs = (0..tokens.len().min(COHERENT_TOKENS))
            .flat_map(|a| (0..a).map(move |b| (1 << a, 1 << b)));
        let information = pairs.map(|(a, b)| match chance(a | b) {
            0.0 => -1.0,
            1.0 => 0.0,
            both => (both / (chance(a) * chance(b))).ln() / -both.ln(),
        });
        information.collect::<Array1<f64>>().mean()
    };
    lists.iter().zip(&subsets).map(coherence).collect()
}
