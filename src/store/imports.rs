//! Storing a result that was made elsewhere.

use super::encoding::{encode_product, encode_saved};
use super::jobs::Imported;
use super::tensors::NewTensor;
use super::{Admission, Result, Store, StoreError};
use crate::access::Caller;
use crate::memory::Allowance;
use crate::saved::Reopened;

impl Store {
    /// With its tensor and its analyses. The result itself comes last, so that it is whole once it
    /// is there.
    pub async fn import(
        &self,
        saved: &Reopened,
        caller: &Caller,
        admission: &Admission,
        memory: &Allowance,
    ) -> Result<()> {
        // None of them waits in the queue.
        let of_result = &Admission {
            most_queued: [u32::MAX; 2],
            ..admission.clone()
        };
        let of_others = &Admission {
            request: None,
            ..of_result.clone()
        };
        let sections = encode_saved(&saved.modes, saved.counts.as_ref())?;
        self.write_blob(&sections, NewTensor(&saved.tensor, None, of_others), memory)
            .await?;
        let jobs = async {
            let analyses = saved.analyses.iter().map(|one| (one, of_others));
            for ((job, product), admission) in
                Vec::from_iter(analyses.chain([(&saved.result, of_result)]))
            {
                if !self
                    .write_blob(&encode_product(product)?, Imported(job, admission), memory)
                    .await?
                {
                    return Err(StoreError::Deleted(format!("tensor {}", saved.tensor.id)));
                }
            }
            Ok(())
        };
        let outcome = jobs.await;
        if outcome.is_err() {
            drop(self.delete_tensor(saved.tensor.id, caller, true).await);
        }
        outcome
    }
}
