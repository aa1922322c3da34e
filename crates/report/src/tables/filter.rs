//! Some of a table's rows: by their labels, and by a range of times.

use std::collections::{BTreeMap, HashMap};

use engine::data::time::Occasions;
use engine::phrase::{listed, quoted};
use engine::{FitError, Mode};
use serde_json::Value;

use super::Table;

#[derive(Clone, Default)]
pub struct RowFilter {
    /// Each is `COLUMN=VALUE`. Those for one column are alternatives.
    pub only: Vec<String>,
    /// The first and the last time to keep.
    pub times: [Option<String>; 2],
}

fn refusal(field: &'static str, reason: String) -> FitError {
    FitError::Parameter { field, reason }
}

/// As the table's CSV has it, but for the letter case of true and false.
fn is_written(value: &Value, text: &str) -> bool {
    match value {
        Value::String(own) => own == text,
        Value::Number(own) => own.as_f64() == text.parse().ok(),
        Value::Bool(own) => text.eq_ignore_ascii_case(&own.to_string()),
        _ => text.is_empty(),
    }
}

impl RowFilter {
    fn has_times(&self) -> bool {
        self.times.iter().any(Option::is_some)
    }

    pub fn is_empty(&self) -> bool {
        self.only.is_empty() && !self.has_times()
    }

    /// `mode2` is that of the table's tensor.
    pub fn apply(&self, table: Table, mode2: &Mode) -> Result<Table, FitError> {
        let place = |name: &str| table.columns.iter().position(|own| own == name);
        let mut allowed: BTreeMap<usize, Vec<&str>> = BTreeMap::new();
        for condition in &self.only {
            let found = condition
                .split_once('=')
                .and_then(|(name, value)| Some((place(name)?, value)));
            let (column, value) = found.ok_or_else(|| {
                refusal(
                    "only",
                    format!(
                        "{} is not COLUMN=VALUE for this table: choose a column from {}",
                        quoted(condition),
                        listed(&table.columns, 20)
                    ),
                )
            })?;
            allowed.entry(column).or_default().push(value);
        }
        let period = self
            .has_times()
            .then(|| Period::of(self, mode2, &table.columns))
            .transpose()?;
        let wanted = |row: &[Value]| {
            let has = |(&column, values): (&usize, &Vec<&str>)| {
                values.iter().any(|text| is_written(&row[column], text))
            };
            allowed.iter().all(has) && period.as_ref().is_none_or(|period| period.holds(row))
        };
        table
            .filtered(wanted)
            .map_err(|error| FitError::Numerical(error.to_string()))
    }
}

struct Period<'a> {
    occasions: Occasions<'a>,
    /// Of each label, and of the time alone in a combined one.
    times: HashMap<&'a str, f64>,
    ends: [f64; 2],
    column: usize,
    /// In a table of the labels of several modes: the column that tells them apart.
    mode: Option<usize>,
}

impl<'a> Period<'a> {
    fn of(filter: &RowFilter, mode2: &'a Mode, columns: &[String]) -> Result<Self, FitError> {
        const FIELDS: [&str; 2] = ["from", "to"];
        let field = FIELDS[usize::from(filter.times[0].is_none())];
        let place = |name: &str| columns.iter().position(|own| own == name);
        let (column, mode) = match (place("mode2"), place("label").zip(place("mode"))) {
            (Some(column), _) => (column, None),
            (None, Some((label, mode))) => (label, Some(mode)),
            _ => {
                return Err(refusal(
                    field,
                    "this table has no times: leave it out".into(),
                ));
            }
        };
        let occasions = Occasions::of(mode2);
        let Some(timeline) = &occasions.timeline else {
            let reason = format!(
                "the labels of {} have no order: choose them with `only`",
                quoted(&mode2.name)
            );
            return Err(refusal(field, reason));
        };
        let spellings = |(label, &time): (usize, &f64)| {
            [
                (&mode2.labels[label], time),
                (occasions.time_label(label), time),
            ]
        };
        let times: HashMap<&str, f64> = timeline
            .times
            .iter()
            .enumerate()
            .flat_map(spellings)
            .collect();
        let mut ends = [f64::NEG_INFINITY, f64::INFINITY];
        for ((end, text), field) in ends.iter_mut().zip(&filter.times).zip(FIELDS) {
            if let Some(text) = text {
                *end = (timeline.last_time_of(text).filter(|_| field == "to"))
                    .or_else(|| times.get(&text[..]).copied())
                    .or_else(|| timeline.time_of(text))
                    .ok_or_else(|| {
                        refusal(
                            field,
                            format!(
                                "{} is no time of {}: write it as in {}",
                                quoted(text),
                                quoted(&mode2.name),
                                quoted(occasions.time_label(0))
                            ),
                        )
                    })?;
            }
        }
        Ok(Self {
            occasions,
            times,
            ends,
            column,
            mode,
        })
    }

    fn holds(&self, row: &[Value]) -> bool {
        let label = row[self.column].as_str().unwrap_or_default();
        let time = self
            .times
            .get(label)
            .copied()
            .or_else(|| self.occasions.read(label).time);
        self.mode.is_none_or(|mode| row[mode] == 2)
            && time.is_some_and(|time| (self.ends[0]..=self.ends[1]).contains(&time))
    }
}
