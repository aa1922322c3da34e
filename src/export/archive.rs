//! Everything about one result in a zip file.

use std::io::{self, Cursor, Seek, Write};

use ndarray::{ArrayRef, Dimension};
use npyz::WriterBuilder;
use serde_json::{Value, json};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::{report, tables};
use crate::analysis::labelled::Labelled;
use crate::figures::{self, Choices, Shown};
use crate::job::Job;
use crate::store::TensorSummary;

/// A result, and where it came from.
pub struct Dossier {
    pub job: Job,
    /// The fit that the job studies, while that exists and may be seen.
    pub fit: Option<Job>,
    pub tensor: TensorSummary,
    pub shown: Shown,
}

/// The body that submits the job again, once its `tensor_id` or `fit_id` is added.
fn request(job: &Job) -> Value {
    let mut body = json!(job.params);
    body["kind"] = json!(job.kind);
    body
}

impl Dossier {
    pub fn manifest(&self) -> Value {
        json!({
            "version": env!("CARGO_PKG_VERSION"),
            "request": request(&self.job),
            "fit_request": self.fit.as_ref().map(request),
            "tensor": self.tensor,
            "job": self.job,
        })
    }

    pub fn write_archive(&self, out: impl Write + Seek) -> io::Result<()> {
        let (mut zip, options) = (ZipWriter::new(out), SimpleFileOptions::default().compression_level(Some(3)));
        let mut add = |name: &str, bytes: &[u8]| {
            zip.start_file(name, options.large_file(bytes.len() >= 1 << 31))?;
            zip.write_all(bytes)
        };
        add("manifest.json", &serde_json::to_vec_pretty(&self.manifest())?)?;
        add("report.html", report::html(self)?.as_bytes())?;
        match &self.shown {
            Shown::Fit(result, _) => add("model.npz", &npz(result)?)?,
            Shown::Analysis(analysis, _) => add("result.json", &serde_json::to_vec(analysis)?)?,
        }
        for name in self.shown.figures() {
            add(
                &format!("figures/{name}.svg"),
                figures::draw(name, &self.shown, &Choices::default()).map_err(io::Error::other)?.as_bytes(),
            )?;
        }
        for table in tables(&self.shown) {
            zip.start_file(
                format!("tables/{}.csv", table.name),
                options.large_file(table.len * table.columns.len() > 1_000_000),
            )?;
            table.write_csv(0..table.len, &mut zip)?;
        }
        zip.finish()?.flush()
    }
}

/// `a1`, `a2`, `a3` and `core`, with `labels1` to `labels3`.
fn npz(result: &Labelled) -> io::Result<Vec<u8>> {
    let (mut zip, options) = (ZipWriter::new(Cursor::new(Vec::new())), SimpleFileOptions::default().large_file(true));
    for (mode, (factor, labels)) in
        (1..).zip(result.fit.model.factors.iter().zip(result.modes.iter().map(|mode| &mode.labels)))
    {
        zip.start_file(format!("a{mode}.npy"), options)?;
        write_npy(factor, &mut zip)?;
        zip.start_file(format!("labels{mode}.npy"), options)?;
        let longest = labels.iter().map(|label| label.chars().count()).fold(1, usize::max);
        let text = npyz::DType::Plain(format!("<U{longest}").parse().map_err(io::Error::other)?);
        let mut writer =
            npyz::WriteOptions::<str>::new().dtype(text).shape(&[labels.len() as u64]).writer(&mut zip).begin_nd()?;
        labels.iter().try_for_each(|label| writer.push(label))?;
        writer.finish()?;
    }
    zip.start_file("core.npy", options)?;
    write_npy(&result.fit.model.core, &mut zip)?;
    Ok(zip.finish()?.into_inner())
}

fn write_npy<D: Dimension>(array: &ArrayRef<f64, D>, out: impl Write) -> io::Result<()> {
    let shape: Vec<u64> = array.shape().iter().map(|&size| size as u64).collect();
    let mut writer =
        npyz::WriteOptions::new().default_dtype().shape(&shape).writer(io::BufWriter::new(out)).begin_nd()?;
    writer.extend(array.iter().copied())?;
    writer.finish()
}
