//! Stored jobs, and their results.

use engine::memory::{BYTES_A_VALUE, for_json};
use engine::phrase::named;
use engine::task::Product;
use report::{Names, Renaming};
use uuid::Uuid;

use super::blobs::Publish;
use super::database::{Row, Transaction, sql};
use super::encoding::encode_product;
use super::leases::failure_after;
use super::rows::{Stored, checksum_of, ownership_from, parse_id, stored_owner, verify};
use super::{Admission, Lease, Listed, Result, Store, StoreError, Window};
use crate::access::{Caller, Ownership, Role};
use crate::job::{Job, Kind, Outcome, Progress, Status, now};
use crate::memory::Allowance;

#[derive(Clone, Copy, Default)]
pub struct JobFilter {
    pub status: Option<Status>,
    pub tensor_id: Option<Uuid>,
    pub fit_id: Option<Uuid>,
    pub kind: Option<Kind>,
}

pub(super) struct StoredJob {
    id: String,
    owner: String,
    kind: Kind,
    tensor_id: String,
    fit_id: Option<String>,
    name: Option<String>,
    tensor_name: Option<String>,
    params: String,
    outcome: String,
    names: String,
    blob: Option<i64>,
}

impl StoredJob {
    fn of(job: &Job, blob: Option<i64>) -> Result<Self> {
        Ok(Self {
            id: job.id.to_string(),
            owner: stored_owner(&job.ownership.owner).into(),
            kind: job.kind,
            tensor_id: job.tensor_id.to_string(),
            fit_id: job.fit_id.map(|id| id.to_string()),
            name: job.name.clone(),
            tensor_name: job.tensor_name.clone(),
            params: serde_json::to_string(&job.params)?,
            outcome: serde_json::to_string(&job.outcome)?,
            names: serde_json::to_string(&job.names)?,
            blob,
        })
    }
}

pub(super) fn checksum_of_names(names: &str) -> u32 {
    checksum_of(&[Some(names)], None)
}

fn names_from(row: &Row) -> Result<Names> {
    let names: String = row.get("names")?;
    verify(checksum_of_names(&names), row.get("names_checksum")?)?;
    Ok(serde_json::from_str(&names)?)
}

fn progress_from(row: &Row, status: Status) -> Result<Progress> {
    Ok(match (status, row.get::<Option<String>>("stage")?) {
        (Status::Running, Some(stage)) => Progress {
            stage: stage.into(),
            fraction: row.get("fraction")?,
        },
        _ => Progress::of(status),
    })
}

impl Stored for StoredJob {
    const NOUN: &str = "job";
    type Item = Job;

    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            owner: row.get("owner")?,
            kind: row.get("kind")?,
            tensor_id: row.get("tensor_id")?,
            fit_id: row.get("fit_id")?,
            name: row.get("name")?,
            tensor_name: row.get("tensor_name")?,
            params: row.get("params")?,
            outcome: row.get("outcome")?,
            names: row.get("names")?,
            blob: row.get("blob_id")?,
        })
    }

    fn checksum(&self) -> u32 {
        let kind = named(&self.kind);
        let always = [
            &self.id,
            &self.owner,
            &kind,
            &self.tensor_id,
            &self.params,
            &self.outcome,
        ];
        let perhaps = [&self.fit_id, &self.name, &self.tensor_name].map(Option::as_deref);
        checksum_of(
            &[&always.map(|text| Some(&text[..]))[..], &perhaps].concat(),
            self.blob,
        )
    }

    /// With a copy, and its text in an answer.
    fn bytes(&self) -> u64 {
        let others = [&self.outcome, &self.names].map(|json| for_json(json.as_bytes(), 20));
        3 * (for_json(self.params.as_bytes(), BYTES_A_VALUE) + others.iter().sum::<u64>())
    }

    fn parse(self, row: &Row) -> Result<Job> {
        let status = row.get("status")?;
        let mut outcome: Outcome = serde_json::from_str(&self.outcome)?;
        if status == Status::Failed && outcome.error.is_none() {
            outcome.error = failure_after(row.get("crashes")?);
        }
        Ok(Job {
            id: parse_id(&self.id)?,
            kind: self.kind,
            name: self.name,
            ownership: ownership_from(row)?,
            tensor_id: parse_id(&self.tensor_id)?,
            tensor_name: self.tensor_name,
            names: names_from(row)?,
            fit_id: self.fit_id.as_deref().map(parse_id).transpose()?,
            status,
            params: self
                .kind
                .task(serde_json::from_str(&self.params)?)
                .map_err(StoreError::Damaged)?,
            timeout_seconds: row.get("timeout_seconds")?,
            memory_bytes: row.get("memory_bytes")?,
            progress: progress_from(row, status)?,
            outcome,
            created_at: row.get("created_at")?,
            started_at: row.get("started_at")?,
            finished_at: row.get("finished_at")?,
        })
    }
}

