//! Wide tables: a grid of counts, with samples along one side and tokens along the other.

use std::hash::BuildHasher;

use engine::phrase::{listed, quoted};
use engine::warning::WarningCode;

use super::draft::Draft;
use super::grid::Grid;
use super::lineages::Embedded;
use super::matching::{Candidate, best_match, id_candidates};
use super::{descriptors, kinds, samples};
use crate::error::{Fault, Need, Result};
use crate::formats::mothur;
use crate::names::same_name;
use crate::options::{Orientation, settings};
use crate::provenance::Columns;
use crate::reading::Reading;
use crate::sheet::Sheet;
use crate::table::{Header, Table, has_row_names, is_numeric, is_text};

/// Ids are looked for in the first column, and in this many more that hold text.
const MOST_ID_COLUMNS: usize = 16;

/// A wide table whose samples are described in `sheet`.
pub fn read(table: &dyn Table, sheet: &Sheet, reading: &mut Reading) -> Result<Draft> {
    reading
        .options
        .refuse_any_of(&["count", "header", "token_separator"], "a wide table")?;
    samples::mode_columns(sheet, reading)?;
    let header = table.header();
    if table.sample().is_empty() {
        return Err(
            Fault::Content.because("table has no row below its header: send the whole file")
        );
    }
    let is_mothur = mothur::recognize(table, reading)?;
    let first = usize::from(is_mothur || has_row_numbers(table));
    let annotations = descriptors::annotations(header);
    let text_columns = (first + 1..header.names.len())
        .filter(|column| is_text(table, *column) && !annotations.contains(column))
        .take(MOST_ID_COLUMNS);
    let id_columns: Vec<usize> = (0..=first).chain(text_columns).collect();
    let mut candidates = Vec::new();
    if reading.options.samples_in != Some(Orientation::Columns) {
        // Ids that are numbers follow the row names, or have a column's name from the metadata.
        let may_be_ids = |&column: &usize| {
            id_columns.contains(&column)
                || (column == 1 && has_row_names(table))
                || sheet
                    .header
                    .names
                    .iter()
                    .any(|name| same_name(name, &header.names[column]))
        };
        let columns: Vec<usize> = (0..header.names.len())
            .filter(may_be_ids)
            .take(2 * MOST_ID_COLUMNS)
            .collect();
        candidates = id_candidates(table, &columns, reading.limits)?;
    }
    if reading.options.samples_in != Some(Orientation::Rows) {
        let is_in_sheet = |name: &String| {
            !name.is_empty()
                && sheet
                    .columns
                    .iter()
                    .any(|ids| ids.iter().any(|id| id == name))
        };
        let may_be_sample = |&column: &usize| {
            !is_text(table, column)
                && !annotations.contains(&column)
                && (column > first || is_in_sheet(&header.names[column]))
        };
        let ids = (first..header.names.len())
            .filter(may_be_sample)
            .map(|column| &header.names[column])
            .collect();
        candidates.push(Candidate {
            ids,
            side: Orientation::Columns,
            column: first,
            counts_rows: false,
        });
    }
    let found = best_match(sheet, &candidates, reading)?;
    let Candidate { side, column, .. } = candidates[found.candidate];
    reading.read_as.samples_in = Some(side);

    // Where even the first column is a sample, the tokens are named further along, or not at all.
    let is_sample = |name: &str| !name.is_empty() && found.ids.iter().any(|id| id == name);
    let starts_with_sample =
        side == Orientation::Columns && is_numeric(table, first) && is_sample(&header.names[first]);
    let mut names = id_columns[first + usize::from(starts_with_sample)..].to_vec();
    names.retain(|&column| !reading.options.ignores(&header.names[column]));
    let id_column = match side {
        Orientation::Rows => Some(column),
        Orientation::Columns => names.first().copied(),
    };
    if id_column.is_none() {
        reading.warn(
            WarningCode::UnnamedTokens,
            "table has no column of token names, so they are numbered from 1",
        );
    }
    let mut columns: Vec<usize> = (if is_mothur {
        mothur::LEADING_COLUMNS
    } else {
        first
    }..header.names.len())
        .collect();
    let mut embedded = id_column
        .filter(|_| side == Orientation::Columns)
        .and_then(|id| Embedded::find(table, id, reading));
    let lineage_columns = embedded.as_ref().map(Embedded::columns).unwrap_or_default();
    columns.retain(|column| {
        Some(*column) != id_column
            && !annotations.contains(column)
            && !lineage_columns.contains(column)
    });
    if side == Orientation::Rows {
        columns.retain(|&column| column > 0 || !has_row_names(table));
        descriptors::leave_out_metadata(table, column, &mut columns, (sheet, &found), reading)?;
        refuse_long_table(table, column, &columns, reading)?;
    }

    let mut grid = Grid::new(table, columns, side, reading)?;
    let mut rows = 0;
    let skipped = table.scan(&mut |row| {
        rows += 1;
        match (id_column, &mut embedded) {
            (Some(column), Some(embedded)) => {
                grid.add(&embedded.token(row.text(column)?, row), row)
            }
            (Some(column), None) => grid.add(row.text(column)?, row),
            (None, _) => grid.add(&rows.to_string(), row),
        }
    })?;
    skipped.report(header, reading);
    if let (Orientation::Columns, [ids, others @ ..]) = (side, &names[..]) {
        let counts: Vec<usize> = grid.columns.iter().map(|&(column, _)| column).collect();
        kinds::refuse_ranks(table, *ids, &counts, reading.options)?;
        let mut others = others.to_vec();
        others.retain(|column| !lineage_columns.contains(column));
        if !others.is_empty() {
            kinds::refuse_assays(table, &others, reading.options)?;
        }
        if grid.has_repeats() && !embedded.as_ref().is_some_and(Embedded::names_the_tokens) {
            refuse_coarse_names(table, *ids, &others, reading)?;
        }
    }
    let mut draft = grid.finish(reading)?;
    if let Some(embedded) = embedded {
        embedded.finish(&mut draft);
    }
    samples::join(draft, sheet, found, Columns::default(), reading)
}

