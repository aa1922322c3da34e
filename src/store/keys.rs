//! API keys. Only their digests are stored.

use std::fs::File;
use std::path::{Path, PathBuf};

use sqlx::SqlitePool;

use super::space::reserve_in;
use super::{Result, Store, StoreError, database};
use crate::access::{Caller, Role, sha256};
use crate::job::now;

/// The keys of a data folder, whether or not a server is using it.
pub struct Keys {
    database: SqlitePool,
    reserve: PathBuf,
    _lock: Option<File>,
}

impl Keys {
    pub async fn open(folder: &Path, may_create: bool) -> Result<Self> {
        let file = database::file_in(folder);
        if !may_create && !file.exists() {
            return Err(StoreError::Absent);
        }
        let lock = match database::lock(folder) {
            Err(StoreError::InUse) => None,
            other => Some(other?),
        };
        let database = database::writer(&file).await?;
        if lock.is_some() {
            database::migrate(&database).await?;
        }
        Ok(Self {
            database,
            reserve: reserve_in(folder),
            _lock: lock,
        })
    }

    /// False if a key in use has that name.
    pub async fn add(&self, name: &str, owner: &str, role: Role, secret: &str) -> Result<bool> {
        let insert =
            sqlx::query("INSERT INTO api_keys VALUES (?, ?, ?, ?, ?, NULL) ON CONFLICT DO NOTHING");
        let insert = insert
            .bind(sha256(secret))
            .bind(name)
            .bind(owner)
            .bind(role)
            .bind(now());
        Ok(insert.execute(&self.database).await?.rows_affected() == 1)
    }

    /// Each key's name, owner, role, and when it was made and revoked.
    pub async fn list(&self) -> Result<Vec<(String, String, Role, String, Option<String>)>> {
        let query =
            "SELECT name, owner, role, created_at, revoked_at FROM api_keys ORDER BY created_at";
        Ok(sqlx::query_as(query).fetch_all(&self.database).await?)
    }

    /// False if no key in use has that name.
    pub async fn revoke(&self, name: &str) -> Result<bool> {
        let update = async || {
            let update = sqlx::query(
                "UPDATE api_keys SET revoked_at = ? WHERE name = ? AND revoked_at IS NULL",
            );
            Ok(update
                .bind(now())
                .bind(name)
                .execute(&self.database)
                .await?
                .rows_affected()
                == 1)
        };
        match update().await {
            Err(StoreError::DiskFull) if std::fs::remove_file(&self.reserve).is_ok() => {
                update().await
            }
            outcome => outcome,
        }
    }

    pub async fn close(self) {
        self.database.close().await;
    }
}

impl Store {
    pub async fn has_ever_had_a_key(&self) -> Result<bool> {
        Ok(sqlx::query_scalar("SELECT EXISTS (SELECT 1 FROM api_keys)")
            .fetch_one(&self.readers)
            .await?)
    }

    pub async fn holder_of(&self, digest: &str) -> Result<Option<Caller>> {
        let query = sqlx::query_as(
            "SELECT owner, role FROM api_keys WHERE digest = ? AND revoked_at IS NULL",
        );
        let found = query.bind(digest).fetch_optional(&self.readers).await?;
        Ok(found.map(|(owner, role)| Caller {
            owner: Some(owner),
            role,
            key_digest: Some(digest.to_owned()),
        }))
    }
}
