//! The results of a fit, under `/v1/jobs/{id}`.

use axum::Json;
use axum::extract::State;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::{Axis, Query, count_within};
use super::finished::{Finished, WeightedToken, rows};
use super::page::{Page, Paging};
use super::problem::Result;
use super::{Service, json_off_thread};
use crate::engine::Errors;
use crate::tensor::Labels;

pub fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(get_factors))
        .routes(routes!(get_factor))
        .routes(routes!(get_core))
        .routes(routes!(get_errors))
        .routes(routes!(get_label_errors))
        .routes(routes!(get_topics))
        .routes(routes!(get_cells))
}

#[derive(Serialize, ToSchema)]
struct Factor {
    mode: usize,
    name: String,
    #[schema(value_type = Vec<String>)]
    labels: Labels,
    components: Vec<String>,
    /// Each component's mean weight over the fitted cells, in decreasing order.
    shares: Vec<f64>,
    /// One row a label. Rows sum to 1 in modes 1 and 2; columns sum to 1 in mode 3.
    values: Vec<Vec<f64>>,
}

impl Factor {
    fn of(result: &Finished, axis: usize) -> Self {
        Self {
            mode: axis + 1,
            name: result.modes[axis].name.clone(),
            labels: result.modes[axis].labels.clone(),
            components: result.components(axis),
            shares: result.fit.shares()[axis].clone(),
            values: rows(result.fit.model().factors()[axis]),
        }
    }
}

#[derive(Serialize, ToSchema)]
struct Factors {
    factors: [Factor; 3],
}

/// The three factors
#[utoipa::path(
    get, path = "/v1/jobs/{id}/factors", tag = "results",
    responses((status = 200, description = "A1, A2 and A3", body = Factors)),
)]
async fn get_factors(result: Finished) -> Result<Response> {
    json_off_thread(move || Ok(Factors { factors: [0, 1, 2].map(|axis| Factor::of(&result, axis)) })).await
}

/// One factor
#[utoipa::path(
    get, path = "/v1/jobs/{id}/factors/{mode}", tag = "results",
    responses((status = 200, description = "The factor", body = Factor)),
)]
async fn get_factor(Axis(axis): Axis, result: Finished) -> Result<Response> {
    json_off_thread(move || Ok(Factor::of(&result, axis))).await
}

#[derive(Serialize, ToSchema)]
struct Core {
    shape: [usize; 3],
    /// `values[a][b]` is the topic mixture of mode-1 group `a` with mode-2 group `b`, and sums to 1.
    values: Vec<Vec<Vec<f64>>>,
}

/// The core
#[utoipa::path(
    get, path = "/v1/jobs/{id}/core", tag = "results",
    responses((status = 200, description = "G", body = Core)),
)]
async fn get_core(result: Finished) -> Json<Core> {
    let model = result.fit.model();
    Json(Core { shape: model.ranks(), values: model.core().outer_iter().map(rows).collect() })
}

#[derive(Serialize, ToSchema)]
struct FitErrors {
    #[serde(flatten)]
    fitted: Errors,
    /// The same figures over the cells that `holdout` set aside.
    holdout: Option<Errors>,
}

/// How well the model fits
#[utoipa::path(
    get, path = "/v1/jobs/{id}/reconstruction-error", tag = "results",
    responses((status = 200, description = "The errors over the fitted cells", body = FitErrors)),
)]
async fn get_errors(result: Finished) -> Json<FitErrors> {
    Json(FitErrors { fitted: result.fit.errors().clone(), holdout: result.fit.holdout_errors().cloned() })
}

#[derive(Serialize, ToSchema)]
struct LabelErrors {
    label: String,
    #[serde(flatten)]
    errors: FitErrors,
}

