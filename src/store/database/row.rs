//! One row of an answer from either database.

use sqlx::postgres::PgRow;
use sqlx::sqlite::SqliteRow;
use sqlx::{Column, Row as _};

use super::value::{FromValue, Value};
use super::{postgres, sqlite};
use crate::store::{Result, StoreError};

pub enum Row {
    Sqlite(SqliteRow),
    Postgres(PgRow),
}

impl Row {
    pub fn get<'a, T: FromValue<'a>>(&'a self, column: &str) -> Result<T> {
        T::from_value(self.value(column)?)
            .ok_or_else(|| StoreError::Damaged(format!("its column {column} cannot be read")))
    }

    pub fn value(&self, column: &str) -> Result<Value<'_>> {
        Ok(match self {
            Self::Sqlite(row) => sqlite::value_in(row, column)?,
            Self::Postgres(row) => postgres::value_in(row, column)?,
        })
    }

    pub fn columns(&self) -> Vec<&str> {
        match self {
            Self::Sqlite(row) => row.columns().iter().map(Column::name).collect(),
            Self::Postgres(row) => row.columns().iter().map(Column::name).collect(),
        }
    }

    /// As far as it can be read.
    pub fn id(&self) -> String {
        let bytes = match self {
            Self::Sqlite(row) => row.try_get_unchecked("id"),
            Self::Postgres(row) => row.try_get_unchecked("id"),
        };
        String::from_utf8_lossy(bytes.unwrap_or(&b"?"[..])).into_owned()
    }
}
