//! How far a cell's frequencies lie from their own expectation by sampling alone.

use std::collections::BTreeMap;

/// Beyond this many expected occurrences, a token adds half a nat to a cell's whole divergence.
const MANY: f64 = 30.0;

/// For cells that are drawn from the overall frequencies. One subject's are usually more
/// concentrated, and so diverge a little less.
pub struct Chance {
    /// Frequencies, each with how many tokens have about that one.
    classes: Vec<(f64, f64)>,
    /// Of the logarithm of a drawn token's frequency.
    pub variance: f64,
}

impl Chance {
    pub fn of(frequencies: &[f64]) -> Self {
        let used = || frequencies.iter().copied().filter(|&share| share > 0.0);
        let mut classes: BTreeMap<i32, [f64; 2]> = BTreeMap::new();
        for share in used() {
            let [sum, count] = classes.entry((4.0 * share.ln()) as i32).or_default();
            *sum += share;
            *count += 1.0;
        }
        let moment = |power: i32| {
            used()
                .map(|share| share * share.ln().powi(power))
                .sum::<f64>()
        };
        Self {
            classes: classes
                .into_values()
                .map(|[sum, count]| (sum / count, count))
                .collect(),
            variance: moment(2) - moment(1).powi(2),
        }
    }

    /// The mean Kullback-Leibler divergence of so many `draws`.
    pub fn divergence(&self, draws: f64) -> f64 {
        let terms = self
            .classes
            .iter()
            .map(|(share, count)| count * excess(share * draws));
        terms.sum::<f64>() / draws
    }
}

/// The mean of `x ln(x / mean)` for a Poisson count x.
fn excess(mean: f64) -> f64 {
    if mean > MANY {
        return 0.5;
    }
    let mut chance = (-mean).exp();
    let terms = (1..(3.0 * mean) as u32 + 12).map(f64::from).map(|count| {
        chance *= mean / count;
        chance * count * (count / mean).ln()
    });
    terms.sum()
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, Axis};

    use super::*;
    use crate::testing::drawn;

    #[test]
    fn it_matches_simulated_cells_from_a_few_draws_to_many() {
        let zipf: Array1<f64> = (1..300).map(|rank| 1.0 / f64::from(rank)).collect();
        let zipf = &zipf / zipf.sum();
        let chance = Chance::of(&zipf.to_vec());
        for draws in [5, 40, 2000] {
            let cells =
                drawn(zipf.broadcast((400, 1, 299)).unwrap().to_owned(), draws, 1) / draws as f64;
            let terms = (&cells / &zipf).mapv(|ratio| ratio.max(1e-300).ln()) * &cells;
            let simulated = terms.sum_axis(Axis(2)).mean().unwrap();
            let ratio = chance.divergence(draws as f64) / simulated;
            assert!((0.95..1.07).contains(&ratio), "{draws}: {ratio}");
        }
    }
}
