//! The formats of the database. Both kinds use the same numbers, and hold each file's checksum.

use sqlx::SqlStr;
use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};

use super::{Pool, Transaction, sql};
use crate::store::{Result, StoreError};

const LATEST: i64 = 7;

macro_rules! embedded {
    ($name:literal) => {
        include_str!(concat!("../../../migrations/", $name, ".sql"))
    };
}

const SQLITE: [(i64, &str, &str); 7] = [
    (1, "initial", embedded!("0001_initial")),
    (2, "smoothing", embedded!("0002_smoothing")),
    (3, "names", embedded!("0003_names")),
    (4, "checksums", embedded!("0004_checksums")),
    (5, "leases", embedded!("0005_leases")),
    (6, "membership prior", embedded!("0006_membership_prior")),
    (7, "given topics", embedded!("0007_given_topics")),
];

const POSTGRES: [(i64, &str, &str); 3] = [
    (5, "initial", embedded!("postgres/0005_initial")),
    (
        6,
        "membership prior",
        embedded!("postgres/0006_membership_prior"),
    ),
    (7, "given topics", embedded!("postgres/0007_given_topics")),
];

fn migrator(files: &[(i64, &'static str, &'static str)]) -> Migrator {
    let migrations = files.iter().map(|&(version, name, text)| {
        let text = SqlStr::from_static(text);
        Migration::new(version, name.into(), MigrationType::Simple, text, false)
    });
    let mut migrator = Migrator::with_migrations(migrations.collect());
    migrator.set_locking(false);
    migrator
}

/// For SQLite, only with the folder locked. With PostgreSQL, processes take turns.
pub async fn migrate(writer: &Pool) -> Result<()> {
    let explain = |error| match error {
        MigrateError::VersionMissing(version) => StoreError::Newer(version),
        other => StoreError::Migration(other.to_string()),
    };
    if let Pool::Sqlite(pool) = writer {
        return migrator(&SQLITE).run(pool).await.map_err(explain);
    }
    let mut transaction = writer.begin_in_turn().await?;
    if let Transaction::Postgres(open) = &mut transaction {
        let migrator = migrator(&POSTGRES);
        let outcome = migrator
            .run_direct(None, &mut *open.transaction, false)
            .await;
        outcome.map_err(explain)?;
    }
    transaction.commit().await
}

/// False for an older format, and an error for a newer one.
pub async fn is_current(database: &Pool) -> Result<bool> {
    let exists = "SELECT to_regclass('_sqlx_migrations') IS NOT NULL";
    if matches!(database, Pool::Postgres(_)) && !sql(exists).value::<bool>(database).await? {
        return Err(StoreError::Absent);
    }
    let version = sql("SELECT max(version) FROM _sqlx_migrations");
    match version.value(database).await? {
        version if version > LATEST => Err(StoreError::Newer(version)),
        version => Ok(version == LATEST),
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    #[tokio::test]
    async fn the_embedded_migrations_are_those_of_the_folders() {
        for (files, folder) in [
            (&SQLITE[..], "migrations"),
            (&POSTGRES, "migrations/postgres"),
        ] {
            let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
            let [ours, found] =
                [migrator(files), Migrator::new(folder).await.unwrap()].map(|all| {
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
            assert_eq!(ours.last().unwrap().0, LATEST);
        }
    }
}
