//! `/v1/tensors`

use axum::Json;
use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use engine::Warning;
use engine::phrase::counted;
use engine::tensor::{Labels, ValuesAre};
use read::{Options, Parsed, Purpose, ReadAs, TablePreview};
use report::tables::entries;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Axis, Id, Query, Sharing, json_object, typed};
use super::idempotency::{Attempt, Creation, Permit, mark_replayed};
use super::openapi::{IdempotencyHeader, JsonTensor, RawFile, UploadForm};
use super::page::{Page, Paging};
use super::problem::{Code, Problem, Result};
use super::tables::{Format, Tabular};
use super::upload::Form;
use super::{Service, json_off_thread, uninterrupted};
use crate::access::Caller;
use crate::store::{Deletion, TensorSummary};

pub fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(upload_tensor, list_tensors))
        .routes(routes!(get_tensor, share_tensor, delete_tensor))
        .routes(routes!(get_labels))
        .routes(routes!(get_entries))
        .routes(routes!(get_covariates))
        .routes(routes!(preview_tensor))
}

/// Upload a tensor
///
/// The format is told from the content. Options go in the query string or in the form.
#[utoipa::path(
    post, path = "/v1/tensors", tag = "tensors", params(Options, IdempotencyHeader),
    request_body(content(
        (JsonTensor = "application/json"),
        (UploadForm = "multipart/form-data"),
        (RawFile = "application/octet-stream"),
    )),
    responses((
        status = 201,
        description = "The tensor, now durable",
        body = TensorSummary,
        headers(("Location" = String)),
    )),
)]
async fn upload_tensor(
    State(service): State<Service>,
    creation: Creation,
    request: Request,
) -> Result<Response> {
    let form = Form::receive(&service, request).await?;
    match creation.attempt(&service, &form.content()).await? {
        Attempt::Repeated(id) => replay(&service, id).await,
        Attempt::First(permit) => {
            let parsed = form.read(&service, Purpose::Fit).await?;
            create(service, &creation.caller, parsed, permit).await
        }
    }
}

pub async fn create(
    service: Service,
    caller: &Caller,
    parsed: Parsed,
    permit: Permit,
) -> Result<Response> {
    let summary = TensorSummary::of(&parsed, caller);
    uninterrupted(async move {
        let permit = permit;
        service
            .store
            .add_tensor(&summary, parsed, None, &permit.admission)
            .await?;
        Ok(created(summary))
    })
    .await
}

pub async fn replay(service: &Service, id: Uuid) -> Result<Response> {
    summary(service, id).await.map(created).map(mark_replayed)
}

fn created(summary: TensorSummary) -> Response {
    (
        StatusCode::CREATED,
        [(header::LOCATION, format!("/v1/tensors/{}", summary.id))],
        Json(summary),
    )
        .into_response()
}

