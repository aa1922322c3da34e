//! One fit from end to end, whatever its method: checks, held-out cells, ranks, estimate, errors.

mod checked;
mod context;
mod empty_labels;
pub mod finish;
pub mod metrics;
pub mod noise;
mod params;
mod result;
mod setting;
pub mod stored;
#[cfg(test)]
mod tests;
mod threshold;

use std::sync::Arc;

pub(crate) use checked::{Checked, DEFAULT_PRIOR, Draws};
pub(crate) use context::{Context, Estimate};
use metrics::{ErrorSums, Errors, Scorer, corpus_frequencies};
pub use params::{FitParams, VertexHunting};
pub use result::{Diagnostics, Fit};
pub use setting::Setting;

use crate::axes::{Facet, PerAxis};
use crate::inference::personal;
use crate::likelihood::starts::neighbour::Neighbour;
use crate::linalg::blas::pin_blas_to_one_thread;
use crate::phrase::counted;
use crate::selection::{auto, holdout};
use crate::tensor::corpus::Corpus;
use crate::tensor::parts::distinct;
use crate::warning::WarningCode;
use crate::{Control, FitError, Model, Ranks, Refinement, Stage, Tensor, Warning};

/// Fits a tensor topic model. The same tensor and parameters give the same bits on any number of
/// threads. Work is spread over the current rayon pool, and OpenBLAS is set to one thread.
pub fn fit(tensor: &Tensor, params: &FitParams, control: &Control) -> Result<Fit, FitError> {
    fit_holding_out(tensor, params, true, control)
}

/// Without `may_spare_times`, the held-out cells are those that a method without smoothing gets.
pub(crate) fn fit_holding_out(
    tensor: &Tensor,
    params: &FitParams,
    may_spare_times: bool,
    control: &Control,
) -> Result<Fit, FitError> {
    let checked = params.check_on(tensor)?;
    pin_blas_to_one_thread();
    let context = &mut Context::new(tensor.modes(), &checked, control);

    let whole = Corpus::of(tensor);
    let held_out = holdout::choose(&whole, &checked, may_spare_times, context)?;
    let [seen, unseen] = holdout::split(&whole, &held_out);

    let (rank_choice, finished) = if checked.has_auto_ranks() {
        let (choice, finished) = auto::choose_and_fit(&seen, &checked, context)?;
        (Some(choice), finished)
    } else {
        (None, estimate(&seen, &checked, context)?)
    };
    let Finished {
        model,
        ranks,
        shares,
        anchor_tokens,
        refinement,
        smoothing,
        ..
    } = finished;

    let corpus_frequencies = corpus_frequencies(&seen);
    let scorer = Scorer::new(&model, &corpus_frequencies);
    let errors_by_label = [
        scorer.by_label(&seen, control)?,
        scorer.by_label(&unseen, control)?,
    ];
    let [errors, holdout_errors] = errors_by_label
        .each_ref()
        .map(|by_label| ErrorSums::total(&by_label[0]).errors());
    let errors = errors.ok_or(FitError::Numerical("no cell was fitted".into()))?;
    warn_of_floor(&errors, context);

    let diagnostics = Diagnostics {
        shares,
        anchor_tokens,
        errors,
        holdout_errors,
        predictors: Vec::new(),
        refinement,
        rank_choice,
        loss: None,
        warnings: std::mem::take(&mut context.warnings),
    };
    let params = FitParams {
        ranks: Ranks::given(ranks),
        smoothing: checked.method.spec().smooths.then_some(smoothing.into()),
        ..params.filled_in(tensor.shape(), tensor.values_are())?
    };
    let modes = Arc::clone(&tensor.modes);
    let mut fit = Fit {
        model,
        diagnostics,
        errors_by_label,
        held_out,
        corpus_frequencies,
        modes,
        params,
    };
    fit.diagnostics.predictors = personal::score(&fit, [&seen, &unseen], control)?;
    Ok(fit)
}

