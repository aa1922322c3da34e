//! A number that is the same for everyone on a day, and much like that of the day before.
//!
//! Its days are not independent, and any two things that drift go together by chance. What it does
//! within one stretch of days, though, owes little to the other stretches (Ibragimov and Müller).

use ndarray::s;

use super::adjusted::Adjusted;
use super::units::Units;
use crate::analysis::join::Clusters;

/// Half as many is the least that allow a p-value under 0.05.
const STRETCHES: usize = 12;
/// Of one day's value with the next.
const LEAST_CORRELATION: f64 = 0.3;

/// The rows of each stretch, if the `units` are days over which the term drifts.
pub fn stretches(term: &Adjusted, units: &Units) -> Option<Clusters> {
    let days = (units.in_time.as_ref()).filter(|days| days.len() >= STRETCHES)?;
    let &[at] = &term.term().variables[..] else {
        return None;
    };
    if term.study.grouping.is_index[at] || term.own.columns.is_empty() {
        return None;
    }
    let column = term.own.matrix.slice(s![.., 1]);
    let values = Vec::from_iter(days.iter().map(|&day| column[units.clusters[day][0]]));
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let pairs = || {
        values
            .windows(2)
            .map(|pair| [pair[0] - mean, pair[1] - mean])
    };
    let spread: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    let correlation = pairs().map(|[a, b]| a * b).sum::<f64>() / spread;
    // The phase of a trial stays as it is for days, and does nothing within a stretch.
    let changes_most_days = 2 * pairs().filter(|[a, b]| a != b).count() > days.len();
    (changes_most_days && correlation > LEAST_CORRELATION).then(|| {
        let count = STRETCHES.min(days.len() / 2);
        let mut stretches = vec![Vec::new(); count];
        for (place, &day) in days.iter().enumerate() {
            stretches[place * count / days.len()].extend(&units.clusters[day]);
        }
        stretches
    })
}
