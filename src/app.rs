//! The two kinds of process: a server, and a worker without the API.

use std::io::Write;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use axum::Router;
use tokio::net::TcpListener;

use crate::access::new_key;
use crate::config::{Config, WorkerConfig};
use crate::http::{self, Peer, Scratch, Server};
use crate::job::Board;
use crate::node::Node;
use crate::store::{Place, Store};

/// Calls `announce` with its address, once it can be reached there.
pub async fn serve(
    config: Config,
    announce: impl FnOnce(&str),
    stop: impl Future<Output = ()>,
) -> anyhow::Result<()> {
    let place = config.storage.place();
    ensure!(
        config.work.workers > 0 || matches!(place, Place::Postgres(_)),
        "with --workers 0 no job would ever run: give at least 1, or give a --database-url that \
         other workers share"
    );
    let listener = listen(config.listen).await?;
    let node = Node::open(&place, &config.work, config.bounds.patience()).await?;
    let folder = &config.storage.data_dir;
    let scratch =
        Scratch::claim(folder).with_context(|| Place::Folder(folder.clone()).refusal())?;
    let is_locked =
        config.access.identity_header.is_some() || node.store.has_ever_had_a_key().await?;
    let needs_key =
        !is_locked && !config.access.allow_unauthenticated && !Peer::can_be_told(config.listen);
    if needs_key {
        make_first_key(
            &node.store,
            listener.local_addr()?.port(),
            &config.gateway.base_path,
        )
        .await?;
    }
    let is_locked = is_locked || needs_key;

    let address = format!(
        "http://{}{}",
        listener.local_addr()?,
        config.gateway.base_path
    );
    let (retention_days, threads) = (config.retention_days, config.work.threads.count());
    let router = http::router(Server::new(config, node.clone(), scratch, is_locked));
    tracing::info!(
        workers = node.worker.slots,
        threads,
        memory_bytes = node.budget.total,
        authentication = is_locked,
        "listening on {address}"
    );
    announce(&address);
    let requests = answer(Some(listener), router, Arc::clone(&node.board));
    node.run(retention_days, requests, stop).await
}

/// It goes to standard output, and not to the log, which is often passed on.
async fn make_first_key(store: &Store, port: u16, base_path: &str) -> anyhow::Result<()> {
    let key = new_key();
    if store.add_first_key(&key).await? {
        let address = format!("http://localhost:{port}{base_path}");
        writeln!(
            std::io::stdout(),
            "This server cannot tell who is calling, so it has made the key `admin`. It cannot be \
             shown again:\n\n    {key}\n\nPaste it into the page at {address}/, or send it with each \
             request:\n\n    curl -H 'Authorization: Bearer {key}' {address}/v1/me\n\n\
             `tensor-topics keys create NAME` makes more.\n"
        )
        .context("cannot print the first key: make one with `tensor-topics keys create NAME`")?;
    }
    Ok(())
}

pub async fn work(config: WorkerConfig, stop: impl Future<Output = ()>) -> anyhow::Result<()> {
    let place = config.storage.place();
    ensure!(
        matches!(place, Place::Postgres(_)),
        "a worker gets its jobs from PostgreSQL: give the servers' --database-url, or on one \
         machine use `serve` alone"
    );
    ensure!(
        config.work.workers > 0,
        "a worker with --workers 0 would do nothing: give at least 1"
    );
    let listener = match config.listen {
        Some(address) => Some(listen(address).await?),
        None => None,
    };
    let node = Node::open(&place, &config.work, Duration::from_secs(60)).await?;
    tracing::info!(
        workers = node.worker.slots,
        threads = config.work.threads.count(),
        memory_bytes = node.budget.total,
        "working for {place}"
    );
    if let Some(listener) = &listener {
        tracing::info!(
            "listening on http://{} for monitors",
            listener.local_addr()?
        );
    }
    let requests = answer(
        listener,
        http::monitor(node.clone()),
        Arc::clone(&node.board),
    );
    node.run(None, requests, stop).await
}

async fn listen(address: SocketAddr) -> anyhow::Result<TcpListener> {
    let advice = || format!("cannot listen on {address}; choose another address with --listen");
    TcpListener::bind(address).await.with_context(advice)
}

/// Until the board stops, and the open requests have ended.
async fn answer(listener: Option<TcpListener>, router: Router, board: Arc<Board>) {
    let Some(listener) = listener else { return };
    let routes = router.into_make_service_with_connect_info::<Peer>();
    let stopped = async move { board.stopped().await };
    drop(
        axum::serve(listener, routes)
            .with_graceful_shutdown(stopped)
            .await,
    );
}
