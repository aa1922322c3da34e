//! Words that a hyphen broke at the end of a line, as in text taken from a PDF.

use foldhash::HashMap;

use super::language::Language;
use super::words;
use crate::error::Result;
use crate::limits::Limits;
use crate::table::Table;

/// A hyphen that stands right after a word, with space between it and the next.
struct Break<'a> {
    halves: [&'a str; 2],
    gap: std::ops::Range<usize>,
    /// Otherwise the lines may have been joined, or it is as in `pre- and post-war`.
    is_at_line_end: bool,
}

fn breaks(text: &str) -> impl Iterator<Item = Break<'_>> {
    text.match_indices('-').filter_map(|(at, _)| {
        let rest = text[at + 1..].trim_start();
        let gap = at..text.len() - rest.len();
        (gap.len() > 1).then_some(())?;
        let is_no_letter = |c: char| !c.is_alphabetic();
        let halves = [
            text[..at].rsplit(is_no_letter).next()?,
            rest.split(is_no_letter).next()?,
        ];
        let is_at_line_end = text[gap.clone()].contains(['\n', '\r']);
        (!halves.contains(&"")).then_some(Break {
            halves,
            gap,
            is_at_line_end,
        })
    })
}

/// For the halves of each break and the word that they make: whether it occurs as a word elsewhere.
pub struct Hyphens(HashMap<String, bool>);

impl Hyphens {
    pub fn survey(
        table: &dyn Table,
        column: usize,
        language: &Language,
        limits: &Limits,
    ) -> Result<Self> {
        let mut occurs = HashMap::default();
        table.scan(&mut |row| {
            let text = row.get(column).unwrap_or_default();
            if breaks(text).next().is_some() {
                for Break {
                    halves: [left, right],
                    ..
                } in breaks(&language.lowered(text))
                {
                    for word in [left.to_owned(), right.to_owned(), [left, right].concat()] {
                        let bytes = 100 + word.len() as u64;
                        if occurs.insert(word, false).is_none() {
                            limits.memory.add(bytes)?;
                        }
                    }
                }
            }
            limits.check_labels(occurs.len() / 3)
        })?;
        if !occurs.is_empty() {
            table.scan(&mut |row| {
                let text = language.lowered(row.get(column).unwrap_or_default());
                let gaps: Vec<_> = breaks(&text).map(|one| one.gap).collect();
                for (start, word) in words::of(&text) {
                    if let Some(occurs @ false) = occurs.get_mut(word) {
                        let next = gaps.partition_point(|gap| gap.end < start);
                        *occurs = gaps
                            .get(next)
                            .is_none_or(|gap| gap.end != start && gap.start != start + word.len());
                    }
                }
                Ok(())
            })?;
        }
        Ok(Self(occurs))
    }

    /// Joins halves that make a word of the other texts. At the end of a line it also joins those
    /// that are not both words themselves. Adds how many to `count`.
    pub fn mend(&self, text: String, count: &mut usize) -> String {
        if self.0.is_empty() {
            return text;
        }
        let occurs = |word: &str| self.0.get(word) == Some(&true);
        let is_one_word = |one: &Break| {
            let are_words = one.halves.into_iter().all(occurs);
            match occurs(&one.halves.concat()) {
                true => one.is_at_line_end || !are_words,
                false => one.is_at_line_end && !are_words,
            }
        };
        let mut mended = String::with_capacity(text.len());
        let mut at = 0;
        for one in breaks(&text).filter(is_one_word) {
            mended.push_str(&text[at..one.gap.start]);
            at = one.gap.end;
            *count += 1;
        }
        mended + &text[at..]
    }
}
