//! The first stage: a file to a table with its declared types, a matrix or an array.

mod anndata;
mod archive;
pub mod array;
mod axes;
mod biom;
mod biom_hdf5;
mod bundle;
mod damage;
pub mod delimited;
mod dialect;
mod encoding;
pub mod excel;
mod expansion;
pub mod file;
mod frame;
mod hdf5;
pub mod json;
pub mod kraken;
mod lenient;
pub mod matrix;
pub mod matrix_market;
pub mod mothur;
pub mod numpy;
mod ods;
mod pandas;
mod parquet;
pub mod profiles;
pub mod records;
#[cfg(test)]
mod tests;
pub mod tns;

use file::{Content, Found};

use crate::error::Result;
use crate::reading::Reading;
use crate::source::Source;

/// `names` are columns that the user expects, which help to find a table's header.
pub fn open(
    sources: Vec<Source>,
    names: &[&String],
    reading: &mut Reading,
) -> Result<(Content, Found)> {
    let source = match <[Source; 1]>::try_from(sources) {
        Ok([source]) => source,
        Err(files) => return bundle::open(files, names, reading),
    };
    match file::open(source, names, reading)? {
        (Content::Files(files), _) if files[0].field == "table" => {
            let (content, found) = bundle::open(files, names, reading)?;
            let compression = Some("zip");
            Ok((
                content,
                Found {
                    compression,
                    ..found
                },
            ))
        }
        (Content::Sheets(sheets), found) => {
            let table = bundle::join_sheets(&sheets, names, reading)?;
            Ok((Content::Table(table), found))
        }
        opened => Ok(opened),
    }
}
