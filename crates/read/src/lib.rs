//! The readers of `tensor-topics`: bytes to a labelled tensor.
//!
//! It reads in three stages. `formats` gives a table with its declared types, `layouts` gives
//! labelled entries, and `prepare` gives a tensor. Data are dropped, merged, retyped or reordered
//! only on proof: an option, a declared type, a format's convention or an exact identity. A file
//! that can be read in two ways is refused, with the option that settles it.
//!
//! Only what the crate `tensor-topics` exports is a stable interface. The rest serves the
//! workspace.

#![forbid(unsafe_code)]

mod error;
mod formats;
#[cfg(feature = "fuzz")]
pub mod fuzz;
mod inherited;
mod interner;
mod layouts;
mod limits;
mod meaning;
mod meter;
mod names;
mod numbers;
mod options;
mod parsed;
mod prepare;
mod preview;
mod provenance;
mod reading;
mod sheet;
mod sorting;
mod source;
mod suggest;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod time;

use engine::GivenTopics;
pub use engine::data::lineage::Rank;
pub use error::{Fault, ReadError};
use error::{Need, Result};
use formats::array::Array;
use formats::delimited::Delimited;
use formats::file::Content;
use formats::{excel, json, kraken, numpy, tns};
use layouts::draft::Draft;
use layouts::measurements::{self, Measured};
use layouts::{fill_down, long};
pub use limits::Limits;
pub use meter::Meter;
pub use numbers::Decimal;
pub use options::{Delimiter, Options, Orientation, Samples, SimilarLabels};
pub use parsed::{Data, Parsed};
pub use prepare::append::{Earlier, Repeated};
pub use preview::{Preview, TablePreview};
pub use provenance::{Columns, FileDigest, Provenance, ReadAs};
pub use reading::Purpose;
use reading::Reading;
use sheet::Sheet;
pub use sorting::{SortedFile, sort_files};
pub use source::{FILES, Source, UNSORTED};
pub use suggest::Suggestion;
use table::Table;
pub use time::dates::DateOrder;

pub struct Upload {
    /// Each knows its field.
    pub files: Vec<Source>,
    pub options: Options,
    pub purpose: Purpose,
}

#[cfg(any(test, feature = "fuzz"))]
impl Upload {
    /// Each file comes with its field, and perhaps a colon and its name.
    fn of_bytes(files: &[(&str, &[u8])], options: Options) -> Result<Self> {
        let sources = |field: &'static str| {
            let named = files
                .iter()
                .filter(|(name, _)| name.split(':').next() == Some(field));
            let source = |(name, bytes): &(&str, &[u8])| {
                let file_name = name.split_once(':').map(|(_, name)| name.to_owned());
                let (source, mut file) = Source::create(&std::env::temp_dir(), field, file_name)?;
                std::io::Write::write_all(&mut file, bytes).map(|()| source)
            };
            named.map(source).collect::<std::io::Result<Vec<_>>>()
        };
        let all = FILES.into_iter().chain([UNSORTED]).map(sources);
        Ok(Self {
            files: all.collect::<std::io::Result<Vec<_>>>()?.concat(),
            options,
            purpose: Purpose::Fit,
        })
    }
}

/// What the first two stages make of the counts.
enum Counts {
    Draft(Box<Draft>),
    Array(Box<Array>),
}

/// Adds to a `preview` the tables that it gets as far as opening, even if it then fails.
pub fn read(upload: Upload, limits: &Limits, preview: Option<&mut Preview>) -> Result<Parsed> {
    let outcome = read_files(upload, limits, None, preview);
    limits.memory.verdict().and(outcome)
}

/// The tensor that the `earlier` rows and those of an `upload` give together. Its options must be
/// [those of the earlier ones](Options::for_more_rows).
pub fn append(
    earlier: Earlier,
    mut upload: Upload,
    repeated: Option<Repeated>,
    limits: &Limits,
) -> Result<Parsed> {
    let options = upload.options.clone();
    upload.purpose = Purpose::Append;
    // One week's dates seldom show their order.
    upload.options.date_order = options.date_order.or(earlier.read_as.date_order);
    let outcome = read_files(upload, limits, earlier.first_day(), None)
        .and_then(|new| prepare::append::joined(earlier, new, repeated, &options, limits));
    limits.memory.verdict().and(outcome)
}

