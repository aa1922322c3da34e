//! Mode 2 as time: where its labels lie, and curves through them.

mod calendar;
mod occasions;
pub(crate) mod spline;

pub use calendar::{MONTHS, WEEKDAYS, day_number, place_among, timestamp};
use ndarray::{Array1, ArrayView2};
pub use occasions::{Occasion, Occasions};

use crate::Mode;

/// What the labels of a [`Timeline`] are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    /// Numbers, in whatever unit the study has.
    Number,
    /// Dates or periods of the calendar, as days since 1970.
    Date,
    /// Weekdays or months, which come round again after this many.
    Cycle(f64),
    /// Labels that only have an order, and so are evenly spaced.
    Order,
}

/// The time of each label of a mode. The labels need not be in the order of their times.
#[derive(Clone, Debug, PartialEq)]
pub struct Timeline {
    /// One for each label.
    pub times: Vec<f64>,
    /// What they are measured in.
    pub unit: Unit,
}

/// A time as a weighted mean of two labels. The weights sum to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Between(pub [(usize, f64); 2]);

impl Between {
    /// One label alone.
    pub fn at(label: usize) -> Self {
        Self([(label, 1.0), (label, 0.0)])
    }

    /// That mean of the rows of a matrix with one for each label.
    pub fn of(self, by_label: ArrayView2<f64>) -> Array1<f64> {
        let [first, second] = self.0.map(|(label, weight)| &by_label.row(label) * weight);
        first + second
    }
}

impl Timeline {
    /// `None` if the labels are only categories.
    pub fn of(mode: &Mode) -> Option<Self> {
        let all = |unit: Unit, read: &dyn Fn(&str) -> Option<f64>| {
            let times = mode.labels.iter().map(read).collect::<Option<_>>()?;
            Some(Self { times, unit })
        };
        let cycle = |names: &[&str]| {
            all(Unit::Cycle(names.len() as f64), &|label| {
                calendar::place_among(names, label)
            })
        };
        all(Unit::Number, &number)
            .or_else(|| all(Unit::Date, &day_number))
            .or_else(|| cycle(&calendar::WEEKDAYS))
            .or_else(|| cycle(&calendar::MONTHS))
            .or_else(|| {
                (mode.is_ordered || differ_by_a_number(mode)).then(|| Self::evenly_spaced(mode))
            })
    }

    /// The labels in their own order.
    pub(crate) fn evenly_spaced(mode: &Mode) -> Self {
        Self {
            times: (0..mode.labels.len()).map(|at| at as f64).collect(),
            unit: Unit::Order,
        }
    }

    /// Of some of the labels.
    pub(crate) fn select(&self, labels: &[usize]) -> Self {
        Self {
            times: labels.iter().map(|&label| self.times[label]).collect(),
            unit: self.unit,
        }
    }

    /// The time of a text that need not be a label. Only numbers and dates have one.
    pub fn time_of(&self, text: &str) -> Option<f64> {
        match self.unit {
            Unit::Number => number(text),
            Unit::Date => day_number(text),
            Unit::Cycle(_) | Unit::Order => None,
        }
    }

    /// The last time that such a text covers, which for a day or a month is not its first.
    pub fn last_time_of(&self, text: &str) -> Option<f64> {
        let end = calendar::end_of_period(text).filter(|_| self.unit == Unit::Date);
        end.map(f64::next_down)
    }

    /// Some of the labels, from the earliest.
    pub fn in_order(&self, labels: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut labels: Vec<usize> = labels.into_iter().collect();
        labels.sort_by(|&a, &b| self.times[a].total_cmp(&self.times[b]));
        labels
    }

    /// Cuts time into periods of about `size` cells, given how many each label has. Returns each
    /// label's period, numbered from 0.
    pub(crate) fn periods(&self, cells: &[usize], size: usize) -> Vec<usize> {
        let mut periods = vec![0; cells.len()];
        let mut period = 0;
        let mut filled = 0;
        for label in self.in_order(0..cells.len()) {
            if filled >= size {
                period += 1;
                filled = 0;
            }
            periods[label] = period;
            filled += cells[label];
        }
        periods
    }

