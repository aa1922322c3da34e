//! The columns that describe the samples, on their way to being kept with the tensor.

use engine::data::Labels;
use engine::data::blanks::looks_blank;
use engine::data::covariates::{Column, Covariates};
use engine::phrase::{listed, quoted};
use engine::warning::WarningCode;
use foldhash::{HashMap, HashSet};

use super::counts::unsaved_formula;
use crate::error::Result;
use crate::limits::Limits;
use crate::numbers::{Decimal, parse};
use crate::options::settings;
use crate::reading::Reading;
use crate::sheet::{BYTES_A_ROW, bytes_of_field};
use crate::table::{Declared, Header, Row, UNSAVED_FORMULA, shown};

/// A longer value in a long table is a text, not a covariate.
const LONGEST_VALUE: usize = 200;

/// The columns worth keeping: those with a name of their own and no other part to play.
pub fn spare_columns(names: &[String], used: &[&String]) -> Vec<usize> {
    let mut seen: HashSet<&String> = used.iter().copied().collect();
    (0..names.len())
        .filter(|&column| !names[column].is_empty() && seen.insert(&names[column]))
        .collect()
}

/// A table with a row for each sample.
#[derive(Default)]
pub struct Described {
    /// Each with its name.
    pub columns: Vec<(String, Column)>,
    pub ids: Labels,
    /// In the draft. A sample that was dropped has none.
    pub cells: Vec<Option<[u32; 2]>>,
    /// From a long table, whose rows are no samples. Only what a whole cell shares is kept.
    pub is_by_cell: bool,
}

impl Described {
    pub fn move_samples(&mut self, destination: impl Fn([u32; 2]) -> Option<[u32; 2]>) {
        self.cells
            .iter_mut()
            .for_each(|cell| *cell = cell.and_then(&destination));
    }

    /// `labels` are those of modes 1 and 2.
    pub fn finish(
        mut self,
        labels: [&Labels; 2],
        declared: &Declared,
        reading: &mut Reading,
    ) -> Result<Covariates> {
        if self.is_by_cell {
            self.keep_one_row_a_cell();
        }
        if self.columns.is_empty() {
            return Ok(Covariates::default());
        }
        self.columns
            .retain(|(name, values)| !(has_unsaved(values) && reading.options.ignores(name)));
        if let Some((name, _)) = self.columns.iter().find(|(_, values)| has_unsaved(values)) {
            let mut error = unsaved_formula().at(format!("column {}", quoted(name)));
            error.detail += &format!(", or set {}", settings("ignore", [name]));
            return Err(error);
        }
        respell_numbers(&mut self.columns, declared, reading);
        let (rows, cells): (Vec<usize>, Vec<[u32; 2]>) = self
            .cells
            .iter()
            .enumerate()
            .filter_map(|(row, cell)| Some((row, (*cell)?)))
            .unzip();

        let (names, columns) = self
            .columns
            .into_iter()
            .map(|(name, values)| (name, values.select(&rows).map(shown)))
            .unzip();
        Ok(Covariates {
            names,
            ids: rows.iter().map(|&row| &self.ids[row]).collect(),
            cells: [0, 1].map(|axis| {
                cells
                    .iter()
                    .map(|cell| &labels[axis][cell[axis] as usize])
                    .collect()
            }),
            columns,
            ..Covariates::default()
        })
    }

    /// Binning can bring rows together that differ.
    fn keep_one_row_a_cell(&mut self) {
        let mut first_rows = HashMap::default();
        for (row, cell) in self.cells.iter_mut().enumerate() {
            let first = cell.map_or(row, |cell| *first_rows.entry(cell).or_insert(row));
            if first != row {
                *cell = None;
                self.columns
                    .retain(|(_, values)| values[first] == values[row]);
            }
        }
    }
}

fn has_unsaved(values: &Column) -> bool {
    values.distinct().iter().any(|text| text == UNSAVED_FORMULA)
}

/// Finds the columns of a long table that have one value in each cell.
pub struct Constants {
    /// Those that have so far, each with its value in each cell.
    columns: Vec<(usize, Labels)>,
    /// The others, each with two values that it has in one cell.
    pub varying: Vec<(usize, [String; 2])>,
    cells: Vec<Option<[u32; 2]>>,
    ids: Labels,
    numbers: HashMap<[u32; 2], usize>,
    /// How many have been counted.
    pub rows: usize,
}

