//! The tokens as the responses of one contrast: at a common depth, and without their closure.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

use super::super::result::{Test, finite};
use super::closure::typical;
use super::contrast::Contrast;
use super::fold::{Fold, side_of};
use super::mixed::{Mixed, Regression, orthonormal, worth};
use super::rarefied::of_rate;
use super::rounds::{Evidence, block_size, test_all};
use super::testable::{Tokens, depths_for};
use crate::{Control, FitError};

const CLOSURE_ROUNDS: usize = 4;
/// In log2 units: a smaller change needs no other round.
const SETTLED: f64 = 0.02;
/// Samples of nearly one depth say little of the noise of drawing, and need no guard against it.
const LEAST_UNDRAWN: f64 = 0.05;

/// What is kept of a token's regression. Its responses are for the fold change and the prevalence.
pub struct Fitted {
    pub coefficients: Array2<f64>,
    /// The one that shows more of an effect.
    pub clearer: usize,
    pub fold: Fold,
}

impl Fitted {
    /// For a curve whose `mean` lies somewhere along the change that the `weights` read.
    pub fn around(mut self, mean: &Array1<f64>, weights: &Array1<f64>) -> Self {
        let curve = self.coefficients.row(0);
        let share = curve.dot(mean) / curve.dot(weights);
        if share.is_finite() {
            self.fold.share = share;
        }
        self
    }

    /// In the log2 of its abundance and in its prevalence, as some `weights` read them.
    pub fn changes(&self, weights: &Array1<f64>) -> [f64; 2] {
        let changes = self.coefficients.dot(weights);
        [self.fold.estimate(changes[0]), changes[1]]
    }

    pub fn test(&self, evidence: &Evidence, weights: &Array1<f64>) -> Test {
        let plain = evidence.test(self.coefficients.row(0).dot(weights));
        let near = [-0.5, 0.5].map(|side| {
            self.fold
                .estimate(plain.estimate + side * plain.standard_error)
        });
        let estimate = self.fold.estimate(plain.estimate);
        // An estimate that was kept finite must still lie in its interval.
        let end = |end: f64, outer: fn(f64, f64) -> f64| {
            let limit = finite(self.fold.limit(end));
            if limit.is_nan() {
                limit
            } else {
                outer(limit, estimate)
            }
        };
        Test {
            estimate,
            standard_error: near[1] - near[0],
            lower: end(plain.lower, f64::min),
            upper: end(plain.upper, f64::max),
            ..plain
        }
    }
}

/// The tokens as one contrast sees them, as they are or beyond the samples' topics.
pub struct View<'a> {
    tokens: &'a Tokens<'a>,
    contrast: &'a Contrast<'a>,
    mixtures: Option<ArrayView2<'a, f64>>,
    pub mixed: Mixed,
    sides: Option<Vec<Option<bool>>>,
    /// Of the samples that are compared, in a mean.
    pub weights: Array1<f64>,
    pub depths: Vec<f64>,
    /// The coefficients of a typical token, and what is still to be taken out of each sample for it.
    pub closure: Array1<f64>,
    common: Array1<f64>,
}

impl<'a> View<'a> {
    pub fn new(
        tokens: &'a Tokens,
        contrast: &'a Contrast,
        mixtures: Option<ArrayView2<'a, f64>>,
        control: &Control,
    ) -> Result<Option<Self>, FitError> {
        let Some(mixed) = contrast.mixed(tokens.correlation, |_| false)? else {
            return Ok(None);
        };
        let sides = contrast.sides();
        let mut weights = Array1::zeros(contrast.rows());
        for rows in contrast.subjects() {
            let is_compared =
                |&&row: &&usize| sides.as_ref().is_none_or(|sides| sides[row].is_some());
            (rows.iter().filter(is_compared))
                .for_each(|&row| weights[row] = worth(rows.len(), tokens.correlation));
        }
        let mut view = Self {
            tokens,
            contrast,
            mixtures,
            mixed,
            sides,
            weights: &weights / weights.sum(),
            depths: Vec::new(),
            closure: Array1::zeros(contrast.tested.ncols()),
            common: Array1::zeros(contrast.rows()),
        };
        // The topics take up any large closure. To draw samples down for the rest would put the
        // tested covariate into what they expect.
        let rounds = if mixtures.is_some() {
            1
        } else {
            CLOSURE_ROUNDS
        };
        for _ in 0..rounds {
            if view.close_in(control)? < SETTLED {
                break;
            }
        }
        Ok(Some(view))
    }

