//! Choosing the ranks and judging the topics, by one idea: a topic is real if it comes back in other
//! subjects.
//!
//! `recurrence` measures that on `halves` of the data. By it, `topics` chooses their number and
//! `verdict` judges those of a fit. `groups` are then chosen on held-out mixtures, and `search` takes
//! both steps.

pub(crate) mod auto;
mod candidate;
mod directions;
pub(crate) mod doubt;
mod groups;
pub(crate) mod halves;
pub(crate) mod holdout;
pub(crate) mod recurrence;
mod sample;
pub mod scree;
pub(crate) mod search;
mod sorted;
pub(crate) mod tally;
#[cfg(test)]
mod tests;
mod topics;
pub(crate) mod verdict;

pub use auto::RankChoice;
pub use candidate::Candidate;
pub use halves::Split;
pub use recurrence::LEAST_AGREEMENT;
pub use topics::TopicCandidate;
pub use verdict::{TopicSupport, Verdict};
