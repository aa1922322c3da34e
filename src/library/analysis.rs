//! The questions that take many fits, or that start from one.
//!
//! Each function gives the numbers of the server's job of that name, in fields of the same names.
//! Like [`fit`](crate::fit()), each takes a [`Control`] to watch or stop it with.

pub use engine::inference::alignment::{AlignedTopic, Alignment, AlignmentParams, Link};
pub use engine::inference::associations::{
    AssociationParams, Associations, Effect, OverallTest, Target, Test,
};
pub use engine::inference::stability::curves::{
    ResolutionCurves, ResolutionParams, ResolutionPoint,
};
pub use engine::inference::stability::{
    Interval, Intervals, Quartiles, Resolution, Split, Stability, StabilityParams, TokenInterval,
    TopicSupport,
};
pub use engine::ordination::{Component, Ordination, OrdinationParams, Scores};
pub use engine::selection::comparison::{Comparison, ComparisonParams, MethodScore};
pub use engine::selection::rank_search::{RankSearch, RankSearchParams};
pub use engine::selection::scree::{ScreeParams, Spectrum};
pub use engine::selection::{Candidate, RankChoice};
use engine::{Control, Fit, FitError, FitParams, Tensor, Warning, inference, selection};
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

fn with_warnings<T>(
    run: impl FnOnce(&mut Vec<Warning>) -> Result<T, FitError>,
) -> Result<Outcome<T>, FitError> {
    let mut warnings = Vec::new();
    let result = run(&mut warnings)?;
    Ok(Outcome { result, warnings })
}

/// How many directions of each mode stand out from noise?
pub fn scree(
    tensor: &Tensor,
    params: &ScreeParams,
    control: &Control,
) -> Result<Outcome<[Spectrum; 3]>, FitError> {
    with_warnings(|_| selection::scree::run(params, tensor, control))
}

/// Which ranks predict held-out cells best? It varies those that are `auto` in `fit`.
pub fn rank_search(
    tensor: &Tensor,
    fit: &FitParams,
    params: &RankSearchParams,
    control: &Control,
) -> Result<Outcome<RankSearch>, FitError> {
    with_warnings(|warnings| selection::rank_search::run(params, fit, tensor, control, warnings))
}

/// How do topics split as their number grows, up to the third rank of `fit`?
pub fn alignment(
    tensor: &Tensor,
    fit: &FitParams,
    params: &AlignmentParams,
    control: &Control,
) -> Result<Outcome<Alignment>, FitError> {
    with_warnings(|warnings| inference::alignment::run(params, fit, tensor, control, warnings))
}

/// Which method predicts held-out cells best? It is given no truth, so it reports no `loss`.
pub fn comparison(
    tensor: &Tensor,
    params: &ComparisonParams,
    control: &Control,
) -> Result<Outcome<Comparison>, FitError> {
    with_warnings(|warnings| selection::comparison::run(params, tensor, None, control, warnings))
}

/// Would other data give the same topics? Any `tensor` but the one that was fitted is refused.
pub fn stability(
    tensor: &Tensor,
    fit: &Fit,
    params: &StabilityParams,
    control: &Control,
) -> Result<Outcome<Stability>, FitError> {
    with_warnings(|warnings| inference::stability::run(params, fit, tensor, control, warnings))
}

/// Do memberships or mixtures go with covariates? Any `data` but those that were fitted are
/// refused.
pub fn associations(
    data: &Dataset,
    fit: &Fit,
    params: &AssociationParams,
    control: &Control,
) -> Result<Outcome<Associations>, FitError> {
    with_warnings(|warnings| {
        inference::associations::run(
            params,
            fit,
            data.tensor(),
            &data.covariates,
            control,
            warnings,
        )
    })
}

/// With how many topics, and by which method, do halves of the data still agree?
pub fn resolution(
    tensor: &Tensor,
    params: &ResolutionParams,
    control: &Control,
) -> Result<Outcome<ResolutionCurves>, FitError> {
    with_warnings(|warnings| inference::stability::curves::run(params, tensor, control, warnings))
}

/// Who is like whom? A few scores for each label of mode 1, corrected for when it was sampled.
pub fn ordination(
    tensor: &Tensor,
    params: &OrdinationParams,
    control: &Control,
) -> Result<Outcome<Ordination>, FitError> {
    with_warnings(|warnings| engine::ordination::run(params, tensor, control, warnings))
}

/// Do the scores of an ordination of `data` go with covariates? The target must be `Scores`.
pub fn associations_of_scores(
    data: &Dataset,
    found: &Ordination,
    params: &AssociationParams,
    control: &Control,
) -> Result<Outcome<Associations>, FitError> {
    let modes = data.tensor().modes();
    with_warnings(|warnings| {
        inference::associations::of_scores(
            params,
            found,
            modes,
            &data.covariates,
            control,
            warnings,
        )
    })
}
