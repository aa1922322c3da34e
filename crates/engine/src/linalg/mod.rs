//! Linear algebra that knows nothing of tensors.

mod basis;
pub mod blas;
pub mod cache;
pub mod cholesky;
pub mod dense;
pub mod hull;
pub mod lanczos;
pub mod pool;
pub mod row;
pub mod simd;
pub mod single;
pub mod special;

/// A small dense factorization failed, which takes a singular or non-finite matrix.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct LinalgError(String);
