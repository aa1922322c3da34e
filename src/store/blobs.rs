//! Large values as named sections of checksummed chunks.

use std::borrow::Cow;
use std::collections::BTreeMap;

use bytemuck::Pod;
use serde::Serialize;

use super::database::{Statement, Transaction, sql};
use super::{Home, Result, Store};
use crate::memory::Allowance;

#[cfg(target_endian = "big")]
compile_error!("stored numbers are little-endian");

/// Raised when the sections of a tensor or a result change meaning.
pub const FORMAT: i64 = 1;
/// Also about the most that one of SQLite's transactions writes, so that other writers never wait
/// long. PostgreSQL writes a whole blob in one, so no other process sees it half made.
pub const CHUNK_BYTES: usize = 4 << 20;

/// The copies that the driver and the database make of a chunk, for a section of this length.
pub fn bytes_of_buffers(length: usize) -> u64 {
    3 * length.min(CHUNK_BYTES) as u64
}

pub struct Section<'a> {
    name: Cow<'static, str>,
    bytes: Cow<'a, [u8]>,
}

impl<'a> Section<'a> {
    pub fn numbers<T: Pod>(name: &'static str, numbers: &'a [T]) -> Self {
        Self {
            name: name.into(),
            bytes: Cow::Borrowed(bytemuck::cast_slice(numbers)),
        }
    }

    pub fn bytes(name: &'static str, bytes: Vec<u8>) -> Self {
        Self {
            name: name.into(),
            bytes: Cow::Owned(bytes),
        }
    }

    /// As one of a part of the blob, whose names all have this `prefix`.
    pub fn within(self, prefix: &str) -> Self {
        Self {
            name: format!("{prefix}{}", self.name).into(),
            ..self
        }
    }

    pub fn json(name: &'static str, value: &impl Serialize) -> Result<Self> {
        Ok(Self::bytes(name, serde_json::to_vec(value)?))
    }
}

fn longest(sections: &[Section]) -> usize {
    let lengths = sections.iter().map(|section| section.bytes.len());
    lengths.fold(0, usize::max)
}

struct Chunk<'a> {
    section: &'a str,
    start: usize,
    bytes: &'a [u8],
}

/// The chunks that each statement writes. Short ones share a statement, which then takes no more
/// memory than that of the longest.
fn batches<'a>(sections: &'a [Section]) -> Vec<Vec<Chunk<'a>>> {
    let most = longest(sections).min(CHUNK_BYTES);
    let (mut batches, mut room) = (Vec::<Vec<_>>::new(), 0);
    for section in sections {
        for (index, bytes) in section.bytes.chunks(CHUNK_BYTES).enumerate() {
            let chunk = Chunk {
                section: &section.name,
                start: index * CHUNK_BYTES,
                bytes,
            };
            match batches.last_mut() {
                Some(batch) if bytes.len() <= room => batch.push(chunk),
                _ => {
                    batches.push(vec![chunk]);
                    room = most;
                }
            }
            room -= bytes.len();
        }
    }
    batches
}

fn insertion<'a>(blob: i64, chunks: &[Chunk<'a>]) -> Statement<'a> {
    let row = |at: usize| format!("($1, ${at}, ${}, ${}, ${})", at + 1, at + 2, at + 3);
    let rows: Vec<String> = (2..).step_by(4).take(chunks.len()).map(row).collect();
    let text = format!(
        "INSERT INTO chunks (blob_id, section, start, checksum, bytes) VALUES {}",
        rows.join(", ")
    );
    chunks.iter().fold(sql(text).bind(blob), |insert, chunk| {
        insert
            .bind(chunk.section)
            .bind(chunk.start as u64)
            .bind(crc32fast::hash(chunk.bytes))
            .bind(chunk.bytes)
    })
}

