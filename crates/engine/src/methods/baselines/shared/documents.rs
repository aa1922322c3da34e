//! Cells as the documents of a matrix topic model, each with a mixture of its own.

use ndarray::Array2;
use rayon::prelude::*;

use crate::data::blocks::split_mut;
use crate::data::corpus::Corpus;
use crate::data::draws::Draws;
use crate::numeric::simd::{Padded, Quad, add_scaled, dot, numbers, numbers_mut, vectorized};
use crate::{Control, FitError};

pub struct Documents<'a> {
    pub corpus: &'a Corpus<'a>,
    draws: Draws,
    pub occurs: Vec<bool>,
    total_draws: f64,
    /// The log-likelihood of the cells' own frequencies.
    saturated: f64,
}

/// One cell, against the topics of one sweep.
pub struct Document<'a> {
    /// Among the corpus's cells.
    pub position: usize,
    pub length: f64,
    tokens: &'a [u32],
    counts: Vec<f64>,
    topics: &'a Padded,
    /// Scratch space for the weights and for sums over the tokens.
    rows: [Vec<Quad>; 3],
    ratio_sums: Vec<Quad>,
}

pub struct Swept<S> {
    /// The sum of what the visits returned.
    pub bound: f64,
    /// The expected count of each token in each topic.
    pub counts: Array2<f64>,
    /// One for each block of cells.
    pub tallies: Vec<S>,
}

impl<'a> Documents<'a> {
    pub fn new(corpus: &'a Corpus<'a>, draws: Draws) -> Self {
        let mut total_draws = 0.0;
        let mut saturated = 0.0;
        for cell in corpus.cells.iter() {
            for (_, value) in corpus.entries(cell) {
                let frequency = value / cell.length;
                total_draws += draws.of(cell) * frequency;
                saturated += draws.of(cell) * frequency * frequency.max(f64::MIN_POSITIVE).ln();
            }
        }
        Self {
            corpus,
            draws,
            occurs: corpus.occurring_tokens(),
            total_draws,
            saturated,
        }
    }

    /// A bound on the log-likelihood, as a [`History`](crate::numeric::solver::History) takes it.
    pub fn objective(&self, bound: f64) -> f64 {
        (bound - self.saturated) / self.total_draws
    }

    /// Visits each cell with its `width` numbers of `states`. A visit must end in
    /// [`Document::commit`].
    pub fn sweep<S: Send + Clone + Sync>(
        &self,
        topics: &Array2<f64>,
        (states, width): (&mut [f64], usize),
        tally: &S,
        control: &Control,
        visit: impl Fn(&mut Document, &mut [f64], &mut S) -> Result<f64, FitError> + Sync,
    ) -> Result<Swept<S>, FitError> {
        let corpus = self.corpus;
        let padded = Padded::from_array(topics.view());
        let blocks = corpus.blocks(corpus.shape[2]);
        let parts = split_mut(states, &blocks, width)
            .into_par_iter()
            .zip(&blocks)
            .map(|(states, block)| {
                let mut document = Document {
                    position: 0,
                    length: 0.0,
                    tokens: &[],
                    counts: Vec::new(),
                    topics: &padded,
                    rows: std::array::from_fn(|_| vec![Quad::ZERO; padded.width()]),
                    ratio_sums: vec![Quad::ZERO; padded.quads().len()],
                };
                let mut bound = 0.0;
                let mut tally = tally.clone();
                for (at, cell) in corpus.cells[block.clone()].iter().enumerate() {
                    control.check()?;
                    let scale = self.draws.of(cell) / cell.length;
                    document.counts.clear();
                    document
                        .counts
                        .extend(corpus.values[cell.span()].iter().map(|value| value * scale));
                    document.position = block.start + at;
                    document.tokens = &corpus.tokens[cell.span()];
                    document.length = document.counts.iter().sum();
                    bound += visit(
                        &mut document,
                        &mut states[at * width..][..width],
                        &mut tally,
                    )?;
                }
                Ok((bound, document.ratio_sums, tally))
            });
        let parts: Vec<(f64, Vec<Quad>, S)> = parts.collect::<Result<_, FitError>>()?;
        let stride = padded.width() * Quad::LANES;
        let counts = Array2::from_shape_fn(topics.raw_dim(), |(token, k)| {
            topics[[token, k]]
                * parts
                    .iter()
                    .map(|(_, sums, _)| numbers(sums)[token * stride + k])
                    .sum::<f64>()
        });
        let bound = parts.iter().map(|(bound, ..)| bound).sum();
        Ok(Swept {
            bound,
            counts,
            tallies: parts.into_iter().map(|(.., tally)| tally).collect(),
        })
    }
}

/// Added to every fitted value, so that none is zero.
const TINY: f64 = 1e-250;

impl Document<'_> {
    fn set_weights(&mut self, weights: &[f64]) {
        numbers_mut(&mut self.rows[0])[..weights.len()].copy_from_slice(weights);
    }

    /// The sum of `count ln(topics[token] . weights)`.
    pub fn log_likelihood(&mut self, weights: &[f64]) -> f64 {
        self.set_weights(weights);
        let mut sum = 0.0;
        vectorized!(
            |simd| for (&token, count) in self.tokens.iter().zip(&self.counts) {
                sum +=
                    count * (dot(simd, self.topics.row(token as usize), &self.rows[0]) + TINY).ln();
            }
        );
        sum
    }

    /// Shares each count among the topics in proportion to `topics[token] * weights`, and sums the
    /// shares.
    pub fn allocate(&mut self, weights: &[f64], allocated: &mut [f64]) {
        self.set_weights(weights);
        let [own, sums, _] = &mut self.rows;
        sums.fill(Quad::ZERO);
        vectorized!(
            |simd| for (&token, count) in self.tokens.iter().zip(&self.counts) {
                let row = self.topics.row(token as usize);
                add_scaled(simd, sums, row, count / (dot(simd, row, own) + TINY));
            }
        );
        allocated
            .iter_mut()
            .zip(numbers(sums))
            .zip(weights)
            .for_each(|((to, sum), weight)| *to = sum * weight);
    }

    /// Sets `products` (K x K, rows padded) to the sum of `count s s'`, for each token's shares s.
    pub fn share_products(&mut self, weights: &[f64], products: &mut [Quad]) {
        self.set_weights(weights);
        let [own, _, shares] = &mut self.rows;
        products.fill(Quad::ZERO);
        vectorized!(
            |simd| for (&token, count) in self.tokens.iter().zip(&self.counts) {
                let row = self.topics.row(token as usize);
                let scale = (dot(simd, row, own) + TINY).recip();
                for ((share, topic), weight) in shares.iter_mut().zip(row).zip(&*own) {
                    share.store(topic.load(simd) * weight.load(simd) * scale);
                }
                for (sums, share) in products.chunks_exact_mut(own.len()).zip(numbers(shares)) {
                    add_scaled(simd, sums, shares, count * share);
                }
            }
        );
    }

    /// Adds the shares of [`Self::allocate`] to the sweep's counts.
    pub fn commit(&mut self, weights: &[f64]) {
        self.set_weights(weights);
        let own = &self.rows[0];
        vectorized!(
            |simd| for (&token, count) in self.tokens.iter().zip(&self.counts) {
                let ratio = count / (dot(simd, self.topics.row(token as usize), own) + TINY);
                add_scaled(
                    simd,
                    &mut self.ratio_sums[token as usize * own.len()..],
                    own,
                    ratio,
                );
            }
        );
    }
}
