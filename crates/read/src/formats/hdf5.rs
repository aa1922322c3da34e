//! What BIOM 2.1 and AnnData share as HDF5 files.

use std::sync::Arc;

use hdf5_reader::error::Error;
use hdf5_reader::group::Group;
use hdf5_reader::messages::filter_pipeline::FilterDescription;
use hdf5_reader::{Dataset, Datatype, FileStorage, FilterRegistry, H5Type, Hdf5File, OpenOptions};

use super::damage::damaged;
use crate::error::Result;
use crate::limits::Limits;
use crate::meter::{Held, Peak};
use crate::reading::Reading;
use crate::source::Source;

pub const FORMAT: &str = "HDF5";
/// Each dataset is read once, so keeping its chunks gains little.
const CACHE_BYTES: usize = 1 << 20;
/// The number of that filter, and the most that it can expand a byte to.
const LZF: u16 = 32000;
const LZF_RATIO: usize = 88;

pub fn open(source: &Source, reading: &Reading) -> Result<Hdf5File> {
    // The defaults resolve no link to another file, which an upload must never be able to read.
    let options = OpenOptions::default().with_max_read_bytes(
        usize::try_from(reading.limits.max_expanded_bytes).unwrap_or(usize::MAX),
    );
    let options = OpenOptions {
        chunk_cache_bytes: CACHE_BYTES,
        filter_registry: Some(filters()),
        ..options
    };
    // The cache, and the file's heaps of texts.
    reading
        .limits
        .memory
        .add(CACHE_BYTES as u64 + source.bytes()?)?;
    let storage = Arc::new(FileStorage::from_file(source.open()?).map_err(damaged(FORMAT))?);
    Hdf5File::from_storage_with_options(storage, options).map_err(damaged(FORMAT))
}

/// The usual filters, and h5py's LZF.
fn filters() -> FilterRegistry {
    let mut filters = FilterRegistry::new();
    let lzf = |filter: &FilterDescription, packed: &[u8], _| {
        // The third parameter is the size of a chunk.
        let most = packed.len().saturating_mul(LZF_RATIO);
        let declared = filter.client_data.get(2).filter(|&&size| size > 0);
        let mut chunk = vec![0; declared.map_or(most, |&size| most.min(size as usize))];
        let length = lzf_rust::decompress(packed, &mut chunk)
            .map_err(|error| Error::DecompressionError(error.to_string()))?;
        chunk.truncate(length);
        Ok(chunk)
    };
    filters.register(LZF, Box::new(lzf));
    filters
}

/// Gives `add` the line, the index within it and the value of each entry of a compressed sparse
/// matrix with so many `lines`.
pub fn add_compressed(
    matrix: &Group,
    lines: usize,
    limits: &Limits,
    mut add: impl FnMut(f64, f64, f64) -> Result<()>,
) -> Result<()> {
    let part = |name: &str| numbers(&matrix.dataset(name).map_err(damaged(FORMAT))?, limits);
    let (starts, _held) = part("indptr")?;
    let (indices, _held) = part("indices")?;
    let (values, _held) = part("data")?;
    let spans_all = starts.first() == Some(&0.0)
        && starts.last() == Some(&(values.len() as f64))
        && starts.is_sorted();
    if !spans_all || starts.len() != lines + 1 || indices.len() != values.len() {
        return Err(damaged(FORMAT)("the parts of its matrix do not agree"));
    }
    for (line, span) in starts.windows(2).enumerate() {
        (span[0] as usize..span[1] as usize)
            .try_for_each(|at| add(line as f64, indices[at], values[at]))?;
    }
    Ok(())
}

pub fn length(dataset: &Dataset) -> usize {
    dataset.shape().iter().fold(1, |length: usize, &size| {
        length.saturating_mul(usize::try_from(size).unwrap_or(usize::MAX))
    })
}

