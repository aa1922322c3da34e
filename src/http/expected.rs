//! What a finished fit expects in any cell.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::response::Response;
use engine::fitted::personal::{Blend, choose_blend};
use engine::memory;
use report::memory::{for_components, for_expected};
use report::tables::expected::{self, ExpectedCell, ExpectedCells};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Service;
use super::extract::{Query, query_pairs};
use super::finished::{Finished, refuse_without_tensor};
use super::page::{Page, Paging};
use super::problem::{Problem, Result};
use super::results::Top;
use super::tables::{Format, Tabular};
use crate::access::Caller;

pub fn routes() -> OpenApiRouter {
    OpenApiRouter::new().routes(routes!(get_expected_cells))
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
struct CellFilter {
    /// Only the cells with this label in mode 1. For a combined mode it can be repeated, once for
    /// each part. With ranks by part, that combination need not have been sampled.
    #[param(value_type = Option<String>)]
    mode1: Vec<String>,
    /// The same for mode 2. Where its labels are numbers or dates, this can be any time. Beyond the
    /// first or the last that was fitted, that end holds, and `repeats` names it.
    #[param(value_type = Option<String>)]
    mode2: Vec<String>,
    /// Whether `top_tokens` also draws on the other observed cells of that label of mode 1. This
    /// takes the right to read the tensor. Flat rows then have one for each token.
    personal: Option<bool>,
}

impl<S: Sync> FromRequestParts<S> for CellFilter {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        #[derive(Deserialize)]
        struct Single {
            personal: Option<bool>,
        }
        let Query(Single { personal }) = Query::from_request_parts(parts, state).await?;
        let [mode1, mode2] = ["mode1", "mode2"].map(|wanted| {
            let pairs = query_pairs(&parts.uri).into_iter();
            pairs
                .filter(|(name, _)| name == wanted)
                .map(|(_, text)| text)
                .collect()
        });
        Ok(Self {
            mode1,
            mode2,
            personal,
        })
    }
}

/// The weights of a fit's personal predictions.
async fn blend_of(finished: &Finished, service: &Service) -> Result<Blend> {
    let choose = async {
        let tensor = finished.tensor(service).await?;
        let fit = Arc::clone(&finished.result);
        let bytes = memory::for_blend(&tensor);
        let blend = service.compute(bytes, move |control| choose_blend(&fit, &tensor, control));
        Ok::<_, Problem>((Arc::new(blend.await?), size_of::<Blend>() as u64))
    };
    Ok(*service.memory.share(finished.job.id, choose).await?)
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
    service: Service,
    caller: Caller,
    filter: CellFilter,
    Query(top): Query<Top>,
    Query(paging): Query<Paging>,
    tabular: Option<Tabular>,
    finished: Finished,
) -> Result<Response> {
    let top = top.count()?;
    let CellFilter {
        mode1,
        mode2,
        personal,
    } = filter;
    let fit = Arc::clone(&finished.result);
    let bytes = for_components(&fit, 0, 0) + for_components(&fit, 1, 0);
    let wanted = service
        .off_thread(bytes, move || Ok(expected::find(&fit, &[mode1, mode2])?))
        .await?;
    let mut blend = None;
    if personal == Some(true) {
        refuse_without_tensor(&service, &caller, &finished.job, "`personal`").await?;
        blend = Some(blend_of(&finished, &service).await?);
    }
    let tensor = finished.tensor_for(wanted[0].as_ref(), &service).await?;
    let cells = ExpectedCells {
        fit: Arc::clone(&finished.result),
        tensor,
        wanted,
        blend,
    };
    if let Some(tabular) = tabular {
        let bytes = for_expected(&cells.fit, 2, top);
        let table = service.off_thread(bytes, move || Ok(finished.named(cells.into_table(top), 2)));
        return tabular.answer(&service, table.await?).await;
    }
    let (positions, next) = paging.rows_up_to(cells.count(), 100, 1000)?;
    service
        .json(for_expected(&cells.fit, positions.len(), top), move || {
            Ok(Page::new(cells.describe(positions, top), next).with_names(finished.names_of(2)))
        })
        .await
}
