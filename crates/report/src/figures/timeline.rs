//! Topics and groups as curves over real time.

use engine::data::Cell;
use engine::data::axes::{Facet, kronecker};
use engine::fitted::courses::{Courses, Point};
use engine::fitted::locate::Spot;
use engine::fitted::memberships;
use engine::fitted::memberships::Memberships;
use engine::phrase::counted;
use engine::{Fit, Mode, Tensor};
use ndarray::{Array1, Array2, ArrayView1, Axis};

use super::canvas::{Canvas, Figure, HEADING, LEFT, NOTE, PLAIN};
use super::colours::{GRID, INK, ink_on, shade, topic_colour};
use super::mixtures::{Shown, legend};
use super::scale::Scale;
use super::text::percent;
use super::time_axis::{PLACES, TimeAxis};
use crate::Names;

/// Into how many pieces the strip of samples is cut.
const STRIP_PIECES: usize = 220;
const MOST_PANELS: usize = 12;
/// Nothing is drawn across a gap of this share of the axis that is so many times those beside it.
const LONG_GAP: f64 = 0.05;
const UNUSUAL_GAP: f64 = 4.0;

/// The fitted labels with their places. Of many that fall on one half of a pixel, one is enough.
fn points(axis: &TimeAxis) -> Vec<(usize, f64)> {
    let mut points: Vec<_> = axis
        .times
        .labels
        .iter()
        .map(|&label| (label, axis.at(label)))
        .collect();
    points.dedup_by_key(|(_, x)| (2.0 * *x).round() as i64);
    points
}

fn how_drawn(fit: &Fit) -> &'static str {
    if fit.smoothing() > 0.0 {
        "Time was smoothed, and straight lines join the times that have samples."
    } else {
        "Each time was fitted by itself, and straight lines join them."
    }
}

/// The topics' shares as stacked bands. With ranks by part, there is a panel for each label of a
/// small part, such as each site.
pub fn mixtures(
    fit: &Fit,
    names: &Names,
    tensor: &Tensor,
    shown: &Shown,
    axis: &TimeAxis,
) -> Figure {
    let ranks = fit.by_axis();
    let facets = Facet::all(&ranks, fit.modes());
    let time = facets[ranks.timed(fit.modes())];
    let subject = match shown {
        Shown::Expected(spot) => Some(*spot),
        Shown::Mean(..) => None,
    };
    let is_open = |at: &usize| !facets[*at].is_time && (subject.is_none() || facets[*at].axis == 1);
    let size = |at: &usize| facets[*at].mode.labels.len();
    let panelled = (0..facets.len())
        .filter(is_open)
        .filter(|at| facets[*at].part.is_some() && size(at) <= MOST_PANELS)
        .min_by_key(size);
    let panel_of = |cell: &Cell| panelled.map_or(0, |at| facets[at].of_cell(cell));
    let count = panelled.as_ref().map_or(1, size);

    let name = &time.mode.name;
    let (title, what, panels): (_, _, Vec<Vec<Share>>) = match shown {
        Shown::Expected(spot) => (
            format!("Topics expected along {name} for {}", spot.name),
            format!("What the population's model expects. {}", how_drawn(fit)),
            (0..count)
                .map(|panel| expected(fit, spot, panelled.map(|at| (at, panel)), axis))
                .collect(),
        ),
        Shown::Mean(own, kind) => {
            let levels: Vec<_> = tensor
                .cells()
                .iter()
                .map(|cell| Some(panel_of(cell)))
                .collect();
            let courses = Courses::of(tensor, &levels, count, own.view());
            let how = if courses.is_smoothed { "around" } else { "at" };
            let share = |point: Point| {
                (
                    axis.at(time.of_label(point.label)),
                    &point.means / point.means.sum(),
                )
            };
            let is_inside = |(x, _): &Share| (PLACES[0] - 0.5..=PLACES[1] + 0.5).contains(x);
            let of_panel =
                |points: Vec<Point>| points.into_iter().map(share).filter(is_inside).collect();
            (
                format!("Topics along {name}"),
                format!("The mean of the {kind} mixtures of the samples {how} each time."),
                courses.by_level.into_iter().map(of_panel).collect(),
            )
        }
    };
    let caption = format!("{what} The strip below is darker where there are more samples.");
    let mut canvas = Canvas::new(&title, &caption);

    let mut bottom = canvas.y;
    for (panel, shares) in panels.iter().enumerate() {
        let mut top = canvas.y;
        if let Some(at) = panelled {
            let Mode { name, labels, .. } = facets[at].mode;
            canvas.label(
                [PLACES[0], top + 6.0],
                &format!("{name}: {}", &labels[panel]),
                PLACES[1] - PLACES[0],
                HEADING,
            );
            top += 18.0;
        }
        bottom = top + if panelled.is_some() { 110.0 } else { 250.0 };
        let scale = Scale::exact([0.0, 1.0], [bottom, top]);
        canvas.y_axis(scale, PLACES, "Share of each topic");
        for run in unbroken(shares) {
            let (places, shares) = widened(run);
            bands(&mut canvas, &shares, &places, scale);
        }

        let is_shown = |cell: &&Cell| {
            subject.is_none_or(|spot| spot.label == Some(cell.index(0))) && panel_of(cell) == panel
        };
        let times = tensor
            .cells()
            .iter()
            .filter(is_shown)
            .map(|cell| time.of_cell(cell));
        sample_strip(
            &mut canvas,
            times.map(|label| (axis.at(label), &time.mode.labels[label])),
            bottom + 8.0,
        );
        canvas.y = bottom + 30.0;
    }
    axis.draw(&mut canvas, bottom + 20.0, &time.mode.name);
    legend(&mut canvas, fit, names);
    canvas.finish()
}