/// How well the model fits each label of mode 1 or 2
///
/// A label with no observed cell is left out.
#[utoipa::path(
    get, path = "/v1/jobs/{id}/reconstruction-error/{mode}", tag = "results", params(Paging),
    responses((status = 200, description = "In label order: 10,000 by default, and at most 100,000", body = Page<LabelErrors>)),
)]
async fn get_label_errors(Axis(axis): Axis<2>, Query(paging): Query<Paging>, result: Finished) -> Result<Response> {
    let (labels, next) = paging.rows(result.modes[axis].labels.len())?;
    json_off_thread(move || {
        let of_label = |label: usize| {
            let [fitted, holdout] = result.fit.errors_by_label.each_ref().map(|part| part[axis].get(label)?.errors());
            Some(LabelErrors {
                label: result.modes[axis].labels[label].to_owned(),
                errors: FitErrors { fitted: fitted?, holdout },
            })
        };
        Ok(Page::new(labels.filter_map(of_label).collect(), next))
    })
    .await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Top {
    /// How many tokens to list. The default is 10.
    #[param(minimum = 1, maximum = 10_000)]
    top: Option<u32>,
}

impl Top {
    pub fn count(&self) -> Result<u32> {
        count_within("top", self.top, 10, 10_000)
    }
}

#[derive(Serialize, ToSchema)]
struct Topics {
    topics: Vec<Topic>,
}

#[derive(Serialize, ToSchema)]
struct Topic {
    component: String,
    /// The topic's mean weight over the fitted cells.
    share: f64,
    /// The token that most surely marks this topic. Null for a topic that nothing uses.
    anchor_token: Option<String>,
    top_tokens: Vec<WeightedToken>,
}

/// The topics, by their top tokens
#[utoipa::path(
    get, path = "/v1/jobs/{id}/topics", tag = "results", params(Top),
    responses((status = 200, description = "The topics, largest first", body = Topics)),
)]
async fn get_topics(Query(top): Query<Top>, result: Finished) -> Result<Response> {
    let top = top.count()?;
    json_off_thread(move || {
        let topic = |(k, component): (usize, String)| Topic {
            component,
            share: result.fit.shares()[2][k],
            anchor_token: result.fit.report.anchor_tokens[k].map(|token| result.modes[2].labels[token].to_owned()),
            top_tokens: result.top_tokens(result.fit.model().factors()[2].column(k), top),
        };
        Ok(Topics { topics: result.components(2).into_iter().enumerate().map(topic).collect() })
    })
    .await
}

#[derive(Serialize, ToSchema)]
struct FittedCell {
    mode1: String,
    mode2: String,
    /// The sum of the cell's values.
    total: f64,
    /// The weight of each topic: the paper's W3.
    mixture: Vec<f64>,
    /// The L1 distance between the fitted and the observed frequencies, from 0 to 2.
    residual: f64,
    /// Whether `holdout` kept the cell from the fit.
    held_out: bool,
}

/// The observed cells, with their topic mixtures
#[utoipa::path(
    get, path = "/v1/jobs/{id}/cells", tag = "results", params(Paging),
    responses((status = 200, description = "In label order: 10,000 cells by default, and at most 100,000", body = Page<FittedCell>)),
)]
async fn get_cells(State(service): State<Service>, Query(paging): Query<Paging>, result: Finished) -> Result<Response> {
    let tensor = result.tensor(&service).await?;
    let (positions, next) = paging.rows(tensor.observed_cells())?;
    json_off_thread(move || {
        let errors = result.fit.errors_of_cells(&tensor, tensor.cells[positions.clone()].to_vec())?;
        let cells =
            tensor.cells[positions.clone()].iter().zip(errors).zip(positions).map(|((cell, errors), position)| {
                FittedCell {
                    mode1: result.modes[0].labels[cell.index(0)].to_owned(),
                    mode2: result.modes[1].labels[cell.index(1)].to_owned(),
                    total: cell.length,
                    mixture: result.fit.model().mixture([cell.index(0), cell.index(1)]).into_iter().flatten().collect(),
                    residual: errors.l1,
                    held_out: result.fit.held_out.binary_search(&(position as u32)).is_ok(),
                }
            });
        Ok(Page::new(cells.collect(), next))
    })
    .await
}
