//! An SVG in the making. It uses attributes alone, so that it needs no leave from a content
//! security policy.

use super::colours::{GRID, INK, MUTED, WHITE};
use super::text::{escaped, fitted, rounded, width, wrapped};

pub const WIDTH: f64 = 760.0;
pub const LEFT: f64 = 16.0;
pub const RIGHT: f64 = WIDTH - LEFT;

#[derive(Clone, Copy)]
pub struct Style {
    pub size: f64,
    pub colour: &'static str,
    anchor: &'static str,
    is_bold: bool,
}

pub const PLAIN: Style = Style {
    size: 11.0,
    colour: INK,
    anchor: "start",
    is_bold: false,
};
pub const NOTE: Style = Style {
    colour: MUTED,
    ..PLAIN
};
pub const HEADING: Style = Style {
    size: 12.0,
    is_bold: true,
    ..PLAIN
};

impl Style {
    pub fn centred(self) -> Self {
        Self {
            anchor: "middle",
            ..self
        }
    }

    pub fn ending(self) -> Self {
        Self {
            anchor: "end",
            ..self
        }
    }

    pub fn coloured(self, colour: &'static str) -> Self {
        Self { colour, ..self }
    }

    /// The size to measure by.
    fn measure(self) -> f64 {
        self.size * if self.is_bold { 1.14 } else { 1.0 }
    }
}

/// The room that the longest of some labels takes, up to `most`.
pub fn room_for<T: AsRef<str>>(labels: impl IntoIterator<Item = T>, most: f64) -> f64 {
    labels
        .into_iter()
        .map(|label| width(label.as_ref(), PLAIN.size))
        .fold(0.0, f64::max)
        .min(most)
}

/// From values to places along one direction.
#[derive(Clone, Copy)]
pub struct Scale {
    values: [f64; 2],
    places: [f64; 2],
    is_log: bool,
}

impl Scale {
    pub fn exact(values: [f64; 2], places: [f64; 2]) -> Self {
        Self {
            values,
            places,
            is_log: false,
        }
    }

    /// With a little room around the values.
    pub fn around(values: impl IntoIterator<Item = f64>, places: [f64; 2]) -> Self {
        let finite = values
            .into_iter()
            .filter(|value| value.is_finite())
            .map(|value| [value; 2]);
        let [low, high] = finite
            .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
            .unwrap_or([0.0, 1.0]);
        let margin = if high - low > 1e-9 * high.abs() + 1e-100 {
            0.05 * (high - low)
        } else {
            0.05 * high.abs().max(1.0)
        };
        Self::exact([low - margin, high + margin], places)
    }

    pub fn logarithmic(values: impl IntoIterator<Item = f64>, places: [f64; 2]) -> Self {
        Self {
            is_log: true,
            ..Self::around(values.into_iter().map(f64::log10), places)
        }
    }

    pub fn at(self, value: f64) -> f64 {
        let [low, high] = self.values;
        let [from, to] = self.places;
        from + (to - from)
            * ((if self.is_log { value.log10() } else { value } - low) / (high - low))
                .clamp(0.0, 1.0)
    }

    /// Up to about `count` round values.
    pub fn ticks(self, count: f64) -> Vec<f64> {
        let [low, high] = self.values;
        if self.is_log && high - low > 0.7 {
            let multiples = if high - low > 2.2 {
                &[1.0][..]
            } else {
                &[1.0, 2.0, 5.0]
            };
            let stride = ((high - low) / count).ceil();
            let powers = (low.floor() as i32..=high.ceil() as i32).step_by(stride as usize);
            let all = powers.flat_map(|power| {
                multiples
                    .iter()
                    .map(move |multiple| multiple * 10f64.powi(power))
            });
            return all
                .filter(|value| (low..=high).contains(&value.log10()))
                .collect();
        }
        let [low, high] = if self.is_log {
            self.values.map(|log| 10f64.powf(log))
        } else {
            self.values
        };
        let rough = (high - low) / count;
        let power = 10f64.powf(((high - low) / count).log10().floor());
        let step = power
            * [1.0, 2.0, 5.0]
                .into_iter()
                .find(|multiple| multiple * power >= rough * 0.999)
                .unwrap_or(10.0);
        ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
            .map(|at| at as f64 * step)
            .collect()
    }
}

fn listed(points: impl IntoIterator<Item = [f64; 2]>) -> String {
    points
        .into_iter()
        .map(|[x, y]| format!("{x:.1},{y:.1} "))
        .collect()
}

pub struct Canvas {
    head: String,
    body: String,
    /// Where the next part can start.
    pub y: f64,
}

impl Canvas {
    pub fn new(title: &str, caption: &str) -> Self {
        let head = format!(
            "aria-label=\"{}\"><desc>{}</desc>",
            escaped(title),
            escaped(caption)
        );
        let mut canvas = Self {
            head,
            body: String::new(),
            y: 0.0,
        };
        canvas.heading(title, caption);
        canvas
    }

    /// Starts another figure below the ones so far.
    fn heading(&mut self, title: &str, caption: &str) {
        self.y += if self.body.is_empty() { 0.0 } else { 16.0 };
        self.label(
            [LEFT, self.y + 22.0],
            title,
            RIGHT - LEFT,
            Style {
                size: 15.0,
                ..HEADING
            },
        );
        self.y += 42.0;
        for line in wrapped(caption, NOTE.size, RIGHT - LEFT) {
            self.text([LEFT, self.y], &line, NOTE);
            self.y += 15.0;
        }
        self.y += 6.0;
    }

    /// A new canvas, or another figure below those `so_far`.
    pub fn next(so_far: Option<Self>, title: &str, caption: &str) -> Self {
        let Some(mut canvas) = so_far else {
            return Self::new(title, caption);
        };
        canvas.heading(title, caption);
        canvas
    }

