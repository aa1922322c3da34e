//! The tensor: its observed cells, and their nonzeros.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::mode::Mode;
use crate::Labels;

/// Squares of the reciprocal of a cell's total must stay finite.
pub(super) const SMALLEST_CELL: f64 = 1e-100;

/// Whether a cell's total says how many draws it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ValuesAre {
    /// A cell's total is its number of draws.
    Counts,
    /// Each cell sums to 1 or to 100, and its number of draws is unknown.
    Proportions,
}

/// Why some entries do not make a tensor.
#[derive(Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TensorError {
    /// A value is negative, not a number, or too large to be a count.
    #[error("the value {0} is not a count: values must be from 0 to 1e15")]
    BadValue(f64),
    /// An index is not below the size of its mode.
    #[error("the index {index:?} is outside the shape {shape:?}: indices start at 0")]
    OutOfShape {
        /// The entry's place.
        index: [usize; 3],
        /// The tensor's shape.
        shape: [usize; 3],
    },
    /// There is nothing to fit.
    #[error("there is no value above zero: send at least one count")]
    Empty,
    /// A cell's total is too small to divide by.
    #[error("a sample's values sum to {0:e}, too little to turn into frequencies: rescale them")]
    TinyCell(f64),
    /// Entries or labels outnumber 32-bit indexes.
    #[error("a tensor holds at most 4,294,967,295 entries, and as many labels in a mode")]
    TooLarge,
}

/// Refuses an index outside the shape.
pub fn check_index(index: [usize; 3], shape: [usize; 3]) -> Result<(), TensorError> {
    if index.iter().zip(shape).all(|(&at, size)| at < size) {
        Ok(())
    } else {
        Err(TensorError::OutOfShape { index, shape })
    }
}

/// An observed (mode 1, mode 2) pair: the paper's document. Where samples were kept apart, it is
/// one of them, and several can have the same pair.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Cell {
    /// The indexes in modes 1 and 2.
    pub at: [u32; 2],
    /// Where its nonzeros start.
    pub start: u32,
    /// Where they end.
    pub end: u32,
    /// The sum of its values.
    pub length: f64,
}

impl Cell {
    /// Its label in mode 1 (axis 0) or mode 2.
    #[inline(always)]
    pub fn index(&self, axis: usize) -> usize {
        self.at[axis] as usize
    }

