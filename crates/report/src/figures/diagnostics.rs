//! Plots of one number against another: the scree, the residuals, and the course of a fit.

use engine::data::{Cell, Tensor};
use engine::evaluate::scree::Spectrum;
use engine::fitted::ranking::heaviest;
use engine::phrase::named;
use engine::{Fit, FitError, Refinement, Stop};
use ndarray::Array1;

use super::canvas::{Canvas, Figure, HEADING, LEFT, NOTE, PLAIN, RIGHT, room_for};
use super::colours::{FAINT, INK, MUTED, NEUTRAL};
use super::scale::Scale;
use super::text::rounded;

const MOST_POINTS: usize = 1500;

pub fn scree(spectra: &[Spectrum; 3], chosen: Option<[usize; 3]>) -> Figure {
    let caption = "Filled points are above the noise floor, the dashed line. The dotted line is \
         sampling noise alone.";
    let caption = caption.to_owned()
        + if chosen.is_some() {
            " The ring marks the rank that was chosen."
        } else {
            ""
        };
    let mut canvas = Canvas::new("Scree: the leading singular values of each mode", &caption);
    let top = canvas.y + 22.0;
    let bottom = canvas.y + 232.0;
    let width = (RIGHT - LEFT - 14.0) / 3.0;
    for (
        axis,
        Spectrum {
            name,
            singular_values: values,
            noise_floor,
            sampling_floor,
            ..
        },
    ) in spectra.iter().enumerate()
    {
        let [left, right] = [58.0, 14.0 + width].map(|offset| LEFT + axis as f64 * width + offset);
        let floors = [(Some(*noise_floor), "5 3"), (*sampling_floor, "1 3")];
        let all = values
            .iter()
            .copied()
            .chain(floors.iter().filter_map(|(floor, _)| *floor));
        let y = Scale::logarithmic(all.map(|value| value.max(1e-6 * values[0])), [bottom, top]);
        let x = Scale::exact([0.01, values.len().max(3) as f64 + 0.9], [left, right]);
        canvas.label([left, top - 14.0], name, right - left, HEADING);
        canvas.y_axis(
            y,
            [left, right],
            if axis == 0 { "Singular value" } else { "" },
        );
        canvas.x_axis(x, [top, bottom], "Rank");
        for (floor, dashes) in floors
            .into_iter()
            .filter_map(|(floor, dashes)| Some((floor?, dashes)))
        {
            canvas.line(
                [[left, y.at(floor)], [right, y.at(floor)]],
                INK,
                1.2,
                dashes,
            );
        }
        let point = |at: usize| [x.at(at as f64 + 1.0), y.at(values[at])];
        canvas.line((0..values.len()).map(point), FAINT, 1.2, "");
        chosen
            .iter()
            .filter(|ranks| ranks[axis] <= values.len())
            .for_each(|ranks| canvas.dot(point(ranks[axis] - 1), 6.5, INK, false, ""));
        for (at, &value) in values.iter().enumerate() {
            canvas.dot(
                point(at),
                2.4,
                NEUTRAL,
                value > *noise_floor,
                &format!("{name}, rank {}: {}", at + 1, rounded(value, 4)),
            );
        }
    }
    canvas.y = bottom + 34.0;
    canvas.finish()
}

pub fn convergence(
    Refinement {
        trace,
        steps,
        stopped,
        start,
        ..
    }: &Refinement,
) -> Figure {
    let ending = if *stopped == Stop::Converged {
        "It converged after"
    } else {
        "It had not converged after"
    };
    let start = named(start).replace('_', " ");
    let first = steps.saturating_sub(trace.len()) + 1;
    let mut canvas = Canvas::new(
        "Convergence",
        &format!(
            "{ending} {steps} steps from a {start} start. An objective of 0 is a perfect fit."
        ),
    );
    let left = LEFT + 80.0;
    let top = canvas.y;
    let bottom = canvas.y + 200.0;
    let x = Scale::around(
        [first as f64, (first + trace.len().max(12)) as f64],
        [left, RIGHT],
    );
    let y = Scale::around(trace.iter().copied(), [bottom, top]);
    canvas.y_axis(y, [left, RIGHT], "Objective for one draw");
    canvas.x_axis(x, [top, bottom], "Step");
    let shown = (first..)
        .zip(trace)
        .step_by(trace.len().div_ceil(200).max(1));
    canvas.line(
        shown
            .clone()
            .map(|(step, &value)| [x.at(step as f64), y.at(value)]),
        NEUTRAL,
        1.5,
        "",
    );
    shown.for_each(|(step, &value)| {
        canvas.dot(
            [x.at(step as f64), y.at(value)],
            1.2,
            NEUTRAL,
            true,
            &format!("Step {step}: {}", rounded(value, 7)),
        )
    });
    canvas.y = bottom + 34.0;
    canvas.finish()
}

