//! The model: three factors and a core.

use fearless_simd::Simd;
use ndarray::{
    Array1, Array2, Array3, ArrayRef, ArrayView1, ArrayView2, ArrayView3, Axis, Dimension, Slice,
};
use rayon::prelude::*;

use crate::data::Cell;
use crate::data::corpus::Corpus;
use crate::numeric::dense::{reorder_columns, unfold};
use crate::numeric::simd::{Padded, Quad, numbers, vectorized};

/// The first so many, which are `led`, and then the others by their decreasing `shares`.
pub(crate) fn topics_in_order(shares: &[f64], led: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..shares.len()).collect();
    order[led..].sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
    order
}

/// The expected frequencies `D = G . (A1, A2, A3)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub(crate) factors: [Array2<f64>; 3],
    pub(crate) core: Array3<f64>,
}

impl Model {
    /// With one distribution for all the cells of a tensor of this `shape`.
    pub(crate) fn of_frequencies(frequencies: &[f64], shape: [usize; 3]) -> Self {
        let [a1, a2] = [0, 1].map(|axis| Array2::ones((shape[axis], 1)));
        let a3 = Array2::from_shape_fn((frequencies.len(), 1), |(token, _)| frequencies[token]);
        Self {
            factors: [a1, a2, a3],
            core: Array3::ones((1, 1, 1)),
        }
    }

    /// A1 (N1 x K1) and A2 (N2 x K2), whose rows sum to 1, and A3 (R x K3), whose columns do.
    pub fn factors(&self) -> [ArrayView2<'_, f64>; 3] {
        self.factors.each_ref().map(|factor| factor.view())
    }

    /// G (K1 x K2 x K3): the topic mixture of each pair of groups.
    pub fn core(&self) -> ArrayView3<'_, f64> {
        self.core.view()
    }

    /// `[K1, K2, K3]`
    pub fn ranks(&self) -> [usize; 3] {
        self.core.dim().into()
    }

    /// The topic mixture of a cell, observed or not, or `None` outside the tensor's shape.
    pub fn mixture(&self, [i, j]: [usize; 2]) -> Option<Array1<f64>> {
        let [a1, a2, _] = &self.factors;
        (i < a1.nrows() && j < a2.nrows()).then(|| self.mixture_of([a1.row(i), a2.row(j)]))
    }

    /// The topic mixture of a membership in each of modes 1 and 2.
    pub(crate) fn mixture_of(&self, [first, second]: [ArrayView1<f64>; 2]) -> Array1<f64> {
        let mut mixture = Array1::zeros(self.ranks()[2]);
        for (slice, first) in self.core.outer_iter().zip(first) {
            for (topics, second) in slice.outer_iter().zip(second) {
                mixture.scaled_add(first * second, &topics);
            }
        }
        mixture
    }

    /// The paper's W3 for some cells, one row each.
    pub(crate) fn mixtures(&self, cells: &[Cell]) -> Array2<f64> {
        let topics = self.ranks()[2];
        let mut mixtures = Array2::zeros((cells.len(), topics));
        let rows = mixtures.as_slice_mut().unwrap_or_default();
        let chunks = rows.par_chunks_mut(CELLS_AT_A_TIME * topics);
        chunks
            .zip(cells.par_chunks(CELLS_AT_A_TIME))
            .for_each(|(rows, cells)| {
                let mut mixer = Mixer::new(self);
                vectorized!(
                    |simd| for (row, cell) in rows.chunks_exact_mut(topics).zip(cells) {
                        let mixture = mixer.mixture(simd, cell.index(0), cell.index(1));
                        row.copy_from_slice(&numbers(mixture)[..topics]);
                    }
                );
            });
        mixtures
    }

    /// The sum of some cells' mixtures, each times its weight.
    pub(crate) fn summed_mixture(
        &self,
        cells: &[Cell],
        weights: impl IntoIterator<Item = f64>,
    ) -> Array1<f64> {
        let [a1, a2, _] = &self.factors;
        let mut of_subjects = Array2::zeros((a1.nrows(), a2.ncols()));
        for (cell, weight) in cells.iter().zip(weights) {
            for b in 0..a2.ncols() {
                of_subjects[[cell.index(0), b]] += weight * a2[[cell.index(1), b]];
            }
        }
        unfold(self.core(), 2).dot(&a1.t().dot(&of_subjects).flatten())
    }

    /// Each component's mean weight over the cells.
    pub(crate) fn shares(&self, corpus: &Corpus) -> [Vec<f64>; 3] {
        let per_cell = (corpus.cells.len() as f64).recip();
        let groups = |axis: usize| {
            let mut label_shares = Array1::<f64>::zeros(corpus.shape[axis]);
            corpus
                .cells
                .iter()
                .for_each(|cell| label_shares[cell.index(axis)] += per_cell);
            label_shares.dot(&self.factors[axis]).to_vec()
        };
        let topics = self.summed_mixture(&corpus.cells, std::iter::repeat(per_cell));
        [groups(0), groups(1), topics.to_vec()]
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.factors
            .iter()
            .flatten()
            .chain(&self.core)
            .all(|x| x.is_finite())
    }

    /// Puts component `order[k]` of a mode in place `k`.
    pub(crate) fn reorder(&mut self, axis: usize, order: &[usize]) {
        reorder_columns(&mut self.factors[axis], order);
        self.core = self
            .core
            .select(Axis(axis), order)
            .as_standard_layout()
            .into_owned();
    }

    /// Raises a mode's rank with components that nothing uses, leaving D as it was. A spare group
    /// has the average core slice, and a spare topic the average of the others.
    pub(crate) fn add_spare_components(&mut self, axis: usize, rank: usize) {
        self.factors[axis] = extended(&self.factors[axis], Axis(1), rank, axis == 2);
        self.core = extended(&self.core, Axis(axis), rank, axis != 2);
    }
}

