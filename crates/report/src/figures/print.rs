//! Figures as PNG and PDF, at the width of a journal's page and in a font that is built in.

use std::sync::{Arc, LazyLock};

use engine::FitError;
use engine::phrase::listed;
use krilla::geom::Size;
use krilla::page::PageSettings;
use krilla_svg::{SurfaceExt, SvgSettings};
use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::fontdb::Database;
use resvg::usvg::{self, Group, Node, Tree};

use super::canvas::{Figure, WIDTH};

/// Two columns in most journals. Plain text is then 7.4 points, and a wrapped name 5.6.
const MILLIMETRES: f64 = 180.0;
const INCHES: f64 = MILLIMETRES / 25.4;
pub const USUAL_DPI: u32 = 300;
const MOST_PIXELS: u64 = 150_000_000;

static BUILT_IN: LazyLock<Arc<Database>> = LazyLock::new(|| Arc::new(built_in()));
/// Looked for only once a label needs a character that the built-in font lacks.
static WITH_THE_SYSTEMS: LazyLock<Arc<Database>> = LazyLock::new(|| {
    let mut fonts = built_in();
    fonts.load_system_fonts();
    Arc::new(fonts)
});

/// DejaVu Sans, regular and then bold. Its condensed cut is about as wide as the fonts that
/// an SVG is shown in.
fn built_in() -> Database {
    let mut fonts = Database::new();
    for font in [
        dejavu::sans_condensed::regular(),
        dejavu::sans_condensed::bold(),
    ] {
        fonts.load_font_source(usvg::fontdb::Source::Binary(Arc::new(font)));
    }
    fonts
}

/// By its place, since a system's fonts and its settings can take over any name.
fn built_in_font(wanted: &usvg::Font, fonts: &mut Arc<Database>) -> Option<usvg::fontdb::ID> {
    let is_bold = wanted.weight() > 400;
    fonts.faces().nth(usize::from(is_bold)).map(|face| face.id)
}

fn refusal(field: &'static str, reason: String) -> FitError {
    FitError::Parameter { field, reason }
}

fn failure(error: impl std::fmt::Debug) -> FitError {
    FitError::Numerical(format!("the figure could not be drawn ({error:?})"))
}

/// The pieces of text in a group that no font had.
fn undrawn(group: &Group, found: &mut Vec<String>) {
    for node in group.children() {
        match node {
            Node::Group(inner) => undrawn(inner, found),
            Node::Text(text) => {
                let glyphs = text
                    .layouted()
                    .iter()
                    .flat_map(|span| &span.positioned_glyphs);
                found.extend(
                    glyphs
                        .filter(|glyph| glyph.id.0 == 0)
                        .map(|glyph| glyph.text.clone()),
                );
            }
            Node::Path(_) | Node::Image(_) => {}
        }
    }
}

/// Refuses a figure in which some label would be a row of empty boxes.
fn typeset(figure: &Figure) -> Result<Tree, FitError> {
    let svg = figure.svg();
    let mut missing = Vec::new();
    for fonts in [&BUILT_IN, &WITH_THE_SYSTEMS] {
        let options = usvg::Options {
            fontdb: Arc::clone(fonts),
            font_resolver: usvg::FontResolver {
                select_font: Box::new(built_in_font),
                ..usvg::FontResolver::default()
            },
            ..usvg::Options::default()
        };
        let tree = Tree::from_str(&svg, &options).map_err(failure)?;
        missing.clear();
        undrawn(tree.root(), &mut missing);
        if missing.is_empty() {
            return Ok(tree);
        }
    }
    missing.sort_unstable();
    missing.dedup();
    let reason = format!(
        "no font on the server has {}: take the figure as SVG, or install a font \
                 such as Noto there",
        listed(missing, 5)
    );
    Err(refusal("figure", reason))
}

fn pixels(figure: &Figure, dpi: u32) -> [u32; 2] {
    let width = INCHES * f64::from(dpi);
    [width, width * figure.height() / WIDTH].map(|side| side.round() as u32)
}

