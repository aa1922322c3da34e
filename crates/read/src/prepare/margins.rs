//! Totals that a spreadsheet or a pivot left among the labels, which would count everything twice.

use engine::data::parts::JOINT;
use engine::phrase::{listed, quoted};
use engine::warning::WarningCode;
use foldhash::HashMap;

use super::sums::{Tally, are_convincing};
use crate::error::{Fault, Result};
use crate::layouts::draft::Draft;
use crate::meaning::{names_a_measure, names_a_total, names_a_whole};
use crate::options::{Options, settings};
use crate::reading::Reading;
use crate::table::PART_SEPARATOR;

/// A margin holds half of all values, or a quarter beside subtotals and the margin of another mode.
const LEAST_SHARE: f64 = 0.2;
/// Each candidate takes a pass over the entries.
const MOST_CANDIDATES: usize = 8;

/// Drops the labels that are the sums of others. In what `was_stacked`, that is so of many tokens.
pub fn drop_all(draft: &mut Draft, was_stacked: bool, reading: &mut Reading) -> Result<()> {
    if draft.are_events() {
        return Ok(());
    }
    // A total of the subjects can hide one of the times.
    for axis in [2, 1, 0, 1] {
        let margins = Margins::along(draft, axis, reading.options);
        let is_dropped = margins.totals(axis == 2 && was_stacked);
        drop_marked(draft, axis, &is_dropped, reading)?;
        let is_dropped = Margins::along(draft, axis, reading.options).subtotals();
        drop_marked(draft, axis, &is_dropped, reading)?;
    }
    Ok(())
}

/// Refuses a label that nearly is a total, or that is named like one and may also count what the
/// table does not list.
pub fn refuse_doubtful(draft: &Draft, options: &Options) -> Result<()> {
    for axis in (0..3).filter(|_| !draft.are_events()) {
        let margins = Margins::along(draft, axis, options);
        let is_doubtful = |&(at, _): &(usize, f64)| {
            let tallies = margins.tallies(|label| Some(label == at), true);
            let covered = tallies
                .values()
                .filter(|tally| tally.own >= 0.9 * tally.parts);
            4 * covered.count() >= 3 * tallies.len()
                && tallies.values().any(|tally| tally.parts > 0.0)
        };
        // Without such a name, it takes many sums that are all off by no more than rounding.
        let is_nearly_total = |&(at, share): &(usize, f64)| {
            draft.labels[axis].labels().len() > 2 && (share - 0.5).abs() < 0.005 && {
                let tallies = margins.tallies(|label| Some(label == at), true);
                let sums =
                    foldhash::HashSet::from_iter(tallies.values().map(|one| one.own.to_bits()));
                let is_near = |one: &Tally| (one.own - one.parts).abs() <= 0.01 * one.own;
                sums.len() >= 5 && tallies.values().all(is_near)
            }
        };
        let mut candidates = margins.candidates().into_iter();
        let is_found = |one: &(usize, f64)| match margins.is_named[one.0] {
            true => is_doubtful(one),
            false => is_nearly_total(one),
        };
        if let Some((at, _)) = candidates.find(is_found) {
            let mut parts = draft.labels[axis].labels()[at].split(PART_SEPARATOR);
            let label = parts
                .clone()
                .find(|part| is_named(part))
                .or(parts.next())
                .unwrap_or_default();
            return Err(Fault::Ambiguous.because(format!(
                "mode {}: {} may be a total, though it is not exactly the sum of the others: set {} \
                 if it is one, or {} to count it",
                axis + 1,
                quoted(label),
                settings("ignore", [label]),
                settings("keep", [label])
            )));
        }
    }
    Ok(())
}

fn is_named(label: &str) -> bool {
    names_a_total(label) || names_a_whole(label)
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
    let labels = draft.labels[axis].labels().iter().zip(is_dropped);
    let dropped = labels.filter(|(_, is_dropped)| **is_dropped);
    let detail = format!(
        "mode {}: dropped {} as the sum of the others: to count it, name it in `keep`",
        axis + 1,
        listed(
            dropped.map(|(label, _)| label.replace(PART_SEPARATOR, JOINT)),
            3
        )
    );
    reading.warn(WarningCode::TotalsDropped, detail);
    draft.drop_labels(axis, is_dropped, reading)
}

