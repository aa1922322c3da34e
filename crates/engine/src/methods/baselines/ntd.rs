//! `ntd`: a nonnegative Tucker decomposition of the frequencies, rescaled to the simplex at the
//! end.

use ndarray::Axis;

use super::params::BaselineParams;
use super::shared::expectation::Expectation;
use super::shared::multiplicative::Updates;
use super::shared::racing::{maximize, starting_models};
use crate::FitError;
use crate::data::corpus::Corpus;
use crate::methods::context::{Context, Estimate};
use crate::methods::settings::Settings;
use crate::methods::spec::Spec;
use crate::model::tucker::clip_to_simplex;
use crate::numeric::dense::symmetric_eigen;

pub const SPEC: Spec = Spec::iterative("Nonnegative Tucker");

pub fn estimate(
    corpus: &Corpus,
    settings: &Settings,
    own: BaselineParams,
    context: &mut Context,
) -> Result<Estimate, FitError> {
    let starts = starting_models(corpus, settings, own, context)?;
    let mut problem = Expectation::new(corpus, starts[0].1.ranks(), &vec![1.0; corpus.cells.len()]);
    let starts = starts
        .into_iter()
        .map(|(start, model)| (start, Updates::from(model)));
    let (Updates { mut model, .. }, refinement) =
        maximize(starts, &mut problem, settings, context)?;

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
