//! A row of single-precision numbers that stays in vector registers.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x4, f32x8, f32x16};

use super::single::{CacheLine, TINY};

/// A vector of any width.
pub trait Vector<S: Simd>: SimdFloat<S, Element = f32> {
    /// Stores the sixteen sums that four [`partial_sums`] stand for.
    fn finish_sums(partial: [Self; 4], sums: &mut CacheLine);
}

impl<S: Simd> Vector<S> for f32x4<S> {
    #[inline(always)]
    fn finish_sums([a, b, c, d]: [Self; 4], sums: &mut CacheLine) {
        sums.store(a.combine(b).combine(c.combine(d)));
    }
}

impl<S: Simd> Vector<S> for f32x8<S> {
    #[inline(always)]
    fn finish_sums([a, b, c, d]: [Self; 4], sums: &mut CacheLine) {
        sums.store(fold_quarters(a, b).combine(fold_quarters(c, d)));
    }
}

impl<S: Simd> Vector<S> for f32x16<S> {
    #[inline(always)]
    fn finish_sums([a, b, c, d]: [Self; 4], sums: &mut CacheLine) {
        sums.store(fold_quarters(fold_quarters(a, b), fold_quarters(c, d)));
    }
}

/// The lane `from(i)` of x and y side by side, plus the lane `gap` after it. The compiler makes that
/// two shuffles and an addition.
#[inline(always)]
fn fold<S: Simd, V: Vector<S>>(x: V, y: V, gap: usize, from: impl Fn(usize) -> usize) -> V {
    let (mut both, mut first, mut second) = ([0.0; 32], [0.0; 16], [0.0; 16]);
    x.store_slice(&mut both[..V::LEN]);
    y.store_slice(&mut both[V::LEN..][..V::LEN]);
    for i in 0..V::LEN {
        (first[i], second[i]) = (both[from(i)], both[from(i) + gap]);
    }
    V::from_slice(x.token(), &first[..V::LEN]) + V::from_slice(x.token(), &second[..V::LEN])
}

/// Adds each four lanes to the next four, in x and then in y.
#[inline(always)]
fn fold_quarters<S: Simd, V: Vector<S>>(x: V, y: V) -> V {
    fold(x, y, 4, |i| i / 4 * 8 + i % 4)
}

/// Lane i holds part of the sum of vector `i % 4`. Shuffles within four lanes are the quickest.
#[inline(always)]
pub fn partial_sums<S: Simd, V: Vector<S>>([a, b, c, d]: [V; 4]) -> V {
    let by_turns = |i: usize| i / 4 * 4 + i % 4 / 2 + i % 2 * V::LEN;
    let by_pairs = |i: usize| i / 4 * 4 + i % 2 + i % 4 / 2 * V::LEN;
    fold(
        fold(a, b, 2, by_turns),
        fold(c, d, 2, by_turns),
        2,
        by_pairs,
    )
}

/// A row of `N` vectors.
#[derive(Clone, Copy)]
pub struct Row<S, V, const N: usize>([V; N], S);

impl<S: Simd, V: Vector<S>, const N: usize> Row<S, V, N> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self::splat(simd, 0.0)
    }

    #[inline(always)]
    pub fn splat(simd: S, number: f32) -> Self {
        Self([V::splat(simd, number); N], simd)
    }

    #[inline(always)]
    pub fn load(simd: S, numbers: &[f32]) -> Self {
        let mut row = Self::zero(simd);
        for n in 0..N {
            row.0[n] = V::from_slice(simd, &numbers[n * V::LEN..][..V::LEN]);
        }
        row
    }

    #[inline(always)]
    pub fn store(self, numbers: &mut [f32]) {
        for n in 0..N {
            self.0[n].store_slice(&mut numbers[n * V::LEN..][..V::LEN]);
        }
    }

    /// `self + other`
    #[inline(always)]
    pub fn sum(mut self, other: Self) -> Self {
        for n in 0..N {
            self.0[n] += other.0[n];
        }
        self
    }

    /// `self + other * factor`
    #[inline(always)]
    pub fn plus(mut self, simd: S, other: Self, factor: f32) -> Self {
        for n in 0..N {
            self.0[n] = other.0[n].mul_add(V::splat(simd, factor), self.0[n]);
        }
        self
    }

    /// `numbers += self * factor`
    #[inline(always)]
    pub fn add_to(self, simd: S, numbers: &mut [f32], factor: f32) {
        Self::load(simd, numbers)
            .plus(simd, self, factor)
            .store(numbers);
    }

    /// `self * other`, number by number.
    #[inline(always)]
    pub fn times(mut self, other: Self) -> Self {
        for n in 0..N {
            self.0[n] *= other.0[n];
        }
        self
    }

    #[inline(always)]
    pub fn scaled(self, factor: f32) -> Self {
        self.times(Self::splat(self.1, factor))
    }

    /// The inner product, and a little more so that it is never zero.
    #[inline(always)]
    pub fn dot(self, simd: S, other: Self) -> f32 {
        self.products(simd, other).reduce_sum()
    }

    /// Four such products, as [`partial_sums`].
    #[inline(always)]
    pub fn partial_dots(self, simd: S, [a, b, c, d]: [Self; 4]) -> V {
        partial_sums([
            self.products(simd, a),
            self.products(simd, b),
            self.products(simd, c),
            self.products(simd, d),
        ])
    }

    #[inline(always)]
    fn products(self, simd: S, other: Self) -> V {
        let mut sum = V::splat(simd, TINY);
        for n in 0..N {
            sum = self.0[n].mul_add(other.0[n], sum);
        }
        sum
    }
}

/// Calls `$function::<_, vector, count, width>(simd, arguments)` for the rows of a matrix that is
/// padded to the `$width`, which is one of [`WIDTHS`](super::single::WIDTHS).
macro_rules! at_width {
    ($width:expr, $($function:ident)::+, $arguments:tt) => {{
        use fearless_simd::{f32x4, f32x8, f32x16};
        match $width {
            4 => at_width!(@ $($function)::+, f32x4, 1, 4, $arguments),
            8 => at_width!(@ $($function)::+, f32x8, 1, 8, $arguments),
            16 => at_width!(@ $($function)::+, f32x16, 1, 16, $arguments),
            24 => at_width!(@ $($function)::+, f32x8, 3, 24, $arguments),
            32 => at_width!(@ $($function)::+, f32x16, 2, 32, $arguments),
            64 => at_width!(@ $($function)::+, f32x16, 4, 64, $arguments),
            128 => at_width!(@ $($function)::+, f32x16, 8, 128, $arguments),
            _ => at_width!(@ $($function)::+, f32x16, 13, 208, $arguments),
        }
    }};
    (@ $($function:ident)::+, $vector:ident, $count:literal, $width:literal, ($($argument:expr),*)) => {
        $crate::numeric::simd::vectorized!(
            |simd| $($function)::+::<_, $vector<_>, $count, $width>(simd, $($argument),*)
        )
    };
}
pub(crate) use at_width;