/// The labels of one axis, as possible totals.
struct Margins<'a> {
    draft: &'a Draft,
    axis: usize,
    options: &'a Options,
    /// For each label, whether it is named like a total and `keep` does not name it.
    is_named: Vec<bool>,
}

impl<'a> Margins<'a> {
    fn along(draft: &'a Draft, axis: usize, options: &'a Options) -> Self {
        let is_open = |part: &str| is_named(part) && !options.keeps(part);
        let labels = draft.labels[axis].labels().iter();
        let is_named = labels
            .map(|key| key.split(PART_SEPARATOR).any(is_open))
            .collect();
        Self {
            draft,
            axis,
            options,
            is_named,
        }
    }

    /// The labels that are large enough to be a total or have no other meaning, with their shares.
    fn candidates(&self) -> Vec<(usize, f64)> {
        let labels = self.draft.labels[self.axis].labels();
        let sums = self.draft.sums(self.axis);
        let total: f64 = sums.iter().sum();
        let shares = sums.iter().map(|sum| sum / total).enumerate();
        let is_possible = |&(at, share): &(usize, f64)| {
            let is_bare =
                self.is_named[at] && names_a_total(&labels[at]) && names_a_whole(&labels[at]);
            (share >= LEAST_SHARE || is_bare) && share < 1.0 && !self.options.keeps(&labels[at])
        };
        shares.filter(is_possible).take(MOST_CANDIDATES).collect()
    }

    /// Whether each label is the sum of all the others. With a name to that effect a few small sums
    /// will do, and without one they must be too many for chance.
    fn totals(&self, needs_name: bool) -> Vec<bool> {
        let labels = self.draft.labels[self.axis].labels();
        let mut is_total = vec![false; labels.len()];
        for (at, share) in self.candidates() {
            let adds_up = |tallies: HashMap<u32, Tally>, has_name: bool| {
                let present = || tallies.values().filter(|tally| tally.own > 0.0);
                let is_whole = !tallies.is_empty() && tallies.values().all(Tally::is_equal);
                let is_convincing = present().all(Tally::is_equal) && are_convincing(present());
                if has_name {
                    is_whole || is_convincing
                } else {
                    is_whole && is_convincing
                }
            };
            let beside_all = |label: usize| Some(label == at);
            let beside_plain =
                |label: usize| (label == at || !self.is_named[label]).then_some(label == at);
            is_total[at] = if self.is_named[at] {
                (share == 0.0 && self.axis < 2)
                    || [false, true].into_iter().any(|skips| {
                        adds_up(self.tallies(beside_all, skips), true)
                            || adds_up(self.tallies(beside_plain, skips), true)
                    })
            } else {
                !needs_name
                    && labels.len() > 2
                    && (share - 0.5).abs() < 0.005
                    && adds_up(
                        self.tallies(beside_all, false),
                        self.axis == 2 && names_a_measure(&labels[at]),
                    )
            };
        }
        is_total
    }

    /// Labels such as `Dairy Total` and `Bakery Total`, if together they are the sum of the others.
    fn subtotals(self) -> Vec<bool> {
        let add_up = self.is_named.iter().filter(|&&is_named| is_named).count() >= 2
            && self
                .tallies(|label| Some(self.is_named[label]), false)
                .values()
                .all(Tally::is_equal);
        if add_up { self.is_named } else { Vec::new() }
    }

    /// Some tokens beside the others in each sample, or other labels beside the others in each
    /// token. `side` says whether a label is one of the former, or has no part. The totals of the
    /// other modes often lack some values, so it can be told to skip them.
    fn tallies(
        &self,
        side: impl Fn(usize) -> Option<bool>,
        skips_totals: bool,
    ) -> HashMap<u32, Tally> {
        let skipped = [0, 1].map(|axis| match skips_totals && axis != self.axis {
            true => Self::along(self.draft, axis, self.options).is_named,
            false => Vec::new(),
        });
        let mut tallies: HashMap<u32, Tally> = HashMap::default();
        for entry in self.draft.entries.entries() {
            let (key, label) = match self.axis {
                2 => (entry.sample, entry.token),
                axis => (entry.token, entry.cell[axis]),
            };
            let is_skipped =
                (0..2).any(|axis| skipped[axis].get(entry.cell[axis] as usize) == Some(&true));
            if let Some(is_own) = side(label as usize).filter(|_| !is_skipped) {
                tallies.entry(key).or_default().add(entry.value, is_own);
            }
        }
        tallies
    }
}
