//! The queue, on SQLite or on the PostgreSQL server that `TEST_DATABASE_URL` names.

use engine::task::Task;
use engine::{Control, Design, FitParams, simulate};
use read::Parsed;

use super::*;
use crate::access::Caller;
use crate::job::{Failure, Job, Kind, Progress, Status};
use crate::memory::Allowance;

const ADMISSION: Admission = Admission {
    request: None,
    most_queued: [99, 99],
};

/// A new store with one tensor.
pub struct Fixture {
    pub store: Store,
    pub budget: Arc<Budget>,
    pub tensor: Uuid,
    _folder: tempfile::TempDir,
}

impl Fixture {
    pub async fn new() -> Self {
        let _folder = tempfile::tempdir().unwrap();
        let mut place = Place::Folder(_folder.path().into());
        if let Ok(url) = std::env::var("TEST_DATABASE_URL") {
            let name = format!("test_{}", Uuid::new_v4().simple());
            let server = postgres::connect(&url.clone().into(), Duration::ZERO)
                .await
                .unwrap();
            sql(format!("CREATE DATABASE {name}"))
                .execute(&server)
                .await
                .unwrap();
            place = format!("{}/{name}", url.rsplit_once('/').unwrap().0).into();
        }
        let budget = Budget::new(1 << 30, 0, Duration::from_secs(1));
        let store = Store::open(&place, Duration::ZERO, budget.clone())
            .await
            .unwrap();
        let drawn = simulate(&Design::new([5, 4, 9], [2; 3], 30), &Control::default());
        let upload = Parsed::plain(drawn.unwrap().tensor);
        let summary = TensorSummary::of(&upload, &Caller::ANYONE);
        let memory = Allowance::unlimited();
        store
            .add_tensor(&summary, upload, None, &ADMISSION, &memory)
            .await
            .unwrap();
        Self {
            store,
            budget,
            tensor: summary.id,
            _folder,
        }
    }

    pub async fn submit(&self, owner: &str, rank: usize) -> Uuid {
        let mut job = Job::queued(
            Kind::Fit,
            self.tensor,
            Task::Fit(FitParams::new([rank; 3])),
            60,
        );
        job.ownership.owner = Some(owner.into());
        assert!(self.store.add_job(&job, &ADMISSION).await.unwrap());
        job.id
    }

    /// Its leases run out at once.
    pub fn worker(&self) -> Worker {
        Worker {
            id: Uuid::new_v4(),
            slots: 1,
            memory_bytes: self.budget.total,
            lease: Duration::ZERO,
        }
    }

    pub async fn job(&self, id: Uuid) -> Job {
        self.store
            .job(id, &Allowance::unlimited())
            .await
            .unwrap()
            .unwrap()
    }

    async fn claim(&self, worker: &Worker) -> Option<(Job, Lease)> {
        match self
            .store
            .claim_job(worker, None, |_| Some(()))
            .await
            .unwrap()
        {
            Draw::Claimed(job, lease, ()) => Some((*job, lease)),
            _ => None,
        }
    }
}

#[tokio::test]
async fn an_old_lease_changes_nothing_even_in_the_hands_of_the_same_worker() {
    let fixture = Fixture::new().await;
    let (store, worker) = (&fixture.store, fixture.worker());
    fixture.submit("ada", 2).await;
    let (mut job, old) = fixture.claim(&worker).await.unwrap();
    while store.take_back_lost_jobs().await.unwrap() == 0 {}
    let (_, new) = fixture.claim(&worker).await.unwrap();
    job.outcome.error = Some(Failure::new("internal_error", "planted"));
    for (lease, holds, status) in [(old, false, Status::Running), (new, true, Status::Failed)] {
        let progress = Progress::at("saving", 0.5);
        assert_eq!(store.renew(lease, &worker, &progress).await.unwrap(), holds);
        let memory = Allowance::unlimited();
        assert_eq!(
            store.end_job(&job, lease, None, &memory).await.unwrap(),
            holds
        );
        assert_eq!(fixture.job(job.id).await.status, status);
    }
}

#[tokio::test]
async fn owners_take_turns_across_workers_whatever_their_names_hold() {
    let fixture = Fixture::new().await;
    let owners = ["a\0", "a\x010", "a"];
    for owner in owners.iter().flat_map(|owner| [owner; 3]) {
        fixture.submit(owner, 2).await;
    }
    let mut turns = Vec::new();
    while let Some((job, _)) = fixture.claim(&fixture.worker()).await {
        turns.extend(job.ownership.owner);
    }
    assert_eq!(turns, owners.repeat(3));
}

#[tokio::test]
async fn workers_that_claim_at_once_get_each_job_once() {
    let fixture = Fixture::new().await;
    let mut submitted = Vec::new();
    for owner in ["ada", "bo"].repeat(20) {
        submitted.push(fixture.submit(owner, 2).await);
    }
    let drain = async |_| {
        let (worker, mut claimed) = (fixture.worker(), Vec::new());
        while let Some((job, _)) = fixture.claim(&worker).await {
            claimed.push(job.id);
        }
        claimed
    };
    let mut claimed = futures_util::future::join_all((0..6).map(drain))
        .await
        .concat();
    claimed.sort();
    submitted.sort();
    assert_eq!(claimed, submitted);
}
