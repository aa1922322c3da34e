//! The most probable weights of fixed components, given some counts.

use ndarray::{Array1, Array2, ArrayView2, Axis};

use crate::FitError;
use crate::linalg::cholesky::cholesky_solve;

/// Maximizes `counts . ln(profiles x) + prior sum(ln x)` on the simplex, by Newton's method while a
/// larger prior shrinks to the real one. Subtracting a multiple of `sum(x)` replaces the
/// constraint.
pub fn posterior_mode(
    profiles: ArrayView2<f64>,
    counts: &Array1<f64>,
    prior: f64,
) -> Result<Array1<f64>, FitError> {
    let rank = profiles.ncols();
    let total = counts.sum();
    let counts = counts / total;
    let prior = (prior / total).max(1e-12);
    let mut x = Array1::from_elem(rank, 1.0 / rank as f64);
    let mut barrier = prior.max(0.1);
    for _ in 0..300 {
        let price = 1.0 + rank as f64 * barrier;
        let fitted = profiles.dot(&x);
        // In steps relative to x, where the system is well scaled.
        let shares = &profiles * &x / fitted.view().insert_axis(Axis(1));
        let gradient = counts.dot(&shares) + barrier - price * &x;
        let curvature = shares
            .t()
            .dot(&(&shares * &counts.view().insert_axis(Axis(1))))
            + Array2::<f64>::eye(rank) * barrier;
        let mut matrix = curvature.iter().copied().collect::<Vec<f64>>();
        let mut step = gradient.to_vec();
        cholesky_solve(&mut matrix, rank, &mut step)?;
        let step = Array1::from(step);
        let promised = gradient.dot(&step);
        let change = shares.dot(&step);
        let gain = |size: f64| {
            counts.dot(&change.mapv(|change| (size * change).ln_1p()))
                + barrier * step.mapv(|step| (size * step).ln_1p()).sum()
                - price * size * x.dot(&step)
        };
        let largest = 0.95 / step.fold(0.95, |most: f64, &step| most.max(-step));
        let size = (0..40)
            .map(|halvings| largest * 0.5f64.powi(halvings))
            .find(|&size| gain(size) >= 0.1 * size * promised);
        x *= &(step * size.unwrap_or(0.0) + 1.0);
        if size.is_none() || promised < barrier * if barrier > prior { 0.1 } else { 1e-14 } {
            if barrier == prior {
                return Ok(&x / x.sum());
            }
            barrier = prior.max(barrier / 10.0);
        }
    }
    Err(FitError::Numerical("a prediction did not converge".into()))
}

#[cfg(test)]
mod tests {
    use ndarray::array;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{largest_gap, random_matrix, seeded};

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn the_mode_is_a_fixed_point_of_em(
            rows in 1usize..30,
            rank in 1usize..7,
            scale in -3i32..12,
            prior in 0.0..1.0f64,
            seed: u64,
        ) {
            let profiles = random_matrix(rows, rank, seed).powi(8) + 1e-100;
            let counts = random_matrix(rows, 1, !seed).remove_axis(Axis(1)) * 10f64.powi(scale);
            let prior = prior.powi(9);
            let x = posterior_mode(profiles.view(), &counts, prior).unwrap();
            let updated = (&counts / &profiles.dot(&x)).dot(&profiles) * &x + prior;
            prop_assert!(largest_gap(&(&updated / updated.sum()), &x) < 1e-8);
        }
    }

    #[test]
    fn the_mode_of_pure_tokens_is_their_smoothed_share() {
        let x = posterior_mode(Array2::eye(2).view(), &array![3.0, 0.0], 0.5).unwrap();
        assert!(largest_gap(&x, &array![0.875, 0.125]) < 1e-9);
    }
}
