//! One pass over the nonzeros for the divergence of a Tucker model and all four of its gradients.
//!
//! With y a cell's frequencies, d its fitted ones and m its weight, the divergence is the sum of
//! `m y ln(y / d)`. The gradients are those of the log-likelihood, the sum of `m y ln d`.
//!
//! Where cells have [mixtures of their own](OwnMixtures), d comes from a weighted geometric mean of
//! that and the Tucker model's.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x4, f32x8, f32x16};
use rayon::prelude::*;

use crate::data::Cell;
use crate::data::blocks::split_mut;
use crate::data::corpus::Corpus;
use crate::numeric::cache::{NEAR_BYTES, prefetch};
use crate::numeric::row::{Row, Vector};
use crate::numeric::simd::vectorized;
use crate::numeric::single::{CacheLine, PaddedF32, WIDTHS, raised, weighted_log_sum};

/// Smaller weights would bring subnormal numbers, which are slow, and change nothing.
const NEGLIGIBLE: f64 = 1e-15;
/// How many ratios are gathered before their logarithms are taken together.
const RUN: usize = 2048;
/// Of the widest row.
const MOST_LINES: usize = WIDTHS[WIDTHS.len() - 1] / CacheLine::LANES;

/// A model in the kernel's layout.
#[derive(Clone)]
pub struct Factors {
    pub ranks: [usize; 3],
    /// A1 and A2, row by row.
    pub groups: [Vec<f32>; 2],
    /// One row for each pair of groups.
    pub core: PaddedF32,
    pub a3: PaddedF32,
    pub own: Option<OwnMixtures>,
}

/// How each cell's counts are shared among the topics.
#[derive(Clone)]
pub struct OwnMixtures {
    /// One row for each cell, on any scale.
    pub shares: PaddedF32,
    /// One row: what each topic's weight is multiplied by, as it has been in the core.
    pub scales: PaddedF32,
}

/// What a pass is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    Gradients,
    /// Alone, it takes half the time. The gradients are then all zero.
    Divergence,
}

pub struct GradientPass<'a> {
    corpus: &'a Corpus<'a>,
    weights: Vec<f32>,
    /// For each cell, the exponent of its own mixture. The Tucker model's has the rest of 1.
    independence: Vec<f32>,
    /// Each cell's expected counts in the topics, as shares, from the last run with own mixtures.
    shared_out: PaddedF32,
    blocks: Vec<Block>,
}

/// One thread's cells, and their share of the gradients.
struct Block {
    cells: Range<usize>,
    /// `m y` for each of their nonzeros.
    counts: Vec<f32>,
    ratios: Vec<f32>,
    /// The labels of mode 1 that the cells have, and so the rows of `sums.groups[0]`.
    subjects: Range<usize>,
    sums: Factors,
    /// The core mixed by one row of A1, and the gradient for that.
    slices: [PaddedF32; 2],
    /// The expected counts in each topic that the core does not get, as own mixtures have them.
    own_totals: PaddedF32,
}

/// What a block reads of its pass.
#[derive(Clone, Copy)]
struct Cells<'a> {
    corpus: &'a Corpus<'a>,
    weights: &'a [f32],
    independence: &'a [f32],
}

impl<'a> GradientPass<'a> {
    /// Call [`Self::set_weights`] next.
    pub fn new(corpus: &'a Corpus<'a>, ranks: [usize; 3]) -> Self {
        let [k1, k2, k3] = ranks;
        let [_, n2, tokens] = corpus.shape;
        let block = |cells: Range<usize>| {
            let subjects =
                corpus.cells[cells.start].index(0)..corpus.cells[cells.end - 1].index(0) + 1;
            let sizes = corpus.cells[cells.clone()]
                .iter()
                .map(|cell| cell.span().len());
            let groups = [vec![0.0; subjects.len() * k1], vec![0.0; n2 * k2]];
            Block {
                counts: vec![0.0; sizes.clone().sum()],
                ratios: vec![0.0; RUN + sizes.max().unwrap_or(0)],
                sums: Factors {
                    ranks,
                    groups,
                    core: PaddedF32::zeros(k1 * k2, k3),
                    a3: PaddedF32::zeros(tokens, k3),
                    own: None,
                },
                own_totals: PaddedF32::zeros(1, k3),
                slices: [PaddedF32::zeros(k2, k3), PaddedF32::zeros(k2, k3)],
                cells,
                subjects,
            }
        };
        Self {
            corpus,
            weights: Vec::new(),
            independence: Vec::new(),
            shared_out: PaddedF32::zeros(0, k3),
            blocks: corpus
                .blocks(4 * (tokens + n2))
                .into_par_iter()
                .map(block)
                .collect(),
        }
    }

