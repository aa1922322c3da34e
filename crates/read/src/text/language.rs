//! What depends on the language: letter case, stop words, elisions and stems.

use std::borrow::Cow;

use engine::phrase::quoted;
use engine::warning::WarningCode;
use foldhash::HashSet;
use frostem::Stemmer;
use unicode_normalization::UnicodeNormalization;
use whatlang::Lang;

use super::words;
use crate::Reading;
use crate::error::{Fault, Result};
use crate::table::lists;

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
    /// The one in the options, or else that of the `texts`, or else English. The user's own stop
    /// words replace its list, unless the options name it too.
    pub fn choose(texts: &[Cow<str>], reading: &mut Reading) -> Result<Self> {
        let options = reading.options;
        let named = options.language.as_deref().map(str::to_lowercase);
        let has_list = named
            .as_deref()
            .map_or(options.stop_words.is_none(), |code| code != "none");
        let glances: Vec<String> = texts
            .iter()
            .map(|text| text.chars().take(GLANCE).collect())
            .collect();
        let found = detect(&glances.join("\n"));
        let code = named
            .as_deref()
            .filter(|_| has_list)
            .or(found.and_then(code_of))
            .unwrap_or("en");
        let list = stop_words::lookup(code).ok_or_else(|| {
            Fault::Option.because(format!(
                "`language`: there is no list for {}: use a code such as en, de or fr, or none",
                quoted(code)
            ))
        })?;
        if has_list {
            warn_of_languages(code, found, &glances, reading);
        }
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

/// The stop words of the language with this `code` are about to be left out.
fn warn_of_languages(code: &str, found: Option<Lang>, glances: &[String], reading: &mut Reading) {
    let is_other = |language: &Lang| code_of(*language) != Some(code);
    let sample: Vec<&String> = glances.iter().step_by(glances.len() / 50 + 1).collect();
    let others: Vec<Lang> = sample
        .iter()
        .filter_map(|text| detect(text))
        .filter(is_other)
        .collect();
    let detail = match (found, others.first()) {
        (Some(found), _) if is_other(&found) => format!(
            "the text seems to be in {}, whose stop words were kept: set `language`, or give them \
             in `stop_words`",
            found.eng_name()
        ),
        (_, Some(other)) if 10 * others.len() >= sample.len() => format!(
            "only the stop words of `language={code}` were left out, though some texts seem to be \
             in {}: give theirs in `stop_words`",
            other.eng_name()
        ),
        (Some(found), _) if reading.options.language.is_none() && code != "en" => format!(
            "the text was taken to be in {}, as with `language={code}`: set `language` if it is \
             not",
            found.eng_name()
        ),
        _ => return,
    };
    reading.warn(WarningCode::AssumedLanguage, detail);
}
