//! `/v1/imports`

use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::Response;
use read::Source;
use report::Bundle;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::check_name;
use super::idempotency::{Attempt, Creation, Permit};
use super::openapi::{IdempotencyHeader, ImportForm};
use super::problem::{Code, Result};
use super::upload::{Form, RESULT};
use super::{Service, jobs, uninterrupted};
use crate::access::Caller;
use crate::given::within;
use crate::job::Job;
use crate::saved::Reopened;

pub fn routes() -> OpenApiRouter {
    OpenApiRouter::new().routes(routes!(import_result))
}

/// Import a saved result
///
/// Takes the archive of a fit, an ordination or an outcome, from any server and any release. It is
/// stored as a job that has succeeded, with its tensor, and a fit with its analyses. In place of an
/// archive, repeat `result` for the `.json` and `.npz` files of a folder, each named by its path
/// within that. A slash there can be written `%2F`.
#[utoipa::path(
    post, path = "/v1/imports", tag = "jobs", params(IdempotencyHeader),
    request_body(content((ImportForm = "multipart/form-data"))),
    responses((status = 201, description = "The job, now durable", body = Job, headers(("Location" = String)))),
)]
async fn import_result(service: Service, creation: Creation, request: Request) -> Result<Response> {
    let mut form = Form::receive(&service, request).await?;
    let content = form.content();
    let (files, name) = (form.take_saved(RESULT), form.take_field("name"));
    form.refuse_saved()?;
    check_name(name.as_deref())?;
    if files.is_empty() || form.has_files() || !form.fields.is_empty() {
        return Err(Code::InvalidOption.because(
            "an import takes only the file `result`, and perhaps a `name`: send it as with curl -F result=@archive.zip",
        ));
    }
    let caller = &creation.caller;
    let create = async |permit: Permit| {
        let attempt = async |service: Service| {
            store(
                service,
                caller.clone(),
                files.clone(),
                name.clone(),
                permit.clone(),
            )
            .await
        };
        service.patiently(attempt).await
    };
    let (id, is_repeated) = match creation.once(&service, &content, create).await? {
        Attempt::First(id) => (id, false),
        Attempt::Repeated(id) => (id, true),
    };
    let job = jobs::current(&service, caller, id).await?;
    Ok(jobs::located(StatusCode::CREATED, job, is_repeated))
}

async fn store(
    service: Service,
    caller: Caller,
    files: Vec<Source>,
    name: Option<String>,
    permit: Permit,
) -> Result<Uuid> {
    let open = service.reading(move |limits| {
        let named = |file: &Source| {
            (
                file.file_name
                    .as_deref()
                    .unwrap_or_default()
                    .replace("%2F", "/"),
                file.path().into(),
            )
        };
        let bundle = match &files[..] {
            [archive] => Bundle::Archive(archive.path().into()),
            several => Bundle::Files(several.iter().map(named).collect()),
        };
        within(limits, RESULT, |room| Reopened::open(&bundle, room))
    });
    let mut saved = open.await??;
    saved.adopt(&caller);
    let job = &mut saved.result.0;
    job.name = name.or(job.name.take());
    uninterrupted(async move {
        service
            .store
            .import(&saved, &caller, &permit.admission, &service.memory)
            .await?;
        Ok(saved.result.0.id)
    })
    .await
}
