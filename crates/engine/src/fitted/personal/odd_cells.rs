//! The cells that their own subject's prediction fits worst.
//!
//! A cell's *divergence* is the Kullback-Leibler divergence of its frequencies from its personal
//! prediction, which leaves the cell out, less what [chance](Chance) gives a cell of its total. Its
//! *oddness* compares that with the cells of about the same total.

use ndarray::{Array1, Array2, aview1, s};
use serde::Serialize;

use super::chance::Chance;
use super::sources::{OwnCells, masses};
use super::{Personal, choose_blend, with_blend};
use crate::data::draws::Draws;
use crate::data::{Cell, positions_of};
use crate::fitted::ranking::{heaviest, highest};
use crate::numeric::dense::dot;
use crate::numeric::pool;
use crate::numeric::statistics::quantile;
use crate::{Control, Fit, FitError, Tensor};

/// The cells are compared within at most so many bands of depth, each of at least so many cells.
const MOST_BANDS: usize = 20;
const LEAST_CELLS_A_BAND: usize = 50;
/// Of a normal distribution, this many median absolute deviations make a standard one.
const DEVIATIONS: f64 = 1.4826;
/// So many other subjects, the likeliest by a quick measure, are tried as a cell's true owner.
const CANDIDATES: usize = 12;
/// Another subject must lower a cell's oddness by this much, and by half, to be named.
const LEAST_GAIN: f64 = 2.0;
const TOP_TOKENS: usize = 3;
/// Looking for a cell's true owner takes a pass over the nonzeros. It is done for the oddest of so
/// many cells, while that stays within so many nonzeros in all.
const ONE_EXAMINED_IN: usize = 3;
const MOST_WORK: usize = 200_000_000;

/// A cell that is unlike what was expected of it.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct OddCell {
    /// Its label in mode 1.
    pub mode1: String,
    /// Its label in mode 2.
    pub mode2: String,
    /// Its name, where the samples of a cell were kept apart.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sample: Option<String>,
    /// The sum of its values.
    pub total: f64,
    /// By how many robust standard deviations its divergence is above those of like depth.
    pub oddness: f64,
    /// In nats for each count, beyond what sampling alone would give.
    pub divergence: f64,
    /// The other label of mode 1 that would predict it best, if that is far better than its own.
    pub resembles: Option<String>,
    /// Its oddness as a cell of that label.
    pub oddness_there: Option<f64>,
    /// Whether that label's cell at the same time also resembles this one's label.
    pub is_mutual: bool,
    /// Those that add most to its divergence.
    pub tokens: Vec<Surprise>,
}

/// A token that a cell has far more of than expected.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Surprise {
    /// Its label.
    pub token: String,
    /// Its frequency in the cell.
    pub observed: f64,
    /// The one that was predicted.
    pub expected: f64,
}

#[derive(Clone, Copy)]
struct Divergence {
    value: f64,
    /// Its standard error from the cell's own draws.
    error: f64,
}

/// What is usual among cells of about one depth.
#[derive(Clone, Copy, Default)]
struct Usual {
    median: f64,
    deviation: f64,
}

impl Usual {
    fn oddness(self, Divergence { value, error }: Divergence) -> f64 {
        // Data without any noise would otherwise rank their rounding errors.
        (value - self.median) / self.deviation.max(error).max(1e-3)
    }

    /// For each cell.
    fn by_depth(cells: &[Cell], divergences: &[Divergence]) -> Vec<Self> {
        let mut order: Vec<usize> = (0..cells.len()).collect();
        // Totals that differ by rounding alone must not sort the cells by subject or by time.
        let depth = |at: usize| (cells[at].length.ln() * 100.0).round() as i64;
        order.sort_by_key(|&at| depth(at));
        let size = LEAST_CELLS_A_BAND.max(cells.len() / MOST_BANDS);
        let mut usual = vec![Self::default(); cells.len()];
        let mut rest = &order[..];
        while let Some(&last) = rest.get(size - 1).or(rest.last()) {
            let end = rest.partition_point(|&at| depth(at) <= depth(last));
            let band;
            (band, rest) = rest.split_at(if rest.len() - end < size {
                rest.len()
            } else {
                end
            });
            let mut values: Vec<f64> = band.iter().map(|&at| divergences[at].value).collect();
            let median = quantile(&mut values, 0.5);
            values
                .iter_mut()
                .for_each(|value| *value = (*value - median).abs());
            let deviation = DEVIATIONS * quantile(&mut values, 0.5);
            band.iter()
                .for_each(|&at| usual[at] = Self { median, deviation });
        }
        usual
    }
}

