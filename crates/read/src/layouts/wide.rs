//! Wide tables: a grid of counts, with samples along one side and tokens along the other.

use engine::phrase::{counted, listed};
use engine::tensor::Tensor;
use engine::warning::WarningCode;

use super::samples;
use crate::draft::Draft;
use crate::error::{Fault, Result};
use crate::formats::{metaphlan, mothur};
use crate::numbers::Numbers;
use crate::options::Orientation;
use crate::sheet::{Candidate, Sheet, id_candidates};
use crate::table::{Header, Row, Table, has_row_names, is_numeric, is_text, same_name};
use crate::{Columns, Reading, taxonomy};

/// Ids are looked for in the first column, and in this many more that hold text.
const MOST_ID_COLUMNS: usize = 16;

/// A wide table whose samples are described in `sheet`.
pub fn read(table: &dyn Table, sheet: &Sheet, reading: &mut Reading) -> Result<Tensor> {
    reading
        .options
        .refuse_any_of(&["count", "header"], "a wide table")?;
    samples::mode_columns(sheet, reading)?;
    let header = table.header();
    if table.sample().is_empty() {
        return Err(
            Fault::Content.because("table has no row below its header: send the whole file")
        );
    }
    let is_mothur = mothur::recognize(table, reading)?;
    let first = usize::from(is_mothur || has_row_numbers(table));
    let text_columns = (first + 1..header.names.len())
        .filter(|&column| is_text(table, column))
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
            !is_text(table, column) && (column > first || is_in_sheet(&header.names[column]))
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
    let found = sheet.best_match(&candidates, reading)?;
    let Candidate { side, column, .. } = candidates[found.candidate];
    reading.read_as.samples_in = Some(side);

    // Where even the first column is a sample, the tokens are named further along, or not at all.
    let is_sample = |name: &str| {
        !name.is_empty()
            && sheet.columns[found.column]
                .iter()
                .any(|id| found.spelling.of(id) == name)
    };
    let starts_with_sample =
        side == Orientation::Columns && is_numeric(table, first) && is_sample(&header.names[first]);
    let id_column = if starts_with_sample {
        id_columns.get(first + 1).copied()
    } else {
        Some(column)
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
    columns.retain(|&column| {
        Some(column) != id_column && !metaphlan::is_id_column(&header.names[column])
    });
    let is_lineage = |column: &mut usize| {
        side == Orientation::Columns && taxonomy::is_lineage_column(&header.names[*column])
    };
    let lineage_column = columns.extract_if(.., is_lineage).last();
    let mut lineages = taxonomy::Lineages::default();
    if side == Orientation::Rows {
        columns.retain(|&column| column > 0 || !has_row_names(table));
        leave_out_metadata(&mut columns, header, sheet, reading);
    }

    let mut grid = Grid::new(table, columns, side, reading)?;
    let mut rows = 0;
    let skipped = table.scan(&mut |row| {
        rows += 1;
        if let Some((id, lineage)) = id_column.zip(lineage_column) {
            lineages.insert(
                row.text(id)?.to_owned(),
                row.get(lineage).unwrap_or_default().to_owned(),
            );
        }
        match id_column {
            Some(column) => grid.add(row.text(column)?, row),
            None => grid.add(&rows.to_string(), row),
        }
    })?;
    skipped.report(header, reading);
    reading.embedded_lineages = lineages;
    samples::join(
        grid.finish(reading)?,
        sheet,
        found,
        Columns::default(),
        reading,
    )
}

/// A column that the metadata has too, such as `day`, describes the sample and counts nothing.
fn leave_out_metadata(
    columns: &mut Vec<usize>,
    header: &Header,
    sheet: &Sheet,
    reading: &mut Reading,
) {
    let shared: Vec<usize> = columns
        .extract_if(.., |column| {
            sheet.header.names.contains(&header.names[*column])
        })
        .collect();
    if !shared.is_empty() {
        let count = counted(shared.len(), "column");
        let names = listed(header.names_of(&shared), 5);
        reading.warn(
            WarningCode::MetadataColumns,
            format!("table: {count} that the metadata has too gave no counts: {names}"),
        );
    }
}

/// Whether a table with no metadata and no `token` is wide, with its modes in columns of its own.
pub fn carries_its_modes(table: &dyn Table, reading: &Reading) -> Result<bool> {
    let options = reading.options;
    if options.token.is_some()
        || options.text.is_some()
        || options.count.is_some()
        || options.mode1.is_empty()
        || options.mode2.is_empty()
    {
        return Ok(false);
    }
    let others = other_columns(table, reading)?;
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
pub fn read_with_own_modes(table: &dyn Table, reading: &mut Reading) -> Result<Tensor> {
    reading
        .options
        .refuse_any_of(&["sample_id", "header"], "a wide table without metadata")?;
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
    let tokens = grid.draft.labels[2].labels();
    let detail = format!(
        "took {} as tokens: {}; name any that are not in `ignore`",
        counted(tokens.len(), "numeric column"),
        listed(tokens.iter(), 5)
    );
    reading.warn(WarningCode::ColumnsAsTokens, detail);

    let mut sheet = Sheet::new(Header {
        field: header.field,
        names: header.names_of(&described),
    });
    let skipped = table.scan(&mut |row| {
        sheet
            .columns
            .iter_mut()
            .zip(&described)
            .for_each(|(values, &column)| values.push(row.get(column).unwrap_or_default()));
        grid.add(&format!("row {}", sheet.rows()), row)
    })?;
    skipped.report(header, reading);
    let rows: Vec<Option<usize>> = (0..sheet.rows()).map(Some).collect();
    samples::place(
        grid.finish(reading)?,
        &sheet,
        &rows,
        Columns::default(),
        reading,
    )
}

/// Such as `id` or `sample_id`, whose values count nothing even if they are numbers.
fn names_ids(name: &str) -> bool {
    let name = name.to_lowercase();
    ["id", "sample", "sampleid"].contains(&name.as_str())
        || ["_id", " id", ".id", "-id"]
            .iter()
            .any(|ending| name.ends_with(ending))
}

fn other_columns(table: &dyn Table, reading: &Reading) -> Result<Vec<usize>> {
    let header = table.header();
    let options = reading.options;
    let modes = [
        header.find_all("mode1", &options.mode1)?,
        header.find_all("mode2", &options.mode2)?,
    ]
    .concat();
    Ok((usize::from(has_row_names(table))..header.names.len())
        .filter(|column| !modes.contains(column) && !names_ids(&header.names[*column]))
        .collect())
}

/// Whether the first column only counts the rows, and the next has their names.
fn has_row_numbers(table: &dyn Table) -> bool {
    has_row_names(table)
        && is_numeric(table, 0)
        && table.header().names.len() > 1
        && is_text(table, 1)
}

/// Gathers the counts by sample and token, whichever way they lie.
struct Grid<'a> {
    draft: Draft,
    /// Each column of counts, with its index as a sample or token.
    columns: Vec<(usize, u32)>,
    /// The axis of the draft that rows go to: 0 for samples, 2 for tokens.
    row_axis: usize,
    numbers: Numbers,
    blanks: usize,
    unnamed_rows: usize,
    repeated: Vec<String>,
    limits: &'a crate::Limits,
}

impl<'a> Grid<'a> {
    fn new(
        table: &dyn Table,
        candidates: Vec<usize>,
        orientation: Orientation,
        reading: &mut Reading<'a>,
    ) -> Result<Self> {
        let header = table.header();
        reading.read_as.layout = Some("wide".into());
        let ignored = header.find_all("ignore", &reading.options.ignore)?;
        let (text, counts): (Vec<usize>, Vec<usize>) = candidates
            .into_iter()
            .filter(|at| !ignored.contains(at))
            .partition(|&at| is_text(table, at));
        if counts.is_empty() {
            return Err(Fault::Content.because(
                "table has no column of counts beside its ids: for a long table, set `token`",
            ));
        }
        if !text.is_empty() {
            reading.warn(
                WarningCode::TextColumns,
                format!(
                    "table: {} without numbers gave no counts: {}",
                    counted(text.len(), "column"),
                    listed(header.names_of(&text), 5)
                ),
            );
        }
        let row_axis = if orientation == Orientation::Rows {
            0
        } else {
            2
        };
        let mut grid = Self {
            draft: Draft::default(),
            columns: Vec::new(),
            row_axis,
            numbers: Numbers::new(reading.decimal),
            blanks: 0,
            unnamed_rows: 0,
            repeated: Vec::new(),
            limits: reading.limits,
        };
        for column in counts {
            if header.names[column].is_empty() {
                return Err(Fault::Content.because(format!(
                    "table: {} has counts but no name: name it or remove it",
                    header.place(column)
                )));
            }
            let index = grid.index_of(2 - row_axis, &header.names[column])?;
            grid.columns.push((column, index));
        }
        Ok(grid)
    }

    fn index_of(&mut self, axis: usize, name: &str) -> Result<u32> {
        if self.draft.labels[axis].find(name).is_some() {
            self.repeated.push(name.to_owned());
        }
        self.draft.labels[axis].intern(name, self.limits)
    }

    fn add(&mut self, name: &str, row: &Row) -> Result<()> {
        if name.is_empty() {
            self.unnamed_rows += 1;
            return Ok(());
        }
        let own = self.index_of(self.row_axis, name)?;
        for &(column, other) in &self.columns {
            let value = row.in_column(column, self.numbers.read(row.text(column)?))?;
            self.blanks += usize::from(value.is_none());
            let (sample, token) = if self.row_axis == 0 {
                (own, other)
            } else {
                (other, own)
            };
            row.in_column(
                column,
                self.draft
                    .push([sample, 0], token, value.unwrap_or(0.0), self.limits),
            )?;
        }
        Ok(())
    }

    fn finish(self, reading: &mut Reading) -> Result<Draft> {
        self.numbers.finish(reading)?;
        if self.blanks > 0 {
            reading.warn(
                WarningCode::BlankCounts,
                format!("table: read {} as 0", counted(self.blanks, "blank count")),
            );
        }
        if self.unnamed_rows > 0 {
            reading.warn(
                WarningCode::BlankValues,
                format!(
                    "table: dropped {} with no id",
                    counted(self.unnamed_rows, "row")
                ),
            );
        }
        if !self.repeated.is_empty() {
            let ids = counted(self.repeated.len(), "repeated id");
            let examples = listed(&self.repeated, 3);
            reading.warn(
                WarningCode::RepeatedIds,
                format!("table: summed the counts of {ids}: {examples}"),
            );
        }
        Ok(self.draft)
    }
}
