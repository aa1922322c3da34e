//! Summaries of some numbers.

use ndarray::Array1;

/// Interpolates between the order statistics of some numbers, as R and NumPy do by default.
pub fn quantile(numbers: &mut [f64], share: f64) -> f64 {
    numbers.sort_unstable_by(f64::total_cmp);
    let place = share * (numbers.len() - 1) as f64;
    let [below, above] = [place.floor(), place.ceil()].map(|at| numbers[at as usize]);
    below + place.fract() * (above - below)
}

/// The mean of some figures, and its standard error. One figure has an infinite one.
pub fn mean_and_error(figures: &Array1<f64>) -> (f64, f64) {
    let count = figures.len() as f64;
    (
        figures.sum() / count,
        if count > 1.0 {
            figures.std(1.0) / count.sqrt()
        } else {
            f64::INFINITY
        },
    )
}
