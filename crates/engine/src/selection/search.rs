//! The search for ranks.
//!
//! The held-out score is not monotone in the ranks: a new group may be of no use without new
//! topics. So the search first climbs a ladder of ever larger models, and then tries the neighbours
//! of the one that it prefers until it has seen them all.

use super::candidate::{Candidate, Tried};
use super::preference::Preference;
use super::ranks::{MOST_SEARCHED, check_ranks};
use super::validation::Validation;
use super::{canonical, effects};
use crate::fit::Checked;
use crate::tensor::corpus::Corpus;
use crate::time::Timeline;
use crate::{Control, FitError, Mode, Setting};

pub const DEFAULT_MIN_GAIN: f64 = 0.02;
/// Each has about half as many components again as the one before. Studies have more kinds of
/// subject than of time.
const LADDER: [[usize; 3]; 8] = [
    [2, 2, 3],
    [3, 3, 5],
    [5, 3, 8],
    [8, 4, 12],
    [12, 5, 16],
    [16, 6, 22],
    [24, 8, 28],
    [32, 12, 32],
];

/// A mode with spare components may lose them when the other ranks rise. After this many final fits
/// have had some, the search stops hoping for that.
const FREE_REFUSALS: usize = 2;

/// How to search.
pub struct Plan<'a> {
    /// Those of each fit. The ranks that are not `auto` stay as they are.
    pub params: &'a Checked,
    /// Into how many parts the cells are cut, and how many of those are held out in turn.
    pub folds: [usize; 2],
    pub min_gain: f64,
    /// Ranks that the scree shows beyond doubt.
    pub least: [usize; 3],
}

pub struct Found {
    pub ranks: [usize; 3],
    pub candidates: Vec<Candidate>,
    pub effects: [Option<f64>; 2],
    /// The size of each fold that was held out.
    pub folds: Vec<usize>,
}

/// `confirm` fits the ranks that the search ends on, and says how many components of each mode are
/// spare. If any are, the search goes on without those ranks, unless there are no others.
pub fn run(
    corpus: &Corpus,
    modes: &[Mode; 3],
    plan: &Plan,
    mut confirm: impl FnMut([usize; 3]) -> Result<[usize; 3], FitError>,
    control: &Control,
) -> Result<Found, FitError> {
    let mut params = plan.params.clone();
    let smoothed_over = params.timeline(modes);
    if smoothed_over.is_none() {
        // Categories might look like times in another order.
        params.smoothing = Setting::NONE;
    }
    let timeline = smoothed_over.or_else(|| Timeline::of(&modes[1]));
    let (corpus, order) = canonical::reordered(corpus, timeline.as_ref());
    let timeline = timeline.map(|all| all.select(&order));
    let mut modes = modes.clone();
    modes[1].labels = order.iter().map(|&label| &modes[1].labels[label]).collect();

    let effects = effects::z_scores(&corpus, timeline.as_ref(), params.seed, control)?;
    let mut validation = Validation::new(&corpus, &modes, plan.folds[0], &params);
    validation.folds.truncate(plan.folds[1]);
    let mut search = Search {
        validation: &validation,
        params: &params,
        preference: Preference::new(plan.least, effects, plan.min_gain),
        tried: Vec::new(),
        ceiling: [usize::MAX; 3],
        control,
    };
    search.start(plan.least)?;
    let mut refusals = 0;
    let chosen = loop {
        let at = search.settle()?;
        let spare = confirm(search.tried[at].ranks)?;
        if spare == [0; 3] || search.tried[at].is_too_high() {
            break &search.tried[at];
        }
        search.tried[at].scores.spare = spare;
        refusals += 1;
        if refusals > FREE_REFUSALS {
            search.lower_ceiling(at);
        }
    };
    Ok(Found {
        ranks: chosen.ranks,
        candidates: search.tried.iter().map(|one| one.against(chosen)).collect(),
        effects,
        folds: validation.folds.iter().map(Vec::len).collect(),
    })
}

/// Why the method cannot take these ranks.
pub fn refusal(ranks: [usize; 3], shape: [usize; 3], params: &Checked) -> Option<FitError> {
    check_ranks(ranks, shape)
        .and(params.method.check_rank_rule(ranks))
        .err()
}

struct Search<'a> {
    validation: &'a Validation<'a>,
    params: &'a Checked,
    preference: Preference,
    tried: Vec<Tried>,
    /// Higher ranks are taken to have spare components.
    ceiling: [usize; 3],
    control: &'a Control,
}

