//! Comparing the names of columns and labels.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

/// Starts a number that a merged cell has already given to the row above.
pub const REPEAT_MARK: char = '\u{1d}';
/// Starts a fraction that a workbook holds as a number, so that its point is no matter of spelling.
pub const NUMBER_MARK: char = '\u{1c}';

/// The runs of letters in a name, in lower case. `hostAge_2` has `host` and `age`.
pub fn words_of(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut follows_small = false;
    for letter in name.chars() {
        spaced.extend((follows_small && letter.is_uppercase()).then_some(' '));
        spaced.extend(letter.to_lowercase());
        follows_small = letter.is_lowercase();
    }
    let words = spaced.split(|c: char| !c.is_alphabetic());
    words
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

/// Whether a `list` with spaces between its words has this one.
pub fn lists(list: &str, word: &str) -> bool {
    list.split_ascii_whitespace().any(|known| known == word)
}

pub fn same_name(a: &str, b: &str) -> bool {
    let plain = |name: &str| composed(trim(name.trim_start_matches('#'))).to_lowercase();
    plain(a) == plain(b)
}

/// Without our marks, and the spaces, visible or not, that surround it.
#[inline]
pub fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] => text,
        _ => text.trim_matches(|c: char| {
            c.is_whitespace()
                || matches!(
                    c,
                    '\u{feff}' | '\u{200b}' | '\u{1a}' | REPEAT_MARK | NUMBER_MARK
                )
        }),
    }
}

/// With accents joined to their letters, since macOS and other systems store `é` differently.
pub fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || unicode_normalization::is_nfc(text) {
        text.into()
    } else {
        text.nfc().collect::<String>().into()
    }
}
