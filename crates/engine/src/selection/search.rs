//! The search for ranks.
//!
//! The held-out score is not monotone in the ranks: a new group may be of no use without new
//! topics. So the search first climbs a ladder of ever larger models, and then tries the neighbours
//! of the one that it prefers until it has seen them all.

use std::ops::Range;

use super::candidate::{Candidate, Tried};
use super::preference::Preference;
use super::ranks::{MOST_SEARCHED, check_ranks};
use super::validation::Validation;
use super::{canonical, effects};
use crate::axes::{Facet, PerAxis};
use crate::fit::Checked;
use crate::tensor::corpus::Corpus;
use crate::time::Timeline;
use crate::{Control, FitError, Mode, Setting, Warning};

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
    pub least: PerAxis<usize>,
}

pub struct Found {
    pub ranks: PerAxis<usize>,
    pub candidates: Vec<Candidate>,
    /// The ranks of each of those.
    pub tried: Vec<PerAxis<usize>>,
    /// For each axis but the topics.
    pub effects: Vec<Option<f64>>,
    /// The size of each fold that was held out.
    pub folds: Vec<usize>,
    /// Of the fits on the way, counted.
    pub warnings: Vec<Warning>,
}

/// `confirm` fits the ranks that the search ends on, and says how many components of each axis are
/// spare. If any are, the search goes on without those ranks, unless there are no others.
pub fn run(
    corpus: &Corpus,
    modes: &[Mode; 3],
    plan: &Plan,
    mut confirm: impl FnMut(PerAxis<usize>) -> Result<PerAxis<usize>, FitError>,
    control: &Control,
) -> Result<Found, FitError> {
    let mut params = plan.params.clone();
    let smoothed_over = params.timeline(modes);
    if smoothed_over.is_none() {
        // Categories might look like times in another order.
        params.smoothing = Setting::NONE;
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
    let mut validation = Validation::new(&corpus, &modes, plan.folds[0], &params)?;
    validation.folds.truncate(plan.folds[1]);
    let mut search = Search {
        validation: &validation,
        params: &params,
        preference: Preference::new(&plan.least, &effects, plan.min_gain),
        tried: Vec::new(),
        ahead: Vec::new(),
        sizes: plan.least.with(|at| {
            facets
                .get(at)
                .map_or(corpus.shape[2], |facet| facet.mode.labels.len())
        }),
        ceiling: plan.least.with(|_| usize::MAX),
        control,
    };
    search.start(plan.least)?;
    let mut refusals = 0;
    let chosen = loop {
        let at = search.settle()?;
        let spare = confirm(search.tried[at].ranks)?;
        if spare.iter().all(|&spare| spare == 0) || search.tried[at].is_too_high() {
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
        tried: search.tried.iter().map(|one| one.ranks).collect(),
        effects,
        folds: validation.folds.iter().map(Vec::len).collect(),
        warnings: Tried::warnings(&search.tried),
    })
}

/// Why the method cannot take these ranks.
pub fn refusal(ranks: PerAxis<usize>, shape: [usize; 3], params: &Checked) -> Option<FitError> {
    check_ranks(ranks.products(), shape)
        .and(params.method.check_rank_rule(ranks))
        .err()
}

/// A rung for axes of these `sizes`. The largest part of mode 1 is taken for the subjects, and
/// every other part is given as many groups as time.
fn spread([subjects, times, topics]: [usize; 3], sizes: PerAxis<usize>) -> PerAxis<usize> {
    let largest = sizes.span(0).max_by_key(|&at| sizes[at]);
    sizes.with(|at| match at {
        _ if at == sizes.topics() => topics,
        _ if Some(at) == largest => subjects,
        _ => times,
    })
}

struct Search<'a> {
    validation: &'a Validation<'a>,
    params: &'a Checked,
    preference: Preference,
    tried: Vec<Tried>,
    /// Scored on idle threads, in case they are wanted. They count for nothing until they are, so
    /// the outcome does not depend on the number of threads.
    ahead: Vec<Tried>,
    /// How many labels each axis has.
    sizes: PerAxis<usize>,
    /// Higher ranks are taken to have spare components.
    ceiling: PerAxis<usize>,
    control: &'a Control,
}

