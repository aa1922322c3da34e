//! Choosing ranks and methods, by the spectra of the data and by cells that a fit has not seen.

pub(crate) mod auto;
pub mod comparison;
pub(crate) mod holdout;
pub mod rank_search;
pub(crate) mod ranks;
pub mod scree;
pub(crate) mod search;
#[cfg(test)]
mod tests;
pub(crate) mod validation;

pub use auto::RankChoice;
pub use search::Candidate;
