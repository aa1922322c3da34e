//! Single-precision storage and arithmetic for the likelihood kernels.

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16, u32x16};
use ndarray::{Array2, ArrayView2};

/// Smaller numbers would bring subnormal ones, which are slow, and change nothing.
pub const NEGLIGIBLE: f64 = 1e-15;
/// No step's momentum multiplies or divides a parameter by more.
const LARGEST_PUSH: f32 = 3.0;
/// Stands in for zero in a divisor.
pub const TINY: f32 = 1e-33;

/// Sixteen numbers that fill one cache line.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct CacheLine(pub [f32; CacheLine::LANES]);

impl CacheLine {
    pub const LANES: usize = 16;

    /// Some `numbers`, and then zeros.
    #[inline(always)]
    pub fn padded(numbers: &[f32]) -> Self {
        match numbers.first_chunk() {
            Some(&all) => Self(all),
            None => Self(std::array::from_fn(|lane| {
                numbers.get(lane).copied().unwrap_or(0.0)
            })),
        }
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f32x16<S> {
        f32x16::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, value: f32x16<S>) {
        value.store_array(&mut self.0);
    }
}

/// The row widths that the kernels are compiled for.
pub const WIDTHS: [usize; 8] = [4, 8, 16, 24, 32, 64, 128, 208];

/// A row-major matrix whose rows are padded with zeros to one of [`WIDTHS`].
#[derive(Clone, Debug)]
pub struct PaddedF32 {
    pub lines: Vec<CacheLine>,
    shape: (usize, usize),
    width: usize,
}

impl PaddedF32 {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let width = WIDTHS
            .into_iter()
            .find(|&width| width >= columns)
            .unwrap_or(columns.next_multiple_of(CacheLine::LANES));
        Self {
            lines: vec![CacheLine::default(); (rows * width).div_ceil(CacheLine::LANES)],
            shape: (rows, columns),
            width,
        }
    }

    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        let width = matrix.width;
        for (row, numbers) in (0..rows).zip(matrix.numbers_mut().chunks_exact_mut(width)) {
            for (column, to) in numbers[..columns].iter_mut().enumerate() {
                *to = entry(row, column) as f32;
            }
        }
        matrix
    }

    pub fn from_array(matrix: ArrayView2<f64>) -> Self {
        let mut narrow = Self::zeros(matrix.nrows(), matrix.ncols());
        let (width, wide) = (narrow.width, matrix.as_standard_layout());
        let rows = (wide.as_slice().unwrap_or_default()).chunks_exact(matrix.ncols().max(1));
        for (to, row) in narrow.numbers_mut().chunks_exact_mut(width).zip(rows) {
            (to.iter_mut().zip(row)).for_each(|(to, &from)| *to = from as f32);
        }
        narrow
    }

    pub fn to_array(&self) -> Array2<f64> {
        let mut wide = Array2::zeros(self.shape);
        let rows = wide.as_slice_mut().unwrap_or_default();
        for (wide, row) in
            (rows.chunks_exact_mut(self.shape.1.max(1))).zip(self.numbers().chunks(self.width))
        {
            (wide.iter_mut().zip(row)).for_each(|(to, &from)| *to = from.into());
        }
        wide
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn columns(&self) -> usize {
        self.shape.1
    }

    /// With their padding. A last line that is not full may add some rows of zeros.
    #[inline(always)]
    pub fn rows<const WIDTH: usize>(&self) -> &[[f32; WIDTH]] {
        self.numbers().as_chunks().0
    }

    #[inline(always)]
    pub fn rows_mut<const WIDTH: usize>(&mut self) -> &mut [[f32; WIDTH]] {
        self.numbers_mut().as_chunks_mut().0
    }

    /// Without its padding.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f32] {
        &self.numbers()[row * self.width..][..self.shape.1]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        let start = row * self.width;
        let columns = self.shape.1;
        &mut self.numbers_mut()[start..][..columns]
    }

    #[inline(always)]
    pub fn numbers(&self) -> &[f32] {
        bytemuck::cast_slice(&self.lines)
    }

    #[inline(always)]
    pub fn numbers_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(&mut self.lines)
    }
}

/// Zero if it is negligible.
pub fn narrow(number: f64) -> f32 {
    if number < NEGLIGIBLE {
        0.0
    } else {
        number as f32
    }
}

