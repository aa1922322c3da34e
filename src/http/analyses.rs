//! The scree of a tensor, and the result of a job of any kind.

use axum::extract::State;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;
use uuid::Uuid;

use super::extract::{Id, Query, count_within};
use super::finished::Succeeded;
use super::page::Paging;
use super::problem::{Code, Problem, Result};
use super::results::FitErrors;
use super::tables::{Format, Tabular, either};
use super::{Service, json_off_thread, tensors};
use crate::engine::FitParams;
use crate::engine::ranks::RankChoice;
use crate::engine::ranks::scree::{self, Spectrum};
use crate::export;
use crate::figures::Shown;
use crate::job::{Analysis, Kind};
use crate::phrase::{listed, quoted};
use crate::tensor::corpus::Corpus;

pub fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new().routes(routes!(get_scree)).routes(routes!(get_result))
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

pub async fn spectra(service: &Service, id: Uuid, query: ScreeQuery) -> Result<[Spectrum; 3]> {
    let (count, summary) =
        (count_within("count", query.count, scree::DEFAULT_COUNT as u32, 100)?, tensors::summary(service, id).await?);
    let params = FitParams { cell_length: query.cell_length, ..FitParams::new([1; 3]) }
        .check(summary.shape, summary.values_are)?;
    let bytes = (summary.size().spectrum_bytes(count.into()) + summary.size().tensor_bytes()) as u64
        + 100 * summary.observed_cells as u64;
    service.refuse_too_large(bytes)?;
    let tensor = service.store.tensor(id).await?.ok_or_else(|| Problem::no_such("tensor", id))?;
    service
        .compute(bytes, move |control| {
            scree::spectra(&Corpus::of(&tensor), tensor.modes(), params.draws, count as usize, control)
        })
        .await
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
    either(tabular, spectra(&service, id, query).await?, export::tensor::scree, |modes| {
        Ok(Scree { modes: modes.clone() })
    })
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
    let shown = job.shown(&service).await?;
    if let Some(tabular) = tabular {
        let chosen = move || {
            let mut tables = export::tables(&shown);
            let at =
                tables.iter().position(|one| table.as_ref().is_none_or(|name| name == one.name)).ok_or_else(|| {
                    let (name, known) =
                        (quoted(table.as_deref().unwrap_or_default()), listed(tables.iter().map(|one| one.name), 20));
                    Code::InvalidParameter.because(format!("`table`: this result has no {name}: choose from {known}"))
                })?;
            Ok(tables.swap_remove(at))
        };
        return tabular.answer(chosen).await;
    }
    if table.is_some() || paging.is_given() {
        return Err(Code::InvalidParameter
            .because("`table`, `limit` and `cursor` are for flat rows: add `format=csv` or `format=records`"));
    }
    json_off_thread(move || {
        let (tables, figures) = (export::tables(&shown).iter().map(|table| table.name).collect(), shown.figures());
        let content = match shown {
            Shown::Analysis(analysis, _) => Content::Analysis(analysis),
            Shown::Fit(result, _) => {
                let (ranks, rank_choice) = (result.fit.model.ranks(), result.fit.report.rank_choice.clone());
                Content::Fit(Box::new(FitSummary {
                    kind: Kind::Fit,
                    ranks,
                    errors: FitErrors::of(&result),
                    rank_choice,
                }))
            }
        };
        Ok(JobResult { content, tables, figures })
    })
    .await
}
