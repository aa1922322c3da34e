//! The parameters that only the baselines take.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The parameters of the iterative methods other than `hosvd_em`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct BaselineParams {
    /// For the iterative methods other than `hosvd_em`: whether all the starts are random, so that
    /// none owes anything to the paper's estimate.
    pub random_starts: Option<bool>,
}

impl BaselineParams {
    /// The name of a field that asks for something.
    pub(crate) fn given(self) -> Option<&'static str> {
        (self.random_starts == Some(true)).then_some("random_starts")
    }
}
