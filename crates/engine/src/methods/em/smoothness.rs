//! How smooth in time the data want the memberships of mode 2 to be.
//!
//! The choice needs no fit of the likelihood. With the subjects and the core of a spectral start
//! held fixed, a cell's projection z on the token subspace is linear in its time's coordinates x:
//! `z ~ m[i] + D[i] x[j]`. Each amount is scored by least squares for x on held-out cells. Since D
//! is the subject's own, groups that change in opposite ways do not cancel out.

use ndarray::{Array1, Array2, Array3, Array4, ArrayView1, Axis, aview1};

use crate::data::corpus::Corpus;
use crate::data::time::spline::Basis;
use crate::data::time::{Timeline, Unit};
use crate::methods::context::Context;
use crate::methods::hosvd::subspaces::LabelSubspaces;
use crate::numeric::cholesky::cholesky_solve;
use crate::numeric::dense::{dot, mode_product};
use crate::numeric::simd::{Padded, numbers};
use crate::numeric::statistics::mean_and_error;
use crate::{FitError, Setting};

/// The numbers of pieces to try.
const PIECES: [usize; 11] = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48];
/// An amount under the reciprocal of this is raised to it.
const MOST_PIECES: usize = 1000;
const FOLDS: usize = 10;
/// Only this many of the strongest directions of mode 2 are scored.
const MOST_DIRECTIONS: usize = 3;
/// With fewer cells than this on average, a time by itself is too noisy to rely on.
const CELLS_TO_PLACE_A_TIME: usize = 12;

/// The times that a fit may smooth over, and by how much.
pub struct Smoothing {
    pub timeline: Timeline,
    pub amount: Setting,
}

/// An amount of smoothing, and its curves.
#[derive(Clone)]
pub struct Curves {
    pub amount: f64,
    pub basis: Basis,
}

impl Curves {
    /// `amount` is the share of the cells between two knots. It is lowered if it would leave fewer
    /// curves than the `rank` of mode 2.
    pub fn new(corpus: &Corpus, timeline: &Timeline, amount: f64, rank: usize) -> Self {
        // A line has two curves more than it has pieces, and a circle has as many.
        let least = if matches!(timeline.unit, Unit::Cycle(_)) {
            rank
        } else {
            rank.saturating_sub(2)
        };
        let pieces = (amount.recip().round() as usize).clamp(least.max(1), MOST_PIECES);
        Self {
            amount,
            basis: Basis::new(timeline, &corpus.label_cells(1), pieces),
        }
    }
}

fn has_thin_times(corpus: &Corpus) -> bool {
    corpus.cells.len() < CELLS_TO_PLACE_A_TIME * corpus.shape[1]
}

/// For each label of mode 2 a bin of neighbouring times, or `None` if all can stand alone.
pub fn pilot_bins(corpus: &Corpus, timeline: &Timeline) -> Option<Vec<usize>> {
    if !has_thin_times(corpus) {
        return None;
    }
    // The root balances the noise in a bin against the change across it.
    let cells = corpus.label_cells(1);
    Some(timeline.periods(&cells, 2 * corpus.cells.len().isqrt()))
}

/// The normal equations for x, summed over each time's cells in each fold.
pub struct Evidence {
    /// Folds x times x directions x directions: the sum of `w D'D`.
    curvatures: Array4<f64>,
    /// Folds x times x directions: the sum of `w D'(z - m)`.
    pulls: Array3<f64>,
    /// The variance of the noise, which weighs a standard normal prior on x.
    ridge: f64,
    /// For each direction, how far a curve's coefficient may go. The real fit keeps them on the
    /// simplex, so it cannot overshoot to follow an abrupt change, as least squares would.
    bounds: Vec<[f64; 2]>,
}

