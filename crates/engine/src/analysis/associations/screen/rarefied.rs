//! What each sample would show of a token at a lower depth, in expectation.
//!
//! A deep sample sees tokens that a shallow one misses, so counts and their logarithms depend on
//! depth. What a sample would show at a depth that all of them reach does not, and nothing has to be
//! drawn at random to know it. A token's abundance is the number of times that its sample could be
//! halved from there before the token is lost. That is its log2 count if it is common, and in
//! proportion to its count if it is rare.

use ndarray::Array2;

use crate::data::Cell;
use crate::numeric::statistics::quantile;
use crate::{Tensor, ValuesAre};

/// The common depth leaves out failed samples: those under this part of the lowest decile, and no
/// more than this share of them all.
const OF_THE_DECILE: f64 = 0.25;
const MOST_LEFT_OUT: f64 = 0.02;
/// Totals within this factor of each other were scaled to one.
const ONE_TOTAL: f64 = 1.01;
/// So many halvings are worked out exactly, and so many in all.
const STEPS: usize = 3;
pub const HALVINGS: usize = 20;

/// A token's chance to occur at some depth, and after each halving of that.
pub type Chances = [f64; HALVINGS];

/// The depth of each cell, and the least that a test needs.
pub fn depths(tensor: &Tensor) -> (Vec<f64>, f64) {
    let totals: Vec<f64> = tensor.cells().iter().map(|cell| cell.length).collect();
    let mut sorted = totals.clone();
    let [decile, ninth] = [0.1, 0.9].map(|share| quantile(&mut sorted, share));
    // Counts per million are whole numbers too, but they all have one total.
    let are_reads = tensor.values_are() == ValuesAre::Counts && ninth > ONE_TOTAL * decile;
    if are_reads && tensor.values().iter().all(|value| value.fract() == 0.0) {
        let spared = sorted[(MOST_LEFT_OUT * sorted.len() as f64) as usize];
        return (totals, spared.min(OF_THE_DECILE * decile));
    }
    // Of shares or scaled counts, a sample's smallest value stands for one count. A sample with few
    // tokens need not be shallow for that, so none is left out.
    let depth = |cell: &Cell| {
        let smallest = tensor.values()[cell.span()]
            .iter()
            .copied()
            .fold(f64::INFINITY, f64::min);
        (cell.length / smallest).min(1e15)
    };
    let depths: Vec<f64> = tensor.cells().iter().map(depth).collect();
    let least = quantile(&mut depths.clone(), 0.1) / 2.0;
    (
        depths.into_iter().map(|depth| depth.max(least)).collect(),
        least,
    )
}

/// For a token that is expected `rate` times: its chance to occur, and its abundance.
pub fn of_rate(rate: f64) -> [f64; 2] {
    if rate > 16.0 {
        return [
            1.0,
            rate.log2() + std::f64::consts::EULER_GAMMA / std::f64::consts::LN_2 + 0.5,
        ];
    }
    let (mut x, mut doublings) = (rate, 0);
    while x > 0.125 {
        (x, doublings) = (x / 2.0, doublings + 1);
    }
    let mut chance = x * (1.0 - x * (1.0 / 2.0 - x * (1.0 / 6.0 - x / 24.0)));
    let mut abundance = x * (2.0 - x * (2.0 / 3.0 - x * (4.0 / 21.0 - x * 2.0 / 45.0)));
    for _ in 0..doublings {
        chance *= 2.0 - chance;
        abundance += chance;
    }
    [chance, abundance]
}

/// For a `count` among `total`, of which `depth` are drawn: its chances, and its abundance.
pub fn of_count(count: f64, total: f64, depth: f64) -> (Chances, f64) {
    let others = (count - 1.0).max(0.0) / total;
    let drawn = |step: usize| depth / total / f64::from(1 << step);
    // Draws are not put back, so each of the token's counts is missed from a smaller rest.
    let missed = |step| count * (-drawn(step) / (1.0 - others / 2.0)).max(-1.0).ln_1p();
    let mut chances = [0.0; HALVINGS];
    (0..STEPS).for_each(|step| chances[step] = -missed(step).exp_m1());
    // From there on the draws are Poisson's. The factor makes up for a finite total, to second order.
    let rate = count * drawn(STEPS) * (1.0 + (1.0 - others) * drawn(STEPS) / 3.0);
    let mut chance = -(-rate / f64::from(1 << (HALVINGS - STEPS))).exp_m1();
    for later in chances[STEPS..].iter_mut().rev() {
        chance *= 2.0 - chance;
        *later = chance;
    }
    let abundance = chances[..STEPS].iter().sum::<f64>() + of_rate(rate)[1];
    (chances, abundance)
}

