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

pub enum Attempt<T> {
    /// With the id of what the first try made.
    Repeated(Uuid),
    First(T),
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
    /// Calls `create` unless an earlier request did. `content` is all that the request says, in a
    /// form that does not depend on how it was sent.
    pub async fn once<T, F: Future<Output = Result<T>>>(
        &self,
        service: &Service,
        content: &str,
        create: impl FnOnce(Permit) -> F,
    ) -> Result<Attempt<T>> {
        let bounds = &service.config.bounds;
        let permit = |request, _turn| Permit {
            admission: Admission {
                request,
                most_queued: [bounds.max_queued_jobs, bounds.max_queued_jobs_per_owner],
            },
            _turn,
        };
        let Some(key) = &self.key else {
            return create(permit(None, None)).await.map(Attempt::First);
        };
        let owner = &self.caller.owner;
        let turn = Arc::new(service.turns.take((owner.clone(), key.clone())).await);
        let digest = sha256(format!("{} {content}", self.route));
        let (earlier, id) = match service.store.earlier_request(owner, key).await? {
            Some(found) => found,
            None => match create(permit(Some((key.clone(), digest.clone())), Some(turn))).await {
                Ok(made) => return Ok(Attempt::First(made)),
                // Another server may have taken the same request meanwhile.
                Err(problem) => {
                    let found = service.store.earlier_request(owner, key).await?;
                    found.ok_or(problem)?
                }
            },
        };
        match earlier == digest {
            true => Ok(Attempt::Repeated(id)),
            false => Err(Code::IdempotencyKeyReused.because(
                "this Idempotency-Key came with a different request before: use a new one",
            )),
        }
    }
}

pub fn mark_replayed(mut response: Response) -> Response {
    response
        .headers_mut()
        .insert(REPLAYED, HeaderValue::from_static("true"));
    response
}
