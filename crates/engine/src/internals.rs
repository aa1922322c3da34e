//! What the other crates of the workspace need of a tensor and a fit, beyond the library's
//! interface.
//!
//! These are traits so that they stay out of that interface: `tensor_topics` does not export them.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1};

use crate::axes::PerAxis;
pub use crate::control::Loan;
pub use crate::fit::Diagnostics;
pub use crate::fit::metrics::ErrorSums;
use crate::fit::metrics::Scorer;
pub use crate::fit::stored::{FitParts, Inconsistent, model_from_parts};
use crate::linalg::blas::pin_blas_to_one_thread;
use crate::tensor::Cell;
use crate::tensor::corpus::Corpus;
use crate::{Control, Errors, Fit, FitError, Mode, Tensor, ValuesAre};

/// How work shares a server.
pub trait ControlInternals {
    /// Fits run side by side only with memory from `lend`, which is asked for a number of bytes.
    fn borrowing_from(self, lend: impl Fn(u64) -> Option<Loan> + Send + Sync + 'static) -> Self;
}

impl ControlInternals for Control {
    fn borrowing_from(
        mut self,
        lend: impl Fn(u64) -> Option<Loan> + Send + Sync + 'static,
    ) -> Self {
        self.lender = Some(Arc::new(lend));
        self
    }
}

/// How much text a list of labels holds.
pub trait LabelInternals {
    /// With what tells them apart.
    fn bytes_in_memory(&self) -> usize;
    /// The bytes of the longest.
    fn longest(&self) -> usize;
    /// The most bytes that so many different ones can have together.
    fn bytes_of_any(&self, count: usize) -> usize;
}

/// How a tensor is stored.
pub trait TensorInternals {
    /// From what the methods below gave. Nothing is checked.
    fn from_parts(
        modes: Arc<[Mode; 3]>,
        values_are: ValuesAre,
        cells: Vec<Cell>,
        tokens: Vec<u32>,
        values: Vec<f64>,
    ) -> Self;
    /// For whatever outlives the tensor.
    fn shared_modes(&self) -> Arc<[Mode; 3]>;
    /// The observed cells, sorted by mode 1 and then mode 2.
    fn cells(&self) -> &[Cell];
    /// The token of each nonzero.
    fn tokens(&self) -> &[u32];
    /// The value of each nonzero.
    fn values(&self) -> &[f64];
    /// Whether the cell has a value above zero.
    fn is_observed(&self, at: [usize; 2]) -> bool;
}

impl TensorInternals for Tensor {
    fn from_parts(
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
        }
    }

    fn shared_modes(&self) -> Arc<[Mode; 3]> {
        Arc::clone(&self.modes)
    }

    fn cells(&self) -> &[Cell] {
        &self.cells
    }

    fn tokens(&self) -> &[u32] {
        &self.tokens
    }

    fn values(&self) -> &[f64] {
        &self.values
    }

    fn is_observed(&self, at: [usize; 2]) -> bool {
        self.cells
            .binary_search_by_key(&at, |cell| [cell.index(0), cell.index(1)])
            .is_ok()
    }
}

/// What a fit keeps beside its model.
pub trait FitInternals {
    /// The small parts.
    fn diagnostics(&self) -> &Diagnostics;
    /// For the fitted cells and then the held-out ones: for modes 1 and 2, one entry a label.
    fn errors_by_label(&self) -> &[[Vec<ErrorSums>; 2]; 2];
    /// The sorted positions of the held-out cells among the tensor's.
    fn held_out(&self) -> &[u32];
    /// Each token's frequency in the fitted cells.
    fn corpus_frequencies(&self) -> &[f64];
    /// For whatever outlives the fit.
    fn shared_modes(&self) -> Arc<[Mode; 3]>;
    /// The rank of each axis of the core.
    fn by_axis(&self) -> PerAxis<usize>;
    /// Whether the rank of mode `axis + 1` was left to the fit.
    fn was_searched(&self, axis: usize) -> bool;
    /// The topic mixture of a membership in each of modes 1 and 2.
    fn mixture_of(&self, memberships: [ArrayView1<f64>; 2]) -> Array1<f64>;
    /// The paper's W3: the topic mixtures of some cells, one row each.
    fn mixtures(&self, cells: &[Cell]) -> Array2<f64>;
    /// The errors of each of some cells of the tensor that was fitted.
    fn errors_of_cells(&self, tensor: &Tensor, cells: Vec<Cell>) -> Result<Vec<Errors>, FitError>;

    /// Whether the cell at this position of the tensor was kept from the fit.
    fn is_held_out(&self, position: usize) -> bool {
        self.held_out().binary_search(&(position as u32)).is_ok()
    }
}

impl FitInternals for Fit {
    fn diagnostics(&self) -> &Diagnostics {
        &self.diagnostics
    }

    fn errors_by_label(&self) -> &[[Vec<ErrorSums>; 2]; 2] {
        &self.errors_by_label
    }

    fn held_out(&self) -> &[u32] {
        &self.held_out
    }

    fn corpus_frequencies(&self) -> &[f64] {
        &self.corpus_frequencies
    }

    fn shared_modes(&self) -> Arc<[Mode; 3]> {
        Arc::clone(&self.modes)
    }

    fn by_axis(&self) -> PerAxis<usize> {
        let asked = self.params.ranks.asked();
        asked.with(|at| asked[at].unwrap_or(1))
    }

    fn was_searched(&self, axis: usize) -> bool {
        let asked = self.rank_choice().map(|choice| choice.asked.asked());
        asked.is_some_and(|asked| asked.of_mode(axis).contains(&None))
    }

    fn mixture_of(&self, memberships: [ArrayView1<f64>; 2]) -> Array1<f64> {
        self.model.mixture_of(memberships)
    }

    fn mixtures(&self, cells: &[Cell]) -> Array2<f64> {
        self.model.mixtures(cells)
    }

    fn errors_of_cells(&self, tensor: &Tensor, cells: Vec<Cell>) -> Result<Vec<Errors>, FitError> {
        pin_blas_to_one_thread();
        let scorer = Scorer::new(&self.model, &self.corpus_frequencies);
        let sums = scorer.by_cell(&Corpus::of(tensor).with_cells(cells), &Control::default())?;
        Ok(sums.iter().filter_map(ErrorSums::errors).collect())
    }
}
