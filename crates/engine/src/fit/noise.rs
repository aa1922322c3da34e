//! Whether the topics differ by more than a fit to noise would make them.
//!
//! K topics differ along K - 1 directions among the tokens. A direction's strength is how far the
//! cells really move along it when the model says that they do. Noise has some strength too, since
//! the fit chose both the direction and the cells. With p free parameters for the cells, that is at
//! most `sqrt(p a) + sqrt(t)` on average, where a is a cell's residual variance along the direction
//! and t its total (Gordon's inequality). Both are measured, so no law of the noise is assumed.
//!
//! One direction above that is enough. The bound can miss a topic that only a few of many subjects
//! have, so a permutation test must agree that the labels are alike. Whether each topic is real
//! takes a stability analysis.

use std::ops::Range;

use ndarray::{Array1, Array2, Axis};
use rayon::prelude::*;

use super::checked::Checked;
use crate::data::Cell;
use crate::data::corpus::Corpus;
use crate::data::draws::effective_draws;
use crate::data::effects::any_is_plain;
use crate::data::frequencies::token_weights;
use crate::methods::context::Context;
use crate::model::tucker::Mixer;
use crate::numeric::dense::{mode_product, symmetric_eigen};
use crate::numeric::pool::inside;
use crate::numeric::simd::{Padded, add_scaled, dot, numbers, vectorized};
use crate::warning::WarningCode;
use crate::{Control, FitError, Method, Mode, Model};

/// A strength must pass that average by this many standard deviations.
const MARGIN: f64 = 2.0;
/// Directions under this share of the strongest are those that the ranks rule out.
const ROUNDING: f64 = 1e-10;

/// A model, and what it was fitted to.
pub struct Fitted<'a> {
    pub model: &'a Model,
    pub corpus: &'a Corpus<'a>,
    pub modes: &'a [Mode; 3],
    pub params: &'a Checked,
    /// Those that the fit came to, if it has them.
    pub dispersion: Option<f64>,
    pub smoothing: f64,
    /// The topics then rest on those, and this test is only of the groups.
    pub has_own_mixtures: bool,
}

impl Fitted<'_> {
    /// Whether it has topics that differ, but no more than topics of noise would.
    pub fn is_noise(&self, control: &Control) -> Result<bool, FitError> {
        Ok(!self.has_own_mixtures && self.has_groups_of_noise(control)?)
    }

    fn has_groups_of_noise(&self, control: &Control) -> Result<bool, FitError> {
        if self.model.ranks()[2] == 1 || !inside(|| self.has_only_weak_directions())? {
            return Ok(false);
        }
        let facets = self.params.facets(self.modes);
        let grouped = facets
            .iter()
            .zip(self.params.by_axis.iter())
            .filter(|(_, rank)| **rank > 1);
        Ok(!any_is_plain(
            self.corpus,
            grouped.map(|(facet, _)| facet),
            control,
        )?)
    }

    pub fn warn_if_noise(&self, context: &mut Context) -> Result<(), FitError> {
        if !self.has_groups_of_noise(context.control)? {
            return Ok(());
        }
        if self.has_own_mixtures {
            let ranks = self.params.by_axis;
            (0..ranks.topics()).for_each(|at| context.spare[at] = ranks[at] - 1);
            let detail = "the groups differ no more than groups fitted to noise would, so interpret the topics but not them: check that the samples have the right labels";
            context.warn(WarningCode::RankAboveData, detail);
        } else {
            let remedy = match self.params.method == Method::default() {
                true => "check that the samples have the right labels",
                false => "try the method `hosvd_em`, which finds fainter ones",
            };
            let detail = format!(
                "the topics differ no more than topics fitted to noise would, so do not interpret \
                 them or the groups: {remedy}"
            );
            let (topics, spare) = (self.params.by_axis.topics(), self.model.ranks()[2] - 1);
            context.warn_of_rank(topics, spare, WarningCode::RankAboveData, detail);
        }
        Ok(())
    }

    /// Whether its topics differ along some directions, of which none is above noise.
    fn has_only_weak_directions(&self) -> Result<bool, FitError> {
        let [k1, k2, _] = self.model.ranks();
        let directions = Directions::of(self)?;
        let free = self.free_parameters();
        // An effect of one mode alone needs only that mode's parameters.
        let of_mode = |axis: usize| {
            let own = free[axis].min(self.corpus.shape[axis]);
            own > 0 && directions.any_is_above_noise(&along_one_mode(self.model, axis), own)
        };
        let of_both = directions.any_is_above_noise(self.model, free[0] + free[1] + k1 * k2);
        Ok(!(directions.count == 0 || of_both || of_mode(0) || of_mode(1)))
    }

    /// Of the memberships of modes 1 and 2.
    fn free_parameters(&self) -> [usize; 2] {
        let curves = if self.smoothing > 0.0 {
            self.smoothing.recip() as usize
        } else {
            usize::MAX
        };
        let mut free = [0; 2];
        for (facet, rank) in self
            .params
            .facets(self.modes)
            .iter()
            .zip(self.params.by_axis.iter())
        {
            let labels = facet.mode.labels.len().min(self.corpus.shape[facet.axis]);
            let rows = if facet.is_time {
                labels.min(curves.saturating_add(2))
            } else {
                labels
            };
            free[facet.axis] += rows * (rank - 1);
        }
        free
    }
}

