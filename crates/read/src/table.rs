//! What every tabular format gives its readers: named columns and rows of text.

use std::borrow::Cow;
use std::collections::BTreeMap;

use csv::StringRecord;
use engine::phrase::{counted, listed, quoted};
use engine::warning::WarningCode;
use serde::Deserialize;

use crate::error::{Fault, ReadError, Result};
use crate::names::{NUMBER_MARK, REPEAT_MARK, same_name, trim};
use crate::numbers::{is_blank, is_number};
use crate::reading::Reading;

/// At most this many are in a [`Table::sample`].
pub const SAMPLE_ROWS: usize = 300;
/// Stands between the items of a list, from a format that has lists.
pub const ITEM_SEPARATOR: char = '\u{1e}';
/// Joins the values of combined columns until they are sorted.
pub const PART_SEPARATOR: char = '\u{1f}';
/// Stands for a formula that was saved without its value.
pub const UNSAVED_FORMULA: &str = "#FORMULA!";

/// A list as one field. The levels of a lineage, such as `g__Blautia`, make one name.
pub fn joined_items(items: &[String]) -> String {
    let rank = |item: &String| item.bytes().next().filter(|_| item.get(1..3) == Some("__"));
    // Several genera are several tokens.
    let mut seen = foldhash::HashSet::default();
    let is_lineage = items.first().and_then(rank).is_some()
        && items.iter().filter_map(rank).all(|rank| seen.insert(rank));
    items.join(&if is_lineage {
        "; ".to_owned()
    } else {
        ITEM_SEPARATOR.to_string()
    })
}

/// With the items of a list set apart for a reader.
pub fn shown(text: &str) -> Cow<'_, str> {
    match text.contains(ITEM_SEPARATOR) {
        true => text.replace(ITEM_SEPARATOR, "; ").into(),
        false => text.into(),
    }
}

pub trait Table {
    fn header(&self) -> &Header;

    /// Some rows from the top, for telling what the columns hold.
    fn sample(&self) -> &[Vec<String>];

    /// Calls `visit` on each data row, and adds the row's place to its errors. Can be repeated.
    fn scan(&self, visit: &mut dyn FnMut(&Row) -> Result<()>) -> Result<Skipped>;
}

pub fn is_numeric(table: &dyn Table, column: usize) -> bool {
    table
        .sample()
        .iter()
        .map(|row| &row[column])
        .all(|text| is_number(text) || is_blank(text) || text == UNSAVED_FORMULA)
}

/// A column with no number at all. One bad value among numbers is an error, not a column of text.
pub fn is_text(table: &dyn Table, column: usize) -> bool {
    let numbers = table
        .sample()
        .iter()
        .filter(|row| is_number(&row[column]))
        .count();
    !is_numeric(table, column) && numbers == 0
}

/// What stands above row names, at first or after a round trip through pandas or readr.
pub const ROW_NAME_HEADERS: [&str; 3] = ["", "Unnamed: 0", "...1"];

/// R and pandas write a first column with no name. It has a different value in each row, or numbers
/// that start again where frames were joined.
pub fn has_row_names(table: &dyn Table) -> bool {
    let values: foldhash::HashSet<&String> = table.sample().iter().map(|row| &row[0]).collect();
    ROW_NAME_HEADERS.contains(&table.header().names[0].as_str())
        && (values.len() == table.sample().len()
            || values.iter().all(|value| value.parse::<u32>().is_ok()))
}

/// What a file says of a column of categories.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct Categories {
    /// In the file's order, if it gives one.
    pub levels: Vec<String>,
    /// Whether they follow each other, as the stages of a study do.
    pub ordered: bool,
}

/// By the name of the column.
pub type Declared = BTreeMap<String, Categories>;

#[derive(Clone, Debug, Default)]
pub struct Header {
    /// The form field of the file.
    pub field: &'static str,
    pub names: Vec<String>,
    /// How many of the last columns were joined on from the metadata.
    pub joined: usize,
    pub declared: Declared,
}

impl Header {
    pub fn new(field: &'static str, names: Vec<String>) -> Self {
        Self {
            field,
            names,
            joined: 0,
            declared: Declared::new(),
        }
    }

    /// How many columns are the table's own.
    pub fn own(&self) -> usize {
        self.names.len() - self.joined
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        let exact = self.names.iter().position(|column| column == trim(name));
        exact.or_else(|| self.names.iter().position(|column| same_name(column, name)))
    }

