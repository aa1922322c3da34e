//! A fit's parameters: as asked for, and once checked.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::FitError;
use crate::tensor::ValuesAre;

/// These keep each dense step of a fit short enough to cancel between two of them.
const MOST_GROUP_PAIRS: usize = 1024;
const MOST_COMPONENTS: usize = 200;

pub(super) const DEFAULT_PRIOR: f64 = 0.1;
const DEFAULT_TOKEN_PRIOR: f64 = 0.25;

/// How the model is estimated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// Spectral starts, refined on the likelihood.
    #[default]
    HosvdEm,
    /// The estimator of Liu and Donnat.
    Hosvd,
}

/// How the corners of a cloud of points are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum VertexHunting {
    /// Successive projection.
    #[default]
    Spa,
}

/// What to fit. Everything but the ranks has a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct FitParams {
    /// The numbers of mode-1 groups, mode-2 groups and topics.
    #[schema(min_items = 3, max_items = 3, example = json!([3, 4, 5]))]
    pub ranks: [usize; 3],
    /// The estimator.
    #[serde(default)]
    pub method: Method,
    /// The search for anchors.
    #[serde(default)]
    pub vertex_hunting: VertexHunting,
    /// The paper's c'. Tokens with a mean frequency under c' sqrt(ln max(N1, N2, R) / (cells M)) are left out.
    #[serde(default)]
    pub threshold: f64,
    /// The number of draws behind each cell, for a tensor of proportions.
    pub cell_length: Option<f64>,
    /// Fixes every random choice.
    #[serde(default)]
    pub seed: u64,
    /// The most steps that an iterative solver may take.
    pub max_iterations: Option<usize>,
    /// When to stop: the gain in one step over the divergence left, or for `hosvd` the eigensolver's relative residual.
    pub tolerance: Option<f64>,
    /// The share of the observed cells to set aside and score the fit on.
    #[serde(default)]
    pub holdout: f64,
    /// For `hosvd_em`: the overdispersion rho, from 0 for multinomial counts to 1 for cells that count alike. Null estimates it.
    pub dispersion: Option<f64>,
    /// For `hosvd_em`: the pseudo-count on each membership and each entry of the core.
    pub prior: Option<f64>,
    /// For `hosvd_em`: the pseudo-occurrences of each token in each topic.
    pub token_prior: Option<f64>,
    /// For `hosvd_em`: how many starts to race. Those after the third are random, and follow `seed`.
    pub starts: Option<usize>,
}

/// Parameters that are known to suit a tensor. The algorithms take only these.
#[derive(Clone, Debug)]
pub(crate) struct Checked {
    pub ranks: [usize; 3],
    pub method: Method,
    pub threshold: f64,
    pub draws: Draws,
    pub max_iterations: usize,
    pub tolerance: f64,
    pub seed: u64,
    pub holdout: f64,
    pub dispersion: Option<f64>,
    pub prior: f64,
    pub token_prior: f64,
    pub starts: usize,
}

/// How many draws stand behind a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Draws {
    Counted,
    Given(f64),
    Unknown,
}

impl FitParams {
    /// The defaults, at the given ranks.
    pub fn new(ranks: [usize; 3]) -> Self {
        Self {
            ranks,
            method: Method::default(),
            vertex_hunting: VertexHunting::default(),
            threshold: 0.0,
            cell_length: None,
            seed: 0,
            max_iterations: None,
            tolerance: None,
            holdout: 0.0,
            dispersion: None,
            prior: None,
            token_prior: None,
            starts: None,
        }
    }

    /// The same request with its defaults written out, or the reason that it cannot run.
    pub(crate) fn filled_in(&self, shape: [usize; 3], values_are: ValuesAre) -> Result<Self, FitError> {
        let Checked { max_iterations, tolerance, prior, token_prior, starts, .. } = self.check(shape, values_are)?;
        let filled = Self { max_iterations: Some(max_iterations), tolerance: Some(tolerance), ..self.clone() };
        Ok(match self.method {
            Method::HosvdEm => {
                Self { prior: Some(prior), token_prior: Some(token_prior), starts: Some(starts), ..filled }
            }
            Method::Hosvd => filled,
        })
    }

