//! What `hosvd_em` measures on its way.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// What `hosvd_em` chose from the data.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct EmDiagnostics {
    /// For `hosvd_em`, the rho that the cells were weighted by. A cell of m draws counts as
    /// m / (1 + (m - 1) rho).
    pub dispersion: Option<f64>,
    /// For `hosvd_em`, the kappa that drew each sample's mixture towards the population's, in
    /// draws. Absent where the samples vary no more than the population's model says.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub concentration: Option<f64>,
    /// For `hosvd_em`, the pseudo-count on each membership: one for each rank but that of the
    /// topics.
    // Format 2 stored those of ranks by part under the other name.
    #[serde(
        default,
        alias = "part_priors",
        skip_serializing_if = "Option::is_none"
    )]
    pub membership_priors: Option<Vec<f64>>,
    /// The same on the scale of the anchored memberships, which is the one that new labels get.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub prediction_priors: Option<Vec<f64>>,
}
