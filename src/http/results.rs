//! The results of a fit, under `/v1/jobs/{id}`.

use std::ops::Range;

use axum::response::Response;
use engine::data::Labels;
use engine::data::axes::Facet;
use engine::fitted::memberships::find_part;
use engine::fitted::personal::HeldOutScore;
use engine::fitted::ranking::{RankBy, Ranking};
use engine::fitted::summary::{FittedCell, Group};
use engine::fitted::{component_name, component_names, summary};
use engine::{Errors, Fit, Loss};
use report::figures::topic_colour;
use report::memory;
use report::tables::fit::{self as tables, Topic};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::{Axis, Query, count_within};
use super::finished::{Finished, judged_names, refuse_without_tensor, rows};
use super::page::{Page, Paging};
use super::problem::{Code, Result};
use super::tables::{Either, Format};
use crate::access::Caller;

pub fn routes() -> OpenApiRouter {
    OpenApiRouter::new()
        .routes(routes!(get_factors))
        .routes(routes!(get_factor))
        .routes(routes!(get_core))
        .routes(routes!(get_errors))
        .routes(routes!(get_label_errors))
        .routes(routes!(get_topics))
        .routes(routes!(get_groups))
        .routes(routes!(get_cells))
}

#[derive(Serialize, ToSchema)]
struct Factor {
    mode: usize,
    name: String,
    #[schema(value_type = Vec<String>)]
    labels: Labels,
    components: Vec<String>,
    /// The name of each of those or null, if the job has any `names`.
    #[serde(skip_serializing_if = "Option::is_none")]
    names: Option<Vec<Option<String>>>,
    /// Each component's mean weight over the fitted cells. They are in decreasing order, except for
    /// a whole mode with ranks by part.
    shares: Vec<f64>,
    /// One row a label. Rows sum to 1 in modes 1 and 2; columns sum to 1 in mode 3.
    values: Vec<Vec<f64>>,
    /// The `cursor` of the next page of labels. Null unless a `limit` left some out.
    next: Option<String>,
    /// With ranks by part, the names that `part` can take.
    #[serde(skip_serializing_if = "Option::is_none")]
    parts: Option<Vec<String>>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct PartQuery {
    /// With ranks by part: the name of one of the mode's columns, for its own groups.
    pub part: Option<String>,
}

impl Factor {
    /// Of those of some `axes`. Their flat rows are streamed.
    fn bytes(
        either: &Either,
        finished: &Finished,
        axes: Range<usize>,
        paging: &Paging,
    ) -> Result<u64> {
        let of_axis = |axis: usize| {
            let (page, _) = paging.all_rows(finished.result.modes()[axis].labels.len())?;
            Ok(memory::for_factor(&finished.result, axis, page.len()))
        };
        axes.filter(|_| either.tabular.is_none()).map(of_axis).sum()
    }

    fn of(finished: &Finished, axis: usize, part: Option<&str>, paging: &Paging) -> Result<Self> {
        let fit = &finished.result;
        let own = part.map(|_| fit.memberships(axis + 1, part)).transpose()?;
        let whole = fit.factor(axis);
        let (mode, values) = own.as_ref().map_or((&fit.modes()[axis], whole), |own| {
            (own.mode, own.values.view())
        });
        let (page, next) = paging.all_rows(mode.labels.len())?;
        let parts = mode.parts.iter().map(|part| part.mode.name.clone());
        let components = own
            .as_ref()
            .map_or_else(|| component_names(fit, axis), |own| own.components.clone());
        Ok(Self {
            mode: axis + 1,
            name: mode.name.clone(),
            labels: page.clone().map(|label| &mode.labels[label]).collect(),
            names: finished.job.names.of_each(axis, &components),
            components,
            shares: own
                .as_ref()
                .map_or(&fit.shares()[axis], |own| &own.shares)
                .clone(),
            values: rows(values.slice(ndarray::s![page, ..])),
            next: next.map(|next| next.to_string()),
            parts: (part.is_none() && fit.by_axis().is_split(axis)).then(|| parts.collect()),
        })
    }
}

#[derive(Serialize, ToSchema)]
struct Factors {
    factors: [Factor; 3],
}

/// The three factors
#[utoipa::path(
    get, path = "/v1/jobs/{id}/factors", tag = "results", params(Format, Paging),
    responses((
        status = 200,
        description = "A1, A2 and A3, whole unless there is a `limit`",
        body = Factors,
    )),
)]
async fn get_factors(
    either: Either,
    Query(paging): Query<Paging>,
    finished: Finished,
) -> Result<Response> {
    let bytes = Factor::bytes(&either, &finished, 0..3, &paging)?;
    either
        .answer(
            bytes,
            finished,
            |fit| fit.named(tables::factors(&fit.result, 0..3), 2),
            move |fit| {
                let factor = |axis: usize| Factor::of(fit, axis, None, &paging);
                Ok(Factors {
                    factors: [factor(0)?, factor(1)?, factor(2)?],
                })
            },
        )
        .await
}

