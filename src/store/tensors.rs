//! Stored tensors.

use engine::memory::for_json;
use read::Parsed;
use sqlx::sqlite::SqliteRow;
use sqlx::{Row, SqliteConnection};
use uuid::Uuid;

use super::blobs::Publish;
use super::encoding::encode_tensor;
use super::jobs::insert_job;
use super::rows::{Stored, checksum_of, ownership_from, parse_id, stored_owner};
use super::{Admission, Listed, Result, Store, TensorSummary, Window};
use crate::access::{Caller, Ownership, Role};
use crate::job::Job;
use crate::memory::Allowance;

pub enum Deletion {
    /// With the jobs that went too.
    Done(Vec<Uuid>),
    NotFound,
    UsedBy(usize),
    /// Only an admin can delete other people's jobs.
    UsedByOthers,
}

struct NewTensor<'a>(&'a TensorSummary, Option<&'a Job>, &'a Admission);

impl Publish for NewTensor<'_> {
    async fn publish(self, connection: &mut SqliteConnection, blob: i64) -> Result<bool> {
        let Self(summary, first_job, admission) = self;
        let stored = StoredTensor {
            id: summary.id.to_string(),
            owner: stored_owner(&summary.ownership.owner).into(),
            summary: serde_json::to_string(summary)?,
            blob,
        };
        sqlx::query(
            "INSERT INTO tensors (id, owner, created_at, summary, blob_id, checksum)
             VALUES (?, ?, ?, ?, ?, ?)",
        )
        .bind(&stored.id)
        .bind(&stored.owner)
        .bind(&summary.created_at)
        .bind(&stored.summary)
        .bind(blob)
        .bind(stored.checksum())
        .execute(&mut *connection)
        .await?;
        match first_job {
            Some(job) => insert_job(connection, job, admission).await,
            None => admission
                .remember(
                    connection,
                    &summary.ownership.owner,
                    [Some(summary.id), None],
                )
                .await
                .map(|()| true),
        }
    }
}

pub(super) struct StoredTensor {
    id: String,
    owner: String,
    summary: String,
    blob: i64,
}

impl Stored for StoredTensor {
    const NOUN: &str = "tensor";
    type Item = TensorSummary;

    fn from_row(row: &SqliteRow) -> Result<Self> {
        Ok(Self {
            id: row.try_get("id")?,
            owner: row.try_get("owner")?,
            summary: row.try_get("summary")?,
            blob: row.try_get("blob_id")?,
        })
    }

    fn checksum(&self) -> u32 {
        checksum_of(
            &[&self.id, &self.owner, &self.summary].map(|text| Some(&text[..])),
            Some(self.blob),
        )
    }

    fn bytes(&self) -> u64 {
        3 * for_json(self.summary.as_bytes(), 30)
    }

    /// The columns, not the summary, say who has it now.
    fn parse(self, row: &SqliteRow) -> Result<TensorSummary> {
        Ok(TensorSummary {
            ownership: ownership_from(row)?,
            ..serde_json::from_str(&self.summary)?
        })
    }
}

impl Store {
    /// Stores the tensor and, in the same commit, a first job on it. `memory` has room for a copy of
    /// its labels and covariates.
    pub async fn add_tensor(
        &self,
        summary: &TensorSummary,
        upload: Parsed,
        first_job: Option<&Job>,
        admission: &Admission,
        memory: &Allowance,
    ) -> Result<()> {
        let publish = NewTensor(summary, first_job, admission);
        self.write_blob(&encode_tensor(&upload)?, publish, memory)
            .await?;
        super::values::keep_new(summary.id, upload.tensor, memory);
        Ok(())
    }

    pub async fn tensor_summary(
        &self,
        id: Uuid,
        memory: &Allowance,
    ) -> Result<Option<TensorSummary>> {
        let query = sqlx::query("SELECT * FROM tensors WHERE id = ?").bind(id.to_string());
        StoredTensor::read_any(query.fetch_optional(&self.readers).await?, memory).await
    }

    pub async fn ownership_of_tensor(&self, id: Uuid) -> Result<Option<Ownership>> {
        let query =
            sqlx::query("SELECT owner, shared FROM tensors WHERE id = ?").bind(id.to_string());
        query
            .fetch_optional(&self.readers)
            .await?
            .as_ref()
            .map(ownership_from)
            .transpose()
    }

    /// Those that the caller may see.
    pub async fn tensor_summaries(
        &self,
        caller: &Caller,
        window: Window,
        memory: &Allowance,
    ) -> Result<Listed<TensorSummary>> {
        let query = "SELECT * FROM tensors WHERE position < ? AND (? OR shared OR owner = ?) \
             ORDER BY position DESC LIMIT ?";
        let query = sqlx::query(query)
            .bind(window.before.unwrap_or(i64::MAX))
            .bind(caller.role == Role::Admin)
            .bind(stored_owner(&caller.owner))
            .bind(window.limit + 1);
        self.list::<StoredTensor>(query.fetch(&self.readers), window, memory)
            .await
    }

    pub async fn share_tensor(&self, id: Uuid, is_shared: bool) -> Result<()> {
        self.set_shared("UPDATE tensors SET shared = ? WHERE id = ?", id, is_shared)
            .await
    }

    pub async fn delete_tensor(
        &self,
        id: Uuid,
        caller: &Caller,
        with_jobs: bool,
    ) -> Result<Deletion> {
        let (deletion, blobs) = self
            .urgently(|| self.delete_rows(id, caller, with_jobs))
            .await?;
        if let Deletion::Done(jobs) = &deletion {
            [id].iter()
                .chain(jobs)
                .for_each(|&id| self.budget.forget(id));
            self.discard_blobs(blobs).await;
        }
        Ok(deletion)
    }

    /// Also returns the blobs that are left with no row.
    async fn delete_rows(
        &self,
        id: Uuid,
        caller: &Caller,
        with_jobs: bool,
    ) -> Result<(Deletion, Vec<i64>)> {
        let mut transaction = self.begin().await?;
        let delete_jobs =
            sqlx::query_as("DELETE FROM jobs WHERE tensor_id = ? RETURNING id, owner, blob_id");
        let jobs: Vec<(String, String, Option<i64>)> = delete_jobs
            .bind(id.to_string())
            .fetch_all(&mut *transaction)
            .await?;
        if caller.role != Role::Admin
            && jobs
                .iter()
                .any(|(_, owner, _)| owner != stored_owner(&caller.owner))
        {
            return Ok((Deletion::UsedByOthers, Vec::new()));
        }
        if !jobs.is_empty() && !with_jobs {
            return Ok((Deletion::UsedBy(jobs.len()), Vec::new()));
        }
        let delete = sqlx::query_scalar("DELETE FROM tensors WHERE id = ? RETURNING blob_id")
            .bind(id.to_string());
        let Some(blob) = delete.fetch_all(&mut *transaction).await?.pop() else {
            return Ok((Deletion::NotFound, Vec::new()));
        };
        transaction.commit().await?;
        // A damaged id must not make a deletion that has happened look as if it failed.
        let ids = jobs
            .iter()
            .filter_map(|(id, ..)| parse_id(id).ok())
            .collect();
        Ok((
            Deletion::Done(ids),
            jobs.iter()
                .filter_map(|(.., blob)| *blob)
                .chain([blob])
                .collect(),
        ))
    }
}
