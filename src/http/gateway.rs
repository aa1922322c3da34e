//! The outermost layer: the base path, forwarded headers, request ids, the log, and headers for
//! every answer.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::{ConnectInfo, MatchedPath, Request, State};
use axum::http::header::{self, HeaderMap, HeaderName, HeaderValue};
use axum::http::{Method, Uri};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use tower_http::cors::{AllowHeaders, CorsLayer};
use tracing::Instrument;

use super::idempotency::REPLAYED;
use super::{Peer, Server};
use crate::access::{Caller, KEY_PREFIX};
use crate::config::{Gateway, parse_base_path};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// Unless a route sets its own. Nothing that the API answers may load or run anything.
const DEFAULT_HEADERS: [(HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; base-uri 'none'; form-action 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "same-origin"),
    (header::CACHE_CONTROL, "no-store"),
];

/// How a request got here.
#[derive(Clone)]
pub struct Arrival {
    pub peer: Peer,
    client: IpAddr,
    pub is_from_proxy: bool,
    /// The host that a trusted proxy says the client asked for.
    pub forwarded_host: Option<String>,
    /// What the client puts before our paths.
    pub prefix: String,
}

impl Arrival {
    fn of(
        Gateway {
            base_path,
            trusted_proxy,
            ..
        }: &Gateway,
        peer: Peer,
        headers: &HeaderMap,
    ) -> Self {
        let is_trusted = |address: IpAddr| {
            trusted_proxy
                .iter()
                .any(|network| network.contains(&address.to_canonical()))
        };
        let is_from_proxy = is_trusted(peer.address.ip());
        let forwarded = |name: &str| {
            if is_from_proxy {
                listed_in(headers, name)
            } else {
                Vec::new()
            }
        };
        // Each proxy appends whom it heard from, so anything before the last stranger may be made
        // up.
        let hops = forwarded("x-forwarded-for")
            .into_iter()
            .rev()
            .map_while(|hop| hop.parse().ok());
        let client = hops.fold(peer.address.ip(), |nearer, further| {
            if is_trusted(nearer) { further } else { nearer }
        });
        let prefix = forwarded("x-forwarded-prefix")
            .first()
            .and_then(|prefix| parse_base_path(prefix).ok());
        Self {
            peer,
            client,
            is_from_proxy,
            forwarded_host: forwarded("x-forwarded-host")
                .first()
                .map(ToString::to_string),
            prefix: prefix.unwrap_or_else(|| base_path.clone()),
        }
    }
}

pub async fn receive(
    State(server): State<Arc<Server>>,
    ConnectInfo(peer): ConnectInfo<Peer>,
    mut request: Request,
    next: Next,
) -> Response {
    let base_path = &server.config.gateway.base_path;
    let started = Instant::now();
    let arrival = Arrival::of(&server.config.gateway, peer, request.headers());
    let client = arrival.client;
    let id = request_id(request.headers());
    let method = request.method().clone();
    let prefix = arrival.prefix.clone();
    let item = request
        .uri()
        .path()
        .split('/')
        .find_map(|segment| segment.parse::<uuid::Uuid>().ok());
    let span = tracing::info_span!("request", id);

    let mut response = if request.uri().path() == base_path {
        Redirect::permanent("/").into_response()
    } else {
        if let Some(inner) = without_prefix(request.uri(), base_path) {
            *request.uri_mut() = inner;
        }
        request.extensions_mut().insert(arrival);
        next.run(request).instrument(span.clone()).await
    };

    // The route's pattern stands in for the path, and the query is left out: either could hold a
    // label or a key.
    let route = response
        .extensions()
        .get::<MatchedPath>()
        .map_or("unmatched", MatchedPath::as_str);
    let status = response.status().as_u16();
    let seconds = started.elapsed().as_secs_f64();
    let is_usual = [
        Method::GET,
        Method::HEAD,
        Method::POST,
        Method::PATCH,
        Method::DELETE,
        Method::OPTIONS,
    ]
    .contains(&method);
    let method = if is_usual { method.as_str() } else { "other" };
    server.metrics.count_request(method, route, status, seconds);
    if status != 200 || !["/healthz", "/readyz"].contains(&route) {
        let owner = response
            .extensions()
            .get::<Caller>()
            .and_then(|caller| caller.owner.as_deref());
        tracing::info!(
            parent: &span,
            method,
            route,
            item = item.map(|id| id.to_string()),
            status,
            seconds,
            owner,
            %client,
            "answered",
        );
    }

    let headers = response.headers_mut();
    let location = headers
        .get(header::LOCATION)
        .and_then(|path| Some(prefix + path.to_str().ok()?));
    for (name, value) in [(header::LOCATION, location), (REQUEST_ID, Some(id))] {
        if let Some(Ok(value)) = value.map(HeaderValue::try_from) {
            headers.insert(name, value);
        }
    }
    // The compression layer says so only where there is a body, but a 304 and a HEAD must too.
    if !listed_in(headers, "vary").contains(&"accept-encoding") {
        headers.append(header::VARY, header::ACCEPT_ENCODING.into());
    }
    for (name, value) in DEFAULT_HEADERS {
        headers
            .entry(name)
            .or_insert(HeaderValue::from_static(value));
    }
    response
}

pub fn listed_in<'a>(headers: &'a HeaderMap, name: &str) -> Vec<&'a str> {
    headers
        .get_all(name)
        .iter()
        .filter_map(|value| value.to_str().ok())
        .flat_map(|list| list.split(','))
        .map(str::trim)
        .collect()
}

/// The client's or the gateway's own, if it is safe to log.
fn request_id(headers: &HeaderMap) -> String {
    let is_plain = |id: &&str| {
        (1..=128).contains(&id.len())
            && !id.contains(KEY_PREFIX)
            && id
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "-_.:=".contains(c))
    };
    let given = headers
        .get(REQUEST_ID)
        .and_then(|id| id.to_str().ok())
        .filter(is_plain);
    given.map_or_else(|| uuid::Uuid::new_v4().to_string(), str::to_owned)
}

/// `None` if the gateway has taken the base path off already, or there is none.
fn without_prefix(uri: &Uri, base_path: &str) -> Option<Uri> {
    let rest = uri.path_and_query()?.as_str().strip_prefix(base_path)?;
    (!base_path.is_empty() && rest.starts_with('/')).then(|| rest.parse().ok())?
}

pub fn cors(gateway: &Gateway) -> CorsLayer {
    let shown = [
        header::LOCATION,
        header::RETRY_AFTER,
        header::ETAG,
        header::LINK,
        header::CONTENT_DISPOSITION,
    ];
    CorsLayer::new()
        .allow_origin(gateway.cors_origin.clone())
        .allow_methods([Method::GET, Method::POST, Method::PATCH, Method::DELETE])
        .allow_headers(AllowHeaders::mirror_request())
        .allow_credentials(true)
        .expose_headers([&shown[..], &[REQUEST_ID, REPLAYED]].concat())
        .max_age(Duration::from_secs(600))
}
