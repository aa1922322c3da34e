//! The readers of `tensor-topics`: bytes to a labelled tensor.
//!
//! A module of `formats` turns its file into a table, a draft or a tensor. The `layouts` then serve
//! every format alike.
//!
//! Only what the crate `tensor-topics` exports is a stable interface. The rest serves the
//! workspace.

#![forbid(unsafe_code)]

mod covariates;
mod draft;
mod encoding;
mod error;
mod formats;
#[cfg(feature = "fuzz")]
pub mod fuzz;
mod interner;
mod layouts;
mod limits;
mod margins;
mod numbers;
mod options;
mod prepare;
mod preview;
mod provenance;
mod sheet;
mod source;
mod table;
mod taxonomy;
#[cfg(test)]
mod tests;
mod text;
mod time;

use engine::tensor::covariates::Covariates;
use engine::warning::WarningCode;
use engine::{Model, Tensor, Warning};
use error::Result;
pub use error::{Fault, ReadError};
use formats::delimited::{Delimited, Origin};
use formats::{Content, json, numpy, tns};
use layouts::{long, wide};
pub use limits::Limits;
pub use numbers::Decimal;
pub use options::{Delimiter, Options, Orientation};
pub use preview::TablePreview;
pub use provenance::{Columns, FileDigest, Provenance, ReadAs};
use sheet::Sheet;
pub use source::Source;
use table::Table;
use taxonomy::Lineages;
pub use taxonomy::Rank;
pub use time::dates::DateOrder;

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
    has_stacked_ranks: bool,
    covariates: Covariates,
    read_as: ReadAs,
    warnings: Vec<Warning>,
}

impl Reading<'_> {
    fn warn(&mut self, code: WarningCode, detail: impl Into<String>) {
        self.warnings.push(code.because(detail));
    }
}

/// Adds to `previews` the tables that it gets as far as opening, even if it then fails.
pub fn read(upload: Upload, limits: &Limits, previews: &mut Vec<TablePreview>) -> Result<Parsed> {
    let Upload {
        table,
        metadata,
        taxonomy,
        options,
        purpose,
    } = upload;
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
    let sheet = metadata
        .map(|source| read_sheet(source, &mode_names, &mut reading))
        .transpose()?;
    let taxonomy = taxonomy
        .map(|source| read_sheet(source, &[], &mut reading))
        .transpose()?;
    previews.extend(sheet.iter().chain(&taxonomy).map(TablePreview::of_sheet));
    reading.taxonomy = taxonomy.as_ref();

    let tensor = read_counts(table, sheet.as_ref(), &mut reading, previews)?;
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
    match formats::open(source, names, reading)? {
        (Content::Table(table), _) => Sheet::read(&table, reading),
        (_, found) => Err(Fault::Content.because(format!(
            "{field} is {}, not a table: send the counts as `table`",
            found.format
        ))),
    }
}

fn read_counts(
    source: Source,
    sheet: Option<&Sheet>,
    reading: &mut Reading,
    previews: &mut Vec<TablePreview>,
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
            previews.insert(
                0,
                TablePreview::new(table.header(), table.sample().len(), |row, column| {
                    &table.sample()[row][column]
                }),
            );
            read_table(&table, sheet, reading)
        }
        Content::Biom(biom) => {
            previews.insert(0, TablePreview::of_sheet(&biom.sheet));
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
    reading.read_as.delimiter =
        (table.origin == Origin::Text).then_some(table.delimiter.character());
    let before = reading.clone();
    match read_layout(table, sheet, reading) {
        Err(error) if error.needs_decimal_comma => {
            *reading = Reading {
                decimal: Some(Decimal::Comma),
                ..before
            };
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
        None if wide::carries_its_modes(table, reading)? => {
            wide::read_with_own_modes(table, reading)
        }
        None => long::read(table, reading),
    }
}
