//! NumPy's `.npy`, and `.npz` with a dense array or pydata/sparse's COO parts.

use std::io::{BufReader, Read, Seek};

use engine::data::builder::Builder;
use engine::phrase::{counted, listed};
use engine::warning::WarningCode;
use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::archive::{expand, open_zip};
use super::array::Array;
use super::axes::{Axes, advance};
use super::damage::{damaged, guarded};
use crate::error::{Fault, Result};
use crate::limits::Limits;
use crate::reading::Reading;
use crate::source::Source;

pub fn read_npy(source: &Source, reading: &mut Reading) -> Result<Array> {
    reading.options.refuse_all_but_axes("an array")?;
    reading.read_as.layout = Some("dense".into());
    let filled = guarded(source.field, "NumPy", || {
        dense(Stored::open(source)?, reading)
    })?;
    filled.finish(reading)
}

pub fn read_npz(source: &Source, reading: &mut Reading) -> Result<Array> {
    reading.options.refuse_all_but_axes("an array")?;
    let (mut archive, names) = open_zip(source)?;
    let limits = reading.limits;
    let mut member = |name: &str| {
        expand(
            source,
            archive.by_name(name).map_err(damaged("NumPy"))?,
            "NumPy",
            limits,
        )
    };
    let has = |name: &str| names.iter().any(|other| other == name);
    if has("coords.npy") {
        reading.read_as.layout = Some("sparse".into());
        let filled = guarded(source.field, "NumPy", || {
            let mut array = |name: &str| {
                member(name).and_then(|member| Stored::open(&member)?.into_numbers(limits))
            };
            if has("fill_value.npy") && array("fill_value.npy")?.0 != [0.0] {
                return Err(Fault::Content.because(
                    "the sparse array's fill value is not 0: store it with zeros left out",
                ));
            }
            sparse(
                array("shape.npy")?.0,
                array("coords.npy")?,
                array("data.npy")?.0,
                reading,
            )
        })?;
        return filled.finish(reading);
    }
    let mut cubes = Vec::new();
    let mut bytes = 0;
    for name in &names {
        let member = member(name)?;
        bytes += member.open()?.metadata()?.len();
        limits.check_expanded_bytes(bytes)?;
        if names.len() == 1
            || guarded(source.field, "NumPy", || Stored::open(&member)).is_ok_and(|array| {
                array.shape.len() == 3
                    || (array.shape.len() > 3 && !reading.options.mode1.is_empty())
            })
        {
            cubes.push(member);
        }
    }
    let [cube] = &cubes[..] else {
        let cubes = counted(cubes.len(), "array");
        let names = listed(&names, 6);
        return Err(Fault::Content.because(format!(
            "table has {cubes} of three modes among {names}: save just one, dense or as COO"
        )));
    };
    if names.len() > 1 {
        reading.warn(
            WarningCode::UnusedArrays,
            format!(
                "used the one array of three modes, and ignored {}",
                counted(names.len() - 1, "other")
            ),
        );
    }
    read_npy(cube, reading)
}

/// The entries of an array so far.
struct Filled {
    shape: Vec<usize>,
    axes: Axes,
    entries: Builder,
}

impl Filled {
    fn new(shape: Vec<usize>, reading: &Reading) -> Result<Self> {
        let axes = Axes::named(shape.len(), reading.options)
            .map_err(|error| error.at(format!("the array of shape {shape:?}")))?;
        reading.limits.check_shape(&shape)?;
        Ok(Self {
            shape,
            axes,
            entries: Builder::default(),
        })
    }

    fn push(&mut self, index: &[usize], value: f64, limits: &Limits) -> Result<()> {
        let pushed = self.axes.push(&mut self.entries, index, value);
        pushed.map_err(|error| error.at(format!("entry {index:?}")))?;
        limits.check_entries(&self.entries)
    }

    fn finish(mut self, reading: &mut Reading) -> Result<Array> {
        let modes = self
            .axes
            .finish(&mut self.entries, &self.shape, 0, reading)?;
        Ok(Array::unnamed(self.entries, modes))
    }
}

/// A cell that is NaN throughout is missing.
fn dense(mut array: Stored, reading: &Reading) -> Result<Filled> {
    let mut filled = Filled::new(array.shape.clone(), reading)?;
    let of_tokens = filled.axes.of_tokens();
    let mut blanks = std::collections::BTreeMap::new();
    let mut index = vec![0; array.shape.len()];
    for _ in 0..array.length {
        match array.next()? {
            value if value.is_nan() => {
                let mut cell = index.clone();
                cell.remove(of_tokens);
                *blanks.entry(cell).or_insert(0) += 1;
            }
            value => filled.push(&index, value, reading.limits)?,
        }
        advance(&mut index, &array.shape, array.is_column_major);
    }
    match blanks
        .into_iter()
        .find(|&(_, count)| count != array.shape[of_tokens])
    {
        Some((cell, _)) => Err(Fault::Content.because(format!(
            "cell {cell:?} has both NaN and numbers: write 0 for a token that was not seen"
        ))),
        None => Ok(filled),
    }
}

