//! What a finished fit says, and how far it can be trusted.

pub mod alignment;
pub mod associations;
pub mod explore;
pub mod locate;
pub(crate) mod matching;
pub mod memberships;
pub mod personal;
mod posterior;
pub mod predict;
pub mod ranking;
pub mod stability;
pub mod summary;
#[cfg(test)]
mod tests;
pub mod times;
pub(crate) mod unmatched;

pub use memberships::component_names;

use crate::FitError;
use crate::error::within;

/// The name of a mode's component, counted from 0, wherever it is shown.
pub fn component_name(axis: usize, index: usize) -> String {
    format!(
        "{}_{}",
        if axis == 2 { "topic" } else { "group" },
        index + 1
    )
}

/// Interpolates between the order statistics of some numbers, as R and NumPy do by default.
fn quantile(numbers: &mut [f64], share: f64) -> f64 {
    numbers.sort_unstable_by(f64::total_cmp);
    let place = share * (numbers.len() - 1) as f64;
    let [below, above] = [place.floor(), place.ceil()].map(|at| numbers[at as usize]);
    below + place.fract() * (above - below)
}

/// The axis of `mode`, if that is one whose labels fall into groups.
fn axis_of_groups(mode: usize) -> Result<usize, FitError> {
    within("mode", mode, 1..=2).map(|mode| mode - 1)
}
