//! Wires the store, the workers and the router together.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use axum::serve::ListenerExt;

use crate::config::Config;
use crate::http::{self, Service};
use crate::job::Board;
use crate::store::Store;
use crate::worker::Worker;

/// How long open requests may delay a stop. Docker kills a container after 10 seconds.
const GRACE: Duration = Duration::from_secs(5);

pub async fn serve(config: &Config, stop: impl Future<Output = ()>) -> anyhow::Result<()> {
    let threads = config.threads();
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .thread_name(|index| format!("compute-{index}"))
        .start_handler(|_| yield_to_requests())
        .build_global()?;
    let listener = tokio::net::TcpListener::bind(config.listen).await;
    let listener = listener
        .with_context(|| format!("cannot listen on {}; choose another address with --listen", config.listen))?;
    let store = Store::open(&config.data_dir, config.cache_bytes).await;
    let store = store.with_context(|| format!("cannot use the data folder {}", config.data_dir.display()))?;
    let board = Arc::new(Board::default());

    let mut workers = tokio::task::JoinSet::new();
    for _ in 0..config.workers {
        workers.spawn(Worker::new(store.clone(), Arc::clone(&board)).run());
    }
    let router = http::router(Service::new(store.clone(), Arc::clone(&board), config.limits, threads));
    tracing::info!(workers = config.workers, threads, "listening on http://{}", listener.local_addr()?);
    // Without this, the end of a streamed answer waits for the client's delayed acknowledgement.
    let listener = listener.tap_io(|connection| drop(connection.set_nodelay(true)));
    let stopping = Arc::clone(&board);
    let server = axum::serve(listener, router).with_graceful_shutdown(async move { stopping.stopped().await });
    let server = tokio::spawn(server.into_future());

    stop.await;
    tracing::info!("stopping; unfinished jobs will run at the next start");
    board.stop();
    let wind_down = async {
        drop(tokio::join!(server, workers.join_all()));
        store.close().await;
    };
    if tokio::time::timeout(GRACE, wind_down).await.is_err() {
        tracing::warn!("stopped with requests still open");
    }
    Ok(())
}

/// Lowers this thread's priority, so that a request never queues for a processor behind a fit.
fn yield_to_requests() {
    // Only on Linux does each thread have a priority of its own.
    #[cfg(target_os = "linux")]
    if let Err(error) = rustix::process::setpriority_process(Some(rustix::thread::gettid()), 10) {
        tracing::debug!(%error, "compute threads keep their priority");
    }
}
