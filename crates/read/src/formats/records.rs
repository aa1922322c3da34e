//! JSON Lines, and a JSON list of records.

use std::cell::Cell;
use std::fmt;
use std::io::{BufRead, BufReader, Read};

use engine::memory::BYTES_A_VALUE;
use foldhash::HashMap;
use serde::de::{Deserializer as _, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;
use serde_json::{Deserializer, Map, Value};

use super::expansion::Expansion;
use super::lenient::Lenient;
use crate::error::{Fault, Result};
use crate::interner::Interner;
use crate::limits::Limits;
use crate::source::Source;
use crate::table::joined_items;

/// The objects of a list give at most this many columns.
const MOST_LISTS: usize = 256;

pub type Record = Map<String, Value>;
pub type Visit<'a> = &'a mut dyn FnMut(Record) -> Result<()>;

/// What a file that starts with `{` holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Lines,
    Biom,
    Tensor,
    /// One object with a whole table in it.
    Frame,
}

/// Records are flat, or come one after another. Otherwise the first key that belongs to one format
/// alone tells.
pub fn kind_of(source: &Source) -> Result<Kind> {
    let head = Lenient::open(source)?.take(1 << 22);
    let mut objects = Deserializer::from_reader(head).into_iter::<HashMap<String, Glimpse>>();
    if let Some(Ok(first)) = objects.next() {
        let is_flat = first.len() > 1
            && !first.values().any(|value| *value == Glimpse::List)
            && !first.values().all(|value| *value == Glimpse::Object);
        if is_flat || (!first.contains_key("values") && objects.next().is_some()) {
            return Ok(Kind::Lines);
        }
    }
    let mut kind = Kind::Tensor;
    // Stopping early is an error to the parser, and a real one is for the format's reader to
    // report.
    let _ = Deserializer::from_reader(Lenient::open(source)?)
        .deserialize_map(FirstTellingKey(&mut kind));
    Ok(kind)
}

/// What sort of value a field has, without holding the value.
#[derive(PartialEq)]
enum Glimpse {
    Plain,
    List,
    Object,
}

impl<'de> serde::Deserialize<'de> for Glimpse {
    fn deserialize<D: serde::Deserializer<'de>>(parser: D) -> std::result::Result<Self, D::Error> {
        Ok(
            match Box::<RawValue>::deserialize(parser)?.get().as_bytes() {
                [b'[', ..] => Self::List,
                [b'{', ..] => Self::Object,
                _ => Self::Plain,
            },
        )
    }
}

struct FirstTellingKey<'a>(&'a mut Kind);

impl<'de> Visitor<'de> for FirstTellingKey<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> std::result::Result<(), A::Error> {
        while let Some(key) = map.next_key::<String>()? {
            *self.0 = match key.as_str() {
                "rows" | "matrix_type" | "format_url" => Kind::Biom,
                "indices" | "values" | "labels" => Kind::Tensor,
                "shape" | "name" => {
                    map.next_value::<IgnoredAny>()?;
                    continue;
                }
                _ => Kind::Frame,
            };
            if *self.0 != Kind::Frame {
                break;
            }
            map.next_value::<IgnoredAny>()?;
        }
        Ok(())
    }
}

pub fn to_csv(source: &Source, limits: &Limits) -> Result<Source> {
    table_of(source, limits, |visit| each_record(source, limits, visit))
}

/// The columns are the fields of all the records that `each` gives, in order of first appearance.
pub fn table_of(
    source: &Source,
    limits: &Limits,
    each: impl Fn(Visit) -> Result<()>,
) -> Result<Source> {
    let mut keys = Interner::default();
    each(&mut |record| {
        flattened(&record)
            .iter()
            .try_for_each(|(key, _)| keys.intern(key, limits).map(drop))
    })?;
    let mut csv = Expansion::of(source, limits)?;
    csv.write_row(keys.labels().iter())?;
    each(&mut |record| {
        let mut row = vec![String::new(); keys.labels().len()];
        for (key, text) in flattened(&record) {
            row[keys.intern(&key, limits)? as usize] = text;
        }
        csv.write_row(row)
    })?;
    csv.finish()
}

/// A nested field is named as in `user.name`. A list of objects gives a list for each of their
/// fields.
fn flattened(record: &Record) -> Vec<(String, String)> {
    let mut fields = Vec::new();
    for (key, value) in record {
        let within = |(name, text): (String, String)| (format!("{key}.{name}"), text);
        match value {
            Value::Object(inner) => fields.extend(flattened(inner).into_iter().map(within)),
            Value::Array(items) if items.iter().any(Value::is_object) => {
                let mut lists: std::collections::BTreeMap<String, Vec<(usize, String)>> =
                    Default::default();
                for (at, item) in items.iter().enumerate() {
                    for (name, text) in item.as_object().map(flattened).unwrap_or_default() {
                        lists.entry(name).or_default().push((at, text));
                    }
                }
                fields.extend(lists.into_iter().take(MOST_LISTS).map(|(name, found)| {
                    let mut texts = vec![String::new(); items.len()];
                    found.into_iter().for_each(|(at, text)| texts[at] = text);
                    within((name, joined_items(&texts)))
                }));
            }
            Value::Array(items) => fields.push((
                key.clone(),
                joined_items(&items.iter().map(spelled).collect::<Vec<_>>()),
            )),
            _ => fields.push((key.clone(), spelled(value))),
        }
    }
    fields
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

fn each_record(source: &Source, limits: &Limits, visit: Visit) -> Result<()> {
    let of_record = Cell::new(0);
    let meter = limits
        .memory
        .by_record(Lenient::open(source)?, BYTES_A_VALUE / 2, &of_record);
    let malformed = |error| {
        Fault::Content
            .because(format!("{error}: each record must be a JSON object"))
            .at(source.field)
    };
    let visit: Visit = &mut |record| {
        of_record.set(0);
        visit(record)
    };
    let mut file = BufReader::new(meter);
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
    visit: Visit<'a>,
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
