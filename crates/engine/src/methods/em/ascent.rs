//! EM with momentum: one pass over the nonzeros a step, and an objective that never worsens.
//!
//! After the usual EM update, each parameter is carried further along its latest change, as in
//! Nesterov's method but by ratios, which keeps it positive. The next pass scores that guess. A
//! worse one is dropped for the plain update, which EM guarantees, and the momentum starts again.

use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16};
use ndarray::{Array, Array2, Array3, Axis, Dimension};
use rayon::prelude::*;

use super::objective::Objective;
use super::structure::Parameters;
use crate::data::axes::PerAxis;
use crate::data::kernels::gradient::{Factors, OwnMixtures, Wanted};
use crate::model::tucker::clip_to_simplex;
use crate::numeric::dense::normalize_columns;
use crate::numeric::simd::vectorized;
use crate::numeric::single::{CacheLine, PaddedF32, ln, onward, weighted_log_sum};
use crate::numeric::solver::{History, Solver};
use crate::{Control, FitError};

/// The share of an EM update that can be taken again, as in Kim and Fessler's optimized gradient
/// method. At 1, whatever EM settles in one step would swing for ever.
const OVERSHOOT: f32 = 0.7;
/// Added to an own mixture, so that a topic which it has lost can come back.
const LEAST_SHARE: f32 = 1e-10;

pub struct Ascent {
    /// The point that the next pass scores. A3's columns are not normalized; the core makes up for
    /// that.
    guess: Factors,
    ranks: PerAxis<usize>,
    /// The guess's own parameters of each axis of modes 1 and 2 and then its core, row by row, and
    /// the sums of its A3's columns.
    guess_small: Vec<Vec<f32>>,
    column_sums: Vec<f64>,
    guess_log_prior: f64,
    /// The part of that which is A3's.
    topics_log_prior: f64,
    /// The plain EM update of the best point so far, and so at least as good.
    safe_small: Vec<Vec<f32>>,
    safe_a3: PaddedF32,
    safe_own: Option<Arc<PaddedF32>>,
    /// Steps since the momentum last started, or 0 if the guess is the safe point.
    streak: u32,
    history: History,
}

impl Solver<Objective<'_>> for Ascent {
    fn step(&mut self, objective: &mut Objective, control: &Control) -> Result<(), FitError> {
        let wanted = match objective.holds_topics {
            true => Wanted::AllButTopics,
            false => Wanted::Gradients,
        };
        let divergence = objective
            .pass
            .run(&self.guess, wanted, &|| control.is_cancelled());
        control.check()?;
        let value = objective.per_draw(self.guess_log_prior - divergence);
        let best = self.history.latest();
        if value > best {
            self.history.trace.push(value);
            self.history.remaining = objective.per_draw(divergence);
            self.advance(objective);
        } else if best.is_finite() {
            self.history.trace.push(best);
            self.history.is_stalled = self.streak == 0;
            self.fall_back(objective);
        } else {
            return Err(FitError::Numerical(
                "the likelihood of a start is not finite".into(),
            ));
        }
        Ok(())
    }

    fn history(&self) -> &History {
        &self.history
    }
}

impl Ascent {
    /// Every entry of `start` that may be positive must be.
    pub fn new(start: &Parameters, objective: &Objective) -> Self {
        let ranks @ [k1, k2, k3] = start.ranks.products();
        let (groups, topics) = start.factors.split_at(start.ranks.topics());
        let small: Vec<Vec<f32>> = groups
            .iter()
            .map(narrowed)
            .chain([narrowed(&start.core)])
            .collect();
        let a3 = PaddedF32::from_array(topics[0].view());
        let mut ascent = Self {
            guess: Factors {
                ranks,
                groups: Default::default(),
                core: PaddedF32::zeros(k1 * k2, k3),
                a3: a3.clone(),
                own: start.own.as_ref().map(|shares| OwnMixtures {
                    shares: shares.clone(),
                    scales: PaddedF32::zeros(1, k3),
                }),
            },
            ranks: start.ranks,
            guess_small: small.clone(),
            column_sums: Vec::new(),
            guess_log_prior: 0.0,
            topics_log_prior: 0.0,
            safe_small: small,
            safe_a3: a3,
            safe_own: start.own.clone(),
            streak: 0,
            history: History::default(),
        };
        ascent.fall_back(objective);
        ascent
    }

