//! The HTTP API: one file a resource, with its wire types beside its handlers.

mod allowances;
mod analyses;
mod appends;
mod browser;
mod choices;
mod downloads;
mod etags;
mod expected;
mod extract;
mod figures;
mod finished;
mod for_tools;
mod gateway;
mod guard;
mod held;
mod idempotency;
mod imports;
mod job_request;
mod jobs;
mod known_queries;
mod metrics;
mod openapi;
mod page;
mod peer;
mod predictions;
mod problem;
mod results;
mod scratch;
mod series;
mod service;
mod simulations;
mod status;
mod tables;
mod tensors;
mod unread;
mod upload;
mod web;

use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::http::{Method, Uri};
use axum::response::IntoResponse;
use axum::{Router, middleware};
use engine::phrase::quoted;
use known_queries::KnownQueries;
pub use peer::Peer;
use problem::{Code, Problem, Result};
pub use scratch::Scratch;
pub use service::Server;
use service::Service;
pub use status::monitor;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::compression::predicate::{
    DefaultPredicate, NotForContentType, Predicate, SizeAbove,
};
use tower_http::compression::{CompressionLayer, CompressionLevel};
use utoipa::OpenApi;
use utoipa_axum::router::OpenApiRouter;

/// One registration feeds both the router and its description.
fn api() -> (Router, utoipa::openapi::OpenApi) {
    let resources = [
        tensors::routes(),
        simulations::routes(),
        appends::routes(),
        jobs::routes(),
        imports::routes(),
        results::routes(),
        analyses::routes(),
        expected::routes(),
        predictions::routes(),
        figures::routes(),
        downloads::routes(),
        status::routes(),
    ];
    let outline = OpenApiRouter::with_openapi(openapi::Outline::openapi());
    let (router, mut document) = resources
        .into_iter()
        .fold(outline, OpenApiRouter::merge)
        .split_for_parts();
    openapi::complete(&mut document);
    (router, document)
}

/// For clients that put `prefix` before every path.
pub fn openapi_yaml(prefix: &str) -> anyhow::Result<String> {
    let mut document = api().1;
    document.servers = (!prefix.is_empty()).then(|| vec![utoipa::openapi::Server::new(prefix)]);
    let mut document = serde_json::to_value(document)?;
    for_tools::reshape(&mut document);
    Ok(yaml_serde::to_string(&document)?)
}

pub fn router(server: Arc<Server>) -> Router {
    let (router, document) = api();
    // The default leaves event streams alone.
    let worth_it = DefaultPredicate::new()
        .and(SizeAbove::new(4096))
        .and(NotForContentType::const_new("application/zip"))
        .and(NotForContentType::const_new("application/pdf"));
    let routes = router
        .merge(web::routes())
        .route_layer(middleware::from_fn_with_state(
            Arc::clone(&server),
            allowances::provide,
        ))
        .route_layer(middleware::from_fn_with_state(
            KnownQueries::of(document),
            known_queries::refuse_others,
        ))
        .route_layer(middleware::from_fn_with_state(
            Arc::clone(&server),
            guard::admit,
        ))
        .fallback(async |uri: Uri| {
            Code::NotFound.because(format!(
                "there is no route {}: GET /openapi.yaml lists them",
                quoted(uri.path())
            ))
        })
        .method_not_allowed_fallback(async |method: Method| {
            Code::MethodNotAllowed.because(format!(
                "this route does not take {method}: the Allow header lists what it takes"
            ))
        });
    // These layers run before routing, so that the gateway's can take the base path off.
    Router::new()
        .fallback_service(routes)
        // Uploads count their own bytes against the configured limit.
        .layer(DefaultBodyLimit::disable())
        .layer(CatchPanicLayer::custom(|_| {
            Problem::internal("a panic").into_response()
        }))
        .layer(
            CompressionLayer::new()
                .quality(CompressionLevel::Fastest)
                .compress_when(worth_it),
        )
        .layer(gateway::cors(&server.config.gateway))
        .layer(middleware::from_fn_with_state(server, gateway::receive))
        .layer(middleware::map_request(unread::drain_if_left))
}

/// Finishes a change to the store even if the client hangs up, which drops its handler.
async fn uninterrupted<T: Send + 'static>(
    change: impl Future<Output = Result<T>> + Send + 'static,
) -> Result<T> {
    tokio::spawn(change).await?
}
