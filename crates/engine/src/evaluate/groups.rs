//! How many groups: the fewest that predict the mixtures of held-out cells as well as more would.
//!
//! With the topics fixed, a cell is only its mixture. The groups are then the paper's model on a
//! tensor whose tokens are the topics, which is small.

use ndarray::ArrayView2;

use super::candidate::{Candidate, Tried};
use super::tally::Tally;
use crate::data::axes::{Facet, PerAxis};
use crate::data::corpus::Corpus;
use crate::data::draws::Draws;
use crate::data::frequencies::corpus_frequencies;
use crate::data::{Size, splits};
use crate::fit::checked::Checked;
use crate::fit::estimate::unscored;
use crate::model::metrics::Scorer;
use crate::model::ranks::check_ranks;
use crate::numeric::lanes::Batch;
use crate::{Control, FitError, Mode, Model, Ranks, Stage};

/// The numbers that are tried, until so many in a row have gained nothing.
const LADDER: [usize; 10] = [1, 2, 3, 4, 5, 6, 8, 10, 12, 16];
const PATIENCE: usize = 2;
/// Without a plain effect, more groups must beat one by so many standard errors. They are the best
/// of several, so two would not do.
const ERRORS_FOR_AN_EFFECT: f64 = 3.0;
/// Smaller gains, in nats, are within the solver's tolerance.
const LEAST_GAIN: f64 = 1e-5;
/// A share of fewer draws than this is only the prior's.
const LEAST_DRAWS: f64 = 0.05;

/// The `cells` with their mixtures, one row each, in place of their counts.
pub fn of_mixtures(cells: &Corpus, mixtures: ArrayView2<f64>, draws: Draws) -> Corpus<'static> {
    let mut corpus = Corpus::empty([cells.shape[0], cells.shape[1], mixtures.ncols()]);
    for (cell, mixture) in cells.cells.iter().zip(mixtures.rows()) {
        let least = (LEAST_DRAWS / draws.of(cell)).min(0.01);
        let present = mixture
            .iter()
            .enumerate()
            .filter(|(_, share)| **share > least);
        corpus.push(
            cell.at,
            present.map(|(topic, share)| (topic, share * cell.length)),
        );
    }
    corpus
}

/// What is known of an axis before the search.
pub struct Options {
    /// In rising order. There is just one for a rank that was given.
    pub ranks: Vec<usize>,
    /// Whether its labels plainly differ more than shuffled ones.
    pub is_plain: bool,
}

impl Options {
    pub fn allows_groups(&self) -> bool {
        self.ranks.last() > Some(&1)
    }
}

/// For a `facet` whose rank is open: no more groups than it has labels with a cell.
pub fn ladder(facet: &Facet, corpus: &Corpus) -> Vec<usize> {
    let labels = facet.observed_labels(corpus).len();
    LADDER.into_iter().filter(|&rank| rank <= labels).collect()
}

pub struct Groups<'a> {
    pub mixtures: &'a Corpus<'a>,
    pub modes: &'a [Mode; 3],
    /// For a fit of the population alone.
    pub params: &'a Checked,
    /// The sets of cells to hold out in turn.
    pub folds: &'a [Vec<u32>],
    /// A share of a candidate's [scale](Tried::scale) that is too small to be worth more groups.
    pub min_gain: f64,
    pub tried: Vec<Tried>,
    pub tally: &'a mut Tally,
    pub control: &'a Control,
}

