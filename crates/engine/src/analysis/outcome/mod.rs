//! Can a subject's samples tell its outcome?
//!
//! The predictor is one `ridge` regression on an `encoding` of all of a subject's samples. In
//! `validation`, everything is learned anew in each fold of whole subjects, and every figure and
//! reason comes from the subjects that were held out.

mod calibration;
mod cohort;
mod encoding;
mod measure;
mod model;
mod params;
mod performance;
mod reasons;
mod result;
mod ridge;
mod stretches;
#[cfg(test)]
mod tests;
mod topics;
mod training;
mod truth;
mod validation;

use calibration::Calibration;
use cohort::{Cohort, FOLDS_IF_SMALL, MOST_COLUMNS, MOST_DEALS, SMALL};
use encoding::{MOST_SETTINGS, most_columns};
use model::Answer;
pub use model::{OutcomeModel, Outcomes, PredictedOutcome};
use ndarray::{Array2, Axis};
pub use params::OutcomeParams;
pub use result::{
    CalibrationPoint, Class, CurvePoint, Estimate, HeldOutSubject, OutcomePredictor, Performance,
    Source, Stretch, TokenReason, TopicReason,
};
use stretches::{MOST_PERIODS, Stretches};
use training::{Trained, solve};
use truth::MOST_CLASSES;
use validation::{COLUMNS_AT_A_TIME, Validation};

use super::join::{Sources, text};
use super::profiles::rows;
use super::work::{Inputs, Outline, Studied, Work};
use crate::data::Size;
use crate::data::time::Occasions;
use crate::fitting::{self, HeldOut};
use crate::numeric::statistics::quantile;
use crate::{Control, FitError, FitParams, Ranks, Stage, Warning};

/// Fewer in a large study, where each costs more.
fn permutation_count(subjects: usize, outputs: usize) -> usize {
    if subjects * outputs > 10_000 {
        199
    } else {
        999
    }
}

/// The most numbers in a subject's row.
fn widest(size: Size, occasions: &Occasions) -> usize {
    let settings = occasions
        .settings
        .iter()
        .max()
        .map_or(0, |&last| last + usize::from(last > 0));
    // Fewer subjects can have an outcome than there are, and their rows can be longer.
    (size.shape[2] * (2 + settings.min(MOST_SETTINGS))).min(most_columns(0))
}

/// Of learning from one fold, with rows of up to this `width`.
fn fold_bytes(size: Size, width: usize) -> f64 {
    let (subjects, width) = (size.shape[0], width + MOST_COLUMNS);
    let entries =
        (subjects * width).min(30_000_000.max(subjects * (most_columns(subjects) + MOST_COLUMNS)));
    let side = subjects.min(width).min(3000 + MOST_COLUMNS);
    let dense = 4 * entries
        + 6 * side * side
        + 5 * subjects * COLUMNS_AT_A_TIME
        + 60 * width
        + 4 * size.shape[2];
    8.0 * dense as f64 + 36.0 * size.nonzeros as f64 + size.column_bytes(20)
}

impl Work for OutcomeParams {
    type Output = OutcomePredictor;

    fn prepare(&mut self, outline: &Outline) -> Result<f64, FitError> {
        let (size, modes) = (outline.size, outline.modes);
        self.check(&outline.covariates.names, modes)?;
        let of_topics = match outline.studied {
            Studied::Nothing => outline.prepare(&mut FitParams::new(Ranks::AUTO))?,
            _ => outline.studied_fit()?,
        };
        let sources = Sources::new(
            &self.data,
            outline.covariates,
            [&modes[0], &modes[1]],
            &mut Vec::new(),
        );
        let outputs = sources.distinct(&self.outcome).len().clamp(1, MOST_CLASSES);
        let width = widest(size, &Occasions::of(&modes[1]));
        // Every fold's scores and tokens are kept, and the result is also held as text.
        let subjects = size.shape[0];
        let scores = subjects.max(SMALL) * (outputs + 1);
        let permuted = (scores * 999).min(20_000_000.max(scores * 199));
        let kept = 8
            * (permuted
                + scores * (MOST_PERIODS + MOST_SETTINGS + 20)
                + MOST_DEALS * FOLDS_IF_SMALL * size.shape[2].min(width) * (outputs + 1));
        let result =
            60 * width * (outputs + 1) + 200 * subjects * (outputs + 2) + 100_000 * outputs;
        Ok((kept + result) as f64 + fold_bytes(size, width).max(fitting::bytes(&of_topics, size)))
    }