    /// `time` between its neighbours among some labels that are [in order](Self::in_order).
    /// Beyond them the nearest end holds, unless time is a cycle.
    pub fn between(&self, labels: &[usize], time: f64) -> Between {
        let next = labels.partition_point(|&label| self.times[label] <= time);
        let before = labels[(next + labels.len() - 1) % labels.len()];
        let after = labels[next % labels.len()];
        let since = |label: usize, until: f64| match self.unit {
            Unit::Cycle(period) => (until - self.times[label]).rem_euclid(period),
            _ => until - self.times[label],
        };
        let is_cycle = matches!(self.unit, Unit::Cycle(_));
        if next == 0 && !is_cycle {
            return Between::at(after);
        }
        let gap = since(before, self.times[after]);
        if gap <= 0.0 {
            return Between::at(before);
        }
        let share = since(before, time) / gap;
        Between([(before, 1.0 - share), (after, share)])
    }
}

/// Far beyond any clock, and small enough that no difference of two times overflows.
const LARGEST_TIME: f64 = 1e100;

/// A comma is taken for a decimal mark, unless it could also be grouping thousands.
fn number(text: &str) -> Option<f64> {
    let text = text.trim().replace('\u{2212}', "-");
    let could_be_thousands = text
        .split_once(',')
        .is_some_and(|(whole, rest)| rest.len() == 3 && whole.trim_start_matches('-') != "0");
    let text = if could_be_thousands {
        text
    } else {
        text.replace(',', ".")
    };
    text.parse::<f64>()
        .ok()
        .filter(|time| time.abs() < LARGEST_TIME)
}

/// Such as `visit 1`, `visit 2` and `visit 10`, in that order.
fn differ_by_a_number(mode: &Mode) -> bool {
    fn parts(label: &str) -> Option<([&str; 2], u64)> {
        let (before, rest) = label.split_at(label.find(|c: char| c.is_ascii_digit())?);
        let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        Some((
            [before, after],
            rest[..rest.len() - after.len()].parse().ok()?,
        ))
    }
    let all: Option<Vec<_>> = mode.labels.iter().map(parts).collect();
    all.is_some_and(|all| all.is_sorted_by(|a, b| a.0 == b.0 && a.1 < b.1))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn timeline(labels: &str) -> Option<Timeline> {
        Timeline::of(&Mode::new("time", labels.split('|')))
    }

    #[test]
    fn labels_are_read_as_the_times_that_they_are() {
        for (labels, unit, times) in [
            (
                "7|-1.5|2,5|0,125",
                Unit::Number,
                vec![7.0, -1.5, 2.5, 0.125],
            ),
            ("1970-01-02|1971-01-01", Unit::Date, vec![1.0, 365.0]),
            (
                "1970-02|1970-Q2|1970-W02",
                Unit::Date,
                vec![31.0, 90.0, 4.0],
            ),
            (
                "1970-01-01T06:00:00|1970-01-02T00:00:00+12:00",
                Unit::Date,
                vec![0.25, 0.5],
            ),
            ("Fri|monday|Sunday", Unit::Cycle(7.0), vec![4.0, 0.0, 6.0]),
            ("Dec|May|Sept.", Unit::Cycle(12.0), vec![11.0, 4.0, 8.0]),
            ("visit 1|visit 2|visit 10", Unit::Order, vec![0.0, 1.0, 2.0]),
        ] {
            assert_eq!(timeline(labels), Some(Timeline { times, unit }), "{labels}");
        }
        for labels in [
            "gut|skin",
            "1|inf",
            "1|NaN",
            "2|1,000",
            "D-1|D-7|D3",
            "a1|b2",
            "2026-12|2026-13",
        ] {
            assert_eq!(timeline(labels), None, "{labels}");
        }
    }

    #[test]
    fn a_time_lies_between_its_neighbours_and_only_a_cycle_wraps() {
        let days = timeline("10|0|40").unwrap();
        let between = |time| days.between(&days.in_order(0..3), time);
        assert_eq!(between(2.5), Between([(1, 0.75), (0, 0.25)]));
        assert_eq!(between(10.0).0[0], (0, 1.0));
        assert_eq!(
            [between(-5.0), between(40.0), between(99.0)],
            [1, 2, 2].map(Between::at)
        );

        let week = timeline("Tue|Sat|Sun|Mon").unwrap();
        assert_eq!(
            week.between(&[0, 1], 0.0),
            Between([(1, 1.0 - 2.0 / 3.0), (0, 2.0 / 3.0)])
        );
        assert_eq!(
            week.between(&[0, 1], 6.0),
            Between([(1, 1.0 - 1.0 / 3.0), (0, 1.0 / 3.0)])
        );
        assert_eq!(week.between(&[1], 0.0), Between::at(1));
    }
}
