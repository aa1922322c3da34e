//! Routes about the server itself.

use axum::extract::State;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Json, Router};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::gateway::Arrival;
use super::problem::{Code, Problem, Result};
use super::{Service, metrics, openapi_yaml};
use crate::access::Caller;
use crate::node::Node;

pub fn routes() -> OpenApiRouter {
    OpenApiRouter::new()
        .routes(routes!(get_health))
        .routes(routes!(get_readiness))
        .routes(routes!(get_openapi))
        .routes(routes!(get_metrics))
        .routes(routes!(get_caller))
}

/// All that a worker serves. None of it needs a key.
pub fn monitor(node: Node) -> Router {
    Router::new()
        .route("/healthz", get(get_health))
        .route("/readyz", get(async |State(node)| readiness(&node).await))
        .route(
            "/metrics",
            get(async |State(node)| metrics::render(&node, None).await),
        )
        .fallback(async || {
            Code::NotFound.because(
                "this is a worker, which has only /healthz, /readyz and /metrics: ask a server",
            )
        })
        .with_state(node)
}

#[derive(Serialize, ToSchema)]
struct Health {
    status: &'static str,
    version: &'static str,
}

const HEALTHY: Json<Health> = Json(Health {
    status: "ok",
    version: env!("CARGO_PKG_VERSION"),
});

/// Whether the process is alive
#[utoipa::path(
    get,
    path = "/healthz",
    tag = "server",
    responses((status = 200, description = "Alive", body = Health)),
)]
async fn get_health() -> Json<Health> {
    HEALTHY
}

/// Whether the server can take requests
#[utoipa::path(
    get,
    path = "/readyz",
    tag = "server",
    responses((status = 200, description = "Ready", body = Health)),
)]
async fn get_readiness(service: Service) -> Result<Json<Health>> {
    readiness(&service).await
}

async fn readiness(node: &Node) -> Result<Json<Health>> {
    if node.board.is_stopping() {
        return Err(
            Code::NotReady.because("the server is stopping: try again once it has restarted")
        );
    }
    let answer = node.store.ping().await;
    answer.map_err(|error| Code::NotReady.because(error.to_string()))?;
    Ok(HEALTHY)
}

/// This document
#[utoipa::path(
    get, path = "/openapi.yaml", tag = "server",
    responses((
        status = 200,
        description = "The OpenAPI document",
        body = String,
        content_type = "application/yaml",
    )),
)]
async fn get_openapi(Extension(arrival): Extension<Arrival>) -> Result<Response> {
    Ok((
        [(header::CONTENT_TYPE, "application/yaml")],
        openapi_yaml(&arrival.prefix).map_err(Problem::internal)?,
    )
        .into_response())
}

/// Figures for Prometheus
///
/// Any key may read them, since they name no owner, tensor or job.
#[utoipa::path(
    get, path = "/metrics", tag = "server",
    responses((
        status = 200,
        description = "The metrics",
        body = String,
        content_type = "application/openmetrics-text",
    )),
)]
async fn get_metrics(service: Service) -> Result<Response> {
    metrics::render(&service, Some(&service.metrics)).await
}

/// Whom the server takes you for
#[utoipa::path(
    get,
    path = "/v1/me",
    tag = "server",
    responses((status = 200, description = "The caller", body = Caller)),
)]
async fn get_caller(caller: Caller) -> Json<Caller> {
    Json(caller)
}
