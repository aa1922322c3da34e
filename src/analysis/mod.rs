//! Questions that take many fits, or that start from one. Like the engine, this is synchronous and free of I/O.

pub mod alignment;
pub mod associations;
pub mod comparison;
pub mod labelled;
pub mod rank_search;
pub mod readable;
pub mod stability;
#[cfg(test)]
mod tests;

use crate::engine::FitError;

/// The name of a mode's component, counted from 0, wherever it is shown.
pub fn component_name(axis: usize, index: usize) -> String {
    format!("{}_{}", if axis == 2 { "topic" } else { "group" }, index + 1)
}

/// Interpolates between the order statistics of some numbers, as R and NumPy do by default.
fn quantile(numbers: &mut [f64], share: f64) -> f64 {
    numbers.sort_unstable_by(f64::total_cmp);
    let place = share * (numbers.len() - 1) as f64;
    let [below, above] = [place.floor(), place.ceil()].map(|at| numbers[at as usize]);
    below + place.fract() * (above - below)
}

fn refuse_holdout(holdout: f64) -> Result<(), FitError> {
    if holdout == 0.0 {
        Ok(())
    } else {
        Err(FitError::parameter("holdout", "this kind of job does not use it: leave it out"))
    }
}
