//! A first look at a table.

use serde::Serialize;
use utoipa::ToSchema;

use crate::sheet::Sheet;
use crate::table::Header;

/// The top of a table, to help a user name its columns.
#[derive(Clone, Debug, Serialize, ToSchema)]
// Generated clients know it by its released name.
#[schema(as = Glimpse)]
pub struct TablePreview {
    /// The form field of the file.
    pub file: &'static str,
    pub column_count: usize,
    /// The first 500.
    pub columns: Vec<String>,
    /// The first 5, with long values cut.
    pub rows: Vec<Vec<String>>,
}

impl TablePreview {
    pub(crate) fn new<'a>(
        header: &Header,
        rows: usize,
        value: impl Fn(usize, usize) -> &'a str,
    ) -> Self {
        let shown = 0..header.names.len().min(500);
        let cut = |text: &str| text.chars().take(200).collect::<String>();
        let rows = (0..rows.min(5))
            .map(|row| {
                shown
                    .clone()
                    .map(|column| cut(value(row, column)))
                    .collect()
            })
            .collect();
        Self {
            file: header.field,
            column_count: header.names.len(),
            columns: header.names[shown].iter().map(|name| cut(name)).collect(),
            rows,
        }
    }

    pub(crate) fn of_sheet(sheet: &Sheet) -> Self {
        Self::new(&sheet.header, sheet.rows(), |row, column| {
            &sheet.columns[column][row]
        })
    }
}
