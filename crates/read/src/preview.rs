//! A first look at the files.

use serde::Serialize;
use utoipa::ToSchema;

use crate::error::{Need, Result};
use crate::sheet::Sheet;
use crate::suggest::Suggestion;
use crate::table::{Header, Table, shown};

#[derive(Default)]
pub struct Preview {
    pub files: Vec<TablePreview>,
    pub suggestion: Option<Suggestion>,
}

/// Adds the table of counts and a suggestion to a preview, and the suggestion to a refusal that
/// needs it. Nothing else waits for one to be made.
pub fn complete<T>(
    preview: Option<&mut Preview>,
    outcome: Result<T>,
    table: TablePreview,
    suggest: impl Fn() -> Option<Suggestion>,
) -> Result<T> {
    let is_needed = outcome
        .as_ref()
        .is_err_and(|error| error.needs == Some(Need::Suggestion));
    let suggestion = (is_needed || preview.is_some()).then(suggest).flatten();
    let outcome = outcome.map_err(|mut error| {
        if let Some(suggestion) = suggestion.as_ref().filter(|_| is_needed) {
            error.detail = format!("{}. The columns suggest: {}", error.detail, suggestion.curl);
        }
        error
    });
    if let Some(preview) = preview {
        preview.files.insert(0, table);
        preview.suggestion = suggestion;
    }
    outcome
}

/// The top of a table, to help a user name its columns.
#[derive(Clone, Debug, Serialize, ToSchema)]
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
    fn new<'a>(header: &Header, rows: usize, value: impl Fn(usize, usize) -> &'a str) -> Self {
        let first = 0..header.names.len().min(500);
        let cut = |text: &str| shown(text).chars().take(200).collect::<String>();
        let rows = (0..rows.min(5))
            .map(|row| {
                first
                    .clone()
                    .map(|column| cut(value(row, column)))
                    .collect()
            })
            .collect();
        Self {
            file: header.field,
            column_count: header.names.len(),
            columns: header.names[first].iter().map(|name| cut(name)).collect(),
            rows,
        }
    }

    pub(crate) fn of_table(table: &dyn Table) -> Self {
        Self::new(table.header(), table.sample().len(), |row, column| {
            &table.sample()[row][column]
        })
    }

    pub(crate) fn of_sheet(sheet: &Sheet) -> Self {
        Self::new(&sheet.header, sheet.rows(), |row, column| {
            &sheet.columns[column][row]
        })
    }
}
