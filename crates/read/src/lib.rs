//! The readers of `tensor-topics`: bytes to a labelled tensor.
//!
//! A module of `formats` turns its file into a table, a draft or a tensor. The `layouts` then serve
//! every format alike.
//!
//! Only what the crate `tensor-topics` exports is a stable interface. The rest serves the
//! workspace.

#![forbid(unsafe_code)]

mod blanks;
mod conditions;
mod covariates;
mod draft;
mod encoding;
mod error;
mod formats;
#[cfg(feature = "fuzz")]
pub mod fuzz;
mod ids;
mod interner;
mod layouts;
mod limits;
mod margins;
mod meter;
mod numbers;
mod options;
mod prepare;
mod preview;
mod provenance;
mod sheet;
mod source;
mod suggest;
mod sums;
mod table;
mod taxonomy;
#[cfg(test)]
mod tests;
mod text;
mod time;

use conditions::Condition;
use engine::tensor::covariates::Covariates;
use engine::warning::WarningCode;
use engine::{Model, Tensor, Warning};
pub use error::{Fault, ReadError};
use error::{Need, Result};
use formats::delimited::Delimited;
use formats::{Content, excel, json, numpy, tns};
use layouts::long;
pub use limits::Limits;
pub use meter::Meter;
pub use numbers::Decimal;
pub use options::{Delimiter, Options, Orientation};
pub use preview::{Preview, TablePreview};
pub use provenance::{Columns, FileDigest, Provenance, ReadAs};
use sheet::Sheet;
pub use source::Source;
pub use suggest::Suggestion;
use taxonomy::Lineages;
pub use taxonomy::Rank;
pub use time::dates::DateOrder;

pub struct Upload {
    /// One file, or one for each sample.
    pub table: Vec<Source>,
    pub metadata: Option<Source>,
    pub taxonomy: Option<Source>,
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
        Ok(Self {
            table: sources("table")?,
            metadata: sources("metadata")?.pop(),
            taxonomy: sources("taxonomy")?.pop(),
            options,
            purpose: Purpose::Fit,
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Fit,
    /// New data can be one subject or one sample, so a long table may lack a mode's column.
    Predict,
}

pub struct Parsed {
    pub tensor: Tensor,
    pub covariates: Covariates,
    pub name: Option<String>,
    pub read_as: ReadAs,
    pub warnings: Vec<Warning>,
    pub provenance: Provenance,
    /// Of a simulation.
    pub truth: Option<Model>,
}

impl Parsed {
    /// A tensor of which nothing more is known.
    pub fn plain(tensor: Tensor) -> Self {
        Self {
            tensor,
            covariates: Covariates::default(),
            name: None,
            read_as: ReadAs::default(),
            warnings: Vec::new(),
            provenance: Provenance::default(),
            truth: None,
        }
    }
}

/// What the steps of reading one upload share.
#[derive(Clone)]
struct Reading<'a> {
    options: &'a Options,
    limits: &'a Limits,
    purpose: Purpose,
    /// The decimal mark, once an option or a first pass has settled it.
    decimal: Option<Decimal>,
    name: Option<String>,
    /// From the `taxonomy` file, and from the table itself.
    taxonomy: Option<&'a Sheet>,
    embedded_lineages: Lineages,
    /// The rank that names the tokens of a table that has only lineages for them.
    implied_rank: Option<Rank>,
    /// Whether the format is one that lists each clade beside its parts.
    is_stacked: bool,
    /// Whether the values were proportions before some tokens were dropped.
    are_shares: bool,
    /// Those of `where` that have yet to be applied.
    conditions: Vec<Condition<'a>>,
    covariates: Covariates,
    read_as: ReadAs,
    warnings: Vec<Warning>,
}

impl Reading<'_> {
    fn warn(&mut self, code: WarningCode, detail: impl Into<String>) {
        self.warnings.push(code.because(detail));
    }
}

/// Adds to a `preview` the tables that it gets as far as opening, even if it then fails.
pub fn read(upload: Upload, limits: &Limits, preview: Option<&mut Preview>) -> Result<Parsed> {
    let outcome = read_files(upload, limits, preview);
    limits.memory.verdict().and(outcome)
}

