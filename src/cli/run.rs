//! From files to a folder of results, with the jobs that a server would run and no server.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, anyhow, ensure};
use engine::analysis::ordination::Ordination;
use engine::data::measurements::Measurements;
use engine::fitted::ranking::Ranking;
use engine::phrase::{isolated, named, quoted};
use engine::task::{self, Analysis, Inputs, Product, Studied, Task};
use engine::{Control, Fit};
use read::{FileDigest, Meter, Options, Parsed, Purpose, Source, Upload};
use report::figures::{KINDS, print};
use report::{Choices, Content, Export, Files, Names, Needs, ResultView, Study, prose};
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

use super::fit::{FitArguments, Interrupted, PrintFormat};
use super::output::Folder;
use super::progress::Progress;
use crate::access::{Caller, hex};
use crate::description::describe;
use crate::job::{self, Job, Kind, Status, form_fields, now};
use crate::machine::memory_limit;
use crate::store::TensorSummary;

const PRINTED_TOKENS: usize = 5;

pub struct Run {
    pub arguments: FitArguments,
    /// Where to write.
    pub draft: PathBuf,
    pub scratch: PathBuf,
    pub progress: Arc<Progress>,
}

pub struct Done {
    pub text: String,
    /// Of analyses and extra figures, which do not cost the fit.
    pub failures: Vec<String>,
}

/// An analysis as it was asked for.
struct Request {
    kind: Kind,
    fields: Map<String, Value>,
}

impl Request {
    fn parse(text: &str) -> Result<Self, String> {
        let mut fields = if text.trim_start().starts_with('{') {
            serde_json::from_str(text).map_err(|error| format!("it is not JSON ({error})"))?
        } else {
            let pair = |word: &str| match word.split_once('=') {
                Some((name, value)) => (name.to_owned(), value.to_owned()),
                None => ("kind".to_owned(), word.to_owned()),
            };
            form_fields(text.split_whitespace().map(pair).collect())?
        };
        let kind = serde_json::from_value(fields.shift_remove("kind").unwrap_or("fit".into()));
        match kind.map_err(|error| error.to_string())? {
            Kind::Fit => Err("begin with the kind of analysis, such as `stability`".into()),
            kind => Ok(Self { kind, fields }),
        }
    }

    /// Whether it starts from an ordination, and not from the fit.
    fn tests_scores(&self) -> bool {
        self.kind == Kind::Associations && self.fields.get("target") == Some(&"scores".into())
    }

    /// An analysis that makes fits of its own takes the `ranks` of the main one, unless it has any.
    fn task(&self, ranks: Value) -> Result<Task, String> {
        let mut fields = self.fields.clone();
        if matches!(
            self.kind,
            Kind::Alignment | Kind::Comparison | Kind::Resolution
        ) {
            fields.entry("ranks").or_insert(ranks);
        }
        self.kind.task(fields)
    }
}

fn digest(source: &Source) -> io::Result<FileDigest> {
    let mut file = io::BufReader::with_capacity(1 << 20, source.open()?);
    let mut hasher = Sha256::new();
    let mut bytes = 0;
    while let chunk @ [_, ..] = io::BufRead::fill_buf(&mut file)? {
        let length = chunk.len();
        hasher.update(chunk);
        bytes += length as u64;
        io::BufRead::consume(&mut file, length);
    }
    Ok(FileDigest {
        field: source.field.into(),
        name: source.file_name.clone(),
        bytes,
        sha256: hex(&hasher.finalize()),
    })
}

