//! What every kind of long work is given, and what it must do.

use std::sync::LazyLock;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::ordination::result::Ordination;
use crate::data::Size;
use crate::data::covariates::Covariates;
use crate::data::measurements::Measurements;
use crate::fields::{field_names, refuse_unknown, typed};
use crate::fit::checked::Checked;
use crate::{Control, Fit, FitError, FitParams, Mode, Model, Ranks, Tensor, ValuesAre, Warning};

/// The parameters of some long work. [`run`](crate::task::run) takes both steps.
pub trait Work {
    /// What it gives.
    type Output;

    /// Checks the parameters and fills in their defaults. Returns about the most bytes that the
    /// work takes beside its inputs.
    fn prepare(&mut self, outline: &Outline) -> Result<f64, FitError>;

    /// For parameters that are prepared. Adds to `warnings` as it goes, so that they outlast a
    /// failure.
    fn perform(
        &self,
        inputs: &Inputs,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self::Output, FitError>;
}

/// The result that some work starts from, or what is known of it.
#[derive(Clone, Copy)]
pub enum Studied<F, O> {
    /// The work starts from the tensor.
    Nothing,
    /// A fit of the tensor.
    Fit(F),
    /// An ordination of it.
    Ordination(O),
}

impl<F, O> Studied<F, O> {
    pub(crate) fn fit(self) -> Result<F, FitError> {
        let reason =
            "this kind of job studies a fit, and there is none: give the id of one that succeeded";
        match self {
            Self::Fit(fit) => Ok(fit),
            _ => Err(FitError::parameter("fit_id", reason)),
        }
    }
}

/// What is known of the inputs before any of them is loaded.
pub struct Outline<'a> {
    /// Of the tensor.
    pub size: Size,
    /// What the tensor holds.
    pub values_are: ValuesAre,
    /// With their labels.
    pub modes: &'a [Mode; 3],
    /// As in [`Inputs`].
    pub covariates: &'a Covariates,
    /// How many the tensor has.
    pub measurements: usize,
    /// A fit's parameters with the ranks that it came to, or an ordination's number of components.
    pub studied: Studied<&'a FitParams, usize>,
}

impl Outline<'_> {
    /// Checks the parameters of the fits inside an analysis, and fills in their defaults.
    pub(crate) fn prepare(&self, params: &mut FitParams) -> Result<Checked, FitError> {
        match params.guiding_field() {
            Some(field) => Err(FitError::parameter(
                field,
                "this kind of job finds topics of its own: leave it out",
            )),
            None => self.prepare_guided(params),
        }
    }

    /// The same for a fit by itself, which can be given topics.
    pub(crate) fn prepare_guided(&self, params: &mut FitParams) -> Result<Checked, FitError> {
        let ranks = params.settled_ranks(self.modes)?;
        ranks.check_parts(self.modes)?;
        let settled = FitParams {
            ranks,
            ..params.clone()
        };
        let checked = settled.check(self.size.shape, self.values_are)?;
        *params = params.written_out(&checked);
        Ok(checked)
    }

    pub(crate) fn studied_fit(&self) -> Result<Checked, FitError> {
        self.studied.fit()?.check(self.size.shape, self.values_are)
    }
}

/// What some work is done on.
pub struct Inputs<'a> {
    /// The counts.
    pub tensor: &'a Tensor,
    /// If the tensor was simulated and the task [uses that](crate::task::Task::uses_truth).
    pub truth: Option<&'a Model>,
    /// They can be left empty unless the task [uses them](crate::task::Task::uses_covariates).
    pub covariates: &'a Covariates,
    /// The same, [likewise](crate::task::Task::uses_measurements).
    pub measurements: &'a Measurements,
    /// For work that starts from a result.
    pub studied: Studied<&'a Fit, &'a Ordination>,
}

impl<'a> Inputs<'a> {
    /// The `tensor` alone.
    pub fn of(tensor: &'a Tensor) -> Self {
        static NONE: LazyLock<(Covariates, Measurements)> = LazyLock::new(Default::default);
        Self {
            tensor,
            truth: None,
            covariates: &NONE.0,
            measurements: &NONE.1,
            studied: Studied::Nothing,
        }
    }

    /// What work on them is prepared with.
    pub fn outline(&self) -> Outline<'a> {
        let tensor = self.tensor;
        Outline {
            size: Size {
                shape: tensor.shape(),
                nonzeros: tensor.nonzeros(),
                cells: tensor.observed_cells(),
            },
            values_are: tensor.values_are(),
            measurements: self.measurements.names.len(),
            modes: tensor.modes(),
            covariates: self.covariates,
            studied: match self.studied {
                Studied::Nothing => Studied::Nothing,
                Studied::Fit(fit) => Studied::Fit(fit.params()),
                Studied::Ordination(found) => Studied::Ordination(found.components.len()),
            },
        }
    }
}

/// The parameters of an analysis that makes fits of its own.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct WithFit<T> {
    /// For those fits.
    #[serde(flatten)]
    pub fit: FitParams,
    /// For the analysis.
    #[serde(flatten)]
    pub own: T,
}

impl<T: Default + Serialize + DeserializeOwned> WithFit<T> {
    /// Shares the fields of a request out between the two.
    pub fn from_fields(mut fields: Map<String, Value>) -> Result<Self, String> {
        let own = field_names(&T::default());
        let of_fit = field_names(&FitParams::new(Ranks::AUTO));
        refuse_unknown(&fields, &[&own[..], &of_fit].concat())?;
        let own = own
            .iter()
            .filter_map(|name| fields.shift_remove_entry(name));
        Ok(Self {
            own: typed(own.collect())?,
            fit: FitParams::from_fields(fields)?,
        })
    }
}
