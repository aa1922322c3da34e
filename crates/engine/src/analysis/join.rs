//! Finding each row's value of a covariate, by its labels.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use ndarray::Array1;
use serde_json::{Map, Value};

use crate::data::covariates::{Covariates, number, plain_number};
use crate::data::parts::JOINT;
use crate::data::{Mode, blanks};
use crate::phrase::{counted, listed, quoted};
use crate::warning::WarningCode;
use crate::{FitError, Labels, Warning};

pub const KEYS: [&str; 2] = ["mode1", "mode2"];

/// The labels of a row in modes 1 and 2, where it has them.
pub type Key<'a> = [Option<&'a str>; 2];

pub type Record = Map<String, Value>;

pub type Clusters = Vec<Vec<usize>>;

/// Where covariates come from: the request's records, the metadata, and the labels themselves or
/// their parts, in that order.
pub struct Sources<'a> {
    records: Vec<([Option<String>; 2], &'a Record)>,
    metadata: &'a Covariates,
    /// The place of each of its names.
    columns: HashMap<&'a str, usize>,
    modes: [&'a Mode; 2],
    /// The name of each row, if the rows are samples that were kept apart.
    samples: Option<&'a Labels>,
    /// What else to do with a covariate that varies within a label.
    pub remedy: &'static str,
}

pub fn text(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string()),
    }
}

/// What a mode with this `name`, and each of its parts, can be called.
pub fn names_of_mode(name: &str, axis: usize) -> Vec<&str> {
    name.split(JOINT).chain([name, KEYS[axis]]).collect()
}

/// All that a request with these `records` can name. `columns` are the metadata's, and `modes` the
/// names of the first two.
pub fn known_names<'a>(
    records: &'a [Record],
    columns: &'a [String],
    modes: [&'a str; 2],
) -> Result<BTreeSet<&'a str>, FitError> {
    let has_no_label = |record: &Record| {
        KEYS.iter()
            .all(|key| record.get(*key).is_none_or(Value::is_null))
    };
    if let Some(at) = records.iter().position(has_no_label) {
        let reason = format!("record {at} has neither `mode1` nor `mode2`: add its label");
        return Err(FitError::parameter("data", reason));
    }
    let of_modes = (0..2).flat_map(|axis| names_of_mode(modes[axis], axis));
    let fields = records.iter().flat_map(Map::keys).chain(columns);
    Ok(fields.map(String::as_str).chain(of_modes).collect())
}

/// `None` for text. A column of numbers with a little text in it is more likely a mistake than a
/// category.
pub fn numbers(name: &str, values: &[&str]) -> Result<Option<Array1<f64>>, FitError> {
    let others: BTreeSet<&str> = values
        .iter()
        .copied()
        .filter(|text| number(text).is_none())
        .collect();
    let numeric = values
        .iter()
        .filter(|text| number(&text.replace(',', ".")).is_some())
        .count();
    if !others.is_empty() && 2 * numeric > values.len() {
        let reason = format!(
            "{} is mostly numbers but has {}: mend those, or list it in `categorical`",
            quoted(name),
            listed(others, 3)
        );
        return Err(FitError::parameter("covariates", reason));
    }
    Ok(values.iter().map(|text| number(text)).collect())
}

/// The rows of each value.
pub fn clustered<T: Ord>(values: impl IntoIterator<Item = T>) -> Clusters {
    let mut clusters: BTreeMap<T, Vec<usize>> = BTreeMap::new();
    for (row, value) in values.into_iter().enumerate() {
        clusters.entry(value).or_default().push(row);
    }
    clusters.into_values().collect()
}

impl<'a> Sources<'a> {
    pub fn new(
        records: &'a [Record],
        metadata: &'a Covariates,
        modes: [&'a Mode; 2],
        warnings: &mut Vec<Warning>,
    ) -> Self {
        let keyed = |record: &'a Record| (KEYS.map(|key| record.get(key).and_then(text)), record);
        let mut records: Vec<_> = records.iter().map(keyed).collect();
        for axis in 0..2 {
            let known: HashSet<&str> = modes[axis].labels.iter().collect();
            for label in records
                .iter_mut()
                .filter_map(|(key, _)| key[axis].as_mut())
                .filter(|label| !known.contains(&label[..]))
            {
                *label = plain_number(label).to_owned();
            }
            let labels = records.iter().filter_map(|(key, _)| key[axis].as_deref());
            let unknown: Vec<&str> = labels.filter(|label| !known.contains(label)).collect();
            if !unknown.is_empty() {
                let count = counted(unknown.len(), "record");
                let examples = listed(&unknown, 3);
                let detail = format!(
                    "{count} of `data` had a `{}` that the tensor lacks: {examples}",
                    KEYS[axis]
                );
                warnings.push(WarningCode::UnknownLabels.because(detail));
            }
        }
        Self {
            records,
            metadata,
            columns: metadata
                .names
                .iter()
                .map(String::as_str)
                .enumerate()
                .rev()
                .map(|(at, name)| (name, at))
                .collect(),
            modes,
            samples: None,
            remedy: "test it with the target `samples` of a fit",
        }
    }

    /// For rows with these `names`, if they have any.
    pub fn of_samples(self, names: Option<&'a Labels>) -> Self {
        let samples = names.filter(|names| !names.is_empty());
        Self { samples, ..self }
    }

    /// The rows' labels in the mode or the part of this name. One such as "NA" is not a blank.
    fn labels(&self, name: &str, rows: &[Key]) -> Vec<Option<String>> {
        let whole = (0..2).find(|&axis| name == KEYS[axis] || name == self.modes[axis].name);
        if let Some(axis) = whole {
            return rows
                .iter()
                .map(|row| row[axis].map(str::to_owned))
                .collect();
        }
        let mut parts =
            (0..2).flat_map(|axis| self.modes[axis].parts.iter().map(move |part| (axis, part)));
        let Some((axis, part)) = parts.find(|(_, part)| part.mode.name == name) else {
            return vec![None; rows.len()];
        };
        let own: HashMap<&str, &u32> = self.modes[axis].labels.iter().zip(&part.of_label).collect();
        let label = |row: &Key| Some(part.mode.labels[**own.get(row[axis]?)? as usize].to_owned());
        rows.iter().map(label).collect()
    }

    fn is_in_records(&self, name: &str) -> bool {
        let mut records = self.records.iter();
        !KEYS.contains(&name) && records.any(|(_, record)| record.contains_key(name))
    }

    /// The different values of a covariate, whatever rows they are in.
    pub fn distinct(&self, name: &str) -> HashSet<Cow<'a, str>> {
        if self.is_in_records(name) {
            let values = self
                .records
                .iter()
                .filter_map(|(_, record)| text(record.get(name)?));
            return values.map(Cow::Owned).collect();
        }
        let of_modes = || {
            let whole = (0..2).find(|&axis| name == KEYS[axis] || name == self.modes[axis].name);
            let mut parts = self
                .modes
                .iter()
                .flat_map(|mode| &mode.parts)
                .map(|part| &part.mode);
            let mode = whole
                .map(|axis| self.modes[axis])
                .or_else(|| parts.find(|part| part.name == name));
            mode.map(|mode| &mode.labels)
        };
        let column = self
            .columns
            .get(name)
            .map(|&at| self.metadata.columns[at].distinct());
        let values = column
            .or_else(of_modes)
            .into_iter()
            .flat_map(|values| values.iter());
        values.map(Cow::Borrowed).collect()
    }

