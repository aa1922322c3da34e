//! Memberships and mixtures for new data, under a fit that stays as it is.

use std::collections::HashMap;

use ndarray::{Array1, Array2, Axis};
use rayon::prelude::*;
use serde::Serialize;

use super::axis_of_groups;
use super::posterior::posterior_mode;
use crate::fit::{DEFAULT_PRIOR, Draws};
use crate::internals::FitInternals;
use crate::likelihood::dispersion::effective_draws;
use crate::linalg::dense::{mode_product, pin_blas_to_one_thread};
use crate::phrase::{counted, listed};
use crate::tensor::corpus::Corpus;
use crate::tensor::{Cell, Labels, Mode, Tensor, ValuesAre};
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
    pub fn predict_cell(&self, mode1: &str, mode2: &str) -> Result<CellPrediction, FitError> {
        let at = [self.find_label(0, mode1)?, self.find_label(1, mode2)?];
        let mixture = self.model.mixture(at).unwrap_or_default();
        let tokens = self.model.factors[2].dot(&mixture);
        Ok(CellPrediction { mixture, tokens })
    }

    /// The memberships of each label that `new` has in mode 1 or 2. Tokens, and the labels of the
    /// other mode, are matched to the fit's by name.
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
    let Fit { modes, params, .. } = fit;
    pin_blas_to_one_thread();
    let model = &fit.model;
    let corpus = Corpus::of(new);
    let mut warnings = Vec::new();
    let has_weight = |token: usize| model.factors[2].row(token).sum() > 0.0;
    let tokens = match_labels(&corpus, new.modes(), modes, 2, has_weight, &mut warnings)?;
    let (rows, known, fallback): (Vec<Vec<u32>>, _, _) = match target {
        Target::Labels(axis) => (
            corpus.slices(axis).iter().map(<[u32]>::to_vec).collect(),
            match_labels(
                &corpus,
                new.modes(),
                modes,
                1 - axis,
                |_| true,
                &mut warnings,
            )?,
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
            .then(|| {
                posterior_mode(
                    profiles.view(),
                    &counts,
                    params.prior.unwrap_or(DEFAULT_PRIOR),
                )
            })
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

/// The fit's index for each new label of an axis. Those that have counts but no match are reported.
fn match_labels(
    corpus: &Corpus,
    new: &[Mode; 3],
    fitted: &[Mode; 3],
    axis: usize,
    is_usable: impl Fn(usize) -> bool,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Option<usize>>, FitError> {
    let labels: &Labels = &new[axis].labels;
    let known: HashMap<&str, usize> = fitted[axis].labels.iter().zip(0..).collect();
    let matches: Vec<Option<usize>> = labels
        .iter()
        .map(|label| known.get(label).copied().filter(|&index| is_usable(index)))
        .collect();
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
        let theirs = listed(fitted[axis].labels.iter(), 3);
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
    /// The fit's indexes of the new tokens, and of the labels of the axis that is not the target.
    tokens: Vec<Option<usize>>,
    known: Vec<Option<usize>>,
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
                let membership = self.model.factors[1 - axis]
                    .row(self.known[cell.index(1 - axis)]?)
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
