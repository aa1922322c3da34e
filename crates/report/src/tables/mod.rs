//! Results as tidy tables.

mod analyses;
pub mod entries;
pub mod expected;
pub mod fit;
pub mod ordination;
mod table;
pub mod tensor;

pub use table::{Table, record};

use crate::{Recipe, ResultView};

type Tables<'a> = Vec<Recipe<'a, Table>>;

impl ResultView {
    /// Every table that this result has. The first is its summary.
    pub fn tables(&self) -> Tables<'_> {
        match self {
            Self::Fit(result) => fit::all(result),
            Self::Analysis(analysis, modes) => analyses::all(analysis, modes),
        }
    }
}
