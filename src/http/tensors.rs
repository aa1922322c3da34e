//! `/v1/tensors`

use std::sync::Arc;

use axum::Json;
use axum::extract::Request;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use engine::Warning;
use engine::data::covariates::Covariates;
use engine::data::{Labels, ValuesAre};
use engine::memory::of_labels;
use engine::phrase::counted;
use read::{Options, Parsed, Purpose, ReadAs, SortedFile, TablePreview};
use report::tables::entries;
use serde::{Deserialize, Serialize, Serializer};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Axis, Id, Query, check_name, json_object, typed};
use super::idempotency::{Attempt, Creation, Permit, mark_replayed};
use super::openapi::{IdempotencyHeader, JsonTensor, PreviewForm, RawFile, UploadForm};
use super::page::{Page, Paging};
use super::problem::{Code, Problem, Result};
use super::tables::{Either, Format, streamed};
use super::upload::Form;
use super::{Service, uninterrupted};
use crate::access::Caller;
use crate::store::{Deletion, TensorSummary};

pub fn routes() -> OpenApiRouter {
    OpenApiRouter::new()
        .routes(routes!(upload_tensor, list_tensors))
        .routes(routes!(get_tensor, change_tensor, delete_tensor))
        .routes(routes!(get_labels))
        .routes(routes!(get_entries))
        .routes(routes!(get_covariates))
        .routes(routes!(get_measurements))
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
async fn upload_tensor(service: Service, creation: Creation, request: Request) -> Result<Response> {
    let form = Form::receive(&service, request).await?;
    let upload = async |permit: Permit| {
        let attempt = async |service: Service| {
            let parsed = form.read(&service).await?;
            create(service, &creation.caller, parsed, permit.clone()).await
        };
        service.patiently(attempt).await
    };
    answer(
        &service,
        creation.once(&service, &form.content(), upload).await?,
    )
    .await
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
            .add_tensor(&summary, parsed, None, &permit.admission, &service.memory)
            .await?;
        Ok(created(summary))
    })
    .await
}

pub async fn answer(service: &Service, attempt: Attempt<Response>) -> Result<Response> {
    match attempt {
        Attempt::First(response) => Ok(response),
        Attempt::Repeated(id) => summary(service, id).await.map(created).map(mark_replayed),
    }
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
    /// If any file came as `file`: each one that was sent, in order, with the part that it plays.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    sorted: Vec<SortedFile>,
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
struct TensorPreview {
    shape: [usize; 3],
    nonzeros: usize,
    observed_cells: usize,
    values_are: ValuesAre,
    /// How many columns the file `measurements` gives.
    measurements: usize,
    /// The first 10 labels of each mode.
    labels: [Vec<String>; 3],
    read_as: ReadAs,
    warnings: Vec<Warning>,
}

/// Try an upload without storing it
///
/// Shows the columns and suggests their parts, even where the options are not yet enough to make a
/// tensor. Files that are sent as `file` have their own parts told too.
#[utoipa::path(
    post, path = "/v1/tensors/preview", tag = "tensors", params(Options, HoldQuery),
    request_body(content(
        (JsonTensor = "application/json"),
        (PreviewForm = "multipart/form-data"),
        (RawFile = "application/octet-stream"),
    )),
    responses((
        status = 200,
        description = "The columns, a few rows, and the tensor that would result",
        body = Preview,
    )),
)]
async fn preview_tensor(
    service: Service,
    caller: Caller,
    Query(HoldQuery { hold }): Query<HoldQuery>,
    request: Request,
) -> Result<Response> {
    let mut form = Form::receive(&service, request).await?;
    let is_held = hold.and_then(|_| form.take_field("hold")).is_some() && hold == Some(true);
    let sorted = form.sort_files(&service).await?;
    let attempt = async |service: Service| Ok((preview(&service, &form, &sorted).await?, service));
    let (mut preview, service) = service.patiently(attempt).await?;
    if is_held {
        preview.held = Some(service.held.hold(
            form.files,
            &caller,
            service.limits.max_upload_bytes,
        ));
    }
    Ok(service.counted(Json(preview).into_response()))
}

async fn preview(service: &Service, form: &Form, sorted: &[SortedFile]) -> Result<Preview> {
    let upload = form.upload(form.fields.clone(), Purpose::Fit)?;
    let read = service.reading(move |limits| {
        let mut preview = read::Preview::default();
        (read::read(upload, limits, Some(&mut preview)), preview)
    });
    let (outcome, read::Preview { files, suggestion }) = read.await?;
    let (tensor, problem) = match outcome {
        Err(error) if files.is_empty() && sorted.is_empty() => return Err(error.into()),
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
                measurements,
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
                    measurements,
                    labels,
                    read_as,
                    warnings,
                }),
                None,
            )
        }
    };
    Ok(Preview {
        sorted: sorted.to_vec(),
        files,
        suggestion,
        tensor,
        problem,
        held: None,
    })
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
    service: Service,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<TensorSummary>>> {
    let found = service
        .store
        .tensor_summaries(&caller, paging.window()?, &service.memory);
    Ok(Json(found.await?.into()))
}

/// Describe a tensor
#[utoipa::path(
    get, path = "/v1/tensors/{id}", tag = "tensors",
    responses((status = 200, description = "The tensor", body = TensorSummary)),
)]
async fn get_tensor(service: Service, Id(id): Id) -> Result<Json<TensorSummary>> {
    summary(&service, id).await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Sharing)]
