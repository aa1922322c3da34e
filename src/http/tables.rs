//! `?format=csv` and `?format=records`, for any route that has a table.

use std::io::{self, Write};
use std::ops::Range;

use axum::body::{Body, Bytes};
use axum::extract::{FromRequestParts, MatchedPath, OptionalFromRequestParts};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, header};
use axum::response::{IntoResponse, Response};
use engine::memory::of_labels;
use report::tables::{RowFilter, Table};
use serde::Deserialize;
use tokio::sync::{Semaphore, mpsc};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::Service;
use super::extract::{Id, Query, query_pairs};
use super::page::Paging;
use super::problem::{Code, Problem, Result};

/// Looking through so many rows takes some seconds.
const MOST_FILTERED: usize = 20_000_000;

#[derive(Clone, Copy, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum FormatName {
    Json,
    Csv,
    Records,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Format {
    /// `csv` and `records` give flat rows: all of them, unless there is a `limit`. A `Link` header
    /// then leads to the next page.
    format: Option<FormatName>,
    /// For flat rows: `COLUMN=VALUE` keeps only those with that value, as in `mode1=S01`. Repeat it
    /// for several: values for one column are alternatives.
    #[serde(default)]
    #[param(required = false)]
    only: Vec<String>,
    /// For flat rows that have a time: the first to keep.
    from: Option<String>,
    /// The last.
    to: Option<String>,
}

/// The names of those parameters.
pub const OF_FORMAT: [&str; 4] = ["format", "only", "from", "to"];

/// What a route's table is of.
enum Subject {
    Tensor(Uuid),
    Job(Uuid),
}

/// A request for flat rows, in place of a route's own JSON.
pub struct Tabular {
    is_csv: bool,
    paging: Paging,
    query: Vec<(String, String)>,
    /// Unless it wants all the rows.
    filter: Option<(RowFilter, Subject)>,
}

impl<S: Sync> OptionalFromRequestParts<S> for Tabular {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Option<Self>> {
        let (only, others): (Vec<_>, _) = query_pairs(&parts.uri)
            .into_iter()
            .partition(|(name, _)| name == "only");
        let Query(mut asked): Query<Format> = Query::of_pairs(others)?;
        asked.only.extend(only.into_iter().map(|(_, text)| text));
        let rows = RowFilter {
            only: asked.only,
            times: [asked.from, asked.to],
        };
        let Some(format) = asked.format.filter(|&format| format != FormatName::Json) else {
            return match rows.is_empty() {
                true => Ok(None),
                false => Err(Code::InvalidParameter.because("`only`, `from` and `to` are for flat rows: add `format=csv` or `format=records`")),
            };
        };
        let Id(id) = Id::from_request_parts(parts, state).await?;
        let subject = match parts
            .extensions
            .get()
            .is_some_and(|route: &MatchedPath| route.as_str().starts_with("/v1/jobs"))
        {
            true => Subject::Job(id),
            false => Subject::Tensor(id),
        };
        let Query(paging) = Query::from_request_parts(parts, state).await?;
        Ok(Some(Self {
            is_csv: format == FormatName::Csv,
            paging,
            query: query_pairs(&parts.uri),
            filter: (!rows.is_empty()).then_some((rows, subject)),
        }))
    }
}

impl Tabular {
    /// All the rows, as CSV or as records.
    pub fn whole(is_csv: bool) -> Self {
        Self {
            is_csv,
            paging: Paging::default(),
            query: Vec::new(),
            filter: None,
        }
    }

    pub async fn answer(self, service: &Service, mut table: Table) -> Result<Response> {
        if let Some((filter, subject)) = self.filter {
            table = filtered(service, table, filter, subject).await?;
        }
        let (rows, next) = self.paging.all_rows(table.len)?;
        let mut headers = HeaderMap::new();
        let mut set = |name, value: String| {
            HeaderValue::try_from(value)
                .map(|value| headers.insert(name, value))
                .map_err(Problem::internal)
        };
        set(
            header::CONTENT_TYPE,
            if self.is_csv {
                "text/csv; charset=utf-8"
            } else {
                "application/json"
            }
            .into(),
        )?;
        if self.is_csv {
            set(
                header::CONTENT_DISPOSITION,
                format!("attachment; filename=\"{}.csv\"", table.name),
            )?;
        }
        if let Some(next) = next {
            let kept = self.query.iter().filter(|(name, _)| name != "cursor");
            let query = form_urlencoded::Serializer::new(String::new())
                .extend_pairs(kept)
                .finish();
            set(
                header::LINK,
                format!("<?{query}&cursor={next}>; rel=\"next\""),
            )?;
        }
        let body = streamed(service, table.bytes_to_write(), move |out| {
            if self.is_csv {
                table.write_csv(rows, out)
            } else {
                table.write_records(rows, out)
            }
        })
        .await?;
        Ok((headers, body).into_response())
    }
}