/// The model if all the labels of the other mode were average.
fn along_one_mode(model: &Model, axis: usize) -> Model {
    let mut alike = model.clone();
    let other = &mut alike.factors[1 - axis];
    let mean = other.sum_axis(Axis(0)) / other.nrows() as f64;
    other.assign(&mean);
    alike
}

/// The directions in which the fitted cells vary, from the strongest.
struct Directions<'a> {
    model: &'a Model,
    corpus: &'a Corpus<'a>,
    count: usize,
    /// What each cell is worth. They sum to 1.
    weights: Array1<f64>,
    /// Topics x directions: where each topic lies.
    of_topics: Array2<f64>,
    /// Cells x directions: where each cell's own frequencies lie.
    observed: Padded,
    /// Their squared length, in all directions.
    squares: Vec<f64>,
}

impl<'a> Directions<'a> {
    fn of(
        &Fitted {
            model,
            corpus,
            params,
            dispersion,
            ..
        }: &Fitted<'a>,
    ) -> Result<Self, FitError> {
        // Without a dispersion, a cell stops gaining weight at about the mean length.
        let dispersion = dispersion.unwrap_or_else(|| {
            params
                .draws
                .mean(corpus)
                .map_or(1.0, |mean| mean.max(1.0).recip())
        });
        let has_counts = |cell: &Cell| f64::from(!cell.span().is_empty());
        let mut weights: Array1<f64> = corpus
            .cells
            .iter()
            .map(|cell| has_counts(cell) * effective_draws(params.draws.of(cell), dispersion))
            .collect();
        weights /= weights.sum();

        let topics = &model.factors[2];
        let mean = model.summed_mixture(&corpus.cells, weights.iter().copied());
        let of_tokens = token_weights(topics.dot(&mean).view());
        let weighted = topics * &of_tokens.view().insert_axis(Axis(1));
        let overlaps = topics.t().dot(&weighted);

        // An orthonormal basis of the topics' span, turned to the fitted cells' principal axes.
        let (values, vectors) = symmetric_eigen(overlaps.view())?;
        let lengths = (&values.abs() + ROUNDING * values[0]).sqrt();
        let in_basis = &vectors * &lengths;
        let covariance = covariance(model, corpus, &weights, &mean);
        let (variances, axes) =
            symmetric_eigen(in_basis.t().dot(&covariance).dot(&in_basis).view())?;
        let is_real = |variance: &&f64| **variance > ROUNDING * (variances[0] + ROUNDING);
        Ok(Self {
            model,
            corpus,
            count: variances
                .iter()
                .take(topics.ncols() - 1)
                .take_while(is_real)
                .count(),
            weights,
            of_topics: in_basis.dot(&axes),
            observed: corpus.project(
                &corpus.reciprocal_lengths(),
                &Padded::from_array(weighted.dot(&(vectors / lengths).dot(&axes)).view()),
            ),
            squares: corpus.weighted_squares(|token| of_tokens[token]),
        })
    }

