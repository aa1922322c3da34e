//! Stretches of time that a course marks, such as the days of a treatment.

use engine::FitError;
use engine::fitted::courses::Timetable;
use engine::phrase::quoted;

use super::canvas::Canvas;
use super::colours::period_colour;
use super::time_axis::Mode2Axis;
use crate::view::{Made, Period};

/// A period of one day in a long study must still show.
const LEAST_WIDTH: f64 = 3.0;

/// The first and the last time of each.
pub struct Marks(Vec<[f64; 2]>);

impl Marks {
    /// Finds the `periods` among the times, and adds their legend.
    pub fn of(periods: &[Period], timetable: &Timetable, canvas: &mut Canvas) -> Made<Self> {
        let times = periods.iter().map(|period| times_of(period, timetable));
        let times = times.collect::<Made<_>>()?;
        let entry = |(
            at,
            Period {
                name,
                ends: [from, to],
            },
        ): (usize, &Period)| {
            let name = name.as_deref().unwrap_or(timetable.occasions.time_name());
            let end = if from == to {
                String::new()
            } else {
                format!(" to {to}")
            };
            (period_colour(at), format!("{name}: {from}{end}"))
        };
        canvas.legend(&periods.iter().enumerate().map(entry).collect::<Vec<_>>());
        Ok(Self(times))
    }

    /// Before anything else in a panel, from its `top` to its `bottom`.
    pub fn draw(&self, canvas: &mut Canvas, axis: &Mode2Axis, [top, bottom]: [f64; 2]) {
        for (at, times) in self.0.iter().enumerate() {
            if let Some([left, right]) = axis.places_of(*times) {
                let width = (right - left).max(LEAST_WIDTH);
                let area = [(left + right - width) / 2.0, top, width, bottom - top];
                canvas.rectangle(area, &period_colour(at), "");
            }
        }
    }
}

fn times_of(Period { ends, .. }: &Period, timetable: &Timetable) -> Made<[f64; 2]> {
    let Timetable {
        occasions,
        timeline,
    } = timetable;
    let refusal = |reason| FitError::Parameter {
        field: "period",
        reason,
    };
    let labels = timetable.distinct(0..timeline.times.len());
    let [first, last] = [labels[0], labels[labels.len() - 1]];
    let [earliest, latest] = [first, last].map(|label| quoted(occasions.time_label(label)));
    let time = |text: &str| {
        let label = labels
            .iter()
            .find(|&&label| occasions.time_label(label) == text);
        let time = label
            .map(|&label| timeline.times[label])
            .or(timeline.time_of(text));
        time.ok_or_else(|| {
            refusal(format!(
                "{} is not a time: write it like {earliest}",
                quoted(text)
            ))
        })
    };
    let from = time(&ends[0])?;
    let to = timeline
        .last_time_of(&ends[1])
        .map_or_else(|| time(&ends[1]), Ok)?;
    if to < from || to < timeline.times[first] || from > timeline.times[last] {
        return Err(refusal(format!(
            "from {} to {} is no part of the study: give its start and then its end, which can be from {earliest} to {latest}",
            quoted(&ends[0]),
            quoted(&ends[1])
        )));
    }
    Ok([from, to])
}
