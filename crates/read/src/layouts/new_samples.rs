//! A wide table of new samples that lacks their subjects or their times. The tokens of the result
//! that is applied to it show which way it lies.

use engine::data::lineage::is_lineage;
use engine::phrase::listed;
use engine::warning::WarningCode;
use foldhash::HashSet;

use super::descriptors::holds_ids;
use super::draft::Draft;
use super::grid::Grid;
use super::samples::warn_of;
use super::wide;
use crate::error::Result;
use crate::numbers::value_of;
use crate::options::{Options, Orientation};
use crate::reading::{Purpose, Reading};
use crate::sheet::Sheet;
use crate::table::{Table, has_row_names, is_numeric, is_text, join_key};

/// Sums of rounded shares are off by a little.
const WHOLE: f64 = 1.02;

/// The columns of modes 1 and 2 that the options name, where the table has them.
fn mode_columns(table: &dyn Table, options: &Options) -> [Vec<usize>; 2] {
    let find = |names: &Vec<String>| {
        names
            .iter()
            .map(|name| table.header().position(name))
            .collect::<Option<_>>()
    };
    [&options.mode1, &options.mode2].map(|names| find(names).unwrap_or_default())
}

/// Where its samples are, if it is such a table.
pub fn side_of(table: &dyn Table, reading: &Reading) -> Option<Orientation> {
    let (options, header) = (reading.options, table.header());
    // The word "text" can be a token.
    let is_long = |name: &String| {
        header.position(name).is_some_and(|column| {
            !(options.known_tokens.contains(name) && is_numeric(table, column))
        })
    };
    if reading.purpose != Purpose::Predict
        || options.has_times_in_columns()
        || options.token.iter().chain(&options.text).any(is_long)
        || !mode_columns(table, options).iter().any(Vec::is_empty)
    {
        return None;
    }
    let is_token = |name: &&String| options.known_tokens.contains(*name) || is_lineage(name);
    let numeric = || (0..header.names.len()).filter(|&column| is_numeric(table, column));
    let across = numeric()
        .map(|column| &header.names[column])
        .filter(is_token)
        .count();
    let first: HashSet<&String> = table.sample().iter().map(|row| &row[0]).collect();
    let down = first.iter().copied().filter(is_token).count();
    // A token and its count alone make a long table, unless the options are those of a wide one.
    let least = if options.mode1.is_empty() { 2 } else { 1 };
    let counted = numeric().filter(|&column| column > 0).count();
    let is_grid = first.len() == table.sample().len() && counted >= least;
    // No long table has so many numbers, and whoever is told of its tokens can mend them.
    let is_wide = counted > 4 && counted + 2 >= header.names.len();
    match options.samples_in {
        Some(side) => Some(side),
        // Row numbers are no tokens, even if the tokens are numbers too.
        None if across >= 2 && (across >= down || !is_text(table, 0)) => Some(Orientation::Rows),
        None if is_grid && down >= 2 && is_text(table, 0) => Some(Orientation::Columns),
        None => (is_wide && across + down == 0 && !options.mode1.is_empty())
            .then_some(Orientation::Rows),
    }
}

/// Each sample stays apart, under its id.
pub fn read(table: &dyn Table, side: Orientation, reading: &mut Reading) -> Result<Draft> {
    if side == Orientation::Rows {
        return read_rows(table, reading);
    }
    let header = table.header();
    let samples = (1..header.names.len()).filter(|&column| is_numeric(table, column));
    let sheet = Sheet::of_ids(
        "sample",
        samples.map(|column| &header.names[column]).collect(),
    );
    let options = Options {
        samples_in: Some(side),
        ..reading.options.for_lone_samples()
    };
    reading.with_options(&options, |own| wide::read(table, &sheet, own))
}

fn read_rows(table: &dyn Table, reading: &mut Reading) -> Result<Draft> {
    let (options, header) = (reading.options, table.header());
    reading.read_as.samples_in = Some(Orientation::Rows);
    let modes = mode_columns(table, options);
    let mut columns: Vec<usize> = (0..header.names.len()).collect();
    columns.retain(|column| !modes.concat().contains(column));
    let is_known = |column: usize| {
        options.known_tokens.contains(&header.names[column]) && is_numeric(table, column)
    };
    let names_rows = |&column: &usize| {
        let mut seen = HashSet::default();
        let is_unique = table.sample().iter().all(|row| seen.insert(&row[column]));
        let may_be_ids = is_text(table, column)
            || holds_ids(table, column)
            || (column == 0 && has_row_names(table));
        may_be_ids && is_unique && !is_known(column)
    };
    // Of row numbers and names, the names.
    let named = columns.iter().copied().filter(names_rows);
    let ids = named.min_by_key(|&column| !is_text(table, column));
    columns.retain(|&column| Some(column) != ids && !(column == 0 && has_row_names(table)));

    // Beside shares, a column with a larger number is such as an age or a depth.
    let size = |row: &Vec<String>, column: usize| value_of(&row[column]).unwrap_or(0.0);
    let known: Vec<usize> = columns
        .iter()
        .copied()
        .filter(|&column| is_known(column))
        .collect();
    let sums = table
        .sample()
        .iter()
        .map(|row| known.iter().map(|&column| size(row, column)).sum::<f64>());
    if sums.clone().all(|sum| sum <= WHOLE) && sums.clone().any(|sum| sum.fract() > 0.0) {
        let is_large =
            |column: &mut usize| table.sample().iter().any(|row| size(row, *column) > WHOLE);
        let others: Vec<usize> = columns.extract_if(.., is_large).collect();
        if !others.is_empty() {
            let detail = format!(
                "table: {} hold no shares, and gave no counts",
                listed(header.names_of(&others), 12)
            );
            reading.warn(WarningCode::MetadataColumns, detail);
        }
    }

    let mut grid = Grid::new(table, columns, Orientation::Rows, reading)?;
    let (mut keys, mut buffer) = (Vec::new(), String::new());
    let skipped = table.scan(&mut |row| {
        let numbered = format!("row {}", keys.len() + 1);
        let id = ids
            .and_then(|column| row.get(column))
            .filter(|id| !id.is_empty())
            .unwrap_or(&numbered);
        if grid.draft.labels[0].find(id).is_none() {
            keys.push(modes.each_ref().map(|columns| {
                let texts = columns
                    .iter()
                    .map(|&column| row.get(column).unwrap_or_default());
                join_key(texts, &mut buffer).unwrap_or_default().to_owned()
            }));
        }
        grid.add(id, row)
    })?;
    skipped.report(header, reading);
    let mut draft = grid.finish(reading)?;
    draft.sample_names = std::mem::take(&mut draft.labels[0]).labels().clone();
    let totals = draft.entries.sums_along(0, keys.len());
    let empty = (0..keys.len()).filter(|&at| totals[at] == 0.0);
    let empty: Vec<&str> = empty.map(|at| &draft.sample_names[at]).collect();
    warn_of(
        &empty,
        WarningCode::EmptySamples,
        "left out",
        "sample",
        "with no counts",
        reading,
    );
    let mut cells = Vec::new();
    for [first, second] in &keys {
        cells.push([
            draft.labels[0].intern(first, reading.limits)?,
            draft.labels[1].intern(second, reading.limits)?,
        ]);
    }
    draft
        .entries
        .move_samples(|[sample, _]| Some(cells[sample as usize]));
    [draft.columns.mode1, draft.columns.mode2] = modes.map(|columns| header.names_of(&columns));
    draft.are_apart = true;
    Ok(draft)
}