fn sparse(
    shape: Vec<f64>,
    (coords, is_column_major): (Vec<f64>, bool),
    values: Vec<f64>,
    reading: &Reading,
) -> Result<Filled> {
    let order = shape.len();
    let mut filled = Filled::new(shape.iter().map(|&size| size as usize).collect(), reading)?;
    if coords.len() != order * values.len()
        || coords.iter().any(|at| *at < 0.0 || at.fract() != 0.0)
    {
        return Err(damaged("NumPy")(
            "`coords` is not one index along each axis for each value",
        ));
    }
    let mut index = vec![0; order];
    for (at, &value) in values.iter().enumerate() {
        for (axis, index) in index.iter_mut().enumerate() {
            *index = coords[if is_column_major {
                order * at + axis
            } else {
                axis * values.len() + at
            }] as usize;
        }
        if index
            .iter()
            .zip(&filled.shape)
            .any(|(index, size)| index >= size)
        {
            let shape = &filled.shape;
            return Err(Fault::Content.because(format!(
                "the index {index:?} is outside the shape {shape:?}: indices start at 0"
            )));
        }
        filled.push(&index, value, reading.limits)?;
    }
    Ok(filled)
}

/// The numbers of one array, in the order that they are stored.
struct Stored {
    file: BufReader<std::fs::File>,
    shape: Vec<usize>,
    length: usize,
    is_column_major: bool,
    kind: TypeChar,
    size: usize,
    is_big_endian: bool,
}

impl Stored {
    fn open(source: &Source) -> Result<Self> {
        // The header's parser allocates what the file asks for, and recurses on brackets.
        let head = source.head(1024)?;
        let (declared, text) = match head.split_at_checked(12) {
            Some((&[.., 1, _, low, high, _, _], text)) => {
                (u32::from_le_bytes([low, high, 0, 0]), text)
            }
            Some((&[.., a, b, c, d], text)) => (u32::from_le_bytes([a, b, c, d]), text),
            _ => return Err(damaged("NumPy")("it ends within its header")),
        };
        if declared > 1000
            || text
                .iter()
                .take(declared.saturating_sub(2) as usize)
                .filter(|byte| b"([{".contains(byte))
                .count()
                > 3
        {
            return Err(Fault::Content
                .because("the array holds records, or its header is damaged: save plain numbers"));
        }
        let mut file = BufReader::with_capacity(1 << 16, source.open()?);
        let header = NpyHeader::from_reader(&mut file).map_err(damaged("NumPy"))?;
        let (kind, size, is_big_endian) = match header.dtype() {
            DType::Plain(plain) => (
                plain.type_char(),
                plain.size_field(),
                plain.endianness() == Endianness::Big,
            ),
            _ => (TypeChar::RawData, 0, false),
        };
        if !matches!(
            (kind, size),
            (
                TypeChar::Bool | TypeChar::Int | TypeChar::Uint,
                1 | 2 | 4 | 8
            ) | (TypeChar::Float, 4 | 8)
        ) {
            return Err(Fault::Content.because(format!(
                "the array's type is {}: save it as integers, float32 or float64",
                header.dtype().descr()
            )));
        }
        let length = header
            .shape()
            .iter()
            .try_fold(1u64, |length, &size| length.checked_mul(size));
        let available = (file.get_ref().metadata()?.len() - file.stream_position()?) / size;
        let length = length
            .filter(|&length| length <= available)
            .ok_or_else(|| damaged("NumPy")("it is shorter than its shape"))?;
        let shape = header.shape().iter().map(|&size| size as usize).collect();
        Ok(Self {
            file,
            shape,
            length: length as usize,
            is_column_major: header.order() == Order::Fortran,
            kind,
            size: size as usize,
            is_big_endian,
        })
    }

    fn next(&mut self) -> Result<f64> {
        let mut bytes = [0; 8];
        self.file.read_exact(&mut bytes[..self.size])?;
        if self.is_big_endian {
            bytes[..self.size].reverse();
        }
        let bits = u64::from_le_bytes(bytes);
        let unused = 64 - 8 * self.size;
        Ok(match (self.kind, self.size) {
            (TypeChar::Float, 4) => f32::from_bits(bits as u32).into(),
            (TypeChar::Float, _) => f64::from_bits(bits),
            (TypeChar::Int, _) => ((bits << unused).cast_signed() >> unused) as f64,
            _ => bits as f64,
        })
    }

    /// All the numbers, and whether they are in column-major order.
    fn into_numbers(mut self, limits: &Limits) -> Result<(Vec<f64>, bool)> {
        limits.check_nonzeros(self.length / 3)?;
        limits.memory.add(8 * self.length as u64)?;
        Ok((
            (0..self.length)
                .map(|_| self.next())
                .collect::<Result<_>>()?,
            self.is_column_major,
        ))
    }
}