    /// Its part of the tensor's tokens and values.
    #[inline(always)]
    pub fn span(&self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// Where one label of mode 1 is among some sorted cells.
pub fn positions_of(cells: &[Cell], subject: usize) -> std::ops::Range<usize> {
    let before = |label: usize| cells.partition_point(|cell| cell.index(0) < label);
    before(subject)..before(subject + 1)
}

/// How many pairs of labels some sorted cells have.
pub fn pairs_among(cells: &[Cell]) -> usize {
    cells.chunk_by(|a, b| a.at == b.at).count()
}

/// Nonnegative values on an N1 x N2 x R grid. A cell with no value above zero is missing.
#[derive(Clone, Debug, PartialEq)]
pub struct Tensor {
    pub(crate) modes: Arc<[Mode; 3]>,
    pub(crate) values_are: ValuesAre,
    /// Sorted by mode 1, then mode 2.
    pub(crate) cells: Vec<Cell>,
    /// Increasing within each cell.
    pub(crate) tokens: Vec<u32>,
    pub(crate) values: Vec<f64>,
    /// One for each cell if samples were kept apart, and otherwise none.
    pub(crate) sample_names: Labels,
}

impl Tensor {
    /// From what [`Self::cells`], [`Self::tokens`] and [`Self::values`] gave. Nothing is checked.
    #[doc(hidden)]
    pub fn from_parts(
        modes: Arc<[Mode; 3]>,
        values_are: ValuesAre,
        cells: Vec<Cell>,
        tokens: Vec<u32>,
        values: Vec<f64>,
    ) -> Self {
        Self {
            modes,
            values_are,
            cells,
            tokens,
            values,
            sample_names: Labels::default(),
        }
    }

    /// Whether the parts that it was made from go together.
    #[doc(hidden)]
    pub fn is_sound(&self) -> bool {
        let [first, second, tokens] = self.shape();
        let mut end = 0;
        let is_sound = |cell: &Cell| {
            let follows =
                std::mem::replace(&mut end, cell.end) == cell.start && cell.start < cell.end;
            let own = self.tokens.get(cell.span()).unwrap_or_default();
            follows
                && cell.index(0) < first
                && cell.index(1) < second
                && cell.length >= SMALLEST_CELL
                && own.is_sorted_by(|a, b| a < b)
                && own.last().is_some_and(|&last| (last as usize) < tokens)
        };
        self.cells.iter().all(is_sound)
            && self.cells.is_sorted_by_key(|cell| cell.at)
            && [self.tokens.len(), self.values.len()] == [end as usize; 2]
            && end > 0
            && self.values.iter().all(|&value| value > 0.0 && value < 1e30)
            && self.modes.iter().all(Mode::is_sound)
    }

    /// Only its labels and its cells.
    #[doc(hidden)]
    pub fn without_counts(&self) -> Self {
        Self {
            cells: self.cells.clone(),
            sample_names: self.sample_names.clone(),
            ..Self::empty(self.shared_modes(), self.values_are)
        }
    }

    /// The labels of the cell at this position, and its name if it has one.
    pub fn key_of(&self, position: usize) -> ([&str; 2], Option<&str>) {
        let cell = &self.cells[position];
        let labels = [0, 1].map(|axis| &self.modes[axis].labels[cell.index(axis)]);
        (labels, self.sample_name(position))
    }

    /// With what [`Self::sample_names`] gave. `None` unless they go with its cells.
    #[doc(hidden)]
    pub fn with_sample_names(self, sample_names: Labels) -> Option<Self> {
        (sample_names.len() == self.cells.len()).then_some(Self {
            sample_names,
            ..self
        })
    }

    /// To be filled by [`Self::append_cell`].
    pub(crate) fn empty(modes: Arc<[Mode; 3]>, values_are: ValuesAre) -> Self {
        Self {
            modes,
            values_are,
            cells: Vec::new(),
            tokens: Vec::new(),
            values: Vec::new(),
            sample_names: Labels::default(),
        }
    }

    /// Adds a cell that sorts after all the others, unless it has no value above zero. Tokens must
    /// increase.
    pub(crate) fn append_cell(
        &mut self,
        at: [u32; 2],
        entries: impl Iterator<Item = (u32, f64)>,
    ) -> Result<(), TensorError> {
        let start = self.tokens.len() as u32;
        let mut length = 0.0;
        for (token, value) in entries.filter(|(_, value)| *value > 0.0) {
            self.tokens.push(token);
            self.values.push(value);
            length += value;
        }
        let end = u32::try_from(self.tokens.len()).map_err(|_| TensorError::TooLarge)?;
        self.cells.extend((end > start).then_some(Cell {
            at,
            start,
            end,
            length,
        }));
        Ok(())
    }

    /// `[N1, N2, R]`
    pub fn shape(&self) -> [usize; 3] {
        self.modes.each_ref().map(|mode| mode.labels.len())
    }

    /// The names and labels of the three axes.
    pub fn modes(&self) -> &[Mode; 3] {
        &self.modes
    }

    /// The same, for whatever outlives the tensor.
    pub fn shared_modes(&self) -> Arc<[Mode; 3]> {
        Arc::clone(&self.modes)
    }

    /// The observed cells, sorted by mode 1 and then mode 2.
    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    /// Where samples that share both labels were kept apart, the name of each of its cells.
    /// Otherwise there are none.
    pub fn sample_names(&self) -> &Labels {
        &self.sample_names
    }

    /// That of the cell at this position, if they have any.
    pub fn sample_name(&self, position: usize) -> Option<&str> {
        (position < self.sample_names.len()).then(|| &self.sample_names[position])
    }

    /// The number of pairs of labels that have no cell.
    pub fn missing_cells(&self) -> u64 {
        let [first, second, _] = self.shape().map(|size| size as u64);
        first * second - pairs_among(&self.cells) as u64
    }

    /// The token of each nonzero.
    pub fn tokens(&self) -> &[u32] {
        &self.tokens
    }

    /// The value of each nonzero.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// Whether the cell has a value above zero.
    pub fn is_observed(&self, at: [usize; 2]) -> bool {
        self.cells
            .binary_search_by_key(&at, |cell| [cell.index(0), cell.index(1)])
            .is_ok()
    }

    /// Whether the values are counts or proportions.
    pub fn values_are(&self) -> ValuesAre {
        self.values_are
    }

    /// The number of values above zero.
    pub fn nonzeros(&self) -> usize {
        self.values.len()
    }

    /// The number of cells with a value above zero.
    pub fn observed_cells(&self) -> usize {
        self.cells.len()
    }

    /// The sum of all values.
    pub fn total(&self) -> f64 {
        self.cells.iter().map(|cell| cell.length).sum()
    }

    /// The nonzeros as `([i, j, token], value)`, in index order.
    pub fn entries(&self) -> impl Iterator<Item = ([usize; 3], f64)> + '_ {
        self.cells.iter().flat_map(move |cell| {
            cell.span().map(move |at| {
                (
                    [cell.index(0), cell.index(1), self.tokens[at] as usize],
                    self.values[at],
                )
            })
        })
    }
}
