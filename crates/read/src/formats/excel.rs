//! Workbooks: Excel's `.xlsx` and `.xls`, and OpenDocument's `.ods`.

use std::collections::HashMap;
use std::fs::File;
use std::io::BufReader;

use calamine::{
    Data, Dimensions, Ods, Reader, SheetVisible, Sheets, Xls, XlsError, XlsOptions, Xlsx,
};
use engine::phrase::{counted, listed, quoted};
use engine::warning::WarningCode;

use super::archive::open_zip;
use super::{Expansion, damaged, ods};
use crate::error::{Fault, Result};
use crate::meter::Held;
use crate::source::Source;
use crate::table::{REPEAT_MARK, UNSAVED_FORMULA, same_name};
use crate::{Limits, Reading};

pub const FORMATS: [&str; 3] = ["xlsx", "xls", "ods"];
const FORMAT: &str = "spreadsheet";
/// The size of Excel's grid.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;

/// A cell of a workbook that is held whole, and its copy in the sheet that is being read.
pub const BYTES_A_CELL: u64 = 100;

struct Workbook {
    _held: Held,
    sheets: Sheets<BufReader<File>>,
    /// Of each sheet, for the format whose reader does not give them.
    merged: HashMap<String, Vec<Dimensions>>,
    /// In the sheet that was last read: its formulas, and those whose value is 0 or is not there.
    formulas: usize,
    zeros: usize,
    unsaved: usize,
}

/// One sheet of a workbook in one of the [`FORMATS`], row for row.
pub fn to_csv(source: &Source, format: &str, reading: &mut Reading) -> Result<Source> {
    let mut workbook = Workbook::open(source, format, reading.limits)?;
    let (sheet, width) = choose_sheet(&mut workbook, source.field, reading)?;
    workbook.warn_of_formulas(source.field, reading);
    let mut csv = Expansion::of(source, reading.limits)?;
    let mut fields = vec![String::new(); width];
    let mut current = 0;
    // A cell merged downwards, as pandas writes an index, stands for every row that it covers.
    let last_rows: HashMap<(u32, u32), u32> = workbook
        .merged(&sheet)?
        .iter()
        .map(|region| (region.start, region.end.0))
        .collect();
    let mut lasts_until = vec![0; width];
    workbook.each_cell(&sheet, |row, column, text| {
        if row < current {
            return Err(damaged(FORMAT)("its rows are out of order"));
        }
        while current < row {
            csv.write_row(&fields)?;
            current += 1;
            for (field, &last) in fields.iter_mut().zip(&lasts_until) {
                if last < current {
                    field.clear();
                } else if field.parse::<f64>().is_ok() {
                    field.insert(0, REPEAT_MARK);
                }
            }
        }
        // A merged cell hides whatever the cells below it hold. In an .ods file from pandas, it
        // claims more rows than it covers.
        if lasts_until[column] < row || fields[column].is_empty() || format == "ods" {
            fields[column] = text;
            lasts_until[column] = last_rows.get(&(row, column as u32)).copied().unwrap_or(row);
        }
        Ok(())
    })?;
    csv.write_row(fields)?;
    csv.finish()
}

/// The sheet that the options name, or else the first with two columns; and its width.
fn choose_sheet(
    workbook: &mut Workbook,
    field: &str,
    reading: &mut Reading,
) -> Result<(String, usize)> {
    let (option, wanted) = match field {
        "table" => ("sheet", reading.options.sheet.as_ref()),
        "metadata" => ("metadata_sheet", reading.options.metadata_sheet.as_ref()),
        _ => ("", None),
    };
    let sheets = workbook
        .sheets
        .sheets_metadata()
        .iter()
        .filter(|sheet| wanted.is_some() || sheet.visible == SheetVisible::Visible);
    let names: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
    for name in names
        .iter()
        .filter(|name| wanted.is_none_or(|wanted| same_name(name, wanted)))
    {
        let mut width = 0;
        workbook.each_cell(name, |_, column, _| {
            width = width.max(column + 1);
            Ok(())
        })?;
        if width >= 2 {
            if wanted.is_none() && names.len() > 1 {
                let remedy = if option.is_empty() {
                    String::new()
                } else {
                    format!(": `{option}` picks another")
                };
                reading.warn(
                    WarningCode::AssumedSheet,
                    format!(
                        "{field}: read the sheet {} of {}{remedy}",
                        quoted(name),
                        listed(&names, 8)
                    ),
                );
            }
            return Ok((name.clone(), width));
        }
    }
    let which = wanted.map_or("no sheet".to_owned(), |wanted| {
        format!("no sheet {}", quoted(wanted))
    });
    Err(Fault::Option.because(format!(
        "{which} holds a table: the workbook has {}",
        listed(&names, 20)
    )))
}

impl Workbook {
    fn open(source: &Source, format: &str, limits: &Limits) -> Result<Self> {
        let file = BufReader::new(source.open()?);
        let mut merged = HashMap::new();
        let mut held = Held::default();
        let sheets = match format {
            "xls" => Sheets::Xls(open_xls(source, limits, &mut held)?),
            "ods" => {
                merged = ods::survey(source, limits)?;
                Sheets::Ods(Ods::new(file).map_err(damaged(FORMAT))?)
            }
            _ => {
                held.add(bytes_beside_sheets(source)?, &limits.memory)?;
                Sheets::Xlsx(Xlsx::new(file).map_err(damaged(FORMAT))?)
            }
        };
        Ok(Self {
            _held: held,
            sheets,
            merged,
            formulas: 0,
            zeros: 0,
            unsaved: 0,
        })
    }

