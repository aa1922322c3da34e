//! A folder for files on their way in or out.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::store::{StoreError, lock_file, make_folder};

pub struct Scratch {
    path: PathBuf,
    _lock: File,
}

impl Scratch {
    /// Servers on one PostgreSQL database may be given the same `data_dir`. Each takes the first
    /// folder in it that no living process has, and empties that.
    pub fn claim(data_dir: &Path) -> Result<Self, StoreError> {
        make_folder(data_dir)?;
        let mut name = "tensor-topics.scratch".to_owned();
        let mut number = 1;
        let _lock = loop {
            match lock_file(&data_dir.join(format!("{name}.lock"))) {
                Err(StoreError::InUse) => number += 1,
                other => break other?,
            }
            name = format!("tensor-topics.scratch-{number}");
        };
        let path = data_dir.join(name);
        if path.exists() {
            fs::remove_dir_all(&path)?;
        }
        make_folder(&path)?;
        Ok(Self { path, _lock })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}
