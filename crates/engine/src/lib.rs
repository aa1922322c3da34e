//! The mathematics of `tensor-topics`: synchronous, deterministic, and free of I/O.
//!
//! [`fit()`] is the way in. `hosvd` is the paper's estimator, `likelihood` the default method, and
//! [`methods`] the table of them all.
//!
//! Only what the crate `tensor-topics` exports is a stable interface. The rest serves the
//! workspace.

#![deny(unsafe_code)]
#![warn(missing_docs)]

pub mod axes;
mod baselines;
#[cfg(feature = "bench")]
pub mod bench;
mod control;
mod error;
mod fit;
mod hosvd;
pub mod inference;
pub mod internals;
mod lanes;
mod likelihood;
mod linalg;
pub mod memory;
pub mod methods;
mod model;
pub mod ordination;
pub mod phrase;
pub mod selection;
mod simulation;
mod solver;
pub mod spreadsheet;
mod tally;
pub mod task;
pub mod tensor;
#[cfg(test)]
mod testing;
pub mod time;
pub mod warning;

pub use control::{Control, Stage};
pub use error::FitError;
pub use fit::metrics::Errors;
pub use fit::{Fit, FitParams, Setting, VertexHunting, fit};
pub use inference::matching::Loss;
pub use likelihood::starts::Start;
pub use methods::Method;
pub use model::Model;
pub use selection::ranks::Ranks;
pub use simulation::{Design, Simulation, simulate};
pub use solver::{Refinement, Stop};
pub use tensor::{Labels, Mode, Tensor, TensorError, ValuesAre};
pub use warning::Warning;
