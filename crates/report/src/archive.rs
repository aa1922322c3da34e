//! Everything about one result, as files or in a zip file.

use std::io::{self, Seek, Write};

use engine::phrase::named;
use engine::task::{Analysis, Task};
use engine::{Control, Warning};
use serde_json::Value;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::{Choices, Content, Counts, Needs, Recipe, ResultView, Study, html, npz, prose, saved};

/// A result, and where it came from.
pub struct Export {
    pub result: ResultView,
    /// For a fit or an ordination, what it was made from.
    pub study: Option<Study>,
    /// The same in full, if its files are to have that too.
    pub counts: Option<Counts>,
    /// Whatever needs more is left out.
    pub most: Needs,
    pub description: Description,
    /// For the same, its analyses from the newest, which its report includes.
    pub analyses: Vec<Export>,
}

/// What the archive and the report say beside the result itself.
pub struct Description {
    pub title: String,
    /// The report's first lines, as names and values.
    pub overview: Vec<(String, Value)>,
    pub warnings: Vec<Warning>,
    /// What the job was asked to do, and the options of its tensor's upload.
    pub task: Task,
    pub options: Vec<(String, String)>,
    /// The report's last lines: the parameters, and then the files and how they were read.
    pub settings: Vec<(String, Value)>,
    pub source: Vec<(String, Value)>,
    /// The archive's `manifest.json`.
    pub manifest: Value,
}

impl Export {
    /// Those of some recipes that belong in it, each with its name. They are made one at a time.
    pub(crate) fn make<'a, T: 'a>(
        &'a self,
        recipes: impl IntoIterator<Item = Recipe<'a, T>> + 'a,
        control: &'a Control,
    ) -> impl Iterator<Item = io::Result<(&'static str, T)>> + 'a {
        let included = recipes
            .into_iter()
            .filter(|one| one.needs <= self.most && (self.study.is_some() || !one.needs_study));
        included.map(move |recipe| {
            let name = recipe.name;
            Ok((
                name,
                recipe
                    .make(self.study.as_ref(), control)
                    .map_err(io::Error::other)?,
            ))
        })
    }

    /// Gives a fit and all its `analyses` the one verdict that rests on the most trials. Of equal
    /// ones, the earliest stands.
    pub fn settle_verdict(&mut self) {
        for analysis in self.analyses.iter().rev() {
            self.result.names.heed(analysis.result.names.verdict());
        }
        for analysis in &mut self.analyses {
            if matches!(
                analysis.description.task,
                Task::Stability(_)
                    | Task::Associations(_)
                    | Task::Outcome(_)
                    | Task::Replication(_)
            ) {
                analysis.result.names.clone_from(&self.result.names);
            }
        }
    }

    /// For an analysis, in sentences.
    pub(crate) fn finding(&self) -> Option<String> {
        match &self.result.content {
            Content::Analysis(analysis, _) => prose::finding(analysis, &self.result.names),
            Content::Fit(_) => None,
        }
    }

    /// Its `analyses` from the oldest, without those that were run again just as they were.
    pub(crate) fn distinct_analyses(&self) -> impl Iterator<Item = &Self> {
        let is_latest = |&(at, own): &(usize, &Self)| {
            let is_same = |newer: &Self| {
                newer.description.task == own.description.task && newer.finding() == own.finding()
            };
            !self.analyses[..at].iter().any(is_same)
        };
        self.analyses
            .iter()
            .enumerate()
            .rev()
            .filter(is_latest)
            .map(|(_, own)| own)
    }

    /// The results of its `analyses`.
    pub fn found_by_analyses(&self) -> Vec<&Analysis> {
        let found = self
            .analyses
            .iter()
            .filter_map(|one| match &one.result.content {
                Content::Analysis(analysis, _) => Some(analysis),
                Content::Fit(_) => None,
            });
        found.collect()
    }

    pub fn write_archive(&self, out: impl Write + Seek, control: &Control) -> io::Result<()> {
        let mut zip = ZipWriter::new(out);
        self.write_files(&mut zip, control)?;
        for (folder, analysis) in self.folders() {
            analysis.write_files(&mut Within(&mut zip, &folder), control)?;
        }
        zip.finish()?.flush()
    }

    /// Its `analyses` from the oldest, each with the folder that its files go in.
    pub fn folders(&self) -> impl Iterator<Item = (String, &Self)> {
        (1..)
            .zip(self.analyses.iter().rev())
            .map(|(number, analysis)| {
                let kind = named(&analysis.description.manifest["job"]["kind"]);
                (format!("analyses/{number}-{kind}"), analysis)
            })
    }

    /// Its own, without those of its analyses.
    pub fn write_files(&self, files: &mut impl Files, control: &Control) -> io::Result<()> {
        files.add_bytes(
            "manifest.json",
            &serde_json::to_vec_pretty(&self.description.manifest)?,
        )?;
        files.add_bytes("report.html", html::report(self, control)?.as_bytes())?;
        match &self.result.content {
            Content::Fit(fit) => {
                let write =
                    |out: &mut dyn Write| npz::write(fit, &self.result.names, self.most, out);
                files.add("model.npz", npz::could_be_large(fit), write)?;
            }
            Content::Analysis(analysis, _) => files.add("result.json", true, |out| {
                let mut out = io::BufWriter::new(out);
                serde_json::to_writer(&mut out, analysis)?;
                out.flush()
            })?,
        }
        if let Some(counts) = &self.counts {
            files.add(saved::DATA, counts.could_be_large(), |out| {
                counts.write(out)
            })?;
        }
        let choices = Choices::default();
        for made in self.make(self.result.figures(&choices), control) {
            let (name, figure) = made?;
            files.add_bytes(&format!("figures/{name}.svg"), figure.svg().as_bytes())?;
        }
        for made in self.make(self.result.tables(&choices), control) {
            let (name, table) = made?;
            let is_large = table.len * table.columns.len() > 1_000_000;
            files.add(&format!("tables/{name}.csv"), is_large, |out| {
                table.write_csv(0..table.len, out)
            })?;
        }
        Ok(())
    }
}

/// Somewhere to put the files of an export.
pub trait Files {
    /// A zip file must know beforehand whether one could pass 4 GB.
    fn add(
        &mut self,
        name: &str,
        is_large: bool,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()>;

    fn add_bytes(&mut self, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.add(name, bytes.len() >= 1 << 31, |out| out.write_all(bytes))
    }
}

impl<W: Write + Seek> Files for ZipWriter<W> {
    fn add(
        &mut self,
        name: &str,
        is_large: bool,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        let options = SimpleFileOptions::default().compression_level(Some(3));
        self.start_file(name, options.large_file(is_large))?;
        write(self)
    }
}

/// A folder within some files.
struct Within<'a, F>(&'a mut F, &'a str);

impl<F: Files> Files for Within<'_, F> {
    fn add(
        &mut self,
        name: &str,
        is_large: bool,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        self.0.add(&format!("{}/{name}", self.1), is_large, write)
    }
}
