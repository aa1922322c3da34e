//! Topics and groups as curves over real time.

use engine::inference::times::is_smoothed;
use engine::internals::TensorInternals;
use engine::phrase::counted;
use engine::{Fit, Tensor};
use ndarray::{Array1, Array2, ArrayView1, Axis, s};

use super::canvas::{Canvas, HEADING, LEFT, NOTE, PLAIN, Scale};
use super::colours::{GRID, INK, ink_on, shade, topic_colour};
use super::mixtures::legend;
use super::text::percent;
use super::time_axis::{PLACES, TimeAxis};

/// Into how many pieces the strip of samples is cut.
const STRIP_PIECES: usize = 220;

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
    if is_smoothed(fit.params()) {
        "Time was smoothed, and straight lines join the times that have samples."
    } else {
        "Each time was fitted by itself, and straight lines join them."
    }
}

/// The mixture of one label of mode 1, or the mean of all, as stacked bands.
pub fn mixtures(fit: &Fit, tensor: &Tensor, subject: Option<usize>, axis: &TimeAxis) -> String {
    let [first, second, _] = fit.modes();
    let [a1, a2, _] = fit.model().factors();
    let (membership, whose, what) = match subject {
        Some(i) => (
            a1.row(i).to_owned(),
            format!(" for {}", &first.labels[i]),
            "The fitted mixture".to_owned(),
        ),
        None => (
            a1.sum_axis(Axis(0)) / a1.nrows() as f64,
            String::new(),
            format!(
                "The fitted mixture, averaged over every {} whether or not it was observed then",
                first.name
            ),
        ),
    };
    let caption = format!(
        "{what}. {} The strip below is darker where there are more samples.",
        how_drawn(fit)
    );
    let mut canvas = Canvas::new(&format!("Topics along {}{whose}", second.name), &caption);
    let bottom = canvas.y + 250.0;
    let scale = Scale::exact([0.0, 1.0], [bottom, canvas.y]);
    canvas.y_axis(scale, PLACES, "Share of each topic");

    let [_, k2, k3] = fit.model().ranks();
    let core = Array2::from_shape_fn((k2, k3), |(b, c)| {
        membership.dot(&fit.model().core().slice(s![.., b, c]))
    });
    let (labels, places): (Vec<usize>, Vec<f64>) = points(axis).into_iter().unzip();
    bands(
        &mut canvas,
        &a2.select(Axis(0), &labels).dot(&core),
        &places,
        scale,
    );

    let cells = tensor
        .cells()
        .iter()
        .filter(|cell| subject.is_none_or(|i| cell.index(0) == i));
    sample_strip(
        &mut canvas,
        cells.map(|cell| (axis.at(cell.index(1)), &second.labels[cell.index(1)])),
        bottom + 8.0,
    );
    axis.draw(&mut canvas, bottom + 20.0, &second.name);
    legend(&mut canvas, fit);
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

/// A2, with a panel for each group. Colours are kept for topics.
pub fn memberships(fit: &Fit, axis: &TimeAxis) -> String {
    let name = &fit.modes()[1].name;
    let a2 = &fit.model().factors()[1];
    let caption = format!(
        "The membership of each time in each group. They sum to 1. {}",
        how_drawn(fit)
    );
    let mut canvas = Canvas::new(&format!("Groups of {name}"), &caption);
    let points = points(axis);
    let height = (300.0 / a2.ncols() as f64).clamp(36.0, 80.0);
    let mut bottom = canvas.y;
    for (k, share) in fit.shares()[1].iter().enumerate() {
        canvas.text(
            [LEFT, bottom + 12.0],
            &format!("Group {} ({})", k + 1, percent(*share)),
            HEADING,
        );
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
            let tip = format!(
                "{}, group {}: {value:.3}",
                &fit.modes()[1].labels[label],
                k + 1
            );
            canvas.dot([x, scale.at(value)], 2.0, INK, true, &tip);
        }
        bottom += 4.0;
    }
    axis.draw(&mut canvas, bottom, name);
    canvas.finish()
}
