//! Whether what sets each topic apart comes back in both halves of the data.
//!
//! Two copies of the corpus frequencies agree with each other, so a high resolution proves little.
//! Here each topic loses the nearest blend of the others, and only what is left is compared.

use ndarray::{Array1, Array2, ArrayView2, Axis, aview1};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::halves::{Halves, Split, paired};
use super::study::{Stream, Study};
use crate::data::corpus::Corpus;
use crate::data::draws::occurrence_sizes;
use crate::data::frequencies::token_weights;
use crate::evaluate::tally::Tally;
use crate::fitted::component_name;
use crate::model::matching::cosines;
use crate::model::sampling::Sampler;
use crate::numeric::statistics::quantile;
use crate::warning::WarningCode;
use crate::{Control, FitError, Model, Stage, Warning};

/// How many tensors of noise are drawn. Each is split once.
pub const NOISE_TRIALS: usize = 6;
const SWEEPS: usize = 200;

/// Whether a topic stands out from the others by more than noise would make it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct TopicSupport {
    /// Its name, such as `topic_1`.
    pub topic: String,
    /// Whether both of the next two are above `noise`, as far as they are known.
    pub supported: bool,
    /// How well halves of the cells agree on what sets it apart: the median cosine over the trials.
    /// Null where that split was not made.
    pub by_cells: Option<f64>,
    /// The same for halves of the subjects.
    pub by_subjects: Option<f64>,
    /// What 95% of such cosines stay under, in size, in data that have no topics. It is 1 if the
    /// fit as a whole is no stronger than noise.
    pub noise: f64,
}

/// Compares topics in a metric that gives rare tokens their due.
pub struct Judge {
    /// For each token, as a column.
    scale: Array2<f64>,
    /// The direction from the corpus frequencies to the token prior, as a column of length 1 or 0.
    /// A topic without data falls back on the prior in both halves alike, so that does not count.
    to_prior: Array2<f64>,
    topics: Array2<f64>,
    apart: Array2<f64>,
}

impl Judge {
    pub(super) fn new(study: &Study) -> Self {
        let frequencies = aview1(study.fit.corpus_frequencies());
        let scale = token_weights(frequencies).sqrt().insert_axis(Axis(1));
        let prior: Array1<f64> = occurrence_sizes(&study.corpus, &study.worth())
            .map(Option::unwrap_or_default)
            .collect();
        let mut to_prior = (&prior / prior.sum() - frequencies).insert_axis(Axis(1)) * &scale;
        to_prior /= to_prior.pow2().sum().sqrt().max(1e-9);
        let mut judge = Self {
            scale,
            to_prior,
            topics: Array2::zeros((0, 0)),
            apart: Array2::zeros((0, 0)),
        };
        judge.topics = &study.fit.topic_weights() * &judge.scale;
        judge.apart = judge.apart(&judge.topics);
        judge
    }

    fn apart(&self, topics: &Array2<f64>) -> Array2<f64> {
        let apart = what_sets_apart(topics.view());
        &apart - self.to_prior.dot(&self.to_prior.t().dot(&apart))
    }

    /// For each topic of the fit, the least agreement between any two of it and the `halves`.
    pub fn agreement(&self, halves: &[Array2<f64>; 2]) -> Vec<f64> {
        let [first, second] = self.apart_in(halves);
        let pairs = [
            [&first, &second],
            [&first, &self.apart],
            [&second, &self.apart],
        ]
        .map(alike);
        (0..first.ncols())
            .map(|k| pairs.iter().map(|pair| pair[k]).fold(1.0, f64::min))
            .collect()
    }

    fn apart_in(&self, halves: &[Array2<f64>; 2]) -> [Array2<f64>; 2] {
        let scaled = halves.each_ref().map(|topics| topics * &self.scale);
        paired(
            scaled.each_ref().map(|topics| topics.view()),
            Some(self.topics.view()),
        )
        .map(|topics| self.apart(&topics))
    }
}

/// The cosine of each column with its partner.
fn alike([first, second]: [&Array2<f64>; 2]) -> Array1<f64> {
    cosines(first.view(), second.view()).into_diag()
}

/// Each of two or more `topics`, less the nearest blend of the others.
fn what_sets_apart(topics: ArrayView2<f64>) -> Array2<f64> {
    let overlaps = topics.t().dot(&topics);
    let mut contrasts = Array2::<f64>::eye(topics.ncols());
    for (own, mut contrast) in contrasts.columns_mut().into_iter().enumerate() {
        contrast -= &nearest_blend(&overlaps, own);
    }
    let mut apart = topics.dot(&contrasts);
    // Of a copy, only rounding error is left.
    for (k, mut column) in apart.columns_mut().into_iter().enumerate() {
        if column.dot(&column) < 1e-14 * overlaps[[k, k]] {
            column.fill(0.0);
        }
    }
    apart
}

