//! Deletes old work, where the server was asked to.

use std::time::Duration;

use crate::job::time_before;
use crate::store::{Store, StoreError};

pub async fn keep_deleting(store: Store, days: f64) -> StoreError {
    let age = Duration::from_secs_f64(days * 86_400.0);
    loop {
        match store.delete_older_than(&time_before(age)).await {
            Ok([0, 0]) => {}
            Ok([jobs, tensors]) => tracing::info!(jobs, tensors, "deleted work past its retention"),
            Err(error) => tracing::error!(%error, "could not delete old work"),
        }
        tokio::time::sleep(Duration::from_secs(600).min(age / 4)).await;
    }
}