    /// A parameter that the method would ignore is a mistake worth hearing about.
    fn refuse_unused(&self) -> Result<(), FitError> {
        let for_refinement = [
            ("dispersion", self.dispersion.is_some()),
            ("prior", self.prior.is_some()),
            ("token_prior", self.token_prior.is_some()),
            ("starts", self.starts.is_some()),
        ];
        match for_refinement.into_iter().find(|(_, is_given)| *is_given && self.method != Method::HosvdEm) {
            Some((field, _)) => Err(FitError::parameter(field, "only the method `hosvd_em` uses it: leave it out")),
            None => Ok(()),
        }
    }

    pub(crate) fn check(&self, shape: [usize; 3], values_are: ValuesAre) -> Result<Checked, FitError> {
        self.refuse_unused()?;
        check_ranks(self.ranks, shape)?;
        let draws = match (values_are, self.cell_length) {
            (ValuesAre::Counts, None) => Draws::Counted,
            (ValuesAre::Proportions, None) => Draws::Unknown,
            (ValuesAre::Proportions, Some(length)) => Draws::Given(within("cell_length", length, 1.0..=1e15)?),
            (ValuesAre::Counts, Some(_)) => {
                let reason = "this tensor holds counts, so its cells have their own lengths: leave the field out";
                return Err(FitError::parameter("cell_length", reason));
            }
        };
        if self.threshold > 0.0 && draws == Draws::Unknown {
            let reason = "it depends on the length of a cell, which proportions do not show: give `cell_length` too";
            return Err(FitError::parameter("threshold", reason));
        }
        let (max_iterations, tolerance) = match self.method {
            Method::HosvdEm => (2000, 1e-5),
            Method::Hosvd => (1000, 1e-7),
        };
        Ok(Checked {
            ranks: self.ranks,
            method: self.method,
            threshold: within("threshold", self.threshold, 0.0..=1e6)?,
            draws,
            max_iterations: within("max_iterations", self.max_iterations.unwrap_or(max_iterations), 1..=100_000)?,
            tolerance: within("tolerance", self.tolerance.unwrap_or(tolerance), 1e-15..=0.1)?,
            seed: self.seed,
            holdout: within("holdout", self.holdout, 0.0..=0.5)?,
            dispersion: self.dispersion.map(|rho| within("dispersion", rho, 0.0..=1.0)).transpose()?,
            prior: within("prior", self.prior.unwrap_or(DEFAULT_PRIOR), 0.0..=1e6)?,
            token_prior: within("token_prior", self.token_prior.unwrap_or(DEFAULT_TOKEN_PRIOR), 0.0..=1e6)?,
            starts: within("starts", self.starts.unwrap_or(3), 1..=32)?,
        })
    }
}

fn within<T>(field: &'static str, value: T, range: RangeInclusive<T>) -> Result<T, FitError>
where
    T: PartialOrd + std::fmt::Debug,
{
    if range.contains(&value) {
        return Ok(value);
    }
    let (least, most) = range.into_inner();
    Err(FitError::parameter(field, format!("{value:?} is out of range: choose from {least:?} to {most:?}")))
}

fn check_ranks(ranks: [usize; 3], shape: [usize; 3]) -> Result<(), FitError> {
    for (mode, (rank, size)) in (1..).zip(ranks.into_iter().zip(shape)) {
        let most = size.min(MOST_COMPONENTS);
        if !(1..=most).contains(&rank) {
            let reason = format!("the rank of mode {mode} is {rank} and its size is {size}: choose from 1 to {most}");
            return Err(FitError::parameter("ranks", reason));
        }
    }
    if ranks[0] * ranks[1] > MOST_GROUP_PAIRS {
        let reason = format!("the first two multiply to more than {MOST_GROUP_PAIRS}: lower one of them");
        return Err(FitError::parameter("ranks", reason));
    }
    Ok(())
}
