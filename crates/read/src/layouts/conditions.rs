//! The option `where`: which rows or samples are wanted.

use engine::phrase::{counted, listed, quoted};
use engine::warning::WarningCode;

use crate::error::{Fault, Result};
use crate::options::Condition;
use crate::reading::Reading;
use crate::table::Header;

/// A refusal shows this many of a column's values.
const MOST_SHOWN: usize = 12;

/// Conditions on the columns of one table, and what they have met so far.
pub struct Conditions<'a> {
    /// Each with its column.
    all: Vec<(usize, Condition<'a>)>,
    /// For each that no row has met yet, some values that its column has instead.
    unmet: Vec<Option<Vec<String>>>,
    kept: usize,
    dropped: usize,
}

impl<'a> Conditions<'a> {
    pub fn on(header: &Header, conditions: Vec<Condition<'a>>) -> Result<Self> {
        let placed = |one: Condition<'a>| Ok((header.find("where", one.column)?, one));
        let all: Vec<_> = conditions.into_iter().map(placed).collect::<Result<_>>()?;
        Ok(Self {
            unmet: vec![Some(Vec::new()); all.len()],
            all,
            kept: 0,
            dropped: 0,
        })
    }

    /// Whether each column that has conditions meets one of them.
    pub fn hold<'v>(&self, value: impl Fn(usize) -> &'v str) -> bool {
        self.all.iter().all(|(column, _)| {
            self.all
                .iter()
                .any(|(other, one)| other == column && one.holds_for(value(*column)))
        })
    }

    /// [`Self::hold`], and notes the row for the report.
    pub fn count<'v>(&mut self, value: impl Fn(usize) -> &'v str) -> bool {
        for ((column, one), unmet) in self.all.iter().zip(&mut self.unmet) {
            let text = value(*column);
            unmet.take_if(|_| one.holds_for(text));
            if let Some(seen) = unmet
                .as_mut()
                .filter(|seen| seen.len() < MOST_SHOWN && !seen.iter().any(|known| known == text))
            {
                seen.push(text.to_owned());
            }
        }
        let is_kept = self.hold(value);
        *if is_kept {
            &mut self.kept
        } else {
            &mut self.dropped
        } += 1;
        is_kept
    }

    /// Refuses a value that never occurred, which is most likely misspelt.
    pub fn report(&self, noun: &str, reading: &mut Reading) -> Result<()> {
        let mut unmet = self.all.iter().zip(&self.unmet);
        if let Some((one, seen)) = unmet.find_map(|((_, one), seen)| Some((one, seen.as_ref()?))) {
            return Err(Fault::Option.because(format!(
                "`where`: no {noun} has {} in {}: choose from values such as {}",
                quoted(one.value),
                quoted(one.column),
                listed(seen, MOST_SHOWN)
            )));
        }
        if self.kept == 0 && self.dropped > 0 {
            return Err(Fault::Option.because(format!(
                "`where`: no {noun} meets all the conditions: leave one out"
            )));
        }
        if self.dropped > 0 {
            let detail = format!(
                "`where` kept {} and dropped {}",
                counted(self.kept, noun),
                self.dropped
            );
            reading.warn(WarningCode::RowsFiltered, detail);
        }
        Ok(())
    }
}
