//! From a corpus to a finished model.

use super::checked::Checked;
use super::finish::ToldApartBy;
use super::{empty_labels, finish, threshold};
use crate::data::axes::PerAxis;
use crate::data::corpus::Corpus;
use crate::methods::MethodDiagnostics;
use crate::methods::context::Context;
use crate::methods::em::starts::warm::WarmStart;
use crate::methods::table::Estimator;
use crate::numeric::blas::pin_blas_to_one_thread;
use crate::{Control, FitError, Mode, Model, Stage, Warning};

/// A method's estimate at the ranks and the shape that were asked for, with its components in
/// order.
pub struct Finished {
    pub model: Model,
    pub ranks: PerAxis<usize>,
    pub shares: [Vec<f64>; 3],
    pub anchor_tokens: Vec<Option<usize>>,
    pub diagnostics: Option<MethodDiagnostics>,
    /// The amount that it came to.
    pub smoothing: f64,
    pub warm_start: Option<WarmStart>,
}

/// The model that a whole fit would give, with its warnings, where no score is wanted.
pub fn unscored(
    corpus: &Corpus,
    modes: &[Mode; 3],
    params: &Checked,
    warm: Option<&WarmStart>,
    control: &Control,
) -> Result<(Finished, Vec<Warning>), FitError> {
    pin_blas_to_one_thread();
    let mut context = Context::new(modes, params, control);
    let finished = estimate(corpus, params, warm, &mut context)?;
    Ok((finished, context.warnings))
}

/// Runs the method, which sees only the labels that have cells and the tokens above the threshold.
/// A `warm` start must be from a fit of those same labels and ranks.
pub fn estimate(
    corpus: &Corpus,
    params: &Checked,
    warm: Option<&WarmStart>,
    context: &mut Context,
) -> Result<Finished, FitError> {
    let (ranks, is_iterative) = (params.by_axis, params.method.spec().is_iterative);
    let (compact, observed) = corpus.without_empty_labels();
    let frequent = threshold::apply(&compact, params, context)?;
    let fitted = frequent.as_ref().unwrap_or(&compact);
    let guide = params.guide.as_deref();
    let usable = guide.and_then(|guide| guide.usable_tokens(params.ranks[2]));
    let covered = usable.map(|usable| fitted.with_tokens(&usable));
    let fitted = covered.as_ref().unwrap_or(fitted);
    // A likelihood is of the tokens that the threshold left.
    let rescaled = is_iterative.then(|| fitted.with_own_lengths());
    let given = rescaled.as_ref().unwrap_or(fitted);
    let (mut estimate, em) =
        params
            .estimator
            .estimate(given, &observed, params, (guide, warm), context)?;
    if !estimate.model.is_finite() {
        return Err(FitError::Numerical("the estimate is not finite".into()));
    }
    let (em, warm_start) = em.map(|own| (own.diagnostics, own.warm_start)).unzip();
    let em = em.unwrap_or_default();
    let smoothing = warm_start.as_ref().map_or(0.0, WarmStart::smoothing);

    context.control.report(Stage::Scoring, 0.9)?;
    if is_iterative {
        finish::warn_of_twins(&estimate.model, ranks, context);
    }
    let topics = match params.estimator {
        Estimator::Em(_) if em.concentration.is_some() || guide.is_some() => ToldApartBy::Samples,
        Estimator::Em(_) => ToldApartBy::GroupsAsFound,
        _ => ToldApartBy::Groups,
    };
    finish::warn_of_unidentified(ranks, topics, context);
    finish::pad_to_ranks(&mut estimate.model, ranks, context);
    let (shares, anchor_tokens) = finish::order_by_share(&mut estimate, params, &compact);
    let curve = params.timeline(context.modes).filter(|_| smoothing > 0.0);
    empty_labels::restore(
        &mut estimate.model,
        ranks,
        &observed,
        curve.as_ref(),
        context,
    );
    Ok(Finished {
        model: estimate.model,
        ranks,
        shares,
        anchor_tokens,
        diagnostics: estimate
            .refinement
            .map(|refinement| MethodDiagnostics { refinement, em }),
        smoothing,
        warm_start,
    })
}
