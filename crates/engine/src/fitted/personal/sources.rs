//! What a personal prediction draws on.
//!
//! It is `sum(w u) / sum(w m)` over some sources, each with frequencies u that sum to m. The model
//! and the corpus have m = 1. The others are sums of the subject's own cells, each counted by how
//! close it is to the one in question. So a subject with few cells, or only distant ones, gets
//! mostly the model.

use std::ops::Range;

use ndarray::{Array1, ArrayView1, ArrayView2, CowArray, Ix2, aview1};

use crate::data::Cell;
use crate::data::corpus::Corpus;
use crate::data::time::{Occasion, Occasions, Unit};
use crate::numeric::dense::dot;
use crate::{Fit, Model};

/// Closeness in time falls by a factor of e over these shares of the study's span.
const TIME_WIDTHS: [f64; 3] = [0.01, 0.04, 0.16];
/// Likeness does over this L1 distance between the model's mixtures for two cells.
const LIKENESS_WIDTH: f64 = 0.15;
/// Those two kinds, being in the same setting, and being the subject's at all.
const MEASURES: usize = TIME_WIDTHS.len() + 3;

pub const MODEL: usize = 0;
pub const CORPUS: usize = 1;
/// The subject's cells as they were, under each measure. The first counts them all alike.
const AS_SEEN: usize = 2;
/// The same, with each token scaled by how the model expects it to have changed since.
const AS_CHANGED: usize = AS_SEEN + MEASURES;
pub const SOURCES: usize = AS_CHANGED + MEASURES;
/// Those that owe nothing to the model. Likeness does, and comes last among the measures.
pub const WITHOUT_MODEL: Range<usize> = CORPUS..AS_CHANGED - 1;

/// Only this many of a subject's cells count, the closest, which bounds the work on a long series.
const MOST_VISITS: usize = 64;
const CANDIDATES: usize = 256;
/// This share of a token's corpus frequency steadies its change where the model all but lacks it.
const STEADYING: f64 = 0.01;

/// One number for each source.
pub type BySource = [f64; SOURCES];

/// The cell to predict.
pub struct Query<'a> {
    pub mixture: ArrayView1<'a, f64>,
    pub occasion: Occasion,
    /// In mode 2. The subject's cell there is left out.
    pub label: Option<usize>,
}

/// A subject's cells, with the model's mixture for each.
pub struct OwnCells<'a> {
    cells: &'a [Cell],
    mixtures: CowArray<'a, f64, Ix2>,
}

impl<'a> OwnCells<'a> {
    pub fn new(cells: &'a [Cell], mixtures: ArrayView2<'a, f64>) -> Self {
        let mixtures = mixtures.into();
        Self { cells, mixtures }
    }

    /// Those that a query at this `label` of mode 2 chooses its visits from. In a long series they
    /// are the nearest, and evenly spaced ones of the rest.
    fn candidates(&self, label: Option<usize>) -> Vec<usize> {
        let count = self.cells.len();
        let Some(label) = label.filter(|_| count > 2 * CANDIDATES) else {
            return (0..count).collect();
        };
        let place = self.cells.partition_point(|cell| cell.index(1) < label);
        let first = place.saturating_sub(CANDIDATES / 2).min(count - CANDIDATES);
        let near = first..first + CANDIDATES;
        let spaced = (0..count).step_by(count / CANDIDATES);
        near.clone()
            .chain(spaced.filter(|at| !near.contains(at)))
            .collect()
    }
}

/// One of them, as seen from a query.
pub struct Visit<'a> {
    pub cell: &'a Cell,
    mixture: ArrayView1<'a, f64>,
    closeness: [f64; MEASURES],
}

pub struct Sources<'a> {
    pub model: &'a Model,
    pub frequencies: &'a [f64],
    pub occasions: Occasions<'a>,
    /// From the first time to the last.
    span: f64,
}

impl<'a> Sources<'a> {
    pub fn of(fit: &'a Fit) -> Self {
        let occasions = Occasions::of(&fit.modes()[1]);
        let times = || {
            occasions
                .timeline
                .iter()
                .flat_map(|all| all.times.iter().copied())
        };
        let span = times().fold(f64::MIN, f64::max) - times().fold(f64::MAX, f64::min);
        Self {
            model: &fit.model,
            frequencies: &fit.record.corpus_frequencies,
            span: span.max(f64::MIN_POSITIVE),
            occasions,
        }
    }

