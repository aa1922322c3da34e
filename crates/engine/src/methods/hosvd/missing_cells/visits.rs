//! The observed cells, label by label, and the Gram matrix that the alternation starts from.

use std::ops::Range;

use fearless_simd::f64x4;
use fearless_simd::prelude::*;
use rayon::prelude::*;

use crate::data::blocks::{balanced, block_count};
use crate::data::corpus::Corpus;
use crate::numeric::lanczos::Operator;
use crate::numeric::simd::{Padded, Quad, add_scaled, numbers, vectorized};

/// A cell, as one of its two labels sees it.
#[derive(Clone, Copy)]
pub struct Visit {
    /// Among the cells of the corpus.
    pub position: u32,
    /// Its label in the other mode.
    pub other: u32,
    pub weight: f64,
}

/// Those of each label of mode `axis + 1`.
pub fn visits(corpus: &Corpus, weights: &[f64], axis: usize) -> Vec<Vec<Visit>> {
    let visit = |&position: &u32| Visit {
        position,
        other: corpus.cells[position as usize].at[1 - axis],
        weight: weights[position as usize],
    };
    let slices = corpus.slices(axis);
    slices
        .iter()
        .map(|slice| slice.iter().map(visit).collect())
        .collect()
}

/// One mode's Gram matrix of the projected cells. They are centred within each label of the other
/// mode, so that a missing one counts as average.
pub struct CentredGram<'a> {
    size: usize,
    topics: usize,
    /// Of the other mode's labels.
    slices: &'a [Vec<Visit>],
    blocks: Vec<Block>,
}

struct Block {
    slices: Range<usize>,
    /// The centred and weighted projections, visit by visit.
    rows: Vec<f64>,
    sum: Vec<Quad>,
}

impl<'a> CentredGram<'a> {
    /// For a mode of this `size`, given the visits of the other.
    pub fn new(size: usize, slices: &'a [Vec<Visit>], projected: &Padded) -> Self {
        let topics = projected.columns();
        let block = |own: Range<usize>| {
            let visits: usize = slices[own.clone()].iter().map(Vec::len).sum();
            let mut rows = Vec::with_capacity(visits * topics);
            let mut mean = vec![Quad::ZERO; projected.width()];
            vectorized!(|simd| for slice in &slices[own.clone()] {
                let total: f64 = slice.iter().map(|visit| visit.weight).sum();
                let shares = slice
                    .iter()
                    .map(|visit| (visit.position as usize, visit.weight / total));
                projected.combine(simd, shares, &mut mean);
                for visit in slice {
                    let scale = visit.weight.sqrt();
                    let z = &numbers(projected.row(visit.position as usize))[..topics];
                    rows.extend(
                        z.iter()
                            .zip(numbers(&mean))
                            .map(|(z, mean)| (z - mean) * scale),
                    );
                }
            });
            Block {
                slices: own,
                rows,
                sum: vec![Quad::ZERO; size],
            }
        };
        let costs = slices.iter().map(|slice| slice.len() * topics);
        let blocks = balanced(costs.clone(), block_count(costs.sum(), size));
        Self {
            size,
            topics,
            slices,
            blocks: blocks.into_par_iter().map(block).collect(),
        }
    }
}

impl Operator for CentredGram<'_> {
    fn size(&self) -> usize {
        self.size
    }

    // out = sum over slices S (labels x topics) of S (S' x)
    fn apply(&mut self, x: &[Quad], out: &mut [Quad]) {
        self.blocks
            .par_iter_mut()
            .for_each(|Block { slices, rows, sum }| {
                sum.fill(Quad::ZERO);
                let mut by_topic = vec![Quad::ZERO; self.topics];
                let mut rows = rows.chunks_exact(self.topics);
                vectorized!(|simd| for slice in &self.slices[slices.clone()] {
                    by_topic.fill(Quad::ZERO);
                    for (visit, row) in slice.iter().zip(rows.clone()) {
                        let x = x[visit.other as usize].load(simd);
                        for (total, &z) in by_topic.iter_mut().zip(row) {
                            total.add_scaled(simd, x, z);
                        }
                    }
                    for (visit, row) in slice.iter().zip(&mut rows) {
                        let mut product = f64x4::splat(simd, 0.0);
                        for (total, &z) in by_topic.iter().zip(row) {
                            product = total.load(simd).mul_add(z, product);
                        }
                        sum[visit.other as usize].add_scaled(simd, product, 1.0);
                    }
                });
            });
        out.fill(Quad::ZERO);
        vectorized!(|simd| for block in &self.blocks {
            add_scaled(simd, out, &block.sum, 1.0);
        });
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, Array2, Array3, Axis};

    use super::*;
    use crate::numeric::dense::unfold;
    use crate::testing::{largest_gap, random_matrix, random_tensor};

    #[test]
    fn the_centred_gram_matches_the_dense_one() {
        let tensor = random_tensor([300, 40, 4], 0.3, 1);
        let corpus = Corpus::of(&tensor);
        assert!(!corpus.is_complete());
        let z = random_matrix(corpus.cells.len(), 5, 2);
        let weights: Vec<f64> = (random_matrix(z.nrows(), 1, 3) + 0.5).into_iter().collect();
        for axis in 0..2 {
            let slices = visits(&corpus, &weights, 1 - axis);
            let mut dense = Array3::zeros((corpus.shape[axis], slices.len(), 5));
            for (slice, mut target) in slices.iter().zip(dense.axis_iter_mut(Axis(1))) {
                let at: Vec<usize> = slice.iter().map(|visit| visit.position as usize).collect();
                let own: Array1<f64> = at.iter().map(|&at| weights[at]).collect();
                let mean = own.dot(&z.select(Axis(0), &at)) / own.sum();
                for at in at {
                    let row = (&z.row(at) - &mean) * weights[at].sqrt();
                    target.row_mut(corpus.cells[at].index(axis)).assign(&row);
                }
            }
            let dense = unfold(dense.view(), 0);
            let x = random_matrix(dense.nrows(), 4, 4);
            let mut out = Padded::zeros(x.nrows(), 4);
            CentredGram::new(x.nrows(), &slices, &Padded::from_array(z.view()))
                .apply(Padded::from_array(x.view()).quads(), out.quads_mut());
            let expected: Array2<f64> = dense.dot(&dense.t().dot(&x));
            assert!(largest_gap(&out.to_array(), &expected) < 1e-9);
        }
    }
}
