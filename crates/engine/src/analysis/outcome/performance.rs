//! How well the held-out subjects were predicted.

use ndarray::{Array2, ArrayView1, Axis, s};
use serde_json::Value;

use super::calibration::Calibration;
use super::measure::{Measured, Units, ranked};
use super::result::{CalibrationPoint, Class, CurvePoint, HeldOutSubject, Performance, Source};
use super::validation::Validation;
use crate::{Control, FitError};

/// A curve keeps a point for each such part of its length.
const CURVE_POINTS: f64 = 100.0;
const SUBJECTS_A_BIN: usize = 25;
const MOST_BINS: usize = 10;

impl Validation<'_> {
    pub fn units(&self) -> Units {
        Units::new(&self.subjects, &self.cohort.cluster_of)
    }

    /// That of the counts comes first.
    pub fn performance(&self) -> Vec<Performance> {
        use Source::*;
        let units = self.units();
        let measured = |source| Measured::of(self.truth.view(), self.scores(source)?.view());
        let of_source = |(source, rival): (Source, Option<Source>)| {
            let own = measured(source)?;
            let gain = rival
                .and_then(measured)
                .map(|rival| units.lead(&rival, &own));
            Some(Performance {
                source,
                figure: units.estimate(&own),
                gain,
            })
        };
        let rivals = [
            (Counts, None),
            (LogRatios, Some(Counts)),
            (Timing, Some(Counts)),
            (Covariates, Some(CountsAndCovariates)),
            (CountsAndCovariates, None),
        ];
        rivals.into_iter().filter_map(of_source).collect()
    }

    /// Of the figure that was `observed`.
    pub fn p_value(
        &self,
        observed: f64,
        permutations: &[Vec<usize>],
        control: &Control,
    ) -> Result<f64, FitError> {
        let (outcomes, outputs) = (&self.cohort.truth.values, self.truth.ncols());
        let mut as_good = 1.0;
        for (at, from) in permutations.iter().enumerate() {
            control.check()?;
            let truth = Array2::from_shape_fn(self.truth.raw_dim(), |(row, k)| {
                outcomes[[from[self.subjects[row]], k]]
            });
            let scores = self.pooled(|fold| {
                fold.permuted
                    .slice(s![.., at * outputs..(at + 1) * outputs])
            });
            let measured = Measured::of(truth.view(), scores.view());
            as_good += f64::from(measured.is_none_or(|own| own.value >= observed - 1e-9));
        }
        Ok(as_good / (1 + permutations.len()) as f64)
    }

    pub fn classes(&self, scores: &Array2<f64>) -> (Vec<Class>, Vec<CurvePoint>) {
        let (truth, units) = (&self.cohort.truth, self.units());
        let (mut classes, mut curves) = (Vec::new(), Vec::new());
        for (at, class) in truth.classes.iter().enumerate() {
            let (is_member, scores) = (self.truth.column(at), scores.column(at));
            let (curve, average_precision) = curve(class, is_member, scores);
            classes.extend(Measured::auc(is_member, scores).map(|auc| Class {
                class: class.clone(),
                subjects: truth.values.column(at).sum() as usize,
                auc: units.estimate(&auc),
                average_precision,
            }));
            if truth.reported().iter().any(|one| one.0 == at) {
                curves.extend(curve);
            }
        }
        (classes, curves)
    }

    /// For each subject, its mean probabilities or number. It has no part in their calibration.
    pub fn predicted(
        &self,
        scores: &Array2<f64>,
        control: &Control,
    ) -> Result<Array2<f64>, FitError> {
        let mut predicted = scores.clone();
        let subjects = self.cohort.labels.len();
        let mut first_fold = vec![0; subjects];
        (0..subjects).for_each(|row| first_fold[self.subjects[row]] = self.folds[row]);
        for fold in (0..self.cohort.folds_a_deal()).filter(|_| !self.cohort.truth.is_number()) {
            control.check()?;
            let (own, others): (Vec<usize>, Vec<usize>) =
                (0..self.subjects.len()).partition(|&row| first_fold[self.subjects[row]] == fold);
            let [truth, known] = [&self.truth, scores].map(|all| all.select(Axis(0), &others));
            let calibration = Calibration::fit(truth.view(), known.view(), self.cohort.deals());
            for row in own {
                predicted
                    .row_mut(row)
                    .assign(&calibration.probabilities(scores.row(row)));
            }
        }
        let mut means = Array2::zeros((subjects, scores.ncols()));
        for (&subject, row) in self.subjects.iter().zip(predicted.rows()) {
            means
                .row_mut(subject)
                .scaled_add((self.cohort.deals() as f64).recip(), &row);
        }
        Ok(means)
    }

    pub fn calibration(&self, predicted: &Array2<f64>) -> Vec<CalibrationPoint> {
        let (truth, subjects) = (&self.cohort.truth, predicted.nrows());
        let bins = (subjects / SUBJECTS_A_BIN).clamp(2, MOST_BINS);
        let mut points = Vec::new();
        for (at, class) in truth
            .reported()
            .into_iter()
            .filter_map(|(at, class)| Some((at, class?)))
        {
            let order = ranked(predicted.column(at));
            points.extend((0..bins).rev().map(|bin| {
                let own = &order[bin * subjects / bins..(bin + 1) * subjects / bins];
                let [predicted, observed] = [predicted, &truth.values]
                    .map(|all| all.column(at).select(Axis(0), own).sum() / own.len() as f64);
                CalibrationPoint {
                    class: class.clone(),
                    subjects: own.len(),
                    predicted,
                    observed,
                }
            }));
        }
        points
    }

    pub fn held_out(&self, predicted: &Array2<f64>) -> Vec<HeldOutSubject> {
        let cohort = self.cohort;
        let subject = |(at, &label): (usize, &usize)| {
            let own = cohort.truth.values.row(at);
            let class = cohort
                .truth
                .classes
                .iter()
                .zip(own)
                .find(|(_, is)| **is > 0.0);
            HeldOutSubject {
                label: cohort.tensor.modes[0].labels[label].into(),
                observed: class.map_or(own[0].into(), |(class, _)| Value::from(&class[..])),
                predicted: predicted.row(at).to_vec(),
            }
        };
        cohort.labels.iter().enumerate().map(subject).collect()
    }
}

/// With its average precision.
fn curve(
    class: &str,
    is_member: ArrayView1<f64>,
    scores: ArrayView1<f64>,
) -> (Vec<CurvePoint>, f64) {
    let members = is_member.sum();
    let others = is_member.len() as f64 - members;
    let (mut points, mut area) = (Vec::new(), 0.0);
    let (mut found, mut passed, mut latest) = (0.0, 0.0, -1.0);
    for tied in ranked(scores).chunk_by(|&a, &b| scores[a] == scores[b]) {
        let own: f64 = tied.iter().map(|&row| is_member[row]).sum();
        (found, passed) = (found + own, passed + tied.len() as f64);
        let (recall, precision, false_positive_rate) =
            (found / members, found / passed, (passed - found) / others);
        area += own / members * precision;
        let along = ((recall + false_positive_rate) * CURVE_POINTS).floor();
        if along > std::mem::replace(&mut latest, along) {
            points.push(CurvePoint {
                class: class.into(),
                recall,
                precision,
                false_positive_rate,
            });
        }
    }
    (points, area)
}
