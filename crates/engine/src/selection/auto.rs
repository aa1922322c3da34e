//! How the ranks that were left `auto` are chosen.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::holdout;
use super::ranks::is_identifiable;
use super::scree::{self, Spectrum};
use super::search::{self, Candidate, DEFAULT_MIN_GAIN};
use super::validation::Validation;
use crate::fit::Checked;
use crate::tensor::corpus::Corpus;
use crate::{Control, FitError, Method, Mode, Ranks, VertexHunting};

const FOLDS: usize = 5;
/// One fold of a corpus with this many nonzeros is evidence enough. A smaller one is scored on
/// more.
const AMPLE_NONZEROS: usize = 200_000;

/// The evidence for ranks that were left `auto`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct RankChoice {
    /// The ranks as they were asked for.
    pub asked: Ranks,
    /// Those that were chosen.
    pub ranks: [usize; 3],
    /// Each mode's spectrum. Where it drops clearly to sampling noise, the search starts at the
    /// drop.
    pub scree: [Spectrum; 3],
    /// How many fifths of the cells were held out in turn.
    pub folds: usize,
    /// Every set of ranks that was tried, in order.
    pub candidates: Vec<Candidate>,
}

/// Starts from what the scree shows beyond doubt, and adds components while held-out cells gain
/// enough.
pub(crate) fn choose(
    corpus: &Corpus,
    modes: &[Mode; 3],
    params: &Checked,
    control: &Control,
) -> Result<RankChoice, FitError> {
    let scree = scree::spectra(
        corpus,
        modes,
        params.draws,
        scree::DEFAULT_COUNT,
        &control.part(None, 0.0..0.1),
    )?;
    let mut start = [0, 1, 2].map(|axis| {
        if params.is_auto[axis] {
            scree[axis].clear_rank()
        } else {
            params.ranks[axis]
        }
    });
    // The ranks belong to the data, so the method that finds them best and soonest chooses for all
    // that share its model.
    let judge = if params.method == Method::default() || !params.method.has_free_ranks() {
        params.clone()
    } else {
        Checked {
            vertex_hunting: VertexHunting::Spa,
            ..params.with_method(Method::default())
        }
    };
    if !judge.method.has_free_ranks() || search::refusal(start, corpus.shape, &judge).is_some() {
        start = params.ranks;
    }
    let nonzeros: usize = corpus.cells.iter().map(|cell| cell.span().len()).sum();
    let mut folds = holdout::folds(corpus, FOLDS, params.seed);
    folds.truncate(AMPLE_NONZEROS.div_ceil(nonzeros));
    let validation = Validation {
        corpus,
        modes,
        folds,
    };
    let search = |start, span| {
        search::greedy(
            &validation,
            start,
            &judge,
            DEFAULT_MIN_GAIN,
            &control.part(None, span),
        )
    };
    let (mut candidates, mut ranks) = search(start, 0.1..0.9)?;
    // The scree also sees what sets single cells apart, which no groups can carry.
    if start != params.ranks
        && (0..3).any(|axis| params.is_auto[axis] && !is_identifiable(ranks, axis))
    {
        (candidates, ranks) = search(params.ranks, 0.9..1.0)?;
    }
    let asked =
        Ranks::from([0, 1, 2].map(|axis| (!params.is_auto[axis]).then_some(params.ranks[axis])));
    Ok(RankChoice {
        asked,
        ranks,
        scree,
        folds: validation.folds.len(),
        candidates,
    })
}
