//! Whole fits, whatever files they pass through.

mod fits;
mod given;
mod own_mixtures;
mod parts;
mod time;
mod verdicts;
