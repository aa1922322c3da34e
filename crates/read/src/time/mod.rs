//! Dates, and the order of labels.

pub mod dates;
pub mod order;
