//! Proportions whose number of counts is in a column, such as each sample's reads.

use engine::data::ValuesAre;
use engine::data::builder::{check_value, is_fractional};
use engine::phrase::{listed, quoted};
use engine::warning::WarningCode;
use foldhash::HashMap;

use super::values::SLACK;
use crate::error::{Fault, Result};
use crate::layouts::draft::Draft;
use crate::names::same_name;
use crate::numbers::{parse, value_of};
use crate::reading::Reading;

/// The depth of each sample of a draft's entries, or 0 for one that was dropped.
pub struct Depths(Vec<f64>);

impl Depths {
    /// `None` unless an option names their column.
    pub fn of(draft: &Draft, reading: &Reading) -> Result<Option<Self>> {
        let options = reading.options;
        let Some(asked) = &options.depth else {
            return Ok(None);
        };
        let has_fractions = || {
            draft
                .entries
                .entries()
                .any(|entry| is_fractional(entry.value))
        };
        if !options
            .values_are
            .map_or_else(has_fractions, |kind| kind == ValuesAre::Proportions)
        {
            return Err(Fault::Option.because(
                "`depth` is for proportions, and the values are counts, whose sums are their depths: leave it out, or set `values_are=proportions`",
            ));
        }
        let described = &draft.described;
        let mut columns = described.columns.iter();
        let Some((name, values)) = columns.find(|(name, _)| same_name(name, asked)) else {
            let such_as = match listed(described.columns.iter().map(|(name, _)| name), 12) {
                none if none.is_empty() => none,
                some => format!(", such as {some}"),
            };
            return Err(Fault::Option.because(format!(
                "`depth`: {} is not a column, or varies within a sample: name one that has one \
                 value for each{such_as}",
                quoted(asked)
            )));
        };
        let by_id: HashMap<&str, usize> = described.ids.iter().zip(0..).collect();
        let by_cell: HashMap<_, usize> = described.cells.iter().copied().zip(0..).collect();
        let mark = options.decimal.or(reading.read_as.decimal);
        let depth = |(origin, cell): (u32, Option<[u32; 2]>)| {
            let row = match cell {
                None => return Ok(0.0),
                Some(_) if described.is_by_cell => by_cell.get(&cell),
                Some(_) => by_id.get(&draft.sample_names[origin as usize]),
            };
            let [id, text] = row.map_or(["", ""], |&row| [&described.ids[row], &values[row]]);
            let value = mark.map_or_else(|| value_of(text), |mark| parse(text, mark));
            value
                .filter(|&depth| depth >= 1.0 && check_value(depth).is_ok())
                .ok_or_else(|| {
                    Fault::Content.because(format!(
                    "`depth`: {} has {} in column {}: give it a number of counts, from 1 to 1e15",
                    quoted(id),
                    quoted(text),
                    quoted(name)
                ))
                })
        };
        draft
            .entries
            .origins()
            .map(depth)
            .collect::<Result<_>>()
            .map(|all| Some(Self(all)))
    }

    /// Multiplies each share by the depth of its sample. Shares of 1 or of 100 may have left some
    /// tokens out. Those of any other whole are taken to be complete.
    pub fn apply(&self, draft: &mut Draft, reading: &mut Reading) {
        let mut totals = vec![0.0; self.0.len()];
        (draft.entries.entries()).for_each(|entry| totals[entry.sample as usize] += entry.value);
        let most = totals.iter().copied().fold(0.0, f64::max);
        if let Some(whole) = [1.0, 100.0].into_iter().find(|whole| most <= whole * SLACK) {
            totals.fill(whole);
        }
        draft.entries.rewrite(|entry| {
            let at = entry.sample as usize;
            Some((entry.token, entry.value / totals[at] * self.0[at]))
                .filter(|(_, count)| *count > 0.0)
        });
        let detail =
            "the values are shares, which were multiplied by each sample's `depth` to give counts";
        reading.warn(WarningCode::SharesRescaled, detail);
    }
}
