//! The queue: which jobs get in, which goes next, and what becomes of those that are cut off.
//!
//! A statement with RETURNING is read to its end, because only then has it committed.

use sqlx::SqliteConnection;
use uuid::Uuid;

use super::jobs::StoredJob;
use super::rows::{Stored, parse_id, stored_owner};
use super::{Result, Store, StoreError};
use crate::job::{Failure, Job, Status, now};
use crate::memory::Allowance;

const MOST_CRASHES: u32 = 3;

/// Why a job failed that could not record a reason itself.
pub(super) fn failure_after(crashes: u32) -> Option<Failure> {
    let detail = format!(
        "the server died {MOST_CRASHES} times while this job ran, the last time with no other \
         running: it most likely ran out of memory, so lower the ranks or give the server more"
    );
    (crashes >= MOST_CRASHES).then(|| Failure::new("crashed_repeatedly", detail))
}

/// The terms on which a request's tensor or job is stored.
#[derive(Clone)]
pub struct Admission {
    /// An `Idempotency-Key`, and the digest of its request.
    pub request: Option<(String, String)>,
    /// In all, and for one owner.
    pub most_queued: [u32; 2],
}

#[derive(Clone, Copy)]
pub struct NextJob {
    /// Not its id, which could be what is damaged.
    position: i64,
    pub memory_bytes: u64,
    /// Whether one more crash would fail it. It then runs alone, so that it cannot be blamed for
    /// another's.
    pub is_suspect: bool,
}

impl Admission {
    pub(super) async fn check_room(
        &self,
        connection: &mut SqliteConnection,
        owner: &Option<String>,
    ) -> Result<()> {
        let count = sqlx::query_as(
            "SELECT count(*), count(*) FILTER (WHERE owner = ?) FROM jobs WHERE status = 'queued'",
        );
        let (all, own): (u32, u32) = count
            .bind(stored_owner(owner))
            .fetch_one(connection)
            .await?;
        match self.most_queued {
            [most, _] if all >= most => {
                Err(StoreError::QueueFull(format!("{all} jobs are waiting")))
            }
            [_, most] if own >= most => Err(StoreError::QueueFull(format!(
                "{own} jobs of yours are waiting"
            ))),
            _ => Ok(()),
        }
    }

    /// Notes that the request made this tensor or this job.
    pub(super) async fn remember(
        &self,
        connection: &mut SqliteConnection,
        owner: &Option<String>,
        made: [Option<Uuid>; 2],
    ) -> Result<()> {
        let Some((key, digest)) = &self.request else {
            return Ok(());
        };
        let [tensor, job] = made.map(|id| id.map(|id| id.to_string()));
        let insert = sqlx::query("INSERT INTO requests VALUES (?, ?, ?, ?, ?)")
            .bind(stored_owner(owner))
            .bind(key);
        insert
            .bind(digest)
            .bind(tensor)
            .bind(job)
            .execute(connection)
            .await?;
        Ok(())
    }
}

impl Store {
    /// The digest of the request that used this key before, and the id of what it made.
    pub async fn earlier_request(
        &self,
        owner: &Option<String>,
        key: &str,
    ) -> Result<Option<(String, Uuid)>> {
        let query = sqlx::query_as(
            "SELECT digest, coalesce(job_id, tensor_id) FROM requests WHERE owner = ? AND key = ?",
        );
        let found: Option<(String, String)> = query
            .bind(stored_owner(owner))
            .bind(key)
            .fetch_optional(&self.readers)
            .await?;
        found
            .map(|(digest, id)| Ok((digest, parse_id(&id)?)))
            .transpose()
    }

    /// A first look, to spare the work on an upload whose job would be refused.
    pub async fn check_room(&self, admission: &Admission, owner: &Option<String>) -> Result<()> {
        admission
            .check_room(&mut *self.readers.acquire().await?, owner)
            .await
    }

    /// The oldest job of the owner with the fewest running, or of those the one whose last turn is
    /// longest ago.
    pub async fn next_job(&self) -> Result<Option<NextJob>> {
        let query = sqlx::query_as(
            "SELECT position, memory_bytes, crashes FROM jobs AS head
             WHERE position IN (SELECT min(position) FROM jobs
                 WHERE status = 'queued' GROUP BY owner)
             ORDER BY (SELECT count(*) FROM jobs WHERE status = 'running' AND owner = head.owner),
                      (SELECT max(started_at) FROM jobs WHERE owner = head.owner), position
             LIMIT 1",
        );
        let Some((position, bytes, crashes)): Option<(i64, i64, u32)> =
            query.fetch_optional(&self.readers).await?
        else {
            return Ok(None);
        };
        Ok(Some(NextJob {
            position,
            memory_bytes: bytes as u64,
            is_suspect: crashes + 1 >= MOST_CRASHES,
        }))
    }

    pub async fn is_queued(&self, next: NextJob) -> Result<bool> {
        let query = "SELECT EXISTS (SELECT 1 FROM jobs WHERE position = ? AND status = 'queued')";
        Ok(sqlx::query_scalar(query)
            .bind(next.position)
            .fetch_one(&self.readers)
            .await?)
    }

    /// `None` if the job is no longer queued, or is damaged and has now failed.
    pub async fn claim_job(&self, next: NextJob) -> Result<Option<Job>> {
        let mut transaction = self.begin().await?;
        let claim = "UPDATE jobs SET status = 'running', started_at = ? WHERE position = ? AND \
             status = 'queued' RETURNING *";
        let mut rows = sqlx::query(claim)
            .bind(now())
            .bind(next.position)
            .fetch_all(&mut *transaction)
            .await?;
        // The job's own estimate covers its row.
        let claimed = match StoredJob::read_any(rows.pop(), &Allowance::unlimited()).await {
            Err(error @ StoreError::Damaged(_)) => {
                tracing::error!(%error, "a job cannot run");
                let fail = "UPDATE jobs SET status = 'failed', finished_at = ? WHERE position = ?";
                sqlx::query(fail)
                    .bind(now())
                    .bind(next.position)
                    .execute(&mut *transaction)
                    .await?;
                None
            }
            other => other?,
        };
        transaction.commit().await?;
        Ok(claimed)
    }

    pub async fn hand_back_running_jobs(&self) -> Result<()> {
        let update =
            "UPDATE jobs SET status = 'queued', started_at = NULL WHERE status = 'running'";
        self.urgently(async || Ok(sqlx::query(update).execute(&self.writer).await?))
            .await
            .map(drop)
    }

    /// Only for start-up: a job that is running then was cut off by a crash.
    pub(super) async fn recover_from_crash(&self) -> Result<()> {
        let update = async || {
            let update = sqlx::query(
                "UPDATE jobs SET crashes = crashes + 1,
                     status = iif(crashes < ?1, 'queued', 'failed'),
                     started_at = iif(crashes < ?1, NULL, started_at),
                     finished_at = iif(crashes < ?1, NULL, ?2)
                 WHERE status = 'running'",
            );
            Ok(update
                .bind(MOST_CRASHES - 1)
                .bind(now())
                .execute(&self.writer)
                .await?)
        };
        self.urgently(update).await.map(drop)
    }

    /// For the statuses that some job has.
    pub async fn count_jobs(&self) -> Result<Vec<(Status, i64)>> {
        Ok(
            sqlx::query_as("SELECT status, count(*) FROM jobs GROUP BY status")
                .fetch_all(&self.readers)
                .await?,
        )
    }
}
