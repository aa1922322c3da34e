//! A fit's parameters: as asked for, and once checked.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{FitError, Ranks};
use crate::linalg::lanczos::Accuracy;
use crate::phrase::named;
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
    /// That estimator with higher-order orthogonal iteration.
    Hooi,
    /// That estimator with Topic-SCORE's scaling of the tokens.
    Topicscore,
    /// Nonnegative Tucker decomposition under the Kullback-Leibler divergence.
    Ntd,
    /// Nonnegative CP decomposition under the same, with three equal ranks.
    Nncp,
    /// The Bayesian tensor model, by mean-field variational Bayes.
    TensorLda,
    /// Latent Dirichlet allocation on the cells, then vertex hunting and regression.
    HybridLda,
    /// The same with a structural topic model.
    Stm,
}

impl Method {
    pub(crate) const ALL: [Self; 9] = [
        Self::HosvdEm,
        Self::Hosvd,
        Self::Hooi,
        Self::Topicscore,
        Self::Ntd,
        Self::Nncp,
        Self::TensorLda,
        Self::HybridLda,
        Self::Stm,
    ];

    /// Whether it is the paper's estimator or a variant, and so climbs no objective from a start.
    pub(crate) fn is_spectral(self) -> bool {
        matches!(self, Self::Hosvd | Self::Hooi | Self::Topicscore)
    }

    /// Whether its priors weigh against the number of draws.
    pub(crate) fn is_bayesian(self) -> bool {
        matches!(self, Self::TensorLda | Self::HybridLda | Self::Stm)
    }

    /// `max_iterations`, `tolerance` and `starts`.
    fn defaults(self) -> (usize, f64, usize) {
        match self {
            Self::Hosvd | Self::Hooi | Self::Topicscore => (1000, 1e-7, 1),
            Self::HosvdEm | Self::Ntd | Self::TensorLda | Self::HybridLda => (2000, 1e-5, 3),
            Self::Nncp => (2000, 1e-5, 8),
            Self::Stm => (500, 1e-5, 1),
        }
    }
}

/// How the corners of a cloud of points are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum VertexHunting {
    /// Successive projection.
    #[default]
    Spa,
    /// Sketched vertex search: the best simplex among k-means centres.
    Svs,
    /// Successive projection on k-means centres.
    SvsSpa,
    /// Archetypal analysis.
    Archetypal,
}

/// What to fit. Everything but the ranks has a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct FitParams {
    /// The numbers of mode-1 groups, mode-2 groups and topics, or `auto` for any or all of them.
    pub ranks: Ranks,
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
    #[schema(format = "uint64")]
    pub seed: u64,
    /// The most steps that an iterative solver may take.
    pub max_iterations: Option<usize>,
    /// When to stop: the gain in one step over the divergence left, or an eigensolver's relative residual.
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
    /// For the iterative methods: how many starts to race. Those after the third, and all of `nncp`'s, follow `seed`.
    pub starts: Option<usize>,
}

/// Parameters that are known to suit a tensor. The algorithms take only these.
#[derive(Clone, Debug)]
pub(crate) struct Checked {
    /// 1 for a mode that is still to be chosen.
    pub ranks: [usize; 3],
    pub is_auto: [bool; 3],
    pub method: Method,
    pub vertex_hunting: VertexHunting,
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

impl Checked {
    /// For an eigensolver.
    pub fn accuracy(&self) -> Accuracy {
        Accuracy { tolerance: self.tolerance, max_steps: self.max_iterations }
    }

    /// The same data and ranks under another method, at its defaults.
    pub fn with_method(&self, method: Method) -> Self {
        let (max_iterations, tolerance, starts) = method.defaults();
        Self { method, max_iterations, tolerance, starts, ..self.clone() }
    }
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
    pub fn new(ranks: impl Into<Ranks>) -> Self {
        Self {
            ranks: ranks.into(),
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
            method if method.is_spectral() => filled,
            _ => Self { starts: Some(starts), ..filled },
        })
    }

    /// A parameter that the method would ignore is a mistake worth hearing about.
    fn refuse_unused(&self) -> Result<(), FitError> {
        let (method, is_default) = (self.method, self.method == Method::HosvdEm);
        let fields = [
            ("dispersion", self.dispersion.is_some() && !is_default),
            ("prior", self.prior.is_some() && !is_default),
            ("token_prior", self.token_prior.is_some() && !is_default),
            ("starts", self.starts.is_some() && method.is_spectral()),
            ("vertex_hunting", self.vertex_hunting != VertexHunting::Spa && method == Method::Nncp),
        ];
        match fields.into_iter().find(|(_, is_unused)| *is_unused) {
            Some((field, _)) => Err(FitError::parameter(
                field,
                format!("the method `{}` does not use it: leave it out", named(&method)),
            )),
            None => Ok(()),
        }
    }

    pub(crate) fn check(&self, shape: [usize; 3], values_are: ValuesAre) -> Result<Checked, FitError> {
        self.refuse_unused()?;
        let asked = self.ranks.asked();
        let ranks = asked.map(|rank| rank.unwrap_or(1));
        check_ranks(ranks, shape)?;
        if self.method == Method::Nncp && asked != [asked[0]; 3] {
            return Err(FitError::parameter("ranks", "`nncp` has one rank for all three modes: give three equal ones"));
        }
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
        if self.method.is_bayesian() && draws == Draws::Unknown {
            let reason = "its priors weigh against counts, and this tensor holds proportions: give `cell_length` too";
            return Err(FitError::parameter("method", reason));
        }
        let (max_iterations, tolerance, starts) = self.method.defaults();
        Ok(Checked {
            ranks,
            is_auto: asked.map(|rank| rank.is_none()),
            method: self.method,
            vertex_hunting: self.vertex_hunting,
            threshold: within("threshold", self.threshold, 0.0..=1e6)?,
            draws,
            max_iterations: within("max_iterations", self.max_iterations.unwrap_or(max_iterations), 1..=100_000)?,
            tolerance: within("tolerance", self.tolerance.unwrap_or(tolerance), 1e-15..=0.1)?,
            seed: self.seed,
            holdout: within("holdout", self.holdout, 0.0..=0.5)?,
            dispersion: self.dispersion.map(|rho| within("dispersion", rho, 0.0..=1.0)).transpose()?,
            prior: within("prior", self.prior.unwrap_or(DEFAULT_PRIOR), 0.0..=1e6)?,
            token_prior: within("token_prior", self.token_prior.unwrap_or(DEFAULT_TOKEN_PRIOR), 0.0..=1e6)?,
            starts: within("starts", self.starts.unwrap_or(starts), 1..=32)?,
        })
    }
}

pub(crate) fn within<T>(field: &'static str, value: T, range: RangeInclusive<T>) -> Result<T, FitError>
where
    T: PartialOrd + std::fmt::Debug,
{
    if range.contains(&value) {
        return Ok(value);
    }
    let (least, most) = range.into_inner();
    Err(FitError::parameter(field, format!("{value:?} is out of range: choose from {least:?} to {most:?}")))
}

pub(crate) fn check_ranks(ranks: [usize; 3], shape: [usize; 3]) -> Result<(), FitError> {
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
