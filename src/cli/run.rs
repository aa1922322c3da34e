//! From data to a folder of results, with the jobs that a server would run and no server.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use engine::analysis::ordination::Ordination;
use engine::fitted::ranking::Ranking;
use engine::phrase::{isolated, named};
use engine::task::{self, Analysis, Inputs, Product, Studied, Task};
use engine::{Control, Fit};
use read::{Limits, Parsed, Source};
use report::figures::{KINDS, print};
use report::{Choices, Content, Counts, Export, Files, Names, Needs, ResultView, Study, prose};

use super::flags::in_flags;
use super::output::{Folder, Output};
use super::progress::Progress;
use super::request::Request;
use crate::access::Caller;
use crate::config::{Threads, UploadLimits};
use crate::description::{describe, for_public};
use crate::draft::Draft;
use crate::given;
use crate::job::{self, Job, Kind, Status, now};
use crate::machine::memory_limit;
use crate::store::TensorSummary;

/// How long a cancelled step may take to notice. Reading a file never does.
const GRACE: Duration = Duration::from_secs(2);
const PRINTED_TOKENS: usize = 5;

/// What is to be made of a fit.
#[derive(clap::Args)]
pub struct Wanted {
    /// Run an analysis, such as `stability` or `associations covariates=diet target=samples`. Give
    /// its kind and its fields, or a JSON object as in the API. Can be repeated
    #[arg(long, value_name = "'KIND FIELD=VALUE...'", alias = "analyze")]
    pub analyse: Vec<String>,
    /// Split or colour the figures that can be by this column of the metadata
    #[arg(long, value_name = "NAME")]
    covariate: Option<String>,
    /// Write the figures in these formats as well as SVG
    #[arg(long, value_delimiter = ',', value_name = "FORMATS")]
    pub figures: Vec<PrintFormat>,
    /// Leave out the counts, the metadata and all that tells of single samples, for a folder that
    /// is to be published
    #[arg(long, conflicts_with = "covariate")]
    pub without_counts: bool,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    limits: UploadLimits,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum PrintFormat {
    Png,
    Pdf,
}

#[derive(Debug, thiserror::Error)]
#[error("interrupted, and nothing was written")]
pub struct Interrupted;

pub struct Run {
    pub wanted: Wanted,
    /// The folder as the user named it, and where to write meanwhile.
    out: PathBuf,
    draft: PathBuf,
    pub scratch: PathBuf,
    pub progress: Arc<Progress>,
}

/// What every job of a run is done on.
pub struct Data {
    pub summary: TensorSummary,
    pub counts: Counts,
}

impl From<Parsed> for Data {
    fn from(parsed: Parsed) -> Self {
        Self {
            summary: TensorSummary::of(&parsed, &Caller::ANYONE),
            counts: Counts {
                tensor: parsed.tensor.into(),
                covariates: parsed.covariates.into(),
                measurements: parsed.measurements.into(),
            },
        }
    }
}

/// Does some `work` until it is stopped, and moves what it wrote into the `output`. Returns what to
/// print.
pub async fn supervise(
    wanted: Wanted,
    output: Output,
    work: impl FnOnce(&mut Run) -> anyhow::Result<Done> + Send + 'static,
    stop: impl Future<Output = ()>,
) -> anyhow::Result<String> {
    wanted.threads.pool().build_global()?;
    let scratch = Draft::new().context("cannot make a temporary folder: set TMPDIR")?;
    let progress = Arc::new(Progress::new());
    let mut run = Run {
        wanted,
        out: output.folder().to_owned(),
        draft: output.draft(),
        scratch: scratch.path().to_owned(),
        progress: Arc::clone(&progress),
    };
    let mut work = tokio::task::spawn_blocking(move || work(&mut run));
    let outcome = tokio::select! {
        outcome = &mut work => outcome?,
        () = stop => {
            progress.cancel();
            drop(tokio::time::timeout(GRACE, work).await);
            Err(Interrupted.into())
        }
    };
    progress.finish();
    let mut done = outcome.map_err(|error| match error.is::<Interrupted>() {
        true => error,
        false => anyhow!(in_flags(&format!("{error:#}"))),
    })?;
    done.text += &output.publish()?;
    if done.failures.is_empty() {
        return Ok(done.text);
    }
    print!("{}", done.text);
    Err(anyhow!(
        "the fit was written, but not all that was asked for:\n{}",
        done.failures.join("\n")
    ))
}

pub struct Done {
    text: String,
    /// Of analyses and extra figures, which do not cost the fit.
    failures: Vec<String>,
}

impl Run {
    pub fn limits(&self) -> Limits {
        self.wanted.limits.on_this_machine()
    }

    /// How the figures are to be split.
    pub fn choices(&self, Data { counts, .. }: &Data) -> anyhow::Result<Choices> {
        let mut choices = Choices::default();
        (choices.selection.covariate).clone_from(&self.wanted.covariate);
        choices
            .selection
            .levels(&counts.tensor, &counts.covariates)?;
        Ok(choices)
    }

