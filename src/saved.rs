//! A saved result as the jobs and the tensor that it came from.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use engine::Mode;
use engine::task::{Product, Task};
use jiff::Timestamp;
use report::{Bundle, Counts, Room, Saved};
use serde::Deserialize;
use serde_json::{Map, Value};
use uuid::Uuid;

use crate::access::Caller;
use crate::job::{Job, Kind, Outcome, Progress, Status, now, time_before};
use crate::store::TensorSummary;

pub struct Reopened {
    pub tensor: TensorSummary,
    pub modes: Arc<[Mode; 3]>,
    /// Unless it was saved without them.
    pub counts: Option<Counts>,
    pub result: (Job, Product),
    /// Those of a fit, from the oldest.
    pub analyses: Vec<(Job, Product)>,
}

/// What a manifest has of a job. Every release has written these.
#[derive(Deserialize)]
struct SavedJob {
    id: Uuid,
    kind: Kind,
    name: Option<String>,
    fit_id: Option<Uuid>,
    params: Map<String, Value>,
    timeout_seconds: u32,
    #[serde(flatten)]
    outcome: Outcome,
    created_at: String,
    started_at: Option<String>,
    finished_at: Option<String>,
}

fn damaged(cause: impl std::fmt::Display) -> io::Error {
    let detail = format!(
        "its manifest.json is damaged, or from a newer version ({cause}): save it again, or upgrade"
    );
    io::Error::new(io::ErrorKind::InvalidData, detail)
}

fn job_of(saved: Saved, tensor: &TensorSummary) -> io::Result<(Job, Product)> {
    let own = SavedJob::deserialize(&saved.manifest["job"]).map_err(damaged)?;
    let params = match &saved.product {
        Product::Fit(fit) => Task::Fit(fit.params().clone()),
        Product::Analysis(_) => own.kind.task(own.params).map_err(damaged)?,
    };
    let mut job = Job {
        id: own.id,
        name: own.name,
        tensor_name: tensor.name.clone(),
        fit_id: own.fit_id,
        names: saved.names(),
        status: Status::Succeeded,
        progress: Progress::of(Status::Succeeded),
        outcome: own.outcome,
        created_at: own.created_at,
        started_at: own.started_at,
        finished_at: own.finished_at,
        ..Job::queued(own.kind, tensor.id, params, own.timeout_seconds)
    };
    job.take_in(&saved.product);
    Ok((job, saved.product))
}

impl Reopened {
    /// Gives everything new ids, and makes it the caller's as of now. A job keeps its start, which
    /// gives its place in a series. It ends now, since old results can expire.
    pub fn adopt(&mut self, caller: &Caller) {
        let tensor = &mut self.tensor;
        (tensor.id, tensor.ownership, tensor.created_at) =
            (Uuid::new_v4(), caller.ownership(), now());
        let mut new_ids = HashMap::new();
        for (job, _) in [&mut self.result].into_iter().chain(&mut self.analyses) {
            job.fit_id = job.fit_id.and_then(|id| new_ids.get(&id).copied());
            let old = std::mem::replace(&mut job.id, Uuid::new_v4());
            new_ids.insert(old, job.id);
            (job.tensor_id, job.ownership, job.created_at) = (tensor.id, caller.ownership(), now());
            let then = job.started_at.as_ref().and_then(|text| text.parse().ok());
            let age = then.and_then(|then| Timestamp::now().duration_since(then).try_into().ok());
            job.started_at = Some(time_before(age.unwrap_or_default()));
            job.finished_at = Some(now());
        }
    }

    pub fn open(bundle: &Bundle, room: Room) -> io::Result<Self> {
        let mut saved = bundle.open(room)?;
        let mut tensor = TensorSummary::deserialize(&saved.manifest["tensor"]).map_err(damaged)?;
        let (modes, counts) = match &saved.product {
            Product::Fit(fit) => (Arc::clone(&fit.record().modes), bundle.counts(fit, room)?),
            Product::Analysis(found) => {
                let detail = "this kind of analysis is opened with its fit: give the fit's folder or archive";
                let mut modes = found
                    .own_modes()
                    .ok_or_else(|| io::Error::new(io::ErrorKind::InvalidData, detail))?;
                modes[0].name.clone_from(&tensor.modes[0].name);
                (Arc::new(modes), None)
            }
        };
        tensor.describe(&modes, counts.as_ref());
        let analyses = std::mem::take(&mut saved.analyses).into_iter();
        Ok(Self {
            analyses: analyses
                .map(|one| job_of(one, &tensor))
                .collect::<io::Result<_>>()?,
            result: job_of(saved, &tensor)?,
            tensor,
            modes,
            counts,
        })
    }
}
