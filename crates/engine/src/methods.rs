//! The table of methods. A new one is a file with an `estimate` function, and an entry here.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::axes::PerAxis;
use crate::baselines::{hybrid_lda, nncp, ntd, stm, tensor_lda};
use crate::fit::{Checked, Context, Estimate};
use crate::hosvd::variants::{hooi, topicscore};
use crate::memory::Workspace;
use crate::phrase::named;
use crate::tensor::corpus::Corpus;
use crate::{FitError, hosvd, likelihood};

macro_rules! methods {
    ($($(#[$about:meta])* $name:ident => $spec:expr,)*) => {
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
        }
    };
}

// New entries go last, since the order gives each variant its number.
methods! {
    /// Spectral starts, refined on the likelihood.
    #[default]
    HosvdEm => Spec {
        ranks: RankRule::ByPart,
        takes_priors: true,
        smooths: true,
        ..iterative(likelihood::estimate, "HOSVD, refined (recommended)")
    },
    /// The estimator of Liu and Donnat.
    Hosvd => spectral(hosvd::estimate, "HOSVD, as in the paper"),
    /// That estimator with higher-order orthogonal iteration.
    Hooi => Spec { workspace: Workspace::Unfoldings, ..spectral(hooi::estimate, "HOOI") },
    /// That estimator with Topic-SCORE's scaling of the tokens.
    Topicscore => spectral(topicscore::estimate, "Topic-SCORE"),
    /// Nonnegative Tucker decomposition under the Kullback-Leibler divergence.
    Ntd => iterative(ntd::estimate, "Nonnegative Tucker"),
    /// Nonnegative CP decomposition under the same, with three equal ranks.
    Nncp => Spec {
        ranks: RankRule::Equal,
        starts: 8,
        hunts_vertices: false,
        ..iterative(nncp::estimate, "Nonnegative CP")
    },
    /// The Bayesian tensor model, by mean-field variational Bayes.
    TensorLda => Spec { needs_draws: true, ..iterative(tensor_lda::estimate, "Tensor LDA") },
    /// Latent Dirichlet allocation on the cells, then vertex hunting and regression.
    HybridLda => hybrid(hybrid_lda::estimate, "Hybrid LDA"),
    /// The same with a structural topic model.
    Stm => Spec {
        max_iterations: 500,
        starts: 1,
        ..hybrid(stm::estimate, "Structural topic model")
    },
}

/// Is given a corpus in which every label of modes 1 and 2 has a cell.
type Estimator = fn(&Corpus, &Checked, &mut Context) -> Result<Estimate, FitError>;

/// All that the rest of the program knows of a method.
pub(crate) struct Spec {
    pub estimate: Estimator,
    /// Its name on the web page.
    pub title: &'static str,
    /// Whether it raises an objective from some starts. Otherwise it is spectral.
    pub is_iterative: bool,
    pub ranks: RankRule,
    /// The defaults of the parameters of these names.
    pub max_iterations: usize,
    pub tolerance: f64,
    pub starts: usize,
    /// Whether it uses `dispersion`, `prior` and `token_prior`.
    pub takes_priors: bool,
    /// Whether it uses `smoothing`.
    pub smooths: bool,
    /// Whether it uses `vertex_hunting`.
    pub hunts_vertices: bool,
    /// Whether its priors weigh against the number of draws, which proportions do not show.
    pub needs_draws: bool,
    pub workspace: Workspace,
}

/// Which ranks a method can take, beyond the limits that hold for all.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum RankRule {
    /// Any three, or one for each part of a combined mode.
    ByPart,
    /// Any three.
    Free,
    Equal,
}

fn spectral(estimate: Estimator, title: &'static str) -> Spec {
    Spec {
        estimate,
        title,
        is_iterative: false,
        ranks: RankRule::Free,
        max_iterations: 1000,
        tolerance: 1e-7,
        starts: 1,
        takes_priors: false,
        smooths: false,
        hunts_vertices: true,
        needs_draws: false,
        workspace: Workspace::None,
    }
}

fn iterative(estimate: Estimator, title: &'static str) -> Spec {
    Spec {
        is_iterative: true,
        max_iterations: 2000,
        tolerance: 1e-5,
        starts: 3,
        workspace: Workspace::Gradients,
        ..spectral(estimate, title)
    }
}

/// For a matrix topic model on the cells, followed by the paper's steps for modes 1 and 2.
fn hybrid(estimate: Estimator, title: &'static str) -> Spec {
    Spec {
        needs_draws: true,
        workspace: Workspace::Documents,
        ..iterative(estimate, title)
    }
}

impl Method {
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
pub(crate) fn chosen_or_suitable(
    chosen: Option<&[Method]>,
    usual: &[Method],
    check: impl Fn(Method) -> Result<Checked, FitError>,
) -> Result<Vec<Checked>, FitError> {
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
