//! `stm`: a structural topic model (Roberts, Stewart and Airoldi) on the cells, and then the steps
//! of [`hybrid`].
//!
//! The log odds of a cell's topics against the last are normal, with a full covariance, around a
//! mean plus an effect of each of its two labels. Variational EM takes each cell's posterior as
//! normal at its mode.

use ndarray::{Array1, Array2, ArrayView1, Axis, aview1};

use super::params::BaselineParams;
use super::shared::documents::{Document, Documents};
use super::shared::hybrid;
use super::shared::racing::{maximize, starting_models};
use crate::data::corpus::Corpus;
use crate::methods::context::{Context, Estimate};
use crate::methods::settings::Settings;
use crate::methods::spec::Spec;
use crate::model::tucker::clip_to_simplex;
use crate::numeric::cholesky::cholesky_solve;
use crate::numeric::dense::{dot, symmetric_eigen};
use crate::numeric::lanczos::Accuracy;
use crate::numeric::simd::{Quad, numbers};
use crate::numeric::solver::{History, Solver};
use crate::{Control, FitError, Model};

/// For each cell in one sweep. It goes on from where it was.
const MOST_NEWTON_STEPS: usize = 5;
/// A cell is near enough to its mode when a step promises fewer nats than this.
const NEGLIGIBLE_GAIN: f64 = 0.01;
/// Keeps variances positive where the labels explain everything.
const LEAST_VARIANCE: f64 = 1e-6;
const BACKFITTING_SWEEPS: usize = 3;

pub const SPEC: Spec = Spec {
    accuracy: Accuracy {
        tolerance: 1e-5,
        max_steps: 500,
    },
    starts: 1,
    ..hybrid::spec("Structural topic model")
};

pub fn estimate(
    corpus: &Corpus,
    settings: &Settings,
    own: BaselineParams,
    context: &mut Context,
) -> Result<Estimate, FitError> {
    let starts = starting_models(corpus, settings, own, context)?;
    let starts = starts
        .into_iter()
        .map(|(start, model)| (start, Structural::new(model, corpus)));
    let (fitted, refinement) = maximize(
        starts,
        &mut Documents::new(corpus, settings.draws),
        settings,
        context,
    )?;
    let mixtures = fitted.mixtures();
    let model = hybrid::complete(corpus, fitted.topics, mixtures.view(), settings, context)?;
    Ok(Estimate::refined(model, refinement, corpus))
}

pub struct Structural {
    pub topics: Array2<f64>,
    /// Cells x (K3 - 1): the mode of each cell's posterior.
    log_odds: Array2<f64>,
    mean: Array1<f64>,
    /// For modes 1 and 2, labels x (K3 - 1), and the prior variance of each column.
    pub effects: [Array2<f64>; 2],
    effect_variances: [Array1<f64>; 2],
    pub covariance: Array2<f64>,
    history: History,
}

impl Structural {
    pub fn new(start: Model, corpus: &Corpus) -> Self {
        let logs = start
            .mixtures(&corpus.cells)
            .mapv(|share| share.max(1e-3).ln());
        let free = start.ranks()[2] - 1;
        let [_, _, topics] = start.factors;
        let mut model = Self {
            topics,
            log_odds: Array2::from_shape_fn((logs.nrows(), free), |(cell, k)| {
                logs[[cell, k]] - logs[[cell, free]]
            }),
            mean: Array1::zeros(free),
            effects: [0, 1].map(|axis| Array2::zeros((corpus.shape[axis], free))),
            effect_variances: [Array1::ones(free), Array1::ones(free)],
            covariance: Array2::eye(free),
            history: History::default(),
        };
        model.fit_prevalence(corpus, &Array2::eye(free));
        model
    }

    pub fn mixtures(&self) -> Array2<f64> {
        let mut mixtures = Array2::zeros((self.log_odds.nrows(), self.topics.ncols()));
        for (mut row, log_odds) in mixtures.rows_mut().into_iter().zip(self.log_odds.rows()) {
            row.assign(&aview1(&softmax(&log_odds.to_vec())));
        }
        mixtures
    }

    fn expected(&self, corpus: &Corpus) -> Array2<f64> {
        Array2::from_shape_fn(self.log_odds.raw_dim(), |(at, k)| {
            let cell = &corpus.cells[at];
            self.mean[k] + self.effects[0][[cell.index(0), k]] + self.effects[1][[cell.index(1), k]]
        })
    }

