//! One statement, for either database.

use std::borrow::Cow;

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use sqlx::query::Query;
use sqlx::{AssertSqlSafe, Database, Encode, Type};

use super::value::{FromValue, Value};
use super::{Pool, Row, Transaction, postgres, sqlite};
use crate::store::{Result, StoreError};

/// The words in which the databases differ.
pub struct Dialect {
    /// For `{now}`: the database's own clock, in milliseconds since 1970.
    pub now: &'static str,
    /// For `{skip_locked}`: locks the rows that are selected, and leaves out those that another
    /// transaction has locked.
    pub skip_locked: &'static str,
    /// The form in which a text is stored.
    pub escape: fn(Cow<str>) -> Cow<str>,
}

pub struct Statement<'a> {
    text: Cow<'static, str>,
    values: Vec<Value<'a>>,
}

/// The text is always our own. Anything from a user is [bound](Statement::bind), as `$1` and so on.
pub fn sql<'a>(text: impl Into<Cow<'static, str>>) -> Statement<'a> {
    Statement {
        text: text.into(),
        values: Vec::new(),
    }
}

/// What runs a statement.
pub enum Executor<'t> {
    Pool(&'t Pool),
    Transaction(&'t mut Transaction),
}

impl<'t> From<&'t Pool> for Executor<'t> {
    fn from(pool: &'t Pool) -> Self {
        Self::Pool(pool)
    }
}

impl<'t> From<&'t mut Transaction> for Executor<'t> {
    fn from(transaction: &'t mut Transaction) -> Self {
        Self::Transaction(transaction)
    }
}

impl<'a> Statement<'a> {
    pub fn bind(mut self, value: impl Into<Value<'a>>) -> Self {
        self.values.push(value.into());
        self
    }

    /// Returns the number of rows that it changed.
    pub async fn execute<'t>(self, on: impl Into<Executor<'t>>) -> Result<u64> {
        Ok(match on.into() {
            Executor::Pool(Pool::Sqlite(pool)) => {
                let done = self.query(&sqlite::DIALECT).execute(pool);
                done.await?.rows_affected()
            }
            Executor::Transaction(Transaction::Sqlite(open)) => {
                let done = self.query(&sqlite::DIALECT).execute(&mut **open);
                done.await?.rows_affected()
            }
            Executor::Pool(Pool::Postgres(connections)) => {
                let done = self.query(&postgres::DIALECT).execute(&connections.pool);
                postgres::in_time(done).await?.rows_affected()
            }
            Executor::Transaction(Transaction::Postgres(open)) => {
                let done = self
                    .query(&postgres::DIALECT)
                    .execute(&mut *open.transaction);
                postgres::in_time(done).await?.rows_affected()
            }
        })
    }

    /// For rows that may not fit in memory together.
    pub fn stream<'t>(self, on: impl Into<Executor<'t>>) -> BoxStream<'t, Result<Row>> {
        let rows = match on.into() {
            Executor::Pool(Pool::Sqlite(pool)) => self.query(&sqlite::DIALECT).fetch(pool),
            Executor::Transaction(Transaction::Sqlite(open)) => {
                self.query(&sqlite::DIALECT).fetch(&mut **open)
            }
            Executor::Pool(Pool::Postgres(connections)) => {
                return postgres::rows(self.query(&postgres::DIALECT).fetch(&connections.pool));
            }
            Executor::Transaction(Transaction::Postgres(open)) => {
                return postgres::rows(
                    self.query(&postgres::DIALECT).fetch(&mut *open.transaction),
                );
            }
        };
        rows.map_ok(Row::Sqlite).err_into().boxed()
    }

    pub async fn rows<'t>(self, on: impl Into<Executor<'t>>) -> Result<Vec<Row>> {
        self.stream(on).try_collect().await
    }

    /// It reads to the end, because only then has a statement with RETURNING committed.
    pub async fn row<'t>(self, on: impl Into<Executor<'t>>) -> Result<Option<Row>> {
        Ok(self.rows(on).await?.pop())
    }

    /// The first column of each row.
    pub async fn column<'t, T>(self, on: impl Into<Executor<'t>>) -> Result<Vec<T>>
    where
        T: for<'r> FromValue<'r>,
    {
        let first = |row: &Row| row.get(row.columns().first().unwrap_or(&""));
        self.rows(on).await?.iter().map(first).collect()
    }

    /// For a statement that always gives one value.
    pub async fn value<'t, T>(self, on: impl Into<Executor<'t>>) -> Result<T>
    where
        T: for<'r> FromValue<'r>,
    {
        let value = self.column(on).await?.pop();
        value.ok_or(StoreError::Database(sqlx::Error::RowNotFound))
    }

    fn query<D: Database>(self, dialect: &Dialect) -> Query<'static, D, D::Arguments>
    where
        for<'v> Option<i64>: Encode<'v, D> + Type<D>,
        for<'v> f64: Encode<'v, D> + Type<D>,
        for<'v> Option<&'v str>: Encode<'v, D> + Type<D>,
        for<'v> &'v [u8]: Encode<'v, D> + Type<D>,
    {
        let text = self.text.replace("{now}", dialect.now);
        let text = text.replace("{skip_locked}", dialect.skip_locked);
        let mut query = sqlx::query(AssertSqlSafe(text));
        for value in self.values {
            query = match value {
                Value::Integer(number) => query.bind(number),
                Value::Real(number) => query.bind(number),
                Value::Text(text) => query.bind(text.map(dialect.escape).as_deref()),
                Value::Bytes(bytes) => query.bind(bytes),
            };
        }
        query
    }
}