/// Rows with one name are summed, unless one of the `others` columns gives them different names.
fn refuse_coarse_names(
    table: &dyn Table,
    ids: usize,
    others: &[usize],
    reading: &Reading,
) -> Result<()> {
    let names = &table.header().names;
    if reading.options.keeps(&names[ids]) {
        return Ok(());
    }
    let hasher = foldhash::fast::FixedState::default();
    for &other in others {
        let mut seen = foldhash::HashMap::default();
        let mut example = None;
        table.scan(&mut |row| {
            let id = row.text(ids)?;
            let own = hasher.hash_one(row.get(other));
            if !id.is_empty() && *seen.entry(hasher.hash_one(id)).or_insert(own) != own {
                example.get_or_insert_with(|| quoted(id));
            }
            Ok(())
        })?;
        if let Some(example) = example {
            let header = table.header();
            return Err(Fault::Ambiguous.because(format!(
                "table: several rows have {example} in {}, but differ in {}: set {} to name the \
                 tokens by the next column, or {} to sum such rows",
                header.place(ids),
                header.place(other),
                settings("ignore", [&names[ids]]),
                settings("keep", [&names[ids]])
            )));
        }
    }
    Ok(())
}

/// Read as a wide one, a table of sample, taxon and count would have the one token `count`.
fn refuse_long_table(
    table: &dyn Table,
    ids: usize,
    others: &[usize],
    reading: &Reading,
) -> Result<()> {
    let distinct: foldhash::HashSet<&String> = table.sample().iter().map(|row| &row[ids]).collect();
    let numeric = others
        .iter()
        .filter(|&&column| !is_text(table, column))
        .count();
    let is_long = (numeric <= 2 && numeric < others.len()) || others.len() == 2;
    if is_long && 2 * distinct.len() <= table.sample().len() && reading.options.samples_in.is_none()
    {
        reading.refuse_namesakes()?;
        let detail = "table has several rows for each sample, like a long table: set `token` and \
             `count`, or `samples_in=rows` if its columns are the tokens";
        return Err(Fault::Ambiguous.because(detail).needing(Need::Suggestion));
    }
    Ok(())
}