/// One factor
#[utoipa::path(
    get, path = "/v1/jobs/{id}/factors/{mode}", tag = "results", params(PartQuery, Format, Paging),
    responses((
        status = 200,
        description = "The factor, whole unless there is a `limit`",
        body = Factor,
    )),
)]
async fn get_factor(
    Axis(axis): Axis,
    Query(PartQuery { part }): Query<PartQuery>,
    either: Either,
    Query(paging): Query<Paging>,
    finished: Finished,
) -> Result<Response> {
    let result = &finished.result;
    let at = part
        .as_ref()
        .map(|name| find_part(result.by_axis(), result.modes(), axis, name))
        .transpose()?;
    let bytes = match at {
        Some(_) => memory::for_components(result, axis, usize::MAX),
        None => Factor::bytes(&either, &finished, axis..axis + 1, &paging)?,
    };
    either
        .answer(
            bytes,
            finished,
            move |fit| {
                let table = match at {
                    Some(at) => tables::parts(&fit.result, at..at + 1),
                    None => tables::factors(&fit.result, axis..axis + 1),
                };
                fit.named(table, axis)
            },
            move |fit| Factor::of(fit, axis, part.as_deref(), &paging),
        )
        .await
}

#[derive(Serialize, ToSchema)]
struct Core {
    shape: [usize; 3],
    /// `values[a][b]` is the topic mixture of mode-1 group `a` with mode-2 group `b`, and sums to
    /// 1.
    values: Vec<Vec<Vec<f64>>>,
    /// With ranks by part: an axis for each part or whole mode, and the topics last.
    #[serde(skip_serializing_if = "Option::is_none")]
    axes: Option<Vec<CoreAxis>>,
    /// With those: the same values, in lists as deep as there are axes.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Value>>)]
    by_axis: Option<Value>,
    /// If the job has any `names`: for each mode, that of each component or null.
    #[serde(skip_serializing_if = "Option::is_none")]
    names: Option<Vec<Vec<Option<String>>>>,
}

#[derive(Serialize, ToSchema)]
struct CoreAxis {
    mode: usize,
    /// Of the part, or of the whole mode.
    name: String,
    rank: usize,
}

impl Core {
    fn of(finished: &Finished) -> Self {
        let fit = &finished.result;
        let ranks = fit.by_axis();
        let core = fit.core();
        let facets = Facet::all(&ranks, fit.modes())
            .into_iter()
            .chain([Facet::whole(2, fit.modes())]);
        let axes = facets.zip(ranks.iter()).map(|(facet, &rank)| CoreAxis {
            mode: facet.axis + 1,
            name: facet.mode.name.clone(),
            rank,
        });
        let nested = || {
            let numbers: Vec<Value> = core.iter().map(|&value| value.into()).collect();
            let nest =
                |inner: Vec<Value>, &rank: &usize| inner.chunks(rank).map(Value::from).collect();
            ranks[1..].iter().rev().fold(numbers, nest).into()
        };
        Self {
            shape: fit.ranks(),
            values: core.outer_iter().map(rows).collect(),
            axes: ranks.has_parts().then(|| axes.collect()),
            by_axis: ranks.has_parts().then(nested),
            names: (0..3).map(|axis| finished.names_of(axis)).collect(),
        }
    }
}

/// The core
#[utoipa::path(
    get, path = "/v1/jobs/{id}/core", tag = "results", params(Format),
    responses((status = 200, description = "G", body = Core)),
)]
async fn get_core(either: Either, finished: Finished) -> Result<Response> {
    either
        .answer(
            memory::for_core(&finished.result),
            finished,
            |fit| fit.named(tables::core(&fit.result), 2),
            |fit| Ok(Core::of(fit)),
        )
        .await
}

#[derive(Serialize, ToSchema)]
struct SplitErrors {
    #[serde(flatten)]
    fitted: Errors,
    /// The same figures over the cells that `holdout` set aside.
    holdout: Option<Errors>,
}

