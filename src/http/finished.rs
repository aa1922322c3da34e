//! The fit that a result route is about.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use ndarray::ArrayView1;
use serde::Serialize;
use utoipa::ToSchema;

use super::extract::Id;
use super::problem::{Code, Problem, Result};
use super::{Service, jobs};
use crate::engine::Fit;
use crate::job::{Job, Status};
use crate::tensor::{Mode, Tensor};

/// Refuses with 409 until the job has succeeded.
pub struct Finished {
    pub job: Job,
    pub fit: Fit,
    pub modes: Arc<[Mode; 3]>,
}

impl FromRequestParts<Service> for Finished {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, service: &Service) -> Result<Self> {
        let Id(id) = Id::from_request_parts(parts, service).await?;
        let job = jobs::current(service, id).await?;
        let obstacle = match (job.status, &job.outcome.error) {
            (Status::Succeeded, _) => None,
            (Status::Queued | Status::Running, _) => {
                Some(format!("has not ended: GET /v1/jobs/{id} with `Prefer: wait=60` waits for it"))
            }
            (_, Some(error)) => Some(format!("failed, so it has no result: {}", error.detail)),
            (_, None) => Some("was cancelled, so it has no result: submit it again".to_owned()),
        };
        if let Some(obstacle) = obstacle {
            return Err(Code::JobNotSucceeded.because(format!("job {id} {obstacle}")));
        }
        let found = service.store.fit(id).await?.zip(service.store.modes(job.tensor_id).await?);
        found.map(|(fit, modes)| Self { job, fit, modes }).ok_or_else(|| Problem::no_such("job", id))
    }
}

#[derive(Serialize, ToSchema)]
pub struct WeightedToken {
    token: String,
    /// The token's probability.
    weight: f64,
}

impl Finished {
    pub async fn tensor(&self, service: &Service) -> Result<Arc<Tensor>> {
        service.store.tensor(self.job.tensor_id).await?.ok_or_else(|| Problem::no_such("job", self.job.id))
    }

    /// The names of a mode's components, numbered from 1.
    pub fn components(&self, axis: usize) -> Vec<String> {
        let noun = if axis == 2 { "topic" } else { "group" };
        (1..=self.fit.model().ranks()[axis]).map(|number| format!("{noun}_{number}")).collect()
    }

    /// The `most` likeliest tokens of a distribution, leaving out those with no weight.
    pub fn top_tokens(&self, weights: ArrayView1<f64>, most: u32) -> Vec<WeightedToken> {
        let mut tokens: Vec<usize> = (0..weights.len()).filter(|&token| weights[token] > 0.0).collect();
        let heavier_first = |a: &usize, b: &usize| weights[*b].total_cmp(&weights[*a]).then(a.cmp(b));
        if tokens.len() > most as usize {
            tokens.select_nth_unstable_by(most as usize, heavier_first);
            tokens.truncate(most as usize);
        }
        tokens.sort_unstable_by(heavier_first);
        tokens
            .into_iter()
            .map(|token| WeightedToken { token: self.modes[2].labels[token].to_owned(), weight: weights[token] })
            .collect()
    }
}

pub fn rows(matrix: ndarray::ArrayView2<f64>) -> Vec<Vec<f64>> {
    matrix.outer_iter().map(|row| row.to_vec()).collect()
}
