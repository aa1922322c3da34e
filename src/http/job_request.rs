//! A request for a job, from JSON or from form fields.

use serde::Deserialize;
use serde_json::{Map, Value};
use utoipa::ToSchema;
use uuid::Uuid;

use super::extract::typed;
use super::problem::{Code, Result};
use crate::engine::FitParams;
use crate::job::{Job, Kind};
use crate::store::TensorSummary;

const LONGEST_NAME: usize = 4096;

/// The fields that jobs of every kind have.
#[derive(Deserialize, ToSchema)]
pub struct Envelope {
    /// The tensor to work on. Leave it out of a form that has files.
    pub tensor_id: Option<Uuid>,
    #[serde(default)]
    kind: Kind,
    /// A name to know the job by.
    pub name: Option<String>,
}

pub struct JobRequest {
    pub envelope: Envelope,
    params: FitParams,
}

impl JobRequest {
    pub fn from_json(mut fields: Map<String, Value>) -> Result<Self> {
        let shared = ["tensor_id", "kind", "name"].into_iter().filter_map(|name| fields.shift_remove_entry(name));
        let envelope: Envelope = typed(shared.collect())?;
        if envelope.name.as_ref().is_some_and(|name| name.len() > LONGEST_NAME) {
            return Err(Code::InvalidParameter.because(format!("`name` is over {LONGEST_NAME} bytes: shorten it")));
        }
        Ok(Self { envelope, params: typed(fields)? })
    }

    pub fn from_form(pairs: Vec<(String, String)>) -> Result<Self> {
        let mut fields = Map::new();
        for (name, text) in pairs {
            let value = match name.as_str() {
                "name" | "tensor_id" => text.into(),
                "ranks" if text.trim() == "auto" => "auto".into(),
                "ranks" => text.trim_matches(['[', ']', ' ']).split(',').map(number_or_text).collect(),
                _ => number_or_text(&text),
            };
            if fields.insert(name.clone(), value).is_some() {
                return Err(Code::InvalidParameter.because(format!("`{name}` is given twice: give it once")));
            }
        }
        Self::from_json(fields)
    }

    /// Checks the parameters against the tensor and fills in their defaults.
    pub fn into_job(self, tensor: &TensorSummary) -> Result<Job> {
        let params = self.params.filled_in(tensor.shape, tensor.values_are)?;
        Ok(Job::queued(self.envelope.kind, self.envelope.name, tensor.id, params))
    }
}

fn number_or_text(text: &str) -> Value {
    let text = text.trim();
    let real = || text.parse::<f64>().ok().filter(|value| value.is_finite()).map(Value::from);
    text.parse::<u64>().ok().map(Value::from).or_else(real).unwrap_or_else(|| text.into())
}
