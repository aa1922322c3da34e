//! Stored jobs, and their results.

use engine::Fit;
use engine::ordination::Ordination;
use engine::task::{Analysis, Product};
use report::{Names, Renaming};
use sqlx::sqlite::SqliteRow;
use sqlx::{Row, SqliteConnection};
use uuid::Uuid;

use super::blobs::Publish;
use super::encoding::{decode_analysis, decode_fit, encode_product};
use super::{Admission, Result, Store, StoreError, Window, ownership_from, parse_id, stored_owner};
use crate::access::{Caller, Ownership, Role};
use crate::job::{Job, Kind, Progress, Status, now};

const BLOB_OF_JOB: &str = "SELECT blob_id FROM jobs WHERE id = ?";

#[derive(Clone, Copy, Default)]
pub struct JobFilter {
    pub status: Option<Status>,
    pub tensor_id: Option<Uuid>,
    pub fit_id: Option<Uuid>,
    pub kind: Option<Kind>,
}

pub(super) fn job_from(row: &SqliteRow) -> Result<Job> {
    let id: &str = row.try_get("id")?;
    decode_job(row).map_err(|error| match error {
        StoreError::Damaged(cause) => StoreError::Damaged(format!("job {id}: {cause}")),
        other => other,
    })
}

fn decode_job(row: &SqliteRow) -> Result<Job> {
    let status = row.try_get("status")?;
    let kind: Kind = row.try_get("kind")?;
    Ok(Job {
        id: parse_id(row.try_get("id")?)?,
        kind,
        name: row.try_get("name")?,
        ownership: ownership_from(row)?,
        tensor_id: parse_id(row.try_get("tensor_id")?)?,
        tensor_name: row.try_get("tensor_name")?,
        names: serde_json::from_str(row.try_get("names")?)?,
        fit_id: row
            .try_get::<Option<&str>, _>("fit_id")?
            .map(parse_id)
            .transpose()?,
        status,
        params: kind
            .task(serde_json::from_str(row.try_get("params")?)?)
            .map_err(StoreError::Damaged)?,
        timeout_seconds: row.try_get("timeout_seconds")?,
        memory_bytes: row.try_get::<i64, _>("memory_bytes")? as u64,
        progress: Progress::of(status),
        outcome: serde_json::from_str(row.try_get("outcome")?)?,
        created_at: row.try_get("created_at")?,
        started_at: row.try_get("started_at")?,
        finished_at: row.try_get("finished_at")?,
    })
}

/// Inside a transaction. False if the tensor is gone.
pub(super) async fn insert_job(
    connection: &mut SqliteConnection,
    job: &Job,
    admission: &Admission,
) -> Result<bool> {
    admission
        .check_room(connection, &job.ownership.owner)
        .await?;
    let insert = sqlx::query(
        "INSERT INTO jobs (id, owner, kind, name, fit_id, memory_bytes, timeout_seconds, params,
                           outcome, created_at, tensor_name, names, status, tensor_id)
         SELECT ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, 'queued', id FROM tensors WHERE id = ?",
    )
    .bind(job.id.to_string())
    .bind(stored_owner(&job.ownership.owner))
    .bind(job.kind)
    .bind(&job.name)
    .bind(job.fit_id.map(|id| id.to_string()))
    .bind(job.memory_bytes as i64)
    .bind(job.timeout_seconds)
    .bind(serde_json::to_string(&job.params)?)
    .bind(serde_json::to_string(&job.outcome)?)
    .bind(&job.created_at)
    .bind(&job.tensor_name)
    .bind(serde_json::to_string(&job.names)?)
    .bind(job.tensor_id.to_string());
    if insert.execute(&mut *connection).await?.rows_affected() == 0 {
        return Ok(false);
    }
    admission
        .remember(connection, &job.ownership.owner, [None, Some(job.id)])
        .await
        .map(|()| true)
}

/// Ends a job that is still running: as succeeded if there is a blob, and as failed if not.
struct Ending<'a>(&'a Job);

