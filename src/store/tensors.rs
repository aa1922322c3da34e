//! Stored tensors.

use std::sync::Arc;

use engine::internals::TensorInternals;
use engine::memory::Size;
use engine::task::{Outline, Task};
use engine::tensor::covariates::Covariates;
use engine::tensor::parts::parts_of;
use engine::tensor::{Mode, Tensor, ValuesAre};
use engine::{Model, Warning};
use read::{Parsed, Provenance, ReadAs};
use serde::{Deserialize, Serialize};
use sqlx::sqlite::SqliteRow;
use sqlx::{Row, SqliteConnection};
use utoipa::ToSchema;
use uuid::Uuid;

use super::blobs::Publish;
use super::encoding::{
    decode_covariates, decode_modes, decode_subject, decode_tensor, decode_truth, encode_tensor,
};
use super::jobs::insert_job;
use super::{Admission, Result, Store, Window, ownership_from, parse_id, stored_owner};
use crate::access::{Caller, Ownership, Role};
use crate::job::{Job, now};

const BLOB_OF_TENSOR: &str = "SELECT blob_id FROM tensors WHERE id = ?";

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Tensor)]
pub struct TensorSummary {
    pub id: Uuid,
    pub name: Option<String>,
    #[serde(flatten)]
    #[schema(inline)]
    pub ownership: Ownership,
    #[schema(format = DateTime)]
    pub created_at: String,
    pub shape: [usize; 3],
    pub nonzeros: usize,
    /// The sum of all values.
    pub total: f64,
    pub observed_cells: usize,
    /// Cells without counts.
    pub missing_cells: u64,
    pub values_are: ValuesAre,
    pub modes: [ModeSummary; 3],
    /// The metadata's other columns.
    pub covariates: Vec<String>,
    pub read_as: ReadAs,
    pub provenance: Provenance,
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ModeSummary {
    pub name: String,
    pub size: usize,
    /// The columns that it combines, if there are several. Each can have a rank of its own.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(no_recursion)]
    pub parts: Vec<ModeSummary>,
}

impl ModeSummary {
    fn of(mode: &Mode) -> Self {
        Self {
            name: mode.name.clone(),
            size: mode.labels.len(),
            parts: parts_of(mode)
                .iter()
                .map(|part| Self::of(&part.mode))
                .collect(),
        }
    }
}

impl TensorSummary {
    /// Describes an upload under a new id.
    pub fn of(
        Parsed {
            tensor,
            covariates,
            name,
            read_as,
            warnings,
            provenance,
            ..
        }: &Parsed,
        caller: &Caller,
    ) -> Self {
        let shape = tensor.shape();
        Self {
            id: Uuid::new_v4(),
            name: name.clone(),
            ownership: caller.ownership(),
            created_at: now(),
            shape,
            nonzeros: tensor.nonzeros(),
            total: tensor.total(),
            observed_cells: tensor.observed_cells(),
            missing_cells: shape[0] as u64 * shape[1] as u64 - tensor.observed_cells() as u64,
            values_are: tensor.values_are(),
            modes: tensor.modes().each_ref().map(ModeSummary::of),
            covariates: covariates.names.clone(),
            read_as: read_as.clone(),
            provenance: provenance.clone(),
            warnings: warnings.clone(),
        }
    }

    /// For a task to be checked against. See [`Outline`] for the `labels` and what is `studied`.
    pub fn outline<'a>(
        &'a self,
        labels: Option<&'a [Mode; 3]>,
        studied: Option<&'a Task>,
    ) -> Outline<'a> {
        Outline {
            size: self.size(),
            values_are: self.values_are,
            columns: &self.covariates,
            modes: [&self.modes[0].name, &self.modes[1].name],
            labels,
            studied,
        }
    }

    pub fn size(&self) -> Size {
        Size {
            shape: self.shape,
            nonzeros: self.nonzeros,
            cells: self.observed_cells,
        }
    }
}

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
        sqlx::query(
            "INSERT INTO tensors (id, owner, created_at, summary, blob_id) VALUES (?, ?, ?, ?, ?)",
        )
        .bind(summary.id.to_string())
        .bind(stored_owner(&summary.ownership.owner))
        .bind(&summary.created_at)
        .bind(serde_json::to_string(summary)?)
        .bind(blob)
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

/// The columns, not the summary, say who has it now.
fn summary_from(row: &SqliteRow) -> Result<TensorSummary> {
    Ok(TensorSummary {
        ownership: ownership_from(row)?,
        ..serde_json::from_str(row.try_get("summary")?)?
    })
}