impl Groups<'_> {
    /// Settles one axis after another, from some generous `ranks`. Time goes first, since its few
    /// groups have the most cells each.
    pub fn choose(
        &mut self,
        mut ranks: PerAxis<usize>,
        options: &[Options],
    ) -> Result<PerAxis<usize>, FitError> {
        let generous = ranks;
        for (at, options) in options.iter().enumerate().rev() {
            ranks[at] = self.best_along(at, ranks, options)?;
        }
        // Time was settled with another number of groups of subjects.
        if ranks[0] != generous[0] {
            for (at, options) in options.iter().enumerate().skip(1).rev() {
                ranks[at] = self.best_along(at, ranks, options)?;
            }
        }
        Ok(ranks)
    }

    /// All that were tried, against the `chosen` ranks.
    pub fn candidates(&mut self, chosen: PerAxis<usize>) -> Result<Vec<Candidate>, FitError> {
        let at = self.attempt(chosen)?;
        self.tried[at].on_path = true;
        Ok((self.tried.iter().map(|one| one.against(&self.tried[at]))).collect())
    }

    fn best_along(
        &mut self,
        axis: usize,
        mut ranks: PerAxis<usize>,
        options: &Options,
    ) -> Result<usize, FitError> {
        if let [only] = options.ranks[..] {
            return Ok(only);
        }
        let mut seen: Vec<usize> = Vec::new();
        let mut chosen = 0;
        for &rank in &options.ranks {
            ranks[axis] = rank;
            let has_room = rank <= ranks.others(axis)
                && check_ranks(ranks.products(), [usize::MAX; 3]).is_ok();
            if !seen.is_empty() && (!has_room || seen.len() > chosen + PATIENCE) {
                break;
            }
            seen.push(self.attempt(ranks)?);
            chosen = self.fewest_as_good(&seen);
        }
        let [first, best] = [0, chosen].map(|at| &self.tried[seen[at]]);
        if first.ranks[axis] == 1 {
            let (loss, error) = first.loss_to(best);
            chosen = match options.is_plain {
                true => chosen.max(1).min(seen.len() - 1),
                false if loss > ERRORS_FOR_AN_EFFECT * error => chosen,
                false => 0,
            };
        }
        self.tried[seen[chosen]].on_path = true;
        Ok(options.ranks[chosen])
    }

    /// The place of the first candidate `seen` that loses no more to the best of them than chance,
    /// or than is worth more groups.
    fn fewest_as_good(&self, seen: &[usize]) -> usize {
        let all = || seen.iter().map(|&at| &self.tried[at]);
        let Some(best) = all().min_by(|a, b| a.mean.total_cmp(&b.mean)) else {
            return 0;
        };
        let is_as_good = |one: &Tried| {
            let (loss, error) = one.loss_to(best);
            loss <= error.max(self.min_gain * best.scale).max(LEAST_GAIN)
        };
        all().position(is_as_good).unwrap_or(0)
    }

    /// Scores the `ranks` unless they have been, and returns their position.
    pub fn attempt(&mut self, ranks: PerAxis<usize>) -> Result<usize, FitError> {
        if let Some(at) = self.tried.iter().position(|one| one.ranks == ranks) {
            return Ok(at);
        }
        // The pairs of groups have no more mixtures than there are of them.
        let mut fitted = ranks;
        fitted[ranks.topics()] = ranks[ranks.topics()].min(ranks.others(ranks.topics()));
        let params = &self.params.at(fitted);
        let batch = Batch {
            stage: Stage::CrossValidating,
            count: self.folds.len(),
            bytes: params.bytes(Size::of(self.mixtures)),
        };
        let done = self.tried.len();
        let control = &self.control.piece_of_about(done, 10);
        let which = format!("at the ranks {}", Ranks::given(ranks));
        let folds = self.tally.run(batch, control, |fold, tally, control| {
            let [seen, unseen] = splits::split(self.mixtures, &self.folds[fold]);
            let frequencies = corpus_frequencies(&seen);
            let outcome = unscored(&seen, self.modes, params, None, control);
            // A fit that broke down predicts no better than the mean.
            let model = tally.count(&which, outcome, |_| &[])?.map_or_else(
                || Model::of_frequencies(&frequencies, seen.shape),
                |(fit, _)| fit.model,
            );
            let sums = Scorer::new(&model, &frequencies).by_cell(&unseen, control)?;
            Ok(sums
                .iter()
                .map(|cell| cell.cross_entropies())
                .collect::<Vec<_>>())
        })?;
        self.tried.push(Tried::new(ranks, &folds.concat()));
        Ok(done)
    }
}