#[derive(Serialize, ToSchema)]
struct Preview {
    /// The top of each file that is a table.
    files: Vec<TablePreview>,
    /// Which column seems to play which part, whatever options were sent. Null if nothing fits.
    suggestion: Option<read::Suggestion>,
    /// What the upload would give, or else the problem that it would be refused with.
    tensor: Option<TensorPreview>,
    problem: Option<Problem>,
    /// With `hold`: what to send as the form field `held`, in place of the files.
    #[serde(skip_serializing_if = "Option::is_none")]
    held: Option<Uuid>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct HoldQuery {
    /// Keeps the files for up to half an hour, for further previews and for the upload itself.
    hold: Option<bool>,
}

#[derive(Serialize, ToSchema)]
// Generated clients know it by its released name.
#[schema(as = Prospect)]
struct TensorPreview {
    shape: [usize; 3],
    nonzeros: usize,
    observed_cells: usize,
    values_are: ValuesAre,
    /// The first 10 labels of each mode.
    labels: [Vec<String>; 3],
    read_as: ReadAs,
    warnings: Vec<Warning>,
}

/// Try an upload without storing it
///
/// Shows the columns and suggests their parts, even where the options are not yet enough to make a
/// tensor.
#[utoipa::path(
    post, path = "/v1/tensors/preview", tag = "tensors", params(Options, HoldQuery),
    request_body(content(
        (JsonTensor = "application/json"),
        (UploadForm = "multipart/form-data"),
        (RawFile = "application/octet-stream"),
    )),
    responses((
        status = 200,
        description = "The columns, a few rows, and the tensor that would result",
        body = Preview,
    )),
)]
async fn preview_tensor(
    State(service): State<Service>,
    caller: Caller,
    Query(HoldQuery { hold }): Query<HoldQuery>,
    request: Request,
) -> Result<Json<Preview>> {
    let mut form = Form::receive(&service, request).await?;
    let to_hold = hold
        .and_then(|_| form.take_field("hold"))
        .filter(|_| hold == Some(true))
        .map(|_| form.files.clone());
    let (outcome, read::Preview { files, suggestion }) = form
        .parse(&service, Purpose::Fit, Some(Default::default()))
        .await?;
    let (tensor, problem) = match outcome {
        Err(error) if files.is_empty() => return Err(error.into()),
        Err(error) => (None, Some(error.into())),
        Ok(upload) => {
            let labels = upload
                .tensor
                .modes()
                .each_ref()
                .map(|mode| mode.labels.iter().take(10).map(str::to_owned).collect());
            let TensorSummary {
                shape,
                nonzeros,
                observed_cells,
                values_are,
                read_as,
                warnings,
                ..
            } = TensorSummary::of(&upload, &Caller::ANYONE);
            (
                Some(TensorPreview {
                    shape,
                    nonzeros,
                    observed_cells,
                    values_are,
                    labels,
                    read_as,
                    warnings,
                }),
                None,
            )
        }
    };
    Ok(Json(Preview {
        files,
        suggestion,
        tensor,
        problem,
        held: to_hold.map(|files| {
            service
                .held
                .hold(files, &caller, service.limits.max_upload_bytes)
        }),
    }))
}

/// List tensors, newest first
#[utoipa::path(
    get, path = "/v1/tensors", tag = "tensors", params(Paging),
    responses((
        status = 200,
        description = "100 tensors by default, and at most 1,000",
        body = Page<TensorSummary>,
    )),
)]
async fn list_tensors(
    State(service): State<Service>,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<TensorSummary>>> {
    let (items, next) = service
        .store
        .tensor_summaries(&caller, paging.window()?)
        .await?;
    Ok(Json(Page::new(items, next)))
}

/// Describe a tensor
#[utoipa::path(
    get, path = "/v1/tensors/{id}", tag = "tensors",
    responses((status = 200, description = "The tensor", body = TensorSummary)),
)]
async fn get_tensor(State(service): State<Service>, Id(id): Id) -> Result<Json<TensorSummary>> {
    summary(&service, id).await.map(Json)
}

/// Share a tensor with the lab, or take it back
///
/// Others can then read it and submit jobs on it. Those jobs are theirs, and stay so if it is taken
/// back.
#[utoipa::path(
    patch, path = "/v1/tensors/{id}", tag = "tensors", request_body = Sharing,
    responses((status = 200, description = "The tensor", body = TensorSummary)),
)]
async fn share_tensor(
    State(service): State<Service>,
    Id(id): Id,
    request: Request,
) -> Result<Json<TensorSummary>> {
    let Sharing { shared } = typed(json_object(&service, request).await?)?;
    service.store.share_tensor(id, shared).await?;
    summary(&service, id).await.map(Json)
}

