//! The results of `tensor-topics` as files: tidy tables, SVG figures, a report and an archive.
//!
//! Only what the crate `tensor-topics` exports is a stable interface. The rest serves the
//! workspace.

#![deny(unsafe_code)]

mod archive;
pub mod figures;
pub mod html;
pub mod npz;
pub mod tables;
mod view;

pub use archive::{Description, Export};
pub use view::{Recipe, ResultView};
