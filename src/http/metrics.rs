//! Figures for Prometheus. None of them names an owner, a tensor or a job.

use engine::phrase::named;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use super::Service;
use super::problem::{Problem, Result};
use crate::job::Status;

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

pub async fn render(service: &Service) -> Result<String> {
    let counts = service.store.count_jobs().await?;
    let jobs = Family::<Labels, Gauge>::default();
    for status in [
        Status::Queued,
        Status::Running,
        Status::Succeeded,
        Status::Failed,
        Status::Cancelled,
    ] {
        let count = counts
            .iter()
            .find(|(found, _)| *found == status)
            .map_or(0, |(_, count)| *count);
        jobs.get_or_create(&vec![("status", named(&status))])
            .set(count);
    }
    let mut registry = Registry::with_prefix("tensor_topics");
    registry.register(
        "http_requests",
        "Requests answered",
        service.metrics.requests.clone(),
    );
    registry.register(
        "http_request_seconds",
        "Time until an answer began",
        service.metrics.durations.clone(),
    );
    registry.register("jobs", "Stored jobs", jobs);
    let usage = service.budget.usage();
    for (name, help, value) in [
        (
            "workers",
            "Jobs that may run at once",
            Some(service.config.workers.into()),
        ),
        (
            "database_bytes",
            "The database and its log",
            Some(service.store.file_bytes()),
        ),
        (
            "memory_budget_bytes",
            "Memory for all jobs, requests and the cache",
            Some(service.budget.total),
        ),
        (
            "memory_reserved_bytes",
            "What jobs and requests hold of that",
            Some(usage.in_use),
        ),
        (
            "memory_cached_bytes",
            "What the cache holds of it",
            Some(usage.cached),
        ),
        (
            "memory_peak_bytes",
            "The most that both have held together",
            Some(usage.peak),
        ),
        (
            "resident_memory_bytes",
            "Memory that the process holds",
            crate::machine::resident_bytes(),
        ),
    ] {
        value
            .into_iter()
            .for_each(|value| registry.register(name, help, ConstGauge::new(value as i64)));
    }
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).map_err(Problem::internal)?;
    Ok(text)
}
