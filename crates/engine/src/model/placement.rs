//! The most probable mixture of fixed topics, given one sample's counts.
//!
//! Every fit needs this for every sample, so it takes EM steps with momentum, in single precision.
//! [Newton's method](super::posterior) takes ten times as long on a short sample.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16};
use ndarray::{Array1, Array2, ArrayView2, Axis};

use crate::data::Cell;
use crate::data::corpus::Corpus;
use crate::data::draws::Draws;
use crate::numeric::pool;
use crate::numeric::simd::vectorized;
use crate::numeric::single::CacheLine;
use crate::{Control, FitError};

/// It ends once a plain step moves no weight by more than the first, and multiplies none by more
/// than the second.
pub type Tolerance = [f64; 2];
pub const EXACTLY: Tolerance = [3e-7, 1.001];
const ROUGHLY: Tolerance = [2e-5, 1.02];
/// On each topic, in draws: only enough to tell a pure sample of many counts from one of few.
pub const SLIGHT_PRIOR: f64 = 0.01;
/// Enough samples to be worth a thread.
pub const SAMPLES_AT_A_TIME: usize = 32;
const MOST_STEPS: usize = 3000;
/// No step's momentum multiplies or divides a weight by more.
const LARGEST_PUSH: f64 = 3.0;
/// Keeps the arithmetic clear of the subnormal numbers.
const NEGLIGIBLE: f64 = 1e-15;

/// Tokens x topics, with each token's row scaled to sum to 1, which changes no mixture.
pub struct Profiles(Array2<f32>);

/// Room for one sample, which a thread uses again and again.
#[derive(Default)]
pub struct Workspace {
    /// For each sixteen of its tokens: a line of their frequencies, then one for each topic.
    lines: Vec<CacheLine>,
    sums: Vec<CacheLine>,
}

/// Each cell's mixture of those `topics` that are `used`, by its counts and a `prior` of so many
/// draws on each topic: one row each.
pub fn roughly(
    corpus: &Corpus,
    topics: ArrayView2<f64>,
    used: &[bool],
    prior: f64,
    draws: Draws,
    control: &Control,
) -> Result<Array2<f64>, FitError> {
    let profiles = Profiles::of(topics);
    let known = topics.dot(
        &used
            .iter()
            .map(|&is| f64::from(is))
            .collect::<Array1<f64>>(),
    );
    let place = |cell: &Cell, workspace: &mut Workspace| {
        let entries = || {
            corpus
                .entries(cell)
                .filter(|&(token, _)| known[token] > 0.0)
        };
        let length: f64 = entries().map(|(_, value)| value).sum();
        let frequencies: Vec<_> = entries()
            .map(|(token, value)| (token, value / length))
            .collect();
        let prior = |&is: &bool| f64::from(is) * prior / draws.of(cell);
        let prior: Vec<f64> = used.iter().map(prior).collect();
        profiles.mixture(&frequencies, &prior, ROUGHLY, workspace)
    };
    let runs: Vec<&[Cell]> = corpus.cells.chunks(SAMPLES_AT_A_TIME).collect();
    let rows = pool::map_with(runs.len(), control, Workspace::default, |workspace, run| {
        Ok(runs[run]
            .iter()
            .flat_map(|cell| place(cell, workspace))
            .collect::<Vec<f64>>())
    })?;
    Array2::from_shape_vec((corpus.cells.len(), used.len()), rows.concat())
        .map_err(|error| FitError::Numerical(error.to_string()))
}

impl Profiles {
    pub fn of(topics: ArrayView2<f64>) -> Self {
        let totals = topics.sum_axis(Axis(1)) + f64::MIN_POSITIVE;
        let shares = &topics / &totals.insert_axis(Axis(1));
        Self(shares.mapv(|share| {
            if share < NEGLIGIBLE {
                0.0
            } else {
                share as f32
            }
        }))
    }

