//! Continuing the best start in rounds. After each the dispersion is measured again, until the
//! cells' weights stand still.

use ndarray::Array2;

use super::ascent::Ascent;
use super::objective::Objective;
use super::problem::Problem;
use super::starts::Starts;
use super::starts::warm::WarmStart;
use super::starts::weighted::Weighted;
use super::structure::{Parameters, Structure};
use super::variation::Variation;
use super::{membership_prior, own_mixtures, short_samples};
use crate::data::draws::Worth;
use crate::numeric::solver::{Run, Stop};
use crate::{Control, FitError, Setting, Start};

/// The first round only has to come close enough to show the dispersion.
const FIRST_ROUND_SLACK: f64 = 20.0;
/// Own mixtures go on creeping towards their corners long after the topics have settled, which
/// serves held-out samples no better and short ones worse.
const OWN_MIXTURES_SLACK: f64 = 16.0;
/// The same for their first round.
pub const FIRST_OWN_SLACK: f64 = 80.0;
/// A concentration that falls to this share of itself is worth another round.
const LOOSER: f64 = 0.8;
const MOST_ROUNDS: usize = 6;

/// For the race between some `starts`. They may be from a `warm` fit, which has measured the
/// weights.
pub fn first_objective<'a>(
    problem: &'a Problem<'a>,
    structure: Structure<'a>,
    starts: &Starts<Parameters>,
    warm: Option<&WarmStart>,
) -> Objective<'a> {
    let mut objective = Objective::new(problem, structure);
    if let Some(fit) = warm {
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
    let dispersion = (problem.own.dispersion).or(warm.map(|fit| fit.worth.dispersion));
    // Cells that needed mixtures of their own in that fit need them in this one.
    let worth = warm
        .map(|fit| fit.worth)
        .filter(|worth| worth.concentration.is_some());
    objective.weigh(worth.unwrap_or_else(|| Worth {
        dispersion: dispersion.unwrap_or_else(of_first_start),
        concentration: None,
    }));
    objective
}

/// Where the weights `were_measured` by another fit, that has done the work of the first round.
///
/// With own mixtures, the topics are fitted under the firmest priors on the memberships, since
/// groups that follow every label closely blur them. They are then held while the groups settle
/// under the priors that the data chose. A warm start has such topics already, and keeps them.
pub fn converge(
    run: &mut Run<Start, Ascent>,
    objective: &mut Objective,
    were_measured: bool,
    weighted: &Weighted,
    control: &Control,
) -> Result<Stop, FitError> {
    let accuracy = objective.problem.settings.accuracy;
    if were_measured && objective.worth.concentration.is_some() {
        objective.holds_topics = true;
        return run.converge(objective, accuracy, OWN_MIXTURES_SLACK, control);
    }
    if short_samples::apply(objective) {
        return on_short_samples(run, weighted, objective, control);
    }
    let mut freer = None;
    let stopped = in_rounds(run, objective, were_measured, &mut freer, control)?;
    let has_groups = objective.structure.ranks.products()[..2] != [1, 1];
    let Some(Freer {
        priors,
        memberships,
    }) = freer.filter(|_| has_groups && stopped == Stop::Converged)
    else {
        return Ok(stopped);
    };
    objective.membership_priors = priors;
    objective.holds_topics = true;
    objective.weigh(objective.worth);
    let mut model = run.solver.parameters();
    model.factors[..memberships.len()].clone_from_slice(&memberships);
    run.solver = Ascent::new(&model, objective);
    run.converge(objective, accuracy, OWN_MIXTURES_SLACK, control)
}