    fn perform(
        &self,
        inputs: &Inputs,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<OutcomePredictor, FitError> {
        let cohort = Cohort::new(self, inputs, warnings)?;
        let everyone = cohort.everyone();
        let folds = cohort.folds(cohort.folds_a_deal(), cohort.deals(), self.seed);
        let samples = cohort.corpus(&everyone);
        let permutations = cohort.permutations(
            permutation_count(everyone.len(), cohort.truth.outputs()),
            self.seed,
        );
        let stretches = Stretches::of(&samples, &cohort.occasions);
        let size = inputs.outline().size;
        let bytes = fold_bytes(size, widest(size, &cohort.occasions));
        let validation = Validation::run(
            &cohort,
            &folds,
            &permutations,
            &stretches,
            bytes,
            &control.part(None, 0.0..0.5),
        )?;

        control.report(Stage::Scoring, 0.5)?;
        let (performance, scores) = (
            validation.performance(),
            validation.pooled(|fold| fold.scores[&Source::Counts].view()),
        );
        let figure = performance
            .first()
            .ok_or(FitError::Numerical("the outcome does not vary".into()))?
            .figure;
        let predicted = validation.predicted(&scores, control)?;
        let (classes, curves) = validation.classes(&scores);
        let (model, tokens) = self.learn_from_all(&validation, &scores)?;
        let is_number = cohort.truth.is_number();
        Ok(OutcomePredictor {
            outcome: self.outcome.clone(),
            until: self.until.as_ref().and_then(text),
            subjects: everyone.len(),
            samples: samples.cells.len(),
            unit: cohort.unit.clone(),
            clusters: cohort.clusters.len(),
            folds: cohort.folds_a_deal(),
            repeats: cohort.deals(),
            auc: (!is_number).then_some(figure.estimate),
            variance_explained: is_number.then_some(figure.estimate),
            lower: figure.lower,
            upper: figure.upper,
            p_value: validation.p_value(figure.estimate, &permutations, control)?,
            permutations: permutations.len(),
            performance,
            classes,
            curves,
            calibration: validation.calibration(&predicted),
            topics: topic_reasons(
                &validation,
                &scores,
                self.seed,
                inputs,
                &control.part(None, 0.55..1.0),
                warnings,
            )?,
            tokens,
            stretches: validation.stretches(&stretches),
            held_out: validation.held_out(&predicted),
            model,
        })
    }
}

impl OutcomeParams {
    /// The model for new subjects, and its tokens. `scores` are those of the held-out ones.
    fn learn_from_all(
        &self,
        validation: &Validation,
        scores: &Array2<f64>,
    ) -> Result<(OutcomeModel, Vec<TokenReason>), FitError> {
        let cohort = validation.cohort;
        let (truth, everyone) = (&cohort.truth, cohort.everyone());
        let trained = Trained::new(cohort, &everyone);
        if trained.encoding.tokens.is_empty() {
            let reason = "no two subjects have a token in common: check which columns were taken for the modes";
            return Err(FitError::parameter("tensor", reason));
        }
        let ridge = trained.model()?;
        let (solved, means) = solve(&ridge, truth.values.view(), truth.outputs());
        let weights = ridge.weights(&solved);
        let tokens = validation.tokens(scores, &trained, &weights);
        let weights = weights * trained.scales.view().insert_axis(Axis(1));
        let answer = if truth.is_number() {
            let mut errors: Vec<f64> = (&validation.truth - scores).into_iter().collect();
            // A new subject is as likely to lie beyond the extremes as any one of these.
            let tail = (0.025 - (everyone.len() as f64).recip() / 2.0).max(0.0);
            Answer::Number {
                errors: [tail, 1.0 - tail].map(|share| quantile(&mut errors, share)),
            }
        } else {
            let calibration =
                Calibration::fit(validation.truth.view(), scores.view(), cohort.deals());
            Answer::Category {
                classes: truth.classes.clone(),
                calibration,
            }
        };
        let model = OutcomeModel {
            modes: [1, 2].map(|axis| cohort.tensor.modes[axis].clone()),
            last_time: self.last_time(&cohort.occasions)?,
            intercepts: (f64::from(truth.is_number()) * means - trained.means.dot(&weights))
                .to_vec(),
            weights: rows(&weights.reversed_axes()),
            encoding: trained.encoding,
            answer,
        };
        Ok((model, tokens))
    }
}

/// By the topics of the fit that is studied, or else of one with the default settings.
fn topic_reasons(
    validation: &Validation,
    scores: &Array2<f64>,
    seed: u64,
    inputs: &Inputs,
    control: &Control,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<TopicReason>, FitError> {
    let own;
    let fit = match inputs.studied {
        Studied::Fit(fit) => fit,
        _ => {
            let (params, control) = (FitParams::new(Ranks::AUTO), control.part(None, 0.0..0.6));
            own = fitting::run(
                inputs.tensor,
                None,
                &params,
                HeldOut::ForThisMethod,
                &control,
            )?;
            &own
        }
    };
    if fit.ranks()[2] == 1 {
        return Ok(Vec::new());
    }
    let shares = topics::held_out_shares(
        validation.cohort,
        fit,
        seed,
        &control.part(None, 0.6..1.0),
        warnings,
    )?;
    Ok(validation.topics(scores, fit, &shares))
}