/// The counts of some cells, token by token.
pub struct Columns {
    starts: Vec<usize>,
    /// Each with its row.
    counts: Vec<(u32, f32)>,
    /// The depth of each row.
    pub totals: Vec<f64>,
}

impl Columns {
    /// The rows are the `kept` cells. `depths` are those of all.
    pub fn of(tensor: &Tensor, kept: &[usize], depths: &[f64]) -> Self {
        let cells = kept.iter().map(|&at| &tensor.cells()[at]);
        let mut starts = vec![0; tensor.shape()[2] + 1];
        for &token in cells.clone().flat_map(|cell| &tensor.tokens()[cell.span()]) {
            starts[token as usize + 1] += 1;
        }
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let totals: Vec<f64> = kept.iter().map(|&at| depths[at]).collect();
        let (mut next, mut counts) = (starts.clone(), vec![(0, 0.0); starts[starts.len() - 1]]);
        for ((row, cell), total) in (0..).zip(cells).zip(&totals) {
            for at in cell.span() {
                let place = &mut next[tensor.tokens()[at] as usize];
                counts[*place] = (row, (tensor.values()[at] * total / cell.length) as f32);
                *place += 1;
            }
        }
        Self {
            starts,
            counts,
            totals,
        }
    }

    /// The rows that have a `token`, with its count.
    pub fn of_token(&self, token: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        let own = self.counts[self.starts[token]..self.starts[token + 1]].iter();
        own.map(|&(row, count)| (row as usize, f64::from(count)))
    }

    /// Two rows for each of some `tokens`: its abundance in each sample at these `depths`, and its
    /// chance to occur. Then for each the sums of its chances, by these `weights`, on the two sides
    /// that `side_of` gives the rows.
    pub fn rarefied(
        &self,
        tokens: &[usize],
        depths: &[f64],
        weights: &[f64],
        side_of: impl Fn(usize) -> usize,
    ) -> (Array2<f64>, Vec<[Chances; 2]>) {
        let mut values = Array2::zeros((2 * tokens.len(), self.totals.len()));
        let mut sums = vec![[[0.0; HALVINGS]; 2]; tokens.len()];
        for (at, (&token, sums)) in tokens.iter().zip(&mut sums).enumerate() {
            for (row, count) in self.of_token(token) {
                let (chances, abundance) = of_count(count, self.totals[row], depths[row]);
                (values[[2 * at, row]], values[[2 * at + 1, row]]) = (abundance, chances[0]);
                (sums[side_of(row)].iter_mut().zip(chances))
                    .for_each(|(sum, chance)| *sum += weights[row] * chance);
            }
        }
        (values, sums)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn abundance_is_the_sum_of_the_chances_at_every_halving() {
        for rate in [1e-4, 0.1, 0.7, 3.0, 15.9, 16.1, 5000.0_f64] {
            let chances = (0..60).map(|step| -(-rate / 2.0_f64.powi(step)).exp_m1());
            let [chance, abundance] = of_rate(rate);
            assert!((chance + (-rate).exp_m1()).abs() < 1e-5, "{rate}");
            assert!(
                (abundance / chances.sum::<f64>() - 1.0).abs() < 1e-4,
                "{rate}"
            );
        }
    }

    #[test]
    fn a_share_looks_the_same_from_any_depth() {
        let mean = |share: f64, total: u32| {
            let (mut chance, mut sums) = ((1.0 - share).powi(total as i32), [0.0; 2]);
            for count in 1..=total {
                chance *= f64::from(total - count + 1) / f64::from(count) * share / (1.0 - share);
                let (chances, abundance) = of_count(count.into(), total.into(), 20.0);
                sums = [sums[0] + chance * chances[0], sums[1] + chance * abundance];
            }
            sums
        };
        for share in [0.001, 0.03, 0.2] {
            for (shallow, deep) in mean(share, 20).into_iter().zip(mean(share, 2000)) {
                assert!(
                    (shallow / deep - 1.0).abs() < 0.005,
                    "{share}: {shallow} and {deep}"
                );
            }
        }
    }
}
