//! Raw text to words.

use engine::phrase::quoted;
use foldhash::HashSet;
use unicode_normalization::UnicodeNormalization;
use unicode_segmentation::UnicodeSegmentation;

use crate::Options;
use crate::error::{Fault, Result};

/// Longer runs of letters are encoded data, not words.
const LONGEST_WORD: usize = 100;

pub struct Tokenizer {
    stop_words: HashSet<String>,
}

impl Tokenizer {
    /// The language's stop words, the user's, or both. English if neither is given.
    pub fn new(options: &Options) -> Result<Self> {
        let language = options
            .language
            .as_deref()
            .unwrap_or(if options.stop_words.is_some() {
                "none"
            } else {
                "en"
            })
            .to_lowercase();
        let listed = if language == "none" {
            Some(&[][..])
        } else {
            stop_words::lookup(&language)
        };
        let listed = listed.ok_or_else(|| {
            let language = quoted(&language);
            Fault::Option.because(format!(
                "`language`: there is no list for {language}: use a code such as en, de or fr, or \
                 none"
            ))
        })?;
        let own = options
            .stop_words
            .iter()
            .flat_map(|list| list.split([',', ';']).flat_map(str::split_whitespace));
        Ok(Self {
            stop_words: listed
                .iter()
                .copied()
                .chain(own)
                .map(|word| normalized(word.trim_start_matches('\u{feff}')))
                .collect(),
        })
    }

    /// Visits the words by Unicode's rules, in lower case, but for stop words, numbers and single
    /// letters.
    pub fn each_word(&self, text: &str, mut visit: impl FnMut(&str) -> Result<()>) -> Result<()> {
        let text = normalized(text);
        for word in text
            .unicode_words()
            .filter(|word| !self.stop_words.contains(*word))
        {
            let word = word.strip_suffix("'s").unwrap_or(word);
            // A single ideograph, which takes three bytes or more, is a word.
            let is_long_enough = word.len() >= 3 || word.chars().count() >= 2;
            if is_long_enough
                && word.len() <= LONGEST_WORD
                && word.contains(char::is_alphabetic)
                && !self.stop_words.contains(word)
            {
                visit(word)?;
            }
        }
        Ok(())
    }
}

fn normalized(text: &str) -> String {
    if text.is_ascii() {
        text.to_ascii_lowercase()
    } else {
        text.nfkc()
            .collect::<String>()
            .to_lowercase()
            .replace('\u{2019}', "'")
    }
}