    /// How far a model is from a perfect fit, in nats a draw. It costs one pass.
    pub fn divergence(
        model: &Parameters,
        objective: &mut Objective,
        control: &Control,
    ) -> Result<f64, FitError> {
        let guess = Self::new(model, objective).guess;
        let divergence = objective
            .pass
            .run(&guess, Wanted::Divergence, &|| control.is_cancelled());
        control.check()?;
        match divergence.is_finite() {
            true => Ok(objective.per_draw(divergence)),
            false => Err(FitError::Numerical("the likelihood is not finite".into())),
        }
    }

    fn fall_back(&mut self, objective: &Objective) {
        self.streak = 0;
        self.guess_small.clone_from(&self.safe_small);
        self.guess.a3.lines.copy_from_slice(&self.safe_a3.lines);
        if let Some((guess, safe)) = self.guess.own.as_mut().zip(self.safe_own.as_ref()) {
            guess.shares = safe.clone();
        }
        let period = period_of(&self.safe_a3);
        let prior = &objective.token_prior.lines;
        let parts = self
            .guess
            .a3
            .lines
            .par_chunks(CHUNK * period)
            .zip(prior.par_chunks(CHUNK * period));
        let parts =
            parts.map(|(guess, prior)| vectorized!(|simd| Totals::of(simd, guess, prior, period)));
        let parts = parts.collect();
        self.settle(parts, objective);
    }

    fn advance(&mut self, objective: &Objective) {
        self.streak += 1;
        // If it grew sooner, a faint topic could lose its weight before it had found a use.
        let momentum = self.streak as f32 / (self.streak as f32 + 3.0);
        let ranks = self.guess.ranks;
        let mut gradients = self.small_gradients(objective);
        let core = self.ranks.topics();
        self.advance_own(objective, momentum);

        // Expected counts are each parameter times its gradient.
        let beyond_core = |topic| objective.token_prior_total + objective.pass.own_total(topic);
        let mut topic_totals: Vec<f64> = (0..ranks[2]).map(beyond_core).collect();
        (topic_totals.iter_mut().zip(&objective.guide_totals))
            .for_each(|(total, added)| *total += added);
        for (part, &rank) in self.ranks.iter().enumerate() {
            let rows = gradients[part].chunks_exact_mut(rank);
            for (row, counts) in rows.enumerate() {
                let scored = match part == core {
                    true => self.guess.core.row(row),
                    false => &self.guess_small[part][row * rank..][..rank],
                };
                (counts.iter_mut().zip(scored)).for_each(|(count, x)| *count *= x);
                if part == core {
                    (topic_totals.iter_mut().zip(&*counts))
                        .for_each(|(total, &count)| *total += f64::from(count));
                }
                let prior = objective.priors[part][row * rank];
                let total = counts.iter().map(|count| count + prior).sum::<f32>();
                (counts.iter_mut()).for_each(|count| *count = (*count + prior) / total);
            }
            let (safe, guess) = (&mut self.safe_small[part], &mut self.guess_small[part]);
            carry_rows_on(&gradients[part], rank, momentum, safe, guess);
        }

        if objective.holds_topics {
            return self.settle_groups(objective);
        }
        let width = self.safe_a3.width();
        let period = period_of(&self.safe_a3);
        let by_topic = |of: &dyn Fn(usize) -> f32| {
            let line = |line: usize| {
                CacheLine(std::array::from_fn(|lane| {
                    of((line * CacheLine::LANES + lane) % width)
                }))
            };
            (0..period).map(line).collect::<Vec<CacheLine>>()
        };
        let scales = by_topic(&|k| {
            topic_totals
                .get(k)
                .map_or(0.0, |total| total.recip() as f32)
        });
        let fixed = by_topic(&|k| f32::from(k < objective.coverages.len()));
        let gradients = objective.pass.topic_gradients();
        let size = CHUNK * period;
        let chunks = self
            .guess
            .a3
            .lines
            .par_chunks_mut(size)
            .zip(self.safe_a3.lines.par_chunks_mut(size))
            .enumerate();
        let parts = chunks.map(|(chunk, (guess, safe))| {
            let prior = &objective.token_prior.lines[chunk * size..][..guess.len()];
            vectorized!(|simd| {
                for (at, ((guess, safe), (scale, fixed))) in guess
                    .iter_mut()
                    .zip(safe)
                    .zip(scales.iter().zip(&fixed).cycle())
                    .enumerate()
                {
                    let mut gradient = f32x16::splat(simd, 0.0);
                    for part in &gradients {
                        gradient += part.lines[chunk * size + at].load(simd);
                    }
                    let updated =
                        guess.load(simd).mul_add(gradient, prior[at].load(simd)) * scale.load(simd);
                    let is_fixed = fixed.load(simd).simd_gt(f32x16::splat(simd, 0.0));
                    let updated = is_fixed.select(safe.load(simd), updated);
                    carry_on(simd, updated, momentum, safe, guess);
                }
                Totals::of(simd, guess, prior, period)
            })
        });
        let parts = parts.collect();
        self.settle(parts, objective);
    }

