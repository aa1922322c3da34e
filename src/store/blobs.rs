//! Large values as named sections of checksummed chunks.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use bytemuck::Pod;
use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::{Row, SqliteConnection};

use super::{Result, Store, StoreError};

#[cfg(target_endian = "big")]
compile_error!("stored numbers are little-endian");

/// Raised when the sections of a tensor or a result change meaning.
const FORMAT: i64 = 1;
/// Also about the most that one transaction writes, so that other writers never wait long.
const CHUNK_BYTES: usize = 4 << 20;

pub struct Section<'a> {
    name: &'static str,
    bytes: Cow<'a, [u8]>,
}

impl<'a> Section<'a> {
    pub fn numbers<T: Pod>(name: &'static str, numbers: &'a [T]) -> Self {
        Self {
            name,
            bytes: Cow::Borrowed(bytemuck::cast_slice(numbers)),
        }
    }

    pub fn json(name: &'static str, value: &impl Serialize) -> Result<Self> {
        Ok(Self {
            name,
            bytes: Cow::Owned(serde_json::to_vec(value)?),
        })
    }
}

impl Store {
    /// Writes a blob, and calls `publish` with its id inside the last transaction, to make a row
    /// refer to it. If that fails or returns false, nothing is left behind.
    pub(super) async fn write_blob<P: Publish>(
        &self,
        sections: &[Section<'_>],
        publish: P,
    ) -> Result<bool> {
        self.set_space_aside()?;
        let mut committed = None;
        let outcome = self.write_chunks(sections, publish, &mut committed).await;
        if let Some(blob) = committed.filter(|_| !matches!(outcome, Ok(true))) {
            self.discard_blobs(vec![blob]).await;
        }
        outcome
    }

    async fn write_chunks<P: Publish>(
        &self,
        sections: &[Section<'_>],
        publish: P,
        committed: &mut Option<i64>,
    ) -> Result<bool> {
        let lengths: BTreeMap<&str, usize> = sections
            .iter()
            .map(|section| (section.name, section.bytes.len()))
            .collect();
        let mut transaction = self.begin().await?;
        let insert = sqlx::query("INSERT INTO blobs (format, sections) VALUES (?, ?)")
            .bind(FORMAT)
            .bind(serde_json::to_string(&lengths)?);
        let blob = insert.execute(&mut *transaction).await?.last_insert_rowid();
        let mut uncommitted = 0;
        for section in sections {
            for (index, bytes) in section.bytes.chunks(CHUNK_BYTES).enumerate() {
                if uncommitted >= CHUNK_BYTES {
                    transaction.commit().await?;
                    *committed = Some(blob);
                    uncommitted = 0;
                    transaction = self.begin().await?;
                }
                sqlx::query(
                    "INSERT INTO chunks (blob_id, section, start, checksum, bytes) VALUES \
                     (?, ?, ?, ?, ?)",
                )
                .bind(blob)
                .bind(section.name)
                .bind((index * CHUNK_BYTES) as i64)
                .bind(crc32fast::hash(bytes))
                .bind(bytes)
                .execute(&mut *transaction)
                .await?;
                uncommitted += bytes.len();
            }
        }
        let is_published = publish.publish(&mut transaction, blob).await?;
        if is_published {
            transaction.commit().await?;
        }
        Ok(is_published)
    }

    /// Opens the blob whose id `query` selects for `id`, as of this moment: a later deletion does
    /// not disturb it.
    pub(super) async fn open_blob(
        &self,
        query: &'static str,
        id: uuid::Uuid,
    ) -> Result<Option<BlobReader>> {
        let mut snapshot = self.readers.begin().await?;
        let blob: Option<Option<i64>> = sqlx::query_scalar(query)
            .bind(id.to_string())
            .fetch_optional(&mut *snapshot)
            .await?;
        let Some(blob) = blob.flatten() else {
            return Ok(None);
        };
        let header = sqlx::query_as("SELECT format, sections FROM blobs WHERE id = ?").bind(blob);
        let (format, lengths): (i64, String) = header.fetch_one(&mut *snapshot).await?;
        if format != FORMAT {
            return Err(StoreError::Damaged(format!(
                "blob {blob} has the unknown format {format}"
            )));
        }
        Ok(Some(BlobReader {
            snapshot,
            blob,
            lengths: serde_json::from_str(&lengths)?,
        }))
    }

    /// Frees blobs that nothing refers to. A failure only delays that until the next start.
    pub(super) async fn discard_blobs(&self, blobs: Vec<i64>) {
        let discard_all = async {
            for &blob in &blobs {
                self.urgently(|| self.discard_blob(blob)).await?;
            }
            self.reclaim().await
        };
        if let Err(error) = discard_all.await {
            tracing::warn!(%error, "could not free some space");
        }
    }

    async fn discard_blob(&self, blob: i64) -> Result<()> {
        const SOME_CHUNKS: &str = "DELETE FROM chunks WHERE rowid IN (SELECT rowid FROM chunks \
             WHERE blob_id = ? LIMIT 16)";
        while sqlx::query(SOME_CHUNKS)
            .bind(blob)
            .execute(&self.writer)
            .await?
            .rows_affected()
            > 0
        {}
        sqlx::query("DELETE FROM blobs WHERE id = ?")
            .bind(blob)
            .execute(&self.writer)
            .await?;
        Ok(())
    }

    /// Only for start-up, when no blob is being written.
    pub(super) async fn discard_unreferenced_blobs(&self) -> Result<()> {
        let query = "SELECT id FROM blobs EXCEPT SELECT blob_id FROM tensors EXCEPT SELECT \
             blob_id FROM jobs";
        self.discard_blobs(sqlx::query_scalar(query).fetch_all(&self.writer).await?)
            .await;
        Ok(())
    }
}

/// The statement that makes a finished blob visible.
pub trait Publish {
    /// False if the row that should refer to the blob is gone.
    fn publish(
        self,
        connection: &mut SqliteConnection,
        blob: i64,
    ) -> impl Future<Output = Result<bool>> + Send;
}

pub struct BlobReader {
    snapshot: sqlx::SqliteTransaction<'static>,
    blob: i64,
    lengths: BTreeMap<String, usize>,
}

impl BlobReader {
    pub fn has(&self, name: &str) -> bool {
        self.lengths.contains_key(name)
    }

    /// Whether a section is more than one chunk, so that reading a part of it saves anything.
    pub fn is_long(&self, name: &str) -> bool {
        self.lengths
            .get(name)
            .is_some_and(|&length| length > CHUNK_BYTES)
    }

    pub async fn numbers<T: Pod>(&mut self, name: &str) -> Result<Vec<T>> {
        let length = self.lengths.get(name).copied().unwrap_or_default();
        self.some_numbers(name, 0..length.div_ceil(size_of::<T>()))
            .await
    }

    /// Those at some `positions` of a section. Only the chunks that hold them are read.
    pub async fn some_numbers<T: Pod>(
        &mut self,
        name: &str,
        positions: Range<usize>,
    ) -> Result<Vec<T>> {
        let blob = self.blob;
        let damaged =
            |what: &str| StoreError::Damaged(format!("section {name} of blob {blob} {what}"));
        if !self.has(name) {
            return Err(damaged("is absent"));
        }
        let mut numbers = bytemuck::allocation::try_zeroed_vec::<T>(positions.len())
            .map_err(|()| damaged("is too long"))?;
        let mut unfilled: &mut [u8] = bytemuck::cast_slice_mut(&mut numbers);
        let mut next = positions.start * size_of::<T>();
        // One chunk a query: a stream would let the driver read dozens ahead.
        while !unfilled.is_empty() {
            let query = sqlx::query(
                "SELECT start, checksum, bytes FROM chunks WHERE blob_id = ? AND section = ? AND \
                 start <= ? ORDER BY start DESC LIMIT 1",
            );
            let row = query
                .bind(blob)
                .bind(name)
                .bind(next as i64)
                .fetch_optional(&mut *self.snapshot)
                .await?;
            let row = row.ok_or_else(|| damaged("lacks a chunk"))?;
            let start: u64 = row.try_get(0)?;
            let checksum: u32 = row.try_get(1)?;
            let bytes: &[u8] = row.try_get(2)?;
            if crc32fast::hash(bytes) != checksum {
                return Err(damaged("fails its checksum"));
            }
            let wanted = bytes
                .get(next - start as usize..)
                .filter(|rest| !rest.is_empty());
            let wanted = wanted.ok_or_else(|| damaged("lacks a chunk"))?;
            let (place, rest) = unfilled.split_at_mut(wanted.len().min(unfilled.len()));
            place.copy_from_slice(&wanted[..place.len()]);
            next += place.len();
            unfilled = rest;
        }
        Ok(numbers)
    }

    pub async fn json<T: DeserializeOwned>(&mut self, name: &str) -> Result<T> {
        Ok(serde_json::from_slice(&self.numbers::<u8>(name).await?)?)
    }
}
