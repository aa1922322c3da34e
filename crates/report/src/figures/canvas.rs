//! An SVG in the making. It uses attributes alone, so that it needs no leave from a content
//! security policy.

use engine::data::lineage::last_named;

use super::colours::{INK, MUTED, WHITE};
use super::text::{escaped, set, width, wrapped};

const FONTS: &str = "Helvetica, Arial, sans-serif";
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

    pub fn width(self, text: &str) -> f64 {
        width(text, self.measure())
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
        .map(|label| width(&last_named(label.as_ref()), PLAIN.size))
        .fold(0.0, f64::max)
        .min(most)
}

/// Whether any of some labels takes two lines in that `room`.
pub fn any_wraps<T: AsRef<str>>(labels: impl IntoIterator<Item = T>, room: f64) -> bool {
    let wraps = |label: T| set(label.as_ref(), PLAIN.size, room).0.len() > 1;
    labels.into_iter().any(wraps)
}

fn listed(points: impl IntoIterator<Item = [f64; 2]>) -> String {
    points
        .into_iter()
        .map(|[x, y]| format!("{x:.1},{y:.1} "))
        .collect()
}

/// A finished drawing.
pub struct Figure {
    title: String,
    caption: String,
    /// Those two as they are drawn, above the `body`.
    heading: String,
    body: String,
    /// Where what is shown starts and ends.
    span: [f64; 2],
    /// Where the body starts.
    body_top: f64,
    /// Whether it is only a sentence, which says why there is nothing to draw.
    pub(crate) is_remark: bool,
}

impl Figure {
    /// Without its title and caption, which a journal sets by itself.
    pub fn bare(mut self) -> Self {
        self.heading.clear();
        self.span[0] = self.body_top;
        self
    }

    pub fn height(&self) -> f64 {
        self.span[1] - self.span[0]
    }

    /// About the length of its SVG.
    pub fn bytes(&self) -> usize {
        self.heading.len() + self.body.len()
    }

    pub fn svg(&self) -> String {
        let Self {
            heading,
            body,
            span: [top, _],
            ..
        } = self;
        let [title, caption] = [&self.title, &self.caption].map(|text| escaped(text));
        let height = self.height();
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
             viewBox=\"0 {top} {WIDTH} {height}\" font-family=\"{FONTS}\" role=\"img\" \
             aria-label=\"{title}\"><desc>{caption}</desc><rect y=\"{top}\" width=\"{WIDTH}\" \
             height=\"{height}\" fill=\"{WHITE}\"/>\n{heading}{body}</svg>\n"
        )
    }
}

pub struct Canvas {
    figure: Figure,
    /// Where the next part can start.
    pub y: f64,
}

impl Canvas {
    pub fn new(title: &str, caption: &str) -> Self {
        let figure = Figure {
            title: title.to_owned(),
            caption: caption.to_owned(),
            heading: String::new(),
            body: String::new(),
            span: [0.0; 2],
            body_top: 0.0,
            is_remark: false,
        };
        let mut canvas = Self { figure, y: 0.0 };
        canvas.heading(title, caption);
        canvas.figure.heading = std::mem::take(&mut canvas.figure.body);
        canvas.figure.body_top = canvas.y - 10.0;
        canvas
    }

    /// A sentence in place of a figure.
    pub fn remark(title: &str, text: &str) -> Figure {
        let mut canvas = Self::new(title, "");
        canvas.paragraph(text, PLAIN);
        Figure {
            caption: text.to_owned(),
            is_remark: true,
            ..canvas.finish()
        }
    }

    fn paragraph(&mut self, text: &str, style: Style) {
        for line in wrapped(text, style.measure(), RIGHT - LEFT) {
            self.text([LEFT, self.y], line, style);
            self.y += style.size + 4.0;
        }
    }

