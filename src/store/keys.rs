//! API keys. Only their digests are stored.

use std::fmt;
use std::fs::File;
use std::path::PathBuf;
use std::time::Duration;

use engine::phrase::counted;
use uuid::Uuid;

use super::database::{Pool, Row, migrations, postgres, sql, sqlite};
use super::rows::add_missing_checksums;
use super::space::reserve_in;
use super::{Place, Result, Store, StoreError};
use crate::access::{Caller, Role, sha256};
use crate::job::{Status, now};

/// The keys in a database, whether or not a server is using it.
pub struct Keys {
    database: Pool,
    reserve: Option<PathBuf>,
    _lock: Option<File>,
}

pub struct ListedKey {
    pub name: String,
    pub owner: String,
    pub role: Role,
    pub created_at: String,
    pub revoked_at: Option<String>,
}

/// How many tensors and jobs.
pub struct Holdings([usize; 2]);

impl Holdings {
    pub fn is_empty(&self) -> bool {
        self.0 == [0, 0]
    }
}

impl fmt::Display for Holdings {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self([tensors, jobs]) = *self;
        write!(
            out,
            "{} and {}",
            counted(tensors, "tensor"),
            counted(jobs, "job")
        )
    }
}

impl Keys {
    /// It leaves the format of a database alone while servers may be using that.
    pub async fn open(place: &Place, may_create: bool) -> Result<Self> {
        let folder = match place {
            Place::Folder(folder) => folder,
            Place::Postgres(url) => {
                let database = postgres::connect(url, Duration::from_secs(20)).await?;
                match migrations::is_current(&database).await {
                    Err(StoreError::Absent) if may_create => migrations::migrate(&database).await?,
                    other => drop(other?),
                }
                return Ok(Self {
                    database,
                    reserve: None,
                    _lock: None,
                });
            }
        };
        if !may_create {
            sqlite::existing_file_in(folder)?;
        }
        let lock = match sqlite::lock(folder) {
            Err(StoreError::InUse) => None,
            other => Some(other?),
        };
        let database = sqlite::writer(&sqlite::file_in(folder)).await?;
        if lock.is_some() {
            migrations::migrate(&database).await?;
        }
        Ok(Self {
            database,
            reserve: Some(reserve_in(folder)),
            _lock: lock,
        })
    }

    /// False if a key in use has that name.
    pub async fn add(&self, name: &str, owner: &str, role: Role, secret: &str) -> Result<bool> {
        add(&self.database, [name, owner, secret], role).await
    }

    /// What was made without authentication.
    pub async fn unowned(&self) -> Result<Holdings> {
        let count = async |table: &str| {
            let query = sql(format!("SELECT count(*) FROM {table} WHERE owner = ''"));
            query
                .value::<u64>(&self.database)
                .await
                .map(|count| count as usize)
        };
        Ok(Holdings([count("tensors").await?, count("jobs").await?]))
    }

    /// Gives that to an `owner`: all of it, or one `tensor` with its jobs.
    pub async fn assign(&self, owner: &str, tensor: Option<Uuid>) -> Result<Holdings> {
        let mut transaction = self.database.begin_in_turn().await?;
        let update = |table: &str, id: &str| {
            let update = format!(
                "UPDATE {table} SET owner = $1, checksum = NULL
                WHERE owner = '' AND ($2 IS NULL OR {id} = $2) RETURNING {}",
                if table == "jobs" { "status" } else { "id" }
            );
            sql(update).bind(owner).bind(tensor)
        };
        let tensors: Vec<String> = update("tensors", "id").column(&mut transaction).await?;
        let jobs: Vec<Status> = update("jobs", "tensor_id").column(&mut transaction).await?;
        // Its worker would seal it with the owner that it had at its start.
        if jobs.contains(&Status::Running) {
            let cause =
                "one of those jobs is running, so nothing was changed: wait for it, or cancel it";
            return Err(StoreError::Unsuitable(cause.into()));
        }
        add_missing_checksums(&mut transaction).await?;
        transaction.commit().await?;
        Ok(Holdings([tensors.len(), jobs.len()]))
    }

    pub async fn list(&self) -> Result<Vec<ListedKey>> {
        let query = sql("SELECT * FROM api_keys ORDER BY created_at");
        let listed = |row: &Row| {
            Ok(ListedKey {
                name: row.get("name")?,
                owner: row.get("owner")?,
                role: row.get("role")?,
                created_at: row.get("created_at")?,
                revoked_at: row.get("revoked_at")?,
            })
        };
        query
            .rows(&self.database)
            .await?
            .iter()
            .map(listed)
            .collect()
    }

    /// False if no key in use has that name.
    pub async fn revoke(&self, name: &str) -> Result<bool> {
        const REVOKE: &str =
            "UPDATE api_keys SET revoked_at = $1 WHERE name = $2 AND revoked_at IS NULL";
        let update = || sql(REVOKE).bind(now()).bind(name).execute(&self.database);
        let revoked = match (update().await, &self.reserve) {
            (Err(StoreError::DiskFull), Some(reserve)) if std::fs::remove_file(reserve).is_ok() => {
                update().await
            }
            (outcome, _) => outcome,
        };
        Ok(revoked? == 1)
    }

    pub async fn close(self) {
        self.database.close().await;
    }
}

async fn add(database: &Pool, [name, owner, secret]: [&str; 3], role: Role) -> Result<bool> {
    const INSERT: &str =
        "INSERT INTO api_keys VALUES ($1, $2, $3, $4, $5, NULL) ON CONFLICT DO NOTHING";
    let insert = sql(INSERT)
        .bind(sha256(secret))
        .bind(name)
        .bind(owner)
        .bind(role)
        .bind(now());
    Ok(insert.execute(database).await? == 1)
}

impl Store {
    /// False if another server that is starting has just made it.
    pub async fn add_first_key(&self, secret: &str) -> Result<bool> {
        add(&self.writer, ["admin", "admin", secret], Role::Admin).await
    }

    pub async fn has_ever_had_a_key(&self) -> Result<bool> {
        sql("SELECT EXISTS (SELECT 1 FROM api_keys)")
            .value(&self.readers)
            .await
    }

    pub async fn holder_of(&self, digest: &str) -> Result<Option<Caller>> {
        let query =
            sql("SELECT owner, role FROM api_keys WHERE digest = $1 AND revoked_at IS NULL");
        let row = query.bind(digest).row(&self.readers).await?;
        row.map(|row| {
            Ok(Caller {
                owner: Some(row.get("owner")?),
                role: row.get("role")?,
                key_digest: Some(digest.to_owned()),
            })
        })
        .transpose()
    }
}
