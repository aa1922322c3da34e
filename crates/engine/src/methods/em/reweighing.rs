//! Continuing the best start in rounds. After each the dispersion is measured again, until the
//! cells' weights stand still.

use super::ascent::Ascent;
use super::membership_prior;
use super::objective::Objective;
use super::problem::Problem;
use super::starts::Starts;
use super::starts::warm::WarmStart;
use super::structure::{Parameters, Structure};
use crate::numeric::solver::{Run, Stop};
use crate::{Control, FitError, Setting, Start};

/// The first round only has to come close enough to show the dispersion.
const FIRST_ROUND_SLACK: f64 = 20.0;
const MOST_ROUNDS: usize = 6;

/// For the race between some `starts`. A fit of the same ranks may have `measured` its weights.
pub fn first_objective<'a>(
    problem: &'a Problem<'a>,
    structure: Structure<'a>,
    starts: &Starts<Parameters>,
    measured: Option<&WarmStart>,
) -> Objective<'a> {
    let mut objective = Objective::new(problem, structure);
    if let Some(fit) = measured {
        objective
            .membership_priors
            .clone_from(&fit.membership_priors);
    }
    // Misfit inflates this first dispersion, and a poor start's must not bring in the priors on
    // data that the subspace shows to be far cleaner.
    let of_first_start = || {
        let model = structure.model(&starts.models[0].1);
        problem
            .overdispersion
            .of(&model)
            .min(10.0 * starts.residual)
    };
    let known = problem
        .own
        .dispersion
        .or(measured.map(|fit| fit.dispersion));
    objective.weigh(known.unwrap_or_else(of_first_start));
    objective
}

/// Where the weights `were_measured` by another fit, that has done the work of the first round.
pub fn converge(
    run: &mut Run<Start, Ascent>,
    objective: &mut Objective,
    were_measured: bool,
    control: &Control,
) -> Result<Stop, FitError> {
    let Problem {
        settings,
        own,
        overdispersion,
        ..
    } = objective.problem;
    let chooses_priors = own.membership_prior == Setting::Auto;
    let mut round = 1 + usize::from(were_measured);
    loop {
        let is_rough = round == 1 && (own.dispersion.is_none() || chooses_priors);
        let slack = if is_rough { FIRST_ROUND_SLACK } else { 1.0 };
        let stopped = run.converge(objective, settings.accuracy, slack, control)?;
        let is_settled = own.dispersion.is_some() && !is_rough;
        if run.steps >= settings.accuracy.max_steps || is_settled || round == MOST_ROUNDS {
            return Ok(if is_rough {
                Stop::MaxIterations
            } else {
                stopped
            });
        }
        let model = run.solver.parameters();
        let measured = own
            .dispersion
            .unwrap_or_else(|| overdispersion.of(&objective.structure.model(&model)));
        let draws: f64 = overdispersion.draws(measured).iter().sum();
        let old_priors = objective.membership_priors.clone();
        // Only once: priors measured on a fit that they have shrunk would feed on themselves.
        if is_rough && chooses_priors {
            objective.membership_priors =
                membership_prior::estimate(&model, objective, draws, control)?;
        }
        let has_moved =
            (draws / objective.total_draws - 1.0).abs() > if is_rough { 0.01 } else { 0.1 };
        if has_moved || objective.membership_priors != old_priors {
            objective.weigh(measured);
            run.solver = Ascent::new(&model, objective);
        } else if !is_rough {
            return Ok(stopped);
        }
        round += 1;
    }
}
