//! How the rows and columns of a table, of whatever format, become cells and tokens.

pub mod axes;
pub mod long;
pub mod samples;
pub mod wide;
