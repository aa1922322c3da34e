//! A whole result: in sentences, as a report or as an archive. File names come from ids, never
//! from anything that a user wrote.

use std::io::{self, Seek};

use axum::http::header;
use axum::response::{IntoResponse, Response};
use engine::Control;
use engine::task::Task;
use read::ReadError;
use report::prose::{self, Summary};
use report::{Counts, Export, Needs, html, memory};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::Query;
use super::finished::{Finished, Succeeded};
use super::openapi::RawFile;
use super::problem::Result;
use super::tables::streamed;
use super::{Service, tensors};
use crate::access::Caller;
use crate::description::{describe, for_public};
use crate::job::{Job, Kind, Status};
use crate::store::{JobFilter, StoreError, TensorSummary, Window};

/// The newest of a fit's analyses that its summary and its report take in.
pub const MOST_ANALYSES: u32 = 50;
/// Beyond this, a pass over the counts would hold a download up for too long.
const MOST_NONZEROS_SHOWN: usize = 5_000_000;

pub fn routes() -> OpenApiRouter {
    OpenApiRouter::new()
        .routes(routes!(get_summary))
        .routes(routes!(get_archive))
        .routes(routes!(get_report))
}

/// Whether a route under a job also depends on other jobs, and on who they are shared with.
pub fn is_export(rest: &str) -> bool {
    ["/summary", "/report.html", "/archive.zip"].contains(&rest)
}

/// How much of the data an export has, as far as the caller may read them.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    /// What a job shows to those who may not read its tensor.
    Public,
    Figures,
    Counts,
}

/// Without its data or its analyses.
async fn alone(
    service: &Service,
    caller: &Caller,
    succeeded: &Succeeded,
    (tensor, extent): (&TensorSummary, Extent),
) -> Result<Export> {
    let Succeeded(job) = succeeded;
    let fit = match job.fit_id {
        Some(id) => service.store.job(id, &service.memory).await?,
        None => None,
    };
    let sees_tensor = caller.sees(&tensor.ownership);
    let fit = fit.and_then(|fit| fit.seen_by(caller, sees_tensor));
    let export = Export {
        result: succeeded.view(service, caller).await?,
        study: None,
        counts: None,
        most: if sees_tensor {
            Needs::Cells
        } else {
            Needs::Tensor
        },
        description: describe(job, fit.as_ref(), tensor),
        analyses: Vec::new(),
    };
    Ok(match extent {
        Extent::Public => for_public(export, job, fit.as_ref(), tensor),
        _ => export,
    })
}

async fn with_analyses(
    service: &Service,
    caller: &Caller,
    job: &Succeeded,
    data: (&TensorSummary, Extent),
) -> Result<Export> {
    let mut export = alone(service, caller, job, data).await?;
    let mut analyses = analyses_of(service, caller, &job.0).await?;
    for at in 0..analyses.len() {
        let tests = analyses_of(service, caller, &analyses[at]).await?;
        analyses.extend(tests);
    }
    analyses.sort_by(|a, b| b.created_at.cmp(&a.created_at));
    if analyses.len() > MOST_ANALYSES as usize {
        analyses.truncate(MOST_ANALYSES as usize);
        let note = format!("All but the newest {MOST_ANALYSES} analyses.");
        export
            .description
            .overview
            .push(("Left out".into(), note.into()));
    }
    for analysis in analyses {
        let analysis = alone(service, caller, &Succeeded(analysis), data).await?;
        export.analyses.push(analysis);
    }
    export.settle_verdict();
    Ok(export)
}

/// From the newest. Only a fit and an ordination have any.
async fn analyses_of(service: &Service, caller: &Caller, job: &Job) -> Result<Vec<Job>> {
    if !matches!(job.kind, Kind::Fit | Kind::Ordination) {
        return Ok(Vec::new());
    }
    let filter = JobFilter {
        status: Some(Status::Succeeded),
        fit_id: Some(job.id),
        ..JobFilter::default()
    };
    let window = Window {
        before: None,
        limit: MOST_ANALYSES + 1,
    };
    let found = service
        .store
        .jobs(caller, filter, window, &service.memory)
        .await?;
    match found.damaged.first() {
        // Without it, the sentences could say that no such analysis was made.
        Some(id) => Err(StoreError::Damaged(format!("job {id}, an analysis of this fit")).into()),
        None => Ok(found.items),
    }
}

