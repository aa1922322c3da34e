//! Notes on whatever was dropped, merged or assumed.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Something that did not stop the work, but that a reader of the result should know.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Warning {
    /// A stable name for programs to match on.
    pub code: String,
    /// What happened and how often, for people.
    pub detail: String,
}

impl Warning {
    pub(crate) fn new(code: &str, detail: impl Into<String>) -> Self {
        Self { code: code.to_owned(), detail: detail.into() }
    }
}

/// For a table, which has no other place for them.
pub fn codes(warnings: &[Warning]) -> String {
    warnings.iter().map(|warning| &warning.code[..]).collect::<Vec<_>>().join(" ")
}
