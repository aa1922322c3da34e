//! The result that a route is about.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use engine::Fit;
use engine::inference::locate::Spot;
use engine::internals::FitInternals;
use engine::phrase::named;
use engine::tensor::Tensor;
use report::ResultView;

use super::extract::Id;
use super::problem::{Code, Problem, Result};
use super::{Service, jobs};
use crate::access::Caller;
use crate::job::{Job, Kind, Status};

/// A job of any kind. Refuses with 409 until it has succeeded.
pub struct Succeeded(pub Job);

/// The same for a fit, with its result.
pub struct Finished {
    pub job: Job,
    pub result: Arc<Fit>,
}

fn refuse_unsuccessful(
    Job {
        id,
        status,
        outcome,
        ..
    }: &Job,
) -> Result<()> {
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

/// Unless the job is of this kind, and has succeeded.
pub fn refuse_unless(wanted: Kind, job: &Job) -> Result<()> {
    if job.kind != wanted {
        let id = job.id;
        let kind = named(&job.kind);
        let wanted = if wanted == Kind::Fit {
            "a fit"
        } else {
            "an ordination"
        };
        return Err(Code::WrongKind.because(format!(
            "job {id} is of the kind `{kind}`, not {wanted}: its result is at /v1/jobs/{id}/result"
        )));
    }
    refuse_unsuccessful(job)
}

impl FromRequestParts<Service> for Succeeded {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, service: &Service) -> Result<Self> {
        let Id(id) = Id::from_request_parts(parts, service).await?;
        let caller = Caller::from_request_parts(parts, service).await?;
        let job = jobs::current(service, &caller, id).await?;
        refuse_unsuccessful(&job).map(|()| Self(job))
    }
}

impl FromRequestParts<Service> for Finished {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, service: &Service) -> Result<Self> {
        Self::of(
            service,
            Succeeded::from_request_parts(parts, service).await?.0,
        )
        .await
    }
}

impl Finished {
    pub async fn of(service: &Service, job: Job) -> Result<Self> {
        refuse_unless(Kind::Fit, &job)?;
        if let Some(result) = service.fits.get(&job.id) {
            return Ok(Self { job, result });
        }
        let fit = service
            .store
            .fit(&job)
            .await?
            .ok_or_else(|| Problem::no_such("job", job.id))?;
        Ok(Self {
            result: service.fits.share(job.id, fit),
            job,
        })
    }

    /// One with at least the cells of that `subject`.
    pub async fn tensor_for(&self, subject: &Spot, service: &Service) -> Result<Arc<Tensor>> {
        let found = service.store.tensor_for_subject(
            self.job.tensor_id,
            self.result.shared_modes(),
            subject.label,
        );
        found
            .await?
            .ok_or_else(|| Problem::no_such("job", self.job.id))
    }

    pub async fn tensor(&self, service: &Service) -> Result<Arc<Tensor>> {
        tensor_of(service, &self.job).await
    }
}

impl Succeeded {
    pub async fn view(&self, service: &Service) -> Result<ResultView> {
        let Self(job) = self;
        if job.kind == Kind::Fit {
            return Ok(ResultView::Fit(
                Finished::of(service, job.clone()).await?.result,
            ));
        }
        let found = service
            .store
            .analysis(job.id)
            .await?
            .zip(service.store.modes(job.tensor_id).await?);
        let (analysis, modes) = found.ok_or_else(|| Problem::no_such("job", job.id))?;
        Ok(ResultView::Analysis(analysis, modes))
    }

    /// A tensor can be far larger than its results, so it is loaded only where it is needed.
    pub async fn tensor_if(
        &self,
        is_needed: bool,
        service: &Service,
    ) -> Result<Option<Arc<Tensor>>> {
        if is_needed {
            tensor_of(service, &self.0).await.map(Some)
        } else {
            Ok(None)
        }
    }
}

/// A job can be shared without its tensor. `what` would show the tensor's counts or covariates.
pub async fn refuse_without_tensor(
    service: &Service,
    caller: &Caller,
    job: &Job,
    what: &str,
) -> Result<()> {
    let ownership = service.store.ownership_of_tensor(job.tensor_id).await?;
    if ownership.is_some_and(|ownership| caller.sees(&ownership)) {
        return Ok(());
    }
    Err(Code::Forbidden.because(format!(
        "{what} would show the data, and only the job is shared with you: leave it out, or ask its \
         owner to share tensor {}",
        job.tensor_id
    )))
}

async fn tensor_of(service: &Service, job: &Job) -> Result<Arc<Tensor>> {
    service
        .store
        .tensor(job.tensor_id)
        .await?
        .ok_or_else(|| Problem::no_such("job", job.id))
}

pub fn rows(matrix: ndarray::ArrayView2<f64>) -> Vec<Vec<f64>> {
    matrix.outer_iter().map(|row| row.to_vec()).collect()
}
