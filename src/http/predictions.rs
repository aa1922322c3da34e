//! What a finished fit says about cells that it did not see, and about new data.

use axum::extract::{Request, State};
use axum::response::Response;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::{Axis, Query};
use super::finished::{Finished, WeightedToken, rows};
use super::openapi::{JsonTensor, RawFile, UploadForm};
use super::page::{Page, Paging};
use super::problem::{Code, Result};
use super::results::Top;
use super::upload::Form;
use super::{Service, json_off_thread};
use crate::Warning;
use crate::engine::predict::{Prediction, Target, predict};
use crate::ingest::{Ingested, Options, Purpose};
use crate::phrase::{listed, quoted};
use crate::tensor::{Labels, Tensor};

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
    /// Only the cells with this label in mode 2.
    mode2: Option<String>,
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
    get, path = "/v1/jobs/{id}/predictions/cells", tag = "predictions", params(CellFilter, Top, Paging),
    responses((status = 200, description = "In label order: 100 cells by default, and at most 1,000", body = Page<ExpectedCell>)),
)]
async fn get_expected_cells(
    State(service): State<Service>,
    Query(filter): Query<CellFilter>,
    Query(top): Query<Top>,
    Query(paging): Query<Paging>,
    result: Finished,
) -> Result<Response> {
    let (tensor, top) = (result.tensor(&service).await?, top.count()?);
    json_off_thread(move || {
        let [first, second, _] = result.modes.each_ref().map(|mode| &mode.labels);
        let (is, js) =
            (select(first, "mode1", filter.mode1.as_deref())?, select(second, "mode2", filter.mode2.as_deref())?);
        let (positions, next) = paging.rows_up_to(is.len() * js.len(), 100, 1000)?;
        let cell = |position: usize| {
            let (i, j) = (is.start + position / js.len(), js.start + position % js.len());
            let mixture = result.fit.model().mixture([i, j]).unwrap_or_default();
            ExpectedCell {
                mode1: first[i].to_owned(),
                mode2: second[j].to_owned(),
                observed: tensor.cells.binary_search_by_key(&[i as u32, j as u32], |cell| cell.at).is_ok(),
                top_tokens: result.top_tokens(result.fit.model().factors()[2].dot(&mixture).view(), top),
                mixture: mixture.to_vec(),
            }
        };
        Ok(Page::new(positions.map(cell).collect(), next))
    })
    .await
}

/// The index of one label, or all of them.
fn select(labels: &Labels, parameter: &str, wanted: Option<&str>) -> Result<std::ops::Range<usize>> {
    let Some(wanted) = wanted else { return Ok(0..labels.len()) };
    labels.iter().position(|label| label == wanted).map(|index| index..index + 1).ok_or_else(|| {
        let (wanted, known) = (quoted(wanted), listed(labels.iter(), 5));
        Code::InvalidParameter.because(format!("`{parameter}`: the fit has no label {wanted}: choose from {known}"))
    })
}

#[derive(Serialize, ToSchema)]
struct Memberships {
    mode: usize,
    #[schema(value_type = Vec<String>)]
    labels: Labels,
    components: Vec<String>,
    /// One row a label, which sums to 1.
    values: Vec<Vec<f64>>,
    /// The sum of the values that each row rests on.
    totals: Vec<f64>,
    warnings: Vec<Warning>,
}

/// Memberships of new subjects (mode 1) or new times (mode 2)
///
/// Takes any upload, and stores nothing. Tokens and the labels of the other mode are matched to the fit's by name.
#[utoipa::path(
    post, path = "/v1/jobs/{id}/predictions/memberships/{mode}", tag = "predictions", params(Options),
    request_body(content((JsonTensor = "application/json"), (UploadForm = "multipart/form-data"), (RawFile = "application/octet-stream"))),
    responses((status = 200, description = "A row for each label of that mode in the upload", body = Memberships)),
)]
async fn predict_memberships(
    State(service): State<Service>,
    Axis(axis): Axis<2>,
    result: Finished,
    request: Request,
) -> Result<Response> {
    let upload = Form::receive(&service, request).await?.ingest(&service, Purpose::Predict).await?;
    json_off_thread(move || {
        let (new, Prediction { weights, totals, warnings }) = apply(&result, upload, Target::Labels(axis))?;
        let (labels, components) = (new.modes()[axis].labels.clone(), result.components(axis));
        Ok(Memberships { mode: axis + 1, labels, components, values: rows(weights.view()), totals, warnings })
    })
    .await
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
/// Takes any upload, or a table of just token and count, and stores nothing. Each cell is judged by its own counts
/// alone, so its labels need not be the fit's.
#[utoipa::path(
    post, path = "/v1/jobs/{id}/predictions/mixtures", tag = "predictions", params(Options),
    request_body(content((JsonTensor = "application/json"), (UploadForm = "multipart/form-data"), (RawFile = "application/octet-stream"))),
    responses((status = 200, description = "A mixture for each observed cell of the upload", body = Mixtures)),
)]
async fn predict_mixtures(State(service): State<Service>, result: Finished, request: Request) -> Result<Response> {
    let upload = Form::receive(&service, request).await?.ingest(&service, Purpose::Predict).await?;
    json_off_thread(move || {
        let (new, Prediction { weights, totals, warnings }) = apply(&result, upload, Target::Samples)?;
        let items = new.cells.iter().zip(totals).zip(rows(weights.view())).map(|((cell, total), mixture)| {
            let [mode1, mode2] = [0, 1].map(|axis| new.modes()[axis].labels[cell.index(axis)].to_owned());
            SampleMixture { mode1, mode2, total, mixture }
        });
        Ok(Mixtures { components: result.components(2), items: items.collect(), warnings })
    })
    .await
}

fn apply(result: &Finished, upload: Ingested, target: Target) -> Result<(Tensor, Prediction)> {
    let mut prediction = predict(&result.fit, &result.modes, &result.job.params, &upload.tensor, target)?;
    prediction.warnings.splice(..0, upload.warnings);
    Ok((upload.tensor, prediction))
}
