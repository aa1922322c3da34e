//! The ways to predict a cell, and their scores.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// A way to predict a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Predictor {
    /// The fitted model alone.
    Model,
    /// The model, blended with the subject's other cells.
    Personal,
    /// The subject's other cells, the nearer ones counting more, with some of the corpus
    /// frequencies and no model.
    OwnVisits,
    /// The corpus frequencies, for every cell alike.
    Corpus,
}

/// How well one predictor does on the held-out cells.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct HeldOutScore {
    /// Which.
    pub predictor: Predictor,
    /// The mean over the cells, in nats. Lower is better.
    pub cross_entropy_per_cell: f64,
    /// That less the model's.
    pub difference: f64,
    /// Its standard error, with a subject's cells taken together. Null with a single subject.
    pub difference_error: Option<f64>,
}
