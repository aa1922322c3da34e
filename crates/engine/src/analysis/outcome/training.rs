//! Learning from some subjects, and scoring others.

use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};

use super::cohort::{Cohort, cells_of};
use super::encoding::{Context, Encoding, commonest, most_columns, places};
use super::ridge::{Ridge, unit_of};
use crate::FitError;
use crate::analysis::profiles::depth_of;
use crate::data::Cell;
use crate::data::corpus::Corpus;
use crate::data::time::spline::Basis;

/// The variance of the columns of timing and of each covariate, in that of all the tokens'. Both
/// are then all but free of the penalty.
const TIMING_VARIANCE: f64 = 30.0;
const COVARIATE_VARIANCE: f64 = 10.0;
const TIMING_PIECES: usize = 2;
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
            timing: centred(
                timing(cohort, [&samples, &all], &encoding, &contexts),
                training,
            ),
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

    /// A model of the counts, and of the covariates if it is `joint`, with the columns that others
    /// are scored by.
    ///
    /// Samples change with time, so they would give away a group that was sampled later. Timing is
    /// therefore fitted beside them, where it takes up what it can explain, and is not scored.
    pub fn model(
        &self,
        is_joint: bool,
        others: &[usize],
    ) -> Result<(Ridge, Array2<f64>), FitError> {
        let [own, theirs] =
            [self.training, others].map(|subjects| self.rows.select(Axis(0), subjects));
        let unit = unit_of(&own);
        let width = if is_joint {
            self.cohort.covariates.ncols()
        } else {
            0
        };
        let covariates = self.cohort.covariates.slice(s![.., ..width]).to_owned();
        let covariates = centred(covariates, self.training) * (COVARIATE_VARIANCE * unit).sqrt();
        let timing = self.timing.select(Axis(0), self.training) * (TIMING_VARIANCE * unit).sqrt();
        let own = concatenate![
            Axis(1),
            own,
            covariates.select(Axis(0), self.training),
            timing
        ];
        let theirs = concatenate![Axis(1), theirs, covariates.select(Axis(0), others)];
        Ok((Ridge::new(own, unit)?, theirs))
    }
}

/// The same for any `columns`, with a row for each subject.
pub fn plain_model(
    columns: Array2<f64>,
    training: &[usize],
    others: &[usize],
) -> Result<(Ridge, Array2<f64>), FitError> {
    let all = centred(columns, training);
    let own = all.select(Axis(0), training);
    let unit = unit_of(&own);
    Ok((Ridge::new(own, unit)?, all.select(Axis(0), others)))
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

/// Each subject's share of samples under a few curves in time, and in each setting.
fn timing(
    cohort: &Cohort,
    [training, all]: [&Corpus; 2],
    encoding: &Encoding,
    contexts: &[Context],
) -> Array2<f64> {
    let timeline = cohort
        .occasions
        .timeline
        .as_ref()
        .filter(|_| encoding.has_trend());
    let basis = timeline.map(|times| Basis::new(times, &training.label_cells(1), TIMING_PIECES));
    let curves = basis.as_ref().map_or(0, Basis::size);
    let mut shares = Array2::zeros((cohort.labels.len(), curves + encoding.settings()));
    for (&label, mut row) in cohort.labels.iter().zip(shares.rows_mut()) {
        let cells = cells_of(&all.cells, label);
        for cell in cells {
            let of_time = basis.iter().flat_map(|basis| basis.row(cell.index(1)));
            let of_setting = contexts[cell.index(1)].setting.map(|at| (curves + at, 1.0));
            for (column, height) in of_time.chain(of_setting) {
                row[column] += height.clamp(0.0, 1.0) / cells.len() as f64;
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
