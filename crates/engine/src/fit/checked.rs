//! A fit's parameters once they are known to suit a tensor.

use crate::axes::{Facet, PerAxis};
use crate::error::within;
use crate::linalg::lanczos::Accuracy;
use crate::methods::Spec;
use crate::phrase::named;
use crate::selection::ranks::check_ranks;
use crate::tensor::Cell;
use crate::tensor::corpus::Corpus;
use crate::time::Timeline;
use crate::{FitError, FitParams, Method, Mode, Setting, Tensor, ValuesAre, VertexHunting};

pub const DEFAULT_PRIOR: f64 = 0.1;
const DEFAULT_TOKEN_PRIOR: f64 = 0.25;
/// Stands in for the length of a cell of proportions, which then is worth 1 / rho draws.
const UNKNOWN_LENGTH: f64 = 1e9;

/// Parameters that are known to suit a tensor. The algorithms take only these.
#[derive(Clone, Debug)]
pub(crate) struct Checked {
    /// 1 for an axis that is still to be chosen.
    pub by_axis: PerAxis<usize>,
    pub is_auto: PerAxis<bool>,
    /// K1, K2 and K3: the products of `by_axis`.
    pub ranks: [usize; 3],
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
    pub random_starts: bool,
    /// 0 for a method that does not smooth.
    pub smoothing: Setting,
    pub membership_prior: Setting,
}

impl Checked {
    pub fn has_auto_ranks(&self) -> bool {
        self.is_auto.contains(&true)
    }

    /// Whether any rank of mode `axis + 1` is still to be chosen.
    pub fn is_open(&self, axis: usize) -> bool {
        self.is_auto.of_mode(axis).contains(&true)
    }

    /// The same parameters, with these ranks given.
    pub fn at(&self, ranks: impl Into<PerAxis<usize>>) -> Self {
        let by_axis = ranks.into();
        Self {
            by_axis,
            is_auto: by_axis.with(|_| false),
            ranks: by_axis.products(),
            ..self.clone()
        }
    }

    pub fn facets<'a>(&self, modes: &'a [Mode; 3]) -> Vec<Facet<'a>> {
        Facet::all(&self.by_axis, modes)
    }

    /// The times of mode 2 or of its timed part, unless the fit will not smooth over them. Labels
    /// that are only categories are taken in their own order if an amount was asked for.
    pub fn timeline(&self, modes: &[Mode; 3]) -> Option<Timeline> {
        let mode = Facet::of_time(&self.by_axis, modes).mode;
        match self.smoothing {
            Setting::Auto => Timeline::of(mode),
            Setting::Amount(0.0) => None,
            Setting::Amount(_) => {
                Timeline::of(mode).or_else(|| Some(Timeline::evenly_spaced(mode)))
            }
        }
    }

    /// For an eigensolver.
    pub fn accuracy(&self) -> Accuracy {
        Accuracy {
            tolerance: self.tolerance,
            max_steps: self.max_iterations,
        }
    }

    /// The same data and ranks under another method, at its defaults.
    pub fn with_method(&self, method: Method) -> Self {
        let Spec {
            max_iterations,
            tolerance,
            starts,
            ..
        } = method.spec();
        Self {
            method,
            max_iterations,
            tolerance,
            starts,
            random_starts: false,
            ..self.clone()
        }
    }
}

/// How many draws stand behind a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Draws {
    Counted,
    Given(f64),
    Unknown,
}

impl Draws {
    /// `cell_length` counts only for proportions.
    pub fn new(values_are: ValuesAre, cell_length: Option<f64>) -> Self {
        match values_are {
            ValuesAre::Counts => Self::Counted,
            ValuesAre::Proportions => cell_length.map_or(Self::Unknown, Self::Given),
        }
    }

    pub fn of(self, cell: &Cell) -> f64 {
        match self {
            Self::Counted => cell.length,
            Self::Given(length) => length,
            Self::Unknown => UNKNOWN_LENGTH,
        }
    }

    /// The paper's M, unless the values are proportions of an unknown number of draws.
    pub fn mean(self, corpus: &Corpus) -> Option<f64> {
        match self {
            Self::Counted => Some(corpus.mean_length()),
            Self::Given(length) => Some(length),
            Self::Unknown => None,
        }
    }
}

impl FitParams {
    /// The same request with its defaults written out, or the reason that it cannot run.
    pub(crate) fn filled_in(
        &self,
        shape: [usize; 3],
        values_are: ValuesAre,
    ) -> Result<Self, FitError> {
        let checked = self.check(shape, values_are)?;
        let spec = self.method.spec();
        Ok(Self {
            max_iterations: Some(checked.max_iterations),
            tolerance: Some(checked.tolerance),
            prior: spec.takes_priors.then_some(checked.prior),
            token_prior: spec.takes_priors.then_some(checked.token_prior),
            membership_prior: spec.takes_priors.then_some(checked.membership_prior),
            starts: spec.is_iterative.then_some(checked.starts),
            smoothing: spec.smooths.then_some(checked.smoothing),
            ..self.clone()
        })
    }

