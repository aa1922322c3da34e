//! Text for figures: safe, short enough, and measured without a font.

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

pub fn is_lineage(text: &str) -> bool {
    text.matches([';', '|']).count() >= 2
}

/// Cut to fit. A lineage keeps its end, where the name is, and other text keeps both of its ends.
pub fn fitted(text: &str, size: f64, room: f64) -> String {
    if width(text, size) <= room + 0.01 {
        return text.to_owned();
    }
    let take = |characters: &mut dyn Iterator<Item = char>, mut room: f64| -> Vec<char> {
        characters
            .take_while(|&character| {
                room -= size * advance(character);
                room >= 0.0
            })
            .collect()
    };
    let room = room - width("…", size);
    let is_lineage = is_lineage(text);
    let head: String = take(
        &mut text.chars(),
        if is_lineage { 0.0 } else { 0.65 * room },
    )
    .into_iter()
    .collect();
    let tail: String = take(&mut text.chars().rev(), room - width(&head, size))
        .into_iter()
        .rev()
        .collect();
    let whole_ranks = tail
        .split_once([';', '|'])
        .filter(|_| is_lineage)
        .map_or(&tail[..], |(_, ranks)| ranks.trim_start());
    // Ranks that were left unnamed, such as `s__`, tell tokens apart, but say nothing by
    // themselves.
    let is_unnamed = |rank: &str| rank.trim().is_empty() || rank.ends_with("__");
    let mut named = text;
    while let Some((parent, _)) = named
        .rsplit_once([';', '|'])
        .filter(|(_, last)| is_unnamed(last))
    {
        named = parent;
    }
    if is_lineage && named.len() < text.len() && whole_ranks.split([';', '|']).all(is_unnamed) {
        return fitted(named, size, room + width("…", size));
    }
    format!("{head}…{whole_ranks}")
}

pub fn wrapped(text: &str, size: f64, room: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines
            .last_mut()
            .filter(|line| width(line, size) + width(word, size) + size <= room)
        {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(fitted(word, size, room)),
        }
    }
    lines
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
    fn a_long_label_keeps_the_part_that_names_it() {
        let lineage = "k__Bacteria; p__Firmicutes; c__Bacilli; o__Lactobacillales; \
             f__Lactobacillaceae; g__Lactobacillus; s__";
        assert_eq!(fitted(lineage, 10.0, 140.0), "…g__Lactobacillus; s__");
        assert_eq!(fitted(lineage, 10.0, 110.0), "…g__Lactobacillus");
        let cut = fitted(
            "Streptococcus agalactiae of the isolate ASV_1234",
            10.0,
            150.0,
        );
        assert!(
            cut.starts_with("Streptococcus") && cut.ends_with("1234") && width(&cut, 10.0) <= 150.0,
            "{cut}"
        );
    }

    #[test]
    fn numbers_keep_their_leading_digits() {
        assert_eq!(
            [0.012345, -1234.5, 1.2e-7, -0.0].map(|value| rounded(value, 3)),
            ["0.0123", "-1230", "1.2e-7", "0"]
        );
    }
}
