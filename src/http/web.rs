//! The web page and the interactive API docs, from inside the binary.

use std::borrow::Cow;
use std::sync::Arc;

use axum::Router;
use axum::http::{Uri, header};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::get;

use super::problem::{Code, Problem, Result};

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
     connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
/// Swagger UI styles its elements inline, and draws its icons from data URLs.
const DOCS_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self' \
     'unsafe-inline'; img-src 'self' data: blob:; connect-src 'self'; base-uri 'none'; \
     form-action 'none'; frame-ancestors 'none'";

const JAVASCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! embedded {
    ($($folder:literal / $name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../", $folder, "/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = embedded![
    "web" / "index.html",
    "web" / "style.css",
    "web" / "icon.svg",
    "web" / "app.js",
    "web" / "api.js",
    "web" / "dom.js",
    "web" / "parts.js",
    "web" / "figure.js",
    "web" / "given.js",
    "web" / "key.js",
    "web" / "vocabulary.js",
    "web" / "files.js",
    "web" / "downloads.js",
    "web" / "results.js",
    "web" / "home.js",
    "web" / "upload.js",
    "web" / "options.js",
    "web" / "tensor.js",
    "web" / "job.js",
    "web" / "fit.js",
    "web" / "courses.js",
    "web" / "topics.js",
    "web" / "lookup.js",
    "web" / "groups.js",
    "web" / "predict.js",
    "web" / "analyses.js",
    "web" / "associations.js",
    "web" / "ordination.js",
    "web" / "outcome.js",
    "examples" / "counts.csv",
    "examples" / "samples.csv",
];

pub fn routes() -> Router {
    Router::new()
        .route("/", get(asset))
        .route("/assets/methods.js", get(methods))
        .route("/assets/{file}", get(asset))
        .route("/docs", get(async || Redirect::permanent("/docs/")))
        .route("/docs/", get(docs))
        .route(
            "/docs/swagger-initializer.js",
            get(async || {
                (
                    [(header::CONTENT_TYPE, JAVASCRIPT)],
                    include_str!("../../web/docs.js"),
                )
            }),
        )
        .route("/docs/{file}", get(docs))
}

fn file_name(uri: &Uri) -> &str {
    uri.path()
        .rsplit('/')
        .next()
        .filter(|name| !name.is_empty())
        .unwrap_or("index.html")
}

fn no_such_file() -> Problem {
    Code::NotFound.because("the page has no such file: load it again from the start")
}

async fn asset(uri: Uri) -> Result<Response> {
    let (name, text) = FILES
        .iter()
        .find(|(name, _)| *name == file_name(&uri))
        .ok_or_else(no_such_file)?;
    let media_type = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("js") => JAVASCRIPT,
        Some("svg") => "image/svg+xml",
        _ => "text/csv; charset=utf-8",
    };
    Ok((
        [
            (header::CONTENT_TYPE, media_type),
            (header::CONTENT_SECURITY_POLICY, POLICY),
        ],
        *text,
    )
        .into_response())
}

/// The page's list of methods, from the engine's table. `web/methods.d.ts` gives its type.
async fn methods() -> impl IntoResponse {
    let titles = serde_json::json!(engine::methods::titles().collect::<Vec<_>>());
    (
        [(header::CONTENT_TYPE, JAVASCRIPT)],
        format!("export const METHODS = {titles};\n"),
    )
}

async fn docs(uri: Uri) -> Result<Response> {
    let file = utoipa_swagger_ui::serve(file_name(&uri), Arc::default())
        .map_err(Problem::internal)?
        .ok_or_else(no_such_file)?;
    let headers = [
        (header::CONTENT_TYPE, &file.content_type[..]),
        (header::CONTENT_SECURITY_POLICY, DOCS_POLICY),
    ];
    Ok((headers, Cow::into_owned(file.bytes)).into_response())
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_page_has_a_control_for_every_option_of_an_upload() {
        let page = include_str!("../../web/vocabulary.js");
        for name in read::Options::names() {
            assert!(page.contains(&format!("\"{name}\",")), "{name}");
        }
    }
}
