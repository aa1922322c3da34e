//! The driver of every iterative method: it races the starts, and continues the best to
//! convergence.

use std::ops::ControlFlow::{Break, Continue};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::lanczos::Accuracy;
use super::pool::repeat;
use crate::{Control, FitError, Stage};

/// Steps for each start before the worse half are dropped.
const STEPS_PER_ROUND: usize = 15;
/// A start may be dropped sooner, after this many, by its pace over the last few of them.
const LEAST_STEPS: usize = 6;
const PACE: usize = 3;
/// Convergence is judged on the gain over this many steps, since one step's gain is erratic.
const WINDOW: usize = 10;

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

/// A solver's objective so far.
#[derive(Default)]
pub struct History {
    /// The objective after each step.
    pub trace: Vec<f64>,
    /// How far the fit is from a perfect one, in the objective's units.
    pub remaining: f64,
    /// Whether a step that must gain failed to, which takes rounding error.
    pub is_stalled: bool,
}

impl History {
    pub fn latest(&self) -> f64 {
        self.trace.last().copied().unwrap_or(f64::NEG_INFINITY)
    }

    /// The objective after more `steps` at its present pace, or infinity if it has no pace yet.
    fn outlook(&self, steps: usize) -> f64 {
        match self.trace.last_chunk::<{ PACE + 1 }>() {
            Some([first, .., last]) => last + (last - first).max(0.0) * steps as f64 / PACE as f64,
            None => f64::INFINITY,
        }
    }

    /// For an objective that is 0 for a perfect fit.
    pub fn record(&mut self, objective: f64) -> Result<(), FitError> {
        if !objective.is_finite() {
            return Err(FitError::Numerical("the objective is not finite".into()));
        }
        self.trace.push(objective);
        self.remaining = -objective;
        Ok(())
    }

    /// [`Self::record`] for a method whose steps cannot lose.
    pub fn record_gain(&mut self, objective: f64) -> Result<(), FitError> {
        self.is_stalled = objective.is_finite() && objective <= self.latest();
        if self.is_stalled {
            Ok(())
        } else {
            self.record(objective)
        }
    }
}

/// One start of an iterative method. It raises the objective of the problem `P`, which all the
/// starts share.
pub trait Solver<P>: Send {
    fn step(&mut self, problem: &mut P, control: &Control) -> Result<(), FitError>;
    fn history(&self) -> &History;
}

/// How long each start of a race is given.
#[derive(Clone, Copy, PartialEq)]
pub enum Rounds {
    Whole,
    /// One that cannot catch the leader by the end of the round is dropped at once.
    CutShort,
}

/// A solver, with a label for its start and how many steps it has taken.
pub struct Run<L, S> {
    pub start: L,
    pub solver: S,
    pub steps: usize,
}

/// Successive halving: runs every start for a round, drops the worse half, and repeats until one is
/// left.
pub fn race<P: Send, L: Send, S: Solver<P>>(
    starts: impl IntoIterator<Item = (L, S)>,
    problem: &mut P,
    rounds: Rounds,
    accuracy: Accuracy,
    control: &Control,
) -> Result<Run<L, S>, FitError> {
    control.report(Stage::Racing, 0.25)?;
    let mut runs: Vec<_> = starts
        .into_iter()
        .map(|(start, solver)| Run {
            start,
            solver,
            steps: 0,
        })
        .collect();
    while runs.len() > 1 {
        let survivors = runs.len().div_ceil(2);
        let end = (runs[0].steps + STEPS_PER_ROUND).min(accuracy.first_half().max_steps);
        repeat(|| {
            if runs.len() == 1 || runs[0].steps >= end {
                return Ok(Break(()));
            }
            runs.iter_mut()
                .try_for_each(|run| run.step(problem, control))?;
            if rounds == Rounds::CutShort && runs[0].steps >= LEAST_STEPS {
                let left = end - runs[0].steps;
                drop_the_hopeless(&mut runs, left);
            }
            Ok::<_, FitError>(Continue(()))
        })?;
        runs.sort_by(|a, b| {
            b.solver
                .history()
                .latest()
                .total_cmp(&a.solver.history().latest())
        });
        runs.truncate(survivors);
    }
    Ok(runs.swap_remove(0))
}

