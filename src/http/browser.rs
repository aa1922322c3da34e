//! Keeps foreign web pages from using a browser's place on the network, or its session at the
//! gateway. A request with an API key needs none of this, since no browser adds one by itself.

use axum::http::{HeaderMap, Method, Uri, header};
use engine::phrase::quoted;

use super::gateway::Arrival;
use super::problem::{Code, Result};
use crate::config::Config;

pub fn refuse_foreign(
    config: &Config,
    method: &Method,
    headers: &HeaderMap,
    arrival: &Arrival,
) -> Result<()> {
    let text = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
    let hosts = text(header::HOST.as_str())
        .into_iter()
        .chain(arrival.forwarded_host.as_deref());
    // A page can point its own name at this server, and is then of the same origin.
    if let Some(host) = hosts
        .clone()
        .find(|host| !is_ours(host, &config.access.allowed_host))
    {
        let detail = format!(
            "the host {} is not known to be this server's: add its name to --allowed-host",
            quoted(host)
        );
        return Err(Code::ForeignOrigin.because(detail));
    }

    let is_listed = |url: &str| {
        let rests = config
            .gateway
            .cors_origin
            .iter()
            .filter_map(|origin| url.strip_prefix(origin.to_str().ok()?));
        rests
            .into_iter()
            .any(|rest| rest.is_empty() || rest.starts_with('/'))
    };
    let is_welcome = match (text("origin"), text("sec-fetch-site")) {
        (_, Some("same-origin")) => true,
        (Some(origin), _) => {
            let authority = origin.split_once("://").map(|(_, authority)| authority);
            is_listed(origin)
                || hosts
                    .into_iter()
                    .any(|host| authority.is_some_and(|own| own.eq_ignore_ascii_case(host)))
        }
        // An image or a frame comes without an origin. Following a link shows the other page
        // nothing.
        (None, Some("cross-site" | "same-site")) => {
            (method == Method::GET && text("sec-fetch-dest") == Some("document"))
                || text("referer").is_some_and(is_listed)
        }
        (None, _) => true,
    };
    is_welcome.then_some(()).ok_or_else(|| {
        let page = text("origin").map_or("another site".to_owned(), quoted);
        Code::ForeignOrigin.because(format!(
            "a page of {page} may not call this server: add its origin to --cors-origin"
        ))
    })
}

fn is_ours(host: &str, allowed: &[String]) -> bool {
    let Some(name) = host
        .parse::<Uri>()
        .ok()
        .and_then(|uri| uri.host().map(str::to_ascii_lowercase))
    else {
        return false;
    };
    let name = name.trim_end_matches('.');
    name == "localhost"
        || name.ends_with(".localhost")
        || name
            .trim_matches(['[', ']'])
            .parse::<std::net::IpAddr>()
            .is_ok()
        || allowed.iter().any(|allowed| allowed == name)
}
