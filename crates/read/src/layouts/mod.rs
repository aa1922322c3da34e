//! How the rows and columns of a table, of whatever format, become cells and tokens.

pub mod axes;
mod grid;
pub mod long;
pub mod matrix;
pub mod measures;
pub mod roles;
mod rows;
mod samples;
mod views;
pub mod wide;

use engine::Tensor;
use views::{Filtered, Joined};

use crate::error::{Fault, Result};
use crate::sheet::Sheet;
use crate::table::{Header, Table};
use crate::{Reading, taxonomy};

/// Reads a table in the layout that it and the options show.
pub fn read(table: &dyn Table, sheet: Option<&Sheet>, reading: &mut Reading) -> Result<Tensor> {
    let Some(sheet) = sheet else {
        return read_filtered(table, None, reading);
    };
    let options = reading.options;
    let modes = || options.mode1.iter().chain(&options.mode2);
    let has = |header: &Header, name: &String| header.position(name).is_some();
    let read_joined =
        |reading: &mut Reading| read_filtered(&Joined::new(table, sheet, reading)?, None, reading);
    // Metadata that lacks a mode's column cannot be that of the samples.
    if options.has_times_in_columns()
        || modes().any(|name| !has(&sheet.header, name) && has(table.header(), name))
    {
        return read_joined(reading);
    }
    let before = reading.clone();
    match read_filtered(table, Some(sheet), reading) {
        // Files without sample ids can still share both modes.
        Err(error)
            if error.fault == Fault::Content && modes().all(|name| has(table.header(), name)) =>
        {
            *reading = before;
            read_joined(reading).map_err(|_| error)
        }
        outcome => outcome,
    }
}

/// Conditions on the metadata's columns are left for when the samples are placed.
fn read_filtered(
    table: &dyn Table,
    sheet: Option<&Sheet>,
    reading: &mut Reading,
) -> Result<Tensor> {
    let own: Vec<_> = reading
        .conditions
        .extract_if(.., |one| {
            let has = |header: &Header| header.position(one.column).is_some();
            sheet.is_none_or(|sheet| !has(&sheet.header) && has(table.header()))
        })
        .collect();
    if own.is_empty() {
        return read_layout(table, sheet, reading);
    }
    read_layout(&Filtered::new(table, own, reading)?, sheet, reading)
}

fn read_layout(table: &dyn Table, sheet: Option<&Sheet>, reading: &mut Reading) -> Result<Tensor> {
    let options = reading.options;
    taxonomy::stack::warn_of_rank_column(table, reading);
    match sheet {
        Some(sheet) if options.token.is_some() || options.text.is_some() => {
            long::read_by_sample(table, sheet, reading)
        }
        Some(sheet) => wide::read(table, sheet, reading),
        None if options.has_times_in_columns() => long::read_melted(table, reading),
        None if wide::carries_its_modes(table, reading)? => {
            wide::read_with_own_modes(table, reading)
        }
        None => long::read(table, reading),
    }
}
