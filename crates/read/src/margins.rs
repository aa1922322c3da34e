//! Totals that a spreadsheet or a pivot left among the labels, which would count everything twice.

use engine::phrase::listed;
use engine::warning::WarningCode;
use foldhash::HashMap;

use crate::draft::Draft;
use crate::error::{ReadError, Result};
use crate::layouts::measures;
use crate::sums::{Tally, are_convincing};
use crate::table::{lists, words_of};
use crate::{Orientation, Reading};

/// A margin holds half of all values, or a third beside subtotals. The word "total" in a text holds
/// far less.
const LEAST_SHARE: f64 = 0.3;
/// Totals in a table of rounded shares are off by a little.
const ROUNDING: f64 = 1e-3;
const MOST_DOUBTS: usize = 8;

const TOTALS: &str = "total totals subtotal sum gesamt gesamtergebnis insgesamt totale totaal \
     итого всего 合计 总计 合計 総計 합계";
/// Words that name nothing, so that a label made of these and a total can only be a total.
const FILLERS: &str = "grand row column of all count counts reads result général general";
/// Also names of places, people or groups. With one of these, even a few small sums convince.
const HINTS: &str = "all overall both world summe somme suma soma summa alle tous todos razem \
     celkem toplam yhteensä összesen ukupno";

/// `are_events` says that each row counted once. In what `was_stacked`, the sums have been judged.
pub fn drop_all(
    draft: &mut Draft,
    are_events: bool,
    was_stacked: bool,
    reading: &mut Reading,
) -> Result<()> {
    let mut drop_from = |axis: usize| {
        let by_name_alone = are_events || (axis == 2 && was_stacked);
        let before = draft.labels[axis].labels().len();
        let is_dropped = margins(draft, axis, by_name_alone, reading);
        drop_marked(draft, axis, &is_dropped, reading)?;
        if !by_name_alone {
            let is_dropped = subtotals(draft, axis, reading);
            drop_marked(draft, axis, &is_dropped, reading)?;
        }
        Ok::<_, ReadError>(draft.labels[axis].labels().len() < before)
    };
    drop_from(2)?;
    drop_from(1)?;
    // A total of the subjects can hide one of the times.
    if drop_from(0)? {
        drop_from(1)?;
    }
    if !are_events {
        warn_of_kept(draft, reading);
    }
    Ok(())
}

/// Tokens that are named like a total or a measure, where nothing proves that they are one.
fn warn_of_kept(draft: &Draft, reading: &mut Reading) {
    let labels = draft.labels[2].labels();
    if measures::is_vocabulary(labels.iter()) {
        return;
    }
    let sums = draft.sums(2);
    let least = LEAST_SHARE * sums.iter().sum::<f64>();
    let is_doubtful = |&(at, label): &(usize, &str)| {
        !reading.options.keeps(label)
            && tallies(draft, 2, |label| label == at)
                .values()
                .all(|tally| tally.own > 0.0)
    };
    // Each test is a pass over the entries.
    let named = labels.iter().enumerate().filter(|&(at, label)| {
        measures::names_one(label) || (sums[at] >= least && names_a_total(label))
    });
    let kept: Vec<&str> = named
        .take(MOST_DOUBTS)
        .filter(is_doubtful)
        .map(|(_, label)| label)
        .collect();
    if !kept.is_empty() {
        let detail = format!(
            "every sample has {}, which may be a total or a measure: if so, name it in \
             `drop_tokens`, and otherwise in `keep`",
            listed(kept, 5)
        );
        reading.warn(WarningCode::MeasuresKept, detail);
    }
}

/// Whether each label is a total of all the others, or a measure.
fn margins(draft: &Draft, axis: usize, by_name_alone: bool, reading: &Reading) -> Vec<bool> {
    let labels = draft.labels[axis].labels();
    let sums = draft.sums(axis);
    let total: f64 = sums.iter().sum();
    // A wide table's columns of measures were left out before they were read.
    let has_measures = axis == 2
        && reading.read_as.samples_in == Some(Orientation::Columns)
        && !measures::is_vocabulary(labels.iter());
    let is_margin = |(at, label): (usize, &str)| {
        let share = sums[at] / total;
        let candidate = Candidate {
            draft,
            axis,
            at,
            share,
        };
        let is_found = || {
            (share >= LEAST_SHARE && candidate.is_total(label, by_name_alone))
                || (axis < 2 && share == 0.0 && is_only_a_total(&words_of(label)))
                || (has_measures && measures::names_one(label) && candidate.is_in_every_sample())
        };
        share < 1.0 && is_found() && !reading.options.keeps(label)
    };
    labels.iter().enumerate().map(is_margin).collect()
}

