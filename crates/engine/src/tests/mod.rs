//! Whole fits, whatever files they pass through.

mod fits;
mod own_mixtures;
mod parts;
mod time;
mod verdicts;
