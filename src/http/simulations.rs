//! Tensors with a known truth.

use axum::extract::Request;
use axum::response::Response;
use engine::{Design, Simulation, memory, simulate};
use read::{Parsed, Provenance, ReadAs};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::{Id, canonical, check_name, json_object, typed};
use super::finished::rows;
use super::idempotency::{Creation, Permit};
use super::openapi::{IdempotencyHeader, SimulationBody};
use super::problem::{Code, Result};
use super::{Service, tensors};
use crate::access::Caller;
use crate::store::TensorSummary;

pub fn routes() -> OpenApiRouter {
    OpenApiRouter::new()
        .routes(routes!(simulate_tensor))
        .routes(routes!(get_truth))
}

/// Simulate a tensor
///
/// Its truth is stored with it, and every fit on it reports its `loss`.
#[utoipa::path(
    post,
    path = "/v1/simulations",
    tag = "tensors",
    params(IdempotencyHeader),
    request_body = SimulationBody,
    responses((
        status = 201,
        description = "The tensor, now durable",
        body = TensorSummary,
        headers(("Location" = String)),
    )),
)]
async fn simulate_tensor(
    service: Service,
    creation: Creation,
    request: Request,
) -> Result<Response> {
    let fields = json_object(&service, request).await?;
    let content = canonical(&fields);
    let create = |permit| draw(&service, &creation.caller, fields, permit);
    tensors::answer(&service, creation.once(&service, &content, create).await?).await
}

async fn draw(
    service: &Service,
    caller: &Caller,
    mut fields: serde_json::Map<String, serde_json::Value>,
    permit: Permit,
) -> Result<Response> {
    #[derive(serde::Deserialize)]
    struct Named {
        name: Option<String>,
    }
    let Named { name } = typed(fields.shift_remove_entry("name").into_iter().collect())?;
    check_name(name.as_deref())?;
    let design: Design = typed(fields)?;
    let bytes = memory::for_simulation(&design)?;
    let provenance = Provenance {
        design: Some(design.clone()),
        ..Provenance::default()
    };
    let read_as = ReadAs {
        format: "simulation".into(),
        ..ReadAs::default()
    };
    let attempt = async |service: Service| {
        let design = design.clone();
        let drawn = service.compute(bytes, move |control| simulate(&design, control));
        let Simulation { tensor, truth, .. } = drawn.await?;
        let parsed = Parsed {
            name: name.clone(),
            read_as: read_as.clone(),
            provenance: provenance.clone(),
            truth: Some(truth),
            ..Parsed::plain(tensor)
        };
        tensors::create(service, caller, parsed, permit.clone()).await
    };
    service.patiently(attempt).await
}

#[derive(Serialize, ToSchema)]
struct Truth {
    /// A1, A2 and A3, one row a label.
    factors: [Vec<Vec<f64>>; 3],
    core: Vec<Vec<Vec<f64>>>,
}

/// The model that a simulated tensor was drawn from
#[utoipa::path(
    get, path = "/v1/tensors/{id}/truth", tag = "tensors",
    responses((
        status = 200,
        description = "Its components are in no particular order",
        body = Truth,
    )),
)]
async fn get_truth(service: Service, Id(id): Id) -> Result<Response> {
    let uploaded = || {
        Code::NotFound.because(format!(
            "tensor {id} has no known truth: POST /v1/simulations makes one that has"
        ))
    };
    let truth = service
        .store
        .truth(id, &service.memory)
        .await?
        .ok_or_else(uploaded)?;
    let bytes = truth
        .factors()
        .map(|factor| 60 * factor.nrows() + 8 * factor.len());
    service
        .json(
            (bytes.iter().sum::<usize>() + 24 * truth.core().len()) as u64,
            move || {
                Ok(Truth {
                    factors: truth.factors().map(rows),
                    core: truth.core().outer_iter().map(rows).collect(),
                })
            },
        )
        .await
}
