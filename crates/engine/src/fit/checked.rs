//! A fit's parameters once they are known to suit a tensor.

use std::ops::Deref;
use std::sync::Arc;

use crate::base::error::within;
use crate::data::Size;
use crate::data::axes::{Facet, PerAxis};
use crate::data::draws::Draws;
use crate::data::time::Timeline;
use crate::methods::em::guide::Guide;
use crate::methods::em::params::{EmSettings, LARGEST_CONCENTRATION};
use crate::methods::hosvd;
use crate::methods::settings::Settings;
use crate::methods::spec::Load;
use crate::methods::table::Estimator;
use crate::model::ranks::{MOST_SEARCHED, check_ranks};
use crate::numeric::lanczos::Accuracy;
use crate::{FitError, FitParams, Method, Mode, Setting, Tensor, ValuesAre, VertexHunting};

/// More steps do not change which groups predict best.
const TOLERANCE_FOR_MIXTURES: f64 = 4e-5;

/// The [`Settings`] that every method is given, and what the steps around the method need.
#[derive(Clone, Debug)]
pub struct Checked {
    settings: Settings,
    pub method: Method,
    pub estimator: Estimator,
    pub is_auto: PerAxis<bool>,
    pub threshold: f64,
    pub holdout: f64,
    pub guide: Option<Arc<Guide>>,
}

impl Deref for Checked {
    type Target = Settings;

    fn deref(&self) -> &Settings {
        &self.settings
    }
}

impl Checked {
    pub fn has_auto_ranks(&self) -> bool {
        self.is_auto.contains(&true)
    }

    /// The same parameters, with these ranks given.
    pub fn at(&self, ranks: impl Into<PerAxis<usize>>) -> Self {
        let settings = self.settings.at(ranks);
        Self {
            settings,
            is_auto: settings.by_axis.with(|_| false),
            ..self.clone()
        }
    }

    pub fn facets<'a>(&self, modes: &'a [Mode; 3]) -> Vec<Facet<'a>> {
        Facet::all(&self.by_axis, modes)
    }

    /// The times that the fit may smooth over.
    pub fn timeline(&self, modes: &[Mode; 3]) -> Option<Timeline> {
        match &self.estimator {
            Estimator::Em(own) => own.timeline(self.by_axis, modes),
            _ => None,
        }
    }

    pub fn without_smoothing(mut self) -> Self {
        if let Estimator::Em(own) = &mut self.estimator {
            own.smoothing = Setting::NONE;
        }
        self
    }

    pub fn with_guide(&self, guide: Option<Guide>) -> Self {
        Self {
            guide: guide.map(Arc::new),
            ..self.clone()
        }
    }

    /// How many of the topics come in an order of their own.
    pub fn led_topics(&self) -> usize {
        self.guide.as_ref().map_or(0, |guide| guide.leads.len())
    }

    pub fn with_draws(&self, draws: Draws) -> Self {
        let mut other = self.clone();
        other.settings.draws = draws;
        other
    }

    /// For so many `topics` alone, which own mixtures need no groups to find.
    pub fn without_groups(&self, topics: usize) -> Self {
        self.at([1, 1, topics]).without_smoothing()
    }

    /// Whether it can find topics that its groups do not tell apart.
    pub fn allows_own_mixtures(&self) -> bool {
        matches!(self.estimator, Estimator::Em(own) if own.allows_own_mixtures())
    }

    pub fn of_population_alone(mut self) -> Self {
        if let Estimator::Em(own) = &mut self.estimator {
            own.concentration = Setting::Amount(LARGEST_CONCENTRATION);
        }
        self
    }

    /// For a fit of the same groups to mixtures, in place of the counts.
    pub fn for_mixtures(&self) -> Self {
        let mut other = self.by_default_method();
        other.threshold = 0.0;
        other.settings.accuracy.tolerance = TOLERANCE_FOR_MIXTURES;
        if let (Estimator::Em(own), Estimator::Em(asked)) = (&mut other.estimator, &self.estimator)
        {
            (own.smoothing, own.membership_prior) = (asked.smoothing, asked.membership_prior);
        }
        other.of_population_alone().roughly()
    }

    /// From a single start, for one of the many fits behind a choice or a verdict.
    pub fn roughly(mut self) -> Self {
        self.settings.starts = 1;
        self
    }

    /// The same data and ranks under the default method, at its defaults.
    pub fn by_default_method(&self) -> Self {
        let spec = Method::HosvdEm.spec();
        Self {
            settings: Settings {
                vertex_hunting: VertexHunting::default(),
                accuracy: spec.accuracy,
                starts: spec.starts,
                ..self.settings
            },
            method: Method::HosvdEm,
            estimator: Estimator::Em(EmSettings::DEFAULT),
            guide: None,
            ..self.clone()
        }
    }

    /// With the highest ranks that `auto` can come to.
    pub fn load(&self, size: Size) -> Load {
        let highest = |axis: usize| match self.is_auto.of_mode(axis).contains(&true) {
            true => MOST_SEARCHED.min(size.shape[axis]).max(self.ranks[axis]),
            false => self.ranks[axis],
        };
        Load {
            size,
            ranks: [0, 1, 2].map(|axis| highest(axis) as f64),
            axes: self.by_axis.len(),
            starts: self.starts as f64,
        }
    }

    /// Of one estimate, beside the tensor.
    pub fn bytes(&self, size: Size) -> f64 {
        let load = &self.load(size);
        let mut bytes = 1e6 + 7.0 * load.model_bytes() + hosvd::bytes(load);
        if self.vertex_hunting != VertexHunting::Spa {
            bytes += 4.0 * load.model_bytes() + 1e7;
        }
        if self.threshold > 0.0 {
            bytes += 2.0 * size.tensor_bytes();
        }
        bytes + (self.method.spec().workspace)(load)
    }
}

