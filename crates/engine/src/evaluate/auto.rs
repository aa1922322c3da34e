//! How the ranks that were left `auto` are chosen.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::candidate::{Candidate, Tried};
use super::scree::Spectrum;
use super::search::{DEFAULT_MIN_GAIN, Found, Plan};
use super::validation::AMPLE_NONZEROS;
use super::{scree, search};
use crate::data::Size;
use crate::data::axes::Facet;
use crate::data::corpus::Corpus;
use crate::data::effects::NO_EFFECT;
use crate::data::tensor::pairs_among;
use crate::fit::checked::Checked;
use crate::fit::estimate::{Finished, estimate};
use crate::methods::context::Context;
use crate::methods::em::starts;
use crate::model::dispersion::Dispersion;
use crate::phrase::{named, quoted};
use crate::warning::WarningCode;
use crate::{FitError, Method, Mode, Ranks, Stage, Warning};

/// A reader takes in no more topics at a first look.
const MOST_OF_DOCUMENTS: usize = 20;
const FOLDS: usize = 5;
/// A search seldom tries more.
const SEARCHED_CANDIDATES: usize = 200;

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
    /// Each mode's spectrum. Where it drops clearly to sampling noise, the search starts at the
    /// drop.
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
    /// True for documents, whose topics are as many as their directions above sampling noise. Only
    /// the groups were then chosen on held-out cells.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub topics_by_spectrum: bool,
    /// Every set of ranks that was tried, in order.
    pub candidates: Vec<Candidate>,
}

/// How many of the folds are held out in turn.
fn folds_for(nonzeros: usize) -> usize {
    AMPLE_NONZEROS.div_ceil(nonzeros.max(1)).min(FOLDS)
}

/// The ranks belong to the data, so the method that finds them best and soonest chooses for all
/// that share its model.
fn judge_for(params: &Checked) -> Checked {
    if params.method == Method::default() || !params.method.has_free_ranks() {
        params.clone()
    } else {
        params.by_default_method().without_smoothing()
    }
}

/// Whether its cells are not those of a grid: many share both labels, or a mode has one label, or a
/// label for each.
fn is_of_documents(corpus: &Corpus) -> bool {
    let cells = corpus.cells.len();
    let is_single = corpus.label_cells(0).iter().all(|&own| own <= 1);
    3 * pairs_among(&corpus.cells) <= 2 * cells || corpus.shape[1] == 1 || is_single
}

/// As many as the cells have directions above sampling noise, up to the root of their number.
fn topics_of_documents(
    corpus: &Corpus,
    params: &Checked,
    context: &mut Context,
) -> Result<usize, FitError> {
    let most = corpus
        .cells
        .len()
        .isqrt()
        .min(corpus.shape[2])
        .min(MOST_OF_DOCUMENTS);
    let overdispersion = Dispersion::new(corpus, params.draws);
    let weighted = starts::weighed(corpus, &overdispersion, None);
    Ok(weighted
        .decompose(true, &params.at([1, 1, most]), context)?
        .above_noise)
}

/// A search works on a sorted copy, and keeps each candidate's scores.
pub(crate) fn bytes(params: &Checked, size: Size) -> f64 {
    params.bytes(size).max(judge_for(params).bytes(size))
        + size.tensor_bytes()
        + size.column_bytes(SEARCHED_CANDIDATES)
        + search::peak_bytes(params, size, folds_for(size.nonzeros))
}

