//! What a finished fit, ordination or predictor of an outcome says about new data.

use std::sync::Arc;

use axum::Json;
use axum::extract::Request;
use axum::response::{IntoResponse, Response};
use engine::analysis::ordination::Scores;
use engine::analysis::outcome::Outcomes;
use engine::data::Tensor;
use engine::fitted::predict::Prediction;
use engine::task::Analysis;
use engine::warning::codes;
use engine::{Fit, FitError, Warning, memory};
use read::{Options, Parsed, Purpose};
use report::tables::mixtures::Mixtures;
use report::tables::{Table, ordination, outcome};
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::{Axis, Query, query_pairs};
use super::finished::{Finished, Succeeded, refuse_unless, rows};
use super::openapi::{JsonTensor, RawFile, UploadForm};
use super::problem::{Problem, Result};
use super::results::PartQuery;
use super::tables::{Either, Format, OF_FORMAT};
use super::upload::Form;
use super::{Service, tensors};
use crate::job::{Job, Kind};

pub fn routes() -> OpenApiRouter {
    OpenApiRouter::new()
        .routes(routes!(predict_memberships))
        .routes(routes!(predict_mixtures))
        .routes(routes!(predict_scores))
        .routes(routes!(predict_outcomes))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct NewQuery {
    /// Reads the new data with the options of the first upload, but for its filters. If any column
    /// is named, only those that make the labels are repeated, such as `mode2_bin`.
    as_before: Option<bool>,
}

#[derive(Serialize, ToSchema)]
struct Memberships {
    mode: usize,
    labels: Vec<String>,
    components: Vec<String>,
    /// The name of each of those or null, if the job has any `names`.
    #[serde(skip_serializing_if = "Option::is_none")]
    names: Option<Vec<Option<String>>>,
    /// One row a label, which sums to 1.
    values: Vec<Vec<f64>>,
    /// The sum of the values that each row rests on.
    totals: Vec<f64>,
    warnings: Vec<Warning>,
}

/// Memberships of new subjects (mode 1) or new times (mode 2)
///
/// Takes any upload, and stores nothing. Tokens and the labels of the other mode are matched to the
/// fit's by name. With `part`, the rows are the labels of that part, such as new subjects at the
/// fit's own sites.
#[utoipa::path(
    post,
    path = "/v1/jobs/{id}/predictions/memberships/{mode}",
    tag = "predictions",
    params(Options, NewQuery, PartQuery, Format),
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
    Axis(axis): Axis<2>,
    Query(PartQuery { part }): Query<PartQuery>,
    either: Either,
    finished: Finished,
    request: Request,
) -> Result<Response> {
    let components = finished
        .result
        .memberships(axis + 1, part.as_deref())?
        .components;
    let predict = move |fit: &Fit, new: &Tensor| match &part {
        Some(part) => fit.predict_part(axis + 1, part, new),
        None => fit.predict_memberships(axis + 1, new),
    };
    let (
        either,
        Prediction {
            rows: labels,
            weights,
            totals,
            warnings,
            ..
        },
    ) = apply(either, &finished, request, predict).await?;
    let found = Memberships {
        mode: axis + 1,
        labels,
        names: finished.job.names.of_each(axis, &components),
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
        Table::of("memberships", rows.map(row)).with_numbered_names("group", &found.names)
    };
    answer(either, found, table).await
}

/// Topic mixtures of new samples
///
/// Takes any upload, a table of just token and count, or a wide one with just the samples' ids, and
/// stores nothing. Each sample gets its
/// own mixture as the fitted ones did, and its labels need not be the fit's.
#[utoipa::path(
    post, path = "/v1/jobs/{id}/predictions/mixtures", tag = "predictions", params(Options, NewQuery, Format),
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
    either: Either,
    finished: Finished,
    request: Request,
) -> Result<Response> {
    let (either, found) = apply(either, &finished, request, Fit::predict_mixtures).await?;
    let found = Mixtures::new(&finished.result, &finished.job.names, found);
    answer(either, found, Mixtures::table).await
}

/// Scores of new subjects in an ordination
///
/// Takes any upload, and stores nothing. Tokens are matched by name, and times need not be the
/// ordination's own.
#[utoipa::path(
    post, path = "/v1/jobs/{id}/predictions/scores", tag = "predictions", params(Options, NewQuery, Format),
    request_body(content(
        (JsonTensor = "application/json"),
        (UploadForm = "multipart/form-data"),
        (RawFile = "application/octet-stream"),
    )),
    responses((status = 200, description = "A row for each label of mode 1", body = Scores)),
)]
async fn predict_scores(
    either: Either,
    Succeeded(job): Succeeded,
    request: Request,
) -> Result<Response> {
    refuse_unless(Kind::Ordination, &job)?;
    let found = either
        .service
        .store
        .ordination(&job, &either.service.memory)
        .await?;
    let found = Arc::new(found.ok_or_else(|| Problem::no_such("job", job.id))?);
    let own = Arc::clone(&found);
    let predict = move |upload: Parsed| {
        let mut scores = own.predict_scores(&upload.tensor)?;
        scores.warnings.splice(..0, upload.warnings);
        Ok(scores)
    };
    let bytes = |new: &Tensor| memory::for_scores(&found, new);
    let (either, scores) = with_new_data(either, request, (&job, false), bytes, predict).await?;
    answer(either, scores, move |new| {
        ordination::new_scores(&found, new)
    })
    .await
}

