//! `tensor-topics analyse`: further analyses of a saved fit.

use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use engine::task::Product;
use report::Bundle;

use super::files::Beside;
use super::output::Output;
use super::request::Request;
use super::run::{Data, PrintFormat, Run, Wanted, supervise};
use crate::given::within;
use crate::saved::Reopened;
use crate::store::NO_COUNTS;

#[derive(clap::Args)]
pub struct AnalyseArguments {
    /// A folder that `fit` wrote, or a fit's archive
    #[arg(value_name = "RESULT")]
    result: PathBuf,
    /// The counts that were fitted, if the result lacks them. They are read as they were then
    #[arg(value_name = "FILE")]
    tables: Vec<PathBuf>,
    #[command(flatten)]
    beside: Beside,
    /// Write the fit and all its analyses here [default: the result's own folder]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace an earlier result in that folder
    #[arg(long, requires = "out")]
    overwrite: bool,
    #[command(flatten)]
    wanted: Wanted,
}

/// Returns what to print.
pub async fn analyse(
    arguments: AnalyseArguments,
    stop: impl Future<Output = ()>,
) -> anyhow::Result<String> {
    let AnalyseArguments {
        result,
        tables,
        beside,
        out,
        overwrite,
        mut wanted,
    } = arguments;
    let place = format!("cannot open {}", result.display());
    let bundle = Bundle::at(&result).context(place.clone())?;
    ensure!(
        out.is_some() || result.is_dir(),
        "an archive is left as it is: name a folder with --out"
    );
    ensure!(
        !tables.is_empty() || beside.is_empty(),
        "the files beside the counts are read with them: give the counts too"
    );
    let is_in_place = out.is_none();
    ensure!(
        !(is_in_place && wanted.without_counts),
        "--without-counts makes a copy for publication: name its folder with --out"
    );
    let output = match &out {
        Some(out) => Output::claim(out, overwrite)?,
        None => Output::adding_to(&result)?,
    };
    // Figures in other formats must agree with the new ones.
    for (format, extension) in [(PrintFormat::Png, "png"), (PrintFormat::Pdf, "pdf")] {
        let has_it = is_in_place
            && result
                .join("figures/topics")
                .with_extension(extension)
                .exists();
        if has_it && !wanted.figures.contains(&format) {
            wanted.figures.push(format);
        }
    }
    let work = move |run: &mut Run| {
        let requests = Request::all(&run.wanted.analyse)?;
        run.progress.step("Reading");
        let saved = within(&run.limits(), &place, |room| Reopened::open(&bundle, room))?;
        let Product::Fit(fit) = &saved.result.1 else {
            bail!("this is the result of an analysis: give that of a fit");
        };
        let data = match saved.counts {
            Some(counts) if tables.is_empty() => Data {
                summary: saved.tensor,
                counts,
            },
            Some(_) => bail!(
                "the result has its counts and its metadata, so name no files. To test other covariates, give them in the `data` of the request"
            ),
            None if !fit.tells_of_cells() => bail!(
                "{NO_COUNTS}, for publication: go on from a copy that has them, or fit them with --topics-from"
            ),
            None if tables.is_empty() => bail!(
                "{NO_COUNTS}: name the files that were fitted after the result, as you did for `fit`"
            ),
            None => {
                let options = &saved.tensor.provenance.options;
                let mut data =
                    Data::from(beside.read(&tables, options, &run.scratch, &run.limits())?);
                ensure!(
                    fit.check_is_of(&data.counts.tensor).is_ok(),
                    "those files are not the ones that were fitted: give the same counts, with the same metadata"
                );
                data.summary.id = saved.tensor.id;
                data
            }
        };
        run.finish(&data, saved.result, saved.analyses, &requests)
    };
    supervise(wanted, output, work, stop).await
}
