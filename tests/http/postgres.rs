//! PostgreSQL for the tests: a database each, or a whole server.

use std::path::Path;
use std::process::Command;

use sqlx::{AssertSqlSafe, Connection, PgConnection, Row};
use tempfile::TempDir;

/// Runs statements, and returns the number in the first row.
pub fn sql(url: &str, statements: &str) -> Option<i64> {
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let mut connection = PgConnection::connect(url).await.unwrap();
        let rows = sqlx::raw_sql(AssertSqlSafe(statements)).fetch_all(&mut connection);
        rows.await.unwrap().first().map(|row| row.get(0))
    })
}

/// The URL of a new one on the same server.
pub fn new_database(url: &str) -> String {
    let name = format!("test_{}", uuid::Uuid::new_v4().simple());
    sql(url, &format!("CREATE DATABASE {name}"));
    format!("{}/{name}", url.rsplit_once('/').unwrap().0)
}

/// A server of the test's own, which it may crash.
pub struct Postgres {
    pub folder: TempDir,
    pub url: String,
}

fn script(action: &str, folder: &Path) -> Result<String, String> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/postgres");
    crate::server::printed(Command::new(script).arg(action).arg(folder))
}

impl Postgres {
    pub fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let url = script("start", folder.path()).unwrap();
        Self { folder, url }
    }

    pub fn crash(&self) {
        script("crash", self.folder.path()).unwrap();
    }

    pub fn recover(&self) {
        script("start", self.folder.path()).unwrap();
    }

    pub fn sql(&self, statements: &str) -> Option<i64> {
        sql(&self.url, statements)
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        drop(script("crash", self.folder.path()));
    }
}