/// Labels such as `Dairy Total` and `Bakery Total`, if together they are the sum of the others.
fn subtotals(draft: &Draft, axis: usize, reading: &Reading) -> Vec<bool> {
    let is_named = |label: &str| names_a_total(label) && !reading.options.keeps(label);
    let named: Vec<bool> = draft.labels[axis].labels().iter().map(is_named).collect();
    let add_up = named.iter().filter(|&&is_named| is_named).count() >= 2
        && tallies(draft, axis, |label| named[label])
            .values()
            .all(Tally::is_equal);
    if add_up { named } else { Vec::new() }
}

fn drop_marked(
    draft: &mut Draft,
    axis: usize,
    is_dropped: &[bool],
    reading: &mut Reading,
) -> Result<()> {
    if !is_dropped.contains(&true) {
        return Ok(());
    }
    let labels = draft.labels[axis].labels().iter();
    let dropped = labels
        .zip(is_dropped)
        .filter(|(_, is_dropped)| **is_dropped);
    let detail = format!(
        "mode {}: dropped {} as a total or a measure of the others: if it is none, name it in \
         `keep`",
        axis + 1,
        listed(dropped.map(|(label, _)| label), 3)
    );
    reading.warn(WarningCode::TotalsDropped, detail);
    draft.drop_labels(axis, is_dropped, reading)
}

fn names_a_total(label: &str) -> bool {
    words_of(label).iter().any(|word| lists(TOTALS, word))
}

fn is_only_a_total(words: &[String]) -> bool {
    words.iter().any(|word| lists(TOTALS, word))
        && words
            .iter()
            .all(|word| lists(TOTALS, word) || lists(FILLERS, word))
}

/// A label that holds this `share` of all values.
struct Candidate<'a> {
    draft: &'a Draft,
    axis: usize,
    at: usize,
    share: f64,
}

impl Candidate<'_> {
    fn is_total(&self, label: &str, by_name_alone: bool) -> bool {
        let words = words_of(label);
        let has = |list: &str| words.iter().any(|word| lists(list, word));
        let is_one_in = |parts: f64, slack: f64| (parts * self.share - 1.0).abs() <= slack;
        // A name such as "Total Wine" is a margin only if it adds up like one.
        if is_only_a_total(&words)
            || (has(TOTALS) && (is_one_in(2.0, ROUNDING) || is_one_in(3.0, ROUNDING)))
        {
            return true;
        }
        if by_name_alone || self.draft.labels[self.axis].labels().len() < 3 {
            return false;
        }
        if self.axis == 2 && has(TOTALS) {
            // It may also count tokens that the table does not list.
            return !self.tallies().values().any(Tally::falls_short);
        }
        is_one_in(2.0, 10.0 * ROUNDING) && {
            let tallies = self.tallies();
            tallies.values().all(Tally::is_equal)
                && (has(HINTS) || are_convincing(tallies.values()))
        }
    }

    fn is_in_every_sample(&self) -> bool {
        self.tallies().values().all(|tally| tally.own > 0.0)
    }

    fn tallies(&self) -> HashMap<u32, Tally> {
        tallies(self.draft, self.axis, |label| label == self.at)
    }
}

/// Some tokens beside the others in each sample, or other labels beside the others in each token.
fn tallies(draft: &Draft, axis: usize, is_own: impl Fn(usize) -> bool) -> HashMap<u32, Tally> {
    let mut tallies: HashMap<u32, Tally> = HashMap::default();
    for entry in draft.entries.entries() {
        let (key, label) = match axis {
            2 => (entry.sample, entry.token),
            axis => (entry.token, entry.cell[axis]),
        };
        tallies
            .entry(key)
            .or_default()
            .add(entry.value, is_own(label as usize));
    }
    tallies
}
