//! The search for ranks.
//!
//! The held-out score is not monotone in the ranks: a new group may be of no use without new
//! topics. So the search first tries a sequence of ever larger models, and then tries the
//! neighbours of the one that it prefers until it has seen them all. A last fit must confirm that
//! choice.
//!
//! The sequence goes a step too far, so most of those neighbours lie within the ranks of its peak.
//! They start from its fits.

use super::candidate::{Candidate, Tried};
use super::holdout::is_of_single_cells;
use super::moves::{Moves, SEQUENCE, spread};
use super::preference::Preference;
use super::validation::{Peak, Validation};
use super::{canonical, sample};
use crate::data::axes::{Facet, PerAxis};
use crate::data::corpus::Corpus;
use crate::data::time::Timeline;
use crate::data::{Size, effects};
use crate::fit::checked::Checked;
use crate::{Control, FitError, Mode, Warning};

pub const DEFAULT_MIN_GAIN: f64 = 0.02;
/// So many steps of the sequence are small models.
const SMALL_STEPS: usize = 3;

/// A mode with spare components may lose them when the other ranks rise. After this many final fits
/// have had some, the search stops hoping for that.
const FREE_REFUSALS: usize = 2;

/// Mended ranks may lose this many times what chance and the penalty of a component account for.
const MENDING_SLACK: f64 = 3.0;

/// How to search.
pub struct Plan<'a> {
    /// Those of each fit. The ranks that are not `auto` stay as they are.
    pub params: &'a Checked,
    /// Into how many parts the cells are cut, and how many of those are held out in turn.
    pub folds: [usize; 2],
    pub min_gain: f64,
    /// Ranks that the scree shows beyond doubt.
    pub least: PerAxis<usize>,
    /// Whether the candidates of a large study may be fitted to only some of its subjects.
    pub may_sample: bool,
}

pub struct Found {
    pub ranks: PerAxis<usize>,
    /// Which of those it was free to choose.
    pub was_open: PerAxis<bool>,
    pub candidates: Vec<Candidate>,
    /// The ranks of each of those.
    pub tried: Vec<PerAxis<usize>>,
    /// For each axis but the topics.
    pub effects: Vec<Option<f64>>,
    /// The size of each fold that was held out.
    pub folds: Vec<usize>,
    /// Unless all were used.
    pub sampled_subjects: Option<usize>,
    /// Of the fits on the way, counted.
    pub warnings: Vec<Warning>,
}

/// Of the fits that a search over so many `folds` keeps as warm starts: those of its peak, and of
/// the two candidates that may come next.
pub fn peak_bytes(params: &Checked, size: Size, folds: usize) -> f64 {
    3.0 * folds as f64 * params.load(size).model_bytes()
}

/// `confirm` fits the ranks that the search ends on, and says how many components of each axis are
/// spare. If any are, the search goes on without those ranks, unless there are no others.
pub(crate) fn run(
    corpus: &Corpus,
    modes: &[Mode; 3],
    plan: &Plan,
    confirm: impl FnMut(&Tried) -> Result<PerAxis<usize>, FitError>,
    control: &Control,
) -> Result<Found, FitError> {
    let mut params = plan.params.clone();
    for (at, facet) in params.facets(modes).iter().enumerate() {
        params.is_auto[at] &= !is_of_single_cells(facet, corpus, modes, &params);
    }
    let smoothed_over = params.timeline(modes);
    if smoothed_over.is_none() {
        // Categories might look like times in another order.
        params = params.without_smoothing();
    }
    let timeline =
        smoothed_over.or_else(|| Timeline::of(Facet::of_time(&params.by_axis, modes).mode));
    // Only the times of a whole mode move with its labels. Those of a part keep their order.
    let of_labels = timeline.as_ref().filter(|_| !params.by_axis.is_split(1));
    let (corpus, orders) = canonical::reordered(corpus, of_labels);
    let timeline = of_labels.map(|all| all.select(&orders[1])).or(timeline);
    let modes = [
        modes[0].select(&orders[0]),
        modes[1].select(&orders[1]),
        modes[2].clone(),
    ];

    let facets = params.facets(&modes);
    let effects = effects::z_scores(&corpus, &facets, timeline.as_ref(), params.seed, control)?;
    let sizes = plan.least.with(|at| {
        facets
            .get(at)
            .map_or(corpus.shape[2], |facet| facet.mode.labels.len())
    });
    let started = |corpus, discarded| {
        let mut validation = Validation::new(corpus, &modes, plan.folds[0], &params)?;
        validation.folds.truncate(plan.folds[1]);
        validation.peak = Some(Peak {
            ranks: sizes.with(|_| 0),
            fits: Vec::new(),
        });
        let preference = Preference::new(&plan.least, &effects, plan.min_gain);
        let moves = Moves {
            params: &params,
            shape: corpus.shape,
            sizes,
            floor: sizes.with(|at| *preference.presumed[at].start()),
            ceiling: sizes.with(|_| usize::MAX),
        };
        let mut search = Search {
            validation,
            moves,
            preference,
            tried: Vec::new(),
            ahead: Vec::new(),
            discarded,
            control,
        };
        search.start(plan.least)?;
        Ok::<_, FitError>(search)
    };
    let subjects = Facet::of_subjects(&modes[0]);
    let sample = plan
        .may_sample
        .then(|| sample::draw(&corpus, &subjects, params.seed))
        .flatten();
    let mut sampled_subjects = sample.as_ref().map(|sample| sample.subjects);
    let mut search = started(sample.as_ref().map_or(&corpus, |sample| &sample.corpus), 0)?;
    // Faint topics need all the data.
    if sample
        .as_ref()
        .is_some_and(|sample| search.penalty() < sample.noise_of_a_topic)
    {
        sampled_subjects = None;
        search = started(&corpus, search.tried.len())?;
    }
    let at = search.confirmed(confirm)?;
    let chosen = &search.tried[at];
    Ok(Found {
        ranks: chosen.ranks,
        was_open: params.is_auto,
        candidates: search.tried.iter().map(|one| one.against(chosen)).collect(),
        tried: search.tried.iter().map(|one| one.ranks).collect(),
        effects,
        folds: search.validation.folds.iter().map(Vec::len).collect(),
        sampled_subjects,
        warnings: Tried::warnings(&search.tried),
    })
}

