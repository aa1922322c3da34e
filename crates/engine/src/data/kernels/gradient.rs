//! One pass over the nonzeros for the divergence of a Tucker model and all four of its gradients.
//!
//! With y a cell's frequencies, d its fitted ones and m its weight, the divergence is the sum of
//! `m y ln(y / d)`. The gradients are those of the log-likelihood, the sum of `m y ln d`.
//!
//! Where cells have [mixtures of their own](OwnMixtures), d comes from a weighted geometric mean of
//! that and the Tucker model's.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Simd;
use rayon::prelude::*;

use super::packs::{Gradients, Packs, RUN_CELLS, Run};
use crate::data::Cell;
use crate::data::blocks::split_mut;
use crate::data::corpus::Corpus;
use crate::numeric::row::{Row, Vector, at_width};
use crate::numeric::single::{CacheLine, PaddedF32, TINY, exp, ln, narrow};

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
    pub shares: Arc<PaddedF32>,
    /// One row: what each topic's weight is multiplied by, as it has been in the core.
    pub scales: PaddedF32,
}

/// What a pass is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    Gradients,
    /// All but that for A3, which saves a third.
    AllButTopics,
    /// Alone, it takes half the time.
    Divergence,
}

pub struct GradientPass<'a> {
    corpus: &'a Corpus<'a>,
    packs: Arc<Packs>,
    weights: Vec<f32>,
    /// For each cell, the exponent of its own mixture. The Tucker model's has the rest of 1.
    independence: Vec<f32>,
    /// Each cell's expected counts in the topics, as shares, from the last run with own mixtures.
    shared_out: PaddedF32,
    blocks: Vec<Block>,
}

/// One thread's share of the gradients, and its room to work in.
struct Block {
    /// The labels of mode 1 that its cells have, and so the rows of `sums.groups[0]`.
    subjects: Range<usize>,
    sums: Factors,
    /// The expected counts in each topic that the core does not get, as own mixtures have them.
    own_totals: PaddedF32,
    /// The core mixed by one row of A1, and the gradient for that.
    slices: [PaddedF32; 2],
    /// These have a row for each cell of a run. A tilt turns an expected mixture into an own one.
    mixtures: PaddedF32,
    tilts: PaddedF32,
    weighted: PaddedF32,
    d_mixtures: PaddedF32,
}

/// What a pass knows of the cells of one run.
#[derive(Clone, Copy)]
struct Cells<'a> {
    cells: &'a [Cell],
    weights: &'a [f32],
    /// These two are empty without own mixtures.
    independence: &'a [f32],
    shares: &'a [f32],
}

impl<'a> GradientPass<'a> {
    /// The `packs` are the corpus's. Call [`Self::set_weights`] next.
    pub fn new(corpus: &'a Corpus<'a>, packs: Arc<Packs>, ranks: [usize; 3]) -> Self {
        let [k1, k2, k3] = ranks;
        let [_, n2, tokens] = corpus.shape;
        let rows = |count: usize| PaddedF32::zeros(count, k3);
        let block = |cells: Range<usize>| {
            let subjects =
                corpus.cells[cells.start].index(0)..corpus.cells[cells.end - 1].index(0) + 1;
            let of_run = || rows(cells.len().min(RUN_CELLS));
            Block {
                sums: Factors {
                    ranks,
                    groups: [vec![0.0; subjects.len() * k1], vec![0.0; n2 * k2]],
                    core: rows(k1 * k2),
                    a3: rows(tokens),
                    own: None,
                },
                subjects,
                own_totals: rows(1),
                slices: [rows(k2), rows(k2)],
                mixtures: of_run(),
                tilts: of_run(),
                weighted: of_run(),
                d_mixtures: of_run(),
            }
        };
        Self {
            corpus,
            weights: Vec::new(),
            independence: Vec::new(),
            shared_out: rows(0),
            blocks: packs.ranges().into_par_iter().map(block).collect(),
            packs,
        }
    }

    /// One for each cell, and about 1 on average.
    pub fn set_weights(&mut self, weights: &[f64]) {
        self.weights = weights.iter().copied().map(narrow).collect();
    }

    /// One for each cell, from 0 to 1. A run with own mixtures needs them.
    pub fn set_independence(&mut self, exponents: impl Iterator<Item = f64>) {
        self.independence = exponents.map(|exponent| exponent as f32).collect();
        if self.shared_out.lines.is_empty() {
            self.shared_out = PaddedF32::zeros(self.independence.len(), self.shared_out.columns());
        }
    }

