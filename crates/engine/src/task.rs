//! The one entry for the server, the command and the library.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::analysis::alignment::{Alignment, AlignmentParams};
use crate::analysis::associations::{AssociationParams, Associations, Target};
use crate::analysis::comparison::{Comparison, ComparisonParams};
use crate::analysis::ordination::{Ordination, OrdinationParams};
use crate::analysis::outcome::{OutcomeParams, OutcomePredictor};
use crate::analysis::rank_search::{RankSearch, RankSearchParams};
use crate::analysis::replication::{Replication, ReplicationParams};
use crate::analysis::stability::curves::{ResolutionCurves, ResolutionParams};
use crate::analysis::stability::{Stability, StabilityParams};
pub use crate::analysis::work::{Inputs, Outline, Studied, WithFit, Work};
use crate::data::DEFAULT_MODE_NAMES;
use crate::evaluate::scree::{self, ScreeParams, Spectrum};
use crate::numeric::blas::pin_blas_to_one_thread;
use crate::{
    Control, Fit, FitError, FitParams, GivenTopics, Mode, Tensor, TopicsFrom, Warning, fitting,
    memory,
};

/// Checks some `work` against its inputs, and does it. Adds to `warnings` as it goes, so that they
/// outlast a failure.
pub fn run<W: Work>(
    mut work: W,
    inputs: &Inputs,
    control: &Control,
    warnings: &mut Vec<Warning>,
) -> Result<W::Output, FitError> {
    pin_blas_to_one_thread();
    if let Studied::Fit(fit) = inputs.studied {
        fit.check_is_of(inputs.tensor)?;
    }
    work.prepare(&inputs.outline())?;
    work.perform(inputs, control, warnings)
}

/// Fits a tensor topic model. The same tensor and parameters give the same bits on any number of
/// threads. Work is spread over the current rayon pool, and OpenBLAS is set to one thread.
pub fn fit(tensor: &Tensor, params: &FitParams, control: &Control) -> Result<Fit, FitError> {
    run(
        params.clone(),
        &Inputs::of(tensor),
        control,
        &mut Vec::new(),
    )
}

impl FitParams {
    /// Runs [`fit`] with these parameters, and with nothing to watch or stop it.
    pub fn fit(&self, tensor: &Tensor) -> Result<Fit, FitError> {
        fit(tensor, self, &Control::default())
    }
}

/// The parameters of a job, which are one flat object whatever the kind.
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
    Outcome(OutcomeParams),
    Replication(ReplicationParams),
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
    Associations(Box<Associations>),
    Ordination(Box<Ordination>),
    Resolution(ResolutionCurves),
    Outcome(Box<OutcomePredictor>),
    Replication(Replication),
}

impl Analysis {
    /// For one that predicts: the modes of its tensor, as far as it knows them itself.
    pub fn own_modes(&self) -> Option<[Mode; 3]> {
        match self {
            Self::Ordination(own) => {
                let labels = [&own.labels, &own.times, &own.tokens];
                Some([0, 1, 2].map(|axis| Mode::new(&own.modes[axis], labels[axis])))
            }
            Self::Outcome(own) => {
                let [times, tokens] = own.model.modes.clone();
                let subjects = own.held_out.iter().map(|subject| &subject.label);
                Some([Mode::new(DEFAULT_MODE_NAMES[0], subjects), times, tokens])
            }
            _ => None,
        }
    }
}

/// What a task gives.
pub enum Product {
    /// From [`Task::Fit`].
    Fit(Box<Fit>),
    /// From any other.
    Analysis(Analysis),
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

    /// What the work that studies this task's result is prepared with.
    pub fn as_studied(&self) -> Studied<&FitParams, usize> {
        match self {
            Self::Fit(params) => Studied::Fit(params),
            Self::Ordination(params) => Studied::Ordination(params.components),
            _ => Studied::Nothing,
        }
    }

    /// Whether it reports a loss on a simulated tensor.
    pub fn uses_truth(&self) -> bool {
        matches!(self, Self::Fit(_) | Self::Comparison(_))
    }

    /// Whether it reads the metadata's columns.
    pub fn uses_covariates(&self) -> bool {
        matches!(self, Self::Associations(_) | Self::Outcome(_))
    }

    /// The covariates that came with the request, if its kind takes any.
    pub fn records_mut(&mut self) -> Option<&mut Vec<Map<String, Value>>> {
        match self {
            Self::Associations(own) => Some(&mut own.data),
            Self::Outcome(own) => Some(&mut own.data),
            _ => None,
        }
    }

