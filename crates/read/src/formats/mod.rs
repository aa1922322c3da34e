//! One file a format, and telling the formats apart by their content.

mod archive;
pub mod biom;
mod biom_hdf5;
pub mod delimited;
mod dialect;
mod excel;
pub mod json;
pub mod metaphlan;
pub mod mothur;
pub mod numpy;
mod parquet;
mod records;
#[cfg(test)]
mod tests;
pub mod tns;

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use archive::Unpacked;
use delimited::{Delimited, Origin};

use crate::error::{Fault, ReadError, Result};
use crate::layouts::axes::is_axis;
use crate::source::Source;
use crate::{Limits, Reading, encoding};

/// Such as gzip around a zip, or a `.qza` around its table. More would be a file made to do harm.
const MOST_LAYERS: usize = 4;

/// A file once its wrappings are off.
pub enum Content {
    Table(Delimited),
    Biom(Box<biom::Biom>),
    JsonTensor(Source),
    Tns(Source),
    Npy(Source),
    Npz(Source),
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
    mut source: Source,
    names: &[&String],
    reading: &mut Reading,
) -> Result<(Content, Found)> {
    let field = source.field;
    let limits = reading.limits;
    let mut found = Found::default();
    let unsupported = |what: &str| Err(Fault::UnsupportedFormat.because(what).at(field));
    for _ in 0..MOST_LAYERS {
        let (format, content) = match &source.head(8)?[..] {
            [0x1f, 0x8b, ..] => {
                source = archive::gunzip(&source, limits)?;
                found.compression = Some("gzip");
                continue;
            }
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                source = archive::unzstd(&source, limits)?;
                found.compression = Some("zstd");
                continue;
            }
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
                match archive::unzip(&source, limits)? {
                    Unpacked::Member(member, wrapper) => {
                        source = member;
                        found.compression = Some(wrapper);
                        continue;
                    }
                    Unpacked::Arrays => ("npz", Content::Npz(source)),
                    Unpacked::Workbook => {
                        let sheet = guarded(field, "Excel", || excel::to_csv(&source, reading))?;
                        (
                            "xlsx",
                            Content::Table(Delimited::open(sheet, Origin::Sheet, names, reading)?),
                        )
                    }
                }
            }
            b"\x89HDF\r\n\x1a\n" => (
                "biom_hdf5",
                Content::Biom(
                    guarded(field, "BIOM 2.1", || biom_hdf5::read(&source, limits))?.into(),
                ),
            ),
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
            [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                return unsupported(
                    "this is an old or password-protected Excel file: save it as .xlsx or CSV",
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
        [b'{', ..] if records::starts_with_record(&source)? => (
            "json_lines",
            table(
                records::to_csv(&source, reading.limits)?,
                Origin::Records,
                reading,
            )?,
        ),
        [b'{', ..] if biom::is_biom_json(&source)? => (
            "biom_json",
            Content::Biom(biom::read_json(&source, reading.limits)?.into()),
        ),
        [b'{', ..] | [b'[', b'[', ..] => ("json", Content::JsonTensor(source)),
        _ if source.field == "table"
            && (tns::is_named(&source) || names.iter().all(|name| is_axis(name)))
            && reading.options.delimiter.is_none()
            && tns::recognize(&head, &source) =>
        {
            ("tns", Content::Tns(source))
        }
        _ => {
            let table = Delimited::open(source, Origin::Text, names, reading)?;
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
