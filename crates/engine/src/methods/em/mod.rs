//! `hosvd_em`, the default method: spectral starts, refined on a weighted multinomial likelihood.
//!
//! `objective` weighs the cells and adds the priors. `structure` ties together the labels that
//! share a part, and neighbouring times by the amount that `smoothness` chooses. `variation`
//! measures whether the cells need `own_mixtures`. With a `guide`, a fit goes on from a `guided`
//! start.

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
mod reweighing;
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
use crate::numeric::solver::{Rounds, race};
use crate::{FitError, Refinement, Stage, Start};

/// The population alone is fitted for at least so many steps before the cells are measured by it.
/// Without groups it is only their mean, and takes two.
const PILOT_STEPS: usize = 15;

pub const SPEC: Spec = Spec {
    ranks: RankRule::ByPart,
    workspace: |load| load.gradient_bytes() + in_parts::bytes(load) + own_mixtures::bytes(load),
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

    // 3. A race. Unless another fit has settled whether the cells need mixtures of their own, its
    //    winner shows that, and if they do there is a second race.
    let raced = |starts: &[(Start, Parameters)], objective: &mut Objective| {
        let ascents = starts
            .iter()
            .map(|(kind, model)| (*kind, Ascent::new(model, objective)));
        race(
            ascents.collect::<Vec<_>>(),
            objective,
            Rounds::CutShort,
            accuracy,
            control,
        )
    };
    if objective.worth.concentration.is_some() {
        let (kind, start) = starts.models.remove(0);
        starts
            .models
            .push((kind, own_mixtures::placed(start, &mut objective, context)?));
    }
    let mut run = raced(&starts.models, &mut objective)?;
    if warm.is_none() {
        let has_groups = ranks.others(ranks.topics()) > 1;
        run.take_steps(
            (if has_groups { PILOT_STEPS } else { 2 }).min(accuracy.max_steps / 2),
            &mut objective,
            control,
        )?;
        let pilot = run.solver.parameters();
        if let Some(worth) = own_mixtures::needed(&pilot, &starts.models[0].1, &objective)? {
            objective.weigh(worth);
            let topics = problem.settings.ranks[2];
            if !problem.guide.is_some_and(|guide| guide.gives_all(topics)) {
                let spectral = &starts.models[0];
                let own =
                    own_mixtures::starts(&pilot, spectral, &weighted, &mut objective, context)?;
                run = raced(&own, &mut objective)?;
                let regrouped = own_mixtures::regrouped(run.solver.parameters(), &pilot);
                run.solver = Ascent::new(&regrouped, &objective);
            }
        }
    }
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
    let stopped = reweighing::converge(&mut run, &mut objective, warm.is_some(), control)?;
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
        None if settings.by_axis.has_parts() => in_parts::make(problem, weighted, context),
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
