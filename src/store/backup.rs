//! Copies of the database. Each is checked, and has its name only once it is whole.

use std::fs::File;
use std::io;
use std::path::Path;

use engine::phrase::counted;
use tempfile::NamedTempFile;

use super::{Result, StoreError, database};

/// A snapshot of one moment, taken while a server may be writing. Returns a line on what it holds.
pub async fn back_up(folder: &Path, target: &Path) -> Result<String> {
    let file = database::file_in(folder);
    if !file.exists() {
        return Err(StoreError::Absent);
    }
    let copy = draft_of(target)?;
    let source = database::readers(&file, 1).await?;
    let copied = sqlx::query("VACUUM INTO ?")
        .bind(copy.path().to_string_lossy())
        .execute(&source)
        .await;
    source.close().await;
    copied?;
    publish(copy, target).await
}

pub async fn restore(backup: &Path, folder: &Path) -> Result<String> {
    let mut source = File::open(backup)?;
    let _lock = database::lock(folder)?;
    let target = database::file_in(folder);
    // A log left by another database would be applied to this one.
    refuse_existing(&target.with_extension("sqlite-wal"))?;
    let mut copy = draft_of(&target)?;
    io::copy(&mut source, &mut copy)?;
    publish(copy, &target).await
}

fn refuse_existing(file: &Path) -> io::Result<()> {
    match file.exists() {
        true => Err(io::Error::other(format!(
            "{} exists: move it away, or choose another place",
            file.display()
        ))),
        false => Ok(()),
    }
}

fn folder_of(file: &Path) -> &Path {
    file.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

fn draft_of(target: &Path) -> io::Result<NamedTempFile> {
    refuse_existing(target)?;
    NamedTempFile::new_in(folder_of(target))
}

async fn publish(copy: NamedTempFile, target: &Path) -> Result<String> {
    let database = database::readers(copy.path(), 1).await?;
    let contents = verify(&database).await;
    database.close().await;
    let contents = contents?;
    copy.as_file().sync_all()?;
    copy.persist_noclobber(target).map_err(io::Error::from)?;
    #[cfg(unix)]
    File::open(folder_of(target))?.sync_all()?;
    Ok(format!(
        "{} holds {contents}, and every checksum is right.\n",
        target.display()
    ))
}

async fn verify(database: &sqlx::SqlitePool) -> Result<String> {
    let version: i64 = sqlx::query_scalar("SELECT max(version) FROM _sqlx_migrations")
        .fetch_one(database)
        .await?;
    if !database::migrator().version_exists(version) {
        return Err(StoreError::Newer(version));
    }
    let verdict: String = sqlx::query_scalar("PRAGMA quick_check(1)")
        .fetch_one(database)
        .await?;
    if verdict != "ok" {
        return Err(StoreError::Damaged(verdict));
    }
    const INCOMPLETE: &str = "SELECT blobs.id FROM blobs, json_each(sections) AS part
        WHERE blobs.id IN (SELECT blob_id FROM tensors UNION SELECT blob_id FROM jobs)
            AND part.value != (SELECT total(length(bytes)) FROM chunks
                WHERE blob_id = blobs.id AND section = part.key)";
    if let Some(blob) = sqlx::query_scalar(INCOMPLETE)
        .fetch_optional(database)
        .await?
    {
        refuse_damaged(database, blob, "lacks a chunk").await?;
    }
    let mut after = 0;
    const NEXT_CHUNK: &str =
        "SELECT rowid, blob_id, checksum, bytes FROM chunks WHERE rowid > ? ORDER BY rowid LIMIT 1";
    while let Some(chunk) = sqlx::query_as(NEXT_CHUNK)
        .bind(after)
        .fetch_optional(database)
        .await?
    {
        let (row, blob, checksum, bytes): (i64, i64, u32, Vec<u8>) = chunk;
        if crc32fast::hash(&bytes) != checksum {
            refuse_damaged(database, blob, "fails its checksum").await?;
        }
        after = row;
    }
    let count =
        sqlx::query_as("SELECT (SELECT count(*) FROM tensors), (SELECT count(*) FROM jobs)");
    let (tensors, jobs): (i64, i64) = count.fetch_one(database).await?;
    Ok(format!(
        "{} and {}",
        counted(tensors as usize, "tensor"),
        counted(jobs as usize, "job")
    ))
}

/// Damage to a blob that nothing refers to is of no account.
async fn refuse_damaged(database: &sqlx::SqlitePool, blob: i64, what: &str) -> Result<()> {
    const HOLDER: &str = "SELECT 'tensor ' || id FROM tensors WHERE blob_id = ?1 UNION SELECT \
         'job ' || id FROM jobs WHERE blob_id = ?1";
    let holder: Option<String> = sqlx::query_scalar(HOLDER)
        .bind(blob)
        .fetch_optional(database)
        .await?;
    holder.map_or(Ok(()), |holder| {
        Err(StoreError::Damaged(format!("{holder} {what}")))
    })
}
