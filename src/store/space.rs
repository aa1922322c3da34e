//! SQLite's disk space: giving it back, and having enough of it to do so. PostgreSQL looks after
//! its own.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use sqlx::AssertSqlSafe;

use super::database::{Pool, sql, sqlite};
use super::{Home, Result, Store, StoreError};

/// SQLite must write to delete, and first has to move its log into the file. This is enough for
/// both on a full disk.
const RESERVE_BYTES: u64 = sqlite::MOST_LOG_BYTES * 3 / 2;

#[cfg(target_os = "linux")]
fn allocate(file: &File) -> std::io::Result<()> {
    match rustix::fs::fallocate(file, rustix::fs::FallocateFlags::empty(), 0, RESERVE_BYTES) {
        Err(rustix::io::Errno::OPNOTSUPP) => write_out(file),
        outcome => Ok(outcome?),
    }
}

#[cfg(not(target_os = "linux"))]
use write_out as allocate;

fn write_out(mut file: &File) -> std::io::Result<()> {
    std::io::copy(
        &mut std::io::Read::take(std::io::repeat(0xa5), RESERVE_BYTES),
        &mut file,
    )
    .map(drop)
}

pub fn reserve_in(folder: &Path) -> PathBuf {
    folder.join("tensor-topics.reserve")
}

impl Store {
    fn folder(&self) -> Option<&Path> {
        match &*self.home {
            Home::Folder { path, .. } => Some(path),
            Home::Shared { .. } => None,
        }
    }

    /// Whatever adds to the database calls this first, so that it never uses up the reserve.
    pub(super) fn set_space_aside(&self) -> Result<()> {
        let Some(file) = self.folder().map(reserve_in) else {
            return Ok(());
        };
        if file
            .metadata()
            .is_ok_and(|about| about.len() >= RESERVE_BYTES)
        {
            return Ok(());
        }
        Ok(allocate(&File::create(&file)?).inspect_err(|_| drop(fs::remove_file(file)))?)
    }

    /// Makes a change that frees space or ends work, with the reserve if the disk is full.
    pub(super) async fn urgently<T, F: Future<Output = Result<T>>>(
        &self,
        change: impl Fn() -> F,
    ) -> Result<T> {
        match (change().await, self.folder()) {
            (Err(StoreError::DiskFull), Some(folder)) => {
                drop(fs::remove_file(reserve_in(folder)));
                drop(self.checkpoint().await);
                let outcome = change().await;
                drop(self.set_space_aside());
                outcome
            }
            (outcome, _) => outcome,
        }
    }

    /// Moves the log into the file and empties it, unless a long reader, such as a backup, is in
    /// the way.
    async fn checkpoint(&self) -> Result<()> {
        let Pool::Sqlite(writer) = &self.writer else {
            return Ok(());
        };
        let mut connection = writer.acquire().await?;
        let patience: i64 = sqlx::query_scalar("PRAGMA busy_timeout")
            .fetch_one(&mut *connection)
            .await?;
        let set_patience = |milliseconds: i64| {
            sqlx::raw_sql(AssertSqlSafe(format!(
                "PRAGMA busy_timeout = {milliseconds}"
            )))
        };
        set_patience(50).execute(&mut *connection).await?;
        let outcome = sqlx::query("PRAGMA wal_checkpoint(TRUNCATE)")
            .execute(&mut *connection)
            .await;
        set_patience(patience).execute(&mut *connection).await?;
        outcome.map(drop).map_err(Into::into)
    }

    /// Shrinks the file by its free pages, in steps that keep the log small and let other writers
    /// in.
    pub(super) async fn reclaim(&self) -> Result<()> {
        const INCREMENTAL: i64 = 2;
        if self.is_shared() {
            return Ok(());
        }
        let free: i64 = sql("PRAGMA freelist_count").value(&self.writer).await?;
        // A database tool can leave a file in which this does nothing. Its free pages are used
        // again.
        let mode: i64 = sql("PRAGMA auto_vacuum").value(&self.writer).await?;
        let steps = if mode == INCREMENTAL {
            (free + 127) / 128
        } else {
            0
        };
        for _ in 0..steps {
            let step = || sql("PRAGMA incremental_vacuum(128)").execute(&self.writer);
            self.urgently(step).await?;
        }
        if steps > 0 {
            self.urgently(|| self.checkpoint()).await?;
        }
        // Without room for it, the next write says so.
        drop(self.set_space_aside());
        Ok(())
    }

    /// With SQLite's log.
    pub async fn database_bytes(&self) -> Result<u64> {
        let Some(file) = self.folder().map(sqlite::file_in) else {
            let size = sql("SELECT pg_database_size(current_database())");
            return size.value(&self.readers).await;
        };
        let files = [file.with_extension("sqlite-wal"), file];
        let found = files.iter().filter_map(|file| file.metadata().ok());
        Ok(found.map(|about| about.len()).sum())
    }
}
