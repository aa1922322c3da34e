//! One file a format, and telling the formats apart by their content.

mod anndata;
mod archive;
mod biom;
mod biom_hdf5;
mod bundle;
pub mod delimited;
mod dialect;
pub mod excel;
mod frame;
mod hdf5;
pub mod json;
mod kraken;
mod lenient;
mod matrix_market;
pub mod mothur;
pub mod numpy;
mod ods;
mod pandas;
mod parquet;
pub mod records;
#[cfg(test)]
mod tests;
pub mod tns;

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use archive::Unpacked;
use delimited::{Delimited, Origin};
use records::Kind;

use crate::error::{Fault, ReadError, Result};
use crate::layouts::axes::is_axis;
use crate::layouts::matrix::Matrix;
use crate::source::Source;
use crate::{Limits, Reading, encoding};

/// Such as gzip around a zip, or a `.qza` around its table. More would be a file made to do harm.
const MOST_LAYERS: usize = 4;

/// A file once its wrappings are off.
pub enum Content {
    Table(Delimited),
    /// Made from one file a sample: its columns are the sample, the token and the count.
    Profiles(Delimited),
    Matrix(Box<Matrix>),
    JsonTensor(Source),
    Tns(Source),
    Npy(Source),
    Npz(Source),
    /// The files of an archive, which [`open`] goes on to read together.
    Files(Vec<Source>),
}

/// What a file turned out to be.
#[derive(Default)]
pub struct Found {
    pub format: &'static str,
    pub compression: Option<&'static str>,
    pub encoding: Option<String>,
}

/// `names` are columns that the user expects, which help to find a table's header.
pub fn open(
    sources: Vec<Source>,
    names: &[&String],
    reading: &mut Reading,
) -> Result<(Content, Found)> {
    match <[Source; 1]>::try_from(sources) {
        Ok([source]) => match open_one(source, names, reading)? {
            (Content::Files(files), _) if files[0].field == "table" => {
                let (content, found) = bundle::open(files, names, reading)?;
                Ok((
                    content,
                    Found {
                        compression: Some("zip"),
                        ..found
                    },
                ))
            }
            opened => Ok(opened),
        },
        Err(files) => bundle::open(files, names, reading),
    }
}

fn open_one(
    mut source: Source,
    names: &[&String],
    reading: &mut Reading,
) -> Result<(Content, Found)> {
    let field = source.field;
    let limits = reading.limits;
    let mut found = Found::default();
    let unsupported = |what: &str| Err(Fault::UnsupportedFormat.because(what).at(field));
    let workbook = |source: &Source, format: &'static str, reading: &mut Reading| -> Result<_> {
        let sheet = guarded(field, "spreadsheet", || {
            excel::to_csv(source, format, reading)
        })?;
        Ok((
            format,
            Content::Table(Delimited::open(sheet, Origin::Sheet, names, reading)?),
        ))
    };
    for _ in 0..MOST_LAYERS {
        if let Some((expanded, compression)) = archive::decompress(&source, limits)? {
            source = expanded;
            found.compression = Some(compression);
            continue;
        }
        let (format, content) = match &source.head(8)?[..] {
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
                match archive::unzip(&source, limits)? {
                    Unpacked::Member(member, wrapper) => {
                        source = member;
                        found.compression = Some(wrapper);
                        continue;
                    }
                    Unpacked::Members(files) => {
                        ("an archive of several files", Content::Files(files))
                    }
                    Unpacked::Arrays => ("npz", Content::Npz(source)),
                    Unpacked::Workbook(format) => workbook(&source, format, reading)?,
                }
            }
            b"\x89HDF\r\n\x1a\n" => {
                let (format, matrix) =
                    guarded(field, hdf5::FORMAT, || hdf5::read(&source, reading))?;
                (format, Content::Matrix(matrix.into()))
            }
            [b'P', b'A', b'R', b'1', next, ..]
                if !next.is_ascii_graphic() && !b"\t ".contains(next) =>
            {
                let records = guarded(field, "Parquet", || parquet::to_csv(&source, limits))?;
                (
                    "parquet",
                    Content::Table(Delimited::open(records, Origin::Records, names, reading)?),
                )
            }
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => ("npy", Content::Npy(source)),
            [0xd0, 0xcf, 0x11, 0xe0, ..] => workbook(&source, "xls", reading)?,
            [b'X' | b'B', b'\n', 0, 0, ..] | [b'R', b'D', b'X', b'2' | b'3', b'\n', ..] => {
                return unsupported(
                    "R's own files are not read: convert a table or a matrix in R with \
                     write.csv(readRDS(\"counts.rds\"), \"counts.csv\"), after load() for an \
                     .RData file, or with otu_table() around it for a phyloseq object",
                );
            }
            [0xfd, b'7', b'z', b'X', b'Z', ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] => {
                return unsupported(
                    "xz and bzip2 are not read: compress the file with gzip or zstd",
                );
            }
            _ => {
                let (text, encoding) = encoding::to_utf8(source, reading)?;
                found.encoding = Some(encoding);
                open_text(text, names, reading)?
            }
        };
        return Ok((content, Found { format, ..found }));
    }
    unsupported("the file is packed too many times over: unpack it")
}