impl Constants {
    pub fn among(columns: Vec<usize>) -> Self {
        Self {
            columns: columns
                .into_iter()
                .map(|column| (column, Labels::default()))
                .collect(),
            varying: Vec::new(),
            cells: Vec::new(),
            ids: Labels::default(),
            numbers: HashMap::default(),
            rows: 0,
        }
    }

    /// Counts a row, whether or not it is added.
    #[inline]
    pub fn advance(&mut self) {
        self.rows += 1;
    }

    #[inline]
    pub fn add(&mut self, cell: [u32; 2], row: &Row, limits: &Limits) -> Result<()> {
        if self.columns.is_empty() {
            return Ok(());
        }
        let number = *self.numbers.entry(cell).or_insert(self.cells.len());
        let mut bytes = 0;
        if number == self.cells.len() {
            self.cells.push(Some(cell));
            self.ids.push(&format!("row {}", self.rows));
            bytes += BYTES_A_ROW;
        }
        self.columns.retain_mut(|(column, values)| {
            let text = row.get(*column).unwrap_or_default();
            if number == values.len() && text.len() <= LONGEST_VALUE {
                values.push(text);
                bytes += bytes_of_field(text);
            }
            if text.len() <= LONGEST_VALUE && &values[number] != text {
                self.varying
                    .push((*column, [&values[number], text].map(str::to_owned)));
            }
            text.len() <= LONGEST_VALUE && &values[number] == text
        });
        limits.memory.add(bytes)
    }

    pub fn finish(self, header: &Header) -> Described {
        let filled = self
            .columns
            .into_iter()
            .filter(|(_, values)| values.iter().any(|text| !text.is_empty()));
        let columns: Vec<_> = filled
            .map(|(column, values)| (header.names[column].clone(), values.iter().collect()))
            .collect();
        if columns.is_empty() {
            return Described::default();
        }
        Described {
            columns,
            ids: self.ids,
            cells: self.cells,
            is_by_cell: true,
        }
    }
}

/// Analyses read only plain numbers, and would take `22,5` for a category.
fn respell_numbers(columns: &mut [(String, Column)], declared: &Declared, reading: &mut Reading) {
    let options = reading.options;
    let follows = |values: &Column, decimal| {
        let others = values
            .iter()
            .filter(|text| !looks_blank(text) && parse(text, decimal).is_none());
        // A few remarks among the numbers stay as they are, and an analysis then names them.
        let remarks: Vec<&str> = others.collect();
        4 * remarks.len() <= values.len()
            && !remarks.concat().contains(|c: char| c.is_ascii_digit())
    };
    let has_comma = |values: &Column| values.distinct().iter().any(|text| text.contains(','));
    let shows_comma = |values: &Column| {
        has_comma(values) && follows(values, Decimal::Comma) && !follows(values, Decimal::Point)
    };
    let is_comma_usual = options.decimal.or(reading.read_as.decimal) == Some(Decimal::Comma)
        || columns.iter().any(|(_, values)| shows_comma(values));
    let marks = match is_comma_usual {
        true => [Decimal::Comma, Decimal::Point],
        false => [Decimal::Point, Decimal::Comma],
    };
    let mut names = Vec::new();
    let mut example = None;
    for (name, values) in columns.iter_mut().filter(|(name, values)| {
        has_comma(values) && !options.keeps(name) && !declared.contains_key(name)
    }) {
        let Some(mark) = marks.into_iter().find(|&mark| follows(values, mark)) else {
            continue;
        };
        let plain =
            |text: &str| parse(text, mark).map_or(text.to_owned(), |value| value.to_string());
        let first = values.iter().find(|text| text.contains(','));
        example =
            example.or(first.map(|text| format!("{} for {}", plain(text), listed([text], 1))));
        *values = values.map(plain);
        names.push(&*name);
    }
    if let Some(example) = example {
        let detail = format!(
            "read the covariates {} as numbers, such as {example}: `decimal` sets the mark, and \
             `keep` leaves a column as text",
            listed(names, 5)
        );
        reading.warn(WarningCode::CovariatesRespelled, detail);
    }
}
