//! From a matrix topic model to a tensor one: steps 2 and 3 of the paper's Hybrid LDA.

use std::ops::ControlFlow::{Break, Continue};

use ndarray::{Array2, Array3, ArrayView2, Axis, s};

use crate::data::corpus::Corpus;
use crate::methods::context::Context;
use crate::methods::hosvd;
use crate::methods::hosvd::{label_subspaces, memberships};
use crate::methods::settings::Settings;
use crate::methods::spec::Spec;
use crate::model::tucker::{CELLS_AT_A_TIME, pair_design};
use crate::numeric::hull::project_on_simplex;
use crate::numeric::pool::repeat;
use crate::numeric::simd::Padded;
use crate::warning::WarningCode;
use crate::{FitError, Model, Stage};

const MOST_STEPS: usize = 50_000;
/// The regression stops when no entry of the core moves by more.
const STILL: f64 = 1e-10;

/// For a matrix topic model on the cells, which holds a mixture for each cell and start.
pub const fn spec(title: &'static str) -> Spec {
    Spec {
        needs_draws: true,
        workspace: |load| {
            let mixtures = 32.0 * load.size.cells as f64 * load.ranks[2];
            load.sum_bytes(1) + load.starts * (2.0 * load.model_bytes() + mixtures)
        },
        ..Spec::iterative(title)
    }
}

/// A1 and A2 by vertex hunting on the cells' `mixtures`, then the core by regression.
pub fn complete(
    corpus: &Corpus,
    topics: Array2<f64>,
    mixtures: ArrayView2<f64>,
    settings: &Settings,
    context: &mut Context,
) -> Result<Model, FitError> {
    context.control.report(Stage::VertexHunting, 0.88)?;
    let as_tensor = corpus
        .with_dense_values(mixtures.iter().copied().collect())
        .ok_or_else(FitError::too_many_cells)?;
    let spectral = Settings {
        accuracy: hosvd::SPEC.accuracy,
        ..*settings
    };
    let ones = vec![1.0; corpus.cells.len()];
    let spaces = label_subspaces::of_projected(
        &as_tensor,
        &ones,
        &Padded::from_array(mixtures),
        &spectral,
        context,
    )?;
    let [a1, a2] = memberships::recover(&spaces.bases, context)?.map(|mode| mode.factor);
    let projected = corpus
        .project(
            &corpus.reciprocal_lengths(),
            &Padded::from_array(topics.view()),
        )
        .to_array();
    regress_core(corpus, [a1, a2, topics], projected.view(), context)
}

/// The core, with every tube on the simplex, that minimizes `|Y - G . factors|^2` over the observed
/// cells, given `projected = Y A3` (cells x K3). Accelerated projected gradient, restarted when it
/// overshoots.
pub fn regress_core(
    corpus: &Corpus,
    factors: [Array2<f64>; 3],
    projected: ArrayView2<f64>,
    context: &mut Context,
) -> Result<Model, FitError> {
    let [k1, k2, k3] = factors.each_ref().map(|factor| factor.ncols());
    let control = context.control;
    let mut pairs = Array2::<f64>::zeros((k1 * k2, k1 * k2));
    let mut pull = Array2::<f64>::zeros((k1 * k2, k3));
    for (cells, first) in corpus
        .cells
        .chunks(CELLS_AT_A_TIME)
        .zip((0..).step_by(CELLS_AT_A_TIME))
    {
        control.check()?;
        let design = pair_design(cells, [&factors[0], &factors[1]]);
        pairs += &design.t().dot(&design);
        pull += &design
            .t()
            .dot(&projected.slice(s![first..first + cells.len(), ..]));
    }
    let overlaps = factors[2].t().dot(&factors[2]);
    // Row sums bound a nonnegative matrix from above, which gives each tube a safe step of its own.
    let steepest = overlaps.sum_axis(Axis(1)).fold(0.0, |a: f64, &b| a.max(b));
    let steps = pairs
        .sum_axis(Axis(1))
        .mapv(|sum| (sum * steepest).max(1e-300).recip())
        .insert_axis(Axis(1));

    let mut core = Array2::from_elem((k1 * k2, k3), (k3 as f64).recip());
    let mut ahead = core.clone();
    let mut streak = 0.0;
    let mut taken = 0;
    let has_converged = repeat(|| {
        control.check()?;
        let mut next = &ahead - (pairs.dot(&ahead).dot(&overlaps) - &pull) * &steps;
        next.rows_mut().into_iter().for_each(project_on_simplex);
        let change = &next - &core;
        let correction = &next - &ahead;
        streak = if (&correction * &change / &steps).sum() < 0.0 {
            0.0
        } else {
            streak + 1.0
        };
        ahead = &next + &change * (streak / (streak + 3.0));
        core = next;
        taken += 1;
        let is_still = correction.iter().all(|moved| moved.abs() < STILL);
        Ok::<_, FitError>(if is_still || taken == MOST_STEPS {
            Break(is_still)
        } else {
            Continue(())
        })
    })?;
    if !has_converged {
        context.warn(
            WarningCode::NotConverged,
            "some groups or topics are too alike for the core to settle: lower the ranks",
        );
    }
    Ok(Model {
        factors,
        core: Array3::from_shape_fn((k1, k2, k3), |(a, b, c)| core[[a * k2 + b, c]]),
    })
}
