//! Copies of the database. Each is checked, and has its name only once it is whole.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::NamedTempFile;

use super::check::{check_all, check_file, open_to_read};
use super::copy::copy_rows;
use super::database::{Pool, migrations, postgres, sql, sqlite};
use super::{DatabaseUrl, Place, Result, StoreError};
use crate::draft::Draft;

/// A snapshot of one moment, taken while servers may be writing. From either kind of database, it
/// is a SQLite file. Like the others here, this returns a line on what the copy holds.
pub async fn back_up(place: &Place, target: &Path) -> Result<String> {
    let source = open_to_read(place).await?;
    let (_draft, copy) = draft_of(target)?;
    let written = write_file(&source, copy.path()).await;
    source.close().await;
    written?;
    publish(copy, target).await
}

pub async fn restore(backup: &Path, place: &Place) -> Result<String> {
    let mut source = File::open(backup)?;
    match place {
        Place::Folder(folder) => {
            let (_lock, target) = vacant(folder)?;
            let (_draft, mut copy) = draft_of(&target)?;
            io::copy(&mut source, &mut copy)?;
            publish(copy, &target).await
        }
        Place::Postgres(url) => fill(sqlite::readers(backup, 1).await?, url).await,
    }
}

pub async fn copy(from: &Place, to: &Place) -> Result<String> {
    match to {
        Place::Folder(folder) => {
            let (_lock, target) = vacant(folder)?;
            back_up(from, &target).await
        }
        Place::Postgres(url) => fill(open_to_read(from).await?, url).await,
    }
}

/// Locks a folder, and returns the path that its database would have.
fn vacant(folder: &Path) -> Result<(File, PathBuf)> {
    let lock = sqlite::lock(folder)?;
    let file = sqlite::file_in(folder);
    // A log left by another database would be applied to this one.
    refuse_existing(&file.with_extension("sqlite-wal"))?;
    Ok((lock, file))
}

async fn write_file(source: &Pool, empty: &Path) -> Result<()> {
    if let Pool::Sqlite(_) = source {
        let vacuum = sql("VACUUM INTO $1").bind(empty.to_string_lossy().into_owned());
        return vacuum.execute(source).await.map(drop);
    }
    refuse_older(source).await?;
    let target = sqlite::drafter(empty).await?;
    let copied = copy_rows(source, &target).await;
    target.close().await;
    copied
}

/// Copies into a PostgreSQL database that is empty. The source is left as it is.
async fn fill(mut source: Pool, url: &DatabaseUrl) -> Result<String> {
    let target = postgres::connect(url, Duration::ZERO).await?;
    let (draft, upgraded);
    if matches!(source, Pool::Sqlite(_)) && !migrations::is_current(&source).await? {
        draft = Draft::new()?;
        upgraded = NamedTempFile::new_in(draft.path())?;
        write_file(&source, upgraded.path()).await?;
        source.close().await;
        source = sqlite::drafter(upgraded.path()).await?;
        migrations::migrate(&source).await?;
    }
    refuse_older(&source).await?;
    check_all(&source).await?;
    copy_rows(&source, &target).await?;
    source.close().await;
    let contents = check_all(&target).await;
    target.close().await;
    Ok(contents?.verdict_on(url))
}

async fn refuse_older(source: &Pool) -> Result<()> {
    match migrations::is_current(source).await? {
        true => Ok(()),
        false => Err(StoreError::Unsuitable(
            "it has an older format: use the version of tensor-topics that serves it".into(),
        )),
    }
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

fn draft_of(target: &Path) -> io::Result<(Draft, NamedTempFile)> {
    refuse_existing(target)?;
    let draft = Draft::new_in(folder_of(target))?;
    NamedTempFile::new_in(draft.path()).map(|file| (draft, file))
}

async fn publish(copy: NamedTempFile, target: &Path) -> Result<String> {
    let contents = check_file(copy.path()).await?;
    copy.as_file().sync_all()?;
    copy.persist_noclobber(target).map_err(io::Error::from)?;
    #[cfg(unix)]
    File::open(folder_of(target))?.sync_all()?;
    Ok(contents.verdict_on(target.display()))
}
