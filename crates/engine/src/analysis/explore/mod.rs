//! Descriptions of a fit beside its data, for the questions that a study was run to answer.
//!
//! `levels` sorts the cells by a covariate, for their [courses](crate::fitted::courses). `tokens`,
//! `subjects` and `topics` each look at one such thing. None of them is a test: those are in
//! [`associations`](super::associations).

mod levels;
pub mod subjects;
#[cfg(test)]
mod tests;
pub mod tokens;
pub mod topics;
mod variables;

pub use levels::{Levels, Selection};
pub use variables::{Variable, VariableKind, likely_arms, variables};
