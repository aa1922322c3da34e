//! Text for figures: safe, short enough, and measured without a font.

use engine::data::lineage::last_named;

/// Of its size, for a name that is too long for its room on one line, and on two. Two such lines
/// are as high as a row.
const SMALLER: [f64; 2] = [0.86, 0.76];

/// For XML and HTML, in an element or an attribute. XML cannot hold control characters at all.
pub fn escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in engine::phrase::isolated(text).chars() {
        match character {
            '&' => safe.push_str("&amp;"),
            '<' => safe.push_str("&lt;"),
            '>' => safe.push_str("&gt;"),
            '"' => safe.push_str("&quot;"),
            '\'' => safe.push_str("&#39;"),
            '\u{fffe}' | '\u{ffff}' => safe.push(' '),
            other => safe.push(other),
        }
    }
    safe
}

/// In ems, for the wider of the usual sans-serif fonts.
fn advance(character: char) -> f64 {
    match character {
        'i' | 'j' | 'l' | 'I' | ' ' | '.' | ',' | ':' | ';' | '|' | '\'' | '!' => 0.3,
        'f' | 't' | 'r' | '-' | '(' | ')' | '[' | ']' | '/' => 0.39,
        'm' | 'w' | 'M' | 'W' | '%' | '@' | '…' => 0.96,
        'A'..='Z' | '&' => 0.71,
        '\u{2e80}'.. => 1.05,
        _ => 0.61,
    }
}

pub fn width(text: &str, size: f64) -> f64 {
    size * text.chars().map(advance).sum::<f64>()
}

/// The longest start of some `characters` that fits.
fn within(
    characters: impl Iterator<Item = char>,
    size: f64,
    mut room: f64,
) -> impl Iterator<Item = char> {
    characters.take_while(move |&character| {
        room -= size * advance(character);
        room >= -0.01
    })
}

/// In bytes, of the longest start of a `text` that fits.
fn length_within(text: &str, size: f64, room: f64) -> usize {
    within(text.chars(), size, room).map(char::len_utf8).sum()
}

/// Cut in its middle to fit.
pub fn fitted(text: &str, size: f64, room: f64) -> String {
    if width(text, size) <= room + 0.01 {
        return text.to_owned();
    }
    let room = room - width("…", size);
    let head: String = within(text.chars(), size, 0.65 * room).collect();
    let mut tail: Vec<char> = within(text.chars().rev(), size, room - width(&head, size)).collect();
    tail.reverse();
    format!("{head}…{}", String::from_iter(tail))
}

/// The first line, which ends between words where it can, and the rest.
fn first_line(text: &str, size: f64, room: f64) -> (&str, &str) {
    let most = length_within(text, size, room);
    let gap = text[..most]
        .rfind([' ', '_', '-', '/', ';', '|'])
        .map(|at| at + 1);
    let end = match gap {
        _ if most == text.len() || text[most..].starts_with(' ') => most,
        Some(gap) if 3 * gap > most || width(&text[gap..], size) <= room => gap,
        _ => most.max(text.ceil_char_boundary(1)),
    };
    (text[..end].trim_end(), text[end..].trim_start())
}

pub fn wrapped(mut text: &str, size: f64, room: f64) -> Vec<&str> {
    let mut lines = Vec::new();
    while !text.is_empty() {
        let line;
        (line, text) = first_line(text, size, room);
        lines.push(line);
    }
    lines
}

/// A label as it is set in some `room`: its one or two lines, and the share of `size` that they
/// have. Only what two lines cannot hold is cut.
pub fn set(label: &str, size: f64, room: f64) -> (Vec<String>, f64) {
    let name = last_named(label);
    let scale = (room + 0.01) / width(&name, size).max(f64::MIN_POSITIVE);
    if scale >= SMALLER[0] {
        return (vec![name.into()], scale.min(1.0));
    }
    let size = SMALLER[1] * size;
    let (first, rest) = match first_line(&name, size, room) {
        // A break between words can leave too much for the second line.
        (_, rest) if width(rest, size) > room => name.split_at(length_within(&name, size, room)),
        lines => lines,
    };
    let lines = [first.to_owned(), fitted(rest, size, room)];
    (
        lines.into_iter().filter(|line| !line.is_empty()).collect(),
        SMALLER[1],
    )
}

/// To so many significant digits, without trailing zeros.
pub fn rounded(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits - 1);
    match scientific.parse::<f64>() {
        Ok(0.0) => "0".to_owned(),
        Ok(short) if (1e-4..1e7).contains(&short.abs()) => short.to_string(),
        Ok(short) => format!("{short:e}"),
        Err(_) => scientific,
    }
}

pub fn percent(share: f64) -> String {
    if share > 0.0 && share < 1e-5 {
        return "<0.001%".to_owned();
    }
    format!(
        "{}%",
        rounded(100.0 * share, if share >= 0.995 { 3 } else { 2 })
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_label_is_wrapped_before_it_is_cut() {
        let lines = |label: &str, room| set(label, 11.0, room).0;
        assert_eq!(
            lines("k__Bacteria; g__Lactobacillus; s__", 140.0),
            ["Lactobacillus (genus)"]
        );
        assert_eq!(
            lines("Ruminococcus_sp_BSD2780120874", 95.0),
            ["Ruminococcus_sp_", "BSD2780120874"]
        );
        assert_eq!(
            lines("3: Erysipelatoclostridium", 100.0),
            ["3:", "Erysipelatoclostridium"]
        );
        assert_eq!(lines(&"x".repeat(30), 95.0).concat(), "x".repeat(30));
        let cut = lines(
            "Streptococcus agalactiae of the second isolate, called ASV_1234",
            95.0,
        );
        assert!(
            cut[0].starts_with("Streptococcus") && cut[1].ends_with("1234"),
            "{cut:?}"
        );
        assert!(
            cut.iter()
                .all(|line| width(line, 11.0 * SMALLER[1]) <= 95.01),
            "{cut:?}"
        );
        assert_eq!(wrapped("a 数 b", 11.0, 1.0), ["a", "数", "b"]);
    }

    #[test]
    fn numbers_keep_their_leading_digits() {
        assert_eq!(
            [0.012345, -1234.5, 1.2e-7, -0.0].map(|value| rounded(value, 3)),
            ["0.0123", "-1230", "1.2e-7", "0"]
        );
    }
}
