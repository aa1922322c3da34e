//! The eigensolver's long vectors, and the few things that it does with them.
//!
//! BLAS would copy all of them to multiply them by so few, and would use one thread. Here they are
//! stored in *tiles*, each with the same stretch of every vector, so that a thread reads its memory
//! in order and finds what it has just used in the first-level cache.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f64x4};
use ndarray::{Array2, ArrayView2, s};
use rayon::prelude::*;

use super::simd::{Quad, numbers_mut, vectorized};

/// So many quads of six vectors stay in the first-level cache.
const MOST_QUADS: usize = 112;
/// Fewer products of two stretches are not worth a thread.
const LEAST_PRODUCTS: usize = 128;
/// So many vectors meet two others at a time, which keeps their eight sums in registers.
const GROUP: usize = 4;

/// Room for some vectors of one length, known by their numbers.
pub struct Basis {
    quads: Vec<Quad>,
    length: usize,
    /// The quads of one vector in a tile, and of all of them.
    stretch: usize,
    tile: usize,
}

impl Basis {
    pub fn zeros(vectors: usize, length: usize) -> Self {
        let quads = length.div_ceil(Quad::LANES).max(1);
        let tiles = quads.div_ceil(MOST_QUADS);
        let stretch = quads.div_ceil(tiles);
        Self {
            quads: vec![Quad::ZERO; tiles * vectors * stretch],
            length,
            stretch,
            tile: vectors * stretch,
        }
    }

    /// Calls `visit` with the position of each entry of some `vectors`, the vector's place among
    /// those, and the entry. A vector's entries come in order.
    #[inline(always)]
    pub fn visit(&mut self, vectors: Range<usize>, mut visit: impl FnMut(usize, usize, &mut f64)) {
        let firsts = (0..self.length).step_by(self.stretch * Quad::LANES);
        for (tile, first) in self.quads.chunks_exact_mut(self.tile).zip(firsts) {
            let stretches = tile[span(&vectors, self.stretch)].chunks_exact_mut(self.stretch);
            for (vector, stretch) in stretches.enumerate() {
                for (entry, position) in numbers_mut(stretch).iter_mut().zip(first..self.length) {
                    visit(position, vector, entry);
                }
            }
        }
    }

    /// Copies some `vectors` to the numbers from `first`.
    pub fn copy(&mut self, vectors: Range<usize>, first: usize) {
        for tile in self.quads.chunks_exact_mut(self.tile) {
            tile.copy_within(span(&vectors, self.stretch), first * self.stretch);
        }
    }

    pub fn scale(&mut self, vector: usize, factor: f64) {
        vectorized!(|simd| for tile in self.quads.chunks_exact_mut(self.tile) {
            for quad in &mut tile[vector * self.stretch..][..self.stretch] {
                quad.store(quad.load(simd) * factor);
            }
        });
    }

    /// The inner products of some `vectors`, one to a row, with some `others`.
    pub fn overlaps(&self, vectors: Range<usize>, others: Range<usize>) -> Array2<f64> {
        let mut overlaps = Array2::zeros((vectors.len(), others.len()));
        let (count, stretch) = (overlaps.len().max(1), self.stretch);
        let mut parts = vec![0.0; self.quads.len() / self.tile * count];
        let tiles = self.quads.par_chunks_exact(self.tile);
        tiles
            .zip(parts.par_chunks_exact_mut(count))
            .with_min_len(LEAST_PRODUCTS.div_ceil(count))
            .for_each(|(tile, part)| {
                let [vectors, others] = [&vectors, &others].map(|some| &tile[span(some, stretch)]);
                vectorized!(|simd| multiply(simd, vectors, others, stretch, part));
            });
        for part in parts.chunks_exact(count) {
            let terms = overlaps.iter_mut().zip(part);
            terms.for_each(|(sum, term)| *sum += term);
        }
        overlaps
    }

