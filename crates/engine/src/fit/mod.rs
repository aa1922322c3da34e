//! One estimate at given ranks, whatever its method: check, estimate, finish.

pub mod checked;
mod empty_labels;
pub mod estimate;
mod finish;
pub mod given;
pub mod params;
mod threshold;
