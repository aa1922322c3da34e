//! The prior on the memberships of each mode, from how much its labels differ (empirical Bayes).
//!
//! Say that knowing a cell's label is worth I nats a draw, and that each of the L labels has n
//! draws. Noise alone would show `N = (K - 1) / 2n` nats, so a membership should keep `1 - N / I`
//! of its distance from the mean. A pseudo-count of `n N / (K (I - N))` on each entry does that.

use ndarray::Axis;

use super::ascent::Ascent;
use super::objective::Objective;
use super::structure::Parameters;
use crate::data::draws::Worth;
use crate::{Control, FitError};

/// The prior also keeps true zeros away from zero. Up to this share of a label's draws, that costs
/// as much as the shrinkage gains.
const FREE_SHARE: f64 = 0.04;
/// Labels that hardly differ get no more than this share, which leaves the fit able to show it.
const LARGEST_SHARE: f64 = 0.5;

/// What the cells tell the population under this `worth`, on the scale of the priors.
fn draws_under(worth: Worth, objective: &Objective) -> f64 {
    let each = objective.problem.overdispersion.draws(worth.dispersion);
    // With own mixtures, the objective scales the priors by this same root.
    worth.population_share(&each).sqrt() * each.iter().sum::<f64>()
}

/// For each axis of modes 1 and 2, the most that [`estimate`] can give.
pub fn largest(model: &Parameters, objective: &Objective, worth: Worth) -> Vec<f64> {
    let draws = draws_under(worth, objective);
    let priors = model.factors.iter().zip(&objective.membership_priors);
    priors
        .map(|(factor, prior)| {
            prior.max((LARGEST_SHARE - FREE_SHARE) * draws / factor.len() as f64)
        })
        .collect()
}

/// For each axis of modes 1 and 2, given a rough `model`. The cells' `worth` has been measured
/// again since.
pub fn estimate(
    model: &Parameters,
    objective: &mut Objective,
    worth: Worth,
    control: &Control,
) -> Result<Vec<f64>, FitError> {
    let mut priors = vec![objective.problem.own.prior; objective.membership_priors.len()];
    let draws = draws_under(worth, objective);
    let fitted = Ascent::divergence(model, objective, control)?;
    for (axis, prior) in priors.iter_mut().enumerate() {
        let (labels, rank) = model.factors[axis].dim();
        if rank == 1 {
            continue;
        }
        let mut alike = model.clone();
        let mean = model.factors[axis].sum_axis(Axis(0)) / labels as f64;
        alike.factors[axis].assign(&mean);
        let lost = Ascent::divergence(&alike, objective, control)? - fitted;
        let information = lost / objective.population_share;
        let own_draws = draws / labels as f64;
        let noise = (rank - 1) as f64 / (2.0 * own_draws);
        let share = noise / (information - noise).max(noise / LARGEST_SHARE);
        *prior = prior.max((share - FREE_SHARE) * own_draws / rank as f64);
    }
    Ok(priors)
}

/// The `priors` that give a new label the membership that it would have had in the fit. Anchoring
/// stretches the memberships, and undoes the shrinkage that all the labels share. On the new scale
/// a prior pulls less, by the square of that stretch, though never less than the `least`.
pub fn after_anchoring(priors: &[f64], models: [&Parameters; 2], least: f64) -> Vec<f64> {
    let of_axis = |(at, &prior): (usize, &f64)| {
        let [before, after] = models.map(|model| model.factors[at].var_axis(Axis(0), 0.0).sum());
        let kept = if after > before { before / after } else { 1.0 };
        (prior * kept).max(prior.min(least))
    };
    priors.iter().enumerate().map(of_axis).collect()
}
