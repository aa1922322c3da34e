//! Drawing counts from a model.

use std::sync::Arc;

use ndarray::{Array, ArrayView1, Axis, Dimension, ShapeBuilder};
use rand::RngExt;
use rand::distr::weighted::WeightedIndex;
use rand::rngs::ChaCha8Rng;
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{Binomial, Exp1, Gamma};

use crate::model::clip_to_simplex;
use crate::tensor::{Cell, Mode, Tensor, ValuesAre};
use crate::{Control, FitError, Model};

/// Uniform on the simplex along `axis`.
pub fn dirichlet<D: Dimension>(
    shape: impl ShapeBuilder<Dim = D>,
    axis: Axis,
    rng: &mut ChaCha8Rng,
) -> Array<f64, D> {
    let mut array = Array::from_shape_simple_fn(shape, || rng.sample(Exp1));
    clip_to_simplex(&mut array, axis);
    array
}

pub fn binomial(trials: f64, chance: f64, rng: &mut ChaCha8Rng) -> f64 {
    Binomial::new(trials as u64, chance.clamp(0.0, 1.0)).map_or(0.0, |law| rng.sample(law) as f64)
}

/// Dirichlet-multinomial cells around a model's expected frequencies.
pub struct Sampler<'a> {
    model: &'a Model,
    topics: Vec<WeightedAliasIndex<f64>>,
    /// The sum of the Dirichlet's parameters, which is infinite for multinomial cells.
    precision: f64,
}

fn unusable(error: impl ToString) -> FitError {
    FitError::Numerical(format!("cannot draw from the model: {}", error.to_string()))
}

impl<'a> Sampler<'a> {
    pub fn new(model: &'a Model, dispersion: f64) -> Result<Self, FitError> {
        let topics = model.factors[2]
            .columns()
            .into_iter()
            .map(|topic| WeightedAliasIndex::new(topic.to_vec()));
        let topics = topics.collect::<Result<_, _>>().map_err(unusable)?;
        Ok(Self {
            model,
            topics,
            precision: (1.0 - dispersion) / dispersion,
        })
    }

    /// A tensor with these sorted `cells`, each of about its `length` in draws. Proportions are
    /// divided by that.
    pub fn tensor(
        &self,
        modes: &Arc<[Mode; 3]>,
        cells: &[Cell],
        values_are: ValuesAre,
        rng: &mut ChaCha8Rng,
        control: &Control,
    ) -> Result<Tensor, FitError> {
        let mut tensor = Tensor::empty(Arc::clone(modes), values_are);
        for some in cells.chunks(1024) {
            for (cell, mixture) in some.iter().zip(self.model.mixtures(some).rows()) {
                control.check()?;
                let draws = cell.length.round().max(1.0);
                let counts = match draws <= self.model.factors[2].nrows() as f64 {
                    true => self.draw_by_draw(mixture, draws as usize, rng)?,
                    false => self.token_by_token(mixture, draws, rng)?,
                };
                let scale = if values_are == ValuesAre::Proportions {
                    draws
                } else {
                    1.0
                };
                let entries = counts
                    .into_iter()
                    .map(|(token, count)| (token, count / scale));
                tensor.append_cell(cell.at, entries).map_err(unusable)?;
            }
        }
        Ok(tensor)
    }

    /// Polya's urn: a draw either is fresh or repeats an earlier one.
    fn draw_by_draw(
        &self,
        mixture: ArrayView1<f64>,
        draws: usize,
        rng: &mut ChaCha8Rng,
    ) -> Result<Vec<(u32, f64)>, FitError> {
        let mixture = WeightedIndex::new(mixture).map_err(unusable)?;
        let mut drawn = Vec::with_capacity(draws);
        for earlier in 0..draws {
            let repeats = earlier > 0
                && rng.random::<f64>() * (self.precision + earlier as f64) < earlier as f64;
            let token = if repeats {
                drawn[rng.random_range(0..earlier)]
            } else {
                let topic = rng.sample(&mixture);
                rng.sample(&self.topics[topic]) as u32
            };
            drawn.push(token);
        }
        drawn.sort_unstable();
        Ok(drawn
            .chunk_by(|a, b| a == b)
            .map(|run| (run[0], run.len() as f64))
            .collect())
    }

    /// The same law in time that does not grow with the number of draws.
    fn token_by_token(
        &self,
        mixture: ArrayView1<f64>,
        draws: f64,
        rng: &mut ChaCha8Rng,
    ) -> Result<Vec<(u32, f64)>, FitError> {
        let mut chances = self.model.factors[2].dot(&mixture);
        if self.precision.is_finite() {
            chances.mapv_inplace(|mean| {
                Gamma::new(mean * self.precision, 1.0).map_or(0.0, |law| rng.sample(law))
            });
        }
        let Some(last) = chances.iter().rposition(|&chance| chance > 0.0) else {
            // At a dispersion near 1, one token takes all.
            return Ok(self
                .draw_by_draw(mixture, 1, rng)?
                .into_iter()
                .map(|(token, _)| (token, draws))
                .collect());
        };
        let mut left = draws;
        let mut unseen = chances.sum();
        let mut counts = Vec::new();
        for (token, &chance) in chances
            .iter()
            .enumerate()
            .filter(|(_, chance)| **chance > 0.0)
        {
            let count = if token == last {
                left
            } else {
                binomial(left, chance / unseen.max(chance), rng)
            };
            counts.push((token as u32, count));
            left -= count;
            unseen -= chance;
        }
        Ok(counts)
    }
}
