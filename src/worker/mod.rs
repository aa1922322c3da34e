//! Starts queued jobs as workers and memory fall free.

mod execution;
pub mod retention;
pub mod upkeep;

use std::sync::Arc;
use std::time::Duration;

use engine::task::Task;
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
            run: Task::run,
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
            tracing::error!(%error, "could not hand back the running jobs; they will count as lost");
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
    use engine::{Control, Design, FitParams, simulate};
    use read::Parsed;

    use super::*;
    use crate::access::Caller;
    use crate::job::{Job, Kind};
    use crate::store::{Admission, Place, TensorSummary};

    #[tokio::test]
    async fn a_panic_fails_only_its_own_job() {
        let folder = tempfile::tempdir().unwrap();
        let budget = Budget::new(1 << 30, 0, PAUSE);
        let memory = Allowance::new(&budget);
        let store = Store::open(
            &Place::Folder(folder.path().into()),
            PAUSE,
            Arc::clone(&budget),
        )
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
        let worker = Worker {
            id: uuid::Uuid::new_v4(),
            slots: 1,
            memory_bytes: budget.total,
            lease: PAUSE,
        };
        tokio::spawn(
            Dispatcher {
                run,
                ..Dispatcher::new(store.clone(), Arc::clone(&board), budget, worker)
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
