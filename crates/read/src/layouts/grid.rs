//! The counts of a wide table.

use engine::phrase::{counted, listed};
use engine::warning::WarningCode;

use super::measures;
use crate::draft::Draft;
use crate::error::{Fault, Need, Result};
use crate::numbers::Numbers;
use crate::table::{Row, Table, is_text};
use crate::{Limits, Orientation, Reading};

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
        let ignored = header.find_all("ignore", &reading.options.ignore)?;
        let (text, mut counts): (Vec<usize>, Vec<usize>) = candidates
            .into_iter()
            .filter(|at| !ignored.contains(at))
            .partition(|&at| is_text(table, at));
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
        if orientation == Orientation::Rows {
            let subject: Vec<usize> = reading
                .options
                .mode1
                .iter()
                .filter_map(|name| header.position(name))
                .collect();
            measures::leave_out(table, &mut counts, &subject, reading);
        }
        let row_axis = if orientation == Orientation::Rows {
            0
        } else {
            2
        };
        let mut grid = Self {
            draft: Draft::default(),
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
                    "table: {} has counts but no name: name it or remove it",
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