    /// Sets the depths for the closure so far, and finds what is left of it. Returns its size.
    fn close_in(&mut self, control: &Control) -> Result<f64, FitError> {
        let (tested, rows) = (&self.contrast.tested, self.contrast.rows());
        self.depths = depths_for(&self.tokens.columns.totals, &tested.dot(&self.closure));
        let mut changes =
            Array2::zeros((self.tokens.pilot.len(), self.mixed.to_coefficients.ncols()));
        let (mut noise, mut slopes, mut sum) = (Vec::new(), Vec::new(), Array1::zeros(rows));
        for block in self.tokens.pilot.chunks(block_size(rows)) {
            control.check()?;
            let (values, folds) = self.responses(block);
            let mut left = self.mixed.left(values.slice(s![..;2, ..]).to_owned());
            let expected = self.expected(block);
            for (at, (mut left, fold)) in left.rows_mut().into_iter().zip(folds).enumerate() {
                if let Some(expected) = &expected {
                    let rivals = orthonormal(expected.slice(s![2 * at..2 * at + 2, ..]));
                    left -= &rivals.dot(&left).dot(&rivals);
                }
                let along = self.mixed.tested.t().dot(&left);
                let squares = (left.pow2().sum() - along.dot(&along)).max(0.0);
                changes.row_mut(slopes.len()).assign(&(along / fold.slope));
                noise.push((squares / rows as f64).sqrt() / fold.slope);
                slopes.push(fold.slope);
                sum += &left;
            }
        }
        // The tokens' mean in each sample is taken out of them, with the typical token's change in
        // place of its own.
        let (weights, typical) = (
            ArrayView1::from(&slopes),
            typical(&changes, &noise, &slopes),
        );
        let excess = weights.dot(&changes) / weights.sum() - &typical;
        self.common = sum / weights.sum() - self.mixed.tested.dot(&excess);
        let step = self.mixed.to_coefficients.dot(&typical);
        self.closure += &step;
        Ok(tested
            .dot(&step)
            .abs()
            .fold(0.0, |most, &size| size.max(most)))
    }

    /// Two rows for each of some `tokens`.
    fn responses(&self, tokens: &[usize]) -> (Array2<f64>, Vec<Fold>) {
        let weights = self.weights.as_slice().unwrap_or_default();
        let sides = self.sides.as_deref();
        let (mut values, sums) =
            (self.tokens.columns)
                .rarefied(tokens, &self.depths, weights, |row| side_of(sides, row));
        let pairs = values.axis_chunks_iter_mut(Axis(0), 2).zip(sums);
        let folds = pairs.map(|(both, sums)| Fold::of(both, &sums, self.weights.view(), sides));
        let folds = folds.collect();
        (values, folds)
    }

    /// What is left of the same as the samples' topics expect it, if those are taken out.
    fn expected(&self, tokens: &[usize]) -> Option<Array2<f64>> {
        let mixtures = self.mixtures?;
        let shares = self
            .tokens
            .fit
            .topic_weights()
            .select(Axis(0), tokens)
            .dot(&mixtures.t());
        let mut values = Array2::zeros((2 * tokens.len(), self.depths.len()));
        for ((at, row), share) in shares.indexed_iter() {
            [values[[2 * at, row]], values[[2 * at + 1, row]]] = of_rate(share * self.depths[row]);
        }
        Some(self.mixed.left(values))
    }

    /// For each token with these `chances` to occur: what the contrast explains of them by the luck
    /// of the draw alone.
    ///
    /// A shallow sample has noise that a deep one has averaged away. Where that is a rare event
    /// which did not happen, the shallow samples vary less than they could have, and no permutation
    /// shows it. The deep ones do.
    fn noise_of_drawing(&self, chances: ArrayView2<f64>) -> Array1<f64> {
        let drawn =
            &ArrayView1::from(&self.depths) / &ArrayView1::from(&self.tokens.columns.totals);
        let by_depth = &self.weights / &drawn;
        let undrawn = (by_depth.sum() - 1.0).max(LEAST_UNDRAWN);
        (&chances * &(1.0 - &chances)).dot(&by_depth)
            * (self.mixed.explained_by_chance(&drawn) / undrawn)
    }

    fn regress(&self, places: &[usize]) -> Result<Vec<(Option<Regression>, Fitted)>, FitError> {
        let tokens: Vec<usize> = places.iter().map(|&at| self.tokens.tested[at]).collect();
        let (values, folds) = self.responses(&tokens);
        let drawing = self.noise_of_drawing(values.slice(s![1..;2, ..]));
        let (mut left, expected) = (self.mixed.left(values), self.expected(&tokens));
        for (at, fold) in folds.iter().enumerate() {
            left.row_mut(2 * at).scaled_add(-fold.slope, &self.common);
        }
        let of_token = |(at, fold): (usize, Fold)| {
            let own = s![2 * at..2 * at + 2, ..];
            let mut found = self
                .mixed
                .regress(left.slice(own), expected.as_ref().map(|all| all.slice(own)))?;
            found.least_noise = ndarray::array![fold.of_one_count.powi(2), 1.0] * drawing[at];
            let fitted = Fitted {
                coefficients: found.coefficients.clone(),
                clearer: usize::from(
                    found.strengths[1] > found.strengths[0]
                        || fold.estimate(found.coefficients[[0, 0]]).is_nan(),
                ),
                fold,
            };
            Ok((Some(found), fitted))
        };
        folds.into_iter().enumerate().map(of_token).collect()
    }

    pub fn test(
        &self,
        family: usize,
        control: &Control,
    ) -> Result<Vec<(Evidence, Fitted)>, FitError> {
        let counts = [self.tokens.tested.len(), family];
        test_all(self.contrast, counts, control, |places| {
            self.regress(places)
        })
    }
}