#[derive(Serialize, ToSchema)]
pub struct FitErrors {
    #[serde(flatten)]
    errors: SplitErrors,
    /// Against the truth of a simulated tensor.
    loss: Option<Loss>,
    /// With `holdout`: the model beside personal predictions and plain baselines, on those cells.
    #[serde(skip_serializing_if = "Option::is_none")]
    predictors: Option<Vec<HeldOutScore>>,
}

impl FitErrors {
    pub fn of(fit: &Fit) -> Self {
        Self {
            errors: SplitErrors {
                fitted: fit.errors().clone(),
                holdout: fit.holdout_errors().cloned(),
            },
            loss: fit.loss().cloned(),
            predictors: Some(fit.predictors().to_vec()).filter(|all| !all.is_empty()),
        }
    }
}

/// How well the model fits
#[utoipa::path(
    get, path = "/v1/jobs/{id}/reconstruction-error", tag = "results", params(Format),
    responses((status = 200, description = "The errors over the fitted cells", body = FitErrors)),
)]
async fn get_errors(either: Either, Finished { result, .. }: Finished) -> Result<Response> {
    either
        .answer(
            0,
            result,
            |result| tables::errors(result),
            |result| Ok(FitErrors::of(result)),
        )
        .await
}

#[derive(Serialize, ToSchema)]
struct LabelErrors {
    label: String,
    #[serde(flatten)]
    errors: SplitErrors,
}

