//! The kinds of job, and their parameters from the fields of a request or a stored row.

use engine::FitParams;
use engine::fields::typed;
use engine::phrase::quoted;
use engine::task::{Task, WithFit};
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
    Outcome,
    Replication,
}

impl Kind {
    /// Whether it studies a finished fit, and not just a tensor.
    pub fn needs_fit(self) -> bool {
        matches!(
            self,
            Self::Stability | Self::Associations | Self::Replication
        )
    }

    /// Whether it can be given one, which it then belongs to.
    pub fn takes_fit(self) -> bool {
        self != Self::Fit
    }

    pub fn task(self, mut fields: Map<String, Value>) -> Result<Task, String> {
        match self {
            Self::Fit => {
                // Given topics settle the ranks by themselves.
                if fields
                    .get("topics_from")
                    .is_some_and(|from| !from.is_null())
                {
                    fields.entry("ranks").or_insert("auto".into());
                }
                FitParams::from_fields(fields).map(Task::Fit)
            }
            Self::RankSearch => {
                fields.entry("ranks").or_insert("auto".into());
                WithFit::from_fields(fields).map(Task::RankSearch)
            }
            Self::Alignment => WithFit::from_fields(fields).map(Task::Alignment),
            Self::Comparison => typed(fields).map(Task::Comparison),
            Self::Stability => typed(fields).map(Task::Stability),
            Self::Associations => typed(fields).map(Task::Associations),
            Self::Ordination => typed(fields).map(Task::Ordination),
            Self::Resolution => typed(fields).map(Task::Resolution),
            Self::Outcome => typed(fields).map(Task::Outcome),
            Self::Replication => typed(fields).map(Task::Replication),
        }
    }
}

/// The fields of a job as JSON would have them, from the text of a form or of flags.
pub fn form_fields(pairs: Vec<(String, String)>) -> Result<Map<String, Value>, String> {
    let mut fields = Map::new();
    for (name, text) in pairs {
        let value = match (name.as_str(), serde_json::from_str(&text)) {
            (
                "name" | "tensor_id" | "fit_id" | "part" | "cluster_by" | "outcome" | "until"
                | "topics_from",
                _,
            ) => text.into(),
            (_, Ok(value @ (Value::Array(_) | Value::Object(_)))) => value,
            ("seed_tokens", _) => {
                add_seed(fields.entry(name).or_insert(Map::new().into()), &text)?;
                continue;
            }
            ("ranks", _) => text.into(),
            ("reference", _) => references(&text)?,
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

/// From such as `pets=CAT FOOD`.
fn add_seed(seeds: &mut Value, text: &str) -> Result<(), String> {
    let mut add = || {
        let (topic, token) = text.split_once('=')?;
        let tokens = seeds
            .as_object_mut()?
            .entry(topic.trim())
            .or_insert(Value::Array(Vec::new()));
        tokens
            .as_array_mut()
            .map(|tokens| tokens.push(token.trim().into()))
    };
    add().ok_or_else(|| {
        format!("`seed_tokens` is {}: give one JSON object, or repeat it for each token as in `seed_tokens=pets=CAT FOOD`", quoted(text))
    })
}

/// From such as `diagnosis=nonIBD,sex=female`. A level can have commas of its own.
fn references(text: &str) -> Result<Value, String> {
    let mut pairs: Vec<(&str, String)> = Vec::new();
    for piece in text.split(',') {
        match (piece.split_once('='), pairs.last_mut()) {
            (Some((name, level)), _) => pairs.push((name, level.to_owned())),
            (None, Some((_, level))) => *level = format!("{level},{piece}"),
            (None, None) => {
                let remedy = "name the covariate and its level, as in `reference=diet=western`";
                return Err(format!("`reference` is {}: {remedy}", quoted(text)));
            }
        }
    }
    Ok(pairs
        .iter()
        .map(|(name, level)| (name.trim(), level.trim()))
        .collect())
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
