//! `nncp`: a nonnegative CP decomposition of the frequencies, shown in the form of a Tucker model.

use ndarray::{Array1, Array2, Array3, Axis};

use super::params::BaselineParams;
use super::shared::expectation::Expectation;
use super::shared::hybrid::regress_core;
use super::shared::multiplicative::Updates;
use super::shared::racing::maximize;
use crate::data::corpus::Corpus;
use crate::methods::context::{Context, Estimate};
use crate::methods::em::starts;
use crate::methods::settings::Settings;
use crate::methods::spec::{RankRule, Spec};
use crate::model::tucker::clip_to_simplex;
use crate::warning::WarningCode;
use crate::{FitError, Model, Stage};

/// Few enough that no component is scaled away.
const SCALING_STEPS: usize = 30;

pub const SPEC: Spec = Spec {
    ranks: RankRule::Equal,
    starts: 8,
    hunts_vertices: false,
    ..Spec::iterative("Nonnegative CP")
};

/// Its starts are always random.
pub fn estimate(
    corpus: &Corpus,
    settings: &Settings,
    _: BaselineParams,
    context: &mut Context,
) -> Result<Estimate, FitError> {
    context.control.report(Stage::Decomposing, 0.0)?;
    let mut problem = Expectation::new(corpus, settings.ranks, &vec![1.0; corpus.cells.len()]);
    // Zeros stay zeros, so a Tucker model that starts with a diagonal core is a CP model.
    let core = Array3::from_shape_fn(settings.ranks, |(a, b, c)| f64::from(a == b && b == c));
    let starts = starts::random(corpus, settings).into_iter();
    let starts = starts.map(|(start, model)| {
        (
            start,
            Updates::from(Model {
                core: core.clone(),
                ..model
            }),
        )
    });
    let (Updates { model: cp, .. }, refinement) =
        maximize(starts, &mut problem, settings, context)?;

    // The result form wants a mixture for every pair of groups, which CP has only on the diagonal.
    let mut factors = cp.factors.clone();
    factors[..2].iter_mut().for_each(to_memberships);
    let mut own = cp.mixtures(&corpus.cells);
    clip_to_simplex(&mut own, Axis(1));
    let overlaps = factors[2].t().dot(&factors[2]);
    let model = regress_core(corpus, factors, own.dot(&overlaps).view(), context)?;
    let gap = (model.mixtures(&corpus.cells) - own).abs().sum() / corpus.cells.len() as f64;
    let detail = format!(
        "CP has no mixture for a pair of different groups, so the core is the one that comes \
         nearest to the CP fit with its factors: a sample's mixture is {gap:.3} from CP's own in \
         L1, on average"
    );
    context.warn(WarningCode::CpCore, detail);
    Ok(Estimate::refined(model, refinement, corpus))
}

/// Scales the columns, which CP leaves free, to bring the rows' sums near 1, and then normalizes
/// the rows.
fn to_memberships(factor: &mut Array2<f64>) {
    let overlaps = factor.t().dot(factor);
    let sums = factor.sum_axis(Axis(0));
    let mut scales = Array1::<f64>::ones(factor.ncols());
    for _ in 0..SCALING_STEPS {
        scales = &scales * &sums / overlaps.dot(&scales).mapv(|sum| sum.max(f64::MIN_POSITIVE));
    }
    *factor *= &scales;
    clip_to_simplex(factor, Axis(1));
}