/// The `top` cells of the fitted `tensor` to check: those that look swapped, and then the oddest.
pub fn odd_cells(
    fit: &Fit,
    tensor: &Tensor,
    top: usize,
    control: &Control,
) -> Result<Vec<OddCell>, FitError> {
    let judge = Judge {
        personal: with_blend(fit, tensor, choose_blend(fit, tensor, control)?),
        draws: fit.record.draws(tensor.values_are()),
        chance: Chance::of(&fit.record.corpus_frequencies),
        mixtures: fit.model.mixtures(&tensor.cells),
    };
    let cells = &tensor.cells;
    let of_own_subject = |at: usize| Ok(judge.divergence(&cells[at], cells[at].index(0)));
    let divergences = pool::map(cells.len(), control, of_own_subject)?;
    let usual = Usual::by_depth(cells, &divergences);
    let oddness: Array1<f64> = (0..cells.len())
        .map(|at| usual[at].oddness(divergences[at]))
        .collect();

    // Some other subject nearly always fits a little better, which means nothing.
    let resembled = |at: usize| {
        let (other, divergence) = judge.better_owner(&cells[at])?;
        let there = usual[at].oddness(divergence);
        (oddness[at] - there >= LEAST_GAIN.max(oddness[at] / 2.0)).then_some((other, there))
    };
    let describe = |at: usize| {
        let cell = &cells[at];
        let label = |axis: usize, label: usize| tensor.modes[axis].labels[label].to_owned();
        let better = resembled(at);
        let is_mutual = better.is_some_and(|(other, _)| {
            let place = [other as u32, cell.at[1]];
            let twins = cells.partition_point(|cell| cell.at < place)..cells.len();
            let twins = twins
                .take_while(|&twin| cells[twin].at == place)
                .take(CANDIDATES);
            twins
                .filter_map(resembled)
                .any(|(owner, _)| owner == cell.index(0))
        });
        Ok(OddCell {
            mode1: label(0, cell.index(0)),
            mode2: label(1, cell.index(1)),
            sample: tensor.sample_name(at).map(str::to_owned),
            total: cell.length,
            oddness: oddness[at],
            divergence: divergences[at].value,
            resembles: better.map(|(other, _)| label(0, other)),
            oddness_there: better.map(|(_, there)| there),
            is_mutual,
            tokens: judge.surprises(cell),
        })
    };
    // A swap between like subjects is only mildly odd, and shows by being mutual.
    let examined = (MOST_WORK / tensor.nonzeros())
        .min(cells.len() / ONE_EXAMINED_IN)
        .max(top);
    let oddest = highest(oddness.view(), f64::NEG_INFINITY, examined);
    let mut found = pool::map(oddest.len(), control, |place| describe(oddest[place]))?;
    found.sort_by_key(|cell| !cell.is_mutual);
    found.truncate(top);
    Ok(found)
}

/// Tries any cell as that of any subject.
struct Judge<'a> {
    personal: Personal<'a>,
    draws: Draws,
    chance: Chance,
    /// The model's, for every cell.
    mixtures: Array2<f64>,
}