    /// Returns the divergence. Blocks are skipped once `is_cancelled`, and the outcome is then
    /// void.
    pub fn run(
        &mut self,
        model: &Factors,
        wanted: Wanted,
        is_cancelled: &(dyn Fn() -> bool + Sync),
    ) -> f64 {
        let has_own = usize::from(model.own.is_some());
        let width = self.shared_out.width();
        let shares = (model.own.as_ref()).map_or(&[][..], |own| own.shares.numbers());
        let own = |cells: &Range<usize>, each: usize| {
            has_own * each * cells.start..has_own * each * cells.end
        };
        let run_block = |((block, runs), out): ((&mut Block, &Vec<Run>), &mut [f32])| {
            block.clear(wanted);
            let mut divergence = 0.0;
            for run in runs.iter().take_while(|_| !is_cancelled()) {
                let cells = Cells {
                    cells: &self.corpus.cells[run.cells.clone()],
                    weights: &self.weights[run.cells.clone()],
                    independence: &self.independence[own(&run.cells, 1)],
                    shares: &shares[own(&run.cells, width)],
                };
                let out = &mut out[has_own * width * (run.cells.start - runs[0].cells.start)..];
                divergence += at_width!(width, Block::run, (block, run, cells, model, wanted, out));
            }
            divergence
        };
        let ranges = self.packs.ranges();
        let shared_out = split_mut(self.shared_out.numbers_mut(), &ranges, has_own * width);
        let blocks = self.blocks.par_iter_mut().zip(&self.packs.blocks);
        let parts: Vec<f64> = blocks.zip(shared_out).map(run_block).collect();
        parts.iter().sum()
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

// For each cell, with w = sum over a, b of A1[i, a] A2[j, b] G[a, b] and q = y / (A3 w):
//     dA3 += m q w'        dw = m A3' q
// and dw flows back through the two mixing steps to A2, A1 and G. An own mixture p with the
// exponent e first tilts w by (p / w)^e, and leaves a share 1 - e of the counts to flow back.
//
// Each stage takes a whole run of cells, so that the processor can work on several at once.
impl Block {
    fn clear(&mut self, wanted: Wanted) {
        let Factors {
            groups, core, a3, ..
        } = &mut self.sums;
        groups.iter_mut().for_each(|sums| sums.fill(0.0));
        core.numbers_mut().fill(0.0);
        self.own_totals.numbers_mut().fill(0.0);
        if wanted == Wanted::Gradients {
            a3.numbers_mut().fill(0.0);
        }
    }

    #[inline(always)]
    fn run<S: Simd, V: Vector<S>, const N: usize, const WIDTH: usize>(
        simd: S,
        block: &mut Self,
        run: &Run,
        cells: Cells,
        model: &Factors,
        wanted: Wanted,
        shared_out: &mut [f32],
    ) -> f64 {
        block.mix::<S, V, N, WIDTH>(simd, cells, model);
        if let Some(own) = &model.own {
            block.tilt::<S, V, N, WIDTH>(simd, cells, own);
        }
        let mixtures = block.mixtures.rows::<WIDTH>();
        for (at, &weight) in cells.weights.iter().enumerate() {
            let mixture = Row::<S, V, N>::load(simd, &mixtures[at]);
            (mixture.scaled(weight)).store(&mut block.weighted.rows_mut::<WIDTH>()[at]);
        }
        block.d_mixtures.numbers_mut().fill(0.0);
        let mut divergence = 0.0;
        for tile in &run.tiles {
            let gradients = Gradients {
                weighted: block.weighted.rows(),
                of_mixtures: (wanted != Wanted::Divergence).then_some(block.d_mixtures.rows_mut()),
                of_topics: (wanted == Wanted::Gradients).then_some(block.sums.a3.rows_mut()),
            };
            let rows = [mixtures, model.a3.rows()];
            divergence += tile.divergence::<S, V, N, WIDTH>(simd, rows, cells.weights, gradients);
        }
        if wanted != Wanted::Divergence {
            block.share_out::<S, V, N, WIDTH>(simd, cells, shared_out.as_chunks_mut().0);
            block.flow_back::<S, V, N, WIDTH>(simd, cells, model);
        }
        divergence
    }

    /// Sets the mixtures to the expected ones.
    #[inline(always)]
    fn mix<S: Simd, V: Vector<S>, const N: usize, const WIDTH: usize>(
        &mut self,
        simd: S,
        Cells { cells, .. }: Cells,
        model: &Factors,
    ) {
        let k2 = model.ranks[1];
        let slice = &mut self.slices[0].rows_mut::<WIDTH>()[..k2];
        let mut mixtures = self.mixtures.rows_mut::<WIDTH>().iter_mut();
        for cells in cells.chunk_by(|a, b| a.at[0] == b.at[0]) {
            model.mix_core::<S, V, N, WIDTH>(simd, cells[0].index(0), slice);
            for (cell, mixture) in cells.iter().zip(&mut mixtures) {
                let mut w = Row::<S, V, N>::zero(simd);
                for (row, &share) in slice.iter().zip(&model.groups[1][cell.index(1) * k2..]) {
                    w = w.plus(simd, Row::load(simd, row), share);
                }
                w.store(mixture);
            }
        }
    }

    /// Turns those into own ones.
    #[inline(always)]
    fn tilt<S: Simd, V: Vector<S>, const N: usize, const WIDTH: usize>(
        &mut self,
        simd: S,
        cells: Cells,
        own: &OwnMixtures,
    ) {
        let load = Row::<S, V, N>::load;
        let scales = load(simd, own.scales.numbers());
        // That matrix is not needed yet.
        let exponents = &mut self.weighted;
        let rows = (self.tilts.rows_mut::<WIDTH>().iter_mut()).zip(exponents.rows_mut::<WIDTH>());
        let given = (cells.shares.as_chunks::<WIDTH>().0.iter()).zip(cells.independence);
        for ((tilt, exponents), (shares, &exponent)) in rows.zip(given) {
            let shares = load(simd, shares);
            let total = shares.dot(simd, Row::splat(simd, 1.0));
            shares.times(scales).scaled(total.recip()).store(tilt);
            Row::<S, V, N>::splat(simd, exponent).store(exponents);
        }
        // In short loops, of which more turns can overlap.
        let count = cells.shares.len().div_ceil(CacheLine::LANES);
        let (tilts, mixtures) = (&mut self.tilts.lines[..count], &mut self.mixtures.lines);
        for (tilt, mixture) in tilts.iter_mut().zip(&*mixtures) {
            tilt.store((tilt.load(simd) + TINY) / (mixture.load(simd) + TINY));
        }
        for (tilt, exponents) in tilts.iter_mut().zip(&exponents.lines) {
            tilt.store(ln(simd, tilt.load(simd)) * exponents.load(simd));
        }
        for (tilt, mixture) in tilts.iter_mut().zip(mixtures) {
            tilt.store(exp(simd, tilt.load(simd)));
            mixture.store(mixture.load(simd) * tilt.load(simd));
        }
    }

    /// Gives own mixtures their EM update, and leaves in `d_mixtures` the gradient for the expected
    /// ones.
    #[inline(always)]
    fn share_out<S: Simd, V: Vector<S>, const N: usize, const WIDTH: usize>(
        &mut self,
        simd: S,
        cells: Cells,
        shared_out: &mut [[f32; WIDTH]],
    ) {
        let load = Row::<S, V, N>::load;
        let (mixtures, tilts) = (self.mixtures.rows::<WIDTH>(), self.tilts.rows::<WIDTH>());
        let mut own_totals = Row::zero(simd);
        let rows = self.d_mixtures.rows_mut::<WIDTH>().iter_mut();
        for (at, (row, &weight)) in rows.zip(cells.weights).enumerate() {
            let mut d_w = load(simd, row);
            if let Some(exponent) = cells.independence.get(at) {
                let shares = d_w.times(load(simd, &mixtures[at]));
                shares.store(&mut shared_out[at]);
                own_totals = own_totals.plus(simd, shares, exponent * weight);
                d_w = d_w.times(load(simd, &tilts[at])).scaled(1.0 - exponent);
            }
            d_w.scaled(weight).store(row);
        }
        own_totals.add_to(simd, self.own_totals.numbers_mut(), 1.0);
    }

    /// Carries that gradient back to A2, A1 and the core.
    #[inline(always)]
    fn flow_back<S: Simd, V: Vector<S>, const N: usize, const WIDTH: usize>(
        &mut self,
        simd: S,
        Cells { cells, .. }: Cells,
        model: &Factors,
    ) {
        let load = Row::<S, V, N>::load;
        let [k1, k2, _] = model.ranks;
        let [a1, a2] = &model.groups;
        let [d_a1, d_a2] = &mut self.sums.groups;
        let [slice, d_slice] = &mut self.slices;
        let slice = &mut slice.rows_mut::<WIDTH>()[..k2];
        let d_slice = &mut d_slice.rows_mut::<WIDTH>()[..k2];
        let mut d_mixtures = self.d_mixtures.rows::<WIDTH>().iter();
        for cells in cells.chunk_by(|a, b| a.at[0] == b.at[0]) {
            let subject = cells[0].index(0);
            model.mix_core::<S, V, N, WIDTH>(simd, subject, slice);
            d_slice.fill([0.0; WIDTH]);
            for (cell, d_w) in cells.iter().zip(&mut d_mixtures) {
                let (d_w, first) = (load(simd, d_w), cell.index(1) * k2);
                let (v, d_v) = (&a2[first..][..k2], &mut d_a2[first..][..k2]);
                for b in 0..k2 {
                    d_v[b] += d_w.dot(simd, load(simd, &slice[b]));
                    d_w.add_to(simd, &mut d_slice[b], v[b]);
                }
            }
            let d_u = &mut d_a1[(subject - self.subjects.start) * k1..][..k1];
            let core = (model.core.rows::<WIDTH>().chunks_exact(k2))
                .zip(self.sums.core.rows_mut::<WIDTH>().chunks_exact_mut(k2));
            for (((rows, d_rows), &share), d_share) in core.zip(&a1[subject * k1..]).zip(d_u) {
                for ((row, d_row), d_mixed) in rows.iter().zip(d_rows).zip(&*d_slice) {
                    *d_share += load(simd, d_mixed).dot(simd, load(simd, row));
                    load(simd, d_mixed).add_to(simd, d_row, share);
                }
            }
        }
    }
}

impl Factors {
    /// Sets `slice` to the core mixed by one row of A1.
    #[inline(always)]
    fn mix_core<S: Simd, V: Vector<S>, const N: usize, const WIDTH: usize>(
        &self,
        simd: S,
        subject: usize,
        slice: &mut [[f32; WIDTH]],
    ) {
        let [k1, k2, _] = self.ranks;
        let (core, u) = (
            self.core.rows::<WIDTH>(),
            &self.groups[0][subject * k1..][..k1],
        );
        for (b, mixed) in slice.iter_mut().enumerate() {
            let mut sum = Row::<S, V, N>::zero(simd);
            for (a, &share) in u.iter().enumerate() {
                sum = sum.plus(simd, Row::load(simd, &core[a * k2 + b]), share);
            }
            sum.store(mixed);
        }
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
        let mut pass = GradientPass::new(&corpus, Packs::of(&corpus).into(), ranks);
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
    fn own_mixtures_are_shared_out_as_the_dense_expressions_say() {
        let tensor = random_tensor([31, 21, 13], 0.4, 5);
        let corpus = Corpus::of(&tensor);
        let cells = corpus.cells.len();
        let y = Array2::from_shape_fn((cells, 13), |(at, token)| {
            let own = corpus.entries(&corpus.cells[at]).find(|one| one.0 == token);
            own.map_or(0.0, |(_, value)| value / corpus.cells[at].length)
        });
        for topics in [3, 7, 10, 20, 40] {
            let [m, a3, p] =
                [1, 13, cells].map(|rows| random_matrix(rows, topics, rows as u64) + 0.01);
            let e = random_matrix(cells, 1, 2);
            let padded = |matrix: &Array2<f64>| PaddedF32::from_array(matrix.view());
            let model = Factors {
                ranks: [1, 1, topics],
                groups: [vec![1.0; 31], vec![1.0; 21]],
                core: padded(&m),
                a3: padded(&a3),
                own: Some(OwnMixtures {
                    shares: padded(&p).into(),
                    scales: PaddedF32::from_fn(1, topics, |_, _| 1.0),
                }),
            };
            let p = &p / &p.sum_axis(Axis(1)).insert_axis(Axis(1));
            let w = ((&p / &m).ln() * &e).exp() * &m;
            let q = &y / &w.dot(&a3.t());
            let mut pass = GradientPass::new(&corpus, Packs::of(&corpus).into(), model.ranks);
            pass.set_weights(&vec![2.0; cells]);
            pass.set_independence(e.iter().copied());
            let divergence = pass.run(&model, Wanted::AllButTopics, &|| false);
            let plain = 2.0 * (&y * &(&q + 1e-300).ln()).sum();
            assert!((divergence / plain - 1.0).abs() < 1e-5, "{topics}");
            let shares = q.dot(&a3) * &w;
            assert!(largest_gap(&pass.shared_out().to_array(), &shares) < 1e-5);
            let of_own = 2.0 * shares.column(0).dot(&e.column(0));
            assert!((pass.own_total(0) / of_own - 1.0).abs() < 1e-5);
        }
    }

    #[test]
    fn gradients_match_over_tiles_of_tokens() {
        assert!(gap_to_dense([3, 4, 2500], [2, 3, 6], 0.1) < 1e-5);
    }

    #[test]
    fn gradients_match_where_blocks_split_a_subject() {
        assert!(gap_to_dense([3, 700, 90], [2, 3, 6], 0.6) < 1e-5);
    }
}
