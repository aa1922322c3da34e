//! A row of single-precision numbers that stays in vector registers.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x4, f32x8, f32x16};

/// Added to every inner product, so that none is zero.
const TINY: f32 = 1e-33;

/// A vector of any width.
pub trait Vector<S: Simd>: SimdFloat<S, Element = f32> {
    /// Four numbers with the same sum.
    fn folded(self) -> f32x4<S>;
}

impl<S: Simd> Vector<S> for f32x4<S> {
    #[inline(always)]
    fn folded(self) -> f32x4<S> {
        self
    }
}

impl<S: Simd> Vector<S> for f32x8<S> {
    #[inline(always)]
    fn folded(self) -> f32x4<S> {
        let (low, high) = self.split();
        low + high
    }
}

impl<S: Simd> Vector<S> for f32x16<S> {
    #[inline(always)]
    fn folded(self) -> f32x4<S> {
        let (low, high) = self.split();
        (low + high).folded()
    }
}

/// A row of `N` vectors.
#[derive(Clone, Copy)]
pub struct Row<V, const N: usize>([V; N]);

impl<V: Copy, const N: usize> Row<V, N> {
    #[inline(always)]
    pub fn zero<S: Simd>(simd: S) -> Self
    where
        V: Vector<S>,
    {
        Self([V::splat(simd, 0.0); N])
    }

    #[inline(always)]
    pub fn load<S: Simd>(simd: S, numbers: &[f32]) -> Self
    where
        V: Vector<S>,
    {
        let mut row = Self::zero(simd);
        for n in 0..N {
            row.0[n] = V::from_slice(simd, &numbers[n * V::LEN..][..V::LEN]);
        }
        row
    }

    /// `self + other * factor`
    #[inline(always)]
    pub fn plus<S: Simd>(mut self, simd: S, other: Self, factor: f32) -> Self
    where
        V: Vector<S>,
    {
        for n in 0..N {
            self.0[n] = other.0[n].mul_add(V::splat(simd, factor), self.0[n]);
        }
        self
    }

    /// `numbers += self * factor`
    #[inline(always)]
    pub fn add_to<S: Simd>(self, simd: S, numbers: &mut [f32], factor: f32)
    where
        V: Vector<S>,
    {
        let sum = Self::load(simd, numbers).plus(simd, self, factor);
        for n in 0..N {
            sum.0[n].store_slice(&mut numbers[n * V::LEN..][..V::LEN]);
        }
    }

    /// The inner product, and a little more so that it is never zero.
    #[inline(always)]
    pub fn dot<S: Simd>(self, simd: S, other: Self) -> f32
    where
        V: Vector<S>,
    {
        self.products(simd, other).reduce_sum()
    }

    /// Four such products at once. They share the shuffles that add up their lanes, and whatever is
    /// done with them need not wait for each in turn.
    #[inline(always)]
    pub fn dots<S: Simd>(self, simd: S, [a, b, c, d]: [Self; 4]) -> f32x4<S>
    where
        V: Vector<S>,
    {
        let ac = pair_sums(self.products(simd, a), self.products(simd, c));
        let bd = pair_sums(self.products(simd, b), self.products(simd, d));
        pair_sums(ac, bd)
    }

    #[inline(always)]
    fn products<S: Simd>(self, simd: S, other: Self) -> f32x4<S>
    where
        V: Vector<S>,
    {
        let mut sum = V::splat(simd, TINY);
        for n in 0..N {
            sum = self.0[n].mul_add(other.0[n], sum);
        }
        sum.folded()
    }
}

/// `[x0 + x2, y0 + y2, x1 + x3, y1 + y3]`
#[inline(always)]
fn pair_sums<S: Simd>(x: f32x4<S>, y: f32x4<S>) -> f32x4<S> {
    x.zip_low(y) + x.zip_high(y)
}
