//! `tensor-topics predict`: what a saved result says of new data.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail, ensure};
use engine::phrase::counted;
use engine::task::Analysis;
use engine::{Tensor, Warning};
use read::{Meter, Options, Purpose, Source, Upload};
use report::tables::mixtures::Mixtures;
use report::tables::{Table, ordination, outcome};
use report::{Files, Saved, SavedResult};

use super::flags::{Flags, in_flags};
use super::output::Folder;
use super::progress::Progress;
use crate::config::UploadLimits;
use crate::draft::Draft;
use crate::machine::memory_limit;

/// The options that say which column is which, and those that go with them.
const LAYOUT: [&str; 5] = ["mode1", "mode2", "token", "count", "text"];
const WITH_LAYOUT: [&str; 2] = ["ignore", "keep"];
/// Those that make the labels, which must match the result's.
const SHAPING: [&str; 8] = [
    "mode2_bin",
    "taxonomy_rank",
    "taxonomy_levels",
    "language",
    "stop_words",
    "stem",
    "ngrams",
    "samples",
];

#[derive(clap::Args)]
pub struct PredictArguments {
    /// A folder that `fit` wrote, one under its `analyses`, or a job's archive
    #[arg(value_name = "RESULT")]
    result: PathBuf,
    /// The new counts. Give several for one file a sample
    #[arg(required = true, value_name = "FILE")]
    tables: Vec<PathBuf>,
    /// A table with a row for each new sample
    #[arg(long, value_name = "FILE")]
    metadata: Option<PathBuf>,
    /// A table with a lineage for each token
    #[arg(long, value_name = "FILE")]
    taxonomy: Option<PathBuf>,
    /// The folder for mixtures.csv, or for scores.csv or outcomes.csv
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace that file if it is there
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    options: Flags<Options>,
    #[command(flatten)]
    limits: UploadLimits,
}

impl PredictArguments {
    /// Returns what to print.
    pub fn run(&self) -> anyhow::Result<String> {
        self.predict()
            .map_err(|error| anyhow!(in_flags(&format!("{error:#}"))))
    }

    fn predict(&self) -> anyhow::Result<String> {
        let saved = Saved::open(&self.result)
            .with_context(|| format!("cannot open {}", self.result.display()))?;
        let scratch = Draft::new().context("cannot make a temporary folder: set TMPDIR")?;
        let paths = [
            &self.tables[..],
            self.metadata.as_slice(),
            self.taxonomy.as_slice(),
        ];
        let sources = read::FILES
            .into_iter()
            .zip(paths)
            .flat_map(|(field, paths)| {
                paths
                    .iter()
                    .map(|path| Source::existing(path, scratch.path(), field))
            });
        let upload = Upload {
            options: Options::from_pairs(with_earlier(&self.options.pairs, &saved.options))?,
            files: sources.collect::<Result<_, _>>()?,
            purpose: Purpose::Predict,
        };
        let limits = self
            .limits
            .with(memory_limit().map_or(Meter::UNLIMITED, Meter::up_to));
        let mut new = read::read(upload, &limits, None)?;
        let table = answer(&saved, &new.tensor, &mut new.warnings)?;
        Progress::new().warn(&new.warnings);
        let file = self.out.join(format!("{}.csv", table.name));
        ensure!(
            self.overwrite || !file.exists(),
            "{} is there already: choose another --out, or add --overwrite",
            file.display()
        );
        write_whole(&table, &self.out, &file)
            .with_context(|| format!("cannot write {}: choose another --out", file.display()))?;
        Ok(format!(
            "{} has {}\n",
            file.display(),
            counted(table.len, "row")
        ))
    }
}

/// New data are read as the first were, unless they are said to be laid out otherwise. They are
/// never filtered as those were.
fn with_earlier(own: &[(String, String)], earlier: &[(String, String)]) -> Vec<(String, String)> {
    let is_given = |name: &str| own.iter().any(|(given, _)| given == name);
    let is_alike = !LAYOUT.into_iter().any(is_given);
    let is_repeated = |name: &str| {
        SHAPING.contains(&name)
            || is_alike && (LAYOUT.contains(&name) || WITH_LAYOUT.contains(&name))
    };
    let repeated = earlier
        .iter()
        .filter(|(name, _)| is_repeated(name) && !is_given(name));
    repeated.chain(own).cloned().collect()
}

/// Adds to the `warnings` that came of reading.
fn answer(saved: &Saved, new: &Tensor, warnings: &mut Vec<Warning>) -> anyhow::Result<Table> {
    let mut join = |own: &mut Vec<Warning>| {
        warnings.append(own);
        own.clone_from(warnings);
    };
    Ok(match &saved.result {
        SavedResult::Fit(fit) => {
            let mut found = Mixtures::new(fit, &saved.names, fit.predict_mixtures(new)?);
            join(&mut found.warnings);
            found.table()
        }
        SavedResult::Analysis(Analysis::Ordination(own)) => {
            let mut found = own.predict_scores(new)?;
            join(&mut found.warnings);
            ordination::new_scores(own, &found)
        }
        SavedResult::Analysis(Analysis::Outcome(own)) => {
            let mut found = own.model.predict(new)?;
            join(&mut found.warnings);
            outcome::new_outcomes(&found)
        }
        SavedResult::Analysis(_) => bail!(
            "this kind of analysis predicts nothing: give the result of a fit, an ordination or an outcome"
        ),
    })
}

/// The `file` in the `folder` appears only once it is whole.
fn write_whole(table: &Table, folder: &Path, file: &Path) -> anyhow::Result<()> {
    fs::create_dir_all(folder)?;
    let draft = Draft::new_in(folder)?;
    Folder(draft.path()).add(table.name, false, |out| table.write_csv(0..table.len, out))?;
    Ok(fs::rename(draft.path().join(table.name), file)?)
}
