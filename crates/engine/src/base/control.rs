//! Progress out, cancellation in.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::FitError;

/// What a fit is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Finding the leading subspace of each mode.
    Decomposing,
    /// Turning the subspaces into factors and a core.
    VertexHunting,
    /// Refining several starts briefly, to pick the best.
    Racing,
    /// Raising the likelihood.
    Refining,
    /// Measuring the fit against the data.
    Scoring,
    /// Fitting many ranks, to choose those that were left `auto`.
    ChoosingRanks,
    /// Fitting and scoring the candidates of a search or a comparison.
    CrossValidating,
    /// Fitting halves of the data.
    Splitting,
    /// Fitting tensors drawn from a model.
    Bootstrapping,
    /// Fitting a range of numbers of topics.
    Aligning,
    /// Regressing on covariates.
    Regressing,
}

impl Stage {
    /// The stage in `snake_case`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Decomposing => "decomposing",
            Self::VertexHunting => "vertex_hunting",
            Self::Racing => "racing",
            Self::Refining => "refining",
            Self::Scoring => "scoring",
            Self::ChoosingRanks => "choosing_ranks",
            Self::CrossValidating => "cross_validating",
            Self::Splitting => "splitting",
            Self::Bootstrapping => "bootstrapping",
            Self::Aligning => "aligning",
            Self::Regressing => "regressing",
        }
    }
}

/// Memory that is given back when this is dropped.
pub type Reservation = Box<dyn Send>;

/// Lets another thread watch a fit and stop it. The default watches nothing.
#[derive(Default)]
pub struct Control {
    cancelled: Arc<AtomicBool>,
    observer: Option<Arc<dyn Fn(Stage, f64) + Send + Sync>>,
    /// Without one, there is taken to be memory enough.
    reserver: Option<Arc<dyn Fn(u64) -> Option<Reservation> + Send + Sync>>,
}

impl Control {
    /// Calls `observer` with the stage and a rough, never decreasing, fraction of the whole fit.
    pub fn observed_by(observer: impl Fn(Stage, f64) + Send + Sync + 'static) -> Self {
        Self {
            observer: Some(Arc::new(observer)),
            ..Self::default()
        }
    }

    /// For a server, where fits run side by side only if `reserve` gives them the bytes.
    #[must_use]
    pub fn reserving_with(
        mut self,
        reserve: impl Fn(u64) -> Option<Reservation> + Send + Sync + 'static,
    ) -> Self {
        self.reserver = Some(Arc::new(reserve));
        self
    }

    /// For a piece of the work that covers `span` of the whole, shown under `stage` if one is
    /// given.
    pub(crate) fn part(&self, stage: Option<Stage>, span: std::ops::Range<f64>) -> Self {
        let narrowed =
            self.observer
                .clone()
                .map(|observer| -> Arc<dyn Fn(Stage, f64) + Send + Sync> {
                    Arc::new(move |own, fraction| {
                        observer(
                            stage.unwrap_or(own),
                            span.start + fraction * (span.end - span.start),
                        )
                    })
                });
        Self {
            observer: narrowed,
            ..self.unwatched()
        }
    }

    /// For the piece after so many are `done`, where the end is unknown but there are `usually` so
    /// many.
    pub(crate) fn piece_of_about(&self, done: usize, usually: usize) -> Self {
        let fraction = |done: usize| done as f64 / (done as f64 + usually as f64 / 2.0);
        self.part(None, fraction(done)..fraction(done + 1))
    }

    /// For work whose share of the whole is unknown. It can still be cancelled.
    pub(crate) fn unwatched(&self) -> Self {
        Self {
            cancelled: Arc::clone(&self.cancelled),
            observer: None,
            reserver: self.reserver.clone(),
        }
    }

    /// Memory beyond the work's own estimate, if there is some to spare.
    pub(crate) fn reserve(&self, bytes: f64) -> Option<Reservation> {
        match &self.reserver {
            Some(reserve) => reserve(bytes as u64),
            None => Some(Box::new(())),
        }
    }

    /// For piece `index` of `count` equal ones.
    pub(crate) fn piece(&self, stage: Stage, index: usize, count: usize) -> Self {
        self.part(
            Some(stage),
            index as f64 / count as f64..(index + 1) as f64 / count as f64,
        )
    }

    /// Makes the fit return [`FitError::Cancelled`] at its next step.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// Whether [`Self::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    pub(crate) fn check(&self) -> Result<(), FitError> {
        if self.is_cancelled() {
            Err(FitError::Cancelled)
        } else {
            Ok(())
        }
    }

    pub(crate) fn report(&self, stage: Stage, fraction: f64) -> Result<(), FitError> {
        if let Some(observer) = &self.observer {
            observer(stage, fraction);
        }
        self.check()
    }
}
