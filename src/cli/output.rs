//! The folder that `fit` writes to. Nothing appears in it until everything is ready.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use report::Files;
use tempfile::TempDir;

/// The manifest comes last, so that a folder which has one is whole.
const ENTRIES: [&str; 6] = [
    "figures",
    "tables",
    "analyses",
    "model.npz",
    "report.html",
    "manifest.json",
];

pub struct Output {
    folder: PathBuf,
    may_overwrite: bool,
    /// Inside the folder, so that moving out of it never crosses a file system.
    draft: Option<TempDir>,
    is_new: bool,
}

impl Output {
    pub fn claim(folder: &Path, may_overwrite: bool) -> anyhow::Result<Self> {
        let mut output = Self {
            folder: folder.to_owned(),
            may_overwrite,
            draft: None,
            is_new: !folder.exists(),
        };
        output.refuse_to_overwrite()?;
        let draft = fs::create_dir_all(folder).and_then(|()| {
            tempfile::Builder::new()
                .prefix(".unfinished-")
                .tempdir_in(folder)
        });
        let unwritable = || format!("cannot write to {}: choose another --out", folder.display());
        output.draft = Some(draft.with_context(unwritable)?);
        Ok(output)
    }

    fn existing(&self) -> impl DoubleEndedIterator<Item = PathBuf> {
        let paths = ENTRIES.into_iter().map(|name| self.folder.join(name));
        paths.filter(|path| path.symlink_metadata().is_ok())
    }

    fn refuse_to_overwrite(&self) -> anyhow::Result<()> {
        let Some(taken) = self.existing().next() else {
            return Ok(());
        };
        let manifest = fs::read(self.folder.join("manifest.json")).unwrap_or_default();
        let manifest: serde_json::Value = serde_json::from_slice(&manifest).unwrap_or_default();
        match (manifest["job"]["kind"] == "fit", self.may_overwrite) {
            (true, true) => Ok(()),
            (true, false) => bail!(
                "{} holds an earlier result: choose another --out, or add --overwrite",
                self.folder.display()
            ),
            (false, _) => bail!(
                "{} is in the way, and is not part of an earlier result: choose another --out",
                taken.display()
            ),
        }
    }

    pub fn draft(&self) -> &Path {
        self.draft.as_ref().map_or(&self.folder, TempDir::path)
    }

    pub fn publish(self) -> anyhow::Result<()> {
        // Another run may have finished meanwhile.
        self.refuse_to_overwrite()?;
        let replace = || -> io::Result<()> {
            // What is replaced goes with the draft.
            for (at, old) in self.existing().rev().enumerate() {
                fs::rename(old, self.draft().join(format!("old-{at}")))?;
            }
            let mut ready = ENTRIES
                .into_iter()
                .filter(|name| self.draft().join(name).exists());
            ready.try_for_each(|name| fs::rename(self.draft().join(name), self.folder.join(name)))
        };
        replace().with_context(|| format!("cannot write to {}", self.folder.display()))
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        self.draft = None;
        if self.is_new {
            // This fails, as it should, once the folder holds anything.
            drop(fs::remove_dir(&self.folder));
        }
    }
}

/// Plain files under a path.
pub struct Folder<'a>(pub &'a Path);

impl Files for Folder<'_> {
    fn add(
        &mut self,
        name: &str,
        _is_large: bool,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        let path = self.0.join(name);
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let mut file = BufWriter::new(File::create(path)?);
        write(&mut file).and_then(|()| file.flush())
    }
}