pub async fn summary(service: &Service, id: Uuid) -> Result<TensorSummary> {
    service
        .store
        .tensor_summary(id)
        .await?
        .ok_or_else(|| Problem::no_such("tensor", id))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct DeleteQuery {
    /// Delete the tensor's jobs and their results too.
    cascade: Option<bool>,
}

/// Delete a tensor
///
/// Refused with 409 while jobs use it, unless `cascade=true`. Only an admin's cascade deletes other
/// people's jobs.
#[utoipa::path(
    delete, path = "/v1/tensors/{id}", tag = "tensors", params(DeleteQuery),
    responses((status = 204, description = "Deleted")),
)]
async fn delete_tensor(
    State(service): State<Service>,
    caller: Caller,
    Id(id): Id,
    Query(query): Query<DeleteQuery>,
) -> Result<StatusCode> {
    uninterrupted(async move {
        match service
            .store
            .delete_tensor(id, &caller, query.cascade == Some(true))
            .await?
        {
            Deletion::Done(jobs) => jobs.into_iter().for_each(|job| service.board.withdraw(job)),
            Deletion::NotFound => return Err(Problem::no_such("tensor", id)),
            Deletion::UsedByOthers => {
                let detail = format!(
                    "other people have jobs on tensor {id}: stop sharing it, or ask an \
                         admin to delete it"
                );
                return Err(Code::TensorInUse.because(detail));
            }
            Deletion::UsedBy(jobs) => {
                let detail = format!(
                    "tensor {id} has {}: delete those first, or add ?cascade=true",
                    counted(jobs, "job")
                );
                return Err(Code::TensorInUse.because(detail));
            }
        }
        Ok(StatusCode::NO_CONTENT)
    })
    .await
}

#[derive(Serialize, ToSchema)]
struct LabelList {
    #[schema(value_type = Vec<String>)]
    labels: Labels,
}

/// The labels of one mode, in order
#[utoipa::path(
    get, path = "/v1/tensors/{id}/labels/{mode}", tag = "tensors",
    responses((status = 200, description = "The labels", body = LabelList)),
)]
async fn get_labels(
    State(service): State<Service>,
    Id(id): Id,
    Axis(axis): Axis,
) -> Result<Response> {
    let modes = service
        .store
        .modes(id)
        .await?
        .ok_or_else(|| Problem::no_such("tensor", id))?;
    json_off_thread(move || {
        Ok(LabelList {
            labels: modes[axis].labels.clone(),
        })
    })
    .await
}

#[derive(Serialize, ToSchema)]
struct SampleCovariates {
    sample: String,
    mode1: String,
    mode2: String,
    /// By column, as text.
    #[schema(value_type = std::collections::BTreeMap<String, String>)]
    values: serde_json::Map<String, serde_json::Value>,
}

/// The metadata's other columns, by sample
#[utoipa::path(
    get, path = "/v1/tensors/{id}/covariates", tag = "tensors", params(Paging, Format),
    responses((
        status = 200,
        description = "In label order: 10,000 samples by default, and at most 100,000",
        body = Page<SampleCovariates>,
    )),
)]
async fn get_covariates(
    State(service): State<Service>,
    Id(id): Id,
    Query(paging): Query<Paging>,
    tabular: Option<Tabular>,
) -> Result<Response> {
    let mut covariates = service
        .store
        .covariates(id)
        .await?
        .ok_or_else(|| Problem::no_such("tensor", id))?;
    if let Some(tabular) = tabular {
        return tabular
            .answer(move || Ok(report::tables::tensor::covariates(covariates)))
            .await;
    }
    let (positions, next) = paging.rows(covariates.samples.len())?;
    json_off_thread(move || {
        let items = covariates.samples.drain(positions).map(|sample| {
            let [mode1, mode2] = sample.cell;
            let values = sample.values.into_iter().map(Into::into);
            SampleCovariates {
                sample: sample.id,
                mode1,
                mode2,
                values: covariates.names.iter().cloned().zip(values).collect(),
            }
        });
        Ok(Page::new(items.collect(), next))
    })
    .await
}

/// The tensor as a long table
///
/// Uploading it gives the same tensor, with its labels sorted. A label with no counts has one row
/// with a count of 0.
#[utoipa::path(
    get, path = "/v1/tensors/{id}/entries", tag = "tensors",
    responses((
        status = 200,
        description = "Mode 1, mode 2, token and count",
        body = String,
        content_type = "text/csv",
    )),
)]
async fn get_entries(State(service): State<Service>, Id(id): Id) -> Result<Response> {
    let tensor = service
        .store
        .tensor(id)
        .await?
        .ok_or_else(|| Problem::no_such("tensor", id))?;
    let body = Body::from_stream(futures_util::stream::iter(entries::Chunks::of(tensor)));
    Ok(([(header::CONTENT_TYPE, "text/csv; charset=utf-8")], body).into_response())
}