    /// The levels of a covariate that its file declares to be a category.
    pub fn levels(&self, name: &str) -> Option<&'a [String]> {
        let axis = KEYS.iter().position(|key| *key == name);
        let name = axis.map_or(name, |axis| &self.modes[axis].name);
        self.metadata
            .levels(name)
            .filter(|_| !self.is_in_records(name))
    }

    fn by_sample(&self, column: usize, names: &Labels) -> Vec<Option<String>> {
        let values = &self.metadata.columns[column];
        let blanks = blanks::among(values.iter().map(str::trim), |text| {
            text.parse::<f64>().is_ok()
        });
        let known: HashMap<&str, &str> = self.metadata.ids.iter().zip(values.iter()).collect();
        let value = |name| {
            known
                .get(name)
                .filter(|value| !blanks.contains(value.trim()))
        };
        names
            .iter()
            .map(|name| Some(plain_number(value(name)?).to_owned()))
            .collect()
    }

    /// One value for each of `rows`, which all have labels in the same modes.
    pub fn column(
        &self,
        name: &str,
        rows: &[Key],
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Option<String>>, FitError> {
        let has = |axis: usize| rows.first().is_some_and(|row| row[axis].is_some());
        let given: Vec<(Key, Cow<str>)> = if self.is_in_records(name) {
            if self.columns.contains_key(name) {
                let detail = format!(
                    "{} comes from `data` alone, in place of the metadata's column",
                    quoted(name)
                );
                warnings.push(WarningCode::MetadataReplaced.because(detail));
            }
            let entries = self
                .records
                .iter()
                .map(|(key, record)| (key.each_ref().map(Option::as_deref), record.get(name)));
            entries
                .filter_map(|(key, value)| Some((key, text(value?)?.into())))
                .collect()
        } else if let Some(&column) = self.columns.get(name) {
            if let Some(names) = self.samples {
                return Ok(self.by_sample(column, names));
            }
            let [subjects, times] = &self.metadata.cells;
            let keys = subjects
                .iter()
                .zip(times.iter())
                .map(|(i, j)| [Some(i), Some(j)]);
            keys.zip(self.metadata.columns[column].iter().map(Cow::Borrowed))
                .collect()
        } else {
            return Ok(self.labels(name, rows));
        };

        let texts = given.iter().map(|(_, value)| value.trim());
        let blanks = blanks::among(texts, |text| text.parse::<f64>().is_ok());
        let mut values: HashMap<Key, Vec<&str>> = HashMap::new();
        for (key, value) in given
            .iter()
            .filter(|(_, value)| !blanks.contains(value.trim()))
        {
            let seen = values
                .entry([0, 1].map(|axis| key[axis].filter(|_| has(axis))))
                .or_default();
            if seen.len() < 2 && !seen.contains(&plain_number(value)) {
                seen.push(plain_number(value));
            }
        }
        let mut column = Vec::new();
        let mut at_odds = 0;
        for row in rows {
            let found = [*row, [row[0], None], [None, row[1]]]
                .into_iter()
                .filter(|key| *key != [None; 2]);
            column.push(
                match found
                    .filter_map(|key| values.get(&key))
                    .next()
                    .map(Vec::as_slice)
                {
                    Some([value]) => Some((*value).to_owned()),
                    Some([first, second]) if !(has(0) && has(1)) => {
                        let label = listed(row.iter().flatten(), 1);
                        let values = listed([first, second], 2);
                        let reason = format!(
                            "{} varies within the label {label}, with {values}: choose one that \
                             does not, or {}",
                            quoted(name),
                            self.remedy
                        );
                        return Err(FitError::parameter("covariates", reason));
                    }
                    other => {
                        at_odds += usize::from(other.is_some());
                        None
                    }
                },
            );
        }
        if at_odds > 0 {
            let detail = format!(
                "{} counts as blank in {} whose parts differ on it",
                quoted(name),
                counted(at_odds, "merged sample")
            );
            warnings.push(WarningCode::ConflictingCovariate.because(detail));
        }
        Ok(column)
    }
}