    /// Where it takes topics from.
    pub fn topics_from(&self) -> Option<&TopicsFrom> {
        match self {
            Self::Fit(own) => own.topics_from.as_ref(),
            Self::Replication(own) => Some(&own.topics_from),
            _ => None,
        }
    }

    /// Those topics, once they are found.
    pub fn given_topics(&self) -> Option<&GivenTopics> {
        self.topics_from()?.topics.as_deref()
    }

    /// For whoever finds them, which is done before it is prepared.
    pub fn topics_from_mut(&mut self) -> Option<&mut TopicsFrom> {
        match self {
            Self::Fit(own) => own.topics_from.as_mut(),
            Self::Replication(own) => Some(&mut own.topics_from),
            _ => None,
        }
    }

    /// Whether it reads the measurements. That is known once it is prepared.
    pub fn uses_measurements(&self) -> bool {
        matches!(self, Self::Associations(own) if own.target == Some(Target::Measurements))
    }

    /// Prepares it, and returns about how many bytes it will take with its tensor.
    pub fn admit(&mut self, outline: &Outline) -> Result<u64, FitError> {
        let bytes = self.prepare(outline)? + outline.size.tensor_bytes();
        // Beside the labels themselves, a search or an analysis can have sorted copies and put them
        // in its result.
        let has_ranks = self
            .as_fit()
            .is_some_and(|fit| !fit.ranks.asked().contains(&None));
        let copies = if has_ranks { 2 } else { 4 };
        Ok(bytes as u64 + copies * memory::of_labels(outline.modes))
    }
}

impl Work for Task {
    type Output = Product;

    fn prepare(&mut self, outline: &Outline) -> Result<f64, FitError> {
        match self {
            Self::Fit(own) => own.prepare(outline),
            Self::RankSearch(own) => own.prepare(outline),
            Self::Alignment(own) => own.prepare(outline),
            Self::Comparison(own) => own.prepare(outline),
            Self::Stability(own) => own.prepare(outline),
            Self::Associations(own) => own.prepare(outline),
            Self::Ordination(own) => own.prepare(outline),
            Self::Resolution(own) => own.prepare(outline),
            Self::Outcome(own) => own.prepare(outline),
            Self::Replication(own) => own.prepare(outline),
        }
    }

    fn perform(
        &self,
        on: &Inputs,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Product, FitError> {
        use Analysis::*;
        Ok(Product::Analysis(match self {
            Self::Fit(own) => return Ok(Product::Fit(own.perform(on, control, warnings)?.into())),
            Self::RankSearch(own) => RankSearch(own.perform(on, control, warnings)?),
            Self::Alignment(own) => Alignment(own.perform(on, control, warnings)?),
            Self::Comparison(own) => Comparison(own.perform(on, control, warnings)?),
            Self::Stability(own) => Stability(own.perform(on, control, warnings)?.into()),
            Self::Associations(own) => Associations(own.perform(on, control, warnings)?.into()),
            Self::Ordination(own) => Ordination(own.perform(on, control, warnings)?.into()),
            Self::Resolution(own) => Resolution(own.perform(on, control, warnings)?),
            Self::Replication(own) => Replication(own.perform(on, control, warnings)?),
            Self::Outcome(own) => Outcome(own.perform(on, control, warnings)?.into()),
        }))
    }
}

impl Work for FitParams {
    type Output = Fit;

    fn prepare(&mut self, outline: &Outline) -> Result<f64, FitError> {
        let (checked, size) = (outline.prepare_guided(self)?, outline.size);
        Ok(fitting::bytes(&checked, size)
            + self.bytes_of_guidance(size, checked.load(size).topics()))
    }

    fn perform(
        &self,
        inputs: &Inputs,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Fit, FitError> {
        let fit = fitting::judged(inputs.tensor, inputs.truth, self, control)?;
        warnings.extend_from_slice(fit.warnings());
        Ok(fit)
    }
}

impl Work for ScreeParams {
    type Output = [Spectrum; 3];

    fn prepare(&mut self, outline: &Outline) -> Result<f64, FitError> {
        self.bytes(outline.size, outline.values_are)
    }

    fn perform(
        &self,
        inputs: &Inputs,
        control: &Control,
        _: &mut Vec<Warning>,
    ) -> Result<[Spectrum; 3], FitError> {
        scree::run(self, inputs.tensor, control)
    }
}
