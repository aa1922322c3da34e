//! An axis on which the labels of mode 2 lie at their real times.

use engine::Fit;
use engine::analysis::explore::Levels;
use engine::data::Cell;
use engine::data::time::{Unit, day_number, timestamp};
use engine::fitted::courses::Timetable;
use engine::fitted::times::FittedTimes;
use jiff::tz::Offset;

use super::canvas::{Canvas, LEFT, NOTE, RIGHT};
use super::colours::MUTED;
use super::scale::Scale;
use super::text::rounded;

/// From the left edge of the plot to the right.
pub const PLACES: [f64; 2] = [LEFT + 56.0, RIGHT - 24.0];
/// Months differ in length by about this much, and still count as evenly spaced.
const EVEN_ENOUGH: f64 = 1.15;
const MOST_TICKS: f64 = 8.0;
const DAYS_A_MONTH: f64 = 30.44;

pub struct TimeAxis {
    pub times: FittedTimes,
    scale: Scale,
}

impl TimeAxis {
    /// `None` where a column for each label shows as much: when they are not numbers or dates, or
    /// are evenly spaced and were fitted one by one, with no parts.
    pub fn of(fit: &Fit) -> Option<Self> {
        let times = FittedTimes::of(fit)?;
        let gaps = times
            .timeline
            .times
            .windows(2)
            .map(|pair| pair[1] - pair[0]);
        let is_even =
            gaps.clone().fold(0.0, f64::max) <= EVEN_ENOUGH * gaps.fold(f64::INFINITY, f64::min);
        let shows_more = fit.smoothing() > 0.0 || !is_even || fit.by_axis().has_parts();
        Self::over(times, PLACES).filter(|_| shows_more)
    }

    /// `None` unless they are numbers or dates that differ.
    fn over(times: FittedTimes, places: [f64; 2]) -> Option<Self> {
        let span @ [first, last] = times.span();
        // Ticks need times that differ within their first twelve digits.
        let has_length = last - first > 1e-12 * first.abs().max(1.0);
        let is_measured = matches!(times.timeline.unit, Unit::Number | Unit::Date);
        (has_length && is_measured).then(|| Self {
            scale: Scale::exact(span, places),
            times,
        })
    }

    /// The place of a label.
    pub fn at(&self, label: usize) -> f64 {
        self.scale.at(self.times.timeline.times[label])
    }

    /// Draws the ticks and the title below `y`, and moves on.
    pub fn draw(&self, canvas: &mut Canvas, y: f64, title: &str) {
        canvas.y = self.draw_ticks(canvas, y);
        canvas.x_title(title);
    }

    /// Returns where they end.
    fn draw_ticks(&self, canvas: &mut Canvas, y: f64) -> f64 {
        for (time, text) in self.ticks() {
            let x = self.scale.at(time);
            canvas.line([[x, y], [x, y + 4.0]], MUTED, 1.0, "");
            canvas.text([x, y + 13.0], &text, NOTE.centred());
        }
        y + 21.0
    }

    fn ticks(&self) -> Vec<(f64, String)> {
        let count = |room: f64| (self.scale.length() / room).clamp(3.0, MOST_TICKS);
        let round = self.scale.ticks(count(32.0)).into_iter();
        match self.times.timeline.unit {
            Unit::Date => date_ticks(self.times.span(), count(75.0)).unwrap_or_default(),
            _ => round.map(|time| (time, rounded(time, 12))).collect(),
        }
    }
}

/// Some labels of any mode 2 along an axis: at their real times, or else evenly and by name.
pub struct Mode2Axis<'a> {
    timetable: &'a Timetable<'a>,
    /// One for each time, from the earliest.
    labels: Vec<usize>,
    timed: Option<TimeAxis>,
    evenly: Scale,
}

impl<'a> Mode2Axis<'a> {
    pub fn new(
        timetable: &'a Timetable<'a>,
        labels: impl IntoIterator<Item = usize>,
        places: [f64; 2],
    ) -> Self {
        let labels = timetable.distinct(labels);
        let times = FittedTimes {
            timeline: timetable.timeline.clone(),
            labels: labels.clone(),
        };
        Self {
            timetable,
            evenly: Scale::around(
                labels.iter().map(|&label| times.timeline.times[label]),
                places,
            ),
            timed: (!labels.is_empty())
                .then(|| TimeAxis::over(times, places))
                .flatten(),
            labels,
        }
    }

