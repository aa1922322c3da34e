//! Step 4 where cells are missing: Xi1, Xi2 and S from the observed cells alone.
//!
//! With z the projection of a cell on Xi3, this fits `z[i, j] ~ S . (u[i], v[j])` by alternating
//! least squares. Memberships sum to 1, so each row is written `[1, x]`, with x standardized over
//! the labels. A standard normal prior on x steadies labels that have few cells; it is weighed
//! against the residual variance, so it vanishes on noiseless data.

mod visits;

use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;

use fearless_simd::Simd;
use ndarray::{Array2, Array3, Axis, s};
use rayon::prelude::*;
use visits::{CentredGram, Visit, visits};

use super::subspaces::LabelSubspaces;
use crate::data::blocks::{balanced, block_count, split_mut};
use crate::data::corpus::Corpus;
use crate::methods::context::Context;
use crate::numeric::cholesky::cholesky_solve;
use crate::numeric::dense::{mode_product, symmetric_eigen, unfold};
use crate::numeric::lanczos::{Accuracy, leading_eigenpairs};
use crate::numeric::pool::repeat;
use crate::numeric::simd::{Padded, Quad, add_scaled, dot, numbers, numbers_mut, vectorized};
use crate::warning::WarningCode;
use crate::{Control, FitError};

/// A share of the data's energy that is rounding error.
const NEGLIGIBLE: f64 = 1e-13;
const VISITS_AT_A_TIME: usize = 96;

#[derive(Clone, Copy)]
pub struct Effort {
    pub max_sweeps: usize,
    /// The relative change in the residual at which to stop.
    pub tolerance: f64,
}

/// `projected` has a row, and `weights` an entry, for each cell. Every label must have a cell.
pub fn fit_subspaces(
    corpus: &Corpus,
    projected: &Padded,
    weights: &[f64],
    ranks: [usize; 2],
    effort: Effort,
    context: &mut Context,
) -> Result<LabelSubspaces, FitError> {
    let control = context.control;
    let problem = Problem::new(corpus, projected, weights, control);
    let bases = [
        problem.first_basis(0, ranks[0])?,
        problem.first_basis(1, ranks[1])?,
    ];
    let mut spaces = LabelSubspaces {
        bases,
        core: Array3::zeros((0, 0, 0)),
    };
    let mut residual = problem.update(&mut spaces, 0, None)?;
    let mut sweeps = 0;
    let has_converged = repeat(|| {
        let before = residual;
        for axis in [1, 0] {
            let variance = residual.max(NEGLIGIBLE * problem.energy)
                / (corpus.cells.len() * projected.columns()) as f64;
            residual = problem.update(&mut spaces, axis, Some(variance))?;
            standardize(&mut spaces, axis)?;
        }
        sweeps += 1;
        let is_still = (before - residual).abs()
            <= effort.tolerance * residual + 0.1 * NEGLIGIBLE * problem.energy;
        Ok::<_, FitError>(if is_still || sweeps >= effort.max_sweeps {
            Break(is_still)
        } else {
            Continue(())
        })
    })?;
    if has_converged {
        return Ok(spaces);
    }
    let detail = format!(
        "the fit to the observed samples was still moving after {sweeps} sweeps: raise \
         `max_iterations`"
    );
    context.warn(WarningCode::NotConverged, detail);
    Ok(spaces)
}

struct Problem<'a> {
    projected: &'a Padded,
    /// For modes 1 and 2, those of each label.
    visits: [Vec<Vec<Visit>>; 2],
    /// The weighted sum of squares of `projected`.
    energy: f64,
    control: &'a Control,
}

impl<'a> Problem<'a> {
    fn new(corpus: &Corpus, projected: &'a Padded, weights: &[f64], control: &'a Control) -> Self {
        let squares = |at: usize| {
            numbers(projected.row(at))
                .iter()
                .map(|z| z * z)
                .sum::<f64>()
        };
        let energy = weights
            .iter()
            .enumerate()
            .map(|(at, weight)| weight * squares(at))
            .sum();
        Self {
            projected,
            visits: rayon::join(|| visits(corpus, weights, 0), || visits(corpus, weights, 1))
                .into(),
            energy,
            control,
        }
    }

