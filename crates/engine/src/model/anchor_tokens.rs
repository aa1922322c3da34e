//! Which tokens can stand for a topic, where rare ones would by chance alone.

use ndarray::Array2;

/// Anchors are sought among the commonest tokens that make up this share of the corpus, and any
/// other with enough draws to be known to a percent.
const ANCHOR_COVERAGE: f64 = 0.7;
const AMPLE_DRAWS: f64 = 1e4;
const LEAST_CANDIDATES_PER_TOPIC: usize = 5;

/// How far each token is believed as an anchor, given its frequency in a corpus of so many draws.
/// A rare token's place in the simplex is mostly noise, which is what puts it in a corner.
pub fn trust_in_tokens(frequencies: &[f64], topics: usize, draws: f64) -> Vec<f64> {
    let total: f64 = frequencies.iter().sum();
    let mut sorted = frequencies.to_vec();
    let mut uncovered = ANCHOR_COVERAGE * total;
    sorted.sort_unstable_by(|a, b| b.total_cmp(a));
    let common = sorted.iter().take_while(|&&share| {
        uncovered -= share;
        uncovered > 0.0
    });
    let least = sorted[common
        .count()
        .max(LEAST_CANDIDATES_PER_TOPIC * topics)
        .min(sorted.len() - 1)];
    frequencies
        .iter()
        .map(|&share| {
            if share >= least || share / total * draws >= AMPLE_DRAWS {
                1.0
            } else {
                1e-3
            }
        })
        .collect()
}

/// For each topic, the token with the largest share of its weight there. Adding each token's
/// `prior` to every topic keeps a rare one from winning by chance.
pub fn most_exclusive_tokens(a3: &Array2<f64>, prior: impl Fn(usize) -> f64) -> Vec<usize> {
    let topics = a3.ncols() as f64;
    // With one topic every share is 1, and the heaviest token wins.
    let mut best = vec![(0.0, 0.0, 0); a3.ncols()];
    for (token, row) in a3.rows().into_iter().enumerate() {
        let prior = topics * prior(token).max(1e-12);
        let total = row.sum() + topics * prior;
        for (best, &weight) in best.iter_mut().zip(row) {
            let share = if weight > 0.0 {
                (weight + prior) / total
            } else {
                0.0
            };
            if (share, weight) >= (best.0, best.1) {
                *best = (share, weight, token);
            }
        }
    }
    best.into_iter().map(|(.., token)| token).collect()
}
