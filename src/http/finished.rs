//! The result that a route is about.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use engine::data::Tensor;
use engine::fitted::component_names;
use engine::fitted::locate::Spot;
use engine::phrase::named;
use engine::{Control, Fit};
use report::tables::Table;
use report::{Choices, Content, Memo, Names, Needs, Recipe, ResultView, Study};

use super::downloads::MOST_ANALYSES;
use super::extract::Id;
use super::problem::{Code, Problem, Result};
use super::{Service, jobs};
use crate::access::Caller;
use crate::job::{Job, Kind, Status};
use crate::store::{JobFilter, StoreError, Window};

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
        let wanted = match wanted {
            Kind::Fit => "a fit".to_owned(),
            other => format!("an {}", named(&other)),
        };
        return Err(Code::WrongKind.because(format!(
            "job {id} is of the kind `{kind}`, not {wanted}: its result is at /v1/jobs/{id}/result"
        )));
    }
    refuse_unsuccessful(job)
}

impl<S: Sync> FromRequestParts<S> for Succeeded {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let Id(id) = Id::from_request_parts(parts, state).await?;
        let caller = Caller::from_request_parts(parts, state).await?;
        let job = jobs::current(
            &Service::from_request_parts(parts, state).await?,
            &caller,
            id,
        )
        .await?;
        refuse_unsuccessful(&job).map(|()| Self(job))
    }
}

impl<S: Sync> FromRequestParts<S> for Finished {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let Succeeded(job) = Succeeded::from_request_parts(parts, state).await?;
        Self::of(&Service::from_request_parts(parts, state).await?, job).await
    }
}

impl Finished {
    pub async fn of(service: &Service, job: Job) -> Result<Self> {
        refuse_unless(Kind::Fit, &job)?;
        let result = service.store.fit(&job, &service.memory).await?;
        let result = result.ok_or_else(|| Problem::no_such("job", job.id))?;
        Ok(Self { job, result })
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

    /// One with at least the cells of a `subject` or of all, unless the fit came without its counts.
    pub async fn tensor_for(
        &self,
        subject: Option<&Spot>,
        service: &Service,
    ) -> Result<Option<Arc<Tensor>>> {
        let (store, id) = (&service.store, self.job.tensor_id);
        let found = match subject {
            Some(subject) => {
                store
                    .tensor_for_subject(id, subject.label, &service.memory)
                    .await
            }
            None => store.tensor(id, &service.memory).await,
        };
        match found {
            Err(StoreError::NoCounts) => Ok(None),
            other => Ok(Some(other?)),
        }
    }

    pub async fn tensor(&self, service: &Service) -> Result<Arc<Tensor>> {
        Ok(service
            .store
            .tensor(self.job.tensor_id, &service.memory)
            .await?)
    }
}

impl Succeeded {
    /// As much as the caller may see.
    pub async fn view(&self, service: &Service, caller: &Caller) -> Result<ResultView> {
        let (Self(job), store, memory) = (self, &service.store, &service.memory);
        let content = match store.fit(job, memory).await? {
            Some(fit) => Content::Fit(fit),
            None => Content::Analysis(
                store.analysis(job.id, memory).await?,
                store.modes(job.tensor_id, memory).await?,
            ),
        };
        let names = judged_names(service, caller, job).await?;
        let mut view = ResultView::new(content, names);
        if !store.sees_tensor(caller, job).await? {
            view.withhold_cells();
        }
        Ok(view)
    }

