//! Memberships and mixtures for new data, under a fit that stays as it is.

use std::collections::HashMap;

use ndarray::{Array1, Array2, Axis};
use rayon::prelude::*;
use serde::Serialize;

use super::axis_of_groups;
use super::posterior::posterior_mode;
use super::times::FittedTimes;
use crate::fit::{DEFAULT_PRIOR, Draws};
use crate::internals::FitInternals;
use crate::likelihood::dispersion::effective_draws;
use crate::linalg::dense::{mode_product, pin_blas_to_one_thread};
use crate::phrase::{counted, listed};
use crate::tensor::corpus::Corpus;
use crate::tensor::{Cell, Tensor, ValuesAre};
use crate::warning::WarningCode;
use crate::{Fit, FitError, Model, Warning};

/// What is new about the new data.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Target {
    /// The labels of this axis. Those of the other must be the fit's.
    Labels(usize),
    /// Every cell, taken by itself.
    Samples,
}

/// The weights of the components for some new data. `R` names a row.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Prediction<R> {
    /// What each row is of.
    pub rows: Vec<R>,
    /// Rows x components. Each row sums to 1.
    pub weights: Array2<f64>,
    /// The sum of the values that each row rests on.
    pub totals: Vec<f64>,
    /// Tokens and labels that the fit does not know are left out, and counted here.
    pub warnings: Vec<Warning>,
}

/// What the model expects in one cell.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CellPrediction {
    /// The weight of each topic.
    pub mixture: Array1<f64>,
    /// The probability of each token, in the order of their labels.
    pub tokens: Array1<f64>,
}

impl Fit {
    /// What the model expects in the cell with these labels, whether or not it was observed.
    ///
    /// Where the labels of mode 2 are numbers or dates, `mode2` can be any time. Beyond the first
    /// or the last that was fitted, that end holds.
    pub fn predict_cell(&self, mode1: &str, mode2: &str) -> Result<CellPrediction, FitError> {
        let mixture = self.mixture_at(self.find_label(0, mode1)?, self.find_time(mode2)?.between);
        let tokens = self.model.factors[2].dot(&mixture);
        Ok(CellPrediction { mixture, tokens })
    }

    /// The memberships of each label that `new` has in mode 1 or 2. Tokens, and the labels of the
    /// other mode, are matched to the fit's by name. A new subject may come with new times.
    pub fn predict_memberships(
        &self,
        mode: usize,
        new: &Tensor,
    ) -> Result<Prediction<String>, FitError> {
        let axis = axis_of_groups(mode)?;
        let labels = new.modes[axis].labels.iter().map(str::to_owned);
        Ok(predict(self, new, Target::Labels(axis))?.with_rows(labels.collect()))
    }

    /// The topic mixture of each observed cell of `new`, from its own counts alone. A row is named
    /// by the cell's labels, which need not be the fit's.
    pub fn predict_mixtures(&self, new: &Tensor) -> Result<Prediction<[String; 2]>, FitError> {
        let labels =
            |cell: &Cell| [0, 1].map(|axis| new.modes[axis].labels[cell.index(axis)].to_owned());
        Ok(predict(self, new, Target::Samples)?.with_rows(new.cells.iter().map(labels).collect()))
    }
}

impl Prediction<()> {
    fn with_rows<R>(self, rows: Vec<R>) -> Prediction<R> {
        Prediction {
            rows,
            weights: self.weights,
            totals: self.totals,
            warnings: self.warnings,
        }
    }
}