    /// Leading eigenvectors of the projected cells.
    fn first_basis(&self, axis: usize, rank: usize) -> Result<Array2<f64>, FitError> {
        let size = self.visits[axis].len();
        let mut basis = Array2::ones((size, rank.min(size)));
        if basis.ncols() > 1 {
            let mut gram = CentredGram::new(size, &self.visits[1 - axis], self.projected);
            let rough = Accuracy {
                tolerance: 1e-2,
                max_steps: 4 + rank / 2,
            };
            let pairs = leading_eigenpairs(&mut gram, basis.ncols() - 1, rough, &|| {
                self.control.check()
            })?;
            basis
                .slice_mut(s![.., 1..])
                .assign(&(pairs.vectors * (size as f64).sqrt()));
        }
        Ok(basis)
    }

    /// Refits the rows of one basis, unless `variance` is `None`, and then the core. Returns the
    /// residual sum of squares.
    fn update(
        &self,
        spaces: &mut LabelSubspaces,
        axis: usize,
        variance: Option<f64>,
    ) -> Result<f64, FitError> {
        let other = Padded::from_array(spaces.bases[1 - axis].view());
        let layout = Layout::new(spaces.bases[axis].ncols(), &other, self.projected);
        let solver = variance.map(|variance| RowSolver::new(&spaces.core, axis, layout, variance));
        let costs = self.visits[axis]
            .iter()
            .map(|slice| (slice.len() + layout.own * layout.own) * layout.moments());
        let blocks = balanced(
            costs.clone(),
            block_count(costs.sum(), layout.own * layout.own * layout.moments()).min(16),
        );

        let mut rows: Vec<f64> = spaces.bases[axis].iter().copied().collect();
        let parts = split_mut(&mut rows, &blocks, layout.own)
            .into_par_iter()
            .zip(&blocks);
        let parts = parts.map(|(rows, labels)| {
            self.update_block(axis, labels.clone(), rows, &other, layout, solver.as_ref())
        });
        let parts: Vec<Vec<Quad>> = parts.collect::<Result<_, _>>()?;
        spaces.bases[axis]
            .iter_mut()
            .zip(rows)
            .for_each(|(to, from)| *to = from);

        let (core, explained) = solve_core(&parts, layout)?;
        spaces.core = if axis == 0 {
            core
        } else {
            core.permuted_axes([1, 0, 2])
        };
        Ok((self.energy - explained).max(0.0))
    }

    /// Returns the sum over labels of `u u'` (lower triangle) times the label's moments.
    fn update_block(
        &self,
        axis: usize,
        labels: Range<usize>,
        rows: &mut [f64],
        other: &Padded,
        layout: Layout,
        solver: Option<&RowSolver>,
    ) -> Result<Vec<Quad>, FitError> {
        let size = layout.moments();
        let mut moments = vec![Quad::ZERO; size];
        let mut sums = vec![Quad::ZERO; layout.own * layout.own * size];
        let mut normal = vec![0.0; layout.own * layout.own];
        let mut batch = vec![Quad::ZERO; layout.stride];
        let mut shares = Vec::new();
        for (label, row) in labels.zip(rows.chunks_exact_mut(layout.own)) {
            self.control.check()?;
            vectorized!(|simd| {
                // In batches, whose rows stay in the cache from one direction b to the next.
                moments.fill(Quad::ZERO);
                for visits in self.visits[axis][label].chunks(VISITS_AT_A_TIME) {
                    for (b, sums) in moments.chunks_exact_mut(layout.stride).enumerate() {
                        shares.clear();
                        shares.extend(visits.iter().map(|visit| {
                            visit.weight * numbers(other.row(visit.other as usize))[b]
                        }));
                        let (with_v, with_z) = batch.split_at_mut(layout.z_start);
                        let pairs = || visits.iter().zip(&shares);
                        other.combine(
                            simd,
                            pairs().map(|(visit, &share)| (visit.other as usize, share)),
                            with_v,
                        );
                        self.projected.combine(
                            simd,
                            pairs().map(|(visit, &share)| (visit.position as usize, share)),
                            with_z,
                        );
                        add_scaled(simd, sums, &batch, 1.0);
                    }
                }
                if let Some(solver) = solver {
                    solver.solve(simd, &moments, &mut normal, row)?;
                }
                for a in 0..layout.own {
                    for b in 0..=a {
                        add_scaled(
                            simd,
                            &mut sums[(a * layout.own + b) * size..],
                            &moments,
                            row[a] * row[b],
                        );
                    }
                }
                Ok::<(), FitError>(())
            })?;
        }
        Ok(sums)
    }
}

