//! A tensor written out in JSON, sparse or dense.

use std::cell::Cell;
use std::fmt;
use std::io::BufReader;

use engine::data::builder::{Builder, check_value};
use engine::data::{Labels, Mode, check_index};
use engine::phrase::{counted, quoted};
use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::array::{Array, numbered_modes};
use crate::error::{Fault, ReadError, Result};
use crate::interner::Interner;
use crate::limits::Limits;
use crate::meter::TEXT_WEIGHT;
use crate::names::trim;
use crate::reading::Reading;
use crate::source::Source;

const FIELDS: &[&str] = &["shape", "indices", "values", "labels", "name"];

pub fn read(source: &Source, reading: &mut Reading) -> Result<Array> {
    reading.options.refuse_table_options("a JSON tensor")?;
    let unseen = Cell::new(0);
    let mut document = Document {
        unseen: &unseen,
        limits: reading.limits,
        found: Found::default(),
        refusal: None,
    };
    // Labels are parsed before anything sees them.
    let file = reading
        .limits
        .memory
        .by_record(source.open()?, 2 * TEXT_WEIGHT, &unseen);
    let mut parser = serde_json::Deserializer::from_reader(BufReader::with_capacity(1 << 16, file));
    if let Err(error) = parser
        .deserialize_map(&mut document)
        .and_then(|()| parser.end())
    {
        return Err(document
            .refusal
            .unwrap_or_else(|| document.found.malformed(&error)));
    }
    let mut found = document.found;
    reading.read_as.layout = Some(
        if found.indices.is_some() {
            "sparse"
        } else {
            "dense"
        }
        .into(),
    );
    let (shape, entries) = found.entries(reading.limits)?;
    Ok(Array {
        entries,
        modes: modes(shape, found.labels, reading.limits)?,
        name: found.name,
    })
}

#[derive(Default)]
struct Found {
    /// The fields so far; the last is the one being read.
    fields: Vec<String>,
    /// The place within that field.
    path: Vec<usize>,
    shape: Option<[usize; 3]>,
    indices: Option<Vec<[u32; 3]>>,
    flat: Vec<f64>,
    nested: Builder,
    /// The lengths of the lists at each depth of `values`.
    sizes: [Option<usize>; 3],
    labels: Option<[Vec<Label>; 3]>,
    name: Option<String>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a label must be a string or a number")]
enum Label {
    Text(String),
    Number(serde_json::Number),
}

impl Found {
    fn place(&self) -> String {
        let indexes: String = self.path.iter().map(|index| format!("[{index}]")).collect();
        self.fields
            .last()
            .map_or("the JSON".to_owned(), |field| format!("`{field}{indexes}`"))
    }

    fn malformed(&self, error: &serde_json::Error) -> ReadError {
        let remedy = concat!(
            r#"send {"values": [[[...]]]}, or "#,
            r#"{"shape": [n1, n2, r], "indices": [[i, j, t], ...], "values": [...]}"#
        );
        Fault::Content
            .because(format!("{error}: {remedy}"))
            .at(self.place())
    }

    fn entries(&mut self, limits: &Limits) -> Result<([usize; 3], Builder)> {
        let refuse = |detail: String| Err(Fault::Content.because(detail));
        let Some(indices) = self.indices.take() else {
            let ([Some(n1), Some(n2), Some(r)], true) = (self.sizes, self.flat.is_empty()) else {
                return refuse(
                    "`values` must be lists three deep, or one flat list beside `indices` and \
                     `shape`"
                        .into(),
                );
            };
            return match self.shape.filter(|shape| *shape != [n1, n2, r]) {
                Some(shape) => refuse(format!(
                    "`shape` is {shape:?} but `values` is {:?}: make them agree",
                    [n1, n2, r]
                )),
                None => Ok(([n1, n2, r], std::mem::take(&mut self.nested))),
            };
        };
        let Some(shape) = self.shape else {
            return refuse("`indices` needs `shape`: add [n1, n2, r]".into());
        };
        if self.sizes[1].is_some() || indices.len() != self.flat.len() {
            let indices = counted(indices.len(), "item");
            let values = counted(self.flat.len(), "plain number");
            return refuse(format!(
                "`indices` has {indices} and `values` has {values}: give one value for each index"
            ));
        }
        let mut entries = Builder::default();
        for (position, (index, value)) in indices
            .into_iter()
            .zip(std::mem::take(&mut self.flat))
            .enumerate()
        {
            check_index(index.map(|at| at as usize), shape)
                .map_err(|error| ReadError::from(error).at(format!("`indices[{position}]`")))?;
            entries.push([index[0], index[1]], index[2], value)?;
            limits.check_entries(&entries)?;
        }
        Ok((shape, entries))
    }
}

fn modes(shape: [usize; 3], labels: Option<[Vec<Label>; 3]>, limits: &Limits) -> Result<[Mode; 3]> {
    let mut modes = numbered_modes(if labels.is_some() { [0; 3] } else { shape }, 0, limits)
        .map_err(|error| error.at("`shape`"))?;
    for (axis, given) in labels.into_iter().flatten().enumerate() {
        modes[axis].labels = checked_labels(given, shape[axis], limits)
            .map_err(|error| error.at(format!("`labels[{axis}]`")))?;
    }
    Ok(modes)
}

fn checked_labels(given: Vec<Label>, size: usize, limits: &Limits) -> Result<Labels> {
    if given.len() != size {
        return Err(Fault::Content.because(format!(
            "{} for a mode of size {size}: give one for each index",
            counted(given.len(), "label")
        )));
    }
    let mut labels = Interner::default();
    for (position, label) in given.into_iter().enumerate() {
        let label = match label {
            Label::Text(text) => text,
            Label::Number(number) => number.to_string(),
        };
        if trim(&label).is_empty() || labels.intern(trim(&label), limits)? as usize != position {
            return Err(Fault::Content.because(format!(
                "label {position}, {}, is blank or repeated: make each distinct",
                quoted(&label)
            )));
        }
    }
    Ok(labels.labels().clone())
}

/// Streams the top-level object, so that a dense tensor's zeros are never held.
struct Document<'a> {
    limits: &'a Limits,
    /// The bytes read since the last number.
    unseen: &'a Cell<u64>,
    found: Found,
    /// Our own reason for stopping the parser, which can only carry its own errors.
    refusal: Option<ReadError>,
}

