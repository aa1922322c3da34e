//! Choosing ranks, by the spectra of the data and by cells that a fit has not seen.

pub(crate) mod auto;
pub(crate) mod candidate;
mod canonical;
pub(crate) mod holdout;
pub(crate) mod moves;
mod preference;
mod sample;
pub mod scree;
pub(crate) mod search;
pub(crate) mod tally;
#[cfg(test)]
mod tests;
pub(crate) mod validation;

pub use auto::RankChoice;
pub use candidate::Candidate;
