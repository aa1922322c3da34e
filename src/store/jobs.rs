//! Stored jobs, which are also the queue, and their results.
//!
//! A statement with RETURNING is read to its end, because only then has it committed.

use sqlx::sqlite::SqliteRow;
use sqlx::{Row, SqliteConnection};
use uuid::Uuid;

use super::blobs::Publish;
use super::encoding::{decode_fit, encode_fit};
use super::{Result, Store, StoreError, Window};
use crate::engine::Fit;
use crate::job::{Job, Kind, Outcome, Progress, Status, now};

#[derive(Clone, Copy, Default)]
pub struct JobFilter {
    pub status: Option<Status>,
    pub tensor_id: Option<Uuid>,
    pub kind: Option<Kind>,
}

pub(super) fn parse_id(text: &str) -> Result<Uuid> {
    text.parse().map_err(|error| StoreError::Damaged(format!("id {text}: {error}")))
}

fn job_from(row: &SqliteRow) -> Result<Job> {
    let status = row.try_get("status")?;
    Ok(Job {
        id: parse_id(row.try_get("id")?)?,
        kind: row.try_get("kind")?,
        name: row.try_get("name")?,
        tensor_id: parse_id(row.try_get("tensor_id")?)?,
        status,
        params: serde_json::from_str(row.try_get("params")?)?,
        progress: Progress::of(status),
        outcome: serde_json::from_str(row.try_get("outcome")?)?,
        created_at: row.try_get("created_at")?,
        started_at: row.try_get("started_at")?,
        finished_at: row.try_get("finished_at")?,
    })
}

/// False if the tensor is gone.
pub(super) async fn insert_job(connection: &mut SqliteConnection, job: &Job) -> Result<bool> {
    let insert = sqlx::query(
        "INSERT INTO jobs (id, kind, name, tensor_id, status, params, outcome, created_at)
         SELECT ?, ?, ?, id, 'queued', ?, ?, ? FROM tensors WHERE id = ?",
    )
    .bind(job.id.to_string())
    .bind(job.kind)
    .bind(&job.name)
    .bind(serde_json::to_string(&job.params)?)
    .bind(serde_json::to_string(&job.outcome)?)
    .bind(&job.created_at)
    .bind(job.tensor_id.to_string());
    Ok(insert.execute(connection).await?.rows_affected() == 1)
}

/// Ends a job that is still running: as succeeded if there is a blob, and as failed if not.
struct Ending<'a>(Uuid, &'a Outcome);

impl Ending<'_> {
    async fn record(self, connection: &mut SqliteConnection, blob: Option<i64>) -> Result<bool> {
        let update = sqlx::query(
            "UPDATE jobs SET status = ?, outcome = ?, finished_at = ?, blob_id = ? WHERE id = ? AND status = 'running'",
        )
        .bind(if blob.is_some() { Status::Succeeded } else { Status::Failed })
        .bind(serde_json::to_string(self.1)?)
        .bind(now())
        .bind(blob)
        .bind(self.0.to_string());
        Ok(update.execute(connection).await?.rows_affected() == 1)
    }
}

impl Publish for Ending<'_> {
    async fn publish(self, connection: &mut SqliteConnection, blob: i64) -> Result<bool> {
        self.record(connection, Some(blob)).await
    }
}

impl Store {
    /// False if the tensor is gone.
    pub async fn add_job(&self, job: &Job) -> Result<bool> {
        insert_job(&mut *self.writer.acquire().await?, job).await
    }

    pub async fn job(&self, id: Uuid) -> Result<Option<Job>> {
        let row =
            sqlx::query("SELECT * FROM jobs WHERE id = ?").bind(id.to_string()).fetch_optional(&self.readers).await?;
        row.as_ref().map(job_from).transpose()
    }

    pub async fn jobs(&self, filter: JobFilter, window: Window) -> Result<(Vec<Job>, Option<i64>)> {
        let query = sqlx::query(
            "SELECT * FROM jobs
             WHERE position < ?1 AND (?2 IS NULL OR status = ?2) AND (?3 IS NULL OR tensor_id = ?3) AND (?4 IS NULL OR kind = ?4)
             ORDER BY position DESC LIMIT ?5",
        )
        .bind(window.before.unwrap_or(i64::MAX))
        .bind(filter.status)
        .bind(filter.tensor_id.map(|id| id.to_string()))
        .bind(filter.kind)
        .bind(window.limit + 1);
        let rows = query.fetch_all(&self.readers).await?;
        Ok(window.cut(rows.iter().map(|row| Ok((row.try_get("position")?, job_from(row)?))).collect::<Result<_>>()?))
    }

    /// Marks the oldest queued job as running.
    pub async fn claim_job(&self) -> Result<Option<Job>> {
        let claim = sqlx::query(
            "UPDATE jobs SET status = 'running', started_at = ?
             WHERE position = (SELECT min(position) FROM jobs WHERE status = 'queued') RETURNING *",
        );
        claim.bind(now()).fetch_all(&self.writer).await?.first().map(job_from).transpose()
    }

    /// Only for start-up, when no job can really be running.
    pub(super) async fn requeue_running_jobs(&self) -> Result<()> {
        sqlx::query("UPDATE jobs SET status = 'queued', started_at = NULL WHERE status = 'running'")
            .execute(&self.writer)
            .await?;
        Ok(())
    }

    /// Stores nothing if the job was cancelled or deleted meanwhile.
    pub async fn complete_job(&self, id: Uuid, outcome: &Outcome, fit: &Fit) -> Result<()> {
        self.write_blob(&encode_fit(fit)?, Ending(id, outcome)).await.map(drop)
    }

    pub async fn fail_job(&self, id: Uuid, outcome: &Outcome) -> Result<()> {
        Ending(id, outcome).record(&mut *self.writer.acquire().await?, None).await.map(drop)
    }

    /// Leaves a job that has ended as it is.
    pub async fn cancel_job(&self, id: Uuid) -> Result<()> {
        let cancel =
            "UPDATE jobs SET status = 'cancelled', finished_at = ? WHERE id = ? AND status IN ('queued', 'running')";
        sqlx::query(cancel).bind(now()).bind(id.to_string()).execute(&self.writer).await?;
        Ok(())
    }

    /// False if there is no such job.
    pub async fn delete_job(&self, id: Uuid) -> Result<bool> {
        let delete = sqlx::query_scalar("DELETE FROM jobs WHERE id = ? RETURNING blob_id").bind(id.to_string());
        let blob: Option<Option<i64>> = delete.fetch_all(&self.writer).await?.pop();
        self.discard_blobs(blob.flatten()).await;
        Ok(blob.is_some())
    }

    pub async fn fit(&self, job: Uuid) -> Result<Option<Fit>> {
        let Some(mut blob) = self.open_blob("SELECT blob_id FROM jobs WHERE id = ?", job).await? else {
            return Ok(None);
        };
        decode_fit(&mut blob).await.map(Some)
    }
}