    /// Over those of the `cells` that have a level.
    pub fn of_cells(
        timetable: &'a Timetable<'a>,
        cells: &[Cell],
        levels: &Levels,
        places: [f64; 2],
    ) -> Self {
        let kept = cells
            .iter()
            .zip(&levels.of_row)
            .filter(|(_, level)| level.is_some());
        let labels: std::collections::BTreeSet<usize> =
            kept.map(|(cell, _)| cell.index(1)).collect();
        Self::new(timetable, labels, places)
    }

    pub fn at(&self, label: usize) -> f64 {
        let scale = self.timed.as_ref().map_or(self.evenly, |axis| axis.scale);
        scale.at(self.timetable.timeline.times[label])
    }

    /// Where the part of a period lies that is on the axis. One of named times has half a step to
    /// either side.
    pub fn places_of(&self, [from, to]: [f64; 2]) -> Option<[f64; 2]> {
        let (scale, spare) = self
            .timed
            .as_ref()
            .map_or((self.evenly, 0.5), |axis| (axis.scale, 0.0));
        let left = scale.beyond(from - spare).max(scale.places[0]);
        let right = scale.beyond(to + spare).min(scale.places[1]);
        (left <= right).then_some([left, right])
    }

    /// Of the axis.
    pub fn share_between(&self, earlier: usize, later: usize) -> f64 {
        (self.at(later) - self.at(earlier)) / self.evenly.length()
    }

    pub fn name_of(&self, label: usize) -> &'a str {
        self.timetable.occasions.time_label(label)
    }

    pub fn title(&self) -> &'a str {
        self.timetable.occasions.time_name()
    }

    /// Draws the ticks below `y`, and returns where they end.
    pub fn draw(&self, canvas: &mut Canvas, y: f64) -> f64 {
        if let Some(axis) = &self.timed {
            return axis.draw_ticks(canvas, y);
        }
        let places = self
            .labels
            .iter()
            .map(|&label| (self.at(label), self.name_of(label)));
        canvas.name_places(places.collect(), y)
    }
}

/// Round years, months, days or times of day, as the span needs.
fn date_ticks([first, last]: [f64; 2], most: f64) -> Option<Vec<(f64, String)>> {
    let in_utc = |time: f64| timestamp(time).map(|moment| Offset::UTC.to_datetime(moment));
    let days = (last - first) / most;
    let minutes = [1, 5, 15, 60, 180, 360, 720, 1440, 2880, 10_080];
    if let Some(step) = minutes
        .map(|step| f64::from(step) / 1440.0)
        .into_iter()
        .find(|&step| step >= days)
    {
        let format = if step < 1.0 {
            "%m-%d %H:%M"
        } else {
            "%Y-%m-%d"
        };
        let times = ((first / step).ceil() as i64..=(last / step).floor() as i64)
            .map(|at| at as f64 * step);
        return times
            .map(|time| Some((time, in_utc(time)?.strftime(format).to_string())))
            .collect();
    }
    let months = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000, 24_000];
    let step = months
        .into_iter()
        .find(|&step| f64::from(step) * DAYS_A_MONTH >= days)?;
    let years = i32::from(in_utc(first)?.year())..=i32::from(in_utc(last)?.year());
    let round = (12 * years.start()..12 * (years.end() + 1)).filter(|month| month % step == 0);
    let ticks = round.filter_map(|month| {
        let text = format!("{:04}-{:02}", month / 12, month % 12 + 1);
        let time = day_number(&text).filter(|time| (first..=last).contains(time))?;
        Some((
            time,
            if step < 12 {
                text
            } else {
                (month / 12).to_string()
            },
        ))
    });
    Some(ticks.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_are_marked_in_the_round_units_of_their_span() {
        for (span, expected) in [
            (
                ["1901-03-04", "2020-01-01"],
                "1920 1940 1960 1980 2000 2020",
            ),
            (
                ["2025-11-15", "2026-03-01"],
                "2025-12 2026-01 2026-02 2026-03",
            ),
            (
                ["2026-02-27", "2026-03-02"],
                "02-27 00:00 02-27 12:00 02-28 00:00 02-28 12:00 03-01 00:00 03-01 12:00 03-02 \
                 00:00",
            ),
            (
                ["2026-02-26", "2026-03-03"],
                "2026-02-26 2026-02-27 2026-02-28 2026-03-01 2026-03-02 2026-03-03",
            ),
        ] {
            let ticks = date_ticks(span.map(|text| day_number(text).unwrap()), MOST_TICKS).unwrap();
            assert_eq!(
                ticks
                    .into_iter()
                    .map(|(_, text)| text)
                    .collect::<Vec<_>>()
                    .join(" "),
                expected
            );
        }
    }
}
