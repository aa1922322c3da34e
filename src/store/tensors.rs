//! Stored tensors.

use engine::memory::for_json;
use read::Parsed;
use uuid::Uuid;

use super::blobs::Publish;
use super::database::{Row, Transaction, sql};
use super::encoding::encode_tensor;
use super::jobs::{insert_job, rename_in_jobs};
use super::rows::{Stored, checksum_of, ownership_from, stored_owner};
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

pub(super) struct NewTensor<'a>(
    pub &'a TensorSummary,
    pub Option<&'a Job>,
    pub &'a Admission,
);

impl Publish for NewTensor<'_> {
    async fn publish(self, transaction: &mut Transaction, blob: i64) -> Result<bool> {
        let Self(summary, first_job, admission) = self;
        let stored = StoredTensor {
            id: summary.id.to_string(),
            owner: stored_owner(&summary.ownership.owner).into(),
            summary: serde_json::to_string(summary)?,
            blob,
        };
        const INSERT: &str =
            "INSERT INTO tensors (id, owner, created_at, summary, blob_id, checksum)
            VALUES ($1, $2, $3, $4, $5, $6)";
        transaction.take_turn().await?;
        sql(INSERT)
            .bind(&stored.id)
            .bind(&stored.owner)
            .bind(&summary.created_at)
            .bind(&stored.summary)
            .bind(blob)
            .bind(stored.checksum())
            .execute(&mut *transaction)
            .await?;
        if let Some(job) = first_job {
            return insert_job(transaction, job, admission).await;
        }
        let owner = &summary.ownership.owner;
        admission
            .remember(transaction, owner, [Some(summary.id), None])
            .await?;
        Ok(true)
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

    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            owner: row.get("owner")?,
            summary: row.get("summary")?,
            blob: row.get("blob_id")?,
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
    fn parse(self, row: &Row) -> Result<TensorSummary> {
        Ok(TensorSummary {
            ownership: ownership_from(row)?,
            ..serde_json::from_str(&self.summary)?
        })
    }
}

impl Store {
    /// Stores the tensor and, in the same commit, a first job on it. `memory` has room for a copy
    /// of its labels and covariates.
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
        let query = sql("SELECT * FROM tensors WHERE id = $1").bind(id);
        StoredTensor::read_any(query.row(&self.readers).await?, memory).await
    }

    pub async fn ownership_of_tensor(&self, id: Uuid) -> Result<Option<Ownership>> {
        let query = sql("SELECT owner, shared FROM tensors WHERE id = $1").bind(id);
        let row = query.row(&self.readers).await?;
        row.as_ref().map(ownership_from).transpose()
    }

    /// Those that the caller may see.
    pub async fn tensor_summaries(
        &self,
        caller: &Caller,
        window: Window,
        memory: &Allowance,
    ) -> Result<Listed<TensorSummary>> {
        const LIST: &str = "SELECT * FROM tensors
            WHERE position < $1 AND ($2 = 1 OR shared = 1 OR owner = $3)
            ORDER BY position DESC LIMIT $4";
        let query = sql(LIST)
            .bind(window.before.unwrap_or(i64::MAX))
            .bind(caller.role == Role::Admin)
            .bind(stored_owner(&caller.owner))
            .bind(window.limit + 1);
        self.list::<StoredTensor>(query.stream(&self.readers), window, memory)
            .await
    }

    pub async fn share_tensor(&self, id: Uuid, is_shared: bool) -> Result<()> {
        self.set_shared(
            "UPDATE tensors SET shared = $1 WHERE id = $2",
            id,
            is_shared,
        )
        .await
    }

    /// Its jobs take the name too.
    pub async fn rename_tensor(&self, id: Uuid, name: &str, memory: &Allowance) -> Result<()> {
        let Some(mut summary) = self.tensor_summary(id, memory).await? else {
            return Ok(());
        };
        summary.name = Some(name.into());
        let mut transaction = self.writer.begin_in_turn().await?;
        let query = sql("SELECT * FROM tensors WHERE id = $1").bind(id);
        let Some(row) = query.row(&mut transaction).await? else {
            return Ok(());
        };
        let stored = StoredTensor {
            summary: serde_json::to_string(&summary)?,
            ..StoredTensor::from_row(&row)?
        };
        sql("UPDATE tensors SET summary = $1, checksum = $2 WHERE id = $3")
            .bind(&stored.summary)
            .bind(stored.checksum())
            .bind(id)
            .execute(&mut transaction)
            .await?;
        rename_in_jobs(&mut transaction, id, name).await?;
        transaction.commit().await
    }

    pub async fn delete_tensor(
        &self,
        id: Uuid,
        caller: &Caller,
        with_jobs: bool,
    ) -> Result<Deletion> {
        let delete = || self.delete_rows(id, caller, with_jobs);
        let (deletion, rows) = self.urgently(delete).await?;
        if let Deletion::Done(_) = deletion {
            self.clear_up_after(&rows).await;
        }
        Ok(deletion)
    }

    /// Also returns the rows that went.
    async fn delete_rows(
        &self,
        id: Uuid,
        caller: &Caller,
        with_jobs: bool,
    ) -> Result<(Deletion, Vec<Row>)> {
        let mut transaction = self.writer.begin_in_turn().await?;
        let delete =
            sql("DELETE FROM jobs WHERE tensor_id = $1 RETURNING id, owner, shared, blob_id");
        let mut rows = delete.bind(id).rows(&mut transaction).await?;
        let is_own = |job: &Row| ownership_from(job).is_ok_and(|of| of.owner == caller.owner);
        if caller.role != Role::Admin && !rows.iter().all(is_own) {
            return Ok((Deletion::UsedByOthers, Vec::new()));
        }
        if !rows.is_empty() && !with_jobs {
            return Ok((Deletion::UsedBy(rows.len()), Vec::new()));
        }
        let delete = sql("DELETE FROM tensors WHERE id = $1 RETURNING id, blob_id");
        let Some(tensor) = delete.bind(id).row(&mut transaction).await? else {
            return Ok((Deletion::NotFound, Vec::new()));
        };
        transaction.commit().await?;
        let jobs = rows.iter().filter_map(|job| job.get("id").ok()).collect();
        rows.push(tensor);
        Ok((Deletion::Done(jobs), rows))
    }
}
