//! Starts queued jobs as workers and memory fall free.

mod execution;
pub mod retention;
pub mod upkeep;

use std::sync::Arc;
use std::time::Duration;

use execution::{Execution, Run};
use tokio::task::JoinSet;

use crate::job::Board;
use crate::memory::{Allowance, Budget};
use crate::store::{Candidate, Draw, Store, StoreError, Worker};

/// How long to leave a failing database alone before trying again.
const PAUSE: Duration = Duration::from_secs(1);
/// How long a stop waits for results that are being written.
const LAST_WRITES: Duration = Duration::from_secs(3);

pub struct Dispatcher {
    store: Store,
    board: Arc<Board>,
    budget: Arc<Budget>,
    worker: Worker,
    /// A field so that a test can make it panic.
    run: Run,
    running: JoinSet<()>,
    /// The job whose turn it is, while it waits for room here.
    postponed: Option<Candidate>,
    /// Whether the latest job to start is to run with no other.
    is_exclusive: bool,
}

impl Dispatcher {
    pub fn new(store: Store, board: Arc<Board>, budget: Arc<Budget>, worker: Worker) -> Self {
        Self {
            store,
            board,
            budget,
            worker,
            run: engine::task::run,
            running: JoinSet::new(),
            postponed: None,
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
                    () = release, if self.postponed.is_some() => {}
                    () = self.store.time_to_look() => {}
                    () = self.board.queue_changed() => {}
                    () = self.board.stopped() => {}
                },
                Err(error) => {
                    // The upkeep reports a database that is away.
                    if !(self.store.is_shared() && matches!(error, StoreError::Unavailable(_))) {
                        tracing::error!(%error, "could not start a job");
                    }
                    tokio::time::sleep(PAUSE).await;
                }
            }
        }
        drop(tokio::time::timeout(LAST_WRITES, self.running.join_all()).await);
        if let Err(error) = self.store.hand_back_jobs(&self.worker).await {
            tracing::error!(%error, "could not hand back the running jobs, so they count as lost");
        }
    }

    /// False if there is nothing to do until something changes.
    async fn start_next(&mut self) -> Result<bool, StoreError> {
        let is_idle = self.running.is_empty();
        if self.running.len() >= self.worker.slots as usize || (self.is_exclusive && !is_idle) {
            return Ok(false);
        }
        let budget = &self.budget;
        let make_room = |next: Candidate| {
            let memory = match budget.check(next.memory_bytes) {
                _ if next.is_suspect && !is_idle => return None,
                Ok(()) => Allowance::of(budget.for_job(next.memory_bytes, is_idle)?),
                // One that a smaller budget has since ruled out starts only to be failed.
                Err(_) => Allowance::new(budget),
            };
            Some((memory, next.is_suspect))
        };
        let draw = self
            .store
            .claim_job(&self.worker, self.postponed, make_room)
            .await?;
        self.postponed = None;
        match draw {
            Draw::Nothing => return Ok(false),
            Draw::Postponed(next) => self.postponed = Some(next),
            Draw::Discarded => {}
            Draw::Claimed(job, lease, (memory, is_suspect)) => {
                self.is_exclusive = is_suspect;
                let execution =
                    Execution::begin(*job, lease, &self.store, &self.board, budget, memory);
                self.running.spawn(execution.finish(self.run));
            }
        }
        Ok(self.postponed.is_none())
    }
}

#[cfg(test)]
mod tests {
    use engine::{Control, FitParams};

    use super::*;
    use crate::store::tests::Fixture;

    #[tokio::test]
    async fn a_panic_fails_only_its_own_job() {
        let fixture = Fixture::new().await;
        let (store, board) = (&fixture.store, Arc::new(Board::default()));
        let jobs = [
            fixture.submit("ada", 1).await,
            fixture.submit("ada", 2).await,
        ];
        let run: Run = |task, inputs, control, warnings| {
            assert_ne!(task.as_fit().unwrap().ranks, [1, 1, 1].into(), "planted");
            engine::task::run(task, inputs, control, warnings)
        };
        let dispatcher = Dispatcher::new(
            store.clone(),
            board.clone(),
            fixture.budget.clone(),
            fixture.worker(),
        );
        tokio::spawn(Dispatcher { run, ..dispatcher }.run());
        loop {
            let change = board.next_change(jobs[1]);
            if fixture.job(jobs[1]).await.status.has_ended() {
                break;
            }
            change.await;
        }
        let error = fixture.job(jobs[0]).await.outcome.error.unwrap();
        assert!(error.code == "internal_error" && error.detail.contains("planted"));
        let memory = Allowance::unlimited();
        let tensor = store.tensor(fixture.tensor, &memory).await.unwrap();
        let alone = engine::fit(&tensor, &FitParams::new([2, 2, 2]), &Control::default());
        let stored = store
            .fit(&fixture.job(jobs[1]).await, &memory)
            .await
            .unwrap();
        assert_eq!(stored.as_deref(), alone.as_ref().ok());
    }
}
