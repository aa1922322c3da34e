//! `topicscore`: the paper's steps, with each token divided by the root of its frequency for the
//! decomposition, as Ke and Wang's Topic-SCORE does. Common tokens then do not crowd out the rest.

use crate::data::corpus::Corpus;
use crate::methods::context::{Context, Estimate};
use crate::methods::hosvd::frequencies::Frequencies;
use crate::methods::hosvd::token_subspace::TokenScaling;
use crate::methods::hosvd::{
    assemble, core_tensor, label_subspaces, memberships, score, token_subspace, topics,
};
use crate::methods::settings::Settings;
use crate::methods::spec::Spec;
use crate::{FitError, Stage};

pub const SPEC: Spec = Spec::spectral("Topic-SCORE");

pub fn estimate(
    corpus: &Corpus,
    settings: &Settings,
    context: &mut Context,
) -> Result<Estimate, FitError> {
    let y = Frequencies::of(corpus);
    let scaling = by_root_of_frequency(&y);

    let topics = |context: &mut Context| {
        context.control.report(Stage::Decomposing, 0.0)?;
        let xi3 = token_subspace::find(&y, Some(&scaling), settings, context)?;

        context.control.report(Stage::VertexHunting, 0.4)?;
        let tokens = score::normalize(&xi3, &scaling.mass, context)?;
        let mut topics = topics::recover(tokens, topics::ANY_ANCHOR, context)?;
        topics.undo_scaling(&scaling.factors);
        Ok(topics)
    };
    let (topics, subspaces) = label_subspaces::find_with(topics, &y, settings, context)?;

    context.control.report(Stage::VertexHunting, 0.85)?;
    let groups = memberships::recover(&subspaces.bases, context)?;
    let core = core_tensor::recover(&subspaces.core, &groups, &topics, context);
    Ok(assemble(groups, topics, core))
}

fn by_root_of_frequency(y: &Frequencies) -> TokenScaling {
    let roots: Vec<f64> = y.token_mass.iter().map(|mass| mass.sqrt()).collect();
    let factor = |&root: &f64| if root > 0.0 { root.recip() } else { 1.0 };
    TokenScaling {
        factors: roots.iter().map(factor).collect(),
        mass: roots,
    }
}