    /// Ridge regression of the log odds on both modes, with each penalty learnt from the effects'
    /// own spread. `uncertainty` is the mean covariance of the cells' posteriors.
    fn fit_prevalence(&mut self, corpus: &Corpus, uncertainty: &Array2<f64>) {
        let mut residuals = &self.log_odds - &self.expected(corpus);
        let cells = corpus.cells.len() as f64;
        let slices = [corpus.slices(0), corpus.slices(1)];
        for (k, mut column) in residuals.columns_mut().into_iter().enumerate() {
            let mut own = column.to_vec();
            let noise = self.covariance[[k, k]];
            for axis in [0, 1].repeat(BACKFITTING_SWEEPS) {
                let shift = own.iter().sum::<f64>() / cells;
                own.iter_mut().for_each(|residual| *residual -= shift);
                self.mean[k] += shift;
                let penalty = noise / self.effect_variances[axis][k];
                let mut squares = 0.0;
                for (effect, slice) in self.effects[axis]
                    .column_mut(k)
                    .into_iter()
                    .zip(slices[axis].iter())
                {
                    let size = slice.len() as f64;
                    let sum = slice.iter().map(|&at| own[at as usize]).sum::<f64>();
                    let change = (sum + size * *effect) / (size + penalty) - *effect;
                    slice.iter().for_each(|&at| own[at as usize] -= change);
                    *effect += change;
                    squares += effect.powi(2) + noise / (size + penalty);
                }
                self.effect_variances[axis][k] =
                    squares / corpus.shape[axis] as f64 + LEAST_VARIANCE;
            }
            column.assign(&aview1(&own));
        }
        self.covariance = residuals.t().dot(&residuals) / cells + uncertainty;
        self.covariance
            .diag_mut()
            .mapv_inplace(|variance| variance + LEAST_VARIANCE);
    }
}

impl Solver<Documents<'_>> for Structural {
    fn step(&mut self, documents: &mut Documents, control: &Control) -> Result<(), FitError> {
        let corpus = documents.corpus;
        let free = self.mean.len();
        let (variances, axes) = symmetric_eigen(self.covariance.view())?;
        let variances = variances.mapv(|variance| variance.max(LEAST_VARIANCE));
        let precision: Vec<f64> = (&axes / &variances).dot(&axes.t()).into_iter().collect();
        let expected = self.expected(corpus);
        let cells = corpus.cells.len() as f64;
        let visit = |document: &mut Document, log_odds: &mut [f64], uncertainty: &mut Vec<f64>| {
            let mean = expected.row(document.position);
            Laplace {
                document,
                mean,
                precision: &precision,
            }
            .approximate(log_odds, uncertainty)
        };
        let mut modes: Vec<f64> = self.log_odds.iter().copied().collect();
        let swept = documents.sweep(
            &self.topics,
            (&mut modes, free),
            &vec![0.0; free * free],
            control,
            visit,
        )?;
        self.log_odds
            .iter_mut()
            .zip(modes)
            .for_each(|(to, from)| *to = from);
        self.history
            .record(documents.objective(swept.bound - 0.5 * cells * variances.ln().sum()))?;

        self.topics = swept.counts;
        for (mut row, _) in self
            .topics
            .rows_mut()
            .into_iter()
            .zip(&documents.occurs)
            .filter(|(_, occurs)| **occurs)
        {
            row += 1e-100;
        }
        clip_to_simplex(&mut self.topics, Axis(0));
        let mean = |(a, b): (usize, usize)| {
            swept
                .tallies
                .iter()
                .map(|sums| sums[a * free + b])
                .sum::<f64>()
                / cells
        };
        self.fit_prevalence(corpus, &Array2::from_shape_fn((free, free), mean));
        Ok(())
    }

    fn history(&self) -> &History {
        &self.history
    }
}

/// One cell's posterior over its log odds.
struct Laplace<'a, 'b> {
    document: &'a mut Document<'b>,
    mean: ArrayView1<'a, f64>,
    precision: &'a [f64],
}

