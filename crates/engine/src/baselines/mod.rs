//! The methods that the paper compares itself with, one file each.

pub mod hybrid_lda;
pub mod nncp;
pub mod ntd;
mod shared;
pub mod stm;
pub mod tensor_lda;
#[cfg(test)]
mod tests;
