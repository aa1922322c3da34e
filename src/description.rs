//! What a report and an archive say of the job and the tensor behind a result.

use engine::fields::fields_of;
use engine::phrase::named;
use read::Provenance;
use report::tables::record;
use report::{Description, Export, Needs, prose};
use serde_json::{Value, json};

use crate::job::Job;
use crate::store::TensorSummary;

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// `fit` is the one that the job studies, while that exists and may be seen.
pub fn describe(job: &Job, fit: Option<&Job>, tensor: &TensorSummary) -> Description {
    let kind = named(&job.kind).replace('_', " ");
    let tensor_name = tensor.name.as_deref().unwrap_or("Tensor");
    let modes = tensor
        .modes
        .each_ref()
        .map(|mode| format!("{} {}", mode.size, mode.name));
    let samples = match tensor.missing_cells {
        0 => tensor.observed_cells.to_string(),
        missing => format!(
            "{}, and {missing} pairs of labels have none",
            tensor.observed_cells
        ),
    };
    // To the minute.
    let finished = job.finished_at.as_ref().and_then(|time| time.get(..16));
    let own_warnings = job
        .outcome
        .warnings
        .iter()
        .filter(|warning| !tensor.warnings.contains(warning));
    // Covariates that came with the request are not for a file that gets passed around.
    let params = fields_of(&job.params)
        .into_iter()
        .filter(|(name, value)| name != "data" && !value.is_null());
    Description {
        title: job
            .name
            .clone()
            .unwrap_or_else(|| format!("{tensor_name}: {}", prose::heading(&job.params))),
        overview: vec![
            fact("Data", modes.join(" × ")),
            fact("Samples", samples),
            fact(
                "Finished",
                finished.map(|time| time.replace('T', " ") + " UTC"),
            ),
        ],
        warnings: tensor
            .warnings
            .iter()
            .chain(own_warnings)
            .cloned()
            .collect(),
        task: job.params.clone(),
        options: tensor.provenance.options.clone(),
        settings: [fact("tensor-topics", VERSION), fact("kind", kind)]
            .into_iter()
            .chain(params)
            .collect(),
        source: source(&tensor.provenance),
        manifest: json!({
            "version": VERSION,
            "request": request(job),
            "fit_request": fit.map(request),
            "tensor": tensor,
            "job": job,
        }),
    }
}

fn fact(name: &str, value: impl Into<Value>) -> (String, Value) {
    (name.to_owned(), value.into())
}

fn source(
    Provenance {
        files,
        options,
        design,
    }: &Provenance,
) -> Vec<(String, Value)> {
    let files = files.iter().map(|file| {
        let name = file.name.as_deref().unwrap_or("a file");
        fact(&file.field, format!("{name} with SHA-256 {}", file.sha256))
    });
    let options = options
        .iter()
        .map(|(name, value)| fact(name, value.as_str()));
    files
        .chain(options)
        .chain(design.iter().flat_map(record))
        .collect()
}

/// The body that submits the job again, once its `tensor_id` or `fit_id` is added.
fn request(job: &Job) -> Value {
    let mut body = json!(job.params);
    body["kind"] = json!(job.kind);
    body
}

/// An `export` of that `job` without anything that tells of single cells or of the metadata.
pub fn for_public(
    mut export: Export,
    job: &Job,
    fit: Option<&Job>,
    tensor: &TensorSummary,
) -> Export {
    let fit = fit.cloned().map(Job::for_public);
    let (job, tensor) = (job.clone().for_public(), tensor.clone().for_public());
    export.description = describe(&job, fit.as_ref(), &tensor);
    let note = "Whatever tells of single samples, since this was saved without the counts.";
    (export.description.overview).push(("Left out".into(), note.into()));
    export.result.withhold_cells();
    (export.counts, export.most) = (None, Needs::Tensor);
    if let Some(study) = &mut export.study {
        (study.shows_cells, study.metadata) = (false, Default::default());
    }
    export
}
