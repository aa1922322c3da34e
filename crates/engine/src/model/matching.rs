//! Pairing the components of two models, whose order means nothing.

use fearless_simd::f64x4;
use fearless_simd::prelude::*;
use ndarray::{Array2, ArrayView2, Axis};
use pathfinding::prelude::{Matrix, kuhn_munkres_min};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Model;
use crate::numeric::blas::pin_blas_to_one_thread;
use crate::numeric::dense::mode_product;
use crate::numeric::simd::{Padded, vectorized};

/// The paper's L1 losses of a model against the truth, with the components matched in each mode.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Loss {
    /// Null where the rank is not the true one, as are the next two.
    pub a1: Option<f64>,
    /// Of A2.
    pub a2: Option<f64>,
    /// Of A3.
    pub a3: Option<f64>,
    /// Null unless all three ranks are the true ones.
    pub core: Option<f64>,
    /// Of the expected frequencies, over all cells, missing ones too.
    pub tensor: f64,
}

/// For each row of a matrix with no fewer columns, its column in the pairing of least total cost.
pub fn cheapest_pairing(costs: &Array2<f64>) -> Vec<usize> {
    // The solver wants integers.
    let unit = costs.fold(f64::MIN_POSITIVE, |largest, cost| largest.max(cost.abs())) / 1e14;
    kuhn_munkres_min(&Matrix::from_fn(costs.nrows(), costs.ncols(), |at| {
        (costs[at] / unit) as i64
    }))
    .1
}

/// The cosine of each column of `a` with each of `b`, or 0 where either is empty.
pub fn cosines(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    let [of_a, of_b] = [a, b].map(|matrix| matrix.pow2().sum_axis(Axis(0)).sqrt());
    (a.t().dot(&b) / of_b / of_a.insert_axis(Axis(1))).mapv(|cosine| {
        if cosine.is_nan() {
            0.0
        } else {
            cosine.min(1.0)
        }
    })
}

/// Of each column of `a` from each of `b`.
fn l1_distances(a: &Array2<f64>, b: &Array2<f64>) -> Array2<f64> {
    // One column a row, so that each is contiguous.
    let shape = (a.ncols(), b.ncols());
    let [a, b] = [a, b].map(|matrix| Padded::from_array(matrix.t()));
    Array2::from_shape_fn(shape, |(i, j)| {
        vectorized!(|simd| {
            let mut sum = f64x4::splat(simd, 0.0);
            for (x, y) in a.row(i).iter().zip(b.row(j)) {
                sum += (x.load(simd) - y.load(simd)).abs();
            }
            sum.reduce_sum()
        })
    })
}

impl Model {
    /// Puts the components in the order of those of `reference` that are nearest in L1, in each
    /// mode of equal rank.
    pub(crate) fn match_to(&mut self, reference: &Self) {
        for axis in 0..3 {
            let theirs = &reference.factors[axis];
            let own = &self.factors[axis];
            if theirs.dim() == own.dim() {
                let order = cheapest_pairing(&l1_distances(theirs, own));
                self.reorder(axis, &order);
            }
        }
    }

    /// How far this model is from `truth`, or `None` if they are of tensors of different shapes.
    pub fn loss(&self, truth: &Self) -> Option<Loss> {
        if (0..3).any(|axis| self.factors[axis].nrows() != truth.factors[axis].nrows()) {
            return None;
        }
        pin_blas_to_one_thread();
        let mut matched = self.clone();
        matched.match_to(truth);
        let [a1, a2, a3] = [0, 1, 2].map(|axis| {
            let own = &matched.factors[axis];
            let theirs = &truth.factors[axis];
            (own.dim() == theirs.dim()).then(|| (own - theirs).abs().sum())
        });
        let core =
            (self.ranks() == truth.ranks()).then(|| (&matched.core - &truth.core).abs().sum());
        Some(Loss {
            a1,
            a2,
            a3,
            core,
            tensor: distance([self, truth]),
        })
    }
}

/// `|D - D'|` in L1, a few rows at a time.
fn distance(models: [&Model; 2]) -> f64 {
    let [n1, n2, tokens] = models[0].factors.each_ref().map(|factor| factor.nrows());
    let mut total = 0.0;
    let step = (1 << 16) / tokens + 1;
    for subject in 0..n1 {
        let slices = models.map(|model| {
            let row = model.factors[0].row(subject).insert_axis(Axis(0));
            mode_product(model.core(), 0, row).remove_axis(Axis(0))
        });
        for first in (0..n2).step_by(step) {
            let [own, theirs] = [0, 1].map(|at| {
                let [_, a2, a3] = &models[at].factors;
                a2.slice(ndarray::s![first..n2.min(first + step), ..])
                    .dot(&slices[at])
                    .dot(&a3.t())
            });
            total += own
                .iter()
                .zip(&theirs)
                .map(|(a, b)| (a - b).abs())
                .sum::<f64>();
        }
    }
    total
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::testing::{expected, planted};

    #[test]
    fn the_pairing_is_the_best_one_and_not_the_greedy_one() {
        assert_eq!(
            cheapest_pairing(&array![[0.1, 0.2, 9.0], [0.15, 5.0, 9.0], [9.0, 9.0, 8.0]]),
            [1, 0, 2]
        );
    }

    #[test]
    fn the_loss_ignores_the_order_of_components() {
        let truth = planted([9, 7, 30], [2, 3, 4], 1);
        let mut shuffled = truth.clone();
        [&[1, 0][..], &[2, 0, 1], &[3, 1, 0, 2]]
            .iter()
            .enumerate()
            .for_each(|(axis, order)| shuffled.reorder(axis, order));
        shuffled.factors[0].row_mut(0).assign(&array![0.25, 0.75]);
        let loss = shuffled.loss(&truth).unwrap();
        assert_eq!(
            [loss.a1, loss.a2, loss.a3, loss.core],
            [0.5, 0.0, 0.0, 0.0].map(Some)
        );
        assert!((loss.tensor - (expected(&shuffled) - expected(&truth)).abs().sum()).abs() < 1e-12);

        let lower = planted([9, 7, 30], [2, 2, 4], 2).loss(&truth).unwrap();
        assert!(lower.a1.is_some() && lower.a2.is_none() && lower.core.is_none());
        assert_eq!(planted([9, 8, 30], [2, 3, 4], 1).loss(&truth), None);
    }
}