    /// Maximizes `sum(y ln(topics x)) + sum(prior ln x)` on the simplex. The `frequencies` y sum to
    /// 1, and are of tokens that some topic has. A topic whose prior is 0 is left out.
    pub fn mixture(
        &self,
        frequencies: &[(usize, f64)],
        prior: &[f64],
        [moving, growing]: Tolerance,
        workspace: &mut Workspace,
    ) -> Vec<f64> {
        let topics = prior.len();
        workspace.gather(self, frequencies);
        let total = 1.0 + prior.iter().sum::<f64>();
        let mut safe: Vec<f64> = prior
            .iter()
            .map(|&prior| f64::from(prior > 0.0) / topics as f64)
            .collect();
        let mut guess = safe.clone();
        let mut updated = safe.clone();
        let mut streak = 0.0;
        vectorized!(|simd| for _ in 0..MOST_STEPS {
            workspace.share_out(simd, &guess, &mut updated);
            let [mut uphill, mut unsettled] = [0.0; 2];
            for k in 0..topics {
                updated[k] = (updated[k] + prior[k]) / total;
                let step = updated[k] - guess[k];
                uphill += step * (updated[k] - safe[k]) / (guess[k] + NEGLIGIBLE);
                unsettled += f64::from((step.abs() > moving) | (updated[k] > growing * guess[k]));
            }
            if unsettled == 0.0 {
                break;
            }
            // The momentum starts again whenever it has carried the weights past the top.
            streak = if uphill > 0.0 { streak + 1.0 } else { 0.0 };
            let momentum = streak / (streak + 3.0);
            let mut sum = 0.0;
            for k in 0..topics {
                let less = updated[k].min(safe[k]) + NEGLIGIBLE;
                let more =
                    (less + momentum * (updated[k] - safe[k]).abs()).min(less * LARGEST_PUSH);
                let [above, below] = if updated[k] > safe[k] {
                    [more, less]
                } else {
                    [less, more]
                };
                guess[k] = updated[k] * above / below;
                safe[k] = updated[k];
                sum += guess[k];
            }
            let scale = sum.recip();
            guess.iter_mut().for_each(|weight| *weight *= scale);
        });
        let sum: f64 = updated.iter().sum();
        updated.iter().map(|weight| weight / sum).collect()
    }
}

impl Workspace {
    fn gather(&mut self, Profiles(profiles): &Profiles, frequencies: &[(usize, f64)]) {
        let topics = profiles.ncols();
        self.sums.resize(topics, CacheLine::default());
        self.lines.clear();
        for some in frequencies.chunks(CacheLine::LANES) {
            let first = self.lines.len();
            self.lines.resize(first + 1 + topics, CacheLine::default());
            let lines = &mut self.lines[first..];
            for (lane, &(token, frequency)) in some.iter().enumerate() {
                lines[0].0[lane] = frequency.max(NEGLIGIBLE) as f32;
                for (line, &share) in lines[1..].iter_mut().zip(profiles.row(token)) {
                    line.0[lane] = share;
                }
            }
        }
    }

    /// Sets `shares` to each topic's share of the sample under a `mixture`.
    #[inline(always)]
    fn share_out<S: Simd>(&mut self, simd: S, mixture: &[f64], shares: &mut [f64]) {
        self.sums.fill(CacheLine::default());
        for lines in self.lines.chunks_exact(1 + mixture.len()) {
            let mut fitted = f32x16::splat(simd, 1e-30);
            for (line, &weight) in lines[1..].iter().zip(mixture) {
                fitted = line.load(simd).mul_add(weight as f32, fitted);
            }
            let ratios = lines[0].load(simd) / fitted;
            for (line, sum) in lines[1..].iter().zip(&mut self.sums) {
                sum.store(line.load(simd).mul_add(ratios, sum.load(simd)));
            }
        }
        for ((share, sum), weight) in shares.iter_mut().zip(&self.sums).zip(mixture) {
            *share = weight * f64::from(sum.load(simd).reduce_sum());
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::posterior::posterior_mode;
    use crate::testing::{largest_gap, random_matrix, seeded};

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn it_agrees_with_newtons_method(tokens in 20usize..80, rank in 1usize..9, scale in 0i32..7, seed: u64) {
            let topics = random_matrix(tokens, rank, seed).powi(4) + 1e-9;
            let counts = random_matrix(tokens, 1, !seed).remove_axis(Axis(1)).powi(4) * 10f64.powi(scale);
            let exact = posterior_mode(topics.view(), &counts, 0.01).unwrap();
            let frequencies: Vec<_> = (&counts / counts.sum()).into_iter().enumerate().collect();
            let prior = vec![0.01 / counts.sum(); rank];
            let ours = Profiles::of(topics.view()).mixture(&frequencies, &prior, EXACTLY, &mut Workspace::default());
            prop_assert!(largest_gap(&ndarray::aview1(&ours), &exact) < 1e-4);
        }
    }
}
