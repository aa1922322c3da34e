//! The second stage: how the rows and columns of a table, of whatever format, become labelled
//! entries.

mod blanks;
mod conditions;
mod counts;
pub mod covariates;
mod descriptors;
pub mod draft;
pub mod fill_down;
mod grid;
mod ids;
pub mod kinds;
pub mod lineages;
mod lists;
pub mod long;
mod matching;
pub mod matrix;
pub mod measurements;
mod new_samples;
mod roles;
mod rows;
mod samples;
pub mod topics;
mod views;
mod wide;

use draft::Draft;
use views::{Filtered, Joined};

use crate::error::{Fault, Need, Result};
use crate::meaning::{SUBJECTS, TIMES, is_named};
use crate::numbers::is_number;
use crate::options::Options;
use crate::reading::Reading;
use crate::sheet::Sheet;
use crate::table::{Header, Table, is_numeric};

/// Reads a table in the layout that it and the options show.
pub fn read(table: &dyn Table, sheet: Option<&Sheet>, reading: &mut Reading) -> Result<Draft> {
    let options = reading.options;
    if sheet.is_some_and(|sheet| look_swapped(table, sheet, options)) {
        return Err(Fault::Ambiguous.because(
            "the files seem to be swapped, since the metadata is a grid of numbers and the table \
             is not: send the counts as `table` and the samples' descriptions as `metadata`, or set \
             `samples_in=rows` if they are right",
        ));
    }
    reading.pass_over(&table.header().names);
    let mut draft = fill_down::with(table, options, |table| match sheet {
        Some(sheet) => read_with_metadata(table, sheet, reading),
        None => read_filtered(table, None, reading),
    })?;
    draft.declared = table.header().declared.clone();
    Ok(draft)
}

/// Whether the metadata has the numbers and none of the modes, and the table a row for each sample.
pub fn look_swapped(table: &dyn Table, sheet: &Sheet, options: &Options) -> bool {
    let names = &sheet.header.names;
    let has_modes = match options.mode1.is_empty() {
        true => [SUBJECTS, TIMES]
            .iter()
            .all(|list| names.iter().any(|name| is_named(name, list))),
        false => options
            .mode1
            .iter()
            .chain(&options.mode2)
            .any(|name| sheet.header.position(name).is_some()),
    };
    let has_layout =
        options.token.is_some() || options.text.is_some() || options.samples_in.is_some();
    if has_modes || has_layout {
        return false;
    }
    let header = table.header();
    let is_mode = |name: &String| options.column_names().contains(&name) || is_named(name, TIMES);
    let own = (0..header.names.len())
        .filter(|&column| is_numeric(table, column) && !is_mode(&header.names[column]));
    let theirs = sheet
        .columns
        .iter()
        .filter(|values| values.iter().take(20).all(is_number))
        .count();
    let has_ids = (0..header.names.len().min(16)).any(|column| {
        let mut seen = foldhash::HashSet::default();
        !is_numeric(table, column) && table.sample().iter().all(|row| seen.insert(&row[column]))
    });
    has_ids && theirs >= 2 && theirs + 2 >= names.len() && own.count() < theirs
}

fn read_with_metadata(table: &dyn Table, sheet: &Sheet, reading: &mut Reading) -> Result<Draft> {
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
            if error.needs == Some(Need::SharedIds)
                && modes().all(|name| has(table.header(), name)) =>
        {
            *reading = before;
            read_joined(reading)
        }
        outcome => outcome,
    }
}

/// Conditions on the metadata's columns are left for when the samples are placed.
fn read_filtered(table: &dyn Table, sheet: Option<&Sheet>, reading: &mut Reading) -> Result<Draft> {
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

fn read_layout(table: &dyn Table, sheet: Option<&Sheet>, reading: &mut Reading) -> Result<Draft> {
    let options = reading.options;
    if let Some(side) = new_samples::side_of(table, reading).filter(|_| sheet.is_none()) {
        return new_samples::read(table, side, reading);
    }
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