impl Store {
    /// Stores the tensor and, in the same commit, a first job on it.
    pub async fn add_tensor(
        &self,
        summary: &TensorSummary,
        upload: Parsed,
        first_job: Option<&Job>,
        admission: &Admission,
    ) -> Result<()> {
        self.write_blob(
            &encode_tensor(&upload)?,
            NewTensor(summary, first_job, admission),
        )
        .await?;
        self.cache.insert(summary.id, &Arc::new(upload.tensor));
        Ok(())
    }

    pub async fn tensor_summary(&self, id: Uuid) -> Result<Option<TensorSummary>> {
        let query = sqlx::query("SELECT * FROM tensors WHERE id = ?").bind(id.to_string());
        query
            .fetch_optional(&self.readers)
            .await?
            .as_ref()
            .map(summary_from)
            .transpose()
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
    ) -> Result<(Vec<TensorSummary>, Option<i64>)> {
        let query = "SELECT * FROM tensors WHERE position < ? AND (? OR shared OR owner = ?) \
             ORDER BY position DESC LIMIT ?";
        let query = sqlx::query(query)
            .bind(window.before.unwrap_or(i64::MAX))
            .bind(caller.role == Role::Admin);
        window.cut(
            query
                .bind(stored_owner(&caller.owner))
                .bind(window.limit + 1)
                .fetch_all(&self.readers)
                .await?,
            summary_from,
        )
    }

    pub async fn share_tensor(&self, id: Uuid, is_shared: bool) -> Result<()> {
        self.set_shared("UPDATE tensors SET shared = ? WHERE id = ?", id, is_shared)
            .await
    }

    pub async fn tensor(&self, id: Uuid) -> Result<Option<Arc<Tensor>>> {
        if let Some(tensor) = self.cache.get(id) {
            return Ok(Some(tensor));
        }
        let _loading = self.cache.loading.lock().await;
        if let Some(tensor) = self.cache.get(id) {
            return Ok(Some(tensor));
        }
        let Some(mut blob) = self.open_blob(BLOB_OF_TENSOR, id).await? else {
            return Ok(None);
        };
        let tensor = Arc::new(decode_tensor(&mut blob).await?);
        self.cache.insert(id, &tensor);
        Ok(Some(tensor))
    }

    /// A tensor with these `modes` and at least the cells of one `subject`. Of a large one that is
    /// not in memory, only those are read.
    pub async fn tensor_for_subject(
        &self,
        id: Uuid,
        modes: Arc<[Mode; 3]>,
        subject: Option<usize>,
    ) -> Result<Option<Arc<Tensor>>> {
        if self.cache.get(id).is_none()
            && let Some(mut blob) = self.open_blob(BLOB_OF_TENSOR, id).await?
            && blob.is_long("values")
        {
            return Ok(Some(Arc::new(
                decode_subject(&mut blob, modes, subject).await?,
            )));
        }
        self.tensor(id).await
    }

    /// The labels, without reading the nonzeros.
    pub async fn modes(&self, id: Uuid) -> Result<Option<Arc<[Mode; 3]>>> {
        if let Some(tensor) = self.cache.get(id) {
            return Ok(Some(tensor.shared_modes()));
        }
        let Some(mut blob) = self.open_blob(BLOB_OF_TENSOR, id).await? else {
            return Ok(None);
        };
        decode_modes(&mut blob).await.map(Some)
    }

    pub async fn covariates(&self, id: Uuid) -> Result<Option<Covariates>> {
        let Some(mut blob) = self.open_blob(BLOB_OF_TENSOR, id).await? else {
            return Ok(None);
        };
        decode_covariates(&mut blob).await.map(Some)
    }

    pub async fn truth(&self, id: Uuid) -> Result<Option<Model>> {
        let Some(mut blob) = self.open_blob(BLOB_OF_TENSOR, id).await? else {
            return Ok(None);
        };
        decode_truth(&mut blob).await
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
        if !blobs.is_empty() {
            self.cache.forget(id).await;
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
        let ids = jobs
            .iter()
            .map(|(id, ..)| parse_id(id))
            .collect::<Result<_>>()?;
        Ok((
            Deletion::Done(ids),
            jobs.iter()
                .filter_map(|(.., blob)| *blob)
                .chain([blob])
                .collect(),
        ))
    }
}
