//! A second table of numbers for the same samples, such as metabolites. No fit uses it.

use ndarray::{Array2, Axis};

use super::{Labels, Tensor};

/// One row for each cell of a tensor, and one column for each name. Without names it is empty.
#[derive(Clone, Debug, Default)]
pub struct Measurements {
    /// Of the columns.
    pub names: Labels,
    /// NaN where there is no value.
    pub values: Array2<f64>,
}

impl Measurements {
    /// For the cells of a `part` of the tensor that it is `of`.
    pub fn for_part(&self, part: &Tensor, of: &Tensor) -> Self {
        if self.names.is_empty() {
            return Self::default();
        }
        let rows: foldhash::HashMap<_, usize> =
            (0..of.cells.len()).map(|at| (of.key_of(at), at)).collect();
        let rows: Vec<usize> = (0..part.cells.len())
            .filter_map(|at| rows.get(&part.key_of(at)).copied())
            .collect();
        let values = self
            .values
            .select(Axis(0), &rows)
            .as_standard_layout()
            .into_owned();
        Self {
            names: self.names.clone(),
            values,
        }
    }

    /// With its names.
    pub fn bytes_in_memory(&self) -> usize {
        self.names.bytes_in_memory() + size_of::<f64>() * self.values.len()
    }
}

/// A blank equals a blank.
impl PartialEq for Measurements {
    fn eq(&self, other: &Self) -> bool {
        let known = |table: &Self| {
            table
                .values
                .mapv(|value| (!value.is_nan()).then_some(value))
        };
        self.names == other.names && known(self) == known(other)
    }
}
