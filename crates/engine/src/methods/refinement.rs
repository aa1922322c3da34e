//! What every iterative method reports.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Warning;
use crate::numeric::solver::{Run, Solver, Stop};
use crate::warning::WarningCode;

/// A way to start an iterative method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Start {
    /// The paper's steps, with cells weighted by what they are worth. Only fits that an earlier
    /// release stored have it.
    Spectral,
    /// The same with common tokens scaled down, so that rarer ones shape the subspace too.
    ScaledSpectral,
    /// The scaled start without the directions that sampling noise alone would give.
    TrimmedSpectral,
    /// The scaled start on randomly reweighted cells.
    ResampledSpectral,
    /// Each topic from one cluster of cells.
    Clustered,
    /// Random memberships and core, and topics scattered around the corpus frequencies.
    Random,
}

/// How an iterative method went.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Refinement {
    /// The start that won the race.
    pub start: Start,
    /// Steps from that start.
    pub steps: usize,
    /// Why it stopped.
    pub stopped: Stop,
    /// The method's objective for one draw after each step, less the log-likelihood of a perfect
    /// fit. It never decreases, except for `stm`. For `hosvd_em` it covers the steps at the final
    /// dispersion.
    pub trace: Vec<f64>,
}

impl Refinement {
    pub(crate) fn of<P>(
        run: &Run<Start, impl Solver<P>>,
        stopped: Stop,
        warnings: &mut Vec<Warning>,
    ) -> Self {
        if stopped == Stop::MaxIterations {
            warnings.push(WarningCode::NotConverged.because(format!(
                "the objective was still rising after {} steps: raise `max_iterations`",
                run.steps
            )));
        }
        Self {
            start: run.start,
            steps: run.steps,
            stopped,
            trace: run.solver.history().trace.clone(),
        }
    }
}
