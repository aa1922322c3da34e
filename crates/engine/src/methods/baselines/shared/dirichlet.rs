//! Dirichlet posteriors, as variational Bayes uses them.

use ndarray::{ArrayRef, Axis, Dimension};

use crate::numeric::special::{digamma, ln_gamma};

/// Replaces the expected counts of one distribution with `exp E ln p` under its posterior, and
/// returns the posterior's divergence from the symmetric `prior`. Entries outside `is_used` are not
/// part of it.
pub fn to_weights(counts: &mut [f64], prior: f64, is_used: impl Fn(usize) -> bool) -> f64 {
    let size = (0..counts.len()).filter(|&at| is_used(at)).count() as f64;
    let total = counts.iter().sum::<f64>() + size * prior;
    let mut divergence = ln_gamma(total) - ln_gamma(size * prior) + size * ln_gamma(prior);
    let log_total = digamma(total);
    for (_, count) in counts.iter_mut().enumerate().filter(|(at, _)| is_used(*at)) {
        let expected_log = digamma(*count + prior) - log_total;
        divergence += *count * expected_log - ln_gamma(*count + prior);
        *count = expected_log.exp();
    }
    divergence
}

/// [`to_weights`] for each lane along `axis`.
pub fn lanes_to_weights<D: Dimension>(
    counts: &mut ArrayRef<f64, D>,
    axis: Axis,
    prior: f64,
    is_used: impl Fn(usize) -> bool + Copy,
) -> f64 {
    let mut divergence = 0.0;
    for mut lane in counts.lanes_mut(axis) {
        let mut entries = lane.to_vec();
        divergence += to_weights(&mut entries, prior, is_used);
        lane.assign(&ndarray::aview1(&entries));
    }
    divergence
}

/// Replaces the expected counts of A3 with the posterior mean. Tokens that never occur stay out of
/// it.
pub fn to_topics(counts: &mut ndarray::Array2<f64>, prior: f64, occurs: &[bool]) {
    counts
        .rows_mut()
        .into_iter()
        .zip(occurs)
        .filter(|(_, occurs)| **occurs)
        .for_each(|(mut row, _)| row += prior);
    crate::model::tucker::clip_to_simplex(counts, Axis(0));
}
