//! Uploaded bytes to a labelled tensor.
//!
//! A format's module turns its file into a [`Table`], a [`Draft`](draft::Draft) or a tensor. The
//! layouts (`long`, `wide`, `samples`) then serve every format alike.

mod covariates;
mod dates;
mod draft;
mod encoding;
mod error;
mod formats;
mod interner;
mod limits;
mod long;
mod margins;
mod numbers;
mod options;
mod order;
mod prepare;
mod samples;
mod sheet;
mod source;
mod table;
mod taxonomy;
#[cfg(test)]
mod tests;
mod text;
mod wide;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use covariates::Covariates;
pub use dates::DateOrder;
use error::Result;
pub use error::{Fault, IngestError};
use formats::delimited::{Delimited, Origin};
use formats::{Content, json, numpy, tns};
pub use limits::Limits;
pub use numbers::Decimal;
pub use options::{Delimiter, Options, Orientation};
use sheet::Sheet;
pub use source::Source;
use table::{Header, Table};
use taxonomy::Lineages;
pub use taxonomy::Rank;

use crate::Warning;
use crate::engine::{Design, Model};
use crate::tensor::Tensor;

pub struct Upload {
    pub table: Source,
    pub metadata: Option<Source>,
    pub taxonomy: Option<Source>,
    pub options: Options,
    pub purpose: Purpose,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Fit,
    /// New data can be one subject or one sample, so a long table may lack a mode's column.
    Predict,
}

pub struct Ingested {
    pub tensor: Tensor,
    pub covariates: Covariates,
    pub name: Option<String>,
    pub read_as: ReadAs,
    pub warnings: Vec<Warning>,
    pub provenance: Provenance,
    /// Of a simulation.
    pub truth: Option<Model>,
}

impl Ingested {
    /// A tensor of which nothing more is known.
    pub fn plain(tensor: Tensor) -> Self {
        let (covariates, read_as, provenance) = Default::default();
        Self { tensor, covariates, name: None, read_as, warnings: Vec::new(), provenance, truth: None }
    }
}

/// Enough to make the same tensor again.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Provenance {
    pub files: Vec<FileDigest>,
    /// The upload's options, as names and values.
    #[schema(value_type = Vec<Vec<String>>)]
    pub options: Vec<(String, String)>,
    /// For a simulation, in place of those.
    pub design: Option<Design>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct FileDigest {
    /// The form field that it came in.
    pub field: String,
    pub name: Option<String>,
    pub bytes: u64,
    pub sha256: String,
}

/// What the upload was taken to be.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ReadAs {
    /// Such as `csv`, `tsv` or `json`.
    pub format: String,
    /// `gzip`, `zstd`, `zip` or `qza`, if the file came in one.
    pub compression: Option<String>,
    /// `long`, `wide`, `sparse` or `dense`.
    pub layout: Option<String>,
    pub encoding: Option<String>,
    pub delimiter: Option<char>,
    /// Null if no value has a decimal mark.
    pub decimal: Option<Decimal>,
    pub samples_in: Option<Orientation>,
    pub columns: Option<Columns>,
}

/// The columns that played each part.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Columns {
    pub mode1: Vec<String>,
    pub mode2: Vec<String>,
    pub token: Option<String>,
    pub count: Option<String>,
    pub sample_id: Option<String>,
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
    has_stacked_ranks: bool,
    covariates: Covariates,
    read_as: ReadAs,
    warnings: Vec<Warning>,
}

impl Reading<'_> {
    fn warn(&mut self, code: &str, detail: impl Into<String>) {
        self.warnings.push(Warning::new(code, detail));
    }
}

/// The top of a table, to help a user name its columns.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Glimpse {
    /// The form field of the file.
    pub file: &'static str,
    pub column_count: usize,
    /// The first 500.
    pub columns: Vec<String>,
    /// The first 5, with long values cut.
    pub rows: Vec<Vec<String>>,
}

impl Glimpse {
    fn new<'a>(header: &Header, rows: usize, value: impl Fn(usize, usize) -> &'a str) -> Self {
        let (shown, cut) = (0..header.names.len().min(500), |text: &str| text.chars().take(200).collect::<String>());
        let rows = (0..rows.min(5)).map(|row| shown.clone().map(|column| cut(value(row, column))).collect()).collect();
        Self {
            file: header.field,
            column_count: header.names.len(),
            columns: header.names[shown].iter().map(|name| cut(name)).collect(),
            rows,
        }
    }

    fn of_sheet(sheet: &Sheet) -> Self {
        Self::new(&sheet.header, sheet.rows(), |row, column| &sheet.columns[column][row])
    }
}

