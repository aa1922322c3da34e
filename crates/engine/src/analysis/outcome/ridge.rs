//! Ridge regression, averaged over its penalties by how well each explains the training subjects.
//!
//! One eigendecomposition serves every penalty and every outcome, so a permuted outcome is tuned
//! and fitted afresh at little cost.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use crate::FitError;
use crate::numeric::dense::symmetric_eigen;

/// The penalty that is likeliest beforehand, in mean squared lengths of a row. It says that the
/// columns explain a quarter of the outcome.
const USUAL_PENALTY: f64 = 3.0;
/// The standard deviation of its logarithm. Many columns leave the likelihood flat, so the prior
/// must hold the penalty. A few can as well explain nothing as everything.
pub const DOUBT_OF_MANY: f64 = 1.2;
pub const DOUBT_OF_FEW: f64 = 6.0;
/// The penalties lie at so many steps to either side, each of this much in the logarithm.
const STEPS: i32 = 16;
const STEP: f64 = 0.5;
const NEGLIGIBLE: f64 = 1e-10;

pub struct Ridge {
    /// The training rows, whose columns have a mean of 0.
    rows: Array2<f64>,
    /// Their left singular vectors, and the squares of the singular values.
    vectors: Array2<f64>,
    squares: Array1<f64>,
    penalties: Array1<f64>,
    doubt: f64,
    /// Penalties x vectors: 1 / (square + penalty).
    shrinkage: Array2<f64>,
}

/// The mean squared length of a row, or 1 if they are all zeros.
pub fn unit_of(rows: &Array2<f64>) -> f64 {
    let mean = rows.fold(0.0, |sum, x| sum + x * x) / rows.nrows() as f64;
    if mean > 1e-20 { mean } else { 1.0 }
}

fn offsets() -> impl Iterator<Item = f64> {
    (-STEPS..=STEPS).map(|step| f64::from(step) * STEP)
}

impl Ridge {
    /// The penalties are multiples of the `unit`.
    pub fn new(rows: Array2<f64>, unit: f64, doubt: f64) -> Result<Self, FitError> {
        let is_wide = rows.nrows() <= rows.ncols();
        let gram = match (rows.is_empty(), is_wide) {
            (true, _) => Array2::zeros((0, 0)),
            (_, true) => rows.dot(&rows.t()),
            (_, false) => rows.t().dot(&rows),
        };
        let (squares, vectors) = symmetric_eigen(gram.view())?;
        let rank = squares
            .iter()
            .take_while(|&&square| square > NEGLIGIBLE * unit.max(squares[0]))
            .count();
        let (squares, vectors) = (
            squares.slice_move(s![..rank]),
            vectors.slice_move(s![.., ..rank]),
        );
        let vectors = if is_wide {
            vectors
        } else {
            rows.dot(&vectors) / squares.sqrt()
        };
        let penalties: Array1<f64> = offsets()
            .map(|offset| unit * USUAL_PENALTY * offset.exp())
            .collect();
        let shrinkage = Array2::from_shape_fn((penalties.len(), rank), |(at, k)| {
            (squares[k] + penalties[at]).recip()
        });
        Ok(Self {
            rows,
            vectors,
            squares,
            penalties,
            doubt,
            shrinkage,
        })
    }

    /// The coefficients of the singular vectors for some `targets`, whose columns have a mean of 0.
    /// Each run of so many `outputs` is one outcome, and shares its penalty.
    pub fn solve(&self, targets: ArrayView2<f64>, outputs: usize) -> Array2<f64> {
        let mut along = self.vectors.t().dot(&targets);
        let outcomes = targets.ncols() / outputs;
        let mut totals = Array1::<f64>::zeros(outcomes);
        for ((_, column), y) in targets.indexed_iter() {
            totals[column / outputs] += y * y;
        }
        let mut squares = Array2::<f64>::zeros((self.squares.len(), outcomes));
        for ((k, column), z) in along.indexed_iter_mut() {
            // An AUC would rank subjects by rounding errors as readily as by anything else.
            *z *= f64::from(*z * *z > NEGLIGIBLE.powi(2) * totals[column / outputs]);
            squares[[k, column / outputs]] += *z * *z;
        }
        let left = totals - squares.sum_axis(Axis(0));

        // The marginal likelihood of each penalty, with the noise's variance at its best. The
        // columns of the classes sum to 0, so one of them adds nothing.
        let (freedom, replicates) = (self.rows.nrows() as f64 - 1.0, (outputs - 1).max(1) as f64);
        let mut weights = self.shrinkage.dot(&squares);
        for ((mut row, &penalty), offset) in weights
            .rows_mut()
            .into_iter()
            .zip(&self.penalties)
            .zip(offsets())
        {
            let volume = self
                .squares
                .fold(0.0, |sum, square| sum + (square / penalty).ln_1p());
            row.zip_mut_with(&left, |within, left| {
                let misfit = (penalty * *within + left.max(0.0)).max(f64::MIN_POSITIVE);
                *within = -(replicates * (volume + freedom * misfit.ln())
                    + (offset / self.doubt).powi(2))
                    / 2.0;
            });
        }
        for mut column in weights.columns_mut() {
            let best = column.fold(f64::MIN, |best, &x| best.max(x));
            column.mapv_inplace(|x| (x - best).exp());
            column /= column.sum();
        }
        let shrinkage = self.shrinkage.t().dot(&weights);
        along
            .indexed_iter_mut()
            .for_each(|((k, column), z)| *z *= shrinkage[[k, column / outputs]]);
        along
    }

    /// The scores of the training rows, from what [`Self::solve`] gave.
    pub fn fitted(&self, solved: &Array2<f64>) -> Array2<f64> {
        (&self.vectors * &self.squares).dot(solved)
    }

    /// The weight of each column, from the same.
    pub fn weights(&self, solved: &Array2<f64>) -> Array2<f64> {
        self.rows.t().dot(&self.vectors.dot(solved))
    }

    /// The matrix that takes that to the scores of `others`.
    pub fn reach(&self, others: &Array2<f64>) -> Array2<f64> {
        let rows = &self.rows;
        match self.rows.nrows() <= self.rows.ncols() {
            true => others.dot(&rows.t()).dot(&self.vectors),
            false => others.dot(&rows.t().dot(&self.vectors)),
        }
    }
}