/// Runs `write` on everything that the caller may see of a job.
async fn exported<T: Send + 'static>(
    service: &Service,
    caller: &Caller,
    (job, extent): (&Succeeded, Extent),
    write: impl FnOnce(&Export, &Control) -> io::Result<T> + Send + 'static,
) -> Result<T> {
    let tensor = tensors::summary(service, job.0.tensor_id)
        .await?
        .seen_by(caller);
    let mut export = with_analyses(service, caller, job, (&tensor, extent)).await?;

    if matches!(job.0.kind, Kind::Fit | Kind::Ordination) && tensor.has_counts {
        let left_out;
        (export.most, left_out) = if extent == Extent::Public {
            (Needs::Tensor, None)
        } else if !caller.sees(&tensor.ownership) {
            let note = "Whatever tells of single samples, since the data is not shared with you.";
            (Needs::Tensor, Some(note))
        } else if tensor.nonzeros > MOST_NONZEROS_SHOWN {
            let note = "The figures that show the counts themselves, since the data is large.";
            (Needs::Cells, Some(note))
        } else {
            (Needs::Data, None)
        };
        let overview = &mut export.description.overview;
        overview.extend(left_out.map(|note| ("Left out".into(), note.into())));
        let wants_metadata = export.most == Needs::Data
            && (job.0.kind == Kind::Ordination || !export.analyses.is_empty());
        export.study = Some(
            job.study(
                service,
                &export.result,
                wants_metadata,
                export.most >= Needs::Cells,
            )
            .await?,
        );
        // The metadata colour an ordination's points.
        for analysis in &mut export.analyses {
            if matches!(analysis.description.task, Task::Ordination(_)) {
                (analysis.study, analysis.most) = (export.study.clone(), export.most);
            }
        }
        if extent == Extent::Counts && job.0.kind == Kind::Fit && caller.sees(&tensor.ownership) {
            let (store, memory) = (&service.store, &service.memory);
            export.counts = Some(Counts {
                tensor: store.tensor(tensor.id, memory).await?,
                covariates: store.covariates(tensor.id, memory).await?,
                measurements: store.measurements(tensor.id, memory).await?,
            });
        }
    }
    let written = service.compute(export.bytes_to_write(), move |control| {
        Ok(write(&export, control))
    });
    Ok(written.await?.map_err(ReadError::from)?)
}

#[derive(Serialize, ToSchema)]
struct FitInWords {
    #[serde(flatten)]
    #[schema(inline)]
    summary: Summary,
    /// Paragraphs for a paper, with the settings and the version, and the analyses so far.
    methods: Option<String>,
    /// Of the method.
    citation: &'static str,
}

/// A fit in plain sentences
///
/// They take in the analyses of the fit that you may see, so they can change as those end.
#[utoipa::path(
    get, path = "/v1/jobs/{id}/summary", tag = "results",
    responses((status = 200, description = "The sentences", body = FitInWords)),
)]
async fn get_summary(
    service: Service,
    caller: Caller,
    Finished { job, result }: Finished,
) -> Result<Response> {
    let tensor = tensors::summary(&service, job.tensor_id)
        .await?
        .seen_by(&caller);
    let export = with_analyses(
        &service,
        &caller,
        &Succeeded(job),
        (&tensor, Extent::Figures),
    )
    .await?;
    service
        .json(memory::for_components(&result, 2, 10), move || {
            Ok(FitInWords {
                summary: prose::summary(&result, &export.result.names, &export.found_by_analyses()),
                methods: prose::methods(&export),
                citation: prose::CITATION,
            })
        })
        .await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ArchiveQuery {
    /// False leaves out the counts, the metadata and all that tells of single cells, for an archive
    /// that is to be published.
    counts: Option<bool>,
}

/// Everything about a result, as a zip file
///
/// It has every table and figure, the report, and a manifest that is enough to repeat the job. That
/// of a fit also has its model, its analyses and, if you may read the tensor, its data.
#[utoipa::path(
    get, path = "/v1/jobs/{id}/archive.zip", tag = "exports", params(ArchiveQuery),
    responses((
        status = 200,
        description = "The archive",
        body = RawFile,
        content_type = "application/zip",
    )),
)]
async fn get_archive(
    service: Service,
    caller: Caller,
    Query(ArchiveQuery { counts }): Query<ArchiveQuery>,
    job: Succeeded,
) -> Result<Response> {
    let scratch = service.scratch.path().to_owned();
    let disposition = format!("attachment; filename=\"tensor-topics-{}.zip\"", job.0.id);
    let write = move |export: &Export, control: &Control| {
        let mut file = tempfile::tempfile_in(scratch)?;
        export.write_archive(io::BufWriter::new(&mut file), control)?;
        file.rewind().map(|()| file)
    };
    let extent = match counts {
        Some(false) => Extent::Public,
        _ => Extent::Counts,
    };
    let mut file = exported(&service, &caller, (&job, extent), write).await?;
    // All that is left of it is on disk, however long the client takes.
    service.memory.clear();
    let headers = [
        (header::CONTENT_TYPE, "application/zip".to_owned()),
        (header::CONTENT_DISPOSITION, disposition),
    ];
    Ok((
        headers,
        streamed(&service, 0, move |out| io::copy(&mut file, out).map(drop)).await?,
    )
        .into_response())
}

/// A report to send to a colleague
///
/// One HTML file that needs nothing else. That of a fit has its analyses and its methods. It shows
/// the labels of all three modes, and if you may read the tensor, something of its counts.
#[utoipa::path(
    get, path = "/v1/jobs/{id}/report.html", tag = "exports",
    responses((
        status = 200,
        description = "The report",
        body = String,
        content_type = "text/html",
    )),
)]
async fn get_report(service: Service, caller: Caller, job: Succeeded) -> Result<Response> {
    let headers = [
        (header::CONTENT_TYPE, "text/html; charset=utf-8"),
        (header::CONTENT_SECURITY_POLICY, html::POLICY),
    ];
    Ok((
        headers,
        exported(&service, &caller, (&job, Extent::Figures), html::report).await?,
    )
        .into_response())
}
