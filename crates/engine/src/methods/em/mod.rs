//! `hosvd_em`, the default method: spectral starts, refined on a weighted multinomial likelihood.
//!
//! `objective` weighs the cells and adds the priors. `structure` ties together the labels that
//! share a part, and neighbouring times by the amount that `smoothness` chooses. `variation`
//! measures whether the cells need `own_mixtures`. `racing` picks a start, and `sampled` does that on
//! part of a large corpus. With a `guide`, a fit goes on from a `guided` start. The topics of
//! `short_samples` take steps of another kind.

pub mod anchoring;
mod ascent;
pub mod diagnostics;
pub mod guide;
mod guided;
mod membership_prior;
mod objective;
mod own_mixtures;
pub mod params;
pub mod problem;
mod racing;
mod reweighing;
mod sampled;
mod short_samples;
mod smoothness;
pub mod starts;
mod structure;
mod variation;

use ascent::Ascent;
use diagnostics::EmDiagnostics;
use objective::Objective;
use problem::Problem;
use starts::warm::WarmStart;
use starts::weighted::Weighted;
use starts::{Starts, in_parts};
use structure::Parameters;

use super::context::{Context, Estimate};
use super::spec::{RankRule, Spec};
use crate::model::anchor_tokens::most_exclusive_tokens;
use crate::numeric::solver::Run;
use crate::{FitError, Refinement, Stage};

pub const SPEC: Spec = Spec {
    ranks: RankRule::ByPart,
    workspace: |load| {
        load.gradient_bytes()
            + in_parts::bytes(load)
            + own_mixtures::bytes(load)
            + sampled::bytes(load)
    },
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
    let control = context.control;

    // 1. Starts: the paper's steps on weighted cells, or else a fit of the same labels, which
    //    has measured the dispersion and the priors already.
    let warm = warm.filter(|one| one.suits(problem.settings.by_axis) && problem.guide.is_none());
    let weighted = starts::weighed(
        problem.corpus,
        &problem.overdispersion,
        problem.own.dispersion,
    );
    let mut starts = starts_of(problem, &weighted, warm, context)?;
    let ranks = starts.models[0].1.ranks;

    // 2. One objective for them all, with a first measure of the dispersion.
    let structure = problem.structure(ranks, starts.curves.as_ref());
    let mut objective = reweighing::first_objective(problem, structure, &starts, warm);

    // 3. A race, unless another fit has run it.
    let mut run = if let Some(warm) = warm {
        let mut start = starts.models.swap_remove(0).1;
        if objective.worth.concentration.is_some() {
            start = own_mixtures::placed(start, &mut objective, context)?;
        }
        Run {
            start: warm.start,
            solver: Ascent::new(&start, &objective),
            steps: 0,
        }
    } else if let Some(run) = sampled::winner(&starts.models, &weighted, &mut objective, context)? {
        run
    } else {
        racing::winner(&starts.models, &weighted, &mut objective, context)?
    };
    starts.models.clear();
    if let Some(guide) = problem.guide {
        let (free, start);
        free = (run.solver.parameters(), objective.worth);
        (start, objective) = guided::start(
            problem,
            guide,
            free,
            (&weighted, starts.curves.as_ref()),
            context,
        )?;
        run.solver = Ascent::new(&start, &objective);
    }

    // 4. The winner climbs on, and the cells are weighed again until their weights stand still.
    let stopped =
        reweighing::converge(&mut run, &mut objective, warm.is_some(), &weighted, control)?;
    let refinement = Refinement::of(&run, stopped, &mut context.warnings);
    let parameters = run.solver.parameters();

    // 5. Anchoring picks among the models that reach this same maximum.
    let (estimate, diagnostics) = anchored(&parameters, &mut objective, refinement, context)?;
    let warm_start = WarmStart {
        start: run.start,
        parameters: Parameters {
            own: None,
            ..parameters
        },
        worth: objective.worth,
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
    weighted: &Weighted,
    warm: Option<&WarmStart>,
    context: &Context,
) -> Result<Starts<Parameters>, FitError> {
    let settings = problem.settings;
    match warm {
        Some(warm) => Ok(warm.start(weighted, settings)),
        None if settings.by_axis.has_parts() => {
            in_parts::make(problem, settings, weighted, context)
        }
        None => starts::make(weighted, settings, problem.smoothing.as_ref(), context)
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
        objective.weigh(objective.worth);
    }
    let mut after = anchoring::anchor(before.clone(), objective, context.control)?;
    if objective.guide.is_some_and(|guide| guide.groups.is_some()) {
        after.number_groups_as(&before);
    }
    anchoring::warn_of_impure_groups(&after, context);

    let priors = &objective.membership_priors;
    let scale = objective.scale_of_priors();
    let as_used: Vec<f64> = priors.iter().map(|prior| prior * scale).collect();
    let least = objective.problem.own.prior * scale;
    let diagnostics = EmDiagnostics {
        dispersion: Some(objective.worth.dispersion),
        concentration: objective.worth.concentration,
        membership_priors: Some(priors.clone()),
        prediction_priors: Some(membership_prior::after_anchoring(
            &as_used,
            [&before, &after],
            least,
        )),
    };
    let model = objective.structure.model(&after);
    let anchor_tokens = most_exclusive_tokens(&model.factors[2], |token| {
        objective.per_draw(
            objective
                .token_prior
                .row(token)
                .iter()
                .copied()
                .fold(f32::MAX, f32::min)
                .into(),
        )
    });
    let estimate = Estimate {
        model,
        anchor_tokens,
        refinement: Some(refinement),
    };
    Ok((estimate, diagnostics))
}
