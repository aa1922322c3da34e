//! The result that a route is about.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use engine::inference::component_names;
use engine::inference::locate::Spot;
use engine::internals::FitInternals;
use engine::phrase::named;
use engine::tensor::Tensor;
use engine::{Control, Fit, memory};
use report::tables::Table;
use report::{Choices, Content, Memo, Needs, Recipe, ResultView, Study};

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

    /// For each component of mode `axis + 1`, unless the job has no names at all.
    pub fn names_of(&self, axis: usize) -> Option<Vec<Option<String>>> {
        self.job
            .names
            .of_each(axis, &component_names(&self.result, axis))
    }

    /// Adds the job's names to a table about mode `axis + 1`.
    pub fn named(&self, table: Table, axis: usize) -> Table {
        table.with_names(&self.job.names, axis)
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
        let content = if job.kind == Kind::Fit {
            Content::Fit(Finished::of(service, job.clone()).await?.result)
        } else {
            let analysis = service.store.analysis(job.id).await?;
            let found = analysis.zip(service.store.modes(job.tensor_id).await?);
            let (analysis, modes) = found.ok_or_else(|| Problem::no_such("job", job.id))?;
            Content::Analysis(analysis, modes)
        };
        Ok(ResultView {
            content,
            names: job.names.clone(),
        })
    }

    /// The data behind the job, and how much memory it takes to look into that.
    pub async fn study(
        &self,
        service: &Service,
        view: &ResultView,
        with_metadata: bool,
    ) -> Result<(Study, u64)> {
        let Self(job) = self;
        let tensor = tensor_of(service, job).await?;
        let metadata = match with_metadata {
            true => service.store.covariates(job.tensor_id).await?,
            false => None,
        };
        let topics = match &view.content {
            Content::Fit(fit) => fit.model().ranks()[2],
            Content::Analysis(..) => 0,
        };
        let bytes = memory::for_exploring(&tensor, topics);
        let study = Study {
            memo: service
                .memos
                .or_keep(job.id, Arc::default(), Memo::bytes_for(&tensor, topics)),
            metadata: Arc::new(metadata.unwrap_or_default()),
            tensor,
        };
        Ok((study, bytes))
    }

    /// Makes the table or the figure that `pick` finds, off the async threads. A tensor can be far
    /// larger than its results, so it is loaded only where it is needed.
    pub async fn make<T: Send + 'static>(
        &self,
        service: &Service,
        caller: &Caller,
        (view, choices): (ResultView, Choices),
        pick: impl for<'a> Fn(&'a ResultView, &'a Choices) -> Option<Recipe<'a, T>> + Send + 'static,
    ) -> Result<T> {
        let (name, needs) = pick(&view, &choices)
            .map(|recipe| (recipe.name, recipe.needs))
            .ok_or_else(|| Code::NotFound.because("this result has no such table: see /result"))?;
        if needs == Needs::Data {
            let asked = if choices.selection.covariate.is_some() {
                "covariate"
            } else {
                name
            };
            refuse_without_tensor(service, caller, &self.0, &format!("`{asked}`")).await?;
        }
        let (study, bytes) = match needs {
            Needs::Nothing => None,
            _ => Some(
                self.study(service, &view, !choices.selection.is_everything())
                    .await?,
            ),
        }
        .unzip();
        let make = move |control: &Control| {
            let made = pick(&view, &choices).map(|recipe| recipe.make(study.as_ref(), control));
            made.transpose()
        };
        let made = match bytes.filter(|_| needs == Needs::Data) {
            Some(bytes) => service.compute(bytes, make).await?,
            None => tokio::task::spawn_blocking(move || make(&Control::default())).await??,
        };
        made.ok_or_else(|| Problem::internal("a recipe that came and went"))
    }
}

/// Whether the caller may read the counts and covariates behind a job.
pub async fn sees_tensor(service: &Service, caller: &Caller, job: &Job) -> Result<bool> {
    let ownership = service.store.ownership_of_tensor(job.tensor_id).await?;
    Ok(ownership.is_some_and(|ownership| caller.sees(&ownership)))
}

/// A job can be shared without its tensor. `what` would show the tensor's counts or covariates.
pub async fn refuse_without_tensor(
    service: &Service,
    caller: &Caller,
    job: &Job,
    what: &str,
) -> Result<()> {
    if sees_tensor(service, caller, job).await? {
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
