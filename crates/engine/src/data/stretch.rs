//! The innermost loops of the Gram products: one cell against a matrix with a row for each token.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f64x4};

use super::Cell;
use crate::numeric::cache::prefetch;
use crate::numeric::simd::{Quad, vectorized};

/// So many values fill a cache line.
pub const LINE: usize = 8;

/// The nonzeros of a corpus, whose tokens have been checked once so that the loops need not.
#[derive(Clone, Copy)]
pub struct Nonzeros<'a> {
    tokens: &'a [u32],
    values: &'a [f64],
    /// No token is above it.
    highest: usize,
}

impl<'a> Nonzeros<'a> {
    pub fn new(tokens: &'a [u32], values: &'a [f64]) -> Self {
        let highest = vectorized!(|_| tokens.iter().copied().fold(0, u32::max));
        Self {
            tokens,
            values,
            highest: highest as usize,
        }
    }

    /// `next` is the position of the nonzero that will be wanted after those of the `cell`.
    #[inline(always)]
    pub fn stretch(self, cell: &Cell, next: usize) -> Stretch<'a> {
        Stretch {
            tokens: &self.tokens[cell.span()],
            values: &self.values[cell.span()],
            upcoming: (&self.tokens[next..], &self.values[next..]),
            highest: self.highest,
        }
    }
}

/// A cell's nonzeros. As they are used, as many of those that come next are fetched.
pub struct Stretch<'a> {
    tokens: &'a [u32],
    values: &'a [f64],
    upcoming: (&'a [u32], &'a [f64]),
    highest: usize,
}

#[allow(unsafe_code)]
impl Stretch<'_> {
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
        let rows = &rows[..=self.highest];
        // SAFETY: it is given only tokens, and there is a row for the highest of those.
        let row = |token: u32| unsafe { rows.get_unchecked(token as usize) };
        // Four running sums, so that no addition waits for the one before.
        let mut sums = [f64x4::splat(simd, 0.0); 4];
        for (line, (tokens, values)) in tokens.iter().zip(values).enumerate() {
            self.fetch(line);
            for k in 0..LINE {
                sums[k % 4] = row(tokens[k]).load(simd).mul_add(values[k], sums[k % 4]);
            }
        }
        self.fetch(tokens.len());
        for (&token, &value) in last_tokens.iter().zip(last_values) {
            sums[0] = row(token).load(simd).mul_add(value, sums[0]);
        }
        (sums[0] + sums[1]) + (sums[2] + sums[3])
    }

    /// Adds `value * x` to each `rows[token]`.
    #[inline(always)]
    pub fn scatter<S: Simd>(&self, simd: S, x: f64x4<S>, rows: &mut [Quad]) {
        let (tokens, last_tokens) = self.tokens.as_chunks::<LINE>();
        let (values, last_values) = self.values.as_chunks::<LINE>();
        let rows = &mut rows[..=self.highest];
        // No token is in a cell twice, so eight rows can be read before any is written. A processor
        // would otherwise hold up each read until it knows where the last write goes.
        for (line, (&tokens, values)) in tokens.iter().zip(values).enumerate() {
            self.fetch(line);
            let mut sums = [x; LINE];
            for k in 0..LINE {
                // SAFETY: there is a row for the highest token.
                let row = unsafe { rows.get_unchecked(tokens[k] as usize) };
                sums[k] = x.mul_add(values[k], row.load(simd));
            }
            for k in 0..LINE {
                // SAFETY: the same.
                unsafe { rows.get_unchecked_mut(tokens[k] as usize) }.store(sums[k]);
            }
        }
        self.fetch(tokens.len());
        for (&token, &value) in last_tokens.iter().zip(last_values) {
            rows[token as usize].add_scaled(simd, x, value);
        }
    }
}
