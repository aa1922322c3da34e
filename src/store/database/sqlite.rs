//! What is particular to SQLite: the file, the folder around it, and its settings.

use std::fs::{DirBuilder, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use sqlx::error::DatabaseError;
use sqlx::sqlite::{
    SqliteAutoVacuum, SqliteConnectOptions, SqliteError, SqliteJournalMode, SqlitePoolOptions,
    SqliteRow, SqliteSynchronous,
};
use sqlx::{ColumnIndex, Row, TypeInfo, ValueRef};

use super::Pool;
use super::statement::Dialect;
use super::value::Value;
use crate::store::{Result, StoreError};

const PAGE_BYTES: u32 = 16_384;
/// The log is moved into the file at half this size, and one transaction adds at most as much
/// again.
pub const MOST_LOG_BYTES: u64 = 16 << 20;

pub const DIALECT: Dialect = Dialect {
    now: "CAST(unixepoch('subsec') * 1000 AS INTEGER)",
    // A writer has every row to itself.
    skip_locked: "",
    escape: |text| text,
};

pub fn file_in(folder: &Path) -> PathBuf {
    folder.join("tensor-topics.sqlite")
}

pub fn existing_file_in(folder: &Path) -> Result<PathBuf> {
    Some(file_in(folder))
        .filter(|file| file.exists())
        .ok_or(StoreError::Absent)
}

/// For this user alone.
pub fn make_folder(folder: &Path) -> std::io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)
}

/// The lock lasts while the file is open, and ends with the process however that ends.
pub fn lock_file(file: &Path) -> Result<File> {
    let lock = File::create(file)?;
    lock.try_lock().map_err(|error| match error {
        TryLockError::WouldBlock => StoreError::InUse,
        TryLockError::Error(error) => error.into(),
    })?;
    Ok(lock)
}

/// Makes the folder if it is absent, and keeps other servers out of it.
pub fn lock(folder: &Path) -> Result<File> {
    make_folder(folder)?;
    lock_file(&folder.join("lock"))
}

/// Makes the database if it is absent. SQLite gives its log and its index the same permissions.
#[cfg(unix)]
fn make_private(file: &Path) -> std::io::Result<()> {
    use std::fs::{Permissions, set_permissions};
    use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
    // Opening one that exists would end the locks that SQLite holds on it.
    match File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(file)
    {
        Err(error) if error.kind() != std::io::ErrorKind::AlreadyExists => return Err(error),
        _ => {}
    }
    for extension in ["sqlite", "sqlite-wal", "sqlite-shm"] {
        let file = file.with_extension(extension);
        let mode = file
            .metadata()
            .map_or(0, |found| found.permissions().mode());
        if mode & 0o077 != 0
            && let Err(error) = set_permissions(&file, Permissions::from_mode(mode & 0o700))
        {
            // It is another user's, who chose to let this one in, or its disk has no permissions.
            tracing::warn!(%error, "other users can still reach {}", file.display());
        }
    }
    Ok(())
}

#[cfg(not(unix))]
fn make_private(_: &Path) -> std::io::Result<()> {
    Ok(())
}

fn options(file: &Path) -> SqliteConnectOptions {
    SqliteConnectOptions::new()
        .filename(file)
        .busy_timeout(Duration::from_secs(30))
        // A row can be megabytes long, so few are read ahead.
        .row_buffer_size(2)
}

fn options_to_write(file: &Path) -> SqliteConnectOptions {
    options(file)
        .create_if_missing(true)
        .page_size(PAGE_BYTES)
        .auto_vacuum(SqliteAutoVacuum::Incremental)
}

async fn connect(options: SqliteConnectOptions, connections: u32) -> Result<Pool> {
    let pool = SqlitePoolOptions::new()
        .max_connections(connections)
        .test_before_acquire(false)
        .idle_timeout(None)
        .max_lifetime(None);
    Ok(Pool::Sqlite(pool.connect_with(options).await?))
}

pub async fn readers(file: &Path, connections: u32) -> Result<Pool> {
    connect(options(file).read_only(true), connections).await
}

/// One connection: SQLite has one writer, and queueing here is fair where its busy handler is not.
pub async fn writer(file: &Path) -> Result<Pool> {
    make_private(file)?;
    let checkpoint_pages = MOST_LOG_BYTES / 2 / u64::from(PAGE_BYTES);
    let options = options_to_write(file)
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        // On macOS, a plain fsync leaves the data in the drive's own cache.
        .pragma("fullfsync", "ON")
        .pragma("checkpoint_fullfsync", "ON")
        .pragma("secure_delete", "FAST")
        .pragma("wal_autocheckpoint", checkpoint_pages.to_string())
        .pragma("journal_size_limit", MOST_LOG_BYTES.to_string());
    connect(options, 1).await
}

/// For a file that is thrown away if anything fails, and so needs no log on the disk.
pub async fn drafter(file: &Path) -> Result<Pool> {
    let options = options_to_write(file).journal_mode(SqliteJournalMode::Memory);
    connect(options, 1).await
}

pub fn value_in<'a>(row: &'a SqliteRow, column: &str) -> sqlx::Result<Value<'a>> {
    let at = column.index(row)?;
    let raw = row.try_get_raw(at)?;
    if raw.is_null() {
        return Ok(Value::Text(None));
    }
    Ok(match raw.type_info().name() {
        "TEXT" => Value::Text(Some(row.try_get_unchecked::<&str, _>(at)?.into())),
        "BLOB" => Value::Bytes(row.try_get_unchecked(at)?),
        "REAL" => Value::Real(row.try_get_unchecked(at)?),
        _ => Value::Integer(row.try_get_unchecked(at)?),
    })
}

pub fn meaning_of(error: &dyn DatabaseError) -> Option<StoreError> {
    const CORRUPT: &str = "11";
    const FULL: &str = "13";
    // What a quota gives.
    const IOERR_WRITE: &str = "778";
    match &*error.try_downcast_ref::<SqliteError>()?.code()? {
        FULL | IOERR_WRITE => Some(StoreError::DiskFull),
        CORRUPT => Some(StoreError::Damaged(error.message().into())),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::super::sql;
    use super::*;

    #[tokio::test]
    async fn a_commit_waits_for_the_drive_itself() {
        let folder = tempfile::tempdir().unwrap();
        let writer = writer(&file_in(folder.path())).await.unwrap();
        for (pragma, expected) in [("PRAGMA synchronous", 2), ("PRAGMA fullfsync", 1)] {
            let found: i64 = sql(pragma).value(&writer).await.unwrap();
            assert_eq!(found, expected, "{pragma}");
        }
    }
}
