//! The kinds of long work: what each takes, what it costs, and what it gives.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::inference::alignment::{self, Alignment, AlignmentParams};
use crate::inference::associations::{self, AssociationParams, Associations, Target};
use crate::inference::stability::curves::{self, ResolutionCurves, ResolutionParams};
use crate::inference::stability::{self, Stability, StabilityParams};
use crate::memory::{self, Size};
use crate::ordination::{self, Ordination, OrdinationParams};
use crate::selection::comparison::{self, Comparison, ComparisonParams};
use crate::selection::rank_search::{self, RankSearch, RankSearchParams};
use crate::tensor::covariates::Covariates;
use crate::{
    Control, Fit, FitError, FitParams, Mode, Model, Ranks, Tensor, ValuesAre, Warning, fit,
};

/// The parameters of some work, which are one flat object whatever the kind.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[expect(missing_docs, reason = "each is documented with its parameters")]
pub enum Task {
    Fit(FitParams),
    RankSearch(WithFit<RankSearchParams>),
    Alignment(WithFit<AlignmentParams>),
    Comparison(ComparisonParams),
    Stability(StabilityParams),
    Associations(AssociationParams),
    Ordination(OrdinationParams),
    Resolution(ResolutionParams),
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

/// The result of a job that is not a fit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
#[expect(missing_docs, reason = "each is documented with its result")]
pub enum Analysis {
    RankSearch(RankSearch),
    Alignment(Alignment),
    Comparison(Comparison),
    Stability(Box<Stability>),
    Associations(Associations),
    Ordination(Box<Ordination>),
    Resolution(ResolutionCurves),
}

/// What a task gives.
pub enum Product {
    /// From [`Task::Fit`].
    Fit(Box<Fit>),
    /// From any other.
    Analysis(Analysis),
}

/// What is known of a task's input before any of it is loaded.
pub struct Outline<'a> {
    /// Of the tensor.
    pub size: Size,
    /// What the tensor holds.
    pub values_are: ValuesAre,
    /// It can be left empty unless the task [uses](Task::uses_covariates) it.
    pub metadata: &'a Covariates,
    /// With their labels.
    pub modes: &'a [Mode; 3],

    /// The fit to study, with the ranks that it came to, or the ordination.
    pub studied: Option<&'a Task>,
}

/// What a task works on.
pub struct Inputs {
    /// The counts.
    pub tensor: Arc<Tensor>,
    /// If the tensor was simulated and the task [uses that](Task::uses_truth).
    pub truth: Option<Model>,
    /// Empty unless the task [uses them](Task::uses_covariates).
    pub covariates: Arc<Covariates>,
    /// For a task that studies one.
    pub fit: Option<Arc<Fit>>,
    /// Likewise.
    pub ordination: Option<Ordination>,
}

fn lacking_fit() -> FitError {
    let reason =
        "this kind of job studies a fit, and there is none: give the id of one that succeeded";
    FitError::parameter("fit_id", reason)
}

impl Task {
    /// The parameters, if the task is a fit.
    pub fn as_fit(&self) -> Option<&FitParams> {
        if let Self::Fit(params) = self {
            Some(params)
        } else {
            None
        }
    }

    fn ranks(&self) -> Option<Ranks> {
        match self {
            Self::Fit(fit)
            | Self::RankSearch(WithFit { fit, .. })
            | Self::Alignment(WithFit { fit, .. }) => Some(fit.ranks),
            Self::Comparison(own) => Some(own.ranks),
            Self::Resolution(own) => Some(own.ranks),
            Self::Stability(_) | Self::Associations(_) | Self::Ordination(_) => None,
        }
    }

    /// Whether it reports a loss on a simulated tensor.
    pub fn uses_truth(&self) -> bool {
        matches!(self, Self::Fit(_) | Self::Comparison(_))
    }

    /// Whether it reads the metadata's columns.
    pub fn uses_covariates(&self) -> bool {
        matches!(self, Self::Associations(_))
    }