    /// One for each cell, and about 1 on average.
    pub fn set_weights(&mut self, weights: &[f64]) {
        let narrow = |weight: f64| {
            if weight < NEGLIGIBLE {
                0.0
            } else {
                weight as f32
            }
        };
        self.weights = weights.iter().map(|&weight| narrow(weight)).collect();
        self.blocks.par_iter_mut().for_each(|block| {
            let mut counts = &mut block.counts[..];
            for (cell, weight) in self.corpus.cells[block.cells.clone()]
                .iter()
                .zip(&weights[block.cells.clone()])
            {
                let scale = weight / cell.length;
                let values = &self.corpus.values[cell.span()];
                let own = counts.split_off_mut(..values.len()).unwrap_or_default();
                own.iter_mut()
                    .zip(values)
                    .for_each(|(count, value)| *count = narrow(value * scale));
            }
        });
    }

    /// One for each cell, from 0 to 1. A run with own mixtures needs them.
    pub fn set_independence(&mut self, exponents: impl Iterator<Item = f64>) {
        self.independence = exponents.map(|exponent| exponent as f32).collect();
        let topics = self.blocks[0].sums.ranks[2];
        self.shared_out = PaddedF32::zeros(self.independence.len(), topics);
    }

    /// Returns the divergence. Blocks are skipped once `is_cancelled`, and the outcome is then
    /// void.
    pub fn run(
        &mut self,
        model: &Factors,
        wanted: Wanted,
        is_cancelled: &(dyn Fn() -> bool + Sync),
    ) -> f64 {
        let cells = Cells {
            corpus: self.corpus,
            weights: &self.weights,
            independence: &self.independence,
        };
        let width = usize::from(model.own.is_some()) * self.shared_out.width();
        let ranges: Vec<_> = self.blocks.iter().map(|one| one.cells.clone()).collect();
        let shared_out = split_mut(self.shared_out.numbers_mut(), &ranges, width);
        // A row takes so many vectors, and perhaps a tail of four, out of its padded width.
        macro_rules! run {
            ($block:ident, $out:ident, $count:literal x $vector:ident, $has_tail:literal, $width:literal) => {
                vectorized!(
                    |simd| $block.run::<_, $vector<_>, $count, $has_tail, $width>(
                        simd, cells, model, wanted, $out
                    )
                )
            };
        }
        let run_block = |(block, out): (&mut Block, &mut [f32])| match model.ranks[2] {
            _ if is_cancelled() => 0.0,
            ..=4 => run!(block, out, 1 x f32x4, false, 4),
            5..=8 => run!(block, out, 1 x f32x8, false, 8),
            9..=12 => run!(block, out, 1 x f32x8, true, 16),
            13..=16 => run!(block, out, 1 x f32x16, false, 16),
            17..=20 => run!(block, out, 1 x f32x16, true, 32),
            21..=24 => run!(block, out, 3 x f32x8, false, 32),
            25..=32 => run!(block, out, 2 x f32x16, false, 32),
            33..=64 => run!(block, out, 4 x f32x16, false, 64),
            65..=128 => run!(block, out, 8 x f32x16, false, 128),
            _ => run!(block, out, 13 x f32x16, false, 208),
        };
        self.blocks
            .par_iter_mut()
            .zip(shared_out)
            .map(run_block)
            .collect::<Vec<f64>>()
            .iter()
            .sum()
    }

    /// The gradients for A1, A2 and the core from the last run, row by row without padding.
    pub fn small_gradients(&self, [a1, a2, core]: &mut [Vec<f32>; 3]) {
        let add = |sums: &mut [f32], terms: &[f32]| {
            sums.iter_mut()
                .zip(terms)
                .for_each(|(sum, term)| *sum += term)
        };
        [&mut *a1, a2, core]
            .into_iter()
            .for_each(|sums| sums.fill(0.0));
        for Block { subjects, sums, .. } in &self.blocks {
            add(&mut a1[subjects.start * sums.ranks[0]..], &sums.groups[0]);
            add(a2, &sums.groups[1]);
            core.chunks_exact_mut(sums.ranks[2])
                .enumerate()
                .for_each(|(pair, row)| add(row, sums.core.row(pair)));
        }
    }