impl Run {
    pub fn everything(&self) -> anyhow::Result<Done> {
        // Whatever can be refused without the data is refused before it is read.
        let mut fields =
            form_fields(self.arguments.params.pairs.clone()).map_err(|e| anyhow!(e))?;
        fields.entry("ranks").or_insert("auto".into());
        let task = Kind::Fit.task(fields).map_err(|detail| anyhow!(detail))?;
        let request = |text: &String| {
            let request = Request::parse(text).and_then(|own| own.task("auto".into()).map(|_| own));
            request.map_err(|detail| anyhow!("--analyse {}: {detail}", quoted(text)))
        };
        let mut requests: Vec<Request> = self
            .arguments
            .analyse
            .iter()
            .map(request)
            .collect::<Result<_, _>>()?;
        // Scores are those of the latest ordination, which need not be asked for.
        if let Some(at) = requests.iter().position(Request::tests_scores)
            && requests[..at]
                .iter()
                .all(|one| one.kind != Kind::Ordination)
        {
            requests.insert(at, request(&named(&Kind::Ordination))?);
        }

        self.progress.step("Reading");
        let parsed = self.read()?;
        self.progress.warn(&parsed.warnings);
        let summary = TensorSummary::of(&parsed, &Caller::ANYONE);
        let study = Study {
            shows_cells: true,
            tensor: Arc::new(parsed.tensor),
            metadata: Arc::new(parsed.covariates),
            memo: Arc::default(),
        };
        let data = (&summary, &study, &parsed.measurements);
        let mut choices = Choices::default();
        choices
            .selection
            .covariate
            .clone_from(&self.arguments.covariate);
        choices.selection.levels(&study.tensor, &study.metadata)?;

        let (job, mut export) = self.job(Kind::Fit, task, data, None)?;
        let Content::Fit(fit) = &export.result.content else {
            anyhow::bail!("the fit gave no model: please report it");
        };
        let fit = Arc::clone(fit);
        let mut failures = Vec::new();
        let mut ordination: Option<(Job, Box<Ordination>)> = None;
        for request in &requests {
            let name = named(&request.kind);
            let studied = match &ordination {
                _ if !request.tests_scores() => request
                    .kind
                    .takes_fit()
                    .then_some((&job, Studied::Fit(&*fit))),
                Some((job, found)) => Some((job, Studied::Ordination(&**found))),
                None => {
                    failures.push(format!("--analyse {name}: its ordination failed"));
                    continue;
                }
            };
            let task = request
                .task(serde_json::json!(fit.params().ranks))
                .map_err(|e| anyhow!(e));
            let done = task.and_then(|task| self.job(request.kind, task, data, studied));
            ordination.take_if(|_| request.kind == Kind::Ordination);
            match done {
                Ok((job, analysis)) => {
                    if let Content::Analysis(Analysis::Ordination(found), _) =
                        &analysis.result.content
                    {
                        ordination = Some((job, found.clone()));
                    }
                    export.analyses.insert(0, analysis);
                    export.settle_verdict();
                }
                Err(error) if error.is::<Interrupted>() => return Err(error),
                Err(error) => failures.push(format!("--analyse {name}: {error:#}")),
            }
        }

        let control = self.progress.step("Writing");
        failures.extend(self.write(&export, &self.draft, &choices, &control)?);
        for (number, analysis) in (1..).zip(export.analyses.iter().rev()) {
            let kind = &analysis.description.manifest["job"]["kind"];
            let folder = self
                .draft
                .join(format!("analyses/{number}-{}", named(kind)));
            failures.extend(self.write(analysis, &folder, &choices, &control)?);
        }
        Ok(Done {
            text: printed(&fit, &export, &self.arguments.out)?,
            failures,
        })
    }

    fn read(&self) -> anyhow::Result<Parsed> {
        let FitArguments {
            tables,
            metadata,
            taxonomy,
            measurements,
            options,
            limits,
            ..
        } = &self.arguments;
        let paths = [
            &tables[..],
            metadata.as_slice(),
            taxonomy.as_slice(),
            measurements.as_slice(),
        ];
        let fields = read::FILES.into_iter().zip(paths);
        let sources = fields.flat_map(|(field, paths)| {
            (paths.iter()).map(move |path| Source::existing(path, &self.scratch, field))
        });
        let upload = Upload {
            options: Options::from_pairs(options.pairs.clone())?,
            files: sources.collect::<Result<_, _>>()?,
            purpose: Purpose::Fit,
        };
        let files = upload.files.iter().map(digest).collect::<io::Result<_>>()?;
        let limits = limits.with(memory_limit().map_or(Meter::UNLIMITED, Meter::up_to));
        let mut parsed = read::read(upload, &limits, None)?;
        parsed.provenance.files = files;
        parsed.provenance.options.clone_from(&options.pairs);
        Ok(parsed)
    }

    /// Runs one to its end, on the data and perhaps on the result of a `studied` job.
    fn job(
        &self,
        kind: Kind,
        mut task: Task,
        (summary, study, measurements): (&TensorSummary, &Study, &Measurements),
        studied: Option<(&Job, Studied<&Fit, &Ordination>)>,
    ) -> anyhow::Result<(Job, Export)> {
        let (of_fit, studied) = studied.unzip();
        let inputs = Inputs {
            covariates: &study.metadata,
            measurements,
            studied: studied.unwrap_or(Studied::Nothing),
            ..Inputs::of(&study.tensor)
        };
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
        let content = match product {
            Product::Fit(fit) => Content::Fit(fit.into()),
            Product::Analysis(found) => Content::Analysis(found, study.tensor.shared_modes()),
        };
        let export = Export {
            result: ResultView::new(content, Names::default()),
            study: Some(study.clone()),
            most: Needs::Data,
            description: describe(&job, of_fit, summary),
            analyses: Vec::new(),
        };
        Ok((job, export))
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
        let unwritten = || {
            format!(
                "cannot write the results to {}",
                self.arguments.out.display()
            )
        };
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
            .map(|figure| figure.name)
        {
            let versions = [
                (!self.arguments.figures.is_empty()).then_some(&plain),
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
        for format in &self.arguments.figures {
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
fn printed(fit: &Fit, export: &Export, out: &Path) -> anyhow::Result<String> {
    let mut text = String::new();
    for (k, topic) in fit
        .topics(Ranking::new(Default::default(), PRINTED_TOKENS))?
        .iter()
        .enumerate()
    {
        let tokens: Vec<String> = topic
            .top_tokens
            .iter()
            .map(|top| prose::short(&top.token))
            .collect();
        text += &format!(
            "Topic {:<2} {:>3.0}%  {}{}\n",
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
