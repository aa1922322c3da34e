//! Regression of rows of shares, whose means are in proportion to `exp(x[i] B)`.
//!
//! Coefficients are a terms x components matrix B. Where they form one vector, it runs row by row.

use std::f64::consts::TAU;

use ndarray::linalg::kron;
use ndarray::{Array1, Array2, Axis, s};

use crate::data::axes::kronecker;
use crate::numeric::cholesky::cholesky_solve;
use crate::numeric::dense::inverse;
use crate::numeric::special::{digamma, ln_gamma, trigamma};
use crate::{Control, FitError};

const MOST_STEPS: usize = 200;
/// Beyond this logarithm of a Dirichlet parameter, the likelihood is rising without end.
const RUNAWAY: f64 = 20.0;
/// The sum of a Dirichlet's parameters at which shares are known to about half a percent.
const BOUNDED_PRECISION: f64 = 1e4;

#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    /// Row i is Dirichlet with the parameters `exp(x[i] B)`.
    Dirichlet,
    /// Only the means are modelled: a fractional multinomial logit. Where rows are not Dirichlet,
    /// as memberships near 0 and 1 are not, the other family's means can be off by half.
    Means,
    /// For scores, which are not shares: least squares, with the means `x[i] B`.
    Linear,
}

pub struct Regression<'a> {
    family: Family,
    /// Rows x terms, with ones in the first column.
    design: &'a Array2<f64>,
    /// Rows x components: the shares, or for the Dirichlet their logarithms.
    responses: Array2<f64>,
}

pub struct Optimum {
    pub coefficients: Array2<f64>,
    pub log_likelihood: f64,
    /// The inverse of the observed information.
    pub covariance: Array2<f64>,
}

impl<'a> Regression<'a> {
    /// Moves the `shares` inward first, since a zero has no logarithm.
    pub fn new(family: Family, design: &'a Array2<f64>, shares: &Array2<f64>) -> Self {
        let inward = |by: f64| shares * (1.0 - by) + by / shares.ncols() as f64;
        let responses = match family {
            Family::Dirichlet => inward((shares.nrows() as f64).recip()).ln(),
            Family::Means => inward(1e-6),
            Family::Linear => shares.clone(),
        };
        Self {
            family,
            design,
            responses,
        }
    }

    /// For a Dirichlet whose likelihood rises without end. Each row becomes a narrow Dirichlet
    /// around itself, and no fit can then be narrower than that.
    pub fn with_bounded_precision(mut self) -> Self {
        let components = self.responses.ncols() as f64;
        self.responses.mapv_inplace(|log| {
            digamma(BOUNDED_PRECISION * log.exp() + 1.0) - digamma(BOUNDED_PRECISION + components)
        });
        self
    }

    fn log_likelihood(&self, coefficients: &Array2<f64>) -> f64 {
        let logs = self.design.dot(coefficients);
        let alphas = logs.exp();
        let totals = logs.exp().sum_axis(Axis(1));
        match self.family {
            Family::Dirichlet => {
                totals.mapv(ln_gamma).sum() - alphas.mapv(ln_gamma).sum()
                    + ((alphas - 1.0) * &self.responses).sum()
            }
            Family::Means => (logs * &self.responses).sum() - totals.ln().sum(),
            Family::Linear => -0.5 * (logs - &self.responses).pow2().sum(),
        }
    }

    /// Of all the rows. Means do not change if a term's coefficients all rise together, so that
    /// direction is pinned.
    fn whole_derivatives(
        &self,
        coefficients: &Array2<f64>,
        is_observed: bool,
    ) -> (Array1<f64>, Array2<f64>) {
        let all: Vec<usize> = (0..self.design.nrows()).collect();
        let components = coefficients.ncols();
        let (gradient, mut information) = self.derivatives(coefficients, &all, is_observed);
        let same_term = information
            .indexed_iter_mut()
            .filter(|((a, b), _)| a / components == b / components);
        same_term.for_each(|(_, entry)| *entry += f64::from(self.family == Family::Means));
        (gradient, information)
    }

