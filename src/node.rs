//! What every process of the service has, whether or not it serves the API: the store, the memory
//! budget, and its jobs.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use tokio::task::JoinSet;
use uuid::Uuid;

use crate::config::Work;
use crate::job::Board;
use crate::machine;
use crate::memory::Budget;
use crate::store::{Place, Store, Worker};
use crate::worker::{Dispatcher, retention, upkeep};

/// How long open requests may delay a stop. Docker kills a container after 10 seconds.
const GRACE: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct Node {
    pub store: Store,
    pub board: Arc<Board>,
    pub budget: Arc<Budget>,
    pub worker: Worker,
}

impl Node {
    /// `patience` is how long anything waits for memory.
    pub async fn open(place: &Place, work: &Work, patience: Duration) -> anyhow::Result<Self> {
        let pool = work.threads.pool().start_handler(|_| yield_to_requests());
        pool.build_global()?;
        let budget = work.budget(patience);
        machine::keep_little_freed_memory(budget.total);
        let store = Store::open(place, work.lease(), Arc::clone(&budget)).await;
        Ok(Self {
            store: store.with_context(|| place.refusal())?,
            board: Arc::default(),
            worker: Worker {
                id: Uuid::new_v4(),
                slots: work.workers.into(),
                memory_bytes: budget.total,
                lease: work.lease(),
            },
            budget,
        })
    }

    /// Runs jobs until `stop`, and then hands back those that are left. `requests` must end by
    /// itself once the board has stopped.
    pub async fn run(
        self,
        retention_days: Option<f64>,
        requests: impl Future<Output = ()> + Send + 'static,
        stop: impl Future<Output = ()>,
    ) -> anyhow::Result<()> {
        let Self {
            store,
            board,
            budget,
            worker,
        } = self;
        let mut duties = JoinSet::new();
        duties.spawn(requests);
        if worker.slots > 0 {
            duties
                .spawn(Dispatcher::new(store.clone(), board.clone(), budget.clone(), worker).run());
        }
        // Each of these goes on for ever, unless the process must stop.
        let mut chores = JoinSet::new();
        if let Some(days) = retention_days {
            chores.spawn(retention::keep_deleting(store.clone(), days));
        }
        if store.is_shared() {
            chores.spawn(upkeep::Keeper::new(store.clone(), board.clone(), worker).run());
            chores.spawn(upkeep::keep_listening(store.clone(), board.clone(), budget));
            chores.spawn(upkeep::keep_tidying(store.clone()));
        }
        let outcome = tokio::select! {
            () = stop => Ok(()),
            Some(ended) = chores.join_next() => Err(ended.map_or_else(Into::into, Into::into)),
        };
        tracing::info!("stopping; unfinished jobs go back to the queue");
        board.stop();
        chores.shutdown().await;
        let wind_down = async {
            while duties.join_next().await.is_some() {}
            store.close().await;
        };
        if tokio::time::timeout(GRACE, wind_down).await.is_err() {
            tracing::warn!("stopped with requests still open");
        }
        outcome
    }
}

/// Lowers this thread's priority, so that a request never queues for a processor behind a fit.
fn yield_to_requests() {
    // Only on Linux does each thread have a priority of its own.
    #[cfg(target_os = "linux")]
    if let Err(error) = rustix::process::setpriority_process(Some(rustix::thread::gettid()), 10) {
        tracing::debug!(%error, "compute threads keep their priority");
    }
}
