//! What step 4 gives, with or without missing cells.

use ndarray::{Array2, Array3};

/// Modes 1 and 2 of `Y ~ S . (Xi1, Xi2, Xi3)`.
pub struct LabelSubspaces {
    /// Xi1 and Xi2, one row a label.
    pub bases: [Array2<f64>; 2],
    /// S.
    pub core: Array3<f64>,
}