/// A label's moments are the sum over its cells of `v [v', z']`: `other` rows of `stride` quads.
#[derive(Clone, Copy)]
struct Layout {
    /// The ranks of the mode being fitted, of the other one, and of mode 3.
    own: usize,
    other: usize,
    topics: usize,
    z_start: usize,
    stride: usize,
}

impl Layout {
    fn new(own: usize, other: &Padded, projected: &Padded) -> Self {
        let z_start = other.width();
        let topics = projected.columns();
        Self {
            own,
            other: other.columns(),
            topics,
            z_start,
            stride: z_start + projected.width(),
        }
    }

    fn moments(self) -> usize {
        self.other * self.stride
    }

    /// Where the sum of `v[b] v[d]` is, counted in numbers.
    fn vv(self, b: usize, d: usize) -> usize {
        b * self.stride * Quad::LANES + d
    }

    /// Where the sum of `v[b] z[c]` is.
    fn vz(self, b: usize, c: usize) -> usize {
        self.vv(b, self.z_start * Quad::LANES + c)
    }
}

/// Each entry of a label's normal equations is linear in its moments; these are the coefficients.
struct RowSolver {
    /// Row `a * own + b`, for 0 < b <= a, gives that entry of the matrix, and for b = 0 the right
    /// side.
    coefficients: Padded,
    own: usize,
    ridge: f64,
}

impl RowSolver {
    fn new(core: &Array3<f64>, axis: usize, layout: Layout, variance: f64) -> Self {
        let Layout {
            own, other, topics, ..
        } = layout;
        let slices = unfold(core.view(), axis);
        let pairs = Array2::from_shape_fn((own * other, topics), |(pair, c)| {
            slices[[pair / other, pair % other * topics + c]]
        });
        let products = pairs.dot(&pairs.t());
        let mut coefficients = Padded::zeros(own * own, layout.moments() * Quad::LANES);
        for (entry, row) in coefficients
            .quads_mut()
            .chunks_exact_mut(layout.moments())
            .enumerate()
        {
            let a = entry / own;
            let b = entry % own;
            let row = numbers_mut(row);
            // The first coordinate is fixed at 1, so its column moves to the right side.
            let sign = if b == 0 { -1.0 } else { 1.0 };
            for d in 0..other {
                (0..other).for_each(|e| {
                    row[layout.vv(d, e)] = sign * products[[a * other + d, b * other + e]]
                });
                if b == 0 {
                    (0..topics).for_each(|c| row[layout.vz(d, c)] = pairs[[a * other + d, c]]);
                }
            }
        }
        Self {
            coefficients,
            own,
            ridge: variance.max(f64::MIN_POSITIVE),
        }
    }

    #[inline(always)]
    fn solve<S: Simd>(
        &self,
        simd: S,
        moments: &[Quad],
        normal: &mut [f64],
        row: &mut [f64],
    ) -> Result<(), FitError> {
        let free = self.own - 1;
        let mut trace = 0.0;
        for a in 1..self.own {
            row[a] = dot(simd, self.coefficients.row(a * self.own), moments);
            for b in 1..=a {
                normal[(a - 1) * free + b - 1] =
                    dot(simd, self.coefficients.row(a * self.own + b), moments);
            }
            trace += normal[(a - 1) * (free + 1)].abs();
        }
        (0..free).for_each(|a| normal[a * (free + 1)] += self.ridge + 1e-10 * trace);
        Ok(cholesky_solve(normal, free, &mut row[1..])?)
    }
}

