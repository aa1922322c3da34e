//! Reading a blob: one chunk at a time, so that no connection is held for long, and into memory
//! that has been counted.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

use bytemuck::Pod;
use engine::fitted::List;
use engine::memory::for_json;
use serde::de::DeserializeOwned;
use uuid::Uuid;

use super::blobs::{CHUNK_BYTES, FORMAT, bytes_of_buffers};
use super::database::{Pool, Row, sql};
use super::{Result, StoreError};
use crate::memory::{Allowance, Claim};

/// Longer JSON is parsed off the async threads.
const LONG_JSON: usize = 1 << 16;

/// What a blob belongs to.
#[derive(Clone, Copy)]
pub enum Holder {
    Tensor(Uuid),
    Job(Uuid),
}

impl fmt::Display for Holder {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Tensor(id) => write!(out, "tensor {id}"),
            Self::Job(id) => write!(out, "job {id}"),
        }
    }
}

impl Holder {
    /// Its blob's header beside each stored section's length, all as of one moment. There are no
    /// rows only if it has no blob.
    async fn header(self, database: &Pool) -> Result<Vec<Row>> {
        let (table, id) = match self {
            Self::Tensor(id) => ("tensors", id),
            Self::Job(id) => ("jobs", id),
        };
        let query = format!(
            "SELECT holder.blob_id, sections, section, total FROM {table} AS holder
            LEFT JOIN blobs ON blobs.id = holder.blob_id AND format = $2
            LEFT JOIN (SELECT section, sum(length(bytes)) AS total FROM chunks
                WHERE blob_id = (SELECT blob_id FROM {table} WHERE id = $1)
                GROUP BY section) AS totals ON TRUE
            WHERE holder.id = $1 AND holder.blob_id IS NOT NULL"
        );
        sql(query).bind(id).bind(FORMAT).rows(database).await
    }
}

/// The length of each section. A header has no checksum, but must agree with the chunks' `totals`.
fn lengths_in(header: &Row, totals: &[Row]) -> Result<BTreeMap<String, usize>> {
    let damaged = |cause: &str| StoreError::Damaged(cause.into());
    let lengths: Option<String> = header.get("sections")?;
    let lengths = lengths.ok_or_else(|| damaged("its data are absent, or of an unknown format"))?;
    let lengths: BTreeMap<String, usize> = serde_json::from_str(&lengths)?;
    let mut stored = BTreeMap::new();
    for row in totals {
        if let Some(section) = row.get::<Option<String>>("section")? {
            stored.insert(section, row.get::<u64>("total")? as usize);
        }
    }
    match lengths
        .iter()
        .filter(|(_, length)| **length > 0)
        .eq(&stored)
    {
        true => Ok(lengths),
        false => Err(damaged("it lacks a chunk, or has one too many")),
    }
}

/// What it has read counts until it is dropped, or is [kept](Self::keep).
pub struct BlobReader {
    database: Pool,
    holder: Holder,
    blob: i64,
    lengths: BTreeMap<String, usize>,
    /// Of the names of the sections that are read.
    prefix: &'static str,
    memory: Allowance,
    claims: Vec<Claim>,
}

impl BlobReader {
    pub async fn open(database: &Pool, holder: Holder, memory: &Allowance) -> Result<Option<Self>> {
        let rows = holder.header(database).await?;
        let Some(header) = rows.first() else {
            return Ok(None);
        };
        Ok(Some(Self {
            database: database.clone(),
            holder,
            blob: header.get("blob_id")?,
            lengths: lengths_in(header, &rows).map_err(|error| error.about(holder))?,
            prefix: "",
            memory: memory.clone(),
            claims: Vec::new(),
        }))
    }

    /// What looks like damage can be a deletion under way.
    async fn explain(&self, error: StoreError) -> StoreError {
        match (&error, self.holder.header(&self.database).await.as_deref()) {
            (StoreError::Damaged(_), Ok([])) => StoreError::Deleted(self.holder.to_string()),
            _ => error.about(self.holder),
        }
    }

    pub fn damaged(&self, cause: impl ToString) -> StoreError {
        StoreError::Damaged(cause.to_string()).about(self.holder)
    }

    /// From now on, reads only the part whose sections have this `prefix`. False if there is none.
    pub fn enter(&mut self, prefix: &'static str) -> bool {
        let part = |(name, length): (&String, &usize)| {
            Some((name.strip_prefix(prefix)?.to_owned(), *length))
        };
        let lengths: BTreeMap<_, _> = self.lengths.iter().filter_map(part).collect();
        let is_there = !lengths.is_empty();
        if is_there {
            (self.lengths, self.prefix) = (lengths, prefix);
        }
        is_there
    }

    pub fn has(&self, name: &str) -> bool {
        self.lengths.contains_key(name)
    }

    /// In bytes, or 0 for a section that is absent.
    pub fn length(&self, name: &str) -> usize {
        self.lengths.get(name).copied().unwrap_or_default()
    }