    /// From the last run with own mixtures: their EM update.
    pub fn shared_out(&self) -> &PaddedF32 {
        &self.shared_out
    }

    /// From the last run: the expected counts in a topic beyond those of the core.
    pub fn own_total(&self, topic: usize) -> f64 {
        let of_block = |block: &Block| f64::from(block.own_totals.row(0)[topic]);
        self.blocks.iter().map(of_block).sum()
    }

    /// The gradient for A3 from the last run is the sum of these.
    pub fn topic_gradients(&self) -> Vec<&PaddedF32> {
        self.blocks.iter().map(|block| &block.sums.a3).collect()
    }
}

impl Block {
    // For each cell, with w = sum over a, b of A1[i, a] A2[j, b] G[a, b] and q = y / (A3 w):
    //     dA3 += m q w'        dw = m A3' q
    // and dw flows back through the two mixing steps to A2, A1 and G. An own mixture p with the
    // exponent e first tilts w by (p / w)^e, and leaves a share 1 - e of the counts to flow back.
    #[inline(always)]
    fn run<S: Simd, V: Vector<S>, const N: usize, const HAS_TAIL: bool, const WIDTH: usize>(
        &mut self,
        simd: S,
        Cells {
            corpus,
            weights,
            independence,
        }: Cells,
        model: &Factors,
        wanted: Wanted,
        shared_out: &mut [f32],
    ) -> f64 {
        let [k1, k2, _] = model.ranks;
        let [a1, a2] = &model.groups;
        let core = model.core.numbers().as_chunks::<WIDTH>().0;
        let a3 = model.a3.numbers().as_chunks::<WIDTH>().0;
        let Factors {
            groups: [d_a1, d_a2],
            core: d_core,
            a3: d_a3,
            ..
        } = &mut self.sums;
        [
            &mut d_a1[..],
            d_a2,
            d_core.numbers_mut(),
            d_a3.numbers_mut(),
        ]
        .into_iter()
        .for_each(|sums| sums.fill(0.0));
        let d_core = d_core.numbers_mut().as_chunks_mut::<WIDTH>().0;
        let d_a3 = &mut d_a3.numbers_mut().as_chunks_mut::<WIDTH>().0[..a3.len()];
        let [slice, d_slice] = self
            .slices
            .each_mut()
            .map(|slice| &mut slice.numbers_mut().as_chunks_mut::<WIDTH>().0[..k2]);
        let load = Row::<S, V, N, HAS_TAIL>::load;
        let zero = Row::<S, V, N, HAS_TAIL>::zero(simd);
        let is_far = 2 * size_of_val(a3) > NEAR_BYTES;
        let shared_out = shared_out.as_chunks_mut::<WIDTH>().0;
        let mut own_totals = zero;
        let mut scratch = [CacheLine([1.0; CacheLine::LANES]); MOST_LINES];
        let scratch = &mut scratch[..WIDTH.div_ceil(CacheLine::LANES)];
        let mut divergence = 0.0;
        let mut done = 0;
        let mut pending = 0;
        let mut position = self.cells.start;

        for cells in corpus.cells[self.cells.clone()].chunk_by(|a: &Cell, b| a.at[0] == b.at[0]) {
            let subject = cells[0].index(0);
            let u = &a1[subject * k1..][..k1];
            slice.fill([0.0; WIDTH]);
            d_slice.fill([0.0; WIDTH]);
            for (rows, &share) in core.chunks_exact(k2).zip(u) {
                for (row, mixed) in rows.iter().zip(&mut *slice) {
                    load(simd, row).add_to(simd, mixed, share);
                }
            }
            for cell in cells {
                let v = &a2[cell.index(1) * k2..][..k2];
                let weight = weights[position];
                let mut w = zero;
                let mut d_w = zero;
                for (row, &share) in slice.iter().zip(v) {
                    w = w.plus(simd, load(simd, row), share * weight);
                }
                let mut tilt = zero;
                if let Some(own) = &model.own {
                    let shares = load(simd, &own.shares.numbers()[position * WIDTH..][..WIDTH]);
                    let total = shares.dot(simd, load(simd, &[1.0; WIDTH]));
                    let shares =
                        shares.times(simd, load(simd, own.scales.numbers()), weight / total);
                    shares.over(simd, w).store(cast_slice_mut(scratch));
                    for line in &mut *scratch {
                        line.store(raised(simd, line.load(simd), independence[position]));
                    }
                    tilt = load(simd, cast_slice(scratch));
                    w = w.times(simd, tilt, 1.0);
                }
                let tokens = &corpus.tokens[cell.span()];
                let own = pending..pending + tokens.len();
                let ratios = &mut self.ratios[own.clone()];
                // In two loops, so that the second never waits for a division. While one computes,
                // it fetches the rows that the other will want next.
                let counts = &self.counts[done..][own];
                divide(simd, w, a3, tokens, counts, ratios, |token| {
                    if is_far {
                        prefetch(d_a3, token)
                    }
                });
                let following = &corpus.tokens[cell.span().end..];
                let tokens = if wanted == Wanted::Gradients {
                    tokens
                } else {
                    &[]
                };
                for (at, (&token, &ratio)) in tokens.iter().zip(&*ratios).enumerate() {
                    if is_far && let Some(&next) = following.get(at) {
                        prefetch(a3, next as usize);
                    }
                    d_w = d_w.plus(simd, load(simd, &a3[token as usize]), ratio);
                    w.add_to(simd, &mut d_a3[token as usize], ratio);
                }
                if model.own.is_some() {
                    let exponent = independence[position];
                    let shares = w.times(simd, d_w, weight.max(NEGLIGIBLE as f32).recip());
                    shares.store(&mut shared_out[position - self.cells.start]);
                    own_totals = own_totals.plus(simd, shares, exponent * weight);
                    d_w = d_w.times(simd, tilt, 1.0 - exponent);
                }
                let d_v = &mut d_a2[cell.index(1) * k2..][..k2];
                for (((row, d_row), &share), d_share) in
                    slice.iter().zip(&mut *d_slice).zip(v).zip(d_v)
                {
                    *d_share += weight * d_w.dot(simd, load(simd, row));
                    d_w.add_to(simd, d_row, share * weight);
                }
                position += 1;
                pending += cell.span().len();
                if pending >= RUN || position == self.cells.end {
                    divergence += weighted_log_sum(
                        simd,
                        &self.counts[done..][..pending],
                        &self.ratios[..pending],
                    );
                    done += pending;
                    pending = 0;
                }
            }
            let d_u = &mut d_a1[(subject - self.subjects.start) * k1..][..k1];
            for (((rows, d_rows), &share), d_share) in core
                .chunks_exact(k2)
                .zip(d_core.chunks_exact_mut(k2))
                .zip(u)
                .zip(d_u)
            {
                for ((row, d_row), d_mixed) in rows.iter().zip(d_rows).zip(&*d_slice) {
                    *d_share += load(simd, d_mixed).dot(simd, load(simd, row));
                    load(simd, d_mixed).add_to(simd, d_row, share);
                }
            }
        }
        own_totals.store(self.own_totals.numbers_mut());
        divergence
    }
}

