//! Disk space: giving it back, and having enough of it to do so.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use sqlx::AssertSqlSafe;

use super::{Result, Store, StoreError, database};

/// SQLite must write to delete, and first has to move its log into the file. This is enough for
/// both on a full disk.
const RESERVE_BYTES: u64 = database::MOST_LOG_BYTES * 3 / 2;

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
    /// Whatever adds to the database calls this first, so that it never uses up the reserve.
    pub(super) fn set_space_aside(&self) -> Result<()> {
        let file = reserve_in(&self.folder);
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
        match change().await {
            Err(StoreError::DiskFull) => {
                drop(fs::remove_file(reserve_in(&self.folder)));
                drop(self.checkpoint().await);
                let outcome = change().await;
                drop(self.set_space_aside());
                outcome
            }
            outcome => outcome,
        }
    }

    /// Moves the log into the file and empties it, unless a long reader, such as a backup, is in
    /// the way.
    async fn checkpoint(&self) -> Result<()> {
        let mut connection = self.writer.acquire().await?;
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
        let free: i64 = sqlx::query_scalar("PRAGMA freelist_count")
            .fetch_one(&self.writer)
            .await?;
        // A database tool can leave a file in which this does nothing. Its free pages are used again.
        let mode: i64 = sqlx::query_scalar("PRAGMA auto_vacuum")
            .fetch_one(&self.writer)
            .await?;
        let steps = if mode == INCREMENTAL {
            (free + 127) / 128
        } else {
            0
        };
        for _ in 0..steps {
            self.urgently(async || {
                Ok(sqlx::query("PRAGMA incremental_vacuum(128)")
                    .execute(&self.writer)
                    .await?)
            })
            .await?;
        }
        if steps > 0 {
            self.urgently(|| self.checkpoint()).await?;
        }
        // Without room for it, the next write says so.
        drop(self.set_space_aside());
        Ok(())
    }

    pub fn file_bytes(&self) -> u64 {
        let file = database::file_in(&self.folder);
        [file.with_extension("sqlite-wal"), file]
            .iter()
            .filter_map(|file| file.metadata().ok())
            .map(|about| about.len())
            .sum()
    }

    /// Deletes the jobs that ended before `time`, and the tensors from before it that are left
    /// without one.
    pub async fn delete_older_than(&self, time: &str) -> Result<[usize; 2]> {
        const JOBS: &str = "DELETE FROM jobs WHERE finished_at < ? AND id NOT IN
            (SELECT fit_id FROM jobs WHERE fit_id NOT NULL AND status IN ('queued', 'running'))
            RETURNING id, blob_id";
        const TENSORS: &str = "DELETE FROM tensors WHERE created_at < ? AND id NOT IN (SELECT \
             tensor_id FROM jobs) RETURNING id, blob_id";
        let mut counts = [0; 2];
        for (count, statement) in counts.iter_mut().zip([JOBS, TENSORS]) {
            let delete = async || {
                Ok(sqlx::query_as(statement)
                    .bind(time)
                    .fetch_all(&self.writer)
                    .await?)
            };
            let rows: Vec<(String, Option<i64>)> = self.urgently(delete).await?;
            rows.iter()
                .filter_map(|(id, _)| id.parse().ok())
                .for_each(|id| self.budget.forget(id));
            *count = rows.len();
            self.discard_blobs(rows.into_iter().filter_map(|(_, blob)| blob).collect())
                .await;
        }
        Ok(counts)
    }
}