impl Ending<'_> {
    async fn record(self, connection: &mut SqliteConnection, blob: Option<i64>) -> Result<bool> {
        let update = sqlx::query(
            "UPDATE jobs SET status = ?, params = ?, outcome = ?, finished_at = ?, blob_id = ?
             WHERE id = ? AND status = 'running'",
        )
        .bind(if blob.is_some() {
            Status::Succeeded
        } else {
            Status::Failed
        })
        .bind(serde_json::to_string(&self.0.params)?)
        .bind(serde_json::to_string(&self.0.outcome)?)
        .bind(now())
        .bind(blob)
        .bind(self.0.id.to_string());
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
    pub async fn add_job(&self, job: &Job, admission: &Admission) -> Result<bool> {
        self.set_space_aside()?;
        let mut transaction = self.begin().await?;
        let is_added = insert_job(&mut transaction, job, admission).await?;
        transaction.commit().await?;
        Ok(is_added)
    }

    pub async fn job(&self, id: Uuid) -> Result<Option<Job>> {
        let row = sqlx::query("SELECT * FROM jobs WHERE id = ?")
            .bind(id.to_string())
            .fetch_optional(&self.readers)
            .await?;
        row.as_ref().map(job_from).transpose()
    }

    pub async fn standing_of_job(&self, id: Uuid) -> Result<Option<(Ownership, Status)>> {
        let query =
            sqlx::query("SELECT owner, shared, status FROM jobs WHERE id = ?").bind(id.to_string());
        let row = query.fetch_optional(&self.readers).await?;
        row.map(|row| Ok((ownership_from(&row)?, row.try_get("status")?)))
            .transpose()
    }

    /// Those that the caller may see.
    pub async fn jobs(
        &self,
        caller: &Caller,
        filter: JobFilter,
        window: Window,
    ) -> Result<(Vec<Job>, Option<i64>)> {
        let query = sqlx::query(
            "SELECT * FROM jobs
             WHERE position < ?1 AND (?2 OR shared OR owner = ?3) AND (?4 IS NULL OR status = ?4)
                 AND (?5 IS NULL OR tensor_id = ?5) AND (?6 IS NULL OR fit_id = ?6)
                 AND (?7 IS NULL OR kind = ?7)
             ORDER BY position DESC LIMIT ?8",
        )
        .bind(window.before.unwrap_or(i64::MAX))
        .bind(caller.role == Role::Admin)
        .bind(stored_owner(&caller.owner))
        .bind(filter.status)
        .bind(filter.tensor_id.map(|id| id.to_string()))
        .bind(filter.fit_id.map(|id| id.to_string()))
        .bind(filter.kind)
        .bind(window.limit + 1);
        window.cut(query.fetch_all(&self.readers).await?, job_from)
    }

    pub async fn share_job(&self, id: Uuid, is_shared: bool) -> Result<()> {
        self.set_shared("UPDATE jobs SET shared = ? WHERE id = ?", id, is_shared)
            .await
    }

    /// Changes the names of a fit, and gives them to its analyses. Those of other people get them
    /// only while the fit is shared.
    pub async fn rename(&self, fit: Uuid, renaming: &Renaming) -> Result<()> {
        let mut transaction = self.begin().await?;
        let query = sqlx::query("SELECT names, owner, shared FROM jobs WHERE id = ?");
        let Some(row) = query
            .bind(fit.to_string())
            .fetch_optional(&mut *transaction)
            .await?
        else {
            return Ok(());
        };
        let mut names: Names = serde_json::from_str(row.try_get("names")?)?;
        names.apply(renaming);
        let ownership = ownership_from(&row)?;
        sqlx::query(
            "UPDATE jobs SET names = ?1 WHERE id = ?2 OR (fit_id = ?2 AND (?3 OR owner = ?4))",
        )
        .bind(serde_json::to_string(&names)?)
        .bind(fit.to_string())
        .bind(ownership.shared)
        .bind(stored_owner(&ownership.owner))
        .execute(&mut *transaction)
        .await?;
        Ok(transaction.commit().await?)
    }

    /// A text that changes with the job's names and with the sharing of its tensor.
    /// `with_relatives` adds the sharing of the job itself, of its fit and of its analyses.
    pub async fn revision_of_job(&self, id: Uuid, with_relatives: bool) -> Result<String> {
        let query = sqlx::query_as(
            "SELECT names, tensors.shared FROM jobs JOIN tensors ON tensors.id = tensor_id
             WHERE jobs.id = ?1
             UNION ALL
             SELECT id, shared FROM jobs WHERE ?2 AND status = 'succeeded'
                 AND (id = ?1 OR fit_id = ?1 OR id = (SELECT fit_id FROM jobs WHERE id = ?1))
             ORDER BY 1",
        );
        let query = query.bind(id.to_string()).bind(with_relatives);
        let rows: Vec<(String, bool)> = query.fetch_all(&self.readers).await?;
        Ok(format!("{rows:?}"))
    }

    /// As succeeded with a product, and as failed without. Stores nothing if it was cancelled or
    /// deleted meanwhile.
    pub async fn end_job(&self, job: &Job, product: Option<&Product>) -> Result<()> {
        match product {
            Some(product) => self
                .write_blob(&encode_product(product)?, Ending(job))
                .await
                .map(drop),
            None => Ending(job)
                .record(&mut *self.writer.acquire().await?, None)
                .await
                .map(drop),
        }
    }

    /// Leaves a job that has ended as it is.
    pub async fn cancel_job(&self, id: Uuid) -> Result<()> {
        let cancel = "UPDATE jobs SET status = 'cancelled', finished_at = ? WHERE id = ? AND \
             status IN ('queued', 'running')";
        let update = async || {
            Ok(sqlx::query(cancel)
                .bind(now())
                .bind(id.to_string())
                .execute(&self.writer)
                .await?)
        };
        self.urgently(update).await.map(drop)
    }

    /// False if it was not deleted: there is no such job, or an analysis that has not ended needs
    /// it.
    pub async fn delete_job(&self, id: Uuid) -> Result<bool> {
        const DELETE: &str = "DELETE FROM jobs WHERE id = ?1
            AND NOT EXISTS (SELECT 1 FROM jobs WHERE status IN ('queued', 'running')
                AND fit_id = ?1)
            RETURNING blob_id";
        let delete = async || {
            Ok(sqlx::query_scalar(DELETE)
                .bind(id.to_string())
                .fetch_all(&self.writer)
                .await?
                .pop())
        };
        let blob: Option<Option<i64>> = self.urgently(delete).await?;
        self.discard_blobs(blob.flatten().into_iter().collect())
            .await;
        Ok(blob.is_some())
    }

    /// Of a job of the kind `fit`, as it stands since it succeeded.
    pub async fn fit(&self, job: &Job) -> Result<Option<Fit>> {
        let Some(params) = job.params.as_fit() else {
            return Ok(None);
        };
        let Some(modes) = self.modes(job.tensor_id).await? else {
            return Ok(None);
        };
        let Some(mut blob) = self.open_blob(BLOB_OF_JOB, job.id).await? else {
            return Ok(None);
        };
        decode_fit(&mut blob, modes, params.clone()).await.map(Some)
    }

    /// Of a job of that kind.
    pub async fn ordination(&self, job: &Job) -> Result<Option<Ordination>> {
        if job.kind != Kind::Ordination {
            return Ok(None);
        }
        Ok(match self.analysis(job.id).await? {
            Some(Analysis::Ordination(found)) => Some(*found),
            _ => None,
        })
    }

    /// Of a job of any kind but `fit`.
    pub async fn analysis(&self, job: Uuid) -> Result<Option<Analysis>> {
        let Some(mut blob) = self.open_blob(BLOB_OF_JOB, job).await? else {
            return Ok(None);
        };
        decode_analysis(&mut blob).await.map(Some)
    }
}
