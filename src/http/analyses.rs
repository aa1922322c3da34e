//! The scree and the variables of a tensor, and the result of a job of any kind.

use std::sync::Arc;

use axum::response::Response;
use engine::analysis::explore::{Variable, likely_arms, variables};
use engine::evaluate::RankChoice;
use engine::evaluate::scree::{ScreeParams, Spectrum};
use engine::fitted::inheritance::Inheritance;
use engine::memory;
use engine::phrase::{listed, quoted};
use engine::task::{self, Analysis, Inputs};
use report::tables::Table;
use report::{Choices, Names, Needs, Recipe, prose};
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
use super::tables::{Either, Format, Tabular};
use super::{Service, tensors};
use crate::access::Caller;
use crate::job::Kind;
use crate::memory::Key;

pub fn routes() -> OpenApiRouter {
    OpenApiRouter::new()
        .routes(routes!(get_scree))
        .routes(routes!(get_variables))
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

/// At most, for the cache to count.
const SCREE_BYTES: u64 = 16 << 10;

pub async fn spectra(service: &Service, id: Uuid, query: ScreeQuery) -> Result<[Spectrum; 3]> {
    let mut params = ScreeParams::default();
    params.count = query.count.map_or(params.count, |count| count as usize);
    params.cell_length = query.cell_length;
    let summary = tensors::summary(service, id).await?;
    let bytes = params.bytes(summary.size(), summary.values_are)? as u64;
    let key = Key {
        id,
        variant: format!("{} {:?}", params.count, params.cell_length),
    };
    let decompose = async {
        let tensor = service.store.tensor(id, &service.memory).await?;
        let found = service.compute(bytes, move |control| {
            task::run(params, &Inputs::of(&tensor), control, &mut Vec::new())
        });
        Ok::<_, Problem>((Arc::new(found.await?), SCREE_BYTES))
    };
    Ok(Arc::unwrap_or_clone(
        service.memory.share(key, decompose).await?,
    ))
}

/// Each mode's leading singular values, with a noise floor
#[utoipa::path(
    get, path = "/v1/tensors/{id}/scree", tag = "tensors", params(ScreeQuery, Format),
    responses((status = 200, description = "The spectra of the frequencies", body = Scree)),
)]
async fn get_scree(
    Id(id): Id,
    Query(query): Query<ScreeQuery>,
    either: Either,
) -> Result<Response> {
    let spectra = spectra(&either.service, id, query).await?;
    either
        .answer(0, spectra, report::tables::tensor::scree, |modes| {
            Ok(Scree {
                modes: modes.clone(),
            })
        })
        .await
}

#[derive(Serialize, ToSchema)]
struct Variables {
    variables: Vec<Variable>,
    /// The one that looks most like the arms of a study, if any does.
    arms: Option<String>,
}

/// What a figure or a test can be split by
///
/// These are the first two modes, their parts, and the metadata's columns.
#[utoipa::path(
    get, path = "/v1/tensors/{id}/variables", tag = "tensors",
    responses((status = 200, description = "Each with its first values", body = Variables)),
)]
async fn get_variables(service: Service, Id(id): Id) -> Result<Response> {
    let tensor = service.store.tensor(id, &service.memory).await?;
    let metadata = service.store.covariates(id, &service.memory).await?;
    let bytes = memory::for_variables(&tensor, &metadata);
    let variables = service
        .compute(bytes, move |control| variables(&tensor, &metadata, control))
        .await?;
    let arms = likely_arms(&variables).map(|one| one.name.clone());
    service.json(0, || Ok(Variables { variables, arms })).await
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
    /// For `associations`: the overall tests, or the screens, in plain sentences. For `outcome`: how
    /// well it is predicted, and why. For `replication`: which topics are found again. For
    /// `ordination`: what its components are made of.
    #[serde(skip_serializing_if = "Option::is_none")]
    finding: Option<String>,
    /// For `outcome`, `replication` and `ordination`: what was done, for a paper.
    #[serde(skip_serializing_if = "Option::is_none")]
    methods_paragraph: Option<String>,
    names: Names,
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
    /// With `topics_from`.
    #[serde(skip_serializing_if = "Option::is_none")]
    inheritance: Option<Inheritance>,
}

/// The result of a job of any kind
#[utoipa::path(
    get, path = "/v1/jobs/{id}/result", tag = "results", params(Format, TableQuery, Paging),
    responses((status = 200, description = "The result, or one of its tables", body = JobResult)),
)]
async fn get_result(
    service: Service,
    tabular: Option<Tabular>,
    Query(TableQuery { table }): Query<TableQuery>,
    Query(paging): Query<Paging>,
    caller: Caller,
    job: Succeeded,
) -> Result<Response> {
    let view = job.view(&service, &caller).await?;
    let choices = Choices::default();
    if let Some(tabular) = tabular {
        let at = find_table(&view.tables(&choices), table.as_deref())?;
        let table = job.make(&service, &caller, (view, choices), move |view, choices| {
            view.tables(choices).into_iter().nth(at)
        });
        return tabular.answer(&service, table.await?).await;
    }
    if table.is_some() || paging.is_given() {
        return Err(Code::InvalidParameter.because(
            "`table`, `limit` and `cursor` are for flat rows: add `format=csv` or `format=records`",
        ));
    }
    let most = match service.store.sees_tensor(&caller, &job.0).await? {
        true => Needs::Data,
        false => Needs::Tensor,
    };
    let has_counts = tensors::summary(&service, job.0.tensor_id)
        .await?
        .has_counts;
    service
        .json(0, move || {
            let tables = allowed(view.tables(&choices), most, has_counts);
            let figures = allowed(view.figures(&choices), most, has_counts);
            let (finding, methods_paragraph, content) = match view.content {
                report::Content::Analysis(analysis, _) => (
                    prose::finding(&analysis, &view.names),
                    prose::methods_of_analysis(&analysis, &job.0.params),
                    Content::Analysis(analysis),
                ),
                report::Content::Fit(fit) => (
                    None,
                    None,
                    Content::Fit(Box::new(FitSummary {
                        kind: Kind::Fit,
                        ranks: fit.ranks(),
                        errors: FitErrors::of(&fit),
                        rank_choice: fit.rank_choice().cloned(),
                        inheritance: fit.inheritance().cloned(),
                    })),
                ),
            };
            Ok(JobResult {
                content,
                finding,
                methods_paragraph,
                names: view.names,
                tables,
                figures,
            })
        })
        .await
}

/// The names of those that need at `most` so much.
fn allowed<T>(recipes: Vec<Recipe<T>>, most: Needs, has_counts: bool) -> Vec<&'static str> {
    let allowed = recipes
        .iter()
        .filter(|recipe| recipe.needs <= most && (has_counts || !recipe.needs_study));
    allowed.map(|recipe| recipe.name).collect()
}

/// The place of the table of that name, or of the first.
fn find_table(tables: &[Recipe<Table>], name: Option<&str>) -> Result<usize> {
    let found = tables
        .iter()
        .position(|table| name.is_none_or(|name| name == table.name));
    found.ok_or_else(|| {
        let name = quoted(name.unwrap_or_default());
        let known = listed(tables.iter().map(|table| table.name), 20);
        Code::InvalidParameter.because(format!(
            "`table`: this result has no {name}: choose from {known}"
        ))
    })
}
