//! Spares a client the results that it already has.

use std::sync::LazyLock;

use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use crate::access::sha256;

/// A result is stored once, but another build may show it differently.
static BUILD: LazyLock<String> = LazyLock::new(|| {
    let binary = std::env::current_exe()
        .and_then(|path| path.metadata())
        .ok();
    format!(
        "{} {:?}",
        env!("CARGO_PKG_VERSION"),
        binary.map(|about| (about.len(), about.modified().ok()))
    )
});

/// For a request whose answer depends on its address and this `revision` alone. The tag is weak,
/// since compression changes the bytes.
pub async fn answer(request: Request, revision: &str, next: Next) -> Response {
    let tag = format!(
        "\"{}\"",
        &sha256(format!("{} {} {revision}", *BUILD, request.uri()))[..32]
    );
    let mut known = request
        .headers()
        .get_all(header::IF_NONE_MATCH)
        .iter()
        .filter_map(|tags| tags.to_str().ok());
    let is_known = known.any(|tags| tags.contains(&tag));
    let mut response = if is_known {
        StatusCode::NOT_MODIFIED.into_response()
    } else {
        next.run(request).await
    };
    if let (true, Ok(tag)) = (
        is_known || response.status() == StatusCode::OK,
        HeaderValue::try_from(format!("W/{tag}")),
    ) {
        let revalidate = HeaderValue::from_static("private, no-cache");
        response
            .headers_mut()
            .extend([(header::ETAG, tag), (header::CACHE_CONTROL, revalidate)]);
    }
    response
}