struct TensorChange {
    /// Whether everyone who may use the server can read it.
    shared: Option<bool>,
    /// A new name to know it by.
    name: Option<String>,
}

/// Rename a tensor, or share it with the lab
///
/// Once it is shared, others can then read it and submit jobs on it. Those jobs are theirs, and stay so if it is taken
/// back.
#[utoipa::path(
    patch, path = "/v1/tensors/{id}", tag = "tensors", request_body = TensorChange,
    operation_id = "share_tensor",
    responses((status = 200, description = "The tensor", body = TensorSummary)),
)]
async fn change_tensor(
    service: Service,
    Id(id): Id,
    request: Request,
) -> Result<Json<TensorSummary>> {
    let TensorChange { shared, name } = typed(json_object(&service, request).await?)?;
    if shared.is_none() && name.is_none() {
        return Err(Code::InvalidParameter.because("nothing is changed: give `shared` or `name`"));
    }
    if let Some(name) = name.as_deref().map(str::trim) {
        if name.is_empty() {
            return Err(Code::InvalidParameter.because("`name` is empty: give it a word or more"));
        }
        check_name(Some(name))?;
        service
            .store
            .rename_tensor(id, name, &service.memory)
            .await?;
    }
    if let Some(shared) = shared {
        service.store.share_tensor(id, shared).await?;
    }
    summary(&service, id).await.map(Json)
}

pub async fn summary(service: &Service, id: Uuid) -> Result<TensorSummary> {
    service
        .store
        .tensor_summary(id, &service.memory)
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
    service: Service,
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
                let detail = "other people have jobs on these data, which would go too: ask them \
                     to delete those, or ask an admin to delete it all";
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
async fn get_labels(service: Service, Id(id): Id, Axis(axis): Axis) -> Result<Response> {
    let modes = service.store.modes(id, &service.memory).await?;
    service
        .json(of_labels(&modes[axis..=axis]), move || {
            Ok(LabelList {
                labels: modes[axis].labels.clone(),
            })
        })
        .await
}

#[derive(Serialize, ToSchema)]
struct SampleCovariates<'a> {
    sample: &'a str,
    mode1: &'a str,
    mode2: &'a str,
    /// By column, as text.
    #[schema(value_type = std::collections::BTreeMap<String, String>)]
    #[serde(serialize_with = "by_name")]
    values: (&'a Covariates, usize),
}

fn by_name<S: Serializer>(
    &(table, row): &(&Covariates, usize),
    out: S,
) -> std::result::Result<S::Ok, S::Error> {
    out.collect_map(
        table
            .names
            .iter()
            .zip(table.columns.iter().map(|column| &column[row])),
    )
}

/// A row of the table, whose texts are never copied.
struct Row(Arc<Covariates>, usize);

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, out: S) -> std::result::Result<S::Ok, S::Error> {
        let &Self(ref table, row) = self;
        let [mode1, mode2] = table.cells.each_ref().map(|labels| &labels[row]);
        SampleCovariates {
            sample: &table.ids[row],
            mode1,
            mode2,
            values: (table, row),
        }
        .serialize(out)
    }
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
    Id(id): Id,
    Query(paging): Query<Paging>,
    either: Either,
) -> Result<Response> {
    let table = either
        .service
        .store
        .covariates(id, &either.service.memory)
        .await?;
    let (rows, next) = either.page(&paging, table.len())?;
    // The flat table keeps two copies of the names.
    let names: usize = table.names.iter().map(|name| 150 + 2 * name.len()).sum();
    let bytes = (names + size_of::<Row>() * rows.len()) as u64;
    either
        .answer(
            bytes,
            table,
            report::tables::tensor::covariates,
            move |table| {
                let items = rows.map(|row| Row(Arc::clone(table), row));
                Ok(Page::new(items.collect(), next))
            },
        )
        .await
}

/// The measurements as a wide table, with a row for each observed cell
///
/// A cell that holds several samples has the mean of their values.
#[utoipa::path(
    get, path = "/v1/tensors/{id}/measurements", tag = "tensors",
    responses((
        status = 200,
        description = "Mode 1, mode 2, the sample if those are kept apart, and each measurement",
        body = String,
        content_type = "text/csv",
    )),
)]
async fn get_measurements(service: Service, Id(id): Id) -> Result<Response> {
    let tensor = service.store.tensor(id, &service.memory).await?;
    let values = service.store.measurements(id, &service.memory).await?;
    let table = report::tables::tensor::measurements(&tensor, &values);
    let bytes = table.bytes_to_write();
    let body = streamed(&service, bytes, move |out| {
        table.write_csv(0..table.len, out)
    })
    .await?;
    Ok(([(header::CONTENT_TYPE, "text/csv; charset=utf-8")], body).into_response())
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
async fn get_entries(service: Service, Id(id): Id) -> Result<Response> {
    let tensor = service.store.tensor(id, &service.memory).await?;
    let bytes = tensor.shape().iter().sum::<usize>() as u64;
    let body = streamed(&service, bytes, move |out| entries::write(&tensor, out)).await?;
    Ok(([(header::CONTENT_TYPE, "text/csv; charset=utf-8")], body).into_response())
}
