//! What every handler can reach, and the limits on the work that handlers do themselves.

use std::io::{self, Write};
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use axum::extract::FromRequestParts;
use axum::http::header;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use engine::{Control, FitError};
use read::{Limits, Meter};
use serde::Serialize;
use tokio::sync::Semaphore;

use super::held::HeldFiles;
use super::metrics::Metrics;
use super::problem::{Code, Problem, Result};
use super::scratch::Scratch;
use crate::config::Config;
use crate::memory::{Allowance, Claim, Shortage, Turns};
use crate::node::Node;

/// What all requests share.
pub struct Server {
    pub(super) config: Config,
    pub(super) limits: Limits,
    node: Node,
    pub(super) scratch: Scratch,
    pub(super) metrics: Metrics,
    /// By owner and `Idempotency-Key`, so that a retry waits for a first try that is still at work.
    pub(super) turns: Turns<(Option<String>, String)>,
    pub(super) held: Arc<HeldFiles>,
    /// Whether every caller must be identified.
    pub(super) is_locked: AtomicBool,
    /// Bounds the requests that are computing.
    computers: Arc<Semaphore>,
}

impl Deref for Server {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.node
    }
}

impl Server {
    pub fn new(config: Config, node: Node, scratch: Scratch, is_locked: bool) -> Arc<Self> {
        Arc::new(Self {
            // At least two, so that one large upload does not hold up the small ones.
            computers: Arc::new(Semaphore::new(config.work.threads.count().max(2))),
            limits: config.upload_limits.with(Meter::UNLIMITED),
            config,
            node,
            scratch,
            metrics: Metrics::default(),
            turns: Turns::default(),
            held: Arc::default(),
            is_locked: is_locked.into(),
        })
    }

    /// Waits for the next part of a request's body.
    pub(super) async fn unless_stalled<T>(&self, arrival: impl Future<Output = T>) -> Result<T> {
        let patience = self.config.bounds.patience();
        tokio::time::timeout(patience, arrival).await.map_err(|_| {
            Code::RequestStalled.because(format!(
                "the body stalled for {} s, and nothing was stored: send it again",
                patience.as_secs()
            ))
        })
    }

    /// For a request, or a part of one, that counts its own memory.
    pub(super) fn service(self: &Arc<Self>) -> Service {
        Service {
            server: Arc::clone(self),
            memory: Allowance::new(&self.budget),
        }
    }

    /// The same for one that can be [begun again](Allowance::patiently) once there is memory.
    pub(super) async fn patiently<T, F: Future<Output = Result<T>>>(
        self: &Arc<Self>,
        attempt: impl Fn(Service) -> F,
    ) -> Result<T> {
        let attempt = |memory| {
            attempt(Service {
                server: Arc::clone(self),
                memory,
            })
        };
        Allowance::patiently(&self.budget, attempt).await?
    }
}

/// The server as one request sees it.
#[derive(Clone)]
pub struct Service {
    server: Arc<Server>,
    pub memory: Allowance,
}

impl Deref for Service {
    type Target = Arc<Server>;

    fn deref(&self) -> &Arc<Server> {
        &self.server
    }
}

impl<S: Sync> FromRequestParts<S> for Service {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let found = parts.extensions.get().cloned();
        found.ok_or_else(|| Problem::internal("a route without an allowance"))
    }
}

/// Stops the work of a request whose client has hung up.
pub struct OnDrop<F: Fn()>(pub F);

impl<F: Fn()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

impl Service {
    /// Runs work without holding up other requests. Its `bytes` count until the answer is sent.
    pub async fn off_thread<T: Send + 'static>(
        &self,
        bytes: u64,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.memory.hold(bytes).await?;
        let memory = self.memory.clone();
        tokio::task::spawn_blocking(move || {
            let _memory = memory;
            work()
        })
        .await?
    }

    /// The same for heavy work, which a few requests do at a time.
    pub async fn compute<T: Send + 'static>(
        &self,
        bytes: u64,
        work: impl FnOnce(&Control) -> std::result::Result<T, FitError> + Send + 'static,
    ) -> Result<T> {
        self.memory.hold(bytes).await?;
        let turn = Arc::clone(&self.computers)
            .acquire_owned()
            .await
            .map_err(Problem::internal)?;
        let control = Arc::<Control>::default();
        let own = Arc::clone(&control);
        let _stop = OnDrop(|| own.cancel());
        self.off_thread(0, move || {
            let _turn = turn;
            Ok(work(&control)?)
        })
        .await
    }

    /// An answer that may be large. It takes so many `bytes` beside its text, which counts itself.
    pub async fn json<T: Serialize>(
        &self,
        bytes: u64,
        answer: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<Response> {
        let claim = self.memory.take(bytes).await?;
        let mut text = CountedText {
            bytes: Vec::new(),
            room: 0,
            memory: self.memory.clone(),
        };
        self.off_thread(0, move || {
            let _claim = claim;
            serde_json::to_writer(&mut text, &answer()?).map_err(|error| {
                io::Error::from(error)
                    .downcast::<Shortage>()
                    .map_or_else(Problem::internal, Problem::from)
            })?;
            Ok(([(header::CONTENT_TYPE, "application/json")], text.bytes).into_response())
        })
        .await
    }

    /// Reads some files with this request's memory, and stops if its client hangs up.
    pub async fn reading<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Limits) -> T + Send + 'static,
    ) -> Result<T> {
        let memory = self.memory.clone();
        let meter = Meter::new(move |bytes| memory.try_take(bytes).map(Claim::keep).is_ok());
        let limits = self.config.upload_limits.with(meter.clone());
        let _stop = OnDrop(|| meter.refuse_all());
        self.compute(0, move |_| Ok(read(&limits))).await
    }
}

struct CountedText {
    bytes: Vec<u8>,
    /// How much has been counted.
    room: usize,
    memory: Allowance,
}

impl Write for CountedText {
    #[inline]
    fn write(&mut self, piece: &[u8]) -> io::Result<usize> {
        if self.bytes.len() + piece.len() > self.room {
            let more = piece.len() + (self.room / 8).max(1 << 14);
            self.memory
                .try_take(more as u64)
                .map_err(io::Error::other)?
                .keep();
            self.room += more;
        }
        self.bytes.write(piece)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
