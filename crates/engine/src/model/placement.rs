//! The most probable mixture of fixed topics, given one sample's counts.
//!
//! Every fit needs this for every sample, so it takes EM steps with momentum, in single precision.
//! [Newton's method](super::posterior) takes ten times as long on a short sample.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16};
use ndarray::{Array1, Array2, ArrayView2, Axis};

use crate::data::corpus::Corpus;
use crate::data::draws::Draws;
use crate::numeric::pool;
use crate::numeric::row::{Vector, partial_sums};
use crate::numeric::simd::vectorized;
use crate::numeric::single::{CacheLine, NEGLIGIBLE, narrow, onward};
use crate::{Control, FitError};

/// It ends once a plain step moves no weight by more than the first, and multiplies none by more
/// than the second.
pub type Tolerance = [f32; 2];
pub const EXACTLY: Tolerance = [3e-7, 1.001];
const ROUGHLY: Tolerance = [2e-5, 1.02];
/// On each topic, in draws: only enough to tell a pure sample of many counts from one of few.
pub const SLIGHT_PRIOR: f64 = 0.01;
/// Enough samples to be worth a thread.
pub const SAMPLES_AT_A_TIME: usize = 32;
const MOST_STEPS: usize = 3000;

/// Tokens x topics, with each token's row scaled to sum to 1, which changes no mixture.
pub struct Profiles(Array2<f32>);

/// Room for one sample, which a thread uses again and again.
#[derive(Default)]
struct Workspace {
    /// Its tokens' rows, and their values.
    entries: Vec<(usize, f64)>,
    /// How many there are, up to a multiple of four.
    topics: usize,
    /// For each sixteen of its tokens, a line for each topic.
    profiles: Vec<CacheLine>,
    /// These have a number for each of its tokens.
    frequencies: Vec<CacheLine>,
    ratios: Vec<CacheLine>,
    /// These have one for each topic. The `guess` is the `safe` update with momentum.
    prior: Vec<CacheLine>,
    guess: Vec<CacheLine>,
    safe: Vec<CacheLine>,
    updated: Vec<CacheLine>,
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
    let known = topics.dot(
        &used
            .iter()
            .map(|&is| f64::from(is))
            .collect::<Array1<f64>>(),
    );
    let rows: Vec<_> = (0..known.len())
        .map(|token| (known[token] > 0.0).then_some(token))
        .collect();
    let prior = |at: usize, _: f64, topic: usize| {
        f64::from(used[topic]) * prior / draws.of(&corpus.cells[at])
    };
    Ok((Profiles::of(topics).mixtures(corpus, &rows, prior, ROUGHLY, control)?).0)
}

impl Profiles {
    pub fn of(topics: ArrayView2<f64>) -> Self {
        let totals = topics.sum_axis(Axis(1)) + f64::MIN_POSITIVE;
        let shares = &topics / &totals.insert_axis(Axis(1));
        Self(shares.as_standard_layout().mapv(narrow))
    }

    /// For each cell, the x on the simplex that maximizes `sum(y ln(topics x)) + sum(prior ln x)`,
    /// and the length that its frequencies y are shares of.
    ///
    /// Only the tokens that have one of these `rows` count, and some topic must have each. The
    /// `prior` is given a cell's position, that length and a topic. A topic whose prior is 0 is left
    /// out.
    pub fn mixtures(
        &self,
        corpus: &Corpus,
        rows: &[Option<usize>],
        prior: impl Fn(usize, f64, usize) -> f64 + Sync,
        tolerance: Tolerance,
        control: &Control,
    ) -> Result<(Array2<f64>, Vec<f64>), FitError> {
        let (count, topics) = (corpus.cells.len(), self.0.ncols());
        let of_run = |workspace: &mut Workspace, run: usize| {
            let mut mixtures = Vec::with_capacity(SAMPLES_AT_A_TIME * topics);
            let mut lengths = Vec::with_capacity(SAMPLES_AT_A_TIME);
            for at in run_of(run, count) {
                let entries = corpus.entries(&corpus.cells[at]);
                let known = entries.filter_map(|(token, value)| Some((rows[token]?, value)));
                let length = workspace.gather(self, known);
                let scale = workspace.begin((0..topics).map(|topic| prior(at, length, topic)));
                vectorized!(|simd| workspace.climb(simd, scale, tolerance));
                let weights = &cast_slice::<_, f32>(&workspace.updated)[..topics];
                let sum: f64 = weights.iter().copied().map(f64::from).sum();
                mixtures.extend(weights.iter().map(|&weight| f64::from(weight) / sum));
                lengths.push(length);
            }
            Ok((mixtures, lengths))
        };
        let runs = count.div_ceil(SAMPLES_AT_A_TIME);
        let (mixtures, lengths): (Vec<_>, Vec<_>) =
            (pool::map_with(runs, control, Workspace::default, of_run)?.into_iter()).unzip();
        let mixtures = Array2::from_shape_vec((count, topics), mixtures.concat())
            .map_err(|error| FitError::Numerical(error.to_string()))?;
        Ok((mixtures, lengths.concat()))
    }
}