impl FitParams {
    /// The same request with its defaults written out.
    pub(crate) fn written_out(&self, checked: &Checked) -> Self {
        Self {
            max_iterations: Some(checked.accuracy.max_steps),
            tolerance: Some(checked.accuracy.tolerance),
            starts: self.method.spec().is_iterative.then_some(checked.starts),
            topics_move: (self.topics_from.is_some()).then(|| self.topics_move == Some(true)),
            em: match &checked.estimator {
                Estimator::Em(own) => own.written_out(),
                _ => Default::default(),
            },
            ..self.clone()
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
        let (method, spec) = (self.method, self.method.spec());
        let estimator = method.estimator(&self.em, self.baseline)?;
        if let Some(field) = self.guiding_field().filter(|_| method != Method::HosvdEm) {
            return Err(method.unused(field));
        }
        if self.topics_move == Some(true) && self.topics_from.is_none() {
            return Err(FitError::parameter(
                "topics_move",
                "no topics are given: add `topics_from`, or leave it out",
            ));
        }
        if self.starts.is_some() && !spec.is_iterative {
            return Err(method.unused("starts"));
        }
        if self.vertex_hunting != VertexHunting::Spa && !spec.hunts_vertices {
            return Err(method.unused("vertex_hunting"));
        }
        let asked = self.ranks.asked();
        let by_axis = asked.with(|at| asked[at].unwrap_or(1));
        check_ranks(by_axis.products(), shape)?;
        method.check_rank_rule(asked)?;
        let max_steps = self.max_iterations.unwrap_or(spec.accuracy.max_steps);
        let tolerance = self.tolerance.unwrap_or(spec.accuracy.tolerance);
        let settings = Settings {
            by_axis,
            ranks: by_axis.products(),
            draws: self.draws(values_are)?,
            vertex_hunting: self.vertex_hunting,
            seed: self.seed,
            accuracy: Accuracy {
                max_steps: within("max_iterations", max_steps, 1..=100_000)?,
                tolerance: within("tolerance", tolerance, 1e-15..=0.1)?,
            },
            starts: within("starts", self.starts.unwrap_or(spec.starts), 1..=32)?,
        };
        Ok(Checked {
            settings,
            method,
            estimator,
            is_auto: asked.with(|at| asked[at].is_none()),
            threshold: within("threshold", self.threshold, 0.0..=1e6)?,
            holdout: within("holdout", self.holdout, 0.0..=0.5)?,
            guide: None,
        })
    }

    fn draws(&self, values_are: ValuesAre) -> Result<Draws, FitError> {
        let draws = Draws::checked(values_are, self.cell_length)?;
        if self.threshold > 0.0 && draws == Draws::Unknown {
            let reason = "it depends on the length of a sample, which proportions do not show: give \
                 `cell_length` too";
            return Err(FitError::parameter("threshold", reason));
        }
        if self.method.spec().needs_draws && draws == Draws::Unknown {
            let reason = "its priors weigh against counts, and this tensor holds proportions: \
                 give `cell_length` too";
            return Err(FitError::parameter("method", reason));
        }
        Ok(draws)
    }
}
