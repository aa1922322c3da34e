//! What the columns of a table hold, as far as that tells their parts.

use engine::data::Labels;
use engine::data::blanks::looks_blank;
use foldhash::HashMap;

use crate::error::Result;
use crate::meaning::is_prose;
use crate::meter::Meter;
use crate::names::{lists, words_of};
use crate::numbers::value_of;
use crate::sheet::Sheet;
use crate::table::{ITEM_SEPARATOR, Table};
use crate::time::dates::is_date;
use crate::time::sequence::are_in_sequence;

/// A table is judged by up to so many rows, from all over it, and so many columns.
const MOST_ROWS: usize = 20_000;
pub const MOST_COLUMNS: usize = 120;
const LONGEST_VALUE: usize = 160;

#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    /// Whole numbers.
    Integers,
    Fractions,
    Dates,
    /// Months, visits or the like.
    Steps,
    Names,
    Prose,
}

pub struct Profile {
    pub name: String,
    pub words: Vec<String>,
    pub content: Content,
    /// The distinct values, and which of them each row has.
    pub values: Labels,
    pub of_row: Vec<Option<u32>>,
}

impl Profile {
    fn new<'a>(name: &str, texts: impl Iterator<Item = &'a str> + Clone) -> Self {
        let mut values = Labels::default();
        let mut known = HashMap::default();
        let index = |text: &'a str| {
            (text == "NA" || !looks_blank(text)).then(|| {
                *known.entry(text).or_insert_with(|| {
                    values.push(text);
                    values.len() as u32 - 1
                })
            })
        };
        let of_row: Vec<Option<u32>> = texts.clone().map(index).collect();
        let filled = || values.iter().filter(|text| *text != "NA");
        let content = match filled().map(value_of).collect::<Option<Vec<f64>>>() {
            _ if filled().next().is_some() && filled().all(is_date) => Content::Dates,
            Some(numbers) if numbers.iter().all(|number| number.fract() == 0.0) => {
                Content::Integers
            }
            Some(_) => Content::Fractions,
            None if is_prose(name, texts) => Content::Prose,
            None if values.len() <= 200 && are_in_sequence(&filled().collect()) => Content::Steps,
            None => Content::Names,
        };
        Self {
            name: name.to_owned(),
            words: words_of(name),
            content,
            values,
            of_row,
        }
    }

    pub fn of_sheet(sheet: &Sheet) -> Vec<Self> {
        let step = sheet.rows() / MOST_ROWS + 1;
        let columns = sheet
            .header
            .names
            .iter()
            .zip(&sheet.columns)
            .take(MOST_COLUMNS);
        columns
            .map(|(name, values)| Self::new(name, values.iter().step_by(step)))
            .collect()
    }

    /// They count until the reading ends.
    pub fn of_table(table: &dyn Table, meter: &Meter) -> Result<Vec<Self>> {
        let names = &table.header().names[..table.header().names.len().min(MOST_COLUMNS)];
        let most = MOST_ROWS.min(10 * MOST_ROWS / names.len().max(1));
        let mut rows: Vec<Labels> = Vec::new();
        let (mut seen, mut step) = (0usize, 1);
        // Each value is in its row, and perhaps in its column's profile.
        let bytes_of = |row: &Labels| row.iter().map(|text| 40 + 3 * text.len()).sum::<usize>();
        let (mut bytes, mut counted) = (0, 0);
        table.scan(&mut |row| {
            // The remainder varies, so that the sample does not fall in step with the rows' order.
            if seen % step == (seen / step).wrapping_mul(0x9e37_79b9_usize) / 4096 % step {
                // A list is judged by its first item.
                let value = |column| row.get(column)?.split(ITEM_SEPARATOR).next();
                rows.push(
                    (0..names.len())
                        .map(|column| value(column).unwrap_or_default())
                        .map(|text| &text[..text.floor_char_boundary(LONGEST_VALUE)])
                        .collect(),
                );
                bytes += rows.last().map_or(0, bytes_of);
                meter.add(bytes.saturating_sub(counted) as u64)?;
                counted = counted.max(bytes);
            }
            seen += 1;
            if rows.len() == most {
                let mut at = 0usize;
                rows.retain(|_| {
                    at += 1;
                    at.count_ones().is_multiple_of(2)
                });
                step *= 2;
                bytes = rows.iter().map(bytes_of).sum();
            }
            Ok(())
        })?;
        let profile = |(column, name): (usize, &String)| {
            Self::new(name, rows.iter().map(move |row| &row[column]))
        };
        Ok(names.iter().enumerate().map(profile).collect())
    }

    /// How many rows have a value.
    pub fn filled(&self) -> usize {
        self.of_row.iter().flatten().count()
    }

    pub fn is_numeric(&self) -> bool {
        matches!(self.content, Content::Integers | Content::Fractions)
    }

    /// Whether its name has one of these words.
    pub fn is_named(&self, list: &str) -> bool {
        self.words.iter().any(|word| lists(list, word))
    }
}