/// The positions in one run, out of `count` cells.
pub fn run_of(run: usize, count: usize) -> Range<usize> {
    run * SAMPLES_AT_A_TIME..count.min((run + 1) * SAMPLES_AT_A_TIME)
}

impl Workspace {
    /// Takes the profiles of some `entries`, and returns their length.
    fn gather(
        &mut self,
        Profiles(profiles): &Profiles,
        entries: impl Iterator<Item = (usize, f64)>,
    ) -> f64 {
        let (topics, empty) = (profiles.ncols(), CacheLine::default());
        self.entries.clear();
        entries.for_each(|entry| self.entries.push(entry));
        let length: f64 = self.entries.iter().map(|(_, value)| value).sum();
        let count = self.entries.len().div_ceil(CacheLine::LANES);
        self.topics = topics.next_multiple_of(4);
        // Whatever is left of earlier samples meets a frequency of zero.
        self.profiles
            .resize(self.profiles.len().max(count * self.topics), empty);
        self.ratios.resize(count, empty);
        self.frequencies.clear();
        self.frequencies.resize(count, empty);
        for (at, &(token, value)) in self.entries.iter().enumerate() {
            let (line, lane) = (at / CacheLine::LANES, at % CacheLine::LANES);
            self.frequencies[line].0[lane] = (value / length).max(NEGLIGIBLE) as f32;
            let lines = self.profiles[line * self.topics..].iter_mut();
            for (line, &share) in
                lines.zip(&profiles.as_slice().unwrap_or_default()[token * topics..][..topics])
            {
                line.0[lane] = share;
            }
        }
        length
    }

    /// From even shares of the topics that have a `prior`. Returns the share of the counts, beside
    /// which that is scaled to sum to 1.
    fn begin(&mut self, prior: impl ExactSizeIterator<Item = f64> + Clone) -> f32 {
        let (topics, scale) = (prior.len(), (1.0 + prior.clone().sum::<f64>()).recip());
        for lines in [&mut self.prior, &mut self.safe, &mut self.updated] {
            lines.clear();
            lines.resize(topics.div_ceil(CacheLine::LANES), CacheLine::default());
        }
        for (k, prior) in prior.enumerate().filter(|(_, prior)| *prior > 0.0) {
            cast_slice_mut(&mut self.prior)[k] = (scale * prior).max(NEGLIGIBLE) as f32;
            cast_slice_mut(&mut self.safe)[k] = (topics as f32).recip();
        }
        self.guess.clone_from(&self.safe);
        narrow(scale)
    }

    /// Leaves the mixture in `updated`. The counts have this share of the say.
    #[inline(always)]
    fn climb<S: Simd>(&mut self, simd: S, share: f32, [moving, growing]: Tolerance) {
        let (zero, tiny) = (f32x16::splat(simd, 0.0), NEGLIGIBLE as f32);
        // An update is the same whatever the guess sums to, so it need not wait for that sum.
        let (mut streak, mut sum) = (0.0, 1.0);
        for _ in 0..MOST_STEPS {
            self.gradient(simd);
            let (mut uphill, mut is_unsettled) = (zero, false);
            for at in 0..self.guess.len() {
                let [gradient, guess, safe, prior] = [
                    self.updated[at].load(simd),
                    self.guess[at].load(simd),
                    self.safe[at].load(simd),
                    self.prior[at].load(simd),
                ];
                let updated = gradient.mul_add(guess * share, prior);
                let guess = guess / sum;
                let step = updated - guess;
                uphill += step * (updated - safe) / (guess + tiny);
                is_unsettled |=
                    (step.abs().simd_gt(moving) | updated.simd_gt(guess * growing)).any_true();
                self.updated[at].store(updated);
            }
            if !is_unsettled {
                return;
            }
            // The momentum starts again whenever it has carried the weights past the top.
            if uphill.reduce_sum() > 0.0 {
                streak += 1.0;
                let mut sums = zero;
                for ((updated, safe), guess) in
                    (self.updated.iter().zip(&self.safe)).zip(&mut self.guess)
                {
                    let updated = updated.load(simd);
                    guess
                        .store(updated * onward(updated, safe.load(simd), streak / (streak + 3.0)));
                    sums += guess.load(simd);
                }
                sum = sums.reduce_sum();
            } else {
                (streak, sum) = (0.0, 1.0);
                self.guess.copy_from_slice(&self.updated);
            }
            std::mem::swap(&mut self.safe, &mut self.updated);
        }
        // It ran out of steps.
        self.updated.copy_from_slice(&self.safe);
    }

