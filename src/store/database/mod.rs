//! SQLite and PostgreSQL behind one small interface. The rest of the store writes each statement
//! once, for both.

pub mod migrations;
pub mod postgres;
mod row;
pub mod sqlite;
mod statement;
mod tls;
mod url;
mod value;

use std::fmt;
use std::path::PathBuf;

pub use row::Row;
use sqlx::{SqlitePool, SqliteTransaction};
pub use statement::{Executor, Statement, sql};
pub use tls::trust_no_roots_unasked;
pub use url::DatabaseUrl;

use super::{Result, StoreError};

/// Where a service keeps its data.
#[derive(Clone, Debug)]
pub enum Place {
    Folder(PathBuf),
    Postgres(DatabaseUrl),
}

/// Whatever could hold a password counts as a URL, so that it is never shown.
impl From<String> for Place {
    fn from(text: String) -> Self {
        match DatabaseUrl::may_be(&text) {
            true => Self::Postgres(text.into()),
            false => Self::Folder(text.into()),
        }
    }
}

impl Place {
    /// The start of an error that says why it cannot be opened.
    pub fn refusal(&self) -> String {
        match self {
            Self::Folder(_) => format!("cannot use the data folder {self}"),
            Self::Postgres(_) => format!("cannot use {self}"),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Folder(folder) => folder.display().fmt(out),
            Self::Postgres(url) => url.fmt(out),
        }
    }
}

#[derive(Clone)]
pub enum Pool {
    Sqlite(SqlitePool),
    Postgres(postgres::Connections),
}

/// It is rolled back if it is dropped.
pub enum Transaction {
    Sqlite(SqliteTransaction<'static>),
    Postgres(postgres::Open),
}

impl Pool {
    /// SQLite takes its write lock at once: the `keys` command writes too, and a read cannot wait
    /// to become a write.
    pub async fn begin(&self) -> Result<Transaction> {
        Ok(match self {
            Self::Sqlite(pool) => Transaction::Sqlite(pool.begin_with("BEGIN IMMEDIATE").await?),
            // Each statement must see what was committed while it waited for a lock.
            Self::Postgres(pool) => Transaction::Postgres(pool.begin("READ COMMITTED").await?),
        })
    }

    /// For a change that depends on what other rows hold. See [`Transaction::take_turn`].
    pub async fn begin_in_turn(&self) -> Result<Transaction> {
        let Self::Postgres(connections) = self else {
            return self.begin().await;
        };
        let place_in_line = connections.line.wait().await?;
        let mut open = connections.begin("READ COMMITTED").await?;
        open.place_in_line = Some(place_in_line);
        open.take_turn().await?;
        Ok(Transaction::Postgres(open))
    }

    /// For reading everything as it was at one moment.
    pub async fn snapshot(&self) -> Result<Transaction> {
        Ok(match self {
            Self::Sqlite(pool) => Transaction::Sqlite(pool.begin().await?),
            Self::Postgres(pool) => {
                Transaction::Postgres(pool.begin("REPEATABLE READ READ ONLY").await?)
            }
        })
    }

    pub async fn close(&self) {
        match self {
            Self::Sqlite(pool) => pool.close().await,
            Self::Postgres(connections) => connections.pool.close().await,
        }
    }
}

impl Transaction {
    /// Waits until no other transaction that took a turn is open, in any process. In SQLite, every
    /// writer has that from its start.
    pub async fn take_turn(&mut self) -> Result<()> {
        match self {
            Self::Sqlite(_) => Ok(()),
            Self::Postgres(open) => open.take_turn().await,
        }
    }

    pub async fn commit(self) -> Result<()> {
        match self {
            Self::Sqlite(transaction) => Ok(transaction.commit().await?),
            Self::Postgres(open) => postgres::in_time(open.transaction.commit()).await,
        }
    }
}

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        use sqlx::Error::{ColumnDecode, Database, Io, PoolClosed, PoolTimedOut, Protocol, Tls};
        let known = match &error {
            Database(cause) => sqlite::meaning_of(&**cause).or(postgres::meaning_of(&**cause)),
            ColumnDecode { .. } => Some(Self::Damaged(error.to_string())),
            Io(cause) => Some(Self::Unavailable(cause.to_string())),
            // As a proxy that hangs up during the greeting is reported.
            Protocol(cause) => Some(Self::Unavailable(cause.clone())),
            Tls(cause) => Some(Self::Unavailable(format!("TLS: {cause}"))),
            PoolTimedOut | PoolClosed => Some(Self::Unavailable("no connection".into())),
            _ => None,
        };
        known.unwrap_or(Self::Database(error))
    }
}