    /// The gradient and the information of some rows. The observed information can be indefinite;
    /// the expected cannot.
    fn derivatives(
        &self,
        coefficients: &Array2<f64>,
        rows: &[usize],
        is_observed: bool,
    ) -> (Array1<f64>, Array2<f64>) {
        let (terms, components) = coefficients.dim();
        let size = coefficients.len();
        let mut gradient = Array2::zeros((terms, components));
        let mut information = Array2::<f64>::zeros((size, size));
        for rows in rows.chunks(1024) {
            let design = self.design.select(Axis(0), rows);
            let alphas = design.dot(coefficients).exp();
            let totals = alphas.sum_axis(Axis(1)).insert_axis(Axis(1));
            let responses = self.responses.select(Axis(0), rows);
            // A row's information in its logarithms is diag(own) - shared shared'.
            let (scores, own, shared) = if self.family == Family::Linear {
                let shape = responses.raw_dim();
                (
                    responses - design.dot(coefficients),
                    Array2::ones(shape),
                    Array2::zeros(shape),
                )
            } else if self.family == Family::Means {
                let means = alphas / totals;
                (responses - &means, means.clone(), means)
            } else {
                let scores = &alphas * (responses - alphas.mapv(digamma) + totals.mapv(digamma));
                let own = alphas.pow2() * alphas.mapv(trigamma) - &scores * f64::from(is_observed);
                (
                    scores,
                    own,
                    alphas * totals.mapv(|total| trigamma(total).sqrt()),
                )
            };
            gradient += &design.t().dot(&scores);
            for (k, weights) in own.columns().into_iter().enumerate() {
                let block = design.t().dot(&(&design * &weights.insert_axis(Axis(1))));
                information
                    .slice_mut(s![k..;components, k..;components])
                    .scaled_add(1.0, &block);
            }
            let shared = Array2::from_shape_fn((rows.len(), size), |(row, at)| {
                design[[row, at / components]] * shared[[row, at % components]]
            });
            information -= &shared.t().dot(&shared);
        }
        (gradient.into_iter().collect(), information)
    }

    /// Newton's method. `None` if the likelihood has no maximum.
    pub fn maximize(&self, control: &Control) -> Result<Option<Optimum>, FitError> {
        if self.family == Family::Linear {
            return self.least_squares().map(Some);
        }
        let mut coefficients = Array2::zeros((self.design.ncols(), self.responses.ncols()));
        let mut height = self.log_likelihood(&coefficients);
        for _ in 0..MOST_STEPS {
            control.check()?;
            let (gradient, observed) = self.whole_derivatives(&coefficients, true);
            let newton = solve(&observed, &gradient);
            let is_concave = newton.is_some();
            let Some(step) = newton
                .or_else(|| solve(&self.whole_derivatives(&coefficients, false).1, &gradient))
            else {
                break;
            };
            let promise = step.dot(&gradient);
            let longest = step.fold(1.0, |longest: f64, x| longest.max(x.abs()));
            let step = Array2::from_shape_fn(coefficients.raw_dim(), |(term, k)| {
                step[term * coefficients.ncols() + k]
            });
            let higher = (0..if promise > 1e-13 { 30 } else { 0 }).find_map(|halvings| {
                let next = &coefficients + &step * (0.5f64.powi(halvings) / longest);
                Some(self.log_likelihood(&next))
                    .filter(|&next| next > height)
                    .map(|height| (next, height))
            });
            match higher {
                Some((next, _))
                    if self.family == Family::Dirichlet
                        && self.design.dot(&next).iter().any(|&log| log > RUNAWAY) =>
                {
                    break;
                }
                Some(next) => (coefficients, height) = next,
                // What is left to gain is lost in the rounding of the likelihood.
                None if is_concave && promise < 1e-3 => {
                    let covariance = inverse(observed.view())?;
                    return Ok(Some(Optimum {
                        coefficients: coefficients + step,
                        log_likelihood: height,
                        covariance,
                    }));
                }
                None => break,
            }
        }
        Ok(None)
    }

