//! A whole fit: held-out cells, ranks, the estimate, its errors, and the verdict on its topics.

mod guidance;
mod judging;

use crate::data::corpus::Corpus;
use crate::data::frequencies::corpus_frequencies;
use crate::data::{Size, splits};
use crate::evaluate::{auto, holdout, search, verdict};
use crate::fit::checked::Checked;
use crate::fit::estimate::estimate;
use crate::fitted::personal::blend_bytes;
use crate::fitted::{Diagnostics, Record};
use crate::methods::context::Context;
use crate::model::metrics::Scorer;
use crate::numeric::blas::pin_blas_to_one_thread;
use crate::warning::WarningCode;
use crate::{Control, ErrorSums, Errors, Fit, FitError, FitParams, Model, Ranks, Tensor};

/// Which cells `holdout` may set aside.
#[derive(Clone, Copy, PartialEq)]
pub enum HeldOut {
    /// Any that this method can predict.
    ForThisMethod,
    /// Those that a method without smoothing gets.
    ForAnyMethod,
}

/// Beside the tensor.
pub fn bytes(params: &Checked, size: Size) -> f64 {
    let fitting = params.bytes(size) + f64::from(params.holdout > 0.0) * blend_bytes(size.nonzeros);
    let judging = search::bytes(params, size, 0).max(verdict::bytes(params, size));
    // The fit is kept meanwhile, with its own mixtures.
    let load = params.load(size);
    fitting.max(judging + load.model_bytes() + size.column_bytes(load.topics() as usize + 6))
}

/// The fit that a user asks for: the next, with its verdict.
pub fn judged(
    tensor: &Tensor,
    truth: Option<&Model>,
    params: &FitParams,
    control: &Control,
) -> Result<Fit, FitError> {
    let is_open = params.ranks.asked().contains(&None);
    let share = if is_open { 0.8 } else { 0.95 };
    let mut fit = run(
        tensor,
        truth,
        params,
        HeldOut::ForThisMethod,
        &control.part(None, 0.0..share),
    )?;
    fit.judge(tensor, is_open, &control.part(None, share..1.0))?;
    Ok(fit)
}

/// With the `truth` of a simulated tensor, the fit also has its loss.
pub fn run(
    tensor: &Tensor,
    truth: Option<&Model>,
    params: &FitParams,
    cells: HeldOut,
    control: &Control,
) -> Result<Fit, FitError> {
    let ranks = params.settled_ranks(tensor.modes())?;
    let checked = FitParams {
        ranks,
        ..params.clone()
    }
    .check_on(tensor)?;
    pin_blas_to_one_thread();
    let context = &mut Context::new(tensor.modes(), &checked, control);

    let whole = Corpus::of(tensor);
    let held_out = holdout::choose(&whole, &checked, cells == HeldOut::ForThisMethod, context)?;
    let [seen, unseen] = splits::split(&whole, &held_out);
    let (guide, inheritance) = guidance::guide(params, &seen, context)?;
    let checked = checked.with_guide(guide);

    let (rank_choice, finished) = if checked.has_auto_ranks() {
        let [choosing, fitting] = [0.0..0.85, 0.85..1.0].map(|span| control.part(None, span));
        let (choice, ranks) = auto::choose(
            &seen,
            &checked,
            &mut context.warnings,
            tensor.modes(),
            &choosing,
        )?;
        let mut last = Context {
            control: &fitting,
            ..context.quiet()
        };
        let finished = estimate(&seen, &checked.at(ranks), None, &mut last)?;
        context.warnings.append(&mut last.warnings);
        (Some(choice), finished)
    } else {
        (None, estimate(&seen, &checked, None, context)?)
    };

    let corpus_frequencies = corpus_frequencies(&seen);
    let has_fixed = inheritance.is_some() && params.topics_move != Some(true);
    let widened = has_fixed.then(|| finished.model.with_background(&corpus_frequencies));
    let scorer = Scorer::new(
        widened.as_ref().unwrap_or(&finished.model),
        &corpus_frequencies,
    );
    let errors_by_label = [
        scorer.by_label(&seen, control)?,
        scorer.by_label(&unseen, control)?,
    ];
    let [errors, holdout_errors] = errors_by_label
        .each_ref()
        .map(|by_label| ErrorSums::total(&by_label[0]).errors());
    let errors = errors.ok_or(FitError::Numerical("no sample was fitted".into()))?;
    warn_of_floor(&errors, context);

    let mut params = params.written_out(&checked);
    params
        .topics_from
        .iter_mut()
        .for_each(|from| from.topics = None);
    params.ranks = Ranks::given(finished.ranks);
    params.em.smoothing = params.em.smoothing.and(Some(finished.smoothing.into()));
    let record = Record {
        params,
        modes: tensor.shared_modes(),
        diagnostics: Diagnostics {
            shares: finished.shares,
            largest_change: None,
            has_named_samples: !tensor.sample_names().is_empty(),
            own_deviance_explained: None,
            anchor_tokens: finished.anchor_tokens,
            errors,
            holdout_errors,
            predictors: Vec::new(),
            refinement: finished.diagnostics,
            rank_choice,
            verdict: None,
            inheritance,
            loss: truth.and_then(|truth| finished.model.loss(truth)),
            warnings: std::mem::take(&mut context.warnings),
        },
        errors_by_label,
        held_out,
        corpus_frequencies,
        own_mixtures: Vec::new(),
    };
    let mut fit = Fit::new(finished.model, record);
    if fit.params().em.concentration.is_some() {
        fit.keep_own_mixtures(tensor, checked.led_topics(), control)?;
    }
    if let Some(guide) = checked
        .guide
        .as_ref()
        .filter(|_| fit.inheritance().is_some())
    {
        fit.settle_inheritance(tensor, guide.topics.view());
    }
    fit.score_predictors([&seen, &unseen], control)?;
    Ok(fit)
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