/// Outcomes of new subjects
///
/// Takes any upload, and stores nothing. Tokens are matched by name, and times need not be those
/// that the predictor was learned from. Samples after its `until` are left out.
#[utoipa::path(
    post, path = "/v1/jobs/{id}/predictions/outcomes", tag = "predictions", params(Options, NewQuery, Format),
    request_body(content(
        (JsonTensor = "application/json"),
        (UploadForm = "multipart/form-data"),
        (RawFile = "application/octet-stream"),
    )),
    responses((status = 200, description = "An item for each label of mode 1", body = Outcomes)),
)]
async fn predict_outcomes(
    either: Either,
    Succeeded(job): Succeeded,
    request: Request,
) -> Result<Response> {
    refuse_unless(Kind::Outcome, &job)?;
    let (store, memory) = (&either.service.store, &either.service.memory);
    let Analysis::Outcome(found) = store.analysis(job.id, memory).await? else {
        return Err(Problem::no_such("job", job.id));
    };
    let found = Arc::new(found);
    let own = Arc::clone(&found);
    let predict = move |upload: Parsed| {
        let mut outcomes = own.model.predict(&upload.tensor)?;
        outcomes.warnings.splice(..0, upload.warnings);
        Ok(outcomes)
    };
    let bytes = |new: &Tensor| memory::for_outcomes(&found, new);
    let (either, outcomes) = with_new_data(either, request, (&job, false), bytes, predict).await?;
    answer(either, outcomes, outcome::new_outcomes).await
}

/// Reads the request's new data, and gives it to `predict`, which takes so many `bytes` with its
/// answer. The `Either` that comes back has that memory. Texts that `are_documents` stay apart,
/// unless the request says otherwise.
async fn with_new_data<T: Send + 'static>(
    Either { service, tabular }: Either,
    request: Request,
    (job, are_documents): (&Job, bool),
    bytes: impl Fn(&Tensor) -> u64,
    predict: impl Fn(Parsed) -> std::result::Result<T, FitError> + Clone + Send + 'static,
) -> Result<(Either, T)> {
    let mut part = query_pairs(request.uri());
    part.retain(|(name, _)| name == "part");
    let mut form = Form::receive(&service, request).await?;
    // Those are about the answer. A `part` in the body is refused, and not just ignored.
    form.fields
        .retain(|field| !OF_FORMAT.contains(&&field.0[..]) && !part.contains(field));
    let NewQuery { as_before } = form.take_parameter("as_before")?;
    if as_before == Some(true) {
        let earlier = tensors::summary(&service, job.tensor_id).await?.provenance;
        form.fields = Options::for_new_samples(&form.fields, &earlier.options);
    }
    let has = |wanted: &str| form.fields.iter().any(|(name, _)| name == wanted);
    if are_documents && has("text") && !has("samples") {
        form.fields.push(("samples".into(), "separate".into()));
    }
    let attempt = async |service: Service| {
        let mut upload = form.upload(form.fields.clone(), Purpose::Predict)?;
        let modes = service.store.modes(job.tensor_id, &service.memory).await?;
        service
            .memory
            .hold(8 * memory::of_labels(&modes[2..]))
            .await?;
        let upload = service.reading(move |limits| {
            upload.options = upload.options.knowing(&modes[2].labels);
            read::read(upload, limits, None)
        });
        let upload = upload.await??;
        let (bytes, predict) = (bytes(&upload.tensor), predict.clone());
        let found = service.compute(bytes, move |_| predict(upload)).await?;
        Ok((service, found))
    };
    let (service, found) = service.patiently(attempt).await?;
    Ok((Either { service, tabular }, found))
}

/// The same for a fit.
async fn apply<R: Send + 'static>(
    either: Either,
    Finished { job, result: fit }: &Finished,
    request: Request,
    predict: impl Fn(&Fit, &Tensor) -> std::result::Result<Prediction<R>, FitError>
    + Clone
    + Send
    + 'static,
) -> Result<(Either, Prediction<R>)> {
    let own = Arc::clone(fit);
    let predict = move |upload: Parsed| {
        let mut prediction = predict(&own, &upload.tensor)?;
        prediction.warnings.splice(..0, upload.warnings);
        Ok(prediction)
    };
    with_new_data(
        either,
        request,
        (job, fit.keeps_samples_apart()),
        |new| memory::for_prediction(fit, new),
        predict,
    )
    .await
}

/// Its text was counted with the prediction.
async fn answer<T: Serialize + Send + 'static>(
    Either { service, tabular }: Either,
    found: T,
    table: impl FnOnce(&T) -> Table + Send + 'static,
) -> Result<Response> {
    let response = match tabular {
        Some(tabular) => {
            tabular
                .answer(
                    &service,
                    service.off_thread(0, move || Ok(table(&found))).await?,
                )
                .await?
        }
        None => {
            service
                .off_thread(0, move || Ok(Json(found).into_response()))
                .await?
        }
    };
    Ok(service.counted(response))
}
