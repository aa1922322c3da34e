//! The entries of a NumPy `.npz` file.

use std::io::{self, BufWriter, Read, Seek, Write};

use engine::Labels;
use ndarray::{Array, ArrayD, ArrayRef, Dimension};
use npyz::{AutoSerialize, DType, NpyFile, NpyHeader, Order, WriteOptions, WriterBuilder};
use serde::Serialize;
use serde::de::DeserializeOwned;
use zip::ZipArchive;
use zip::result::ZipError;

pub fn write_numbers<T: AutoSerialize + Copy, D: Dimension>(
    array: &ArrayRef<T, D>,
    out: impl Write,
) -> io::Result<()> {
    let shape: Vec<u64> = array.shape().iter().map(|&size| size as u64).collect();
    let mut writer = WriteOptions::new()
        .default_dtype()
        .shape(&shape)
        .writer(BufWriter::new(out))
        .begin_nd()?;
    writer.extend(array.iter().copied())?;
    writer.finish()
}

pub fn write_labels(labels: &Labels, out: impl Write) -> io::Result<()> {
    let longest = labels
        .iter()
        .map(|label| label.chars().count())
        .fold(1, usize::max);
    let options = WriteOptions::<str>::new()
        .dtype(dtype(&format!("<U{longest}"))?)
        .shape(&[labels.len() as u64]);
    let mut writer = options.writer(BufWriter::new(out)).begin_nd()?;
    labels.iter().try_for_each(|label| writer.push(label))?;
    writer.finish()
}

/// As one string of bytes. Its length comes first, so it is made twice and never held.
pub fn write_json(value: &impl Serialize, out: impl Write) -> io::Result<()> {
    struct Length(usize);
    impl Write for Length {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0 += bytes.len();
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let mut length = Length(0);
    serde_json::to_writer(&mut length, value)?;
    let mut out = BufWriter::new(out);
    let options = WriteOptions::<[u8]>::new()
        .dtype(dtype(&format!("|S{}", length.0))?)
        .shape(&[]);
    // Beginning writes the header, which is all that is wanted of this writer.
    drop(options.writer(&mut out).begin_nd()?);
    serde_json::to_writer(&mut out, value)?;
    out.flush()
}

fn dtype(name: &str) -> io::Result<DType> {
    name.parse().map(DType::Plain).map_err(io::Error::other)
}

/// Read to its end, which is where the zip checks its checksum.
pub fn entry(zip: &mut ZipArchive<impl Read + Seek>, name: &str) -> io::Result<Vec<u8>> {
    let file = zip
        .by_name(&format!("{name}.npy"))
        .map_err(|error| match error {
            ZipError::FileNotFound => refusal(format!(
                "it has no array `{name}`: use a file from `save`, or download the \
                 job's archive again"
            )),
            other => damaged(other),
        })?;
    let mut bytes = Vec::new();
    // No further than the size that was declared, and allowed for.
    let most = file.size().saturating_add(1);
    file.take(most).read_to_end(&mut bytes).map_err(damaged)?;
    Ok(bytes)
}

/// An array's header and its data, once the two are known to agree in size.
pub fn parse(mut bytes: &[u8]) -> io::Result<(NpyHeader, &[u8])> {
    let header = NpyHeader::from_reader(&mut bytes).map_err(damaged)?;
    let size = header.dtype().num_bytes().and_then(|each| {
        header
            .shape()
            .iter()
            .try_fold(each as u64, |size, &length| size.checked_mul(length))
    });
    if size != Some(bytes.len() as u64) || header.order() != Order::C {
        return Err(damaged("an array is not laid out as it was saved"));
    }
    Ok((header, bytes))
}

pub fn read_numbers<T: npyz::Deserialize, D: Dimension>(bytes: &[u8]) -> io::Result<Array<T, D>> {
    let (header, data) = parse(bytes)?;
    let shape: Vec<usize> = header.shape().iter().map(|&size| size as usize).collect();
    let numbers = NpyFile::with_header(header, data)
        .into_vec()
        .map_err(damaged)?;
    let array = ArrayD::from_shape_vec(shape, numbers).map_err(damaged)?;
    array.into_dimensionality().map_err(damaged)
}

pub fn refusal(detail: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, detail.into())
}

pub fn damaged(cause: impl std::fmt::Display) -> io::Error {
    refusal(format!(
        "it is not a saved fit, or is damaged ({cause}): save or download it again"
    ))
}

/// What [`write_json`] wrote, unless its `format` is newer than the `known` one.
pub fn read_json<T: DeserializeOwned>(bytes: &[u8], known: u32) -> io::Result<T> {
    #[derive(serde::Deserialize)]
    struct Versioned {
        format: u32,
    }
    let (_, json) = parse(bytes)?;
    let Versioned { format } = serde_json::from_slice(json).map_err(damaged)?;
    if format > known {
        return Err(refusal(format!(
            "a newer version of tensor-topics saved it (format {format}): upgrade"
        )));
    }
    serde_json::from_slice(json).map_err(damaged)
}

pub fn read_labels(bytes: &[u8]) -> io::Result<Vec<String>> {
    let (header, data) = parse(bytes)?;
    NpyFile::with_header(header, data)
        .into_vec()
        .map_err(damaged)
}
