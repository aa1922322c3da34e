//! The queue: which jobs get in, and which goes next.

use uuid::Uuid;

use super::database::{Executor, Row, Transaction, sql};
use super::jobs::StoredJob;
use super::leases::MOST_CRASHES;
use super::rows::{Stored, stored_owner};
use super::{Lease, Result, Store, StoreError, Worker};
use crate::job::{Job, Status, now};
use crate::memory::Allowance;

/// The terms on which a request's tensor or job is stored.
#[derive(Clone)]
pub struct Admission {
    /// An `Idempotency-Key`, and the digest of its request.
    pub request: Option<(String, String)>,
    /// In all, and for one owner.
    pub most_queued: [u32; 2],
}

/// The job whose turn it is.
#[derive(Clone, Copy)]
pub struct Candidate {
    /// Not its id, which could be what is damaged.
    position: i64,
    pub memory_bytes: u64,
    /// Whether one more crash would fail it. It then runs alone, so that it cannot be blamed for
    /// another's.
    pub is_suspect: bool,
}

/// What a worker gets from the queue.
pub enum Draw<R> {
    Nothing,
    /// The worker had no room for it, so it is still queued.
    Postponed(Candidate),
    /// It was damaged, and has now failed.
    Discarded,
    /// With the room that was made for it.
    Claimed(Box<Job>, Lease, R),
}

impl Admission {
    pub(super) async fn check_room(&self, on: Executor<'_>, owner: &Option<String>) -> Result<()> {
        const COUNT: &str = "SELECT count(*) AS waiting, count(*) FILTER (WHERE owner = $1) AS own
            FROM jobs WHERE status = 'queued'";
        let [most, most_own] = self.most_queued;
        for counts in sql(COUNT).bind(stored_owner(owner)).rows(on).await? {
            let (all, own): (u32, u32) = (counts.get("waiting")?, counts.get("own")?);
            if all >= most {
                return Err(StoreError::QueueFull(format!("{all} jobs are waiting")));
            }
            if own >= most_own {
                return Err(StoreError::QueueFull(format!(
                    "{own} jobs of yours are waiting"
                )));
            }
        }
        Ok(())
    }

    /// Notes that the request made this tensor or this job. It fails if another process has
    /// meanwhile taken a request with the same key.
    pub(super) async fn remember(
        &self,
        transaction: &mut Transaction,
        owner: &Option<String>,
        [tensor, job]: [Option<Uuid>; 2],
    ) -> Result<()> {
        let Some((key, digest)) = &self.request else {
            return Ok(());
        };
        let insert = sql("INSERT INTO requests VALUES ($1, $2, $3, $4, $5)")
            .bind(stored_owner(owner))
            .bind(key)
            .bind(digest)
            .bind(tensor)
            .bind(job);
        insert.execute(transaction).await.map(drop)
    }
}

impl Candidate {
    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            position: row.get("position")?,
            memory_bytes: row.get::<i64>("memory_bytes")? as u64,
            is_suspect: row.get::<i64>("crashes")? >= i64::from(MOST_CRASHES - 1),
        })
    }
}

impl Store {
    /// The digest of the request that used this key before, and the id of what it made.
    pub async fn earlier_request(
        &self,
        owner: &Option<String>,
        key: &str,
    ) -> Result<Option<(String, Uuid)>> {
        const EARLIER: &str = "SELECT digest, coalesce(job_id, tensor_id) AS made FROM requests
            WHERE owner = $1 AND key = $2";
        let query = sql(EARLIER).bind(stored_owner(owner)).bind(key);
        let row = query.row(&self.readers).await?;
        row.map(|row| Ok((row.get("digest")?, row.get("made")?)))
            .transpose()
    }

    /// A first look, to spare the work on an upload whose job would be refused.
    pub async fn check_room(&self, admission: &Admission, owner: &Option<String>) -> Result<()> {
        admission.check_room((&self.readers).into(), owner).await
    }