    fn advance_own(&mut self, objective: &Objective, momentum: f32) {
        let Some((guess, safe)) = self.guess.own.as_mut().zip(self.safe_own.as_mut()) else {
            return;
        };
        let chunks = (Arc::make_mut(&mut guess.shares).lines.par_chunks_mut(CHUNK))
            .zip(Arc::make_mut(safe).lines.par_chunks_mut(CHUNK))
            .zip(objective.pass.shared_out().lines.par_chunks(CHUNK));
        chunks.for_each(|((guess, safe), updated)| {
            vectorized!(|simd| {
                for ((guess, safe), updated) in guess.iter_mut().zip(safe).zip(updated) {
                    carry_on(
                        simd,
                        updated.load(simd) + LEAST_SHARE,
                        momentum,
                        safe,
                        guess,
                    );
                }
            })
        });
    }

    /// Takes so many `steps` in which the own mixtures are not the likeliest: `remake` makes them
    /// from each cell's shares of its counts. The objective can then fall.
    pub fn with_mixtures(
        start: &Parameters,
        steps: usize,
        remake: impl Fn(&PaddedF32, &mut PaddedF32),
        objective: &mut Objective,
        control: &Control,
    ) -> Result<Parameters, FitError> {
        let mut ascent = Self::new(start, objective);
        for _ in 0..steps {
            if let Some((guess, shares)) = ascent.guess.own.as_mut().zip(ascent.safe_own.as_ref()) {
                remake(shares, Arc::make_mut(&mut guess.shares));
            }
            let is_cancelled = || control.is_cancelled();
            (objective.pass).run(&ascent.guess, Wanted::Gradients, &is_cancelled);
            control.check()?;
            ascent.advance(objective);
        }
        Ok(ascent.parameters())
    }

    /// Fits the own mixtures of a `start` for so many `steps`, and leaves the rest as it is.
    pub fn share_out(
        start: &mut Parameters,
        steps: usize,
        objective: &mut Objective,
        control: &Control,
    ) -> Result<(), FitError> {
        let topics = start.ranks[start.ranks.topics()];
        let even = PaddedF32::from_fn(objective.problem.corpus.cells.len(), topics, |_, _| 1.0);
        start.own = Some(Arc::new(even));
        let mut ascent = Self::new(start, objective);
        for _ in 0..steps {
            let is_cancelled = || control.is_cancelled();
            (objective.pass).run(&ascent.guess, Wanted::AllButTopics, &is_cancelled);
            control.check()?;
            ascent.advance_own(objective, 0.0);
        }
        start.own = ascent.safe_own;
        Ok(())
    }

