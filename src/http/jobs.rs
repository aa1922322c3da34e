//! `/v1/jobs`

use std::time::Duration;

use axum::Json;
use axum::extract::Request;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use read::{Parsed, Source};
use report::Renaming;
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Id, Query, Wait, canonical, json_object, typed};
use super::finished::Finished;
use super::idempotency::{Attempt, Creation, Permit, mark_replayed};
use super::job_request::JobRequest;
use super::openapi::{IdempotencyHeader, JobBody, JobForm, PreferHeader};
use super::page::{Page, Paging};
use super::problem::{Code, Problem, Result};
use super::upload::{Form, is_multipart};
use super::{Service, guard, uninterrupted};
use crate::access::Caller;
use crate::given;
use crate::job::{Job, Kind, Progress, Status};
use crate::memory::Shortage;
use crate::store::{JobFilter, Lease, TensorSummary};

/// How often the event stream looks at a running job's progress.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);
/// The name and the id of the last event.
const DONE: &str = "done";

pub fn routes() -> OpenApiRouter {
    OpenApiRouter::new()
        .routes(routes!(submit_job, list_jobs))
        .routes(routes!(get_job, change_job, delete_job))
        .routes(routes!(cancel_job))
        .routes(routes!(watch_job))
}

/// Submit a job
///
/// A form can carry an upload's files and options beside the job's fields. The tensor and the job
/// are then stored together or not at all, and the job's warnings include the upload's.
#[utoipa::path(
    post, path = "/v1/jobs", tag = "jobs", params(PreferHeader, IdempotencyHeader),
    request_body(content((JobBody = "application/json"), (JobForm = "multipart/form-data"))),
    responses(
        (
            status = 202,
            description = "The job, now durable",
            body = Job,
            headers(("Location" = String)),
        ),
        (
            status = 200,
            description = "The job ended within the wait, in any of three ways: see `status`",
            body = Job,
            headers(("Location" = String)),
        ),
    ),
)]
async fn submit_job(
    service: Service,
    creation: Creation,
    Wait(wait): Wait,
    request: Request,
) -> Result<Response> {
    let (job, is_repeated) = submission(&service, &creation, request).await?;
    let answer = |job: Job| {
        let status = if job.status.has_ended() {
            StatusCode::OK
        } else {
            StatusCode::ACCEPTED
        };
        located(status, job, is_repeated)
    };
    let id = job.id;
    let accepted = answer(job);
    if wait.is_zero() {
        return Ok(accepted);
    }
    // The job may need the memory that its request had.
    service.memory.clear();
    match job_within(&service, &creation.caller, id, wait).await {
        // A client that was told to try again would submit it twice.
        Err(problem) if problem.is_passing() => Ok(accepted),
        outcome => outcome.map(answer),
    }
}

/// The answer to a request that made a `job`, or that repeats one that did.
pub fn located(status: StatusCode, job: Job, is_repeated: bool) -> Response {
    let location = [(header::LOCATION, format!("/v1/jobs/{}", job.id))];
    let response = (status, location, Json(job)).into_response();
    if is_repeated {
        mark_replayed(response)
    } else {
        response
    }
}

/// Also says whether an earlier request made the job.
async fn submission(
    service: &Service,
    creation: &Creation,
    request: Request,
) -> Result<(Job, bool)> {
    let mut form = None;
    let mut fields = serde_json::Map::new();
    if is_multipart(&request) {
        form = Some(Form::receive(service, request).await?);
    } else {
        fields = json_object(service, request).await?;
    }
    let content = form
        .as_ref()
        .map_or_else(|| canonical(&fields), Form::content);
    let caller = &creation.caller;
    let create = |permit| create(service, caller, form, fields, permit);
    Ok(match creation.once(service, &content, create).await? {
        Attempt::First(job) => (job, false),
        Attempt::Repeated(id) => (current(service, caller, id).await?, true),
    })
}

