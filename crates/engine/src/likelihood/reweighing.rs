//! Continuing the best start in rounds. After each the dispersion is measured again, until the
//! cells' weights stand still.

use super::ascent::Ascent;
use super::dispersion::Dispersion;
use super::membership_prior;
use super::objective::Objective;
use crate::fit::Checked;
use crate::solver::{Run, Stop};
use crate::{Control, FitError, Setting};

/// The first round only has to come close enough to show the dispersion.
const FIRST_ROUND_SLACK: f64 = 20.0;
const MOST_ROUNDS: usize = 6;

/// From this `round`, counted from 1, with an `objective` that was weighed by this `dispersion`.
/// Returns why it stopped, and the dispersion that it came to.
pub fn converge(
    run: &mut Run<Ascent>,
    objective: &mut Objective,
    overdispersion: &Dispersion,
    mut dispersion: f64,
    mut round: usize,
    params: &Checked,
    control: &Control,
) -> Result<(Stop, f64), FitError> {
    let chooses_priors = params.membership_prior == Setting::Auto;
    loop {
        let is_rough = round == 1 && (params.dispersion.is_none() || chooses_priors);
        let slack = if is_rough { FIRST_ROUND_SLACK } else { 1.0 };
        let stopped = run.converge(objective, params, slack, control)?;
        let is_settled = params.dispersion.is_some() && !is_rough;
        if run.steps >= params.max_iterations || is_settled || round == MOST_ROUNDS {
            return Ok((
                if is_rough {
                    Stop::MaxIterations
                } else {
                    stopped
                },
                dispersion,
            ));
        }
        let model = run.solver.parameters();
        let measured = params
            .dispersion
            .unwrap_or_else(|| overdispersion.of(&objective.structure.model(&model)));
        let new = overdispersion.draws(measured);
        let draws: f64 = new.iter().sum();
        let old_priors = objective.membership_priors.clone();
        // Only once: priors measured on a fit that they have shrunk would feed on themselves.
        if is_rough && chooses_priors {
            objective.membership_priors =
                membership_prior::estimate(&model, objective, draws, control)?;
        }
        let has_moved =
            (draws / objective.total_draws - 1.0).abs() > if is_rough { 0.01 } else { 0.1 };
        if has_moved || objective.membership_priors != old_priors {
            dispersion = measured;
            objective.weigh(&new);
            run.solver = Ascent::new(&model, objective, run.solver.overshoot);
        } else if !is_rough {
            return Ok((stopped, dispersion));
        }
        round += 1;
    }
}
