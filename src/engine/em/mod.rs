//! `hosvd_em`: spectral starts, refined on the multinomial likelihood.

mod anchoring;
mod ascent;
mod objective;
mod starts;

use std::ops::ControlFlow::{Break, Continue};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::dispersion::Dispersion;
use super::params::Checked;
use super::{Context, Control, Estimate, FitError, Model, Stage};
use crate::linalg::dense::{row_major, unfold};
use crate::linalg::pool::repeat;
use crate::phrase::counted;
use crate::tensor::corpus::Corpus;
use ascent::Ascent;
use objective::Objective;
pub use starts::Start;
use starts::Starts;

/// Steps for each start between two cuts of the field.
const LEG: usize = 15;
/// Convergence is judged on the gain over this many steps, since one step's gain is erratic.
const WINDOW: usize = 10;
/// The first round only has to come close enough to show the dispersion.
const FIRST_ROUND_SLACK: f64 = 20.0;
const MOST_ROUNDS: usize = 6;
/// The L1 distance under which two distributions count as the same.
const TWIN_DISTANCE: f64 = 0.02;

/// How a refinement went.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Refinement {
    /// The start that won the race.
    pub start: Start,
    /// The rho that the cells were weighted by: one of m draws counts as m / (1 + (m - 1) rho).
    pub dispersion: f64,
    /// Steps from that start, each one pass over the nonzeros.
    pub steps: usize,
    /// Why it stopped.
    pub stopped: Stop,
    /// The objective after each step at the final dispersion: the log posterior per effective draw,
    /// less the log-likelihood of a perfect fit. It never decreases.
    pub trace: Vec<f64>,
}

/// Why a refinement stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stop {
    /// The gain fell under the tolerance, or to the level of rounding error.
    Converged,
    /// It took as many steps as it was allowed.
    MaxIterations,
}

/// A start on its way up.
struct Runner {
    start: Start,
    ascent: Ascent,
    steps: usize,
}

/// Every label of modes 1 and 2 must have a cell.
pub fn estimate(corpus: &Corpus, params: &Checked, context: &mut Context) -> Result<Estimate, FitError> {
    let control = context.control;
    control.report(Stage::Decomposing, 0.0)?;
    let corpus = &corpus.with_own_lengths();
    let meter = Dispersion::new(corpus, params.draws);
    let Starts { models: starts, residual } = starts::make(corpus, &meter, params, context)?;

    // Race the starts under one objective. Misfit inflates this first dispersion, and a poor start's must
    // not bring in the priors on data that the subspace shows to be far cleaner.
    let mut dispersion = params.dispersion.unwrap_or_else(|| meter.of(&starts[0].1).min(10.0 * residual));
    let mut objective = Objective::new(corpus, starts[0].1.ranks(), params);
    objective.weigh(&meter.draws(dispersion));
    let mut runner = race(starts, &mut objective, params, control)?;

    // Continue the best, measuring the dispersion again until the cells' weights stand still.
    let mut round = 1;
    let stopped = loop {
        let is_rough = round == 1 && params.dispersion.is_none();
        let stopped =
            converge(&mut runner, &mut objective, params, if is_rough { FIRST_ROUND_SLACK } else { 1.0 }, control)?;
        if runner.steps >= params.max_iterations || params.dispersion.is_some() || round == MOST_ROUNDS {
            break if is_rough { Stop::MaxIterations } else { stopped };
        }
        let model = runner.ascent.model();
        let measured = meter.of(&model);
        let [old, new] = [dispersion, measured].map(|dispersion| meter.draws(dispersion));
        if (new.iter().sum::<f64>() / old.iter().sum::<f64>() - 1.0).abs() > if is_rough { 0.01 } else { 0.1 } {
            dispersion = measured;
            objective.weigh(&new);
            runner.ascent = Ascent::new(&model, &objective);
        } else if !is_rough {
            break stopped;
        }
        round += 1;
    };
    if stopped == Stop::MaxIterations {
        let detail = format!("the likelihood was still rising after {} steps: raise `max_iterations`", runner.steps);
        context.warn("not_converged", detail);
    }

    control.report(Stage::VertexHunting, 0.88)?;
    let model = runner.ascent.model();
    warn_of_idle_topics(&model, corpus, &objective, context);
    let model = anchoring::anchor(model, &mut objective, control)?;
    let anchor_tokens = anchoring::most_exclusive_tokens(&model, &objective);
    warn_of_twins(&model, context);
    let refinement =
        Refinement { start: runner.start, dispersion, steps: runner.steps, stopped, trace: runner.ascent.trace };
    Ok(Estimate { model, anchor_tokens, refinement: Some(refinement) })
}

