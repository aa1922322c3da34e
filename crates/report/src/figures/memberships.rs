//! A1 or A2, or each of its parts, as a heat map.

use engine::Fit;
use engine::fitted::memberships;
use engine::fitted::memberships::Memberships;
use engine::fitted::ranking::heaviest;
use ndarray::Axis;

use super::canvas::{Canvas, Figure, LEFT, NOTE, PLAIN, RIGHT, any_wraps, room_for};
use super::colours::{INK, ink_on, shade};
use super::text::percent;
use super::time_axis::TimeAxis;
use super::timeline;
use crate::Names;

const ROW: f64 = 14.0;
/// The tallest block of labelled rows, and the narrowest column.
const MOST_ROWS: usize = 70;
const LEAST_COLUMN: f64 = 13.0;
/// Without labels, rows are averaged into this many strips at most.
const MOST_STRIPS: usize = 240;

/// With a figure for each axis of mode `axis + 1`. Time is drawn as curves where it can be.
pub fn of_mode(fit: &Fit, names: &Names, axis: usize) -> Figure {
    let ranks = fit.by_axis();
    let timed = ranks.timed(fit.modes());
    let drawn = ranks.span(axis).fold(None, |so_far, at| {
        let own = memberships::of_axis(fit, at);
        let title = format!("Groups of {}", own.mode.name);
        Some(match (at == timed).then(|| TimeAxis::of(fit)).flatten() {
            _ if own.components.len() == 1 => Canvas::next(so_far, &title, "There is only one."),
            Some(time_axis) => timeline::memberships(so_far, fit, names, &own, &time_axis),
            None => {
                let mut canvas = heat_map(so_far, &own, at != timed);
                list_names(&mut canvas, names, axis, &own.components);
                canvas
            }
        })
    });
    drawn.unwrap_or_else(|| Canvas::new("", "")).finish()
}

/// A column is too narrow for a name, so those go below.
fn list_names(canvas: &mut Canvas, names: &Names, axis: usize, components: &[String]) {
    for component in components
        .iter()
        .filter(|one| names.of(axis, one).is_some())
    {
        canvas.y += 16.0;
        canvas.label(
            [LEFT, canvas.y],
            &names.called(axis, component),
            RIGHT - LEFT,
            PLAIN,
        );
    }
}

fn heat_map(so_far: Option<Canvas>, own: &Memberships, is_sorted: bool) -> Canvas {
    let Memberships {
        mode,
        values: factor,
        shares,
        ..
    } = own;
    let leading = |label: usize| heaviest(factor.row(label), 1).first().copied().unwrap_or(0);
    let mut rows: Vec<(usize, usize)> = (0..factor.nrows())
        .map(|label| (label, leading(label)))
        .collect();
    if is_sorted {
        rows.sort_by(|a, b| {
            a.1.cmp(&b.1)
                .then(factor[[b.0, b.1]].total_cmp(&factor[[a.0, a.1]]))
        });
    }
    let blocks = rows.len().div_ceil(MOST_ROWS);
    let block_width = (RIGHT - LEFT) / blocks as f64;
    let room = room_for(mode.labels.iter(), 0.4 * block_width);
    let has_labels =
        blocks <= 4 && (block_width - room - 20.0) / factor.ncols() as f64 >= LEAST_COLUMN;

    let order = if is_sorted {
        "sorted by their leading group"
    } else {
        "in their own order"
    };
    let per_strip = rows.len().div_ceil(MOST_STRIPS);
    let strips = if has_labels || per_strip == 1 {
        String::new()
    } else {
        format!(" Each strip is the mean of {per_strip}.")
    };
    let caption = format!(
        "The memberships of {} labels, {order}. Each row sums to 1.{strips}",
        rows.len()
    );
    let mut canvas = Canvas::next(so_far, &format!("Groups of {}", mode.name), &caption);
    let top = canvas.y + 32.0;
    if has_labels {
        let column = ((block_width - room - 20.0) / factor.ncols() as f64).min(110.0);
        let height = if rows.len() <= 30 || any_wraps(mode.labels.iter(), room) {
            19.0
        } else {
            ROW
        };
        for (block, rows) in rows.chunks(rows.len().div_ceil(blocks)).enumerate() {
            let left = LEFT + block as f64 * block_width + room + 6.0;
            headings(&mut canvas, shares, [left, top], column);
            for (at, &(label, _)) in rows.iter().enumerate() {
                let y = top + at as f64 * height;
                canvas.label(
                    [left - 6.0, y + height / 2.0],
                    &mode.labels[label],
                    room,
                    PLAIN.ending(),
                );
                for (k, &value) in factor.row(label).iter().enumerate() {
                    let x = left + k as f64 * column;
                    let fill = shade(value);
                    canvas.rectangle(
                        [x, y, column - 1.0, height - 1.0],
                        &fill,
                        &format!("{}, group {}: {value:.3}", &mode.labels[label], k + 1),
                    );
                    if column >= 36.0 && value >= 0.005 {
                        canvas.text(
                            [x + column / 2.0, y + height / 2.0 - 0.5],
                            &format!("{value:.2}"),
                            PLAIN.centred().coloured(ink_on(&fill)),
                        );
                    }
                }
                canvas.y = canvas.y.max(y + height);
            }
        }
    } else {
        strip_map(&mut canvas, own, is_sorted, &rows, top);
    }
    key(&mut canvas);
    canvas
}