async fn create(
    service: &Service,
    caller: &Caller,
    mut form: Option<Form>,
    fields: serde_json::Map<String, serde_json::Value>,
    permit: Permit,
) -> Result<Job> {
    let topics = form
        .as_mut()
        .and_then(|form| form.take_saved(given::FIELD).pop());
    let request = match form {
        Some(form) if form.has_files() => {
            return submit_upload(service, caller, (form, topics), permit).await;
        }
        Some(form) => form
            .refuse_saved()
            .and_then(|()| JobRequest::from_form(form.fields, topics.as_ref()))?,
        None => JobRequest::from_json(fields)?,
    };
    let attempt = async |service: Service| {
        let request = request
            .clone()
            .with_topics(&service, caller, topics.clone())
            .await?;
        let job = request.into_job(&service, caller).await?;
        submit(service, job, None, permit.clone()).await
    };
    service.patiently(attempt).await
}

async fn submit(
    service: Service,
    job: Job,
    upload: Option<(TensorSummary, Parsed)>,
    permit: Permit,
) -> Result<Job> {
    let room = match service.store.workforce().await? {
        // With no worker alive, there is no telling what the next one will hold.
        Some(workforce) => workforce.most_memory_bytes,
        None => Some(service.budget.total),
    };
    if let Some(total) = room.filter(|&total| total < job.memory_bytes) {
        let needed = job.memory_bytes;
        return Err(Shortage::Always { needed, total }.into());
    }
    uninterrupted(async move {
        let store = &service.store;
        let permit = permit;
        match upload {
            Some((tensor, parsed)) => {
                store
                    .add_tensor(
                        &tensor,
                        parsed,
                        Some(&job),
                        &permit.admission,
                        &service.memory,
                    )
                    .await?
            }
            None if store.add_job(&job, &permit.admission).await? => {}
            None => return Err(Problem::no_such("tensor", job.tensor_id)),
        }
        service.board.announce_queued();
        Ok(job)
    })
    .await
}

async fn submit_upload(
    service: &Service,
    caller: &Caller,
    (mut form, topics): (Form, Option<Source>),
    permit: Permit,
) -> Result<Job> {
    let mut fields = form.take_other_fields();
    fields.extend(
        form.fields
            .iter()
            .find(|(field, _)| field == "name")
            .cloned(),
    );
    let request = JobRequest::from_form(fields, topics.as_ref())?;
    if request.envelope.tensor_id.is_some() {
        return Err(Code::InvalidParameter
            .because("the form has both `tensor_id` and files: send one or the other"));
    }
    service
        .store
        .check_room(&permit.admission, &caller.owner)
        .await?;
    let attempt = async |service: Service| {
        let request = request
            .clone()
            .with_topics(&service, caller, topics.clone())
            .await?;
        let parsed = form.read(&service).await?;
        let tensor = TensorSummary::of(&parsed, caller);
        let on = (&tensor, parsed.tensor.modes(), &parsed.covariates);
        let mut job = request.into_job_on(&service, caller, on, None, 0)?;
        job.outcome.warnings.clone_from(&parsed.warnings);
        submit(service, job, Some((tensor, parsed)), permit.clone()).await
    };
    service.patiently(attempt).await
}

/// The job as it stands, if the caller may see it now.
pub async fn current(service: &Service, caller: &Caller, id: Uuid) -> Result<Job> {
    // Before the row, so that a job that ends in between does not seem to start over.
    let running = service.board.progress();
    let job = service.store.job(id, &service.memory).await?;
    let job = job.ok_or_else(|| Problem::no_such("job", id))?;
    let job = service.store.show(job, caller).await?;
    let mut job = job.ok_or_else(|| Problem::no_such("job", id))?;
    add_progress(service, &running, std::slice::from_mut(&mut job)).await?;
    Ok(job)
}

/// Adds what the rows do not tell. In a shared database they have the progress of running jobs, so
/// that every server gives the same. Otherwise that is in the list of those `running` here.
async fn add_progress(
    service: &Service,
    running: &[(Lease, Progress)],
    jobs: &mut [Job],
) -> Result<()> {
    if !service.store.is_shared() {
        for job in jobs.iter_mut().filter(|job| job.status == Status::Running) {
            if let Some((_, progress)) = running.iter().find(|(lease, _)| lease.job == job.id) {
                job.progress = progress.clone();
            }
        }
    } else if jobs.iter().any(|job| job.status == Status::Queued) {
        let largest = service
            .store
            .workforce()
            .await?
            .and_then(|all| all.most_memory_bytes);
        for job in jobs.iter_mut().filter(|job| job.status == Status::Queued) {
            job.progress = match largest {
                None => Progress::at("waiting_for_worker", 0.0),
                Some(bytes) if bytes < job.memory_bytes => {
                    Progress::at("waiting_for_larger_worker", 0.0)
                }
                Some(_) => continue,
            };
        }
    }
    Ok(())
}