/// A table with a row for each token and a column for each topic, and the heading of each of those.
pub fn read_topics(source: Source, limits: &Limits) -> Result<(GivenTopics, Vec<String>)> {
    let options = Options::default();
    let reading = &mut Reading::new(&options, limits, Purpose::Predict)?;
    let outcome = open_table(source, &[], reading).and_then(|(table, _)| {
        with_either_decimal(&table, reading, |reading| {
            layouts::topics::read(&table, reading)
        })
    });
    limits.memory.verdict().and(outcome)
}

fn read_files(
    upload: Upload,
    limits: &Limits,
    first_day: Option<jiff::civil::Date>,
    mut preview: Option<&mut Preview>,
) -> Result<Parsed> {
    let Upload {
        files,
        options,
        purpose,
    } = upload;
    let of_field =
        |field: &str| Vec::from_iter(files.iter().filter(|file| file.field == field).cloned());
    let [table, others @ ..] = FILES.map(of_field);
    let [metadata, taxonomy, measurements] = others.map(|mut files| files.pop());
    drop(files);
    if measurements.is_some() && purpose == Purpose::Predict {
        return Err(
            Fault::Option.because("a prediction does not use `measurements`: leave them out")
        );
    }
    let file_name = table
        .first()
        .filter(|_| table.len() == 1)
        .and_then(|file| file.file_name.clone());
    let mut reading = Reading::new(&options, limits, purpose)?;
    reading.first_day = first_day;
    let mode_names: Vec<&String> = options.mode1.iter().chain(&options.mode2).collect();
    let sheet = metadata
        .map(|source| read_sheet(source, &mode_names, &mut reading))
        .transpose()?;
    let taxonomy = taxonomy
        .map(|source| read_sheet(source, &[], &mut reading))
        .transpose()?;
    if let Some(preview) = &mut preview {
        preview
            .files
            .extend(sheet.iter().chain(&taxonomy).map(TablePreview::of_sheet));
    }
    reading.has_taxonomy = taxonomy.is_some();

    let mut parsed = match read_counts(table, sheet.as_ref(), &mut reading, preview)? {
        Counts::Draft(mut draft) => {
            draft
                .declared
                .extend(sheet.into_iter().flat_map(|sheet| sheet.header.declared));
            if let Some(source) = measurements {
                draft.measured = read_measurements(source, &draft, &mut reading)?;
            }
            prepare::draft(*draft, taxonomy.as_ref(), &mut reading)?
        }
        Counts::Array(_) if measurements.is_some() => {
            return Err(Fault::Option.because(format!(
                "table is {}, which has no ids or columns for `measurements` to match: send the counts as a table",
                reading.read_as.format
            )));
        }
        Counts::Array(mut array) => Parsed {
            name: array.name.take(),
            ..prepare::array(*array, &mut reading)?
        },
    };
    (parsed.read_as, parsed.warnings) = (reading.read_as, reading.warnings);
    parsed.name = options.name.or(parsed.name).or(file_name);
    (parsed.name.iter())
        .try_for_each(|name| limits.check_label(name))
        .map_err(|error| error.at("`name`"))?;
    Ok(parsed)
}

/// A file beside the counts. `names` are columns that it is likely to have.
fn open_table(
    source: Source,
    names: &[&String],
    reading: &mut Reading,
) -> Result<(Delimited, &'static str)> {
    let field = source.field;
    match formats::open(vec![source], names, reading)? {
        (Content::Table(table), found) => {
            reading.pass_over(&table.header().names);
            Ok((table, found.format))
        }
        (_, found) => Err(Fault::Content.because(format!(
            "{field} is {}, not a table: send the counts as `table`",
            found.format
        ))),
    }
}

fn read_measurements(source: Source, draft: &Draft, reading: &mut Reading) -> Result<Measured> {
    let (table, format) = open_table(source, &[], reading)?;
    // Its format and its decimal mark are its own.
    let mut own = Reading::new(reading.options, reading.limits, reading.purpose)?;
    own.read_as.format = format.into();
    let measured = with_either_decimal(&table, &mut own, |own| {
        measurements::read(&table, draft, own)
    })?;
    reading.warnings.append(&mut own.warnings);
    Ok(measured)
}

fn read_sheet(source: Source, names: &[&String], reading: &mut Reading) -> Result<Sheet> {
    let (table, _) = open_table(source, names, reading)?;
    fill_down::with(&table, reading.options, |table| Sheet::read(table, reading))
}