async fn filtered(
    service: &Service,
    table: Table,
    filter: RowFilter,
    subject: Subject,
) -> Result<Table> {
    if table.len > MOST_FILTERED {
        return Err(Code::TooLarge.because(format!(
            "the table has over {MOST_FILTERED} rows to look through: narrow it with the route's own parameters first"
        )));
    }
    let (store, memory) = (&service.store, &service.memory);
    let tensor = match subject {
        Subject::Tensor(id) => id,
        Subject::Job(id) => {
            store
                .job(id, memory)
                .await?
                .ok_or_else(|| Problem::no_such("job", id))?
                .tensor_id
        }
    };
    let modes = store.modes(tensor, memory).await?;
    let bytes = table.bytes_to_write() + 16 * table.len as u64 + 16 * of_labels(&modes[1..2]);
    service
        .compute(bytes, move |_| filter.apply(table, &modes[1]))
        .await
}

/// A request for either a route's own JSON or its flat rows.
pub struct Either {
    pub service: Service,
    pub tabular: Option<Tabular>,
}

impl<S: Sync> FromRequestParts<S> for Either {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        Ok(Self {
            service: Service::from_request_parts(parts, state).await?,
            tabular: <Tabular as OptionalFromRequestParts<S>>::from_request_parts(parts, state)
                .await?,
        })
    }
}

impl Either {
    /// Makes the one that was asked for from `source`, off the async threads and in so many
    /// `bytes`.
    pub async fn answer<S: Send + 'static, J: serde::Serialize>(
        self,
        bytes: u64,
        mut source: S,
        table: impl FnOnce(&S) -> Table + Send + 'static,
        json: impl FnOnce(&mut S) -> Result<J> + Send + 'static,
    ) -> Result<Response> {
        let Self { service, tabular } = self;
        match tabular {
            Some(tabular) => {
                let table = service
                    .off_thread(bytes, move || Ok(table(&source)))
                    .await?;
                tabular.answer(&service, table).await
            }
            None => service.json(bytes, move || json(&mut source)).await,
        }
    }

    /// Those of so many rows that are on the JSON's page. Flat rows are streamed, so they have
    /// none.
    pub fn page(&self, paging: &Paging, total: usize) -> Result<(Range<usize>, Option<usize>)> {
        match self.tabular {
            Some(_) => Ok((0..0, None)),
            None => paging.rows(total),
        }
    }
}

/// A client that reads nothing for this long is dropped, since it holds a thread.
const PATIENCE: std::time::Duration = std::time::Duration::from_secs(300);

/// Well under the 512 threads that jobs and uploads draw on too.
static DOWNLOADS: Semaphore = Semaphore::const_new(128);

const PIECE_BYTES: usize = 1 << 16;
const PIECES_AHEAD: usize = 3;

struct Pipe(mpsc::Sender<io::Result<Bytes>>);

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(PIECE_BYTES)];
        let sent = self
            .0
            .send_timeout(Ok(Bytes::copy_from_slice(bytes)), PATIENCE);
        tokio::runtime::Handle::current()
            .block_on(sent)
            .map(|()| bytes.len())
            .map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A body that is written off the async threads as the client reads it. If that fails, the answer
/// breaks off, so that no client takes a part for the whole. Writing takes so many `bytes`.
pub async fn streamed(
    service: &Service,
    bytes: u64,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()> + Send + 'static,
) -> Result<Body> {
    service
        .memory
        .hold(bytes + (PIECES_AHEAD * PIECE_BYTES) as u64)
        .await?;
    let memory = service.memory.clone();
    let busy = |_| Code::Busy.because("too many downloads are under way: ask again in a moment");
    let turn = DOWNLOADS.try_acquire().map_err(busy)?;
    let (sender, receiver) = mpsc::channel(PIECES_AHEAD);
    let writer = tokio::task::spawn_blocking(move || {
        let _held = (turn, memory);
        let mut out = io::BufWriter::with_capacity(PIECE_BYTES, Pipe(sender));
        write(&mut out).and_then(|()| out.flush())
    });
    let chunks = futures_util::stream::unfold(Some((receiver, writer)), async |state| {
        let (mut receiver, writer) = state?;
        match receiver.recv().await {
            Some(bytes) => Some((bytes, Some((receiver, writer)))),
            None => writer
                .await
                .map_err(io::Error::other)
                .flatten()
                .err()
                .map(|error| (Err(error), None)),
        }
    });
    // Compression asks once more after the end.
    Ok(Body::from_stream(futures_util::StreamExt::fuse(chunks)))
}
