//! A job's copy of the topics that it was given.

use engine::GivenTopics;
use uuid::Uuid;

use super::database::{Pool, Transaction, sql};
use super::{Result, Store, StoreError};

/// With the text of them, and the copies that the driver and the database make of that.
pub fn bytes_to_store(topics: &GivenTopics) -> u64 {
    12 * topics.bytes() as u64
}

pub(super) async fn insert(
    transaction: &mut Transaction,
    job: Uuid,
    topics: &GivenTopics,
) -> Result<()> {
    let bytes = serde_json::to_vec(topics)?;
    let insert = sql("INSERT INTO given_topics (job_id, checksum, bytes) VALUES ($1, $2, $3)");
    let insert = insert
        .bind(job)
        .bind(crc32fast::hash(&bytes))
        .bind(&bytes[..]);
    insert.execute(transaction).await.map(drop)
}

pub(super) async fn read(database: &Pool, job: Uuid) -> Result<Option<GivenTopics>> {
    let query = sql("SELECT checksum, bytes FROM given_topics WHERE job_id = $1");
    let Some(row) = query.bind(job).row(database).await? else {
        return Ok(None);
    };
    let bytes: &[u8] = row.get("bytes")?;
    if crc32fast::hash(bytes) != row.get::<u32>("checksum")? {
        return Err(StoreError::Damaged(format!(
            "job {job}: its given topics fail their checksum"
        )));
    }
    Ok(Some(serde_json::from_slice(bytes)?))
}

impl Store {
    /// The job's own memory has [room for them](bytes_to_store).
    pub async fn given_topics(&self, job: Uuid) -> Result<Option<GivenTopics>> {
        read(&self.readers, job).await
    }
}
