//! Counts by sample, and their move into cells by what the metadata says of each sample.

use engine::phrase::{counted, listed, quoted};
use engine::warning::WarningCode;

use super::blanks;
use super::conditions::Conditions;
use super::covariates::{Described, spare_columns};
use super::draft::Draft;
use super::matching::Match;
use crate::error::{Fault, Need, Result};
use crate::interner::Interner;
use crate::provenance::Columns;
use crate::reading::Reading;
use crate::sheet::Sheet;
use crate::table::join_key;

/// In `draft`, mode 1 holds sample ids and mode 2 is 0 throughout. `columns` has what is known so
/// far.
pub fn join(
    draft: Draft,
    sheet: &Sheet,
    found: Match,
    mut columns: Columns,
    reading: &mut Reading,
) -> Result<Draft> {
    let modes = mode_columns(sheet, reading)?;
    let samples = &draft.labels[0];
    let mut rows = vec![None; samples.labels().len()];
    let mut unused = Vec::new();
    for (row, id) in found.ids.iter().enumerate() {
        let Some(sample) = samples.find(id) else {
            unused.push(id);
            continue;
        };
        let first = *rows[sample as usize].get_or_insert(row);
        if let Some(&column) = modes
            .iter()
            .flatten()
            .find(|&&column| sheet.columns[column][first] != sheet.columns[column][row])
        {
            return Err(Fault::Content
                .because(format!(
                    "metadata: sample {} has two rows, with {} and {} in {}: keep one",
                    quoted(id),
                    quoted(&sheet.columns[column][first]),
                    quoted(&sheet.columns[column][row]),
                    sheet.header.place(column),
                ))
                .needing(Need::SharedIds));
        }
    }
    let unknown: Vec<&str> = samples
        .labels()
        .iter()
        .zip(&rows)
        .filter(|(_, row)| row.is_none())
        .map(|(id, _)| id)
        .collect();
    warn_of(
        &unknown,
        WarningCode::SamplesWithoutMetadata,
        "dropped",
        "sample",
        "that the metadata lacks",
        reading,
    );
    warn_of(
        &unused,
        WarningCode::UnusedMetadata,
        "ignored",
        "metadata row",
        "with no sample in the table",
        reading,
    );
    columns.sample_id = Some(sheet.header.names[found.column].clone());
    place(draft, sheet, &rows, columns, reading)
}

