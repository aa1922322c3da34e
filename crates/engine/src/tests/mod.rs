//! Whole fits, whatever files they pass through.

mod fits;
mod parts;
mod time;
