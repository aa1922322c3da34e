//! Excel's `.xlsx`.

use std::collections::HashMap;
use std::io::BufReader;

use calamine::{DataRef, Reader, SheetVisible, Xlsx};
use engine::phrase::{listed, quoted};
use engine::warning::WarningCode;

use super::{Expansion, damaged};
use crate::Reading;
use crate::error::{Fault, Result};
use crate::source::Source;
use crate::table::same_name;

/// The size of Excel's grid.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;

type Workbook = Xlsx<BufReader<std::fs::File>>;

/// One sheet, row for row.
pub fn to_csv(source: &Source, reading: &mut Reading) -> Result<Source> {
    let mut workbook: Workbook =
        Xlsx::new(BufReader::new(source.open()?)).map_err(damaged("Excel"))?;
    let (sheet, width) = choose_sheet(&mut workbook, source.field, reading)?;
    let mut csv = Expansion::of(source, reading.limits)?;
    let mut fields = vec![String::new(); width];
    let mut current = 0;
    // A cell merged downwards, as pandas writes an index, stands for every row that it covers.
    let merged = workbook
        .merge_cells_by_sheet_name(&sheet)
        .map_err(damaged("Excel"))?;
    let last_rows: HashMap<(u32, u32), u32> = merged
        .iter()
        .map(|region| (region.start, region.end.0))
        .collect();
    let mut lasts_until = vec![0; width];
    each_cell(&mut workbook, &sheet, |row, column, text| {
        if row < current {
            return Err(damaged("Excel")("its rows are out of order"));
        }
        while current < row {
            csv.write_row(&fields)?;
            current += 1;
            fields
                .iter_mut()
                .zip(&lasts_until)
                .filter(|(_, last)| **last < current)
                .for_each(|(field, _)| field.clear());
        }
        fields[column] = text;
        lasts_until[column] = last_rows.get(&(row, column as u32)).copied().unwrap_or(row);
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
        .sheets_metadata()
        .iter()
        .filter(|sheet| wanted.is_some() || sheet.visible == SheetVisible::Visible);
    let names: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
    for name in names
        .iter()
        .filter(|name| wanted.is_none_or(|wanted| same_name(name, wanted)))
    {
        let mut width = 0;
        each_cell(workbook, name, |_, column, _| {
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

/// Visits the cells that are not empty, with their row and column from 0.
fn each_cell(
    workbook: &mut Workbook,
    sheet: &str,
    mut visit: impl FnMut(u32, usize, String) -> Result<()>,
) -> Result<()> {
    let mut cells = match workbook.worksheet_cells_reader(sheet) {
        Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(()),
        cells => cells.map_err(damaged("Excel"))?,
    };
    while let Some(cell) = cells.next_cell().map_err(damaged("Excel"))? {
        let (row, column) = cell.get_position();
        let text = spelled(cell.get_value());
        if row >= MOST_ROWS || column >= MOST_COLUMNS {
            return Err(damaged("Excel")("a cell lies outside the grid"));
        }
        if !text.is_empty() {
            visit(row, column as usize, text)?;
        }
    }
    Ok(())
}

fn spelled(value: &DataRef) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(flag) => if *flag { "TRUE" } else { "FALSE" }.to_owned(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::Error(error) => error.to_string(),
        DataRef::DateTime(moment) if !moment.is_datetime() => moment.as_f64().to_string(),
        DataRef::DateTime(moment) => match moment.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => format!("{year:04}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
            }
        },
    }
}
