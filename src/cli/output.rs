//! The folder that `fit` and `analyse` write to. Nothing appears in it until everything is ready, and nothing is
//! removed from it but what an earlier result's manifest lists.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, bail};
use report::Files;
use serde_json::{Value, json};

use super::files::size_and_sha256;
use crate::draft::Draft;

const MANIFEST: &str = "manifest.json";
/// All that a result has at its top.
const ENTRIES: [&str; 7] = [
    "figures",
    "tables",
    "analyses",
    "model.npz",
    report::DATA,
    "report.html",
    MANIFEST,
];

pub struct Output {
    folder: PathBuf,
    may_overwrite: bool,
    /// Whether the earlier result's further figures stay.
    is_added_to: bool,
    /// Inside the folder, so that moving out of it never crosses a file system.
    draft: Option<Draft>,
    is_new: bool,
}

impl Output {
    pub fn claim(folder: &Path, may_overwrite: bool) -> anyhow::Result<Self> {
        let mut output = Self {
            folder: folder.to_owned(),
            may_overwrite,
            is_added_to: false,
            draft: None,
            is_new: !folder.exists(),
        };
        let draft = fs::create_dir_all(folder).and_then(|()| Draft::new_in(folder));
        let unwritable = || format!("cannot write to {}: choose another --out", folder.display());
        output.draft = Some(draft.with_context(unwritable)?);
        output.earlier_manifest().map(|_| output)
    }