/// The model that [`fit`] would give, with its warnings, where no score is wanted. The `params`
/// give all the ranks and hold nothing out. A `neighbour` must have been fitted to the same cells.
pub(crate) fn unscored(
    tensor: &Tensor,
    params: &FitParams,
    neighbour: Option<&Neighbour>,
    control: &Control,
) -> Result<(Finished, Vec<Warning>), FitError> {
    let checked = params.check_on(tensor)?;
    pin_blas_to_one_thread();
    let mut context = Context::new(tensor.modes(), &checked, control);
    context.neighbour = neighbour;
    let finished = estimate(&Corpus::of(tensor), &checked, &mut context)?;
    Ok((finished, context.warnings))
}

/// An [`Estimate`] at the ranks and the shape that were asked for, with its components in order.
pub(crate) struct Finished {
    pub model: Model,
    pub ranks: PerAxis<usize>,
    shares: [Vec<f64>; 3],
    anchor_tokens: Vec<Option<usize>>,
    refinement: Option<Refinement>,
    pub smoothing: f64,
    pub neighbour: Option<Neighbour>,
}

/// Runs the method, which sees only the labels that have cells and the tokens above the threshold.
pub(crate) fn estimate(
    corpus: &Corpus,
    params: &Checked,
    context: &mut Context,
) -> Result<Finished, FitError> {
    let method = params.method.spec();
    let (compact, observed_labels) = corpus.without_empty_labels();
    warn_of_missing_cells(&compact, context);
    let frequent = threshold::apply(&compact, params, context)?;
    let fitted = frequent.as_ref().unwrap_or(&compact);
    // A likelihood is of the tokens that the threshold left.
    let rescaled = method.is_iterative.then(|| fitted.with_own_lengths());
    let timeline = params.timeline(context.modes);
    let timed = Facet::of_time(&params.by_axis, context.modes);
    let times = distinct(
        observed_labels[1]
            .iter()
            .map(|&label| timed.of_label(label)),
    );
    context.timeline = timeline.as_ref().map(|all| all.select(&times));
    context.parts = [0, 1].map(|axis| {
        let parts = context.modes[axis]
            .parts
            .iter()
            .filter(|_| params.by_axis.is_split(axis));
        parts
            .map(|part| part.select(&observed_labels[axis]))
            .collect()
    });
    let given = rescaled.as_ref().unwrap_or(fitted);
    let mut estimate = (method.estimate)(given, params, context)?;
    if !estimate.model.is_finite() {
        return Err(FitError::Numerical("the estimate is not finite".into()));
    }

    context.control.report(Stage::Scoring, 0.9)?;
    if method.is_iterative {
        finish::warn_of_twins(&estimate.model, params.by_axis, context);
    }
    noise::warn_of_noise(&estimate, given, params, context)?;
    finish::pad_to_ranks(&mut estimate.model, params.by_axis, context);
    let (shares, anchor_tokens) = finish::order_by_share(&mut estimate, params.by_axis, &compact);
    let Estimate {
        mut model,
        refinement,
        smoothing,
        neighbour,
        ..
    } = estimate;
    let curve = timeline.filter(|_| smoothing > 0.0);
    empty_labels::restore(
        &mut model,
        params.by_axis,
        &observed_labels,
        curve.as_ref(),
        context,
    );
    Ok(Finished {
        model,
        ranks: params.by_axis,
        shares,
        anchor_tokens,
        refinement,
        smoothing,
        neighbour,
    })
}

fn warn_of_missing_cells(corpus: &Corpus, context: &mut Context) {
    if !corpus.is_complete() {
        let observed = counted(corpus.cells.len(), "observed cell");
        let all = corpus.shape[0] * corpus.shape[1];
        context.warn(
            WarningCode::MissingCells,
            format!("the fit uses {observed} of {all}; the rest count as missing, not as zero"),
        );
    }
}

fn warn_of_floor(errors: &Errors, context: &mut Context) {
    if errors.floored_share > 0.0 {
        let share = 100.0 * errors.floored_share;
        let detail = format!(
            "the model all but rules out {share:.2e}% of the counted tokens; the likelihood \
             figures put a floor under them"
        );
        context.warn(WarningCode::LikelihoodFloored, detail);
    }
}