    /// Sets `updated` to that of the log-likelihood at the `guess`.
    #[inline(always)]
    fn gradient<S: Simd>(&mut self, simd: S) {
        let zero = f32x16::splat(simd, 0.0);
        let (profiles, fours) = (self.profiles.as_chunks::<4>().0, self.topics / 4);
        let guess = cast_slice::<_, f32>(&self.guess).as_chunks::<4>().0;
        // Four topics at a time, so that no sum waits for the one before.
        for (at, (ratios, frequencies)) in self.ratios.iter_mut().zip(&self.frequencies).enumerate()
        {
            let mut sums = [f32x16::splat(simd, 1e-30), zero, zero, zero];
            for (lines, weights) in profiles[at * fours..][..fours].iter().zip(guess) {
                for k in 0..4 {
                    sums[k] = lines[k].load(simd).mul_add(weights[k], sums[k]);
                }
            }
            ratios.store(frequencies.load(simd) / ((sums[0] + sums[1]) + (sums[2] + sums[3])));
        }
        for (line, gradient) in self.updated.iter_mut().enumerate() {
            let mut partial = [zero; 4];
            for (partial, four) in partial.iter_mut().zip(4 * line..fours) {
                let mut sums = [zero; 4];
                for (at, ratios) in self.ratios.iter().enumerate() {
                    let lines = &profiles[at * fours + four];
                    for k in 0..4 {
                        sums[k] = lines[k].load(simd).mul_add(ratios.load(simd), sums[k]);
                    }
                }
                *partial = partial_sums(sums);
            }
            f32x16::finish_sums(partial, gradient);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::data::Cell;
    use crate::model::posterior::posterior_mode;
    use crate::testing::{largest_gap, random_matrix, random_tensor, seeded};

    #[test]
    fn a_sample_owes_nothing_to_those_before_it() {
        let tensor = random_tensor([6, 5, 70], 0.3, 1);
        let (whole, topics) = (Corpus::of(&tensor), random_matrix(70, 18, 2).powi(4));
        let placed = |cells: &[Cell]| {
            let (corpus, control) = (&whole.with_cells(cells.to_vec()), &Control::default());
            roughly(
                corpus,
                topics.view(),
                &[true; 18],
                0.1,
                Draws::Counted,
                control,
            )
            .unwrap()
        };
        let together = placed(&whole.cells);
        for (cell, row) in whole.cells.iter().zip(together.rows()) {
            assert_eq!(placed(&[*cell]).row(0), row);
        }
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn it_agrees_with_newtons_method(tokens in 20usize..80, rank in 1usize..9, scale in 0i32..7, seed: u64) {
            let topics = random_matrix(tokens, rank, seed).powi(4) + 1e-9;
            let counts = random_matrix(tokens, 1, !seed).remove_axis(Axis(1)).powi(4) * 10f64.powi(scale);
            let exact = posterior_mode(topics.view(), &counts, 0.01).unwrap();
            let mut corpus = Corpus::empty([1, 1, tokens]);
            corpus.push([0, 0], counts.iter().copied().enumerate());
            let rows: Vec<_> = (0..tokens).map(Some).collect();
            let prior = |_, length: f64, _| 0.01 / length;
            let ours = Profiles::of(topics.view()).mixtures(&corpus, &rows, prior, EXACTLY, &Control::default());
            prop_assert!(largest_gap(&ours.unwrap().0.row(0), &exact) < 1e-4);
        }
    }
}