/// The name of a mode's component, counted from 0, wherever it is shown.
pub fn component_name(axis: usize, index: usize) -> String {
    format!(
        "{}_{}",
        if axis == 2 { "topic" } else { "group" },
        index + 1
    )
}

/// `array` grown to `size` along `axis`, with its mean along that axis or with zeros.
fn extended<D>(
    array: &ArrayRef<f64, D>,
    axis: Axis,
    size: usize,
    with_mean: bool,
) -> ndarray::Array<f64, D>
where
    D: ndarray::RemoveAxis,
{
    let mut shape = array.raw_dim();
    let old = array.len_of(axis);
    shape[axis.index()] = size;
    let mut grown = ndarray::Array::zeros(shape);
    grown.slice_axis_mut(axis, Slice::from(..old)).assign(array);
    if with_mean {
        let mean = array.sum_axis(axis) / old as f64;
        grown
            .axis_iter_mut(axis)
            .skip(old)
            .for_each(|mut spare| spare.assign(&mean));
    }
    grown
}

/// Clips at zero and rescales each lane along `axis` to sum to 1. A lane with nothing above zero
/// becomes uniform; returns how many did.
pub(crate) fn clip_to_simplex<D: Dimension>(array: &mut ArrayRef<f64, D>, axis: Axis) -> usize {
    let mut emptied = 0;
    for mut lane in array.lanes_mut(axis) {
        // Not `max`, which would hide a NaN from the final check.
        lane.mapv_inplace(|x| if x <= 0.0 { 0.0 } else { x });
        let total = lane.sum();
        if total == 0.0 {
            let equal = (lane.len() as f64).recip();
            lane.fill(equal);
            emptied += usize::from(lane.len() > 1);
        } else {
            lane /= total;
        }
    }
    emptied
}

/// Computes [`Model::mixture`] for many cells, fastest when they come sorted by mode 1.
pub(crate) struct Mixer<'a> {
    model: &'a Model,
    /// Row a is `G[a]`, laid out as `slice` is.
    core: Padded,
    /// `sum over a of A1[i, a] G[a]`, K2 x K3, for the latest `i`.
    slice: Padded,
    latest: Option<usize>,
    mixture: Vec<Quad>,
}

impl<'a> Mixer<'a> {
    pub fn new(model: &'a Model) -> Self {
        let [k1, k2, k3] = model.ranks();
        let slice = Padded::zeros(k2, k3);
        let width = slice.width();
        let stride = width * Quad::LANES;
        let core = Array2::from_shape_fn((k1, k2 * stride), |(a, at)| {
            let entry = model.core.get([a, at / stride, at % stride]);
            entry.copied().unwrap_or(0.0)
        });
        Self {
            model,
            core: Padded::from_array(core.view()),
            slice,
            latest: None,
            mixture: vec![Quad::ZERO; width],
        }
    }

    #[inline(always)]
    pub fn mixture<S: Simd>(&mut self, simd: S, i: usize, j: usize) -> &[Quad] {
        let [a1, a2, _] = &self.model.factors;
        if self.latest.replace(i) != Some(i) {
            let groups = a1.row(i).into_iter().copied().enumerate();
            self.core.combine(simd, groups, self.slice.quads_mut());
        }
        let groups = a2.row(j).into_iter().copied().enumerate();
        self.slice.combine(simd, groups, &mut self.mixture);
        &self.mixture
    }
}

/// Enough to be worth a thread, and few enough to keep a [`pair_design`] small.
pub const CELLS_AT_A_TIME: usize = 1024;

/// For each cell, the Kronecker product of its rows of the two factors: cells x K1 K2.
pub fn pair_design(cells: &[Cell], [first, second]: [&Array2<f64>; 2]) -> Array2<f64> {
    let k2 = second.ncols();
    Array2::from_shape_fn((cells.len(), first.ncols() * k2), |(at, pair)| {
        first[[cells[at].index(0), pair / k2]] * second[[cells[at].index(1), pair % k2]]
    })
}
