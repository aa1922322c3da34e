//! What each process does in the background when it shares its database with others.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::{Instant, sleep, timeout};

use super::PAUSE;
use crate::job::{Board, Progress, Status};
use crate::memory::Budget;
use crate::store::{Lease, News, Store, StoreError, Worker};

/// How often the progress of a job is written, if it has changed.
const TICK: Duration = Duration::from_millis(250);
/// For one tick's statements, on a machine that is merely busy.
const SHORTEST_PATIENCE: Duration = Duration::from_secs(4);

/// Tells the board what other processes do, as this one's requests and jobs tell it themselves.
pub async fn keep_listening(store: Store, board: Arc<Board>, budget: Arc<Budget>) -> StoreError {
    loop {
        let hear = |news| match news {
            News::Became(id, Status::Queued) => {
                board.announce_change(id);
                board.announce_queued();
            }
            News::Became(id, Status::Cancelled) => board.withdraw(id),
            News::Became(id, _) => board.announce_change(id),
            News::Deleted(id) => {
                board.withdraw(id);
                budget.forget(id);
            }
        };
        if let Err(error) = store.listen(hear).await {
            tracing::debug!(%error, "not listening to the database");
            sleep(PAUSE).await;
        }
    }
}

/// Frees the data of deletions that a crash cut short.
pub async fn keep_tidying(store: Store) -> StoreError {
    loop {
        sleep(Duration::from_secs(600)).await;
        if let Err(error) = store.discard_unreferenced_blobs().await {
            tracing::warn!(%error, "could not free some space");
        }
    }
}

/// Renews this process's leases, and takes back those of others that have run out.
pub struct Keeper {
    store: Store,
    board: Arc<Board>,
    worker: Worker,
    /// The progress that each job's row has.
    written: HashMap<Lease, Progress>,
    /// The first and the last round of the present unbroken contact with the database.
    contact: Option<(Instant, Instant)>,
}

impl Keeper {
    pub fn new(store: Store, board: Arc<Board>, worker: Worker) -> Self {
        Self {
            store,
            board,
            worker,
            written: HashMap::new(),
            contact: None,
        }
    }

    /// Returns only if the database has a newer format, which this process must leave alone.
    pub async fn run(mut self) -> StoreError {
        let mut is_failing = false;
        loop {
            // A connection that has gone silent must be given up while the leases still stand.
            let tick = timeout(SHORTEST_PATIENCE.max(self.worker.lease / 4), self.tick()).await;
            match tick.unwrap_or(Err(StoreError::Unavailable("it is slow to answer".into()))) {
                Ok(()) if is_failing => {
                    tracing::info!("the database is back");
                    is_failing = false;
                }
                Ok(()) => {}
                Err(error @ StoreError::Newer(_)) => return error,
                Err(error) => {
                    if !is_failing {
                        tracing::error!(%error, "waiting for the database");
                    }
                    (is_failing, self.contact) = (true, None);
                }
            }
            sleep(TICK).await;
        }
    }

    async fn tick(&mut self) -> Result<(), StoreError> {
        let lease = self.worker.lease;
        if self
            .contact
            .is_some_and(|(_, last)| last.elapsed() < lease / 4)
        {
            return self.renew().await;
        }
        self.store.ping().await?;
        self.written.clear();
        self.renew().await?;
        if self.worker.slots > 0 && !self.board.is_stopping() {
            self.store.enlist(&self.worker).await?;
        }
        let now = Instant::now();
        let unbroken = self.contact.filter(|(_, last)| last.elapsed() < lease);
        let since = unbroken.map_or(now, |(first, _)| first);
        self.contact = Some((since, now));
        // While the database was away, no one could renew. So the others first get time to.
        if since.elapsed() >= lease / 2 {
            let jobs = self.store.take_back_lost_jobs().await?;
            if jobs > 0 {
                tracing::warn!(jobs, "took back the jobs of a worker that has gone silent");
            }
        }
        Ok(())
    }

    /// Those whose row does not have their progress. Side by side, so that none holds up another.
    async fn renew(&mut self) -> Result<(), StoreError> {
        let mut due = self.board.progress();
        due.retain(|(lease, progress)| self.written.get(lease) != Some(progress));
        let renewals = due
            .iter()
            .map(|(lease, progress)| self.store.renew(*lease, &self.worker, progress));
        let outcomes = join_all(renewals.collect::<Vec<_>>()).await;
        for ((lease, progress), is_held) in due.into_iter().zip(outcomes) {
            if !is_held? {
                self.board.revoke(lease);
            }
            self.written.insert(lease, progress);
        }
        Ok(())
    }
}
