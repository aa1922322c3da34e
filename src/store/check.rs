//! Reading a whole database to find any damage.

use std::path::Path;

use engine::phrase::counted;
use sqlx::{AssertSqlSafe, SqlitePool};
use uuid::Uuid;

use super::jobs::StoredJob;
use super::reading::{BlobReader, Holder};
use super::rows::{Stored, id_in, parse_id};
use super::tensors::StoredTensor;
use super::{Result, StoreError, database};
use crate::memory::Allowance;

/// What a sound database holds.
pub struct Contents {
    tensors: usize,
    jobs: usize,
}

impl Contents {
    pub fn verdict_on(&self, place: &Path) -> String {
        let (tensors, jobs) = (counted(self.tensors, "tensor"), counted(self.jobs, "job"));
        format!(
            "{} holds {tensors} and {jobs}, and every checksum is right.\n",
            place.display()
        )
    }
}

/// It only reads, so a server may be using the folder. Returns a line on what that holds.
pub async fn check(folder: &Path) -> Result<String> {
    let file = database::file_in(folder);
    if !file.exists() {
        return Err(StoreError::Absent);
    }
    Ok(check_file(&file).await?.verdict_on(folder))
}

/// The error names everything that is damaged.
pub async fn check_file(file: &Path) -> Result<Contents> {
    let database = database::readers(file, 1).await?;
    let outcome = Check::all(&database).await;
    database.close().await;
    outcome
}

struct Check<'a> {
    database: &'a SqlitePool,
    /// Otherwise only the data can be checked, since the rows have other columns.
    is_current: bool,
    damage: Vec<String>,
}

impl Check<'_> {
    async fn all(database: &SqlitePool) -> Result<Contents> {
        let version: i64 = sqlx::query_scalar("SELECT max(version) FROM _sqlx_migrations")
            .fetch_one(database)
            .await?;
        let migrator = database::migrator();
        if !migrator.version_exists(version) {
            return Err(StoreError::Newer(version));
        }
        let mut check = Check {
            database,
            is_current: !migrator.version_exists(version + 1),
            damage: Vec::new(),
        };
        let verdicts: Vec<String> = sqlx::query_scalar("PRAGMA integrity_check(5)")
            .fetch_all(database)
            .await?;
        check
            .damage
            .extend(verdicts.into_iter().filter(|verdict| verdict != "ok"));
        let contents = Contents {
            tensors: check.table::<StoredTensor>(Holder::Tensor).await?,
            jobs: check.table::<StoredJob>(Holder::Job).await?,
        };
        match check.damage.is_empty() {
            true => Ok(contents),
            false => Err(StoreError::Damaged(check.damage.join("; "))),
        }
    }

    /// Returns its number of rows.
    async fn table<S: Stored>(&mut self, holder: fn(Uuid) -> Holder) -> Result<usize> {
        let table = S::NOUN;
        let positions = AssertSqlSafe(format!("SELECT position FROM {table}s ORDER BY position"));
        let positions: Vec<i64> = sqlx::query_scalar(positions)
            .fetch_all(self.database)
            .await?;
        for &position in &positions {
            let memory = Allowance::unlimited();
            let item = async {
                let query = sqlx::query(AssertSqlSafe(format!(
                    "SELECT * FROM {table}s WHERE position = ?"
                )));
                let Some(row) = query.bind(position).fetch_optional(self.database).await? else {
                    return Ok(());
                };
                if self.is_current {
                    S::read(&row, &memory).await?;
                }
                let holder = holder(parse_id(&id_in(&row))?);
                match BlobReader::open(self.database, holder, &memory).await? {
                    Some(blob) => blob.verify().await,
                    None => Ok(()),
                }
            };
            match item.await {
                Ok(()) | Err(StoreError::Deleted(_)) => {}
                Err(StoreError::Damaged(cause)) => self.damage.push(cause),
                Err(error) => return Err(error),
            }
        }
        Ok(positions.len())
    }
}