/// Moves sample `s` to the cell that row `rows[s]` of the sheet names.
pub fn place(
    mut draft: Draft,
    sheet: &Sheet,
    rows: &[Option<usize>],
    mut columns: Columns,
    reading: &mut Reading,
) -> Result<Draft> {
    let modes = mode_columns(sheet, reading)?;
    let samples = std::mem::take(&mut draft.labels[0]);
    draft.labels[1] = Interner::default();
    let mut cells = vec![None; rows.len()];
    let mut blank = Vec::new();
    let mut buffers = [String::new(), String::new()];
    let mut conditions = Conditions::on(&sheet.header, std::mem::take(&mut reading.conditions))?;
    let is_wanted =
        |&(_, row): &(usize, usize)| conditions.count(|column| &sheet.columns[column][row]);
    let described = rows
        .iter()
        .enumerate()
        .filter_map(|(sample, row)| Some((sample, (*row)?)));
    let wanted: Vec<(usize, usize)> = described.filter(is_wanted).collect();
    conditions.report("sample", reading)?;
    let mut with_blanks = [Vec::new(), Vec::new()];
    for (found, columns) in with_blanks.iter_mut().zip(&modes) {
        for &column in columns {
            let values = wanted.iter().map(|&(_, row)| &sheet.columns[column][row]);
            found.push((
                column,
                blanks::in_column(values, &sheet.header.names[column], reading)?,
            ));
        }
    }
    for &(sample, row) in &wanted {
        let values = |axis: usize| {
            with_blanks[axis].iter().map(move |(column, blanks)| {
                Some(&sheet.columns[*column][row])
                    .filter(|text| !blanks.contains(text))
                    .unwrap_or_default()
            })
        };
        let [first, second] = &mut buffers;
        match (join_key(values(0), first), join_key(values(1), second)) {
            (Some(first), Some(second)) => {
                cells[sample] = Some([
                    draft.labels[0].intern(first, reading.limits)?,
                    draft.labels[1].intern(second, reading.limits)?,
                ]);
            }
            _ => blank.push(&samples.labels()[sample]),
        }
    }
    if cells.iter().all(Option::is_none) {
        let names = listed(sheet.header.names_of(&modes.concat()), 5);
        return Err(Fault::Content.because(format!(
            "no sample has a value in all of {names}: choose other columns"
        )));
    }
    let mut has_counts = vec![false; rows.len()];
    draft.entries.move_samples(|[sample, _]| {
        has_counts[sample as usize] = true;
        cells[sample as usize]
    });
    let empty: Vec<&str> = (0..rows.len())
        .filter(|&at| cells[at].is_some() && !has_counts[at])
        .map(|at| &samples.labels()[at])
        .collect();
    let with_any = with_blanks
        .iter()
        .flatten()
        .filter(|(_, found)| !found.is_empty());
    let why_blank = format!(
        "with a blank in {}, or a word for one that `keep` does not name",
        listed(with_any.map(|(column, _)| &sheet.header.names[*column]), 4)
    );
    warn_of(
        &blank,
        WarningCode::BlankValues,
        "dropped",
        "sample",
        &why_blank,
        reading,
    );
    warn_of(
        &empty,
        WarningCode::EmptySamples,
        "found",
        "sample",
        "with no counts, taken as missing",
        reading,
    );
    [columns.mode1, columns.mode2] = modes.map(|mode| sheet.header.names_of(&mode));
    let used: Vec<&String> = columns
        .mode1
        .iter()
        .chain(&columns.mode2)
        .chain(&columns.sample_id)
        .collect();
    let spare = spare_columns(&sheet.header.names, &used);
    let from_sheet = |&column: &usize| {
        (
            sheet.header.names[column].clone(),
            wanted
                .iter()
                .map(|&(_, row)| &sheet.columns[column][row])
                .collect(),
        )
    };
    let mut described = Described {
        columns: spare.iter().map(from_sheet).collect(),
        ids: wanted
            .iter()
            .map(|&(sample, _)| &samples.labels()[sample])
            .collect(),
        cells: wanted.iter().map(|&(sample, _)| cells[sample]).collect(),
        is_by_cell: false,
    };
    // A long table's own covariates have a row for each sample too.
    let mut own_rows = vec![None; rows.len()];
    for (row, [sample, _]) in draft.described.cells.iter().flatten().enumerate() {
        own_rows[*sample as usize] = Some(row);
    }
    for (name, values) in std::mem::take(&mut draft.described.columns) {
        if sheet.header.position(&name).is_none() {
            let value =
                |&(sample, _): &(usize, usize)| own_rows[sample].map_or("", |row| &values[row]);
            described
                .columns
                .push((name, wanted.iter().map(value).collect()));
        }
    }
    draft.described = described;
    draft.sample_names = samples.labels().clone();
    draft.are_apart = reading.options.keeps_samples_apart();
    draft.columns = columns;
    Ok(draft)
}

pub fn mode_columns(sheet: &Sheet, reading: &Reading) -> Result<[Vec<usize>; 2]> {
    let options = reading.options;
    if (options.mode1.is_empty() || options.mode2.is_empty()) && !options.keeps_samples_apart() {
        return Err(Fault::Option
            .because(format!(
                "`mode1` and `mode2` must name the metadata's columns for subject and time, or the \
             like, unless `samples=separate` is set: choose from {}",
                listed(&sheet.header.names, 30)
            ))
            .needing(Need::Suggestion));
    }
    Ok([
        sheet.header.find_all("mode1", &options.mode1)?,
        sheet.header.find_all("mode2", &options.mode2)?,
    ])
}

pub fn warn_of(
    ids: &[&str],
    code: WarningCode,
    verb: &str,
    noun: &str,
    why: &str,
    reading: &mut Reading,
) {
    if !ids.is_empty() {
        reading.warn(
            code,
            format!(
                "{verb} {} {why}: {}",
                counted(ids.len(), noun),
                listed(ids, 3)
            ),
        );
    }
}
