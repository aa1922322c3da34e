//! Adding rows to a stored tensor.

use axum::extract::Request;
use axum::response::Response;
use read::{Earlier, Options, Parsed, Provenance, Purpose, Repeated};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::Id;
use super::idempotency::{Creation, Permit};
use super::openapi::{IdempotencyHeader, JsonTensor, RawFile, UploadForm};
use super::problem::{Code, Result};
use super::upload::Form;
use super::{Service, tensors};
use crate::store::TensorSummary;

pub fn routes() -> OpenApiRouter {
    OpenApiRouter::new().routes(routes!(add_rows))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct RowsQuery {
    /// What to do with a cell that the tensor has already. Without this, such a cell is refused.
    #[param(inline)]
    repeated: Option<Repeated>,
}

/// Add rows to a tensor
///
/// Gives a new tensor, as if all the rows had been uploaded together, and leaves the old one as it
/// is. The new rows are read with the old one's options, and any that are given replace those.
#[utoipa::path(
    post, path = "/v1/tensors/{id}/rows", tag = "tensors", params(Options, RowsQuery, IdempotencyHeader),
    request_body(content(
        (JsonTensor = "application/json"),
        (UploadForm = "multipart/form-data"),
        (RawFile = "application/octet-stream"),
    )),
    responses((
        status = 201,
        description = "The new tensor, now durable",
        body = TensorSummary,
        headers(("Location" = String)),
    )),
)]
async fn add_rows(
    service: Service,
    creation: Creation,
    Id(id): Id,
    request: Request,
) -> Result<Response> {
    let mut form = Form::receive(&service, request).await?;
    let content = format!("{id} {}", form.content());
    let RowsQuery { repeated } = form.take_parameter("repeated")?;
    let append = async |permit: Permit| {
        let attempt = async |service: Service| {
            let parsed = joined(&service, id, &form, repeated).await?;
            tensors::create(service, &creation.caller, parsed, permit.clone()).await
        };
        service.patiently(attempt).await
    };
    tensors::answer(&service, creation.once(&service, &content, append).await?).await
}

async fn joined(
    service: &Service,
    id: Uuid,
    form: &Form,
    repeated: Option<Repeated>,
) -> Result<Parsed> {
    let TensorSummary {
        name,
        read_as,
        provenance,
        warnings,
        ..
    } = tensors::summary(service, id).await?;
    let options = Options::for_more_rows(&form.fields, &provenance.options)?;
    let upload = form.upload(options.clone(), Purpose::Append)?;
    let name = upload.options.name.clone().or(name);
    let (data, is_whole) = service.store.unfiltered(id, &service.memory).await?;
    if !is_whole && Earlier::was_filtered(&warnings) {
        return Err(Code::NoCounts.because(format!(
            "tensor {id} no longer has the counts that its filters dropped, which would then seem to be zero: upload all the rows together once"
        )));
    }
    let earlier = Earlier {
        data,
        read_as,
        warnings,
    };
    let parsed = service
        .reading(move |limits| read::append(earlier, upload, repeated, limits))
        .await??;
    let files = [provenance.files, form.files.digests.clone()].concat();
    Ok(Parsed {
        name,
        provenance: Provenance {
            files,
            options,
            design: provenance.design,
        },
        ..parsed
    })
}