/// The job once it has ended, or as it stands when the wait is over or the server stops.
async fn job_within(service: &Service, caller: &Caller, id: Uuid, wait: Duration) -> Result<Job> {
    let deadline = tokio::time::Instant::now() + wait;
    loop {
        let change = service.board.next_change(id);
        let is_over = service.board.is_stopping() || tokio::time::Instant::now() >= deadline;
        let goes_on =
            |(ownership, status): (_, Status)| caller.sees(&ownership) && !status.has_ended();
        if is_over
            || !service
                .store
                .standing_of_job(id)
                .await?
                .is_some_and(goes_on)
        {
            return current(service, caller, id).await;
        }
        tokio::select! {
            () = change => {}
            () = service.store.time_to_look() => {}
            () = tokio::time::sleep_until(deadline) => {}
            () = service.board.stopped() => {}
        }
        guard::refuse_revoked(service, caller).await?;
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct JobQuery {
    status: Option<Status>,
    tensor_id: Option<Uuid>,
    /// Only the analyses of this fit.
    fit_id: Option<Uuid>,
    kind: Option<Kind>,
}

/// List jobs, newest first
#[utoipa::path(
    get, path = "/v1/jobs", tag = "jobs", params(JobQuery, Paging),
    responses((
        status = 200,
        description = "100 jobs by default, and at most 1,000",
        body = Page<Job>,
    )),
)]
async fn list_jobs(
    service: Service,
    caller: Caller,
    Query(query): Query<JobQuery>,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<Job>>> {
    let filter = JobFilter {
        status: query.status,
        tensor_id: query.tensor_id,
        fit_id: query.fit_id,
        kind: query.kind,
    };
    let running = service.board.progress();
    let mut jobs = service
        .store
        .jobs(&caller, filter, paging.window()?, &service.memory)
        .await?;
    add_progress(&service, &running, &mut jobs.items).await?;
    Ok(Json(jobs.into()))
}

/// Describe a job
#[utoipa::path(
    get, path = "/v1/jobs/{id}", tag = "jobs", params(PreferHeader),
    responses((status = 200, description = "The job", body = Job)),
)]
async fn get_job(
    service: Service,
    caller: Caller,
    Id(id): Id,
    Wait(wait): Wait,
) -> Result<Json<Job>> {
    job_within(&service, &caller, id, wait).await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct JobChange {
    /// Whether everyone who may use the server can read it.
    shared: Option<bool>,
    /// For a fit that has succeeded, such as `{"topics": {"topic_2": "Bloom"}}`.
    names: Option<Renaming>,
}

/// Share a job with the lab, or name its topics and groups
///
/// Once it is shared, others can read its results and the description of its tensor, labels
/// included, but not the covariates, or anything of a single cell's counts. Names appear beside the numbers, in the fit and in
/// its analyses.
#[utoipa::path(
    patch, path = "/v1/jobs/{id}", tag = "jobs", request_body = JobChange,
    operation_id = "share_job",
    responses((status = 200, description = "The job", body = Job)),
)]
async fn change_job(
    service: Service,
    caller: Caller,
    Id(id): Id,
    request: Request,
) -> Result<Json<Job>> {
    let JobChange { shared, names } = typed(json_object(&service, request).await?)?;
    if shared.is_none() && names.is_none() {
        return Err(Code::InvalidParameter.because("nothing is changed: give `shared` or `names`"));
    }
    if let Some(renaming) = &names {
        let job = current(&service, &caller, id).await?;
        renaming.check(&Finished::of(&service, job).await?.result)?;
    }
    if let Some(shared) = shared {
        service.store.share_job(id, shared).await?;
    }
    // Sharing a fit again also brings the names in other people's analyses up to date.
    if names.is_some() || shared == Some(true) {
        service.store.rename(id, &names.unwrap_or_default()).await?;
    }
    current(&service, &caller, id).await.map(Json)
}

