//! What a finished fit says about cells that it did not see, and about new data.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::response::Response;
use engine::inference::component_names;
use engine::inference::predict::Prediction;
use engine::inference::ranking::heaviest;
use engine::tensor::Tensor;
use engine::warning::codes;
use engine::{Fit, FitError, Warning, memory};
use read::{Options, Purpose};
use report::tables::Table;
use report::tables::expected::ExpectedCells;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::{Axis, Query};
use super::finished::{Finished, rows};
use super::openapi::{JsonTensor, RawFile, UploadForm};
use super::page::{Page, Paging};
use super::problem::Result;
use super::results::Top;
use super::tables::{Format, Tabular, either};
use super::upload::Form;
use super::{Service, json_off_thread};

pub fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(get_expected_cells))
        .routes(routes!(predict_memberships))
        .routes(routes!(predict_mixtures))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct CellFilter {
    /// Only the cells with this label in mode 1.
    mode1: Option<String>,
    /// Only the cells with this label in mode 2. Where its labels are numbers or dates, this can be
    /// any time. Beyond the first or the last that was fitted, that end holds.
    mode2: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct WeightedToken {
    token: String,
    /// The token's probability.
    weight: f64,
}

#[derive(Serialize, ToSchema)]
struct ExpectedCell {
    mode1: String,
    mode2: String,
    /// False for a missing cell.
    observed: bool,
    /// The weight of each topic.
    mixture: Vec<f64>,
    top_tokens: Vec<WeightedToken>,
}

/// What the model expects in any cell
///
/// Missing cells are included. Give both labels for one cell, or one for a row of them.
#[utoipa::path(
    get,
    path = "/v1/jobs/{id}/predictions/cells",
    tag = "predictions",
    params(CellFilter, Top, Paging, Format),
    responses((
        status = 200,
        description = "In label order: 100 cells by default, and at most 1,000",
        body = Page<ExpectedCell>,
    )),
)]
async fn get_expected_cells(
    State(service): State<Service>,
    Query(filter): Query<CellFilter>,
    Query(top): Query<Top>,
    Query(paging): Query<Paging>,
    tabular: Option<Tabular>,
    finished: Finished,
) -> Result<Response> {
    let tensor = finished.tensor(&service).await?;
    let top = top.count()?;
    let result = finished.result;
    let cells = ExpectedCells::new(result, tensor, [filter.mode1, filter.mode2])?;
    if let Some(tabular) = tabular {
        return tabular.answer(move || Ok(cells.into_table())).await;
    }
    json_off_thread(move || {
        let (positions, next) = paging.rows_up_to(cells.count(), 100, 1000)?;
        let described = |position: usize| {
            let cell = cells.cell(position);
            let weights = cells.fit.model().factors()[2].dot(&cell.mixture);
            let weighted = |token: usize| WeightedToken {
                token: cells.fit.modes()[2].labels[token].to_owned(),
                weight: weights[token],
            };
            ExpectedCell {
                mode1: cell.labels[0].to_owned(),
                mode2: cell.labels[1].to_owned(),
                observed: cell.is_observed,
                top_tokens: heaviest(weights.view(), top)
                    .into_iter()
                    .map(weighted)
                    .collect(),
                mixture: cell.mixture.to_vec(),
            }
        };
        Ok(Page::new(positions.map(described).collect(), next))
    })
    .await
}

#[derive(Serialize, ToSchema)]
struct Memberships {
    mode: usize,
    labels: Vec<String>,
    components: Vec<String>,
    /// One row a label, which sums to 1.
    values: Vec<Vec<f64>>,
    /// The sum of the values that each row rests on.
    totals: Vec<f64>,
    warnings: Vec<Warning>,
}

