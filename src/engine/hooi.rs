//! Higher-order orthogonal iteration: each subspace in turn becomes the best one given the other two.

use ndarray::{Array2, ArrayView2, Axis, s};

use super::hosvd::group_spaces;
use super::params::Checked;
use super::spectral::{CELLS_AT_A_TIME, leading_subspace, pair_design};
use super::{Context, FitError, Stage};
use crate::linalg::dense::{row_major, symmetric_eigen};
use crate::linalg::lanczos::{Accuracy, Eigenpairs, Operator};
use crate::linalg::simd::{Padded, Quad, add_scaled, numbers_mut, vectorized};
use crate::tensor::corpus::Corpus;

/// The subspaces of the three modes.
pub struct Subspaces {
    pub groups: [Array2<f64>; 2],
    pub tokens: Eigenpairs,
}

/// Sweeps from the HOSVD's subspaces until the energy that they capture stands still.
pub fn iterate(
    corpus: &Corpus,
    tokens: Eigenpairs,
    params: &Checked,
    context: &mut Context,
) -> Result<Subspaces, FitError> {
    let to_frequency = corpus.reciprocal_lengths();
    let projected = corpus.project(&to_frequency, &Padded::from_array(tokens.vectors.view()));
    let quiet = &mut context.quiet();
    let groups = group_spaces(corpus, &to_frequency, &projected, params, quiet)?.bases;
    let (mut spaces, mut before) = (Subspaces { groups, tokens }, 0.0);
    for sweeps in 0..params.max_iterations {
        quiet.control.report(Stage::Decomposing, 0.4 - 2.0 / (10.0 + sweeps as f64))?;
        quiet.warnings.clear();
        let captured = sweep(corpus, &mut spaces, params, quiet)?;
        if captured - std::mem::replace(&mut before, captured) <= params.tolerance * captured {
            context.warnings.append(&mut quiet.warnings);
            return Ok(spaces);
        }
    }
    let detail = format!("the subspaces still moved after {} sweeps: raise `max_iterations`", params.max_iterations);
    context.warn("not_converged", detail);
    Ok(spaces)
}

/// Returns the squared norm of the data's projection. With missing cells, modes 1 and 2 are fitted
/// to the observed ones by least squares.
pub fn sweep(
    corpus: &Corpus,
    spaces: &mut Subspaces,
    params: &Checked,
    context: &mut Context,
) -> Result<f64, FitError> {
    let to_frequency = corpus.reciprocal_lengths();
    let projected = corpus.project(&to_frequency, &Padded::from_array(spaces.tokens.vectors.view()));
    if corpus.is_complete() {
        for axis in 0..2 {
            let unfolded = contract(corpus, &projected, axis, &spaces.groups[1 - axis]);
            spaces.groups[axis] = left_singular(unfolded.view(), axis, params, context)?.vectors;
        }
    } else {
        spaces.groups = group_spaces(corpus, &to_frequency, &projected, params, context)?.bases;
    }

    // Y3 (Xi1 x Xi2), with the Kronecker product made orthonormal over the observed cells.
    let pairs = spaces.groups[0].ncols() * spaces.groups[1].ncols();
    let (mut sums, mut overlaps) = (Padded::zeros(corpus.shape[2], pairs), Array2::<f64>::zeros((pairs, pairs)));
    for cells in corpus.cells.chunks(CELLS_AT_A_TIME) {
        context.control.check()?;
        let design = pair_design(cells, spaces.groups.each_ref());
        overlaps += &design.t().dot(&design);
        let (design, width) = (Padded::from_array(design.view()), sums.width());
        vectorized!(simd => for (at, cell) in cells.iter().enumerate() {
            for (token, value) in corpus.entries(cell) {
                add_scaled(simd, &mut sums.quads_mut()[token * width..], design.row(at), value / cell.length);
            }
        });
    }
    let mut unfolded = sums.to_array();
    if !corpus.is_complete() {
        let (values, vectors) = symmetric_eigen(overlaps.view())?;
        let kept = values.iter().take_while(|&&value| value > 1e-12 * values[0]).count();
        unfolded = unfolded.dot(&(&vectors.slice(s![.., ..kept]) / &values.slice(s![..kept]).sqrt()));
    }
    spaces.tokens = left_singular(unfolded.view(), 2, params, context)?;
    Ok(spaces.tokens.values.sum())
}

/// The unfolding along `axis` of the projected cells times the `other` mode's basis.
fn contract(corpus: &Corpus, projected: &Padded, axis: usize, other: &Array2<f64>) -> Array2<f64> {
    let width = projected.width();
    let mut sums = Padded::zeros(corpus.shape[axis], other.ncols() * width * Quad::LANES);
    vectorized!(simd => for (at, cell) in corpus.cells.iter().enumerate() {
        let row = &mut sums.quads_mut()[cell.index(axis) * other.ncols() * width..];
        for (part, &weight) in row.chunks_exact_mut(width).zip(other.row(cell.index(1 - axis))) {
            add_scaled(simd, part, projected.row(at), weight);
        }
    });
    sums.to_array()
}

/// The leading left singular vectors, and the squares of their values. They come from the right ones,
/// so that a row of zeros stays exactly that.
fn left_singular(
    matrix: ArrayView2<f64>,
    axis: usize,
    params: &Checked,
    context: &mut Context,
) -> Result<Eigenpairs, FitError> {
    let (rank, accuracy) = (params.ranks[axis].min(matrix.ncols()), Accuracy { tolerance: 1e-9, max_steps: 1000 });
    let mut pairs = leading_subspace(&mut CrossProduct(matrix), axis + 1, rank, accuracy, context)?;
    let mut left = row_major(matrix.dot(&pairs.vectors).view()) / pairs.values.sqrt();
    left *= &left.sum_axis(Axis(0)).mapv(f64::signum);
    pairs.vectors = left;
    Ok(pairs)
}

/// `M' M`
struct CrossProduct<'a>(ArrayView2<'a, f64>);

impl Operator for CrossProduct<'_> {
    fn size(&self) -> usize {
        self.0.ncols()
    }

    fn apply(&mut self, x: &[Quad], out: &mut [Quad]) {
        let x = Array2::from_shape_fn((x.len(), Quad::LANES), |(row, lane)| x[row].0[lane]);
        numbers_mut(out).iter_mut().zip(self.0.t().dot(&self.0.dot(&x))).for_each(|(to, from)| *to = from);
    }
}
