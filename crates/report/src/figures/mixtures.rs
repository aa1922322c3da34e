//! Topic mixtures as stacked bars: those of the core, and those along mode 2.

use std::sync::Arc;

use engine::data::Tensor;
use engine::data::axes::{Facet, kronecker};
use engine::fitted::component_name;
use engine::fitted::locate::Spot;
use engine::fitted::memberships::part_group;
use engine::{Fit, FitError};
use ndarray::{Array1, Array2, ArrayView1, Axis, s};

use super::axes::SLANTED_ROOM;
use super::canvas::{Canvas, Figure, HEADING, LEFT, NOTE, PLAIN, RIGHT, any_wraps, room_for};
use super::colours::{INK, ink_on, shade, topic_colour};
use super::scale::Scale;
use super::text::percent;
use crate::Names;
use crate::short;

const MOST_COLUMNS: usize = 160;

/// What a figure of the topics along mode 2 shows.
pub enum Shown<'a> {
    /// The mean of these mixtures, with a row for each cell, and which kind they are.
    Mean(Arc<Array2<f64>>, &'static str),
    /// What the population's model expects of one place in mode 1.
    Expected(&'a Spot),
}

/// For each topic, as many of the tokens that best tell it from the others as fit in some `room`.
pub fn signatures(fit: &Fit, room: f64) -> Vec<String> {
    let signature = |tokens: &Vec<String>| {
        let mut names: Vec<String> = tokens.iter().map(|token| short(token)).collect();
        while names.len() > 1 && PLAIN.width(&names.join(", ")) > room {
            names.pop();
        }
        names.join(", ")
    };
    fit.signatures().iter().map(signature).collect()
}

/// Each topic's number with its name, or else with its tokens.
pub fn legend(canvas: &mut Canvas, fit: &Fit, names: &Names) {
    let entry = |(k, tokens): (usize, String)| {
        let component = component_name(2, k);
        let name = names.of(2, &component).unwrap_or(tokens);
        (
            topic_colour(k),
            format!("{}{}: {name}", k + 1, names.mark(&component)),
        )
    };
    let entries = signatures(fit, 310.0).into_iter().enumerate().map(entry);
    canvas.legend(&entries.collect::<Vec<_>>());
}

/// Fills a box from its left, or from its bottom, with each topic's number where there is room.
fn stack(
    canvas: &mut Canvas,
    [x, y, width, height]: [f64; 4],
    is_upright: bool,
    mixture: ArrayView1<f64>,
    place: &str,
) {
    let mut done = 0.0;
    for (k, &share) in mixture.iter().enumerate() {
        let part = match is_upright {
            true => [x, y + (1.0 - done - share) * height, width, share * height],
            false => [x + done * width, y, share * width, height],
        };
        done += share;
        if share >= 5e-4 {
            canvas.rectangle(
                part,
                &topic_colour(k),
                &format!("{place}: {} topic {}", percent(share), k + 1),
            );
        }
        if part[2] >= 17.0 && part[3] >= 13.0 {
            let style = PLAIN.centred().coloured(ink_on(&topic_colour(k)));
            canvas.text(
                [part[0] + part[2] / 2.0, part[1] + part[3] / 2.0],
                &(k + 1).to_string(),
                style,
            );
        }
    }
}

/// Such as `subject group 2`, or with ranks by part, `subject group 2, site group 1`.
fn group_name(fit: &Fit, names: &Names, axis: usize, group: usize) -> String {
    let ranks = fit.by_axis();
    let facets = Facet::all(&ranks, fit.modes());
    let parts = facets[ranks.span(axis)]
        .iter()
        .enumerate()
        .map(|(part, facet)| {
            let k = kronecker::digit(ranks.of_mode(axis), part, group);
            let component = match facet.part {
                Some(_) => part_group(&facet.mode.name, k),
                None => component_name(axis, k),
            };
            let name = names.of(axis, &component).map(|name| format!(" ({name})"));
            let mode = short(&facet.mode.name);
            format!("{mode} group {}{}", k + 1, name.unwrap_or_default())
        });
    parts.collect::<Vec<_>>().join(", ")
}

pub fn core(result: &Fit, names: &Names) -> Result<Figure, FitError> {
    let [first, second, _] = result.modes();
    let [k1, k2, _] = result.ranks();
    let caption = format!(
        "One panel for each group of {}, with a bar for each group of {}. A bar is the mixture of \
         topics that the population's model expects.",
        second.name, first.name
    );
    let mut canvas = Canvas::new("The core: topics of each pair of groups", &caption);
    let is_split = result.by_axis().is_split(0);
    let bar_name = |a: usize| {
        if is_split {
            group_name(result, names, 0, a)
        } else {
            names.called(0, &component_name(0, a))
        }
    };
    let room = room_for((0..k1).map(bar_name), 360.0).max(56.0);
    let columns = k2.min(if room > 170.0 { 1 } else { 2 });
    let groups = result.groups(2, 1)?;
    let width = (RIGHT - LEFT + 16.0) / columns as f64;
    let height = 34.0 + 21.0 * k1 as f64;
    for (b, group) in groups.iter().enumerate() {
        let left = LEFT + (b % columns) as f64 * width;
        let top = canvas.y + 8.0 + (b / columns) as f64 * height;
        let typical = group
            .anchor
            .as_ref()
            .map(|label| format!(", such as {label}"))
            .unwrap_or_default();
        canvas.label(
            [left, top],
            &(group_name(result, names, 1, b) + &typical),
            width - 16.0,
            HEADING,
        );
        for a in 0..k1 {
            let y = top + 12.0 + 21.0 * a as f64;
            let place = format!(
                "{} with {}",
                group_name(result, names, 0, a),
                group_name(result, names, 1, b)
            );
            canvas.label([left + room, y + 9.0], &bar_name(a), room, PLAIN.ending());
            stack(
                &mut canvas,
                [left + room + 6.0, y, width - room - 22.0, 18.0],
                false,
                result.core().slice(s![a, b, ..]),
                &place,
            );
        }
    }
    canvas.y += k2.div_ceil(columns) as f64 * height;
    legend(&mut canvas, result, names);
    Ok(canvas.finish())
}

pub fn along_mode2(result: &Fit, names: &Names, tensor: &Tensor, shown: &Shown) -> Figure {
    let [first, second, _] = result.modes();
    let model = result.model();
    let size = second.labels.len();
    let per_column = second.labels.len().div_ceil(MOST_COLUMNS);
    let mut sums = Array2::<f64>::zeros((size, model.ranks()[2]));
    let mut observed = Array1::<f64>::zeros(size);
    match shown {
        Shown::Expected(spot) => (0..size).for_each(|j| {
            sums.row_mut(j).assign(
                &result.expected_mixture([spot.membership.view(), model.factors()[1].row(j)]),
            );
            observed[j] = f64::from(spot.label.is_some_and(|i| tensor.is_observed([i, j])));
        }),
        Shown::Mean(own, _) => {
            for (cell, mixture) in tensor.cells().iter().zip(own.rows()) {
                sums.row_mut(cell.index(1)).scaled_add(1.0, &mixture);
            }
            for pair in tensor.cells().chunk_by(|a, b| a.at == b.at) {
                observed[pair[0].index(1)] += (first.labels.len() as f64).recip();
            }
        }
    }
    let (title, caption) = match shown {
        Shown::Expected(spot) => (
            format!("Topics expected along {} for {}", second.name, spot.name),
            "What the population's model expects of each sample, whether or not it was observed."
                .to_owned(),
        ),
        Shown::Mean(_, kind) => (
            format!("Topics along {}", second.name),
            format!(
                "The mean of the samples' {kind} mixtures. The strip below is darker where more are missing."
            ),
        ),
    };
    let merged = if per_column > 1 {
        format!(" Each bar is the mean of {per_column} labels.")
    } else {
        String::new()
    };
    let mut canvas = Canvas::new(&title, &(caption + &merged));

    let left = LEFT + 56.0;
    let top = canvas.y;
    let bottom = canvas.y + 250.0;
    let count = size.div_ceil(per_column);
    let width = (RIGHT - left) / count as f64;
    let room = room_for(second.labels.iter(), SLANTED_ROOM);
    let slanted = if any_wraps(second.labels.iter(), room) {
        24.0
    } else {
        17.0
    };
    let gap = (0.08 * width).min(3.0);
    let is_level = room + 8.0 <= width * (count as f64 / 20.0).ceil();
    let stride = (if is_level { room + 8.0 } else { slanted } / width).ceil() as usize;
    canvas.y_axis(
        Scale::exact([0.0, 1.0], [bottom, top]),
        [left, RIGHT],
        "Share of each topic",
    );
    canvas.text([left - 5.0, bottom + 14.0], "missing", NOTE.ending());
    for column in 0..count {
        let x = left + column as f64 * width;
        let labels = column * per_column..size.min((column + 1) * per_column);
        let label = &second.labels[labels.start];
        let mixture = sums.slice(s![labels.clone(), ..]).sum_axis(Axis(0));
        let missing = (1.0 - observed.slice(s![labels]).mean().unwrap_or(0.0)).max(0.0);
        if mixture.sum() > 0.0 {
            stack(
                &mut canvas,
                [x + gap / 2.0, top, width - gap, bottom - top],
                true,
                (&mixture / mixture.sum()).view(),
                label,
            );
        }
        canvas.rectangle(
            [x + gap / 2.0, bottom + 8.0, width - gap, 10.0],
            &shade(missing),
            &format!("{label}: {:.0}% missing", 100.0 * missing),
        );
        if missing > 0.999 && width >= 10.0 {
            canvas.text(
                [x + width / 2.0, bottom + 12.5],
                "×",
                PLAIN.centred().coloured(ink_on(INK)),
            );
        }
        if column % stride == 0 {
            let (degrees, style) = if is_level {
                (0.0, PLAIN.centred())
            } else {
                (-45.0, PLAIN.ending())
            };
            canvas.turned(
                [x + width / 2.0, bottom + 29.0],
                degrees,
                label,
                room,
                style,
            );
        }
    }
    canvas.y = bottom + 48.0 + if is_level { 0.0 } else { 0.68 * room };
    canvas.label(
        [(left + RIGHT) / 2.0, canvas.y],
        &second.name,
        400.0,
        NOTE.centred(),
    );
    canvas.y += 14.0;
    legend(&mut canvas, result, names);
    canvas.finish()
}
