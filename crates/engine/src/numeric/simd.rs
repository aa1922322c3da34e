//! Vector-width storage, and the run-time choice of instruction set.

use std::cell::Cell;

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, f64x4};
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
        Self {
            quads: vec![Quad::ZERO; rows * width],
            width,
            columns,
        }
    }

    pub fn from_array(matrix: ArrayView2<f64>) -> Self {
        let mut padded = Self::zeros(matrix.nrows(), matrix.ncols());
        for (target, row) in padded
            .quads
            .chunks_exact_mut(padded.width)
            .zip(matrix.rows())
        {
            numbers_mut(target)
                .iter_mut()
                .zip(row)
                .for_each(|(to, from)| *to = *from);
        }
        padded
    }

    pub fn to_array(&self) -> ndarray::Array2<f64> {
        let mut array = ndarray::Array2::zeros((self.quads.len() / self.width, self.columns));
        let entries = array.as_slice_mut().unwrap_or_default();
        let rows = entries.chunks_exact_mut(self.columns.max(1));
        for (to, from) in rows.zip(self.quads.chunks_exact(self.width)) {
            to.copy_from_slice(&numbers(from)[..self.columns]);
        }
        array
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
    pub fn row_mut(&mut self, row: usize) -> &mut [Quad] {
        &mut self.quads[row * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn quads(&self) -> &[Quad] {
        &self.quads
    }

    /// Sets `target` to the sum of some rows, each times its weight.
    #[inline(always)]
    pub fn combine<S: Simd>(
        &self,
        simd: S,
        weighted_rows: impl Iterator<Item = (usize, f64)> + Clone,
        target: &mut [Quad],
    ) {
        for (strip, first) in target.chunks_mut(6).zip((0..).step_by(6)) {
            let rows = weighted_rows.clone();
            match strip.len() {
                1 => self.combine_strip::<S, 1>(simd, rows, first, strip),
                2 => self.combine_strip::<S, 2>(simd, rows, first, strip),
                3 => self.combine_strip::<S, 3>(simd, rows, first, strip),
                4 => self.combine_strip::<S, 4>(simd, rows, first, strip),
                5 => self.combine_strip::<S, 5>(simd, rows, first, strip),
                _ => self.combine_strip::<S, 6>(simd, rows, first, strip),
            }
        }
    }

    /// The same for `N` quads from the `first`, whose sums stay in registers.
    #[inline(always)]
    fn combine_strip<S: Simd, const N: usize>(
        &self,
        simd: S,
        weighted_rows: impl Iterator<Item = (usize, f64)>,
        first: usize,
        strip: &mut [Quad],
    ) {
        let (quads, width) = (&self.quads[first..], self.width);
        let mut sums = [f64x4::splat(simd, 0.0); N];
        for (row, weight) in weighted_rows {
            for (sum, quad) in sums.iter_mut().zip(&quads[row * width..row * width + N]) {
                *sum = quad.load(simd).mul_add(weight, *sum);
            }
        }
        for (quad, sum) in strip.iter_mut().zip(sums) {
            quad.store(sum);
        }
    }

    /// `x' self x`, for a square matrix.
    #[inline(always)]
    pub fn quadratic_form<S: Simd>(&self, simd: S, x: &[Quad]) -> f64 {
        let mut total = f64x4::splat(simd, 0.0);
        for (at, quad) in x.iter().enumerate() {
            let mut sum = f64x4::splat(simd, 0.0);
            for (row, &entry) in numbers(x)[..self.columns].iter().enumerate() {
                sum = self.quads[row * self.width + at]
                    .load(simd)
                    .mul_add(entry, sum);
            }
            total = sum.mul_add(quad.load(simd), total);
        }
        total.reduce_sum()
    }

    /// Sets `products` to the inner product of `x` with each of some `rows`.
    #[inline(always)]
    pub fn dots<S: Simd>(&self, simd: S, rows: &[u32], x: &[Quad], products: &mut [f64]) {
        // The loop over a row of a known width is unrolled.
        match self.width {
            1 => self.dots_at_width(simd, 1, rows, x, products),
            2 => self.dots_at_width(simd, 2, rows, x, products),
            3 => self.dots_at_width(simd, 3, rows, x, products),
            4 => self.dots_at_width(simd, 4, rows, x, products),
            width => self.dots_at_width(simd, width, rows, x, products),
        }
    }

    #[inline(always)]
    fn dots_at_width<S: Simd>(
        &self,
        simd: S,
        width: usize,
        rows: &[u32],
        x: &[Quad],
        products: &mut [f64],
    ) {
        let x = &x[..width];
        for (product, &row) in products.iter_mut().zip(rows) {
            let start = row as usize * width;
            *product = dot(simd, &self.quads[start..start + width], x);
        }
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
    let length = x.len().min(y.len());
    let ((xs, x), (ys, y)) = (x[..length].as_chunks::<4>(), y[..length].as_chunks::<4>());
    let mut sum = f64x4::splat(simd, 0.0);
    if !xs.is_empty() {
        // Four running sums, so that no addition waits for the one before.
        let mut sums = [sum; 4];
        for (xs, ys) in xs.iter().zip(ys) {
            for k in 0..4 {
                sums[k] = xs[k].load(simd).mul_add(ys[k].load(simd), sums[k]);
            }
        }
        sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    }
    for (a, b) in x.iter().zip(y) {
        sum = a.load(simd).mul_add(b.load(simd), sum);
    }
    sum.reduce_sum()
}

/// The natural logarithm of positive normal numbers, to a few roundings. Finite at zero.
#[inline(always)]
pub fn ln<S: Simd>(simd: S, x: f64x4<S>) -> f64x4<S> {
    // x = 2^e m with m within a factor of sqrt 2 of 1, and ln m = 2 atanh((m - 1) / (m + 1)).
    const ROOT_HALF: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    const TWO_TO_52: f64 = (1u64 << 52) as f64;
    let shifted = x.to_bits() + (1f64.to_bits() - ROOT_HALF);
    // An integer in the low bits of 2^52 is that much more than 2^52.
    let exponent = f64x4::from_bits((shifted >> 52) | TWO_TO_52.to_bits()) - (TWO_TO_52 + 1023.0);
    let mantissa = f64x4::from_bits((shifted & ((1 << 52) - 1)) + ROOT_HALF);
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let square = s * s;
    let mut series = f64x4::splat(simd, 2.0 / 19.0);
    for odd in [17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
        series = series.mul_add(square, 2.0 / odd);
    }
    exponent.mul_add(std::f64::consts::LN_2, series * s)
}

/// The sum of `weight * ln(x)`.
#[inline(always)]
pub fn weighted_logs<S: Simd>(simd: S, weights: &[f64], xs: &[f64]) -> f64 {
    let ((weights, last_weights), (xs, last_xs)) = (weights.as_chunks(), xs.as_chunks());
    let padded = |last: &[f64]| Quad(std::array::from_fn(|at| *last.get(at).unwrap_or(&0.0)));
    let mut sum = ln(simd, padded(last_xs).load(simd)) * padded(last_weights).load(simd);
    for (&weights, &xs) in weights.iter().zip(xs) {
        sum = ln(simd, Quad(xs).load(simd)).mul_add(Quad(weights).load(simd), sum);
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
    pool.start_handler(|_| LEVEL.set(Level::baseline()))
        .build()
        .unwrap()
        .install(work)
}

/// Compiles `$body` for each instruction set and runs the best. Every function that it passes
/// `$simd` to must be `#[inline(always)]`, or it is compiled for the baseline alone.
macro_rules! vectorized {
    (|$simd:pat_param| $body:expr) => {
        fearless_simd::dispatch!($crate::numeric::simd::level(), $simd => $body)
    };
}
pub(crate) use vectorized;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_logarithm_is_good_to_double_precision() {
        let check = || {
            for x in (-9000..9000).map(|step| (f64::from(step) / 13.0).exp()) {
                let ours = vectorized!(|simd| ln(simd, f64x4::splat(simd, x)).to_array()[3]);
                assert!(
                    (ours - x.ln()).abs() <= 1e-15 * x.ln().abs(),
                    "ln {x} = {ours}"
                );
            }
        };
        check();
        portably(check);
    }
}