impl Document<'_> {
    fn pass<T, E: de::Error>(&mut self, result: Result<T>) -> std::result::Result<T, E> {
        result.map_err(|error| {
            self.refusal = Some(error.at(self.found.place()));
            E::custom("refused")
        })
    }

    fn add_value(&mut self, value: f64) -> Result<()> {
        let found = &mut self.found;
        match found.path[..] {
            [_] => {
                self.limits.memory.add(8)?;
                found.flat.push(check_value(value)?);
            }
            [i, j, token] => found
                .nested
                .push([i as u32, j as u32], token as u32, value)?,
            _ => {
                return Err(Fault::Content
                    .because("a number stands where a list should: nest the values three deep"));
            }
        }
        self.unseen.set(0);
        self.limits.check_nonzeros(found.flat.len())?;
        self.limits.check_entries(&found.nested)
    }

    fn close_list(&mut self, length: usize) -> Result<()> {
        let depth = self.found.path.len();
        match *self.found.sizes[depth].get_or_insert(length) {
            expected if expected == length => Ok(()),
            expected => Err(Fault::Content.because(format!(
                "this list has {} where the first has {expected}: make them equal",
                counted(length, "item")
            ))),
        }
    }
}

impl<'de> Visitor<'de> for &mut Document<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> std::result::Result<(), A::Error> {
        while let Some(field) = map.next_key::<String>()? {
            if !FIELDS.contains(&field.as_str()) || self.found.fields.contains(&field) {
                let detail = format!(
                    "the field {} is unknown or repeated: use each of {} at most once",
                    quoted(&field),
                    FIELDS.join(", ")
                );
                self.found.fields.clear();
                return self.pass(Err(Fault::Content.because(detail)));
            }
            self.found.fields.push(field.clone());
            match field.as_str() {
                "shape" => self.found.shape = map.next_value()?,
                "indices" => map.next_value_seed(Indices(self))?,
                "values" => map.next_value_seed(Values(self))?,
                "labels" => self.found.labels = map.next_value()?,
                _ => self.found.name = map.next_value()?,
            }
        }
        self.found.fields.clear();
        Ok(())
    }
}

struct Indices<'a, 'b>(&'a mut Document<'b>);

impl<'de> DeserializeSeed<'de> for Indices<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(
        self,
        deserializer: D,
    ) -> std::result::Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for Indices<'_, '_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a list of [i, j, t]")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> std::result::Result<(), A::Error> {
        let mut indices = Vec::new();
        self.0.found.path.push(0);
        while let Some(index) = items.next_element::<[u32; 3]>()? {
            let limits = self.0.limits;
            self.0.pass(
                limits
                    .check_nonzeros(indices.len() + 1)
                    .and(limits.memory.add(12)),
            )?;
            self.0.unseen.set(0);
            indices.push(index);
            self.0.found.path[0] = indices.len();
        }
        self.0.found.path.clear();
        self.0.found.indices = Some(indices);
        Ok(())
    }
}

/// `values`, or any list or number within it.
struct Values<'a, 'b>(&'a mut Document<'b>);

impl<'de> DeserializeSeed<'de> for Values<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(
        self,
        deserializer: D,
    ) -> std::result::Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Values<'_, '_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a number or a list")
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> std::result::Result<(), E> {
        let outcome = self.0.add_value(value);
        self.0.pass(outcome)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> std::result::Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> std::result::Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_unit<E: de::Error>(self) -> std::result::Result<(), E> {
        self.0.unseen.set(0);
        let is_cell = self.0.found.path.len() == 2;
        let detail =
            "null can only stand for a whole missing cell: write 0 for a token that was not seen";
        self.0.pass(if is_cell {
            Ok(())
        } else {
            Err(Fault::Content.because(detail))
        })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> std::result::Result<(), A::Error> {
        let depth = self.0.found.path.len();
        if depth == 3 {
            return self.0.pass(Err(Fault::Content
                .because("a list stands where a number should: a tensor has three modes")));
        }
        self.0.found.path.push(0);
        while items.next_element_seed(Values(self.0))?.is_some() {
            self.0.found.path[depth] += 1;
        }
        let length = self.0.found.path.pop().unwrap_or(0);
        let outcome = self.0.close_list(length);
        self.0.pass(outcome)
    }
}
