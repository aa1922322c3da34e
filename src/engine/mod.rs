//! The mathematics: synchronous, deterministic, and free of I/O.

mod climb;
mod control;
pub(crate) mod dispersion;
mod em;
mod error;
pub(crate) mod errors;
mod finish;
pub(crate) mod holdout;
mod hooi;
mod hosvd;
mod incomplete;
pub(crate) mod matching;
pub(crate) mod memory;
mod methods;
mod model;
pub(crate) mod params;
pub(crate) mod predict;
pub(crate) mod ranks;
pub(crate) mod sampling;
mod score_normalization;
mod simulation;
mod spectral;
mod starts;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod validation;
mod vertex;
mod vocabulary;

use serde::{Deserialize, Serialize};

pub use climb::{Refinement, Stop};
pub use control::{Control, Stage};
pub use error::FitError;
pub use errors::Errors;
use errors::{Scorer, Sums, corpus_frequencies};
pub use matching::Loss;
pub use model::Model;
use params::Checked;
pub use params::{FitParams, Method, VertexHunting};
use ranks::RankChoice;
pub use ranks::Ranks;
pub use simulation::{Design, Simulation, simulate};
pub use starts::Start;

use crate::Warning;
use crate::linalg::dense::pin_blas_to_one_thread;
use crate::phrase::counted;
use crate::tensor::corpus::Corpus;
use crate::tensor::{Cell, Mode, Tensor};

/// A model, and what is known about how well it fits.
#[derive(Clone, Debug, PartialEq)]
pub struct Fit {
    pub(crate) model: Model,
    pub(crate) report: Report,
    /// For the fitted cells and then the held-out ones: for modes 1 and 2, one entry a label.
    pub(crate) errors_by_label: [[Vec<Sums>; 2]; 2],
    /// The sorted positions of the held-out cells among the tensor's.
    pub(crate) held_out: Vec<u32>,
    pub(crate) corpus_frequencies: Vec<f64>,
}

/// The small parts of a [`Fit`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Report {
    pub shares: [Vec<f64>; 3],
    pub anchor_tokens: Vec<Option<usize>>,
    pub errors: Errors,
    pub holdout_errors: Option<Errors>,
    pub refinement: Option<Refinement>,
    pub rank_choice: Option<RankChoice>,
    /// Against the truth, where a caller knows it.
    pub loss: Option<Loss>,
    pub warnings: Vec<Warning>,
}

impl Fit {
    /// The factors and the core, with each mode's components in order of decreasing share.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// For each mode, each component's mean weight over the fitted cells.
    pub fn shares(&self) -> &[Vec<f64>; 3] {
        &self.report.shares
    }

    /// The errors over the fitted cells.
    pub fn errors(&self) -> &Errors {
        &self.report.errors
    }

    /// The errors over the cells that [`FitParams::holdout`] set aside.
    pub fn holdout_errors(&self) -> Option<&Errors> {
        self.report.holdout_errors.as_ref()
    }

    /// How the refinement went, for a method that has one.
    pub fn refinement(&self) -> Option<&Refinement> {
        self.report.refinement.as_ref()
    }

    /// The errors of each of some cells of the tensor that was fitted.
    pub(crate) fn errors_of_cells(&self, tensor: &Tensor, cells: Vec<Cell>) -> Result<Vec<Errors>, FitError> {
        pin_blas_to_one_thread();
        let (corpus, scorer) = (Corpus::of(tensor), Scorer::new(&self.model, &self.corpus_frequencies));
        let sums = scorer.by_cell(&corpus.with_cells(cells), &Control::default())?;
        Ok(sums.iter().filter_map(Sums::errors).collect())
    }

    /// What was dropped or assumed on the way.
    pub fn warnings(&self) -> &[Warning] {
        &self.report.warnings
    }
}

/// Fits a tensor topic model. The same tensor and parameters give the same bits on any number of
/// threads. Work is spread over the current rayon pool, and OpenBLAS is set to one thread.
pub fn fit(tensor: &Tensor, params: &FitParams, control: &Control) -> Result<Fit, FitError> {
    let mut params = params.check(tensor.shape(), tensor.values_are())?;
    pin_blas_to_one_thread();
    let is_auto = params.is_auto.contains(&true);
    let for_fit = control.part(None, if is_auto { 0.9..1.0 } else { 0.0..1.0 });
    let context = &mut Context::new(tensor.modes(), &params, &for_fit);

    let whole = Corpus::of(tensor);
    let held_out = holdout::choose(&whole, params.holdout, params.seed, &mut context.warnings)?;
    let [corpus, unseen] = holdout::split(&whole, &held_out);
    let choose =
        || ranks::choose(&corpus, tensor.modes(), &params, &control.part(Some(Stage::ChoosingRanks), 0.0..0.9));
    let rank_choice = is_auto.then(choose).transpose()?;
    params.ranks = rank_choice.as_ref().map_or(params.ranks, |choice| choice.ranks);
    let Finished { model, shares, anchor_tokens, refinement } = estimate(&corpus, &params, context)?;

    let corpus_frequencies = corpus_frequencies(&corpus);
    let scorer = Scorer::new(&model, &corpus_frequencies);
    let errors_by_label = [scorer.by_label(&corpus, control)?, scorer.by_label(&unseen, control)?];
    let [errors, holdout_errors] = errors_by_label.each_ref().map(|by_label| Sums::total(&by_label[0]).errors());
    let errors = errors.ok_or(FitError::Numerical("no cell was fitted".into()))?;
    warn_of_floor(&errors, context);
    let report = Report {
        shares,
        anchor_tokens,
        errors,
        holdout_errors,
        refinement,
        rank_choice,
        loss: None,
        warnings: std::mem::take(&mut context.warnings),
    };
    Ok(Fit { model, report, errors_by_label, held_out, corpus_frequencies })
}

