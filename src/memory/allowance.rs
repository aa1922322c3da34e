//! The memory of one job or one request.

use std::any::TypeId;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::shared::{Entry, Key};
use super::{Budget, Reservation};
use crate::lock;

/// A request takes this much without asking, so that small ones are answered whatever else is
/// running.
const FREE_BYTES: u64 = 256 << 10;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Shortage {
    #[error("other work holds the memory that this needs: send it again when some has ended")]
    ForNow,
    #[error(
        "this needs about {} MB of memory, and the server has {} MB for all its work: ask for \
         less, as with lower ranks, a filtered tensor or fewer rows, or have the limit raised \
         (--memory-bytes, or that of the container)",
        needed.div_ceil(1_000_000),
        total.div_ceil(1_000_000)
    )]
    Always { needed: u64, total: u64 },
}

/// Its memory goes back to the budget when the last clone is dropped, so whatever goes on working
/// or holding an answer must have one.
#[derive(Clone)]
pub struct Allowance(Arc<Mutex<Account>>);

struct Account {
    reservation: Reservation,
    used: u64,
    /// The shared values that it uses, and the bytes of those that it made itself.
    shared: Vec<Arc<Entry>>,
    made: u64,
    /// Whether its work is begun again after a shortage, and so need not wait.
    is_retried: bool,
    /// What it would have had to begin with, if it fell short.
    wanted: Option<u64>,
}

/// Some of an allowance, which can be used for something else once this is dropped.
#[must_use]
pub struct Claim {
    allowance: Allowance,
    bytes: u64,
}

impl Allowance {
    /// It begins with nothing, and waits for memory when it needs some.
    pub fn new(budget: &Arc<Budget>) -> Self {
        Self::of(Reservation::empty(budget))
    }

    /// For what is counted elsewhere, or has the process to itself.
    pub fn unlimited() -> Self {
        Self::new(&Budget::new(u64::MAX, 0, Duration::ZERO))
    }

    pub fn of(reservation: Reservation) -> Self {
        Self(Arc::new(Mutex::new(Account {
            reservation,
            used: 0,
            shared: Vec::new(),
            made: 0,
            is_retried: false,
            wanted: None,
        })))
    }

    /// For work that learns its needs as it goes. If it held some memory while it waited for more,
    /// a few such could block each other. So an `attempt` that falls short is dropped whole, and is
    /// made again once there is room. It must change nothing before it has taken all that it needs.
    pub async fn patiently<F: Future>(
        budget: &Arc<Budget>,
        attempt: impl Fn(Self) -> F,
    ) -> Result<F::Output, Shortage> {
        let mut reservation = Reservation::empty(budget);
        loop {
            let before = reservation.bytes;
            let allowance = Self::of(reservation);
            lock(&allowance.0).is_retried = true;
            let wanted = {
                let outcome = attempt(allowance.clone()).await;
                let wanted = lock(&allowance.0).wanted;
                match wanted {
                    Some(wanted) => wanted,
                    None => {
                        // Whatever goes on using it has no attempt to fall back on.
                        lock(&allowance.0).is_retried = false;
                        return Ok(outcome);
                    }
                }
            };
            drop(allowance);
            // Growing by half keeps the attempts few.
            reservation = budget
                .wait_for(wanted.max(before + before / 2).min(budget.total))
                .await?;
        }
    }

    fn budget(&self) -> Arc<Budget> {
        Arc::clone(&lock(&self.0).reservation.budget)
    }

    /// Never waits.
    pub fn try_take(&self, bytes: u64) -> Result<Claim, Shortage> {
        let mut account = lock(&self.0);
        let lacking = account.lacking(bytes)?;
        if lacking > 0 {
            let Reservation { budget, bytes: had } = &account.reservation;
            let is_late =
                budget.is_small(*had) && !budget.is_small(had + lacking) && budget.has_line();
            match (!is_late)
                .then(|| budget.reserve_within(budget.total, lacking))
                .flatten()
            {
                Some(more) => account.reservation.join(more),
                None => {
                    let wanted = had + lacking + account.made;
                    account.wanted = account.wanted.max(Some(wanted));
                    return Err(Shortage::ForNow);
                }
            }
        }
        account.used += bytes;
        Ok(Claim {
            allowance: self.clone(),
            bytes,
        })
    }

