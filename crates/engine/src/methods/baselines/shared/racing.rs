//! From a baseline's starts to its optimum.

use crate::data::corpus::Corpus;
use crate::methods::baselines::params::BaselineParams;
use crate::methods::context::Context;
use crate::methods::em::starts;
use crate::methods::settings::Settings;
use crate::model::dispersion::Dispersion;
use crate::numeric::solver::{Rounds, Solver, race};
use crate::{FitError, Model, Refinement, Stage, Start};

/// Those of the default method without smoothing, unless random ones were asked for.
pub fn starting_models(
    corpus: &Corpus,
    settings: &Settings,
    own: BaselineParams,
    context: &Context,
) -> Result<Vec<(Start, Model)>, FitError> {
    if own.random_starts == Some(true) {
        context.control.report(Stage::Decomposing, 0.0)?;
        return Ok(starts::random(corpus, settings));
    }
    let overdispersion = Dispersion::new(corpus, settings.draws);
    let weighted = starts::weighed(corpus, &overdispersion, None);
    Ok(starts::make(&weighted, settings, None, context)?.models)
}

/// Races the starts, and continues the best to convergence.
pub fn maximize<P: Send, S: Solver<P>>(
    starts: impl IntoIterator<Item = (Start, S)>,
    problem: &mut P,
    settings: &Settings,
    context: &mut Context,
) -> Result<(S, Refinement), FitError> {
    let (accuracy, control) = (settings.accuracy, context.control);
    let mut run = race(starts, problem, Rounds::Whole, accuracy, control)?;
    let stopped = run.converge(problem, accuracy, 1.0, control)?;
    let refinement = Refinement::of(&run, stopped, &mut context.warnings);
    Ok((run.solver, refinement))
}
