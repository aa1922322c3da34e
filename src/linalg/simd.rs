//! Vector-width storage, and the run-time choice of instruction set.

use std::cell::Cell;

use bytemuck::{Pod, Zeroable};
use fearless_simd::{Level, Simd, f64x4, prelude::*};
use ndarray::ArrayView2;

/// Four numbers that load as one vector.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Quad(pub [f64; 4]);

impl Quad {
    pub const LANES: usize = 4;
    pub const ZERO: Self = Self([0.0; 4]);

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f64x4<S> {
        f64x4::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, value: f64x4<S>) {
        value.store_array(&mut self.0);
    }

    /// `self += x * factor`
    #[inline(always)]
    pub fn add_scaled<S: Simd>(&mut self, simd: S, x: f64x4<S>, factor: f64) {
        self.store(x.mul_add(factor, self.load(simd)));
    }
}

/// A row-major matrix whose rows are padded with zeros to whole [`Quad`]s.
#[derive(Clone, Debug)]
pub struct Padded {
    quads: Vec<Quad>,
    width: usize,
    columns: usize,
}

impl Padded {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let width = columns.div_ceil(Quad::LANES).max(1);
        Self { quads: vec![Quad::ZERO; rows * width], width, columns }
    }

    pub fn from_array(matrix: ArrayView2<f64>) -> Self {
        let mut padded = Self::zeros(matrix.nrows(), matrix.ncols());
        for (target, row) in padded.quads.chunks_exact_mut(padded.width).zip(matrix.rows()) {
            numbers_mut(target).iter_mut().zip(row).for_each(|(to, from)| *to = *from);
        }
        padded
    }

    #[cfg(test)]
    pub fn to_array(&self) -> ndarray::Array2<f64> {
        let shape = (self.quads.len() / self.width, self.columns);
        ndarray::Array2::from_shape_fn(shape, |(row, column)| numbers(self.row(row))[column])
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Quads in a row.
    pub fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[Quad] {
        &self.quads[row * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn quads(&self) -> &[Quad] {
        &self.quads
    }

    pub fn quads_mut(&mut self) -> &mut [Quad] {
        &mut self.quads
    }
}

#[inline(always)]
pub fn numbers(quads: &[Quad]) -> &[f64] {
    bytemuck::cast_slice(quads)
}

#[inline(always)]
pub fn numbers_mut(quads: &mut [Quad]) -> &mut [f64] {
    bytemuck::cast_slice_mut(quads)
}

/// `target += x * factor`
#[inline(always)]
pub fn add_scaled<S: Simd>(simd: S, target: &mut [Quad], x: &[Quad], factor: f64) {
    for (to, from) in target.iter_mut().zip(x) {
        to.add_scaled(simd, from.load(simd), factor);
    }
}

#[inline(always)]
pub fn dot<S: Simd>(simd: S, x: &[Quad], y: &[Quad]) -> f64 {
    let mut sum = f64x4::splat(simd, 0.0);
    for (a, b) in x.iter().zip(y) {
        sum = a.load(simd).mul_add(b.load(simd), sum);
    }
    sum.reduce_sum()
}

thread_local! {
    static LEVEL: Cell<Level> = Cell::new(Level::new());
}

/// The widest instruction set that this processor has.
pub fn level() -> Level {
    LEVEL.get()
}

/// Runs `work` on the instructions that every processor of this architecture has.
#[cfg(test)]
pub fn portably<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1);
    pool.start_handler(|_| LEVEL.set(Level::baseline())).build().unwrap().install(work)
}

/// Compiles `$body` for each instruction set and runs the best. Every function that it passes
/// `$simd` to must be `#[inline(always)]`, or it is compiled for the baseline alone.
macro_rules! vectorized {
    ($simd:pat => $body:expr) => {
        fearless_simd::dispatch!($crate::linalg::simd::level(), $simd => $body)
    };
}
pub(crate) use vectorized;
