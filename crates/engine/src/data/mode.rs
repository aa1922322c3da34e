//! An axis of a tensor, and the columns that it may combine.

use serde::{Deserialize, Serialize};

use super::labels::Labels;

/// For modes that were given none.
pub const DEFAULT_MODE_NAMES: [&str; 3] = ["mode1", "mode2", "token"];

/// One of a tensor's three axes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mode {
    /// What the axis indexes, such as `subject`.
    pub name: String,
    /// One for each index.
    pub labels: Labels,
    /// Whether the labels follow each other in time, though they are no numbers or dates.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_ordered: bool,
    /// The columns that it combines, if there are several.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<Part>,
}

impl Mode {
    /// Whether its parts go with its labels, as those of a file may not.
    pub(crate) fn is_sound(&self) -> bool {
        self.parts.iter().all(|Part { mode, of_label }| {
            of_label.len() == self.labels.len()
                && of_label
                    .iter()
                    .all(|&own| (own as usize) < mode.labels.len())
        })
    }
}

/// One column of a combined mode.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Part {
    /// Its name, and the labels of it that occur.
    pub mode: Mode,
    /// Which of those each combined label has.
    pub of_label: Vec<u32>,
}
