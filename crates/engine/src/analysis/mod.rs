//! The questions that take many fits, or that start from one. Each kind is a [`Work`](work::Work).

pub mod alignment;
pub mod associations;
pub mod comparison;
pub mod explore;
mod join;
pub mod ordination;
pub mod outcome;
mod profiles;
pub mod rank_search;
pub mod replication;
pub mod stability;
#[cfg(test)]
mod tests;
pub(crate) mod work;
