//! Jobs: what was asked, how far it has got, and how it ended.

mod board;

mod kind;

use std::borrow::Cow;
use std::collections::BTreeMap;

pub use board::{Board, Tracker};
use engine::evaluate::{RankChoice, Verdict};
use engine::methods::MethodDiagnostics;
use engine::task::{Analysis, Product, Task};
use engine::warning::withhold_quotes;
use engine::{Mode, Warning};
pub use kind::{Kind, form_fields};
use report::Names;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::access::{Caller, Ownership};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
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
    #[serde(flatten)]
    #[schema(inline)]
    pub ownership: Ownership,
    pub tensor_id: Uuid,
    pub tensor_name: Option<String>,
    /// The fit that it studies, for the kinds that do.
    pub fit_id: Option<Uuid>,
    pub status: Status,
    /// Every parameter of its kind, with the defaults filled in, and once a fit has succeeded, its
    /// `auto` ranks too.
    #[schema(value_type = Object)]
    pub params: Task,
    /// What users call the topics and groups. An analysis has those of its fit.
    pub names: Names,
    /// The longest that it may run.
    pub timeout_seconds: u32,
    /// About how much memory it takes. It waits until that much is free.
    pub memory_bytes: u64,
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
    pub refinement: Option<MethodDiagnostics>,
    /// The evidence for `auto` ranks, once the fit has succeeded.
    pub rank_choice: Option<RankChoice>,
    /// Which topics come back in other subjects, as this fit or stability job judged them. A fit's
    /// `/topics` goes by the verdict with the most trials.
    pub verdict: Option<Verdict>,
    /// Seconds spent in each stage.
    pub timings: BTreeMap<String, f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Failure {
    pub code: String,
    pub detail: String,
}

impl Failure {
    pub fn new(code: &str, detail: impl ToString) -> Self {
        Self {
            code: code.to_owned(),
            detail: detail.to_string(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct Progress {
    #[schema(value_type = String)]
    pub stage: Cow<'static, str>,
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
        Self::at(stage, fraction)
    }

    pub fn at(stage: &'static str, fraction: f64) -> Self {
        let stage = stage.into();
        Self { stage, fraction }
    }
}

impl Job {
    pub fn queued(kind: Kind, tensor_id: Uuid, params: Task, timeout_seconds: u32) -> Self {
        Self {
            id: Uuid::new_v4(),
            kind,
            name: None,
            ownership: Ownership::default(),
            tensor_id,
            tensor_name: None,
            fit_id: None,
            names: Names::default(),
            timeout_seconds,
            memory_bytes: 0,
            status: Status::Queued,
            params,
            progress: Progress::of(Status::Queued),
            outcome: Outcome::default(),
            created_at: now(),
            started_at: None,
            finished_at: None,
        }
    }

    /// As much of it as the caller may see. Covariates that came with the request stay its owner's,
    /// and so do the messages that can quote them.
    pub fn seen_by(mut self, caller: &Caller, sees_tensor: bool) -> Option<Self> {
        if caller.controls(&self.ownership) {
            return Some(self);
        }
        let mut hides_quotes = !sees_tensor;
        if let Some(records) = self.params.records_mut() {
            hides_quotes |= !std::mem::take(records).is_empty();
            if let Some(error) = self.outcome.error.as_mut().filter(|_| hides_quotes) {
                error.detail = "its text is left out, since it can quote the data".into();
            }
        }
        if hides_quotes {
            withhold_quotes(&mut self.outcome.warnings);
        }
        self.ownership.shared.then_some(self)
    }

    /// As it can be published: without covariates, and without the messages that can quote data.
    #[must_use]
    pub fn for_public(mut self) -> Self {
        self.params.records_mut().map(std::mem::take);
        withhold_quotes(&mut self.outcome.warnings);
        self
    }

    /// Keeps what a result tells of its own job: the choices that it filled in, and how it went.
    pub fn take_in(&mut self, product: &Product) {
        if let Product::Fit(fit) = product {
            self.params = Task::Fit(fit.params().clone());
            self.outcome.refinement = fit.record().diagnostics.refinement.clone();
            self.outcome.rank_choice = fit.rank_choice().cloned();
            self.outcome.verdict = fit.verdict().cloned();
        }
        if let Product::Analysis(Analysis::Stability(found)) = product {
            self.outcome.verdict = Some(found.verdict()).filter(|own| !own.topics.is_empty());
        }
    }
}

/// Those that a new job of a `task` starts with: of the job that it has `studied`, or of the topics
/// that it is `given`.
pub fn names_for(task: &Task, modes: &[Mode; 3], studied: Option<&Job>, given: Names) -> Names {
    match (studied, task.as_fit()) {
        (Some(job), _) => job.names.clone(),
        (_, Some(params)) => given.inherited(params, modes),
        _ => Names::default(),
    }
}

/// RFC 3339 in UTC, at a fixed width so that it sorts as text.
pub fn now() -> String {
    time_before(std::time::Duration::ZERO)
}

pub fn time_before(age: std::time::Duration) -> String {
    format!(
        "{:.6}",
        jiff::Timestamp::now()
            .checked_sub(age)
            .unwrap_or(jiff::Timestamp::UNIX_EPOCH)
    )
}
