//! Tokens that may count nothing, such as a subject's age or a sample's depth.

use std::collections::BTreeSet;

use engine::data::Labels;
use engine::data::builder::is_fractional;
use engine::phrase::listed;
use foldhash::HashMap;

use crate::error::{Fault, Result};
use crate::layouts::draft::{Draft, Layout};
use crate::meaning::{COUNTS, is_named, is_plain_word, is_vocabulary, names_a_measure, names_ids};
use crate::names::lists;
use crate::options::settings;
use crate::reading::Reading;

/// Measures are put at the ends of a wide table, and so many tokens at each are looked at closely.
const END: usize = 12;
const MOST_SAMPLES: usize = 500;
/// In the name of a token for whatever has no name of its own.
const LEFTOVERS: &str = "other others rest remainder unassigned unclassified unknown unmapped";

/// Refuses those that their names or their values set apart. Values that sum to a whole are all
/// tokens.
pub fn refuse_doubtful(draft: &Draft, reading: &Reading) -> Result<()> {
    let labels = draft.labels[2].labels();
    if draft.are_events() || draft.layout == Layout::Matrix || draft.entries.are_shares() {
        return Ok(());
    }
    refuse(
        derived(labels),
        "may be worked out from other tokens",
        reading,
    )?;
    let is_of_ids = |name: &str| {
        draft.layout == Layout::SamplesInRows && names_ids(name) && !is_plain_word(name)
    };
    let named: Vec<usize> = (0..labels.len())
        .filter(|&at| names_a_measure(&labels[at]) || is_of_ids(&labels[at]))
        .collect();
    if draft.layout == Layout::Long && named.is_empty() {
        return Ok(());
    }
    let tokens = Tokens::of(draft);
    let are_words = is_vocabulary(labels.iter());
    let is_word = |at: usize| are_words && is_plain_word(&labels[at]);
    let is_everywhere = |at: usize| 5 * tokens.samples_with[at] >= 4 * tokens.samples;
    let mut doubtful: BTreeSet<usize> = named
        .into_iter()
        .filter(|&at| !is_word(at) && (draft.layout == Layout::SamplesInRows || is_everywhere(at)))
        .collect();
    if draft.layout != Layout::Long {
        let is_odd =
            |at: usize| names_a_measure(&labels[at]) && tokens.samples_with[at] >= tokens.samples;
        doubtful.extend(at_ends(labels.len(), is_odd));
        doubtful.extend(tokens.unlike_the_rest());
    }
    if draft.layout == Layout::SamplesInRows {
        doubtful.extend(named_unlike_the_rest(&Vec::from_iter(labels.iter())));
    }
    let names = doubtful.into_iter().map(|at| &labels[at]).collect();
    refuse(names, "may describe the samples and count nothing", reading)
}

fn refuse(mut names: Vec<&str>, doubt: &str, reading: &Reading) -> Result<()> {
    names.retain(|name| !reading.options.keeps(name));
    if names.is_empty() {
        return Ok(());
    }
    Err(Fault::Ambiguous.because(format!(
        "table: {} {doubt}: set {} if so, or {} to count it as a token",
        listed(&names, 12),
        settings("ignore", &names),
        settings("keep", &names)
    )))
}

/// Such as `tea_revenue` beside `tea` or `tea_units`, where many tokens come in such pairs.
fn derived(labels: &Labels) -> Vec<&str> {
    const DERIVED: &str = "% pct percent perc prop share rel frac tpm fpkm rpkm cpm norm revenue \
         sales price cost spend amount";
    fn split(label: &str) -> Option<(&str, String)> {
        let (stem, end) = label.rsplit_once(['_', '.', ' '])?;
        Some((stem, end.trim_matches(['(', ')']).to_lowercase()))
    }
    let stem_of = |label| split(label).filter(|(_, end)| lists(DERIVED, end));
    let mut found: Vec<&str> = labels
        .iter()
        .filter(|label| stem_of(label).is_some())
        .collect();
    if found.len() < 2 || 4 * found.len() < labels.len() {
        return Vec::new();
    }
    let counted = |label| split(label).filter(|(_, end)| lists(COUNTS, end));
    let stems: foldhash::HashSet<&str> = labels
        .iter()
        .map(|label| counted(label).map_or(label, |(stem, _)| stem))
        .collect();
    found.retain(|label| stem_of(label).is_some_and(|(stem, _)| stems.contains(stem)));
    found
}

/// The runs at both ends of so many tokens, unless they meet.
fn at_ends(count: usize, is_odd: impl Fn(usize) -> bool) -> Vec<usize> {
    let leading = (0..count).take_while(|&at| is_odd(at));
    let ends: Vec<usize> = leading
        .chain((0..count).rev().take_while(|&at| is_odd(at)))
        .collect();
    if ends.len() < count { ends } else { Vec::new() }
}

/// Those at the ends, if none in between is so.
fn only_at_ends(count: usize, is_odd: impl Fn(usize) -> bool) -> Vec<usize> {
    let mut ends = at_ends(count, &is_odd);
    if (0..count).filter(|&at| is_odd(at)).count() > ends.len() {
        ends.clear();
    }
    ends
}