/// About the most memory that [`png()`] takes at this `dpi`, or without one, [`pdf`].
pub fn bytes_for(figure: &Figure, dpi: Option<u32>) -> Result<u64, FitError> {
    let [width, height] = dpi.map_or([0; 2], |dpi| pixels(figure, dpi)).map(u64::from);
    if width * height > MOST_PIXELS {
        let reason =
            format!("the figure would be {width} by {height} pixels: lower it, or take PDF");
        return Err(refusal("dpi", reason));
    }
    Ok(5_000_000 + 5 * width * height + 100 * figure.bytes() as u64)
}

pub fn png(figure: &Figure, dpi: u32) -> Result<Vec<u8>, FitError> {
    bytes_for(figure, Some(dpi))?;
    let tree = typeset(figure)?;
    let [width, height] = pixels(figure, dpi);
    let mut image = Pixmap::new(width, height).ok_or_else(|| failure("it has no size"))?;
    image.fill(resvg::tiny_skia::Color::WHITE);
    let zoom = width as f32 / tree.size().width();
    resvg::render(
        &tree,
        Transform::from_scale(zoom, zoom),
        &mut image.as_mut(),
    );

    // Some journals refuse an alpha channel.
    let mut colours = image.take();
    let mut at = 0usize;
    colours.retain(|_| {
        at += 1;
        !at.is_multiple_of(4)
    });
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(png::ColorType::Rgb);
    let per_metre = (f64::from(dpi) / 0.0254).round() as u32;
    encoder.set_pixel_dims(Some(png::PixelDimensions {
        xppu: per_metre,
        yppu: per_metre,
        unit: png::Unit::Meter,
    }));
    let mut writer = encoder.write_header().map_err(failure)?;
    writer.write_image_data(&colours).map_err(failure)?;
    writer.finish().map_err(failure)?;
    Ok(file)
}

/// One page, with the text as text and its font embedded.
pub fn pdf(figure: &Figure) -> Result<Vec<u8>, FitError> {
    let tree = typeset(figure)?;
    let width = 72.0 * INCHES;
    let size = Size::from_wh(width as f32, (width * figure.height() / WIDTH) as f32);
    let size = size.ok_or_else(|| failure("it has no size"))?;
    let mut document = krilla::Document::new();
    let mut page = document.start_page_with(PageSettings::new(size));
    let mut surface = page.surface();
    surface.draw_svg(&tree, size, SvgSettings::default());
    surface.finish();
    page.finish();
    document.finish().map_err(failure)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::figures::canvas::{Canvas, PLAIN};

    fn saying(text: &str) -> Figure {
        let mut canvas = Canvas::new("", "");
        canvas.text([20.0, 60.0], text, PLAIN);
        canvas.y = 368.0;
        canvas.finish()
    }

    #[test]
    fn a_png_is_180_mm_wide_and_its_text_needs_no_font_of_the_system() {
        let figure = saying("Łódź, Αθήνα, Київ");
        assert!(Arc::ptr_eq(typeset(&figure).unwrap().fontdb(), &BUILT_IN));
        let file = std::io::Cursor::new(png(&figure, 100).unwrap());
        let mut reader = png::Decoder::new(file).read_info().unwrap();
        let mut colours = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut colours).unwrap();
        let about = reader.info();
        assert_eq!(
            (about.size(), about.pixel_dims.unwrap().xppu),
            ((709, 354), 3937)
        );
        assert!(colours.iter().filter(|&&value| value < 128).count() > 150);
    }

    #[test]
    fn a_pdf_embeds_its_font_and_no_format_draws_a_box_for_a_character() {
        let file = pdf(&saying("Bacteroides")).unwrap();
        let text = String::from_utf8_lossy(&file);
        assert!(text.starts_with("%PDF") && text.contains("/FontFile2") && text.contains("510.2"));
        // Unicode keeps this one unassigned for good.
        let refusal = pdf(&saying("a\u{fdd0}")).unwrap_err().to_string();
        assert!(
            refusal.contains("no font on the server has '\u{fdd0}'"),
            "{refusal}"
        );
    }
}
