//! The metadata's other columns, kept with the tensor.

use std::collections::BTreeMap;

use super::{Labels, Tensor};

/// A table of text, with one row a sample. A cell can have several.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Covariates {
    /// Of the columns.
    pub names: Vec<String>,
    /// As the files name the samples. They are in the order of the tensor's cells, and then of
    /// their ids.
    pub ids: Column,
    /// The labels of each sample's cell.
    pub cells: [Column; 2],
    /// One for each name.
    pub columns: Vec<Column>,
    /// The columns and modes that the files declare to be categories, each with its levels in
    /// order. It has none if the file gives no order.
    pub categories: BTreeMap<String, Vec<String>>,
}

/// A text for each row. Most columns repeat a few, so each is kept once and rows hold its number.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Column {
    distinct: Labels,
    /// Little-endian, each in as few bytes as the largest needs.
    codes: Vec<u8>,
}

impl Column {
    /// From what [`Self::distinct`] and [`Self::codes`] gave. `None` if those do not go together.
    pub fn from_parts(distinct: Labels, codes: Vec<u8>) -> Option<Self> {
        let column = Self { distinct, codes };
        let is_sound = column.codes.len().is_multiple_of(column.width())
            && (0..column.len()).all(|row| column.code(row) < column.distinct.len());
        is_sound.then_some(column)
    }

    /// The bytes of one code, in a column with so many distinct texts.
    pub fn width_for(distinct: usize) -> usize {
        distinct.saturating_sub(1).max(1).ilog2() as usize / 8 + 1
    }

    fn width(&self) -> usize {
        Self::width_for(self.distinct.len())
    }

    fn code(&self, row: usize) -> usize {
        let bytes = &self.codes[row * self.width()..][..self.width()];
        bytes
            .iter()
            .rfold(0, |code, &byte| code << 8 | usize::from(byte))
    }

    /// Its texts, in order of first appearance.
    pub fn distinct(&self) -> &Labels {
        &self.distinct
    }

    /// Which of those each row has.
    pub fn codes(&self) -> &[u8] {
        &self.codes
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.codes.len() / self.width()
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.codes.is_empty()
    }

    /// The text of each row.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        (0..self.len()).map(|row| &self[row])
    }

    /// With only these `rows`, in this order.
    pub fn select(&self, rows: &[usize]) -> Self {
        rows.iter().map(|&row| &self[row]).collect()
    }

    /// With each text changed. That is done once for all the rows that have it.
    pub fn map<'a, T: AsRef<str>>(&'a self, change: impl FnMut(&'a str) -> T) -> Self {
        let changed: Labels = self.distinct.iter().map(change).collect();
        (0..self.len())
            .map(|row| &changed[self.code(row)])
            .collect()
    }

    /// With its codes.
    pub fn bytes_in_memory(&self) -> usize {
        size_of::<Self>() + self.distinct.bytes_in_memory() + self.codes.len()
    }
}

impl std::ops::Index<usize> for Column {
    type Output = str;

    fn index(&self, row: usize) -> &str {
        &self.distinct[self.code(row)]
    }
}

impl<'a> FromIterator<&'a str> for Column {
    fn from_iter<I: IntoIterator<Item = &'a str>>(texts: I) -> Self {
        let mut distinct = Labels::default();
        let mut known = foldhash::HashMap::default();
        let code = |text| {
            *known.entry(text).or_insert_with(|| {
                distinct.push(text);
                distinct.len() - 1
            })
        };
        let wide: Vec<usize> = texts.into_iter().map(code).collect();
        let width = Self::width_for(distinct.len());
        let mut codes = Vec::with_capacity(width * wide.len());
        wide.iter()
            .for_each(|code| codes.extend(&code.to_le_bytes()[..width]));
        Self { distinct, codes }
    }
}

impl Covariates {
    /// The number of samples.
    pub fn len(&self) -> usize {
        self.ids.len()
    }

    /// Whether there is no sample.
    pub fn is_empty(&self) -> bool {
        self.ids.is_empty()
    }

