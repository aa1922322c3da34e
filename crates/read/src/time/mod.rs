//! Dates, and the order of labels.

pub mod bins;
pub mod dates;
mod names;
mod numbered;
pub mod order;
mod sequence;