/// Searches for the ranks, and fits them. Ranks that the fit warns against are passed over.
pub(crate) fn choose_and_fit(
    corpus: &Corpus,
    params: &Checked,
    context: &mut Context,
) -> Result<(RankChoice, Finished), FitError> {
    let modes = context.modes;
    let control = context.control;
    let part = |span| control.part(Some(Stage::ChoosingRanks), span);
    let scree = scree::spectra(
        corpus,
        modes,
        params.draws,
        scree::DEFAULT_COUNT,
        &part(0.0..0.05),
    )?;
    let mut judge = judge_for(params);
    let topics = params.by_axis.topics();
    // Held-out cells reward only the topics that differ between groups, and documents have few.
    let topics_by_spectrum =
        params.is_auto[topics] && params.method == Method::HosvdEm && is_of_documents(corpus);
    if topics_by_spectrum {
        let mut ranks = judge.by_axis;
        ranks[topics] = topics_of_documents(corpus, params, &mut context.quiet())?;
        let is_auto = judge.is_auto.with(|at| at != topics && judge.is_auto[at]);
        judge = judge.at(ranks);
        judge.is_auto = is_auto;
    }
    let asked = params
        .by_axis
        .with(|at| (!params.is_auto[at]).then_some(params.by_axis[at]));
    // The scree is of whole modes.
    let least = |at: usize| match asked.place(at) {
        (axis, _) if asked.is_split(axis) => asked[at].unwrap_or(1),
        (axis, _) => asked[at].unwrap_or_else(|| scree[axis].clear_rank()),
    };
    let plan = Plan {
        params: &judge,
        folds: [FOLDS, folds_for(corpus.nonzeros())],
        min_gain: DEFAULT_MIN_GAIN,
        least: asked.with(least),
        may_sample: true,
    };
    let unwatched = control.unwatched();
    let mut last = None;
    let confirm = |chosen: &Tried| {
        let ranks = chosen.ranks;
        let mut own = Context {
            control: &unwatched,
            ..context.quiet()
        };
        let finished = estimate(corpus, &params.at(ranks), None, &mut own)?;

        last = Some((finished, own.warnings));
        Ok(own.spare)
    };
    let found = search::run(corpus, modes, &plan, confirm, &part(0.05..1.0))?;
    let (finished, warnings) = last.ok_or(FitError::Numerical("no ranks were fitted".into()))?;
    context.warnings.extend(no_structure(&found, modes));
    context.warnings.extend(warnings);
    // The rest of what the candidates had to say would be mistaken for the chosen fit's.
    let failed = named(&WarningCode::FitsFailed);
    context.warnings.extend(
        found
            .warnings
            .iter()
            .filter(|one| one.code == failed)
            .cloned(),
    );
    let strongest = |axis: usize| {
        found.effects[asked.span(axis)]
            .iter()
            .flatten()
            .copied()
            .reduce(f64::max)
    };
    let choice = RankChoice {
        asked: Ranks::of(asked),
        ranks: found.ranks.products(),
        by_part: Ranks::given(found.ranks).by_part(),
        scree,
        effects: [0, 1].map(strongest),
        folds: found.folds.len(),
        sampled_subjects: found.sampled_subjects,
        topics_by_spectrum,
        candidates: found.candidates,
    };
    Ok((choice, finished))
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
        let called = match facet.part {
            Some(_) => facet.called(),
            None => format!("{} ({})", facet.called(), quoted(&facet.mode.name)),
        };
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
    let Some(effect) = found.effects.get(axis) else {
        return "topics are told apart by the groups of the other two modes, and none of those \
         predicted held-out cells better with more topics. Give all three ranks to see what a \
         larger model finds"
            .into();
    };
    let test = match effect {
        None => "its labels could not be compared by shuffling".into(),
        Some(z) if *z < NO_EFFECT => {
            format!("its labels differ no more than shuffled ones do (z = {z:.1})")
        }
        Some(z) => format!("its labels differ more than shuffled ones do (z = {z:.1})"),
    };
    let best = |has_more: bool| {
        let some = found
            .candidates
            .iter()
            .zip(&found.tried)
            .filter(|(_, ranks)| (ranks[axis] > 1) == has_more);
        some.map(|(one, _)| one)
            .min_by(|a, b| a.difference.total_cmp(&b.difference))
    };
    let held_out = match best(true).zip(best(false)) {
        None => {
            return format!(
                "{test}, but the other ranks leave no room for a second group. Raise them, or \
                 leave them to `auto`"
            );
        }
        Some((more, one)) => match one.difference - more.difference {
            ..=0.0 => "no model with more groups predicted held-out cells better".into(),
            _ if more.is_too_high => {
                "the best model with more groups had components that it could not use".into()
            }
            gain => format!(
                "more groups gained at most {gain:.4} nats on held-out cells, which is within \
                 chance or too little for their number"
            ),
        },
    };
    format!(
        "{test}, and {held_out}. Check that the samples have the right labels, merge labels that \
         have few samples, or give this rank as 2 to look for a faint effect"
    )
}
