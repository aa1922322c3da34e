//! Copying every row from one database to another, of either kind.

use futures_util::TryStreamExt;

use super::database::{Pool, Row, Transaction, migrations, sql};
use super::{Result, StoreError};

/// Each comes after those that it refers to.
const TABLES: [&str; 7] = [
    "blobs",
    "chunks",
    "tensors",
    "jobs",
    "given_topics",
    "requests",
    "api_keys",
];
/// The columns whose next value PostgreSQL keeps apart from the rows.
const SERIALS: [(&str, &str); 3] = [
    ("blobs", "id"),
    ("tensors", "position"),
    ("jobs", "position"),
];

/// The `source` has the current format, and is copied as it was at one moment. The `target` gets
/// all of it or nothing.
pub async fn copy_rows(source: &Pool, target: &Pool) -> Result<()> {
    migrations::migrate(target).await?;
    let mut writing = target.begin_in_turn().await?;
    for table in TABLES {
        let has_rows = sql(format!("SELECT EXISTS (SELECT 1 FROM {table})"));
        if has_rows.value(&mut writing).await? {
            return Err(StoreError::Unsuitable(
                "the target has tensors or keys already: make a new, empty database".into(),
            ));
        }
    }
    let mut reading = source.snapshot().await?;
    for table in TABLES {
        let mut rows = sql(format!("SELECT * FROM {table}")).stream(&mut reading);
        while let Some(row) = rows.try_next().await? {
            insert(&mut writing, table, &row).await?;
        }
    }
    // Their workers stay with the source.
    let requeue = "UPDATE jobs SET status = 'queued', started_at = NULL WHERE status = 'running'";
    sql(requeue).execute(&mut writing).await?;
    if let Pool::Postgres(_) = target {
        for (table, column) in SERIALS {
            let sequence = format!("pg_get_serial_sequence('{table}', '{column}')");
            let advance = sql(format!(
                "SELECT setval({sequence}, max({column})) FROM {table}"
            ));
            advance.execute(&mut writing).await?;
        }
    }
    writing.commit().await
}

/// Nulls are left out, since a row does not tell their kind.
async fn insert(transaction: &mut Transaction, table: &str, row: &Row) -> Result<()> {
    let (mut columns, mut places, mut values) = (Vec::new(), Vec::new(), Vec::new());
    for column in row.columns() {
        let value = row.value(column)?;
        if !value.is_null() {
            values.push(value);
            places.push(format!("${}", values.len()));
            columns.push(format!("\"{}\"", column.replace('"', "\"\"")));
        }
    }
    let (columns, places) = (columns.join(", "), places.join(", "));
    let mut insert = sql(format!("INSERT INTO {table} ({columns}) VALUES ({places})"));
    for value in values {
        insert = insert.bind(value);
    }
    insert.execute(transaction).await.map(drop)
}
