//! Reading a whole database to find any damage.

use std::fmt::Display;
use std::path::Path;
use std::time::Duration;

use engine::phrase::counted;
use uuid::Uuid;

use super::database::{Pool, migrations, postgres, sql, sqlite};
use super::jobs::StoredJob;
use super::reading::{BlobReader, Holder};
use super::rows::{Stored, parse_id};
use super::tensors::StoredTensor;
use super::{Place, Result, StoreError};
use crate::memory::Allowance;

/// What a sound database holds.
pub struct Contents {
    tensors: usize,
    jobs: usize,
}

impl Contents {
    pub fn verdict_on(&self, place: impl Display) -> String {
        let (tensors, jobs) = (counted(self.tensors, "tensor"), counted(self.jobs, "job"));
        format!("{place} holds {tensors} and {jobs}, and every checksum is right.\n")
    }
}

/// For the commands, which only read, so that servers may be using the database.
pub(super) async fn open_to_read(place: &Place) -> Result<Pool> {
    match place {
        Place::Folder(folder) => sqlite::readers(&sqlite::existing_file_in(folder)?, 1).await,
        Place::Postgres(url) => {
            let database = postgres::connect(url, Duration::ZERO).await?;
            migrations::is_current(&database).await.map(|_| database)
        }
    }
}

/// Returns a line on what the place holds.
pub async fn check(place: &Place) -> Result<String> {
    let contents = check_and_close(open_to_read(place).await?).await?;
    Ok(contents.verdict_on(place))
}

pub(super) async fn check_file(file: &Path) -> Result<Contents> {
    check_and_close(sqlite::readers(file, 1).await?).await
}

async fn check_and_close(database: Pool) -> Result<Contents> {
    let outcome = check_all(&database).await;
    database.close().await;
    outcome
}

/// The error names everything that is damaged.
pub(super) async fn check_all(database: &Pool) -> Result<Contents> {
    let mut check = Check {
        database,
        is_current: migrations::is_current(database).await?,
        damage: Vec::new(),
    };
    if let Pool::Sqlite(_) = database {
        check.damage = sql("PRAGMA integrity_check(5)").column(database).await?;
        check.damage.retain(|verdict| verdict != "ok");
    }
    let contents = Contents {
        tensors: check.table::<StoredTensor>(Holder::Tensor).await?,
        jobs: check.table::<StoredJob>(Holder::Job).await?,
    };
    match check.damage.is_empty() {
        true => Ok(contents),
        false => Err(StoreError::Damaged(check.damage.join("; "))),
    }
}

struct Check<'a> {
    database: &'a Pool,
    /// Otherwise only the data can be checked, since the rows have other columns.
    is_current: bool,
    damage: Vec<String>,
}

impl Check<'_> {
    /// Returns its number of rows.
    async fn table<S: Stored>(&mut self, holder: fn(Uuid) -> Holder) -> Result<usize> {
        let table = S::NOUN;
        let positions = sql(format!("SELECT position FROM {table}s ORDER BY position"));
        let positions: Vec<i64> = positions.column(self.database).await?;
        for &position in &positions {
            let memory = Allowance::unlimited();
            let item = async {
                let query = sql(format!("SELECT * FROM {table}s WHERE position = $1"));
                let Some(row) = query.bind(position).row(self.database).await? else {
                    return Ok(());
                };
                if self.is_current {
                    S::read(&row, &memory).await?;
                }
                let holder = holder(parse_id(&row.id())?);
                if let (Holder::Job(id), true) = (holder, self.is_current) {
                    super::given::read(self.database, id).await?;
                }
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
