//! Uploaded bytes to a labelled tensor.
//!
//! A format's module turns its file into a [`Table`], a [`Draft`](draft::Draft) or a tensor. The
//! layouts (`long`, `wide`, `samples`) then serve every format alike.

mod dates;
mod delimited;
mod dialect;
mod draft;
mod encoding;
mod error;
mod interner;
mod json;
mod limits;
mod long;
mod mothur;
mod numbers;
mod options;
mod order;
mod samples;
mod sheet;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod wide;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use dates::DateOrder;
use delimited::Delimited;
use error::Result;
pub use error::{Fault, IngestError};
pub use limits::Limits;
pub use numbers::Decimal;
pub use options::{Delimiter, Options, Orientation};
use sheet::Sheet;
pub use source::Source;
use table::Table;

use crate::Warning;
use crate::tensor::Tensor;

pub struct Upload {
    pub table: Source,
    pub metadata: Option<Source>,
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
    pub name: Option<String>,
    pub read_as: ReadAs,
    pub warnings: Vec<Warning>,
}

/// What the upload was taken to be.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ReadAs {
    /// Such as `csv`, `tsv` or `json`.
    pub format: String,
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
    read_as: ReadAs,
    warnings: Vec<Warning>,
}

impl Reading<'_> {
    fn warn(&mut self, code: &str, detail: impl Into<String>) {
        self.warnings.push(Warning::new(code, detail));
    }
}

pub fn read(upload: Upload, limits: &Limits) -> Result<Ingested> {
    let Upload { table, metadata, options, purpose } = upload;
    let file_name = table.file_name.clone();
    let mut reading = Reading {
        options: &options,
        limits,
        purpose,
        decimal: options.decimal,
        name: None,
        read_as: ReadAs::default(),
        warnings: Vec::new(),
    };
    let tensor = read_files(table, metadata, &mut reading)?;
    let Reading { name, read_as, warnings, .. } = reading;
    let name = options.name.or(name).or(file_name);
    name.iter().try_for_each(|name| limits.check_label(name)).map_err(|error| error.at("`name`"))?;
    Ok(Ingested { tensor, name, read_as, warnings })
}

fn read_files(table: Source, metadata: Option<Source>, reading: &mut Reading) -> Result<Tensor> {
    let (table, encoding) = encoding::to_utf8(table, reading)?;
    reading.read_as.encoding = Some(encoding);
    match table.head(1 << 16)?.trim_ascii_start() {
        [] => {
            return Err(
                Fault::Content.because("the upload is empty: send a file in the form field `table`, or as the body")
            );
        }
        [b'{', ..] if metadata.is_some() => {
            return Err(Fault::Option.because("`metadata` does not apply to a JSON tensor: leave it out"));
        }
        [b'{', ..] => {
            reading.read_as.format = "json".into();
            return json::read(&table, reading);
        }
        _ => {}
    }
    let options = reading.options;
    let sheet = metadata.map(|source| read_sheet(source, reading)).transpose()?;
    let names =
        if sheet.is_some() { options.token.iter().chain(&options.count).collect() } else { options.column_names() };
    let table = Delimited::open(table, &names, reading)?;
    reading.read_as.format = if table.delimiter == Delimiter::Tab { "tsv" } else { "csv" }.into();
    reading.read_as.delimiter = Some(table.delimiter.character());

    let before = reading.clone();
    match read_layout(&table, sheet.as_ref(), reading) {
        Err(error) if error.fault == Fault::DecimalCommaFoundLate => {
            *reading = Reading { decimal: Some(Decimal::Comma), ..before };
            read_layout(&table, sheet.as_ref(), reading)
        }
        outcome => outcome,
    }
}

fn read_sheet(source: Source, reading: &mut Reading) -> Result<Sheet> {
    let (source, _) = encoding::to_utf8(source, reading)?;
    let names: Vec<&String> = reading.options.mode1.iter().chain(&reading.options.mode2).collect();
    Sheet::read(&Delimited::open(source, &names, reading)?, reading)
}

fn read_layout(table: &dyn Table, sheet: Option<&Sheet>, reading: &mut Reading) -> Result<Tensor> {
    match sheet {
        Some(sheet) if reading.options.token.is_some() => long::read_by_sample(table, sheet, reading),
        Some(sheet) => wide::read(table, sheet, reading),
        None if wide::carries_its_modes(table, reading)? => wide::read_with_own_modes(table, reading),
        None => long::read(table, reading),
    }
}