impl Evidence {
    /// `pilot` was fitted to `projected`, with each time in its bin. `None` if it found no change.
    pub fn gather(
        corpus: &Corpus,
        projected: &Padded,
        weights: &[f64],
        pilot: &LabelSubspaces,
        bins: Option<&[usize]>,
    ) -> Option<Self> {
        let (_, rank, topics) = pilot.core.dim();
        let directions = (rank - 1).min(MOST_DIRECTIONS);
        if directions == 0 {
            return None;
        }
        let mut curvatures = Array4::zeros((FOLDS, corpus.shape[1], directions, directions));
        let mut pulls = Array3::zeros((FOLDS, corpus.shape[1], directions));
        let mut noise = 0.0;
        let folds = folds_by_time(corpus);
        let mut residual = vec![0.0; topics];
        for (subject, cells) in corpus.slices(0).iter().enumerate() {
            // The rows m and D' of this subject, one after another.
            let own = pilot.bases[0].row(subject).insert_axis(Axis(0));
            let rows: Vec<f64> = mode_product(pilot.core.view(), 0, own)
                .into_iter()
                .collect();
            let row = |at: usize| &rows[at * topics..][..topics];
            let curvature = Array2::from_shape_fn((directions, directions), |(a, b)| {
                dot(row(a + 1), row(b + 1))
            });
            for position in cells.iter().map(|&position| position as usize) {
                let time = corpus.cells[position].index(1);
                let weight = weights[position];
                let fold = folds[position];
                let z = numbers(projected.row(position));
                (0..topics).for_each(|c| residual[c] = z[c] - row(0)[c]);
                for a in 0..directions {
                    pulls[[fold, time, a]] += weight * dot(row(a + 1), &residual);
                    (0..directions)
                        .for_each(|b| curvatures[[fold, time, a, b]] += weight * curvature[[a, b]]);
                }
                let x = pilot.bases[1].row(bins.map_or(time, |bins| bins[time]));
                for a in 1..rank {
                    (0..topics).for_each(|c| residual[c] -= x[a] * row(a)[c]);
                }
                noise += weight * dot(&residual, &residual);
            }
        }
        let variance = noise / (corpus.cells.len() * topics) as f64;
        // Keeps the equations definite on data without noise.
        let least = 1e-9
            * curvatures
                .iter()
                .fold(f64::MIN_POSITIVE, |most: f64, &entry| most.max(entry));
        // A bin is a mean, and the times at its ends may lie well beyond it.
        let bounds = |direction: usize| match bins {
            Some(_) => [f64::NEG_INFINITY, f64::INFINITY],
            None => pilot.bases[1]
                .column(direction)
                .fold([0.0; 2], |[least, most], &x| [x.min(least), x.max(most)]),
        };
        Some(Self {
            curvatures,
            pulls,
            ridge: variance.max(least),
            bounds: (1..=directions).map(bounds).collect(),
        })
    }

    /// How much of the squared error is removed in each fold and time, by a fit to the other folds.
    fn gains(&self, basis: Option<&Basis>) -> Result<Array1<f64>, FitError> {
        let (_, times, _) = self.pulls.dim();
        let all_curvatures = self.curvatures.sum_axis(Axis(0));
        let all_pulls = self.pulls.sum_axis(Axis(0));
        let mut gains = Vec::with_capacity(FOLDS * times);
        for (curvatures, pulls) in self.curvatures.outer_iter().zip(self.pulls.outer_iter()) {
            let others = (&all_curvatures - &curvatures, &all_pulls - &pulls);
            let x = match basis {
                Some(basis) => self.fit_curves(&others.0, &others.1, basis)?,
                None => self.fit_each_time(&others.0, others.1)?,
            };
            let gain = |time: usize| {
                let spent = |a: usize| {
                    (0..x.ncols())
                        .map(|b| curvatures[[time, a, b]] * x[[time, b]])
                        .sum::<f64>()
                };
                (0..x.ncols())
                    .map(|a| x[[time, a]] * (2.0 * pulls[[time, a]] - spent(a)))
                    .sum::<f64>()
            };
            gains.extend(
                (0..times)
                    .filter(|&time| curvatures[[time, 0, 0]] > 0.0)
                    .map(gain),
            );
        }
        Ok(gains.into())
    }