    /// A model with the same topics, whose mixtures are places along the directions. It has no
    /// tokens.
    fn placed(&self, model: &Model) -> Model {
        let [a1, a2, a3] = &model.factors;
        Model {
            factors: [a1.clone(), a2.clone(), Array2::zeros((0, a3.ncols()))],
            core: mode_product(model.core(), 2, self.of_topics.t()),
        }
    }

    /// Where the cells are moved by a `claim` with the same topics, which took so many `free`
    /// parameters.
    fn any_is_above_noise(&self, claim: &Model, free: usize) -> bool {
        let cells = &*self.corpus.cells;
        let models = [self.model, claim].map(|model| self.placed(model));
        let means = models[1].summed_mixture(cells, self.weights.iter().copied());
        let sums = sum_over(self.corpus, |positions| {
            let [mut fit, mut claim] = models.each_ref().map(Mixer::new);
            let mut sums = vec![[0.0; 3]; self.count];
            vectorized!(|simd| for at in positions {
                let (i, j) = (cells[at].index(0), cells[at].index(1));
                let (observed, fitted) = (self.observed.row(at), fit.mixture(simd, i, j));
                let claimed = numbers(claim.mixture(simd, i, j));
                let weight = self.weights[at];
                // From the fit, squared, in all directions.
                let distance = self.squares[at] - 2.0 * dot(simd, observed, fitted)
                    + dot(simd, fitted, fitted);
                let (observed, fitted) = (numbers(observed), numbers(fitted));
                for (k, [strength, along, total]) in sums.iter_mut().enumerate() {
                    let pull = (claimed[k] - means[k]) * weight;
                    *strength += pull * observed[k];
                    *along += (pull * (observed[k] - fitted[k])).powi(2);
                    *total += pull * pull * distance;
                }
            });
            sums.into()
        });
        sums.rows().into_iter().any(|sums| {
            let [strength, along, total] = [0, 1, 2].map(|at| sums[at]);
            strength > ((free as f64).sqrt() + MARGIN) * along.sqrt() + total.max(0.0).sqrt()
        })
    }
}

/// Of the cells' mixtures around their `mean`.
fn covariance(
    model: &Model,
    corpus: &Corpus,
    weights: &Array1<f64>,
    mean: &Array1<f64>,
) -> Array2<f64> {
    let (cells, topics) = (&*corpus.cells, mean.len());
    let mean = Padded::from_array(mean.view().insert_axis(Axis(0)));
    sum_over(corpus, |positions| {
        let mut mixer = Mixer::new(model);
        let mut centred = mean.row(0).to_vec();
        let mut sums = Padded::zeros(topics, topics);
        vectorized!(|simd| for at in positions {
            centred.copy_from_slice(mixer.mixture(simd, cells[at].index(0), cells[at].index(1)));
            add_scaled(simd, &mut centred, mean.row(0), -1.0);
            let rows = sums.quads_mut().chunks_exact_mut(mean.width());
            for (row, entry) in rows.zip(numbers(&centred)) {
                add_scaled(simd, row, &centred, entry * weights[at]);
            }
        });
        sums.to_array()
    })
}

/// Adds up, in order, what each block of the cells gives for its positions.
fn sum_over(
    corpus: &Corpus,
    of_block: impl Fn(Range<usize>) -> Array2<f64> + Send + Sync,
) -> Array2<f64> {
    let parts: Vec<Array2<f64>> = corpus.blocks(0).into_par_iter().map(of_block).collect();
    parts
        .into_iter()
        .reduce(|sum, part| sum + part)
        .unwrap_or_default()
}
