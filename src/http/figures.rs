//! Results as pictures.

use axum::extract::State;
use axum::http::header;
use axum::response::Response;
use engine::internals::FitInternals;
use engine::phrase::{listed, quoted};
use report::figures::Choices;
use report::{ResultView, figures};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::analyses::{ScreeQuery, spectra};
use super::extract::{FigureFile, Id, Query};
use super::finished::Succeeded;
use super::problem::{Code, Result};
use super::results::{Order, Top};
use super::{Service, off_thread};

const SVG: [(header::HeaderName, &str); 1] = [(header::CONTENT_TYPE, "image/svg+xml")];

pub fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(get_figure))
        .routes(routes!(get_scree_figure))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Subject {
    /// For `mixtures.svg`: one label of mode 1, in place of the mean of all.
    mode1: Option<String>,
}

/// A figure of a result
///
/// `/result` lists those that a job has. `topics.svg` takes `top`, of which it draws up to 50,
/// `rank_by` and `lambda`.
#[utoipa::path(
    get, path = "/v1/jobs/{id}/figures/{figure}", tag = "figures", params(Subject, Top, Order),
    responses((
        status = 200,
        description = "The figure",
        body = String,
        content_type = "image/svg+xml",
    )),
)]
async fn get_figure(
    State(service): State<Service>,
    FigureFile(file): FigureFile,
    Query(Subject { mode1 }): Query<Subject>,
    Query(top): Query<Top>,
    Query(order): Query<Order>,
    job: Succeeded,
) -> Result<Response> {
    let view = job.view(&service).await?;
    let (at, name, needs_tensor) = {
        let figures = view.figures(Choices::default());
        let found = figures
            .iter()
            .position(|figure| file.strip_suffix(".svg") == Some(figure.name));
        let at = found.ok_or_else(|| {
            let known = listed(
                figures.iter().map(|figure| format!("{}.svg", figure.name)),
                20,
            );
            Code::NotFound.because(format!(
                "this job has no figure {}: choose from {known}",
                quoted(&file)
            ))
        })?;
        (at, figures[at].name, figures[at].needs_tensor())
    };
    if (mode1.is_some() && name != "mixtures")
        || ((top.top.is_some() || order.rank_by.is_some()) && name != "topics")
    {
        return Err(Code::InvalidParameter.because(
            "only mixtures.svg takes `mode1`, and only topics.svg `top` and `rank_by`: \
                 leave it out",
        ));
    }
    let subject = match (&view, mode1) {
        (ResultView::Fit(fit), Some(label)) => Some(fit.find_label(0, &label)?),
        _ => None,
    };
    let choices = Choices {
        ranking: order.with(&top)?,
        subject,
    };
    let tensor = job.tensor_if(needs_tensor, &service).await?;
    off_thread(move || {
        Ok((
            SVG,
            view.figures(choices)
                .swap_remove(at)
                .make(tensor.as_ref())?,
        ))
    })
    .await
}

/// The scree of a tensor as a figure
#[utoipa::path(
    get, path = "/v1/tensors/{id}/figures/scree.svg", tag = "figures", params(ScreeQuery),
    responses((
        status = 200,
        description = "The figure",
        body = String,
        content_type = "image/svg+xml",
    )),
)]
async fn get_scree_figure(
    State(service): State<Service>,
    Id(id): Id,
    Query(query): Query<ScreeQuery>,
) -> Result<Response> {
    let spectra = spectra(&service, id, query).await?;
    off_thread(move || Ok((SVG, figures::scree(&spectra, None)))).await
}