pub fn texts(dataset: &Dataset, limits: &Limits) -> Result<Vec<String>> {
    limits.check_expanded_bytes((length(dataset) as u64).saturating_mul(64))?;
    limits.check_held(length(dataset) as u64, "texts in one list")?;
    let each = 100 + 2 * dataset.raw_element_size().unwrap_or(0) as u64;
    limits
        .memory
        .raise(Peak::Piece, each.saturating_mul(length(dataset) as u64))?;
    match dataset.dtype() {
        // The shortest spelling of the wider number would have more digits than were written.
        Datatype::FloatingPoint { size: 4, .. } => Ok(numbers(dataset, limits)?
            .0
            .iter()
            .map(|&number| (number as f32).to_string())
            .collect()),
        // This is how h5py stores true and false.
        Datatype::Enum { .. } if dataset.raw_element_size().is_ok_and(|size| size == 1) => {
            let bytes = dataset.read_raw_bytes().map_err(damaged(FORMAT))?;
            Ok(bytes.iter().map(|&byte| (byte != 0).to_string()).collect())
        }
        // Ids can have more digits than a float.
        Datatype::FixedPoint {
            size: 8, signed, ..
        } if length(dataset) > 0 => match signed {
            true => whole_numbers::<i64>(dataset),
            false => whole_numbers::<u64>(dataset),
        },
        Datatype::FixedPoint { .. } | Datatype::FloatingPoint { .. } => {
            Ok(numbers(dataset, limits)?
                .0
                .iter()
                .map(f64::to_string)
                .collect())
        }
        _ if length(dataset) == 0 => Ok(Vec::new()),
        _ => {
            // Texts of varying length lie elsewhere in the file, which does not compress them.
            let texts = dataset.read_strings().map_err(damaged(FORMAT))?;
            let bytes = texts.iter().map(|text| each + 2 * text.len() as u64).sum();
            limits.memory.raise(Peak::Piece, bytes).map(|()| texts)
        }
    }
}

fn whole_numbers<T: H5Type + ToString>(dataset: &Dataset) -> Result<Vec<String>> {
    let numbers = dataset.read_array::<T>().map_err(damaged(FORMAT))?;
    Ok(numbers.iter().map(T::to_string).collect())
}

pub fn numbers(dataset: &Dataset, limits: &Limits) -> Result<(Vec<f64>, Held)> {
    fn widened<T: H5Type + Copy>(dataset: &Dataset, widen: fn(T) -> f64) -> Result<Vec<f64>> {
        Ok(dataset
            .read_array::<T>()
            .map_err(damaged(FORMAT))?
            .iter()
            .map(|&number| widen(number))
            .collect())
    }
    limits.check_nonzeros(length(dataset))?;
    let [mut held, mut unwidened] = [Held::default(), Held::default()];
    held.add(8 * length(dataset) as u64, &limits.memory)?;
    unwidened.add(16 * length(dataset) as u64, &limits.memory)?;
    let unusable = || damaged(FORMAT)(format!("{} does not hold plain numbers", dataset.name()));
    let numbers = match *dataset.dtype() {
        _ if length(dataset) == 0 => Ok(Vec::new()),
        Datatype::FloatingPoint { size: 8, .. } => widened::<f64>(dataset, f64::from),
        Datatype::FloatingPoint { size: 4, .. } => widened::<f32>(dataset, f64::from),
        Datatype::FixedPoint { size, signed, .. } => match (size, signed) {
            (1, true) => widened::<i8>(dataset, f64::from),
            (1, false) => widened::<u8>(dataset, f64::from),
            (2, true) => widened::<i16>(dataset, f64::from),
            (2, false) => widened::<u16>(dataset, f64::from),
            (4, true) => widened::<i32>(dataset, f64::from),
            (4, false) => widened::<u32>(dataset, f64::from),
            (8, true) => widened::<i64>(dataset, |number| number as f64),
            (8, false) => widened::<u64>(dataset, |number| number as f64),
            _ => Err(unusable()),
        },
        _ => Err(unusable()),
    };
    Ok((numbers?, held))
}
