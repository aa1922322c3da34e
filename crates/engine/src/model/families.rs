//! How Polya's urn divides a cell's draws into *families*: a fresh draw with all its repeats.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};
use rand::{Rng, RngExt};
use rand_distr::{Binomial, Exp1};

use crate::numeric::simd::vectorized;

/// Drawing the size of a family costs about as much as so many single draws.
const LARGE_FAMILY: f64 = 128.0;

pub fn binomial(trials: f64, chance: f64, rng: &mut impl Rng) -> f64 {
    Binomial::new(trials as u64, chance.clamp(0.0, 1.0)).map_or(0.0, |law| rng.sample(law) as f64)
}

/// About how many there are in so many `draws`.
pub fn expected(precision: f64, draws: f64) -> f64 {
    match precision.is_finite() {
        true => precision * (draws / precision.max(1.0)).ln_1p(),
        false => draws,
    }
}

/// They sum to the `draws`.
pub fn sizes(precision: f64, draws: f64, rng: &mut impl Rng) -> Vec<f64> {
    let mut sizes = Vec::new();
    let mut left = draws;
    while left > LARGE_FAMILY * (1.0 + precision) {
        // Its share of the draws that are left is Beta(1, precision), as in stick-breaking.
        let share = -(-rng.sample::<f64, _>(Exp1) / precision).exp_m1();
        let size = 1.0 + binomial(left - 1.0, share, rng);
        sizes.push(size);
        left -= size;
    }
    // Feller's coupling: draw n starts a family with the chance `precision / (precision + n)`.
    let left = left as usize;
    let mut chances = vec![[0u32; 16]; left.div_ceil(16)];
    rng.fill(chances.as_flattened_mut());
    let mut latest = 0;
    vectorized!(
        |simd| for (first, chances) in (0..).step_by(16).zip(&chances) {
            let chances = (u32x16::load_array_ref(simd, chances) >> 8)
                .cast_signed()
                .to_float::<f32x16<_>>();
            let draws = f32x16::from_fn(simd, |lane| lane as f32) + first as f32;
            let odds = draws.mul_add(precision.recip().min(1e20) as f32, 1.0);
            let mut starts = ((chances + 0.5) * odds).simd_le(2f32.powi(24)).to_bitmask();
            while starts != 0 {
                let n = first + starts.trailing_zeros() as usize;
                if (1..left).contains(&n) {
                    sizes.push((n - latest) as f64);
                    latest = n;
                }
                starts &= starts - 1;
            }
        }
    );
    sizes.extend((left > 0).then_some((left - latest) as f64));
    sizes
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::ChaCha8Rng;

    use super::*;

    #[test]
    fn their_number_and_their_pairs_are_those_of_the_urn() {
        let rng = &mut ChaCha8Rng::seed_from_u64(1);
        let cases = [(0.0, 7), (0.5, 2), (3.0, 5), (3.0, 2000), (1e3, 300)];
        for (precision, draws) in cases {
            let (mut count, mut pairs, runs) = (0.0, 0.0, 10_000);
            for _ in 0..runs {
                let sizes = sizes(precision, draws.into(), rng);
                assert_eq!(sizes.iter().sum::<f64>(), f64::from(draws));
                count += sizes.len() as f64 / f64::from(runs);
                pairs +=
                    sizes.iter().map(|size| size * (size - 1.0)).sum::<f64>() / f64::from(runs);
            }
            let fresh = (1..draws).map(|earlier| precision / (precision + f64::from(earlier)));
            assert!(
                (count / (1.0 + fresh.sum::<f64>()) - 1.0).abs() < 0.015,
                "{precision}"
            );
            let alike = pairs / f64::from(draws * (draws - 1));
            assert!(
                (alike * (1.0 + precision) - 1.0).abs() < 0.03,
                "{precision}"
            );
        }
        assert_eq!(sizes(f64::INFINITY, 3.0, rng), [1.0; 3]);
    }
}
