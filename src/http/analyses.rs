//! The scree of a tensor, and the result of a job of any kind.

use axum::extract::State;
use axum::response::Response;
use engine::memory;
use engine::phrase::{listed, quoted};
use engine::selection::scree::{ScreeParams, Spectrum};
use engine::selection::{RankChoice, scree};
use engine::task::Analysis;
use report::ResultView;
use report::figures::Choices;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Id, Query};
use super::finished::Succeeded;
use super::page::Paging;
use super::problem::{Code, Problem, Result};
use super::results::FitErrors;
use super::tables::{Format, Tabular, either};
use super::{Service, json_off_thread, tensors};
use crate::job::Kind;

pub fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(get_scree))
        .routes(routes!(get_result))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ScreeQuery {
    /// How many values for each mode. The default is 20.
    #[param(minimum = 1, maximum = 100)]
    count: Option<u32>,
    /// The number of draws behind each cell, for a tensor of proportions.
    #[param(minimum = 1)]
    cell_length: Option<f64>,
}

#[derive(Serialize, ToSchema)]
struct Scree {
    modes: [Spectrum; 3],
}

/// A tensor, a count, and the bits of a cell length.
pub type ScreeKey = (Uuid, usize, Option<u64>);

pub async fn spectra(service: &Service, id: Uuid, query: ScreeQuery) -> Result<[Spectrum; 3]> {
    let mut params = ScreeParams::default();
    params.count = query.count.map_or(params.count, |count| count as usize);
    params.cell_length = query.cell_length;
    let summary = tensors::summary(service, id).await?;
    let bytes = memory::for_scree(&params, summary.size(), summary.values_are)?;
    service.refuse_too_large(bytes)?;
    let key = (id, params.count, params.cell_length.map(f64::to_bits));
    let decompose = async {
        let tensor = service.store.tensor(id).await?;
        let tensor = tensor.ok_or_else(|| Problem::no_such("tensor", id))?;
        service
            .compute(bytes, move |control| scree::run(&params, &tensor, control))
            .await
    };
    service.screes.or(key, decompose).await
}

/// Each mode's leading singular values, with a noise floor
#[utoipa::path(
    get, path = "/v1/tensors/{id}/scree", tag = "tensors", params(ScreeQuery, Format),
    responses((status = 200, description = "The spectra of the frequencies", body = Scree)),
)]
async fn get_scree(
    State(service): State<Service>,
    Id(id): Id,
    Query(query): Query<ScreeQuery>,
    tabular: Option<Tabular>,
) -> Result<Response> {
    either(
        tabular,
        spectra(&service, id, query).await?,
        report::tables::tensor::scree,
        |modes| {
            Ok(Scree {
                modes: modes.clone(),
            })
        },
    )
    .await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct TableQuery {
    /// For `csv` and `records`: one of the result's `tables`. The default is the first.
    table: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct JobResult {
    #[serde(flatten)]
    content: Content,
    /// What `table` can name.
    tables: Vec<&'static str>,
    /// What is under `/figures`.
    figures: Vec<&'static str>,
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum Content {
    Analysis(Analysis),
    Fit(Box<FitSummary>),
}

/// The rest of a fit has routes of its own.
#[derive(Serialize, ToSchema)]
struct FitSummary {
    kind: Kind,
    ranks: [usize; 3],
    errors: FitErrors,
    rank_choice: Option<RankChoice>,
}

/// The result of a job of any kind
#[utoipa::path(
    get, path = "/v1/jobs/{id}/result", tag = "results", params(Format, TableQuery, Paging),
    responses((status = 200, description = "The result, or one of its tables", body = JobResult)),
)]
async fn get_result(
    State(service): State<Service>,
    tabular: Option<Tabular>,
    Query(TableQuery { table }): Query<TableQuery>,
    Query(paging): Query<Paging>,
    job: Succeeded,
) -> Result<Response> {
    let view = job.view(&service).await?;
    if let Some(tabular) = tabular {
        let (at, needs_tensor) = find_table(&view, table.as_deref())?;
        let tensor = job.tensor_if(needs_tensor, &service).await?;
        return tabular
            .answer(move || Ok(view.tables().swap_remove(at).make(tensor.as_ref())?))
            .await;
    }
    if table.is_some() || paging.is_given() {
        return Err(Code::InvalidParameter.because(
            "`table`, `limit` and `cursor` are for flat rows: add `format=csv` or `format=records`",
        ));
    }
    json_off_thread(move || {
        let tables = view.tables().iter().map(|table| table.name).collect();
        let figures = view
            .figures(Choices::default())
            .iter()
            .map(|figure| figure.name)
            .collect();
        let content = match view {
            ResultView::Analysis(analysis, _) => Content::Analysis(analysis),
            ResultView::Fit(fit) => Content::Fit(Box::new(FitSummary {
                kind: Kind::Fit,
                ranks: fit.model().ranks(),
                errors: FitErrors::of(&fit),
                rank_choice: fit.rank_choice().cloned(),
            })),
        };
        Ok(JobResult {
            content,
            tables,
            figures,
        })
    })
    .await
}

/// The place of the table of that name, or of the first, and whether it needs the tensor.
fn find_table(view: &ResultView, name: Option<&str>) -> Result<(usize, bool)> {
    let tables = view.tables();
    let found = tables
        .iter()
        .position(|table| name.is_none_or(|name| name == table.name));
    found
        .map(|at| (at, tables[at].needs_tensor()))
        .ok_or_else(|| {
            let name = quoted(name.unwrap_or_default());
            let known = listed(tables.iter().map(|table| table.name), 20);
            Code::InvalidParameter.because(format!(
                "`table`: this result has no {name}: choose from {known}"
            ))
        })
}
