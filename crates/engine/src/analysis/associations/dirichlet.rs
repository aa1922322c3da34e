//! The paper's Dirichlet regression: row i is Dirichlet with the parameters `exp(x[i] B)`.
//!
//! Shares near 0 and 1 are far from Dirichlet, so its coefficients are given without a test. B is a
//! columns x components matrix. Where it forms one vector, that runs row by row.

use ndarray::{Array1, Array2, Axis, s};

use crate::numeric::cholesky::cholesky_solve;
use crate::numeric::special::{digamma, ln_gamma, trigamma};
use crate::{Control, FitError};

const MOST_STEPS: usize = 200;
/// Beyond this logarithm of a Dirichlet parameter, the likelihood is rising without end.
const RUNAWAY: f64 = 20.0;

pub struct Regression<'a> {
    /// With ones in the first column.
    design: &'a Array2<f64>,
    /// Rows x components: the logarithms of the shares.
    logs: Array2<f64>,
}

pub struct Optimum {
    pub coefficients: Array2<f64>,
    pub log_likelihood: f64,
}

impl<'a> Regression<'a> {
    /// Moves the `shares` inward first, since a zero has no logarithm.
    pub fn new(design: &'a Array2<f64>, shares: &Array2<f64>) -> Self {
        let by = (shares.nrows() as f64).recip();
        Self {
            design,
            logs: (shares * (1.0 - by) + by / shares.ncols() as f64).ln(),
        }
    }

    fn log_likelihood(&self, coefficients: &Array2<f64>) -> f64 {
        let alphas = self.design.dot(coefficients).exp();
        alphas.sum_axis(Axis(1)).mapv(ln_gamma).sum() - alphas.mapv(ln_gamma).sum()
            + ((alphas - 1.0) * &self.logs).sum()
    }

    /// The gradient and the information. The observed information can be indefinite; the expected
    /// cannot.
    fn derivatives(
        &self,
        coefficients: &Array2<f64>,
        is_observed: bool,
    ) -> (Array1<f64>, Array2<f64>) {
        let components = coefficients.ncols();
        let size = coefficients.len();
        let mut gradient = Array2::zeros(coefficients.raw_dim());
        let mut information = Array2::<f64>::zeros((size, size));
        let [designs, logs] =
            [self.design, &self.logs].map(|all| all.axis_chunks_iter(Axis(0), 1024));
        for (design, logs) in designs.zip(logs) {
            let alphas = design.dot(coefficients).exp();
            let totals = alphas.sum_axis(Axis(1)).insert_axis(Axis(1));
            let scores = &alphas * (&logs - alphas.mapv(digamma) + totals.mapv(digamma));
            // A row's information in its logarithms is diag(own) - shared shared'.
            let own = alphas.pow2() * alphas.mapv(trigamma) - &scores * f64::from(is_observed);
            let shared = alphas * totals.mapv(|total| trigamma(total).sqrt());
            gradient += &design.t().dot(&scores);
            for (k, weights) in own.columns().into_iter().enumerate() {
                let block = design.t().dot(&(&design * &weights.insert_axis(Axis(1))));
                information
                    .slice_mut(s![k..;components, k..;components])
                    .scaled_add(1.0, &block);
            }
            let shared = Array2::from_shape_fn((design.nrows(), size), |(row, at)| {
                design[[row, at / components]] * shared[[row, at % components]]
            });
            information -= &shared.t().dot(&shared);
        }
        (gradient.into_iter().collect(), information)
    }

    /// Newton's method. `None` if the likelihood has no maximum.
    pub fn maximize(&self, control: &Control) -> Result<Option<Optimum>, FitError> {
        let mut coefficients = Array2::zeros((self.design.ncols(), self.logs.ncols()));
        let mut height = self.log_likelihood(&coefficients);
        for _ in 0..MOST_STEPS {
            control.check()?;
            let (gradient, observed) = self.derivatives(&coefficients, true);
            let newton = solve(&observed, &gradient);
            let is_concave = newton.is_some();
            let Some(step) =
                newton.or_else(|| solve(&self.derivatives(&coefficients, false).1, &gradient))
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
                Some((next, _)) if self.design.dot(&next).iter().any(|&log| log > RUNAWAY) => break,
                Some(next) => (coefficients, height) = next,
                // What is left to gain is lost in the rounding of the likelihood.
                None if is_concave && promise < 1e-3 => {
                    return Ok(Some(Optimum {
                        coefficients: coefficients + step,
                        log_likelihood: height,
                    }));
                }
                None => break,
            }
        }
        Ok(None)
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
