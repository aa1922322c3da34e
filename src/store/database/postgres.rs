//! What is particular to PostgreSQL: connecting, a server that comes and goes, and its news.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use sqlx::error::DatabaseError;
use sqlx::postgres::{PgConnectOptions, PgDatabaseError, PgListener, PgPoolOptions, PgRow};
use sqlx::{
    AssertSqlSafe, ColumnIndex, Connection, PgConnection, PgPool, PgTransaction, Row as _,
    TypeInfo, ValueRef,
};
use tokio::sync::{Mutex, OwnedMutexGuard};
use tokio::time::{Instant, sleep, timeout};
use uuid::Uuid;

use super::statement::Dialect;
use super::value::{Value, by_name};
use super::{DatabaseUrl, Pool, Row};
use crate::job::Status;
use crate::store::{Result, StoreError};

/// Of one process, with the one that listens.
const MOST_CONNECTIONS: u32 = 8;
/// How long a request waits for a connection before it is told to try again.
const CONNECTION_WAIT: Duration = Duration::from_secs(3);
/// How long a start waits for a database that is starting too.
const START_WAIT: Duration = Duration::from_secs(10);
/// A network that has failed gives no error, only silence.
const LONGEST_SILENCE: Duration = Duration::from_secs(60);

pub const DIALECT: Dialect = Dialect {
    now: "CAST(extract(epoch FROM statement_timestamp()) * 1000 AS BIGINT)",
    skip_locked: "FOR UPDATE SKIP LOCKED",
    escape,
};

#[derive(Clone)]
pub struct Connections {
    pub(super) pool: PgPool,
    pub(super) line: Line,
    /// The server ends a transaction that is left open this long, so that a process that was paused
    /// in one holds up no other.
    longest_pause: Duration,
}

/// Of this process's transactions, only the first in line waits for its turn in the database. More
/// would use up the connections, and if the process were paused, each would hold up all others anew.
#[derive(Clone, Default)]
pub struct Line(Arc<Mutex<()>>);

impl Line {
    pub(super) async fn wait(&self) -> Result<OwnedMutexGuard<()>> {
        in_time(async { Ok(Arc::clone(&self.0).lock_owned().await) }).await
    }
}

pub struct Open {
    pub(super) transaction: PgTransaction<'static>,
    line: Line,
    pub(super) place_in_line: Option<OwnedMutexGuard<()>>,
}

impl Open {
    pub(super) async fn take_turn(&mut self) -> Result<()> {
        if self.place_in_line.is_none() {
            self.place_in_line = Some(self.line.wait().await?);
        }
        // The number is arbitrary, and holds within one database.
        let lock = sqlx::query("SELECT pg_advisory_xact_lock(7400070001)");
        in_time(lock.execute(&mut *self.transaction))
            .await
            .map(drop)
    }
}

/// A `longest_pause` of zero is for a command that goes through everything. It lifts the limit on a
/// statement's time too, since reading a whole table is one statement.
pub async fn connect(url: &DatabaseUrl, longest_pause: Duration) -> Result<Pool> {
    let (options, wait) = url.options()?;
    let wait = wait.unwrap_or(START_WAIT);
    let deadline = Instant::now() + wait;
    // A pool would hide why it cannot connect.
    while let Err(error) = timeout(wait, greet(&options))
        .await
        .unwrap_or(Err(silence()))
    {
        match error {
            StoreError::Unavailable(_) if Instant::now() < deadline => {
                sleep(Duration::from_millis(250)).await;
            }
            StoreError::Unavailable(cause) => return Err(StoreError::Unreachable(cause)),
            error => return Err(error),
        }
    }
    let pool = PgPoolOptions::new()
        .max_connections(MOST_CONNECTIONS)
        .acquire_timeout(CONNECTION_WAIT)
        .idle_timeout(Duration::from_secs(60))
        .after_connect(move |connection, _| {
            Box::pin(async move {
                if longest_pause.is_zero() {
                    sqlx::query("SET statement_timeout = 0")
                        .execute(connection)
                        .await?;
                }
                Ok(())
            })
        })
        .test_before_acquire(false)
        // One that lay idle may date from before a restart.
        .before_acquire(|connection, about| {
            Box::pin(async move {
                if about.idle_for > Duration::from_millis(100) {
                    connection.ping().await?;
                }
                Ok(true)
            })
        })
        .after_release(|connection, _| {
            Box::pin(async {
                // The pool's own check would wait for ever on a statement that was given up.
                let answer = timeout(CONNECTION_WAIT, connection.ping()).await;
                // It would keep room for the largest chunk that it has carried, outside the budget.
                connection.shrink_buffers();
                Ok(answer.is_ok_and(|answer| answer.is_ok()))
            })
        })
        .connect_lazy_with(options);
    Ok(Pool::Postgres(Connections {
        pool,
        line: Line::default(),
        longest_pause,
    }))
}

async fn greet(options: &PgConnectOptions) -> Result<()> {
    let mut connection = PgConnection::connect_with(options).await.map_err(|error| {
        let is_lasting = match &error {
            sqlx::Error::Tls(_) => true,
            // As a certificate that is not trusted is reported.
            sqlx::Error::Io(cause) => cause.kind() == std::io::ErrorKind::InvalidData,
            _ => false,
        };
        match error.into() {
            StoreError::Unavailable(cause) if is_lasting => StoreError::Unsuitable(format!(
                "no secure connection can be made ({cause}): check `sslmode`, `channel_binding`, the \
                 host's name, and that `sslrootcert` is the certificate of its authority"
            )),
            StoreError::Database(sqlx::Error::Database(cause)) => {
                StoreError::Unreachable(cause.message().into())
            }
            other => other,
        }
    })?;
    let encoding = sqlx::query_scalar("SELECT current_setting('server_encoding')");
    let encoding: String = encoding.fetch_one(&mut connection).await?;
    connection.close().await?;
    match encoding == "UTF8" {
        true => Ok(()),
        false => Err(StoreError::Unsuitable(format!(
            "its encoding is {encoding}, which cannot hold every label: make the database with \
             `createdb --encoding UTF8 --template template0`"
        ))),
    }
}

