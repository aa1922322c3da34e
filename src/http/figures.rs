//! Results as pictures, and the numbers behind each.

use axum::extract::FromRequestParts;
use axum::http::header;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use engine::phrase::{listed, quoted};
use report::figures::{self, Figure, KINDS, print};
use report::{Choices, ResultView};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Service;
use super::analyses::{ScreeQuery, spectra};
use super::choices::{Asked, Plot};
use super::extract::{Id, Query, count_within};
use super::finished::Succeeded;
use super::openapi::RawFile;
use super::problem::{Code, Problem, Result};
use super::results::{Order, Top};
use super::tables::Tabular;
use crate::access::Caller;

pub fn routes() -> OpenApiRouter {
    OpenApiRouter::new()
        .routes(routes!(get_figure))
        .routes(routes!(get_scree_figure))
        .routes(routes!(get_scree_png))
        .routes(routes!(get_scree_pdf))
}

/// What the name of a figure's file can end in.
pub const EXTENSIONS: [&str; 5] = ["svg", "png", "pdf", "csv", "json"];

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Look {
    /// False leaves out the title and the caption, which a journal sets by itself.
    caption: Option<bool>,
    /// For PNG, at a width of 180 mm. The default is 300.
    #[param(minimum = 1, maximum = 1200)]
    dpi: Option<u32>,
}

/// The file that a path ends in, and how it is to look.
struct File {
    name: String,
    form: Form,
    has_caption: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Svg,
    Png { dpi: u32 },
    Pdf,
    Table { is_csv: bool },
}

impl<S: Sync> FromRequestParts<S> for File {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let Query(Look { caption, dpi }) = Query::from_request_parts(parts, state).await?;
        let file = parts.uri.path().rsplit('/').next().unwrap_or_default();
        let (name, extension) = file.rsplit_once('.').unwrap_or((file, ""));
        let form = match extension {
            "svg" => Form::Svg,
            "png" => Form::Png {
                dpi: count_within("dpi", dpi, print::USUAL_DPI, 1200)?,
            },
            "pdf" => Form::Pdf,
            "csv" => Form::Table { is_csv: true },
            "json" => Form::Table { is_csv: false },
            _ => {
                let (file, known) = (quoted(file), EXTENSIONS.join(", ."));
                let detail = format!("there is no figure {file}: end its name in one of .{known}");
                return Err(Code::NotFound.because(detail));
            }
        };
        if dpi.is_some() && extension != "png" {
            return Err(Code::InvalidParameter.because("`dpi` is only for PNG: leave it out"));
        }
        Ok(Self {
            name: name.to_owned(),
            form,
            has_caption: caption.unwrap_or(true),
        })
    }
}

impl File {
    async fn answer(&self, service: &Service, figure: Figure) -> Result<Response> {
        let figure = if self.has_caption {
            figure
        } else {
            figure.bare()
        };
        let (media_type, dpi) = match self.form {
            Form::Png { dpi } => ("image/png", Some(dpi)),
            Form::Pdf => ("application/pdf", None),
            _ => {
                let svg = [(header::CONTENT_TYPE, "image/svg+xml")];
                return service
                    .off_thread(0, move || Ok((svg, figure.svg()).into_response()))
                    .await;
            }
        };
        let file = service.compute(print::bytes_for(&figure, dpi)?, move |_| match dpi {
            Some(dpi) => print::png(&figure, dpi),
            None => print::pdf(&figure),
        });
        Ok(([(header::CONTENT_TYPE, media_type)], file.await?).into_response())
    }

    fn is_not_of(&self, view: &ResultView) -> Problem {
        let defaults = Choices::default();
        let figures = view.figures(&defaults);
        let known = listed(
            figures.iter().map(|figure| format!("{}.svg", figure.name)),
            20,
        );
        let name = quoted(&self.name);
        Code::NotFound.because(format!(
            "this job has no figure {name}: choose from {known}"
        ))
    }
}

/// A figure of a result, or its table
///
/// `/result` lists those that a job has. A fit also has `token` and `token_topics`, which need
/// `token`, and `subject` and `neighbours`, which need `mode1`. End the name in `.svg`, `.png` or
/// `.pdf` for the picture, and in `.csv` or `.json` for its numbers as flat rows.
#[utoipa::path(
    get, path = "/v1/jobs/{id}/figures/{figure}", tag = "figures", params(Plot, Top, Order, Look),
    responses((
        status = 200,
        description = "The figure",
        content(
            (String = "image/svg+xml"),
            (RawFile = "image/png"),
            (RawFile = "application/pdf"),
            (String = "text/csv"),
            (Vec<Object> = "application/json"),
        ),
    )),
)]
async fn get_figure(
    service: Service,
    file: File,
    asked: Asked,
    caller: Caller,
    job: Succeeded,
) -> Result<Response> {
    let view = job.view(&service, &caller).await?;
    let kind = KINDS.iter().find(|(name, _)| *name == file.name);
    let &(name, takes) = kind.ok_or_else(|| file.is_not_of(&view))?;
    let choices = asked.into_choices(name, takes, &view.content)?;
    let found = view
        .figures(&choices)
        .iter()
        .position(|figure| figure.name == name);
    let at = found.ok_or_else(|| file.is_not_of(&view))?;
    if let Form::Table { is_csv } = file.form {
        let table = job.make(&service, &caller, (view, choices), move |view, choices| {
            view.table_behind(name, choices)
        });
        return Tabular::whole(is_csv).answer(&service, table.await?).await;
    }
    let figure = job.make(&service, &caller, (view, choices), move |view, choices| {
        view.figures(choices).into_iter().nth(at)
    });
    file.answer(&service, figure.await?).await
}

macro_rules! scree_route {
    ($name:ident, $path:literal, $body:ty, $media_type:literal) => {
        /// The scree of a tensor as a figure
        #[utoipa::path(
                                    get, path = $path, tag = "figures", params(ScreeQuery, Look),
                                    responses((
                                        status = 200,
                                        description = "The figure",
                                        body = $body,
                                        content_type = $media_type,
                                    )),
                                )]
        async fn $name(
            service: Service,
            Id(id): Id,
            Query(query): Query<ScreeQuery>,
            file: File,
        ) -> Result<Response> {
            let spectra = spectra(&service, id, query).await?;
            file.answer(&service, figures::scree(&spectra, None)).await
        }
    };
}

scree_route!(
    get_scree_figure,
    "/v1/tensors/{id}/figures/scree.svg",
    String,
    "image/svg+xml"
);
scree_route!(
    get_scree_png,
    "/v1/tensors/{id}/figures/scree.png",
    RawFile,
    "image/png"
);
scree_route!(
    get_scree_pdf,
    "/v1/tensors/{id}/figures/scree.pdf",
    RawFile,
    "application/pdf"
);
