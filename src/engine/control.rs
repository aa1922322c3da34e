//! Progress out, cancellation in.

use std::sync::atomic::{AtomicBool, Ordering};

use super::FitError;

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
        }
    }
}

/// Lets another thread watch a fit and stop it. The default watches nothing.
#[derive(Default)]
pub struct Control {
    cancelled: AtomicBool,
    observer: Option<Box<dyn Fn(Stage, f64) + Send + Sync>>,
}

impl Control {
    /// Calls `observer` with the stage and a rough, never decreasing, fraction of the whole fit.
    pub fn observed_by(observer: impl Fn(Stage, f64) + Send + Sync + 'static) -> Self {
        Self { cancelled: AtomicBool::new(false), observer: Some(Box::new(observer)) }
    }

    /// Makes the fit return [`FitError::Cancelled`] at its next step.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    pub(crate) fn check(&self) -> Result<(), FitError> {
        if self.cancelled.load(Ordering::Relaxed) { Err(FitError::Cancelled) } else { Ok(()) }
    }

    pub(crate) fn report(&self, stage: Stage, fraction: f64) -> Result<(), FitError> {
        if let Some(observer) = &self.observer {
            observer(stage, fraction);
        }
        self.check()
    }
}