/// Runs every start for a leg, drops the worse half, and repeats until one is left.
fn race(
    starts: Vec<(Start, Model)>,
    objective: &mut Objective,
    params: &Checked,
    control: &Control,
) -> Result<Runner, FitError> {
    control.report(Stage::Racing, 0.25)?;
    let enter = |(start, model): (Start, Model)| Runner { start, ascent: Ascent::new(&model, objective), steps: 0 };
    let mut field: Vec<Runner> = starts.into_iter().map(enter).collect();
    while field.len() > 1 {
        for runner in &mut field {
            // Leave the winner half of its steps.
            let end = (runner.steps + LEG).min(params.max_iterations / 2);
            repeat(|| match runner.steps < end {
                true => runner.step(objective, control).map(Continue),
                false => Ok(Break(())),
            })?;
        }
        field.sort_by(|a, b| b.ascent.best().total_cmp(&a.ascent.best()));
        field.truncate(field.len().div_ceil(2));
    }
    Ok(field.swap_remove(0))
}

impl Runner {
    fn step(&mut self, objective: &mut Objective, control: &Control) -> Result<(), FitError> {
        self.steps += 1;
        self.ascent.step(objective, control)
    }
}

/// Steps until the mean gain is under `slack` tolerances of the divergence that remains.
fn converge(
    runner: &mut Runner,
    objective: &mut Objective,
    params: &Checked,
    slack: f64,
    control: &Control,
) -> Result<Stop, FitError> {
    repeat(|| {
        let Ascent { trace, divergence, is_stalled, .. } = &runner.ascent;
        let enough = WINDOW as f64 * slack * params.tolerance * objective.per_draw(*divergence);
        if *is_stalled
            || matches!(trace.last_chunk::<{ WINDOW + 1 }>(), Some([first, .., last]) if last - first <= enough)
        {
            return Ok(Break(Stop::Converged));
        }
        if runner.steps >= params.max_iterations {
            return Ok(Break(Stop::MaxIterations));
        }
        // The end is unknown; fits usually take about a hundred steps.
        control.report(Stage::Refining, 0.88 - 0.5 * 60.0 / (60.0 + runner.steps as f64))?;
        runner.step(objective, control).map(Continue)
    })
}

/// A topic that the data have no use for falls back on its prior, and means nothing.
fn warn_of_idle_topics(model: &Model, corpus: &Corpus, objective: &Objective, context: &mut Context) {
    let [_, _, shares] = super::finish::shares(model, corpus);
    let idle = shares.iter().filter(|&&share| share < objective.per_draw(objective.token_prior_total)).count();
    if idle > 0 {
        let topics = counted(idle, "topic");
        context.warn(
            "idle_topics",
            format!(
                "the prior outweighs the data in {topics}, the smallest: lower the third rank or raise the first two"
            ),
        );
    }
}

/// Components that the data could not tell apart, or had no use for, come out alike.
fn warn_of_twins(model: &Model, context: &mut Context) {
    let [k1, k2, _] = model.ranks();
    // Each row is one component's distributions, side by side.
    let profiles = [(unfold(model.core(), 0), k2), (unfold(model.core(), 1), k1), (row_major(model.factors[2].t()), 1)];
    for (mode, (rows, distributions)) in (1..).zip(profiles) {
        let is_twin = |a: usize, b: usize| {
            let mut distance = 0.0;
            rows.row(a).iter().zip(rows.row(b)).all(|(x, y)| {
                distance += (x - y).abs();
                distance < TWIN_DISTANCE * distributions as f64
            })
        };
        let twins = (0..rows.nrows()).filter(|&a| (0..a).any(|b| is_twin(a, b))).count();
        if twins > 0 {
            let twins = counted(twins, "component");
            context.warn(
                "rank_above_data",
                format!("mode {mode} has {twins} nearly the same as another: lower its rank or raise the others"),
            );
        }
    }
}