/// The least-squares core (own x other x topics), and the sum of squares that it explains.
fn solve_core(parts: &[Vec<Quad>], layout: Layout) -> Result<(Array3<f64>, f64), FitError> {
    let Layout {
        own, other, topics, ..
    } = layout;
    let pairs = own * other;
    let size = layout.moments() * Quad::LANES;
    let sum = |a: usize, b: usize, at: usize| {
        parts
            .iter()
            .map(|part| numbers(part)[(a * own + b) * size + at])
            .sum::<f64>()
    };
    let mut normal = vec![0.0; pairs * pairs];
    for p in 0..pairs {
        (0..=p).for_each(|q| {
            normal[p * pairs + q] = sum(p / other, q / other, layout.vv(p % other, q % other))
        });
    }
    // Keeps the system definite where some pair of directions has no observed cell.
    let ridge = 1e-11
        * (0..pairs)
            .map(|p| normal[p * (pairs + 1)])
            .fold(0.0, f64::max);
    (0..pairs).for_each(|p| normal[p * (pairs + 1)] += ridge);
    let side = |at: usize| {
        sum(
            at % pairs / other,
            0,
            layout.vz(at % pairs % other, at / pairs),
        )
    };
    let sides: Vec<f64> = (0..topics * pairs).map(side).collect();
    let mut solution = sides.clone();
    cholesky_solve(&mut normal, pairs, &mut solution)?;
    let explained = solution
        .iter()
        .zip(sides)
        .map(|(x, side)| x * (side + ridge * x))
        .sum();
    Ok((
        Array3::from_shape_fn((own, other, topics), |(a, b, c)| {
            solution[c * pairs + a * other + b]
        }),
        explained,
    ))
}

/// Gives x mean 0 and unit covariance without changing the fit, and drops directions that carry
/// nothing.
fn standardize(spaces: &mut LabelSubspaces, axis: usize) -> Result<(), FitError> {
    let basis = &spaces.bases[axis];
    let count = basis.nrows() as f64;
    let mean = basis.sum_axis(Axis(0)) / count;
    let centred = (basis - &mean).slice_move(s![.., 1..]);
    if centred.is_empty() {
        return Ok(());
    }
    let (variances, directions) = symmetric_eigen((centred.t().dot(&centred) / count).view())?;
    let spread = variances
        .iter()
        .take_while(|&&variance| variance > NEGLIGIBLE * variances[0].max(NEGLIGIBLE))
        .count();
    let deviations = variances.slice(s![..spread]).sqrt();
    let directions = directions.slice(s![.., ..spread]);

    // Rotate so that the directions are in order of how much of the fit they carry.
    let slices = unfold(spaces.core.view(), axis);
    let carried = (&directions * &deviations)
        .t()
        .dot(&slices.slice(s![1.., ..]));
    let (energies, rotation) = symmetric_eigen(carried.dot(&carried.t()).view())?;
    let total = energies.sum() + mean.dot(&slices).pow2().sum();
    let kept = energies
        .iter()
        .take_while(|&&energy| energy > NEGLIGIBLE * total)
        .count();
    let rotation = rotation.slice(s![.., ..kept]);

    let mut to_new_core = Array2::zeros((kept + 1, basis.ncols()));
    to_new_core.row_mut(0).assign(&mean);
    to_new_core
        .slice_mut(s![1.., 1..])
        .assign(&(&directions * &deviations).dot(&rotation).t());
    let mut new_basis = Array2::ones((basis.nrows(), kept + 1));
    new_basis
        .slice_mut(s![.., 1..])
        .assign(&centred.dot(&(&directions / &deviations).dot(&rotation)));
    spaces.core = mode_product(spaces.core.view(), axis, to_new_core.view());
    spaces.bases[axis] = new_basis;
    Ok(())
}
