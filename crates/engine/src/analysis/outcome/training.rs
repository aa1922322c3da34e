//! Learning from some subjects, and scoring others.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};

use super::cohort::{Cohort, Fold, cells_of};
use super::encoding::{Context, Encoding, commonest, most_columns, places};
use super::ridge::{DOUBT_OF_MANY, Ridge, unit_of};
use crate::FitError;
use crate::analysis::profiles::depth_of;
use crate::data::Cell;
use crate::data::corpus::Corpus;
use crate::numeric::dense::symmetric_eigen;

/// Timing is described by its share near each of so many evenly spaced ranks in time.
const KNOTS: usize = 4;
/// Each way in which the subjects' timing differs costs one of them, so there is room for one in
/// so many. A way whose sum of squares is under the second is no difference.
const SUBJECTS_A_WAY: usize = 8;
const LEAST_SQUARES: f64 = 0.05;
/// Tokens count as no steadier than this share of a typical one.
const LEAST_VARIANCE: f64 = 0.1;
/// The baseline's usual filter, and what it adds to each count.
const LEAST_PREVALENCE: f64 = 0.05;
const PSEUDOCOUNT: f64 = 0.5;

/// A matrix with a row for each subject of a cohort, centred on the training ones.
fn centred(all: Array2<f64>, training: &[usize]) -> Array2<f64> {
    let mean = all.select(Axis(0), training).sum_axis(Axis(0)) / training.len() as f64;
    all - mean
}

/// What is learned from the samples of the training subjects, without their outcomes.
pub struct Trained<'a> {
    cohort: &'a Cohort<'a>,
    training: &'a [usize],
    pub encoding: Encoding,
    /// Everyone's.
    profiles: Corpus<'static>,
    contexts: Vec<Context>,
    /// What is taken from each column of a row, and what it is then multiplied by.
    pub means: Array1<f64>,
    pub scales: Array1<f64>,
    /// Everyone's, after that.
    pub rows: Array2<f64>,
    /// When and where each subject was sampled.
    pub timing: Array2<f64>,
}

impl<'a> Trained<'a> {
    pub fn new(cohort: &'a Cohort, training: &'a [usize]) -> Self {
        let (values_are, everyone) = (cohort.tensor.values_are, cohort.everyone());
        let (samples, all) = (cohort.corpus(training), cohort.corpus(&everyone));
        let encoding = Encoding::learn(&samples, values_are, &cohort.occasions, everyone.len());
        let contexts = encoding.contexts(&cohort.occasions);
        let mut own = Self {
            profiles: encoding.profiles(&all, &places(&encoding.tokens, all.shape[2]), values_are),
            timing: centred(timing(cohort, &all, &encoding, &contexts), training),
            means: Array1::zeros(encoding.width()),
            scales: Array1::ones(encoding.width()),
            rows: Array2::zeros((0, 0)),
            cohort,
            training,
            encoding,
            contexts,
        };
        let mut rows = Array2::zeros((everyone.len(), own.encoding.width()));
        for (subject, mut row) in rows.rows_mut().into_iter().enumerate() {
            row.assign(&own.row(own.cells(subject)));
        }
        let seen = rows.select(Axis(0), training);
        own.means = seen.sum_axis(Axis(0)) / training.len() as f64;
        // Halfway to equal variances, so that neither the noisiest nor the rarest tokens rule.
        let variances = seen
            .slice(s![.., ..own.encoding.tokens.len()])
            .var_axis(Axis(0), 0.0);
        let floor = 1e-12
            + LEAST_VARIANCE * variances.dot(&variances) / (variances.sum() + f64::MIN_POSITIVE);
        own.scales = Array1::from_shape_fn(rows.ncols(), |at| {
            (variances[at % variances.len()] + floor).powf(-0.25)
        });
        own.rows = (rows - &own.means) * &own.scales;
        own
    }

    /// Those of a subject that have any token that is used.
    pub fn cells(&self, subject: usize) -> &[Cell] {
        cells_of(&self.profiles.cells, self.cohort.labels[subject])
    }

    pub fn row(&self, cells: &[Cell]) -> Array1<f64> {
        (self.encoding.row(&self.profiles, cells, &self.contexts) - &self.means) * &self.scales
    }