    /// The column that `option` names: exactly, or else in another letter case.
    pub fn find(&self, option: &str, name: &str) -> Result<usize> {
        let matching = |same: &dyn Fn(&str) -> bool| {
            (0..self.names.len())
                .filter(|&at| same(&self.names[at]))
                .collect()
        };
        let mut found: Vec<usize> = matching(&|column| column == trim(name));
        if found.is_empty() {
            found = matching(&|column| same_name(column, name));
        }
        let field = self.field;
        let name = quoted(name);
        match found[..] {
            [column] => Ok(column),
            [] => Err(Fault::Option.because(format!(
                "`{option}`: {field} has no column {name}: choose from {}",
                listed(&self.names, 30)
            ))),
            _ => Err(Fault::Ambiguous.because(format!(
                "`{option}`: {field} has {} columns {name}: rename one",
                found.len()
            ))),
        }
    }

    pub fn find_all<'a>(
        &self,
        option: &str,
        names: impl IntoIterator<Item = &'a String>,
    ) -> Result<Vec<usize>> {
        names
            .into_iter()
            .map(|name| self.find(option, name))
            .collect()
    }

    pub fn names_of(&self, columns: &[usize]) -> Vec<String> {
        columns
            .iter()
            .map(|&column| self.names[column].clone())
            .collect()
    }

    /// Such as `column 'day'`.
    pub fn place(&self, column: usize) -> String {
        match self.names[column].as_str() {
            "" => format!("column {}", column + 1),
            name => format!("column {}", quoted(name)),
        }
    }
}

pub struct Row<'a> {
    pub header: &'a Header,
    pub record: &'a StringRecord,
    /// Which field of the record each column is.
    pub fields: &'a [usize],
}

impl Row<'_> {
    /// Trimmed. `None` if the row ends before the column.
    #[inline]
    pub fn get(&self, column: usize) -> Option<&str> {
        self.record.get(self.fields[column]).map(trim)
    }

    #[inline]
    pub fn text(&self, column: usize) -> Result<&str> {
        self.get(column).ok_or_else(|| self.ends_before(column))
    }

    /// As it stands in the file, for a copy of the row.
    #[inline]
    pub fn raw(&self, column: usize) -> &str {
        self.record.get(self.fields[column]).unwrap_or_default()
    }

    #[inline]
    pub fn is_repeat(&self, column: usize) -> bool {
        self.raw(column).as_bytes().first() == Some(&(REPEAT_MARK as u8))
    }

    #[inline]
    pub fn is_typed_number(&self, column: usize) -> bool {
        self.raw(column).as_bytes().first() == Some(&(NUMBER_MARK as u8))
    }

    #[cold]
    fn ends_before(&self, column: usize) -> ReadError {
        let fields = counted(self.record.len(), "field");
        let column = self.header.place(column);
        Fault::Content.because(format!(
            "the row has {fields} and ends before {column}: complete it or remove it"
        ))
    }

    /// The label that some columns make together, or `None` if one is blank.
    #[inline]
    pub fn key<'a>(&'a self, columns: &[usize], buffer: &'a mut String) -> Result<Option<&'a str>> {
        if let [column] = columns {
            return Ok(Some(self.text(*column)?).filter(|text| !text.is_empty()));
        }
        let parts: Vec<&str> = columns
            .iter()
            .map(|&column| self.text(column))
            .collect::<Result<_>>()?;
        Ok(join_key(parts, buffer))
    }

    /// Adds the column to an error's place.
    pub fn in_column<T>(&self, column: usize, result: Result<T>) -> Result<T> {
        result.map_err(|error| error.at(self.header.place(column)))
    }
}

pub fn join_key<'a, 'b>(
    parts: impl IntoIterator<Item = &'b str>,
    buffer: &'a mut String,
) -> Option<&'a str> {
    buffer.clear();
    for part in parts {
        if part.is_empty() {
            return None;
        }
        buffer.extend((!buffer.is_empty()).then_some(PART_SEPARATOR));
        buffer.push_str(part);
    }
    Some(buffer)
}

/// What one of several `columns` gave to a key.
pub fn part_of(key: &str, column: usize, columns: usize) -> &str {
    key.splitn(columns, PART_SEPARATOR)
        .nth(column)
        .unwrap_or_default()
}

/// The key with another text for one of its `columns`.
pub fn with_part(key: &str, column: usize, columns: usize, part: &str) -> String {
    let mut parts: Vec<&str> = key.splitn(columns, PART_SEPARATOR).collect();
    parts[column] = part;
    parts.join(&PART_SEPARATOR.to_string())
}

/// Lines of a table that were not data.
#[derive(Default)]
pub struct Skipped {
    pub count: usize,
    pub first: String,
}

impl Skipped {
    pub fn add(&mut self, text: &str) {
        if self.count == 0 {
            text.clone_into(&mut self.first);
        }
        self.count += 1;
    }

    pub fn report(&self, header: &Header, reading: &mut Reading) {
        if self.count > 0 {
            let field = header.field;
            let lines = counted(self.count, "line");
            let first = quoted(&self.first);
            reading.warn(
                WarningCode::SkippedLines,
                format!(
                    "{field}: skipped {lines} of titles, comments or repeated headers, \
                     starting with {first}"
                ),
            );
        }
    }
}
