//! Stored jobs, and their results.

use engine::memory::{BYTES_A_VALUE, for_json};
use engine::phrase::named;
use engine::task::Product;
use report::{Names, Renaming};
use sqlx::sqlite::SqliteRow;
use sqlx::{Row, SqliteConnection};
use uuid::Uuid;

use super::blobs::Publish;
use super::encoding::encode_product;
use super::queue::failure_after;
use super::rows::{Stored, checksum_of, ownership_from, parse_id, stored_owner, verify};
use super::{Admission, Listed, Result, Store, StoreError, Window};
use crate::access::{Caller, Ownership, Role};
use crate::job::{Job, Kind, Outcome, Progress, Status, now};
use crate::memory::Allowance;

#[derive(Clone, Copy, Default)]
pub struct JobFilter {
    pub status: Option<Status>,
    pub tensor_id: Option<Uuid>,
    pub fit_id: Option<Uuid>,
    pub kind: Option<Kind>,
}

pub(super) struct StoredJob {
    id: String,
    owner: String,
    kind: Kind,
    tensor_id: String,
    fit_id: Option<String>,
    name: Option<String>,
    tensor_name: Option<String>,
    params: String,
    outcome: String,
    names: String,
    blob: Option<i64>,
}

impl StoredJob {
    fn of(job: &Job, blob: Option<i64>) -> Result<Self> {
        Ok(Self {
            id: job.id.to_string(),
            owner: stored_owner(&job.ownership.owner).into(),
            kind: job.kind,
            tensor_id: job.tensor_id.to_string(),
            fit_id: job.fit_id.map(|id| id.to_string()),
            name: job.name.clone(),
            tensor_name: job.tensor_name.clone(),
            params: serde_json::to_string(&job.params)?,
            outcome: serde_json::to_string(&job.outcome)?,
            names: serde_json::to_string(&job.names)?,
            blob,
        })
    }
}

pub(super) fn checksum_of_names(names: &str) -> u32 {
    checksum_of(&[Some(names)], None)
}

fn names_from(row: &SqliteRow) -> Result<Names> {
    let names = row.try_get("names")?;
    verify(checksum_of_names(names), row.try_get("names_checksum")?)?;
    Ok(serde_json::from_str(names)?)
}

impl Stored for StoredJob {
    const NOUN: &str = "job";
    type Item = Job;

    fn from_row(row: &SqliteRow) -> Result<Self> {
        Ok(Self {
            id: row.try_get("id")?,
            owner: row.try_get("owner")?,
            kind: row.try_get("kind")?,
            tensor_id: row.try_get("tensor_id")?,
            fit_id: row.try_get("fit_id")?,
            name: row.try_get("name")?,
            tensor_name: row.try_get("tensor_name")?,
            params: row.try_get("params")?,
            outcome: row.try_get("outcome")?,
            names: row.try_get("names")?,
            blob: row.try_get("blob_id")?,
        })
    }

    fn checksum(&self) -> u32 {
        let kind = named(&self.kind);
        let always = [
            &self.id,
            &self.owner,
            &kind,
            &self.tensor_id,
            &self.params,
            &self.outcome,
        ];
        let perhaps = [&self.fit_id, &self.name, &self.tensor_name].map(Option::as_deref);
        checksum_of(
            &[&always.map(|text| Some(&text[..]))[..], &perhaps].concat(),
            self.blob,
        )
    }

    /// With a copy, and its text in an answer.
    fn bytes(&self) -> u64 {
        let others = [&self.outcome, &self.names].map(|json| for_json(json.as_bytes(), 20));
        3 * (for_json(self.params.as_bytes(), BYTES_A_VALUE) + others.iter().sum::<u64>())
    }