/// The posterior mode of each row, with the fit's dispersion and prior. Rows do not affect each
/// other.
pub(crate) fn predict(fit: &Fit, new: &Tensor, target: Target) -> Result<Prediction<()>, FitError> {
    let params = &fit.params;
    let of_memberships = fit
        .refinement()
        .and_then(|refinement| refinement.membership_priors);
    let prior = match (target, of_memberships) {
        (Target::Labels(axis), Some(priors)) => priors[axis],
        _ => params.prior.unwrap_or(DEFAULT_PRIOR),
    };
    pin_blas_to_one_thread();
    let model = &fit.model;
    let corpus = Corpus::of(new);
    let mut warnings = Vec::new();
    let has_weight = |token: usize| model.factors[2].row(token).sum() > 0.0;
    let tokens = by_name(fit, new, 2)
        .into_iter()
        .map(|found| found.filter(|&token| has_weight(token)))
        .collect();
    let tokens = report_unmatched(tokens, fit, new, 2, &mut warnings)?;
    let (rows, known, fallback): (Vec<Vec<u32>>, _, _) = match target {
        Target::Labels(axis) => (
            corpus.slices(axis).iter().map(<[u32]>::to_vec).collect(),
            known_memberships(fit, new, 1 - axis, &mut warnings)?,
            model.factors[axis].sum_axis(Axis(0)) / model.factors[axis].nrows() as f64,
        ),
        Target::Samples => (
            (0..corpus.cells.len() as u32).map(|at| vec![at]).collect(),
            Vec::new(),
            fit.shares()[2].clone().into(),
        ),
    };
    let evidence = Evidence {
        model,
        corpus: &corpus,
        target,
        tokens,
        known,
        draws: if new.values_are() == ValuesAre::Counts {
            Draws::Counted
        } else {
            params.cell_length.map_or(Draws::Unknown, Draws::Given)
        },
        dispersion: fit
            .refinement()
            .and_then(|refinement| refinement.dispersion)
            .unwrap_or(0.0),
        // Components that the fit left unused stay so.
        used: (0..fallback.len()).filter(|&k| fallback[k] > 0.0).collect(),
    };
    let solve = |cells: &Vec<u32>| {
        let (profiles, counts, total) = evidence.gather(cells);
        Ok((total > 0.0)
            .then(|| posterior_mode(profiles.view(), &counts, prior))
            .transpose()?
            .map(|x| (x, total)))
    };
    let solved: Vec<Option<(Array1<f64>, f64)>> = rows
        .par_iter()
        .map(solve)
        .collect::<Result<_, FitError>>()?;

    let mut weights = Array2::zeros((rows.len(), fallback.len()));
    for (mut row, solved) in weights.rows_mut().into_iter().zip(&solved) {
        match solved {
            Some((x, _)) => evidence
                .used
                .iter()
                .zip(x)
                .for_each(|(&k, &weight)| row[k] = weight),
            None => row.assign(&fallback),
        }
    }
    if let empty @ 1.. = solved.iter().filter(|solved| solved.is_none()).count() {
        let detail = format!(
            "{} had no count that the fit knows, and got the fit's mean",
            counted(empty, "row")
        );
        warnings.push(WarningCode::NoUsableCounts.because(detail));
    }
    Ok(Prediction {
        rows: vec![(); rows.len()],
        weights,
        totals: solved
            .iter()
            .map(|solved| solved.as_ref().map_or(0.0, |(_, total)| *total))
            .collect(),
        warnings,
    })
}

/// The fit's index for each new label of an axis.
fn by_name(fit: &Fit, new: &Tensor, axis: usize) -> Vec<Option<usize>> {
    let known: HashMap<&str, usize> = fit.modes[axis].labels.iter().zip(0..).collect();
    new.modes[axis]
        .labels
        .iter()
        .map(|label| known.get(label).copied())
        .collect()
}

