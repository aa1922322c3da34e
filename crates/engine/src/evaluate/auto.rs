//! The ranks that were left `auto`, and the evidence for them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::candidate::Candidate;
use super::scree::{self, Spectrum};
use super::search::{self, Found, Plan};
use super::topics::{self, TopicCandidate};
use crate::data::axes::{Facet, PerAxis};
use crate::data::corpus::Corpus;
use crate::fit::checked::Checked;
use crate::phrase::named;
use crate::warning::WarningCode;
use crate::{Control, FitError, Mode, Ranks, Stage, Warning};

/// The evidence for ranks that were left `auto`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct RankChoice {
    /// The field `ranks` as it was asked for.
    #[schema(value_type = Value)]
    pub asked: Ranks,
    /// Those that were chosen.
    pub ranks: [usize; 3],
    /// With ranks by part, those of each, such as `3x2,4,5`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub by_part: Option<String>,
    /// Each mode's spectrum, to look at. It plays no part in the choice.
    pub scree: [Spectrum; 3],
    /// For modes 1 and 2, by how many standard deviations the labels differ more than shuffled
    /// ones. Null where shuffling changes nothing. A mode with ranks by part has the largest
    /// of its parts'.
    #[serde(default)]
    #[schema(min_items = 2, max_items = 2)]
    pub effects: [Option<f64>; 2],
    /// How many fifths of the cells were held out in turn.
    pub folds: usize,
    /// How many subjects the candidates were fitted to, if the study was so large that a random
    /// sample of them would do. The chosen ranks are always fitted to all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sampled_subjects: Option<usize>,
    /// Every number of topics that was tried. Empty if it was given.
    #[serde(default)]
    pub topic_candidates: Vec<TopicCandidate>,
    /// Every set of groups that was tried with the chosen topics, in order.
    pub candidates: Vec<Candidate>,
}

impl RankChoice {
    /// Whether topics came back that a method without own mixtures had too few groups to keep.
    pub fn was_cut_to_groups(&self) -> bool {
        topics::chosen(&self.topic_candidates) > self.ranks[2]
    }
}

/// Returns the ranks of each axis too.
pub(crate) fn choose(
    corpus: &Corpus,
    params: &Checked,
    warnings: &mut Vec<Warning>,
    modes: &[Mode; 3],
    control: &Control,
) -> Result<(RankChoice, PerAxis<usize>), FitError> {
    let part = |span| control.part(Some(Stage::ChoosingRanks), span);
    let scree = scree::spectra(
        corpus,
        modes,
        params.draws,
        scree::DEFAULT_COUNT,
        &part(0.0..0.05),
    )?;
    let found = search::run(corpus, modes, params, Plan::AUTO, &part(0.05..1.0))?;
    warnings.extend(no_structure(&found, modes));
    // The rest of what the candidates had to say would be mistaken for the chosen fit's.
    let failed = named(&WarningCode::FitsFailed);
    warnings.extend(found.warnings.into_iter().filter(|one| one.code == failed));
    let asked = (params.by_axis).with(|at| (!params.is_auto[at]).then_some(params.by_axis[at]));
    let strongest = |axis: usize| {
        let known = found.effects[asked.span(axis)].iter().flatten();
        known.copied().reduce(f64::max)
    };
    let choice = RankChoice {
        asked: Ranks::of(asked),
        ranks: found.ranks.products(),
        by_part: Ranks::given(found.ranks).by_part(),
        scree,
        effects: [0, 1].map(strongest),
        folds: found.folds.len(),
        sampled_subjects: found.sampled_subjects,
        topic_candidates: found.topics,
        candidates: found.candidates,
    };
    Ok((choice, found.ranks))
}

/// A warning for each axis that was left open and got a rank of 1.
pub(crate) fn no_structure(found: &Found, modes: &[Mode; 3]) -> Vec<Warning> {
    let is_auto = found.was_open;
    let facets = Facet::all(&is_auto, modes);
    let warning = |at: usize| {
        let (facet, outcome) = match facets.get(at) {
            Some(&facet) => (facet, "group"),
            None => (Facet::whole(2, modes), "topic"),
        };
        let called = facet.called();
        let reason = reason_for_one(found, at, facet.mode.labels.len());
        WarningCode::NoStructure.because(format!("{called} has a single {outcome}: {reason}"))
    };
    (0..is_auto.len())
        .filter(|&at| is_auto[at] && found.ranks[at] == 1)
        .filter(|&at| facets.get(at).is_none_or(|facet| !facet.mode.is_absent()))
        .map(warning)
        .collect()
}

/// The evidence, and what to try.
fn reason_for_one(found: &Found, axis: usize, labels: usize) -> String {
    if labels == 1 {
        return "it has only one label. Check which column was taken for this mode".into();
    }
    let has_topics = topics::chosen(&found.topics) > 1;
    let Some(effect) = found.effects.get(axis) else {
        return match () {
            () if has_topics => "this fit tells topics apart only by its groups, and has none. Use the default method at its defaults",
            () if found.topics.is_empty() => "the samples vary no more than noise does. Give the ranks to see what a larger model finds",
            () => "no two topics came back in separate halves of the data. Give the ranks to see what a larger model finds",
        }.into();
    };
    if found.ranks[found.ranks.topics()] == 1 && !has_topics {
        return "groups differ in their topics, and there is only one".into();
    }
    let z = effect.map_or_else(String::new, |z| format!(" (z = {z:.1})"));
    format!(
        "its labels do not plainly differ from shuffled ones{z}, and more groups predicted held-out \
         samples no better than chance allows. Check that the samples have the right labels, merge \
         labels that have few samples, or give this rank as 2 to look for a faint effect"
    )
}
