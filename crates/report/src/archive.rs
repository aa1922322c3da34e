//! Everything about one result in a zip file.

use std::io::{self, Cursor, Seek, Write};
use std::sync::Arc;

use engine::{Tensor, Warning};
use serde_json::Value;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::figures::Choices;
use crate::{Recipe, ResultView, html, npz};

/// A result, and where it came from.
pub struct Export {
    pub result: ResultView,
    /// For a fit, the tensor that was fitted.
    pub tensor: Option<Arc<Tensor>>,
    pub description: Description,
}

/// What the archive and the report say beside the result itself.
pub struct Description {
    pub title: String,
    /// The report's first lines, as names and values.
    pub overview: Vec<(String, Value)>,
    pub warnings: Vec<Warning>,
    /// Its last lines: the parameters, and then the files and how they were read.
    pub settings: Vec<(String, Value)>,
    pub source: Vec<(String, Value)>,
    /// The archive's `manifest.json`.
    pub manifest: Value,
}

impl Export {
    pub(crate) fn make<T>(&self, recipe: Recipe<T>) -> io::Result<T> {
        recipe.make(self.tensor.as_ref()).map_err(io::Error::other)
    }

    pub fn write_archive(&self, out: impl Write + Seek) -> io::Result<()> {
        let mut zip = ZipWriter::new(out);
        let options = SimpleFileOptions::default().compression_level(Some(3));
        let mut add = |name: &str, bytes: &[u8]| {
            zip.start_file(name, options.large_file(bytes.len() >= 1 << 31))?;
            zip.write_all(bytes)
        };
        add(
            "manifest.json",
            &serde_json::to_vec_pretty(&self.description.manifest)?,
        )?;
        add("report.html", html::report(self)?.as_bytes())?;
        match &self.result {
            ResultView::Fit(fit) => {
                let mut file = Cursor::new(Vec::new());
                npz::write(fit, &mut file)?;
                add("model.npz", file.get_ref())?;
            }
            ResultView::Analysis(analysis, _) => {
                add("result.json", &serde_json::to_vec(analysis)?)?
            }
        }
        for figure in self.result.figures(Choices::default()) {
            add(
                &format!("figures/{}.svg", figure.name),
                self.make(figure)?.as_bytes(),
            )?;
        }
        for table in self.result.tables() {
            let table = self.make(table)?;
            let is_large = table.len * table.columns.len() > 1_000_000;
            zip.start_file(
                format!("tables/{}.csv", table.name),
                options.large_file(is_large),
            )?;
            table.write_csv(0..table.len, &mut zip)?;
        }
        zip.finish()?.flush()
    }
}
