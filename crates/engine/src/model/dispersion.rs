//! Overdispersion: how much less a deep sample says than its depth suggests.
//!
//! Under a Dirichlet-multinomial with correlation rho, a cell of m draws has `E |y - d|^2 = (1 -
//! |d|^2) (1 / m + (1 - 1 / m) rho)`, as if it had `m / (1 + (m - 1) rho)` draws.

use rayon::prelude::*;

use super::tucker::{CELLS_AT_A_TIME, Mixer};
use crate::Model;
use crate::data::Cell;
use crate::data::corpus::Corpus;
use crate::data::draws::{Draws, effective_draws};
use crate::numeric::simd::{Padded, dot, vectorized};

pub struct Dispersion<'a> {
    corpus: &'a Corpus<'a>,
    lengths: Vec<f64>,
    to_frequency: Vec<f64>,
    /// `|y|^2` for each cell.
    squares: Vec<f64>,
}

impl<'a> Dispersion<'a> {
    pub fn new(corpus: &'a Corpus<'a>, draws: Draws) -> Self {
        let length = |cell: &Cell| {
            if cell.span().is_empty() {
                0.0
            } else {
                draws.of(cell)
            }
        };
        Self {
            corpus,
            lengths: corpus.cells.iter().map(length).collect(),
            to_frequency: corpus.reciprocal_lengths(),
            squares: corpus.squared_frequencies(),
        }
    }

    /// What each cell is worth.
    pub fn draws(&self, dispersion: f64) -> Vec<f64> {
        self.lengths
            .iter()
            .map(|&length| effective_draws(length, dispersion))
            .collect()
    }

    /// Around one distribution for all cells: an upper bound, since all structure counts as noise.
    pub fn around(&self, frequencies: &[f64]) -> f64 {
        self.of(&Model::of_frequencies(frequencies, self.corpus.shape))
    }

    /// The moment estimate from a model's residuals, or 0 if they are within chance of multinomial.
    pub fn of(&self, model: &Model) -> f64 {
        let mut excess = 0.0;
        let mut scale = 0.0;
        let mut chance_variance = 0.0;
        for ([residual, spread], &length) in self
            .residuals(model)
            .into_iter()
            .zip(&self.lengths)
            .filter(|(_, length)| **length > 1.0)
        {
            excess += residual - spread / length;
            scale += spread * (1.0 - 1.0 / length);
            // An upper bound on the variance of a multinomial cell's squared residual.
            chance_variance += 2.0 * (1.0 - spread) / (length * length);
        }
        if excess > 3.0 * chance_variance.sqrt() && scale > 0.0 {
            (excess / scale).min(1.0)
        } else {
            0.0
        }
    }

    /// `|y - d|^2` and `1 - |d|^2` for each cell.
    fn residuals(&self, model: &Model) -> Vec<[f64; 2]> {
        let a3 = &model.factors[2];
        let projected = self
            .corpus
            .project(&self.to_frequency, &Padded::from_array(a3.view()));
        let overlaps = Padded::from_array(a3.t().dot(a3).view());
        let mut residuals = vec![[0.0; 2]; self.squares.len()];
        residuals
            .par_chunks_mut(CELLS_AT_A_TIME)
            .enumerate()
            .for_each(|(chunk, residuals)| {
                let mut mixer = Mixer::new(model);
                vectorized!(|simd| for (residual, at) in
                    residuals.iter_mut().zip(chunk * CELLS_AT_A_TIME..)
                {
                    let cell = &self.corpus.cells[at];
                    let w = mixer.mixture(simd, cell.index(0), cell.index(1));
                    let fitted_square = overlaps.quadratic_form(simd, w);
                    *residual = [
                        self.squares[at] - 2.0 * dot(simd, projected.row(at), w) + fitted_square,
                        1.0 - fitted_square,
                    ];
                });
            });
        residuals
    }
}
