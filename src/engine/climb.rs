//! The driver of every iterative method: it races the starts, and continues the best to convergence.

use std::ops::ControlFlow::{Break, Continue};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::params::Checked;
use super::starts::Start;
use super::{Context, Control, FitError, Stage};
use crate::linalg::pool::repeat;

/// Steps for each start between two cuts of the field.
const LEG: usize = 15;
/// Convergence is judged on the gain over this many steps, since one step's gain is erratic.
const WINDOW: usize = 10;

/// How an iterative method went.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Refinement {
    /// The start that won the race.
    pub start: Start,
    /// For `hosvd_em`, the rho that the cells were weighted by: one of m draws counts as m / (1 + (m - 1) rho).
    pub dispersion: Option<f64>,
    /// Steps from that start.
    pub steps: usize,
    /// Why it stopped.
    pub stopped: Stop,
    /// The method's objective for one draw after each step, less the log-likelihood of a perfect fit. It never
    /// decreases, except for `stm`. For `hosvd_em` it covers the steps at the final dispersion.
    pub trace: Vec<f64>,
}

/// Why an iterative method stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stop {
    /// The gain fell under the tolerance, or to the level of rounding error.
    Converged,
    /// It took as many steps as it was allowed.
    MaxIterations,
}

/// How a climber has fared.
#[derive(Default)]
pub struct Course {
    /// The objective after each step.
    pub trace: Vec<f64>,
    /// How far the fit is from a perfect one, in the objective's units.
    pub remaining: f64,
    /// Whether a step that must gain failed to, which takes rounding error.
    pub is_stalled: bool,
}

impl Course {
    pub fn latest(&self) -> f64 {
        self.trace.last().copied().unwrap_or(f64::NEG_INFINITY)
    }

    /// Notes an objective that is 0 for a perfect fit.
    pub fn note(&mut self, objective: f64) -> Result<(), FitError> {
        if !objective.is_finite() {
            return Err(FitError::Numerical("the objective is not finite".into()));
        }
        self.trace.push(objective);
        self.remaining = -objective;
        Ok(())
    }

    /// [`Self::note`] for a method whose steps cannot lose.
    pub fn note_gain(&mut self, objective: f64) -> Result<(), FitError> {
        self.is_stalled = objective.is_finite() && objective <= self.latest();
        if self.is_stalled { Ok(()) } else { self.note(objective) }
    }
}

/// A method's state on its way up the problem `P`, which all its starts share.
pub trait Climber<P>: Send {
    fn step(&mut self, problem: &mut P, control: &Control) -> Result<(), FitError>;
    fn course(&self) -> &Course;
}

pub struct Runner<C> {
    pub start: Start,
    pub climber: C,
    pub steps: usize,
}

/// The whole climb, for a method whose objective does not change on the way.
pub fn to_the_top<P: Send, C: Climber<P>>(
    starts: impl IntoIterator<Item = (Start, C)>,
    problem: &mut P,
    params: &Checked,
    context: &mut Context,
) -> Result<(C, Refinement), FitError> {
    let mut runner = race(starts, problem, params, context.control)?;
    let stopped = runner.converge(problem, params, 1.0, context.control)?;
    let refinement = runner.report(stopped, context);
    Ok((runner.climber, refinement))
}

/// Runs every start for a leg, drops the worse half, and repeats until one is left.
pub fn race<P: Send, C: Climber<P>>(
    starts: impl IntoIterator<Item = (Start, C)>,
    problem: &mut P,
    params: &Checked,
    control: &Control,
) -> Result<Runner<C>, FitError> {
    control.report(Stage::Racing, 0.25)?;
    let mut field: Vec<_> = starts.into_iter().map(|(start, climber)| Runner { start, climber, steps: 0 }).collect();
    while field.len() > 1 {
        for runner in &mut field {
            // Leave the winner half of its steps.
            let end = (runner.steps + LEG).min(params.max_iterations / 2);
            repeat(|| match runner.steps < end {
                true => runner.step(problem, control).map(Continue),
                false => Ok(Break(())),
            })?;
        }
        field.sort_by(|a, b| b.climber.course().latest().total_cmp(&a.climber.course().latest()));
        field.truncate(field.len().div_ceil(2));
    }
    Ok(field.swap_remove(0))
}

impl<C> Runner<C> {
    fn step<P>(&mut self, problem: &mut P, control: &Control) -> Result<(), FitError>
    where
        C: Climber<P>,
    {
        self.steps += 1;
        self.climber.step(problem, control)
    }

    /// Steps until the mean gain is under `slack` tolerances of what remains.
    pub fn converge<P: Send>(
        &mut self,
        problem: &mut P,
        params: &Checked,
        slack: f64,
        control: &Control,
    ) -> Result<Stop, FitError>
    where
        C: Climber<P>,
    {
        repeat(|| {
            let Course { trace, remaining, is_stalled } = self.climber.course();
            let enough = WINDOW as f64 * slack * params.tolerance * remaining;
            if *is_stalled
                || matches!(trace.last_chunk::<{ WINDOW + 1 }>(), Some([first, .., last]) if last - first <= enough)
            {
                return Ok(Break(Stop::Converged));
            }
            if self.steps >= params.max_iterations {
                return Ok(Break(Stop::MaxIterations));
            }
            // The end is unknown; fits usually take about a hundred steps.
            control.report(Stage::Refining, 0.88 - 0.5 * 60.0 / (60.0 + self.steps as f64))?;
            self.step(problem, control).map(Continue)
        })
    }

    pub fn report<P>(&self, stopped: Stop, context: &mut Context) -> Refinement
    where
        C: Climber<P>,
    {
        if stopped == Stop::MaxIterations {
            let detail = format!("the objective was still rising after {} steps: raise `max_iterations`", self.steps);
            context.warn("not_converged", detail);
        }
        let trace = self.climber.course().trace.clone();
        Refinement { start: self.start, dispersion: None, steps: self.steps, stopped, trace }
    }
}
