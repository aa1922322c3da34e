//! The mathematics of `tensor-topics`: synchronous, deterministic, and free of I/O.
//!
//! [`task::run`] is the way in. Each module below uses only those before it:
//!
//! | module | job |
//! |---|---|
//! | `base` | errors, warnings, progress and the wording of messages |
//! | `numeric` | linear algebra, the solver and threads |
//! | `data` | the tensor, its axes, time and covariates |
//! | `model` | ranks and the Tucker model |
//! | `methods` | the estimators |
//! | `fit` | one estimate at given ranks: check, estimate, finish |
//! | `evaluate` | held-out cells, and the choice of ranks |
//! | `fitted` | what a fitted model answers, however it was estimated |
//! | `fitting` | a whole fit, with its ranks and its scores |
//! | `analysis` | the questions that take many fits, or start from one |
//! | `memory`, `task` | what requests cost, and the entry |

#![deny(unsafe_code)]
#![warn(missing_docs)]

pub mod analysis;
mod base;
#[cfg(feature = "bench")]
pub mod bench;
pub mod data;
pub mod evaluate;
mod fit;
pub mod fitted;
mod fitting;
pub mod memory;
pub mod methods;
mod model;
mod numeric;
pub mod task;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;

pub use base::control::{Control, Reservation, Stage};
pub use base::error::FitError;
pub use base::setting::Setting;
pub use base::warning::Warning;
pub use base::{fields, phrase, spreadsheet, warning};
pub use data::{Labels, Mode, Tensor, TensorError, ValuesAre};
pub use fit::given::{GivenTopics, Seeds, TopicsFrom};
pub use fit::params::FitParams;
pub use fitted::Fit;
pub use methods::refinement::{Refinement, Start};
pub use methods::settings::VertexHunting;
pub use methods::table::Method;
pub use model::matching::Loss;
pub use model::metrics::{ErrorSums, Errors};
pub use model::ranks::Ranks;
pub use model::simulation::{Design, Simulation, simulate};
pub use model::tucker::Model;
pub use numeric::solver::Stop;
pub use task::fit;
