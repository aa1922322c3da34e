//! Which of the ranks that were tried a search prefers.

use std::ops::RangeInclusive;

use super::candidate::{LEAST_GAIN, Tried};
use crate::data::effects::{NO_EFFECT, PLAIN_EFFECT};

/// Held-out cells overrule a presumption with this many standard errors. They pick the best of many
/// candidates, so two would not do.
const OVERRULING_ERRORS: f64 = 3.0;
/// A plain effect is a finding even if it is small, so it is kept at up to this share of the scale.
const EFFECTS_WORTH: f64 = 0.5;
/// However much smaller a model is, it may lose no more than the penalty of this many components.
const MOST_PENALTIES: f64 = 6.0;

pub struct Preference {
    /// For each axis, the ranks that other evidence than held-out cells speaks for.
    pub presumed: Vec<RangeInclusive<usize>>,
    /// The penalty of a component, as a share of the best candidate's [scale](Tried::scale).
    pub min_gain: f64,
}

impl Preference {
    /// `least` are ranks that the scree shows beyond doubt, and `effects` are z-scores.
    pub fn new(least: &[usize], effects: &[Option<f64>], min_gain: f64) -> Self {
        let presumed = (0..least.len()).map(|axis| match effects.get(axis).copied().flatten() {
            Some(z) if z >= PLAIN_EFFECT => least[axis].max(2)..=usize::MAX,
            Some(z) if z < NO_EFFECT && least[axis] == 1 => 1..=1,
            _ => least[axis]..=usize::MAX,
        });
        Self {
            presumed: presumed.collect(),
            min_gain,
        }
    }

    pub fn penalty(&self, best: &Tried) -> f64 {
        self.min_gain * best.scale()
    }

    /// The position of the smallest candidate that predicts about as well as the best.
    pub fn among(&self, tried: &[Tried]) -> usize {
        let best_of = |pool: &[usize]| {
            pool.iter()
                .map(|&at| &tried[at])
                .min_by(|a, b| a.mean.total_cmp(&b.mean))
        };
        let all_are_out = tried.iter().all(|one| one.is_ruled_out);
        let mut pool: Vec<usize> = (0..tried.len())
            .filter(|&at| all_are_out || !tried[at].is_ruled_out)
            .collect();
        let Some(best_of_all) = best_of(&pool) else {
            return 0;
        };
        for (axis, presumed) in self.presumed.iter().enumerate() {
            let agrees = |at: &usize| presumed.contains(&tried[*at].ranks[axis]);
            let agreeing: Vec<usize> = pool.iter().copied().filter(agrees).collect();
            let stands = best_of(&agreeing)
                .zip(best_of(&pool))
                .is_some_and(|(own, best)| {
                    let (loss, error) = own.loss_to(best);
                    let worth = if *presumed.start() > 1 {
                        EFFECTS_WORTH * best.scale()
                    } else {
                        self.penalty(best)
                    };
                    loss <= (OVERRULING_ERRORS * error).max(worth).max(LEAST_GAIN)
                });
            if stands {
                pool = agreeing;
            }
        }
        // Measured from the best of all, so that the two kinds of loss do not add up.
        let best_agreeing = best_of(&pool).map(|best| best.ranks);
        pool.retain(|&at| {
            Some(tried[at].ranks) == best_agreeing || self.is_as_good(&tried[at], best_of_all)
        });
        let key = |at: usize| (tried[at].size(), tried[at].mean);
        pool.into_iter()
            .reduce(|a, b| if key(b) < key(a) { b } else { a })
            .unwrap_or(0)
    }

    /// Whether chance and the penalty of the components that it saves account for what it loses.
    fn is_as_good(&self, one: &Tried, best: &Tried) -> bool {
        let (loss, error) = one.loss_to(best);
        let saved = best.size().saturating_sub(one.size());
        loss <= allowed_loss(self.penalty(best), saved, error)
    }
}

/// For a model that is smaller by `saved` components, if its loss has this standard `error`.
///
/// Few cells can hide a large loss, so the error also counts against the limit. A loss within one
/// error is always allowed, since it is no sign of any.
fn allowed_loss(penalty: f64, saved: usize, error: f64) -> f64 {
    let limit = MOST_PENALTIES * penalty - error;
    let earned = (penalty * saved as f64).hypot(error);
    earned.min(limit).max(error).max(LEAST_GAIN)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noisy_scores_excuse_no_more_than_their_error() {
        assert_eq!(allowed_loss(1.0, 4, 0.0), 4.0);
        assert_eq!(allowed_loss(1.0, 20, 0.0), 6.0);
        assert_eq!(allowed_loss(1.0, 20, 2.0), 4.0);
        assert_eq!(allowed_loss(1.0, 20, 5.0), 5.0);
        assert_eq!(allowed_loss(1.0, 0, 2.0), 2.0);
    }
}
