//! What each fold's models say of the subjects that they have not seen.

use std::collections::BTreeMap;

use ndarray::{Array2, ArrayView2, Axis};

use super::cohort::{Cohort, Fold};
use super::result::Source;
use super::ridge::{DOUBT_OF_FEW, DOUBT_OF_MANY};
use super::stretches::Stretches;
use super::training::{Trained, log_ratios, plain_model, solve};
use crate::data::Cell;
use crate::numeric::lanes::Batch;
use crate::{Control, FitError, Stage};

/// So many columns of permuted outcomes are solved for at once.
pub const COLUMNS_AT_A_TIME: usize = 200;

/// The findings of one fold. Its matrices of scores have a row for each held-out subject.
pub struct Judged {
    /// A column for each output.
    pub scores: BTreeMap<Source, Array2<f64>>,
    /// Those of the counts for each permutation, side by side.
    pub permuted: Array2<f64>,
    /// For each stretch, the scores from its samples alone. A subject without any has NaN.
    pub by_stretch: Vec<Array2<f64>>,
    pub tokens: Vec<usize>,
    /// Those x outputs: the sum over the subjects of a token's part of the score times the outcome.
    pub parts: Array2<f64>,
}

/// Every fold's held-out subjects in turn, so that each comes once for each deal.
pub struct Validation<'a> {
    pub cohort: &'a Cohort<'a>,
    pub subjects: Vec<usize>,
    /// The fold of each.
    pub folds: Vec<usize>,
    /// The outcome of each.
    pub truth: Array2<f64>,
    pub judged: Vec<Judged>,
}

impl<'a> Validation<'a> {
    /// One fold takes so many `bytes`.
    pub fn run(
        cohort: &'a Cohort,
        folds: &[Fold],
        permutations: &[Vec<usize>],
        stretches: &Stretches,
        bytes: f64,
        control: &Control,
    ) -> Result<Self, FitError> {
        let batch = Batch {
            stage: Stage::CrossValidating,
            count: folds.len(),
            bytes,
        };
        let judged = batch.run(control, |at, control| {
            judge(cohort, &folds[at], permutations, stretches, control)
        })?;
        let rows = (0..)
            .zip(folds)
            .flat_map(|(at, fold)| fold.held_out.iter().map(move |&subject| (subject, at)));
        let (subjects, folds): (Vec<usize>, Vec<usize>) = rows.unzip();
        Ok(Self {
            cohort,
            truth: cohort.truth.values.select(Axis(0), &subjects),
            subjects,
            folds,
            judged,
        })
    }

    /// Some scores of each fold, one below the other.
    pub fn pooled(&self, of_fold: impl Fn(&Judged) -> ArrayView2<f64>) -> Array2<f64> {
        let mut all = Array2::zeros(self.truth.raw_dim());
        let rows = self
            .judged
            .iter()
            .map(of_fold)
            .flat_map(ArrayView2::into_outer_iter);
        all.rows_mut()
            .into_iter()
            .zip(rows)
            .for_each(|(mut to, row)| to.assign(&row));
        all
    }

    pub fn scores(&self, source: Source) -> Option<Array2<f64>> {
        let has = self
            .judged
            .iter()
            .all(|fold| fold.scores.contains_key(&source));
        has.then(|| self.pooled(|fold| fold.scores[&source].view()))
    }
}

fn judge(
    cohort: &Cohort,
    fold: &Fold,
    permutations: &[Vec<usize>],
    stretches: &Stretches,
    control: &Control,
) -> Result<Judged, FitError> {
    control.report(Stage::CrossValidating, 0.0)?;
    let Fold { training, held_out } = fold;
    let (truth, outputs) = (&cohort.truth, cohort.truth.outputs());
    let known = truth.values.select(Axis(0), training);
    // A class's share of the training subjects is lowest where the fold holds many of it, so it is
    // left out of a score that is pooled over folds.
    let origin = f64::from(truth.is_number());
    // With the scores comes what is left of the training subjects' outcomes.
    let plain = |columns: Array2<f64>, doubt: f64| {
        control.check()?;
        let (ridge, reach) = plain_model(columns, fold, doubt)?;
        let (solved, means) = solve(&ridge, known.view(), outputs);
        Ok::<_, FitError>((
            reach.dot(&solved) + origin * means,
            &known - ridge.fitted(&solved),
        ))
    };
    let baseline = plain(log_ratios(cohort, training), DOUBT_OF_MANY)?.0;
    let trained = Trained::new(cohort, training);
    control.check()?;
    let (ridge, others) = (trained.model()?, trained.rows.select(Axis(0), held_out));
    let (solved, means) = solve(&ridge, known.view(), outputs);
    let reach = ridge.reach(&others);
    let mut scores = BTreeMap::from([
        (Source::Counts, reach.dot(&solved) + origin * &means),
        (Source::LogRatios, baseline),
    ]);
    if trained.timing.ncols() > 0 {
        scores.insert(
            Source::Timing,
            plain(trained.timing.clone(), DOUBT_OF_FEW)?.0,
        );
    }
    if cohort.covariates.ncols() > 0 {
        let (alone, left) = plain(cohort.covariates.clone(), DOUBT_OF_FEW)?;
        let added = reach.dot(&solve(&ridge, left.view(), outputs).0);
        scores.insert(Source::CountsAndCovariates, added + &alone);
        scores.insert(Source::Covariates, alone);
    }

    let mut permuted = Array2::zeros((held_out.len(), permutations.len() * outputs));
    let at_a_time = COLUMNS_AT_A_TIME / outputs;
    for (some, mut to) in permutations
        .chunks(at_a_time)
        .zip(permuted.axis_chunks_iter_mut(Axis(1), at_a_time * outputs))
    {
        control.check()?;
        let outcomes = Array2::from_shape_fn((training.len(), to.ncols()), |(row, column)| {
            truth.values[[some[column / outputs][training[row]], column % outputs]]
        });
        let (solved, means) = solve(&ridge, outcomes.view(), outputs);
        to.assign(&(reach.dot(&solved) + origin * means));
    }

    let weights = ridge.weights(&solved);
    let of_stretch = |stretch: usize| {
        let mut scores = Array2::from_elem((held_out.len(), outputs), f64::NAN);
        for (&subject, mut to) in held_out.iter().zip(scores.rows_mut()) {
            let cells = trained
                .cells(subject)
                .iter()
                .filter(|cell| stretches.holds(stretch, cell));
            let cells: Vec<Cell> = cells.copied().collect();
            if !cells.is_empty() {
                to.assign(&(trained.row(&cells).dot(&weights) + origin * &means));
            }
        }
        control.check().map(|()| scores)
    };
    let by_stretch = (0..stretches.len())
        .map(of_stretch)
        .collect::<Result<_, _>>()?;
    let tokens = trained.encoding.tokens.clone();
    let by_column = others
        .t()
        .dot(&(truth.values.select(Axis(0), held_out) - &means))
        * &weights;
    let mut parts = Array2::zeros((tokens.len(), outputs));
    by_column
        .axis_chunks_iter(Axis(0), tokens.len().max(1))
        .for_each(|block| parts += &block);
    Ok(Judged {
        scores,
        permuted,
        by_stretch,
        tokens,
        parts,
    })
}