/// Plain names beside lineages, or beside a series such as `OTU1`, `OTU2` and `OTU3`.
fn named_unlike_the_rest(names: &[&str]) -> Vec<usize> {
    fn stem(name: &str) -> Option<&str> {
        Some(name.trim_end_matches(|c: char| c.is_ascii_digit()))
            .filter(|stem| stem.len() < name.len())
    }
    let is_lineage = |name: &str| name.contains(';') || name.contains("__");
    let series = names.get(names.len() / 2).and_then(|name| stem(name));
    let is_in_series = |name: &str| series.is_some() && stem(name) == series;
    let beside = |is_usual: &dyn Fn(&str) -> bool, least: usize| {
        let is_odd = |at: usize| !is_usual(names[at]) && !is_named(names[at], LEFTOVERS);
        let has_enough = names.iter().filter(|name| is_usual(name)).count() >= least;
        if has_enough {
            only_at_ends(names.len(), is_odd)
        } else {
            Vec::new()
        }
    };
    [
        beside(&is_lineage, 3),
        beside(&is_in_series, (2 * names.len()).div_ceil(3).max(4)),
    ]
    .concat()
}

/// What the values of the tokens are like.
struct Tokens {
    samples: usize,
    /// For each token.
    samples_with: Vec<usize>,
    has_fractions: Vec<bool>,
    /// For some samples.
    rows: Vec<Ends>,
}

/// One sample's values at the two ends, each from the outside in.
#[derive(Default)]
struct Ends {
    subject: u32,
    total: f64,
    values: [[f64; END]; 2],
}

impl Tokens {
    fn of(draft: &Draft) -> Self {
        let count = draft.labels[2].labels().len();
        let mut samples_with = vec![0; count];
        let mut has_fractions = vec![false; count];
        let mut seen = foldhash::HashSet::default();
        let mut rows: HashMap<u32, Ends> = HashMap::default();
        for entry in draft.entries.entries() {
            let token = entry.token as usize;
            samples_with[token] += 1;
            has_fractions[token] |= is_fractional(entry.value);
            if seen.insert(entry.sample) && rows.len() < MOST_SAMPLES {
                rows.insert(
                    entry.sample,
                    Ends {
                        subject: entry.cell[0],
                        ..Ends::default()
                    },
                );
            }
            if let Some(row) = rows.get_mut(&entry.sample) {
                row.total += entry.value;
                for (values, from_end) in row.values.iter_mut().zip([token, count - 1 - token]) {
                    values
                        .get_mut(from_end)
                        .into_iter()
                        .for_each(|own| *own += entry.value);
                }
            }
        }
        Self {
            samples: seen.len(),
            samples_with,
            has_fractions,
            rows: rows.into_values().collect(),
        }
    }

    fn unlike_the_rest(&self) -> Vec<usize> {
        let count = self.samples_with.len();
        let if_few = |found: Vec<usize>| {
            if 3 * found.len() <= count {
                found
            } else {
                Vec::new()
            }
        };
        [
            if_few(only_at_ends(count, |at| self.has_fractions[at])),
            if_few(at_ends(count, |at| self.follows_subject(at))),
            self.beyond_a_whole(),
        ]
        .concat()
    }

    /// Whether a token differs between subjects, and never within one.
    fn follows_subject(&self, token: usize) -> bool {
        let from_end = self.samples_with.len() - 1 - token;
        let value = |row: &Ends| {
            row.values[0]
                .get(token)
                .or(row.values[1].get(from_end))
                .copied()
        };
        let mut of_subject = HashMap::default();
        let mut repeats = 0;
        let is_constant = self.rows.iter().all(|row| {
            let earlier = of_subject.insert(row.subject, value(row));
            // Small counts repeat by chance.
            repeats += usize::from(earlier.flatten() > Some(9.0));
            earlier.is_none_or(|earlier| earlier == value(row))
        });
        is_constant
            && repeats >= 4
            && self
                .rows
                .iter()
                .any(|row| value(row) != value(&self.rows[0]))
    }

    /// The tokens at the ends without which each sample's fractions sum to 1, or to 100.
    fn beyond_a_whole(&self) -> Vec<usize> {
        let count = self.samples_with.len();
        if !self.has_fractions.contains(&true) || self.rows.len() < 3 {
            return Vec::new();
        }
        let rest = |row: &Ends, [leading, trailing]: [usize; 2]| {
            row.total
                - row.values[0][..leading]
                    .iter()
                    .chain(&row.values[1][..trailing])
                    .sum::<f64>()
        };
        let leaves_whole = |cut: &[usize; 2]| {
            let is_whole = |whole: &f64| {
                self.rows
                    .iter()
                    .all(|row| (rest(row, *cut) / whole - 1.0).abs() < 0.01)
            };
            cut[0] + cut[1] + 2 <= count && [1.0, 100.0].iter().any(is_whole)
        };
        let cuts = (0..=END).flat_map(|leading| (0..=END).map(move |trailing| [leading, trailing]));
        let least = cuts.filter(leaves_whole).min_by_key(|cut| cut[0] + cut[1]);
        let [leading, trailing] = least.unwrap_or_default();
        (0..leading).chain(count - trailing..count).collect()
    }
}
