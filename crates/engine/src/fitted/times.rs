//! A fit at times that are not among its labels.

use super::memberships;
use crate::Fit;
use crate::data::time::{Between, Timeline};

/// The times at which a fit's memberships of mode 2, or of its timed part, are known.
pub struct FittedTimes {
    /// Of all the labels.
    pub timeline: Timeline,
    /// Those with a fitted cell, from the earliest. There is at least one.
    pub labels: Vec<usize>,
}

/// Where a time lies among them.
pub struct Place {
    /// Its neighbours.
    pub between: Between,
    /// Whether it is before the first or after the last, which then stands in for it.
    pub is_outside: bool,
    /// Whether it is a label's own time.
    pub is_label: bool,
}

impl FittedTimes {
    /// `None` if the labels of mode 2, or of its timed part, are only categories.
    pub fn of(fit: &Fit) -> Option<Self> {
        let own = memberships::of_axis(fit, fit.by_axis().timed(fit.modes()));
        let timeline = Timeline::of(own.mode)?;
        let labels = timeline.in_order((0..own.cells.len()).filter(|&label| own.cells[label] > 0));
        (!labels.is_empty()).then_some(Self { timeline, labels })
    }

    /// The first and the last.
    pub fn span(&self) -> [f64; 2] {
        [0, self.labels.len() - 1].map(|at| self.timeline.times[self.labels[at]])
    }

    /// A time between its neighbours.
    pub fn between(&self, time: f64) -> Between {
        self.timeline.between(&self.labels, time)
    }

    /// `None` unless the text is a number or a date, as the labels are.
    pub fn place(&self, text: &str) -> Option<Place> {
        let time = self.timeline.time_of(text)?;
        let [first, last] = self.span();
        // Another spelling of a label is that label.
        let label = self.timeline.times.iter().position(|&own| own == time);
        Some(Place {
            between: label.map_or_else(|| self.between(time), Between::at),
            is_outside: !(first..=last).contains(&time),
            is_label: label.is_some(),
        })
    }
}