    fn fit_each_time(
        &self,
        curvatures: &Array3<f64>,
        mut pulls: Array2<f64>,
    ) -> Result<Array2<f64>, FitError> {
        for (curvature, mut pull) in curvatures.outer_iter().zip(pulls.rows_mut()) {
            let x = self.solve(curvature.iter().copied().collect(), pull.view())?;
            pull.assign(&aview1(&x));
        }
        Ok(pulls)
    }

    fn fit_curves(
        &self,
        curvatures: &Array3<f64>,
        pulls: &Array2<f64>,
        basis: &Basis,
    ) -> Result<Array2<f64>, FitError> {
        let directions = pulls.ncols();
        let size = basis.size() * directions;
        let mut normal = vec![0.0; size * size];
        for ((time, a, b), curvature) in curvatures.indexed_iter() {
            for (first, height) in basis.row(time) {
                for (second, other) in basis.row(time) {
                    normal[(first * directions + a) * size + second * directions + b] +=
                        height * other * curvature;
                }
            }
        }
        let side: Array1<f64> = basis.reduce(pulls.view()).into_iter().collect();
        let solution = self.solve(normal, side.view())?;
        let coefficients = Array2::from_shape_fn((basis.size(), directions), |(curve, a)| {
            let [least, most] = self.bounds[a];
            solution[curve * directions + a].max(least).min(most)
        });
        Ok(basis.expand(coefficients.view()))
    }

    fn solve(&self, mut normal: Vec<f64>, side: ArrayView1<f64>) -> Result<Vec<f64>, FitError> {
        let size = side.len();
        (0..size).for_each(|at| normal[at * (size + 1)] += self.ridge);
        let mut solution = side.to_vec();
        cholesky_solve(&mut normal, size, &mut solution)?;
        Ok(solution)
    }
}

/// Deals each time's cells out in turn, so that every fold has some of every period.
fn folds_by_time(corpus: &Corpus) -> Vec<usize> {
    let mut folds = vec![0; corpus.cells.len()];
    for (turn, &position) in corpus.slices(1).iter().flatten().enumerate() {
        folds[position as usize] = turn % FOLDS;
    }
    folds
}

/// The most smoothing that predicts as well as any, unless each time is better left free.
/// There must be at least as many curves as the `rank` of mode 2, and fewer than there are times.
pub fn choose(
    corpus: &Corpus,
    timeline: &Timeline,
    evidence: &Evidence,
    rank: usize,
    context: &Context,
) -> Result<Option<Curves>, FitError> {
    let mut tried = Vec::new();
    for pieces in PIECES {
        context.control.check()?;
        let curves = Curves::new(corpus, timeline, (pieces as f64).recip(), 1);
        if (rank..corpus.shape[1]).contains(&curves.basis.size()) {
            tried.push((evidence.gains(Some(&curves.basis))?, pieces, curves));
        }
    }
    let best = tried
        .iter()
        .map(|(gains, ..)| gains)
        .max_by(|a, b| a.sum().total_cmp(&b.sum()));
    let Some(best) = best.cloned() else {
        return Ok(None);
    };
    let free = evidence.gains(None)?;
    let leads = |first: &Array1<f64>, second: &Array1<f64>| {
        let (lead, error) = mean_and_error(&(first - second));
        lead > error
    };
    // Where times have few cells, it is leaving them free that needs the evidence.
    let beats_free = |gains: &Array1<f64>| {
        if has_thin_times(corpus) {
            !leads(&free, gains)
        } else {
            leads(gains, &free)
        }
    };
    let is_good = |gains: &Array1<f64>| {
        !leads(&best, gains) && (context.must_bridge_times || beats_free(gains))
    };
    let Some(&(_, fewest, _)) = tried.iter().find(|(gains, ..)| is_good(gains)) else {
        return Ok(None);
    };
    // Thin times were scored without bounds. Curves that have them are stiffer, and need about
    // twice the pieces to follow the same course.
    let is_stiffer = has_thin_times(corpus) && fewest > 1;
    let most = if is_stiffer { 2 * fewest } else { fewest };
    let chosen = tried.into_iter().rfind(|&(_, pieces, _)| pieces <= most);
    Ok(chosen.map(|(.., curves)| curves))
}
