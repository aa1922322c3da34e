//! Step 4: Xi1 and Xi2, and the data's coordinates S in all three subspaces (sections 2.2 and 2.3).

use ndarray::{Array2, Array3};

use super::eigenvectors::leading_subspace;
use super::frequencies::Frequencies;
use super::missing_cells::{self, Effort};
use crate::FitError;
use crate::fit::{Checked, Context};
use crate::linalg::simd::{Padded, Quad, add_scaled, numbers, vectorized};
use crate::tensor::corpus::Corpus;
use crate::tensor::gram::label_gram;

/// Modes 1 and 2 of `Y ~ S . (Xi1, Xi2, Xi3)`.
pub struct LabelSubspaces {
    /// Xi1 and Xi2, one row a label.
    pub bases: [Array2<f64>; 2],
    /// S.
    pub core: Array3<f64>,
}

pub fn find(
    y: &Frequencies,
    xi3: &Array2<f64>,
    params: &Checked,
    context: &mut Context,
) -> Result<LabelSubspaces, FitError> {
    of_projected(y.corpus, &y.cell_scale, &y.project(xi3), params, context)
}

/// [`find`] for a corpus with each cell multiplied by its `scale`, and `projected` in mode 3.
pub fn of_projected(
    corpus: &Corpus,
    scale: &[f64],
    projected: &Padded,
    params: &Checked,
    context: &mut Context,
) -> Result<LabelSubspaces, FitError> {
    let [k1, k2, _] = params.ranks;
    // The paper has no missing cells, and its Gram matrices would take one for a row of zeros.
    if !corpus.is_complete() {
        let effort = Effort {
            max_sweeps: params.max_iterations,
            tolerance: 1e-4,
        };
        let weights = vec![1.0; corpus.cells.len()];
        return missing_cells::fit_subspaces(
            corpus,
            projected,
            &weights,
            [k1, k2],
            effort,
            context,
        );
    }
    let mut basis = |axis: usize, rank: usize| {
        let mut gram = label_gram(corpus, scale, axis);
        leading_subspace(gram.as_mut(), axis + 1, rank, params.accuracy(), context)
    };
    let bases = [basis(0, k1)?.vectors, basis(1, k2)?.vectors];
    let core = project_core(corpus, projected, &bases);
    Ok(LabelSubspaces { bases, core })
}

/// `S = Y . (Xi1', Xi2', Xi3')`, from `projected = Y3' Xi3` (cells x K3).
pub fn project_core(
    corpus: &Corpus,
    projected: &Padded,
    [xi1, xi2]: &[Array2<f64>; 2],
) -> Array3<f64> {
    let width = projected.width();
    let mut slice = vec![Quad::ZERO; xi2.ncols() * width];
    let mut core = Padded::zeros(xi1.ncols(), slice.len() * Quad::LANES);
    let mut position = 0;
    vectorized!(
        |simd| for cells in corpus.cells.chunk_by(|a, b| a.at[0] == b.at[0]) {
            slice.fill(Quad::ZERO);
            for cell in cells {
                for (row, &weight) in slice.chunks_exact_mut(width).zip(xi2.row(cell.index(1))) {
                    add_scaled(simd, row, projected.row(position), weight);
                }
                position += 1;
            }
            for (row, &weight) in core
                .quads_mut()
                .chunks_exact_mut(slice.len())
                .zip(xi1.row(cells[0].index(0)))
            {
                add_scaled(simd, row, &slice, weight);
            }
        }
    );
    let shape = (xi1.ncols(), xi2.ncols(), projected.columns());
    Array3::from_shape_fn(shape, |(a, b, c)| {
        numbers(core.row(a))[b * width * Quad::LANES + c]
    })
}
