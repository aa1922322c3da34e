//! How far a model is from the data, computed exactly from the nonzeros.

use std::ops::{AddAssign, Range};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::model::Mixer;
use super::{Control, FitError, Model};
use crate::linalg::simd::{Padded, dot, numbers, vectorized};
use crate::tensor::corpus::Corpus;

/// No token is scored as less likely than this times its corpus frequency. A spectral estimate has
/// exact zeros, and one of them would make the likelihood of the whole fit minus infinity.
const PROBABILITY_FLOOR: f64 = 1e-6;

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
    /// Minus the log-likelihood per token of each cell, averaged so that short and long cells count alike.
    pub cross_entropy_per_cell: f64,
    /// 1 for a perfect fit, 0 for one no better than the corpus frequencies, negative for a worse one.
    /// Null where the corpus frequencies are themselves perfect.
    pub deviance_explained: Option<f64>,
    /// The share of counted tokens whose fitted probability was raised for the likelihood figures: to a
    /// millionth of their corpus frequency, or, if no fitted cell has them, to half that of the rarest token.
    pub floored_share: f64,
}

/// What [`Errors`] are made from, in a form that adds up over cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Sums {
    cells: f64,
    length: f64,
    l1: f64,
    squared_error: f64,
    squared_observed: f64,
    cross_entropy: f64,
    /// The log-likelihoods of the model, of the cells' own frequencies, and of the corpus frequencies.
    fitted: f64,
    saturated: f64,
    baseline: f64,
    floored: f64,
}

impl AddAssign<&Sums> for Sums {
    #[inline(always)]
    fn add_assign(&mut self, other: &Sums) {
        let (these, those): (&mut [f64; 10], &[f64; 10]) = (bytemuck::cast_mut(self), bytemuck::cast_ref(other));
        these.iter_mut().zip(those).for_each(|(sum, term)| *sum += term);
    }
}

impl Sums {
    pub fn total<'a>(parts: impl IntoIterator<Item = &'a Sums>) -> Self {
        let mut total = Self::default();
        parts.into_iter().for_each(|part| total += part);
        total
    }

    /// `None` over no cells.
    pub fn errors(&self) -> Option<Errors> {
        let null_deviance = self.saturated - self.baseline;
        (self.cells > 0.0).then(|| Errors {
            cells: self.cells as usize,
            l1: self.l1,
            mean_l1_per_cell: self.l1 / self.cells,
            frobenius: self.squared_error.sqrt(),
            relative_frobenius: (self.squared_error / self.squared_observed).sqrt(),
            log_likelihood_per_token: self.fitted / self.length,
            perplexity: (-self.fitted / self.length).exp(),
            cross_entropy_per_cell: self.cross_entropy / self.cells,
            deviance_explained: (null_deviance > 1e-12 * self.length)
                .then(|| 1.0 - (self.saturated - self.fitted) / null_deviance),
            floored_share: self.floored / self.length,
        })
    }
}

/// The frequency of each token, with every count weighing the same.
pub(crate) fn corpus_frequencies(corpus: &Corpus) -> Vec<f64> {
    let total: f64 = corpus.cells.iter().map(|cell| cell.length).sum();
    corpus.token_sums(&vec![total.recip(); corpus.cells.len()])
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
        // A held-out token that no fitted cell has gets half the frequency of the rarest that one has,
        // from model and corpus alike, so that it favours neither.
        let unseen = corpus_frequencies.iter().copied().filter(|&share| share > 0.0).fold(1.0, f64::min) / 2.0;
        let baseline = |&share: &f64| if share > 0.0 { [PROBABILITY_FLOOR * share, share] } else { [unseen, unseen] };
        let baseline = corpus_frequencies
            .iter()
            .map(baseline)
            .map(|[floor, share]| [floor.max(1e-300), share.max(1e-300).ln()])
            .collect();
        Self { model, a3: Padded::from_array(a3.view()), overlaps: Padded::from_array(a3.t().dot(a3).view()), baseline }
    }

    /// One entry for each cell.
    pub fn by_cell(&self, corpus: &Corpus, control: &Control) -> Result<Vec<Sums>, FitError> {
        let (blocks, mut sums) = (corpus.blocks(0), vec![Sums::default(); corpus.cells.len()]);
        let parts = crate::tensor::blocks::split_mut(&mut sums, &blocks, 1).into_par_iter().zip(&blocks);
        parts.try_for_each(|(sums, block)| control.check().map(|()| self.score_block(corpus, block.clone(), sums)))?;
        Ok(sums)
    }

    /// One entry for each label of modes 1 and 2, or none without cells.
    pub fn by_label(&self, corpus: &Corpus, control: &Control) -> Result<[Vec<Sums>; 2], FitError> {
        if corpus.cells.is_empty() {
            return Ok(Default::default());
        }
        let mut by_label = [0, 1].map(|axis| vec![Sums::default(); corpus.shape[axis]]);
        for (cell, sums) in corpus.cells.iter().zip(&self.by_cell(corpus, control)?) {
            by_label[0][cell.index(0)] += sums;
            by_label[1][cell.index(1)] += sums;
        }
        Ok(by_label)
    }

    // With y observed and d = A3 w fitted, the tokens that a cell lacks add 1 - sum(d over nonzeros)
    // to its L1 error, and w' A3' A3 w - sum(d^2 over nonzeros) to its squared error.
    fn score_block(&self, corpus: &Corpus, block: Range<usize>, out: &mut [Sums]) {
        let mut mixer = Mixer::new(self.model);
        vectorized!(simd => for (cell, sums) in corpus.cells[block].iter().zip(out) {
            let w = mixer.mixture(simd, cell.index(0), cell.index(1));
            let (mut mass_elsewhere, mut squares_elsewhere) = (1.0, 0.0);
            for (k, weight) in numbers(w)[..self.overlaps.columns()].iter().enumerate() {
                squares_elsewhere += weight * dot(simd, self.overlaps.row(k), w);
            }
            let mut cell_sums = Sums { cells: 1.0, length: cell.length, ..Sums::default() };
            for (token, value) in corpus.entries(cell) {
                let (y, d) = (value / cell.length, dot(simd, self.a3.row(token), w));
                let [floor, log_share] = self.baseline[token];
                mass_elsewhere -= d;
                squares_elsewhere -= d * d;
                cell_sums.l1 += (y - d).abs();
                cell_sums.squared_error += (y - d) * (y - d);
                cell_sums.squared_observed += y * y;
                cell_sums.fitted += value * d.max(floor).ln();
                cell_sums.saturated += value * y.max(f64::MIN_POSITIVE).ln();
                cell_sums.baseline += value * log_share;
                cell_sums.floored += if d < floor && floor < y { value } else { 0.0 };
            }
            cell_sums.l1 += f64::max(mass_elsewhere, 0.0);
            cell_sums.squared_error += f64::max(squares_elsewhere, 0.0);
            cell_sums.cross_entropy = -cell_sums.fitted / cell.length;
            *sums = cell_sums;
        });
    }
}