    /// With normal errors of each component's own variance.
    fn least_squares(&self) -> Result<Optimum, FitError> {
        let unscaled = inverse(self.design.t().dot(self.design).view())?;
        let coefficients = unscaled.dot(&self.design.t().dot(&self.responses));
        let squares = (self.design.dot(&coefficients) - &self.responses)
            .pow2()
            .sum_axis(Axis(0))
            + 1e-300;
        let [rows, terms] = [self.design.nrows(), self.design.ncols()].map(|count| count as f64);
        Ok(Optimum {
            coefficients,
            log_likelihood: -0.5 * rows * ((&squares * (TAU / rows)).ln() + 1.0).sum(),
            covariance: kron(&unscaled, &Array2::from_diag(&(squares / (rows - terms)))),
        })
    }

    /// The jackknife covariance over independent `clusters` of rows, with one scoring step standing
    /// in for each refit. It does not rest on the rows being Dirichlet. `None` if some cluster
    /// alone determines a coefficient.
    pub fn jackknife(
        &self,
        coefficients: &Array2<f64>,
        clusters: &[Vec<usize>],
        control: &Control,
    ) -> Result<Option<Array2<f64>>, FitError> {
        let (_, total) = self.whole_derivatives(coefficients, false);
        let mut covariance = Array2::<f64>::zeros(total.raw_dim());
        for rows in clusters {
            control.check()?;
            let (gradient, information) = self.derivatives(coefficients, rows, false);
            let Some(change) = solve(&(&total - information), &gradient) else {
                return Ok(None);
            };
            covariance
                .rows_mut()
                .into_iter()
                .zip(&change)
                .for_each(|(mut row, &x)| row.scaled_add(x, &change));
        }
        Ok(Some(covariance * (1.0 - (clusters.len() as f64).recip())))
    }
}

/// `None` unless `matrix` is positive definite.
fn solve(matrix: &Array2<f64>, side: &Array1<f64>) -> Option<Array1<f64>> {
    let mut matrix: Vec<f64> = matrix.iter().copied().collect();
    let mut side = side.to_vec();
    cholesky_solve(&mut matrix, side.len(), &mut side)
        .ok()
        .map(|()| side.into())
}

impl Family {
    /// The mean over the rows of `design` of each component's expected value, and its gradient in
    /// the coefficients.
    pub fn means(
        self,
        design: &Array2<f64>,
        coefficients: &Array2<f64>,
    ) -> (Array1<f64>, Vec<Array1<f64>>) {
        if self != Self::Linear {
            return mean_shares(design, coefficients);
        }
        let row = design.sum_axis(Axis(0)) / design.nrows() as f64;
        let components = Array2::eye(coefficients.ncols());
        let gradients = components
            .rows()
            .into_iter()
            .map(|own| kronecker::product([row.view(), own]));
        (row.dot(coefficients), gradients.collect())
    }
}

fn mean_shares(
    design: &Array2<f64>,
    coefficients: &Array2<f64>,
) -> (Array1<f64>, Vec<Array1<f64>>) {
    let alphas = design.dot(coefficients).exp();
    let rows = design.nrows() as f64;
    let shares = &alphas / &alphas.sum_axis(Axis(1)).insert_axis(Axis(1));
    let gradient = |k: usize| {
        let mut slopes = -&shares;
        slopes.column_mut(k).mapv_inplace(|slope| slope + 1.0);
        (design
            .t()
            .dot(&(slopes * shares.column(k).insert_axis(Axis(1))))
            / rows)
            .into_iter()
            .collect()
    };
    (
        shares.sum_axis(Axis(0)) / rows,
        (0..shares.ncols()).map(gradient).collect(),
    )
}

/// Benjamini and Hochberg's adjustment.
pub fn q_values(p_values: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..p_values.len()).collect();
    order.sort_by(|&a, &b| p_values[a].total_cmp(&p_values[b]));
    let mut adjusted = p_values.to_vec();
    let mut least = 1.0;
    for (place, &at) in order.iter().enumerate().rev() {
        least = (p_values[at] * order.len() as f64 / (place + 1) as f64).min(least);
        adjusted[at] = least;
    }
    adjusted
}
