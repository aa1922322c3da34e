//! How large a tensor is, and the bytes that the common steps take on it.

use super::blocks::block_count;
use super::corpus::{CELL_OVERHEAD, Corpus};

/// What the cost of work on a tensor depends on.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    /// `[N1, N2, R]`
    pub shape: [usize; 3],
    /// Values above zero.
    pub nonzeros: usize,
    /// Observed cells.
    pub cells: usize,
}

impl Size {
    pub(crate) fn of(corpus: &Corpus) -> Self {
        Self {
            shape: corpus.shape,
            nonzeros: corpus.nonzeros(),
            cells: corpus.cells.len(),
        }
    }

    pub(crate) fn tensor_bytes(self) -> f64 {
        12.0 * self.nonzeros as f64
            + 24.0 * self.cells as f64
            + 40.0 * self.shape.iter().sum::<usize>() as f64
    }

    /// The rows that the blocks of a pass sum into, if each row costs `weight` nonzeros to keep.
    pub(crate) fn summed_rows(self, weight: usize) -> f64 {
        let work = self
            .nonzeros
            .saturating_add(self.cells.saturating_mul(CELL_OVERHEAD));
        let tokens = self.shape[2];
        tokens as f64 * block_count(work, weight * tokens).max(2) as f64
    }

    /// Of an eigensolver after `count` vectors in each mode in turn, with its sparse products.
    pub(crate) fn spectrum_bytes(self, count: f64) -> f64 {
        let largest = self.shape.into_iter().fold(0, usize::max) as f64;
        8.0 * (4.0 * count + 64.0) * largest
            + f64::max(4.0 * self.nonzeros as f64, 32.0 * self.summed_rows(1))
    }

    /// Of a number for each cell, `count` times over.
    pub(crate) fn column_bytes(self, count: usize) -> f64 {
        8.0 * self.cells as f64 * count as f64
    }
}
