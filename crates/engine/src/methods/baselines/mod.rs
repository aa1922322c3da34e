//! The methods that the paper compares itself with, one file each.

pub mod hybrid_lda;
pub mod nncp;
pub mod ntd;
pub mod params;
mod shared;
pub mod stm;
pub mod tensor_lda;
#[cfg(test)]
mod tests;
