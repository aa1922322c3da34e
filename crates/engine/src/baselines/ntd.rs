//! `ntd`: a nonnegative Tucker decomposition of the frequencies, rescaled to the simplex at the
//! end.

use ndarray::Axis;

use super::shared::expectation::Expectation;
use super::shared::multiplicative::Updates;
use crate::FitError;
use crate::fit::{Checked, Context, Estimate};
use crate::likelihood::dispersion::Dispersion;
use crate::likelihood::starts;
use crate::linalg::dense::symmetric_eigen;
use crate::model::clip_to_simplex;
use crate::solver::maximize;
use crate::tensor::corpus::Corpus;

pub fn estimate(
    corpus: &Corpus,
    params: &Checked,
    context: &mut Context,
) -> Result<Estimate, FitError> {
    let starts = starts::make(
        corpus,
        &Dispersion::new(corpus, params.draws),
        params,
        context,
    )?
    .models;
    let mut problem = Expectation::new(corpus, starts[0].1.ranks(), &vec![1.0; corpus.cells.len()]);
    let starts = starts
        .into_iter()
        .map(|(start, model)| (start, Updates::from(model)));
    let (Updates { mut model, .. }, refinement) = maximize(starts, &mut problem, params, context)?;

    // If every cell summed to 1, the sums of the core's tubes would be an outer product. Its two
    // sides go to A1 and A2, and what is left of the departure from 1 is normalized away.
    let totals = model.core.sum_axis(Axis(2));
    let second = symmetric_eigen(totals.t().dot(&totals).view())?
        .1
        .column(0)
        .abs();
    model.factors[0] *= &totals.dot(&second);
    model.factors[1] *= &second;
    clip_to_simplex(&mut model.factors[0], Axis(1));
    clip_to_simplex(&mut model.factors[1], Axis(1));
    clip_to_simplex(&mut model.core, Axis(2));
    Ok(Estimate::refined(model, refinement, corpus))
}