    /// Waits if it has to, except in an attempt that can be [made again](Self::patiently).
    pub async fn take(&self, bytes: u64) -> Result<Claim, Shortage> {
        loop {
            match self.try_take(bytes) {
                Err(Shortage::ForNow) if !lock(&self.0).is_retried => {}
                outcome => return outcome,
            }
            let lacking = lock(&self.0).lacking(bytes)?;
            let more = self.budget().wait_for(lacking).await?;
            lock(&self.0).reservation.join(more);
        }
    }

    /// Takes bytes for as long as the allowance lasts.
    pub async fn hold(&self, bytes: u64) -> Result<(), Shortage> {
        self.take(bytes).await.map(Claim::keep)
    }

    /// Gives the budget back what is not in use.
    pub fn settle(&self) {
        let mut account = lock(&self.0);
        let used = account.used.saturating_sub(FREE_BYTES);
        account.reservation.shrink_to(used);
    }

    /// Gives everything back, once all that was counted has been dropped.
    pub fn clear(&self) {
        let mut account = lock(&self.0);
        (account.used, account.made) = (0, 0);
        account.shared.clear();
        account.reservation.shrink_to(0);
    }

    /// The shared value of this type and key, if it is in memory.
    pub fn find<V: Send + Sync + 'static>(&self, key: impl Into<Key>) -> Option<Arc<V>> {
        let entry = self.budget().find(&(key.into(), TypeId::of::<V>()))?;
        let value = Arc::clone(&entry.value).downcast().ok()?;
        let shared = &mut lock(&self.0).shared;
        if !shared.iter().any(|known| Arc::ptr_eq(known, &entry)) {
            shared.push(entry);
        }
        Some(value)
    }

    /// The same, or else what `make` gives, with its bytes. Only one request makes it at a time.
    pub async fn share<V: Send + Sync + 'static, E>(
        &self,
        key: impl Into<Key>,
        make: impl Future<Output = Result<(Arc<V>, u64), E>>,
    ) -> Result<Arc<V>, E> {
        let key = key.into();
        if let Some(value) = self.find(key.clone()) {
            return Ok(value);
        }
        let _turn = self
            .budget()
            .loading
            .take((key.clone(), TypeId::of::<V>()))
            .await;
        if let Some(value) = self.find(key.clone()) {
            return Ok(value);
        }
        let (value, bytes) = make.await?;
        self.offer(key, Arc::clone(&value), bytes);
        Ok(value)
    }

    /// Shares a value that was made with this allowance.
    pub fn offer<V: Send + Sync + 'static>(&self, key: impl Into<Key>, value: Arc<V>, bytes: u64) {
        let entry = Arc::new(Entry {
            key: (key.into(), TypeId::of::<V>()),
            value,
            bytes,
        });
        let mut account = lock(&self.0);
        let used = account.used.saturating_sub(FREE_BYTES);
        account.reservation.hand_over(Arc::clone(&entry), used);
        account.shared.push(entry);
        account.made += bytes;
    }
}

impl Account {
    /// How much more it must reserve to use so many more bytes.
    fn lacking(&self, bytes: u64) -> Result<u64, Shortage> {
        let own = self.used.saturating_add(bytes).saturating_sub(FREE_BYTES);
        let lacking = own.saturating_sub(self.reservation.bytes);
        let shared: u64 = self.shared.iter().map(|entry| entry.bytes).sum();
        if lacking > 0 {
            self.reservation.budget.check(own.saturating_add(shared))?;
        }
        Ok(lacking)
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        // Values that only this was using may now be freed.
        if !self.shared.is_empty() {
            self.shared.clear();
            self.reservation.shrink_to(0);
        }
    }
}

impl Claim {
    /// Until the allowance ends.
    pub fn keep(mut self) {
        self.bytes = 0;
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let mut account = lock(&self.allowance.0);
        account.used = account.used.saturating_sub(self.bytes);
    }
}
