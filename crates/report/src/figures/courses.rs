//! Mean courses over time with their bands, and a panel of them for each topic.

use std::collections::BTreeMap;

use engine::data::axes::Facet;
use engine::fitted::courses::Point;
use engine::phrase::counted;
use engine::{Fit, Tensor};
use ndarray::ArrayView2;

use super::canvas::{Canvas, Figure, HEADING, LEFT, NOTE, RIGHT};
use super::colours::{MUTED, level_colour, topic_ink};
use super::mixtures::signatures;
use super::periods::Marks;
use super::scale::Scale;
use super::text::percent;
use super::time_axis::Mode2Axis;
use crate::questions::Split;
use crate::view::Made;
use crate::{Choices, Names, Study};

const MOST_PANELS: usize = 24;
/// The subjects' own lines are thinned to about this many cells in all.
const MOST_FAINT_CELLS: usize = 1200;
/// The opacity of those lines, times their length, for each unit of a panel's area.
const INK_A_PIXEL: f64 = 0.09;
/// With more points than this, a course is a plain line.
const MOST_DOTS: usize = 30;
/// As a share of the axis.
const LONG_GAP: f64 = 0.07;

/// One panel's scales.
pub struct Plot<'a> {
    pub x: Mode2Axis<'a>,
    pub y: Scale,
    pub is_smoothed: bool,
}

impl Plot<'_> {
    pub fn place(&self, label: usize, value: f64) -> [f64; 2] {
        [self.x.at(label), self.y.at(value)]
    }

    /// It breaks where there are too few subjects for one.
    pub fn band(&self, canvas: &mut Canvas, points: &[Point], column: usize, colour: &str) {
        for run in points.split(|point| point.margins.is_none()) {
            let side = |side: usize| {
                run.iter().filter_map(move |point| {
                    Some(self.place(point.label, point.interval(column)?[side]))
                })
            };
            canvas.band(side(1).chain(side(0).rev()), colour);
        }
    }

    pub fn mean(
        &self,
        canvas: &mut Canvas,
        points: &[Point],
        column: usize,
        (level, colour): (&str, &str),
    ) {
        let place = |point: &Point| self.place(point.label, point.means[column]);
        // A solid line across a long gap in a smoothed course would look like evidence.
        let is_gap = |a: &Point, b: &Point| {
            self.is_smoothed && self.x.share_between(a.label, b.label) > LONG_GAP
        };
        for run in points.chunk_by(|a, b| !is_gap(a, b)) {
            canvas.line(run.iter().map(place), colour, 2.0, "");
        }
        for pair in points.windows(2).filter(|pair| is_gap(&pair[0], &pair[1])) {
            canvas.line(pair.iter().map(place), colour, 1.0, "1 3");
        }
        for point in points.iter().filter(|_| points.len() <= MOST_DOTS) {
            let interval = point.interval(column).map_or(String::new(), |ends| {
                format!(" ({} to {})", percent(ends[0]), percent(ends[1]))
            });
            let tip = format!(
                "{level} at {}: {}{interval}, from {}",
                self.x.name_of(point.label),
                percent(point.means[column]),
                counted(point.cells, "sample")
            );
            canvas.dot(place(point), 1.3, colour, true, tip.trim_start());
        }
    }
}

/// The highest that any mean or band of a column reaches.
pub fn highest(split: &Split, column: usize) -> f64 {
    let reach = |point: &Point| {
        point
            .interval(column)
            .map_or(point.means[column], |ends| ends[1])
    };
    split
        .points()
        .map(|(_, point)| reach(point))
        .fold(1e-9, f64::max)
}

/// Such as ` by diet, where site is tongue`, for the end of a title.
pub fn selected(Choices { selection, .. }: &Choices) -> String {
    let by = selection.covariate.iter().map(|name| format!(" by {name}"));
    let conditions = selection.conditions.iter();
    by.chain(conditions.map(|(name, values)| format!(", where {name} is {}", values.join(" or "))))
        .collect()
}

