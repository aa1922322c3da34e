//! Private folders for unfinished work, which outlast their process only until the next is made.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use tempfile::TempDir;

const PREFIX: &str = ".tensor-topics-unfinished-";
/// A file in each, which is locked for as long as its process lives.
const LOCK: &str = "in-use";

/// It is removed when it is dropped.
pub struct Draft {
    _lock: File,
    folder: TempDir,
}

impl Draft {
    /// Also removes those in `parent` whose processes were killed.
    pub fn new_in(parent: &Path) -> io::Result<Self> {
        for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
            let is_draft = entry.file_name().to_string_lossy().starts_with(PREFIX);
            if is_draft && is_abandoned(&entry.path()) {
                drop(fs::remove_dir_all(entry.path()));
            }
        }
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = builder.prefix(PREFIX).tempdir_in(parent)?;
        // It gets its name only once it is locked, and so never where there are no locks.
        let unnamed = folder.path().join("starting");
        let lock = File::create(&unnamed)?;
        if lock.try_lock().is_ok() {
            fs::rename(unnamed, folder.path().join(LOCK))?;
        }
        Ok(Self {
            _lock: lock,
            folder,
        })
    }

    /// In the system's folder for temporary files.
    pub fn new() -> io::Result<Self> {
        Self::new_in(&std::env::temp_dir())
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}

fn is_abandoned(draft: &Path) -> bool {
    let lock = File::options()
        .read(true)
        .write(true)
        .open(draft.join(LOCK));
    lock.is_ok_and(|lock| lock.try_lock().is_ok())
}
