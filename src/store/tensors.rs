//! Stored tensors.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sqlx::SqliteConnection;
use utoipa::ToSchema;
use uuid::Uuid;

use super::blobs::Publish;
use super::encoding::{decode_covariates, decode_modes, decode_tensor, encode_tensor};
use super::jobs::{insert_job, parse_id};
use super::{Result, Store, Window};
use crate::Warning;
use crate::ingest::{Covariates, Ingested, ReadAs};
use crate::job::{Job, now};
use crate::tensor::{Mode, Tensor, ValuesAre};

const BLOB_OF_TENSOR: &str = "SELECT blob_id FROM tensors WHERE id = ?";

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Tensor)]
pub struct TensorSummary {
    pub id: Uuid,
    pub name: Option<String>,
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
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ModeSummary {
    pub name: String,
    pub size: usize,
}

impl TensorSummary {
    /// Describes an upload under a new id.
    pub fn of(Ingested { tensor, covariates, name, read_as, warnings }: &Ingested) -> Self {
        let shape = tensor.shape();
        Self {
            id: Uuid::new_v4(),
            name: name.clone(),
            created_at: now(),
            shape,
            nonzeros: tensor.nonzeros(),
            total: tensor.total(),
            observed_cells: tensor.observed_cells(),
            missing_cells: shape[0] as u64 * shape[1] as u64 - tensor.observed_cells() as u64,
            values_are: tensor.values_are(),
            modes: tensor
                .modes()
                .each_ref()
                .map(|mode| ModeSummary { name: mode.name.clone(), size: mode.labels.len() }),
            covariates: covariates.names.clone(),
            read_as: read_as.clone(),
            warnings: warnings.clone(),
        }
    }
}

pub enum Deletion {
    /// With the jobs that went too.
    Done(Vec<Uuid>),
    NotFound,
    UsedBy(usize),
}

struct NewTensor<'a>(&'a TensorSummary, Option<&'a Job>);

impl Publish for NewTensor<'_> {
    async fn publish(self, connection: &mut SqliteConnection, blob: i64) -> Result<bool> {
        let Self(summary, first_job) = self;
        let insert = sqlx::query("INSERT INTO tensors (id, summary, blob_id) VALUES (?, ?, ?)");
        insert
            .bind(summary.id.to_string())
            .bind(serde_json::to_string(summary)?)
            .bind(blob)
            .execute(&mut *connection)
            .await?;
        match first_job {
            Some(job) => insert_job(connection, job).await,
            None => Ok(true),
        }
    }
}

impl Store {
    /// Stores the tensor and, in the same commit, a first job on it.
    pub async fn add_tensor(&self, summary: &TensorSummary, upload: Ingested, first_job: Option<&Job>) -> Result<()> {
        self.write_blob(&encode_tensor(&upload.tensor, &upload.covariates)?, NewTensor(summary, first_job)).await?;
        self.cache.insert(summary.id, &Arc::new(upload.tensor));
        Ok(())
    }

    pub async fn tensor_summary(&self, id: Uuid) -> Result<Option<TensorSummary>> {
        let query = sqlx::query_scalar("SELECT summary FROM tensors WHERE id = ?").bind(id.to_string());
        let summary: Option<String> = query.fetch_optional(&self.readers).await?;
        Ok(summary.map(|summary| serde_json::from_str(&summary)).transpose()?)
    }

    pub async fn tensor_summaries(&self, window: Window) -> Result<(Vec<TensorSummary>, Option<i64>)> {
        let query =
            sqlx::query_as("SELECT position, summary FROM tensors WHERE position < ? ORDER BY position DESC LIMIT ?");
        let rows: Vec<(i64, String)> =
            query.bind(window.before.unwrap_or(i64::MAX)).bind(window.limit + 1).fetch_all(&self.readers).await?;
        let rows = rows.into_iter().map(|(position, summary)| Ok((position, serde_json::from_str(&summary)?)));
        Ok(window.cut(rows.collect::<Result<_>>()?))
    }

    pub async fn tensor(&self, id: Uuid) -> Result<Option<Arc<Tensor>>> {
        if let Some(tensor) = self.cache.get(id) {
            return Ok(Some(tensor));
        }
        let _loading = self.cache.loading.lock().await;
        if let Some(tensor) = self.cache.get(id) {
            return Ok(Some(tensor));
        }
        let Some(mut blob) = self.open_blob(BLOB_OF_TENSOR, id).await? else { return Ok(None) };
        let tensor = Arc::new(decode_tensor(&mut blob).await?);
        self.cache.insert(id, &tensor);
        Ok(Some(tensor))
    }

    /// The labels, without reading the nonzeros.
    pub async fn modes(&self, id: Uuid) -> Result<Option<Arc<[Mode; 3]>>> {
        if let Some(tensor) = self.cache.get(id) {
            return Ok(Some(Arc::clone(&tensor.modes)));
        }
        let Some(mut blob) = self.open_blob(BLOB_OF_TENSOR, id).await? else { return Ok(None) };
        decode_modes(&mut blob).await.map(Some)
    }

    pub async fn covariates(&self, id: Uuid) -> Result<Option<Covariates>> {
        let Some(mut blob) = self.open_blob(BLOB_OF_TENSOR, id).await? else { return Ok(None) };
        decode_covariates(&mut blob).await.map(Some)
    }

    pub async fn delete_tensor(&self, id: Uuid, with_jobs: bool) -> Result<Deletion> {
        let mut transaction = self.writer.begin().await?;
        let delete_jobs =
            sqlx::query_as("DELETE FROM jobs WHERE tensor_id = ? RETURNING id, blob_id").bind(id.to_string());
        let jobs: Vec<(String, Option<i64>)> = delete_jobs.fetch_all(&mut *transaction).await?;
        if !jobs.is_empty() && !with_jobs {
            return Ok(Deletion::UsedBy(jobs.len()));
        }
        let delete = sqlx::query_scalar("DELETE FROM tensors WHERE id = ? RETURNING blob_id").bind(id.to_string());
        let Some(blob) = delete.fetch_all(&mut *transaction).await?.pop() else { return Ok(Deletion::NotFound) };
        transaction.commit().await?;
        // After any load that began before the deletion, or that would put the tensor back.
        drop(self.cache.loading.lock().await);
        self.cache.remove(id);
        self.discard_blobs(jobs.iter().filter_map(|(_, blob)| *blob).chain([blob]).collect::<Vec<_>>()).await;
        Ok(Deletion::Done(jobs.iter().map(|(id, _)| parse_id(id)).collect::<Result<_>>()?))
    }
}
