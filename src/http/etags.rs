//! Spares a client the results that it already has.

use std::fs::File;
use std::io::{self, Read};
use std::sync::LazyLock;

use axum::extract::Request;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::gateway::listed_in;
use crate::access::sha256;

/// A result is stored once, but another build may show it differently. Copies of one binary on
/// several machines must agree, so this is its length and its start, which has the linker's build
/// id.
static BUILD: LazyLock<String> = LazyLock::new(|| {
    let fingerprint = || {
        let binary = File::open(std::env::current_exe()?)?;
        let (length, mut start) = (binary.metadata()?.len(), Vec::new());
        binary.take(1 << 18).read_to_end(&mut start)?;
        io::Result::Ok((length, crc32fast::hash(&start)))
    };
    format!("{} {:?}", env!("CARGO_PKG_VERSION"), fingerprint().ok())
});

/// `If-None-Match: *`, which anything that exists fails.
pub fn wants_none(headers: &HeaderMap) -> bool {
    listed_in(headers, "if-none-match").contains(&"*")
}

/// `If-Match` with a tag. Those of this server are weak, and so never match (RFC 9110, 13.1.1).
pub fn wants_a_version(headers: &HeaderMap) -> bool {
    headers.contains_key(header::IF_MATCH) && !listed_in(headers, "if-match").contains(&"*")
}

/// With a `revision`, the answer depends on that and its address alone, and gets a tag. The tag is
/// weak, since compression changes the bytes.
pub async fn answer(request: Request, revision: Option<String>, next: Next) -> Response {
    let tag = revision.map(|revision| {
        format!(
            "\"{}\"",
            &sha256(format!("{} {} {revision}", *BUILD, request.uri()))[..32]
        )
    });
    let known = listed_in(request.headers(), "if-none-match");
    let is_known = known
        .iter()
        .any(|known| Some(known.trim_start_matches("W/")) == tag.as_deref());
    let is_unwanted =
        matches!(*request.method(), Method::GET | Method::HEAD) && wants_none(request.headers());
    let mut response = match is_known {
        true => StatusCode::NOT_MODIFIED.into_response(),
        false => next.run(request).await,
    };
    // Only the handler can tell whether there is anything at this address.
    if is_unwanted && response.status() == StatusCode::OK {
        response = StatusCode::NOT_MODIFIED.into_response();
    }
    if let StatusCode::OK | StatusCode::NOT_MODIFIED = response.status()
        && let Some(Ok(tag)) = tag.map(|tag| HeaderValue::try_from(format!("W/{tag}")))
    {
        let revalidate = HeaderValue::from_static("private, no-cache");
        response
            .headers_mut()
            .extend([(header::ETAG, tag), (header::CACHE_CONTROL, revalidate)]);
    }
    response
}
