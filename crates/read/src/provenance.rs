//! Where a tensor came from, and what its files were taken to be.

use engine::Design;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::numbers::Decimal;
use crate::options::Orientation;

/// Enough to make the same tensor again.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Provenance {
    pub files: Vec<FileDigest>,
    /// The upload's options, as names and values.
    #[schema(value_type = Vec<Vec<String>>)]
    pub options: Vec<(String, String)>,
    /// For a simulation, in place of those.
    pub design: Option<Design>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct FileDigest {
    /// The form field that it came in.
    pub field: String,
    pub name: Option<String>,
    pub bytes: u64,
    pub sha256: String,
}

/// What the upload was taken to be.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ReadAs {
    /// Such as `csv`, `tsv` or `json`.
    pub format: String,
    /// `gzip`, `zstd`, `zip` or `qza`, if the file came in one.
    pub compression: Option<String>,
    /// `long`, `wide`, `sparse` or `dense`.
    pub layout: Option<String>,
    pub encoding: Option<String>,
    pub delimiter: Option<char>,
    /// Null if no value has a decimal mark.
    pub decimal: Option<Decimal>,
    /// The order of day and month, if the dates of mode 2 showed one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub date_order: Option<DateOrder>,
    pub samples_in: Option<Orientation>,
    pub columns: Option<Columns>,
}

/// The columns that played each part.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Columns {
    pub mode1: Vec<String>,
    pub mode2: Vec<String>,
    pub token: Option<String>,
    pub count: Option<String>,
    pub sample_id: Option<String>,
}
use crate::time::dates::DateOrder;