impl Judge<'_> {
    fn cells_of(&self, subject: usize) -> OwnCells<'_> {
        let cells = &self.personal.corpus.cells;
        let own = positions_of(cells, subject);
        OwnCells::new(&cells[own.clone()], self.mixtures.slice(s![own, ..]))
    }

    /// The probability of each token of a cell, if it were that of the `subject`.
    fn expected(&self, cell: &Cell, subject: usize) -> Array1<f64> {
        let Personal {
            corpus,
            sources,
            blend,
            ..
        } = &self.personal;
        let mixture = sources.model.mixture([subject, cell.index(1)]);
        let mixture = mixture.unwrap_or_default();
        let query = sources.query(cell, mixture.view());
        let own = self.cells_of(subject);
        let visits = sources.visits(&own, &query);
        let tokens: Vec<usize> = corpus.entries(cell).map(|(token, _)| token).collect();
        let total = dot(&masses(&visits), &blend.personal);
        let rows = sources.at_tokens(corpus, &visits, &query, &tokens);
        // A held-out cell can have a token that nothing else has.
        let probability = |row: &[f64]| (dot(row, &blend.personal) / total).max(1e-9);
        rows.iter().map(|row| probability(row)).collect()
    }

    fn observed(&self, cell: &Cell) -> Array1<f64> {
        let entries = self.personal.corpus.entries(cell);
        entries.map(|(_, value)| value / cell.length).collect()
    }

    fn divergence(&self, cell: &Cell, subject: usize) -> Divergence {
        let observed = self.observed(cell);
        let logs = (&observed / self.expected(cell, subject)).ln();
        let mean = observed.dot(&logs);
        let draws = self.draws.of(cell).max(observed.len() as f64);
        Divergence {
            value: mean - self.chance.divergence(draws),
            // A few draws show too little of their own spread.
            error: (observed
                .dot(&(logs - mean).pow2())
                .max(self.chance.variance)
                / draws)
                .sqrt(),
        }
    }

    /// The other subject whose prediction fits a cell best, if that beats its own subject's.
    fn better_owner(&self, cell: &Cell) -> Option<(usize, Divergence)> {
        let mut roots = vec![0.0; self.personal.corpus.shape[2]];
        for (token, value) in self.personal.corpus.entries(cell) {
            roots[token] = (value / cell.length).sqrt();
        }
        let overlap = |other: &Cell| {
            let entries = self.personal.corpus.entries(other);
            let shared = entries.filter(|&(token, _)| roots[token] > 0.0);
            let products = shared.map(|(token, value)| roots[token] * value.sqrt());
            products.sum::<f64>() / other.length.sqrt()
        };
        // One close cell is the sign where subjects change, and many fair ones where cells are
        // short.
        let likeness = |subject: usize| {
            let cells = self.personal.corpus.cells_of(subject).iter();
            let overlaps: Vec<f64> = cells
                .filter(|other| other.index(1) != cell.index(1))
                .map(overlap)
                .collect();
            let closest = overlaps.iter().copied().fold(0.0, f64::max);
            closest + aview1(&overlaps).mean().unwrap_or(0.0)
        };
        let likenesses: Array1<f64> = (0..self.personal.corpus.shape[0]).map(likeness).collect();
        // Its own subject comes first, and so wins a tie.
        let candidates = [cell.index(0)]
            .into_iter()
            .chain(heaviest(likenesses.view(), CANDIDATES));
        candidates
            .map(|subject| (subject, self.divergence(cell, subject)))
            .min_by(|a, b| a.1.value.total_cmp(&b.1.value))
            .filter(|&(subject, _)| subject != cell.index(0))
    }

    fn surprises(&self, cell: &Cell) -> Vec<Surprise> {
        let observed = self.observed(cell);
        let expected = self.expected(cell, cell.index(0));
        let tokens: Vec<usize> = self
            .personal
            .corpus
            .entries(cell)
            .map(|(token, _)| token)
            .collect();
        let surprise = |at: usize| Surprise {
            token: self.personal.fit.modes()[2].labels[tokens[at]].to_owned(),
            observed: observed[at],
            expected: expected[at],
        };
        let terms = (&observed / &expected).ln() * &observed;
        heaviest(terms.view(), TOP_TOKENS)
            .into_iter()
            .map(surprise)
            .collect()
    }
}
