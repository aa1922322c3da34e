//! What a fit gives.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::metrics::{ErrorSums, Scorer};
use crate::inference::personal::HeldOutScore;
use crate::linalg::blas::pin_blas_to_one_thread;
use crate::selection::auto::RankChoice;
use crate::selection::holdout;
use crate::tensor::corpus::Corpus;
use crate::{Control, Errors, FitError, FitParams, Loss, Mode, Model, Refinement, Tensor, Warning};

/// A model with its labels, and what is known about how well it fits.
///
/// Two fits are equal if their numbers and warnings are, whatever their labels and parameters.
#[derive(Clone, Debug)]
pub struct Fit {
    pub(crate) model: Model,
    pub(crate) diagnostics: Diagnostics,
    /// For the fitted cells and then the held-out ones: for modes 1 and 2, one entry a label.
    pub(crate) errors_by_label: [[Vec<ErrorSums>; 2]; 2],
    /// The sorted positions of the held-out cells among the tensor's.
    pub(crate) held_out: Vec<u32>,
    pub(crate) corpus_frequencies: Vec<f64>,
    pub(crate) modes: Arc<[Mode; 3]>,
    pub(crate) params: FitParams,
}

/// The small parts of a [`Fit`]. The store and saved fits keep them as JSON, under these names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Diagnostics {
    /// For each mode, each component's mean weight over the fitted cells.
    pub shares: [Vec<f64>; 3],
    /// For each topic, unless nothing uses it.
    pub anchor_tokens: Vec<Option<usize>>,
    /// Over the fitted cells.
    pub errors: Errors,
    /// Over the held-out cells.
    pub holdout_errors: Option<Errors>,
    /// The model and the other predictors over those cells.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub predictors: Vec<HeldOutScore>,
    /// For an iterative method.
    pub refinement: Option<Refinement>,
    /// For `auto` ranks.
    pub rank_choice: Option<RankChoice>,
    /// Against the truth, where a caller knows it.
    pub loss: Option<Loss>,
    /// In the order that they arose.
    pub warnings: Vec<Warning>,
}

impl PartialEq for Fit {
    fn eq(&self, other: &Self) -> bool {
        self.model == other.model
            && self.diagnostics == other.diagnostics
            && self.errors_by_label == other.errors_by_label
            && self.held_out == other.held_out
            && self.corpus_frequencies == other.corpus_frequencies
    }
}

impl Fit {
    /// The factors and the core, with each mode's components in order of decreasing share.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The names and labels of the fitted tensor. Each label has its row in that mode's factor.
    pub fn modes(&self) -> &[Mode; 3] {
        &self.modes
    }

    /// The parameters that give this model again, with defaults and `auto` ranks filled in. Another
    /// method may refuse those defaults, so start it from [`FitParams::new`].
    pub fn params(&self) -> &FitParams {
        &self.params
    }

    /// For each mode, each component's mean weight over the fitted cells.
    pub fn shares(&self) -> &[Vec<f64>; 3] {
        &self.diagnostics.shares
    }

    /// The errors over the fitted cells.
    pub fn errors(&self) -> &Errors {
        &self.diagnostics.errors
    }

    /// The errors over the cells that `holdout` set aside.
    pub fn holdout_errors(&self) -> Option<&Errors> {
        self.diagnostics.holdout_errors.as_ref()
    }

    /// The model beside personal predictions and plain baselines, over those same cells. Empty
    /// without `holdout`.
    pub fn predictors(&self) -> &[HeldOutScore] {
        &self.diagnostics.predictors
    }

    /// How the refinement went, for a method that has one.
    pub fn refinement(&self) -> Option<&Refinement> {
        self.diagnostics.refinement.as_ref()
    }

    /// The evidence for the ranks, if any was left to the fit.
    pub fn rank_choice(&self) -> Option<&RankChoice> {
        self.diagnostics.rank_choice.as_ref()
    }

    /// What was dropped or assumed on the way.
    pub fn warnings(&self) -> &[Warning] {
        &self.diagnostics.warnings
    }

    /// Refuses any tensor but the one that was fitted, since figures from another would look right
    /// and be wrong. It is known by its labels, and by the model's errors on each of them.
    pub(crate) fn check_is_of(&self, tensor: &Tensor) -> Result<(), FitError> {
        let cells = self.errors().cells + self.held_out.len();
        if tensor.modes == self.modes
            && tensor.observed_cells() == cells
            && self.has_its_errors_on(tensor)?
        {
            return Ok(());
        }
        let reason = "it is not the one that was fitted: read the same files with the same options";
        Err(FitError::parameter("tensor", reason))
    }

    fn has_its_errors_on(&self, tensor: &Tensor) -> Result<bool, FitError> {
        pin_blas_to_one_thread();
        let whole = Corpus::of(tensor);
        let scorer = Scorer::new(&self.model, &self.corpus_frequencies);
        for (part, then) in holdout::split(&whole, &self.held_out)
            .iter()
            .zip(&self.errors_by_label)
        {
            let now = scorer.by_label(part, &Control::default())?;
            if !now
                .iter()
                .flatten()
                .zip(then.iter().flatten())
                .all(|(now, then)| now.agrees_with(then))
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