fn open_text(
    source: Source,
    names: &[&String],
    reading: &mut Reading,
) -> Result<(&'static str, Content)> {
    let head = source.head(1 << 16)?;
    let table = |source: Source, origin: Origin, reading: &Reading| {
        Delimited::open(source, origin, names, reading).map(Content::Table)
    };
    Ok(match head.trim_ascii_start() {
        [] => {
            return Err(Fault::Content
                .because("the file is empty: with curl, send it as -F table=@counts.csv")
                .at(source.field));
        }
        [b'[', rest @ ..] if rest.trim_ascii_start().starts_with(b"{") => (
            "json_records",
            table(
                records::to_csv(&source, reading.limits)?,
                Origin::Records,
                reading,
            )?,
        ),
        [b'{', ..] => match records::kind_of(&source)? {
            Kind::Lines => (
                "json_lines",
                table(
                    records::to_csv(&source, reading.limits)?,
                    Origin::Records,
                    reading,
                )?,
            ),
            Kind::Frame => {
                let records = frame::to_csv(&source, reading.limits)
                    .map_err(|error| error.at(source.field))?;
                ("json_table", table(records, Origin::Records, reading)?)
            }
            Kind::Biom => (
                "biom_json",
                Content::Matrix(biom::read_json(&source, reading.limits)?.into()),
            ),
            Kind::Tensor => ("json", Content::JsonTensor(source)),
        },
        [b'[', b'[', ..] => ("json", Content::JsonTensor(source)),
        start if start.starts_with(matrix_market::BANNER) => {
            return Err(matrix_market::lacks_names());
        }
        start if kraken::is_combined(start) => {
            reading.is_stacked = true;
            let lineages = kraken::combined_to_csv(&source, reading.limits)?;
            ("kraken_reports", table(lineages, Origin::Records, reading)?)
        }
        _ if source.field == "table"
            && (tns::is_named(&source) || names.iter().all(|name| is_axis(name)))
            && reading.options.delimiter.is_none()
            && tns::recognize(&head, &source) =>
        {
            ("tns", Content::Tns(source))
        }
        _ => {
            let table = Delimited::open(source, Origin::Text, names, reading)?;
            if let Some(lineages) = mothur::summary_to_csv(&table, reading)? {
                let table = Delimited::open(lineages, Origin::Records, names, reading)?;
                return Ok(("mothur_summary", Content::Table(table)));
            }
            (
                if table.delimiter == super::Delimiter::Tab {
                    "tsv"
                } else {
                    "csv"
                },
                Content::Table(table),
            )
        }
    })
}

/// The error for a file that a format's own reader rejects.
fn damaged<E: std::fmt::Display>(format: &'static str) -> impl Fn(E) -> ReadError + Copy {
    move |cause| {
        Fault::Content.because(format!(
            "this is not a sound {format} file ({cause}): export it again"
        ))
    }
}

/// Readers of binary formats can panic on a damaged file. Also says which file an error is in.
fn guarded<T>(field: &str, format: &'static str, read: impl FnOnce() -> Result<T>) -> Result<T> {
    let outcome = catch_unwind(AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(damaged(format)("its reader gave up")));
    outcome.map_err(|error| error.at(field))
}

/// A scratch file that a packed or binary one is expanded into, up to the limit on that.
struct Expansion<'a> {
    copy: Source,
    file: io::BufWriter<std::fs::File>,
    bytes: u64,
    limits: &'a Limits,
}

impl<'a> Expansion<'a> {
    fn of(source: &Source, limits: &'a Limits) -> Result<Self> {
        let (copy, file) = source.sibling()?;
        Ok(Self {
            copy,
            file: io::BufWriter::with_capacity(1 << 16, file),
            bytes: 0,
            limits,
        })
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.bytes += bytes.len() as u64;
        self.limits.check_expanded_bytes(self.bytes)?;
        Ok(self.file.write_all(bytes)?)
    }

    /// As CSV with every field quoted, which needs no thought about what a field holds.
    fn write_row<T: AsRef<str>>(&mut self, fields: impl IntoIterator<Item = T>) -> Result<()> {
        let mut opening = &b"\""[..];
        for field in fields {
            self.write(std::mem::replace(&mut opening, b",\""))?;
            for (number, piece) in field.as_ref().split('"').enumerate() {
                self.write(if number == 0 { b"" } else { b"\"\"" })?;
                self.write(piece.as_bytes())?;
            }
            self.write(b"\"")?;
        }
        self.write(b"\n")
    }

    fn finish(mut self) -> Result<Source> {
        self.file.flush()?;
        Ok(self.copy)
    }
}