/// How the means and the bands were made, and what is in neither.
pub fn how_made(
    Split {
        courses, levels, ..
    }: &Split,
    fit: &Fit,
) -> String {
    let subject = &Facet::of_subjects(&fit.modes()[0]).mode.name;
    let mut text = match courses.is_smoothed {
        true => "The mean is a local regression, and is dotted across long gaps. ",
        false => "",
    }
    .to_owned();
    let has_bands = courses
        .by_level
        .iter()
        .flatten()
        .any(|point| point.margins.is_some());
    text += &match has_bands {
        true => format!("Bands are pointwise 95% intervals that count each {subject} once."),
        false => format!("There are too few labels of {subject} for a band."),
    };
    for (count, reason) in [
        (levels.blanks, "a blank value"),
        (courses.stray_cells, "a time that few others share"),
    ] {
        if count > 0 {
            text += &format!(
                " The means leave out {} with {reason}.",
                counted(count, "sample")
            );
        }
    }
    text
}

pub fn level_legend(canvas: &mut Canvas, split: &Split) {
    let levels = split
        .levels
        .names
        .iter()
        .zip(&split.courses.subjects)
        .enumerate();
    let entry = |(at, (name, subjects))| (level_colour(at), format!("{name} (n = {subjects})"));
    canvas.legend(&levels.map(entry).collect::<Vec<_>>());
}

/// The rows of each line behind the means, in the order of time, and how many lines were left out.
fn own_lines(study: &Study, split: &Split) -> (Vec<Vec<usize>>, usize) {
    let cells = study.tensor.cells();
    let settings = &split.timetable.occasions.settings;
    let has_times = split.timetable.occasions.timeline.is_some();
    let mut lines: BTreeMap<[usize; 3], Vec<usize>> = BTreeMap::new();
    for (row, cell) in cells.iter().enumerate() {
        let setting = if has_times {
            settings[cell.index(1)]
        } else {
            0
        };
        if let Some(level) = split.levels.of_row[row] {
            lines
                .entry([level, cell.index(0), setting])
                .or_default()
                .push(row);
        }
    }
    let count = lines.len();
    let stride = lines
        .values()
        .map(Vec::len)
        .sum::<usize>()
        .div_ceil(MOST_FAINT_CELLS);
    let mut lines: Vec<Vec<usize>> = lines.into_values().step_by(stride.max(1)).collect();
    let time = |row: &usize| split.timetable.timeline.times[cells[*row].index(1)];
    for rows in &mut lines {
        rows.sort_by(|a, b| time(a).total_cmp(&time(b)));
        *rows = rows
            .iter()
            .copied()
            .step_by(rows.len().div_ceil(MOST_FAINT_CELLS))
            .collect();
    }
    let left_out = count - lines.len();
    (lines, left_out)
}

/// `own` has each cell's own mixture.
pub fn of_topics(
    fit: &Fit,
    names: &Names,
    study: &Study,
    choices: &Choices,
    own: ArrayView2<f64>,
) -> Made<Figure> {
    let split = Split::of(study, choices, own)?;
    let (lines, left_out) = own_lines(study, &split);
    let topics = choices
        .topic
        .map_or(0..own.ncols().min(MOST_PANELS), |k| k..k + 1);
    let mut caption = format!(
        "Each topic's share of a sample's own mixture. A faint line is one {}{}, and \
         a bold one is the mean. {} Each panel has its own scale.",
        fit.modes()[0].name,
        if left_out > 0 {
            format!(" ({} of {} are drawn)", lines.len(), lines.len() + left_out)
        } else {
            String::new()
        },
        how_made(&split, fit)
    );
    if topics.len() < own.ncols() && choices.topic.is_none() {
        caption += &format!(" These are the {MOST_PANELS} largest topics.");
    }
    let time = split.timetable.occasions.time_name();
    let mut canvas = Canvas::new(
        &format!("Topics over {time}{}", selected(choices)),
        &caption,
    );
    let is_split = choices.selection.covariate.is_some();
    if is_split {
        level_legend(&mut canvas, &split);
    }
    let marks = Marks::of(&choices.periods, &split.timetable, &mut canvas)?;

    let (columns, height) = match topics.len() {
        1 => (1, 300.0),
        2 | 4 => (2, 160.0),
        3 => (3, 160.0),
        _ => (3, 125.0),
    };
    let width = (RIGHT - LEFT - 12.0) / columns as f64;
    let signatures = signatures(fit, width - 46.0);
    let panels = Panels {
        tensor: &study.tensor,
        split: &split,
        own: own.view(),
        lines,
        marks,
        is_split,
    };
    let first = canvas.y + 42.0;
    let mut top = first;
    for (at, k) in topics.enumerate() {
        let left = LEFT + 52.0 + (at % columns) as f64 * width;
        if at % columns == 0 {
            top = canvas.y + 42.0;
        }
        canvas.label([left, top - 27.0], &names.topic(k), width - 44.0, HEADING);
        canvas.label([left, top - 13.0], &signatures[k], width - 44.0, NOTE);
        panels.draw(&mut canvas, k, [left, top, width - 48.0, height]);
    }
    canvas.y_title("Share of the sample", (first + top + height) / 2.0);
    canvas.x_title(time);
    Ok(canvas.finish())
}