/// The fit's membership for each new label of the axis that is not the target.
fn known_memberships(
    fit: &Fit,
    new: &Tensor,
    axis: usize,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Option<Array1<f64>>>, FitError> {
    let times = (axis == 1).then(|| FittedTimes::of(fit)).flatten();
    let mut outside = Vec::new();
    let mut memberships = Vec::new();
    for (label, found) in new.modes[axis].labels.iter().zip(by_name(fit, new, axis)) {
        let named = found.map(|index| fit.model.factors[axis].row(index).to_owned());
        memberships.push(named.or_else(|| {
            let place = times.as_ref()?.place(label)?;
            outside.extend(place.is_outside.then_some(label));
            Some(fit.model.membership_at(place.between))
        }));
    }
    if !outside.is_empty() {
        let detail = format!(
            "{} lay beyond the fitted ones, and the nearest of those stood in: {}",
            counted(outside.len(), "time"),
            listed(&outside, 3)
        );
        warnings.push(WarningCode::TimesOutsideFit.because(detail));
    }
    report_unmatched(memberships, fit, new, axis, warnings)
}

/// Warns of the new labels that have counts but no match, and fails if that is all of them.
fn report_unmatched<T>(
    matches: Vec<Option<T>>,
    fit: &Fit,
    new: &Tensor,
    axis: usize,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Option<T>>, FitError> {
    let corpus = Corpus::of(new);
    let labels = &new.modes[axis].labels;
    let totals = match axis {
        2 => corpus.token_sums(&vec![1.0; corpus.cells.len()]),
        _ => corpus.label_totals(axis),
    };
    let unknown: Vec<usize> = (0..labels.len())
        .filter(|&at| matches[at].is_none() && totals[at] > 0.0)
        .collect();
    let (noun, code) = if axis == 2 {
        ("token".to_owned(), WarningCode::UnknownTokens)
    } else {
        (
            format!("mode-{} label", axis + 1),
            WarningCode::UnknownLabels,
        )
    };
    let examples = listed(unknown.iter().map(|&at| &labels[at]), 3);
    if unknown.len() == totals.iter().filter(|&&total| total > 0.0).count() {
        let theirs = listed(fit.modes[axis].labels.iter(), 3);
        return Err(FitError::parameter(
            "table",
            format!("the fit knows no {noun} of {examples}: use its own, which are {theirs}"),
        ));
    }
    if !unknown.is_empty() {
        let share =
            100.0 * unknown.iter().map(|&at| totals[at]).sum::<f64>() / totals.iter().sum::<f64>();
        let detail = format!(
            "left out {} that the fit has not seen, {share:.3}% of the values: {examples}",
            counted(unknown.len(), &noun)
        );
        warnings.push(code.because(detail));
    }
    Ok(matches)
}

struct Evidence<'a> {
    model: &'a Model,
    corpus: &'a Corpus<'a>,
    target: Target,
    /// The fit's indexes of the new tokens.
    tokens: Vec<Option<usize>>,
    /// The memberships of the labels of the axis that is not the target.
    known: Vec<Option<Array1<f64>>>,
    draws: Draws,
    dispersion: f64,
    used: Vec<usize>,
}

impl Evidence<'_> {
    /// Each usable nonzero's probability under each component, and its effective count; and the sum
    /// of their values.
    fn gather(&self, cells: &[u32]) -> (Array2<f64>, Array1<f64>, f64) {
        let mut profiles = Vec::new();
        let mut counts = Vec::new();
        let mut total = 0.0;
        for cell in cells.iter().map(|&at| &self.corpus.cells[at as usize]) {
            let Some(mixtures) = self.mixtures_of_components(cell) else {
                continue;
            };
            let first = counts.len();
            for (token, value) in self
                .corpus
                .entries(cell)
                .filter_map(|(token, value)| Some((self.tokens[token]?, value)))
            {
                let profile = mixtures.dot(&self.model.factors[2].row(token));
                // A token that every component rules out says nothing about which to prefer.
                if profile.sum() > 1e-200 {
                    profiles.extend(&profile / profile.sum());
                    counts.push(value);
                }
            }
            let length: f64 = counts[first..].iter().sum();
            let worth = effective_draws(self.draws.of(&Cell { length, ..*cell }), self.dispersion);
            counts[first..]
                .iter_mut()
                .for_each(|count| *count = *count / length * worth);
            total += length;
        }
        let rank = self.used.len();
        (
            Array2::from_shape_fn((counts.len(), rank), |(row, k)| profiles[row * rank + k]),
            counts.into(),
            total,
        )
    }

    /// The topic mixture that each component in use would give this cell.
    fn mixtures_of_components(&self, cell: &Cell) -> Option<Array2<f64>> {
        let all = match self.target {
            Target::Samples => Array2::eye(self.model.ranks()[2]),
            Target::Labels(axis) => {
                let membership = self.known[cell.index(1 - axis)]
                    .as_ref()?
                    .view()
                    .insert_axis(Axis(0));
                mode_product(self.model.core.view(), 1 - axis, membership)
                    .remove_axis(Axis(1 - axis))
            }
        };
        Some(all.select(Axis(0), &self.used))
    }
}

#[cfg(test)]
mod tests {
    use ndarray::s;

    use super::*;
    use crate::Method;
    use crate::testing::{expected, from_dense, largest_gap, planted, run};

    #[test]
    fn noiseless_data_get_their_own_memberships_and_mixtures_back() {
        let truth = planted([10, 8, 40], [3, 2, 4], 5);
        let tensor = from_dense(&expected(&truth));
        let fit = run(&tensor, [3, 2, 4], Method::Hosvd);
        let rows = |new: &Tensor, target| predict(&fit, new, target).unwrap().weights;
        for axis in 0..2 {
            assert!(
                largest_gap(
                    &rows(&tensor, Target::Labels(axis)),
                    &fit.model.factors[axis]
                ) < 1e-3
            );
        }
        assert!(
            largest_gap(
                &rows(&tensor, Target::Samples).row(8 * 6 + 3),
                &fit.model.mixture([6, 3]).unwrap()
            ) < 1e-6
        );
        let alone = from_dense(&expected(&truth).slice(s![6..7, .., ..]).to_owned());
        assert_eq!(
            rows(&alone, Target::Labels(0)).row(0),
            rows(&tensor, Target::Labels(0)).row(6)
        );
    }
}