    /// Leases the next job to the worker, if that can `make_room` for it. A job that it has
    /// `postponed` goes first, or a large one might never start.
    pub async fn claim_job<R>(
        &self,
        worker: &Worker,
        postponed: Option<Candidate>,
        make_room: impl Fn(Candidate) -> Option<R>,
    ) -> Result<Draw<R>> {
        const IS_QUEUED: &str =
            "SELECT EXISTS (SELECT 1 FROM jobs WHERE position = $1 AND status = 'queued')";
        // The head, or if other workers are taking that, the same owner's next.
        const LOCK_NEXT: &str = "SELECT position, memory_bytes, crashes FROM jobs
            WHERE status = 'queued' AND memory_bytes <= $1 AND position >= $2
                AND owner = (SELECT owner FROM jobs WHERE position = $2)
            ORDER BY position LIMIT 1 {skip_locked}";
        // With no other worker to leave it to, a job that is too large is claimed, to be failed.
        let most_bytes = if self.is_shared() {
            worker.memory_bytes
        } else {
            u64::MAX
        };
        let mut heads = self.heads_in_turn(most_bytes).await?;
        if let Some(job) = postponed
            && sql(IS_QUEUED)
                .bind(job.position)
                .value(&self.readers)
                .await?
        {
            heads.insert(0, job);
        }
        for head in heads {
            // Before it is locked, or other workers would pass over a job that is only waiting.
            let Some(room) = make_room(head) else {
                return Ok(Draw::Postponed(head));
            };
            let mut transaction = self.writer.begin().await?;
            let lock = sql(LOCK_NEXT).bind(most_bytes).bind(head.position);
            let Some(row) = lock.row(&mut transaction).await? else {
                continue;
            };
            let next = Candidate::from_row(&row)?;
            let room = Some(room).filter(|_| next.position == head.position);
            let Some(room) = room.or_else(|| make_room(next)) else {
                return Ok(Draw::Postponed(next));
            };
            let draw = lease_out(&mut transaction, next, worker, room).await?;
            return transaction.commit().await.map(|()| draw);
        }
        Ok(Draw::Nothing)
    }

    /// Each owner's oldest job that fits. The owner with the fewest running comes first, or of
    /// those the one whose last turn is longest ago.
    async fn heads_in_turn(&self, most_bytes: u64) -> Result<Vec<Candidate>> {
        const HEADS: &str = "SELECT position, memory_bytes, crashes FROM jobs AS head
            WHERE position IN (SELECT min(position) FROM jobs
                WHERE status = 'queued' AND memory_bytes <= $1 GROUP BY owner)
            ORDER BY (SELECT count(*) FROM jobs WHERE status = 'running' AND owner = head.owner),
                (SELECT max(started_at) FROM jobs WHERE owner = head.owner) NULLS FIRST, position";
        let rows = sql(HEADS).bind(most_bytes).rows(&self.readers).await?;
        rows.iter().map(Candidate::from_row).collect()
    }

    /// For the statuses that some job has.
    pub async fn count_jobs(&self) -> Result<Vec<(Status, i64)>> {
        let query = sql("SELECT status, count(*) AS jobs FROM jobs GROUP BY status");
        let rows = query.rows(&self.readers).await?;
        rows.iter()
            .map(|row| Ok((row.get("status")?, row.get("jobs")?)))
            .collect()
    }
}

/// The transaction has locked the candidate's row.
async fn lease_out<R>(
    transaction: &mut Transaction,
    candidate: Candidate,
    worker: &Worker,
    room: R,
) -> Result<Draw<R>> {
    const CLAIM: &str = "UPDATE jobs SET status = 'running', started_at = $2, stage = NULL,
            worker = $3, attempt = attempt + 1, lease_ends = {now} + $4
        WHERE position = $1 RETURNING *";
    const FAIL: &str = "UPDATE jobs SET status = 'failed', finished_at = $2 WHERE position = $1";
    let claim = sql(CLAIM).bind(candidate.position).bind(now());
    let claim = claim.bind(worker.id).bind(worker.lease_milliseconds());
    let Some(row) = claim.row(&mut *transaction).await? else {
        return Ok(Draw::Nothing);
    };
    // The job's own estimate covers its row.
    match StoredJob::read(&row, &Allowance::unlimited()).await {
        Ok((job, _)) => {
            let lease = Lease {
                job: job.id,
                worker: worker.id,
                attempt: row.get("attempt")?,
            };
            Ok(Draw::Claimed(Box::new(job), lease, room))
        }
        Err(error @ StoreError::Damaged(_)) => {
            tracing::error!(%error, "a job cannot run");
            let fail = sql(FAIL).bind(candidate.position).bind(now());
            fail.execute(transaction).await.map(|_| Draw::Discarded)
        }
        Err(error) => Err(error),
    }
}
