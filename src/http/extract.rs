//! Parts of a request, refused as problem documents.

use std::time::Duration;

use axum::extract::{FromRequestParts, RawPathParams, Request};
use axum::http::Uri;
use axum::http::request::Parts;
use engine::memory::{BYTES_A_VALUE, for_json};
use engine::phrase::quoted;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use uuid::Uuid;

use super::Service;
use super::problem::{Code, Problem, Result};

const LONGEST_WAIT: Duration = Duration::from_secs(3600);
const LARGEST_JSON_BODY: usize = 1 << 20;

pub async fn path_part(parts: &mut Parts, name: &str) -> Result<String> {
    let found = RawPathParams::from_request_parts(parts, &()).await;
    let found = found.map_err(|error| {
        Code::NotFound.because(format!(
            "the path cannot be read ({error}): check its escapes"
        ))
    })?;
    Ok(found
        .iter()
        .find(|(key, _)| *key == name)
        .map(|(_, value)| value.to_owned())
        .unwrap_or_default())
}

/// The `{id}` of the path, or the fit that the guard found for a series there.
#[derive(Clone, Copy)]
pub struct Id(pub Uuid);

impl<S: Sync> FromRequestParts<S> for Id {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        if let Some(found) = parts.extensions.get() {
            return Ok(*found);
        }
        let text = path_part(parts, "id").await?;
        let refusal = |_| {
            Code::NotFound.because(format!(
                "{} in the path is not an id: use the UUID that the server gave",
                quoted(&text)
            ))
        };
        text.parse().map(Self).map_err(refusal)
    }
}

/// The `{mode}` of the path, less one. Modes run from 1 to `LAST`.
pub struct Axis<const LAST: usize = 3>(pub usize);

impl<S: Sync, const LAST: usize> FromRequestParts<S> for Axis<LAST> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let text = path_part(parts, "mode").await?;
        let axis = (0..LAST).find(|axis| (axis + 1).to_string() == text);
        axis.map(Self).ok_or_else(|| {
            Code::NotFound.because(format!(
                "there is no mode {} here: use 1 to {LAST}",
                quoted(&text)
            ))
        })
    }
}

pub struct Query<T>(pub T);

impl<T: DeserializeOwned> Query<T> {
    fn of(uri: &Uri) -> Result<Self> {
        axum::extract::Query::try_from_uri(uri)
            .map(|query| Self(query.0))
            .map_err(|error| {
                let cause = std::error::Error::source(&error)
                    .map_or(error.to_string(), ToString::to_string);
                Code::InvalidParameter.because(format!(
                    "in the query, {cause}: see /openapi.yaml for what it takes"
                ))
            })
    }

    /// From some of a query's [pairs](query_pairs).
    pub fn of_pairs(pairs: Vec<(String, String)>) -> Result<Self> {
        let query = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(pairs)
            .finish();
        Self::of(&format!("/?{query}").parse().map_err(Problem::internal)?)
    }
}

impl<S: Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        Self::of(&parts.uri)
    }
}

/// The pairs of a query string, but for `_`, which browsers' scripts add to defeat caches.
pub fn query_pairs(uri: &Uri) -> Vec<(String, String)> {
    form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes())
        .into_owned()
        .filter(|(name, _)| name != "_")
        .collect()
}

/// `value`, or `default` without one, if it is from 1 to `most`.
pub fn count_within(name: &str, value: Option<u32>, default: u32, most: u32) -> Result<u32> {
    match value.unwrap_or(default) {
        value if (1..=most).contains(&value) => Ok(value),
        value => Err(Code::InvalidParameter.because(format!(
            "`{name}`: {value} is out of range: choose from 1 to {most}"
        ))),
    }
}

/// How long `Prefer: wait=N` (RFC 7240) allows. As that standard asks, any other preference is
/// ignored.
pub struct Wait(pub Duration);

impl<S: Sync> FromRequestParts<S> for Wait {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let preferences = parts
            .headers
            .get_all("prefer")
            .iter()
            .filter_map(|value| value.to_str().ok());
        let seconds = preferences
            .flat_map(|list| list.split([',', ';']))
            .find_map(|preference| {
                let (name, value) = preference.split_once('=')?;
                name.trim()
                    .eq_ignore_ascii_case("wait")
                    .then(|| value.trim().trim_matches('"').parse::<f64>().ok())?
            });
        let wait = seconds.and_then(|seconds| {
            Duration::try_from_secs_f64(seconds.min(LONGEST_WAIT.as_secs_f64())).ok()
        });
        Ok(Self(wait.unwrap_or_default()))
    }
}

/// A small JSON object, whatever the content type says.
pub async fn json_object(service: &Service, request: Request) -> Result<Map<String, Value>> {
    let body = service
        .unless_stalled(axum::body::to_bytes(request.into_body(), LARGEST_JSON_BODY))
        .await?;
    let body = body.map_err(|error| {
        Code::TooLarge.because(format!(
            "the body is over 1 MiB or broke off ({error}): send files as multipart"
        ))
    })?;
    let malformed = |error| {
        Code::MalformedRequest.because(format!(
            "the body is not a JSON object ({error}): check its quotes and commas"
        ))
    };
    // Its fields are copied once on their way to a job.
    service
        .memory
        .hold(2 * for_json(&body, BYTES_A_VALUE))
        .await?;
    serde_json::from_slice(body.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&body)).map_err(malformed)
}

/// The same text for the same fields in any order.
pub fn canonical(fields: &Map<String, Value>) -> String {
    let mut object = Value::Object(fields.clone());
    object.sort_all_objects();
    object.to_string()
}

pub fn typed<T: DeserializeOwned>(fields: Map<String, Value>) -> Result<T> {
    engine::fields::typed(fields).map_err(|detail| Code::InvalidParameter.because(detail))
}

pub fn check_name(name: Option<&str>) -> Result<()> {
    const LONGEST_NAME: usize = 4096;
    match name.is_some_and(|name| name.len() > LONGEST_NAME) {
        true => Err(Code::InvalidParameter
            .because(format!("`name` is over {LONGEST_NAME} bytes: shorten it"))),
        false => Ok(()),
    }
}