/// In a transaction that has its turn. False if the tensor is gone.
pub(super) async fn insert_job(
    transaction: &mut Transaction,
    job: &Job,
    admission: &Admission,
) -> Result<bool> {
    const INSERT: &str = "INSERT INTO jobs (id, owner, kind, name, fit_id, memory_bytes,
            timeout_seconds, params, outcome, created_at, tensor_name, names, checksum,
            names_checksum, status, tensor_id)
        SELECT $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, 'queued', id
        FROM tensors WHERE id = $15";
    let owner = &job.ownership.owner;
    admission.check_room(transaction.into(), owner).await?;
    let stored = StoredJob::of(job, None)?;
    let insert = sql(INSERT)
        .bind(&stored.id)
        .bind(&stored.owner)
        .bind(stored.kind)
        .bind(&stored.name)
        .bind(&stored.fit_id)
        .bind(job.memory_bytes)
        .bind(job.timeout_seconds)
        .bind(&stored.params)
        .bind(&stored.outcome)
        .bind(&job.created_at)
        .bind(&stored.tensor_name)
        .bind(&stored.names)
        .bind(stored.checksum())
        .bind(checksum_of_names(&stored.names))
        .bind(&stored.tensor_id);
    if insert.execute(&mut *transaction).await? == 0 {
        return Ok(false);
    }
    if let Some(topics) = job.params.given_topics() {
        super::given::insert(transaction, job.id, topics).await?;
    }
    admission
        .remember(transaction, owner, [None, Some(job.id)])
        .await?;
    Ok(true)
}

/// Gives the jobs on a `tensor` its new `name`, in a transaction that has its turn. A damaged job
/// is left as it is, or its new checksum would hide that.
pub(super) async fn rename_in_jobs(
    transaction: &mut Transaction,
    tensor: Uuid,
    name: &str,
) -> Result<()> {
    let query = sql("SELECT id FROM jobs WHERE tensor_id = $1").bind(tensor);
    for id in query.column::<String>(&mut *transaction).await? {
        let query = sql("SELECT * FROM jobs WHERE id = $1").bind(&id);
        let Some(row) = query.row(&mut *transaction).await? else {
            continue;
        };
        let mut stored = StoredJob::from_row(&row)?;
        if verify(stored.checksum(), row.get("checksum")?).is_ok() {
            stored.tensor_name = Some(name.into());
            let update = sql("UPDATE jobs SET tensor_name = $1, checksum = $2 WHERE id = $3");
            let update = update.bind(name).bind(stored.checksum()).bind(&id);
            update.execute(&mut *transaction).await?;
        }
    }
    Ok(())
}

/// Stores a job that succeeded elsewhere.
pub(super) struct Imported<'a>(pub &'a Job, pub &'a Admission);

impl Publish for Imported<'_> {
    async fn publish(self, transaction: &mut Transaction, blob: i64) -> Result<bool> {
        const END: &str = "UPDATE jobs SET status = 'succeeded', started_at = $1, finished_at = $5,
            blob_id = $2, checksum = $3 WHERE id = $4";
        let Self(job, admission) = self;
        transaction.take_turn().await?;
        if !insert_job(transaction, job, admission).await? {
            return Ok(false);
        }
        let checksum = StoredJob::of(job, Some(blob))?.checksum();
        let end = sql(END)
            .bind(&job.started_at)
            .bind(blob)
            .bind(checksum)
            .bind(job.id)
            .bind(&job.finished_at);
        end.execute(transaction).await.map(|_| true)
    }
}

/// Ends a job that is still under its lease: as succeeded if there is a blob, and as failed if not.
struct Ending<'a>(&'a Job, Lease);

impl Ending<'_> {
    async fn record(self, on: &mut Transaction, blob: Option<i64>) -> Result<bool> {
        let Self(job, lease) = self;
        let mut stored = StoredJob::of(job, blob)?;
        // Its tensor may have been renamed while it ran.
        on.take_turn().await?;
        let query = sql("SELECT tensor_name FROM jobs WHERE id = $1").bind(job.id);
        if let Some(row) = query.row(&mut *on).await? {
            stored.tensor_name = row.get("tensor_name")?;
        }
        let changes = "status = $4, params = $5, outcome = $6, finished_at = $7, blob_id = $8,
            checksum = $9";
        let update = lease
            .update(changes)
            .bind(blob.map_or(Status::Failed, |_| Status::Succeeded))
            .bind(&stored.params)
            .bind(&stored.outcome)
            .bind(now())
            .bind(blob)
            .bind(stored.checksum());
        Ok(update.execute(on).await? == 1)
    }
}