    /// The data behind the job.
    pub async fn study(
        &self,
        service: &Service,
        view: &ResultView,
        with_metadata: bool,
        shows_cells: bool,
    ) -> Result<Study> {
        let (Self(job), store, memory) = (self, &service.store, &service.memory);
        let tensor = store.tensor(job.tensor_id, memory).await?;
        let metadata = match with_metadata {
            true => store.covariates(job.tensor_id, memory).await?,
            false => Arc::default(),
        };
        let bytes = Memo::bytes_for(&tensor, view.topics());
        let empty = async { memory.take(bytes).await.map(|_| (Arc::default(), bytes)) };
        Ok(Study {
            shows_cells,
            memo: memory.share(job.id, empty).await?,
            metadata,
            tensor,
        })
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
        let (name, needs, uses_study, needs_study) = pick(&view, &choices)
            .map(|recipe| {
                (
                    recipe.name,
                    recipe.needs,
                    recipe.uses_study,
                    recipe.needs_study,
                )
            })
            .ok_or_else(|| Code::NotFound.because("this result has no such table: see /result"))?;
        if needs > Needs::Tensor {
            let asked = if choices.selection.covariate.is_some() {
                "covariate"
            } else {
                name
            };
            refuse_without_tensor(service, caller, &self.0, &format!("`{asked}`")).await?;
        }
        let study = match uses_study {
            false => None,
            true => {
                // Whatever needs more was refused above unless the caller sees the tensor.
                let shows_cells =
                    needs > Needs::Tensor || service.store.sees_tensor(caller, &self.0).await?;
                let with_metadata = !choices.selection.is_everything();
                match self.study(service, &view, with_metadata, shows_cells).await {
                    Err(problem) if !needs_study && problem.is(Code::NoCounts) => None,
                    study => Some(study?),
                }
            }
        };
        let bytes = view.bytes_for((name, needs), &choices, study.as_ref());
        let make = move |control: &Control| {
            let made = pick(&view, &choices).map(|recipe| recipe.make(study.as_ref(), control));
            made.transpose()
        };
        let made = match needs {
            Needs::Data => service.compute(bytes, make).await?,
            _ => {
                service
                    .off_thread(bytes, move || Ok(make(&Control::default())?))
                    .await?
            }
        };
        made.ok_or_else(|| Problem::internal("a recipe that came and went"))
    }
}

/// The job's names, with the verdict that counts for its topics: the most thorough of the fit's own
/// and those of the stability jobs that the caller may see.
pub async fn judged_names(service: &Service, caller: &Caller, job: &Job) -> Result<Names> {
    let (store, memory) = (&service.store, &service.memory);
    let mut names = job.names.clone();
    let (id, own) = match (job.kind, job.fit_id) {
        (Kind::Fit, _) => (job.id, job.outcome.verdict.clone()),
        (Kind::Associations | Kind::Outcome | Kind::Replication, Some(id)) => (
            id,
            store
                .job(id, memory)
                .await?
                .and_then(|fit| fit.outcome.verdict),
        ),
        _ => return Ok(names),
    };
    let filter = JobFilter {
        status: Some(Status::Succeeded),
        fit_id: Some(id),
        kind: Some(Kind::Stability),
        ..JobFilter::default()
    };
    let window = Window {
        before: None,
        limit: MOST_ANALYSES,
    };
    let later = store.jobs(caller, filter, window, memory).await?.items;
    let later = later
        .into_iter()
        .rev()
        .filter_map(|one| one.outcome.verdict);
    own.into_iter()
        .chain(later)
        .for_each(|verdict| names.heed(&verdict));
    Ok(names)
}

/// A job can be shared without its tensor. `what` would show the tensor's covariates, or
/// something of a single cell's counts.
pub async fn refuse_without_tensor(
    service: &Service,
    caller: &Caller,
    job: &Job,
    what: &str,
) -> Result<()> {
    if service.store.sees_tensor(caller, job).await? {
        return Ok(());
    }
    Err(Code::Forbidden.because(format!(
        "{what} would show the data, and only the job is shared with you: leave it out, or ask its \
         owner to share tensor {}",
        job.tensor_id
    )))
}

pub fn rows(matrix: ndarray::ArrayView2<f64>) -> Vec<Vec<f64>> {
    matrix.outer_iter().map(|row| row.to_vec()).collect()
}
