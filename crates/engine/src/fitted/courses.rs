//! The mean of anything over time, with a band that takes subjects as the independent units.
//!
//! Each point is a weighted sum of cells, `sum(l y)`. Where subjects keep a schedule, the weights
//! give the plain mean at each time. Otherwise they give a local straight line, as in LOESS. With
//! residuals r, its variance is the sum over subjects of `sum(l r)^2 / (1 - leverage)`.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::data::axes::Facet;
use crate::data::time::{Occasions, Timeline, Unit};
use crate::numeric::dense::{add, entries, plain_rows};
use crate::numeric::special::critical_t;
use crate::{Mode, Tensor};

/// A band needs this many subjects, and a scheduled time this many to be drawn.
const LEAST_SUBJECTS: usize = 3;
/// The mean of so many is steady, whoever they are.
const PLENTY_OF_SUBJECTS: usize = 100;
/// A window holds the number of cells to this power. The best power for the mean alone is 0.8, at
/// which its bias would be as large as its error, and the band too narrow.
const WINDOW_POWER: f64 = 0.7;
/// One in so many of a window's cells must lie at or beyond its centre, on both sides.
const STRAGGLERS: usize = 10;
const LEAST_TIMES_TO_SMOOTH: usize = 8;
const MOST_POINTS: f64 = 120.0;

/// Where the labels of mode 2 lie along an axis.
pub struct Timetable<'a> {
    /// What each label is made of.
    pub occasions: Occasions<'a>,
    /// Their times. Categories are evenly spaced.
    pub timeline: Timeline,
}

impl<'a> Timetable<'a> {
    /// For any mode 2.
    pub fn of(mode: &'a Mode) -> Self {
        let occasions = Occasions::of(mode);
        let timeline = occasions.timeline.clone();
        Self {
            timeline: timeline.unwrap_or_else(|| Timeline::evenly_spaced(mode)),
            occasions,
        }
    }

    /// Some labels from the earliest, with one for each time.
    pub fn distinct(&self, labels: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut labels = self.timeline.in_order(labels);
        labels.dedup_by_key(|label| self.timeline.times[*label]);
        labels
    }
}

/// A course for each level.
#[derive(Clone, Debug, PartialEq)]
pub struct Courses {
    /// Whether each point also draws on the times around it.
    pub is_smoothed: bool,
    /// From the earliest.
    pub by_level: Vec<Vec<Point>>,
    /// How many subjects each level has.
    pub subjects: Vec<usize>,
    /// How many cells are in no point, since too few others share their time.
    pub stray_cells: usize,
}

/// The means of some columns at one time.
#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    /// A label of mode 2 with that time.
    pub label: usize,
    /// How many cells it rests on.
    pub cells: usize,
    /// How many subjects those are from.
    pub subjects: usize,
    /// One for each column.
    pub means: Array1<f64>,
    /// Half the width of each one's 95% interval, unless there are too few subjects.
    pub margins: Option<Array1<f64>>,
}

impl Point {
    /// That of a column of shares.
    pub fn interval(&self, column: usize) -> Option<[f64; 2]> {
        let margin = self.margins.as_ref()?[column];
        Some([-margin, margin].map(|side| (self.means[column] + side).clamp(0.0, 1.0)))
    }
}

/// The two extremes of one topic's course.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Change {
    /// From 0.
    pub topic: usize,
    /// Each is a label of mode 2 and the topic's share there, in the order of the labels.
    pub ends: [(usize, f64); 2],
}

impl Change {
    /// That of the topic which varies most among some labels' `mixtures`.
    pub fn largest<'a>(
        mixtures: impl Iterator<Item = (usize, ArrayView1<'a, f64>)>,
    ) -> Option<Self> {
        let mixtures: Vec<_> = mixtures.collect();
        let of_topic = |topic: usize| {
            let shares = || {
                mixtures
                    .iter()
                    .map(|(label, mixture)| (*label, mixture[topic]))
            };
            let by_share = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
            let mut ends = [shares().min_by(by_share)?, shares().max_by(by_share)?];
            ends.sort_by_key(|&(label, _)| label);
            Some(Self { topic, ends })
        };
        let changes = (0..mixtures.first()?.1.len()).filter_map(of_topic);
        changes.max_by(|a, b| a.size().total_cmp(&b.size()))
    }

    /// The difference between its ends.
    pub fn size(&self) -> f64 {
        (self.ends[1].1 - self.ends[0].1).abs()
    }
}

