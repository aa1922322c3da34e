//! Topics and groups as curves over real time.

use engine::data::Cell;
use engine::data::axes::{Facet, kronecker};
use engine::fitted::locate::Spot;
use engine::fitted::memberships;
use engine::fitted::memberships::Memberships;
use engine::phrase::counted;
use engine::{Fit, Mode, Tensor};
use ndarray::{Array1, Array2, ArrayView1, Axis};

use super::canvas::{Canvas, Figure, HEADING, LEFT, NOTE, PLAIN};
use super::colours::{GRID, INK, ink_on, shade, topic_colour};
use super::mixtures::legend;
use super::scale::Scale;
use super::text::percent;
use super::time_axis::{PLACES, TimeAxis};
use crate::Names;

/// Into how many pieces the strip of samples is cut.
const STRIP_PIECES: usize = 220;
const MOST_PANELS: usize = 12;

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

/// The mixture of one place in mode 1, or the mean of all, as stacked bands. With ranks by part,
/// there is a panel for each label of a small part, such as each site.
pub fn mixtures(
    fit: &Fit,
    names: &Names,
    tensor: &Tensor,
    subject: Option<&Spot>,
    axis: &TimeAxis,
) -> Figure {
    let ranks = fit.by_axis();
    let facets = Facet::all(&ranks, fit.modes());
    let time = facets[ranks.timed(fit.modes())];
    let is_open = |at: &usize| !facets[*at].is_time && (subject.is_none() || facets[*at].axis == 1);
    let size = |at: &usize| facets[*at].mode.labels.len();
    let open = || (0..facets.len()).filter(is_open);
    let panelled = open()
        .filter(|at| facets[*at].part.is_some() && size(at) <= MOST_PANELS)
        .min_by_key(size);

    let averaged: Vec<&str> = open()
        .filter(|&at| Some(at) != panelled)
        .map(|at| &facets[at].mode.name[..])
        .collect();
    let what = match averaged.join(" and ") {
        modes if modes.is_empty() => String::new(),
        modes => format!(", averaged over every {modes} whether or not it was observed then"),
    };
    let caption = format!(
        "The fitted mixture{what}. {} The strip below is darker where there are more samples.",
        how_drawn(fit)
    );
    let whose = subject
        .map(|spot| format!(" for {}", spot.name))
        .unwrap_or_default();
    let mut canvas = Canvas::new(&format!("Topics along {}{whose}", time.mode.name), &caption);

    let factors: Vec<_> = (0..facets.len())
        .map(|at| memberships::of_axis(fit, at).values)
        .collect();
    let means: Vec<_> = factors
        .iter()
        .map(|factor| factor.sum_axis(Axis(0)) / factor.nrows() as f64)
        .collect();
    let (labels, places): (Vec<usize>, Vec<f64>) = points(axis).into_iter().unzip();
    let mut bottom = canvas.y;
    for panel in 0..panelled.as_ref().map_or(1, size) {
        let mut shares = Array2::zeros((labels.len(), fit.ranks()[2]));
        for (mut row, &label) in shares.rows_mut().into_iter().zip(&labels) {
            let of_axis = |at: usize| match at {
                _ if facets[at].is_time => factors[at].row(label),
                _ if Some(at) == panelled => factors[at].row(panel),
                _ => means[at].view(),
            };
            let [first, second] =
                [0, 1].map(|axis| kronecker::product(ranks.span(axis).map(of_axis)));
            row.assign(&fit.expected_mixture([
                subject.map_or(first.view(), |spot| spot.membership.view()),
                second.view(),
            ]));
        }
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
        bands(&mut canvas, &shares, &places, scale);

        let is_shown = |cell: &&Cell| {
            subject.is_none_or(|spot| spot.label == Some(cell.index(0)))
                && panelled.is_none_or(|at| facets[at].of_cell(cell) == panel)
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