/// A place along the axis, and the mixture there.
type Share = (f64, Array1<f64>);

/// For a `subject` at every fitted time, and at one label of the axis that has a `panel` for each.
fn expected(
    fit: &Fit,
    subject: &Spot,
    panel: Option<(usize, usize)>,
    axis: &TimeAxis,
) -> Vec<Share> {
    let ranks = fit.by_axis();
    let timed = ranks.timed(fit.modes());
    let factors: Vec<_> = (0..ranks.topics())
        .map(|at| memberships::of_axis(fit, at).values)
        .collect();
    let means: Vec<_> = factors
        .iter()
        .map(|factor| factor.sum_axis(Axis(0)) / factor.nrows() as f64)
        .collect();
    let share = |(label, x): (usize, f64)| {
        let of_axis = |at: usize| match panel {
            _ if at == timed => factors[at].row(label),
            Some((panelled, own)) if at == panelled => factors[at].row(own),
            _ => means[at].view(),
        };
        let second = kronecker::product(ranks.span(1).map(of_axis));
        (
            x,
            fit.expected_mixture([subject.membership.view(), second.view()]),
        )
    };
    points(axis).into_iter().map(share).collect()
}

/// Cuts a course where nobody was sampled for long, both for the study and beside the gaps around.
fn unbroken(shares: &[Share]) -> Vec<&[Share]> {
    let gaps: Vec<f64> = shares
        .windows(2)
        .map(|pair| pair[1].0 - pair[0].0)
        .collect();
    let is_break = |&at: &usize| {
        let around = [at.wrapping_sub(1), at + 1].map(|other| gaps.get(other).copied());
        let around = around.into_iter().flatten().reduce(f64::max);
        gaps[at] > LONG_GAP * (PLACES[1] - PLACES[0])
            && around.is_some_and(|gap| gaps[at] > UNUSUAL_GAP * gap)
    };
    let ends = (0..gaps.len())
        .filter(is_break)
        .map(|at| at + 1)
        .chain([shares.len()]);
    let mut rest = shares;
    let mut run = |end: usize| rest.split_off(..end + rest.len() - shares.len());
    ends.filter_map(&mut run)
        .filter(|run| !run.is_empty())
        .collect()
}

/// The places of a `run` and a row of shares for each. A lone time becomes a narrow bar.
fn widened(run: &[Share]) -> (Vec<f64>, Array2<f64>) {
    let places = match run {
        [(x, _)] => vec![x - 3.0, x + 3.0],
        _ => run.iter().map(|(x, _)| *x).collect(),
    };
    let shape = (places.len(), run[0].1.len());
    let shares = Array2::from_shape_fn(shape, |(at, k)| run[at % run.len()].1[k]);
    (places, shares)
}