    /// A parameter that the method would ignore is a mistake worth hearing about.
    fn refuse_unused(&self) -> Result<(), FitError> {
        let spec = self.method.spec();
        let fields = [
            (
                "dispersion",
                self.dispersion.is_some() && !spec.takes_priors,
            ),
            (
                "smoothing",
                self.smoothing.is_some_and(|asked| asked != Setting::NONE) && !spec.smooths,
            ),
            (
                "membership_prior",
                self.membership_prior.is_some() && !spec.takes_priors,
            ),
            ("prior", self.prior.is_some() && !spec.takes_priors),
            (
                "token_prior",
                self.token_prior.is_some() && !spec.takes_priors,
            ),
            ("starts", self.starts.is_some() && !spec.is_iterative),
            (
                "random_starts",
                self.random_starts == Some(true) && (!spec.is_iterative || spec.smooths),
            ),
            (
                "vertex_hunting",
                self.vertex_hunting != VertexHunting::Spa && !spec.hunts_vertices,
            ),
        ];
        match fields.into_iter().find(|(_, is_unused)| *is_unused) {
            Some((field, _)) => Err(FitError::parameter(
                field,
                format!(
                    "the method `{}` does not use it: leave it out",
                    named(&self.method)
                ),
            )),
            None => Ok(()),
        }
    }

    /// [`Self::check`] with the labels at hand, which ranks by part depend on.
    pub(crate) fn check_on(&self, tensor: &Tensor) -> Result<Checked, FitError> {
        self.ranks.check_parts(tensor.modes())?;
        self.check(tensor.shape(), tensor.values_are())
    }

    pub(crate) fn check(
        &self,
        shape: [usize; 3],
        values_are: ValuesAre,
    ) -> Result<Checked, FitError> {
        self.refuse_unused()?;
        let asked = self.ranks.asked();
        let by_axis = asked.with(|at| asked[at].unwrap_or(1));
        let ranks = by_axis.products();
        check_ranks(ranks, shape)?;
        self.method.check_rank_rule(asked)?;
        let draws = match (values_are, self.cell_length) {
            (ValuesAre::Counts, None) => Draws::Counted,
            (ValuesAre::Proportions, None) => Draws::Unknown,
            (ValuesAre::Proportions, Some(length)) => {
                Draws::Given(within("cell_length", length, 1.0..=1e15)?)
            }
            (ValuesAre::Counts, Some(_)) => {
                let reason = "this tensor holds counts, so its cells have their own lengths: \
                     leave the field out";
                return Err(FitError::parameter("cell_length", reason));
            }
        };
        if self.threshold > 0.0 && draws == Draws::Unknown {
            let reason = "it depends on the length of a cell, which proportions do not show: give \
                 `cell_length` too";
            return Err(FitError::parameter("threshold", reason));
        }
        if self.method.spec().needs_draws && draws == Draws::Unknown {
            let reason = "its priors weigh against counts, and this tensor holds proportions: \
                 give `cell_length` too";
            return Err(FitError::parameter("method", reason));
        }
        let Spec {
            max_iterations,
            tolerance,
            starts,
            smooths,
            ..
        } = self.method.spec();
        Ok(Checked {
            ranks,
            by_axis,
            is_auto: asked.with(|at| asked[at].is_none()),
            method: self.method,
            vertex_hunting: self.vertex_hunting,
            threshold: within("threshold", self.threshold, 0.0..=1e6)?,
            draws,
            max_iterations: within(
                "max_iterations",
                self.max_iterations.unwrap_or(max_iterations),
                1..=100_000,
            )?,
            tolerance: within(
                "tolerance",
                self.tolerance.unwrap_or(tolerance),
                1e-15..=0.1,
            )?,
            seed: self.seed,
            holdout: within("holdout", self.holdout, 0.0..=0.5)?,
            dispersion: self
                .dispersion
                .map(|rho| within("dispersion", rho, 0.0..=1.0))
                .transpose()?,
            prior: within("prior", self.prior.unwrap_or(DEFAULT_PRIOR), 0.0..=1e6)?,
            token_prior: within(
                "token_prior",
                self.token_prior.unwrap_or(DEFAULT_TOKEN_PRIOR),
                0.0..=1e6,
            )?,
            starts: within("starts", self.starts.unwrap_or(starts), 1..=32)?,
            random_starts: self.random_starts == Some(true),
            smoothing: self
                .smoothing
                .unwrap_or(if smooths {
                    Setting::Auto
                } else {
                    Setting::NONE
                })
                .within("smoothing", 0.0..=1.0)?,
            membership_prior: self
                .asked_membership_prior()
                .within("membership_prior", 0.0..=1e6)?,
        })
    }

    /// `smoothing: 0` by itself asks for the plain method, with nothing chosen from the data.
    fn asked_membership_prior(&self) -> Setting {
        let is_plain = self.method.spec().smooths && self.smoothing == Some(Setting::NONE);
        let fixed = self.prior.or(is_plain.then_some(DEFAULT_PRIOR));
        self.membership_prior
            .or(fixed.map(Setting::Amount))
            .unwrap_or(Setting::Auto)
    }
}
