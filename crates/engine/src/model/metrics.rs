//! How far a model is from the data, computed exactly from the nonzeros.

use std::ops::{AddAssign, Range};

use bytemuck::{Pod, Zeroable};
use fearless_simd::f64x4;
use fearless_simd::prelude::*;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::tucker::Mixer;
use crate::data::corpus::Corpus;
use crate::numeric::simd::{Padded, Quad, ln, numbers_mut, vectorized};
use crate::{Control, FitError, Model};

/// No token is scored as less likely than this times its corpus frequency. A spectral estimate has
/// exact zeros, and one of them would make the likelihood of the whole fit minus infinity.
pub(crate) const PROBABILITY_FLOOR: f64 = 1e-6;
/// How many nonzeros are gathered before they are scored as vectors.
const RUN: usize = 256;

/// Fitted against observed frequencies, over some observed cells and all tokens.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Errors {
    /// How many cells the figures cover.
    pub cells: usize,
    /// The sum of absolute differences.
    pub l1: f64,
    /// `l1` over `cells`: from 0 for a perfect fit to 2.
    pub mean_l1_per_cell: f64,
    /// The root of the sum of squared differences.
    pub frobenius: f64,
    /// `frobenius` over the same norm of the observed frequencies.
    pub relative_frobenius: f64,
    /// The mean natural logarithm of the fitted probability of a counted token.
    pub log_likelihood_per_token: f64,
    /// `exp(-log_likelihood_per_token)`
    pub perplexity: f64,
    /// Minus the log-likelihood per token of each cell, averaged so that short and long cells count
    /// alike.
    pub cross_entropy_per_cell: f64,
    /// 1 for a perfect fit, 0 for one no better than the corpus frequencies, negative for a worse
    /// one. Null where the corpus frequencies are themselves perfect.
    pub deviance_explained: Option<f64>,
    /// The share of counted tokens whose fitted probability was raised for the likelihood figures:
    /// to a millionth of their corpus frequency, or, if no fitted cell has them, to half that of
    /// the rarest token.
    pub floored_share: f64,
}

/// What [`Errors`] are made from, in a form that adds up over cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, Pod, Zeroable)]
#[repr(C)]
pub struct ErrorSums {
    cells: f64,
    length: f64,
    l1: f64,
    squared_error: f64,
    squared_observed: f64,
    cross_entropy: f64,
    /// The log-likelihoods of the model, of the cells' own frequencies, and of the corpus
    /// frequencies.
    fitted: f64,
    saturated: f64,
    baseline: f64,
    floored: f64,
}

impl AddAssign<&ErrorSums> for ErrorSums {
    #[inline(always)]
    fn add_assign(&mut self, other: &ErrorSums) {
        let these: &mut [f64; 10] = bytemuck::cast_mut(self);
        let those: &[f64; 10] = bytemuck::cast_ref(other);
        these
            .iter_mut()
            .zip(those)
            .for_each(|(sum, term)| *sum += term);
    }
}

impl ErrorSums {
    pub(crate) fn total<'a>(parts: impl IntoIterator<Item = &'a ErrorSums>) -> Self {
        let mut total = Self::default();
        parts.into_iter().for_each(|part| total += part);
        total
    }

    pub(crate) fn cells(&self) -> usize {
        self.cells as usize
    }

    /// With nothing that comes from the counts.
    pub fn cells_alone(&self) -> Self {
        Self {
            cells: self.cells,
            ..Self::default()
        }
    }

    /// To within the rounding of another processor.
    pub(crate) fn agrees_with(&self, other: &Self) -> bool {
        let figures = |sums: &Self| [sums.cells, sums.length, sums.l1, sums.squared_observed];
        let mut pairs = figures(self).into_iter().zip(figures(other));
        pairs.all(|(a, b)| (a - b).abs() <= 1e-10 * (a + b + self.cells))
    }

    /// For one cell: its cross-entropy under the model, its own frequencies, and the corpus
    /// frequencies.
    pub(crate) fn cross_entropies(&self) -> [f64; 3] {
        [
            self.cross_entropy,
            -self.saturated / self.length,
            -self.baseline / self.length,
        ]
    }

    /// The share of the deviance of these cells that a model with this `log_likelihood` explains.
    pub(crate) fn deviance_explained_by(&self, log_likelihood: f64) -> Option<f64> {
        let null_deviance = self.saturated - self.baseline;
        (null_deviance > 1e-12 * self.length)
            .then(|| 1.0 - (self.saturated - log_likelihood) / null_deviance)
    }

    /// `None` over no cells.
    pub fn errors(&self) -> Option<Errors> {
        (self.cells > 0.0).then(|| Errors {
            cells: self.cells as usize,
            l1: self.l1,
            mean_l1_per_cell: self.l1 / self.cells,
            frobenius: self.squared_error.sqrt(),
            relative_frobenius: (self.squared_error / self.squared_observed).sqrt(),
            log_likelihood_per_token: self.fitted / self.length,
            perplexity: (-self.fitted / self.length).exp(),
            cross_entropy_per_cell: self.cross_entropy / self.cells,
            deviance_explained: self.deviance_explained_by(self.fitted),
            floored_share: self.floored / self.length,
        })
    }
}

/// For each token, the least probability that it is scored at. A held-out one that no fitted cell
/// has gets half the frequency of the rarest that one has, from every predictor alike, so that it
/// favours none.
pub(crate) fn floors(corpus_frequencies: &[f64]) -> Vec<f64> {
    let occurring = corpus_frequencies
        .iter()
        .copied()
        .filter(|&share| share > 0.0);
    let unseen = occurring.fold(1.0, f64::min) / 2.0;
    let floor = |&share: &f64| {
        if share > 0.0 {
            PROBABILITY_FLOOR * share
        } else {
            unseen
        }
    };
    corpus_frequencies
        .iter()
        .map(|share| floor(share).max(1e-300))
        .collect()
}

