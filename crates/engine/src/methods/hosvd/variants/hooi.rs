//! `hooi`: the paper's steps, with the subspaces improved by higher-order orthogonal iteration.
//! Each in turn becomes the best one given the other two.

use ndarray::{Array2, ArrayView2, Axis, s};

use crate::data::corpus::Corpus;
use crate::methods::context::{Context, Estimate};
use crate::methods::hosvd::eigenvectors::leading_subspace;
use crate::methods::hosvd::frequencies::Frequencies;
use crate::methods::hosvd::label_subspaces::project_core;
use crate::methods::hosvd::subspaces::LabelSubspaces;
use crate::methods::hosvd::{
    assemble, core_tensor, label_subspaces, memberships, score, token_subspace, topics,
};
use crate::methods::settings::Settings;
use crate::methods::spec::{Load, Spec};
use crate::model::tucker::{CELLS_AT_A_TIME, pair_design};
use crate::numeric::dense::{row_major, symmetric_eigen};
use crate::numeric::lanczos::{Accuracy, Eigenpairs, Operator};
use crate::numeric::simd::{Padded, Quad, add_scaled, numbers_mut, vectorized};
use crate::warning::WarningCode;
use crate::{FitError, Stage};

pub const SPEC: Spec = Spec {
    workspace: unfolding_bytes,
    ..Spec::spectral("HOOI")
};

/// Each mode's unfolding, contracted along the other two.
fn unfolding_bytes(load: &Load) -> f64 {
    let [k1, k2, _] = load.ranks;
    let [n1, n2, tokens] = load.size.shape.map(|n| n as f64);
    4.0 * load.size.nonzeros as f64
        + 24.0 * (tokens * k1 * k2 + (n1 * k2 + n2 * k1) * load.topics())
}

pub fn estimate(
    corpus: &Corpus,
    settings: &Settings,
    context: &mut Context,
) -> Result<Estimate, FitError> {
    let y = Frequencies::of(corpus);

    context.control.report(Stage::Decomposing, 0.0)?;
    let xi3 = token_subspace::find(&y, token_subspace::UNSCALED, settings, context)?;
    let Subspaces {
        groups: bases,
        tokens: xi3,
    } = iterate(&y, xi3, settings, context)?;

    context.control.report(Stage::VertexHunting, 0.4)?;
    let tokens = score::by_frequency(xi3.vectors, &y.token_mass);
    let topics = topics::recover(tokens, topics::ANY_ANCHOR, context)?;

    // With missing cells S is no projection, and has to be fitted together with Xi1 and Xi2.
    context.control.report(Stage::Decomposing, 0.45)?;
    let subspaces = if corpus.is_complete() {
        let core = project_core(corpus, &y.project(&topics.basis), &bases);
        LabelSubspaces { bases, core }
    } else {
        label_subspaces::find(&y, &topics.basis, settings, context)?
    };

    context.control.report(Stage::VertexHunting, 0.85)?;
    let groups = memberships::recover(&subspaces.bases, context)?;
    let core = core_tensor::recover(&subspaces.core, &groups, &topics, context);
    Ok(assemble(groups, topics, core))
}

/// The subspaces of the three modes.
pub struct Subspaces {
    pub groups: [Array2<f64>; 2],
    pub tokens: Eigenpairs,
}

/// Sweeps from the HOSVD's subspaces until the energy that they capture stands still.
fn iterate(
    y: &Frequencies,
    tokens: Eigenpairs,
    settings: &Settings,
    context: &mut Context,
) -> Result<Subspaces, FitError> {
    let quiet = &mut context.quiet();
    let groups = label_subspaces::find(y, &tokens.vectors, settings, quiet)?.bases;
    let mut spaces = Subspaces { groups, tokens };
    let mut before = 0.0;
    for sweeps in 0..settings.accuracy.max_steps {
        quiet
            .control
            .report(Stage::Decomposing, 0.4 - 2.0 / (10.0 + sweeps as f64))?;
        quiet.warnings.clear();
        let captured = sweep(y, &mut spaces, settings, quiet)?;
        if captured - std::mem::replace(&mut before, captured)
            <= settings.accuracy.tolerance * captured
        {
            context.warnings.append(&mut quiet.warnings);
            return Ok(spaces);
        }
    }
    let detail = format!(
        "the subspaces still moved after {} sweeps: raise `max_iterations`",
        settings.accuracy.max_steps
    );
    context.warn(WarningCode::NotConverged, detail);
    Ok(spaces)
}

