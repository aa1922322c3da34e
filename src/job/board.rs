//! What requests and workers tell each other in memory. The database stays the record; this only
//! saves them from polling it.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use engine::Control;
use tokio::sync::{Notify, broadcast, watch};
use uuid::Uuid;

use super::{Progress, Status};
use crate::lock;
use crate::memory::Budget;
use crate::store::Lease;

type Handles = (Arc<Control>, Arc<Tracker>);

pub struct Board {
    running: Mutex<HashMap<Lease, Handles>>,
    changed: broadcast::Sender<Uuid>,
    queued: Notify,
    is_stopping: watch::Sender<bool>,
}

impl Default for Board {
    fn default() -> Self {
        Self {
            running: Mutex::default(),
            changed: broadcast::Sender::new(1024),
            queued: Notify::new(),
            is_stopping: watch::Sender::new(false),
        }
    }
}

impl Board {
    /// Wakes the dispatcher, now or when it next waits.
    pub fn announce_queued(&self) {
        self.queued.notify_one();
    }

    pub async fn queue_changed(&self) {
        self.queued.notified().await;
    }

    /// Tells those who wait for a job that its row has changed.
    pub fn announce_change(&self, id: Uuid) {
        // An error only means that nobody is waiting.
        let _ = self.changed.send(id);
    }

    /// Completes when the job may have changed since this call. Call it before reading the job.
    pub fn next_change(&self, id: Uuid) -> impl Future<Output = ()> + use<> {
        let mut changes = self.changed.subscribe();
        async move { while changes.recv().await.is_ok_and(|changed| changed != id) {} }
    }

    /// The job may borrow from the `budget`, to run its fits side by side.
    pub fn begin(&self, lease: Lease, budget: Arc<Budget>) -> Handles {
        let tracker = Arc::new(Tracker::default());
        let observer = Arc::clone(&tracker);
        let control =
            Control::observed_by(move |stage, fraction| observer.advance(stage.name(), fraction));
        let control =
            Arc::new(control.reserving_with(move |bytes| Some(Box::new(budget.lend(bytes)?))));
        lock(&self.running).insert(lease, (Arc::clone(&control), Arc::clone(&tracker)));
        if self.is_stopping() {
            control.cancel();
        }
        self.announce_change(lease.job);
        (control, tracker)
    }

    pub fn end(&self, lease: Lease) {
        lock(&self.running).remove(&lease);
        self.announce_change(lease.job);
    }

    /// Of each job that this process is running.
    pub fn progress(&self) -> Vec<(Lease, Progress)> {
        let running = lock(&self.running);
        let of = |(lease, (_, tracker)): (&Lease, &Handles)| (*lease, tracker.progress());
        running.iter().map(of).collect()
    }

    /// Stops the work under a lease that is lost.
    pub fn revoke(&self, lease: Lease) {
        if let Some((control, _)) = lock(&self.running).get(&lease) {
            control.cancel();
        }
    }

    /// Stops the work on a job whose row was cancelled or deleted.
    pub fn withdraw(&self, id: Uuid) {
        for (lease, (control, _)) in &*lock(&self.running) {
            if lease.job == id {
                control.cancel();
            }
        }
        self.announce_change(id);
        // Others may have been waiting behind it.
        self.announce_queued();
    }

    pub fn stop(&self) {
        self.is_stopping.send_replace(true);
        lock(&self.running)
            .values()
            .for_each(|(control, _)| control.cancel());
    }

    pub fn is_stopping(&self) -> bool {
        *self.is_stopping.borrow()
    }

    pub async fn stopped(&self) {
        drop(
            self.is_stopping
                .subscribe()
                .wait_for(|&is_stopping| is_stopping)
                .await,
        );
    }
}

/// The progress of a running job, and the time that each stage has taken.
pub struct Tracker(Mutex<Tracked>);

struct Tracked {
    progress: Progress,
    since: Instant,
    timings: BTreeMap<String, f64>,
}

impl Default for Tracker {
    fn default() -> Self {
        Self(Mutex::new(Tracked {
            progress: Progress::of(Status::Running),
            since: Instant::now(),
            timings: BTreeMap::new(),
        }))
    }
}

impl Tracker {
    pub fn advance(&self, stage: &'static str, fraction: f64) {
        let mut tracked = lock(&self.0);
        tracked.settle();
        tracked.progress = Progress::at(stage, fraction);
    }

    pub fn progress(&self) -> Progress {
        lock(&self.0).progress.clone()
    }

    /// Marks the computing as over, and returns its timings.
    pub fn saving(&self) -> BTreeMap<String, f64> {
        self.advance("saving", 0.99);
        lock(&self.0).timings.clone()
    }
}

impl Tracked {
    fn settle(&mut self) {
        let spent = std::mem::replace(&mut self.since, Instant::now()).elapsed();
        *self
            .timings
            .entry(self.progress.stage.to_string())
            .or_default() += spent.as_secs_f64();
    }
}
