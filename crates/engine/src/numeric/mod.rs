//! Linear algebra, the solver and threads. Nothing here knows of tensors or topics.

mod basis;
pub mod blas;
pub mod cache;
pub mod cholesky;
pub mod dense;
pub mod hull;
pub mod kmeans;
pub mod lanczos;
pub mod lanes;
pub mod pool;
pub mod row;
pub mod simd;
pub mod single;
pub mod solver;
pub mod special;
pub mod statistics;

use crate::FitError;

/// A small dense factorization failed, which takes a singular or non-finite matrix.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct LinalgError(String);

impl From<LinalgError> for FitError {
    fn from(error: LinalgError) -> Self {
        Self::Numerical(error.to_string())
    }
}
