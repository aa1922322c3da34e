//! A fitted model, and what is known of it.

use ndarray::{ArrayView2, ArrayView3};

use super::personal::HeldOutScore;
use super::record::Record;
use crate::data::axes::PerAxis;
use crate::data::corpus::Corpus;
use crate::data::{Cell, splits};
use crate::evaluate::{RankChoice, Verdict};
use crate::model::metrics::{ErrorSums, Scorer};
use crate::numeric::blas::pin_blas_to_one_thread;
use crate::{Control, Errors, FitError, FitParams, Loss, Mode, Model, Refinement, Tensor, Warning};

/// A model with its labels, and what is known about how well it fits.
///
/// Two fits are equal if their numbers and warnings are, whatever their labels and parameters.
#[derive(Clone, Debug)]
pub struct Fit {
    pub(super) model: Model,
    pub(super) record: Record,
}

impl PartialEq for Fit {
    fn eq(&self, other: &Self) -> bool {
        let [own, theirs] = [self, other].map(|fit| fit.record.lists());
        self.model == other.model
            && self.record.diagnostics == other.record.diagnostics
            && own
                .iter()
                .zip(theirs)
                .all(|(own, theirs)| own.1.bytes() == theirs.1.bytes())
    }
}

impl Fit {
    /// For parts that were just made together. [`Self::from_stored`] checks any others.
    pub(crate) fn new(model: Model, record: Record) -> Self {
        Self { model, record }
    }

    /// The factors and the core, with each mode's components in order of decreasing share,
    /// after any that were given or seeded.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// All the rest, as it is stored.
    pub fn record(&self) -> &Record {
        &self.record
    }

    /// `[K1, K2, K3]`
    pub fn ranks(&self) -> [usize; 3] {
        self.model.ranks()
    }

    /// The rank of each axis of the core.
    pub fn by_axis(&self) -> PerAxis<usize> {
        let asked = self.record.params.ranks.asked();
        asked.with(|at| asked[at].unwrap_or(1))
    }