    fn merged(&mut self, sheet: &str) -> Result<Vec<Dimensions>> {
        match &mut self.sheets {
            Sheets::Xlsx(workbook) => workbook
                .merge_cells_by_sheet_name(sheet)
                .map_err(damaged(FORMAT)),
            Sheets::Xls(workbook) => workbook
                .merge_cells_by_sheet_name(sheet)
                .map_err(damaged(FORMAT)),
            _ => Ok(self.merged.remove(sheet).unwrap_or_default()),
        }
    }

    /// Visits the cells that are not empty, with their row and column from 0.
    fn each_cell(
        &mut self,
        sheet: &str,
        mut visit: impl FnMut(u32, usize, String) -> Result<()>,
    ) -> Result<()> {
        let mut visit = |(row, column): (u32, u32), text: String| {
            if row >= MOST_ROWS || column >= MOST_COLUMNS {
                return Err(damaged(FORMAT)("a cell lies outside the grid"));
            }
            if text.is_empty() {
                Ok(())
            } else {
                visit(row, column as usize, text)
            }
        };
        let Sheets::Xlsx(workbook) = &mut self.sheets else {
            let range = self
                .sheets
                .worksheet_range(sheet)
                .map_err(damaged(FORMAT))?;
            let (top, left) = range.start().unwrap_or_default();
            return range.used_cells().try_for_each(|(row, column, value)| {
                visit((top + row as u32, left + column as u32), spelled(value))
            });
        };
        let mut cells = match workbook.worksheet_cells_reader(sheet) {
            Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(()),
            cells => cells.map_err(damaged(FORMAT))?,
        };
        (self.formulas, self.zeros, self.unsaved) = (0, 0, 0);
        while let Some(cell) = cells
            .next_cell_with_formula_metadata()
            .map_err(damaged(FORMAT))?
        {
            let value = Data::from(cell.value);
            let mut text = spelled(&value);
            if cell.formula.is_some() {
                self.formulas += 1;
                self.zeros += usize::from(text == "0");
                if value == Data::Empty {
                    self.unsaved += 1;
                    UNSAVED_FORMULA.clone_into(&mut text);
                }
            }
            visit(cell.pos, text)?;
        }
        Ok(())
    }

    /// A program that writes a formula but cannot work it out leaves no value, or 0.
    fn warn_of_formulas(&self, field: &str, reading: &mut Reading) {
        let cause = match self.unsaved {
            0 if self.formulas == 0 || self.zeros < self.formulas => return,
            0 => format!(
                "all of its {} have the value 0",
                counted(self.formulas, "formula")
            ),
            unsaved => format!("{} had no saved value", counted(unsaved, "formula")),
        };
        let detail = format!(
            "{field}: {cause}: open the workbook in a spreadsheet program and save it again"
        );
        reading.warn(WarningCode::UnsavedFormulas, detail);
    }
}

/// Its reader holds every sheet as a full grid, and tells the size only by refusing it.
fn open_xls(source: &Source, limits: &Limits, held: &mut Held) -> Result<Xls<BufReader<File>>> {
    held.add(8 * source.bytes()?, &limits.memory)?;
    let mut cells = 0;
    loop {
        let more = cells.max(source.bytes()? / 4);
        held.add(BYTES_A_CELL * more, &limits.memory)?;
        cells += more;
        let mut options = XlsOptions::default();
        options.max_cells = cells.min(limits.max_nonzeros.into()) as usize;
        match Xls::new_with_options(BufReader::new(source.open()?), options) {
            Err(XlsError::CellLimitExceeded { .. }) => {
                limits.check_held(cells + 1, "cells in a workbook")?
            }
            opened => {
                return opened.map_err(|error| {
                    Fault::UnsupportedFormat.because(format!(
                        "this is no Excel file that can be read ({error}): take off any password, \
                         and save it as .xlsx or CSV"
                    ))
                });
            }
        }
    }
}

/// The sheets of an `.xlsx` file are streamed, but the texts and styles that they share are held.
fn bytes_beside_sheets(source: &Source) -> Result<u64> {
    let (mut archive, names) = open_zip(source)?;
    let is_held = |name: &&String| name.ends_with(".xml") && !name.contains("/worksheets/");
    let size = |name: &String| {
        archive
            .by_name(name)
            .map_or(0, |file| file.size().saturating_mul(4))
    };
    Ok(names
        .iter()
        .filter(is_held)
        .map(size)
        .fold(0, u64::saturating_add))
}

fn spelled(value: &Data) -> String {
    match value {
        Data::Empty => String::new(),
        Data::Int(number) => number.to_string(),
        Data::Float(number) => number.to_string(),
        Data::Bool(flag) => if *flag { "TRUE" } else { "FALSE" }.to_owned(),

        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => text.clone(),
        Data::Error(error) => error.to_string(),
        Data::DateTime(moment) if !moment.is_datetime() => moment.as_f64().to_string(),
        Data::DateTime(moment) => match moment.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => format!("{year:04}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
            }
        },
    }
}
