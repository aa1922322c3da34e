//! `hosvd_em`, the default method: spectral starts, refined on a weighted multinomial likelihood.
//!
//! `dispersion` weighs the cells, and `objective` adds the priors. `structure` ties together the
//! labels that share a part, and neighbouring times by the amount that `smoothness` chooses.
//! `starts` and `ascent` maximize the sum, `reweighing` measures the weights again on the way, and
//! `anchoring` picks among the models that reach the same maximum.

pub mod anchor_tokens;
pub mod anchoring;
mod ascent;
pub mod dispersion;
mod membership_prior;
pub mod objective;
mod reweighing;
mod smoothness;
pub mod starts;
mod structure;

use anchor_tokens::most_exclusive_tokens;
use ascent::{Ascent, OVERSHOOT};
use dispersion::Dispersion;
use objective::Objective;
use starts::neighbour::Neighbour;
use starts::{Start, Starts, faint_topics};
use structure::{Parameters, Structure};

use crate::fit::{Checked, Context, Estimate, finish};
use crate::phrase::counted;
use crate::solver::{Refinement, Rounds, race};
use crate::tensor::corpus::Corpus;
use crate::warning::WarningCode;
use crate::{FitError, Model, Setting, Stage};

/// Every label of modes 1 and 2 must have a cell.
pub fn estimate(
    corpus: &Corpus,
    params: &Checked,
    context: &mut Context,
) -> Result<Estimate, FitError> {
    let control = context.control;
    let overdispersion = Dispersion::new(corpus, params.draws);
    let neighbour = context.neighbour.filter(|one| one.covers(params.by_axis));
    let Starts {
        models: mut starts,
        residual,
        curves,
    } = match neighbour {
        Some(neighbour) => neighbour.start(corpus, &overdispersion, params),
        None if params.by_axis.has_parts() => {
            starts::in_parts::make(corpus, &overdispersion, params, context)?
        }
        None => starts::make(corpus, &overdispersion, params, context)?.map(Parameters::from),
    };
    let ranks = starts[0].1.ranks;
    let timed = ranks.timed(context.modes);
    let parts = context.parts.clone();
    let structure = Structure {
        ranks,
        parts: [&parts[0], &parts[1]],
        smooth: curves.as_ref().map(|curves| (timed, &curves.basis)),
    };

    // Race the starts under one objective. Misfit inflates this first dispersion, and a poor
    // start's must not bring in the priors on data that the subspace shows to be far cleaner.
    let mut objective = Objective::new(corpus, structure, params);
    let of_first_start = || overdispersion.of(&structure.model(&starts[0].1));
    let sibling = neighbour.filter(|one| one.parameters.ranks == ranks);
    if let Some(sibling) = sibling {
        objective
            .membership_priors
            .clone_from(&sibling.membership_priors);
    }
    let known = params
        .dispersion
        .or(sibling.map(|sibling| sibling.dispersion));
    let dispersion = known.unwrap_or_else(|| of_first_start().min(10.0 * residual));
    objective.weigh(&overdispersion.draws(dispersion));
    // With nothing chosen from the data, this is the plain method, whose results stay as they are.
    let is_plain = curves.is_none() && params.membership_prior != Setting::Auto;
    if !is_plain && sibling.is_none() {
        // The trimmed start leaves topics out on purpose, as they would fit only noise.
        for (_, start) in starts
            .iter_mut()
            .filter(|(kind, _)| *kind != Start::TrimmedSpectral)
        {
            faint_topics::revive(start, &structure, corpus, residual);
        }
    }
    let (rounds, overshoot) = match is_plain {
        true => (Rounds::Whole, 0.0),
        false => (Rounds::CutShort, OVERSHOOT),
    };
    let starts: Vec<_> = starts
        .into_iter()
        .map(|(start, model)| (start, Ascent::new(&model, &objective, overshoot)))
        .collect();
    let mut run = race(starts, &mut objective, rounds, params, control)?;

    // A neighbour of the same ranks has done the work of the first round.
    let first = 1 + usize::from(sibling.is_some());
    let (stopped, dispersion) = reweighing::converge(
        &mut run,
        &mut objective,
        &overdispersion,
        dispersion,
        first,
        params,
        control,
    )?;
    let mut refinement = Refinement {
        dispersion: Some(dispersion),
        membership_priors: objective.membership_priors[..].try_into().ok(),
        part_priors: ranks
            .has_parts()
            .then(|| objective.membership_priors.clone()),
        ..run.report(stopped, context)
    };

    control.report(Stage::VertexHunting, 0.88)?;
    let parameters = run.solver.parameters();
    let model = structure.at_labels(parameters.clone());
    // Anchoring makes times the corners, where the curves' coefficients would lie beyond them.
    if objective.structure.smooth.take().is_some() {
        objective.weigh(&overdispersion.draws(dispersion));
    }
    warn_of_idle_topics(
        &objective.structure.model(&model),
        corpus,
        &objective,
        context,
    );
    let anchored = anchoring::anchor(model.clone(), &mut objective, control)?;
    anchoring::warn_of_impure_groups(&anchored, context);
    let priors = &objective.membership_priors;
    refinement.prediction_priors = Some(membership_prior::after_anchoring(
        priors,
        [&model, &anchored],
        params.prior,
    ));
    let model = objective.structure.model(&anchored);
    let anchor_tokens = most_exclusive_tokens(&model.factors[2], |token| {
        objective.per_draw(objective.token_prior.row(token)[0].into())
    });
    Ok(Estimate {
        model,
        anchor_tokens,
        refinement: Some(refinement),
        smoothing: curves.as_ref().map_or(0.0, |curves| curves.amount),
        neighbour: Some(Neighbour {
            start: run.start,
            parameters,
            membership_priors: objective.membership_priors,
            curves,
            residual,
            dispersion,
        }),
    })
}

/// A topic that the data have no use for falls back on its prior, and means nothing.
fn warn_of_idle_topics(
    model: &Model,
    corpus: &Corpus,
    objective: &Objective,
    context: &mut Context,
) {
    let [_, _, shares] = finish::shares(model, corpus);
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