    /// Tokens x topics: each topic's probabilities.
    pub fn topic_weights(&self) -> ArrayView2<'_, f64> {
        self.factor(2)
    }

    /// One row for each label of mode `axis + 1`: its memberships, or a token's weights.
    pub fn factor(&self, axis: usize) -> ArrayView2<'_, f64> {
        self.model.factors[axis].view()
    }

    /// The topic mixture that it expects of each pair of groups.
    pub fn core(&self) -> ArrayView3<'_, f64> {
        self.model.core()
    }

    /// The names and labels of the fitted tensor. Each label has its row in that mode's factor.
    pub fn modes(&self) -> &[Mode; 3] {
        &self.record.modes
    }

    /// The parameters that give this model again, with defaults and `auto` ranks filled in. Another
    /// method may refuse those defaults, so start it from [`FitParams::new`].
    pub fn params(&self) -> &FitParams {
        &self.record.params
    }

    /// For each mode, each component's mean weight over the fitted cells. For the topics, that is
    /// in the [stored](Self::stored_mixtures) own mixtures, or without any in the expected ones.
    pub fn shares(&self) -> &[Vec<f64>; 3] {
        &self.record.diagnostics.shares
    }

    /// The errors over the fitted cells.
    pub fn errors(&self) -> &Errors {
        &self.record.diagnostics.errors
    }

    /// The errors over the cells that `holdout` set aside.
    pub fn holdout_errors(&self) -> Option<&Errors> {
        self.record.diagnostics.holdout_errors.as_ref()
    }

    /// The model beside personal predictions and plain baselines, over those same cells. Empty
    /// without `holdout`.
    pub fn predictors(&self) -> &[HeldOutScore] {
        &self.record.diagnostics.predictors
    }

    /// How the refinement went, for a method that has one.
    pub fn refinement(&self) -> Option<&Refinement> {
        Some(&self.record.diagnostics.refinement.as_ref()?.refinement)
    }

    /// The rho that the cells were weighted by, for a method that has one.
    pub fn dispersion(&self) -> Option<f64> {
        self.record.dispersion()
    }

    /// The kappa that drew each sample's mixture towards the population's, unless the samples were
    /// fitted without mixtures of their own.
    pub fn concentration(&self) -> Option<f64> {
        self.record.worth().concentration
    }

    /// How smooth in time the memberships of mode 2 are. 0 is not at all.
    pub fn smoothing(&self) -> f64 {
        self.record.smoothing()
    }

    /// Each token's frequency in the fitted cells.
    pub fn corpus_frequencies(&self) -> &[f64] {
        &self.record.corpus_frequencies
    }

    /// For the fitted cells and then the held-out ones: for modes 1 and 2, one entry a label.
    pub fn errors_by_label(&self) -> &[[Vec<ErrorSums>; 2]; 2] {
        &self.record.errors_by_label
    }

    /// Against the truth of a simulated tensor, if the fit was given that.
    pub fn loss(&self) -> Option<&Loss> {
        self.record.diagnostics.loss.as_ref()
    }

    /// Whether the cell at this position of the tensor was kept from the fit.
    pub fn is_held_out(&self, position: usize) -> bool {
        self.record
            .held_out
            .binary_search(&(position as u32))
            .is_ok()
    }

    /// Those cells of the `whole` tensor that were fitted, and those that were held out.
    pub(crate) fn split<'a>(&self, whole: &'a Corpus) -> [Corpus<'a>; 2] {
        splits::split(whole, &self.record.held_out)
    }

    /// The errors of each of some cells of the tensor that was fitted.
    pub fn errors_of_cells(
        &self,
        tensor: &Tensor,
        cells: Vec<Cell>,
    ) -> Result<Vec<Errors>, FitError> {
        pin_blas_to_one_thread();
        let model = self.scored_model();
        let scorer = Scorer::new(&model, &self.record.corpus_frequencies);
        let sums = scorer.by_cell(&Corpus::of(tensor).with_cells(cells), &Control::default())?;
        Ok(sums.iter().filter_map(ErrorSums::errors).collect())
    }

    /// Whether mode `axis + 1` is an index that the samples can be grouped by. One of a single
    /// group is not, if the data lack it or it only names the samples.
    pub fn is_an_index(&self, axis: usize) -> bool {
        let is_absent = self.modes()[axis].is_absent() || (axis == 0 && self.names_its_samples());
        self.ranks()[axis] > 1 || !is_absent
    }

    /// Whether no label of mode 1 has more than one fitted cell.
    pub(super) fn names_its_samples(&self) -> bool {
        self.record.errors_by_label[0][0]
            .iter()
            .all(|sums| sums.cells() <= 1)
    }

    /// Whether the texts or samples that it was fitted to were not summed by their labels.
    pub fn keeps_samples_apart(&self) -> bool {
        self.record.diagnostics.has_named_samples || self.names_its_samples()
    }

    /// Whether the rank of mode `axis + 1` was left to the fit.
    pub fn was_searched(&self, axis: usize) -> bool {
        let asked = self.rank_choice().map(|choice| choice.asked.asked());
        asked.is_some_and(|asked| asked.of_mode(axis).contains(&None))
    }

    /// The evidence for the ranks, if any was left to the fit.
    pub fn rank_choice(&self) -> Option<&RankChoice> {
        self.record.diagnostics.rank_choice.as_ref()
    }

    /// Which topics come back in other subjects. A fit has this if it chose any of its ranks, or if
    /// its labels show no plain effect. For any other, run a stability analysis.
    pub fn verdict(&self) -> Option<&Verdict> {
        self.record.diagnostics.verdict.as_ref()
    }

    pub(crate) fn take_verdict(&mut self, verdict: Verdict, warning: Option<Warning>) {
        let found = &mut self.record.diagnostics;
        found.warnings.extend(warning);
        found.verdict = Some(verdict).filter(|own| !own.topics.is_empty());
    }

    /// What was dropped or assumed on the way.
    pub fn warnings(&self) -> &[Warning] {
        &self.record.diagnostics.warnings
    }

    /// Whether it has the errors of each label, which a model that was saved for publication lacks.
    #[doc(hidden)]
    pub fn tells_of_cells(&self) -> bool {
        self.record.tells_of_cells()
    }

    /// Refuses any tensor but the one that was fitted, since figures from another would look right
    /// and be wrong. It is known by its labels, and by the model's errors on each of them.
    #[doc(hidden)]
    pub fn check_is_of(&self, tensor: &Tensor) -> Result<(), FitError> {
        let cells = self.errors().cells + self.record.held_out.len();
        if tensor.modes == self.record.modes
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
        let model = self.scored_model();
        let scorer = Scorer::new(&model, &self.record.corpus_frequencies);
        for (part, then) in self.split(&whole).iter().zip(&self.record.errors_by_label) {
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