impl Publish for Ending<'_> {
    async fn publish(self, transaction: &mut Transaction, blob: i64) -> Result<bool> {
        self.record(transaction, Some(blob)).await
    }
}

impl Store {
    /// False if the tensor is gone.
    pub async fn add_job(&self, job: &Job, admission: &Admission) -> Result<bool> {
        self.set_space_aside()?;
        let mut transaction = self.writer.begin_in_turn().await?;
        let is_added = insert_job(&mut transaction, job, admission).await?;
        transaction.commit().await?;
        Ok(is_added)
    }

    pub async fn job(&self, id: Uuid, memory: &Allowance) -> Result<Option<Job>> {
        let query = sql("SELECT * FROM jobs WHERE id = $1").bind(id);
        StoredJob::read_any(query.row(&self.readers).await?, memory).await
    }

    pub async fn standing_of_job(&self, id: Uuid) -> Result<Option<(Ownership, Status)>> {
        let query = sql("SELECT owner, shared, status FROM jobs WHERE id = $1").bind(id);
        let row = query.row(&self.readers).await?;
        row.map(|row| Ok((ownership_from(&row)?, row.get("status")?)))
            .transpose()
    }

    /// The last started of the successful fits with this `name` and `owner` that the caller may
    /// see.
    pub async fn newest_fit(
        &self,
        caller: &Caller,
        owner: &Option<String>,
        name: &str,
    ) -> Result<Option<Uuid>> {
        // An imported fit is as old as it was at home.
        const NEWEST: &str = "SELECT id FROM jobs
            WHERE status = 'succeeded' AND owner = $1 AND kind = 'fit' AND name = $2 AND ($3 = 1 OR shared = 1)
            ORDER BY started_at DESC, position DESC LIMIT 1";
        let sees_all = caller.role == Role::Admin || caller.owner == *owner;
        let query = sql(NEWEST)
            .bind(stored_owner(owner))
            .bind(name)
            .bind(sees_all);
        let row = query.row(&self.readers).await?;
        row.map(|row| row.get("id")).transpose()
    }

    /// Those that the caller may see.
    pub async fn jobs(
        &self,
        caller: &Caller,
        filter: JobFilter,
        window: Window,
        memory: &Allowance,
    ) -> Result<Listed<Job>> {
        const LIST: &str = "SELECT * FROM jobs
            WHERE position < $1 AND ($2 = 1 OR shared = 1 OR owner = $3)
                AND ($4 IS NULL OR status = $4) AND ($5 IS NULL OR tensor_id = $5)
                AND ($6 IS NULL OR fit_id = $6) AND ($7 IS NULL OR kind = $7)
            ORDER BY position DESC LIMIT $8";
        let query = sql(LIST)
            .bind(window.before.unwrap_or(i64::MAX))
            .bind(caller.role == Role::Admin)
            .bind(stored_owner(&caller.owner))
            .bind(filter.status)
            .bind(filter.tensor_id)
            .bind(filter.fit_id)
            .bind(filter.kind)
            .bind(window.limit + 1);
        let rows = query.stream(&self.readers);
        let mut list = self.list::<StoredJob>(rows, window, memory).await?;
        for job in std::mem::take(&mut list.items) {
            list.items.extend(self.show(job, caller).await?);
        }
        Ok(list)
    }

    /// As much of a job as the caller may see.
    pub async fn show(&self, job: Job, caller: &Caller) -> Result<Option<Job>> {
        if caller.controls(&job.ownership) {
            return Ok(Some(job));
        }
        let sees_tensor = self.sees_tensor(caller, &job).await?;
        Ok(job.seen_by(caller, sees_tensor))
    }

    /// Whether the caller may read the counts and covariates behind a job.
    pub async fn sees_tensor(&self, caller: &Caller, job: &Job) -> Result<bool> {
        let ownership = self.ownership_of_tensor(job.tensor_id).await?;
        Ok(ownership.is_some_and(|ownership| caller.sees(&ownership)))
    }

    pub async fn share_job(&self, id: Uuid, is_shared: bool) -> Result<()> {
        self.set_shared("UPDATE jobs SET shared = $1 WHERE id = $2", id, is_shared)
            .await
    }

