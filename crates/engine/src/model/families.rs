//! How Polya's urn divides a cell's draws into *families*: a fresh draw with all its repeats.

use std::hint::select_unpredictable;

use rand::{Rng, RngExt};
use rand_distr::{Binomial, Exp1};

/// Over one stretch of draws, the mean wait for a fresh one grows by about this share.
const STRETCH: f64 = 0.4;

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

/// Replaces the `sizes` by those of new families, which sum to the `draws`.
///
/// By Feller's coupling, draw n starts a family with the chance `precision / (precision + n)`. So
/// that the time does not grow with the draws, it jumps to the next that would start one at the
/// chance with which its stretch began, and then thins those out.
pub fn draw(sizes: &mut Vec<f64>, precision: f64, draws: f64, rng: &mut impl Rng) {
    sizes.clear();
    let (mut latest, mut first) = (0.0, 1.0);
    while first < draws {
        let end = draws.min(first + (STRETCH * (precision + first)).ceil());
        let mean_jump = (precision / first).ln_1p().recip();
        let mut next = first;
        loop {
            next += (mean_jump * rng.sample::<f64, _>(Exp1)) as i64 as f64;
            if next >= end {
                break;
            }
            let is_thinned = rng.random::<f64>() * (precision + next) < next - first;
            // A branch here would often be guessed wrong.
            sizes.push(next - latest);
            sizes.truncate(sizes.len() - usize::from(is_thinned));
            latest = select_unpredictable(is_thinned, latest, next);
            next += 1.0;
        }
        first = end;
    }
    sizes.push(draws - latest);
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::ChaCha8Rng;

    use super::*;

    #[test]
    fn their_number_and_their_pairs_are_those_of_the_urn() {
        let rng = &mut ChaCha8Rng::seed_from_u64(1);
        let sizes = &mut Vec::new();
        let cases = [(0.0, 7), (0.5, 2), (3.0, 5), (3.0, 2000), (1e3, 300)];
        for (precision, draws) in cases {
            let (mut count, mut pairs, runs) = (0.0, 0.0, 10_000);
            for _ in 0..runs {
                draw(sizes, precision, draws.into(), rng);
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
        draw(sizes, f64::INFINITY, 3.0, rng);
        assert_eq!(sizes, &[1.0; 3]);
        draw(sizes, 2.0, 1e18, rng);
        assert!(sizes.len() < 200 && (sizes.iter().sum::<f64>() / 1e18 - 1.0).abs() < 1e-12);
    }
}
