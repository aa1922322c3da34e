//! Parameters as the named fields of a request.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::phrase::{plain_words, quoted};

/// The fields that a struct has in JSON, in order.
pub fn fields_of(value: &impl Serialize) -> Map<String, Value> {
    serde_json::to_value(value)
        .and_then(serde_json::from_value)
        .unwrap_or_default()
}

/// Their names.
pub fn field_names(value: &impl Serialize) -> Vec<String> {
    fields_of(value).into_iter().map(|(name, _)| name).collect()
}

/// Reads fields into `T`, naming the one at fault.
pub fn typed<T: DeserializeOwned>(fields: Map<String, Value>) -> Result<T, String> {
    serde_path_to_error::deserialize(Value::Object(fields)).map_err(|error| {
        let place = if error.path().iter().len() == 0 {
            "the request".to_owned()
        } else {
            format!("`{}`", error.path())
        };
        format!("{place}: {}", plain_words(error.inner()))
    })
}

pub(crate) fn refuse_unknown(fields: &Map<String, Value>, known: &[String]) -> Result<(), String> {
    match fields.keys().find(|name| !known.contains(name)) {
        Some(unknown) => Err(format!(
            "the field {} is unknown: choose from {}",
            quoted(unknown),
            known.join(", ")
        )),
        None => Ok(()),
    }
}
