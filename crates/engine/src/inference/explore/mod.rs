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
use ndarray::Array2;
pub use variables::{Variable, VariableKind, variables};

use super::predict::{self, Target};
use crate::{Control, Fit, FitError, Tensor};

/// The topic mixture of each cell of the fitted `tensor` from its own counts alone, one row each.
///
/// Fitted mixtures vary only as far as the ranks allow, so their spread says nothing of how
/// subjects really differ. These do.
pub fn own_mixtures(
    fit: &Fit,
    tensor: &Tensor,
    control: &Control,
) -> Result<Array2<f64>, FitError> {
    Ok(predict::predict(fit, tensor, Target::Contents, control)?.weights)
}
