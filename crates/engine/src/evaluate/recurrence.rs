//! The measure behind every verdict: whether two fits give the same samples the same shares of a
//! topic.
//!
//! A cosine between topics would not do, since two copies of the overall token frequencies agree
//! almost perfectly. A correlation between shares is near 0 for noise.

use ndarray::{Array2, ArrayView2, Axis, concatenate};

use super::halves::Halves;
use super::sorted::Sorted;
use super::tally::Tally;
use crate::data::corpus::Corpus;
use crate::data::draws::Draws;
use crate::data::{Cell, Size};
use crate::fit::checked::Checked;
use crate::fit::estimate::Finished;
use crate::model::matching::{cheapest_pairing, cosines};
use crate::model::placement;
use crate::numeric::lanes::Batch;
use crate::{Control, FitError, Stage};

/// A topic comes back if its shares correlate by more than this. Each half has only half of the data,
/// and by the Spearman-Brown formula two whole studies would then agree by about 0.8.
pub const LEAST_AGREEMENT: f64 = 0.65;
/// With fewer, the halves would be too unlike for any topic, and the cells are divided instead.
const LEAST_SUBJECTS: usize = 8;
/// A correlation over so many cells is known to about 0.01.
const MOST_COMPARED: usize = 2000;
/// On each topic, in draws. Without it, the shares of a short sample would hang on a token or two.
const PRIOR: f64 = 0.5;
const CUTS_AT_A_TIME: usize = 5;
/// Shares that vary by less than this are constant but for rounding.
const LEAST_SPREAD: f64 = 1e-5;

/// Fits halves of a study, and places the same samples in each.
pub struct Recurrence<'a> {
    pub halves: Halves<'a>,
    pub compared: Compared<'a>,
}

/// The samples that topics are compared on.
pub struct Compared<'a> {
    cells: Corpus<'a>,
    draws: Draws,
}

/// Samples x topics: how far each share lies from its topic's mean.
pub struct Shares(Array2<f64>);

impl<'a> Compared<'a> {
    pub fn of(study: &'a Corpus, draws: Draws) -> Self {
        let count = study.cells.len().min(MOST_COMPARED);
        let spread = (0..count).map(|at| study.cells[at * study.cells.len() / count]);
        Self {
            cells: study.with_cells(spread.collect::<Vec<Cell>>()),
            draws,
        }
    }

    /// Of which only those that are `told_apart` get any share.
    pub fn shares(
        &self,
        topics: ArrayView2<f64>,
        told_apart: &[bool],
        control: &Control,
    ) -> Result<Shares, FitError> {
        let mut shares =
            placement::roughly(&self.cells, topics, told_apart, PRIOR, self.draws, control)?;
        for mut column in shares.columns_mut() {
            column -= column.sum() / column.len() as f64;
            if column.std(0.0) < LEAST_SPREAD {
                column.fill(0.0);
            }
        }
        Ok(Shares(shares))
    }
}

impl<'a> Recurrence<'a> {
    /// `None` if the study cannot be split.
    pub fn new(study: &'a Sorted, draws: Draws, seed: u64) -> Option<Self> {
        let halves = Halves {
            balances_time: true,
            ..Halves::hardest(&study.corpus, &study.modes, LEAST_SUBJECTS, seed)
        };
        halves.obstacle(draws).is_none().then(|| Self {
            halves,
            compared: Compared::of(&study.corpus, draws),
        })
    }

    /// Of one half, beside the study.
    pub fn bytes(params: &Checked, size: Size) -> f64 {
        let topics = params.load(size).topics();
        params.bytes(size)
            + size.column_bytes(6)
            + (32 * CUTS_AT_A_TIME) as f64 * topics * size.cells.min(MOST_COMPARED) as f64
    }

    /// What is `measured` of the two halves in each of so many `cuts`. A half is fitted once
    /// with each of the `params`, of which the last has the highest ranks. Cuts where
    /// none of a half's fits held up are left out.
    pub fn of_halves<T>(
        &self,
        params: &[Checked],
        cuts: usize,
        tally: &mut Tally,
        control: &Control,
        measured: impl Fn(&[Shares], &[Shares]) -> T,
    ) -> Result<Vec<T>, FitError> {
        let mut all = Vec::new();
        // A few at a time, since the shares take more memory than what is measured of them.
        let turns = cuts.div_ceil(CUTS_AT_A_TIME);
        for (turn, first) in (0..cuts).step_by(CUTS_AT_A_TIME).enumerate() {
            let batch = Batch {
                stage: Stage::Splitting,
                count: 2 * CUTS_AT_A_TIME.min(cuts - first),
                bytes: params
                    .last()
                    .map_or(0.0, |most| Self::bytes(most, Size::of(self.halves.corpus))),
            };
            let control = &control.piece(Stage::Splitting, turn, turns);
            let halves = tally.run(batch, control, |at, tally, control| {
                let mut fits = Vec::new();
                for params in params {
                    if let Some(half) = self.halves.fit(2 * first + at, params, tally, control)? {
                        fits.push(self.of_fit(&half.fit, control)?);
                    }
                }
                Ok(fits)
            })?;
            let both = |pair: &[Vec<Shares>]| {
                pair.iter()
                    .all(|fits| !fits.is_empty())
                    .then(|| measured(&pair[0], &pair[1]))
            };
            all.extend(halves.chunks(2).filter_map(both));
        }
        Ok(all)
    }

