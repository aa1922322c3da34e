//! The most probable weights of fixed components, given some counts.

use ndarray::{Array1, ArrayView2};

use crate::FitError;
use crate::numeric::cholesky::cholesky_solve;
use crate::numeric::dense::dot;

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
    let counts = (counts / total).to_vec();
    let prior = (prior / total).max(1e-12);
    // Plain loops over buffers that are made once, since a figure solves one of these for each
    // cell.
    let profiles: Vec<f64> = profiles.iter().copied().collect();
    let mut shares = profiles.clone();
    let mut changes = counts.clone();
    let mut curvature = vec![0.0; rank * rank];
    let mut x = vec![1.0 / rank as f64; rank];
    let [mut gradient, mut step] = [x.clone(), x.clone()];
    let mut barrier = prior.max(0.1);
    for _ in 0..300 {
        let multiplier = 1.0 + rank as f64 * barrier;
        // In steps relative to x, where the system is well scaled.
        curvature.fill(0.0);
        for k in 0..rank {
            gradient[k] = barrier - multiplier * x[k];
            curvature[k * (rank + 1)] = barrier;
        }
        let rows = profiles
            .chunks_exact(rank)
            .zip(shares.chunks_exact_mut(rank));
        for ((profile, shares), &count) in rows.zip(&counts) {
            let fitted = dot(profile, &x);
            (0..rank).for_each(|k| shares[k] = profile[k] * x[k] / fitted);
            add_to(&mut gradient, shares, count);
            for (k, row) in curvature.chunks_exact_mut(rank).enumerate() {
                add_to(&mut row[..=k], shares, count * shares[k]);
            }
        }
        step.copy_from_slice(&gradient);
        cholesky_solve(&mut curvature, rank, &mut step)?;
        let promised = dot(&gradient, &step);
        for (change, shares) in changes.iter_mut().zip(shares.chunks_exact(rank)) {
            *change = dot(shares, &step);
        }
        let gain = |size: f64| {
            let log = |change: &f64| (size * change).ln_1p();
            let of_counts = changes
                .iter()
                .zip(&counts)
                .map(|(change, count)| count * log(change));
            of_counts.sum::<f64>() + barrier * step.iter().map(log).sum::<f64>()
                - multiplier * size * dot(&x, &step)
        };
        let largest = 0.95 / step.iter().fold(0.95, |most: f64, &step| most.max(-step));
        let size = (0..40)
            .map(|halvings| largest * 0.5f64.powi(halvings))
            .find(|&size| gain(size) >= 0.1 * size * promised);
        (0..rank).for_each(|k| x[k] *= step[k] * size.unwrap_or(0.0) + 1.0);
        if size.is_none() || promised < barrier * if barrier > prior { 0.1 } else { 1e-14 } {
            if barrier == prior {
                let x = Array1::from(x);
                return Ok(&x / x.sum());
            }
            barrier = prior.max(barrier / 10.0);
        }
    }
    Err(FitError::Numerical("a prediction did not converge".into()))
}

fn add_to(sums: &mut [f64], terms: &[f64], factor: f64) {
    sums.iter_mut()
        .zip(terms)
        .for_each(|(sum, term)| *sum += factor * term);
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, Axis, array};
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
