//! The questions that take many fits, or that start from one.
//!
//! Each function gives the numbers of the server's job of that name, in fields of the same names.
//! Like [`fit`](crate::fit()), each takes a [`Control`] to watch or stop it with.

pub use engine::analysis::alignment::{AlignedTopic, Alignment, AlignmentParams, Link};
pub use engine::analysis::associations::{
    AssociationParams, Associations, Effect, OverallTest, Target, Test, Untested,
};
pub use engine::analysis::comparison::{Comparison, ComparisonParams, MethodScore};
pub use engine::analysis::ordination::{Component, Ordination, OrdinationParams, Scores};
pub use engine::analysis::outcome::{
    CalibrationPoint, Class, CurvePoint, Estimate, HeldOutSubject, OutcomeModel, OutcomeParams,
    OutcomePredictor, Outcomes, Performance, PredictedOutcome, Source, Stretch, TokenReason,
    TopicReason,
};
pub use engine::analysis::rank_search::{RankSearch, RankSearchParams};
pub use engine::analysis::replication::{ReplicatedTopic, Replication, ReplicationParams};
pub use engine::analysis::stability::curves::{
    ResolutionCurves, ResolutionParams, ResolutionPoint,
};
pub use engine::analysis::stability::{
    Interval, Intervals, Quartiles, Resolution, Stability, StabilityParams, TokenInterval,
};
pub use engine::evaluate::scree::{ScreeParams, Spectrum};
pub use engine::evaluate::{Candidate, RankChoice, Split, TopicCandidate, TopicSupport, Verdict};
use engine::task::{Inputs, Studied, WithFit, Work};
use engine::{Control, Fit, FitError, FitParams, Tensor, Warning, task};
use serde::Serialize;

use crate::Dataset;

/// The result of an analysis, and what a reader of it should know.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Outcome<T> {
    /// The answer.
    pub result: T,
    /// What was dropped or assumed, and what limits the answer.
    pub warnings: Vec<Warning>,
}

fn perform<W: Work>(
    work: W,
    inputs: &Inputs,
    control: &Control,
) -> Result<Outcome<W::Output>, FitError> {
    let mut warnings = Vec::new();
    let result = task::run(work, inputs, control, &mut warnings)?;
    Ok(Outcome { result, warnings })
}

fn with_fit<T: Clone>(fit: &FitParams, own: &T) -> WithFit<T> {
    WithFit {
        fit: fit.clone(),
        own: own.clone(),
    }
}

/// How many directions of each mode stand out from noise?
pub fn scree(
    tensor: &Tensor,
    params: &ScreeParams,
    control: &Control,
) -> Result<Outcome<[Spectrum; 3]>, FitError> {
    perform(params.clone(), &Inputs::of(tensor), control)
}

/// Which ranks predict held-out cells best? It varies those that are `auto` in `fit`.
pub fn rank_search(
    tensor: &Tensor,
    fit: &FitParams,
    params: &RankSearchParams,
    control: &Control,
) -> Result<Outcome<RankSearch>, FitError> {
    perform(with_fit(fit, params), &Inputs::of(tensor), control)
}

/// How do topics split as their number grows, up to the third rank of `fit`?
pub fn alignment(
    tensor: &Tensor,
    fit: &FitParams,
    params: &AlignmentParams,
    control: &Control,
) -> Result<Outcome<Alignment>, FitError> {
    perform(with_fit(fit, params), &Inputs::of(tensor), control)
}

/// Which method predicts held-out cells best? It is given no truth, so it reports no `loss`.
pub fn comparison(
    tensor: &Tensor,
    params: &ComparisonParams,
    control: &Control,
) -> Result<Outcome<Comparison>, FitError> {
    perform(params.clone(), &Inputs::of(tensor), control)
}

/// Would other data give the same topics? Any `tensor` but the one that was fitted is refused.
pub fn stability(
    tensor: &Tensor,
    fit: &Fit,
    params: &StabilityParams,
    control: &Control,
) -> Result<Outcome<Stability>, FitError> {
    let inputs = Inputs {
        studied: Studied::Fit(fit),
        ..Inputs::of(tensor)
    };
    perform(params.clone(), &inputs, control)
}

/// Are the topics of a `fit` of this `tensor` those of another fit, or of a published table?
pub fn replication(
    tensor: &Tensor,
    fit: &Fit,
    params: &ReplicationParams,
    control: &Control,
) -> Result<Outcome<Replication>, FitError> {
    let inputs = Inputs {
        studied: Studied::Fit(fit),
        ..Inputs::of(tensor)
    };
    perform(params.clone(), &inputs, control)
}

/// Do memberships, mixtures, tokens or measurements go with covariates? Any `data` but those that
/// were fitted are refused.
pub fn associations(
    data: &Dataset,
    fit: &Fit,
    params: &AssociationParams,
    control: &Control,
) -> Result<Outcome<Associations>, FitError> {
    perform(params.clone(), &data.inputs(Studied::Fit(fit)), control)
}

/// With how many topics, and by which method, do halves of the data still agree?
pub fn resolution(
    tensor: &Tensor,
    params: &ResolutionParams,
    control: &Control,
) -> Result<Outcome<ResolutionCurves>, FitError> {
    perform(params.clone(), &Inputs::of(tensor), control)
}

/// Who is like whom? A few scores for each label of mode 1, corrected for when it was sampled.
pub fn ordination(
    tensor: &Tensor,
    params: &OrdinationParams,
    control: &Control,
) -> Result<Outcome<Ordination>, FitError> {
    perform(params.clone(), &Inputs::of(tensor), control)
}

/// Do the scores of an ordination of `data` go with covariates?
pub fn associations_of_scores(
    data: &Dataset,
    found: &Ordination,
    params: &AssociationParams,
    control: &Control,
) -> Result<Outcome<Associations>, FitError> {
    perform(
        params.clone(),
        &data.inputs(Studied::Ordination(found)),
        control,
    )
}

/// Can a subject's samples tell its outcome? The topics of a `fit` of the `data`, or else of one
/// with the default settings, describe the predictor.
pub fn outcome(
    data: &Dataset,
    fit: Option<&Fit>,
    params: &OutcomeParams,
    control: &Control,
) -> Result<Outcome<OutcomePredictor>, FitError> {
    let studied = fit.map_or(Studied::Nothing, Studied::Fit);
    perform(params.clone(), &data.inputs(studied), control)
}
