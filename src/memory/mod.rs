//! The memory that jobs and requests share.
//!
//! Whatever a user can make large is counted before it is made. Each job or request counts its own
//! in an [`Allowance`], which draws on the one [`Budget`]. A value that several may use, such as a
//! tensor, is counted once, and stays as a cache for as long as nothing needs its room.

mod allowance;
mod budget;
mod shared;
#[cfg(test)]
mod tests;
mod turns;

pub use allowance::{Allowance, Claim, Shortage};
pub use budget::{Budget, Reservation};
pub use shared::Key;
pub use turns::{Turn, Turns};
