//! Drawing counts from a model.

use std::sync::Arc;

use ndarray::{Array, ArrayView1, Axis, Dimension, ShapeBuilder};
use rand::distr::weighted::WeightedIndex;
use rand::{Rng, RngExt};
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{Distribution, Exp1, Gamma};

use super::families::{self, binomial};
use super::tucker::clip_to_simplex;
use crate::data::{Cell, Mode, Tensor, ValuesAre};
use crate::{Control, FitError, Model};

/// Uniform on the simplex along `axis`.
pub fn dirichlet<D: Dimension>(
    shape: impl ShapeBuilder<Dim = D>,
    axis: Axis,
    rng: &mut impl Rng,
) -> Array<f64, D> {
    let mut array = Array::from_shape_simple_fn(shape, || rng.sample(Exp1));
    clip_to_simplex(&mut array, axis);
    array
}

/// Dirichlet-multinomial cells around a model's expected frequencies.
pub struct Sampler<'a> {
    model: &'a Model,
    topics: Vec<WeightedAliasIndex<f64>>,
    /// The sum of the Dirichlet's parameters, which is infinite for multinomial cells.
    precision: f64,
    may_draw_in_bulk: bool,
    concentration: Option<f64>,
}

/// Room that one cell after another is drawn in.
#[derive(Default)]
struct Urn {
    /// Of the families.
    sizes: Vec<f64>,
    /// For each token. They are all zero between cells.
    counts: Vec<f64>,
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
            may_draw_in_bulk: false,
            concentration: None,
        })
    }

    /// The same law, far sooner. A seed then gives other counts, so simulations, whose seeds users
    /// keep, go without.
    pub fn in_bulk(self) -> Self {
        Self {
            may_draw_in_bulk: true,
            ..self
        }
    }

    /// Given any, each cell's mixture is drawn from a Dirichlet law around the model's.
    pub fn with_concentration(self, concentration: Option<f64>) -> Self {
        Self {
            concentration,
            ..self
        }
    }

    /// A tensor with these sorted `cells`, each of about its `length` in draws. Proportions are
    /// divided by that.
    pub fn tensor(
        &self,
        modes: &Arc<[Mode; 3]>,
        cells: &[Cell],
        values_are: ValuesAre,
        rng: &mut impl Rng,
        control: &Control,
    ) -> Result<Tensor, FitError> {
        let mut tensor = Tensor::empty(Arc::clone(modes), values_are);
        let urn = &mut Urn::default();
        for some in cells.chunks(1024) {
            for (cell, mut mixture) in some.iter().zip(self.model.mixtures(some).rows_mut()) {
                control.check()?;
                if let Some(concentration) = self.concentration {
                    let mut own = mixture.to_owned();
                    for weight in own.iter_mut().filter(|weight| **weight > 0.0) {
                        *weight =
                            rng.sample(Gamma::new(concentration * *weight, 1.0).map_err(unusable)?);
                    }
                    // A tiny concentration can round them all to zero.
                    if own.sum().is_normal() {
                        mixture.assign(&(&own / own.sum()));
                    }
                }
                let mixture = mixture.view();
                let draws = cell.length.round().max(1.0);
                let tokens = self.model.factors[2].nrows() as f64;
                let counts = if self.may_draw_in_bulk
                    && families::expected(self.precision, draws) < tokens
                {
                    self.family_by_family(mixture, draws, urn, rng)
                } else if draws <= tokens {
                    self.draw_by_draw(mixture, draws as usize, rng)?
                } else {
                    self.token_by_token(mixture, draws, rng)?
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

    fn fresh_token(&self, mixture: &WeightedIndex<f64>, rng: &mut impl Rng) -> u32 {
        let topic = rng.sample(mixture);
        rng.sample(&self.topics[topic]) as u32
    }

    /// Polya's urn: a draw either is fresh or repeats an earlier one.
    fn draw_by_draw(
        &self,
        mixture: ArrayView1<f64>,
        draws: usize,
        rng: &mut impl Rng,
    ) -> Result<Vec<(u32, f64)>, FitError> {
        let mixture = WeightedIndex::new(mixture).map_err(unusable)?;
        let mut drawn = Vec::with_capacity(draws);
        for earlier in 0..draws {
            let repeats = earlier > 0
                && rng.random::<f64>() * (self.precision + earlier as f64) < earlier as f64;
            let token = if repeats {
                drawn[rng.random_range(0..earlier)]
            } else {
                self.fresh_token(&mixture, rng)
            };
            drawn.push(token);
        }
        drawn.sort_unstable();
        Ok(drawn
            .chunk_by(|a, b| a == b)
            .map(|run| (run[0], run.len() as f64))
            .collect())
    }

    /// The same urn, with one token for each family.
    fn family_by_family(
        &self,
        mixture: ArrayView1<f64>,
        draws: f64,
        Urn { sizes, counts }: &mut Urn,
        rng: &mut impl Rng,
    ) -> Vec<(u32, f64)> {
        let mut ends = mixture.to_vec();
        (1..ends.len()).for_each(|topic| ends[topic] += ends[topic - 1]);
        let whole = ends.pop().unwrap_or(1.0);
        families::draw(sizes, self.precision, draws, rng);
        counts.resize(self.model.factors[2].nrows(), 0.0);
        let (mut tokens, mut distinct) = (vec![0; sizes.len()], 0);
        for size in sizes {
            let place = whole * rng.random::<f64>();
            let topic = ends.iter().filter(|&&end| end <= place).count();
            let token = self.topics[topic].sample(rng);
            tokens[distinct] = token as u32;
            distinct += usize::from(counts[token] == 0.0);
            counts[token] += *size;
        }
        tokens[..distinct].sort_unstable();
        let emptied = |&token: &u32| (token, std::mem::take(&mut counts[token as usize]));
        tokens[..distinct].iter().map(emptied).collect()
    }

    /// The same law in time that does not grow with the number of draws.
    fn token_by_token(
        &self,
        mixture: ArrayView1<f64>,
        draws: f64,
        rng: &mut impl Rng,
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

#[cfg(test)]
mod tests {
    use ndarray::{Array2, array, aview1};
    use rand::SeedableRng;
    use rand::rngs::ChaCha8Rng;

    use super::*;

    #[test]
    fn families_have_the_dirichlet_multinomial_moments() {
        let (chances, draws, dispersion) = ([0.6, 0.3, 0.1], 500.0, 0.05);
        let mut model = Model::of_frequencies(&chances, [1, 1, 3]);
        model.factors[2] = array![[0.8, 0.0, 0.4], [0.2, 0.0, 0.4], [0.0, 1.0, 0.2]];
        let sampler = Sampler::new(&model, dispersion).unwrap();
        let rng = &mut ChaCha8Rng::seed_from_u64(1);
        let urn = &mut Urn::default();
        let mut shares = Array2::<f64>::zeros((8000, 3));
        for mut cell in shares.rows_mut() {
            let mixture = aview1(&[0.5, 0.0, 0.5]);
            for (token, count) in sampler.family_by_family(mixture, draws, urn, rng) {
                cell[token as usize] = count / draws;
            }
            assert!((cell.sum() - 1.0).abs() < 1e-12);
        }
        for (own, chance) in shares.columns().into_iter().zip(chances) {
            let variance = chance * (1.0 - chance) * (1.0 + (draws - 1.0) * dispersion) / draws;
            assert!((own.mean().unwrap() - chance).abs() < 0.005);
            assert!((own.var(1.0) / variance - 1.0).abs() < 0.07);
        }
    }
}
