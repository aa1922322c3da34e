//! BIOM tables: what both versions hold, and version 1.0, which is JSON.

use std::fmt;
use std::io::BufReader;

use engine::phrase::quoted;
use engine::tensor::{Labels, Tensor};
use serde::Deserialize;
use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::damaged;
use super::records::spelled;
use crate::draft::Draft;
use crate::error::{Fault, Result};
use crate::interner::Interner;
use crate::layouts::samples;
use crate::sheet::{Candidate, Sheet};
use crate::source::Source;
use crate::table::Header;
use crate::{Columns, Limits, Orientation, Reading};

pub struct Biom {
    /// Samples along mode 1, as [`samples::join`] takes them.
    draft: Draft,
    /// The sample ids, then the metadata that came with them.
    pub sheet: Sheet,
    /// One for each feature, or none.
    pub lineages: Vec<String>,
}

impl Biom {
    pub(super) fn new(samples: &[String], features: &[String], limits: &Limits) -> Result<Self> {
        if samples.is_empty() || features.is_empty() {
            let samples = samples.len();
            let features = features.len();
            return Err(Fault::Content.because(format!(
                "the BIOM table has {samples} samples and {features} features: send one with counts"
            )));
        }
        let mut draft = Draft::default();
        for (axis, ids) in [(0, samples), (2, features)] {
            for (position, id) in ids.iter().enumerate() {
                if id.trim().is_empty()
                    || draft.labels[axis].intern(id.trim(), limits)? as usize != position
                {
                    return Err(Fault::Content.because(format!(
                        "the BIOM id {} is blank or repeated: make each distinct",
                        quoted(id)
                    )));
                }
            }
        }
        let header = Header {
            field: "table",
            names: vec!["sample_id".to_owned()],
        };
        Ok(Self {
            sheet: Sheet {
                header,
                columns: vec![draft.labels[0].labels().clone()],
            },
            draft,
            lineages: Vec::new(),
        })
    }

    pub(super) fn add_sample_column(&mut self, name: &str, values: Labels) {
        if values.len() == self.sheet.rows() {
            self.sheet.header.names.push(name.to_owned());
            self.sheet.columns.push(values);
        }
    }

    pub(super) fn push(
        &mut self,
        sample: f64,
        feature: f64,
        value: f64,
        limits: &Limits,
    ) -> Result<()> {
        let index = |at: f64, axis: usize| {
            (at.fract() == 0.0
                && (0.0..self.draft.labels[axis].labels().len() as f64).contains(&at))
            .then_some(at as u32)
        };
        let (Some(sample), Some(feature)) = (index(sample, 0), index(feature, 2)) else {
            return Err(damaged("BIOM")(format!(
                "it has no feature {feature} of sample {sample}"
            )));
        };
        self.draft
            .push([sample, 0], feature, value, limits)
            .map_err(|error| {
                let [sample, feature] = [(0, sample), (2, feature)]
                    .map(|(axis, at)| quoted(&self.draft.labels[axis].labels()[at as usize]));
                error.at(format!("sample {sample}, feature {feature}"))
            })
    }

    /// Uses the embedded metadata if none was sent.
    pub fn into_tensor(self, sent: Option<&Sheet>, reading: &mut Reading) -> Result<Tensor> {
        reading.options.refuse_any_of(
            &["token", "count", "text", "samples_in", "ignore", "header"],
            "a BIOM table",
        )?;
        if sent.is_none() && self.sheet.columns.len() == 1 {
            return Err(Fault::Option.because(
                "the BIOM table has no sample metadata to take the modes from: send `metadata` too",
            ));
        }
        let features = self.draft.labels[2].labels().iter().map(str::to_owned);
        reading.embedded_lineages = features.zip(self.lineages).collect();
        let Some(sheet) = sent else {
            let rows: Vec<Option<usize>> = (0..self.sheet.rows()).map(Some).collect();
            let columns = Columns {
                sample_id: self.sheet.header.names.first().cloned(),
                ..Columns::default()
            };
            return samples::place(self.draft, &self.sheet, &rows, columns, reading);
        };
        let ids = Candidate {
            ids: self.draft.labels[0].labels().clone(),
            side: Orientation::Columns,
            column: 0,
            counts_rows: false,
        };
        let found = sheet.best_match(&[ids], reading)?;
        samples::join(self.draft, sheet, found, Columns::default(), reading)
    }
}

/// Reads keys until one belongs to BIOM alone, or to a JSON tensor alone.
pub fn is_biom_json(source: &Source) -> Result<bool> {
    struct FirstTellingKey<'a>(&'a mut bool);
    impl<'de> Visitor<'de> for FirstTellingKey<'_> {
        type Value = ();

        fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
            formatter.write_str("an object")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> std::result::Result<(), A::Error> {
            while let Some(key) = map.next_key::<String>()? {
                *self.0 = ["rows", "columns", "matrix_type", "format_url"].contains(&key.as_str());
                if *self.0 || ["indices", "values", "labels"].contains(&key.as_str()) {
                    break;
                }
                map.next_value::<IgnoredAny>()?;
            }
            Ok(())
        }
    }
    let mut is_biom = false;
    // Stopping early is an error to the parser, and a real one is for the format's reader to
    // report.
    let _ = serde_json::Deserializer::from_reader(BufReader::new(source.open()?))
        .deserialize_map(FirstTellingKey(&mut is_biom));
    Ok(is_biom)
}

#[derive(Deserialize)]
struct Document {
    rows: Vec<Item>,
    columns: Vec<Item>,
    matrix_type: Option<String>,
    data: Matrix,
}

#[derive(Deserialize)]
struct Item {
    id: Value,
    /// An object or null, but a list from R's biomformat.
    #[serde(default)]
    metadata: Value,
}

pub fn read_json(source: &Source, limits: &Limits) -> Result<Biom> {
    let read = || {
        // The matrix is held before its shape is known, and two bytes of text can be a number of
        // eight.
        limits.check_expanded_bytes(source.open()?.metadata()?.len().saturating_mul(4))?;
        let document: Document =
            serde_json::from_reader(BufReader::with_capacity(1 << 16, source.open()?))
                .map_err(damaged("BIOM 1.0"))?;
        let [samples, features] = [&document.columns, &document.rows].map(|items| {
            items
                .iter()
                .map(|item| spelled(&item.id))
                .collect::<Vec<_>>()
        });
        let mut biom = Biom::new(&samples, &features, limits)?;
        let Matrix { numbers, width } = document.data;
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
            biom.add_sample_column(
                key,
                document
                    .columns
                    .iter()
                    .map(|item| spelled(&item.metadata[key]).trim().to_owned())
                    .collect(),
            );
        }
        let lineage = |item: &Item| match &item.metadata {
            Value::Object(fields) => fields
                .iter()
                .find(|(key, _)| key.eq_ignore_ascii_case("taxonomy"))
                .map(|(_, value)| spelled(value)),
            other => Some(spelled(other)),
        };
        biom.lineages = document
            .rows
            .iter()
            .map(|item| lineage(item).unwrap_or_default())
            .collect();
        Ok(biom)
    };
    super::guarded(source.field, "BIOM 1.0", read)
}

/// Rows of equal length, held in one list.
#[derive(Default)]
struct Matrix {
    numbers: Vec<f64>,
    width: Option<usize>,
}

impl<'de> Deserialize<'de> for Matrix {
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
    matrix: &'a mut Matrix,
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
