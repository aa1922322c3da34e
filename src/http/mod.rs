//! The HTTP API: one file a resource, with its wire types beside its handlers.

mod entries;
mod extract;
mod finished;
mod job_request;
mod jobs;
mod known_queries;
mod openapi;
mod page;
mod predictions;
mod problem;
mod results;
mod status;
mod tensors;
mod upload;

use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::http::{Method, Uri};
use axum::response::{IntoResponse, Response};
use axum::{Json, Router, middleware};
use serde::Serialize;
use tokio::sync::Semaphore;
use tower_http::catch_panic::CatchPanicLayer;
use utoipa::OpenApi;
use utoipa_axum::router::OpenApiRouter;

use known_queries::KnownQueries;
use problem::{Code, Problem, Result};

use crate::ingest::Limits;
use crate::job::Board;
use crate::phrase::quoted;
use crate::store::Store;

/// What every handler can reach.
#[derive(Clone)]
pub struct Service {
    store: Store,
    board: Arc<Board>,
    limits: Limits,
    /// Bounds the uploads that are being parsed.
    parsers: Arc<Semaphore>,
}

impl Service {
    pub fn new(store: Store, board: Arc<Board>, limits: Limits, threads: usize) -> Self {
        // At least two, so that one large upload does not hold up the small ones.
        Self { store, board, limits, parsers: Arc::new(Semaphore::new(threads.max(2))) }
    }
}

/// One registration feeds both the router and its description.
fn api() -> (Router<Service>, utoipa::openapi::OpenApi) {
    let resources = [tensors::routes(), jobs::routes(), results::routes(), predictions::routes(), status::routes()];
    let outline = OpenApiRouter::with_openapi(openapi::Outline::openapi());
    let (router, mut document) = resources.into_iter().fold(outline, OpenApiRouter::merge).split_for_parts();
    openapi::complete(&mut document);
    (router, document)
}

pub fn openapi_yaml() -> anyhow::Result<String> {
    Ok(api().1.to_yaml()?)
}

pub fn router(service: Service) -> Router {
    let (router, document) = api();
    router
        .route_layer(middleware::from_fn_with_state(KnownQueries::of(document), known_queries::refuse_others))
        .fallback(async |uri: Uri| {
            Code::NotFound.because(format!("there is no route {}: GET /openapi.yaml lists them", quoted(uri.path())))
        })
        .method_not_allowed_fallback(async |method: Method| {
            Code::MethodNotAllowed
                .because(format!("this route does not take {method}: the Allow header lists what it takes"))
        })
        // Uploads count their own bytes against the configured limit.
        .layer(DefaultBodyLimit::disable())
        .layer(CatchPanicLayer::custom(|_| Problem::internal("a panic").into_response()))
        .with_state(service)
}

/// Finishes a change to the store even if the client hangs up, which drops its handler.
async fn uninterrupted<T: Send + 'static>(change: impl Future<Output = Result<T>> + Send + 'static) -> Result<T> {
    tokio::spawn(change).await?
}

/// Builds and serializes an answer that may be large, without holding up other requests.
async fn json_off_thread<T: Serialize>(answer: impl FnOnce() -> Result<T> + Send + 'static) -> Result<Response> {
    tokio::task::spawn_blocking(|| Ok(Json(answer()?).into_response())).await?
}