    /// The declared levels of a column or a mode. `None` unless it is declared a category.
    pub fn levels(&self, name: &str) -> Option<&[String]> {
        self.categories.get(name).map(Vec::as_slice)
    }

    /// The ids, the two labels, and then the named columns.
    pub fn all_columns(&self) -> impl Iterator<Item = &Column> + Clone {
        [&self.ids]
            .into_iter()
            .chain(&self.cells)
            .chain(&self.columns)
    }

    /// From columns in the order of [`Self::all_columns`]. `None` unless they make one table.
    pub fn from_columns(names: Vec<String>, all: Vec<Column>) -> Option<Self> {
        let mut all = all.into_iter();
        let table = Self {
            ids: all.next()?,
            cells: [all.next()?, all.next()?],
            columns: all.collect(),
            names,
            categories: BTreeMap::new(),
        };
        let is_even = table
            .all_columns()
            .all(|column| column.len() == table.len());
        (is_even && table.names.len() == table.columns.len()).then_some(table)
    }

    /// With its names.
    pub fn bytes_in_memory(&self) -> usize {
        let names = self
            .names
            .iter()
            .chain(self.categories.keys())
            .chain(self.categories.values().flatten())
            .map(|name| size_of::<String>() + name.len());
        names
            .chain(self.all_columns().map(Column::bytes_in_memory))
            .sum()
    }

    /// Sorts the samples, and drops those whose subject the tensor no longer has.
    pub fn align_with(&mut self, tensor: &Tensor) {
        if self.is_empty() {
            return;
        }
        let [first, second] = [0, 1].map(|axis| {
            tensor.modes()[axis]
                .labels
                .iter()
                .zip(0..)
                .collect::<foldhash::HashMap<&str, usize>>()
        });
        let [subjects, times] = &self.cells;
        let mut rows: Vec<usize> = (0..self.len()).collect();
        rows.retain(|&row| first.contains_key(&subjects[row]));
        rows.sort_by_cached_key(|&row| {
            (
                first.get(&subjects[row]),
                second.get(&times[row]),
                &self.ids[row],
            )
        });
        for column in [&mut self.ids]
            .into_iter()
            .chain(&mut self.cells)
            .chain(&mut self.columns)
        {
            *column = column.select(&rows);
        }
    }
}

/// Sorts the values of a covariate: its `declared` levels first and in their order, then numbers by
/// their size, and then the rest as text.
pub fn sort_levels(values: &mut [&str], declared: Option<&[String]>) {
    let declared = declared.into_iter().flatten();
    let places: foldhash::HashMap<&str, usize> =
        declared.map(|level| plain_number(level)).zip(0..).collect();
    let place = |text: &str| places.get(text).copied().unwrap_or(usize::MAX);
    let size = |text: &str| number(text).unwrap_or(f64::INFINITY);
    values.sort_by(|a, b| {
        (place(a).cmp(&place(b)))
            .then_with(|| size(a).total_cmp(&size(b)))
            .then_with(|| a.cmp(b))
    });
}

/// The value of a covariate that is a finite number.
pub fn number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// Without the `.0` that pandas gives whole numbers in a column with a blank.
pub fn plain_number(text: &str) -> &str {
    text.trim()
        .strip_suffix(".0")
        .filter(|whole| whole.parse::<i64>().is_ok())
        .unwrap_or(text.trim())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_keeps_its_texts_in_as_few_bytes_as_their_number_allows() {
        for (distinct, width) in [(1, 1), (256, 1), (257, 2), (65_536, 2), (65_537, 3)] {
            let texts: Labels = (0..70_000)
                .map(|row| (row % distinct).to_string())
                .collect();
            let column: Column = texts.iter().collect();
            assert!(column.iter().eq(texts.iter()));
            assert_eq!(column.codes().len(), 70_000 * width);
            let again = Column::from_parts(column.distinct().clone(), column.codes().to_vec());
            assert_eq!(again, Some(column));
        }
        assert_eq!(Column::from_parts(["a"].iter().collect(), vec![0, 1]), None);
    }
}
