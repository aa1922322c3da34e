//! The results of `tensor-topics` as files: tidy tables, figures, a report and an archive.
//!
//! Only what the crate `tensor-topics` exports is a stable interface. The rest serves the
//! workspace.

#![deny(unsafe_code)]

mod archive;
pub mod figures;
pub mod html;
pub mod memory;
mod names;
pub mod npz;
pub mod prose;
mod questions;
mod saved;
mod short;
mod study;
pub mod tables;
mod view;

pub use archive::{Description, Export, Files};
pub use names::{Names, Renaming};
pub use npz::counts::Counts;
pub use saved::{Bundle, DATA, Room, Saved};
pub use short::short;
pub use study::{Memo, Study};
pub use view::{Choices, Content, Needs, Recipe, ResultView};
