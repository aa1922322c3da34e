//! Results as pictures.

use axum::extract::State;
use axum::http::header;
use axum::response::Response;
use engine::Mode;
use engine::inference::associations::values_for_scores;
use engine::inference::locate::Locator;
use engine::ordination::Ordination;
use engine::phrase::{listed, quoted};
use engine::task::Analysis;
use report::figures::{Choices, Scatter};
use report::{ResultView, figures};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::analyses::{ScreeQuery, spectra};
use super::extract::{FigureFile, Id, Query, count_within};
use super::finished::{Succeeded, refuse_without_tensor};
use super::problem::{Code, Result};
use super::results::{Order, Top};
use super::{Service, off_thread};
use crate::access::Caller;
use crate::job::Job;

const SVG: [(header::HeaderName, &str); 1] = [(header::CONTENT_TYPE, "image/svg+xml")];

pub fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(get_figure))
        .routes(routes!(get_scree_figure))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Plot {
    /// For `mixtures.svg`: one label of mode 1, in place of the mean of all.
    mode1: Option<String>,
    /// For `ordination.svg`: a column of the metadata or a part of mode 1, to colour the points by.
    /// This takes the right to read the tensor.
    covariate: Option<String>,
    /// For `ordination.svg`: the number of the component across. The default is 1.
    #[param(minimum = 1)]
    x: Option<u32>,
    /// The same for the one up. The default is 2.
    #[param(minimum = 1)]
    y: Option<u32>,
}

impl Plot {
    async fn into_scatter(
        self,
        found: &Ordination,
        modes: &[Mode; 3],
        (service, caller, job): (&Service, &Caller, &Job),
    ) -> Result<Scatter> {
        let mut scatter = Scatter::default();
        let count = found.components.len() as u32;
        for (place, (name, asked)) in scatter
            .components
            .iter_mut()
            .zip([("x", self.x), ("y", self.y)])
        {
            if asked.is_some() {
                *place = count_within(name, asked, 1, count)? as usize - 1;
            }
        }
        if let Some(name) = self.covariate {
            refuse_without_tensor(service, caller, job, "`covariate`").await?;
            let metadata = service
                .store
                .covariates(job.tensor_id)
                .await?
                .unwrap_or_default();
            let values = values_for_scores(&name, found, modes, &metadata)?;
            scatter.covariate = Some((name, values));
        }
        Ok(scatter)
    }
}

/// A figure of a result
///
/// `/result` lists those that a job has. `topics.svg` takes `top`, of which it draws up to 50,
/// `rank_by` and `lambda`. `ordination.svg` takes `covariate`, `x` and `y`.
#[utoipa::path(
    get, path = "/v1/jobs/{id}/figures/{figure}", tag = "figures", params(Plot, Top, Order),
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
    Query(top): Query<Top>,
    Query(order): Query<Order>,
    Query(plot): Query<Plot>,
    caller: Caller,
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
    if (plot.mode1.is_some() && name != "mixtures")
        || ((top.top.is_some() || order.rank_by.is_some()) && name != "topics")
    {
        return Err(Code::InvalidParameter.because(
            "only mixtures.svg takes `mode1`, and only topics.svg `top` and `rank_by`: \
                 leave it out",
        ));
    }
    if (plot.covariate.is_some() || plot.x.or(plot.y).is_some()) && name != "ordination" {
        return Err(Code::InvalidParameter
            .because("only ordination.svg takes `covariate`, `x` and `y`: leave it out"));
    }
    let mut choices = Choices {
        ranking: order.with(&top)?,
        ..Choices::default()
    };
    match &view {
        ResultView::Fit(fit) => {
            choices.subject = plot
                .mode1
                .map(|label| Locator::new(fit, 0).find(&label))
                .transpose()?;
        }
        ResultView::Analysis(Analysis::Ordination(found), modes) => {
            choices.scatter = plot
                .into_scatter(found, modes, (&service, &caller, &job.0))
                .await?;
        }
        ResultView::Analysis(..) => {}
    }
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
