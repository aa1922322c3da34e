//! The innermost loops of the Gram products: one cell against a matrix with a row for each token.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f64x4};

use super::Cell;
use super::corpus::Corpus;
use crate::linalg::cache::prefetch;
use crate::linalg::simd::Quad;

/// So many values fill a cache line.
const LINE: usize = 8;

/// A cell's nonzeros. As they are used, as many of those that come next are fetched.
pub struct Stretch<'a> {
    tokens: &'a [u32],
    values: &'a [f64],
    upcoming: (&'a [u32], &'a [f64]),
}

impl<'a> Stretch<'a> {
    /// `next` is the position of the nonzero that will be wanted after these.
    #[inline(always)]
    pub fn new(corpus: &'a Corpus, cell: &Cell, next: usize) -> Self {
        Self {
            tokens: &corpus.tokens[cell.span()],
            values: &corpus.values[cell.span()],
            upcoming: (&corpus.tokens[next..], &corpus.values[next..]),
        }
    }

    #[inline(always)]
    fn fetch(&self, line: usize) {
        prefetch(self.upcoming.0, LINE * line);
        prefetch(self.upcoming.1, LINE * line);
    }

    /// The sum of `value * rows[token]`.
    #[inline(always)]
    pub fn gather<S: Simd>(&self, simd: S, rows: &[Quad]) -> f64x4<S> {
        let (tokens, last_tokens) = self.tokens.as_chunks::<LINE>();
        let (values, last_values) = self.values.as_chunks::<LINE>();
        // Four running sums, so that no addition waits for the one before.
        let mut sums = [f64x4::splat(simd, 0.0); 4];
        for (line, (tokens, values)) in tokens.iter().zip(values).enumerate() {
            self.fetch(line);
            for k in 0..LINE {
                sums[k % 4] = rows[tokens[k] as usize]
                    .load(simd)
                    .mul_add(values[k], sums[k % 4]);
            }
        }
        self.fetch(tokens.len());
        for (&token, &value) in last_tokens.iter().zip(last_values) {
            sums[0] = rows[token as usize].load(simd).mul_add(value, sums[0]);
        }
        (sums[0] + sums[1]) + (sums[2] + sums[3])
    }

    /// Adds `value * x` to each `rows[token]`.
    #[inline(always)]
    pub fn scatter<S: Simd>(&self, simd: S, x: f64x4<S>, rows: &mut [Quad]) {
        let (tokens, last_tokens) = self.tokens.as_chunks::<LINE>();
        let (values, last_values) = self.values.as_chunks::<LINE>();
        // No token is in a cell twice, so eight rows can be read before any is written. A processor
        // would otherwise hold up each read until it knows where the last write goes.
        for (line, (&tokens, values)) in tokens.iter().zip(values).enumerate() {
            self.fetch(line);
            let mut sums = [x; LINE];
            for k in 0..LINE {
                sums[k] = x.mul_add(values[k], rows[tokens[k] as usize].load(simd));
            }
            for k in 0..LINE {
                rows[tokens[k] as usize].store(sums[k]);
            }
        }
        self.fetch(tokens.len());
        for (&token, &value) in last_tokens.iter().zip(last_values) {
            rows[token as usize].add_scaled(simd, x, value);
        }
    }
}
