//! The passes over the nonzeros that the methods spend their time in.

mod formed_gram;
pub mod gradient;
pub mod gram;
pub mod packs;
pub mod roots;
