//! The rows that describe tensors and jobs: their checksums, and lists of them.

use futures_util::{Stream, TryStreamExt};
use uuid::Uuid;

use super::database::{Row, Transaction, sql};
use super::jobs::{StoredJob, checksum_of_names};
use super::tensors::StoredTensor;
use super::{Result, Store, StoreError};
use crate::access::Ownership;
use crate::memory::Allowance;

/// A row as it is stored, before its JSON is parsed.
pub(super) trait Stored: Sized {
    /// `tensor` or `job`
    const NOUN: &str;
    type Item;

    fn from_row(row: &Row) -> Result<Self>;

    /// Of all but the columns that change by themselves, which say how it stands and who may see
    /// it.
    fn checksum(&self) -> u32;

    /// About what the item takes in memory.
    fn bytes(&self) -> u64;

    fn parse(self, row: &Row) -> Result<Self::Item>;

    /// Checks the row, and counts the item for as long as the allowance lasts. Also gives its
    /// bytes.
    async fn read(row: &Row, memory: &Allowance) -> Result<(Self::Item, u64)> {
        let read = async {
            let stored = Self::from_row(row)?;
            verify(stored.checksum(), row.get("checksum")?)?;
            let bytes = stored.bytes();
            memory.hold(bytes).await?;
            Ok::<_, StoreError>((stored.parse(row)?, bytes))
        };
        read.await
            .map_err(|error| error.about(format!("{} {}", Self::NOUN, row.id())))
    }

    async fn read_any(row: Option<Row>, memory: &Allowance) -> Result<Option<Self::Item>> {
        match row {
            Some(row) => Ok(Some(Self::read(&row, memory).await?.0)),
            None => Ok(None),
        }
    }
}

/// Each text counts with its length, so that none can run into the next.
pub(super) fn checksum_of(texts: &[Option<&str>], blob: Option<i64>) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    for text in texts {
        hasher.update(&text.map_or(-1, |text| text.len() as i64).to_le_bytes());
        hasher.update(text.unwrap_or_default().as_bytes());
    }
    hasher.update(&blob.unwrap_or(-1).to_le_bytes());
    hasher.finalize()
}

pub(super) fn verify(found: u32, stored: Option<i64>) -> Result<()> {
    match stored.is_none_or(|stored| stored == i64::from(found)) {
        true => Ok(()),
        false => Err(StoreError::Damaged(
            "its description fails its checksum".into(),
        )),
    }
}

pub(super) fn parse_id(text: &str) -> Result<Uuid> {
    text.parse()
        .map_err(|error| StoreError::Damaged(format!("id {text}: {error}")))
}

pub(super) fn stored_owner(owner: &Option<String>) -> &str {
    owner.as_deref().unwrap_or_default()
}

pub(super) fn ownership_from(row: &Row) -> Result<Ownership> {
    let owner: String = row.get("owner")?;
    Ok(Ownership {
        owner: (!owner.is_empty()).then_some(owner),
        shared: row.get("shared")?,
    })
}

/// Which rows of a list to read, newest first.
#[derive(Clone, Copy)]
pub struct Window {
    /// Only rows older than the one with this position.
    pub before: Option<i64>,
    pub limit: u32,
}

pub struct Listed<T> {
    pub items: Vec<T>,
    /// The ids of those that would have been among them.
    pub damaged: Vec<String>,
    /// The position to go on from, if there are more.
    pub next: Option<i64>,
}

impl Store {
    /// `rows` has one to spare. The list ends early if it takes a quarter of all the memory.
    pub(super) async fn list<S: Stored>(
        &self,
        mut rows: impl Stream<Item = Result<Row>> + Unpin,
        window: Window,
        memory: &Allowance,
    ) -> Result<Listed<S::Item>> {
        let mut list = Listed {
            items: Vec::new(),
            damaged: Vec::new(),
            next: None,
        };
        let (mut last, mut bytes) = (None, 0);
        while let Some(row) = rows.try_next().await? {
            if list.items.len() + list.damaged.len() == window.limit as usize
                || bytes > self.budget.total / 4
            {
                list.next = last;
                break;
            }
            last = Some(row.get("position")?);
            match S::read(&row, memory).await {
                Ok((item, own)) => {
                    list.items.push(item);
                    bytes += own;
                }
                Err(error @ StoreError::Damaged(_)) => {
                    tracing::error!(%error, "left out of a list");
                    list.damaged.push(row.id());
                }
                Err(error) => return Err(error),
            }
        }
        Ok(list)
    }

    /// Frees the memory and the space of rows that were deleted, by their `id` and `blob_id`.
    /// Damage in those must not make a deletion that has happened look as if it failed.
    pub(super) async fn clear_up_after(&self, deleted: &[Row]) {
        for id in deleted.iter().filter_map(|row| row.get("id").ok()) {
            self.budget.forget(id);
        }
        let blobs = deleted.iter().filter_map(|row| row.get("blob_id").ok());
        self.discard_blobs(blobs.collect()).await;
    }
}

/// For rows that were changed from outside, or are from before there were any. One that cannot be
/// read stays without.
pub(super) async fn add_missing_checksums(transaction: &mut Transaction) -> Result<()> {
    let update = "UPDATE tensors SET checksum = $1 WHERE position = $2";
    add_checksums::<StoredTensor>(transaction, update).await?;
    let update = "UPDATE jobs SET checksum = $1, names_checksum = $3 WHERE position = $2";
    add_checksums::<StoredJob>(transaction, update).await
}

async fn add_checksums<S: Stored>(
    transaction: &mut Transaction,
    update: &'static str,
) -> Result<()> {
    let next = format!(
        "SELECT * FROM {}s WHERE checksum IS NULL AND position > $1 ORDER BY position LIMIT 1",
        S::NOUN
    );
    let mut position = 0_i64;
    while let Some(row) = sql(next.clone())
        .bind(position)
        .row(&mut *transaction)
        .await?
    {
        position = row.get("position")?;
        if let Ok(stored) = S::from_row(&row) {
            let names = row.get::<String>("names").ok();
            sql(update)
                .bind(stored.checksum())
                .bind(position)
                .bind(names.as_deref().map(checksum_of_names))
                .execute(&mut *transaction)
                .await?;
        }
    }
    Ok(())
}
