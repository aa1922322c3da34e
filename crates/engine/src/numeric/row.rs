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

/// A row of `N` vectors, and with `HAS_TAIL` four numbers more.
#[derive(Clone, Copy)]
pub struct Row<S: Simd, V, const N: usize, const HAS_TAIL: bool> {
    vectors: [V; N],
    tail: f32x4<S>,
}

impl<S: Simd, V: Vector<S>, const N: usize, const HAS_TAIL: bool> Row<S, V, N, HAS_TAIL> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self {
            vectors: [V::splat(simd, 0.0); N],
            tail: f32x4::splat(simd, 0.0),
        }
    }

    #[inline(always)]
    pub fn load(simd: S, numbers: &[f32]) -> Self {
        let mut row = Self::zero(simd);
        for n in 0..N {
            row.vectors[n] = V::from_slice(simd, &numbers[n * V::LEN..][..V::LEN]);
        }
        if HAS_TAIL {
            row.tail = f32x4::from_slice(simd, &numbers[N * V::LEN..][..4]);
        }
        row
    }

    /// `self + other * factor`
    #[inline(always)]
    pub fn plus(mut self, simd: S, other: Self, factor: f32) -> Self {
        for n in 0..N {
            self.vectors[n] = other.vectors[n].mul_add(V::splat(simd, factor), self.vectors[n]);
        }
        if HAS_TAIL {
            self.tail = other.tail.mul_add(factor, self.tail);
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

    #[inline(always)]
    pub fn store(self, numbers: &mut [f32]) {
        for n in 0..N {
            self.vectors[n].store_slice(&mut numbers[n * V::LEN..][..V::LEN]);
        }
        if HAS_TAIL {
            self.tail.store_slice(&mut numbers[N * V::LEN..][..4]);
        }
    }

    /// `self * other * factor`, number by number.
    #[inline(always)]
    pub fn times(mut self, simd: S, other: Self, factor: f32) -> Self {
        for n in 0..N {
            self.vectors[n] = self.vectors[n] * other.vectors[n] * V::splat(simd, factor);
        }
        if HAS_TAIL {
            self.tail = self.tail * other.tail * factor;
        }
        self
    }

    /// `self / other`, number by number, with a little added to both so that 0 / 0 is 1.
    #[inline(always)]
    pub fn over(mut self, simd: S, other: Self) -> Self {
        let tiny = V::splat(simd, TINY);
        for n in 0..N {
            self.vectors[n] = (self.vectors[n] + tiny) / (other.vectors[n] + tiny);
        }
        if HAS_TAIL {
            self.tail = (self.tail + TINY) / (other.tail + TINY);
        }
        self
    }

    /// The inner product, and a little more so that it is never zero.
    #[inline(always)]
    pub fn dot(self, simd: S, other: Self) -> f32 {
        self.products(simd, other).reduce_sum()
    }

    /// Four such products at once. They share the shuffles that add up their lanes, and whatever is
    /// done with them need not wait for each in turn.
    #[inline(always)]
    pub fn dots(self, simd: S, [a, b, c, d]: [Self; 4]) -> f32x4<S> {
        let ac = pair_sums(self.products(simd, a), self.products(simd, c));
        let bd = pair_sums(self.products(simd, b), self.products(simd, d));
        pair_sums(ac, bd)
    }

    #[inline(always)]
    fn products(self, simd: S, other: Self) -> f32x4<S> {
        let mut sum = V::splat(simd, TINY);
        for n in 0..N {
            sum = self.vectors[n].mul_add(other.vectors[n], sum);
        }
        if HAS_TAIL {
            self.tail.mul_add(other.tail, sum.folded())
        } else {
            sum.folded()
        }
    }
}

/// `[x0 + x2, y0 + y2, x1 + x3, y1 + y3]`
#[inline(always)]
fn pair_sums<S: Simd>(x: f32x4<S>, y: f32x4<S>) -> f32x4<S> {
    x.zip_low(y) + x.zip_high(y)
}
