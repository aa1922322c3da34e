//! The models that the paper compares itself with.

mod dirichlet;
mod documents;
mod expectation;
mod hybrid;
pub mod lda;
pub mod nonnegative;
pub mod stm;
pub mod tensor_lda;
#[cfg(test)]
mod tests;