    /// For the result that is in a `folder`, with more analyses.
    pub fn adding_to(folder: &Path) -> anyhow::Result<Self> {
        let manifest = fs::read(folder.join(MANIFEST)).unwrap_or_default();
        let manifest: Value = serde_json::from_slice(&manifest).unwrap_or_default();
        if manifest["job"]["kind"] != "fit" {
            bail!(
                "{} holds no fit: give the folder that `fit` wrote, or a fit's archive",
                folder.display()
            );
        }
        let mut output = Self::claim(folder, true)?;
        output.is_added_to = true;
        Ok(output)
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Null if there is no earlier result. Fails if what is there may not be replaced.
    fn earlier_manifest(&self) -> anyhow::Result<Value> {
        let mut paths = ENTRIES.into_iter().map(|name| self.folder.join(name));
        let Some(taken) = paths.find(|path| exists(path)) else {
            return Ok(Value::Null);
        };
        let manifest = fs::read(self.folder.join(MANIFEST)).unwrap_or_default();
        let manifest: Value = serde_json::from_slice(&manifest).unwrap_or_default();
        match (manifest["job"]["kind"] == "fit", self.may_overwrite) {
            (true, true) => Ok(manifest),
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

    /// Where to write the result.
    pub fn draft(&self) -> PathBuf {
        self.in_draft("new")
    }

    fn in_draft(&self, name: &str) -> PathBuf {
        self.draft
            .as_ref()
            .map_or(&*self.folder, Draft::path)
            .join(name)
    }

    /// Returns a line on the files that had to give up their names, if any did.
    pub fn publish(self) -> anyhow::Result<String> {
        // Another run may have finished meanwhile.
        let earlier = self.earlier_manifest()?;
        let mut moves = Moves::default();
        let outcome = self.replace(&earlier, &mut moves);
        if outcome.is_err() {
            moves.undo();
        }
        outcome.with_context(|| format!("cannot write to {}", self.folder.display()))
    }

    fn replace(&self, earlier: &Value, moves: &mut Moves) -> io::Result<String> {
        let mut old: Vec<PathBuf> =
            serde_json::from_value(earlier["files"].clone()).unwrap_or_default();
        old.retain(|name| could_be_ours(name) && name != Path::new(MANIFEST));
        // Such as `figures/courses_by_covariate.svg`, unless its analysis has another folder now.
        let stays = |name: &mut PathBuf| {
            let is_split = name.to_string_lossy().contains("_by_covariate");
            let new = self.draft().join(name);
            self.is_added_to && is_split && !new.exists() && new.parent().is_some_and(Path::exists)
        };
        let staying = old.extract_if(.., stays).collect::<Vec<_>>();
        let new = list_in_manifest(&self.draft(), &staying)?;
        let here = |name: &Path| self.folder.join(name);
        // A figure that was touched up since is no longer ours to replace.
        let is_edited = |name: &Path| {
            let then = &earlier["sha256"][&*name.to_string_lossy()];
            self.is_added_to && digest(&here(name)).is_ok_and(|now| *then != now)
        };
        old.retain(|name| !is_edited(name));

        let mut free = (1..).map(|number| self.folder.join(format!("kept-{number}")));
        let kept = free.find(|folder| !exists(folder)).unwrap_or_default();
        for name in new
            .iter()
            .filter(|name| !old.contains(name) && exists(&here(name)))
        {
            moves.make(here(name), kept.join(name))?;
        }

        // If the process is killed from here on, the next run knows which files are ours.
        let (manifest, saved) = (self.folder.join(MANIFEST), self.in_draft(MANIFEST));
        let files: Vec<_> = old.iter().chain(&new).chain(&staying).collect();
        let interim = json!({"unfinished": true, "job": {"kind": "fit"}, "files": files});
        Folder(&self.in_draft("interim")).add_bytes(MANIFEST, interim.to_string().as_bytes())?;
        let interim = self.in_draft("interim").join(MANIFEST);
        if earlier.is_null() {
            moves.make(interim, manifest.clone())?;
        } else {
            fs::copy(&manifest, &saved)?;
            fs::rename(interim, &manifest)?;
            moves.0.push([manifest.clone(), saved]);
        }

        for name in &old {
            if here(name)
                .symlink_metadata()
                .is_ok_and(|found| !found.is_dir())
            {
                moves.make(here(name), self.in_draft("old").join(name))?;
            }
        }
        for name in &new {
            moves.make(self.draft().join(name), here(name))?;
        }
        fs::rename(self.draft().join(MANIFEST), manifest)?;
        let folders = old.iter().flat_map(|name| name.ancestors().skip(1));
        for folder in folders.filter(|folder| could_be_ours(folder)) {
            // This fails, as it should, while a folder holds anything.
            drop(fs::remove_dir(self.folder.join(folder)));
        }
        Ok(match exists(&kept) {
            true => format!(
                "Files that were in the way, and not as the manifest has them, are now in {}\n",
                kept.display()
            ),
            false => String::new(),
        })
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        self.draft = None;
        if self.is_new {
            drop(fs::remove_dir(&self.folder));
        }
    }
}

#[derive(Default)]
struct Moves(Vec<[PathBuf; 2]>);

impl Moves {
    fn make(&mut self, from: PathBuf, to: PathBuf) -> io::Result<()> {
        to.parent().map_or(Ok(()), fs::create_dir_all)?;
        fs::rename(&from, &to).map(|()| self.0.push([from, to]))
    }

    fn undo(self) {
        for [from, to] in self.0.into_iter().rev() {
            drop(fs::rename(to, from));
        }
    }
}

fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

fn digest(path: &Path) -> io::Result<String> {
    size_and_sha256(File::open(path)?).map(|(_, sha256)| sha256)
}

/// A manifest can come from anyone, and must not reach beyond a result's own entries.
fn could_be_ours(name: &Path) -> bool {
    ENTRIES.iter().any(|entry| name.starts_with(entry))
        && name
            .components()
            .all(|part| matches!(part, Component::Normal(_)))
}

/// Adds the other `files` of a result to its manifest, with some that are `staying`, and returns the
/// first.
fn list_in_manifest(result: &Path, staying: &[PathBuf]) -> io::Result<Vec<PathBuf>> {
    let (mut files, mut folders) = (Vec::new(), vec![PathBuf::new()]);
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(result.join(&folder))? {
            let entry = entry?;
            let list = if entry.file_type()?.is_dir() {
                &mut folders
            } else {
                &mut files
            };
            list.push(folder.join(entry.file_name()));
        }
    }
    files.retain(|name| name != Path::new(MANIFEST));
    files.sort();
    let mut manifest: Value = serde_json::from_slice(&fs::read(result.join(MANIFEST))?)?;
    manifest["files"] = serde_json::to_value([&files, staying].concat())?;
    for name in &files {
        manifest["sha256"][&*name.to_string_lossy()] = digest(&result.join(name))?.into();
    }
    Folder(result).add_bytes(MANIFEST, &serde_json::to_vec_pretty(&manifest)?)?;
    Ok(files)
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
        write(&mut file)?;
        // Some file systems tell only now that they are full.
        file.into_inner()?.sync_data()
    }
}
