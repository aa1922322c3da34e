//! A flat table, made some rows at a time.

use std::io;
use std::ops::Range;

use engine::FitError;
use engine::spreadsheet::guarded;
use engine::tensor::Mode;
use serde::Serialize;
use serde_json::{Map, Value};

const ROWS_AT_A_TIME: usize = 4096;

type Rows = Box<dyn Fn(Range<usize>) -> Result<Vec<Vec<Value>>, FitError> + Send + Sync>;

pub struct Table {
    pub name: &'static str,
    pub columns: Vec<String>,
    pub len: usize,
    rows: Rows,
    /// Excel reads anything beyond ASCII wrongly unless a byte-order mark comes first.
    is_ascii: bool,
}

/// The fields of an object. Those of an inner object or list follow its name, as `loss_a1` or
/// `ranks_1`; under an empty name they keep their own.
pub fn record(value: &impl Serialize) -> Map<String, Value> {
    fn add(fields: &mut Map<String, Value>, name: String, value: Value) {
        let joined = |inner: &str| {
            if name.is_empty() {
                inner.to_owned()
            } else {
                format!("{name}_{inner}")
            }
        };
        match value {
            Value::Object(inner) => inner
                .into_iter()
                .for_each(|(key, value)| add(fields, joined(&key), value)),
            Value::Array(items) => (1..)
                .zip(items)
                .for_each(|(at, value)| add(fields, joined(&at.to_string()), value)),
            plain => drop(fields.insert(name, plain)),
        }
    }
    let mut fields = Map::new();
    add(&mut fields, String::new(), serde_json::json!(value));
    fields
}

impl Table {
    /// For a table too long to hold, whose only text beyond ASCII comes from `modes`.
    pub fn lazy(
        name: &'static str,
        (columns, len): (Vec<String>, usize),
        modes: &[Mode],
        rows: impl Fn(Range<usize>) -> Result<Vec<Vec<Value>>, FitError> + Send + Sync + 'static,
    ) -> Self {
        let is_ascii = modes
            .iter()
            .all(|mode| mode.labels.iter().all(str::is_ascii));
        Self {
            name,
            columns,
            len,
            rows: Box::new(rows),
            is_ascii,
        }
    }

    pub fn of_rows(name: &'static str, columns: Vec<String>, rows: Vec<Vec<Value>>) -> Self {
        let mut texts = rows
            .iter()
            .flatten()
            .filter_map(Value::as_str)
            .chain(columns.iter().map(String::as_str));
        let is_ascii = texts.all(str::is_ascii);
        Self {
            name,
            columns,
            len: rows.len(),
            rows: Box::new(move |range| Ok(rows[range].to_vec())),
            is_ascii,
        }
    }

    /// With every field that any of the items has, as [`record`] names them.
    pub fn of(name: &'static str, items: impl IntoIterator<Item = impl Serialize>) -> Self {
        let records: Vec<_> = items.into_iter().map(|item| record(&item)).collect();
        let mut columns = Map::new();
        for (name, _) in records.iter().flatten() {
            columns.entry(name).or_insert(Value::Null);
        }
        let row = |mut record: Map<String, Value>| {
            columns
                .keys()
                .map(|name| record.remove(name).unwrap_or_default())
                .collect()
        };
        Self::of_rows(
            name,
            columns.keys().cloned().collect(),
            records.into_iter().map(row).collect(),
        )
    }

    /// With `more` columns, whose values follow from each row. `is_ascii` tells of those.
    pub(super) fn widened(
        mut self,
        more: Vec<String>,
        is_ascii: bool,
        values: impl Fn(&[Value]) -> Vec<Value> + Send + Sync + 'static,
    ) -> Self {
        self.columns.extend(more);
        let rows = self.rows;
        let widen = move |range| {
            let mut rows = rows(range)?;
            rows.iter_mut()
                .for_each(|row: &mut Vec<Value>| row.extend(values(row)));
            Ok(rows)
        };
        Self {
            rows: Box::new(widen),
            is_ascii: self.is_ascii && is_ascii,
            ..self
        }
    }

    pub fn rows(&self, range: Range<usize>) -> io::Result<Vec<Vec<Value>>> {
        (self.rows)(range).map_err(io::Error::other)
    }

    fn for_each(
        &self,
        range: Range<usize>,
        mut visit: impl FnMut(Vec<Value>) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut pieces = range
            .clone()
            .step_by(ROWS_AT_A_TIME)
            .map(|first| first..range.end.min(first + ROWS_AT_A_TIME));
        pieces.try_for_each(|piece| self.rows(piece)?.into_iter().try_for_each(&mut visit))
    }

    pub fn write_csv(&self, range: Range<usize>, mut out: impl io::Write) -> io::Result<()> {
        if !self.is_ascii {
            out.write_all("\u{feff}".as_bytes())?;
        }
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(self.columns.iter().map(|name| guarded(name).into_owned()))?;
        let field = |value: Value| match value {
            Value::Null => String::new(),
            Value::String(text) => guarded(&text).into_owned(),
            // The one spelling that R, pandas and Excel all read as true or false.
            Value::Bool(truth) => truth.to_string().to_uppercase(),
            number => number.to_string(),
        };
        self.for_each(range, |row| {
            Ok(writer.write_record(row.into_iter().map(field))?)
        })?;
        writer.flush()
    }

    /// As one JSON list of flat objects.
    pub fn write_records(&self, range: Range<usize>, mut out: impl io::Write) -> io::Result<()> {
        out.write_all(b"[")?;
        let mut separator = "";
        self.for_each(range, |row| {
            out.write_all(std::mem::replace(&mut separator, ",\n").as_bytes())?;
            Ok(serde_json::to_writer(
                &mut out,
                &self
                    .columns
                    .iter()
                    .cloned()
                    .zip(row)
                    .collect::<Map<String, Value>>(),
            )?)
        })?;
        out.write_all(b"]\n")?;
        out.flush()
    }
}

/// Column names, and then more that were made up.
pub fn columns<const N: usize>(
    fixed: [&str; N],
    more: impl IntoIterator<Item = String>,
) -> Vec<String> {
    fixed.into_iter().map(str::to_owned).chain(more).collect()
}