    /// Starts another figure below the ones so far.
    fn heading(&mut self, title: &str, caption: &str) {
        self.y += if self.y == 0.0 { 22.0 } else { 38.0 };
        self.paragraph(
            title,
            Style {
                size: 15.0,
                ..HEADING
            },
        );
        self.y += 1.0;
        self.paragraph(caption, NOTE);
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

    pub fn finish(self) -> Figure {
        Figure {
            span: [0.0, (self.y + 12.0).ceil()],
            ..self.figure
        }
    }

    /// Whatever `draw` puts outside the box is cut off.
    pub fn clipped(&mut self, [x, y, width, height]: [f64; 4], draw: impl FnOnce(&mut Self)) {
        // Unlike a clip path, this needs no id, which would have to be unique on a page.
        self.figure.body += &format!(
            "<svg x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" \
             viewBox=\"{x:.1} {y:.1} {width:.1} {height:.1}\">\n"
        );
        draw(self);
        self.figure.body += "</svg>\n";
    }

    /// Marks whatever `draw` makes as being about a `token`, so that a page can lead on from it.
    pub fn about_token(&mut self, token: &str, draw: impl FnOnce(&mut Self)) {
        self.figure.body += &format!("<g data-token=\"{}\">\n", escaped(token));
        draw(self);
        self.figure.body += "</g>\n";
    }

    /// A `tip` that is not empty shows when the pointer rests on the element.
    fn element(&mut self, name: &str, attributes: &str, content: &str, tip: &str) {
        let tip = if tip.is_empty() {
            String::new()
        } else {
            format!("<title>{}</title>", escaped(tip))
        };
        self.figure.body += &format!("<{name} {attributes}>{}{tip}</{name}>\n", escaped(content));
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
                 stroke-width=\"{thickness}\" stroke-linejoin=\"round\"{dashes}"
            ),
            "",
            "",
        );
    }

    /// One of many lines that are a backdrop together. A single point is a speck.
    pub fn faint_line(&mut self, mut points: Vec<[f64; 2]>, colour: &str, opacity: f64, tip: &str) {
        let thickness = if points.len() == 1 { 2.5 } else { 0.6 };
        points.extend(points.last().copied());
        let attributes = format!(
            "points=\"{}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{thickness}\" \
             stroke-opacity=\"{opacity:.2}\" stroke-linecap=\"round\"",
            listed(points)
        );
        self.element("polyline", &attributes, "", tip);
    }

    /// A polygon that what is behind shows through.
    pub fn band(&mut self, corners: impl IntoIterator<Item = [f64; 2]>, fill: &str) {
        let attributes = format!(
            "points=\"{}\" fill=\"{fill}\" fill-opacity=\"0.2\" pointer-events=\"none\"",
            listed(corners)
        );
        self.element("polygon", &attributes, "", "");
    }

    /// A circle that can overlap others.
    pub fn disc(&mut self, [x, y]: [f64; 2], radius: f64, fill: &str, tip: &str) {
        let attributes = format!(
            "cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius:.1}\" fill=\"{fill}\" fill-opacity=\"0.85\" \
             stroke=\"{WHITE}\""
        );
        self.element("circle", &attributes, "", tip);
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
        self.text_line(place, [0.0; 2], (text, ""), style);
    }

    /// A name that is [`set`] in its room. If that changes it, the whole is its tip.
    pub fn label(&mut self, place: [f64; 2], text: &str, room: f64, style: Style) {
        self.turned(place, 0.0, text, room, style);
    }

    pub fn turned(&mut self, place: [f64; 2], degrees: f64, text: &str, room: f64, style: Style) {
        let (lines, scale) = set(text, style.measure(), room);
        let size = (10.0 * scale * style.size).floor() / 10.0;
        let tip = if lines == [text] { "" } else { text };
        for (at, line) in lines.iter().enumerate() {
            let lower = (at as f64 - (lines.len() - 1) as f64 / 2.0) * 0.96 * size;
            self.text_line(
                place,
                [degrees, lower],
                (line, tip),
                Style { size, ..style },
            );
        }
    }

    /// Turned about the place by some `degrees`, and so much `lower` than that.
    fn text_line(
        &mut self,
        [x, y]: [f64; 2],
        [degrees, lower]: [f64; 2],
        (text, tip): (&str, &str),
        style: Style,
    ) {
        let Style {
            size,
            colour,
            anchor,
            is_bold,
        } = style;
        let mut attributes = format!(
            "x=\"{x:.1}\" y=\"{:.1}\" font-size=\"{size}\" fill=\"{colour}\" \
             text-anchor=\"{anchor}\"",
            y + lower + 0.35 * size
        );
        attributes += if is_bold { " font-weight=\"bold\"" } else { "" };
        // Text on a mark must not hide that mark's tip.
        attributes += if tip.is_empty() {
            " pointer-events=\"none\""
        } else {
            ""
        };
        if degrees != 0.0 {
            attributes += &format!(" transform=\"rotate({degrees} {x:.1} {y:.1})\"");
        }
        self.element("text", &attributes, text, tip);
    }
}