/// Cancel a job
///
/// Refused with 409 if it has already succeeded or failed.
#[utoipa::path(
    post, path = "/v1/jobs/{id}/cancel", tag = "jobs",
    responses((status = 200, description = "The job, cancelled", body = Job)),
)]
async fn cancel_job(service: Service, caller: Caller, Id(id): Id) -> Result<Json<Job>> {
    uninterrupted(async move {
        service.store.cancel_job(id).await?;
        service.board.withdraw(id);
        match current(&service, &caller, id).await? {
            job if job.status == Status::Cancelled => Ok(Json(job)),
            _ => Err(Code::JobAlreadyEnded.because(format!(
                "job {id} has already ended: delete it if you do not want it"
            ))),
        }
    })
    .await
}

/// Delete a job and its result
///
/// A job that has not ended is stopped. A fit is refused with 409 while an analysis of it is queued
/// or running.
#[utoipa::path(
    delete,
    path = "/v1/jobs/{id}",
    tag = "jobs",
    responses((status = 204, description = "Deleted")),
)]
async fn delete_job(service: Service, Id(id): Id) -> Result<StatusCode> {
    uninterrupted(async move {
        if service.store.delete_job(id).await? {
            service.board.withdraw(id);
            return Ok(StatusCode::NO_CONTENT);
        }
        service
            .store
            .standing_of_job(id)
            .await?
            .ok_or_else(|| Problem::no_such("job", id))?;
        Err(Code::JobInUse.because(format!(
            "an analysis of job {id} has yet to end: wait for it, or cancel it"
        )))
    })
    .await
}

/// Follow a job
///
/// Server-sent events, each with the whole job as its data: `progress` at once and on every change,
/// then one `done`.
#[utoipa::path(
    get, path = "/v1/jobs/{id}/events", tag = "jobs",
    responses(
        (
            status = 200,
            description = "Events until the job ends",
            body = Object,
            content_type = "text/event-stream",
        ),
        (status = 204, description = "`Last-Event-ID` is `done`, so there is nothing more"),
    ),
)]
async fn watch_job(
    service: Service,
    caller: Caller,
    Id(id): Id,
    headers: HeaderMap,
) -> Result<Response> {
    // A browser connects again whenever a stream ends, until it gets this status.
    if headers
        .get("last-event-id")
        .is_some_and(|last| last == DONE)
    {
        return Ok(StatusCode::NO_CONTENT.into_response());
    }
    // This outlives the handler, so it counts its own memory, which is that of one job at a time.
    let service = service.service();
    let events = futures_util::stream::unfold(None, move |sent: Option<Job>| {
        let service = service.clone();
        let caller = caller.clone();
        async move {
            let job = next_state(&service, &caller, id, sent).await?;
            let event = match job.status.has_ended() {
                true => Event::default().event(DONE).id(DONE),
                false => Event::default().event("progress"),
            };
            Some((event.json_data(&job), Some(job)))
        }
    });
    // This header keeps nginx from holding the events back.
    Ok((
        [("x-accel-buffering", "no")],
        Sse::new(futures_util::StreamExt::fuse(events)).keep_alive(KeepAlive::default()),
    )
        .into_response())
}

/// `None` once there is nothing more to send, or the job is deleted or no longer shared.
async fn next_state(
    service: &Service,
    caller: &Caller,
    id: Uuid,
    sent: Option<Job>,
) -> Option<Job> {
    if sent.as_ref().is_some_and(|job| job.status.has_ended()) {
        return None;
    }
    let wait = sent.as_ref().map_or(Duration::ZERO, |_| PROGRESS_INTERVAL);
    loop {
        service.memory.clear();
        match job_within(service, caller, id, wait).await {
            Ok(job) if Some(&job) != sent.as_ref() => return Some(job),
            _ if service.board.is_stopping() => return None,
            Ok(_) => {}
            // The stream outlasts a restart of the database.
            Err(problem) if problem.is_passing() => tokio::time::sleep(PROGRESS_INTERVAL).await,
            Err(_) => return None,
        }
    }
}
