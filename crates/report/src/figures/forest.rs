//! Rows of estimates with their intervals, which is how most analyses are best read.

use super::canvas::{Canvas, Figure, HEADING, LEFT, NOTE, PLAIN, RIGHT, room_for};
use super::colours::{INK, NEUTRAL, WHITE};
use super::scale::Scale;
use super::text::rounded;

const ROW: f64 = 18.0;

pub struct Row {
    /// Written above the row where it differs from the row before.
    pub section: String,
    pub label: String,
    /// A point or an interval that is NaN is not drawn.
    pub estimate: f64,
    pub interval: [f64; 2],
    pub colour: String,
    pub is_filled: bool,
    pub note: String,
}

impl Row {
    pub fn plain(
        label: String,
        estimate: f64,
        error: Option<f64>,
        is_filled: bool,
        note: String,
    ) -> Self {
        let interval = [-1.0, 1.0].map(|side| estimate + side * error.unwrap_or(0.0));
        Self {
            section: String::new(),
            label,
            estimate,
            interval,
            colour: NEUTRAL.into(),
            is_filled,
            note,
        }
    }
}

/// `mark` is the value to draw a line at.
pub fn forest(mut canvas: Canvas, rows: &[Row], mark: f64, axis_title: &str) -> Figure {
    let starts_section = |at: usize| {
        !rows[at].section.is_empty() && (at == 0 || rows[at - 1].section != rows[at].section)
    };
    let left = LEFT + room_for(rows.iter().map(|row| &row.label), 260.0) + 14.0;
    let right = RIGHT - room_for(rows.iter().map(|row| &row.note), 260.0) - 14.0;
    let places = rows
        .iter()
        .flat_map(|row| [row.estimate, row.interval[0], row.interval[1]]);
    let x = Scale::around(
        places.filter(|place| !place.is_nan()).chain([mark]),
        [left, right],
    );
    let top = canvas.y;
    let sections = (0..rows.len()).filter(|&at| starts_section(at)).count();
    let bottom = top + ROW * rows.len() as f64 + 24.0 * sections as f64;
    canvas.x_axis(x, [top, bottom], axis_title);
    let start = top + 24.0 * f64::from(!rows.is_empty() && starts_section(0));
    canvas.line([[x.at(mark), start], [x.at(mark), bottom]], INK, 1.0, "4 3");
    for (at, row) in rows.iter().enumerate() {
        if starts_section(at) {
            canvas.rectangle([LEFT, canvas.y, RIGHT - LEFT, 24.0], WHITE, "");
            canvas.label([LEFT, canvas.y + 13.0], &row.section, RIGHT - LEFT, HEADING);
            canvas.y += 24.0;
        }
        let y = canvas.y + ROW / 2.0;
        let [estimate, lower, upper] =
            [row.estimate, row.interval[0], row.interval[1]].map(|value| rounded(value, 3));
        canvas.label([left - 14.0, y], &row.label, 260.0, PLAIN.ending());
        let mut tip = format!("{}: {estimate}", row.label);
        if !row.interval.iter().any(|end| end.is_nan()) {
            canvas.line(row.interval.map(|end| [x.at(end), y]), &row.colour, 2.0, "");
            tip += &format!(" ({lower} to {upper})");
        }
        if !row.estimate.is_nan() {
            canvas.dot(
                [x.at(row.estimate), y],
                4.0,
                &row.colour,
                row.is_filled,
                &tip,
            );
        }
        canvas.label([right + 14.0, y], &row.note, 260.0, NOTE);
        canvas.y += ROW;
    }
    canvas.y = bottom + 34.0;
    canvas.finish()
}