impl Laplace<'_, '_> {
    /// Moves `mode` uphill and adds the covariance there to `uncertainty`. Returns the cell's part
    /// of the bound.
    fn approximate(mut self, mode: &mut [f64], uncertainty: &mut [f64]) -> Result<f64, FitError> {
        let free = mode.len();
        let mut height = self.log_density(mode);
        let mut steps = 0;
        loop {
            let mixture = softmax(mode);
            let mut gradient = vec![0.0; free + 1];
            self.document.allocate(&mixture, &mut gradient);
            let (covariance, log_determinant) = self.covariance(&mixture, &gradient)?;
            for ((slope, share), pull) in gradient.iter_mut().zip(&mixture).zip(self.pulls(mode)) {
                *slope -= self.document.length * share + pull;
            }
            let step: Vec<f64> = covariance
                .chunks(free.max(1))
                .map(|row| dot(row, &gradient))
                .collect();
            let is_worthwhile =
                steps < MOST_NEWTON_STEPS && dot(&step, &gradient) > NEGLIGIBLE_GAIN;
            let higher = (0..if is_worthwhile { 20 } else { 0 }).find_map(|halvings| {
                let next: Vec<f64> = mode
                    .iter()
                    .zip(&step)
                    .map(|(x, step)| x + step * 0.5f64.powi(halvings))
                    .collect();
                let next_height = self.log_density(&next);
                (next_height > height).then_some((next, next_height))
            });
            let Some((next, next_height)) = higher else {
                uncertainty
                    .iter_mut()
                    .zip(covariance)
                    .for_each(|(sum, entry)| *sum += entry);
                self.document.commit(&mixture);
                return Ok(height + 0.5 * log_determinant);
            };
            mode.copy_from_slice(&next);
            height = next_height;
            steps += 1;
        }
    }

    /// The prior's precision times the distance from its mean.
    fn pulls(&self, log_odds: &[f64]) -> Vec<f64> {
        let offset: Vec<f64> = log_odds
            .iter()
            .zip(self.mean)
            .map(|(x, mean)| x - mean)
            .collect();
        self.precision
            .chunks(offset.len().max(1))
            .map(|row| dot(row, &offset))
            .collect()
    }

    fn log_density(&mut self, log_odds: &[f64]) -> f64 {
        let offsets = log_odds.iter().zip(self.mean).map(|(x, mean)| x - mean);
        let penalty: f64 = offsets
            .zip(self.pulls(log_odds))
            .map(|(offset, pull)| offset * pull)
            .sum();
        self.document.log_likelihood(&softmax(log_odds)) - 0.5 * penalty
    }

    /// The inverse of the curvature, and its log determinant. Away from the mode the curvature can
    /// be indefinite; that of the allocations held fixed, which bounds it, then stands in.
    fn covariance(
        &mut self,
        mixture: &[f64],
        allocated: &[f64],
    ) -> Result<(Vec<f64>, f64), FitError> {
        let free = mixture.len() - 1;
        let width = mixture.len().div_ceil(Quad::LANES);
        let length = self.document.length;
        let mut products = vec![Quad::ZERO; mixture.len() * width];
        self.document.share_products(mixture, &mut products);
        let invert = |exactness: f64| {
            let entry = |at: usize| {
                let a = at / free;
                let b = at % free;
                let same = f64::from(a == b);
                let lost = same * allocated[a] - numbers(&products[a * width..])[b];
                // The last term outweighs the rounding error of the two before it.
                self.precision[at] + length * mixture[a] * (same - mixture[b]) - exactness * lost
                    + same * 1e-13 * length
            };
            let mut curvature: Vec<f64> = (0..free * free).map(entry).collect();
            let mut inverse: Vec<f64> = (0..free * free)
                .map(|at| f64::from(at / free == at % free))
                .collect();
            cholesky_solve(&mut curvature, free, &mut inverse)?;
            Ok((
                inverse,
                (0..free).map(|k| -2.0 * curvature[k * free + k].ln()).sum(),
            ))
        };
        invert(1.0).or_else(|_: FitError| invert(0.0))
    }
}

/// The mixture with these log odds against its last topic.
fn softmax(log_odds: &[f64]) -> Vec<f64> {
    let largest = log_odds.iter().copied().fold(0.0, f64::max);
    let mut mixture: Vec<f64> = log_odds
        .iter()
        .chain(&[0.0])
        .map(|x| (x - largest).exp())
        .collect();
    let total: f64 = mixture.iter().sum();
    mixture.iter_mut().for_each(|share| *share /= total);
    mixture
}