/// `shares` has a row for each of the `places`. Each band has its number where it is thickest.
fn bands(canvas: &mut Canvas, shares: &Array2<f64>, places: &[f64], scale: Scale) {
    let edge = |heights: ArrayView1<f64>| -> Vec<[f64; 2]> {
        places
            .iter()
            .zip(heights)
            .map(|(&x, &height)| [x, scale.at(height)])
            .collect()
    };
    let mut below = Array1::zeros(places.len());
    let mut numbers = Vec::new();
    for (k, share) in shares.columns().into_iter().enumerate() {
        let above = &below + &share;
        let [lower, upper] = [edge(below.view()), edge(above.view())];
        let [least, most] =
            [f64::min, f64::max].map(|pick| share.iter().copied().reduce(pick).unwrap_or(0.0));
        let tip = format!(
            "Topic {}: from {} to {}",
            k + 1,
            percent(least),
            percent(most)
        );
        canvas.polygon(
            upper.iter().chain(lower.iter().rev()).copied(),
            &topic_colour(k),
            &tip,
        );

        let inner = (0..places.len())
            .filter(|&at| (PLACES[0] + 12.0..PLACES[1] - 12.0).contains(&places[at]));
        let thickest = inner.max_by(|&a, &b| share[a].total_cmp(&share[b]));
        let roomy = thickest.filter(|&at| lower[at][1] - upper[at][1] >= 14.0);
        numbers.extend(roomy.map(|at| (k, [places[at], (lower[at][1] + upper[at][1]) / 2.0])));
        below = above;
    }
    for (k, place) in numbers {
        canvas.text(
            place,
            &(k + 1).to_string(),
            PLAIN.centred().coloured(ink_on(&topic_colour(k))),
        );
    }
}

/// Shows where the curves rest on data. Each sample has its place and its label.
fn sample_strip<'a>(canvas: &mut Canvas, samples: impl Iterator<Item = (f64, &'a str)>, top: f64) {
    let width = (PLACES[1] - PLACES[0]) / STRIP_PIECES as f64;
    let mut pieces = [(0, ""); STRIP_PIECES];
    for (x, label) in samples {
        let piece = &mut pieces[(((x - PLACES[0]) / width) as usize).min(STRIP_PIECES - 1)];
        *piece = (piece.0 + 1, label);
    }
    let most = pieces.iter().map(|&(count, _)| count).fold(1, usize::max);
    canvas.text([PLACES[0] - 5.0, top + 5.0], "samples", NOTE.ending());
    for (at, (count, label)) in pieces
        .into_iter()
        .enumerate()
        .filter(|(_, piece)| piece.0 > 0)
    {
        let fill = shade(0.25 + 0.75 * count as f64 / most as f64);
        let tip = format!("{} near {label}", counted(count, "sample"));
        canvas.rectangle(
            [PLACES[0] + at as f64 * width, top, width, 10.0],
            &fill,
            &tip,
        );
    }
}

/// The memberships of time, with a panel for each group. Colours are kept for topics.
pub fn memberships(
    so_far: Option<Canvas>,
    fit: &Fit,
    names: &Names,
    own: &Memberships,
    axis: &TimeAxis,
) -> Canvas {
    let name = &own.mode.name;
    let a2 = &own.values;
    let caption = format!(
        "The membership of each time in each group. They sum to 1. {}",
        how_drawn(fit)
    );
    let mut canvas = Canvas::next(so_far, &format!("Groups of {name}"), &caption);
    let points = points(axis);
    let height = (300.0 / a2.ncols() as f64).clamp(36.0, 80.0);
    let mut bottom = canvas.y;
    for (k, share) in own.shares.iter().enumerate() {
        let heading = format!(
            "{} ({})",
            names.called(1, &own.components[k]),
            percent(*share)
        );
        canvas.label([LEFT, bottom + 12.0], &heading, PLACES[1] - LEFT, HEADING);
        let top = bottom + 28.0;
        bottom = top + height;
        let scale = Scale::exact([0.0, 1.0], [bottom, top]);
        for (y, value) in [(bottom, "0"), (top, "1")] {
            canvas.line(PLACES.map(|x| [x, y]), GRID, 1.0, "");
            canvas.text([PLACES[0] - 6.0, y], value, NOTE.ending());
        }
        let curve = points
            .iter()
            .map(|&(label, x)| [x, scale.at(a2[[label, k]])]);
        canvas.polygon(
            curve
                .clone()
                .chain([[PLACES[1], bottom], [PLACES[0], bottom]]),
            &shade(0.25),
            "",
        );
        canvas.line(curve, INK, 1.5, "");
        for &(label, x) in points.iter().filter(|_| points.len() <= 60) {
            let value = a2[[label, k]];
            let tip = format!("{}, group {}: {value:.3}", &own.mode.labels[label], k + 1);
            canvas.dot([x, scale.at(value)], 2.0, INK, true, &tip);
        }
        bottom += 4.0;
    }
    axis.draw(&mut canvas, bottom, name);
    canvas
}
