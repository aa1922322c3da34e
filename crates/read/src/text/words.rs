//! Where words begin and end.

use std::sync::LazyLock;

use icu_segmenter::WordSegmenter;
use icu_segmenter::options::WordBreakInvariantOptions;
use jieba_rs::Jieba;
use unicode_segmentation::UnicodeSegmentation;

/// The other dictionary takes the longest word at each place, which often splits Chinese wrongly.
/// This one weighs the words by how common they are. It is loaded when it is first needed.
static CHINESE: LazyLock<Jieba> = LazyLock::new(Jieba::new);

fn is_ideograph(letter: char) -> bool {
    ('\u{3400}'..='\u{9fff}').contains(&letter)
}

/// Thai and Lao, Burmese, Khmer, and the syllables of Japanese.
fn is_written_without_spaces(letter: char) -> bool {
    matches!(letter, '\u{e00}'..='\u{eff}' | '\u{1000}'..='\u{109f}' | '\u{1780}'..='\u{17ff}')
        || ('\u{3040}'..='\u{30ff}').contains(&letter)
}

/// An ideograph or a Korean syllable.
pub fn is_word_alone(letter: char) -> bool {
    letter >= '\u{3400}'
}

/// Each with the byte that it starts at. Scripts without spaces need a dictionary, and the rest
/// follow Unicode's rules.
pub fn of(text: &str) -> Box<dyn Iterator<Item = (usize, &str)> + '_> {
    if text.is_ascii() || !text.contains(|c| is_written_without_spaces(c) || is_ideograph(c)) {
        return Box::new(text.unicode_word_indices());
    }
    if !text.contains(is_written_without_spaces) {
        return Box::new(with_chinese(text).into_iter());
    }
    let breaks =
        WordSegmenter::new_dictionary(WordBreakInvariantOptions::default()).segment_str(text);
    let pieces = breaks.scan(0, |start, end| {
        let start = std::mem::replace(start, end);
        Some((start, &text[start..end]))
    });
    Box::new(pieces.filter(|(_, piece)| piece.contains(char::is_alphanumeric)))
}

/// Unicode's rules give each ideograph alone, so each run of them is split again.
fn with_chinese(text: &str) -> Vec<(usize, &str)> {
    let pieces: Vec<(usize, &str)> = text.unicode_word_indices().collect();
    let is_run = |a: &(usize, &str), b: &(usize, &str)| {
        a.0 + a.1.len() == b.0
            && [a.1, b.1]
                .iter()
                .all(|piece| piece.starts_with(is_ideograph))
    };
    let mut words = Vec::new();
    for run in pieces.chunk_by(is_run) {
        match *run {
            [(start, _), .., (last, piece)] => {
                let found = CHINESE.cut(&text[start..last + piece.len()], true);
                words.extend(
                    found
                        .iter()
                        .map(|token| (start + token.byte_start, token.word)),
                );
            }
            _ => words.extend(run),
        }
    }
    words
}
