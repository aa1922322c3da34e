//! Ranks that were given, where the data may hold nothing for them to describe.
//!
//! Such a fit is spared the halves, which take several times as long, if its groups plainly have
//! something to find. That decides only whether it is judged, and never how.

use super::search::{self, Plan};
use super::verdict::Verdict;
use super::{directions, holdout};
use crate::data::corpus::Corpus;
use crate::data::effects::{NO_EFFECT, any_is_plain};
use crate::fit::checked::Checked;
use crate::warning::WarningCode;
use crate::{Control, FitError, Method, Mode, Warning};

/// Whether the labels show no plain effect or, without groups, the cells show too few directions.
pub fn is_in_doubt(
    corpus: &Corpus,
    modes: &[Mode; 3],
    params: &Checked,
    has_own_mixtures: bool,
    control: &Control,
) -> Result<bool, FitError> {
    let facets = params.facets(modes).into_iter().zip(params.by_axis.iter());
    let grouped: Vec<_> = facets
        .filter(|(_, rank)| **rank > 1)
        .map(|(facet, _)| facet)
        .collect();
    Ok(match params.ranks[2] {
        1 => false,
        _ if !grouped.is_empty() => !any_is_plain(corpus, &grouped, control)?,
        topics => {
            !has_own_mixtures
                || directions::of(corpus, modes, params, control)?
                    < topics.min(directions::MOST_COUNTED)
        }
    })
}

/// For a number of topics that was given.
pub fn of_topics(verdict: &Verdict, method: Method) -> Option<Warning> {
    let remedy = match method == Method::default() {
        true => "check that the samples have the right labels, or leave the ranks to `auto`",
        false => "try the method `hosvd_em`, which finds fainter ones",
    };
    (!verdict.topics.is_empty() && verdict.supported() == 0).then(|| {
        WarningCode::RankAboveData.because(format!(
            "none of the topics comes back in separate halves of the data, so do not interpret \
             them or the groups: {remedy}"
        ))
    })
}

/// If `auto` sees no sign of any groups where the `params` give some.
pub fn of_groups(
    corpus: &Corpus,
    modes: &[Mode; 3],
    params: &Checked,
    control: &Control,
) -> Result<Option<Warning>, FitError> {
    let ranks = params.by_axis;
    let mut open = params.by_default_method();
    open.is_auto = ranks.with(|at| at < ranks.topics() && ranks[at] > 1);
    if !open.has_auto_ranks() || holdout::folds(corpus, modes, Plan::AUTO.folds, &open).is_empty() {
        return Ok(None);
    }
    let found = search::run(corpus, modes, &open, Plan::AUTO, control)?;
    let has_none = !found.candidates.is_empty() && found.ranks.products()[..2] == [1, 1];
    let has_sign = found.effects.iter().flatten().any(|&z| z > NO_EFFECT);
    Ok((has_none && !has_sign).then(|| {
        WarningCode::RankAboveData.because(
            "the groups predict held-out samples no better than a single one, so interpret the topics \
             but not them: check that the samples have the right labels",
        )
    }))
}