struct Search<'a> {
    validation: Validation<'a>,
    moves: Moves<'a>,
    preference: Preference,
    tried: Vec<Tried>,
    /// Scored on idle threads, in case they are wanted. They count for nothing until they are, so
    /// the outcome does not depend on the number of threads.
    ahead: Vec<Tried>,
    /// How many candidates were scored on a sample that would not do, for the progress.
    discarded: usize,
    control: &'a Control,
}

impl Search<'_> {
    /// Tries the smallest model, and then what the scree shows or else the sequence.
    fn start(&mut self, least: PerAxis<usize>) -> Result<(), FitError> {
        self.attempt(self.moves.params.by_axis, &[])?;
        let is_clear =
            self.moves.nearest(least) == Some(least) && least.iter().all(|&rank| rank > 1);
        if is_clear {
            return self.attempt(least, &[]).map(drop);
        }
        if !self.moves.params.method.has_free_ranks() {
            return self.grow(|[first, ..]| [first; 3].into());
        }
        let sizes = self.moves.sizes;
        self.grow(|usual| spread(usual, sizes))?;
        // A mode without an effect leaves all the components to the other.
        for idle in 0..sizes.topics() {
            if *self.preference.presumed[idle].end() == 1 {
                self.grow(|usual @ [.., topics]| {
                    let mut ranks = if sizes.has_parts() {
                        spread(usual, sizes)
                    } else {
                        [topics; 3].into()
                    };
                    ranks[idle] = 1;
                    ranks
                })?;
            }
        }
        Ok(())
    }

    /// Follows the sequence while a step gains half of its penalty. Among small models, where a
    /// component may be of no use without others, it takes two failures in a row to stop.
    fn grow(&mut self, shaped: impl Fn([usize; 3]) -> PerAxis<usize>) -> Result<(), FitError> {
        let mut best = 0;
        let mut failures = 0;
        let sequence = SEQUENCE.map(|usual| self.moves.nearest(shaped(usual)));
        let sequence: Vec<_> = sequence.into_iter().flatten().collect();
        for (step, &ranks) in sequence.iter().enumerate() {
            let patience = if step < SMALL_STEPS { 2 - failures } else { 1 };
            // A model that is never wanted would hold up the rest, as it costs the most.
            let at = self.attempt(ranks, &sequence[step..sequence.len().min(step + patience)])?;
            let [old, new] = [&self.tried[best], &self.tried[at]];
            let penalty =
                self.preference.penalty(new) * new.size().saturating_sub(old.size()) as f64;
            if old.mean - new.mean > penalty / 2.0 {
                best = at;
                failures = 0;
            } else if patience == 1 {
                break;
            } else {
                failures += 1;
            }
        }
        Ok(())
    }

    /// Of a component, by the best candidate so far.
    fn penalty(&self) -> f64 {
        let best = self.tried.iter().min_by(|a, b| a.mean.total_cmp(&b.mean));
        best.map_or(0.0, |best| self.preference.penalty(best))
    }

    /// The first choice that has no spare components by `confirm`, or the best if all have some.
    fn confirmed(
        &mut self,
        mut confirm: impl FnMut(&Tried) -> Result<PerAxis<usize>, FitError>,
    ) -> Result<usize, FitError> {
        let mut refusals = 0;
        let mut at = self.choose()?;
        loop {
            let chosen = &mut self.tried[at];
            chosen.scores.spare = confirm(chosen)?;
            if !chosen.is_too_high() || chosen.is_ruled_out {
                return Ok(at);
            }
            chosen.is_ruled_out = true;
            refusals += 1;
            if refusals > FREE_REFUSALS {
                self.lower_ceiling(at);
            }
            at = self.mended(at)?.map_or_else(|| self.choose(), Ok)?;
        }
    }

    /// The candidate to confirm next.
    fn choose(&mut self) -> Result<usize, FitError> {
        let at = self.settle()?;
        Ok(self.mended(at)?.unwrap_or(at))
    }

    /// In place of a candidate with spare components, one that should have none and
    /// predicts about as well.
    fn mended(&mut self, at: usize) -> Result<Option<usize>, FitError> {
        let one = &self.tried[at];
        let Some(ranks) = self.moves.without_spares(one.ranks, one.scores.spare) else {
            return Ok(None);
        };
        let other = self.attempt(ranks, &[])?;
        let [old, new] = [&self.tried[at], &self.tried[other]];
        let (loss, error) = new.loss_to(old);
        let will_do = !new.is_ruled_out && loss <= MENDING_SLACK * self.penalty().hypot(error);
        self.tried[other].on_path |= will_do;
        Ok(will_do.then_some(other))
    }

    /// Returns the preferred candidate once there is nothing more to try around it.
    fn settle(&mut self) -> Result<usize, FitError> {
        loop {
            let at = self.preference.among(&self.tried);
            self.tried[at].on_path = true;
            let is_new = |ranks: &PerAxis<usize>| self.tried.iter().all(|one| one.ranks != *ranks);
            let preferred = &self.tried[at];
            let next: Vec<_> = self
                .moves
                .without_spares(preferred.ranks, preferred.scores.spare)
                .into_iter()
                .chain(self.moves.down(preferred.ranks))
                .chain(self.before_cliffs(preferred))
                .chain(self.moves.up(preferred.ranks))
                .filter(is_new)
                .collect();
            match next.first() {
                Some(&ranks) => self.attempt(ranks, &next)?,
                None => return Ok(at),
            };
        }
    }

    /// Where a whole stride down lost over twice its penalty, the ranks that a single step gives:
    /// the loss may all lie beyond them.
    fn before_cliffs(&self, preferred: &Tried) -> Vec<PerAxis<usize>> {
        let from = preferred.ranks;
        let strides = self.moves.down(from);
        let is_cliff = |one: &&Tried| {
            let saved = preferred.size().saturating_sub(one.size());
            strides.contains(&one.ranks)
                && one.mean - preferred.mean > 2.0 * self.penalty() * saved as f64
        };
        let single_step =
            |one: &Tried| from.with(|at| from[at] - usize::from(one.ranks[at] < from[at]));
        let cliffs = self.tried.iter().filter(is_cliff);
        cliffs
            .filter_map(|one| self.moves.nearest(single_step(one)))
            .collect()
    }

    /// Rules out a candidate's rank, and all above it, on each axis where it has spare components.
    fn lower_ceiling(&mut self, at: usize) {
        let ranks = self.tried[at].ranks;
        let spare = self.tried[at].scores.spare;
        for axis in (0..ranks.len()).filter(|&axis| spare[axis] > 0) {
            self.moves.ceiling[axis] = self.moves.ceiling[axis].min(ranks[axis] - 1).max(1);
        }
        self.tried
            .iter_mut()
            .for_each(|one| one.mark_above(self.moves.ceiling));
    }

    /// Scores the ranks unless they have been, and returns their position. Threads that would be
    /// idle score some that are `likely` to be next.
    fn attempt(
        &mut self,
        ranks: PerAxis<usize>,
        likely: &[PerAxis<usize>],
    ) -> Result<usize, FitError> {
        let place = |among: &[Tried]| among.iter().position(|one| one.ranks == ranks);
        if let Some(at) = place(&self.tried) {
            return Ok(at);
        }
        let at = match place(&self.ahead) {
            Some(at) => at,
            None => self.score_ahead(ranks, likely)?,
        };
        let mut one = self.ahead.swap_remove(at);
        one.mark_above(self.moves.ceiling);
        let fits = std::mem::take(&mut one.scores.fits);
        if let Some(peak) = &mut self.validation.peak
            && ranks.covers(peak.ranks)
        {
            *peak = Peak { ranks, fits };
            // Had these not been scored ahead, they would start from the new fits.
            self.ahead.retain(|other| !ranks.covers(other.ranks));
        }
        self.tried.push(one);
        Ok(self.tried.len() - 1)
    }

    /// Adds the new `ranks` to those ahead, with as many of the `likely` as there are threads for,
    /// and returns their position there.
    fn score_ahead(
        &mut self,
        ranks: PerAxis<usize>,
        likely: &[PerAxis<usize>],
    ) -> Result<usize, FitError> {
        let mut batch = vec![ranks];
        for &next in likely {
            let is_scored = self
                .tried
                .iter()
                .chain(&self.ahead)
                .any(|one| one.ranks == next);
            if !is_scored && !batch.contains(&next) {
                batch.push(next);
            }
        }
        batch.truncate(self.validation.breadth());
        // The end is unknown; a search usually takes about fifteen candidates.
        let fraction = |done: usize| done as f64 / (done as f64 + 15.0);
        let done = self.discarded + self.tried.len();
        let control = self.control.part(None, fraction(done)..fraction(done + 1));
        let first = self.ahead.len();
        self.ahead.extend(Tried::each(
            &batch,
            &self.validation,
            self.moves.params,
            &control,
        )?);
        Ok(first)
    }
}
