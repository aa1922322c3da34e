//! A flat table, made some rows at a time.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use engine::FitError;
use engine::data::{Labels, Mode};
use engine::spreadsheet::guarded;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::Recipe;

/// About the most that the rows take which are being written, unless one alone takes more.
const PIECE_BYTES: usize = 1 << 20;
/// Of a value in a row, beside its text.
const BYTES_A_FIELD: usize = 200;

type Rows = Box<dyn Fn(Range<usize>) -> Result<Vec<Vec<Value>>, FitError> + Send + Sync>;

pub struct Table {
    pub name: &'static str,
    pub columns: Vec<String>,
    pub len: usize,
    rows: Rows,
    /// The most text that one row has.
    row_text: usize,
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

pub(super) fn listing<'a>(name: &'static str, items: &'a [impl Serialize]) -> Recipe<'a, Table> {
    Recipe::new(name, move || Table::of(name, items))
}

pub(super) fn unless_empty<'a>(
    name: &'static str,
    items: &'a [impl Serialize],
) -> Option<Recipe<'a, Table>> {
    (!items.is_empty()).then(|| listing(name, items))
}

impl Table {
    /// For a table too long to hold. Each row has at most one text from each of `texts`, and no
    /// other that is long or beyond ASCII.
    pub fn lazy<'a>(
        name: &'static str,
        (columns, len): (Vec<String>, usize),
        texts: impl IntoIterator<Item = &'a Labels>,
        rows: impl Fn(Range<usize>) -> Result<Vec<Vec<Value>>, FitError> + Send + Sync + 'static,
    ) -> Self {
        let mut is_ascii = columns.iter().all(|name| name.is_ascii());
        let mut row_text = 0;
        for labels in texts {
            is_ascii = is_ascii && labels.iter().all(str::is_ascii);
            row_text += labels.longest();
        }
        Self {
            name,
            columns,
            len,
            rows: Box::new(rows),
            row_text,
            is_ascii,
        }
    }

    pub fn of_rows(
        name: &'static str,
        columns: Vec<String>,
        rows: impl IntoIterator<Item = Vec<Value>>,
    ) -> Self {
        let lines = rows
            .into_iter()
            .map(|row| Value::from(row).to_string())
            .collect();
        Self::of_lines(name, columns, lines)
    }

    /// With every field that any of the items has, as [`record`] names them.
    pub fn of(name: &'static str, items: impl IntoIterator<Item = impl Serialize>) -> Self {
        let mut columns = Map::new();
        let line = |item| {
            let mut record = record(&item);
            for name in record.keys() {
                columns.entry(name).or_insert(Value::Null);
            }
            let row = columns
                .keys()
                .map(|name| record.remove(name).unwrap_or_default());
            Value::from_iter(row).to_string()
        };
        let lines = items.into_iter().map(line).collect();
        Self::of_lines(name, columns.keys().cloned().collect(), lines)
    }

    /// Each row is held as the text of a JSON list, which takes a tenth of what its values would.
    /// It may lack the columns that only later rows have.
    fn of_lines(name: &'static str, columns: Vec<String>, lines: Labels) -> Self {
        let width = columns.len();
        let lines = Arc::new(lines);
        let own = Arc::clone(&lines);
        Self::lazy(name, (columns, lines.len()), [&*lines], move |range| {
            let row = |at: usize| {
                let mut row: Vec<Value> = serde_json::from_str(&own[at])
                    .map_err(|error| FitError::Numerical(error.to_string()))?;
                row.resize(width, Value::Null);
                Ok(row)
            };
            range.map(row).collect()
        })
    }

    /// The most that one row takes while it is written.
    fn row_bytes(&self) -> usize {
        let names: usize = self.columns.iter().map(String::len).sum();
        BYTES_A_FIELD * self.columns.len() + names + 2 * self.row_text
    }

    /// The most that writing it takes, beside the table itself.
    pub fn bytes_to_write(&self) -> u64 {
        (self.row_bytes() * self.len.min(self.rows_at_a_time() + 1)) as u64
    }

    fn rows_at_a_time(&self) -> usize {
        (PIECE_BYTES / self.row_bytes().max(1)).max(1)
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

    /// Only the rows that are `wanted`. It takes a pass over them all, and holds a number for each.
    pub fn filtered(self, wanted: impl Fn(&[Value]) -> bool) -> io::Result<Self> {
        let (mut kept, mut at) = (Vec::new(), 0);
        self.for_each(0..self.len, |row| {
            kept.extend(wanted(&row).then_some(at));
            at += 1;
            Ok(())
        })?;
        let (all, len) = (self.rows, kept.len());
        let rows = move |range: Range<usize>| {
            let runs = kept[range].chunk_by(|a, b| a + 1 == *b);
            let runs = runs.map(|run| all(run[0]..run[0] + run.len()));
            Ok(runs.collect::<Result<Vec<_>, FitError>>()?.concat())
        };
        Ok(Self {
            rows: Box::new(rows),
            len,
            ..self
        })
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
            .step_by(self.rows_at_a_time())
            .map(|first| first..range.end.min(first + self.rows_at_a_time()));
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

/// For a [lazy](Table::lazy) table whose rows have a label of each of some `modes`.
pub fn labels_of(modes: &[Mode]) -> impl Iterator<Item = &Labels> {
    modes.iter().map(|mode| &mode.labels)
}
