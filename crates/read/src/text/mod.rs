//! Raw text to tokens: cleaning, splitting into words, stop words, stems and runs of words.

mod hyphens;
mod language;
mod markup;
mod words;

use std::borrow::Cow;

use engine::phrase::counted;
use engine::warning::WarningCode;
use hyphens::Hyphens;
use language::Language;

use crate::error::Result;
use crate::reading::Reading;
use crate::table::Table;

/// Longer runs of letters are encoded data, not words.
const LONGEST_WORD: usize = 100;

pub struct Tokenizer {
    /// Each text is read in the one whose stop words it has most of.
    languages: Vec<Language>,
    /// `None` if the text is to stay as it is.
    hyphens: Option<Hyphens>,
    longest_run: usize,
    /// How many tags, addresses and broken words have been mended.
    mended: [usize; 3],
}

impl Tokenizer {
    /// For the texts in one column.
    pub fn new(table: &dyn Table, column: usize, reading: &mut Reading) -> Result<Self> {
        let options = reading.options;
        let sample = table
            .sample()
            .iter()
            .map(|row| markup::without_html(&row[column], &mut 0));
        let languages = Language::choose(&sample.collect::<Vec<_>>(), reading)?;
        let hyphens = (options.clean_text != Some(false))
            .then(|| Hyphens::survey(table, column, &languages[0], reading.limits));
        Ok(Self {
            hyphens: hyphens.transpose()?,
            languages,
            longest_run: options.ngrams.unwrap_or(1),
            mended: [0; 3],
        })
    }

    /// Visits the words in lower case, but for stop words, numbers and single letters. A run of
    /// words never crosses one of those, or punctuation.
    pub fn each_token(
        &mut self,
        text: &str,
        mut visit: impl FnMut(&str) -> Result<()>,
    ) -> Result<()> {
        let at = match self.languages.len() {
            1 => 0,
            count => (0..count)
                .rev()
                .max_by_key(|&at| self.languages[at].hits(text))
                .unwrap_or(0),
        };
        let text = self.cleaned(text, at);
        let language = &self.languages[at];
        let mut run: Vec<Cow<str>> = Vec::new();
        let mut end = 0;
        for (start, written) in words::of(&text) {
            let word = language.bare(written).filter(|word| is_word(word));
            if self.longest_run > 1
                && (word.is_none()
                    || !text[end..start]
                        .chars()
                        .all(|c| c == '-' || c.is_whitespace()))
            {
                run.clear();
            }
            end = start + written.len();
            let Some(word) = word.map(|word| language.stem(word)) else {
                continue;
            };
            visit(&word)?;
            if self.longest_run > 1 {
                run.drain(..(run.len() + 1).saturating_sub(self.longest_run));
                run.push(word);
                (1..run.len()).try_for_each(|after| visit(&run[after - 1..].join(" ")))?;
            }
        }
        Ok(())
    }

    fn cleaned(&mut self, text: &str, language: usize) -> String {
        let language = &self.languages[language];
        let Some(hyphens) = &self.hyphens else {
            return language.lowered(text);
        };
        let [tags, addresses, breaks] = &mut self.mended;
        let text = markup::without_html(text, tags);
        hyphens.mend(
            language.lowered(&markup::without_addresses(&text, addresses)),
            breaks,
        )
    }

    pub fn report(&self, reading: &mut Reading) {
        let kinds = [
            ("dropped", "HTML tag", ""),
            ("dropped", "web or mail link", ""),
            ("joined", "word", " that a hyphen broke"),
        ];
        let done = kinds
            .iter()
            .zip(self.mended)
            .filter(|(_, count)| *count > 0);
        let done: Vec<String> = done
            .map(|((verb, noun, which), count)| format!("{verb} {}{which}", counted(count, noun)))
            .collect();
        if !done.is_empty() {
            reading.warn(
                WarningCode::TextCleaned,
                format!("{}: `clean_text=false` leaves them", done.join(", ")),
            );
        }
    }
}

fn is_word(word: &str) -> bool {
    let mut letters = word.chars();
    let is_long_enough =
        letters.next().is_some_and(words::is_word_alone) || letters.next().is_some();
    is_long_enough && word.len() <= LONGEST_WORD && word.contains(char::is_alphabetic)
}