/// An [`Estimate`] at the ranks and the shape that were asked for, with its components in order.
struct Finished {
    model: Model,
    shares: [Vec<f64>; 3],
    anchor_tokens: Vec<Option<usize>>,
    refinement: Option<Refinement>,
}

fn estimate(corpus: &Corpus, params: &Checked, context: &mut Context) -> Result<Finished, FitError> {
    let (compact, observed_labels) = corpus.without_empty_labels();
    warn_of_missing_cells(&compact, context);
    let frequent = vocabulary::apply_threshold(&compact, params, context)?;
    let fitted = frequent.as_ref().unwrap_or(&compact);
    // A likelihood is of the tokens that the threshold left.
    let rescaled = (!params.method.is_spectral()).then(|| fitted.with_own_lengths());
    let method = match params.method {
        Method::HosvdEm => em::estimate,
        Method::Hosvd | Method::Hooi | Method::Topicscore => hosvd::estimate,
        Method::Ntd => methods::nonnegative::tucker,
        Method::Nncp => methods::nonnegative::cp,
        Method::TensorLda => methods::tensor_lda::estimate,
        Method::HybridLda => methods::lda::estimate,
        Method::Stm => methods::stm::estimate,
    };
    let mut estimate = method(rescaled.as_ref().unwrap_or(fitted), params, context)?;
    if !estimate.model.is_finite() {
        return Err(FitError::Numerical("the estimate is not finite".into()));
    }

    context.control.report(Stage::Scoring, 0.9)?;
    if !params.method.is_spectral() {
        finish::warn_of_twins(&estimate.model, context);
    }
    finish::pad_to_ranks(&mut estimate.model, params.ranks, context);
    let (shares, anchor_tokens) = finish::order_by_share(&mut estimate, &compact);
    let Estimate { mut model, refinement, .. } = estimate;
    finish::restore_empty_labels(&mut model, &observed_labels, context);
    Ok(Finished { model, shares, anchor_tokens, refinement })
}

fn warn_of_floor(errors: &Errors, context: &mut Context) {
    if errors.floored_share > 0.0 {
        let share = 100.0 * errors.floored_share;
        let detail = format!(
            "the model all but rules out {share:.2e}% of the counted tokens; the likelihood figures put a floor under them"
        );
        context.warn("likelihood_floored", detail);
    }
}

/// What the steps of one fit share.
struct Context<'a> {
    control: &'a Control,
    modes: &'a [Mode; 3],
    hunting: VertexHunting,
    seed: u64,
    warnings: Vec<Warning>,
}

impl<'a> Context<'a> {
    fn new(modes: &'a [Mode; 3], params: &Checked, control: &'a Control) -> Self {
        Self { control, modes, hunting: params.vertex_hunting, seed: params.seed, warnings: Vec::new() }
    }

    /// For steps whose warnings are of no interest.
    fn quiet(&self) -> Self {
        Self { warnings: Vec::new(), ..*self }
    }

    fn warn(&mut self, code: &str, detail: impl Into<String>) {
        self.warnings.push(Warning::new(code, detail));
    }
}

/// A method's answer. Its ranks are lower than those asked for where the data's own are.
struct Estimate {
    model: Model,
    anchor_tokens: Vec<usize>,
    refinement: Option<Refinement>,
}

impl Estimate {
    /// For a method without anchors of its own. A few draws' worth of doubt keeps rare tokens from being named.
    fn refined(model: Model, refinement: Refinement, corpus: &Corpus) -> Self {
        let nonzeros: usize = corpus.cells.iter().map(|cell| cell.span().len()).sum();
        let anchor_tokens = vertex::most_exclusive_tokens(&model.factors[2], |_| (nonzeros as f64).recip());
        Self { model, anchor_tokens, refinement: Some(refinement) }
    }
}

fn warn_of_missing_cells(corpus: &Corpus, context: &mut Context) {
    if !corpus.is_complete() {
        let (observed, all) = (counted(corpus.cells.len(), "observed cell"), corpus.shape[0] * corpus.shape[1]);
        context
            .warn("missing_cells", format!("the fit uses {observed} of {all}; the rest count as missing, not as zero"));
    }
}
