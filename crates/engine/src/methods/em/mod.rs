//! `hosvd_em`, the default method: spectral starts, refined on a weighted multinomial likelihood.
//!
//! `objective` weighs the cells and adds the priors. `structure` ties together the labels that
//! share a part, and neighbouring times by the amount that `smoothness` chooses.

pub mod anchoring;
mod ascent;
pub mod diagnostics;
mod membership_prior;
mod objective;
pub mod params;
pub mod problem;
mod reweighing;
mod smoothness;
pub mod starts;
mod structure;

use ascent::Ascent;
use diagnostics::EmDiagnostics;
use objective::Objective;
use problem::Problem;
use starts::warm::WarmStart;
use starts::{Starts, faint_topics, in_parts};
use structure::Parameters;

use super::context::{Context, Estimate};
use super::spec::{RankRule, Spec};
use crate::model::anchor_tokens::most_exclusive_tokens;
use crate::numeric::solver::{Rounds, race};
use crate::phrase::counted;
use crate::warning::WarningCode;
use crate::{FitError, Refinement, Stage};

pub const SPEC: Spec = Spec {
    ranks: RankRule::ByPart,
    workspace: |load| load.gradient_bytes() + in_parts::bytes(load),
    ..Spec::iterative("HOSVD, refined (recommended)")
};

/// What it gives beside its estimate.
pub struct Outcome {
    pub diagnostics: EmDiagnostics,
    /// For other fits of the same labels.
    pub warm_start: WarmStart,
}

/// Every label of modes 1 and 2 must have a cell.
pub fn estimate(
    problem: &Problem,
    warm: Option<&WarmStart>,
    context: &mut Context,
) -> Result<(Estimate, Outcome), FitError> {
    let (accuracy, control) = (problem.settings.accuracy, context.control);

    // 1. Starts: the paper's steps on weighted cells, or else a fit of the same labels. One of
    //    these very ranks has measured the dispersion and the priors already.
    let warm = warm.filter(|one| one.covers(problem.settings.by_axis));
    let mut starts = starts_of(problem, warm, context)?;
    let ranks = starts.models[0].1.ranks;
    let measured = warm.filter(|one| one.parameters.ranks == ranks);

    // 2. One objective for them all, with a first measure of the dispersion.
    let structure = problem.structure(ranks, starts.curves.as_ref());
    let mut objective = reweighing::first_objective(problem, structure, &starts, measured);

    // 3. A race, in which the topics that a start hardly uses get a second chance.
    if measured.is_none() {
        faint_topics::revive_all(&mut starts.models, &objective, starts.residual);
    }
    let ascents = starts.models.drain(..);
    let ascents: Vec<_> = ascents
        .map(|(kind, model)| (kind, Ascent::new(&model, &objective)))
        .collect();
    let mut run = race(ascents, &mut objective, Rounds::CutShort, accuracy, control)?;

    // 4. The winner climbs on, and the cells are weighed again until their weights stand still.
    let stopped = reweighing::converge(&mut run, &mut objective, measured.is_some(), control)?;
    let refinement = Refinement::of(&run, stopped, &mut context.warnings);
    let parameters = run.solver.parameters();

    // 5. Anchoring picks among the models that reach this same maximum.
    let (estimate, diagnostics) = anchored(&parameters, &mut objective, refinement, context)?;
    let warm_start = WarmStart {
        start: run.start,
        parameters,
        dispersion: objective.dispersion,
        membership_priors: objective.membership_priors,
        residual: starts.residual,
        curves: starts.curves,
    };
    Ok((
        estimate,
        Outcome {
            diagnostics,
            warm_start,
        },
    ))
}

fn starts_of(
    problem: &Problem,
    warm: Option<&WarmStart>,
    context: &Context,
) -> Result<Starts<Parameters>, FitError> {
    let settings = problem.settings;
    let weighted = starts::weighed(
        problem.corpus,
        &problem.overdispersion,
        problem.own.dispersion,
    );
    match warm {
        Some(warm) => Ok(warm.start(&weighted, settings)),
        None if settings.by_axis.has_parts() => in_parts::make(problem, &weighted, context),
        None => starts::make(&weighted, settings, problem.smoothing.as_ref(), context)
            .map(|starts| starts.map(Parameters::from)),
    }
}

fn anchored(
    parameters: &Parameters,
    objective: &mut Objective,
    refinement: Refinement,
    context: &mut Context,
) -> Result<(Estimate, EmDiagnostics), FitError> {
    context.control.report(Stage::VertexHunting, 0.88)?;
    let before = objective.structure.at_labels(parameters.clone());
    // Anchoring makes times the corners, where the curves' coefficients would lie beyond them.
    if objective.structure.smooth.take().is_some() {
        objective.weigh(objective.dispersion);
    }
    warn_of_idle_topics(&before, objective, context);
    let after = anchoring::anchor(before.clone(), objective, context.control)?;
    anchoring::warn_of_impure_groups(&after, context);

    let priors = &objective.membership_priors;
    let least = objective.problem.own.prior;
    let diagnostics = EmDiagnostics {
        dispersion: Some(objective.dispersion),
        membership_priors: Some(priors.clone()),
        prediction_priors: Some(membership_prior::after_anchoring(
            priors,
            [&before, &after],
            least,
        )),
    };
    let model = objective.structure.model(&after);
    let anchor_tokens = most_exclusive_tokens(&model.factors[2], |token| {
        objective.per_draw(objective.token_prior.row(token)[0].into())
    });
    let estimate = Estimate {
        model,
        anchor_tokens,
        refinement: Some(refinement),
    };
    Ok((estimate, diagnostics))
}

/// A topic that the data have no use for falls back on its prior, and means nothing.
fn warn_of_idle_topics(parameters: &Parameters, objective: &Objective, context: &mut Context) {
    let model = objective.structure.model(parameters);
    let [_, _, shares] = model.shares(objective.problem.corpus);
    let idle = shares
        .iter()
        .filter(|&&share| share < objective.per_draw(objective.token_prior_total))
        .count();
    if idle > 0 {
        let topics = counted(idle, "topic");
        context.warn_of_rank(
            objective.structure.ranks.topics(),
            idle,
            WarningCode::IdleTopics,
            format!(
                "the prior outweighs the data in {topics}, the smallest: lower the third rank or \
                 raise the first two"
            ),
        );
    }
}