impl Search<'_> {
    /// Tries the smallest model, and then what the scree shows or else the ladder.
    fn start(&mut self, least: [usize; 3]) -> Result<(), FitError> {
        self.attempt(self.params.ranks)?;
        let is_clear = self.nearest(least) == Some(least) && (0..3).all(|axis| least[axis] > 1);
        if is_clear {
            return self.attempt(least).map(drop);
        }
        if !self.params.method.has_free_ranks() {
            return self.climb(|[first, ..]| [first; 3]);
        }
        self.climb(|rung| rung)?;
        // A mode without an effect leaves all the components to the other.
        for axis in 0..2 {
            if *self.preference.presumed[axis].end() == 1 {
                self.climb(|[.., topics]| {
                    [0, 1, 2].map(|other| if other == axis { 1 } else { topics })
                })?;
            }
        }
        Ok(())
    }

    /// Goes up the ladder until two rungs in a row have gained less than half their price, or had
    /// spare components.
    fn climb(&mut self, shaped: impl Fn([usize; 3]) -> [usize; 3]) -> Result<(), FitError> {
        let mut best = 0;
        let mut failures = 0;
        for rung in LADDER {
            let Some(ranks) = self.nearest(shaped(rung)) else {
                continue;
            };
            let at = self.attempt(ranks)?;
            let [old, new] = [&self.tried[best], &self.tried[at]];
            let price = self.preference.price(new) * new.size().saturating_sub(old.size()) as f64;
            if old.mean - new.mean > price / 2.0 && !new.is_too_high() {
                best = at;
                failures = 0;
            } else {
                failures += 1;
            }
            if failures == 2 {
                break;
            }
        }
        Ok(())
    }

    /// Returns the preferred candidate once there is nothing more to try around it.
    fn settle(&mut self) -> Result<usize, FitError> {
        loop {
            let at = self.preference.among(&self.tried);
            self.tried[at].on_path = true;
            let is_new = |ranks: &[usize; 3]| self.tried.iter().all(|one| one.ranks != *ranks);
            let preferred = &self.tried[at];
            let next = self
                .trimmed(preferred)
                .chain(self.neighbours(preferred.ranks))
                .find(is_new);
            match next {
                Some(ranks) => self.attempt(ranks)?,
                None => return Ok(at),
            };
        }
    }

    /// Ranks that are too high but would otherwise have won, each without its spare components.
    fn trimmed(&self, preferred: &Tried) -> impl Iterator<Item = [usize; 3]> {
        let would_win =
            |one: &&Tried| one.is_too_high() && !self.preference.is_as_good(preferred, one);
        self.tried.iter().filter(would_win).filter_map(|one| {
            self.nearest([0, 1, 2].map(|axis| {
                let least = *self.preference.presumed[axis].start();
                one.ranks[axis]
                    .saturating_sub(one.scores.spare[axis])
                    .max(least)
            }))
        })
    }

    /// One component less or more in each mode, the smaller first.
    fn neighbours(&self, from: [usize; 3]) -> Vec<[usize; 3]> {
        let moved = |step: [isize; 3]| {
            let ranks = [0, 1, 2].map(|axis| from[axis].saturating_add_signed(step[axis]));
            self.nearest(ranks).filter(|&ranks| ranks != from)
        };
        let mut all = Vec::new();
        for by in [-1, 1] {
            // A rank that cannot move alone takes the topics with it, or both the others.
            for [first, second, third] in [[by, 0, 0], [0, by, 0], [0, 0, by]] {
                all.extend(
                    [[first, second, third], [first, second, by], [by; 3]]
                        .into_iter()
                        .find_map(moved),
                );
            }
        }
        all
    }

    /// Lowers the open ranks until the data and the other ranks allow them.
    fn nearest(&self, wanted: [usize; 3]) -> Option<[usize; 3]> {
        let shape = self.validation.corpus.shape;
        let is_auto = self.params.is_auto;
        let mut ranks = self.params.ranks;
        for axis in (0..3).filter(|&axis| is_auto[axis]) {
            ranks[axis] =
                wanted[axis].clamp(1, shape[axis].min(MOST_SEARCHED).min(self.ceiling[axis]));
        }
        for axis in (0..3).filter(|&axis| is_auto[axis]) {
            ranks[axis] = ranks[axis].min(ranks.iter().product::<usize>() / ranks[axis]);
        }
        refusal(ranks, shape, self.params)
            .is_none()
            .then_some(ranks)
    }

    /// Rules out a candidate's rank, and all above it, in each mode where it has spare components.
    fn lower_ceiling(&mut self, at: usize) {
        let ranks = self.tried[at].ranks;
        let spare = self.tried[at].scores.spare;
        for axis in (0..3).filter(|&axis| spare[axis] > 0) {
            self.ceiling[axis] = self.ceiling[axis].min(ranks[axis] - 1).max(1);
        }
        self.tried
            .iter_mut()
            .for_each(|one| one.mark_above(self.ceiling));
    }

    /// Scores the ranks unless they have been, and returns their position.
    fn attempt(&mut self, ranks: [usize; 3]) -> Result<usize, FitError> {
        let done = self.tried.len();
        if let Some(at) = self.tried.iter().position(|one| one.ranks == ranks) {
            return Ok(at);
        }
        // The end is unknown; a search usually takes some dozens of candidates.
        let fraction = |done: usize| done as f64 / (done as f64 + 15.0);
        let control = self.control.part(None, fraction(done)..fraction(done + 1));
        let mut one = Tried::at(ranks, self.validation, self.params, &control)?;
        one.mark_above(self.ceiling);
        self.tried.push(one);
        Ok(done)
    }
}
