//! The topics as circles on a plane.

use engine::Fit;
use engine::analysis::explore::topics;

use super::canvas::{Canvas, Figure, HEADING, LEFT, NOTE, PLAIN, RIGHT};
use super::colours::{GRID, ink_on, topic_colour};
use super::mixtures::signatures;
use super::text::percent;
use crate::Names;
use crate::view::Made;

const SIDE: f64 = 400.0;
/// That of a topic with all the data.
const LARGEST_RADIUS: f64 = 60.0;
const MOST_LISTED: usize = 40;

pub fn circles(fit: &Fit, names: &Names) -> Made<Figure> {
    let map = topics::map(fit)?;
    let caption = format!(
        "Topics that lie close together use the same tokens, and a circle's area is the topic's \
         share. These are principal coordinates of Hellinger distances, and they show {} of the \
         differences.",
        percent(map.shown[0] + map.shown[1])
    );
    let mut canvas = Canvas::new("A map of the topics", &caption);
    let shares = &fit.shares()[2];
    let radius = |k: usize| (LARGEST_RADIUS * shares[k].sqrt()).max(7.0);
    let ranges = [0, 1].map(|axis| {
        let places = map.places.column(axis);
        [f64::min, f64::max].map(|pick| places.iter().copied().fold(0.0, pick))
    });
    // One scale for both directions, or distances would not be comparable.
    let margin = radius(0) + 8.0;
    let widest = ranges
        .iter()
        .map(|[low, high]| high - low)
        .fold(1e-9, f64::max);
    let unit = (SIDE - 2.0 * margin) / widest;
    let top = canvas.y;
    let height = 2.0 * margin + unit * (ranges[1][1] - ranges[1][0]);
    let place = |x: f64, y: f64| {
        let middle = (ranges[0][0] + ranges[0][1]) / 2.0;
        [
            LEFT + SIDE / 2.0 + unit * (x - middle),
            top + margin + unit * (ranges[1][1] - y),
        ]
    };
    let [x, y] = place(0.0, 0.0);
    canvas.line([[LEFT, y], [LEFT + SIDE, y]], GRID, 1.0, "");
    canvas.line([[x, top], [x, top + height]], GRID, 1.0, "");
    let centre = |k: usize| place(map.places[[k, 0]], map.places[[k, 1]]);
    for (k, &share) in shares.iter().enumerate() {
        let tip = format!("{}, {} of the data", names.topic(k), percent(share));
        canvas.disc(centre(k), radius(k), &topic_colour(k), &tip);
    }
    for k in 0..shares.len() {
        let style = PLAIN.centred().coloured(ink_on(&topic_colour(k)));
        canvas.text(centre(k), &(k + 1).to_string(), style);
    }

    let left = LEFT + SIDE + 36.0;
    let mut y = top + 8.0;
    for (k, tokens) in signatures(fit, RIGHT - left)
        .iter()
        .enumerate()
        .take(MOST_LISTED)
    {
        canvas.rectangle([left - 16.0, y - 5.5, 11.0, 11.0], &topic_colour(k), "");
        canvas.label([left, y], &names.topic(k), RIGHT - left, HEADING);
        canvas.label([left, y + 14.0], tokens, RIGHT - left, NOTE);
        y += 33.0;
    }
    canvas.y = (top + height).max(y - 12.0);
    Ok(canvas.finish())
}
