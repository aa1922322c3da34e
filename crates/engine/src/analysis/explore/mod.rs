//! Descriptions of a fit beside its data, for the questions that a study was run to answer.
//!
//! `courses` follows anything over time, for each of some `levels` of a covariate. `tokens`,
//! `subjects` and `topics` each look at one such thing. None of them is a test: those are in
//! [`associations`](super::associations).

mod courses;
mod levels;
pub mod subjects;
#[cfg(test)]
mod tests;
pub mod tokens;
pub mod topics;
mod variables;

pub use courses::{Courses, Point, Timetable};
pub use levels::{Levels, Selection};
pub use variables::{Variable, VariableKind, variables};