pub fn residuals(result: &Fit, tensor: &Tensor) -> Result<Figure, FitError> {
    // An even stride could fall on the same label of mode 2 every time.
    let golden = |at: usize| {
        ((at as f64 * 0.618_033_988_749_895).fract() * tensor.cells().len() as f64) as usize
    };
    let mut positions: Vec<usize> = if tensor.cells().len() > MOST_POINTS {
        (0..MOST_POINTS).map(golden).collect()
    } else {
        (0..tensor.cells().len()).collect()
    };
    positions.sort_unstable();
    positions.dedup();
    let cells: Vec<Cell> = positions.iter().map(|&at| tensor.cells()[at]).collect();
    let errors = result.errors_of_cells(tensor, cells.clone())?;
    let some = if cells.len() < tensor.cells().len() {
        format!(
            " {} of the {} samples are shown.",
            cells.len(),
            tensor.cells().len()
        )
    } else {
        String::new()
    };
    let hollow = if result.holdout_errors().is_none() {
        ""
    } else {
        " Hollow points were held out."
    };
    let caption = format!(
        "The L1 distance from observed to fitted frequencies, from 0 to 2. Short samples are \
         further by chance alone.{hollow}{some}"
    );
    let mut canvas = Canvas::new("Residuals", &caption);

    let left = LEFT + 50.0;
    let top = canvas.y;
    let bottom = canvas.y + 200.0;
    // Proportions and rarefied counts have one total, but for rounding.
    let are_equal = cells
        .iter()
        .all(|cell| (cell.length / cells[0].length - 1.0).abs() < 0.01);
    let (x, across) = match are_equal {
        true => (
            Scale::around([0.0, tensor.cells().len().max(12) as f64], [left, RIGHT]),
            "Sample, in the order of the labels",
        ),
        false => (
            Scale::logarithmic(cells.iter().map(|cell| cell.length), [left, RIGHT]),
            "Total of the sample",
        ),
    };
    let y = Scale::around(
        errors.iter().map(|cell| cell.l1).chain([0.0]),
        [bottom, top],
    );
    canvas.y_axis(y, [left, RIGHT], "Residual of the sample");
    canvas.x_axis(x, [top, bottom], across);
    for ((cell, errors), position) in cells.iter().zip(errors).zip(positions) {
        let [first, second] = [0, 1].map(|axis| &result.modes()[axis].labels[cell.index(axis)]);
        let is_fitted = !result.is_held_out(position);
        let (radius, colour) = if is_fitted { (1.2, MUTED) } else { (2.4, INK) };
        canvas.dot(
            [
                x.at(if are_equal {
                    position as f64 + 1.0
                } else {
                    cell.length
                }),
                y.at(errors.l1),
            ],
            radius,
            colour,
            is_fitted,
            &format!("{first}, {second}: {:.3}", errors.l1),
        );
    }

    for axis in 0..2 {
        let left = LEFT + axis as f64 * (RIGHT - LEFT) / 2.0;
        let mode = &result.modes()[axis];
        let means = result.errors_by_label()[0][axis]
            .iter()
            .map(|sums| sums.errors().map_or(0.0, |errors| errors.mean_l1_per_cell));
        let means: Array1<f64> = means.collect();
        let worst = heaviest(means.view(), 8);
        let room = room_for(worst.iter().map(|&label| &mode.labels[label]), 160.0);
        canvas.label(
            [left, bottom + 56.0],
            &format!("Worst mean residuals of {}", mode.name),
            350.0,
            HEADING,
        );
        for (row, label) in worst.into_iter().enumerate() {
            let y = bottom + 75.0 + 16.0 * row as f64;
            let length = means[label] / 2.0 * (310.0 - room);
            canvas.label([left + room, y], &mode.labels[label], room, PLAIN.ending());
            canvas.rectangle(
                [left + room + 6.0, y - 6.0, length, 12.0],
                NEUTRAL,
                &format!("{}: {:.3}", &mode.labels[label], means[label]),
            );
            canvas.text(
                [left + room + length + 11.0, y],
                &format!("{:.2}", means[label]),
                NOTE,
            );
            canvas.y = canvas.y.max(y + 8.0);
        }
    }
    canvas.y = canvas.y.max(bottom + 64.0);
    Ok(canvas.finish())
}