    fn parse(self, row: &SqliteRow) -> Result<Job> {
        let status = row.try_get("status")?;
        let mut outcome: Outcome = serde_json::from_str(&self.outcome)?;
        if status == Status::Failed && outcome.error.is_none() {
            outcome.error = failure_after(row.try_get("crashes")?);
        }
        Ok(Job {
            id: parse_id(&self.id)?,
            kind: self.kind,
            name: self.name,
            ownership: ownership_from(row)?,
            tensor_id: parse_id(&self.tensor_id)?,
            tensor_name: self.tensor_name,
            names: names_from(row)?,
            fit_id: self.fit_id.as_deref().map(parse_id).transpose()?,
            status,
            params: self
                .kind
                .task(serde_json::from_str(&self.params)?)
                .map_err(StoreError::Damaged)?,
            timeout_seconds: row.try_get("timeout_seconds")?,
            memory_bytes: row.try_get::<i64, _>("memory_bytes")? as u64,
            progress: Progress::of(status),
            outcome,
            created_at: row.try_get("created_at")?,
            started_at: row.try_get("started_at")?,
            finished_at: row.try_get("finished_at")?,
        })
    }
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
    let stored = StoredJob::of(job, None)?;
    let insert = sqlx::query(
        "INSERT INTO jobs (id, owner, kind, name, fit_id, memory_bytes, timeout_seconds, params,
             outcome, created_at, tensor_name, names, checksum, names_checksum, status, tensor_id)
         SELECT ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, 'queued', id FROM tensors WHERE id = ?",
    )
    .bind(&stored.id)
    .bind(&stored.owner)
    .bind(stored.kind)
    .bind(&stored.name)
    .bind(&stored.fit_id)
    .bind(job.memory_bytes as i64)
    .bind(job.timeout_seconds)
    .bind(&stored.params)
    .bind(&stored.outcome)
    .bind(&job.created_at)
    .bind(&stored.tensor_name)
    .bind(&stored.names)
    .bind(stored.checksum())
    .bind(checksum_of_names(&stored.names))
    .bind(&stored.tensor_id);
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
        let stored = StoredJob::of(self.0, blob)?;
        let update = sqlx::query(
            "UPDATE jobs SET status = ?, params = ?, outcome = ?, finished_at = ?, blob_id = ?,
                 checksum = ?
             WHERE id = ? AND status = 'running'",
        )
        .bind(if blob.is_some() {
            Status::Succeeded
        } else {
            Status::Failed
        })
        .bind(&stored.params)
        .bind(&stored.outcome)
        .bind(now())
        .bind(blob)
        .bind(stored.checksum())
        .bind(&stored.id);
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

    pub async fn job(&self, id: Uuid, memory: &Allowance) -> Result<Option<Job>> {
        let row = sqlx::query("SELECT * FROM jobs WHERE id = ?")
            .bind(id.to_string())
            .fetch_optional(&self.readers)
            .await?;
        StoredJob::read_any(row, memory).await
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
        memory: &Allowance,
    ) -> Result<Listed<Job>> {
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
        self.list::<StoredJob>(query.fetch(&self.readers), window, memory)
            .await
    }

    pub async fn share_job(&self, id: Uuid, is_shared: bool) -> Result<()> {
        self.set_shared("UPDATE jobs SET shared = ? WHERE id = ?", id, is_shared)
            .await
    }

    /// Changes the names of a fit, and gives them to its analyses. Those of other people get them
    /// only while the fit is shared.
    pub async fn rename(&self, fit: Uuid, renaming: &Renaming) -> Result<()> {
        let mut transaction = self.begin().await?;
        let query =
            sqlx::query("SELECT names, names_checksum, owner, shared FROM jobs WHERE id = ?");
        let Some(row) = query
            .bind(fit.to_string())
            .fetch_optional(&mut *transaction)
            .await?
        else {
            return Ok(());
        };
        let mut names = names_from(&row)?;
        names.apply(renaming);
        let names = serde_json::to_string(&names)?;
        let ownership = ownership_from(&row)?;
        sqlx::query(
            "UPDATE jobs SET names = ?1, names_checksum = ?5
             WHERE id = ?2 OR (fit_id = ?2 AND (?3 OR owner = ?4))",
        )
        .bind(&names)
        .bind(fit.to_string())
        .bind(ownership.shared)
        .bind(stored_owner(&ownership.owner))
        .bind(checksum_of_names(&names))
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
    pub async fn end_job(
        &self,
        job: &Job,
        product: Option<&Product>,
        memory: &Allowance,
    ) -> Result<()> {
        match product {
            Some(product) => self
                .write_blob(&encode_product(product)?, Ending(job), memory)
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
        self.budget.forget(id);
        self.discard_blobs(blob.flatten().into_iter().collect())
            .await;
        Ok(blob.is_some())
    }
}