    /// From the last pass, in the order and the shapes of the small parameters.
    fn small_gradients(&self, objective: &Objective) -> Vec<Vec<f32>> {
        let [k1, k2, k3] = self.guess.ranks;
        let [first, second] = self.guess.groups.each_ref().map(Vec::len);
        let mut by_mode = [first, second, k1 * k2 * k3].map(|entries| vec![0.0; entries]);
        objective.pass.small_gradients(&mut by_mode);
        let mut gradients = Vec::new();
        for (axis, gradient) in by_mode.into_iter().enumerate() {
            if axis == 2 || objective.structure.is_free(axis) {
                gradients.push(gradient);
                continue;
            }
            let of_factor = widened(&gradient, self.guess.ranks[axis]);
            let own = objective
                .structure
                .gradients(axis, &self.guessed(axis), of_factor);
            gradients.extend(own.iter().map(narrowed));
        }
        gradients
    }

    /// The guess's parameters of mode `axis + 1`.
    fn guessed(&self, axis: usize) -> Vec<Array2<f64>> {
        self.ranks
            .span(axis)
            .map(|at| widened(&self.guess_small[at], self.ranks[at]))
            .collect()
    }

    /// Readies the guess for a pass, given the totals of each chunk of its A3.
    fn settle(&mut self, parts: Vec<Totals>, objective: &Objective) {
        let topics = self.guess.ranks[2];
        let width = self.safe_a3.width();
        self.column_sums = vec![0.0; width];
        for part in &parts {
            let sums = part.sums.iter().flat_map(|line| line.0).enumerate();
            sums.for_each(|(lane, sum)| self.column_sums[lane % width] += f64::from(sum));
        }
        self.column_sums.truncate(topics);
        let logs = parts.iter().map(|part| part.log_prior).sum::<f64>();
        let of_sums: f64 = self.column_sums.iter().map(|sum| sum.ln()).sum();
        self.topics_log_prior = logs - objective.token_prior_total * of_sums;
        for (sum, added) in self.column_sums.iter().zip(&objective.guide_totals) {
            self.topics_log_prior -= added * sum.ln();
        }
        // The tokens of a fixed topic that the data lack count against it.
        (self.column_sums.iter_mut().zip(&objective.coverages))
            .for_each(|(sum, coverage)| *sum /= coverage);
        if let Some(own) = &mut self.guess.own {
            own.scales = PaddedF32::from_fn(1, topics, |_, topic| self.column_sums[topic].recip());
        }
        self.settle_groups(objective);
    }

    /// The part of that which does not depend on a change in A3.
    fn settle_groups(&mut self, objective: &Objective) {
        let topics = self.guess.ranks[2];
        let core = &self.guess_small[self.ranks.topics()];
        for (pair, mixture) in core.chunks_exact(topics).enumerate() {
            let scaled = mixture
                .iter()
                .zip(&self.column_sums)
                .map(|(&weight, sum)| (f64::from(weight) / sum) as f32);
            self.guess
                .core
                .row_mut(pair)
                .iter_mut()
                .zip(scaled)
                .for_each(|(to, from)| *to = from);
        }
        for axis in 0..2 {
            if objective.structure.is_free(axis) {
                self.guess.groups[axis].clone_from(&self.guess_small[self.ranks.span(axis).start]);
            } else {
                self.guess.groups[axis] =
                    narrowed(&objective.structure.factor(axis, &self.guessed(axis)));
            }
        }

        let parts_with_priors = self.guess_small.iter().zip(&objective.priors);
        let small: f64 = parts_with_priors
            .map(|(xs, priors)| vectorized!(|simd| weighted_log_sum(simd, priors, xs)))
            .sum();
        self.guess_log_prior = small + self.topics_log_prior;
    }

