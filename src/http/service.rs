//! What every handler can reach, and the limits on the work that handlers do themselves.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use engine::inference::personal::Blend;
use engine::selection::scree::Spectrum;
use engine::{Control, Fit, FitError};
use read::Limits;
use report::Memo;
use tokio::sync::Semaphore;
use uuid::Uuid;

use super::analyses::ScreeKey;
use super::held::HeldFiles;
use super::idempotency::Turns;
use super::in_use::InUse;
use super::metrics::Metrics;
use super::problem::{Code, Problem, Result};
use super::remembered::Remembered;
use crate::config::Config;
use crate::job::{Board, Budget};
use crate::store::Store;

#[derive(Clone)]
pub struct Service {
    pub(super) config: Arc<Config>,
    pub(super) limits: Limits,
    pub(super) store: Store,
    pub(super) board: Arc<Board>,
    pub(super) budget: Arc<Budget>,
    pub(super) metrics: Arc<Metrics>,
    pub(super) turns: Arc<Turns>,
    /// So that many requests for one fit hold one copy of it.
    pub(super) fits: Arc<InUse<Uuid, Fit>>,
    pub(super) blends: Arc<Remembered<Uuid, Blend>>,
    pub(super) screes: Arc<Remembered<ScreeKey, [Spectrum; 3]>>,
    /// For each fit, what its figures have worked out from the counts.
    pub(super) memos: Arc<Remembered<Uuid, Arc<Memo>>>,
    pub(super) held: Arc<HeldFiles>,
    /// Whether every caller must be identified.
    pub(super) is_locked: Arc<AtomicBool>,
    /// Bounds the requests that are computing.
    computers: Arc<Semaphore>,
}

/// Stops the work of a request whose client has hung up.
struct CancelOnDrop(Arc<Control>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl Service {
    pub fn new(
        config: Config,
        store: Store,
        board: Arc<Board>,
        budget: Arc<Budget>,
        is_locked: bool,
    ) -> Self {
        // At least two, so that one large upload does not hold up the small ones.
        let computers = Arc::new(Semaphore::new(config.threads.count().max(2)));
        let config = Arc::new(config);
        let is_locked = Arc::new(is_locked.into());
        Self {
            limits: config.upload_limits.within(budget.total),
            memos: Arc::new(Remembered::within(budget.total / 32)),
            held: Arc::default(),
            config,
            store,
            board,
            budget,
            metrics: Arc::default(),
            turns: Arc::default(),
            fits: Arc::default(),
            blends: Arc::default(),
            screes: Arc::default(),
            is_locked,
            computers,
        }
    }

    fn patience(&self) -> Duration {
        Duration::from_secs(self.config.bounds.stall_timeout_seconds.into())
    }

    /// Waits for the next part of a request's body.
    pub(super) async fn unless_stalled<T>(&self, arrival: impl Future<Output = T>) -> Result<T> {
        tokio::time::timeout(self.patience(), arrival)
            .await
            .map_err(|_| {
                let seconds = self.patience().as_secs();
                Code::RequestStalled.because(format!(
                    "the body stalled for {seconds} s, and nothing was stored: send it again"
                ))
            })
    }

    pub(super) fn refuse_too_large(&self, bytes: u64) -> Result<()> {
        self.budget.refusal(bytes).map_or(Ok(()), |refusal| {
            Err(Code::InsufficientMemory.because(refusal))
        })
    }

    /// Runs heavy work off the async threads, a few requests at a time, once there is memory for
    /// it.
    pub(super) async fn compute<T: Send + 'static>(
        &self,
        bytes: u64,
        work: impl FnOnce(&Control) -> std::result::Result<T, FitError> + Send + 'static,
    ) -> Result<T> {
        self.refuse_too_large(bytes)?;
        let memory = tokio::time::timeout(self.patience(), self.budget.reserve(bytes))
            .await
            .map_err(|_| {
                let detail = "running jobs hold the memory that this needs: send it again \
                          when some have ended";
                Code::Busy.because(detail)
            })?;
        let turn = Arc::clone(&self.computers)
            .acquire_owned()
            .await
            .map_err(Problem::internal)?;
        let control = CancelOnDrop(Arc::default());
        let held = (Arc::clone(&control.0), memory, turn);
        Ok(tokio::task::spawn_blocking(move || {
            let (control, _memory, _turn) = held;
            work(&control)
        })
        .await??)
    }
}
