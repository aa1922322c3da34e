//! What the reader of `.ods` files does not tell: how large the sheets are, and their merged cells.

use std::collections::HashMap;
use std::io::BufReader;

use calamine::Dimensions;
use quick_xml::events::{BytesStart, Event};

use super::archive::open_zip;
use super::damage::damaged;
use crate::error::Result;
use crate::limits::Limits;
use crate::meter::Peak;
use crate::source::Source;

const FORMAT: &str = "OpenDocument";
/// A cell of a workbook that is held whole, and its copy in the sheet that is being read.
pub const BYTES_A_CELL: u64 = 100;
/// So much text takes the memory of one more cell.
const LETTERS_A_CELL: u64 = 32;

/// The merged cells of each sheet. Refuses a workbook that is too large to hold, which a few bytes
/// can be, since a row or a cell says how often it repeats.
pub fn survey(source: &Source, limits: &Limits) -> Result<HashMap<String, Vec<Dimensions>>> {
    let (mut archive, _) = open_zip(source)?;
    let content = archive.by_name("content.xml").map_err(damaged(FORMAT))?;
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(content));
    let mut merged: HashMap<String, Vec<Dimensions>> = HashMap::new();
    let mut sheet = String::new();
    // The cells of the earlier sheets, and the rows and columns that this one has filled.
    let mut earlier = 0u64;
    let mut filled = [0u32; 2];
    let (mut row, mut next_row, mut column) = (0u32, 0u32, 0u32);
    let (mut cells, mut letters, mut repeats) = (0u64, 0u64, 0u32);
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        let tag = match reader
            .read_event_into(&mut buffer)
            .map_err(damaged(FORMAT))?
        {
            Event::Start(tag) | Event::Empty(tag) => tag,
            Event::Text(text) => {
                // Each copy of a cell holds its text again.
                let copies = u64::from(next_row.saturating_sub(row)) * u64::from(repeats);
                letters = letters.saturating_add(copies.saturating_mul(text.len() as u64));
                limits.check_held(
                    letters / LETTERS_A_CELL,
                    "cells' worth of text in a workbook",
                )?;
                limits
                    .memory
                    .raise(Peak::Piece, 2 * letters + BYTES_A_CELL * cells)?;
                continue;
            }
            Event::Eof => return Ok(merged),
            _ => continue,
        };
        let number = |name: &str| {
            attribute(&tag, name)
                .and_then(|text| text.parse::<u32>().ok())
                .unwrap_or(1)
        };
        let area = |[rows, columns]: [u32; 2]| u64::from(rows) * u64::from(columns);
        match tag.name().as_ref() {
            "table:table" => {
                sheet = attribute(&tag, "table:name").unwrap_or_default();
                earlier += area(std::mem::take(&mut filled));
                next_row = 0;
            }
            "table:table-row" => {
                (row, column) = (next_row, 0);
                next_row = row.saturating_add(number("table:number-rows-repeated"));
            }
            "table:table-cell" | "table:covered-table-cell" => {
                if let rows @ 2.. = number("table:number-rows-spanned") {
                    let region =
                        Dimensions::new((row, column), (row.saturating_add(rows - 1), column));
                    merged.entry(sheet.clone()).or_default().push(region);
                }
                let columns = number("table:number-columns-repeated");
                column = column.saturating_add(columns);
                repeats = 0;
                let is_value = |name: &str| name.starts_with("office:") || name == "table:formula";
                if tag
                    .attributes()
                    .flatten()
                    .any(|one| is_value(one.key.as_ref()))
                {
                    repeats = columns;
                    filled = [next_row, filled[1].max(column)];
                    cells = earlier.saturating_add(area(filled));
                    limits.check_held(cells, "cells in a workbook")?;
                    limits
                        .memory
                        .raise(Peak::Piece, 2 * letters + BYTES_A_CELL * cells)?;
                }
            }
            _ => {}
        }
    }
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let raw = tag.try_get_attribute(name).ok()??.value;
    Some(quick_xml::escape::unescape(&raw).ok()?.into_owned())
}
