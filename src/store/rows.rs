//! The rows that describe tensors and jobs: their checksums, and lists of them.

use futures_util::{Stream, TryStreamExt};
use sqlx::Row;
use sqlx::sqlite::SqliteRow;
use uuid::Uuid;

use super::jobs::StoredJob;
use super::tensors::StoredTensor;
use super::{Result, Store, StoreError};
use crate::access::Ownership;
use crate::memory::Allowance;

/// A row as it is stored, before its JSON is parsed.
pub(super) trait Stored: Sized {
    /// `tensor` or `job`
    const NOUN: &str;
    type Item;

    fn from_row(row: &SqliteRow) -> Result<Self>;

    /// Of all but the columns that change by themselves, which say how it stands and who may see it.
    fn checksum(&self) -> u32;

    /// About what the item takes in memory.
    fn bytes(&self) -> u64;

    fn parse(self, row: &SqliteRow) -> Result<Self::Item>;

    /// Checks the row, and counts the item for as long as the allowance lasts. Also gives its bytes.
    async fn read(row: &SqliteRow, memory: &Allowance) -> Result<(Self::Item, u64)> {
        let read = async {
            let stored = Self::from_row(row)?;
            verify(stored.checksum(), row.try_get("checksum")?)?;
            let bytes = stored.bytes();
            memory.hold(bytes).await?;
            Ok::<_, StoreError>((stored.parse(row)?, bytes))
        };
        read.await
            .map_err(|error| error.about(format!("{} {}", Self::NOUN, id_in(row))))
    }

    async fn read_any(row: Option<SqliteRow>, memory: &Allowance) -> Result<Option<Self::Item>> {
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

/// As far as it can be read.
pub(super) fn id_in(row: &SqliteRow) -> String {
    String::from_utf8_lossy(row.try_get_unchecked("id").unwrap_or(&b"?"[..])).into_owned()
}

pub(super) fn parse_id(text: &str) -> Result<Uuid> {
    text.parse()
        .map_err(|error| StoreError::Damaged(format!("id {text}: {error}")))
}

pub(super) fn stored_owner(owner: &Option<String>) -> &str {
    owner.as_deref().unwrap_or_default()
}

pub(super) fn ownership_from(row: &SqliteRow) -> Result<Ownership> {
    let owner: String = row.try_get("owner")?;
    Ok(Ownership {
        owner: (!owner.is_empty()).then_some(owner),
        shared: row.try_get("shared")?,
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
        mut rows: impl Stream<Item = sqlx::Result<SqliteRow>> + Unpin,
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
            last = Some(row.try_get("position")?);
            match S::read(&row, memory).await {
                Ok((item, own)) => {
                    list.items.push(item);
                    bytes += own;
                }
                Err(error @ StoreError::Damaged(_)) => {
                    tracing::error!(%error, "left out of a list");
                    list.damaged.push(id_in(&row));
                }
                Err(error) => return Err(error),
            }
        }
        Ok(list)
    }

    /// For rows from before there were any. One that cannot be read stays without.
    pub(super) async fn add_missing_checksums(&self) -> Result<()> {
        self.add_checksums::<StoredTensor>(
            "SELECT * FROM tensors WHERE checksum IS NULL AND position > ? ORDER BY position LIMIT 1",
            "UPDATE tensors SET checksum = ?1 WHERE position = ?2",
        )
        .await?;
        self.add_checksums::<StoredJob>(
            "SELECT * FROM jobs WHERE checksum IS NULL AND position > ? ORDER BY position LIMIT 1",
            "UPDATE jobs SET checksum = ?1, names_checksum = ?3 WHERE position = ?2",
        )
        .await
    }

    async fn add_checksums<S: Stored>(
        &self,
        next: &'static str,
        update: &'static str,
    ) -> Result<()> {
        let mut transaction = self.begin().await?;
        let mut position = 0;
        while let Some(row) = sqlx::query(next)
            .bind(position)
            .fetch_optional(&mut *transaction)
            .await?
        {
            position = row.try_get::<i64, _>("position")?;
            if let Ok(stored) = S::from_row(&row) {
                let names = row
                    .try_get("names")
                    .ok()
                    .map(super::jobs::checksum_of_names);
                let update = sqlx::query(update)
                    .bind(stored.checksum())
                    .bind(position)
                    .bind(names);
                update.execute(&mut *transaction).await?;
            }
        }
        Ok(transaction.commit().await?)
    }
}