/// The factor that carries `updated` on by a `share` of its relative change from `previous`.
#[inline(always)]
pub fn onward<S: Simd>(updated: f32x16<S>, previous: f32x16<S>, share: f32) -> f32x16<S> {
    // It is `more / less`, and is taken in either direction with a single division.
    let less = updated.min(previous) + TINY;
    let more = (updated - previous)
        .abs()
        .mul_add(share, less)
        .min(less * LARGEST_PUSH);
    let is_rising = updated.simd_gt(previous);
    is_rising.select(more, less) / is_rising.select(less, more)
}

/// The natural logarithm of positive normal numbers, to about one rounding. Finite at zero.
#[inline(always)]
pub fn ln<S: Simd>(simd: S, x: f32x16<S>) -> f32x16<S> {
    // x = 2^e m with m within a factor of sqrt 2 of 1, and ln m = 2 atanh((m - 1) / (m + 1)).
    const ROOT_HALF: u32 = std::f32::consts::FRAC_1_SQRT_2.to_bits();
    let shifted: u32x16<S> = x.to_bits() + (1f32.to_bits() - ROOT_HALF);
    let exponent = (shifted >> 23).cast_signed().to_float::<f32x16<S>>() - 127.0;
    let mantissa = f32x16::from_bits((shifted & 0x007f_ffff) + ROOT_HALF);
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let square = s * s;
    let mut series = f32x16::splat(simd, 2.0 / 9.0);
    for coefficient in [2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0] {
        series = series.mul_add(square, coefficient);
    }
    exponent.mul_add(std::f32::consts::LN_2, series * s)
}

/// The exponential of the logarithm of a normal number, to a few roundings of that.
#[inline(always)]
pub fn exp<S: Simd>(simd: S, log: f32x16<S>) -> f32x16<S> {
    // The result is 2^e exp(r), with r within half of ln 2. Adding 1.5 * 2^23 rounds to e, and
    // leaves it in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let shifted = log.mul_add(std::f32::consts::LOG2_E, ROUNDER);
    let rest = (shifted - ROUNDER).mul_add(-std::f32::consts::LN_2, log);
    let mut series = f32x16::splat(simd, 1.0 / 5040.0);
    for factorial in [720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0] {
        series = series.mul_add(rest, 1.0 / factorial);
    }
    let exponent: u32x16<S> = shifted.to_bits();
    series * f32x16::from_bits((exponent << 23) + 1f32.to_bits())
}

/// The sum of `weight * ln(x)`.
#[inline(always)]
pub fn weighted_log_sum<S: Simd>(simd: S, weights: &[f32], xs: &[f32]) -> f64 {
    let mut total = 0.0;
    // Short runs, so that single precision loses nothing of the sum.
    for (weights, xs) in weights.chunks(1024).zip(xs.chunks(1024)) {
        let (weights, last_weights) = weights.as_chunks();
        let (xs, last_xs) = xs.as_chunks();
        let [last_xs, last_weights] = [last_xs, last_weights].map(CacheLine::padded);
        let mut sum = ln(simd, last_xs.load(simd)) * last_weights.load(simd);
        for (weight, x) in weights.iter().zip(xs) {
            sum = ln(simd, f32x16::load_array_ref(simd, x))
                .mul_add(f32x16::load_array_ref(simd, weight), sum);
        }
        total += f64::from(sum.reduce_sum());
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::simd::{portably, vectorized};

    #[test]
    fn the_logarithm_is_good_to_single_precision() {
        let check = || {
            for x in (-8000..8000).map(|step| (step as f32 / 100.0).exp()) {
                let ours = vectorized!(|simd| weighted_log_sum(simd, &[1.0], &[x]));
                let exact = f64::from(x).ln();
                assert!(
                    (ours - exact).abs() <= 3e-7 * exact.abs(),
                    "ln {x} = {ours}"
                );
            }
        };
        check();
        portably(check);
    }

    #[test]
    fn powers_are_good_to_single_precision() {
        let check = || {
            for x in (-800..800).map(|step| (step as f32 / 10.0).exp()) {
                for power in [0.0, 0.3, 1.0] {
                    let ours =
                        vectorized!(|simd| exp(simd, ln(simd, f32x16::splat(simd, x)) * power)[0]);
                    let log = f64::from(x).ln() * f64::from(power);
                    let error = (f64::from(ours).ln() - log).abs();
                    assert!(error <= 4e-7 * (1.0 + log.abs()), "{x}^{power} = {ours}");
                }
            }
        };
        check();
        portably(check);
    }
}
