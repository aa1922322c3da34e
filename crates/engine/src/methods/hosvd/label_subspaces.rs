//! Step 4: Xi1 and Xi2, and the data's coordinates S in all three subspaces (sections 2.2 and 2.3).

use ndarray::{Array2, Array3};

use super::eigenvectors::leading_subspace;
use super::frequencies::Frequencies;
use super::missing_cells;
use super::missing_cells::Effort;
use super::subspaces::LabelSubspaces;
use super::topics::Topics;
use crate::data::Size;
use crate::data::corpus::Corpus;
use crate::data::kernels::gram::label_gram;
use crate::methods::context::Context;
use crate::methods::settings::Settings;
use crate::numeric::lanes;
use crate::numeric::simd::{Padded, Quad, add_scaled, numbers, vectorized};
use crate::{FitError, Stage};

/// With fewer nonzeros, starting threads would take longer than it saves.
const WORTH_A_LANE: usize = 100_000;

pub fn find(
    y: &Frequencies,
    xi3: &Array2<f64>,
    settings: &Settings,
    context: &mut Context,
) -> Result<LabelSubspaces, FitError> {
    of_projected(y.corpus, &y.cell_scale, &y.project(xi3), settings, context)
}

/// [`find`] with the `topics` of steps 1 to 3. Unless cells are missing, Xi1 and Xi2 owe nothing to
/// those, and are found meanwhile.
pub fn find_with(
    topics: impl FnOnce(&mut Context) -> Result<Topics, FitError> + Send,
    y: &Frequencies,
    settings: &Settings,
    context: &mut Context,
) -> Result<(Topics, LabelSubspaces), FitError> {
    let (corpus, control) = (y.corpus, context.control);
    let size = Size::of(corpus);
    if !corpus.is_complete() || size.nonzeros < WORTH_A_LANE {
        let topics = topics(context)?;
        control.report(Stage::Decomposing, 0.45)?;
        let subspaces = find(y, &topics.basis, settings, context)?;
        return Ok((topics, subspaces));
    }
    let mut beside = context.quiet();
    let (topics, bases) = lanes::join(
        || topics(context),
        || eigenvectors(corpus, &y.cell_scale, settings, &mut beside),
        size.spectrum_bytes(settings.ranks[0].max(settings.ranks[1]) as f64),
        control,
    )?;
    context.warnings.extend(beside.warnings);
    let core = project_core(corpus, &y.project(&topics.basis), &bases);
    Ok((topics, LabelSubspaces { bases, core }))
}

/// [`find`] for a corpus with each cell multiplied by its `scale`, and `projected` in mode 3.
pub fn of_projected(
    corpus: &Corpus,
    scale: &[f64],
    projected: &Padded,
    settings: &Settings,
    context: &mut Context,
) -> Result<LabelSubspaces, FitError> {
    let [k1, k2, _] = settings.ranks;
    // The paper has no missing cells, and its Gram matrices would take one for a row of zeros.
    if !corpus.is_complete() {
        let effort = Effort {
            max_sweeps: settings.accuracy.max_steps,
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
    let bases = eigenvectors(corpus, scale, settings, context)?;
    let core = project_core(corpus, projected, &bases);
    Ok(LabelSubspaces { bases, core })
}

/// Xi1 and Xi2 of a corpus without missing cells.
fn eigenvectors(
    corpus: &Corpus,
    scale: &[f64],
    settings: &Settings,
    context: &mut Context,
) -> Result<[Array2<f64>; 2], FitError> {
    let mut of_mode = |axis: usize| {
        let mut gram = label_gram(corpus, scale, axis);
        leading_subspace(
            gram.as_mut(),
            axis + 1,
            settings.ranks[axis],
            settings.accuracy,
            context,
        )
    };
    Ok([of_mode(0)?.vectors, of_mode(1)?.vectors])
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