/// Memberships of new subjects (mode 1) or new times (mode 2)
///
/// Takes any upload, and stores nothing. Tokens and the labels of the other mode are matched to the
/// fit's by name.
#[utoipa::path(
    post,
    path = "/v1/jobs/{id}/predictions/memberships/{mode}",
    tag = "predictions",
    params(Options, Format),
    request_body(content(
        (JsonTensor = "application/json"),
        (UploadForm = "multipart/form-data"),
        (RawFile = "application/octet-stream"),
    )),
    responses((
        status = 200,
        description = "A row for each label of that mode in the upload",
        body = Memberships,
    )),
)]
async fn predict_memberships(
    State(service): State<Service>,
    Axis(axis): Axis<2>,
    tabular: Option<Tabular>,
    finished: Finished,
    request: Request,
) -> Result<Response> {
    let components = component_names(&finished.result, axis);
    let predict = move |fit: &Fit, new: &Tensor| fit.predict_memberships(axis + 1, new);
    let Prediction {
        rows: labels,
        weights,
        totals,
        warnings,
        ..
    } = apply(&service, finished.result, request, predict).await?;
    let found = Memberships {
        mode: axis + 1,
        labels,
        components,
        values: rows(weights.view()),
        totals,
        warnings,
    };
    let table = |found: &Memberships| {
        let rows = found.labels.iter().zip(&found.totals).zip(&found.values);
        let row = |((label, total), values)| {
            json!({
                "label": label,
                "total": total,
                "group": values,
                "warnings": codes(&found.warnings),
            })
        };
        Table::of("memberships", rows.map(row))
    };
    either(tabular, found, table, |found| Ok(json!(found))).await
}

#[derive(Serialize, ToSchema)]
struct Mixtures {
    components: Vec<String>,
    items: Vec<SampleMixture>,
    warnings: Vec<Warning>,
}

#[derive(Serialize, ToSchema)]
struct SampleMixture {
    mode1: String,
    mode2: String,
    /// The sum of the values that the mixture rests on.
    total: f64,
    /// The weight of each topic.
    mixture: Vec<f64>,
}

/// Topic mixtures of new samples
///
/// Takes any upload, or a table of just token and count, and stores nothing. Each cell is judged by
/// its own counts alone, so its labels need not be the fit's.
#[utoipa::path(
    post, path = "/v1/jobs/{id}/predictions/mixtures", tag = "predictions", params(Options, Format),
    request_body(content(
        (JsonTensor = "application/json"),
        (UploadForm = "multipart/form-data"),
        (RawFile = "application/octet-stream"),
    )),
    responses((
        status = 200,
        description = "A mixture for each observed cell of the upload",
        body = Mixtures,
    )),
)]
async fn predict_mixtures(
    State(service): State<Service>,
    tabular: Option<Tabular>,
    finished: Finished,
    request: Request,
) -> Result<Response> {
    let components = component_names(&finished.result, 2);
    let Prediction {
        rows: cells,
        weights,
        totals,
        warnings,
        ..
    } = apply(&service, finished.result, request, Fit::predict_mixtures).await?;
    let items = cells.into_iter().zip(totals).zip(rows(weights.view()));
    let items = items.map(|(([mode1, mode2], total), mixture)| SampleMixture {
        mode1,
        mode2,
        total,
        mixture,
    });
    let table = |found: &Mixtures| {
        let row = |sample: &SampleMixture| {
            json!({
                "mode1": sample.mode1,
                "mode2": sample.mode2,
                "total": sample.total,
                "topic": sample.mixture,
                "warnings": codes(&found.warnings),
            })
        };
        Table::of("mixtures", found.items.iter().map(row))
    };
    either(
        tabular,
        Mixtures {
            components,
            items: items.collect(),
            warnings,
        },
        table,
        |found| Ok(json!(found)),
    )
    .await
}

type Predicted<R> = std::result::Result<Prediction<R>, FitError>;

/// Reads the request's new data, and applies the fit to it.
async fn apply<R: Send + 'static>(
    service: &Service,
    fit: Arc<Fit>,
    request: Request,
    predict: impl FnOnce(&Fit, &Tensor) -> Predicted<R> + Send + 'static,
) -> Result<Prediction<R>> {
    let mut form = Form::receive(service, request).await?;
    // That one is about the answer.
    form.fields.retain(|(name, _)| name != "format");
    let upload = form.read(service, Purpose::Predict).await?;
    let work = service.compute(memory::for_prediction(&fit, &upload.tensor), move |_| {
        let mut prediction = predict(&fit, &upload.tensor)?;
        prediction.warnings.splice(..0, upload.warnings);
        Ok(prediction)
    });
    work.await
}
