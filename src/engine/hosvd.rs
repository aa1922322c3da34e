//! The estimator of Liu and Donnat, section 2, with its variants `hooi` and `topicscore`.

use ndarray::{Array2, Array3, Axis};

use super::incomplete::{self, Effort};
use super::model::clip_to_simplex;
use super::params::Checked;
use super::score_normalization::{Topics, recover_topics};
use super::spectral::{GroupSpaces, leading_subspace, project_core};
use super::vertex::hunt;
use super::vocabulary::mean_length;
use super::{Context, Estimate, FitError, Method, Model, Stage, hooi};
use crate::linalg::dense::tucker_product;
use crate::linalg::simd::Padded;
use crate::phrase::counted;
use crate::tensor::corpus::Corpus;
use crate::tensor::gram::{TokenGram, label_gram};

/// Every label of modes 1 and 2 must have a cell.
pub fn estimate(corpus: &Corpus, params: &Checked, context: &mut Context) -> Result<Estimate, FitError> {
    let to_frequency = corpus.reciprocal_lengths();
    let mass = corpus.token_sums(&to_frequency);
    // Topic-SCORE divides each token by the root of its frequency.
    let token_scale: Option<Vec<f64>> = (params.method == Method::Topicscore)
        .then(|| mass.iter().map(|&mass| if mass > 0.0 { mass.sqrt().recip() } else { 1.0 }).collect());
    let scaled_mass = token_scale.as_ref().map_or(mass.clone(), |_| mass.iter().map(|mass| mass.sqrt()).collect());

    // Xi3: the leading eigenvectors of Y3 Y3' - diag(Y3 1) / M.
    context.control.report(Stage::Decomposing, 0.0)?;
    let correction = mean_length(corpus, params.draws).map_or(0.0, f64::recip);
    let diagonal = mass.iter().map(|mass| mass * correction).collect();
    let mut gram = TokenGram::new(corpus, &to_frequency, &scaled_mass, diagonal, token_scale.as_deref());
    let mut spectrum = leading_subspace(&mut gram, 3, params.ranks[2], params.accuracy(), context)?;
    drop(gram);
    warn_of_noise(spectrum.values.iter().filter(|&&value| value <= 0.0).count(), context);
    let mut iterated = None;
    if params.method == Method::Hooi {
        let spaces = hooi::iterate(corpus, spectrum, params, context)?;
        (spectrum, iterated) = (spaces.tokens, Some(spaces.groups));
    }

    // A3, q0 and V3, by SCORE normalization and vertex hunting.
    context.control.report(Stage::VertexHunting, 0.4)?;
    let mut topics = recover_topics(&spectrum, &scaled_mass, None, context)?;
    if let Some(token_scale) = &token_scale {
        topics.undo_scaling(token_scale);
    }

    // Xi1, Xi2 and S.
    context.control.report(Stage::Decomposing, 0.45)?;
    let projected = corpus.project(&to_frequency, &Padded::from_array(topics.basis.view()));
    let groups = match iterated.filter(|_| corpus.is_complete()) {
        Some(bases) => GroupSpaces { core: project_core(corpus, &projected, &bases), bases },
        None => group_spaces(corpus, &to_frequency, &projected, params, context)?,
    };

    context.control.report(Stage::VertexHunting, 0.85)?;
    assemble(&groups, topics, context)
}

/// Modes 1 and 2 of the corpus with each cell multiplied by its `scale`, and `projected` in mode 3.
pub fn group_spaces(
    corpus: &Corpus,
    scale: &[f64],
    projected: &Padded,
    params: &Checked,
    context: &mut Context,
) -> Result<GroupSpaces, FitError> {
    let [k1, k2, _] = params.ranks;
    if !corpus.is_complete() {
        let effort = Effort { max_sweeps: params.max_iterations, tolerance: 1e-4 };
        let weights = vec![1.0; corpus.cells.len()];
        return incomplete::fit_group_spaces(corpus, projected, &weights, [k1, k2], effort, context);
    }
    let mut basis = |axis: usize, rank: usize| {
        let mut gram = label_gram(corpus, scale, axis);
        leading_subspace(gram.as_mut(), axis + 1, rank, params.accuracy(), context).map(|pairs| pairs.vectors)
    };
    let bases = [basis(0, k1)?, basis(1, k2)?];
    Ok(GroupSpaces { core: project_core(corpus, projected, &bases), bases })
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
pub fn memberships(
    basis: &Array2<f64>,
    mode: usize,
    context: &mut Context,
) -> Result<(Array2<f64>, Array2<f64>), FitError> {
    let simplex = hunt(basis.view(), None, mode, context)?;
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