    /// Of all the sections.
    pub fn total_length(&self) -> usize {
        self.lengths.values().sum()
    }

    /// Whether a section is more than one chunk, so that reading a part of it saves anything.
    pub fn is_long(&self, name: &str) -> bool {
        self.length(name) > CHUNK_BYTES
    }

    /// Counts more, for what is made of the sections.
    pub async fn count(&mut self, bytes: u64) -> Result<()> {
        self.claims.push(self.memory.take(bytes).await?);
        Ok(())
    }

    /// Leaves what was read counted for as long as the allowance lasts.
    pub fn keep(self) {
        self.claims.into_iter().for_each(Claim::keep);
    }

    pub async fn numbers<T: Pod>(&mut self, name: &str) -> Result<Vec<T>> {
        self.some_numbers(name, 0..self.length(name).div_ceil(size_of::<T>()))
            .await
    }

    /// Those at some `positions` of a section. Only the chunks that hold them are read.
    pub async fn some_numbers<T: Pod>(
        &mut self,
        name: &str,
        positions: Range<usize>,
    ) -> Result<Vec<T>> {
        self.count((positions.len() * size_of::<T>()) as u64)
            .await?;
        let mut numbers = vec![T::zeroed(); positions.len()];
        let start = positions.start * size_of::<T>();
        self.copy(name, start, bytemuck::cast_slice_mut(&mut numbers))
            .await?;
        Ok(numbers)
    }

    /// Reads a whole section into a `list`.
    pub async fn fill(&mut self, name: &str, list: &mut dyn List) -> Result<()> {
        self.count(self.length(name) as u64).await?;
        self.copy(name, 0, list.sized_for(self.length(name))).await
    }

    async fn copy(&mut self, name: &str, start: usize, mut unfilled: &mut [u8]) -> Result<()> {
        self.visit(name, start..start + unfilled.len(), |bytes| {
            let (place, rest) = std::mem::take(&mut unfilled).split_at_mut(bytes.len());
            place.copy_from_slice(bytes);
            unfilled = rest;
        })
        .await
    }

    /// Each item of the JSON takes so many bytes in the value, beside its text.
    pub async fn json<T: DeserializeOwned + Send + 'static>(
        &mut self,
        name: &str,
        bytes_an_item: u64,
    ) -> Result<T> {
        let text = self.numbers::<u8>(name).await?;
        let of_text = self.claims.pop();
        self.count(for_json(&text, bytes_an_item)).await?;
        let is_long = text.len() > LONG_JSON;
        let parse = move || {
            let _of_text = of_text;
            serde_json::from_slice(&text)
        };
        let parsed = match is_long {
            true => tokio::task::spawn_blocking(parse)
                .await
                .map_err(std::io::Error::other)?,
            false => parse(),
        };
        parsed.map_err(|error| self.damaged(error))
    }

    /// Reads every chunk, and keeps none.
    pub async fn verify(&self) -> Result<()> {
        for (name, &length) in &self.lengths {
            self.visit(name, 0..length, |_| {}).await?;
        }
        Ok(())
    }

    /// Gives `take` the bytes of a `span` of a section, in order.
    async fn visit(
        &self,
        name: &str,
        span: Range<usize>,
        mut take: impl FnMut(&[u8]),
    ) -> Result<()> {
        let damaged = |what: &str| StoreError::Damaged(format!("its section {name} {what}"));
        let _buffers = self
            .memory
            .take(bytes_of_buffers(self.length(name)))
            .await?;
        let visit = async {
            if !self.has(name) {
                return Err(damaged("is absent"));
            }
            let (name, mut next) = (format!("{}{name}", self.prefix), span.start);
            while next < span.end {
                const CHUNK: &str = "SELECT start, checksum, bytes FROM chunks
                    WHERE blob_id = $1 AND section = $2 AND start <= $3
                    ORDER BY start DESC LIMIT 1";
                let query = sql(CHUNK).bind(self.blob).bind(&name).bind(next as u64);
                let row = query.row(&self.database).await?;
                let row = row.ok_or_else(|| damaged("lacks a chunk"))?;
                let start: u64 = row.get("start")?;
                let checksum: u32 = row.get("checksum")?;
                let bytes: &[u8] = row.get("bytes")?;
                if crc32fast::hash(bytes) != checksum {
                    return Err(damaged("fails its checksum"));
                }
                let wanted = bytes
                    .get(next - start as usize..)
                    .filter(|rest| !rest.is_empty());
                let wanted = wanted.ok_or_else(|| damaged("lacks a chunk"))?;
                let wanted = &wanted[..wanted.len().min(span.end - next)];
                take(wanted);
                next += wanted.len();
            }
            Ok(())
        };
        match visit.await {
            Ok(()) => Ok(()),
            Err(error) => Err(self.explain(error).await),
        }
    }
}
