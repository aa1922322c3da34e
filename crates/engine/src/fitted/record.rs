//! The stored form of a fit. The database and `model.npz` both take it from here.

use std::sync::Arc;

use bytemuck::Pod;
use serde::{Deserialize, Serialize};

use super::courses::Change;
use super::inheritance::Inheritance;
use super::personal::predictor::HeldOutScore;
use crate::data::draws::{Draws, Worth};
use crate::evaluate::{RankChoice, Verdict};
use crate::methods::em::params::EmSettings;
use crate::methods::{EmDiagnostics, MethodDiagnostics};
use crate::{ErrorSums, Errors, FitParams, Loss, Mode, Setting, ValuesAre, Warning};

/// The name of the one list that a stored fit may lack.
pub const OWN_MIXTURES: &str = "own_mixtures";

/// All of a fit but its model, under the names that it is stored by.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    /// With the defaults and the `auto` ranks filled in.
    pub params: FitParams,
    /// Those of the fitted tensor.
    pub modes: Arc<[Mode; 3]>,
    /// The small parts.
    pub diagnostics: Diagnostics,
    /// For the fitted cells and then the held-out ones: for modes 1 and 2, one entry a label.
    pub errors_by_label: [[Vec<ErrorSums>; 2]; 2],
    /// The sorted positions of the held-out cells among the tensor's.
    pub held_out: Vec<u32>,
    /// Each token's frequency in the fitted cells.
    pub corpus_frequencies: Vec<f64>,
    /// Row by row, the own mixture of each cell of the tensor. Empty where they are found from the
    /// counts when they are wanted: for other methods than the default, and fits of format 2.
    #[serde(skip)]
    pub own_mixtures: Vec<f64>,
}

/// The small parts of a [`Record`], which are always stored as JSON.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Diagnostics {
    /// For each mode, each component's mean weight over the fitted cells.
    pub shares: [Vec<f64>; 3],
    /// Along mode 2, in the own mixtures if the record has them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub largest_change: Option<Change>,
    /// The share of the fitted cells' deviance that the topics explain in the own mixtures.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub own_deviance_explained: Option<f64>,
    /// Whether the tensor kept the samples of a cell apart.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_named_samples: bool,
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
    pub refinement: Option<MethodDiagnostics>,
    /// For `auto` ranks.
    pub rank_choice: Option<RankChoice>,
    /// On the topics, if they were judged.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub verdict: Option<Verdict>,
    /// With `topics_from`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inheritance: Option<Inheritance>,
    /// Against the truth, where a caller knows it.
    pub loss: Option<Loss>,
    /// In the order that they arose.
    pub warnings: Vec<Warning>,
}

/// Numbers that a store can keep as bytes, whatever their type.
pub trait List: Send {
    /// In the machine's own order.
    fn bytes(&self) -> &[u8];
    /// Makes room for at least so many, to be filled.
    fn sized_for(&mut self, bytes: usize) -> &mut [u8];
}

impl<T: Pod + Send> List for Vec<T> {
    fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(self)
    }

    fn sized_for(&mut self, bytes: usize) -> &mut [u8] {
        *self = vec![T::zeroed(); bytes.div_ceil(size_of::<T>())];
        bytemuck::cast_slice_mut(self)
    }
}

/// Each long list of a record by its name, as a `$list`, which is a reference of either kind.
macro_rules! lists {
    ($record:expr, $list:ty) => {{
        let Record {
            errors_by_label: [[errors1, errors2], [holdout_errors1, holdout_errors2]],
            held_out,
            corpus_frequencies,
            own_mixtures,
            params: _,
            modes: _,
            diagnostics: _,
        } = $record;
        vec![
            ("corpus_frequencies", corpus_frequencies as $list),
            ("held_out", held_out),
            ("errors1", errors1),
            ("errors2", errors2),
            ("holdout_errors1", holdout_errors1),
            ("holdout_errors2", holdout_errors2),
            (OWN_MIXTURES, own_mixtures),
        ]
    }};
}

impl Record {
    /// With its lists still to be [filled](Self::lists_mut).
    pub fn without_lists(
        params: FitParams,
        modes: Arc<[Mode; 3]>,
        diagnostics: Diagnostics,
    ) -> Self {
        Self {
            params,
            modes,
            diagnostics,
            errors_by_label: Default::default(),
            held_out: Vec::new(),
            corpus_frequencies: Vec::new(),
            own_mixtures: Vec::new(),
        }
    }

    /// The parts that grow with the data, by name.
    pub fn lists(&self) -> Vec<(&'static str, &dyn List)> {
        lists!(self, &dyn List)
    }

    /// The same, to be filled.
    pub fn lists_mut(&mut self) -> Vec<(&'static str, &mut dyn List)> {
        lists!(self, &mut dyn List)
    }

    /// For someone who may not see the counts: it says of each label only how many cells it has.
    pub fn without_counts(&self) -> Self {
        let mut record = self.clone();
        record.own_mixtures = Vec::new();
        let all = record.errors_by_label.iter_mut().flatten().flatten();
        all.for_each(|sums| *sums = sums.cells_alone());
        record
    }

    /// False once it is [without its counts](Self::without_counts).
    pub(super) fn tells_of_cells(&self) -> bool {
        let mut all = self.errors_by_label.iter().flatten().flatten();
        all.any(|sums| *sums != sums.cells_alone())
    }

    fn em(&self) -> Option<&EmDiagnostics> {
        self.diagnostics.refinement.as_ref().map(|own| &own.em)
    }

    pub(super) fn dispersion(&self) -> Option<f64> {
        self.em()?.dispersion
    }

    pub(super) fn worth(&self) -> Worth {
        Worth {
            dispersion: self.dispersion().unwrap_or(0.0),
            concentration: self.em().and_then(|em| em.concentration),
        }
    }

    /// How many draws' worth of the population's mixture go into a sample's own. It is at most one
    /// for each topic, so that a sample that is unlike the others still shows it.
    pub(super) fn pull(&self) -> f64 {
        let most = self.diagnostics.shares[2].len() as f64;
        let pull = |_| {
            self.worth()
                .concentration
                .map_or(most, |kappa| kappa.min(most))
        };
        self.params.em.concentration.map_or(0.0, pull)
    }

    pub(super) fn smoothing(&self) -> f64 {
        match self.params.em.smoothing {
            Some(Setting::Amount(amount)) => amount,
            _ => 0.0,
        }
    }

    pub(super) fn draws(&self, values_are: ValuesAre) -> Draws {
        Draws::new(values_are, self.params.cell_length)
    }

    /// The pseudo-count on each weight of a new label of the core's axis `at`, or of anything else
    /// that is new.
    pub(super) fn prior_for_new(&self, at: Option<usize>) -> f64 {
        let fitted = || self.em()?.prediction_priors.as_ref()?.get(at?).copied();
        fitted()
            .or(self.params.em.prior)
            .unwrap_or(EmSettings::DEFAULT.prior)
    }
}
