//! Claims queued jobs, runs them off the async threads, and records how they ended.

use std::sync::Arc;
use std::time::Duration;

use crate::engine::{self, Control, Fit, FitError, FitParams};
use crate::job::{Board, Failure, Job, Outcome, Status, Tracker};
use crate::store::{Store, StoreError};
use crate::tensor::Tensor;

/// How long to leave a failing database alone before trying again.
const PAUSE: Duration = Duration::from_secs(1);

pub struct Worker {
    store: Store,
    board: Arc<Board>,
    /// A field so that a test can make it panic.
    fit: fn(&Tensor, &FitParams, &Control) -> Result<Fit, FitError>,
}

impl Worker {
    pub fn new(store: Store, board: Arc<Board>) -> Self {
        Self { store, board, fit: engine::fit }
    }

    /// Returns when the board stops. A job cut off then stays `running`, and the next start requeues it.
    pub async fn run(self) {
        while !self.board.is_stopping() {
            match self.store.claim_job().await {
                Ok(Some(job)) => {
                    // Several jobs can arrive on one wake-up.
                    self.board.announce_queued();
                    let (control, tracker) = self.board.begin(job.id);
                    self.work_on(&job, control, &tracker).await;
                    self.board.end(job.id);
                }
                Ok(None) => tokio::select! {
                    () = self.board.job_queued() => {}
                    () = self.board.stopped() => {}
                },
                Err(error) => {
                    tracing::error!(%error, "could not claim a job");
                    tokio::time::sleep(PAUSE).await;
                }
            }
        }
    }

    async fn work_on(&self, job: &Job, control: Arc<Control>, tracker: &Tracker) {
        let result = self.compute(job, control).await;
        let mut outcome = Outcome { timings: tracker.saving(), ..job.outcome.clone() };
        let failure = match result {
            Ok(None) => return,
            Ok(Some(fit)) => {
                outcome.warnings.extend_from_slice(fit.warnings());
                outcome.refinement = fit.refinement().cloned();
                match self.store.complete_job(job.id, &outcome, &fit).await {
                    Ok(()) => return tracing::info!(job = %job.id, "job finished"),
                    Err(error) => error.into(),
                }
            }
            Err(failure) => failure,
        };
        tracing::warn!(job = %job.id, code = failure.code, "job failed");
        outcome.error = Some(failure);
        while let Err(error) = self.store.fail_job(job.id, &outcome).await {
            tracing::error!(job = %job.id, %error, "could not record a failure");
            if tokio::time::timeout(PAUSE, self.board.stopped()).await.is_ok() {
                return;
            }
        }
    }

    /// `None` if the job was cancelled or deleted, or the server is stopping.
    async fn compute(&self, job: &Job, control: Arc<Control>) -> Result<Option<Fit>, Failure> {
        // A cancellation between the claim and `Board::begin` reached the row alone.
        if self.store.job(job.id).await?.is_none_or(|job| job.status != Status::Running) {
            return Ok(None);
        }
        let Some(tensor) = self.store.tensor(job.tensor_id).await? else { return Ok(None) };
        let (fit, params) = (self.fit, job.params.clone());
        match tokio::task::spawn_blocking(move || fit(&tensor, &params, &control)).await {
            Ok(Ok(fit)) => Ok(Some(fit)),
            Ok(Err(FitError::Cancelled)) => Ok(None),
            Ok(Err(error @ FitError::Parameter { .. })) => Err(failure("invalid_parameter", error)),
            Ok(Err(error @ FitError::Numerical(_))) => Err(failure("numerical_failure", error)),
            Err(panic) => Err(failure(
                "internal_error",
                format!("a fault in the server ended the fit ({panic}): please report it"),
            )),
        }
    }
}

fn failure(code: &str, detail: impl ToString) -> Failure {
    Failure { code: code.to_owned(), detail: detail.to_string() }
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        failure("storage_failure", error)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ingest::Ingested;
    use crate::job::Kind;
    use crate::store::TensorSummary;
    use crate::testing::random_tensor;

    #[tokio::test]
    async fn a_panic_fails_only_its_own_job() {
        let folder = tempfile::tempdir().unwrap();
        let (store, board) = (Store::open(folder.path(), 0).await.unwrap(), Arc::new(Board::default()));
        let tensor = random_tensor([5, 4, 9], 0.5, 0);
        let upload = Ingested {
            tensor: tensor.clone(),
            covariates: Default::default(),
            name: None,
            read_as: Default::default(),
            warnings: Vec::new(),
        };
        let summary = TensorSummary::of(&upload);
        store.add_tensor(&summary, upload, None).await.unwrap();
        let jobs = [[1, 1, 1], [2, 2, 2]].map(|ranks| Job::queued(Kind::Fit, None, summary.id, FitParams::new(ranks)));
        for job in &jobs {
            store.add_job(job).await.unwrap();
        }

        let fit = |tensor: &Tensor, params: &FitParams, control: &Control| {
            assert_ne!(params.ranks, [1, 1, 1].into(), "planted");
            engine::fit(tensor, params, control)
        };
        tokio::spawn(Worker { store: store.clone(), board: Arc::clone(&board), fit }.run());
        loop {
            let change = board.next_change(jobs[1].id);
            if store.job(jobs[1].id).await.unwrap().unwrap().status.has_ended() {
                break;
            }
            change.await;
        }
        let error = store.job(jobs[0].id).await.unwrap().unwrap().outcome.error.unwrap();
        assert!(error.code == "internal_error" && error.detail.contains("planted"));
        assert_eq!(
            store.fit(jobs[1].id).await.unwrap(),
            engine::fit(&tensor, &jobs[1].params, &Control::default()).ok()
        );
    }
}
