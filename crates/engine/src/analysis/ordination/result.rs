//! What an ordination gives.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The main ways in which the labels of mode 1 differ, once time is allowed for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Ordination {
    /// The names of the three modes.
    pub modes: [String; 3],
    /// The one that was used.
    pub power: f64,
    /// The number of counts that deeper cells were brought down to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub depth: Option<f64>,
    /// From the one that explains most. Each table below has a column for each.
    pub components: Vec<Component>,
    /// The labels of mode 1 that have a cell.
    pub labels: Vec<String>,
    /// One row for each of those. Each column has a mean of 0.
    pub scores: Vec<Vec<f64>>,
    /// How many cells each row of scores rests on.
    pub cells: Vec<usize>,
    /// The labels of mode 3.
    pub tokens: Vec<String>,
    /// One row for each of those. Each column has a length of 1.
    pub token_loadings: Vec<Vec<f64>>,
    /// The labels of mode 2 that have a cell.
    pub times: Vec<String>,
    /// One row for each of those: how strongly a subject's score shows in its cell at that time.
    /// It is about 1 on average.
    pub time_loadings: Vec<Vec<f64>>,
    /// In the same shape: where the average subject lies then. This is what scores are corrected
    /// by.
    pub population: Vec<Vec<f64>>,
}

/// One axis of an ordination.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = OrdinationComponent)]
#[non_exhaustive]
pub struct Component {
    /// Its name, such as `component_1`.
    pub component: String,
    /// Its share of the variance between the subjects' corrected mean profiles.
    pub variance_explained: f64,
    /// Of the scores with the mean logarithm of each subject's cell totals. Null for proportions,
    /// and where the totals are all alike.
    pub depth_correlation: Option<f64>,
}
