//! Copies of the database. Each is checked, and has its name only once it is whole.

use std::fs::File;
use std::io;
use std::path::Path;

use tempfile::NamedTempFile;

use super::check::check_file;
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
    let contents = check_file(copy.path()).await?;
    copy.as_file().sync_all()?;
    copy.persist_noclobber(target).map_err(io::Error::from)?;
    #[cfg(unix)]
    File::open(folder_of(target))?.sync_all()?;
    Ok(contents.verdict_on(target))
}
