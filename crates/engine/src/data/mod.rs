//! Sparse, labelled count tensors with their times and covariates, and the kernels that stream over
//! them.

pub mod axes;
pub mod blanks;
pub(crate) mod blocks;
pub mod builder;
pub(crate) mod corpus;
pub mod covariates;
pub(crate) mod draws;
pub mod editing;
pub(crate) mod effects;
pub(crate) mod frequencies;
pub(crate) mod kernels;
mod labels;
pub mod lineage;
pub mod measurements;
mod mode;
pub mod parts;
mod size;
pub(crate) mod splits;
mod stretch;
pub(crate) mod tensor;
pub mod time;

pub use labels::Labels;
pub use mode::{DEFAULT_MODE_NAMES, Mode, Part};
pub use size::Size;
pub use tensor::{Cell, Tensor, TensorError, ValuesAre, check_index, positions_of};
