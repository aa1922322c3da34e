//! A whole result as one file. File names come from ids, never from anything that a user wrote.

use std::io::{self, Seek};

use axum::extract::State;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use read::ReadError;
use report::{Export, html};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::description::describe;
use super::finished::Succeeded;
use super::openapi::RawFile;
use super::problem::{Problem, Result};
use super::tables::streamed;
use super::{Service, off_thread, tensors};
use crate::access::Caller;
use crate::job::Kind;

pub fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(get_archive))
        .routes(routes!(get_report))
}

async fn export(service: &Service, caller: &Caller, succeeded: &Succeeded) -> Result<Export> {
    let Succeeded(job) = succeeded;
    let fit = match job.fit_id {
        Some(id) => service
            .store
            .job(id)
            .await?
            .filter(|fit| caller.sees(&fit.ownership)),
        None => None,
    };
    let summary = tensors::summary(service, job.tensor_id).await?;
    Ok(Export {
        result: succeeded.view(service).await?,
        tensor: succeeded.tensor_if(job.kind == Kind::Fit, service).await?,
        description: describe(job, fit.as_ref(), &summary),
    })
}

/// Everything about a result, as a zip file
///
/// It has every table and figure, the report, a fit's model as `.npz`, and a manifest that is
/// enough to repeat the job.
#[utoipa::path(
    get, path = "/v1/jobs/{id}/archive.zip", tag = "exports",
    responses((
        status = 200,
        description = "The archive",
        body = RawFile,
        content_type = "application/zip",
    )),
)]
async fn get_archive(
    State(service): State<Service>,
    caller: Caller,
    job: Succeeded,
) -> Result<Response> {
    let export = export(&service, &caller, &job).await?;
    let scratch = service.store.scratch();
    let disposition = format!("attachment; filename=\"tensor-topics-{}.zip\"", job.0.id);
    let write = move || {
        let mut file = tempfile::tempfile_in(scratch)?;
        export.write_archive(io::BufWriter::new(&mut file))?;
        file.rewind().map(|()| file)
    };
    let mut file = service
        .compute(0, |_| Ok(write()))
        .await?
        .map_err(ReadError::from)?;
    let headers = [
        (header::CONTENT_TYPE, "application/zip".to_owned()),
        (header::CONTENT_DISPOSITION, disposition),
    ];
    Ok((
        headers,
        streamed(move |out| io::copy(&mut file, out).map(drop))?,
    )
        .into_response())
}

/// A report to send to a colleague
///
/// One HTML file that needs nothing else. It shows the labels of all three modes.
#[utoipa::path(
    get, path = "/v1/jobs/{id}/report.html", tag = "exports",
    responses((
        status = 200,
        description = "The report",
        body = String,
        content_type = "text/html",
    )),
)]
async fn get_report(
    State(service): State<Service>,
    caller: Caller,
    job: Succeeded,
) -> Result<Response> {
    let export = export(&service, &caller, &job).await?;
    let headers = [
        (header::CONTENT_TYPE, "text/html; charset=utf-8"),
        (header::CONTENT_SECURITY_POLICY, html::POLICY),
    ];
    off_thread(move || Ok((headers, html::report(&export).map_err(Problem::internal)?))).await
}
