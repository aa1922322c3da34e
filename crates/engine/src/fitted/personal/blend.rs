//! The weights of the sources, from how well they predict fitted cells that are left out in turn.

use ndarray::{Array1, aview1, aview2};

use super::sources::{BySource, CORPUS, MODEL, SOURCES, Sources, WITHOUT_MODEL, masses};
use crate::data::corpus::Corpus;
use crate::data::splits::shuffled;
use crate::{Control, FitError};

/// Cells are added to the sample until it has one of these, but for the least that it must have.
const ENOUGH_CELLS: usize = 2000;
const ENOUGH_TOKENS: usize = 60_000;
const ENOUGH_WORK: usize = 3_000_000;
const LEAST_CELLS: usize = 30;
/// Of a longer cell, only an evenly spaced sample of the tokens is scored.
const MOST_TOKENS_A_CELL: usize = 2000;
const STEPS: usize = 80;
/// In plain steps.
const LONGEST_STEP: f64 = 64.0;
/// The corpus keeps this share of the largest weight, so that no token of it is ruled out.
const LEAST_CORPUS: f64 = 1e-6;

/// The weight of each source.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Blend {
    pub(super) personal: BySource,
    /// The best that can be done without the model.
    pub(super) own_visits: BySource,
}

/// Some cells, each with what the sources say of it when it is left out.
#[derive(Default)]
struct Sample {
    /// For each of their tokens: the sources' u, and its observed frequency.
    predicted: Vec<BySource>,
    observed: Vec<f64>,
    /// For each cell: the sources' m, and the sum of its observed frequencies.
    masses: Vec<BySource>,
    totals: Vec<f64>,
}

impl Blend {
    /// `corpus` has the cells that were fitted.
    pub(super) fn choose(
        sources: &Sources,
        corpus: &Corpus,
        control: &Control,
    ) -> Result<Self, FitError> {
        let sample = Sample::of(sources, corpus, control)?;
        Ok(Self {
            personal: sample.best_weights(|_| true, control)?,
            own_visits: sample.best_weights(|source| WITHOUT_MODEL.contains(&source), control)?,
        })
    }
}

impl Sample {
    fn of(sources: &Sources, corpus: &Corpus, control: &Control) -> Result<Self, FitError> {
        let total: f64 = corpus.cells.iter().map(|cell| cell.length).sum();
        let mut sample = Self::default();
        let mut work = 0;
        for position in shuffled(corpus, 0).into_iter().take(ENOUGH_CELLS) {
            let is_enough = sample.observed.len() >= ENOUGH_TOKENS || work >= ENOUGH_WORK;
            if is_enough && sample.totals.len() >= LEAST_CELLS {
                break;
            }
            control.check()?;
            let cell = &corpus.cells[position as usize];
            let mixture = sources.model.mixtures(&[*cell]);
            let query = sources.query(cell, mixture.row(0));
            let cells = corpus.cells_of(cell.index(0));
            let own = sources.own_cells(cells);
            let visits = sources.visits(&own, &query);
            work += cells.len()
                + visits
                    .iter()
                    .map(|visit| visit.cell.span().len())
                    .sum::<usize>();

            let stride = cell.span().len().div_ceil(MOST_TOKENS_A_CELL);
            let (tokens, values): (Vec<usize>, Vec<f64>) =
                corpus.entries(cell).step_by(stride).unzip();
            let rest = (1.0 - cell.length / total).max(1e-9);
            let mut scored = 0.0;
            for (mut row, value) in sources
                .at_tokens(corpus, &visits, &query, &tokens)
                .into_iter()
                .zip(values)
            {
                // The model and the corpus have seen this cell. Most of what that gives them is its
                // own share of the rare tokens, which is taken out.
                let elsewhere = 1.0 - value / (row[CORPUS] * total);
                if elsewhere > 1e-9 {
                    row[MODEL] *= elsewhere / rest;
                    row[CORPUS] *= elsewhere / rest;
                    let observed = stride as f64 * value / cell.length;
                    sample.predicted.push(row);
                    sample.observed.push(observed);
                    scored += observed;
                }
            }
            sample.masses.push(masses(&visits));
            sample.totals.push(scored);
        }
        Ok(sample)
    }

    /// Lowers the cross-entropy by multiplicative steps. Plain ones never raise it but crawl, so
    /// they are lengthened for as long as that gains. A source that the sample says nothing about
    /// gets no weight.
    fn best_weights(
        &self,
        is_used: impl Fn(usize) -> bool,
        control: &Control,
    ) -> Result<BySource, FitError> {
        let mut weights = Array1::from_shape_fn(SOURCES, |source| f64::from(is_used(source)));
        let (mut loss, mut ratios) = self.loss_and_step(&weights);
        let mut length = 1.0;
        for _ in 0..if self.observed.is_empty() { 0 } else { STEPS } {
            control.check()?;
            let mut trial = &weights * &ratios.powf(length);
            trial /= trial.fold(f64::MIN_POSITIVE, |most, &weight| most.max(weight));
            trial[CORPUS] = trial[CORPUS].max(LEAST_CORPUS);
            let next = self.loss_and_step(&trial);
            if next.0 < loss || length == 1.0 {
                (weights, (loss, ratios)) = (trial, next);
                length = f64::min(2.0 * length, LONGEST_STEP);
            } else {
                length = 1.0;
            }
        }
        Ok(std::array::from_fn(|source| weights[source]))
    }

    /// The summed cross-entropy, and what a plain step multiplies each weight by.
    fn loss_and_step(&self, weights: &Array1<f64>) -> (f64, Array1<f64>) {
        let log_and_pull = |rows: &[BySource], observed: &[f64]| {
            let sums = aview2(rows).dot(weights) + 1e-300;
            (
                sums.ln().dot(&aview1(observed)),
                (&aview1(observed) / sums).dot(&aview2(rows)),
            )
        };
        let (of_tokens, gains) = log_and_pull(&self.predicted, &self.observed);
        let (of_cells, costs) = log_and_pull(&self.masses, &self.totals);
        // The floor keeps a source whose cells are all far away from being magnified.
        (of_cells - of_tokens, gains / (costs + 1e-3))
    }
}
