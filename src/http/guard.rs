//! Who may use which route. It goes by the route's pattern, so that a new one is guarded without
//! asking.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use axum::extract::{FromRequestParts, MatchedPath, Request, State};
use axum::http::request::Parts;
use axum::http::{Method, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::extract::{Id, path_part};
use super::gateway::Arrival;
use super::problem::{Code, Problem, Result};
use super::{Server, browser, downloads, etags, series};
use crate::access::{Caller, KEY_PREFIX, Role, parse_name, sha256};
use crate::job::Status;

/// Routes that show nothing of anyone's. The page must load before it can ask for a key.
pub fn is_public(route: &str) -> bool {
    ["/", "/healthz", "/readyz", "/openapi.yaml"].contains(&route)
        || route.starts_with("/docs")
        || route.starts_with("/assets/")
}

pub async fn admit(
    State(server): State<Arc<Server>>,
    route: MatchedPath,
    request: Request,
    next: Next,
) -> Response {
    let (mut parts, body) = request.into_parts();
    let verdict = judge(&server, route.as_str(), &mut parts).await;
    let caller = parts.extensions.get::<Caller>().cloned();
    let mut response = match verdict {
        Ok(revision) => etags::answer(Request::from_parts(parts, body), revision, next).await,
        Err(problem) => problem.into_response(),
    };
    // For the log.
    response.extensions_mut().insert(route);
    caller.map(|caller| response.extensions_mut().insert(caller));
    response
}

/// Adds the [`Caller`] to the request, and if it asks for a result, returns all that can change
/// in that: its names, and what this caller may see of it.
async fn judge(server: &Server, route: &str, parts: &mut Parts) -> Result<Option<String>> {
    let arrival = parts
        .extensions
        .get::<Arrival>()
        .ok_or_else(|| Problem::internal("no gateway layer"))?;
    if is_public(route) {
        if !server.is_locked.load(Ordering::Relaxed) {
            browser::refuse_foreign(&server.config, &parts.method, &parts.headers, arrival)?;
        }
        return Ok(None);
    }
    let caller = identify(server, parts, arrival).await?;
    parts.extensions.insert(caller.clone());

    let mut item = None;
    let mut revision = None;
    let is_get = matches!(parts.method, Method::GET | Method::HEAD);
    if route.starts_with("/v1/tensors/{id}") {
        let Id(id) = Id::from_request_parts(parts, server).await?;
        let ownership = server
            .store
            .ownership_of_tensor(id)
            .await?
            .filter(|ownership| caller.sees(ownership));
        item = Some(ownership.ok_or_else(|| Problem::no_such("tensor", id))?);
    } else if let Some(rest) = route.strip_prefix("/v1/jobs/{id}") {
        if let Some(id) = series::newest(server, &caller, &path_part(parts, "id").await?).await? {
            // A repeated DELETE would take one fit after another.
            if !is_get && !route.contains("/predictions/") {
                return Err(Code::InvalidParameter.because(format!(
                    "a series can only be read: to change its newest fit, use the id {id}"
                )));
            }
            parts.extensions.insert(Id(id));
        }
        let Id(id) = Id::from_request_parts(parts, server).await?;
        let standing = server
            .store
            .standing_of_job(id)
            .await?
            .filter(|(ownership, _)| caller.sees(ownership));
        let (ownership, status) = standing.ok_or_else(|| Problem::no_such("job", id))?;
        item = Some(ownership);
        if is_get && status == Status::Succeeded && !["", "/events"].contains(&rest) {
            let stored = server
                .store
                .revision_of_job(id, downloads::is_export(rest))
                .await?;
            revision = Some(format!(
                "{id} {:?} {:?} {stored}",
                caller.owner, caller.role
            ));
        }
    }
    if is_get || route.contains("/predictions/") {
        return Ok(revision);
    }
    if caller.role == Role::Read {
        return Err(
            Code::Forbidden.because("this key may only read: use one with the role `write`")
        );
    }
    match item {
        Some(item) if !caller.controls(&item) => {
            Err(Code::Forbidden
                .because("this is shared with you to read: ask its owner to change it"))
        }
        Some(_) if route.ends_with("{id}") && etags::wants_none(&parts.headers) => {
            Err(Code::PreconditionFailed.because(
                "this exists, and `If-None-Match: *` asks that it does not: leave the header out",
            ))
        }
        _ if etags::wants_a_version(&parts.headers) => Err(Code::PreconditionFailed.because(
            "`If-Match` names a version that this does not have, so nothing was changed: leave the \
             header out, or send `If-Match: *`",
        )),
        _ => Ok(None),
    }
}

async fn identify(server: &Server, parts: &Parts, arrival: &Arrival) -> Result<Caller> {
    let bearer = parts
        .headers
        .get(header::AUTHORIZATION)
        .and_then(|value| value.to_str().ok()?.split_once(' '));
    let bearer = bearer
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .map(|(_, token)| token.trim());
    if let Some(secret) = bearer.filter(|token| token.starts_with(KEY_PREFIX)) {
        return holder_of(server, &sha256(secret)).await;
    }

    let access = &server.config.access;
    let named = access
        .identity_header
        .as_ref()
        .filter(|_| arrival.is_from_proxy)
        .map(|name| parts.headers.get_all(name));
    let caller = match named.iter().flatten().collect::<Vec<_>>()[..] {
        [] if !server.requires_authentication().await? => {
            if !access.allow_unauthenticated && !arrival.peer.is_own {
                return Err(Code::Unauthenticated.because(
                    "without a key, this server answers only the user who started it: ask them for \
                     one from `tensor-topics keys create`, or to pass --allow-unauthenticated",
                ));
            }
            Caller::ANYONE
        }
        [] => {
            let other = if access.identity_header.is_some() {
                ", or come through a proxy in --trusted-proxy"
            } else {
                ""
            };
            let detail = format!(
                "this server needs to know who you are: send `Authorization: Bearer` with an API \
                 key{other}"
            );
            return Err(Code::Unauthenticated.because(detail));
        }
        // A proxy that adds to the client's header, where it should replace it, leaves two.
        ref values => {
            let name = str::from_utf8(values[0].as_bytes())
                .ok()
                .filter(|_| values.len() == 1);
            let owner = name.and_then(|name| parse_name(name).ok()).ok_or_else(|| {
                Code::Unauthenticated.because(
                    "the identity header is empty, repeated or not a name: have the \
                         gateway set it once",
                )
            })?;
            Caller {
                role: if access.admin.contains(&owner) {
                    Role::Admin
                } else {
                    Role::Write
                },
                owner: Some(owner),
                key_digest: None,
            }
        }
    };
    browser::refuse_foreign(&server.config, &parts.method, &parts.headers, arrival).map(|()| caller)
}

async fn holder_of(server: &Server, digest: &str) -> Result<Caller> {
    let unknown = || {
        Code::Unauthenticated
            .because("the key is unknown or revoked: ask the server's administrator for one")
    };
    server.store.holder_of(digest).await?.ok_or_else(unknown)
}

/// For a request that has waited since it was admitted.
pub async fn refuse_revoked(server: &Server, caller: &Caller) -> Result<()> {
    match &caller.key_digest {
        Some(digest) => holder_of(server, digest).await.map(drop),
        None => Ok(()),
    }
}

impl Server {
    /// Once true, it stays so. A key made from the command line counts from the next request.
    pub async fn requires_authentication(&self) -> Result<bool> {
        if !self.is_locked.load(Ordering::Relaxed) && self.store.has_ever_had_a_key().await? {
            self.is_locked.store(true, Ordering::Relaxed);
        }
        Ok(self.is_locked.load(Ordering::Relaxed))
    }
}

impl<S: Sync> FromRequestParts<S> for Caller {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        parts
            .extensions
            .get()
            .cloned()
            .ok_or_else(|| Problem::internal("a route outside the guard"))
    }
}
