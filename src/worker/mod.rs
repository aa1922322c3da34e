//! Starts queued jobs as workers and memory fall free.

mod execution;
pub mod retention;

use std::sync::Arc;
use std::time::Duration;

use engine::task::Task;
use execution::{Execution, Run};
use tokio::task::JoinSet;

use crate::job::Board;
use crate::memory::{Allowance, Budget};
use crate::store::{NextJob, Store, StoreError};

/// How long to leave a failing database alone before trying again.
const PAUSE: Duration = Duration::from_secs(1);
/// How long a stop waits for results that are being written.
const LAST_WRITES: Duration = Duration::from_secs(3);

pub struct Dispatcher {
    store: Store,
    board: Arc<Board>,
    budget: Arc<Budget>,
    workers: usize,
    /// A field so that a test can make it panic.
    run: Run,
    running: JoinSet<()>,
    /// The job whose turn it is, while it waits.
    chosen: Option<NextJob>,
    /// Whether the latest job to start is to run with no other.
    is_exclusive: bool,
}

impl Dispatcher {
    pub fn new(store: Store, board: Arc<Board>, budget: Arc<Budget>, workers: usize) -> Self {
        Self {
            store,
            board,
            budget,
            workers,
            run: Task::run,
            running: JoinSet::new(),
            chosen: None,
            is_exclusive: false,
        }
    }

    /// Returns when the board stops, with the jobs that were cut off back in the queue.
    pub async fn run(mut self) {
        while !self.board.is_stopping() {
            while self.running.try_join_next().is_some() {}
            let budget = Arc::clone(&self.budget);
            let release = budget.next_release();
            match self.start_next().await {
                Ok(true) => {}
                Ok(false) => tokio::select! {
                    Some(_) = self.running.join_next() => {}
                    () = release, if self.chosen.is_some() => {}
                    () = self.board.queue_changed() => {}
                    () = self.board.stopped() => {}
                },
                Err(error) => {
                    tracing::error!(%error, "could not start a job");
                    tokio::time::sleep(PAUSE).await;
                }
            }
        }
        drop(tokio::time::timeout(LAST_WRITES, self.running.join_all()).await);
        if let Err(error) = self.store.hand_back_running_jobs().await {
            tracing::error!(%error, "could not requeue the running jobs; the next start will");
        }
    }

    /// False if there is nothing to do until something changes. No job overtakes one that waits for
    /// memory, or a large one might never start.
    async fn start_next(&mut self) -> Result<bool, StoreError> {
        let is_idle = self.running.is_empty();
        if self.running.len() >= self.workers || (self.is_exclusive && !is_idle) {
            return Ok(false);
        }
        if let Some(chosen) = self.chosen
            && !self.store.is_queued(chosen).await?
        {
            self.chosen = None;
        }
        if self.chosen.is_none() {
            self.chosen = self.store.next_job().await?;
        }
        let Some(next) = self.chosen.filter(|next| is_idle || !next.is_suspect) else {
            return Ok(false);
        };
        let memory = match self.budget.check(next.memory_bytes) {
            Ok(()) => self
                .budget
                .for_job(next.memory_bytes, is_idle)
                .map(Allowance::of),
            // One that a smaller budget has since ruled out starts only to be failed.
            Err(_) => Some(Allowance::new(&self.budget)),
        };
        let Some(memory) = memory else {
            return Ok(false);
        };
        self.chosen = None;
        if let Some(job) = self.store.claim_job(next).await? {
            self.is_exclusive = next.is_suspect;
            let execution = Execution::begin(job, &self.store, &self.board, &self.budget, memory);
            self.running.spawn(execution.finish(self.run));
        }
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use engine::{Control, Design, FitParams, simulate};
    use read::Parsed;

    use super::*;
    use crate::access::Caller;
    use crate::job::{Job, Kind};
    use crate::store::{Admission, TensorSummary};

    #[tokio::test]
    async fn a_panic_fails_only_its_own_job() {
        let folder = tempfile::tempdir().unwrap();
        let budget = Budget::new(1 << 30, 0, PAUSE);
        let memory = Allowance::new(&budget);
        let store = Store::open(folder.path(), Arc::clone(&budget))
            .await
            .unwrap();
        let board = Arc::new(Board::default());
        let tensor = simulate(&Design::new([5, 4, 9], [2; 3], 30), &Control::default())
            .unwrap()
            .tensor;
        let admission = Admission {
            request: None,
            most_queued: [9, 9],
        };
        let upload = Parsed::plain(tensor.clone());
        let summary = TensorSummary::of(&upload, &Caller::ANYONE);
        store
            .add_tensor(&summary, upload, None, &admission, &memory)
            .await
            .unwrap();
        let jobs = [[1, 1, 1], [2, 2, 2]]
            .map(|ranks| Job::queued(Kind::Fit, summary.id, Task::Fit(FitParams::new(ranks)), 60));
        for job in &jobs {
            store.add_job(job, &admission).await.unwrap();
        }

        let run: Run = |task, inputs, control, warnings| {
            assert_ne!(task.as_fit().unwrap().ranks, [1, 1, 1].into(), "planted");
            task.run(inputs, control, warnings)
        };
        tokio::spawn(
            Dispatcher {
                run,
                ..Dispatcher::new(store.clone(), Arc::clone(&board), budget, 1)
            }
            .run(),
        );
        loop {
            let change = board.next_change(jobs[1].id);
            if store
                .job(jobs[1].id, &memory)
                .await
                .unwrap()
                .unwrap()
                .status
                .has_ended()
            {
                break;
            }
            change.await;
        }
        let error = store
            .job(jobs[0].id, &memory)
            .await
            .unwrap()
            .unwrap()
            .outcome
            .error
            .unwrap();
        assert!(error.code == "internal_error" && error.detail.contains("planted"));
        let alone = engine::fit(&tensor, &FitParams::new([2, 2, 2]), &Control::default());
        let succeeded = store.job(jobs[1].id, &memory).await.unwrap().unwrap();
        assert_eq!(
            store.fit(&succeeded, &memory).await.unwrap().as_deref(),
            alone.as_ref().ok()
        );
    }
}
