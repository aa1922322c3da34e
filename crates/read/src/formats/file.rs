//! Telling one file's format by its content.

use super::archive::{self, Unpacked};
use super::axes::is_axis;
use super::damage::guarded;
use super::delimited::{Delimited, Origin};
use super::matrix::Matrix;
use super::records::{self, Kind};
use super::{
    anndata, biom, biom_hdf5, encoding, excel, frame, hdf5, kraken, matrix_market, mothur, parquet,
    tns,
};
use crate::error::{Fault, Result};
use crate::options::Delimiter;
use crate::reading::Reading;
use crate::source::Source;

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
    /// The files of an archive, which are yet to be read together.
    Files(Vec<Source>),
    /// The same for the sheets of a workbook, each with its name.
    Sheets(Vec<(String, Delimited)>),
}

/// What a file turned out to be.
#[derive(Default)]
pub struct Found {
    pub format: &'static str,
    pub compression: Option<&'static str>,
    pub encoding: Option<String>,
}

pub fn open(
    mut source: Source,
    names: &[&String],
    reading: &mut Reading,
) -> Result<(Content, Found)> {
    let field = source.field;
    let limits = reading.limits;
    let mut found = Found::default();
    let unsupported = |what: &str| Err(Fault::UnsupportedFormat.because(what).at(field));
    let workbook = |source: &Source, format: &'static str, reading: &mut Reading| -> Result<_> {
        let mut sheets = guarded(field, "spreadsheet", || {
            excel::read(source, format, names, reading)
        })?;
        Ok(match excel::wants_all(field, reading.options) {
            true => (format, Content::Sheets(sheets)),
            false => (format, Content::Table(sheets.remove(0).1)),
        })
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
                    guarded(field, hdf5::FORMAT, || read_hdf5(&source, reading))?;
                (format, Content::Matrix(matrix.into()))
            }
            [b'P', b'A', b'R', b'1', next, ..]
                if !next.is_ascii_graphic() && !b"\t ".contains(next) =>
            {
                let (records, declared) =
                    guarded(field, "Parquet", || parquet::to_csv(&source, limits))?;
                let table = Delimited::open(records, Origin::Records, names, reading)?;
                ("parquet", Content::Table(table.declaring(declared)))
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

/// Also gives the name of the format.
fn read_hdf5(source: &Source, reading: &Reading) -> Result<(&'static str, Matrix)> {
    let file = hdf5::open(source, reading)?;
    if file.group("/observation").is_ok() {
        Ok(("biom_hdf5", biom_hdf5::read(&file, reading.limits)?))
    } else if file.group("/obs").is_ok() {
        Ok(("h5ad", anndata::read(&file, reading)?))
    } else {
        Err(Fault::UnsupportedFormat.because(
            "this HDF5 file is neither a BIOM table nor from AnnData 0.7 or later: export the \
             counts as .npy or CSV",
        ))
    }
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
                .because("the file is empty: choose one with rows in it (with curl, write @ before its name)")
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
                let (records, declared) = frame::to_csv(&source, reading.limits)
                    .map_err(|error| error.at(source.field))?;
                let table = Delimited::open(records, Origin::Records, names, reading)?;
                ("json_table", Content::Table(table.declaring(declared)))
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
            let lineages = kraken::combined_to_csv(&source, reading)?;
            (kraken::COMBINED, table(lineages, Origin::Records, reading)?)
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
                if table.delimiter == Delimiter::Tab {
                    "tsv"
                } else {
                    "csv"
                },
                Content::Table(table),
            )
        }
    })
}