impl Search<'_> {
    /// Tries the smallest model, and then what the scree shows or else the ladder.
    fn start(&mut self, least: PerAxis<usize>) -> Result<(), FitError> {
        self.attempt(self.params.by_axis, &[])?;
        let is_clear = self.nearest(least) == Some(least) && least.iter().all(|&rank| rank > 1);
        if is_clear {
            return self.attempt(least, &[]).map(drop);
        }
        if !self.params.method.has_free_ranks() {
            return self.climb(|[first, ..]| [first; 3].into());
        }
        let sizes = self.sizes;
        self.climb(|rung| spread(rung, sizes))?;
        // A mode without an effect leaves all the components to the other.
        for idle in 0..sizes.topics() {
            if *self.preference.presumed[idle].end() == 1 {
                self.climb(|rung @ [.., topics]| {
                    let mut ranks = if sizes.has_parts() {
                        spread(rung, sizes)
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

    /// Goes up the ladder until two rungs in a row have gained less than half their price, or had
    /// spare components.
    fn climb(&mut self, shaped: impl Fn([usize; 3]) -> PerAxis<usize>) -> Result<(), FitError> {
        let mut best = 0;
        let mut failures = 0;
        let rungs = LADDER.map(|rung| self.nearest(shaped(rung)));
        let rungs: Vec<_> = rungs.into_iter().flatten().collect();
        for (step, &ranks) in rungs.iter().enumerate() {
            // A rung that is never wanted would hold up the rest, as it costs the most.
            let certain = &rungs[step..rungs.len().min(step + 2 - failures)];
            let at = self.attempt(ranks, certain)?;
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
            let is_new = |ranks: &PerAxis<usize>| self.tried.iter().all(|one| one.ranks != *ranks);
            let preferred = &self.tried[at];
            let next: Vec<_> = self
                .trimmed(preferred)
                .chain(self.neighbours(preferred.ranks))
                .filter(is_new)
                .collect();
            match next.first() {
                Some(&ranks) => self.attempt(ranks, &next)?,
                None => return Ok(at),
            };
        }
    }

    /// Ranks that are too high but would otherwise have won, each without its spare components.
    fn trimmed(&self, preferred: &Tried) -> impl Iterator<Item = PerAxis<usize>> {
        let would_win =
            |one: &&Tried| one.is_too_high() && !self.preference.is_as_good(preferred, one);
        self.tried.iter().filter(would_win).filter_map(|one| {
            self.nearest(one.ranks.with(|axis| {
                let least = *self.preference.presumed[axis].start();
                one.ranks[axis]
                    .saturating_sub(one.scores.spare[axis])
                    .max(least)
            }))
        })
    }

    /// One component less or more on each axis, the smaller first.
    fn neighbours(&self, from: PerAxis<usize>) -> Vec<PerAxis<usize>> {
        let mut all = Vec::new();
        for by in [-1, 1] {
            let moved = |moves: PerAxis<bool>| {
                let ranks =
                    from.with(|at| from[at].saturating_add_signed(by * isize::from(moves[at])));
                self.nearest(ranks).filter(|&ranks| ranks != from)
            };
            // A rank that cannot move alone takes the topics with it, or all the others.
            for own in 0..from.len() {
                let alone = from.with(|at| at == own);
                let with_topics = from.with(|at| at == own || at == from.topics());
                all.extend(
                    [alone, with_topics, from.with(|_| true)]
                        .into_iter()
                        .find_map(moved),
                );
            }
        }
        all
    }

    /// Lowers the open ranks until the data and the other ranks allow them.
    fn nearest(&self, wanted: PerAxis<usize>) -> Option<PerAxis<usize>> {
        let shape = self.validation.corpus.shape;
        let mut ranks = self.params.by_axis;
        let open = |axes: Range<usize>| axes.filter(|&at| self.params.is_auto[at]);
        for at in open(0..ranks.len()) {
            ranks[at] =
                wanted[at].clamp(1, self.sizes[at].min(MOST_SEARCHED).min(self.ceiling[at]));
        }
        for (axis, size) in shape.into_iter().enumerate() {
            while ranks.products()[axis] > size.min(MOST_SEARCHED)
                && let Some(at) = open(ranks.span(axis))
                    .filter(|&at| ranks[at] > 1)
                    .max_by_key(|&at| ranks[at])
            {
                ranks[at] -= 1;
            }
        }
        for at in open(0..ranks.len()) {
            ranks[at] = ranks[at].min(ranks.others(at));
        }
        refusal(ranks, shape, self.params)
            .is_none()
            .then_some(ranks)
    }

    /// Rules out a candidate's rank, and all above it, on each axis where it has spare components.
    fn lower_ceiling(&mut self, at: usize) {
        let ranks = self.tried[at].ranks;
        let spare = self.tried[at].scores.spare;
        for axis in (0..ranks.len()).filter(|&axis| spare[axis] > 0) {
            self.ceiling[axis] = self.ceiling[axis].min(ranks[axis] - 1).max(1);
        }
        self.tried
            .iter_mut()
            .for_each(|one| one.mark_above(self.ceiling));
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
        one.mark_above(self.ceiling);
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
        // The end is unknown; a search usually takes some dozens of candidates.
        let fraction = |done: usize| done as f64 / (done as f64 + 15.0);
        let done = self.tried.len();
        let control = self.control.part(None, fraction(done)..fraction(done + 1));
        let first = self.ahead.len();
        self.ahead
            .extend(Tried::each(&batch, self.validation, self.params, &control)?);
        Ok(first)
    }
}
