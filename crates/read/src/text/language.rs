//! What depends on the language: letter case, stop words, elisions and stems.

use std::borrow::Cow;

use engine::phrase::quoted;
use engine::warning::WarningCode;
use foldhash::HashSet;
use frostem::Stemmer;
use unicode_normalization::UnicodeNormalization;
use whatlang::Lang;

use super::words;
use crate::error::{Fault, Result};
use crate::names::lists;
use crate::options::Options;
use crate::reading::Reading;

/// The detector's code, and the two-letter one, of each language that has a list of stop words.
const CODES: &str = "afr:af ara:ar aze:az bel:be ben:bn bul:bg cat:ca ces:cs cmn:zh dan:da deu:de \
     ell:el eng:en epo:eo est:et fin:fi fra:fr guj:gu heb:he hin:hi hrv:hr hun:hu hye:hy ind:id \
     ita:it jpn:ja kor:ko lat:la lav:lv lit:lt mar:mr nep:ne nld:nl nob:no pes:fa pol:pl por:pt \
     ron:ro rus:ru slk:sk slv:sl spa:es swe:sv tam:ta tgl:tl tha:th tur:tr ukr:uk urd:ur uzb:uz \
     vie:vi zul:zu";
/// Short words that an apostrophe joins to the next.
const ELISIONS: [(&str, &str); 3] = [
    ("fr", "l d j m n s t c qu jusqu lorsqu puisqu quoiqu"),
    (
        "it",
        "l d c m s t v un all dall dell nell sull coll quest quell senz anch",
    ),
    ("ca", "l d m n s t"),
];
/// These have a dotless i, whose capital is I, and put a name's endings after an apostrophe.
const TURKIC: [&str; 2] = ["tr", "az"];
/// The detector reads this many characters of each text.
const GLANCE: usize = 600;

pub struct Language {
    stop_words: HashSet<String>,
    elisions: &'static str,
    is_turkic: bool,
    stemmer: Option<Stemmer>,
}

impl Language {
    /// The one in the options, or else those of the `texts` with the commonest first, or else English.
    /// The user's own stop words replace a list, unless the options name the language too.
    pub fn choose(texts: &[Cow<str>], reading: &mut Reading) -> Result<Vec<Self>> {
        let options = reading.options;
        let named = options.language.as_deref().map(str::to_lowercase);
        if let Some(code) = named.as_deref().filter(|code| *code != "none") {
            return Ok(vec![Self::new(code, true, options)?]);
        }
        let has_list = named.is_none() && options.stop_words.is_none();
        let found = languages_of(texts);
        if has_list && found.iter().any(|&language| language != Lang::Eng) {
            let about = |&language: &Lang| match code_of(language) {
                Some(code) => format!("{} as with `language={code}`", language.eng_name()),
                None => format!("no {}, for which there is no list", language.eng_name()),
            };
            let each: Vec<String> = found.iter().map(about).collect();
            let detail = format!(
                "left out the stop words of each text's language: {}",
                each.join(", and ")
            );
            reading.warn(WarningCode::TextCleaned, detail);
        }
        let mut codes: Vec<&str> = found.into_iter().filter_map(code_of).collect();
        if codes.is_empty() {
            codes.push("en");
        }
        codes
            .into_iter()
            .map(|code| Self::new(code, has_list, options))
            .collect()
    }

    fn new(code: &str, has_list: bool, options: &Options) -> Result<Self> {
        let list = stop_words::lookup(code).ok_or_else(|| {
            Fault::Option.because(format!(
                "`language`: there is no list for {}: use a code such as en, de or fr, or none",
                quoted(code)
            ))
        })?;
        let stemmer = (options.stem == Some(true)).then(|| {
            Stemmer::try_from_name(code).map_err(|_| {
                Fault::Option.because(format!(
                    "`stem`: there is no stemmer for the language {}: leave it out",
                    quoted(code)
                ))
            })
        });
        let mut language = Self {
            stop_words: HashSet::default(),
            elisions: ELISIONS
                .iter()
                .find(|(own, _)| *own == code)
                .map_or("", |(_, words)| words),
            is_turkic: TURKIC.contains(&code),
            stemmer: stemmer.transpose()?,
        };
        let own = options
            .stop_words
            .iter()
            .flat_map(|list| list.split([',', ';']).flat_map(str::split_whitespace));
        let all = list.iter().copied().filter(|_| has_list).chain(own);
        language.stop_words = all.map(|word| language.lowered(word)).collect();
        Ok(language)
    }

