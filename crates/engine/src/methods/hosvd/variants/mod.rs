//! Methods that change one of the paper's steps and keep the others.

pub mod hooi;
#[cfg(test)]
mod tests;
pub mod topicscore;