    /// The best so far.
    pub fn parameters(&self) -> Parameters {
        let ranks = self.ranks;
        let shape @ [_, k2, k3] = self.guess.ranks;
        let last = ranks.topics();
        let groups = (0..last).map(|at| widened(&self.safe_small[at], ranks[at]));
        let mut factors: Vec<_> = groups.chain([self.safe_a3.to_array()]).collect();
        for factor in &mut factors[..last] {
            clip_to_simplex(factor, Axis(1));
        }
        normalize_columns(&mut factors[last]);
        let mut core = Array3::from_shape_fn(shape, |(a, b, c)| {
            self.safe_small[last][(a * k2 + b) * k3 + c].into()
        });
        clip_to_simplex(&mut core, Axis(2));
        Parameters {
            ranks,
            factors,
            core,
            own: self.safe_own.clone(),
        }
    }
}

/// A matrix that is given row by row in single precision.
fn widened(entries: &[f32], columns: usize) -> Array2<f64> {
    Array2::from_shape_fn((entries.len() / columns, columns), |(row, column)| {
        entries[row * columns + column].into()
    })
}

fn narrowed<D: Dimension>(array: &Array<f64, D>) -> Vec<f32> {
    array.iter().map(|&entry| entry as f32).collect()
}

/// How many periods of A3 one task updates.
const CHUNK: usize = 256;

/// After how many lines the columns of a matrix repeat.
fn period_of(matrix: &PaddedF32) -> usize {
    matrix.width()
        >> matrix
            .width()
            .trailing_zeros()
            .min(CacheLine::LANES.ilog2())
}

/// Of some lines of A3: the sums over one period of lanes, and the log prior before normalization.
struct Totals {
    sums: Vec<CacheLine>,
    log_prior: f64,
}

impl Totals {
    #[inline(always)]
    fn of<S: Simd>(simd: S, a3: &[CacheLine], prior: &[CacheLine], period: usize) -> Self {
        let mut totals = Self {
            sums: vec![CacheLine::default(); period],
            log_prior: 0.0,
        };
        for (first, total) in totals.sums.iter_mut().enumerate() {
            // A compensated sum: its error would pass straight into the objective.
            let [mut sum, mut lost, mut logs] = [f32x16::splat(simd, 0.0); 3];
            for at in (first..a3.len()).step_by(period) {
                let term = a3[at].load(simd) - lost;
                let next = sum + term;
                lost = (next - sum) - term;
                sum = next;
                logs = ln(simd, a3[at].load(simd)).mul_add(prior[at].load(simd), logs);
            }
            total.store(sum);
            totals.log_prior += f64::from(logs.reduce_sum());
        }
        totals
    }
}

/// Stores an EM update as `safe`, and the same with `momentum` and overshoot as the `guess`.
#[inline(always)]
fn carry_on<S: Simd>(
    simd: S,
    updated: f32x16<S>,
    momentum: f32,
    safe: &mut CacheLine,
    guess: &mut CacheLine,
) {
    let factor =
        onward(updated, safe.load(simd), momentum) * onward(updated, guess.load(simd), OVERSHOOT);
    guess.store(updated * factor);
    safe.store(updated);
}

/// The same for distributions of so many `entries` each, side by side.
fn carry_rows_on(
    updated: &[f32],
    entries: usize,
    momentum: f32,
    safe: &mut [f32],
    guess: &mut [f32],
) {
    let lanes = CacheLine::LANES;
    let lines = (updated.chunks(lanes).zip(safe.chunks(lanes))).zip(guess.chunks_mut(lanes));
    vectorized!(|simd| for ((updated, safe), guess) in lines {
        let [updated, mut safe, mut line] = [updated, safe, guess].map(CacheLine::padded);
        carry_on(simd, updated.load(simd), momentum, &mut safe, &mut line);
        guess.copy_from_slice(&line.0[..guess.len()]);
    });
    safe.copy_from_slice(updated);
    for row in guess.chunks_exact_mut(entries) {
        let scale = row.iter().copied().map(f64::from).sum::<f64>().recip();
        (row.iter_mut()).for_each(|guess| *guess = (f64::from(*guess) * scale) as f32);
    }
}
