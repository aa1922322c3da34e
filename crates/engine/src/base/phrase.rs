//! Pieces of messages: users' text, which can be of any length, and our own names as users see
//! them.

use serde::Serialize;

const LONGEST_QUOTE: usize = 60;

/// Whether it acts on the text around it, as a line break, an escape or a change of direction does.
pub fn is_command(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// A line with users' text in it, in which that text can move nothing else. Commands become spaces.
/// Words in Hebrew, Arabic and the like are followed by a left-to-right mark, without which they
/// would change places with the numbers and labels that come next.
pub fn isolated(line: &str) -> String {
    let is_right_to_left = |character: char| matches!(character, '\u{590}'..='\u{8ff}' | '\u{fb1d}'..='\u{fdff}' | '\u{fe70}'..='\u{fefc}' | '\u{10800}'..='\u{10fff}' | '\u{1e800}'..='\u{1efff}');
    let mut shown = String::with_capacity(line.len());
    // Where the latest such words end, until something else follows them.
    let mut end = None;
    for character in line
        .chars()
        .map(|own| if is_command(own) { ' ' } else { own })
    {
        shown.push(character);
        if is_right_to_left(character) {
            end = Some(shown.len());
        } else if !matches!(character, ' ' | '\u{200c}' | '\u{200d}')
            && let Some(end) = end.take()
        {
            shown.insert(end, '\u{200e}');
        }
    }
    shown.extend(end.map(|_| '\u{200e}'));
    shown
}

/// `text` in quotes, with control characters escaped. A long one keeps both ends, since lineages
/// differ only at the last.
pub fn quoted(text: &str) -> String {
    let escaped = |character: char| match is_command(character) {
        true => character.escape_default().to_string(),
        false => character.to_string(),
    };
    let shown = |part: &str| String::from_iter(part.chars().map(escaped));
    let starts = || text.char_indices().map(|(at, _)| at);
    match (
        starts().nth(LONGEST_QUOTE / 2),
        starts().nth_back(LONGEST_QUOTE / 2 - 1),
    ) {
        (Some(head), Some(tail)) if head < tail => {
            format!("'{}...{}'", shown(&text[..head]), shown(&text[tail..]))
        }
        _ => format!("'{}'", shown(text)),
    }
}

/// The first `most` items in quotes, and how many follow.
pub fn listed<T: AsRef<str>>(items: impl IntoIterator<Item = T>, most: usize) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items
        .by_ref()
        .take(most)
        .map(|item| quoted(item.as_ref()))
        .collect();
    match items.count() {
        0 => shown.join(", "),
        rest => format!("{} and {rest} more", shown.join(", ")),
    }
}

/// The same for the largest of some items, each given with its size.
pub fn largest<'a>(items: impl IntoIterator<Item = (&'a str, f64)>, most: usize) -> String {
    let mut items: Vec<_> = items.into_iter().collect();
    items.sort_by(|a, b| b.1.total_cmp(&a.1).then_with(|| a.0.cmp(b.0)));
    listed(items.into_iter().map(|(name, _)| name), most)
}

/// A deserializer's message without Rust's names for numbers.
pub fn plain_words(error: impl ToString) -> String {
    let names = [
        ("expected usize", "expected a whole number"),
        ("expected u64", "expected a whole number"),
        ("expected f64", "expected a number"),
    ];
    names
        .into_iter()
        .fold(error.to_string(), |message, (name, words)| {
            message.replace(name, words)
        })
}

/// The name that a variant of an enum has in JSON.
pub fn named(variant: &impl Serialize) -> String {
    serde_json::to_string(variant)
        .unwrap_or_default()
        .trim_matches('"')
        .to_owned()
}

/// `1 row`, `2 rows`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_cannot_turn_its_neighbours_round() {
        assert_eq!(isolated("a\u{202e}b\n 12%"), "a b  12%");
        assert_eq!(
            isolated("בוקר טוב, שלום 12%"),
            "בוקר טוב\u{200e}, שלום\u{200e} 12%"
        );
        assert_eq!(quoted("a\u{202e}"), "'a\\u{202e}'");
    }

    #[test]
    fn long_text_and_long_lists_are_cut() {
        assert_eq!(quoted("a\nb"), "'a\\nb'");
        assert_eq!(
            quoted(&"é".repeat(61)),
            format!("'{0}...{0}'", "é".repeat(30))
        );
        assert_eq!(listed(["a", "b", "c"], 2), "'a', 'b' and 1 more");
        assert_eq!(largest([("a", 1.0), ("b", 3.0)], 1), "'b' and 1 more");
    }
}
