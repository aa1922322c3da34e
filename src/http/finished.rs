//! The result that a route is about.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;

use super::extract::Id;
use super::problem::{Code, Problem, Result};
use super::{Service, jobs};
use crate::access::Caller;
use crate::analysis::labelled::Labelled;
use crate::figures::Shown;
use crate::job::{Job, Kind, Status};
use crate::phrase::{listed, named, quoted};
use crate::tensor::{Labels, Tensor};

/// A job of any kind. Refuses with 409 until it has succeeded.
pub struct Succeeded(pub Job);

/// The same for a fit, with its result.
pub struct Finished {
    pub job: Job,
    pub result: Arc<Labelled>,
}

fn refuse_unsuccessful(Job { id, status, outcome, .. }: &Job) -> Result<()> {
    let obstacle = match (status, &outcome.error) {
        (Status::Succeeded, _) => return Ok(()),
        (Status::Queued | Status::Running, _) => {
            format!("has not ended: GET /v1/jobs/{id} with `Prefer: wait=60` waits for it")
        }
        (_, Some(error)) => format!("failed, so it has no result: {}", error.detail),
        (_, None) => "was cancelled, so it has no result: submit it again".to_owned(),
    };
    Err(Code::JobNotSucceeded.because(format!("job {id} {obstacle}")))
}

/// Unless the job is a fit that has succeeded.
pub fn refuse_unfinished(job: &Job) -> Result<()> {
    if job.kind != Kind::Fit {
        let (id, kind) = (job.id, named(&job.kind));
        return Err(Code::WrongKind
            .because(format!("job {id} is of the kind `{kind}`, not a fit: its result is at /v1/jobs/{id}/result")));
    }
    refuse_unsuccessful(job)
}

impl FromRequestParts<Service> for Succeeded {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, service: &Service) -> Result<Self> {
        let (Id(id), caller) =
            (Id::from_request_parts(parts, service).await?, Caller::from_request_parts(parts, service).await?);
        let job = jobs::current(service, &caller, id).await?;
        refuse_unsuccessful(&job).map(|()| Self(job))
    }
}

impl FromRequestParts<Service> for Finished {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, service: &Service) -> Result<Self> {
        Self::of(service, Succeeded::from_request_parts(parts, service).await?.0).await
    }
}

impl Finished {
    pub async fn of(service: &Service, job: Job) -> Result<Self> {
        refuse_unfinished(&job)?;
        if let Some(result) = service.fits.get(&job.id) {
            return Ok(Self { job, result });
        }
        let found = service.store.fit(job.id).await?.zip(service.store.modes(job.tensor_id).await?);
        let (fit, modes) = found.ok_or_else(|| Problem::no_such("job", job.id))?;
        Ok(Self { result: service.fits.share(job.id, Labelled { fit, modes }), job })
    }

    pub async fn tensor(&self, service: &Service) -> Result<Arc<Tensor>> {
        service.store.tensor(self.job.tensor_id).await?.ok_or_else(|| Problem::no_such("job", self.job.id))
    }
}

impl Succeeded {
    pub async fn shown(&self, service: &Service) -> Result<Shown> {
        let Self(job) = self;
        if job.kind == Kind::Fit {
            let finished = Finished::of(service, job.clone()).await?;
            return Ok(Shown::Fit(Arc::clone(&finished.result), finished.tensor(service).await?));
        }
        let found = service.store.analysis(job.id).await?.zip(service.store.modes(job.tensor_id).await?);
        found.map(|(analysis, modes)| Shown::Analysis(analysis, modes)).ok_or_else(|| Problem::no_such("job", job.id))
    }
}

/// The index of the label that a parameter names.
pub fn find_label(labels: &Labels, parameter: &str, wanted: &str) -> Result<usize> {
    labels.iter().position(|label| label == wanted).ok_or_else(|| {
        let (wanted, known) = (quoted(wanted), listed(labels.iter(), 5));
        Code::InvalidParameter.because(format!("`{parameter}`: the fit has no label {wanted}: choose from {known}"))
    })
}

pub fn rows(matrix: ndarray::ArrayView2<f64>) -> Vec<Vec<f64>> {
    matrix.outer_iter().map(|row| row.to_vec()).collect()
}
