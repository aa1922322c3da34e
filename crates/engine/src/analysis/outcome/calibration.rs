//! From the scores of classes to their probabilities.
//!
//! A ridge's score is how far a class's probability lies from its share, to first order. So the
//! logarithm of the probability is about the score over that share. The slope and the intercepts
//! are fitted to scores of held-out subjects, as in Platt's scaling.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The logarithm of the slope is sought at so many steps to either side of 0.
const STEPS: i32 = 30;
const STEP: f64 = 0.1;
const ROUNDS: usize = 12;
/// More rows would not change two or three numbers.
const MOST_ROWS: usize = 5000;

/// The logit of each class is its score times its slope, plus its intercept.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = OutcomeCalibration)]
pub struct Calibration {
    slopes: Vec<f64>,
    intercepts: Vec<f64>,
}

impl Calibration {
    /// Each subject has a row for each of so many `deals`. A normal prior on the slope's logarithm
    /// keeps it above 0, and finite where the classes do not overlap.
    pub fn fit(truth: ArrayView2<f64>, scores: ArrayView2<f64>, deals: usize) -> Self {
        let (rows, classes) = (truth.nrows() as f64, truth.ncols() as f64);
        // As if half a subject more had been seen in each class.
        let shares =
            (truth.sum_axis(Axis(0)) + deals as f64 / 2.0) / (rows + classes * deals as f64 / 2.0);
        let some: Vec<usize> = (0..truth.nrows())
            .step_by(truth.nrows().div_ceil(MOST_ROWS))
            .collect();
        let [truth, scores] = [truth.view(), scores.view()].map(|all| all.select(Axis(0), &some));
        let mut intercepts = shares.ln();
        let mut tried = |step: i32| {
            let offset = f64::from(step) * STEP;
            let slopes = (offset.exp() / &shares).to_vec();
            let mut own = Self {
                slopes,
                intercepts: intercepts.to_vec(),
            };
            for _ in 0..ROUNDS {
                let given = own.of_each(scores.view()).sum_axis(Axis(0)) / some.len() as f64;
                intercepts += &(&shares / (given + 1e-12)).ln();
                own.intercepts = intercepts.to_vec();
            }
            let likelihood = ((own.of_each(scores.view()) + 1e-12).ln() * &truth).sum();
            (likelihood / deals as f64 - offset * offset / 2.0, own)
        };
        let first = tried(-STEPS);
        let all = (1 - STEPS..=STEPS).map(tried);
        all.fold(
            first,
            |best, next| if next.0 > best.0 { next } else { best },
        )
        .1
    }

    pub fn probabilities(&self, scores: ArrayView1<f64>) -> Array1<f64> {
        let mut own =
            &scores * &ArrayView1::from(&self.slopes) + ArrayView1::from(&self.intercepts);
        let highest = own.fold(f64::MIN, |highest, &x| highest.max(x));
        own.mapv_inplace(|logit| (logit - highest).exp());
        own /= own.sum();
        own
    }

    pub fn of_each(&self, scores: ArrayView2<f64>) -> Array2<f64> {
        let mut all = scores.to_owned();
        for (mut to, row) in all.rows_mut().into_iter().zip(scores.rows()) {
            to.assign(&self.probabilities(row));
        }
        all
    }
}