    /// Takes from each of some `vectors` its row of `parts` along some `earlier` ones.
    pub fn subtract(
        &mut self,
        vectors: Range<usize>,
        earlier: Range<usize>,
        parts: ArrayView2<f64>,
    ) {
        let (weights, stretch) = (-&parts, self.stretch);
        self.quads
            .par_chunks_exact_mut(self.tile)
            .with_min_len(LEAST_PRODUCTS.div_ceil(weights.len().max(1)))
            .for_each(|tile| {
                let (before, from) = tile.split_at_mut(vectors.start * stretch);
                let targets = &mut from[..vectors.len() * stretch];
                let sources = &before[span(&earlier, stretch)];
                vectorized!(|simd| add_mixtures(simd, targets, sources, stretch, weights.view()));
            });
    }

    /// Removes from some `vectors` their parts along some `earlier` ones, which are orthonormal,
    /// and returns those parts.
    pub fn project_out(&mut self, vectors: Range<usize>, earlier: Range<usize>) -> Array2<f64> {
        let parts = self.overlaps(vectors.clone(), earlier.clone());
        self.subtract(vectors, earlier, parts.view());
        parts
    }

    /// Replaces the first vectors by mixtures of the first vectors, one for each row of `weights`.
    pub fn mix(&mut self, weights: ArrayView2<f64>) {
        let ((count, sources), stretch) = (weights.dim(), self.stretch);
        self.quads
            .par_chunks_exact_mut(self.tile)
            .with_min_len(LEAST_PRODUCTS.div_ceil(weights.len().max(1)))
            .for_each_init(Vec::new, |mixed, tile| {
                mixed.clear();
                mixed.resize(count * stretch, Quad::ZERO);
                let sources = &tile[..sources * stretch];
                vectorized!(|simd| add_mixtures(simd, mixed, sources, stretch, weights));
                tile[..mixed.len()].copy_from_slice(mixed);
            });
    }
}

/// Where some `vectors` lie in a tile.
fn span(vectors: &Range<usize>, stretch: usize) -> Range<usize> {
    vectors.start * stretch..vectors.end * stretch
}

/// Sets `products` to those of each of the `vectors` in turn with all the `others`.
#[inline(always)]
fn multiply<S: Simd>(
    simd: S,
    vectors: &[Quad],
    others: &[Quad],
    stretch: usize,
    products: &mut [f64],
) {
    let (count, width) = (vectors.len() / stretch, others.len() / stretch);
    let grouped = count - count % GROUP;
    for first in (0..grouped).step_by(GROUP) {
        let (vectors, products) = (&vectors[first * stretch..], &mut products[first * width..]);
        multiply_group::<S, GROUP>(simd, vectors, others, stretch, products);
    }
    for first in grouped..count {
        let (vectors, products) = (&vectors[first * stretch..], &mut products[first * width..]);
        multiply_group::<S, 1>(simd, vectors, others, stretch, products);
    }
}

#[inline(always)]
fn multiply_group<S: Simd, const N: usize>(
    simd: S,
    vectors: &[Quad],
    others: &[Quad],
    stretch: usize,
    products: &mut [f64],
) {
    let width = others.len() / stretch;
    let vectors: [&[Quad]; N] = std::array::from_fn(|k| &vectors[k * stretch..][..stretch]);
    for left in (0..width).step_by(2) {
        // An odd one out is paired with itself.
        let right = (left + 1).min(width - 1);
        let [a, b] = [
            &others[left * stretch..][..stretch],
            &others[right * stretch..][..stretch],
        ];
        let mut sums = [[f64x4::splat(simd, 0.0); 2]; N];
        for at in 0..stretch {
            let (a, b) = (a[at].load(simd), b[at].load(simd));
            for (sums, vector) in sums.iter_mut().zip(vectors) {
                let x = vector[at].load(simd);
                *sums = [x.mul_add(a, sums[0]), x.mul_add(b, sums[1])];
            }
        }
        for (k, sums) in sums.into_iter().enumerate() {
            products[k * width + left] = sums[0].reduce_sum();
            products[k * width + right] = sums[1].reduce_sum();
        }
    }
}

