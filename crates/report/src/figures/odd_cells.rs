//! The oddest cells, as a list with a bar for each.

use engine::Fit;
use engine::fitted::personal::{OddCell, Surprise};

use super::canvas::{Canvas, Figure, HEADING, LEFT, NOTE, PLAIN, RIGHT, room_for};
use super::colours::{GRID, NEUTRAL};
use super::text::{percent, rounded};
use crate::short;

const ROW: f64 = 38.0;
const LONGEST_BAR: f64 = 130.0;

pub fn list(fit: &Fit, all: &[OddCell], top: usize) -> Figure {
    let cells = &all[..top.min(all.len())];
    let caption = format!(
        "How far a sample is from what the model and its {}'s other samples predict, in robust \
         standard deviations above samples of like depth. Pairs that look swapped come first. \
         Some sample is always first, and real \
         events are odd too, so this is a list to check and not a test.",
        fit.modes()[0].name
    );
    let mut canvas = Canvas::new("The oddest samples", &caption);
    let time = short(&fit.modes()[1].name);
    let detail = |cell: &OddCell| {
        let name = cell.sample.iter().map(|name| format!("{name}, "));
        // Shares all have the same total.
        let total = (cell.total > 1.5).then(|| format!(", total {}", rounded(cell.total, 7)));
        format!(
            "{}{time} {}{}",
            String::from_iter(name),
            cell.mode2,
            total.unwrap_or_default()
        )
    };
    let labels = cells
        .iter()
        .flat_map(|cell| [format!("{}__", cell.mode1), detail(cell)]);
    let room = room_for(labels, 190.0);
    let left = LEFT + room + 14.0;
    let unit = LONGEST_BAR / cells.iter().map(|cell| cell.oddness).fold(3.0, f64::max);
    for cell in cells {
        let [upper, lower] = [12.0, 27.0].map(|offset| canvas.y + offset);
        canvas.line([[LEFT, canvas.y], [RIGHT, canvas.y]], GRID, 1.0, "");
        canvas.label([LEFT, upper], &cell.mode1, room, HEADING);
        canvas.label([LEFT, lower], &detail(cell), room, NOTE);
        let length = (cell.oddness * unit).max(1.0);
        let tip = format!(
            "Its divergence is {} nats a count",
            rounded(cell.divergence, 3)
        );
        canvas.rectangle([left, upper - 5.0, length, 10.0], NEUTRAL, &tip);
        canvas.text(
            [left + length + 5.0, upper],
            &format!("{:.1}", cell.oddness),
            PLAIN,
        );
        let start = left + LONGEST_BAR + 50.0;
        let style = if cell.is_mutual { HEADING } else { PLAIN };
        canvas.label([start, upper], &likeness(cell), RIGHT - start, style);
        canvas.label(
            [left, lower],
            &surprises(&cell.tokens, RIGHT - left),
            RIGHT - left,
            NOTE,
        );
        canvas.y += ROW;
    }
    canvas.finish()
}

fn likeness(cell: &OddCell) -> String {
    match cell.resembles.as_ref().zip(cell.oddness_there) {
        Some((other, _)) if cell.is_mutual => {
            format!("Swapped with {other}? Each is more like the other")
        }
        Some((other, there)) => format!("More like {other}, where its oddness would be {there:.1}"),
        None => String::new(),
    }
}

/// As many as there is room for.
fn surprises(tokens: &[Surprise], room: f64) -> String {
    let told = |Surprise {
                    token,
                    observed,
                    expected,
                }: &Surprise| {
        let token = short(token);
        format!("{token} {}, not {}", percent(*observed), percent(*expected))
    };
    let mut told: Vec<String> = tokens.iter().map(told).collect();
    while told.len() > 1 && room_for([told.join("; ")], f64::INFINITY) > room {
        told.pop();
    }
    told.join("; ")
}
