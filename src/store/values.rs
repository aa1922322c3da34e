//! The large values of tensors and jobs. Those that many ask for are shared, and the others count
//! for as long as the allowance that read them lasts.

use std::sync::Arc;

use engine::analysis::ordination::Ordination;
use engine::data::Cell;
use engine::data::covariates::Covariates;
use engine::data::measurements::Measurements;
use engine::memory::{of_counts, of_labels};
use engine::task::{Analysis, Task};
use engine::{Fit, Mode, Model, Tensor};
use read::Data;
use uuid::Uuid;

use super::encoding::{
    UNFILTERED, bytes_to_decode_covariates, decode_analysis, decode_covariates, decode_fit,
    decode_measurements, decode_modes, decode_subject, decode_tensor, decode_truth,
};
use super::reading::{BlobReader, Holder};
use super::{Result, Store, StoreError};
use crate::job::{Job, Kind};
use crate::memory::Allowance;

/// Spares its first job the reading.
pub(super) fn keep_new(id: Uuid, tensor: Tensor, memory: &Allowance) {
    memory.offer(id, tensor.shared_modes(), of_labels(tensor.modes()));
    let bytes = of_counts(&tensor);
    memory.offer(id, Arc::new(tensor), bytes);
}

/// Each of these fails with [`StoreError::Deleted`] if there is no such item.
impl Store {
    async fn open_blob(&self, holder: Holder, memory: &Allowance) -> Result<BlobReader> {
        let found = BlobReader::open(&self.readers, holder, memory).await?;
        found.ok_or_else(|| StoreError::Deleted(holder.to_string()))
    }

    /// The labels, without reading the nonzeros.
    pub async fn modes(&self, id: Uuid, memory: &Allowance) -> Result<Arc<[Mode; 3]>> {
        let read = async {
            let modes =
                decode_modes(&mut self.open_blob(Holder::Tensor(id), memory).await?).await?;
            let bytes = of_labels(&*modes);
            Ok((modes, bytes))
        };
        memory.share(id, read).await
    }

    pub async fn tensor(&self, id: Uuid, memory: &Allowance) -> Result<Arc<Tensor>> {
        let modes = self.modes(id, memory).await?;
        let read = async {
            let tensor = decode_tensor(
                &mut self.open_blob(Holder::Tensor(id), memory).await?,
                modes,
            )
            .await?;
            let bytes = of_counts(&tensor);
            Ok((Arc::new(tensor), bytes))
        };
        memory.share(id, read).await
    }

    /// A tensor with at least the cells of one `subject`. Of a large one that is not in memory,
    /// only those are read.
    pub async fn tensor_for_subject(
        &self,
        id: Uuid,
        subject: Option<usize>,
        memory: &Allowance,
    ) -> Result<Arc<Tensor>> {
        if memory.find::<Tensor>(id).is_none()
            && let mut blob = self.open_blob(Holder::Tensor(id), memory).await?
            && blob.is_long("values")
        {
            let tensor = decode_subject(&mut blob, self.modes(id, memory).await?, subject).await?;
            blob.keep();
            return Ok(Arc::new(tensor));
        }
        self.tensor(id, memory).await
    }

    pub async fn covariates(&self, id: Uuid, memory: &Allowance) -> Result<Arc<Covariates>> {
        let read = async {
            let table =
                decode_covariates(&mut self.open_blob(Holder::Tensor(id), memory).await?).await?;
            let bytes = table.bytes_in_memory() as u64;
            Ok((Arc::new(table), bytes))
        };
        memory.share(id, read).await
    }

    pub async fn measurements(&self, id: Uuid, memory: &Allowance) -> Result<Arc<Measurements>> {
        let read = async {
            let mut blob = self.open_blob(Holder::Tensor(id), memory).await?;
            let cells = blob.length("cells") / size_of::<Cell>();
            let table = decode_measurements(&mut blob, cells).await?;
            let bytes = table.bytes_in_memory() as u64;
            Ok((Arc::new(table), bytes))
        };
        memory.share(id, read).await
    }

    /// A copy of a tensor and its samples' descriptions, from before its filters if that was kept.
    /// Also says whether it was.
    pub async fn unfiltered(&self, id: Uuid, memory: &Allowance) -> Result<(Data, bool)> {
        let mut blob = self.open_blob(Holder::Tensor(id), memory).await?;
        let was_kept = blob.enter(UNFILTERED);
        let modes = decode_modes(&mut blob).await?;
        let tensor = decode_tensor(&mut blob, modes).await?;
        let data = Data {
            covariates: decode_covariates(&mut blob).await?,
            measurements: decode_measurements(&mut blob, tensor.observed_cells()).await?,
            tensor,
        };
        blob.keep();
        Ok((data, was_kept))
    }

    /// Only a simulated tensor has one.
    pub async fn truth(&self, id: Uuid, memory: &Allowance) -> Result<Option<Model>> {
        let mut blob = self.open_blob(Holder::Tensor(id), memory).await?;
        decode_truth(&mut blob).await.inspect(|_| blob.keep())
    }

    /// Of a job that has succeeded, if it is a fit.
    pub async fn fit(&self, job: &Job, memory: &Allowance) -> Result<Option<Arc<Fit>>> {
        let Some(params) = job.params.as_fit() else {
            return Ok(None);
        };
        let modes = self.modes(job.tensor_id, memory).await?;
        let read = async {
            let mut blob = self.open_blob(Holder::Job(job.id), memory).await?;
            let fit = decode_fit(&mut blob, modes, params.clone()).await?;
            Ok((
                Arc::new(fit),
                (blob.total_length() + blob.length("report")) as u64,
            ))
        };
        memory.share(job.id, read).await.map(Some)
    }

    /// The same for an ordination.
    pub async fn ordination(&self, job: &Job, memory: &Allowance) -> Result<Option<Ordination>> {
        if job.kind != Kind::Ordination {
            return Ok(None);
        }
        Ok(match self.analysis(job.id, memory).await? {
            Analysis::Ordination(found) => Some(*found),
            _ => None,
        })
    }

    /// Of a job of any kind but `fit`.
    pub async fn analysis(&self, job: Uuid, memory: &Allowance) -> Result<Analysis> {
        let mut blob = self.open_blob(Holder::Job(job), memory).await?;
        decode_analysis(&mut blob).await.inspect(|_| blob.keep())
    }

    /// Of what a `task` reads beside the counts and labels of its `tensor`, on the high side.
    pub async fn bytes_of_inputs(
        &self,
        task: &Task,
        tensor: Uuid,
        studied: Option<&Job>,
        memory: &Allowance,
    ) -> Result<u64> {
        let blob = self.open_blob(Holder::Tensor(tensor), memory).await?;
        let truth: usize = ["a1", "a2", "a3", "core"]
            .map(|name| blob.length(name))
            .iter()
            .sum();
        // A loss matches the components of a copy, and a target by part copies the metadata.
        let mut bytes = u64::from(task.uses_truth()) * 2 * truth as u64
            + u64::from(task.uses_covariates()) * 2 * bytes_to_decode_covariates(&blob);
        if let Some(job) = studied {
            let blob = self.open_blob(Holder::Job(job.id), memory).await?;
            bytes += (blob.total_length() + 8 * blob.length("analysis")) as u64;
        }
        Ok(bytes)
    }
}
