//! Labels that differ only in how they are written, such as `7` and `7.0`, or `Tea` and `tea`.

use std::hash::BuildHasher;

use engine::phrase::{counted, listed, quoted};
use engine::warning::WarningCode;
use foldhash::{HashMap, HashSet};
use unicode_normalization::UnicodeNormalization;

use crate::error::{Fault, Result};
use crate::layouts::draft::{Draft, Layout};
use crate::numbers::without_spare_zeros;
use crate::options::SimilarLabels;
use crate::reading::{Purpose, Reading};
use crate::table::{part_of, with_part};
use crate::time::dates::is_date;
use crate::time::sequence::are_in_sequence;

/// Merges those that are the same number or time, and leaves others to `similar_labels`.
pub fn reconcile(draft: &mut Draft, reading: &mut Reading) -> Result<()> {
    let options = reading.options;
    if options.similar_labels == Some(SimilarLabels::Separate) {
        return Ok(());
    }
    // The words of a text have one spelling each, and a matrix declares its features.
    let has_own_tokens = options.text.is_some() || draft.layout == Layout::Matrix;
    for axis in 0..if has_own_tokens && options.similar_labels.is_none() {
        2
    } else {
        3
    } {
        for column in 0..draft.width(axis) {
            reconcile_column(draft, axis, column, reading)?;
        }
    }
    Ok(())
}

fn reconcile_column(
    draft: &mut Draft,
    axis: usize,
    column: usize,
    reading: &mut Reading,
) -> Result<()> {
    let mut groups = twins(draft.parts(axis, column));
    if groups.is_empty() {
        return Ok(());
    }
    let place = draft.place(axis, column);
    if reading.options.similar_labels.is_none() {
        if axis == 2 && !draft.are_events() && meet_in_a_sample(draft, &groups) {
            return Ok(());
        }
        let has_fractions = draft
            .parts(axis, column)
            .filter_map(without_spare_zeros)
            .any(|number| number.contains('.'));
        let is_one = |group: &Vec<&str>| match axis {
            1 => are_one_time(group),
            _ => !has_fractions && are_one_integer(group),
        };
        if let Some(group) = groups
            .iter()
            .find(|group| !is_one(group))
            .filter(|_| reading.purpose != Purpose::Predict)
        {
            return Err(Fault::Ambiguous.because(format!(
                "{place} has {}, which may be one label spelled in several ways: set \
                 `similar_labels=merge` or `similar_labels=separate`",
                listed(group, 4)
            )));
        }
        groups.retain(is_one);
    }
    let mut sums: HashMap<&str, f64> = groups.iter().flatten().map(|&label| (label, 0.0)).collect();
    for (label, sum) in draft.parts(axis, column).zip(draft.sums(axis)) {
        sums.entry(label).and_modify(|total| *total += sum);
    }
    let mut new_names = HashMap::default();
    for group in &mut groups {
        // The shortest number, or else the spelling with most of the counts.
        group.sort_by(|a, b| match without_spare_zeros(a) {
            Some(_) => a.len().cmp(&b.len()),
            None => sums[b].total_cmp(&sums[a]),
        });
        new_names.extend(
            group[1..]
                .iter()
                .map(|&other| (other.to_owned(), group[0].to_owned())),
        );
    }
    let Some(example) = groups.first() else {
        return Ok(());
    };
    let detail = format!(
        "{place}: merged the spellings of {}, such as {} into {}",
        counted(groups.len(), "label"),
        listed(&example[1..], 3),
        quoted(example[0])
    );
    reading.warn(WarningCode::LabelsMerged, detail);
    let width = draft.width(axis);
    let name = |_, key: &str| {
        let part = part_of(key, column, width);
        Some(with_part(
            key,
            column,
            width,
            new_names.get(part).map_or(part, String::as_str),
        ))
    };
    draft.rename(axis, name, reading.limits)
}

/// Each set of labels that look alike, sorted.
fn twins<'a>(labels: impl Iterator<Item = &'a str>) -> Vec<Vec<&'a str>> {
    // Hashes first, since a copy of every label would be large and nearly all are alone.
    let hasher = foldhash::fast::FixedState::default();
    let mut hashed: Vec<(u64, &str)> = labels
        .map(|label| (hasher.hash_one(folded(label)), label))
        .collect();
    hashed.sort_unstable();
    hashed.dedup();
    let runs = hashed.chunk_by(|a, b| a.0 == b.0 && folded(a.1) == folded(b.1));
    let mut groups: Vec<Vec<&str>> = runs
        .filter(|run| run.len() > 1)
        .map(|run| run.iter().map(|&(_, label)| label).collect())
        .collect();
    groups.sort_unstable();
    groups
}

/// Without the differences of case, spacing, typography, zeros and a full stop that a reader would
/// overlook.
fn folded(label: &str) -> String {
    if let Some(number) = without_spare_zeros(label) {
        return number;
    }
    let plain = |c: char| match c {
        '\u{2018}' | '\u{2019}' => '\'',
        '\u{2010}'..='\u{2014}' => '-',
        _ => c,
    };
    let mut folded = String::new();
    for word in label.strip_suffix('.').unwrap_or(label).split_whitespace() {
        let parts_numbers =
            folded.ends_with(char::is_numeric) && word.starts_with(char::is_numeric);
        folded.extend(parts_numbers.then_some(' '));
        folded.extend(word.nfkc().flat_map(char::to_lowercase).map(plain));
    }
    folded
}

/// As pandas writes a column of whole numbers with and without a blank in it.
fn are_one_integer(group: &[&str]) -> bool {
    matches!(group, [whole, other] if other.strip_suffix(".0") == Some(whole))
}

fn are_one_time(group: &[&str]) -> bool {
    match without_spare_zeros(group[0]) {
        // `2017.1` and `2017.10` can be two months.
        Some(number) => number.find('.') != Some(4),
        None => {
            group.iter().all(|label| is_date(label)) || are_in_sequence(&group.iter().collect())
        }
    }
}

/// A table that counts two spellings in one sample tells them apart, and so all the others too.
fn meet_in_a_sample(draft: &Draft, groups: &[Vec<&str>]) -> bool {
    let group_of: HashMap<u32, usize> = (groups.iter().zip(0..))
        .flat_map(|(group, at)| {
            group
                .iter()
                .filter_map(move |label| Some((draft.labels[2].find(label)?, at)))
        })
        .collect();
    let mut tokens = HashSet::default();
    let mut met = HashSet::default();
    draft.entries.entries().any(|entry| {
        group_of.get(&entry.token).is_some_and(|group| {
            tokens.insert((entry.sample, entry.token)) && !met.insert((entry.sample, group))
        })
    })
}
