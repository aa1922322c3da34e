//! What the formats give that have modes of their own.

use engine::data::builder::Builder;
use engine::data::{DEFAULT_MODE_NAMES, Mode};

use crate::error::Result;
use crate::limits::Limits;

pub struct Array {
    pub entries: Builder,
    pub modes: [Mode; 3],
    pub name: Option<String>,
}

impl Array {
    pub fn unnamed(entries: Builder, modes: [Mode; 3]) -> Self {
        Self {
            entries,
            modes,
            name: None,
        }
    }
}

/// Modes labelled by their indexes, counted from `first`.
pub fn numbered_modes(shape: [usize; 3], first: usize, limits: &Limits) -> Result<[Mode; 3]> {
    limits.check_shape(&shape)?;
    let labels = |axis: usize| (first..first + shape[axis]).map(|index| index.to_string());
    Ok([0, 1, 2].map(|axis| Mode::new(DEFAULT_MODE_NAMES[axis], labels(axis))))
}
