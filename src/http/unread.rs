//! Reads on through a body that was refused. Many clients send it all before they listen, and would
//! otherwise see a broken pipe in place of the answer.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::body::{Body, BodyDataStream, HttpBody};
use axum::extract::Request;
use axum::http::header;
use futures_util::{Stream, StreamExt};

/// Past any of these, the connection is closed after all.
const MOST_BYTES: usize = 256 << 20;
const LONGEST: Duration = Duration::from_secs(30);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

/// A client that sends `Expect` listens first, and reading would tell it to go ahead.
pub async fn drain_if_left(request: Request) -> Request {
    if request.body().is_end_stream() || request.headers().contains_key(header::EXPECT) {
        return request;
    }
    request.map(|body| Body::from_stream(Watched(Some(body.into_data_stream()))))
}

/// It is empty once the body has ended.
struct Watched(Option<BodyDataStream>);

impl Stream for Watched {
    type Item = <BodyDataStream as Stream>::Item;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Self::Item>> {
        let chunk = match &mut self.0 {
            Some(rest) => ready!(rest.poll_next_unpin(context)),
            None => None,
        };
        if !matches!(chunk, Some(Ok(_))) {
            self.0 = None;
        }
        Poll::Ready(chunk)
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        if let (Some(rest), Ok(runtime)) = (self.0.take(), tokio::runtime::Handle::try_current()) {
            runtime.spawn(async { tokio::time::timeout(LONGEST, discard(rest)).await });
        }
    }
}

async fn discard(mut rest: BodyDataStream) {
    let mut bytes = 0;
    while bytes < MOST_BYTES
        && let Ok(Some(Ok(chunk))) = tokio::time::timeout(LONGEST_PAUSE, rest.next()).await
    {
        bytes += chunk.len();
    }
}