    /// Runs some `requests` on a fit that has had the `analyses`, and writes it with them all.
    pub fn finish(
        &self,
        data: &Data,
        (job, product): (Job, Product),
        mut analyses: Vec<(Job, Product)>,
        requests: &[Request],
    ) -> anyhow::Result<Done> {
        let choices = self.choices(data)?;
        let Product::Fit(fit) = &product else {
            anyhow::bail!("this is the result of an analysis: give that of a fit");
        };
        let mut failures = Vec::new();
        let earlier = analyses.len();
        for request in requests {
            let name = named(&request.kind);
            let ordination =
                analyses[earlier..]
                    .iter()
                    .rev()
                    .find_map(|(job, product)| match product {
                        Product::Analysis(Analysis::Ordination(found)) => {
                            Some((job, Studied::Ordination(&**found)))
                        }
                        _ => None,
                    });
            let has_failed = failures
                .iter()
                .any(|failure: &String| failure.starts_with("--analyse ordination"));
            let studied = match ordination.filter(|_| !has_failed) {
                _ if !request.tests_scores() => (&job, Studied::Fit(&**fit)),
                Some(studied) => studied,
                None => {
                    failures.push(format!("--analyse {name}: its ordination failed"));
                    continue;
                }
            };
            let task = request
                .task(serde_json::json!(fit.params().ranks))
                .map_err(|e| anyhow!(e));
            match task.and_then(|task| self.job(request.kind, task, data, Some(studied))) {
                Ok(done) => analyses.push(done),
                Err(error) if error.is::<Interrupted>() => return Err(error),
                Err(error) => failures.push(format!("--analyse {name}: {error:#}")),
            }
        }

        let export = self.export(data, (job, product), analyses);
        let control = self.progress.step("Writing");
        failures.extend(self.write(&export, &self.draft, &choices, &control)?);
        for (folder, analysis) in export.folders() {
            failures.extend(self.write(analysis, &self.draft.join(folder), &choices, &control)?);
        }
        Ok(Done {
            text: printed(&export, &self.out)?,
            failures,
        })
    }

    fn export(
        &self,
        Data { summary, counts }: &Data,
        fit: (Job, Product),
        analyses: Vec<(Job, Product)>,
    ) -> Export {
        let study = Study {
            shows_cells: true,
            tensor: Arc::clone(&counts.tensor),
            metadata: Arc::clone(&counts.covariates),
            memo: Arc::default(),
        };
        let jobs: Vec<Job> = [&fit]
            .into_iter()
            .chain(&analyses)
            .map(|(job, _)| job.clone())
            .collect();
        let alone = |(job, product): (Job, Product)| {
            let content = match product {
                Product::Fit(fit) => Content::Fit(fit.into()),
                Product::Analysis(found) => Content::Analysis(found, counts.tensor.shared_modes()),
            };
            let studied = jobs.iter().find(|other| Some(other.id) == job.fit_id);
            let export = Export {
                description: describe(&job, studied, summary),
                result: ResultView::new(content, job.names.clone()),
                study: Some(study.clone()),
                counts: None,
                most: Needs::Data,
                analyses: Vec::new(),
            };
            match self.wanted.without_counts {
                true => for_public(export, &job, studied, summary),
                false => export,
            }
        };
        let mut export = Export {
            counts: (!self.wanted.without_counts).then(|| counts.clone()),
            analyses: analyses.into_iter().rev().map(alone).collect(),
            ..alone(fit)
        };
        export.settle_verdict();
        export
    }

    /// Runs one to its end, on the data and perhaps on the result of a `studied` job.
    pub fn job(
        &self,
        kind: Kind,
        mut task: Task,
        Data { summary, counts }: &Data,
        studied: Option<(&Job, Studied<&Fit, &Ordination>)>,
    ) -> anyhow::Result<(Job, Product)> {
        let (of_fit, studied) = studied.unzip();
        let inputs = Inputs {
            covariates: &counts.covariates,
            measurements: &counts.measurements,
            studied: studied.unwrap_or(Studied::Nothing),
            ..Inputs::of(&counts.tensor)
        };
        let mut names = Names::default();
        if let Some(from) = task.topics_from_mut() {
            let path = Path::new(&from.source);
            let table = || Source::existing(path, &self.scratch, given::FIELD);
            let topics;
            (topics, names) = given::read(path, table, &self.limits())?;
            // A report is passed around, and need not show where its files were.
            let name = path.file_name().unwrap_or(path.as_os_str());
            (from.source, from.topics) = (name.to_string_lossy().into_owned(), Some(topics.into()));
        }
        let memory_bytes = task.admit(&inputs.outline())?;
        let limit = memory_limit().unwrap_or(u64::MAX);
        ensure!(
            memory_bytes <= limit,
            "this needs about {} MB of memory, and there are {} MB: lower the ranks, or keep fewer \
             tokens with `top_tokens`",
            memory_bytes >> 20,
            limit >> 20
        );
        let mut job = Job {
            tensor_name: summary.name.clone(),
            fit_id: of_fit.map(|job| job.id),
            names: job::names_for(&task, counts.tensor.modes(), of_fit, names),
            memory_bytes,
            started_at: Some(now()),
            ..Job::queued(kind, summary.id, task, u32::MAX)
        };
        let control = self.progress.step(&named(&kind).replace('_', " "));
        let product = task::run(
            job.params.clone(),
            &inputs,
            &control,
            &mut job.outcome.warnings,
        );
        ensure!(!control.is_cancelled(), Interrupted);
        self.progress.warn(&job.outcome.warnings);
        let product = product?;
        job.take_in(&product);
        job.status = Status::Succeeded;
        job.progress = job::Progress::of(job.status);
        job.finished_at = Some(now());
        Ok((job, product))
    }

