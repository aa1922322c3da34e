//! The estimators. Each has its own parameters, diagnostics and memory estimate, and [`Method`] is
//! the table of them all.

pub(crate) mod baselines;
pub(crate) mod context;
pub(crate) mod em;
pub(crate) mod hosvd;
pub(crate) mod refinement;
pub(crate) mod settings;
pub(crate) mod spec;
pub(crate) mod table;

pub use baselines::params::BaselineParams;
pub use em::diagnostics::EmDiagnostics;
pub use em::params::EmParams;
pub use table::{Method, MethodDiagnostics, titles};