    pub fn finish(self) -> String {
        let Self { head, body, y } = self;
        let height = (y + 12.0).ceil();
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
             viewBox=\"0 0 {WIDTH} {height}\" font-family=\"Helvetica, Arial, sans-serif\" \
             role=\"img\" {head}<rect width=\"{WIDTH}\" height=\"{height}\" fill=\"{WHITE}\"/>\n\
             {body}</svg>\n"
        )
    }

    /// A `tip` that is not empty shows when the pointer rests on the element.
    fn element(&mut self, name: &str, attributes: &str, content: &str, tip: &str) {
        let tip = if tip.is_empty() {
            String::new()
        } else {
            format!("<title>{}</title>", escaped(tip))
        };
        self.body += &format!("<{name} {attributes}>{}{tip}</{name}>\n", escaped(content));
    }

    pub fn rectangle(&mut self, [x, y, width, height]: [f64; 4], fill: &str, tip: &str) {
        let width = width.max(0.0);
        let height = height.max(0.0);
        self.element(
            "rect",
            &format!(
                "x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" \
                 fill=\"{fill}\""
            ),
            "",
            tip,
        );
    }

    pub fn dot(&mut self, [x, y]: [f64; 2], radius: f64, colour: &str, is_filled: bool, tip: &str) {
        let paint = format!(
            "fill=\"{}\" stroke=\"{colour}\" stroke-width=\"1.5\"",
            if is_filled { colour } else { WHITE }
        );
        self.element(
            "circle",
            &format!("cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius}\" {paint}"),
            "",
            tip,
        );
    }

    pub fn line(
        &mut self,
        points: impl IntoIterator<Item = [f64; 2]>,
        colour: &str,
        thickness: f64,
        dashes: &str,
    ) {
        let points = listed(points);
        let dashes = if dashes.is_empty() {
            String::new()
        } else {
            format!(" stroke-dasharray=\"{dashes}\"")
        };
        self.element(
            "polyline",
            &format!(
                "points=\"{points}\" fill=\"none\" stroke=\"{colour}\" \
                 stroke-width=\"{thickness}\"{dashes}"
            ),
            "",
            "",
        );
    }

    pub fn polygon(&mut self, corners: impl IntoIterator<Item = [f64; 2]>, fill: &str, tip: &str) {
        self.element(
            "polygon",
            &format!("points=\"{}\" fill=\"{fill}\"", listed(corners)),
            "",
            tip,
        );
    }

    /// A band of one thickness that curves from one top corner to another.
    pub fn ribbon(
        &mut self,
        [[x0, y0], [x1, y1]]: [[f64; 2]; 2],
        thickness: f64,
        fill: &str,
        tip: &str,
    ) {
        let middle = (x0 + x1) / 2.0;
        let below = y0 + thickness;
        let top =
            format!("M{x0:.1} {y0:.1}C{middle:.1} {y0:.1} {middle:.1} {y1:.1} {x1:.1} {y1:.1}");
        let bottom = format!(
            "v{thickness:.1}C{middle:.1} {:.1} {middle:.1} {below:.1} {x0:.1} {below:.1}z",
            y1 + thickness
        );
        self.element(
            "path",
            &format!("d=\"{top}{bottom}\" fill=\"{fill}\" fill-opacity=\"0.35\""),
            "",
            tip,
        );
    }

    /// With its middle at the height of the place.
    pub fn text(&mut self, place: [f64; 2], text: &str, style: Style) {
        self.turned(place, 0.0, text, f64::INFINITY, style);
    }

    /// Text that is cut to its room, with the whole as its tip.
    pub fn label(&mut self, place: [f64; 2], text: &str, room: f64, style: Style) {
        self.turned(place, 0.0, text, room, style);
    }

    pub fn turned(&mut self, [x, y]: [f64; 2], degrees: f64, text: &str, room: f64, style: Style) {
        let shown = fitted(text, style.measure(), room);
        let Style {
            size,
            colour,
            anchor,
            is_bold,
        } = style;
        let mut attributes = format!(
            "x=\"{x:.1}\" y=\"{:.1}\" font-size=\"{size}\" fill=\"{colour}\" \
             text-anchor=\"{anchor}\"",
            y + 0.35 * size
        );
        attributes += if is_bold { " font-weight=\"bold\"" } else { "" };
        // Text on a mark must not hide that mark's tip.
        attributes += if shown == text {
            " pointer-events=\"none\""
        } else {
            ""
        };
        if degrees != 0.0 {
            attributes += &format!(" transform=\"rotate({degrees} {x:.1} {y:.1})\"");
        }
        self.element(
            "text",
            &attributes,
            &shown,
            if shown == text { "" } else { text },
        );
    }

    /// Upright grid lines from `top` to `bottom`, with their values and a title below.
    pub fn x_axis(&mut self, scale: Scale, [top, bottom]: [f64; 2], title: &str) {
        for tick in scale.ticks(((scale.places[1] - scale.places[0]) / 60.0).max(3.0)) {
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

    pub fn y_axis(&mut self, scale: Scale, [left, right]: [f64; 2], title: &str) {
        for tick in scale.ticks(5.0) {
            self.line(
                [[left, scale.at(tick)], [right, scale.at(tick)]],
                GRID,
                1.0,
                "",
            );
            self.text(
                [left - 5.0, scale.at(tick)],
                &rounded(tick, 7),
                NOTE.ending(),
            );
        }
        if !title.is_empty() {
            self.turned(
                [LEFT + 4.0, (scale.places[0] + scale.places[1]) / 2.0],
                -90.0,
                title,
                f64::INFINITY,
                NOTE.centred(),
            );
        }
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
