//! Results as files: tidy tables, an archive and a report.

pub mod analyses;
pub mod archive;
pub mod entries;
pub mod fit;
pub mod report;
mod table;
pub mod tensor;

pub use table::{Table, record};

use crate::figures::Shown;

/// Every table of a result. The first is its summary.
pub fn tables(shown: &Shown) -> Vec<Table> {
    match shown {
        Shown::Fit(result, tensor) => fit::all(result, tensor),
        Shown::Analysis(analysis, modes) => analyses::all(analysis, modes),
    }
}
