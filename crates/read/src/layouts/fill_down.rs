//! Tables that write a subject or a time only in the first of its rows, as a pivot table does.

use foldhash::HashSet;

use super::views::{Assembler, Visit};
use crate::error::{Fault, Result};
use crate::options::Options;
use crate::table::{Header, Skipped, Table, has_row_names};

/// A table whose blank labels repeat those above them.
struct FilledDown<'a> {
    table: &'a dyn Table,
    columns: Vec<usize>,
    sample: Vec<Vec<String>>,
}

/// Gives `read` the table, filled down if the options say so. Refuses one that may need that.
pub fn with<T>(
    table: &dyn Table,
    options: &Options,
    read: impl FnOnce(&dyn Table) -> Result<T>,
) -> Result<T> {
    if options.fill_down == Some(false) {
        return read(table);
    }
    let header = table.header();
    let modes = options.mode1.iter().chain(&options.mode2);
    let mut columns: Vec<usize> = modes.filter_map(|name| header.position(name)).collect();
    if columns.is_empty() && header.field == "table" {
        // The modes by position, or else the sample ids.
        let leading = if options.mode1.is_empty() { 2 } else { 1 };
        columns = (usize::from(has_row_names(table))..header.names.len() - 1)
            .take(leading)
            .collect();
    }
    columns.sort_unstable();
    let mut sample = table.sample().to_vec();
    for row in 1..sample.len() {
        for &column in &columns {
            if sample[row][column].is_empty() {
                sample[row][column] = sample[row - 1][column].clone();
            }
        }
    }
    let filled = FilledDown {
        table,
        columns,
        sample,
    };
    if options.fill_down == Some(true) {
        return read(&filled);
    }
    match (0..filled.columns.len()).find(|&at| filled.is_written_once(at)) {
        None => read(table),
        Some(at) => Err(Fault::Ambiguous.because(format!(
            "{}: {} is blank in many rows, as if each label were written only in its first: set \
             `fill_down=true` to repeat it below, or `fill_down=false` to drop those rows",
            header.field,
            header.place(filled.columns[at])
        ))),
    }
}

impl FilledDown<'_> {
    /// Whether one of the `columns` is often blank, and has each of its labels once under those to
    /// its left. In an inner column, a few blanks are more likely times that are not known.
    fn is_written_once(&self, at: usize) -> bool {
        let column = self.columns[at];
        let rows = self.table.sample();
        let written = || (0..rows.len()).filter(|&row| !rows[row][column].is_empty());
        let key = |row: usize| {
            Vec::from_iter(
                self.columns[..=at]
                    .iter()
                    .map(|&own| &self.sample[row][own]),
            )
        };
        let blanks = rows.len() - written().count();
        let mut seen = HashSet::default();
        written().next() == Some(0)
            && blanks >= 2
            && blanks * if at == 0 { 4 } else { 2 } >= rows.len()
            && written().all(|row| seen.insert(key(row)))
    }
}

impl Table for FilledDown<'_> {
    fn header(&self) -> &Header {
        self.table.header()
    }

    fn sample(&self) -> &[Vec<String>] {
        &self.sample
    }

    fn scan(&self, visit: Visit) -> Result<Skipped> {
        let width = self.header().names.len();
        let mut assembler = Assembler::new(self.header());
        let mut above = vec![String::new(); width];
        self.table.scan(&mut |row| {
            for &column in &self.columns {
                if let Some(text) = row.get(column).filter(|text| !text.is_empty()) {
                    text.clone_into(&mut above[column]);
                }
            }
            let present = (0..width).take_while(|&column| row.get(column).is_some());
            let value = |column: usize| match above[column].as_str() {
                "" => row.raw(column),
                label => label,
            };
            assembler.pass(present.map(value), visit)
        })
    }
}
