//! JSON Lines, and a JSON list of records.

use std::fmt;
use std::io::{BufRead, BufReader, Read};

use serde::de::{Deserializer as _, Error, SeqAccess, Visitor};
use serde_json::{Deserializer, Map, Value};

use super::Expansion;
use crate::Limits;
use crate::error::{Fault, Result};
use crate::interner::Interner;
use crate::source::Source;

type Record = Map<String, Value>;

/// A tensor or a BIOM table is one object with lists in it. Records are flat, or come one after
/// another.
pub fn starts_with_record(source: &Source) -> Result<bool> {
    let head = source.head(1 << 22)?;
    let mut objects = Deserializer::from_slice(&head).into_iter::<Record>();
    let Some(Ok(first)) = objects.next() else {
        return Ok(false);
    };
    let is_flat = first.len() > 1 && !first.values().any(Value::is_array);
    Ok(is_flat
        || (!first.contains_key("values")
            && head[objects.byte_offset()..]
                .trim_ascii_start()
                .starts_with(b"{")))
}

/// The columns are the keys of all the records, in order of first appearance.
pub fn to_csv(source: &Source, limits: &Limits) -> Result<Source> {
    let mut keys = Interner::default();
    each_record(source, &mut |record| {
        record
            .keys()
            .try_for_each(|key| keys.intern(key, limits).map(drop))
    })?;
    let mut csv = Expansion::of(source, limits)?;
    csv.write_row(keys.labels().iter())?;
    each_record(source, &mut |record| {
        csv.write_row(
            keys.labels()
                .iter()
                .map(|key| record.get(key).map(spelled).unwrap_or_default()),
        )
    })?;
    csv.finish()
}

/// A value as it would stand in a table.
pub fn spelled(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        // A column of whole numbers with one gap comes from pandas as 1.0, 2.0.
        Value::Number(number) if number.is_f64() => number.as_f64().unwrap_or_default().to_string(),
        Value::Array(items) => items.iter().map(spelled).collect::<Vec<_>>().join("; "),
        _ => value.to_string(),
    }
}

fn each_record(source: &Source, visit: &mut dyn FnMut(Record) -> Result<()>) -> Result<()> {
    let malformed = |error| {
        Fault::Content
            .because(format!("{error}: each record must be a JSON object"))
            .at(source.field)
    };
    let mut file = BufReader::with_capacity(1 << 16, source.open()?);
    let is_list = file.fill_buf()?.trim_ascii_start().starts_with(b"[");
    let mut parser = Deserializer::from_reader(file.by_ref());
    if !is_list {
        return parser
            .into_iter()
            .try_for_each(|record| visit(record.map_err(malformed)?));
    }
    let mut list = List {
        visit,
        outcome: Ok(()),
    };
    let parsed = parser
        .deserialize_seq(&mut list)
        .and_then(|()| parser.end());
    list.outcome.and(parsed.map_err(malformed))
}

/// Streams a list, so that only one record is held at a time.
struct List<'a> {
    visit: &'a mut dyn FnMut(Record) -> Result<()>,
    outcome: Result<()>,
}

impl<'de> Visitor<'de> for &mut List<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a list of records")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut records: A) -> std::result::Result<(), A::Error> {
        while let Some(record) = records.next_element()? {
            self.outcome = (self.visit)(record);
            self.outcome.as_ref().map_err(A::Error::custom)?;
        }
        Ok(())
    }
}
