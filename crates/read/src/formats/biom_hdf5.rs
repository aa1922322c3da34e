//! BIOM 2.1, which is HDF5.

use std::sync::Arc;

use hdf5_reader::{Dataset, Datatype, FileStorage, H5Type, Hdf5File, OpenOptions};

use super::biom::Biom;
use super::damaged;
use crate::Limits;
use crate::error::{Fault, Result};
use crate::source::Source;

const FORMAT: &str = "BIOM 2.1";

pub fn read(source: &Source, limits: &Limits) -> Result<Biom> {
    // The defaults resolve no link to another file, which an upload must never be able to read.
    let options = OpenOptions::default()
        .with_max_read_bytes(usize::try_from(limits.max_expanded_bytes).unwrap_or(usize::MAX));
    let storage = Arc::new(FileStorage::from_file(source.open()?).map_err(damaged(FORMAT))?);
    let file = Hdf5File::from_storage_with_options(storage, options).map_err(damaged(FORMAT))?;
    if file.group("/observation").is_err() {
        return Err(Fault::UnsupportedFormat
            .because("this HDF5 file is not a BIOM table: export the counts as .npy or CSV"));
    }
    let dataset = |path: &str| file.dataset(path).map_err(damaged(FORMAT));
    let ids = |path: &str| {
        let ids = dataset(path)?;
        limits.check_labels(length(&ids))?;
        texts(&ids, limits)
    };
    let samples = ids("/sample/ids")?;
    let features = ids("/observation/ids")?;
    let mut biom = Biom::new(&samples, &features, limits)?;

    // The matrix by sample, in compressed sparse form.
    let part = |name: &str| numbers(&dataset(&format!("/sample/matrix/{name}"))?, limits);
    let starts = part("indptr")?;
    let indices = part("indices")?;
    let values = part("data")?;
    let spans_all = starts.first() == Some(&0.0)
        && starts.last() == Some(&(values.len() as f64))
        && starts.is_sorted();
    if !spans_all || starts.len() != samples.len() + 1 || indices.len() != values.len() {
        return Err(damaged(FORMAT)("the parts of its matrix do not agree"));
    }
    for (sample, span) in starts.windows(2).enumerate() {
        (span[0] as usize..span[1] as usize)
            .try_for_each(|at| biom.push(sample as f64, indices[at], values[at], limits))?;
    }

    let columns = file
        .group("/sample/metadata")
        .map_or(Ok(Vec::new()), |group| group.datasets())
        .map_err(damaged(FORMAT))?;
    for column in columns
        .iter()
        .filter(|column| column.shape() == [samples.len() as u64])
    {
        // A column of a type that is neither text nor a number cannot be a mode.
        if let Ok(values) = texts(column, limits) {
            biom.add_sample_column(
                &column.name().replace("@@SLASH@@", "/"),
                values.iter().map(|value| value.trim()).collect(),
            );
        }
    }
    if let Ok(taxonomy) = file.dataset("/observation/metadata/taxonomy") {
        let ranks = texts(&taxonomy, limits)?;
        biom.lineages = ranks
            .chunks((ranks.len() / features.len()).max(1))
            .map(|lineage| lineage.join(";"))
            .collect();
    }
    Ok(biom)
}

fn length(dataset: &Dataset) -> usize {
    dataset.shape().iter().fold(1, |length: usize, &size| {
        length.saturating_mul(usize::try_from(size).unwrap_or(usize::MAX))
    })
}

fn texts(dataset: &Dataset, limits: &Limits) -> Result<Vec<String>> {
    limits.check_expanded_bytes((length(dataset) as u64).saturating_mul(64))?;
    match dataset.dtype() {
        Datatype::FixedPoint { .. } | Datatype::FloatingPoint { .. } => {
            Ok(numbers(dataset, limits)?
                .iter()
                .map(f64::to_string)
                .collect())
        }
        _ if length(dataset) == 0 => Ok(Vec::new()),
        _ => dataset.read_strings().map_err(damaged(FORMAT)),
    }
}

fn numbers(dataset: &Dataset, limits: &Limits) -> Result<Vec<f64>> {
    fn widened<T: H5Type + Copy>(dataset: &Dataset, widen: fn(T) -> f64) -> Result<Vec<f64>> {
        Ok(dataset
            .read_array::<T>()
            .map_err(damaged(FORMAT))?
            .iter()
            .map(|&number| widen(number))
            .collect())
    }
    limits.check_nonzeros(length(dataset))?;
    match *dataset.dtype() {
        _ if length(dataset) == 0 => Ok(Vec::new()),
        Datatype::FloatingPoint { size: 8, .. } => widened::<f64>(dataset, f64::from),
        Datatype::FloatingPoint { size: 4, .. } => widened::<f32>(dataset, f64::from),
        Datatype::FixedPoint {
            size: 4,
            signed: true,
            ..
        } => widened::<i32>(dataset, f64::from),
        Datatype::FixedPoint {
            size: 4,
            signed: false,
            ..
        } => widened::<u32>(dataset, f64::from),
        Datatype::FixedPoint {
            size: 8,
            signed: true,
            ..
        } => widened::<i64>(dataset, |number| number as f64),
        Datatype::FixedPoint {
            size: 8,
            signed: false,
            ..
        } => widened::<u64>(dataset, |number| number as f64),
        _ => Err(damaged(FORMAT)(format!(
            "{} does not hold numbers of 32 or 64 bits",
            dataset.name()
        ))),
    }
}
