//! `tensor-topics predict`: what a saved result says of new data.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail, ensure};
use engine::phrase::counted;
use engine::task::{Analysis, Product};
use engine::{Tensor, Warning};
use read::{Options, Purpose};
use report::tables::mixtures::Mixtures;
use report::tables::{Table, ordination, outcome};
use report::{Bundle, Files, Saved};

use super::files::Beside;
use super::flags::{Flags, in_flags};
use super::output::Folder;
use super::progress::Progress;
use crate::config::UploadLimits;
use crate::draft::Draft;
use crate::given::within;

const PREDICTS_NOTHING: &str =
    "this kind of analysis predicts nothing: give the result of a fit, an ordination or an outcome";

#[derive(clap::Args)]
pub struct PredictArguments {
    /// A folder that `fit` wrote, one under its `analyses`, or a job's archive
    #[arg(value_name = "RESULT")]
    result: PathBuf,
    /// The new counts. Give several for one file a sample
    #[arg(required = true, value_name = "FILE")]
    tables: Vec<PathBuf>,
    #[command(flatten)]
    beside: Beside,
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
        let limits = self.limits.on_this_machine();
        let place = format!("cannot open {}", self.result.display());
        let saved = within(&limits, &place, |room| Bundle::at(&self.result)?.open(room))?;
        let modes = match &saved.product {
            Product::Fit(fit) => fit.modes().clone(),
            Product::Analysis(found) => found.own_modes().context(PREDICTS_NOTHING)?,
        };
        let scratch = Draft::new().context("cannot make a temporary folder: set TMPDIR")?;
        let options = Options::from_pairs(Options::for_new_samples(
            &self.options.pairs,
            &saved.options(),
        ))?;
        let options = (options.knowing(&modes[2].labels), Purpose::Predict);
        let mut new = read::read(
            self.beside.upload(&self.tables, options, scratch.path())?,
            &limits,
            None,
        )?;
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

/// Adds to the `warnings` that came of reading.
fn answer(saved: &Saved, new: &Tensor, warnings: &mut Vec<Warning>) -> anyhow::Result<Table> {
    let mut join = |own: &mut Vec<Warning>| {
        warnings.append(own);
        own.clone_from(warnings);
    };
    Ok(match &saved.product {
        Product::Fit(fit) => {
            let mut found = Mixtures::new(fit, &saved.names(), fit.predict_mixtures(new)?);
            join(&mut found.warnings);
            found.table()
        }
        Product::Analysis(Analysis::Ordination(own)) => {
            let mut found = own.predict_scores(new)?;
            join(&mut found.warnings);
            ordination::new_scores(own, &found)
        }
        Product::Analysis(Analysis::Outcome(own)) => {
            let mut found = own.model.predict(new)?;
            join(&mut found.warnings);
            outcome::new_outcomes(&found)
        }
        Product::Analysis(_) => bail!(PREDICTS_NOTHING),
    })
}

/// The `file` in the `folder` appears only once it is whole.
fn write_whole(table: &Table, folder: &Path, file: &Path) -> anyhow::Result<()> {
    fs::create_dir_all(folder)?;
    let draft = Draft::new_in(folder)?;
    Folder(draft.path()).add(table.name, false, |out| table.write_csv(0..table.len, out))?;
    Ok(fs::rename(draft.path().join(table.name), file)?)
}