    /// Checks the parameters and fills in their defaults. Returns about how many bytes it will
    /// take.
    pub fn prepare(&mut self, outline: Outline) -> Result<u64, FitError> {
        let Outline {
            size,
            values_are,
            metadata,
            modes,
            studied,
        } = outline;
        if let Some(ranks) = self.ranks() {
            ranks.check_parts(modes)?;
        }
        let shape = size.shape;
        if let Self::Fit(fit)
        | Self::RankSearch(WithFit { fit, .. })
        | Self::Alignment(WithFit { fit, .. }) = self
        {
            *fit = fit.filled_in(shape, values_are)?;
        }
        let studied_fit = || {
            studied
                .and_then(Self::as_fit)
                .ok_or_else(lacking_fit)?
                .check(shape, values_are)
        };
        let bytes = match self {
            Self::Fit(fit) => size.fit_bytes(&fit.check(shape, values_are)?),
            Self::RankSearch(WithFit { fit, own }) => {
                let (params, grid) = own.check(fit, shape, values_are)?;
                let folds = if grid.is_empty() { own.folds } else { 0 };
                size.fit_bytes(&params)
                    + size.column_bytes(grid.len())
                    + size.summit_bytes(&params, folds)
            }
            Self::Alignment(WithFit { fit, own }) => {
                let params = own.check(fit, shape, values_are)?;
                let topics = (own.min_topics..=params.ranks[2]).sum();
                size.fit_bytes(&params) + size.column_bytes(topics)
            }
            Self::Comparison(own) => {
                let methods = own.check(shape, values_are)?;
                methods
                    .iter()
                    .map(|params| size.fit_bytes(params))
                    .fold(0.0, f64::max)
            }
            Self::Resolution(own) => {
                let methods = own.check(shape, values_are)?;
                methods
                    .iter()
                    .map(|params| size.halves_bytes(params))
                    .fold(0.0, f64::max)
            }
            Self::Stability(own) => {
                let params = studied_fit()?;
                own.check()?;
                size.stability_bytes(own, &params)
            }
            Self::Associations(own) => {
                let components = if let Some(Self::Ordination(found)) = studied {
                    // The default stands for the one target that an ordination has.
                    if own.target == Target::default() {
                        own.target = Target::Scores;
                    }
                    own.check_target(None).map(|()| found.components)?
                } else {
                    let params = studied_fit()?;
                    own.check_target(Some(params.by_axis))?;
                    params.ranks[own.target.axis()]
                };
                let columns = associations::most_columns(own, metadata, [&modes[0], &modes[1]])?;
                size.association_bytes(own, components, columns)
            }
            Self::Ordination(own) => own.check(shape[0]).map(|()| size.ordination_bytes(own))?,
        };
        // Beside the labels themselves, an analysis can have sorted copies and put them in its
        // result.
        let copies = if self
            .as_fit()
            .is_some_and(|fit| !fit.ranks.asked().contains(&None))
        {
            2
        } else {
            4
        };
        Ok((bytes + size.tensor_bytes()) as u64 + copies * memory::of_labels(modes))
    }

    /// Adds to `warnings` as it goes, so that they outlast a failure.
    pub fn run(
        &self,
        inputs: &Inputs,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Product, FitError> {
        let tensor = &*inputs.tensor;
        let truth = inputs.truth.as_ref();
        let studied = || inputs.fit.as_deref().ok_or_else(lacking_fit);
        let analysis = match self {
            Self::Fit(params) => {
                let mut found = fit(tensor, params, control)?;
                found.diagnostics.loss = truth.and_then(|truth| found.model.loss(truth));
                warnings.extend_from_slice(found.warnings());
                return Ok(Product::Fit(Box::new(found)));
            }
            Self::RankSearch(WithFit { fit, own }) => {
                rank_search::run(own, fit, tensor, control, warnings).map(Analysis::RankSearch)
            }
            Self::Alignment(WithFit { fit, own }) => {
                alignment::run(own, fit, tensor, control, warnings).map(Analysis::Alignment)
            }
            Self::Comparison(own) => {
                comparison::run(own, tensor, truth, control, warnings).map(Analysis::Comparison)
            }
            Self::Resolution(own) => {
                curves::run(own, tensor, control, warnings).map(Analysis::Resolution)
            }
            Self::Stability(own) => stability::run(own, studied()?, tensor, control, warnings)
                .map(|found| Analysis::Stability(Box::new(found))),
            Self::Associations(own) => {
                let metadata = &inputs.covariates;
                match &inputs.ordination {
                    Some(found) => associations::of_scores(
                        own,
                        found,
                        tensor.modes(),
                        metadata,
                        control,
                        warnings,
                    ),
                    None => associations::run(own, studied()?, tensor, metadata, control, warnings),
                }
                .map(Analysis::Associations)
            }
            Self::Ordination(own) => ordination::run(own, tensor, control, warnings)
                .map(|found| Analysis::Ordination(Box::new(found))),
        };
        analysis.map(Product::Analysis)
    }
}