/// Whether a table with no metadata and no `token` is wide, with its modes in columns of its own.
pub fn carries_its_modes(table: &dyn Table, reading: &Reading) -> Result<bool> {
    let options = reading.options;
    if options.token.is_some()
        || options.text.is_some()
        || options.count.is_some()
        || ((options.mode1.is_empty() || options.mode2.is_empty())
            && !options.keeps_samples_apart())
    {
        return Ok(false);
    }
    let mut others = other_columns(table, reading)?;
    others.retain(|&column| !descriptors::holds_ids(table, column));
    let numeric = others
        .iter()
        .filter(|&&column| is_numeric(table, column))
        .count();
    if options.samples_in.is_none() && others.len() == 2 && numeric == 2 {
        return Err(Fault::Ambiguous.because(format!(
            "table: {} can be a token and its count, or the counts of two tokens: set `token` and \
             `count`, or `samples_in=rows`",
            listed(table.header().names_of(&others), 2)
        )));
    }
    Ok(options.samples_in.is_some() || (numeric >= 2 && 2 * numeric > others.len()))
}

/// A wide table with one sample in each row, and its modes in the named columns.
pub fn read_with_own_modes(table: &dyn Table, reading: &mut Reading) -> Result<Draft> {
    let unused = ["sample_id", "header", "token_separator"];
    let unused = &unused[usize::from(reading.options.keeps_samples_apart())..];
    reading
        .options
        .refuse_any_of(unused, "a wide table without metadata")?;
    if reading.options.samples_in == Some(Orientation::Columns) {
        return Err(Fault::Option.because(
            "`samples_in=columns` needs a `metadata` file to give each sample its modes",
        ));
    }
    reading.read_as.samples_in = Some(Orientation::Rows);
    let mut grid = Grid::new(
        table,
        other_columns(table, reading)?,
        Orientation::Rows,
        reading,
    )?;
    let header = table.header();
    let described: Vec<usize> = (0..header.names.len())
        .filter(|at| {
            grid.columns
                .binary_search_by_key(at, |column| column.0)
                .is_err()
        })
        .collect();
    let mut sheet = Sheet::new(Header::new(header.field, header.names_of(&described)));
    let skipped = table.scan(&mut |row| {
        let texts = described
            .iter()
            .map(|&column| row.get(column).unwrap_or_default());
        sheet.add_row(texts, reading.limits)?;
        grid.add(&format!("row {}", sheet.rows()), row)
    })?;
    skipped.report(header, reading);
    let rows: Vec<Option<usize>> = (0..sheet.rows()).map(Some).collect();
    let mut draft = samples::place(
        grid.finish(reading)?,
        &sheet,
        &rows,
        Columns::default(),
        reading,
    )?;
    draft.are_only_numbered = true;
    Ok(draft)
}

fn other_columns(table: &dyn Table, reading: &Reading) -> Result<Vec<usize>> {
    let header = table.header();
    let options = reading.options;
    let modes = [
        header.find_all("mode1", &options.mode1)?,
        header.find_all("mode2", &options.mode2)?,
    ]
    .concat();
    Ok((usize::from(has_row_names(table))..header.own())
        .filter(|column| !modes.contains(column) && !options.ignores(&header.names[*column]))
        .filter(|&column| !(is_text(table, column) && descriptors::holds_ids(table, column)))
        .collect())
}

/// Whether the first column only counts the rows, and the next has their names.
fn has_row_numbers(table: &dyn Table) -> bool {
    has_row_names(table)
        && is_numeric(table, 0)
        && table.header().names.len() > 1
        && is_text(table, 1)
}
