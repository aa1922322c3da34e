//! Topics for samples that have only a few counts for each.
//!
//! The likeliest mixture of such a sample follows its noise, and the topics then move apart until
//! each has tokens of its own. They describe new samples far better if they are drawn together
//! again, and fitted to the mixtures of variational Bayes, in which a topic needs about half a count
//! before it has any share.

use ndarray::s;
use rayon::prelude::*;

use super::ascent::Ascent;
use super::objective::Objective;
use super::starts::weighted::Weighted;
use super::structure::Parameters;
use crate::numeric::simd::vectorized;
use crate::numeric::single::PaddedF32;
use crate::{Control, FitError};

/// With more counts than this for each topic, the likeliest mixtures serve as well.
const MOST_COUNTS_A_TOPIC: f64 = 4.0;
/// Further ones gain little.
pub const STEPS: usize = 10;
/// The pseudo-count on each topic of a sample.
const PRIOR: f32 = 0.02;
const CELLS_A_TASK: usize = 256;

/// Of an average cell.
fn counts_a_topic(objective: &Objective) -> f64 {
    let lengths = objective.problem.overdispersion.draws(0.0);
    let topics = objective.structure.ranks.products()[2];
    lengths.iter().sum::<f64>() / (lengths.len() * topics) as f64
}

/// Whether the topics are to be fitted in this way.
pub fn apply(objective: &Objective) -> bool {
    let is_free = objective.worth.concentration.is_some() && !objective.holds_topics;
    is_free && counts_a_topic(objective) <= MOST_COUNTS_A_TOPIC
}

/// A `model` with own mixtures, after so many `steps` from topics that were drawn together.
pub fn refitted(
    mut model: Parameters,
    steps: usize,
    weighted: &Weighted,
    objective: &mut Objective,
    control: &Control,
) -> Result<Parameters, FitError> {
    let topics = &mut model.factors[model.ranks.topics()];
    let fixed = s![.., ..objective.coverages.len()];
    let given = topics.slice(fixed).to_owned();
    weighted.spread(topics, (1.0 + counts_a_topic(objective)).recip());
    topics.slice_mut(fixed).assign(&given);
    let lengths = objective.problem.overdispersion.draws(0.0);
    let variational =
        |shares: &PaddedF32, mixtures: &mut PaddedF32| sharpen(shares, &lengths, mixtures);
    Ascent::with_mixtures(&model, steps, variational, objective, control)
}

/// From each cell's `shares` of its counts in the topics.
fn sharpen(shares: &PaddedF32, lengths: &[f64], mixtures: &mut PaddedF32) {
    let (width, topics) = (shares.width(), shares.columns());
    let chunks = (mixtures.numbers_mut().par_chunks_mut(CELLS_A_TASK * width))
        .zip(shares.numbers().par_chunks(CELLS_A_TASK * width))
        .zip(lengths.par_chunks(CELLS_A_TASK));
    chunks.for_each(|((mixtures, shares), lengths)| {
        vectorized!(|_simd| {
            let rows = mixtures
                .chunks_exact_mut(width)
                .zip(shares.chunks_exact(width));
            for ((counts, shares), &length) in rows.zip(lengths) {
                (counts.iter_mut().zip(shares))
                    .for_each(|(count, share)| *count = length as f32 * share);
            }
            (mixtures.iter_mut()).for_each(|count| *count = exp_digamma(*count + PRIOR));
            for row in mixtures.chunks_exact_mut(width) {
                let scale = row[..topics].iter().sum::<f32>().recip();
                row.iter_mut().for_each(|share| *share *= scale);
            }
        })
    });
}

/// Roughly, and never as near to 0, so that a topic which a sample has lost can come back.
#[inline(always)]
fn exp_digamma(x: f32) -> f32 {
    (x + 0.5) * (x / (x + 0.125)).powi(8)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::special::digamma;

    #[test]
    fn the_weight_of_a_count_is_that_of_variational_bayes() {
        for x in [0.1, 0.5, 1.0, 3.0, 40.0] {
            assert!(
                (f64::from(exp_digamma(x as f32)) - digamma(x).exp()).abs() < 0.03,
                "{x}"
            );
        }
    }
}
