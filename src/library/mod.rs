//! The parts of the library that join the engine, the readers and the reports.

pub mod analysis;
pub mod files;
pub mod reader;
