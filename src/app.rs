//! Wires the store, the workers and the router together.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use axum::serve::ListenerExt;
use tokio::task::JoinHandle;

use crate::config::Config;
use crate::http;
use crate::http::Server;
use crate::job::Board;
use crate::machine;
use crate::store::Store;
use crate::worker::{Dispatcher, retention};

/// How long open requests may delay a stop. Docker kills a container after 10 seconds.
const GRACE: Duration = Duration::from_secs(5);

/// Calls `announce` with its address, once it can be reached there.
pub async fn serve(
    config: Config,
    announce: impl FnOnce(&str),
    stop: impl Future<Output = ()>,
) -> anyhow::Result<()> {
    let threads = config.threads.count();
    config
        .threads
        .pool()
        .start_handler(|_| yield_to_requests())
        .build_global()?;
    let listener = tokio::net::TcpListener::bind(config.listen).await;
    let listener = listener.with_context(|| {
        format!(
            "cannot listen on {}; choose another address with --listen",
            config.listen
        )
    })?;
    let budget = config.bounds.budget();
    let memory_bytes = budget.total;
    machine::keep_little_freed_memory(memory_bytes);
    let folder = &config.folder.data_dir;
    let store = Store::open(folder, Arc::clone(&budget)).await;
    let store =
        store.with_context(|| format!("cannot use the data folder {}", folder.display()))?;
    let is_locked = config.access.identity_header.is_some() || store.has_ever_had_a_key().await?;
    anyhow::ensure!(
        is_locked
            || config.access.allow_unauthenticated
            || config.listen.ip().to_canonical().is_loopback(),
        "anyone who can reach {} could read and delete everything: make a key first with \
         `tensor-topics keys create NAME`, set --identity-header, or accept that with \
         --allow-unauthenticated",
        config.listen
    );

    let board = Arc::new(Board::default());

    let workers = config.workers;

    let dispatcher = Dispatcher::new(
        store.clone(),
        Arc::clone(&board),
        Arc::clone(&budget),
        workers.into(),
    );
    let dispatcher = tokio::spawn(dispatcher.run());
    let retention = config
        .retention_days
        .map(|days| tokio::spawn(retention::keep_deleting(store.clone(), days)));
    let address = format!(
        "http://{}{}",
        listener.local_addr()?,
        config.gateway.base_path
    );
    let router = http::router(Server::new(
        config,
        store.clone(),
        Arc::clone(&board),
        budget,
        is_locked,
    ));
    tracing::info!(
        workers,
        threads,
        memory_bytes,
        authentication = is_locked,
        "listening on {address}"
    );
    announce(&address);
    // Without this, the end of a streamed answer waits for the client's delayed acknowledgement.
    let listener = listener.tap_io(|connection| drop(connection.set_nodelay(true)));
    let stopping = Arc::clone(&board);
    let server = axum::serve(
        listener,
        router.into_make_service_with_connect_info::<SocketAddr>(),
    );
    let server = tokio::spawn(
        server
            .with_graceful_shutdown(async move { stopping.stopped().await })
            .into_future(),
    );

    stop.await;
    tracing::info!("stopping; unfinished jobs will run at the next start");
    board.stop();
    retention.inspect(JoinHandle::abort);
    let wind_down = async {
        drop(tokio::join!(server, dispatcher));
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
