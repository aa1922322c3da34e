//! The memory that jobs and requests share, counted by their estimates.

use std::sync::Arc;

use tokio::sync::watch;

pub struct Budget {
    pub total: u64,
    reserved: watch::Sender<u64>,
}

/// Given back when dropped.
pub struct Reservation {
    budget: Arc<Budget>,
    bytes: u64,
}

impl Budget {
    pub fn new(total: u64) -> Arc<Self> {
        Arc::new(Self {
            total,
            reserved: watch::Sender::new(0),
        })
    }

    pub fn reserved(&self) -> u64 {
        *self.reserved.borrow()
    }

    /// Why work of this size can never run here.
    pub fn refusal(&self, bytes: u64) -> Option<String> {
        let [needed, total] = [bytes, self.total].map(|bytes| bytes.div_ceil(1_000_000));
        (bytes > self.total).then(|| {
            format!(
                "this needs about {needed} MB of memory, and the server has {total} MB for all \
                 its work: lower the ranks, filter the tensor, or raise the container's limit or \
                 --memory-bytes"
            )
        })
    }

    pub fn try_reserve(self: &Arc<Self>, bytes: u64) -> Option<Reservation> {
        self.reserve_within(self.total, bytes)
    }

    /// For work that can do without. It leaves half of the budget to work that cannot.
    pub fn lend(self: &Arc<Self>, bytes: u64) -> Option<Reservation> {
        self.reserve_within(self.total / 2, bytes)
    }

    fn reserve_within(self: &Arc<Self>, limit: u64, bytes: u64) -> Option<Reservation> {
        let mut fits = false;
        // Nobody waits for memory to be taken, so this wakes no one.
        self.reserved.send_if_modified(|reserved| {
            fits = reserved.saturating_add(bytes) <= limit;
            *reserved += if fits { bytes } else { 0 };
            false
        });
        fits.then(|| Reservation {
            budget: Arc::clone(self),
            bytes,
        })
    }

    /// Completes once memory has been given back since this call.
    pub fn next_release(&self) -> impl Future<Output = ()> + use<> {
        let mut releases = self.reserved.subscribe();
        async move { drop(releases.changed().await) }
    }

    pub async fn reserve(self: &Arc<Self>, bytes: u64) -> Reservation {
        loop {
            let release = self.next_release();
            match self.try_reserve(bytes) {
                Some(reservation) => return reservation,
                None => release.await,
            }
        }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.budget
            .reserved
            .send_modify(|reserved| *reserved -= self.bytes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loans_leave_half_of_the_budget_and_come_back() {
        let budget = Budget::new(100);
        let _job = budget.try_reserve(20).unwrap();
        let loan = budget.lend(30).unwrap();
        assert!(budget.lend(1).is_none());
        assert!(budget.try_reserve(51).is_none() && budget.try_reserve(50).is_some());
        drop(loan);
        assert_eq!(budget.reserved(), 20);
    }
}