impl Store {
    /// Writes a blob, and calls `publish` with its id inside the last transaction, to make a row
    /// refer to it. If that fails or returns false, nothing is left behind.
    pub(super) async fn write_blob<P: Publish>(
        &self,
        sections: &[Section<'_>],
        publish: P,
        memory: &Allowance,
    ) -> Result<bool> {
        let _buffers = memory.take(bytes_of_buffers(longest(sections))).await?;
        let _turn = match &*self.home {
            Home::Shared { blob_writers } => blob_writers.acquire().await.ok(),
            Home::Folder { .. } => None,
        };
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
            .map(|section| (&*section.name, section.bytes.len()))
            .collect();
        let mut transaction = self.writer.begin().await?;
        let blob: i64 = sql("INSERT INTO blobs (format, sections) VALUES ($1, $2) RETURNING id")
            .bind(FORMAT)
            .bind(serde_json::to_string(&lengths)?)
            .value(&mut transaction)
            .await?;
        let mut uncommitted = 0;
        for batch in batches(sections) {
            if uncommitted >= CHUNK_BYTES && !self.is_shared() {
                transaction.commit().await?;
                *committed = Some(blob);
                uncommitted = 0;
                transaction = self.writer.begin().await?;
            }
            insertion(blob, &batch).execute(&mut transaction).await?;
            uncommitted += batch.iter().map(|chunk| chunk.bytes.len()).sum::<usize>();
        }
        let is_published = publish.publish(&mut transaction, blob).await?;
        if is_published {
            transaction.commit().await?;
        }
        Ok(is_published)
    }

    /// Frees blobs that nothing refers to. After a failure, they are found again as unreferenced.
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
        const SOME_CHUNKS: &str = "DELETE FROM chunks WHERE blob_id = $1 AND (section, start) IN
            (SELECT section, start FROM chunks WHERE blob_id = $1 LIMIT 16)";
        while sql(SOME_CHUNKS).bind(blob).execute(&self.writer).await? > 0 {}
        let delete = sql("DELETE FROM blobs WHERE id = $1").bind(blob);
        delete.execute(&self.writer).await.map(drop)
    }

    /// With SQLite, only for start-up, when no blob is being written.
    pub async fn discard_unreferenced_blobs(&self) -> Result<()> {
        const UNREFERENCED: &str = "SELECT id FROM blobs
            EXCEPT SELECT blob_id FROM tensors EXCEPT SELECT blob_id FROM jobs";
        let blobs = sql(UNREFERENCED).column(&self.writer).await?;
        self.discard_blobs(blobs).await;
        Ok(())
    }
}

/// The statement that makes a finished blob visible.
pub trait Publish {
    /// False if the row that should refer to the blob is gone.
    fn publish(
        self,
        transaction: &mut Transaction,
        blob: i64,
    ) -> impl Future<Output = Result<bool>> + Send;
}

#[cfg(test)]
mod tests {
    use super::*;

    fn places_in_batches(lengths: &[(&'static str, usize)]) -> Vec<Vec<(&'static str, usize)>> {
        let section = |&(name, length)| Section::bytes(name, vec![0; length]);
        let sections: Vec<Section> = lengths.iter().map(section).collect();
        let name = |chunk: &Chunk| lengths.iter().find(|own| own.0 == chunk.section).unwrap().0;
        let place = |chunk: &Chunk| (name(chunk), chunk.start);
        let places = |batch: &Vec<Chunk>| batch.iter().map(place).collect();
        batches(&sections).iter().map(places).collect()
    }

    #[test]
    fn short_chunks_share_a_statement_up_to_the_size_of_the_longest() {
        assert_eq!(
            places_in_batches(&[("a", 4), ("empty", 0), ("b", 6), ("c", 1), ("d", 10)]),
            [vec![("a", 0), ("b", 0)], vec![("c", 0)], vec![("d", 0)]]
        );
        assert_eq!(
            places_in_batches(&[("a", 1), ("long", CHUNK_BYTES + 1), ("b", 1)]),
            [
                vec![("a", 0)],
                vec![("long", 0)],
                vec![("long", CHUNK_BYTES), ("b", 0)]
            ]
        );
    }
}
