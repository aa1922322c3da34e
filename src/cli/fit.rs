//! `tensor-topics fit`

use std::path::PathBuf;

use anyhow::anyhow;
use engine::FitParams;
use read::Options;

use super::files::Beside;
use super::flags::Flags;
use super::output::Output;
use super::request::Request;
use super::run::{Data, Run, Wanted, supervise};
use crate::job::{Kind, form_fields};

#[derive(clap::Args)]
pub struct FitArguments {
    /// The counts. Give several for one file a sample
    #[arg(required = true, value_name = "FILE")]
    tables: Vec<PathBuf>,
    #[command(flatten)]
    beside: Beside,
    /// The folder for the report, the tables, the figures, the model and the data
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace an earlier result in that folder
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    wanted: Wanted,
    #[command(flatten)]
    params: Flags<FitParams>,
    #[command(flatten)]
    options: Flags<Options>,
}

/// Returns what to print.
pub async fn fit(
    arguments: FitArguments,
    stop: impl Future<Output = ()>,
) -> anyhow::Result<String> {
    let FitArguments {
        tables,
        beside,
        out,
        overwrite,
        wanted,
        params,
        options,
    } = arguments;
    let work = move |run: &mut Run| {
        // Whatever can be refused without the data is refused before it is read.
        let mut fields = form_fields(params.pairs).map_err(|e| anyhow!(e))?;
        fields.entry("ranks").or_insert("auto".into());
        let task = Kind::Fit.task(fields).map_err(|detail| anyhow!(detail))?;
        let requests = Request::all(&run.wanted.analyse)?;

        run.progress.step("Reading");
        let parsed = beside.read(&tables, &options.pairs, &run.scratch, &run.limits())?;
        run.progress.warn(&parsed.warnings);
        let data = Data::from(parsed);
        run.choices(&data)?;
        let fit = run.job(Kind::Fit, task, &data, None)?;
        run.finish(&data, fit, Vec::new(), &requests)
    };
    supervise(wanted, Output::claim(&out, overwrite)?, work, stop).await
}