/// How well the model fits each label of mode 1 or 2
///
/// A label with no observed cell is left out. This takes the right to read the tensor.
#[utoipa::path(
    get,
    path = "/v1/jobs/{id}/reconstruction-error/{mode}",
    tag = "results",
    params(Format, Paging),
    responses((
        status = 200,
        description = "In label order: 10,000 by default, and at most 100,000",
        body = Page<LabelErrors>,
    )),
)]
async fn get_label_errors(
    Axis(axis): Axis<2>,
    either: Either,
    Query(paging): Query<Paging>,
    caller: Caller,
    Finished { result, job }: Finished,
) -> Result<Response> {
    refuse_without_tensor(&either.service, &caller, &job, "each label's error").await?;
    if !result.tells_of_cells() {
        return Err(crate::store::StoreError::NoCounts.into());
    }
    let (labels, next) = either.page(&paging, result.modes()[axis].labels.len())?;
    let bytes = memory::for_label_errors(&result, axis, labels.len());
    either
        .answer(
            bytes,
            result,
            move |result| tables::label_errors(result, axis..axis + 1),
            move |result| {
                let of_label = |label: usize| {
                    let [fitted, holdout] = result
                        .errors_by_label()
                        .each_ref()
                        .map(|part| part[axis].get(label)?.errors());
                    Some(LabelErrors {
                        label: result.modes()[axis].labels[label].to_owned(),
                        errors: SplitErrors {
                            fitted: fitted?,
                            holdout,
                        },
                    })
                };
                Ok(Page::new(labels.filter_map(of_label).collect(), next))
            },
        )
        .await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Top {
    /// How many to list. The default is 10.
    #[param(minimum = 1, maximum = 10_000)]
    pub top: Option<u32>,
}

impl Top {
    pub fn count(&self) -> Result<usize> {
        Ok(count_within("top", self.top, 10, 10_000)? as usize)
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Order {
    /// `relevance` and `frex` favour the tokens that are particular to a topic. The default is
    /// `weight`.
    pub rank_by: Option<RankBy>,
    /// For those two: how much weight counts, against being particular. The default is 0.6 for
    /// `relevance` and 0.5 for `frex`.
    #[param(minimum = 0, maximum = 1)]
    pub lambda: Option<f64>,
}

impl Order {
    pub fn with(&self, top: &Top) -> Result<Ranking> {
        let by = self.rank_by.unwrap_or_default();
        if self
            .lambda
            .is_some_and(|lambda| by == RankBy::Weight || !(0.0..=1.0).contains(&lambda))
        {
            return Err(Code::InvalidParameter.because(
                "`lambda` is from 0 to 1, and needs `rank_by=relevance` or `rank_by=frex`",
            ));
        }
        let mut ranking = Ranking::new(by, top.count()?);
        ranking.lambda = self.lambda;
        Ok(ranking)
    }
}

#[derive(Serialize, ToSchema)]
struct Topics {
    topics: Vec<ColouredTopic>,
}

#[derive(Serialize, ToSchema)]
struct ColouredTopic {
    #[serde(flatten)]
    topic: Topic,
    /// As `#rrggbb`: the one that it has in every figure.
    colour: String,
    /// The one that a user gave it.
    name: Option<String>,
    /// The three tokens that best tell it from the others, as figures call them.
    signature: Vec<String>,
}

/// The topics, by their top tokens
#[utoipa::path(
    get, path = "/v1/jobs/{id}/topics", tag = "results", params(Top, Order, Format),
    responses((status = 200, description = "The topics, largest first, after any that were given or seeded", body = Topics)),
)]
async fn get_topics(
    Query(top): Query<Top>,
    Query(order): Query<Order>,
    caller: Caller,
    either: Either,
    finished: Finished,
) -> Result<Response> {
    let ranking = order.with(&top)?;
    let tensor = finished.tensor_for(None, &either.service).await?;
    let names = judged_names(&either.service, &caller, &finished.job).await?;
    let (result, verdict) = (finished.result, names.verdict().clone());
    let bytes = memory::for_components(&result, 2, ranking.top);
    let find = move || {
        let topics = tables::with_coherence(&result, &verdict, tensor.as_deref(), ranking)?;
        Ok((topics, result.signatures()))
    };
    let (topics, signatures) = either.service.off_thread(bytes, find).await?;
    either
        .answer(
            0,
            (topics, names),
            |(topics, names)| tables::topics(topics).with_names(names, 2),
            move |(topics, names)| {
                let coloured = std::mem::take(topics)
                    .into_iter()
                    .enumerate()
                    .map(|(k, topic)| ColouredTopic {
                        topic,
                        colour: topic_colour(k),
                        name: names.of(2, &component_name(2, k)),
                        signature: signatures[k]
                            .iter()
                            .map(|token| report::short(token))
                            .collect(),
                    });
                Ok(Topics {
                    topics: coloured.collect(),
                })
            },
        )
        .await
}

#[derive(Serialize, ToSchema)]
struct Groups {
    groups: Vec<NamedGroup>,
}

#[derive(Serialize, ToSchema)]
struct NamedGroup {
    #[serde(flatten)]
    #[schema(inline)]
    group: Group,
    /// The one that a user gave it.
    name: Option<String>,
}

/// The groups of mode 1 or 2, by their most typical members
#[utoipa::path(
    get, path = "/v1/jobs/{id}/groups/{mode}", tag = "results", params(PartQuery, Top, Format),
    responses((status = 200, description = "The groups, largest first", body = Groups)),
)]
async fn get_groups(
    Axis(axis): Axis<2>,
    Query(PartQuery { part }): Query<PartQuery>,
    Query(top): Query<Top>,
    either: Either,
    Finished { result, job }: Finished,
) -> Result<Response> {
    let top = top.count()?;
    let bytes = memory::for_components(&result, axis, top);
    let find = move || match part {
        Some(part) => Ok(result.groups_of_part(axis + 1, &part, top)?),
        None => Ok(result.groups(axis + 1, top)?),
    };
    let groups = either.service.off_thread(bytes, find).await?;
    either
        .answer(
            0,
            (groups, job.names),
            move |(groups, names)| tables::groups([(axis, groups.clone())]).with_names(names, axis),
            move |(groups, names)| {
                let named = |group: Group| NamedGroup {
                    name: names.of(axis, &group.component),
                    group,
                };
                Ok(Groups {
                    groups: groups.drain(..).map(named).collect(),
                })
            },
        )
        .await
}

/// The observed cells, with their topic mixtures
///
/// This takes the right to read the tensor. `/predictions/cells` has the mixtures without it.
#[utoipa::path(
    get, path = "/v1/jobs/{id}/cells", tag = "results", params(Format, Paging),
    responses((
        status = 200,
        description = "In label order: 10,000 cells by default, and at most 100,000",
        body = Page<FittedCell>,
    )),
)]
async fn get_cells(
    either: Either,
    Query(paging): Query<Paging>,
    caller: Caller,
    finished: Finished,
) -> Result<Response> {
    refuse_without_tensor(
        &either.service,
        &caller,
        &finished.job,
        "each sample's residual",
    )
    .await?;
    let tensor = finished.tensor(&either.service).await?;
    let (positions, next) = either.page(&paging, tensor.observed_cells())?;
    let bytes = memory::for_cells(&finished.result, &tensor, positions.clone());
    either
        .answer(
            bytes,
            (finished, tensor),
            |(fit, tensor)| fit.named(tables::cells(&fit.result, tensor), 2),
            move |(fit, tensor)| {
                let cells = summary::cells(&fit.result, tensor, positions)?;
                Ok(Page::new(cells, next).with_names(fit.names_of(2)))
            },
        )
        .await
}
