//! Choosing ranks and methods, by the spectra of the data and by cells that a fit has not seen.

pub(crate) mod auto;
pub mod candidate;
mod canonical;
pub mod comparison;
pub(crate) mod effects;
pub(crate) mod holdout;
mod moves;
mod preference;
pub mod rank_search;
pub(crate) mod ranks;
mod sample;
pub mod scree;
pub(crate) mod search;
#[cfg(test)]
mod tests;
pub(crate) mod validation;

pub use auto::RankChoice;
pub use candidate::Candidate;
