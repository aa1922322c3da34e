//! How much memory is taken, and who gets it next.

use std::any::TypeId;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::sync::{Notify, watch};
use uuid::Uuid;

use super::shared::{Entry, Key, Shared};
use super::{Shortage, Turns};
use crate::{lock, machine};

pub struct Budget {
    pub total: u64,
    /// The most of it that may go to values that nothing is using.
    cache_bytes: u64,
    /// How long a request waits in a line that does not move.
    patience: Duration,
    ledger: Mutex<Ledger>,
    releases: Notify,
    /// Held by the first of the requests that wait.
    line: tokio::sync::Mutex<()>,
    /// Those that have left the line with their memory.
    served: watch::Sender<()>,
    /// So that requests that come together make one copy of a value.
    pub(super) loading: Turns<(Key, TypeId)>,
}

#[derive(Default)]
struct Ledger {
    reserved: u64,
    shared: Shared,
    /// Given back to us, but perhaps not yet by the allocator to the system.
    freed: u64,
    peak: u64,
}

/// Given back when dropped.
pub struct Reservation {
    pub(super) budget: Arc<Budget>,
    pub(super) bytes: u64,
}

/// In bytes.
pub struct Usage {
    /// By jobs and requests, with the values that they share.
    pub in_use: u64,
    pub cached: u64,
    /// Of both together, since the start.
    pub peak: u64,
}

impl Budget {
    pub fn new(total: u64, cache_bytes: u64, patience: Duration) -> Arc<Self> {
        Arc::new(Self {
            total,
            cache_bytes,
            patience,
            ledger: Mutex::default(),
            releases: Notify::new(),
            line: tokio::sync::Mutex::default(),
            served: watch::Sender::default(),
            loading: Turns::default(),
        })
    }

    pub fn usage(&self) -> Usage {
        let ledger = lock(&self.ledger);
        let shared = ledger.shared.bytes_in_use();
        Usage {
            in_use: ledger.reserved + shared,
            cached: ledger.shared.bytes().saturating_sub(shared),
            peak: ledger.peak,
        }
    }

    /// Fails for work that can never run here.
    pub fn check(&self, needed: u64) -> Result<(), Shortage> {
        match needed <= self.total {
            true => Ok(()),
            false => Err(Shortage::Always {
                needed,
                total: self.total,
            }),
        }
    }

    /// A job can run for hours. So beside another, it leaves some memory to requests, and lets
    /// those that wait go first.
    pub fn for_job(self: &Arc<Self>, bytes: u64, is_alone: bool) -> Option<Reservation> {
        match is_alone {
            true => self.reserve_within(self.total, bytes),
            false if self.has_line() => None,
            false => self.reserve_within(self.total - self.total / 16, bytes),
        }
    }

    /// For work that can do without. It leaves half of the budget to work that cannot.
    pub fn lend(self: &Arc<Self>, bytes: u64) -> Option<Reservation> {
        self.reserve_within(self.total / 2, bytes)
    }

    /// A request that takes no more than this in all goes ahead of those that wait.
    pub(super) fn is_small(&self, bytes: u64) -> bool {
        bytes <= self.total / 64
    }

    pub(super) fn has_line(&self) -> bool {
        self.line.try_lock().is_err()
    }

    /// Frees cached values to make room.
    pub(super) fn reserve_within(self: &Arc<Self>, limit: u64, bytes: u64) -> Option<Reservation> {
        loop {
            let mut ledger = lock(&self.ledger);
            let reserved = ledger.reserved.checked_add(bytes)?;
            if reserved.saturating_add(ledger.shared.bytes_in_use()) > limit {
                return None;
            }
            let counted = reserved + ledger.shared.bytes();
            if counted > self.total {
                let oldest = ledger.shared.remove_oldest()?;
                ledger.freed += oldest.bytes;
                drop(ledger);
                continue;
            }
            ledger.reserved = reserved;
            ledger.peak = ledger.peak.max(counted);
            if counted.saturating_add(ledger.freed) > self.total && !self.is_small(ledger.freed) {
                ledger.freed = 0;
                drop(ledger);
                machine::release_freed_memory();
            }
            return Some(Reservation {
                budget: Arc::clone(self),
                bytes,
            });
        }
    }

    /// Requests are served in order, for as long as the line keeps moving.
    pub(super) async fn wait_for(self: &Arc<Self>, bytes: u64) -> Result<Reservation, Shortage> {
        let mut turn = pin!(async {
            let _first = if self.is_small(bytes) {
                None
            } else {
                Some(self.line.lock().await)
            };
            loop {
                let release = self.next_release();
                match self.reserve_within(self.total, bytes) {
                    Some(reservation) => return reservation,
                    None => release.await,
                }
            }
        });
        let mut served = self.served.subscribe();
        loop {
            tokio::select! {
                reservation = &mut turn => {
                    if !self.is_small(bytes) {
                        self.served.send_replace(());
                    }
                    return Ok(reservation);
                }
                _ = served.changed() => {}
                () = tokio::time::sleep(self.patience) => return Err(Shortage::ForNow),
            }
        }
    }

    /// Completes once memory may have been given back since this call.
    pub fn next_release(&self) -> impl Future<Output = ()> {
        // A shared value can outlive its last user's allowance by a moment, and tells no one.
        let release = tokio::time::timeout(Duration::from_secs(1), self.releases.notified());
        async { drop(release.await) }
    }

    pub(super) fn find(&self, key: &(Key, TypeId)) -> Option<Arc<Entry>> {
        lock(&self.ledger).shared.find(key)
    }

    /// Frees the values of a tensor or a job that was deleted.
    pub fn forget(&self, id: Uuid) {
        lock(&self.ledger).shared.forget(id);
        self.release(0);
    }

    pub(super) fn release(&self, bytes: u64) {
        let mut ledger = lock(&self.ledger);
        ledger.reserved -= bytes;
        ledger.freed = ledger.freed.saturating_add(bytes);
        while let Some(surplus) = ledger.shared.remove_surplus(self.cache_bytes) {
            ledger.freed = ledger.freed.saturating_add(surplus.bytes);
            // Freeing gigabytes takes a while.
            drop(ledger);
            drop(surplus);
            ledger = lock(&self.ledger);
        }
        drop(ledger);
        self.releases.notify_waiters();
    }
}

impl Reservation {
    pub(super) fn empty(budget: &Arc<Budget>) -> Self {
        Self {
            budget: Arc::clone(budget),
            bytes: 0,
        }
    }

    pub(super) fn join(&mut self, mut other: Self) {
        self.bytes += std::mem::take(&mut other.bytes);
    }

    pub(super) fn shrink_to(&mut self, bytes: u64) {
        let surplus = self.bytes.saturating_sub(bytes);
        self.bytes -= surplus;
        self.budget.release(surplus);
    }

    /// Makes a value that was counted here a shared one. At least so many bytes are `kept`.
    pub(super) fn hand_over(&mut self, entry: Arc<Entry>, kept: u64) {
        let moved = entry.bytes.min(self.bytes.saturating_sub(kept));
        self.bytes -= moved;
        let mut ledger = lock(&self.budget.ledger);
        ledger.reserved -= moved;
        ledger.shared.insert(entry);
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        if self.bytes > 0 {
            self.shrink_to(0);
        }
    }
}
