//! A table held in memory: the metadata, a taxonomy, or what describes a matrix.

use engine::data::Labels;

use crate::error::Result;
use crate::limits::Limits;
use crate::names::composed;
use crate::reading::Reading;
use crate::table::{Header, Table, shown};

/// For matching it to a sample, and sorting it.
pub const BYTES_A_ROW: u64 = 200;

/// With its copy among the covariates. A short text has few spellings, and takes a code there.
pub fn bytes_of_field(text: &str) -> u64 {
    (if text.len() <= 2 { 11 } else { 20 }) + 2 * text.len() as u64
}

pub struct Sheet {
    pub header: Header,
    pub columns: Vec<Labels>,
}

impl Sheet {
    pub fn new(header: Header) -> Self {
        Self {
            columns: vec![Labels::default(); header.names.len()],
            header,
        }
    }

    pub fn read(table: &dyn Table, reading: &mut Reading) -> Result<Self> {
        let mut sheet = Self::new(table.header().clone());
        let skipped = table.scan(&mut |row| {
            let texts = (0..sheet.columns.len()).map(|at| shown(row.get(at).unwrap_or_default()));
            sheet.add_row(
                texts.map(|text| composed(&text).into_owned()),
                reading.limits,
            )
        })?;
        skipped.report(table.header(), reading);
        Ok(sheet)
    }

    pub fn add_row(
        &mut self,
        texts: impl Iterator<Item = impl AsRef<str>>,
        limits: &Limits,
    ) -> Result<()> {
        limits.check_labels(self.rows() + 1)?;
        let fields = (self.rows() + 1) as u64 * self.columns.len() as u64;
        limits.check_held(fields, "fields in a table of samples or lineages")?;
        let mut bytes = BYTES_A_ROW;
        for (column, text) in self.columns.iter_mut().zip(texts) {
            column.push(text.as_ref());
            bytes += bytes_of_field(text.as_ref());
        }
        limits.memory.add(bytes)
    }

    /// With one column, of ids.
    pub fn of_ids(name: &str, ids: Labels) -> Self {
        Self {
            header: Header::new("table", vec![name.to_owned()]),
            columns: vec![ids],
        }
    }

    /// A column of another length describes something else, and is left out.
    pub fn add_column(&mut self, name: &str, values: Labels, limits: &Limits) -> Result<()> {
        if values.len() == self.rows() {
            limits.memory.add(values.iter().map(bytes_of_field).sum())?;
            self.header.names.push(name.to_owned());
            self.columns.push(values);
        }
        Ok(())
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, Labels::len)
    }
}