/// A cell, as a course sees it.
#[derive(Clone, Copy)]
struct Visit {
    row: usize,
    label: usize,
    time: f64,
    subject: usize,
}

impl Courses {
    /// `shares` and `levels` have a row for each cell of the `tensor`. There are `count` levels.
    pub fn of(
        tensor: &Tensor,
        levels: &[Option<usize>],
        count: usize,
        shares: ArrayView2<f64>,
    ) -> Self {
        let timetable = Timetable::of(&tensor.modes[1]);
        let subjects = Facet::of_subjects(&tensor.modes[0]);
        let visit = |row: usize| {
            let cell = &tensor.cells[row];
            Visit {
                row,
                label: cell.index(1),
                time: timetable.timeline.times[cell.index(1)],
                subject: subjects.of_cell(cell),
            }
        };
        let kept = (0..tensor.cells.len()).filter(|&row| levels[row].is_some());
        let mut visits: Vec<Visit> = kept.map(visit).collect();
        visits.sort_by(|a, b| a.time.total_cmp(&b.time));
        let is_line = timetable.occasions.timeline.is_some()
            && !matches!(timetable.timeline.unit, Unit::Cycle(_));
        let mut courses = Self {
            is_smoothed: is_line && !is_scheduled(&visits),
            by_level: Vec::new(),
            subjects: Vec::new(),
            stray_cells: 0,
        };
        for level in 0..count {
            let is_own = |visit: &&Visit| levels[visit.row] == Some(level);
            let own: Vec<Visit> = visits.iter().filter(is_own).copied().collect();
            let points = if courses.is_smoothed {
                smoothed(&own, shares)
            } else {
                let points = at_each_time(&own, shares);
                courses.stray_cells += own.len() - points.iter().map(|at| at.cells).sum::<usize>();
                points
            };
            courses.by_level.push(points);
            courses.subjects.push(count_subjects(&own));
        }
        courses
    }
}

fn by_time(visits: &[Visit]) -> impl Iterator<Item = &[Visit]> {
    visits.chunk_by(|a, b| a.time == b.time)
}

fn count_subjects(visits: &[Visit]) -> usize {
    let subjects = visits.iter().map(|visit| visit.subject);
    subjects.collect::<foldhash::HashSet<_>>().len()
}

/// Whether most cells are at times that most of the subjects who were being followed then share.
/// Otherwise plain means would zigzag with who happened to come.
fn is_scheduled(visits: &[Visit]) -> bool {
    let mut spans: foldhash::HashMap<usize, [f64; 2]> = Default::default();
    for visit in visits {
        spans.entry(visit.subject).or_insert([visit.time; 2])[1] = visit.time;
    }
    let [starts, ends] = [0, 1].map(|end| {
        let mut times: Vec<f64> = spans.values().map(|span| span[end]).collect();
        times.sort_unstable_by(f64::total_cmp);
        times
    });
    let is_shared = |own: &&[Visit]| {
        let time = own[0].time;
        let followed =
            starts.partition_point(|&at| at <= time) - ends.partition_point(|&at| at < time);
        count_subjects(own) >= (2 * followed / 3).clamp(LEAST_SUBJECTS, PLENTY_OF_SUBJECTS)
    };
    let shared = by_time(visits).filter(is_shared);
    by_time(visits).count() < LEAST_TIMES_TO_SMOOTH
        || 2 * shared.map(<[Visit]>::len).sum::<usize>() >= visits.len()
}

/// A lone visit between scheduled ones would make a spike, and is left out.
fn at_each_time(visits: &[Visit], shares: ArrayView2<f64>) -> Vec<Point> {
    let mut points: Vec<Point> = (visits.par_chunk_by(|a, b| a.time == b.time))
        .map(|own| point(own[0], own, 0.0, shares))
        .collect();
    let most = points.iter().map(|point| point.subjects).max().unwrap_or(0);
    points.retain(|point| point.subjects >= LEAST_SUBJECTS.min(most / 2));
    points
}

