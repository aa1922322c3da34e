//! The data of a fit as a NumPy `.npz` file, so that it can be analysed further.
//!
//! `cells` has the labels of each cell in modes 1 and 2. `starts`, `tokens` and `values` are their
//! counts, as the rows of a CSR matrix. `about` has the labels and the covariates, as one string of
//! JSON. There can also be `measurements`, with a row for each cell.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::{self, Read, Seek, Write};
use std::sync::Arc;

use engine::data::Cell;
use engine::data::covariates::Covariates;
use engine::data::measurements::Measurements;
use engine::{Labels, Mode, Tensor, ValuesAre};
use ndarray::{Array1, Array2, aview1};
use serde::{Deserialize, Serialize};
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::arrays::{damaged, entry, read_json, read_numbers, write_json, write_numbers};

const FORMAT: u32 = 1;

/// A tensor, and what is known of its samples.
#[derive(Clone)]
pub struct Counts {
    pub tensor: Arc<Tensor>,
    pub covariates: Arc<Covariates>,
    pub measurements: Arc<Measurements>,
}

#[derive(Serialize, Deserialize)]
struct About<'a> {
    format: u32,
    modes: Arc<[Mode; 3]>,
    values_are: ValuesAre,
    sample_names: Cow<'a, Labels>,
    covariate_names: Cow<'a, [String]>,
    /// The samples' ids, their two labels, and then a column for each name.
    covariates: Vec<Labels>,
    categories: Cow<'a, BTreeMap<String, Vec<String>>>,
    measurement_names: Cow<'a, Labels>,
}

impl Counts {
    /// Whether the file could pass 4 GB.
    pub fn could_be_large(&self) -> bool {
        12 * self.tensor.nonzeros()
            + self.measurements.bytes_in_memory()
            + self.bytes_to_write() as usize
            >= 1 << 30
    }

    /// Beside the counts themselves.
    pub fn bytes_to_write(&self) -> u64 {
        let texts = self
            .covariates
            .all_columns()
            .flat_map(|column| column.iter());
        (texts.map(|text| 16 + 2 * text.len()).sum::<usize>() + 12 * self.tensor.observed_cells())
            as u64
    }

    pub fn write(&self, out: impl Write) -> io::Result<()> {
        let Self {
            tensor,
            covariates,
            measurements,
        } = self;
        let mut zip = ZipWriter::new_stream(out);
        let options = SimpleFileOptions::default()
            .large_file(true)
            .compression_level(Some(1));
        let cells = tensor.cells();
        zip.start_file("cells.npy", options)?;
        write_numbers(
            &Array2::from_shape_fn((cells.len(), 2), |(cell, axis)| cells[cell].at[axis]),
            &mut zip,
        )?;
        zip.start_file("starts.npy", options)?;
        let ends = cells.iter().map(|cell| cell.end);
        write_numbers(&Array1::from_iter([0].into_iter().chain(ends)), &mut zip)?;
        zip.start_file("tokens.npy", options)?;
        write_numbers(&aview1(tensor.tokens()), &mut zip)?;
        zip.start_file("values.npy", options)?;
        write_numbers(&aview1(tensor.values()), &mut zip)?;
        if !measurements.names.is_empty() {
            zip.start_file("measurements.npy", options)?;
            write_numbers(&measurements.values, &mut zip)?;
        }
        let about = About {
            format: FORMAT,
            modes: tensor.shared_modes(),
            values_are: tensor.values_are(),
            sample_names: Cow::Borrowed(tensor.sample_names()),
            covariate_names: Cow::Borrowed(&covariates.names),
            covariates: covariates
                .all_columns()
                .map(|column| column.iter().collect())
                .collect(),
            categories: Cow::Borrowed(&covariates.categories),
            measurement_names: Cow::Borrowed(&measurements.names),
        };
        zip.start_file("about.npy", options)?;
        write_json(&about, &mut zip)?;
        zip.finish()?.flush()
    }

    pub fn read(file: impl Read + Seek) -> io::Result<Self> {
        let zip = &mut ZipArchive::new(file).map_err(damaged)?;
        let about: About = read_json(&entry(zip, "about")?, FORMAT)?;
        let places: Array2<u32> = read_numbers(&entry(zip, "cells")?)?;
        let starts: Array1<u32> = read_numbers(&entry(zip, "starts")?)?;
        let tokens: Array1<u32> = read_numbers(&entry(zip, "tokens")?)?;
        let values: Array1<f64> = read_numbers(&entry(zip, "values")?)?;
        let (tokens, values) = (
            tokens.into_raw_vec_and_offset().0,
            values.into_raw_vec_and_offset().0,
        );
        let cell = |at: usize| {
            let (start, end) = (*starts.get(at)?, *starts.get(at + 1)?);
            let length = values.get(start as usize..end as usize)?.iter().sum();
            Some(Cell {
                at: [*places.get((at, 0))?, *places.get((at, 1))?],
                start,
                end,
                length,
            })
        };
        let cells: Option<Vec<Cell>> = (0..places.nrows()).map(cell).collect();
        let tensor = cells
            .map(|cells| Tensor::from_parts(about.modes, about.values_are, cells, tokens, values));
        let tensor = match about.sample_names.is_empty() {
            true => tensor,
            false => {
                tensor.and_then(|tensor| tensor.with_sample_names(about.sample_names.into_owned()))
            }
        };
        let tensor = tensor
            .filter(Tensor::is_sound)
            .ok_or_else(|| damaged("its counts make no tensor"))?;

        let columns = about
            .covariates
            .iter()
            .map(|column| column.iter().collect())
            .collect();
        let covariates = Covariates::from_columns(about.covariate_names.into_owned(), columns);
        let mut covariates = covariates.ok_or_else(|| damaged("its covariates make no table"))?;
        covariates.categories = about.categories.into_owned();
        let mut measurements = Measurements {
            names: about.measurement_names.into_owned(),
            ..Measurements::default()
        };
        if !measurements.names.is_empty() {
            measurements.values = read_numbers(&entry(zip, "measurements")?)?;
            if measurements.values.dim() != (places.nrows(), measurements.names.len()) {
                return Err(damaged("its measurements do not go with its cells"));
            }
        }
        Ok(Self {
            tensor: tensor.into(),
            covariates: covariates.into(),
            measurements: measurements.into(),
        })
    }
}
