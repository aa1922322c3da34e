//! Taking out of a few long vectors their parts along a basis.
//!
//! BLAS would copy the basis to multiply it by so few vectors, and would use one thread.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f64x4};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};
use rayon::prelude::*;

use super::simd::vectorized;

/// So many columns of the vectors, and of four rows of the basis, stay in the first-level cache.
const COLUMNS: usize = 448;
/// Fewer stretches of those are not worth a thread.
const LEAST_STRETCHES: usize = 4;

/// Removes from each row of `vectors` its part along the orthonormal rows of `basis`, and returns
/// those parts. Each row of both must be contiguous.
pub fn project_out(mut vectors: ArrayViewMut2<f64>, basis: ArrayView2<f64>) -> Array2<f64> {
    let shape = (vectors.nrows(), basis.nrows());
    let mut stretches: Vec<Stretch> = vectors
        .axis_chunks_iter_mut(Axis(1), COLUMNS)
        .zip(basis.axis_chunks_iter(Axis(1), COLUMNS))
        .map(|(vectors, basis)| Stretch {
            vectors: vectors
                .into_outer_iter_mut()
                .filter_map(|row| row.into_slice())
                .collect(),
            basis: basis
                .into_outer_iter()
                .filter_map(|row| row.to_slice())
                .collect(),
        })
        .collect();
    let parts: Vec<Array2<f64>> = stretches
        .par_iter()
        .with_min_len(LEAST_STRETCHES)
        .map(|stretch| vectorized!(|simd| stretch.overlaps(simd)))
        .collect();
    let overlaps = parts
        .iter()
        .fold(Array2::zeros(shape), |sum, part| sum + part);
    stretches
        .par_iter_mut()
        .with_min_len(LEAST_STRETCHES)
        .for_each(|stretch| vectorized!(|simd| stretch.subtract(simd, &overlaps)));
    overlaps
}

/// Some columns of each row.
struct Stretch<'a> {
    vectors: Vec<&'a mut [f64]>,
    basis: Vec<&'a [f64]>,
}

impl Stretch<'_> {
    #[inline(always)]
    fn overlaps<S: Simd>(&self, simd: S) -> Array2<f64> {
        let mut overlaps = Array2::zeros((self.vectors.len(), self.basis.len()));
        for (group, rows) in self.basis.chunks(4).enumerate() {
            for (at, vector) in self.vectors.iter().enumerate() {
                let (quads, rest) = vector.as_chunks::<4>();
                let four = four_of(rows, quads.len());
                let mut sums = [f64x4::splat(simd, 0.0); 4];
                for (column, quad) in quads.iter().enumerate() {
                    let quad = f64x4::load_array_ref(simd, quad);
                    for k in 0..4 {
                        sums[k] =
                            f64x4::load_array_ref(simd, &four[k][column]).mul_add(quad, sums[k]);
                    }
                }
                for (k, (row, sum)) in rows.iter().zip(sums).enumerate() {
                    overlaps[[at, 4 * group + k]] =
                        sum.reduce_sum() + super::dense::dot(rest, &row[4 * quads.len()..]);
                }
            }
        }
        overlaps
    }

    #[inline(always)]
    fn subtract<S: Simd>(&mut self, simd: S, overlaps: &Array2<f64>) {
        for (group, rows) in self.basis.chunks(4).enumerate() {
            for (at, vector) in self.vectors.iter_mut().enumerate() {
                let weights = [0, 1, 2, 3]
                    .map(|k| overlaps.get([at, 4 * group + k]).map_or(0.0, |part| -part));
                let (quads, rest) = vector.as_chunks_mut::<4>();
                let four = four_of(rows, quads.len());
                for (column, quad) in quads.iter_mut().enumerate() {
                    let mut sum = f64x4::load_array_ref(simd, quad);
                    for k in 0..4 {
                        sum =
                            f64x4::load_array_ref(simd, &four[k][column]).mul_add(weights[k], sum);
                    }
                    sum.store_array(quad);
                }
                for (row, weight) in rows.iter().zip(weights) {
                    for (entry, along) in rest.iter_mut().zip(&row[4 * quads.len()..]) {
                        *entry += weight * along;
                    }
                }
            }
        }
    }
}

/// The first `quads` of one to four `rows`, with the last row repeated to make four.
#[inline(always)]
fn four_of<'a>(rows: &[&'a [f64]], quads: usize) -> [&'a [[f64; 4]]; 4] {
    let row = |k: usize| &rows[k.min(rows.len() - 1)].as_chunks().0[..quads];
    [row(0), row(1), row(2), row(3)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{largest_gap, random_matrix};

    #[test]
    fn it_matches_the_matrix_products_at_every_remainder() {
        for (count, rows, columns) in [(1, 0, 5), (1, 1, 1), (4, 6, 451), (3, 9, 4098), (5, 4, 448)]
        {
            let vectors = random_matrix(count, columns, 1);
            let basis = random_matrix(rows, columns, 2) / columns as f64;
            let mut left = vectors.clone();
            let overlaps = project_out(left.view_mut(), basis.view());
            let expected = vectors.dot(&basis.t());
            assert!(largest_gap(&overlaps, &expected) < 1e-12);
            assert!(largest_gap(&left, &(vectors - expected.dot(&basis))) < 1e-12);
        }
    }
}
