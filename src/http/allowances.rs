//! Gives each request its memory, from its handler's start until its answer has been sent.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{Request, State};
use axum::http::Method;
use axum::middleware::Next;
use axum::response::Response;
use http_body::{Frame, SizeHint};

use super::problem::Result;
use super::{Server, Service};
use crate::memory::Allowance;

/// A request that only reads is begun again if it falls short. Any other waits where it is, so its
/// handler makes the large part [patient](Server::patiently) itself.
pub async fn provide(
    State(server): State<Arc<Server>>,
    request: Request,
    next: Next,
) -> Result<Response> {
    if !matches!(*request.method(), Method::GET | Method::HEAD) {
        return Ok(answer(server.service(), request, next).await);
    }
    let (parts, _) = request.into_parts();
    let attempt = |service| {
        let request = Request::from_parts(parts.clone(), Body::empty());
        let response = answer(service, request, next.clone());
        async { Ok(response.await) }
    };
    server.patiently(attempt).await
}

async fn answer(service: Service, mut request: Request, next: Next) -> Response {
    request.extensions_mut().insert(service.clone());
    service.counted(next.run(request).await)
}

impl Service {
    /// Makes this memory last as long as the body of a response does.
    pub fn counted(&self, response: Response) -> Response {
        self.memory.settle();
        response.map(|body| Body::new(Counted(body, self.memory.clone())))
    }
}

struct Counted<T>(T, Allowance);

impl AsRef<[u8]> for Counted<Bytes> {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl HttpBody for Counted<Body> {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context,
    ) -> Poll<Option<std::result::Result<Frame<Bytes>, axum::Error>>> {
        // The connection drops a body at its last piece, and holds that until the client has read
        // it.
        let frame = Pin::new(&mut self.0).poll_frame(context);
        frame.map_ok(|frame| {
            frame.map_data(|bytes| Bytes::from_owner(Counted(bytes, self.1.clone())))
        })
    }

    fn is_end_stream(&self) -> bool {
        self.0.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.0.size_hint()
    }
}