/// Adds to `glimpses` the tables that it gets as far as opening, even if it then fails.
pub fn read(upload: Upload, limits: &Limits, glimpses: &mut Vec<Glimpse>) -> Result<Ingested> {
    let Upload { table, metadata, taxonomy, options, purpose } = upload;
    let file_name = table.file_name.clone();
    let mut reading = Reading {
        options: &options,
        limits,
        purpose,
        decimal: options.decimal,
        name: None,
        taxonomy: None,
        embedded_lineages: Lineages::default(),
        has_stacked_ranks: false,
        covariates: Covariates::default(),
        read_as: ReadAs::default(),
        warnings: Vec::new(),
    };
    let mode_names: Vec<&String> = options.mode1.iter().chain(&options.mode2).collect();
    let sheet = metadata.map(|source| read_sheet(source, &mode_names, &mut reading)).transpose()?;
    let taxonomy = taxonomy.map(|source| read_sheet(source, &[], &mut reading)).transpose()?;
    glimpses.extend(sheet.iter().chain(&taxonomy).map(Glimpse::of_sheet));
    reading.taxonomy = taxonomy.as_ref();

    let tensor = read_counts(table, sheet.as_ref(), &mut reading, glimpses)?;
    let tensor = prepare::apply(tensor, &mut reading)?;
    let Reading { name, mut covariates, read_as, warnings, .. } = reading;
    covariates.align_with(&tensor);
    let name = options.name.or(name).or(file_name);
    name.iter().try_for_each(|name| limits.check_label(name)).map_err(|error| error.at("`name`"))?;
    Ok(Ingested { covariates, name, read_as, warnings, ..Ingested::plain(tensor) })
}

fn read_sheet(source: Source, names: &[&String], reading: &mut Reading) -> Result<Sheet> {
    let field = source.field;
    match formats::open(source, names, reading)? {
        (Content::Table(table), _) => Sheet::read(&table, reading),
        (_, found) => {
            Err(Fault::Content.because(format!("{field} is {}, not a table: send the counts as `table`", found.format)))
        }
    }
}

fn read_counts(
    source: Source,
    sheet: Option<&Sheet>,
    reading: &mut Reading,
    glimpses: &mut Vec<Glimpse>,
) -> Result<Tensor> {
    let options = reading.options;
    let names = if sheet.is_some() {
        options.token.iter().chain(&options.count).chain(&options.text).collect()
    } else {
        options.column_names()
    };
    let (content, found) = formats::open(source, &names, reading)?;
    reading.read_as = ReadAs {
        format: found.format.into(),
        compression: found.compression.map(Into::into),
        encoding: found.encoding,
        ..ReadAs::default()
    };
    if found.format != "xlsx" {
        options.refuse_any_of(&["sheet"], found.format)?;
    }
    match content {
        Content::Table(table) => {
            glimpses.insert(
                0,
                Glimpse::new(table.header(), table.sample().len(), |row, column| &table.sample()[row][column]),
            );
            read_table(&table, sheet, reading)
        }
        Content::Biom(biom) => {
            glimpses.insert(0, Glimpse::of_sheet(&biom.sheet));
            biom.into_tensor(sheet, reading)
        }
        _ if sheet.is_some() || reading.taxonomy.is_some() => Err(Fault::Option.because(format!(
            "table is {}, which has no ids for `metadata` or `taxonomy` to match: leave them out",
            found.format
        ))),
        Content::JsonTensor(source) => json::read(&source, reading),
        Content::Tns(source) => tns::read(&source, reading),
        Content::Npy(source) => numpy::read_npy(&source, reading),
        Content::Npz(source) => numpy::read_npz(&source, reading),
    }
}

fn read_table(table: &Delimited, sheet: Option<&Sheet>, reading: &mut Reading) -> Result<Tensor> {
    reading.read_as.delimiter = (table.origin == Origin::Text).then_some(table.delimiter.character());
    let before = reading.clone();
    match read_layout(table, sheet, reading) {
        Err(error) if error.fault == Fault::DecimalCommaFoundLate => {
            *reading = Reading { decimal: Some(Decimal::Comma), ..before };
            read_layout(table, sheet, reading)
        }
        outcome => outcome,
    }
}

fn read_layout(table: &dyn Table, sheet: Option<&Sheet>, reading: &mut Reading) -> Result<Tensor> {
    match sheet {
        Some(sheet) if reading.options.token.is_some() || reading.options.text.is_some() => {
            long::read_by_sample(table, sheet, reading)
        }
        Some(sheet) => wide::read(table, sheet, reading),
        None if wide::carries_its_modes(table, reading)? => wide::read_with_own_modes(table, reading),
        None => long::read(table, reading),
    }
}
