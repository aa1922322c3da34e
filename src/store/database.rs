//! Opening the SQLite file, and the folder around it.

use std::fs::{DirBuilder, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};
use sqlx::sqlite::{
    SqliteAutoVacuum, SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous,
};
use sqlx::{SqlStr, SqlitePool};

use super::{Result, StoreError};

const PAGE_BYTES: u32 = 16_384;
/// The log is moved into the file at half this size, and one transaction adds at most as much
/// again.
pub const MOST_LOG_BYTES: u64 = 16 << 20;

/// The files of `migrations`, from version 1 on. A database holds each one's checksum.
const MIGRATIONS: [(&str, &str); 4] = [
    ("initial", include_str!("../../migrations/0001_initial.sql")),
    (
        "smoothing",
        include_str!("../../migrations/0002_smoothing.sql"),
    ),
    ("names", include_str!("../../migrations/0003_names.sql")),
    (
        "checksums",
        include_str!("../../migrations/0004_checksums.sql"),
    ),
];

pub fn migrator() -> Migrator {
    let migrations = (1..).zip(MIGRATIONS).map(|(version, (name, sql))| {
        Migration::new(
            version,
            name.into(),
            MigrationType::Simple,
            SqlStr::from_static(sql),
            false,
        )
    });
    Migrator::with_migrations(migrations.collect())
}

pub fn file_in(folder: &Path) -> PathBuf {
    folder.join("tensor-topics.sqlite")
}

/// Makes the folder if it is absent, for this user alone, and keeps other servers out of it.
pub fn lock(folder: &Path) -> Result<File> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)?;
    let lock = File::create(folder.join("lock"))?;
    lock.try_lock().map_err(|error| match error {
        TryLockError::WouldBlock => StoreError::InUse,
        TryLockError::Error(error) => error.into(),
    })?;
    Ok(lock)
}

fn options(file: &Path) -> SqliteConnectOptions {
    SqliteConnectOptions::new()
        .filename(file)
        .busy_timeout(Duration::from_secs(30))
        // A row can be megabytes long, so few are read ahead.
        .row_buffer_size(2)
}

fn pool(connections: u32) -> SqlitePoolOptions {
    SqlitePoolOptions::new()
        .max_connections(connections)
        .test_before_acquire(false)
        .idle_timeout(None)
        .max_lifetime(None)
}

pub async fn readers(file: &Path, connections: u32) -> Result<SqlitePool> {
    Ok(pool(connections)
        .connect_with(options(file).read_only(true))
        .await?)
}

/// One connection: SQLite has one writer, and queueing here is fair where its busy handler is not.
pub async fn writer(file: &Path) -> Result<SqlitePool> {
    let options = options(file)
        .create_if_missing(true)
        .page_size(PAGE_BYTES)
        .auto_vacuum(SqliteAutoVacuum::Incremental)
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        // On macOS, a plain fsync leaves the data in the drive's own cache.
        .pragma("fullfsync", "ON")
        .pragma("checkpoint_fullfsync", "ON")
        .pragma("secure_delete", "FAST")
        .pragma(
            "wal_autocheckpoint",
            (MOST_LOG_BYTES / 2 / u64::from(PAGE_BYTES)).to_string(),
        )
        .pragma("journal_size_limit", MOST_LOG_BYTES.to_string());
    Ok(pool(1).connect_with(options).await?)
}

/// Only with the folder locked.
pub async fn migrate(writer: &SqlitePool) -> Result<()> {
    migrator().run(writer).await.map_err(|error| match error {
        MigrateError::VersionMissing(version) => StoreError::Newer(version),
        other => StoreError::Migration(other.to_string()),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn the_embedded_migrations_are_those_of_the_folder() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("migrations");
        let [ours, found] = [migrator(), Migrator::new(folder).await.unwrap()].map(|all| {
            let about = |one: &Migration| {
                (
                    one.version,
                    one.description.clone(),
                    one.checksum.clone(),
                    one.no_tx,
                )
            };
            all.iter().map(about).collect::<Vec<_>>()
        });
        assert_eq!(ours, found);
    }

    #[tokio::test]
    async fn a_commit_waits_for_the_drive_itself() {
        let folder = tempfile::tempdir().unwrap();
        let writer = writer(&file_in(folder.path())).await.unwrap();
        for (pragma, expected) in [("PRAGMA synchronous", 2), ("PRAGMA fullfsync", 1)] {
            let found: i64 = sqlx::query_scalar(pragma).fetch_one(&writer).await.unwrap();
            assert_eq!(found, expected, "{pragma}");
        }
    }
}
