//! What goes around a plot: its grid, ticks, titles and legend.

use super::canvas::{Canvas, LEFT, NOTE, PLAIN, RIGHT, any_wraps, room_for};
use super::colours::GRID;
use super::scale::Scale;
use super::text::rounded;

/// The longest that a slanted label is.
pub const SLANTED_ROOM: f64 = 130.0;

impl Canvas {
    /// Upright grid lines from `top` to `bottom`, with their values and a title below.
    pub fn x_axis(&mut self, scale: Scale, [top, bottom]: [f64; 2], title: &str) {
        for tick in scale.ticks(((scale.places[1] - scale.places[0]) / 60.0).max(4.0)) {
            self.line(
                [[scale.at(tick), top], [scale.at(tick), bottom]],
                GRID,
                1.0,
                "",
            );
            self.text(
                [scale.at(tick), bottom + 11.0],
                &rounded(tick, 7),
                NOTE.centred(),
            );
        }
        self.text(
            [(scale.places[0] + scale.places[1]) / 2.0, bottom + 28.0],
            title,
            NOTE.centred(),
        );
    }

    /// Level grid lines from `left` to `right`, with their values and a title.
    pub fn y_axis(&mut self, scale: Scale, ends: [f64; 2], title: &str) {
        self.grid(scale, ends, 5.0, |tick| rounded(tick, 7));
        if !title.is_empty() {
            self.y_title(title, (scale.places[0] + scale.places[1]) / 2.0);
        }
    }

    /// The same for shares, in percent and without a title.
    pub fn share_axis(&mut self, scale: Scale, ends: [f64; 2]) {
        let count = (scale.length() / 25.0).clamp(2.0, 6.0);
        self.grid(scale, ends, count, |tick| {
            format!("{}%", rounded(100.0 * tick, 3))
        });
    }

    fn grid(&mut self, scale: Scale, ends: [f64; 2], count: f64, shown: impl Fn(f64) -> String) {
        for tick in scale.ticks(count) {
            let y = scale.at(tick);
            self.line(ends.map(|x| [x, y]), GRID, 1.0, "");
            self.text([ends[0] - 5.0, y], &shown(tick), NOTE.ending());
        }
    }

    /// At the left edge, with its middle at `y`.
    pub fn y_title(&mut self, title: &str, y: f64) {
        self.turned([LEFT + 4.0, y], -90.0, title, f64::INFINITY, NOTE.centred());
    }

    /// At the current height.
    pub fn x_title(&mut self, title: &str) {
        self.label(
            [(LEFT + 40.0 + RIGHT) / 2.0, self.y + 10.0],
            title,
            400.0,
            NOTE.centred(),
        );
        self.y += 24.0;
    }

    /// Labels below `y` at places that increase, as many as there is room for. They are slanted
    /// unless they are short. Returns where they end.
    pub fn name_places(&mut self, places: Vec<(f64, &str)>, y: f64) -> f64 {
        let room = room_for(places.iter().map(|(_, label)| label), SLANTED_ROOM);
        let wraps = any_wraps(places.iter().map(|(_, label)| label), room);
        let gaps = places.windows(2).map(|pair| pair[1].0 - pair[0].0);
        let is_level = room < 24.0 || gaps.fold(f64::INFINITY, f64::min) >= room + 4.0;
        let mut latest = f64::MIN;
        for (x, label) in places {
            if is_level && x >= latest + room + 4.0 {
                self.label([x, y + 11.0], label, room, NOTE.centred());
            } else if !is_level && x >= latest + if wraps { 21.0 } else { 13.0 } {
                self.turned([x, y + 8.0], -55.0, label, room, NOTE.ending());
            } else {
                continue;
            }
            latest = x;
        }
        y + 19.0 + if is_level { 0.0 } else { 0.75 * room - 6.0 }
    }

    /// Colours and their names, in columns from the current height.
    pub fn legend(&mut self, entries: &[(String, String)]) {
        let room = room_for(entries.iter().map(|(_, name)| name), 330.0);
        let columns = ((RIGHT - LEFT) / (room + 28.0)).floor().max(1.0) as usize;
        for (at, (colour, name)) in entries.iter().enumerate() {
            let x = LEFT + (at % columns) as f64 * (room + 28.0);
            let y = self.y + 8.0 + 17.0 * (at / columns) as f64;
            self.rectangle([x, y - 5.5, 11.0, 11.0], colour, "");
            self.label([x + 16.0, y], name, room, PLAIN);
        }
        self.y += 17.0 * entries.len().div_ceil(columns) as f64;
    }
}
