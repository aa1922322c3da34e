//! A result, and the tables and figures that can be made from it.

use std::sync::Arc;

use engine::task::Analysis;
use engine::{Fit, FitError, Mode, Tensor};

/// A result of any kind, with the labels that it takes to show it.
pub enum ResultView {
    Fit(Arc<Fit>),
    Analysis(Analysis, Arc<[Mode; 3]>),
}

/// A table or a figure that has yet to be made. Listing names then costs nothing, and the tensor is
/// loaded only for those that need it.
pub struct Recipe<'a, T> {
    pub name: &'static str,
    steps: Steps<'a, T>,
}

type Made<T> = Result<T, FitError>;
type FromTensor<'a, T> = Box<dyn FnOnce(&Arc<Tensor>) -> Made<T> + 'a>;

enum Steps<'a, T> {
    FromResult(Box<dyn FnOnce() -> Made<T> + 'a>),
    FromTensor(FromTensor<'a, T>),
}

impl<'a, T> Recipe<'a, T> {
    pub(crate) fn new(name: &'static str, make: impl FnOnce() -> T + 'a) -> Self {
        Self::fallible(name, || Ok(make()))
    }

    pub(crate) fn fallible(name: &'static str, make: impl FnOnce() -> Made<T> + 'a) -> Self {
        Self {
            name,
            steps: Steps::FromResult(Box::new(make)),
        }
    }

    pub(crate) fn with_tensor(
        name: &'static str,
        make: impl FnOnce(&Arc<Tensor>) -> Made<T> + 'a,
    ) -> Self {
        Self {
            name,
            steps: Steps::FromTensor(Box::new(make)),
        }
    }

    pub fn needs_tensor(&self) -> bool {
        matches!(self.steps, Steps::FromTensor(_))
    }

    /// `tensor` is the one that was fitted, if this [needs it](Self::needs_tensor).
    pub fn make(self, tensor: Option<&Arc<Tensor>>) -> Made<T> {
        match (self.steps, tensor) {
            (Steps::FromResult(make), _) => make(),
            (Steps::FromTensor(make), Some(tensor)) => make(tensor),
            (Steps::FromTensor(_), None) => Err(FitError::Parameter {
                field: "tensor",
                reason: format!("`{}` is made from the counts: give the tensor", self.name),
            }),
        }
    }
}