    /// Changes the names of a fit, and gives them to its analyses. Those of other people get them
    /// only while the fit is shared.
    pub async fn rename(&self, fit: Uuid, renaming: &Renaming) -> Result<()> {
        const RENAME: &str = "UPDATE jobs SET names = $1, names_checksum = $2
            WHERE id = $3 OR (fit_id = $3 AND ($4 = 1 OR owner = $5))";
        let mut transaction = self.writer.begin_in_turn().await?;
        let query = sql("SELECT names, names_checksum, owner, shared FROM jobs WHERE id = $1");
        let Some(row) = query.bind(fit).row(&mut transaction).await? else {
            return Ok(());
        };
        let mut names = names_from(&row)?;
        names.apply(renaming);
        let names = serde_json::to_string(&names)?;
        let ownership = ownership_from(&row)?;
        sql(RENAME)
            .bind(&names)
            .bind(checksum_of_names(&names))
            .bind(fit)
            .bind(ownership.shared)
            .bind(stored_owner(&ownership.owner))
            .execute(&mut transaction)
            .await?;
        transaction.commit().await
    }

    /// A text that changes with the job's names, the name and the sharing of its tensor, and the stability jobs that
    /// may hold its verdict.
    /// `with_relatives` adds the sharing of the job itself, of its fit and of its analyses.
    pub async fn revision_of_job(&self, id: Uuid, with_relatives: bool) -> Result<String> {
        const PARTS: &str = "SELECT names || tensors.shared || COALESCE(tensor_name, '') AS part
            FROM jobs JOIN tensors ON tensors.id = tensor_id WHERE jobs.id = $1
            UNION ALL
            SELECT id || shared FROM jobs WHERE $2 = 1 AND status = 'succeeded'
                AND (id = $1 OR fit_id = $1 OR id = (SELECT fit_id FROM jobs WHERE id = $1)
                    OR fit_id IN (SELECT id FROM jobs WHERE fit_id = $1 AND kind = 'ordination'))
            UNION ALL
            SELECT id || shared FROM jobs WHERE kind = 'stability' AND status = 'succeeded'
                AND fit_id = (SELECT COALESCE(fit_id, id) FROM jobs WHERE id = $1)
            ORDER BY part";
        let query = sql(PARTS).bind(id).bind(with_relatives);
        Ok(query.column::<String>(&self.readers).await?.join(" "))
    }

    /// As succeeded with a product, and as failed without. False, with nothing stored, if the job
    /// has meanwhile been cancelled, deleted or given to another worker.
    pub async fn end_job(
        &self,
        job: &Job,
        lease: Lease,
        product: Option<&Product>,
        memory: &Allowance,
    ) -> Result<bool> {
        let ending = Ending(job, lease);
        match product {
            Some(product) => {
                self.write_blob(&encode_product(product)?, ending, memory)
                    .await
            }
            None => {
                let mut transaction = self.writer.begin().await?;
                let is_ended = ending.record(&mut transaction, None).await?;
                transaction.commit().await.map(|()| is_ended)
            }
        }
    }

    /// Leaves a job that has ended as it is.
    pub async fn cancel_job(&self, id: Uuid) -> Result<()> {
        const CANCEL: &str = "UPDATE jobs SET status = 'cancelled', finished_at = $1
            WHERE id = $2 AND status IN ('queued', 'running')";
        let update = || sql(CANCEL).bind(now()).bind(id).execute(&self.writer);
        self.urgently(update).await.map(drop)
    }

    /// False if it was not deleted: there is no such job, or an analysis that has not ended needs
    /// it.
    pub async fn delete_job(&self, id: Uuid) -> Result<bool> {
        const DELETE: &str = "DELETE FROM jobs WHERE id = $1 AND NOT EXISTS
                (SELECT 1 FROM jobs WHERE status IN ('queued', 'running') AND fit_id = $1)
            RETURNING id, blob_id";
        Ok(self.delete(DELETE, &id.to_string()).await? > 0)
    }

    /// Deletes the jobs that ended before `time`, and the tensors from before it that are left
    /// without one. Returns how many of each.
    pub async fn delete_older_than(&self, time: &str) -> Result<[usize; 2]> {
        const JOBS: &str = "DELETE FROM jobs WHERE finished_at < $1 AND id NOT IN
                (SELECT fit_id FROM jobs
                    WHERE fit_id IS NOT NULL AND status IN ('queued', 'running'))
            RETURNING id, blob_id";
        const TENSORS: &str = "DELETE FROM tensors WHERE created_at < $1 AND NOT EXISTS
                (SELECT 1 FROM jobs WHERE tensor_id = tensors.id)
            RETURNING id, blob_id";
        Ok([
            self.delete(JOBS, time).await?,
            self.delete(TENSORS, time).await?,
        ])
    }

    /// Returns the number of rows that went.
    async fn delete(&self, statement: &'static str, parameter: &str) -> Result<usize> {
        let delete = async || {
            let mut transaction = self.writer.begin_in_turn().await?;
            let rows = sql(statement)
                .bind(parameter)
                .rows(&mut transaction)
                .await?;
            transaction.commit().await.map(|()| rows)
        };
        let rows = self.urgently(delete).await?;
        self.clear_up_after(&rows).await;
        Ok(rows.len())
    }
}