/// The topics take a few steps of their own kind. The cells and the priors are measured once by
/// those, and the groups then settle.
fn on_short_samples(
    run: &mut Run<Start, Ascent>,
    weighted: &Weighted,
    objective: &mut Objective,
    control: &Control,
) -> Result<Stop, FitError> {
    let Problem { settings, own, .. } = objective.problem;
    let steps = short_samples::STEPS.min(settings.accuracy.max_steps.saturating_sub(run.steps + 1));
    if steps > 0 {
        let model =
            short_samples::refitted(run.solver.parameters(), steps, weighted, objective, control)?;
        run.steps += steps;
        let found = Variation::of(&model, model.topics(), objective)?;
        let worth = own_mixtures::worth(objective, found.dispersion, found.concentration());
        if own.membership_prior == Setting::Auto {
            objective.membership_priors =
                membership_prior::estimate(&model, objective, worth, control)?;
        }
        objective.holds_topics = true;
        objective.weigh(worth);
        run.solver = Ascent::new(&model, objective);
    }
    run.converge(objective, settings.accuracy, OWN_MIXTURES_SLACK, control)
}

/// What a fit had before its memberships were given the firmest priors.
struct Freer {
    priors: Vec<f64>,
    /// Those priors wipe out the groups of a faint effect, and groups that are alike stay so.
    memberships: Vec<Array2<f64>>,
}

fn stiffen(model: &Parameters, objective: &mut Objective, worth: Worth) -> Freer {
    let firm = membership_prior::largest(model, objective, worth);
    Freer {
        priors: std::mem::replace(&mut objective.membership_priors, firm),
        memberships: model.factors[..model.ranks.topics()].to_vec(),
    }
}

/// Sets `freer` if it went on under other priors than the data chose.
fn in_rounds(
    run: &mut Run<Start, Ascent>,
    objective: &mut Objective,
    were_measured: bool,
    freer: &mut Option<Freer>,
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
    let is_given = own.dispersion.is_some();
    let mut first_measure = None;
    loop {
        let has_own = objective.worth.concentration.is_some();
        let is_rough = round == 1 && (!is_given || chooses_priors || has_own);
        let slack = match (is_rough, has_own) {
            (true, true) => FIRST_OWN_SLACK,
            (true, false) => FIRST_ROUND_SLACK,
            (false, true) => OWN_MIXTURES_SLACK,
            (false, false) => 1.0,
        };
        let stopped = run.converge(objective, settings.accuracy, slack, control)?;
        let is_settled = is_given && !is_rough;
        if run.steps >= settings.accuracy.max_steps || is_settled || round == MOST_ROUNDS {
            return Ok(if is_rough {
                Stop::MaxIterations
            } else {
                stopped
            });
        }
        let model = run.solver.parameters();
        // The concentration and the priors are measured only once: on a fit that they have shrunk,
        // they would feed on themselves.
        let worth = if has_own {
            let found = Variation::of(&model, model.topics(), objective)?;
            let measured = *first_measure.get_or_insert(found.concentration());
            own_mixtures::worth(objective, found.dispersion, measured)
        } else {
            let of_residuals = || overdispersion.of(&objective.structure.model(&model));
            Worth {
                dispersion: own.dispersion.unwrap_or_else(of_residuals),
                concentration: None,
            }
        };
        let old_priors = objective.membership_priors.clone();
        if is_rough && chooses_priors {
            objective.membership_priors =
                membership_prior::estimate(&model, objective, worth, control)?;
            *freer = has_own.then(|| stiffen(&model, objective, worth));
        }
        let draws: f64 = overdispersion.draws(worth.dispersion).iter().sum();
        let has_moved =
            (draws / objective.total_draws - 1.0).abs() > if is_rough { 0.01 } else { 0.1 };
        let concentrations = worth.concentration.zip(objective.worth.concentration);
        let has_loosened = concentrations.is_some_and(|(new, old)| is_rough || new < LOOSER * old);
        if has_moved || has_loosened || objective.membership_priors != old_priors {
            objective.weigh(worth);
            run.solver = Ascent::new(&model, objective);
        } else if !is_rough {
            return Ok(stopped);
        }
        round += 1;
    }
}