fn headings(canvas: &mut Canvas, shares: &[f64], [left, top]: [f64; 2], column: f64) {
    for (k, &share) in shares
        .iter()
        .enumerate()
        .step_by((LEAST_COLUMN / column).ceil() as usize * if shares.len() > 99 { 2 } else { 1 })
    {
        let x = left + (k as f64 + 0.5) * column;
        let name = if column >= 56.0 {
            format!("Group {}", k + 1)
        } else {
            (k + 1).to_string()
        };
        canvas.text(
            [x, top - if column >= 32.0 { 23.0 } else { 9.0 }],
            &name,
            PLAIN.centred(),
        );
        if column >= 32.0 {
            canvas.text([x, top - 9.0], &percent(share), NOTE.centred());
        }
    }
}

/// `rows` are labels with their leading groups.
fn strip_map(
    canvas: &mut Canvas,
    own: &Memberships,
    is_sorted: bool,
    rows: &[(usize, usize)],
    top: f64,
) {
    let Memberships {
        mode,
        values: factor,
        shares,
        ..
    } = own;
    let labels = &mode.labels;
    let left = LEFT + 150.0;
    let per_strip = rows.len().div_ceil(MOST_STRIPS);
    let column = ((RIGHT - left) / factor.ncols() as f64).min(110.0);
    let height = (480 / rows.len().div_ceil(per_strip)).min(14) as f64;
    headings(canvas, shares, [left, top], column);
    for (strip, members) in rows.chunks(per_strip).enumerate() {
        let y = top + strip as f64 * height;
        let members = members.iter().map(|row| row.0).collect::<Vec<usize>>();
        let others = if members.len() > 1 {
            format!(" and {} more", members.len() - 1)
        } else {
            String::new()
        };
        for (k, value) in (factor.select(Axis(0), &members).sum_axis(Axis(0))
            / members.len() as f64)
            .into_iter()
            .enumerate()
        {
            let tip = format!(
                "{}{others}, group {}: {value:.3}",
                &labels[members[0]],
                k + 1
            );
            // Each strip reaches under the next, or scaling would leave seams.
            canvas.rectangle(
                [
                    left + k as f64 * column,
                    y,
                    column - (0.1 * column).min(1.0),
                    height + 0.6,
                ],
                &shade(value),
                &tip,
            );
        }
        if !is_sorted && strip % (20.0 / height).ceil() as usize == 0 {
            canvas.label(
                [left - 6.0, y + height / 2.0],
                &labels[members[0]],
                144.0,
                PLAIN.ending(),
            );
        }
        canvas.y = y + height;
    }
    let mut y = top;
    for led in rows.chunk_by(|a, b| a.1 == b.1).filter(|_| is_sorted) {
        let span = led.len() as f64 / per_strip as f64 * height;
        canvas.line(
            [
                [left - 5.0, y + 1.0],
                [left - 5.0, y + (span - 1.0).max(1.0)],
            ],
            INK,
            1.5,
            "",
        );
        if span >= 11.0 {
            canvas.label(
                [left - 11.0, y + span / 2.0],
                &format!("{} mostly in group {}", led.len(), led[0].1 + 1),
                150.0,
                PLAIN.ending(),
            );
        }
        y += span;
    }
}

fn key(canvas: &mut Canvas) {
    let y = canvas.y + 20.0;
    canvas.text([LEFT, y], "Membership", NOTE);
    canvas.text([LEFT + 88.0, y], "0", NOTE.ending());
    (0..20).for_each(|step| {
        canvas.rectangle(
            [LEFT + 93.0 + 6.0 * f64::from(step), y - 5.0, 6.5, 10.0],
            &shade(f64::from(step) / 19.0),
            "",
        )
    });
    canvas.text([LEFT + 219.0, y], "1", NOTE);
    canvas.y = y + 6.0;
}
