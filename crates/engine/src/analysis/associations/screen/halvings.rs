//! How a token's mean response falls as its samples are halved.
//!
//! That is what a smaller share of the token would do to it, so this curve turns a change in the
//! response into a fold change.

use super::rarefied::{Chances, HALVINGS};

/// Where losing the token would raise the response, a halving still lowers it by this share of the
/// prevalence. The curve could not be turned round otherwise.
const LEAST_FALL: f64 = 0.25;

/// The fall at each halving.
#[derive(Clone, Copy)]
pub struct Halvings([f32; HALVINGS - 1]);

impl Halvings {
    /// For a response that is a token's abundance, less a `level` wherever it occurs.
    pub fn of(chances: &Chances, level: f64) -> Self {
        Self(std::array::from_fn(|at| {
            let [now, next] = [chances[at], chances[at + 1]];
            ((now - level * (now - next)).max(LEAST_FALL * now) as f32).max(f32::MIN_POSITIVE)
        }))
    }

    /// Each halving's fall and its curvature. That is 0 where the response goes as the logarithm of
    /// the token's share, and 1 where it goes as the share itself.
    fn steps(&self) -> impl Iterator<Item = (f64, f64)> {
        self.0.windows(2).map(|pair| {
            let [fall, next] = [pair[0], pair[1]].map(f64::from);
            (fall, (fall / next).log2().clamp(1e-6, 1.0))
        })
    }

    /// The rise for a doubling, at the pace before the first halving.
    pub fn slope(&self) -> f64 {
        self.steps().next().map_or(0.0, |(fall, curvature)| {
            fall * curvature * std::f64::consts::LN_2 / (1.0 - (-curvature).exp2())
        })
    }

    /// How many it takes for the response to fall by so much. They are negative for a rise, and
    /// infinite for more than there is.
    pub fn needed_for(&self, mut left: f64) -> f64 {
        for (at, (fall, curvature)) in self.steps().enumerate() {
            if left <= fall {
                let part = left / fall * (1.0 - (-curvature).exp2());
                return at as f64 - (1.0 - part).log2() / curvature;
            }
            left -= fall;
        }
        left * f64::INFINITY
    }
}

/// One of the `chances` after any number of `halvings`.
pub fn chance_after(chances: &Chances, halvings: f64) -> f64 {
    let halvings = halvings.clamp(0.0, (HALVINGS - 1) as f64);
    let at = (halvings as usize).min(HALVINGS - 2);
    chances[at] * (chances[at + 1] / chances[at]).powf(halvings - at as f64)
}
