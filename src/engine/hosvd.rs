//! The estimator of Liu and Donnat, section 2.

use ndarray::{Array2, Array3, Axis};

use super::incomplete::{self, Effort};
use super::model::clip_to_simplex;
use super::params::Checked;
use super::score_normalization::{Topics, recover_topics};
use super::spectral::{GroupSpaces, leading_subspace, project_core};
use super::vertex::hunt;
use super::vocabulary::mean_length;
use super::{Context, Estimate, FitError, Model, Stage};
use crate::linalg::dense::tucker_product;
use crate::linalg::lanczos::Accuracy;
use crate::linalg::simd::Padded;
use crate::phrase::counted;
use crate::tensor::corpus::Corpus;
use crate::tensor::gram::{TokenGram, label_gram};

/// Every label of modes 1 and 2 must have a cell.
pub fn estimate(corpus: &Corpus, params: &Checked, context: &mut Context) -> Result<Estimate, FitError> {
    let [k1, k2, k3] = params.ranks;
    let accuracy = Accuracy { tolerance: params.tolerance, max_steps: params.max_iterations };
    let to_frequency = corpus.reciprocal_lengths();
    let mass = corpus.token_sums(&to_frequency);

    // Xi3: the leading eigenvectors of Y3 Y3' - diag(Y3 1) / M.
    context.control.report(Stage::Decomposing, 0.0)?;
    let correction = mean_length(corpus, params.draws).map_or(0.0, f64::recip);
    let diagonal = mass.iter().map(|mass| mass * correction).collect();
    let mut gram = TokenGram::new(corpus, &to_frequency, &mass, diagonal, None);
    let spectrum = leading_subspace(&mut gram, 3, k3, accuracy, context)?;
    drop(gram);
    warn_of_noise(spectrum.values.iter().filter(|&&value| value <= 0.0).count(), context);

    // A3, q0 and V3, by SCORE normalization and vertex hunting.
    context.control.report(Stage::VertexHunting, 0.4)?;
    let topics = recover_topics(&spectrum, &mass, None, context)?;

    // Xi1, Xi2 and S.
    context.control.report(Stage::Decomposing, 0.45)?;
    let projected = corpus.project(&to_frequency, &Padded::from_array(topics.basis.view()));
    let groups = if corpus.is_complete() {
        let mut basis = |axis: usize, rank: usize| {
            let mut gram = label_gram(corpus, &to_frequency, axis);
            leading_subspace(gram.as_mut(), axis + 1, rank, accuracy, context).map(|pairs| pairs.vectors)
        };
        let bases = [basis(0, k1)?, basis(1, k2)?];
        GroupSpaces { core: project_core(corpus, &projected, &bases), bases }
    } else {
        let effort = Effort { max_sweeps: params.max_iterations, tolerance: 1e-4 };
        incomplete::fit_group_spaces(corpus, &projected, &vec![1.0; corpus.cells.len()], [k1, k2], effort, context)?
    };

    context.control.report(Stage::VertexHunting, 0.85)?;
    assemble(&groups, topics, context)
}

/// A1 and A2 by vertex hunting, then `G = S . (V1, V2, diag(q0) V3)`, clipped to the simplex.
pub fn assemble(groups: &GroupSpaces, topics: Topics, context: &mut Context) -> Result<Estimate, FitError> {
    let (a1, v1) = memberships(&groups.bases[0], 1, context)?;
    let (a2, v2) = memberships(&groups.bases[1], 2, context)?;
    let mut core: Array3<f64> = tucker_product(groups.core.view(), [v1.view(), v2.view(), topics.vertices.view()]);
    let emptied = clip_to_simplex(&mut core, Axis(2));
    if emptied > 0 {
        let pairs = counted(emptied, "pair");
        let detail =
            format!("{pairs} of groups had no positive weight in the core and got equal ones: lower the ranks");
        context.warn("uniform_core", detail);
    }
    Ok(Estimate {
        model: Model { factors: [a1, a2, topics.a3], core },
        anchor_tokens: topics.anchors,
        refinement: None,
    })
}

/// The factor of mode 1 or 2, and its vertices.
fn memberships(
    basis: &Array2<f64>,
    mode: usize,
    context: &mut Context,
) -> Result<(Array2<f64>, Array2<f64>), FitError> {
    let simplex = hunt(basis.view(), None, context.control)?;
    if simplex.unplaced > 0 {
        let labels = counted(simplex.unplaced, "label");
        let detail = format!("{labels} of mode {mode} resembled no group and got equal memberships: raise the rank");
        context.warn("uniform_membership", detail);
    }
    Ok((simplex.weights, simplex.vertices))
}

fn warn_of_noise(nonpositive: usize, context: &mut Context) {
    if nonpositive > 0 {
        let values = counted(nonpositive, "eigenvalue");
        context.warn(
            "rank_above_data",
            format!(
                "in mode 3, {values} in use fell to zero or below once sampling noise was removed, so the data \
                     cannot tell this many topics apart: lower the third rank"
            ),
        );
    }
}