    /// How many of the first words of a text are its stop words.
    pub fn hits(&self, text: &str) -> usize {
        let start = self.lowered(&text[..text.floor_char_boundary(4 * GLANCE)]);
        words::of(&start)
            .filter(|(_, word)| self.stop_words.contains(*word))
            .count()
    }

    /// In lower case and one Unicode form, without the characters that only guide typesetting.
    pub fn lowered(&self, text: &str) -> String {
        if text.is_ascii() && !self.is_turkic {
            return text.to_ascii_lowercase();
        }
        let plain = |c: char| match c {
            '\u{ad}' | '\u{2060}' | '\u{feff}' => None,
            '\u{2019}' => Some('\''),
            '\u{2010}' => Some('-'),
            'İ' => Some('i'),
            'I' if self.is_turkic => Some('ı'),
            _ => Some(c),
        };
        let lower = text
            .replace("\u{ad}\r\n", "")
            .replace("\u{ad}\n", "")
            .nfkc()
            .filter_map(plain)
            .collect::<String>()
            .to_lowercase();
        // That form splits a Thai and a Lao vowel which the dictionary has whole.
        lower
            .replace("\u{e4d}\u{e32}", "\u{e33}")
            .replace("\u{ecd}\u{eb2}", "\u{eb3}")
    }

    /// Without what an apostrophe joins to it. `None` for a stop word.
    pub fn bare<'a>(&self, word: &'a str) -> Option<&'a str> {
        let word = Some(word).filter(|word| !self.stop_words.contains(*word))?;
        let bare = match word.split_once('\'') {
            None => return Some(word),
            Some((name, _)) if self.is_turkic => name,
            Some((short, rest)) if lists(self.elisions, short) => rest,
            _ => word.strip_suffix("'s").unwrap_or(word),
        };
        Some(bare).filter(|word| !self.stop_words.contains(*word))
    }

    pub fn stem<'a>(&self, word: &'a str) -> Cow<'a, str> {
        self.stemmer
            .as_ref()
            .map_or(word.into(), |stemmer| stemmer.stem(word))
    }
}

fn code_of(language: Lang) -> Option<&'static str> {
    CODES
        .split(' ')
        .find_map(|pair| pair.strip_prefix(language.code())?.strip_prefix(':'))
}

/// Lists of names or keywords can look like any language, so its stop words must be there too.
fn detect(text: &str) -> Option<Lang> {
    let found = whatlang::detect(text)?;
    let lower = text.to_lowercase();
    let hits = |code: &str| {
        let list: HashSet<&str> = stop_words::lookup(code)
            .unwrap_or_default()
            .iter()
            .copied()
            .collect();
        words::of(&lower)
            .filter(|(_, word)| list.contains(word))
            .count()
    };
    let all = words::of(&lower).count();
    let is_plain = match code_of(found.lang()) {
        Some("en") => found.is_reliable(),
        Some(code) => hits(code) >= (all / 10).max(2 * hits("en")).max(5),
        None => found.is_reliable() && found.script() != whatlang::Script::Latin,
    };
    is_plain.then_some(found.lang())
}

/// That of the texts together, and any other that a tenth of them are in.
fn languages_of(texts: &[Cow<str>]) -> Vec<Lang> {
    let glances: Vec<String> = texts
        .iter()
        .map(|text| text.chars().take(GLANCE).collect())
        .collect();
    let sample = glances.iter().step_by(glances.len() / 50 + 1);
    let each: Vec<Option<Lang>> = sample.map(|text| detect(text)).collect();
    let mut found = Vec::from_iter(detect(&glances.join("\n")));
    for &language in each.iter().flatten() {
        let texts = each.iter().filter(|own| **own == Some(language)).count();
        if 10 * texts >= each.len() && !found.contains(&language) {
            found.push(language);
        }
    }
    found
}