    /// The model of the counts.
    ///
    /// Samples change with time, so they would give away a group that was sampled later. Whatever
    /// goes with timing among the training subjects is therefore taken out of their rows.
    pub fn model(&self) -> Result<Ridge, FitError> {
        let [own, timing] =
            [&self.rows, &self.timing].map(|all| all.select(Axis(0), self.training));
        let (squares, ways) = symmetric_eigen(timing.t().dot(&timing).view())?;
        let count = squares
            .iter()
            .take(self.training.len() / SUBJECTS_A_WAY)
            .filter(|&&one| one > LEAST_SQUARES)
            .count();
        let ways = timing.dot(&ways.slice(s![.., ..count])) / squares.slice(s![..count]).sqrt();
        let unit = unit_of(&own);
        let explained = ways.dot(&ways.t().dot(&own));
        Ridge::new(own - explained, unit, DOUBT_OF_MANY)
    }
}

/// A model of any `columns`, which have a row for each subject, and its reach to the held-out ones.
pub fn plain_model(
    columns: Array2<f64>,
    fold: &Fold,
    doubt: f64,
) -> Result<(Ridge, Array2<f64>), FitError> {
    let all = centred(columns, &fold.training);
    let own = all.select(Axis(0), &fold.training);
    let unit = unit_of(&own);
    let ridge = Ridge::new(own, unit, doubt)?;
    let reach = ridge.reach(&all.select(Axis(0), &fold.held_out));
    Ok((ridge, reach))
}

/// Fits a `ridge` to some `outcomes` of its subjects, each of so many `outputs`. Also gives their
/// means.
pub fn solve(
    ridge: &Ridge,
    outcomes: ArrayView2<f64>,
    outputs: usize,
) -> (Array2<f64>, Array1<f64>) {
    let means = outcomes.sum_axis(Axis(0)) / outcomes.nrows() as f64;
    (ridge.solve((&outcomes - &means).view(), outputs), means)
}

/// Each subject's share of samples near each knot in time, and in each setting.
fn timing(cohort: &Cohort, all: &Corpus, encoding: &Encoding, contexts: &[Context]) -> Array2<f64> {
    let knots = if encoding.has_trend() { KNOTS } else { 0 };
    let mut shares = Array2::zeros((cohort.labels.len(), knots + encoding.settings()));
    for (&label, mut row) in cohort.labels.iter().zip(shares.rows_mut()) {
        let cells = cells_of(&all.cells, label);
        for cell in cells {
            let Context { rank, setting } = contexts[cell.index(1)];
            let place = (rank + 1.0) / 2.0 * (KNOTS - 1) as f64;
            let of_time =
                (0..knots).map(|knot| (knot, (1.0 - (place - knot as f64).abs()).max(0.0)));
            for (column, height) in of_time.chain(setting.map(|at| (knots + at, 1.0))) {
                row[column] += height / cells.len() as f64;
            }
        }
    }
    shares
}

/// The baseline's columns: each subject's mean centred log-ratios of the common tokens.
pub fn log_ratios(cohort: &Cohort, training: &[usize]) -> Array2<f64> {
    let (samples, all) = (cohort.corpus(training), cohort.corpus(&cohort.everyone()));
    let mut holders = vec![0; all.shape[2]];
    samples
        .cells
        .iter()
        .flat_map(|cell| samples.entries(cell))
        .for_each(|(token, _)| holders[token] += 1);
    let least = (LEAST_PREVALENCE * samples.cells.len() as f64).ceil() as usize;
    let tokens = commonest(&holders, least, most_columns(cohort.labels.len()));
    let columns = places(&tokens, all.shape[2]);
    let mut means = Array2::<f64>::zeros((cohort.labels.len(), tokens.len()));
    for (&label, mut row) in cohort.labels.iter().zip(means.rows_mut()) {
        let cells = cells_of(&all.cells, label);
        for cell in cells {
            let scale = depth_of(&all, cell, cohort.tensor.values_are) / cell.length / PSEUDOCOUNT;
            for (column, value) in all
                .entries(cell)
                .filter_map(|(token, x)| Some((columns[token]?, x)))
            {
                row[column] += (value * scale).ln_1p() / cells.len() as f64;
            }
        }
        row -= row.mean().unwrap_or(0.0);
    }
    means
}