/// Adds to each of the `targets` the `sources`, times its row of `weights`.
#[inline(always)]
fn add_mixtures<S: Simd>(
    simd: S,
    targets: &mut [Quad],
    sources: &[Quad],
    stretch: usize,
    weights: ArrayView2<f64>,
) {
    let grouped = weights.nrows() - weights.nrows() % GROUP;
    for first in (0..grouped).step_by(GROUP) {
        let (targets, weights) = (
            &mut targets[first * stretch..],
            weights.slice(s![first.., ..]),
        );
        add_to_group::<S, GROUP>(simd, targets, sources, stretch, weights);
    }
    for first in grouped..weights.nrows() {
        let (targets, weights) = (
            &mut targets[first * stretch..],
            weights.slice(s![first.., ..]),
        );
        add_to_group::<S, 1>(simd, targets, sources, stretch, weights);
    }
}

#[inline(always)]
fn add_to_group<S: Simd, const N: usize>(
    simd: S,
    targets: &mut [Quad],
    sources: &[Quad],
    stretch: usize,
    weights: ArrayView2<f64>,
) {
    let targets = &mut targets[..N * stretch];
    for (pair, left) in sources.chunks(2 * stretch).zip((0..).step_by(2)) {
        // An odd one out is paired with itself, at no weight.
        let [a, b] = [&pair[..stretch], &pair[pair.len() - stretch..][..stretch]];
        let weights: [[f64; 2]; N] = std::array::from_fn(|k| {
            [
                weights[[k, left]],
                weights.get([k, left + 1]).copied().unwrap_or(0.0),
            ]
        });
        for at in 0..stretch {
            let (a, b) = (a[at].load(simd), b[at].load(simd));
            for (k, weights) in weights.iter().enumerate() {
                let target = &mut targets[k * stretch + at];
                target.store(b.mul_add(weights[1], a.mul_add(weights[0], target.load(simd))));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::simd::portably;
    use crate::testing::{largest_gap, random_matrix};

    fn basis_of(rows: &Array2<f64>) -> Basis {
        let mut basis = Basis::zeros(rows.nrows(), rows.ncols());
        basis.visit(0..rows.nrows(), |at, row, entry| *entry = rows[[row, at]]);
        basis
    }

    fn rows_of(basis: &mut Basis, vectors: Range<usize>) -> Array2<f64> {
        let mut rows = Array2::zeros((vectors.len(), basis.length));
        basis.visit(vectors, |at, row, entry| rows[[row, at]] = *entry);
        rows
    }

    #[test]
    fn it_matches_the_matrix_products_at_every_remainder() {
        let check = || {
            for (count, known, length) in
                [(1, 0, 5), (1, 1, 1), (4, 6, 451), (3, 9, 4098), (9, 3, 448)]
            {
                let rows = random_matrix(known + count, length, 1) / (length as f64).sqrt();
                let (earlier, later) = (rows.slice(s![..known, ..]), rows.slice(s![known.., ..]));
                let mut basis = basis_of(&rows);
                let parts = basis.project_out(known..known + count, 0..known);
                assert!(largest_gap(&parts, &later.dot(&earlier.t())) < 1e-12);
                let left = rows_of(&mut basis, known..known + count);
                assert!(largest_gap(&left, &(&later - parts.dot(&earlier))) < 1e-12);

                let weights = random_matrix(count, known + count, 2);
                let mut basis = basis_of(&rows);
                basis.mix(weights.view());
                assert!(largest_gap(&rows_of(&mut basis, 0..count), &weights.dot(&rows)) < 1e-12);
            }
        };
        check();
        portably(check);
    }
}
