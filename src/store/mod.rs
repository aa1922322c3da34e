//! All SQL, and the stored encodings.

mod backup;
mod blobs;
mod check;
mod columns;
mod database;
mod encoding;
mod jobs;
mod keys;
mod queue;
mod reading;
mod rows;
mod space;
mod summary;
mod tensors;
mod values;

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use backup::{back_up, restore};
pub use blobs::bytes_of_buffers;
pub use check::check;

pub use jobs::JobFilter;
pub use keys::Keys;
pub use queue::{Admission, NextJob};
pub use rows::{Listed, Window};
use sqlx::SqlitePool;
pub use summary::TensorSummary;
pub use tensors::Deletion;
use uuid::Uuid;

use crate::memory::{Budget, Shortage};

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("the database failed: {0}")]
    Database(sqlx::Error),
    #[error("the database cannot be brought to this version: {0}")]
    Migration(String),
    #[error(
        "a newer version of tensor-topics wrote the database (format {0}): upgrade, or restore an \
         older backup"
    )]
    Newer(i64),
    #[error("{0}")]
    Io(std::io::Error),
    #[error(
        "the disk is full or takes no writes, and nothing stored was harmed: delete old work, or \
         enlarge the disk, and try again"
    )]
    DiskFull,
    #[error(
        "stored data is damaged ({0}): restore the database from a backup, or delete the item and \
         make it again"
    )]
    Damaged(String),
    #[error("another server is using it: stop that one, or choose another folder with --data-dir")]
    InUse,
    #[error("there is no database there: give the server's folder with --data-dir")]
    Absent,
    #[error("{0}, which is as many as the server allows: submit again once some have run")]
    QueueFull(String),
    #[error("{0} has just been deleted")]
    Deleted(String),
    #[error(transparent)]
    Memory(#[from] Shortage),
}

impl StoreError {
    /// Says which `item` is damaged, if that is the error.
    fn about(self, item: impl std::fmt::Display) -> Self {
        match self {
            Self::Damaged(cause) => Self::Damaged(format!("{item}: {cause}")),
            other => other,
        }
    }
}

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        const SQLITE_CORRUPT: &str = "11";
        const SQLITE_FULL: &str = "13";
        // What a quota gives.
        const SQLITE_IOERR_WRITE: &str = "778";
        match error
            .as_database_error()
            .and_then(|error| error.code())
            .as_deref()
        {
            Some(SQLITE_FULL | SQLITE_IOERR_WRITE) => Self::DiskFull,
            Some(SQLITE_CORRUPT) => Self::Damaged(error.to_string()),
            _ if matches!(error, sqlx::Error::ColumnDecode { .. }) => {
                Self::Damaged(error.to_string())
            }
            _ => Self::Database(error),
        }
    }
}

impl From<std::io::Error> for StoreError {
    fn from(error: std::io::Error) -> Self {
        use std::io::ErrorKind::{QuotaExceeded, StorageFull};
        if matches!(error.kind(), StorageFull | QuotaExceeded) {
            Self::DiskFull
        } else {
            Self::Io(error)
        }
    }
}

impl From<serde_json::Error> for StoreError {
    fn from(error: serde_json::Error) -> Self {
        Self::Damaged(error.to_string())
    }
}

type Result<T> = std::result::Result<T, StoreError>;

#[derive(Clone)]
pub struct Store {
    writer: SqlitePool,
    readers: SqlitePool,
    /// Where the values that were read are kept.
    budget: Arc<Budget>,
    folder: Arc<Path>,
    _lock: Arc<File>,
}

impl Store {
    /// Opens or makes the database, and undoes what a crash left half done.
    pub async fn open(folder: &Path, budget: Arc<Budget>) -> Result<Self> {
        let lock = database::lock(folder)?;
        let file = database::file_in(folder);
        let scratch = scratch_in(folder);
        if scratch.exists() {
            fs::remove_dir_all(&scratch)?;
        }
        fs::create_dir(&scratch)?;
        let writer = database::writer(&file).await?;
        database::migrate(&writer).await?;
        let readers = database::readers(&file, 4).await?;

        let store = Self {
            writer,
            readers,
            budget,
            folder: folder.into(),
            _lock: Arc::new(lock),
        };
        store.add_missing_checksums().await?;
        store.recover_from_crash().await?;
        store.discard_unreferenced_blobs().await?;
        Ok(store)
    }

    /// A folder for files on their way in or out, emptied at each start.
    pub fn scratch(&self) -> PathBuf {
        scratch_in(&self.folder)
    }

    /// Takes the write lock at once: the `keys` command writes too, and a read cannot wait to
    /// become a write.
    async fn begin(&self) -> Result<sqlx::SqliteTransaction<'static>> {
        Ok(self.writer.begin_with("BEGIN IMMEDIATE").await?)
    }

    /// Taking something back from the lab must work on a full disk too.
    async fn set_shared(&self, update: &'static str, id: Uuid, is_shared: bool) -> Result<()> {
        let update = async || {
            Ok(sqlx::query(update)
                .bind(is_shared)
                .bind(id.to_string())
                .execute(&self.writer)
                .await?)
        };
        self.urgently(update).await.map(drop)
    }

    pub async fn ping(&self) -> Result<()> {
        sqlx::query("SELECT 1 FROM jobs LIMIT 1")
            .fetch_optional(&self.readers)
            .await?;
        Ok(())
    }

    pub async fn close(&self) {
        self.readers.close().await;
        self.writer.close().await;
    }
}

fn scratch_in(folder: &Path) -> PathBuf {
    folder.join("tensor-topics.scratch")
}