    pub fn own_cells<'c>(&self, cells: &'c [Cell]) -> OwnCells<'c> {
        OwnCells {
            cells,
            mixtures: self.model.mixtures(cells).into(),
        }
    }

    /// An observed cell, with its `mixture`.
    pub fn query<'t>(&self, cell: &Cell, mixture: ArrayView1<'t, f64>) -> Query<'t> {
        Query {
            mixture,
            occasion: self.occasions.at(cell.index(1)),
            label: Some(cell.index(1)),
        }
    }

    pub fn visits<'c>(&self, own: &'c OwnCells, query: &Query) -> Vec<Visit<'c>> {
        let others = own
            .candidates(query.label)
            .into_iter()
            .map(|at| (&own.cells[at], own.mixtures.row(at)))
            .filter(|(cell, _)| Some(cell.index(1)) != query.label);
        let visit = |(cell, mixture)| Visit {
            cell,
            mixture,
            closeness: self.closeness(cell, mixture, query),
        };
        let mut visits: Vec<Visit> = others.map(visit).collect();
        if visits.len() > MOST_VISITS {
            let overall = |visit: &Visit| visit.closeness.iter().sum::<f64>();
            visits.sort_by(|a, b| overall(b).total_cmp(&overall(a)));
            visits.truncate(MOST_VISITS);
        }
        visits
    }

    fn closeness(&self, cell: &Cell, mixture: ArrayView1<f64>, query: &Query) -> [f64; MEASURES] {
        let then = self.occasions.at(cell.index(1));
        let is_same_setting = then.setting == query.occasion.setting;
        let gap = match then
            .time
            .zip(query.occasion.time)
            .filter(|_| is_same_setting)
        {
            Some((then, now)) => self.gap(then, now) / self.span,
            None => f64::INFINITY,
        };
        let distance: f64 = mixture
            .iter()
            .zip(query.mixture)
            .map(|(a, b)| (a - b).abs())
            .sum();
        let [near, fair, far] = TIME_WIDTHS.map(|width| (-gap / width).exp());
        let alike = (-distance / LIKENESS_WIDTH).exp();
        [1.0, f64::from(is_same_setting), near, fair, far, alike]
    }

    fn gap(&self, then: f64, now: f64) -> f64 {
        let gap = (now - then).abs();
        match self.occasions.timeline.as_ref().map(|all| all.unit) {
            Some(Unit::Cycle(period)) => gap.min(period - gap),
            _ => gap,
        }
    }

    /// Each token of a visit, with its frequency as seen and as changed. Both kinds sum to 1.
    fn frequencies_of(
        &self,
        corpus: &Corpus,
        visit: &Visit,
        query: &Query,
    ) -> Vec<(usize, [f64; 2])> {
        let both = |(token, value): (usize, f64)| {
            let topics = self.model.factors[2].row(token);
            let least = STEADYING * self.frequencies[token] + 1e-12;
            let change =
                (topics.dot(&query.mixture) + least) / (topics.dot(&visit.mixture) + least);
            let seen = value / visit.cell.length;
            (token, [seen, seen * change])
        };
        let mut entries: Vec<_> = corpus.entries(visit.cell).map(both).collect();
        let total: f64 = entries.iter().map(|(_, [_, changed])| changed).sum();
        entries
            .iter_mut()
            .for_each(|(_, [_, changed])| *changed /= total);
        entries
    }

    /// Each source's u at some `tokens`, which must increase.
    pub fn at_tokens(
        &self,
        corpus: &Corpus,
        visits: &[Visit],
        query: &Query,
        tokens: &[usize],
    ) -> Vec<BySource> {
        let start = |&token: &usize| {
            let mut row = [0.0; SOURCES];
            row[MODEL] = self.model.factors[2].row(token).dot(&query.mixture);
            row[CORPUS] = self.frequencies[token];
            row
        };
        let mut rows: Vec<BySource> = tokens.iter().map(start).collect();
        for visit in visits {
            for (token, [seen, changed]) in self.frequencies_of(corpus, visit, query) {
                let Ok(at) = tokens.binary_search(&token) else {
                    continue;
                };
                for (measure, closeness) in visit.closeness.iter().enumerate() {
                    rows[at][AS_SEEN + measure] += closeness * seen;
                    rows[at][AS_CHANGED + measure] += closeness * changed;
                }
            }
        }
        rows
    }

    /// The probability of every token under these `weights`, and the share of the own cells in it.
    pub fn predict(
        &self,
        corpus: &Corpus,
        visits: &[Visit],
        query: &Query,
        weights: &BySource,
    ) -> (Array1<f64>, f64) {
        let mut tokens = self.model.factors[2].dot(&query.mixture) * weights[MODEL];
        tokens.scaled_add(weights[CORPUS], &aview1(self.frequencies));
        for visit in visits {
            let [of_seen, of_changed] =
                [AS_SEEN, AS_CHANGED].map(|first| dot(&visit.closeness, &weights[first..]));
            for (token, [seen, changed]) in self.frequencies_of(corpus, visit, query) {
                tokens[token] += of_seen * seen + of_changed * changed;
            }
        }
        let masses = masses(visits);
        let total = dot(&masses, weights);
        (
            tokens / total,
            // An empty sum is a negative zero.
            dot(&masses[AS_SEEN..], &weights[AS_SEEN..]).abs() / total,
        )
    }
}

/// Each source's m.
pub fn masses(visits: &[Visit]) -> BySource {
    std::array::from_fn(|source| match source.checked_sub(AS_SEEN) {
        Some(own) => visits
            .iter()
            .map(|visit| visit.closeness[own % MEASURES])
            .sum(),
        None => 1.0,
    })
}
