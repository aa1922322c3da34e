//! BIOM 1.0, which is JSON.

use std::fmt;

use engine::memory::BYTES_A_VALUE;
use serde::Deserialize;
use serde::de::{DeserializeSeed, Deserializer, Error, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::damage::{damaged, guarded};
use super::lenient::Lenient;
use super::matrix::Matrix;
use super::records::spelled;
use crate::error::Result;
use crate::interner::Interner;
use crate::limits::Limits;
use crate::meter::Held;
use crate::source::Source;

#[derive(Deserialize)]
struct Document {
    rows: Vec<Item>,
    columns: Vec<Item>,
    matrix_type: Option<String>,
    data: Rows,
}

#[derive(Deserialize)]
struct Item {
    id: Value,
    /// An object or null, but a list from R's biomformat.
    #[serde(default)]
    metadata: Value,
}

pub fn read_json(source: &Source, limits: &Limits) -> Result<Matrix> {
    let read = || {
        // The matrix is held before its shape is known, and two bytes of text can be a number of
        // eight.
        limits.check_expanded_bytes(source.bytes()?.saturating_mul(4))?;
        let mut held = Held::default();
        held.add(bytes_of_document(source)?, &limits.memory)?;
        let document: Document =
            serde_json::from_reader(Lenient::open(source)?).map_err(damaged("BIOM 1.0"))?;
        let [samples, features] = [&document.columns, &document.rows].map(|items| {
            items
                .iter()
                .map(|item| spelled(&item.id))
                .collect::<Vec<_>>()
        });
        let mut biom = Matrix::new(&samples, &features, limits)?;
        let Rows { numbers, width } = document.data;
        let is_dense = document
            .matrix_type
            .is_some_and(|kind| kind.eq_ignore_ascii_case("dense"));
        match width {
            Some(width)
                if is_dense
                    && width == samples.len()
                    && numbers.len() == width * features.len() =>
            {
                let mut entries = numbers.iter().enumerate();
                entries.try_for_each(|(at, &value)| {
                    biom.push((at % width) as f64, (at / width) as f64, value, limits)
                })?;
            }
            Some(3) | None if !is_dense => {
                numbers
                    .as_chunks()
                    .0
                    .iter()
                    .try_for_each(|&[feature, sample, value]| {
                        biom.push(sample, feature, value, limits)
                    })?
            }
            _ => {
                return Err(damaged("BIOM 1.0")(
                    "`data` does not have the shape that `matrix_type` says",
                ));
            }
        }
        let mut keys = Interner::default();
        for key in document
            .columns
            .iter()
            .filter_map(|item| item.metadata.as_object())
            .flat_map(Map::keys)
        {
            keys.intern(key, limits)?;
        }
        limits.check_nonzeros(keys.labels().len().saturating_mul(samples.len()))?;
        for key in keys.labels().iter() {
            biom.samples.add_column(
                key,
                document
                    .columns
                    .iter()
                    .map(|item| spelled(&item.metadata[key]).trim().to_owned())
                    .collect(),
                limits,
            )?;
        }
        let lineage = |item: &Item| match &item.metadata {
            Value::Object(fields) => fields
                .iter()
                .find(|(key, _)| key.eq_ignore_ascii_case("taxonomy"))
                .map(|(_, value)| spelled(value)),
            other => Some(spelled(other)),
        };
        let lineages = document
            .rows
            .iter()
            .map(|item| lineage(item).unwrap_or_default());
        biom.features
            .add_column("taxonomy", lineages.collect(), limits)?;
        Ok(biom)
    };
    guarded(source.field, "BIOM 1.0", read)
}

/// Outside the matrix, whose numbers take 8 bytes each, nearly every item has quotes or a colon.
fn bytes_of_document(source: &Source) -> std::io::Result<u64> {
    source.weigh(|chunk| {
        let weight = |byte: &u8| match byte {
            b',' => 9,
            b'"' | b':' => BYTES_A_VALUE / 2,
            b'0'..=b'9' | b'.' | b' ' | b'[' | b']' => 1,
            _ => 3,
        };
        chunk.iter().map(weight).sum()
    })
}

/// Rows of equal length, held in one list.
#[derive(Default)]
struct Rows {
    numbers: Vec<f64>,
    width: Option<usize>,
}

impl<'de> Deserialize<'de> for Rows {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        let mut matrix = Self::default();
        Lists {
            matrix: &mut matrix,
            is_row: false,
        }
        .deserialize(deserializer)
        .map(|()| matrix)
    }
}

struct Lists<'a> {
    matrix: &'a mut Rows,
    is_row: bool,
}

impl<'de> DeserializeSeed<'de> for Lists<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(
        self,
        deserializer: D,
    ) -> std::result::Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for Lists<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("lists of numbers")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> std::result::Result<(), A::Error> {
        if !self.is_row {
            while items
                .next_element_seed(Lists {
                    matrix: self.matrix,
                    is_row: true,
                })?
                .is_some()
            {}
            return Ok(());
        }
        let before = self.matrix.numbers.len();
        while let Some(number) = items.next_element()? {
            self.matrix.numbers.push(number);
        }
        let length = self.matrix.numbers.len() - before;
        if *self.matrix.width.get_or_insert(length) == length {
            Ok(())
        } else {
            Err(A::Error::custom("the rows of `data` differ in length"))
        }
    }
}
