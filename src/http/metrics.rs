//! Figures for Prometheus. None of them names an owner, a tensor or a job.

use axum::http::header;
use axum::response::{IntoResponse, Response};
use engine::phrase::named;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use super::problem::{Problem, Result};
use crate::job::Status;
use crate::node::Node;
use crate::store::{Store, StoreError};

type Labels = Vec<(&'static str, String)>;

pub struct Metrics {
    requests: Family<Labels, Counter>,
    durations: Family<Labels, Histogram>,
}

impl Default for Metrics {
    fn default() -> Self {
        let durations = Family::new_with_constructor(
            (|| Histogram::new(exponential_buckets(0.001, 4.0, 9))) as fn() -> _,
        );
        Self {
            requests: Family::default(),
            durations,
        }
    }
}

impl Metrics {
    pub fn count_request(&self, method: &str, route: &str, status: u16, seconds: f64) {
        let mut labels = vec![("method", method.to_owned()), ("route", route.to_owned())];
        self.durations.get_or_create(&labels).observe(seconds);
        labels.push(("status", status.to_string()));
        self.requests.get_or_create(&labels).inc();
    }
}

/// A worker has no `requests`.
pub async fn render(node: &Node, requests: Option<&Metrics>) -> Result<Response> {
    const MEDIA_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";
    let mut registry = Registry::with_prefix("tensor_topics");
    if let Some(Metrics {
        requests,
        durations,
    }) = requests
    {
        registry.register("http_requests", "Requests answered", requests.clone());
        registry.register(
            "http_request_seconds",
            "Time until an answer began",
            durations.clone(),
        );
    }
    let is_up = match of_database(&node.store, &mut registry).await {
        Err(StoreError::Unavailable(_)) => false,
        other => other.map(|()| true)?,
    };
    let usage = node.budget.usage();
    let mut add = |name, help, value| gauge(&mut registry, name, help, value);
    add("database_up", "Whether the database answered", is_up.into());
    add(
        "workers",
        "Jobs that this process may run at once",
        node.worker.slots.into(),
    );
    add(
        "workers_busy",
        "Jobs that it is running",
        node.board.progress().len() as u64,
    );
    add(
        "memory_budget_bytes",
        "Memory for all jobs, requests and the cache",
        node.budget.total,
    );
    add(
        "memory_reserved_bytes",
        "What jobs and requests hold of that",
        usage.in_use,
    );
    add(
        "memory_cached_bytes",
        "What the cache holds of it",
        usage.cached,
    );
    add(
        "memory_peak_bytes",
        "The most that both have held together",
        usage.peak,
    );
    if let Some(bytes) = crate::machine::resident_bytes() {
        add(
            "resident_memory_bytes",
            "Memory that the process holds",
            bytes,
        );
    }
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).map_err(Problem::internal)?;
    Ok(([(header::CONTENT_TYPE, MEDIA_TYPE)], text).into_response())
}

/// These are the same in every process.
async fn of_database(
    store: &Store,
    registry: &mut Registry,
) -> std::result::Result<(), StoreError> {
    use Status::{Cancelled, Failed, Queued, Running, Succeeded};
    let zeros = [Queued, Running, Succeeded, Failed, Cancelled].map(|status| (status, 0));
    let jobs = Family::<Labels, Gauge>::default();
    for (status, count) in zeros.into_iter().chain(store.count_jobs().await?) {
        jobs.get_or_create(&vec![("status", named(&status))])
            .set(count);
    }
    registry.register("jobs", "Stored jobs", jobs);
    gauge(
        registry,
        "database_bytes",
        "The size of the database",
        store.database_bytes().await?,
    );
    if let Some(workforce) = store.workforce().await? {
        let help = "Jobs that all living processes together may run at once";
        gauge(registry, "workers_in_service", help, workforce.slots);
    }
    Ok(())
}

fn gauge(registry: &mut Registry, name: &str, help: &str, value: u64) {
    registry.register(name, help, ConstGauge::new(value as i64));
}
