//! The weights of the sources, from how well they predict fitted cells that are left out in turn.

use ndarray::{Array1, ArrayView2, aview1, aview2};

use super::sources::{AS_SEEN, BySource, CORPUS, MODEL, SOURCES, Sources, masses};
use crate::selection::holdout::shuffled;
use crate::tensor::corpus::Corpus;
use crate::{Control, FitError};

/// Cells are added to the sample until it has one of these, but for the least that it must have.
const ENOUGH_CELLS: usize = 2000;
const ENOUGH_TOKENS: usize = 60_000;
const ENOUGH_WORK: usize = 3_000_000;
const LEAST_CELLS: usize = 30;
/// Of a longer cell, only an evenly spaced sample of the tokens is scored.
const MOST_TOKENS_A_CELL: usize = 2000;
const STEPS: usize = 80;
/// The corpus keeps this share of the largest weight, so that no token of it is ruled out.
const LEAST_CORPUS: f64 = 1e-6;

/// The weight of each source.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Blend {
    pub(super) personal: BySource,
    /// Without the model or time: the mean of a subject's cells, and the corpus.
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
            own_visits: sample
                .best_weights(|source| [CORPUS, AS_SEEN].contains(&source), control)?,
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
            let target = sources.target(cell, mixture.row(0));
            let cells = corpus.cells_of(cell.index(0));
            let own = sources.own_cells(cells);
            let visits = sources.visits(&own, &target);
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
                .at_tokens(corpus, &visits, &target, &tokens)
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

    /// Lowers the cross-entropy by multiplicative steps, none of which can raise it. A source that
    /// the sample says nothing about gets no weight.
    fn best_weights(
        &self,
        is_used: impl Fn(usize) -> bool,
        control: &Control,
    ) -> Result<BySource, FitError> {
        let [predicted, masses] = [&self.predicted, &self.masses].map(|rows| aview2(rows));
        let mut weights = Array1::from_shape_fn(SOURCES, |source| f64::from(is_used(source)));
        let pull = |rows: ArrayView2<f64>, observed: &[f64], weights: &Array1<f64>| {
            (&aview1(observed) / (rows.dot(weights) + 1e-300)).dot(&rows)
        };
        for _ in 0..STEPS {
            if self.observed.is_empty() {
                break;
            }
            control.check()?;
            let gains = pull(predicted, &self.observed, &weights);
            let costs = pull(masses, &self.totals, &weights);
            // The floor keeps a source whose cells are all far away from being magnified.
            weights *= &(gains / (costs + 1e-3));
            weights /= weights.fold(f64::MIN_POSITIVE, |most, &weight| most.max(weight));
            weights[CORPUS] = weights[CORPUS].max(LEAST_CORPUS);
        }
        Ok(std::array::from_fn(|source| weights[source]))
    }
}