/// Sets `ratios` to a cell's `counts` over those that its mixture `w` expects. `on_token` is for
/// hints, and is not called for the smallest cells.
#[inline(always)]
fn divide<S: Simd, V: Vector<S>, const N: usize, const HAS_TAIL: bool, const WIDTH: usize>(
    simd: S,
    w: Row<S, V, N, HAS_TAIL>,
    a3: &[[f32; WIDTH]],
    tokens: &[u32],
    counts: &[f32],
    ratios: &mut [f32],
    on_token: impl Fn(usize),
) {
    let load = Row::<S, V, N, HAS_TAIL>::load;
    let Some(last) = tokens.len().checked_sub(4) else {
        for ((&token, count), ratio) in tokens.iter().zip(counts).zip(ratios) {
            *ratio = count / w.dot(simd, load(simd, &a3[token as usize]));
        }
        return;
    };
    // The last four may overlap those before.
    for first in (0..tokens.len()).step_by(4) {
        let four = first.min(last)..first.min(last) + 4;
        let mut topics = [w; 4];
        for (row, &token) in topics.iter_mut().zip(&tokens[four.clone()]) {
            *row = load(simd, &a3[token as usize]);
            on_token(token as usize);
        }
        let counts = f32x4::from_slice(simd, &counts[four.clone()]);
        (counts / w.dots(simd, topics)).store_slice(&mut ratios[four]);
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, Array3, ArrayView2, Axis};

    use super::*;
    use crate::numeric::dense::{tucker_product, unfold};
    use crate::numeric::simd::portably;
    use crate::testing::{dense_frequencies, largest_gap, random_matrix, random_tensor};

    /// The largest relative difference from the plain dense expressions.
    fn gap_to_dense(shape: [usize; 3], ranks: [usize; 3], density: f64) -> f64 {
        let tensor = random_tensor(shape, density, 3);
        let [k1, k2, k3] = ranks;
        let a = [0, 1, 2].map(|axis| random_matrix(shape[axis], ranks[axis], axis as u64));
        let pairs = random_matrix(k1 * k2, k3, 9);
        let core = pairs.clone().into_shape_with_order(ranks).unwrap();
        let corpus = Corpus::of(&tensor);
        let m = random_matrix(shape[0], shape[1], 4) + 0.5;
        let narrow = |matrix: &Array2<f64>| matrix.iter().map(|&x| x as f32).collect::<Vec<f32>>();
        let model = Factors {
            ranks,
            groups: [narrow(&a[0]), narrow(&a[1])],
            core: PaddedF32::from_array(pairs.view()),
            a3: PaddedF32::from_array(a[2].view()),
            own: None,
        };
        let mut pass = GradientPass::new(&corpus, ranks);
        pass.set_weights(
            &corpus
                .cells
                .iter()
                .map(|cell| m[[cell.index(0), cell.index(1)]])
                .collect::<Vec<_>>(),
        );
        pass.run(&model, Wanted::Gradients, &|| false);
        let divergence = pass.run(&model, Wanted::Divergence, &|| false);
        assert_eq!(pass.run(&model, Wanted::Gradients, &|| false), divergence);
        let mut small = [shape[0] * k1, shape[1] * k2, k1 * k2 * k3].map(|size| vec![0.0; size]);
        pass.small_gradients(&mut small);

        let y = dense_frequencies(&tensor);
        let d = tucker_product(core.view(), a.each_ref().map(|a| a.view()));
        let counts = &y * &m.insert_axis(Axis(2));
        let q: Array3<f64> = &counts / &d;
        let eyes = shape.map(Array2::<f64>::eye);
        let factor_gradient = |axis: usize| {
            let sides: [ArrayView2<f64>; 3] = [0, 1, 2].map(|at| {
                if at == axis {
                    eyes[at].view()
                } else {
                    a[at].t()
                }
            });
            unfold(tucker_product(q.view(), sides).view(), axis).dot(&unfold(core.view(), axis).t())
        };
        let gap = |ours: Vec<f64>, plain: Vec<f64>| {
            largest_gap(&ndarray::aview1(&ours), &ndarray::aview1(&plain))
                / plain.iter().fold(0.0, |a: f64, b| a.max(b.abs()))
        };
        let wide = |numbers: &[f32]| numbers.iter().map(|&x| f64::from(x)).collect();
        let d_a3 = pass
            .topic_gradients()
            .iter()
            .fold(Array2::zeros((shape[2], k3)), |sum, part| {
                sum + part.to_array()
            });
        [
            gap(
                vec![divergence],
                vec![(&counts * &(y.mapv(|y| y.max(1e-300)) / &d).ln()).sum()],
            ),
            gap(
                wide(&small[0]),
                factor_gradient(0).iter().copied().collect(),
            ),
            gap(
                wide(&small[1]),
                factor_gradient(1).iter().copied().collect(),
            ),
            gap(
                wide(&small[2]),
                tucker_product(q.view(), a.each_ref().map(|a| a.t()))
                    .iter()
                    .copied()
                    .collect(),
            ),
            gap(
                d_a3.iter().copied().collect(),
                factor_gradient(2).iter().copied().collect(),
            ),
        ]
        .into_iter()
        .fold(0.0, f64::max)
    }

    #[test]
    fn gradients_match_the_dense_expressions_at_every_width() {
        for topics in [
            1, 4, 5, 8, 9, 12, 13, 16, 17, 20, 21, 24, 25, 32, 33, 64, 65, 128, 129, 200,
        ] {
            assert!(
                gap_to_dense([7, 5, 11], [3, 2, topics], 0.15) < 1e-5,
                "{topics}"
            );
            assert!(
                portably(|| gap_to_dense([7, 5, 11], [1, 3, topics], 0.15)) < 1e-5,
                "{topics}"
            );
        }
    }

    #[test]
    fn gradients_match_where_blocks_split_a_subject() {
        assert!(gap_to_dense([3, 700, 90], [2, 3, 6], 0.6) < 1e-5);
    }
}
