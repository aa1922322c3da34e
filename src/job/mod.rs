//! Jobs: what was asked, how far it has got, and how it ended.

mod board;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

pub use board::{Board, Tracker};

use crate::Warning;
use crate::engine::{FitParams, Refinement};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, sqlx::Type)]
#[serde(rename_all = "snake_case")]
#[sqlx(rename_all = "snake_case")]
pub enum Kind {
    #[default]
    Fit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, sqlx::Type)]
#[serde(rename_all = "snake_case")]
#[sqlx(rename_all = "snake_case")]
pub enum Status {
    Queued,
    Running,
    Succeeded,
    Failed,
    Cancelled,
}

impl Status {
    pub fn has_ended(self) -> bool {
        !matches!(self, Self::Queued | Self::Running)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct Job {
    pub id: Uuid,
    pub kind: Kind,
    pub name: Option<String>,
    pub tensor_id: Uuid,
    pub status: Status,
    /// Every parameter, with the defaults filled in.
    pub params: FitParams,
    pub progress: Progress,
    #[serde(flatten)]
    #[schema(inline)]
    pub outcome: Outcome,
    #[schema(format = DateTime)]
    pub created_at: String,
    #[schema(format = DateTime)]
    pub started_at: Option<String>,
    #[schema(format = DateTime)]
    pub finished_at: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Outcome {
    pub warnings: Vec<Warning>,
    /// Why the job failed.
    pub error: Option<Failure>,
    /// How the refinement went, once a method that has one has succeeded.
    pub refinement: Option<Refinement>,
    /// Seconds spent in each stage.
    pub timings: BTreeMap<String, f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Failure {
    pub code: String,
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
pub struct Progress {
    pub stage: &'static str,
    /// A rough share of the whole job, which never decreases while it runs.
    pub fraction: f64,
}

impl Progress {
    /// All that the status alone tells.
    pub fn of(status: Status) -> Self {
        let (stage, fraction) = match status {
            Status::Queued => ("queued", 0.0),
            Status::Running => ("loading", 0.0),
            Status::Succeeded => ("done", 1.0),
            Status::Failed => ("failed", 0.0),
            Status::Cancelled => ("cancelled", 0.0),
        };
        Self { stage, fraction }
    }
}

impl Job {
    pub fn queued(kind: Kind, name: Option<String>, tensor_id: Uuid, params: FitParams) -> Self {
        Self {
            id: Uuid::new_v4(),
            kind,
            name,
            tensor_id,
            status: Status::Queued,
            params,
            progress: Progress::of(Status::Queued),
            outcome: Outcome::default(),
            created_at: now(),
            started_at: None,
            finished_at: None,
        }
    }
}

/// RFC 3339 in UTC, at a fixed width so that it sorts as text.
pub fn now() -> String {
    format!("{:.6}", jiff::Timestamp::now())
}
