//! Dates, and other labels that follow each other in time.

pub mod bins;
pub mod dates;
pub mod names;
pub mod numbered;
pub mod sequence;
