//! All SQL, and the stored encodings.

mod backup;
mod blobs;
mod check;
mod copy;
mod database;
mod encoding;
mod given;
mod imports;
mod jobs;
mod keys;
mod leases;
mod queue;
mod reading;
mod rows;
mod space;
mod summary;
mod tensors;
#[cfg(test)]
pub mod tests;
mod values;

use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

pub use backup::{back_up, copy, restore};
pub use blobs::bytes_of_buffers;
pub use check::check;
pub use database::postgres::News;
pub use database::sqlite::{lock_file, make_folder};
pub use database::{DatabaseUrl, Place, trust_no_roots_unasked};
use database::{Pool, migrations, postgres, sql, sqlite};
pub use given::bytes_to_store;
pub use jobs::JobFilter;
pub use keys::Keys;
pub use leases::{Lease, Worker};
pub use queue::{Admission, Candidate, Draw};
pub use rows::{Listed, Window};
pub use summary::TensorSummary;
pub use tensors::Deletion;
use tokio::sync::Semaphore;
use uuid::Uuid;

use crate::memory::{Budget, Shortage};

pub const NO_COUNTS: &str = "this needs the counts, and the result was saved without them";

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("the database failed: {0}")]
    Database(sqlx::Error),
    #[error("the database cannot be used just now ({0}): try again shortly")]
    Unavailable(String),
    #[error("no connection can be made ({0}): check the URL, and that PostgreSQL is running")]
    Unreachable(String),
    #[error("{0}")]
    Unsuitable(String),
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
    #[error("there is no database there: give the server's --data-dir or --database-url")]
    Absent,
    #[error("{0}, which is as many as the server allows: submit again once some have run")]
    QueueFull(String),
    #[error("{0} has just been deleted")]
    Deleted(String),
    #[error("{NO_COUNTS}: upload them, and give this fit as `topics_from`")]
    NoCounts,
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
    writer: Pool,
    readers: Pool,
    /// Where the values that were read are kept.
    budget: Arc<Budget>,
    home: Arc<Home>,
}

enum Home {
    /// SQLite, which this process has to itself.
    Folder { path: PathBuf, _lock: File },
    /// PostgreSQL. Only a few large values are written at once, to leave connections for the rest.
    Shared { blob_writers: Semaphore },
}

impl Store {
    /// Opens or makes the database, and undoes what a crash left half done. Where it is shared,
    /// what this process holds is released once it has been silent for the time of a `lease`.
    pub async fn open(place: &Place, lease: Duration, budget: Arc<Budget>) -> Result<Self> {
        let (writer, readers, home) = match place {
            Place::Folder(path) => {
                let _lock = sqlite::lock(path)?;
                let file = sqlite::file_in(path);
                let writer = sqlite::writer(&file).await?;
                migrations::migrate(&writer).await?;
                let path = path.clone();
                (
                    writer,
                    sqlite::readers(&file, 4).await?,
                    Home::Folder { path, _lock },
                )
            }
            Place::Postgres(url) => {
                let pool = postgres::connect(url, lease).await?;
                migrations::migrate(&pool).await?;
                let blob_writers = Semaphore::new(3);
                (pool.clone(), pool, Home::Shared { blob_writers })
            }
        };
        let store = Self {
            writer,
            readers,
            budget,
            home: Arc::new(home),
        };
        let mut transaction = store.writer.begin_in_turn().await?;
        rows::add_missing_checksums(&mut transaction).await?;
        transaction.commit().await?;
        if !store.is_shared() {
            store.take_back_lost_jobs().await?;
        }
        store.discard_unreferenced_blobs().await?;
        Ok(store)
    }

    /// Whether other processes may be using the database too.
    pub fn is_shared(&self) -> bool {
        matches!(*self.home, Home::Shared { .. })
    }

    /// Passes on what any process does to jobs and tensors, for a while. Some of it can be missed.
    pub async fn listen(&self, hear: impl FnMut(News)) -> Result<()> {
        match &self.readers {
            Pool::Postgres(connections) => connections.listen(hear).await,
            Pool::Sqlite(_) => std::future::pending().await,
        }
    }

    /// Completes when it is time to look for a change that [`Self::listen`] may have missed.
    pub async fn time_to_look(&self) {
        match self.is_shared() {
            true => tokio::time::sleep(Duration::from_secs(1)).await,
            false => std::future::pending().await,
        }
    }

    /// Taking something back from the lab must work on a full disk too.
    async fn set_shared(&self, update: &'static str, id: Uuid, is_shared: bool) -> Result<()> {
        let update = || sql(update).bind(is_shared).bind(id).execute(&self.writer);
        self.urgently(update).await.map(drop)
    }

    /// Fails if the database cannot be read or is read-only, or another process has given it a newer
    /// format. A full disk passes, since deleting still works.
    pub async fn ping(&self) -> Result<()> {
        migrations::is_current(&self.readers).await?;
        let is_read_only = match &*self.home {
            Home::Folder { path, .. } => {
                let probe = File::options().append(true).open(path.join("lock"));
                probe.is_err_and(|error| error.kind() == std::io::ErrorKind::ReadOnlyFilesystem)
            }
            Home::Shared { .. } => {
                let setting = sql("SELECT current_setting('transaction_read_only') = 'on'");
                setting.value(&self.writer).await?
            }
        };
        match is_read_only {
            true => Err(StoreError::Unavailable("it is read-only".into())),
            false => Ok(()),
        }
    }

    pub async fn close(&self) {
        self.readers.close().await;
        self.writer.close().await;
    }
}