impl Connections {
    pub(super) async fn begin(&self, isolation: &str) -> Result<Open> {
        let begin = format!(
            "BEGIN ISOLATION LEVEL {isolation}; SET LOCAL idle_in_transaction_session_timeout = {}",
            self.longest_pause.as_millis()
        );
        Ok(Open {
            transaction: in_time(self.pool.begin_with(AssertSqlSafe(begin))).await?,
            line: self.line.clone(),
            place_in_line: None,
        })
    }

    /// Passes on the news until the connection is lost, or has been silent for long enough that it
    /// might be. What is sent before the next call is missed.
    pub async fn listen(&self, mut hear: impl FnMut(News)) -> Result<()> {
        let mut listener = in_time(PgListener::connect_with(&self.pool)).await?;
        listener.eager_reconnect(false);
        in_time(listener.listen("tensor_topics")).await?;
        while let Ok(notice) = timeout(LONGEST_SILENCE, listener.try_recv()).await {
            let Some(notice) = notice? else { break };
            News::from_payload(notice.payload()).map(&mut hear);
        }
        Ok(())
    }
}

/// What any process did to a job or a tensor.
pub enum News {
    Became(Uuid, Status),
    Deleted(Uuid),
}

impl News {
    fn from_payload(payload: &str) -> Option<Self> {
        let (what, id) = payload.split_once(' ')?;
        match what {
            "deleted" => Some(Self::Deleted(id.parse().ok()?)),
            status => Some(Self::Became(id.parse().ok()?, by_name(status.into())?)),
        }
    }
}

fn silence() -> StoreError {
    StoreError::Unavailable("it does not answer".into())
}

pub(super) async fn in_time<T>(answer: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
    let answer = timeout(LONGEST_SILENCE, answer).await;
    Ok(answer.map_err(|_| silence())??)
}

pub(super) fn rows(rows: BoxStream<'_, sqlx::Result<PgRow>>) -> BoxStream<'_, Result<Row>> {
    futures_util::stream::try_unfold(rows, |mut rows| async move {
        let row = in_time(rows.try_next()).await?;
        Ok(row.map(|row| (Row::Postgres(row), rows)))
    })
    .boxed()
}

/// A text cannot hold the character 0, so that and 1 are each written as 1 and a digit.
fn escape(text: Cow<str>) -> Cow<str> {
    match text.contains('\0') || text.contains('\x01') {
        true => text
            .replace('\x01', "\u{1}1")
            .replace('\0', "\u{1}0")
            .into(),
        false => text,
    }
}

fn unescape(text: &str) -> Cow<'_, str> {
    match text.contains('\x01') {
        true => text
            .replace("\u{1}0", "\0")
            .replace("\u{1}1", "\x01")
            .into(),
        false => text.into(),
    }
}

pub(super) fn value_in<'a>(row: &'a PgRow, column: &str) -> sqlx::Result<Value<'a>> {
    let at = column.index(row)?;
    let raw = row.try_get_raw(at)?;
    if raw.is_null() {
        return Ok(Value::Text(None));
    }
    Ok(match raw.type_info().name() {
        "TEXT" => Value::Text(Some(unescape(row.try_get_unchecked(at)?))),
        "BYTEA" => Value::Bytes(row.try_get_unchecked(at)?),
        "FLOAT8" => Value::Real(row.try_get_unchecked(at)?),
        "BOOL" => row.try_get_unchecked::<bool, _>(at)?.into(),
        _ => Value::Integer(row.try_get(at)?),
    })
}

/// The codes are those of the manual's appendix "PostgreSQL Error Codes".
pub(super) fn meaning_of(error: &dyn DatabaseError) -> Option<StoreError> {
    let code = error.try_downcast_ref::<PgDatabaseError>()?.code();
    let cause = error.message().to_owned();
    match (code.get(..2)?, code) {
        (_, "53100") => Some(StoreError::DiskFull),
        (_, "XX001" | "XX002") => Some(StoreError::Damaged(cause)),
        // A prepared statement that another client made, or that is gone.
        (_, "42P05" | "26000") => Some(StoreError::Unsuitable(format!(
            "a pooler seems to share its connections ({cause}): set the pooler to session mode, or \
             connect directly"
        ))),
        // A lost connection, a deadlock, a lack of resources, and a shutdown or a start.
        ("08" | "40" | "53" | "57", _)
        // A standby that has yet to take over, a transaction that was left open, and a lock.
        | (_, "25006" | "25P03" | "55P03") => Some(StoreError::Unavailable(cause)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_short_text_comes_back_from_its_escape() {
        let alphabet = ['\0', '\x01', '0', '1'];
        for number in 0..4_usize.pow(5) {
            let text: String = (0..5).map(|at| alphabet[number >> (2 * at) & 3]).collect();
            let stored = escape(text.as_str().into());
            assert!(!stored.contains('\0'));
            assert_eq!(unescape(&stored), text);
        }
    }
}