fn read_counts(
    files: Vec<Source>,
    sheet: Option<&Sheet>,
    reading: &mut Reading,
    preview: Option<&mut Preview>,
) -> Result<Counts> {
    let options = reading.options;
    let names = if sheet.is_some() {
        options
            .token
            .iter()
            .chain(&options.count)
            .chain(&options.text)
            .collect()
    } else {
        options.column_names()
    };
    let (content, found) = formats::open(files, &names, reading)?;
    reading.read_as = ReadAs {
        format: found.format.into(),
        compression: found.compression.map(Into::into),
        encoding: found.encoding,
        ..ReadAs::default()
    };
    if !excel::FORMATS.contains(&found.format) && found.format != "files" {
        options.refuse_any_of(&["sheet"], found.format)?;
    }
    if found.format != "h5ad" {
        options.refuse_any_of(&["layer"], found.format)?;
    }
    let meter = &reading.limits.memory.clone();
    let suggest = |table: Option<&dyn Table>, sheet: Option<&Sheet>| {
        let are_swapped = table
            .zip(sheet)
            .is_some_and(|(table, sheet)| layouts::look_swapped(table, sheet, options));
        (!are_swapped).then(|| suggest::suggest(table, sheet, meter).ok())??
    };
    let boxed = |array: Array| Counts::Array(array.into());
    let draft = match content {
        Content::Table(table) => {
            let mut outcome = with_either_decimal(&table, reading, |reading| {
                layouts::read(&table, sheet, reading)
            });
            if let Err(error) = &mut outcome
                && error.needs == Some(Need::SharedIds)
                && found.format == kraken::COMBINED
            {
                error.detail = format!("{}. {}", error.detail, kraken::NUMBERED_COLUMNS);
            }
            preview::complete(preview, outcome, TablePreview::of_table(&table), || {
                suggest(Some(&table), sheet)
            })
        }
        Content::Profiles(table) => {
            let outcome = with_either_decimal(&table, reading, |reading| {
                let detail = "one file a sample needs a `metadata` file, with each file's name \
                     beside its subject and time";
                let sheet = sheet.ok_or_else(|| Fault::Option.because(detail))?;
                long::read_samples(&table, 1, Some(2), sheet, reading)
            });
            preview::complete(preview, outcome, TablePreview::of_table(&table), || {
                suggest(None, sheet)
            })
        }
        Content::Matrix(mut matrix) => {
            if found.format != "matrix_market" {
                options.refuse_any_of(&["samples_in"], found.format)?;
            }
            let outcome = match reading.purpose == Purpose::Predict
                && sheet.is_none()
                && matrix.samples.columns.len() == 1
            {
                true => reading.with_options(&options.for_lone_samples(), |own| {
                    layouts::matrix::read(&mut matrix, None, own)
                }),
                false => layouts::matrix::read(&mut matrix, sheet, reading),
            };
            let described = sheet.or(Some(&matrix.samples));
            preview::complete(
                preview,
                outcome,
                TablePreview::of_sheet(&matrix.samples),
                || suggest(None, described),
            )
        }
        _ if sheet.is_some() || reading.has_taxonomy => Err(Fault::Option.because(format!(
            "table is {}, which has no ids for `metadata` or `taxonomy` to match: leave them out",
            found.format
        ))),
        Content::JsonTensor(source) => return json::read(&source, reading).map(boxed),
        Content::Tns(source) => return tns::read(&source, reading).map(boxed),
        Content::Npy(source) => return numpy::read_npy(&source, reading).map(boxed),
        Content::Npz(source) => return numpy::read_npz(&source, reading).map(boxed),
        Content::Files(_) | Content::Sheets(_) => {
            Err(Fault::UnsupportedFormat.because("table is an archive of archives: unpack it"))
        }
    };
    Ok(Counts::Draft(draft?.into()))
}

/// Reads a table again if its numbers turn out to have a decimal comma.
fn with_either_decimal<T>(
    table: &Delimited,
    reading: &mut Reading,
    read: impl Fn(&mut Reading) -> Result<T>,
) -> Result<T> {
    reading.read_as.delimiter = table.written_delimiter();
    let before = reading.clone();
    match read(reading) {
        Err(error) if error.needs == Some(Need::DecimalComma) => {
            *reading = Reading {
                decimal: Some(Decimal::Comma),
                ..before
            };
            read(reading)
        }
        outcome => outcome,
    }
}
