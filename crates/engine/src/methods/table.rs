//! The table of methods. A new one is a file with a `SPEC` and an `estimate` function, and an entry
//! here.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::baselines::params::BaselineParams;
use super::baselines::{hybrid_lda, nncp, ntd, stm, tensor_lda};
use super::context::{Context, Estimate};
use super::em::diagnostics::EmDiagnostics;
use super::em::guide::Guide;
use super::em::params::{EmParams, EmSettings};
use super::em::problem::Problem;
use super::em::starts::warm::WarmStart;
use super::hosvd::variants::{hooi, topicscore};
use super::settings::Settings;
use super::spec::{RankRule, Spec};
use super::{em, hosvd};
use crate::data::axes::PerAxis;
use crate::data::corpus::Corpus;
use crate::phrase::named;
use crate::{FitError, Refinement};

macro_rules! methods {
    ($($(#[$about:meta])* $name:ident => $spec:expr, $family:expr;)*) => {
        /// How the model is estimated.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
        #[serde(rename_all = "snake_case")]
        #[non_exhaustive]
        pub enum Method {
            $($(#[$about])* $name,)*
        }

        impl Method {
            pub(crate) const ALL: &[Self] = &[$(Self::$name,)*];

            pub(crate) fn spec(self) -> Spec {
                match self {
                    $(Self::$name => $spec,)*
                }
            }

            fn family(self) -> Family {
                match self {
                    $(Self::$name => $family,)*
                }
            }
        }
    };
}

methods! {
    /// Spectral starts, refined on the likelihood.
    #[default]
    HosvdEm => em::SPEC, Family::Em;
    /// The estimator of Liu and Donnat.
    Hosvd => hosvd::SPEC, Family::Spectral(hosvd::estimate);
    /// That estimator with higher-order orthogonal iteration.
    Hooi => hooi::SPEC, Family::Spectral(hooi::estimate);
    /// That estimator with Topic-SCORE's scaling of the tokens.
    Topicscore => topicscore::SPEC, Family::Spectral(topicscore::estimate);
    /// Nonnegative Tucker decomposition under the Kullback-Leibler divergence.
    Ntd => ntd::SPEC, Family::Baseline(ntd::estimate);
    /// Nonnegative CP decomposition under the same, with three equal ranks.
    Nncp => nncp::SPEC, Family::Baseline(nncp::estimate);
    /// The Bayesian tensor model, by mean-field variational Bayes.
    TensorLda => tensor_lda::SPEC, Family::Baseline(tensor_lda::estimate);
    /// Latent Dirichlet allocation on the cells, then vertex hunting and regression.
    HybridLda => hybrid_lda::SPEC, Family::Baseline(hybrid_lda::estimate);
    /// The same with a structural topic model.
    Stm => stm::SPEC, Family::Baseline(stm::estimate);
}

type Spectral = fn(&Corpus, &Settings, &mut Context) -> Result<Estimate, FitError>;
type Baseline = fn(&Corpus, &Settings, BaselineParams, &mut Context) -> Result<Estimate, FitError>;

/// Methods that take the same parameters.
enum Family {
    Em,
    Spectral(Spectral),
    Baseline(Baseline),
}

/// A method with its own parameters.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Estimator {
    Em(EmSettings),
    Spectral(Spectral),
    Baseline(Baseline, BaselineParams),
}

/// How an iterative method went, and what it measured on the way.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct MethodDiagnostics {
    /// What all of them report.
    #[serde(flatten)]
    pub refinement: Refinement,
    /// Empty unless the method is `hosvd_em`.
    #[serde(flatten)]
    pub em: EmDiagnostics,
}

impl Estimator {
    /// The `corpus` has only the labels of modes 1 and 2 that have a cell, which are `observed`.
    pub fn estimate(
        &self,
        corpus: &Corpus,
        observed: &[Vec<usize>; 2],
        settings: &Settings,
        (guide, warm): (Option<&Guide>, Option<&WarmStart>),
        context: &mut Context,
    ) -> Result<(Estimate, Option<em::Outcome>), FitError> {
        match self {
            Self::Em(own) => {
                let problem = Problem::new(corpus, observed, context.modes, settings, own, guide);
                let (estimate, outcome) = em::estimate(&problem, warm, context)?;
                Ok((estimate, Some(outcome)))
            }
            Self::Spectral(estimate) => Ok((estimate(corpus, settings, context)?, None)),
            Self::Baseline(estimate, own) => Ok((estimate(corpus, settings, *own, context)?, None)),
        }
    }
}

impl Method {
    /// Checks its own parameters, and refuses those of the others.
    pub(crate) fn estimator(
        self,
        em: &EmParams,
        baseline: BaselineParams,
    ) -> Result<Estimator, FitError> {
        let (estimator, unused) = match self.family() {
            Family::Em => (Estimator::Em(em.check()?), baseline.given()),
            Family::Spectral(estimate) => (
                Estimator::Spectral(estimate),
                em.given().or(baseline.given()),
            ),
            Family::Baseline(estimate) => (Estimator::Baseline(estimate, baseline), em.given()),
        };
        unused.map_or(Ok(estimator), |field| Err(self.unused(field)))
    }

    /// A parameter that the method would ignore is a mistake worth hearing about.
    pub(crate) fn unused(self, field: &'static str) -> FitError {
        let reason = format!(
            "the method `{}` does not use it: leave it out",
            named(&self)
        );
        FitError::parameter(field, reason)
    }

    pub(crate) fn has_free_ranks(self) -> bool {
        self.spec().ranks != RankRule::Equal
    }

    /// For ranks as numbers, or as they were asked for, where `auto` equals `auto`.
    pub(crate) fn check_rank_rule<T: Copy + PartialEq>(
        self,
        ranks: PerAxis<T>,
    ) -> Result<(), FitError> {
        if ranks.has_parts() && self.spec().ranks != RankRule::ByPart {
            let reason = format!(
                "`{}` cannot give the parts of a mode their own groups: use `{}`, or give one \
                 rank for the whole mode",
                named(&self),
                named(&Self::default())
            );
            return Err(FitError::parameter("ranks", reason));
        }
        if self.has_free_ranks() || ranks.iter().all(|rank| *rank == ranks[0]) {
            Ok(())
        } else {
            Err(self.unequal_ranks())
        }
    }

    pub(crate) fn unequal_ranks(self) -> FitError {
        let reason = format!(
            "`{}` has one rank for all three modes: give three equal ones",
            named(&self)
        );
        FitError::parameter("ranks", reason)
    }
}

/// Every method, with its name on the web page.
pub fn titles() -> impl Iterator<Item = (Method, &'static str)> {
    Method::ALL
        .iter()
        .map(|&method| (method, method.spec().title))
}

/// The parameters of the `chosen` methods, or else of those `usual` ones that pass the `check`.
pub(crate) fn chosen_or_suitable<T>(
    chosen: Option<&[Method]>,
    usual: &[Method],
    check: impl Fn(Method) -> Result<T, FitError>,
) -> Result<Vec<T>, FitError> {
    let Some(methods) = chosen else {
        return Ok(usual
            .iter()
            .filter_map(|&method| check(method).ok())
            .collect());
    };
    if methods.is_empty() || (1..methods.len()).any(|at| methods[..at].contains(&methods[at])) {
        return Err(FitError::parameter(
            "methods",
            "the list is empty or has a repeat: name each method once",
        ));
    }
    methods.iter().map(|&method| check(method)).collect()
}
