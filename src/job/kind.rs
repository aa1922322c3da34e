//! The kinds of job, and their parameters from the fields of a request or a stored row.

use engine::phrase::{field_names, plain_words, quoted};
use engine::task::{Task, WithFit};
use engine::{FitParams, Ranks};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    #[default]
    Fit,
    RankSearch,
    Alignment,
    Comparison,
    Stability,
    Associations,
    Ordination,
    Resolution,
}

impl Kind {
    /// Whether it studies a finished fit, and not just a tensor.
    pub fn needs_fit(self) -> bool {
        matches!(self, Self::Stability | Self::Associations)
    }

    pub fn task(self, mut fields: Map<String, Value>) -> Result<Task, String> {
        match self {
            Self::Fit => typed(fields).map(Task::Fit),
            Self::RankSearch => {
                fields.entry("ranks").or_insert("auto".into());
                with_fit(fields).map(Task::RankSearch)
            }
            Self::Alignment => with_fit(fields).map(Task::Alignment),
            Self::Comparison => typed(fields).map(Task::Comparison),
            Self::Stability => typed(fields).map(Task::Stability),
            Self::Associations => typed(fields).map(Task::Associations),
            Self::Ordination => typed(fields).map(Task::Ordination),
            Self::Resolution => typed(fields).map(Task::Resolution),
        }
    }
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

/// Shares the fields out between an analysis and its fits.
fn with_fit<T>(mut fields: Map<String, Value>) -> Result<WithFit<T>, String>
where
    T: Default + Serialize + DeserializeOwned,
{
    let own = field_names(&T::default());
    let known = [own.clone(), field_names(&FitParams::new(Ranks::AUTO))].concat();
    if let Some(unknown) = fields.keys().find(|name| !known.contains(name)) {
        return Err(format!(
            "the field {} is unknown: choose from {}",
            quoted(unknown),
            known.join(", ")
        ));
    }
    let own = typed(
        own.iter()
            .filter_map(|name| fields.shift_remove_entry(name))
            .collect(),
    )?;
    Ok(WithFit {
        own,
        fit: typed(fields)?,
    })
}

/// The fields of a job as JSON would have them, from the text of a form or of flags.
pub fn form_fields(pairs: Vec<(String, String)>) -> Result<Map<String, Value>, String> {
    let mut fields = Map::new();
    for (name, text) in pairs {
        let value = match (name.as_str(), serde_json::from_str(&text)) {
            ("name" | "tensor_id" | "fit_id" | "part" | "cluster_by", _) => text.into(),
            (_, Ok(value @ (Value::Array(_) | Value::Object(_)))) => value,
            ("ranks", _) => text.into(),
            ("methods" | "covariates" | "categorical" | "smooth" | "splits", _) => {
                text.split(',').map(str::trim).collect()
            }
            (_, Ok(truth @ Value::Bool(_))) => truth,
            _ => number_or_text(&text),
        };
        if fields.insert(name.clone(), value).is_some() {
            return Err(format!("`{name}` is given twice: give it once"));
        }
    }
    Ok(fields)
}

fn number_or_text(text: &str) -> Value {
    let text = text.trim();
    let real = || {
        text.parse::<f64>()
            .ok()
            .filter(|value| value.is_finite())
            .map(Value::from)
    };
    text.parse::<u64>()
        .ok()
        .map(Value::from)
        .or_else(real)
        .unwrap_or_else(|| text.into())
}
