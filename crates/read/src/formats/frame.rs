//! A table as one JSON object, in the forms that pandas and web services write.

use engine::memory::{BYTES_A_VALUE, for_json};
use engine::phrase::quoted;
use serde_json::Value;

use super::lenient::Lenient;
use super::records::{Record, Visit, spelled, table_of};
use crate::error::{Fault, ReadError, Result};
use crate::limits::Limits;
use crate::meter::Held;
use crate::source::Source;
use crate::table::{Categories, Declared};

pub fn to_csv(source: &Source, limits: &Limits) -> Result<(Source, Declared)> {
    limits.check_held(
        source.bytes()?,
        "bytes in a table that is one JSON object, and not JSON Lines",
    )?;
    let mut held = Held::default();
    held.add(
        source.weigh(|json| for_json(json, BYTES_A_VALUE))?,
        &limits.memory,
    )?;
    let frame: Record = serde_json::from_reader(Lenient::open(source)?).map_err(unreadable)?;
    let csv = table_of(source, limits, |visit| each_row(&frame, visit))?;
    Ok((csv, declared_in(&frame)))
}

/// The categories in the Table Schema that `orient="table"` writes.
fn declared_in(frame: &Record) -> Declared {
    let fields = frame
        .get("schema")
        .and_then(|schema| schema["fields"].as_array());
    let categories = |field: &Value| {
        let levels = field["constraints"]["enum"].as_array()?;
        let categories = Categories {
            levels: levels.iter().map(spelled).collect(),
            ordered: field["ordered"] == true,
        };
        Some((spelled(&field["name"]), categories))
    };
    fields
        .into_iter()
        .flatten()
        .filter_map(categories)
        .collect()
}

/// Whether an index is the one that pandas gives by default.
fn counts_from_zero(index: impl Iterator<Item = String>) -> bool {
    index.zip(0usize..).all(|(name, at)| name == at.to_string())
}

fn unreadable(cause: impl std::fmt::Display) -> ReadError {
    Fault::Content.because(format!(
        "{cause}: send a list of records, a table as pandas writes it, or a tensor with `values`"
    ))
}

fn each_row(frame: &Record, visit: Visit) -> Result<()> {
    let is_number = |key: &String| key.parse::<i64>().is_ok();
    // Any but the default index becomes a first column without a name, as in pandas' CSV.
    let named = |name: Option<&String>| -> Record {
        name.map(|name| (String::new(), name.as_str().into()))
            .into_iter()
            .collect()
    };
    if let (Some(Value::Array(names)), Some(Value::Array(rows))) =
        (frame.get("columns"), frame.get("data"))
    {
        let mut seen = foldhash::HashSet::default();
        if let Some(name) = names
            .iter()
            .map(spelled)
            .find(|name| !seen.insert(name.clone()))
        {
            return Err(Fault::Content.because(format!(
                "`columns` has {} twice: rename one, or send the table as CSV to have them summed",
                quoted(&name)
            )));
        }
        let index = frame.get("index").and_then(Value::as_array);
        let index = index.filter(|index| !counts_from_zero(index.iter().map(spelled)));
        return rows.iter().enumerate().try_for_each(|(at, row)| {
            let values = row.as_array().filter(|values| values.len() == names.len());
            let values = values.ok_or_else(|| {
                unreadable(format!(
                    "`data[{at}]` does not have a value for each of `columns`"
                ))
            })?;
            let mut record = named(index.and_then(|index| index.get(at)).map(spelled).as_ref());
            record.extend(names.iter().map(spelled).zip(values.iter().cloned()));
            visit(record)
        });
    }
    let mut lists = frame
        .values()
        .filter_map(Value::as_array)
        .filter(|items| items.first().is_some_and(Value::is_object));
    if let (Some(records), None) = (lists.next(), lists.next()) {
        let key = frame.get("schema").map(|schema| &schema["primaryKey"]);
        let has_unnamed_index = key.is_some_and(|key| *key == serde_json::json!(["index"]));
        return records.iter().try_for_each(|record| {
            let fields = record
                .as_object()
                .ok_or_else(|| unreadable("a record is no object"))?;
            let name = |name: &String| match has_unnamed_index && name == "index" {
                true => String::new(),
                false => name.clone(),
            };
            visit(
                fields
                    .iter()
                    .map(|(key, value)| (name(key), value.clone()))
                    .collect(),
            )
        });
    }
    let objects: Vec<&Record> = frame.values().filter_map(Value::as_object).collect();
    if objects.len() == frame.len() {
        let mut seen = foldhash::HashSet::default();
        let rows: Vec<&String> = objects
            .iter()
            .flat_map(|column| column.keys())
            .filter(|key| seen.insert(*key))
            .collect();
        let has_row_numbers = rows.iter().copied().all(is_number);
        if frame.keys().all(is_number) && !has_row_numbers {
            return objects
                .into_iter()
                .try_for_each(|record| visit(record.clone()));
        }
        let has_names = !counts_from_zero(rows.iter().copied().cloned());
        return rows.into_iter().try_for_each(|row| {
            let mut record = named(Some(row).filter(|_| has_names));
            record.extend(
                frame
                    .iter()
                    .map(|(name, column)| (name.clone(), column[row].clone())),
            );
            visit(record)
        });
    }
    let length = |column: &Value| {
        column
            .as_array()
            .filter(|items| !items.iter().any(Value::is_array))
            .map(Vec::len)
    };
    let rows = frame.values().next().and_then(length);
    let rows = rows.filter(|_| frame.values().all(|column| length(column) == rows));
    (0..rows.ok_or_else(|| unreadable("the JSON holds neither a table nor a tensor"))?)
        .try_for_each(|row| {
            visit(
                frame
                    .iter()
                    .map(|(name, column)| (name.clone(), column[row].clone()))
                    .collect(),
            )
        })
}