    /// The files of an archive, and the further figures that were asked for. Returns why any of
    /// those could not be made.
    fn write(
        &self,
        export: &Export,
        folder: &Path,
        split: &Choices,
        control: &Control,
    ) -> anyhow::Result<Vec<String>> {
        let unwritten = || format!("cannot write the results to {}", self.out.display());
        export
            .write_files(&mut Folder(folder), control)
            .with_context(unwritten)?;
        let plain = Choices::default();
        let splits = |name: &str| {
            KINDS
                .iter()
                .any(|(own, takes)| *own == name && takes.contains(&"covariate"))
        };
        let mut failures = Vec::new();
        for name in export
            .result
            .figures(&plain)
            .iter()
            .filter(|figure| figure.needs <= export.most)
            .map(|figure| figure.name)
        {
            let versions = [
                (!self.wanted.figures.is_empty()).then_some(&plain),
                (split.selection.covariate.is_some() && splits(name)).then_some(split),
            ];
            for choices in versions.into_iter().flatten() {
                match self.write_figure(export, name, choices, (folder, control)) {
                    // A file that is cut short must never replace a whole one.
                    Err(error) if error.is::<io::Error>() => return Err(error.context(unwritten())),
                    Err(error) => failures.push(format!("the figure {name}: {error:#}")),
                    Ok(()) => {}
                }
            }
        }
        Ok(failures)
    }

    fn write_figure(
        &self,
        export: &Export,
        name: &str,
        choices: &Choices,
        (folder, control): (&Path, &Control),
    ) -> anyhow::Result<()> {
        let (study, mut folder) = (export.study.as_ref(), Folder(folder));
        let mut figures = export.result.figures(choices).into_iter();
        let figure = figures
            .find(|figure| figure.name == name)
            .context("it is gone")?;
        let figure = figure.make(study, control)?;
        let is_split = choices.selection.covariate.is_some();
        // A file's name never comes from a column's, which could be anything.
        let stem = format!("{name}{}", if is_split { "_by_covariate" } else { "" });
        if let Some(table) = export
            .result
            .table_behind(name, choices)
            .filter(|_| is_split)
        {
            let table = table.make(study, control)?;
            folder.add(&format!("tables/{stem}.csv"), false, |out| {
                table.write_csv(0..table.len, out)
            })?;
            folder.add_bytes(&format!("figures/{stem}.svg"), figure.svg().as_bytes())?;
        }
        for format in &self.wanted.figures {
            let (extension, bytes) = match format {
                PrintFormat::Png => ("png", print::png(&figure, print::USUAL_DPI)?),
                PrintFormat::Pdf => ("pdf", print::pdf(&figure)?),
            };
            folder.add_bytes(&format!("figures/{stem}.{extension}"), &bytes)?;
        }
        Ok(())
    }
}

/// The topics, and what the report opens with.
fn printed(export: &Export, out: &Path) -> anyhow::Result<String> {
    let Content::Fit(fit) = &export.result.content else {
        return Ok(String::new());
    };
    let mut text = String::new();
    for (k, topic) in fit
        .topics(Ranking::new(Default::default(), PRINTED_TOKENS))?
        .iter()
        .enumerate()
    {
        let tokens: Vec<String> = topic
            .top_tokens
            .iter()
            .map(|top| report::short(&top.token))
            .collect();
        let name = export.result.names.of(2, &topic.component);
        let name = name.map_or(String::new(), |name| {
            format!("{}: ", isolated(&report::short(&name)))
        });
        text += &format!(
            "Topic {:<2} {:>3.0}%  {name}{}{}\n",
            k + 1,
            100.0 * topic.share,
            isolated(&tokens.join(", ")),
            export.result.names.mark(&topic.component)
        );
    }
    let analyses = export.found_by_analyses();
    let summary = prose::summary(fit, &export.result.names, &analyses);
    let findings = analyses
        .iter()
        .rev()
        .filter_map(|analysis| prose::finding(analysis, &export.result.names));
    for paragraph in [summary.found, summary.explains, summary.trust]
        .into_iter()
        .chain(findings)
    {
        text += &format!("\n{}\n", isolated(&paragraph));
    }
    Ok(format!(
        "{text}\nThe report is {}\n",
        out.join("report.html").display()
    ))
}
