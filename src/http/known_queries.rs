//! Refuses query parameters that a route does not document, so that a misspelt one is never
//! ignored.

use std::collections::HashMap;
use std::sync::Arc;

use axum::extract::{MatchedPath, Request, State};
use axum::middleware::Next;
use axum::response::Response;
use engine::phrase::quoted;
use utoipa::openapi::path::ParameterIn;
use utoipa::openapi::{OpenApi, RefOr};

use super::extract::query_pairs;
use super::openapi::operations;
use super::problem::{Code, Result};

/// By method and path pattern, such as `GET /v1/jobs/{id}`.
pub struct KnownQueries(HashMap<String, Vec<String>>);

impl KnownQueries {
    pub fn of(mut document: OpenApi) -> Arc<Self> {
        let mut known = HashMap::new();
        for (path, item) in &mut document.paths.paths {
            for (method, operation) in operations(item) {
                let names = operation
                    .parameters
                    .iter()
                    .flatten()
                    .filter_map(|parameter| match parameter {
                        RefOr::T(parameter) if parameter.parameter_in == ParameterIn::Query => {
                            Some(parameter.name.clone())
                        }
                        _ => None,
                    });
                known.insert(format!("{method} {path}"), names.collect());
            }
        }
        Arc::new(Self(known))
    }
}

pub async fn refuse_others(
    State(known): State<Arc<KnownQueries>>,
    request: Request,
    next: Next,
) -> Result<Response> {
    let path = request
        .extensions()
        .get::<MatchedPath>()
        .map_or("", MatchedPath::as_str);
    if request.uri().query().is_some()
        && let Some(names) = known.0.get(&format!(
            "{} {path}",
            request.method().as_str().replace("HEAD", "GET")
        ))
        && let Some((unknown, _)) = query_pairs(request.uri())
            .into_iter()
            .find(|(name, _)| !names.contains(name))
    {
        let remedy = if names.is_empty() {
            "this route takes none".to_owned()
        } else {
            format!("choose from {}", names.join(", "))
        };
        return Err(Code::InvalidParameter.because(format!(
            "the query parameter {} is unknown: {remedy}",
            quoted(&unknown)
        )));
    }
    Ok(next.run(request).await)
}