/// Returns the squared norm of the data's projection. With missing cells, modes 1 and 2 are fitted
/// to the observed ones by least squares.
pub fn sweep(
    y: &Frequencies,
    spaces: &mut Subspaces,
    settings: &Settings,
    context: &mut Context,
) -> Result<f64, FitError> {
    let corpus = y.corpus;
    if corpus.is_complete() {
        let projected = y.project(&spaces.tokens.vectors);
        for axis in 0..2 {
            let unfolded = contract(corpus, &projected, axis, &spaces.groups[1 - axis]);
            spaces.groups[axis] = left_singular(unfolded.view(), axis, settings, context)?.vectors;
        }
    } else {
        spaces.groups = label_subspaces::find(y, &spaces.tokens.vectors, settings, context)?.bases;
    }

    // Y3 (Xi1 x Xi2), with the Kronecker product made orthonormal over the observed cells.
    let pairs = spaces.groups[0].ncols() * spaces.groups[1].ncols();
    let mut sums = Padded::zeros(corpus.shape[2], pairs);
    let mut overlaps = Array2::<f64>::zeros((pairs, pairs));
    for cells in corpus.cells.chunks(CELLS_AT_A_TIME) {
        context.control.check()?;
        let design = pair_design(cells, spaces.groups.each_ref());
        overlaps += &design.t().dot(&design);
        let design = Padded::from_array(design.view());
        let width = sums.width();
        vectorized!(|simd| for (at, cell) in cells.iter().enumerate() {
            for (token, value) in corpus.entries(cell) {
                add_scaled(
                    simd,
                    &mut sums.quads_mut()[token * width..],
                    design.row(at),
                    value / cell.length,
                );
            }
        });
    }
    let mut unfolded = sums.to_array();
    if !corpus.is_complete() {
        let (values, vectors) = symmetric_eigen(overlaps.view())?;
        let kept = values
            .iter()
            .take_while(|&&value| value > 1e-12 * values[0])
            .count();
        unfolded =
            unfolded.dot(&(&vectors.slice(s![.., ..kept]) / &values.slice(s![..kept]).sqrt()));
    }
    spaces.tokens = left_singular(unfolded.view(), 2, settings, context)?;
    Ok(spaces.tokens.values.sum())
}

/// The unfolding along `axis` of the projected cells times the `other` mode's basis.
fn contract(corpus: &Corpus, projected: &Padded, axis: usize, other: &Array2<f64>) -> Array2<f64> {
    let width = projected.width();
    let mut sums = Padded::zeros(corpus.shape[axis], other.ncols() * width * Quad::LANES);
    vectorized!(|simd| for (at, cell) in corpus.cells.iter().enumerate() {
        let row = &mut sums.quads_mut()[cell.index(axis) * other.ncols() * width..];
        for (part, &weight) in row
            .chunks_exact_mut(width)
            .zip(other.row(cell.index(1 - axis)))
        {
            add_scaled(simd, part, projected.row(at), weight);
        }
    });
    sums.to_array()
}

/// The leading left singular vectors, and the squares of their values. They come from the right
/// ones, so that a row of zeros stays exactly that.
fn left_singular(
    matrix: ArrayView2<f64>,
    axis: usize,
    settings: &Settings,
    context: &mut Context,
) -> Result<Eigenpairs, FitError> {
    let rank = settings.ranks[axis].min(matrix.ncols());
    let accuracy = Accuracy {
        tolerance: 1e-9,
        max_steps: 1000,
    };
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
        numbers_mut(out)
            .iter_mut()
            .zip(self.0.t().dot(&self.0.dot(&x)))
            .for_each(|(to, from)| *to = from);
    }
}
