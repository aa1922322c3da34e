//! The counts of a wide table.

use engine::phrase::{counted, listed};
use engine::warning::WarningCode;

use super::counts::Numbers;
use super::descriptors;
use super::draft::{Draft, Layout};
use crate::error::{Fault, Need, Result};
use crate::limits::Limits;
use crate::options::Orientation;
use crate::reading::Reading;
use crate::table::{Row, Table, is_text};

/// Gathers the counts by sample and token, whichever way they lie.
pub struct Grid<'a> {
    pub draft: Draft,
    /// Each column of counts, with its index as a sample or token.
    pub columns: Vec<(usize, u32)>,
    /// The axis of the draft that rows go to: 0 for samples, 2 for tokens.
    row_axis: usize,
    numbers: Numbers,
    blanks: usize,
    unnamed_rows: usize,
    repeated: Vec<String>,
    limits: &'a Limits,
}

impl<'a> Grid<'a> {
    /// Those of the `candidates` that hold counts are read.
    pub fn new(
        table: &dyn Table,
        candidates: Vec<usize>,
        orientation: Orientation,
        reading: &mut Reading<'a>,
    ) -> Result<Self> {
        let header = table.header();
        reading.read_as.layout = Some("wide".into());
        let (text, mut counts): (Vec<usize>, Vec<usize>) = candidates
            .into_iter()
            .filter(|&at| !reading.options.ignores(&header.names[at]))
            .partition(|&at| is_text(table, at));
        if orientation == Orientation::Rows {
            descriptors::leave_out(table, &mut counts, reading);
        }
        if counts.is_empty() {
            return Err(Fault::Content
                .because(
                    "table has no column of counts beside its ids: for a long table, set `token`",
                )
                .needing(Need::Suggestion));
        }
        if !text.is_empty() {
            reading.warn(
                WarningCode::TextColumns,
                format!(
                    "table: {} without numbers gave no counts: {}",
                    counted(text.len(), "column"),
                    listed(header.names_of(&text), 5)
                ),
            );
        }
        let (layout, row_axis) = match orientation {
            Orientation::Rows => (Layout::SamplesInRows, 0),
            Orientation::Columns => (Layout::SamplesInColumns, 2),
        };
        let mut grid = Self {
            draft: Draft {
                layout,
                ..Draft::default()
            },
            columns: Vec::new(),
            row_axis,
            numbers: Numbers::new(reading.decimal),
            blanks: 0,
            unnamed_rows: 0,
            repeated: Vec::new(),
            limits: reading.limits,
        };
        for column in counts {
            if header.names[column].is_empty() {
                return Err(Fault::Content.because(format!(
                    "table: {} has counts but no name: name it or remove it, and if the header \
                     has several rows, make it one",
                    header.place(column)
                )));
            }
            let index = grid.index_of(2 - row_axis, &header.names[column])?;
            grid.columns.push((column, index));
        }
        Ok(grid)
    }

    fn index_of(&mut self, axis: usize, name: &str) -> Result<u32> {
        if self.draft.labels[axis].find(name).is_some() {
            self.repeated.push(name.to_owned());
        }
        self.draft.labels[axis].intern(name, self.limits)
    }

    pub fn add(&mut self, name: &str, row: &Row) -> Result<()> {
        if name.is_empty() {
            self.unnamed_rows += 1;
            return Ok(());
        }
        let own = self.index_of(self.row_axis, name)?;
        for &(column, other) in &self.columns {
            let value = self.numbers.in_row(row, column)?;
            self.blanks += usize::from(value.is_none());
            let (sample, token) = if self.row_axis == 0 {
                (own, other)
            } else {
                (other, own)
            };
            row.in_column(
                column,
                self.draft
                    .push([sample, 0], token, value.unwrap_or(0.0), self.limits),
            )?;
        }
        Ok(())
    }

    /// Whether a name has come twice.
    pub fn has_repeats(&self) -> bool {
        !self.repeated.is_empty()
    }

    pub fn finish(self, reading: &mut Reading) -> Result<Draft> {
        self.numbers.finish(reading)?;
        if self.blanks > 0 {
            reading.warn(
                WarningCode::BlankCounts,
                format!("table: read {} as 0", counted(self.blanks, "blank count")),
            );
        }
        if self.unnamed_rows > 0 {
            reading.warn(
                WarningCode::BlankValues,
                format!(
                    "table: dropped {} with no id",
                    counted(self.unnamed_rows, "row")
                ),
            );
        }
        if !self.repeated.is_empty() {
            let ids = counted(self.repeated.len(), "repeated id");
            let examples = listed(&self.repeated, 3);
            reading.warn(
                WarningCode::RepeatedIds,
                format!("table: summed the counts of {ids}: {examples}"),
            );
        }
        Ok(self.draft)
    }
}
