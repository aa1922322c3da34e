//! The metadata's other columns, kept with the tensor.

use serde::{Deserialize, Serialize};

use super::Tensor;

/// A table of text, with one row a sample.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Covariates {
    /// Of the columns.
    pub names: Vec<String>,
    /// In the order of the tensor's cells, and then of their ids.
    pub samples: Vec<Sample>,
}

/// One row. A cell can have several.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Sample {
    /// The labels of its cell.
    pub cell: [String; 2],
    /// As the files name it.
    pub id: String,
    /// One for each name, as text.
    pub values: Vec<String>,
}

impl Covariates {
    /// Sorts the samples, and drops those whose subject the tensor no longer has.
    pub fn align_with(&mut self, tensor: &Tensor) {
        if self.samples.is_empty() {
            return;
        }
        let [first, second] = [0, 1].map(|axis| {
            tensor.modes()[axis]
                .labels
                .iter()
                .zip(0..)
                .collect::<foldhash::HashMap<&str, usize>>()
        });
        self.samples
            .retain(|sample| first.contains_key(sample.cell[0].as_str()));
        self.samples.sort_by_cached_key(|sample| {
            (
                first.get(sample.cell[0].as_str()).copied(),
                second.get(sample.cell[1].as_str()).copied(),
                sample.id.clone(),
            )
        });
    }
}
