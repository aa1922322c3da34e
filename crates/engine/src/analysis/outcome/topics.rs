//! Each subject's shares of the topics, as learned without it.
//!
//! Topics are too few to predict well, so they only describe the predictor. A fit of all the data
//! gives them their numbers, and each fold's own are paired with those.

use ndarray::{Array2, Axis};

use super::cohort::{Cohort, FOLDS, Fold};
use crate::analysis::profiles::means_by_subject;
use crate::data::Size;
use crate::evaluate::tally::Tally;
use crate::fit::estimate::unscored;
use crate::model::matching::{cheapest_pairing, cosines};
use crate::model::placement;
use crate::numeric::lanes::Batch;
use crate::{Control, Fit, FitError, Stage, Warning};

/// On each topic, in draws.
const PRIOR: f64 = 0.5;

/// Subjects x topics. A fold whose fit breaks down leaves NaN.
pub fn held_out_shares(
    cohort: &Cohort,
    fit: &Fit,
    seed: u64,
    control: &Control,
    warnings: &mut Vec<Warning>,
) -> Result<Array2<f64>, FitError> {
    let (tensor, topics) = (cohort.tensor, fit.ranks()[2]);
    let folds = cohort.folds(FOLDS.min(cohort.clusters.len()), 1, seed);
    let params = fit.to_repeat(tensor)?;
    let bytes = params.bytes(Size::of(&cohort.corpus(&cohort.everyone())));
    let batch = Batch {
        stage: Stage::Splitting,
        count: folds.len(),
        bytes,
    };
    let mut tally = Tally::of_many_ranks();
    let found = tally.run(batch, control, |at, tally, control| {
        let Fold { training, held_out } = &folds[at];
        let outcome = match unscored(
            &cohort.corpus(training),
            tensor.modes(),
            &params,
            None,
            control,
        ) {
            // What suits all the data is not at fault if it fails on some.
            Err(FitError::Parameter { reason, .. }) => Err(FitError::Numerical(reason)),
            other => other,
        };
        let Some((own, _)) = tally.count("for the topics of a fold", outcome, |_| &[])? else {
            return Ok(None);
        };
        let (own, samples) = (own.model.factors[2].view(), cohort.corpus(held_out));
        let shares = placement::roughly(
            &samples,
            own,
            &vec![true; topics],
            PRIOR,
            params.draws,
            control,
        )?;
        let paired = cheapest_pairing(&-cosines(fit.factor(2), own));
        Ok(Some(means_by_subject(
            &samples,
            &shares.select(Axis(1), &paired),
        )))
    })?;
    tally.report(warnings);
    let mut shares = Array2::from_elem((cohort.labels.len(), topics), f64::NAN);
    for (fold, by_label) in folds
        .iter()
        .zip(found)
        .filter_map(|(fold, own)| Some((fold, own?)))
    {
        for &subject in &fold.held_out {
            shares
                .row_mut(subject)
                .assign(&by_label.row(cohort.labels[subject]));
        }
    }
    Ok(shares)
}
