//! Which worker holds a running job, and what becomes of the job when that worker is lost.

use std::time::Duration;

use uuid::Uuid;

use super::database::{Statement, sql};
use super::{Result, Store};
use crate::job::{Failure, Progress, now};

pub(super) const MOST_CRASHES: u32 = 3;

/// Why a job failed that could not record a reason itself.
pub(super) fn failure_after(crashes: u32) -> Option<Failure> {
    let detail = format!(
        "the server died {MOST_CRASHES} times while this job ran, the last time with no other \
         running: it most likely ran out of memory, so lower the ranks or give the server more"
    );
    (crashes >= MOST_CRASHES).then(|| Failure::new("crashed_repeatedly", detail))
}

/// One process that runs jobs, for as long as it lives.
#[derive(Clone, Copy)]
pub struct Worker {
    pub id: Uuid,
    /// How many jobs it runs at once.
    pub slots: u32,
    pub memory_bytes: u64,
    /// How long it may be silent before its jobs go to others.
    pub lease: Duration,
}

impl Worker {
    pub(super) fn lease_milliseconds(&self) -> u64 {
        self.lease.as_millis() as u64
    }
}

/// The right to run a job once, and to say how it ended.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Lease {
    pub job: Uuid,
    pub(super) worker: Uuid,
    pub(super) attempt: i64,
}

impl Lease {
    /// The only way in which a worker changes its job. It changes nothing once the lease has been
    /// taken back, even if the same worker holds a later one. Further values begin at `$4`.
    pub(super) fn update<'a>(self, changes: &str) -> Statement<'a> {
        let update = sql(format!(
            "UPDATE jobs SET {changes}
             WHERE id = $1 AND worker = $2 AND attempt = $3 AND status = 'running'"
        ));
        update.bind(self.job).bind(self.worker).bind(self.attempt)
    }
}

/// The workers of the whole service.
pub struct Workforce {
    pub slots: u64,
    /// Of the largest, if there is any.
    pub most_memory_bytes: Option<u64>,
}

impl Store {
    /// False if the lease is lost, or the job was cancelled or deleted.
    pub async fn renew(&self, lease: Lease, worker: &Worker, progress: &Progress) -> Result<bool> {
        let update = lease
            .update("lease_ends = {now} + $4, stage = $5, fraction = $6")
            .bind(worker.lease_milliseconds())
            .bind(&*progress.stage)
            .bind(progress.fraction);
        Ok(update.execute(&self.writer).await? == 1)
    }

    /// For a worker that is stopping. It counts as no crash.
    pub async fn hand_back_jobs(&self, worker: &Worker) -> Result<()> {
        const HAND_BACK: &str = "UPDATE jobs SET status = 'queued', started_at = NULL
            WHERE status = 'running' AND worker = $1";
        let update = || sql(HAND_BACK).bind(worker.id).execute(&self.writer);
        self.urgently(update).await?;
        if self.is_shared() {
            let leave = sql("DELETE FROM workers WHERE id = $1").bind(worker.id);
            leave.execute(&self.writer).await?;
        }
        Ok(())
    }

    /// Queues the jobs whose lease has run out, and returns their number. With SQLite this is only
    /// for start-up, when any job that is running was cut off.
    pub async fn take_back_lost_jobs(&self) -> Result<u64> {
        const TAKE_BACK: &str = "UPDATE jobs SET crashes = crashes + 1,
                status = CASE WHEN crashes < $1 THEN 'queued' ELSE 'failed' END,
                started_at = CASE WHEN crashes < $1 THEN NULL ELSE started_at END,
                finished_at = CASE WHEN crashes < $1 THEN NULL ELSE $2 END
            WHERE position IN (SELECT position FROM jobs
                WHERE status = 'running' AND ($3 = 0 OR lease_ends < {now}) {skip_locked})";
        let update = || {
            let update = sql(TAKE_BACK).bind(MOST_CRASHES - 1).bind(now());
            update.bind(self.is_shared()).execute(&self.writer)
        };
        self.urgently(update).await
    }

    /// Counts the worker in the [`Workforce`] of a shared database for the time of its lease.
    pub async fn enlist(&self, worker: &Worker) -> Result<()> {
        const ENLIST: &str = "INSERT INTO workers VALUES ($1, $2, $3, {now} + $4)
            ON CONFLICT (id) DO UPDATE SET lease_ends = excluded.lease_ends";
        const FORGET: &str = "DELETE FROM workers WHERE id IN
            (SELECT id FROM workers WHERE lease_ends < {now} {skip_locked})";
        let enlist = sql(ENLIST).bind(worker.id).bind(worker.slots);
        let enlist = enlist
            .bind(worker.memory_bytes)
            .bind(worker.lease_milliseconds());
        enlist.execute(&self.writer).await?;
        sql(FORGET).execute(&self.writer).await.map(drop)
    }

    /// `None` unless the database is shared.
    pub async fn workforce(&self) -> Result<Option<Workforce>> {
        const ALIVE: &str = "SELECT CAST(coalesce(sum(slots), 0) AS BIGINT) AS slots,
                max(memory_bytes) AS memory_bytes
            FROM workers WHERE lease_ends >= {now}";
        if !self.is_shared() {
            return Ok(None);
        }
        let row = sql(ALIVE).row(&self.readers).await?;
        row.map(|row| {
            Ok(Workforce {
                slots: row.get("slots")?,
                most_memory_bytes: row.get("memory_bytes")?,
            })
        })
        .transpose()
    }
}
