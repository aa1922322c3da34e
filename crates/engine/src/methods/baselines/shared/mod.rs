//! What several of the baselines are built from.

pub mod dirichlet;
pub mod documents;
pub mod expectation;
pub mod hybrid;
pub mod multiplicative;
pub mod racing;