pub(crate) struct Scorer<'a> {
    model: &'a Model,
    a3: Padded,
    /// `A3' A3`
    overlaps: Padded,
    /// For each token, the least probability that it is scored at, and its log corpus frequency.
    baseline: Vec<[f64; 2]>,
}

impl<'a> Scorer<'a> {
    pub fn new(model: &'a Model, corpus_frequencies: &[f64]) -> Self {
        let a3 = &model.factors[2];
        let baseline = floors(corpus_frequencies)
            .into_iter()
            .zip(corpus_frequencies);
        let baseline = baseline
            .map(|(floor, share)| [floor, share.max(floor).ln()])
            .collect();
        Self {
            model,
            a3: Padded::from_array(a3.view()),
            overlaps: Padded::from_array(a3.t().dot(a3).view()),
            baseline,
        }
    }

    /// One entry for each cell.
    pub fn by_cell(&self, corpus: &Corpus, control: &Control) -> Result<Vec<ErrorSums>, FitError> {
        let blocks = corpus.blocks(0);
        let mut sums = vec![ErrorSums::default(); corpus.cells.len()];
        let parts = crate::data::blocks::split_mut(&mut sums, &blocks, 1)
            .into_par_iter()
            .zip(&blocks);
        parts.try_for_each(|(sums, block)| {
            control
                .check()
                .map(|()| self.score_block(corpus, block.clone(), sums))
        })?;
        Ok(sums)
    }

    /// One entry for each label of modes 1 and 2, or none without cells.
    pub fn by_label(
        &self,
        corpus: &Corpus,
        control: &Control,
    ) -> Result<[Vec<ErrorSums>; 2], FitError> {
        if corpus.cells.is_empty() {
            return Ok(Default::default());
        }
        let mut by_label = [0, 1].map(|axis| vec![ErrorSums::default(); corpus.shape[axis]]);
        for (cell, sums) in corpus.cells.iter().zip(&self.by_cell(corpus, control)?) {
            by_label[0][cell.index(0)] += sums;
            by_label[1][cell.index(1)] += sums;
        }
        Ok(by_label)
    }

    // With y observed and d = A3 w fitted, the tokens that a cell lacks add 1 - sum(d over
    // nonzeros) to its L1 error, and w' A3' A3 w - sum(d^2 over nonzeros) to its squared error.
    fn score_block(&self, corpus: &Corpus, block: Range<usize>, out: &mut [ErrorSums]) {
        let mut mixer = Mixer::new(self.model);
        let mut run = [[Quad::ZERO; RUN / Quad::LANES]; 4];
        vectorized!(
            |simd| for (cell, out) in corpus.cells[block].iter().zip(out) {
                let w = mixer.mixture(simd, cell.index(0), cell.index(1));
                let fitted_square = self.overlaps.quadratic_form(simd, w);
                let mut lanes = [f64x4::splat(simd, 0.0); 9];
                for (tokens, values) in corpus.tokens[cell.span()]
                    .chunks(RUN)
                    .zip(corpus.values[cell.span()].chunks(RUN))
                {
                    let quads = tokens.len().div_ceil(Quad::LANES);
                    run.iter_mut()
                        .for_each(|column| column[quads - 1] = Quad::ZERO);
                    let [counts, ds, floors, log_shares] = &mut run;
                    numbers_mut(counts)[..values.len()].copy_from_slice(values);
                    self.a3.dots(simd, tokens, w, numbers_mut(ds));
                    let baselines = numbers_mut(floors).iter_mut().zip(numbers_mut(log_shares));
                    for (&token, (floor, log_share)) in tokens.iter().zip(baselines) {
                        [*floor, *log_share] = self.baseline[token as usize];
                    }
                    for (((value, d), floor), log_share) in run[0][..quads]
                        .iter()
                        .zip(&run[1])
                        .zip(&run[2])
                        .zip(&run[3])
                    {
                        let y = value.load(simd) / cell.length;
                        let d = d.load(simd);
                        let floor = floor.load(simd);
                        let floored = (d.simd_lt(floor) & floor.simd_lt(y))
                            .select(y, f64x4::splat(simd, 0.0));
                        let logs = [
                            y * ln(simd, d.max(floor)),
                            y * ln(simd, y),
                            y * log_share.load(simd),
                        ];
                        let terms = [
                            d,
                            d * d,
                            (y - d).abs(),
                            (y - d) * (y - d),
                            y * y,
                            logs[0],
                            logs[1],
                            logs[2],
                            floored,
                        ];
                        for (lane, term) in lanes.iter_mut().zip(terms) {
                            *lane += term;
                        }
                    }
                }
                let mut totals = [0.0; 9];
                for (total, lane) in totals.iter_mut().zip(lanes) {
                    *total = lane.reduce_sum();
                }
                let [
                    mass,
                    squares,
                    l1,
                    squared_error,
                    squared_observed,
                    fitted,
                    saturated,
                    baseline,
                    floored,
                ] = totals;
                *out = ErrorSums {
                    cells: 1.0,
                    length: cell.length,
                    l1: l1 + f64::max(1.0 - mass, 0.0),
                    squared_error: squared_error + f64::max(fitted_square - squares, 0.0),
                    squared_observed,
                    cross_entropy: -fitted,
                    fitted: fitted * cell.length,
                    saturated: saturated * cell.length,
                    baseline: baseline * cell.length,
                    floored: floored * cell.length,
                };
            }
        );
    }
}