fn read_files(
    upload: Upload,
    limits: &Limits,
    mut preview: Option<&mut Preview>,
) -> Result<Parsed> {
    let Upload {
        table,
        metadata,
        taxonomy,
        options,
        purpose,
    } = upload;
    let file_name = table
        .first()
        .filter(|_| table.len() == 1)
        .and_then(|file| file.file_name.clone());
    let mut reading = Reading {
        options: &options,
        limits,
        purpose,
        decimal: options.decimal,
        name: None,
        taxonomy: None,
        embedded_lineages: Lineages::default(),
        implied_rank: None,
        is_stacked: false,
        are_shares: false,
        conditions: options
            .conditions
            .iter()
            .map(|text| Condition::parse(text))
            .collect::<Result<_>>()?,
        covariates: Covariates::default(),
        read_as: ReadAs::default(),
        warnings: Vec::new(),
    };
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
    reading.taxonomy = taxonomy.as_ref();

    let tensor = read_counts(table, sheet.as_ref(), &mut reading, preview)?;
    let tensor = prepare::apply(tensor, &mut reading)?;
    let Reading {
        name,
        mut covariates,
        read_as,
        warnings,
        ..
    } = reading;
    covariates.align_with(&tensor);
    let name = options.name.or(name).or(file_name);
    name.iter()
        .try_for_each(|name| limits.check_label(name))
        .map_err(|error| error.at("`name`"))?;
    Ok(Parsed {
        covariates,
        name,
        read_as,
        warnings,
        ..Parsed::plain(tensor)
    })
}

fn read_sheet(source: Source, names: &[&String], reading: &mut Reading) -> Result<Sheet> {
    let field = source.field;
    match formats::open(vec![source], names, reading)? {
        (Content::Table(table), _) => Sheet::read(&table, reading),
        (_, found) => Err(Fault::Content.because(format!(
            "{field} is {}, not a table: send the counts as `table`",
            found.format
        ))),
    }
}

fn read_counts(
    files: Vec<Source>,
    sheet: Option<&Sheet>,
    reading: &mut Reading,
    preview: Option<&mut Preview>,
) -> Result<Tensor> {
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
    match content {
        Content::Table(table) => {
            let outcome = with_either_decimal(&table, reading, |reading| {
                layouts::read(&table, sheet, reading)
            });
            let suggest = || suggest::suggest(Some(&table), sheet, meter).ok().flatten();
            preview::complete(preview, outcome, TablePreview::of_table(&table), suggest)
        }
        Content::Profiles(table) => {
            let outcome = with_either_decimal(&table, reading, |reading| {
                let detail = "one file a sample needs a `metadata` file, with each file's name \
                     beside its subject and time";
                let sheet = sheet.ok_or_else(|| Fault::Option.because(detail))?;
                long::read_samples(&table, 1, Some(2), sheet, reading)
            });
            let suggest = || suggest::suggest(None, sheet, meter).ok().flatten();
            preview::complete(preview, outcome, TablePreview::of_table(&table), suggest)
        }
        Content::Matrix(mut matrix) => {
            let outcome = matrix.take_tensor(sheet, reading);
            let suggest = || {
                suggest::suggest(None, sheet.or(Some(&matrix.sheet)), meter)
                    .ok()
                    .flatten()
            };
            preview::complete(
                preview,
                outcome,
                TablePreview::of_sheet(&matrix.sheet),
                suggest,
            )
        }
        _ if sheet.is_some() || reading.taxonomy.is_some() => Err(Fault::Option.because(format!(
            "table is {}, which has no ids for `metadata` or `taxonomy` to match: leave them out",
            found.format
        ))),
        Content::JsonTensor(source) => json::read(&source, reading),
        Content::Tns(source) => tns::read(&source, reading),
        Content::Npy(source) => numpy::read_npy(&source, reading),
        Content::Npz(source) => numpy::read_npz(&source, reading),
        Content::Files(_) => {
            Err(Fault::UnsupportedFormat.because("table is an archive of archives: unpack it"))
        }
    }
}

/// Reads a table again if its numbers turn out to have a decimal comma.
fn with_either_decimal(
    table: &Delimited,
    reading: &mut Reading,
    read: impl Fn(&mut Reading) -> Result<Tensor>,
) -> Result<Tensor> {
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