/// Weights on all the topics but `own`. Each step moves weight from the worst one in use to the
/// best.
fn nearest_blend(overlaps: &Array2<f64>, own: usize) -> Array1<f64> {
    let others = || (0..overlaps.nrows()).filter(|&k| k != own);
    let mut blend =
        Array1::from_shape_fn(overlaps.nrows(), |k| f64::from(k != own)) / others().count() as f64;
    let mut slopes = overlaps.dot(&blend) - overlaps.column(own);
    for _ in 0..SWEEPS * blend.len() {
        let by_slope = |a: &usize, b: &usize| slopes[*a].total_cmp(&slopes[*b]);
        let worst = others().filter(|&k| blend[k] > 0.0).max_by(by_slope);
        let Some((from, to)) = worst.zip(others().min_by(by_slope)) else {
            break;
        };
        let curvature = overlaps[[from, from]] + overlaps[[to, to]] - 2.0 * overlaps[[from, to]];
        let gain = slopes[from] - slopes[to];
        if gain <= 1e-14 * overlaps[[own, own]] {
            break;
        }
        let step = (gain / curvature.max(f64::MIN_POSITIVE)).min(blend[from]);
        blend[from] -= step;
        blend[to] += step;
        slopes.scaled_add(step, &(&overlaps.column(to) - &overlaps.column(from)));
    }
    blend
}

impl Study<'_> {
    /// `trials` has the [`Judge::agreement`] of each trial, by cells and by subjects. There is
    /// nothing to say without any.
    pub(super) fn support(
        &self,
        judge: &Judge,
        trials: [Vec<Vec<f64>>; 2],
        seed: u64,
        control: &Control,
    ) -> Result<Vec<TopicSupport>, FitError> {
        if trials.iter().all(Vec::is_empty) {
            return Ok(Vec::new());
        }
        // Halves of noise that is not Dirichlet can agree on its strongest direction.
        let noise = if self.is_noise {
            1.0
        } else {
            self.noise_level(judge, seed, control)?
        };
        let of_topic = |k: usize| {
            let medians = trials.each_ref().map(|trials| {
                let mut own: Vec<f64> = trials.iter().map(|trial| trial[k]).collect();
                (!own.is_empty()).then(|| quantile(&mut own, 0.5))
            });
            TopicSupport {
                topic: component_name(2, k),
                supported: medians.iter().flatten().all(|&median| median > noise),
                by_cells: medians[0],
                by_subjects: medians[1],
                noise,
            }
        };
        Ok((0..self.fit.ranks()[2]).map(of_topic).collect())
    }

    /// From tensors with the same cells and dispersion, all drawn from one distribution.
    fn noise_level(&self, judge: &Judge, seed: u64, control: &Control) -> Result<f64, FitError> {
        let flat = Model::of_frequencies(self.fit.corpus_frequencies(), self.corpus.shape);
        let sampler = Sampler::new(&flat, self.dispersion)?.in_bulk();
        let batch = self.batch(Stage::Splitting, NOISE_TRIALS);
        let trials = batch.run(control, |trial, control| {
            let rng = &mut Stream::Noise.rng(seed, trial);
            let tensor = &self.draw(&sampler, rng, control)?;
            let halves = Halves {
                tensor,
                corpus: &Corpus::of(tensor),
                ..self.halves()
            };
            // Fits to noise warn, as they should.
            let both = halves.fit(Split::Cells, rng, &mut Tally::default(), control)?;
            // Either sign is as likely, so both count.
            Ok(both.map(|topics| alike(judge.apart_in(&topics).each_ref()).abs()))
        })?;
        let mut found: Vec<f64> = trials.into_iter().flatten().flatten().collect();
        Ok(if found.is_empty() {
            1.0
        } else {
            quantile(&mut found, 0.95)
        })
    }
}

pub(super) fn warn_of_unsupported(topics: &[TopicSupport], warnings: &mut Vec<Warning>) {
    let names = |is_of_few: bool| {
        let failed = topics.iter().filter(|one| !one.supported);
        let own =
            failed.filter(|one| one.by_cells.is_some_and(|cosine| cosine > one.noise) == is_of_few);
        own.map(|one| &one.topic[..]).collect::<Vec<_>>().join(", ")
    };
    for (names, reason) in [
        (
            names(false),
            "no more than it does for noise: do not interpret them, and lower the third rank",
        ),
        (
            names(true),
            "in halves of the cells but not of the subjects: they may rest on a few subjects",
        ),
    ] {
        if !names.is_empty() {
            let detail = format!("what sets {names} apart comes back {reason}");
            warnings.push(WarningCode::UnsupportedTopics.because(detail));
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::testing::largest_gap;

    #[test]
    fn a_corner_keeps_its_distance_from_the_rest_and_a_blend_keeps_nothing() {
        let topics = array![
            [1.0, 0.0, 0.0, 0.5],
            [0.0, 1.0, 0.0, 0.5],
            [0.0, 0.0, 1.0, 0.0]
        ];
        let expected = array![
            [0.5, -0.5, -0.5, 0.0],
            [-0.5, 0.5, -0.5, 0.0],
            [0.0, 0.0, 1.0, 0.0]
        ];
        assert!(largest_gap(&what_sets_apart(topics.view()), &expected) < 1e-6);
    }
}
