//! The Tucker model, apart from how it is estimated: its ranks, its errors and its draws.

pub mod anchor_tokens;
pub mod dispersion;
pub mod families;
pub mod matching;
pub mod metrics;
pub mod placement;
pub mod posterior;
pub mod ranks;
pub mod sampling;
pub mod simulation;
pub mod tucker;