/// Keeps the runs that would catch the leader in the steps `left`, at the pace that both have now.
fn drop_the_hopeless<P, L, S: Solver<P>>(runs: &mut Vec<Run<L, S>>, left: usize) {
    let histories = runs.iter().map(|run| run.solver.history());
    let leader = histories.max_by(|a, b| a.latest().total_cmp(&b.latest()));
    let Some(goal) = leader.map(|leader| leader.outlook(left)) else {
        return;
    };
    if left > 0 && goal.is_finite() {
        runs.retain(|run| run.solver.history().outlook(left) >= goal);
    }
}

impl<L: Send, S> Run<L, S> {
    fn step<P>(&mut self, problem: &mut P, control: &Control) -> Result<(), FitError>
    where
        S: Solver<P>,
    {
        self.steps += 1;
        self.solver.step(problem, control)
    }

    /// Steps until it has taken so many in all.
    pub fn take_steps<P: Send>(
        &mut self,
        steps: usize,
        problem: &mut P,
        control: &Control,
    ) -> Result<(), FitError>
    where
        S: Solver<P>,
    {
        repeat(
            || match self.steps >= steps || self.solver.history().is_stalled {
                true => Ok(Break(())),
                false => self.step(problem, control).map(Continue),
            },
        )
    }

    /// Steps until the mean gain is under `slack` tolerances of what remains.
    pub fn converge<P: Send>(
        &mut self,
        problem: &mut P,
        accuracy: Accuracy,
        slack: f64,
        control: &Control,
    ) -> Result<Stop, FitError>
    where
        S: Solver<P>,
    {
        repeat(|| {
            let History {
                trace,
                remaining,
                is_stalled,
            } = self.solver.history();
            let enough = WINDOW as f64 * slack * accuracy.tolerance * remaining;
            let window = trace.last_chunk::<{ WINDOW + 1 }>();
            if *is_stalled || window.is_some_and(|[first, .., last]| last - first <= enough) {
                return Ok(Break(Stop::Converged));
            }
            if self.steps >= accuracy.max_steps {
                return Ok(Break(Stop::MaxIterations));
            }
            // The end is unknown; fits usually take about a hundred steps.
            control.report(
                Stage::Refining,
                0.88 - 0.5 * 60.0 / (60.0 + self.steps as f64),
            )?;
            self.step(problem, control).map(Continue)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Follows a given course, and counts its steps in the problem.
    struct Scripted(fn(f64) -> f64, History);

    impl Solver<usize> for Scripted {
        fn step(&mut self, steps: &mut usize, _: &Control) -> Result<(), FitError> {
            *steps += 1;
            self.1.record(self.0(self.1.trace.len() as f64))
        }

        fn history(&self) -> &History {
            &self.1
        }
    }

    /// The winner, and the steps of both.
    fn against_a_quick_start(rival: fn(f64) -> f64, rounds: Rounds) -> (&'static str, usize) {
        let quick: fn(f64) -> f64 = |step| -1.0 - 0.5f64.powf(step);
        let starts = [("quick", quick), ("rival", rival)]
            .map(|(start, course)| (start, Scripted(course, History::default())));
        let accuracy = Accuracy {
            tolerance: 1e-5,
            max_steps: 2000,
        };
        let mut steps = 0;
        let winner = race(starts, &mut steps, rounds, accuracy, &Control::default());
        (winner.unwrap().start, steps)
    }

    #[test]
    fn a_hopeless_start_is_dropped_early_and_one_that_is_catching_up_is_not() {
        let hopeless = |step| -2.0 - 0.5f64.powf(step);
        let late = |step| -3.0 * 0.9f64.powf(step);
        assert_eq!(
            against_a_quick_start(hopeless, Rounds::Whole),
            ("quick", 30)
        );
        assert_eq!(
            against_a_quick_start(hopeless, Rounds::CutShort),
            ("quick", 12)
        );
        assert_eq!(against_a_quick_start(late, Rounds::CutShort).0, "rival");
    }
}