    fn of_fit(&self, fit: &Finished, control: &Control) -> Result<Shares, FitError> {
        let has_own = (fit.diagnostics.as_ref()).is_some_and(|own| own.em.concentration.is_some());
        let apart = told_apart(&fit.shares[2], fit.ranks.products(), has_own);
        self.compared
            .shares(fit.model.factors[2].view(), &apart, control)
    }
}

/// For topics in order of their `shares`: whether a fit could find each. Without own mixtures it
/// finds no more than one for each pair of groups. The rest follow the priors, in every half alike.
pub fn told_apart(shares: &[f64], [k1, k2, k3]: [usize; 3], has_own_mixtures: bool) -> Vec<bool> {
    let most = if has_own_mixtures { k3 } else { k1 * k2 };
    (0..k3).map(|k| k < most && shares[k] > 0.0).collect()
}

impl Shares {
    /// These topics, each as it is best found in one of some `fits`.
    pub fn found_in(&self, fits: &[Self]) -> Self {
        let mut best = Self(Array2::zeros(self.0.raw_dim()));
        for found in fits.iter().map(|fit| self.found_among(fit).0) {
            let pairs = self
                .agreement(&found)
                .into_iter()
                .zip(self.agreement(&best));
            for (k, _) in pairs.enumerate().filter(|(_, (new, old))| new > old) {
                best.0.column_mut(k).assign(&found.0.column(k));
            }
        }
        best
    }

    /// These topics as they are found among the `other`. Each has a partner there, unless they are
    /// too few. One that is left over joins the topic whose agreement it raises most, if any.
    /// Also returns which of the `other` make up each.
    pub fn found_among(&self, Self(other): &Self) -> (Self, Vec<Vec<usize>>) {
        let count = other.ncols();
        let lacking = self.0.ncols().saturating_sub(other.ncols());
        let other = &concatenate![Axis(1), *other, Array2::zeros((other.nrows(), lacking))];
        let partners = cheapest_pairing(&-cosines(self.0.view(), other.view()));
        let mut found = other.select(Axis(1), &partners);
        let mut left: Vec<usize> = (0..other.ncols())
            .filter(|at| !partners.contains(at))
            .collect();
        let real = |&partner: &usize| Vec::from_iter((partner < count).then_some(partner));
        let mut pieces: Vec<Vec<usize>> = partners.iter().map(real).collect();
        let (across, squares) = (self.0.t().dot(other), other.pow2().sum_axis(Axis(0)));
        let lengths = self.0.pow2().sum_axis(Axis(0)).sqrt();
        loop {
            let overlaps = found.t().dot(other);
            let gains = (0..partners.len()).flat_map(|k| {
                let own = found.column(k);
                let (product, square) = (self.0.column(k).dot(&own), own.dot(&own));
                let correlation =
                    |product: f64, square: f64| product / (lengths[k] * square.sqrt());
                let gain = |&piece: &usize| {
                    let joined = square + 2.0 * overlaps[[k, piece]] + squares[piece];
                    correlation(product + across[[k, piece]], joined) - correlation(product, square)
                };
                left.iter()
                    .map(gain)
                    .enumerate()
                    .map(|(at, gain)| (gain, at, k))
                    .collect::<Vec<_>>()
            });
            let Some((_, at, k)) = gains
                .filter(|one| one.0 > 0.0)
                .max_by(|a, b| a.0.total_cmp(&b.0))
            else {
                return (Self(found), pieces);
            };
            let piece = left.remove(at);
            found.column_mut(k).scaled_add(1.0, &other.column(piece));
            pieces[k].push(piece);
        }
    }

    /// The correlation of each topic with each of the `other`.
    pub fn correlations(&self, other: &Self) -> Array2<f64> {
        cosines(self.0.view(), other.0.view())
    }

    /// The correlation of each topic with the `other` one in its place.
    pub fn agreement(&self, other: &Self) -> Vec<f64> {
        self.correlations(other).diag().to_vec()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::random_matrix;

    #[test]
    fn a_topic_is_found_whole_or_in_pieces_and_each_piece_counts_once() {
        let pieces = random_matrix(500, 5, 1) - 0.5;
        let sums = ndarray::array![[1.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 0.0], [0.0, 0.0]];
        let [whole, pieces] = [pieces.dot(&sums), pieces].map(Shares);
        assert!(
            whole
                .agreement(&whole.found_in(&[pieces]))
                .iter()
                .all(|&one| one > 0.999)
        );

        let twins = Shares(whole.0.select(Axis(1), &[0, 0, 1]));
        let mut found = twins.agreement(&twins.found_in(&[whole]));
        found.sort_by(f64::total_cmp);
        assert!(found[0] == 0.0 && found[1] > 0.999);
    }
}
