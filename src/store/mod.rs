//! All SQL, and the stored encodings.

mod blobs;
mod cache;
mod encoding;
mod jobs;
mod tensors;

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use sqlx::SqlitePool;
use sqlx::sqlite::{SqliteAutoVacuum, SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};

pub use jobs::JobFilter;
pub use tensors::{Deletion, TensorSummary};

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("the database failed: {0}")]
    Database(#[from] sqlx::Error),
    #[error("the database cannot be brought to this version: {0}")]
    Migration(#[from] sqlx::migrate::MigrateError),
    #[error("{0}")]
    Io(#[from] std::io::Error),
    #[error("stored data is damaged ({0}): restore the database from a backup, or delete the item and make it again")]
    Damaged(String),
    #[error("another server is using it: stop that one, or choose another folder with --data-dir")]
    InUse,
}

impl From<serde_json::Error> for StoreError {
    fn from(error: serde_json::Error) -> Self {
        Self::Damaged(error.to_string())
    }
}

type Result<T> = std::result::Result<T, StoreError>;

/// Which rows of a list to read, newest first.
#[derive(Clone, Copy)]
pub struct Window {
    /// Only rows older than the one with this position.
    pub before: Option<i64>,
    pub limit: u32,
}

impl Window {
    /// `rows` were fetched with one to spare. Returns the items, and the position to go on from.
    fn cut<T>(self, mut rows: Vec<(i64, T)>) -> (Vec<T>, Option<i64>) {
        let has_more = rows.len() > self.limit as usize;
        rows.truncate(self.limit as usize);
        let next = rows.last().filter(|_| has_more).map(|(position, _)| *position);
        (rows.into_iter().map(|(_, item)| item).collect(), next)
    }
}

#[derive(Clone)]
pub struct Store {
    /// One connection: SQLite has one writer, and queueing here is fair where its busy handler is not.
    writer: SqlitePool,
    readers: SqlitePool,
    cache: Arc<cache::Cache>,
    scratch: PathBuf,
    _lock: Arc<File>,
}

impl Store {
    /// Opens or makes the database, and undoes what a crash left half done.
    pub async fn open(folder: &Path, cache_bytes: u64) -> Result<Self> {
        fs::create_dir_all(folder)?;
        let lock = File::create(folder.join("lock"))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => StoreError::InUse,
            TryLockError::Error(error) => error.into(),
        })?;
        let scratch = folder.join("tensor-topics.scratch");
        if scratch.exists() {
            fs::remove_dir_all(&scratch)?;
        }
        fs::create_dir(&scratch)?;

        let file = SqliteConnectOptions::new()
            .filename(folder.join("tensor-topics.sqlite"))
            .busy_timeout(Duration::from_secs(30));
        let for_writing = file
            .clone()
            .create_if_missing(true)
            .page_size(16_384)
            .auto_vacuum(SqliteAutoVacuum::Incremental)
            .journal_mode(SqliteJournalMode::Wal)
            .synchronous(SqliteSynchronous::Full);
        let pool = |connections: u32| {
            SqlitePoolOptions::new()
                .max_connections(connections)
                .test_before_acquire(false)
                .idle_timeout(None)
                .max_lifetime(None)
        };
        let writer = pool(1).connect_with(for_writing).await?;
        sqlx::migrate!().run(&writer).await?;
        let readers = pool(4).connect_with(file.read_only(true)).await?;

        let store =
            Self { writer, readers, cache: Arc::new(cache::Cache::new(cache_bytes)), scratch, _lock: Arc::new(lock) };
        store.requeue_running_jobs().await?;
        store.discard_unreferenced_blobs().await?;
        Ok(store)
    }

    /// A folder for uploads on their way in, emptied at each start.
    pub fn scratch(&self) -> &Path {
        &self.scratch
    }

    pub async fn ping(&self) -> Result<()> {
        sqlx::query("SELECT 1 FROM jobs LIMIT 1").fetch_optional(&self.readers).await?;
        Ok(())
    }

    pub async fn close(&self) {
        self.readers.close().await;
        self.writer.close().await;
    }
}
