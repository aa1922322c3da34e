//! `Idempotency-Key`: a request that is sent again gets what the first one made.

use std::sync::Arc;

use axum::extract::{FromRequestParts, MatchedPath};
use axum::http::request::Parts;
use axum::http::{HeaderName, HeaderValue};
use axum::response::Response;

use uuid::Uuid;

use super::Service;

use super::problem::{Code, Problem, Result};
use crate::access::{Caller, sha256};
use crate::memory::Turn;
use crate::store::Admission;

pub const REPLAYED: HeaderName = HeaderName::from_static("idempotent-replayed");

/// A request that would make something.
pub struct Creation {
    pub caller: Caller,
    key: Option<String>,
    route: String,
}

pub enum Attempt {
    /// With the id of what the first try made.
    Repeated(Uuid),
    First(Permit),
}

/// To be held until the request's work is stored.
#[derive(Clone)]
pub struct Permit {
    pub admission: Admission,
    _turn: Option<Arc<Turn>>,
}

impl<S: Sync> FromRequestParts<S> for Creation {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let key = parts.headers.get("idempotency-key").map(|key| {
            let key = key
                .to_str()
                .ok()
                .filter(|key| (1..=255).contains(&key.len()));
            key.ok_or_else(|| {
                Code::MalformedRequest
                    .because("the Idempotency-Key is not 1 to 255 ASCII characters: use a UUID")
            })
        });
        let key = key.transpose()?.map(str::to_owned);
        let route = parts
            .extensions
            .get()
            .map_or("", MatchedPath::as_str)
            .to_owned();
        Ok(Self {
            key,
            route,
            caller: Caller::from_request_parts(parts, state).await?,
        })
    }
}

impl Creation {
    /// `content` is all that the request says, in a form that does not depend on how it was sent.
    pub async fn attempt(&self, service: &Service, content: &str) -> Result<Attempt> {
        let most_queued = [
            service.config.bounds.max_queued_jobs,
            service.config.bounds.max_queued_jobs_per_owner,
        ];
        let Some(key) = self.key.clone() else {
            return Ok(Attempt::First(Permit {
                admission: Admission {
                    request: None,
                    most_queued,
                },
                _turn: None,
            }));
        };
        let turn = service
            .turns
            .take((self.caller.owner.clone(), key.clone()))
            .await;
        let digest = sha256(format!("{} {content}", self.route));
        match service
            .store
            .earlier_request(&self.caller.owner, &key)
            .await?
        {
            Some((earlier, id)) if earlier == digest => Ok(Attempt::Repeated(id)),
            Some(_) => Err(Code::IdempotencyKeyReused.because(
                "this Idempotency-Key came with a different request before: use a new one",
            )),
            None => Ok(Attempt::First(Permit {
                admission: Admission {
                    request: Some((key, digest)),
                    most_queued,
                },
                _turn: Some(Arc::new(turn)),
            })),
        }
    }
}

pub fn mark_replayed(mut response: Response) -> Response {
    response
        .headers_mut()
        .insert(REPLAYED, HeaderValue::from_static("true"));
    response
}
