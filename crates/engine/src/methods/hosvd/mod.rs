//! The estimator of Liu and Donnat, section 2. Each step has a file of its own.

pub mod core_tensor;
pub mod eigenvectors;
pub mod frequencies;
pub mod label_subspaces;
pub mod memberships;
pub mod missing_cells;
pub mod score;
pub mod subspaces;
#[cfg(test)]
mod tests;
pub mod token_subspace;
pub mod topics;
pub mod variants;
pub mod vertex_hunting;

use frequencies::Frequencies;
use memberships::Memberships;
use ndarray::Array3;
use topics::Topics;

use super::context::{Context, Estimate};
use super::settings::Settings;
use super::spec::{Load, Spec};
use crate::data::corpus::Corpus;
use crate::{FitError, Model, Stage};

pub const SPEC: Spec = Spec::spectral("HOSVD, as in the paper");

/// What these steps hold, which every other method takes too.
pub fn bytes(load: &Load) -> f64 {
    let [k1, k2, k3] = load.ranks;
    let normal_equations = 8.0 * 16.0 * k1 * k2 * k1.max(k2) * (k1.min(k2) + load.topics());
    load.size.spectrum_bytes(k1.max(k2).max(k3))
        + load.size.cells as f64 * (250.0 + 64.0 * load.topics())
        + normal_equations
}

/// Every label of modes 1 and 2 must have a cell.
pub fn estimate(
    corpus: &Corpus,
    settings: &Settings,
    context: &mut Context,
) -> Result<Estimate, FitError> {
    let y = Frequencies::of(corpus);

    let topics = |context: &mut Context| {
        // 1. Xi3: the leading eigenvectors of Y3 Y3' - diag(Y3 1) / M.
        context.control.report(Stage::Decomposing, 0.0)?;
        let xi3 = token_subspace::find(&y, token_subspace::UNSCALED, settings, context)?;

        // 2. SCORE: each row of Xi3 over its first entry, which puts the tokens in a simplex.
        context.control.report(Stage::VertexHunting, 0.4)?;
        let tokens = score::normalize(&xi3, &y.token_mass, context)?;

        // 3. A3: each token as a blend of that simplex's vertices V3.
        topics::recover(tokens, topics::ANY_ANCHOR, context)
    };

    // 4. Xi1 and Xi2: the leading eigenvectors of Y1 Y1' and Y2 Y2'; S = Y . (Xi1', Xi2', Xi3').
    let (topics, subspaces) = label_subspaces::find_with(topics, &y, settings, context)?;

    // 5. A1 and A2: each row of Xi1 and Xi2 as a blend of the vertices V1 and V2.
    context.control.report(Stage::VertexHunting, 0.85)?;
    let groups = memberships::recover(&subspaces.bases, context)?;

    // 6. G = S . (V1, V2, diag(q0) V3).
    let core = core_tensor::recover(&subspaces.core, &groups, &topics, context);
    Ok(assemble(groups, topics, core))
}

/// The outputs of steps 5, 3 and 6 as one model.
pub fn assemble(groups: [Memberships; 2], topics: Topics, core: Array3<f64>) -> Estimate {
    let [a1, a2] = groups.map(|mode| mode.factor);
    Estimate {
        model: Model {
            factors: [a1, a2, topics.a3],
            core,
        },
        anchor_tokens: topics.anchors,
        refinement: None,
    }
}