/// What the panels of all the topics share.
struct Panels<'a> {
    tensor: &'a Tensor,
    split: &'a Split<'a>,
    own: ArrayView2<'a, f64>,
    /// The rows of each faint line.
    lines: Vec<Vec<usize>>,
    marks: Marks,
    is_split: bool,
}

impl Panels<'_> {
    /// Topic `k` in a box. Leaves the canvas below its ticks.
    fn draw(&self, canvas: &mut Canvas, k: usize, area @ [left, top, width, height]: [f64; 4]) {
        let Split {
            timetable,
            levels,
            courses,
        } = self.split;
        // A few extreme cells must not flatten the means, so their lines run off the top.
        let shares = self.lines.iter().flatten().map(|&row| self.own[[row, k]]);
        let reach = highest(self.split, k);
        let ceiling = 1.04 * shares.fold(0.0, f64::max).clamp(reach, 2.0 * reach);
        let plot = Plot {
            x: Mode2Axis::of_cells(timetable, self.tensor.cells(), levels, [left, left + width]),
            y: Scale::exact([0.0, ceiling.min(1.0)], [top + height, top]),
            is_smoothed: courses.is_smoothed,
        };
        self.marks.draw(canvas, &plot.x, [top, top + height]);
        canvas.share_axis(plot.y, [left, left + width]);
        canvas.clipped(area, |canvas| {
            self.draw_own_lines(canvas, &plot, k, width * height)
        });
        let colour = |level: usize| {
            if self.is_split {
                level_colour(level)
            } else {
                topic_ink(k)
            }
        };
        for (level, points) in courses.by_level.iter().enumerate() {
            plot.band(canvas, points, k, &colour(level));
        }
        for (level, points) in courses.by_level.iter().enumerate() {
            plot.mean(canvas, points, k, (&levels.names[level], &colour(level)));
        }
        canvas.y = plot.x.draw(canvas, top + height);
    }

    /// The more of the `area` they would cover, the fainter they are.
    fn draw_own_lines(&self, canvas: &mut Canvas, plot: &Plot, k: usize, area: f64) {
        let cell = |row: usize| &self.tensor.cells()[row];
        let steps = self.lines.iter().flat_map(|rows| rows.windows(2));
        let lengths = steps.map(|step| {
            let [from, to] =
                [0, 1].map(|end| plot.place(cell(step[end]).index(1), self.own[[step[end], k]]));
            (to[0] - from[0]).hypot(to[1] - from[1])
        });
        let opacity = (INK_A_PIXEL * area / (1.0 + lengths.sum::<f64>())).clamp(0.06, 0.45);
        for rows in &self.lines {
            let place = |&row: &usize| {
                [
                    plot.x.at(cell(row).index(1)),
                    plot.y.beyond(self.own[[row, k]]),
                ]
            };
            let level = self.split.levels.of_row[rows[0]].filter(|_| self.is_split);
            let subject = &self.tensor.modes()[0].labels[cell(rows[0]).index(0)];
            let colour = level.map_or(MUTED.into(), level_colour);
            canvas.faint_line(rows.iter().map(place).collect(), &colour, opacity, subject);
        }
    }
}
