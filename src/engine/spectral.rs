//! The higher-order SVD: each mode's leading subspace, and the data's coordinates in them.

use ndarray::{Array2, Array3};

use super::{Context, FitError};
use crate::linalg::lanczos::{Accuracy, Eigenpairs, Operator, leading_eigenpairs};
use crate::linalg::simd::{Padded, Quad, add_scaled, numbers, vectorized};
use crate::tensor::Cell;
use crate::tensor::corpus::Corpus;

/// An eigenvalue below this share of the largest is zero but for rounding.
const NUMERICAL_ZERO: f64 = 1e-13;

/// Modes 1 and 2 of `Y ~ S . (Xi1, Xi2, Xi3)`.
pub struct GroupSpaces {
    /// Xi1 and Xi2, one row a label.
    pub bases: [Array2<f64>; 2],
    /// S.
    pub core: Array3<f64>,
}

/// Up to `rank` leading eigenpairs of a mode's Gram matrix: fewer where the data's own rank is lower.
pub fn leading_subspace(
    gram: &mut dyn Operator,
    mode: usize,
    rank: usize,
    accuracy: Accuracy,
    context: &mut Context,
) -> Result<Eigenpairs, FitError> {
    let mut pairs = leading_eigenpairs(gram, rank, accuracy, &|| context.control.check())?;
    let zero = NUMERICAL_ZERO * pairs.values.fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let real = 1 + pairs.values.iter().skip(1).take_while(|value| value.abs() > zero).count();
    if real < pairs.values.len() {
        pairs.truncate(real);
    } else if pairs.tied_with_next {
        context.warn(
            "tied_spectrum",
            format!(
                "in mode {mode}, eigenvalues {rank} and {} are equal, so other models of this rank fit equally \
                 well: choose another rank",
                rank + 1
            ),
        );
    }
    if let Some(residual) = pairs.unconverged {
        context.warn(
            "not_converged",
            format!(
                "the eigensolver of mode {mode} stopped after {} steps with a relative residual of {residual:.1e}, \
                 above {:.1e}: raise `max_iterations` or lower the rank",
                accuracy.max_steps, accuracy.tolerance
            ),
        );
    }
    Ok(pairs)
}

/// Keeps a [`pair_design`] small.
pub const CELLS_AT_A_TIME: usize = 1024;

/// For each cell, the Kronecker product of its rows of the two factors: cells x K1 K2.
pub fn pair_design(cells: &[Cell], [first, second]: [&Array2<f64>; 2]) -> Array2<f64> {
    let k2 = second.ncols();
    Array2::from_shape_fn((cells.len(), first.ncols() * k2), |(at, pair)| {
        first[[cells[at].index(0), pair / k2]] * second[[cells[at].index(1), pair % k2]]
    })
}

/// `S = Y . (Xi1', Xi2', Xi3')`, from `projected = Y3' Xi3` (cells x K3).
pub fn project_core(corpus: &Corpus, projected: &Padded, [xi1, xi2]: &[Array2<f64>; 2]) -> Array3<f64> {
    let width = projected.width();
    let mut slice = vec![Quad::ZERO; xi2.ncols() * width];
    let (mut core, mut position) = (Padded::zeros(xi1.ncols(), slice.len() * Quad::LANES), 0);
    vectorized!(simd => for cells in corpus.cells.chunk_by(|a, b| a.at[0] == b.at[0]) {
        slice.fill(Quad::ZERO);
        for cell in cells {
            for (row, &weight) in slice.chunks_exact_mut(width).zip(xi2.row(cell.index(1))) {
                add_scaled(simd, row, projected.row(position), weight);
            }
            position += 1;
        }
        for (row, &weight) in core.quads_mut().chunks_exact_mut(slice.len()).zip(xi1.row(cells[0].index(0))) {
            add_scaled(simd, row, &slice, weight);
        }
    });
    let shape = (xi1.ncols(), xi2.ncols(), projected.columns());
    Array3::from_shape_fn(shape, |(a, b, c)| numbers(core.row(a))[b * width * Quad::LANES + c])
}