fn smoothed(visits: &[Visit], shares: ArrayView2<f64>) -> Vec<Point> {
    let least_cells = (visits.len() as f64).powf(WINDOW_POWER).ceil() as usize;
    // Over a few stragglers at either end, the line would only carry on its slope.
    let inner = &visits[least_cells / STRAGGLERS..visits.len() - least_cells / STRAGGLERS];
    let (Some(first), Some(last)) = (inner.first(), inner.last()) else {
        return Vec::new();
    };
    let mut points = Vec::new();
    let mut next = f64::NEG_INFINITY;
    for centre in by_time(inner).map(|own| own[0]) {
        if centre.time >= next || centre.time == last.time {
            let (window, reach) = window(visits, centre.time, least_cells);
            points.push(point(centre, window, reach, shares));
            next = centre.time + (last.time - first.time) / MOST_POINTS;
        }
    }
    // Scraps of band would suggest that the rest is surer, when it is the other way round.
    let banded = points
        .iter()
        .filter(|point| point.margins.is_some())
        .count();
    if 4 * banded < 3 * points.len() {
        points.iter_mut().for_each(|point| point.margins = None);
    }
    points
}

/// The `count` nearest visits to a time with any that are as near, and how far they reach.
fn window(visits: &[Visit], time: f64, count: usize) -> (&[Visit], f64) {
    let reach = |run: &[Visit]| (time - run[0].time).max(run[count - 1].time - time);
    let reach = visits
        .windows(count)
        .map(reach)
        .fold(f64::INFINITY, f64::min);
    let start = visits.partition_point(|visit| time - visit.time > reach);
    let end = visits.partition_point(|visit| visit.time - time <= reach);
    (&visits[start..end], reach)
}

/// Fits a line to the visits, with weights that fade out just beyond `reach` of the centre. With a
/// reach of 0 it is their mean.
fn point(centre: Visit, visits: &[Visit], reach: f64, shares: ArrayView2<f64>) -> Point {
    let offset = |visit: &Visit| (visit.time - centre.time) / (1.1 * reach).max(f64::MIN_POSITIVE);
    let x: Array1<f64> = visits.iter().map(offset).collect();
    let mut weights = (1.0 - x.abs().powi(3)).powi(3);
    weights /= weights.sum();
    let middle = weights.dot(&x);
    let x = x - middle;
    let spread = weights.dot(&x.pow2());
    let steepness = if spread > 1e-9 { spread.recip() } else { 0.0 };

    // Read once, since a time's rows lie far apart.
    let mut values = Array2::zeros((visits.len(), shares.ncols()));
    let [mut level, mut slope] = [(); 2].map(|()| vec![0.0; shares.ncols()]);
    for (at, row) in plain_rows(&mut values).enumerate() {
        (row.iter_mut().zip(shares.row(visits[at].row))).for_each(|(to, from)| *to = *from);
        add(&mut level, weights[at], row);
        add(&mut slope, weights[at] * x[at] * steepness, row);
    }

    let mut order: Vec<usize> = (0..visits.len()).collect();
    order.sort_by_key(|&at| visits[at].subject);
    let [mut residuals, mut variances] = [(); 2].map(|()| vec![0.0; shares.ncols()]);
    let (mut subjects, mut squared_weights) = (0, 0.0);
    for own in order.chunk_by(|&a, &b| visits[a].subject == visits[b].subject) {
        // Its leverage is how far the line bends to meet it, which makes its residuals too small.
        let (mut of_subject, mut leverage) = (0.0, 0.0);
        for &at in own {
            let weight = weights[at] * (1.0 - middle * x[at] * steepness);
            of_subject += weight;
            leverage += weights[at] * (1.0 + x[at] * x[at] * steepness);
            let row = entries(&values)[at * shares.ncols()..].iter();
            for ((sum, value), (level, slope)) in
                (residuals.iter_mut().zip(row)).zip(level.iter().zip(&slope))
            {
                *sum += weight * (value - level - slope * x[at]);
            }
        }
        for (variance, sum) in variances.iter_mut().zip(&mut residuals) {
            *variance += std::mem::take(sum).powi(2) / f64::max(1.0 - leverage, 0.1);
        }
        subjects += 1;
        squared_weights += of_subject * of_subject;
    }
    // Subjects with little weight count for little.
    let worth = f64::recip(squared_weights);
    add(&mut level, -middle, &slope);
    Point {
        label: centre.label,
        cells: visits.len(),
        subjects,
        means: Array1::from(level).clamp(0.0, 1.0),
        margins: (worth >= LEAST_SUBJECTS as f64 - 0.01)
            .then(|| Array1::from(variances).sqrt() * critical_t(0.05, worth - 1.0)),
    }
}
