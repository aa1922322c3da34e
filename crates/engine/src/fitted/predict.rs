//! Memberships for new data, under a fit that stays as it is.

use ndarray::{Array1, Array2, ArrayView2, Axis};
use serde::Serialize;

use super::locate::Locator;
use super::memberships;
use super::memberships::{axis_of_groups, find_part};
use super::unmatched::{by_name, report_unmatched, warn_of_outside};
use crate::data::axes::kronecker;
use crate::data::corpus::Corpus;
use crate::data::draws::{Draws, Worth};
use crate::data::{Cell, DEFAULT_MODE_NAMES, Tensor};
use crate::model::posterior::posterior_mode;
use crate::numeric::blas::pin_blas_to_one_thread;
use crate::numeric::dense::mode_product;
use crate::numeric::pool;
use crate::phrase::{counted, listed};
use crate::warning::WarningCode;
use crate::{Control, Fit, FitError, Model, Warning};

/// What is to be found for the new data.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Unknown {
    /// The labels of this axis. Those of the other must be the fit's.
    Labels(usize),
    /// The labels of this axis of the core, which is a part. Those of all others must be the fit's.
    Part(usize),
}

/// The weights of the components for some new data. `R` names a row.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Prediction<R> {
    /// What each row is of.
    pub rows: Vec<R>,
    /// For mixtures of samples that were kept apart, the name of each. Otherwise there are none.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub samples: Vec<String>,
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
    /// How much of `tokens` comes from the subject's own cells. It is 0 unless they are personal.
    pub own_share: f64,
    /// For a time beyond the fitted ones: the nearest of those, whose numbers these are.
    pub repeats: Option<String>,
}

impl Fit {
    /// What the model expects in the cell with these labels, whether or not it was observed.
    ///
    /// Where the labels of mode 2 are numbers or dates, `mode2` can be any time. Beyond the first
    /// or the last that was fitted, that end holds. With ranks by part, a label such as
    /// `ann / tongue` can be any combination of the parts' labels.
    pub fn predict_cell(&self, mode1: &str, mode2: &str) -> Result<CellPrediction, FitError> {
        let first = Locator::new(self, 0).find(mode1)?.membership;
        let second = Locator::new(self, 1).find(mode2)?;
        let mixture = self
            .model
            .mixture_of([first.view(), second.membership.view()]);
        let tokens = self.model.factors[2].dot(&mixture);
        Ok(CellPrediction {
            mixture,
            tokens,
            own_share: 0.0,
            repeats: second.repeats,
        })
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
        Ok(
            predict(self, new, Unknown::Labels(axis), &Control::default())?
                .with_rows(labels.collect()),
        )
    }

    /// The same for one `part` of a mode whose ranks were by part, such as new subjects at the
    /// fit's own sites. `new` must combine the same columns.
    pub fn predict_part(
        &self,
        mode: usize,
        part: &str,
        new: &Tensor,
    ) -> Result<Prediction<String>, FitError> {
        let axis = axis_of_groups(mode)?;
        let ranks = self.by_axis();
        let at = find_part(ranks, self.modes(), axis, part)?;
        let own = &self.modes()[axis].parts;
        if new.modes[axis].parts.len() != own.len() {
            let names = listed(own.iter().map(|part| &part.mode.name), 4);
            let reason =
                format!("the new data must combine the fit's columns: repeat it for {names}");
            return Err(FitError::parameter(DEFAULT_MODE_NAMES[axis], reason));
        }
        let labels = new.modes[axis].parts[ranks.place(at).1]
            .mode
            .labels
            .iter()
            .map(str::to_owned);
        Ok(predict(self, new, Unknown::Part(at), &Control::default())?.with_rows(labels.collect()))
    }
}

impl Prediction<()> {
    pub(super) fn with_rows<R>(self, rows: Vec<R>) -> Prediction<R> {
        Prediction {
            rows,
            samples: self.samples,
            weights: self.weights,
            totals: self.totals,
            warnings: self.warnings,
        }
    }
}

/// The posterior mode of each row, with the fit's dispersion and prior. Rows do not affect each
/// other.
fn predict(
    fit: &Fit,
    new: &Tensor,
    unknown: Unknown,
    control: &Control,
) -> Result<Prediction<()>, FitError> {
    let ranks = fit.by_axis();
    let at = match unknown {
        Unknown::Labels(axis) if !ranks.is_split(axis) => Some(ranks.span(axis).start),
        Unknown::Part(at) => Some(at),
        _ => None,
    };
    let prior = fit.record.prior_for_new(at);
    pin_blas_to_one_thread();
    let model = &fit.model;
    let corpus = Corpus::of(new);
    let mut warnings = Vec::new();
    let tokens = known_tokens(fit, new, &mut warnings)?;
    let mut spreads = None;
    let mean = |factor: ArrayView2<f64>| factor.sum_axis(Axis(0)) / factor.nrows() as f64;
    let (rows, known, fallback): (Vec<Vec<u32>>, _, _) = match unknown {
        Unknown::Labels(axis) => (
            corpus.slices(axis).iter().map(<[u32]>::to_vec).collect(),
            known_memberships(fit, new, 1 - axis, &mut warnings)?,
            mean(model.factors[axis].view()),
        ),
        Unknown::Part(at) => {
            let (axis, part) = ranks.place(at);
            let own = &new.modes[axis].parts[part];
            let mut rows = vec![Vec::new(); own.mode.labels.len()];
            for (cell, position) in corpus.cells.iter().zip(0..) {
                rows[own.of_label[cell.index(axis)] as usize].push(position);
            }
            spreads = Some(report_unmatched(
                other_parts(fit, new, at),
                &fit.modes()[axis],
                new,
                axis,
                &mut warnings,
            )?);
            let known = known_memberships(fit, new, 1 - axis, &mut warnings)?;
            (
                rows,
                known,
                mean(memberships::of_axis(fit, at).values.view()),
            )
        }
    };
    let evidence = Evidence {
        model,
        corpus: &corpus,
        axis: match unknown {
            Unknown::Labels(axis) => axis,
            Unknown::Part(at) => ranks.place(at).0,
        },
        tokens,
        known,
        spreads,
        draws: fit.record.draws(new.values_are()),
        worth: fit.record.worth(),
        // Components that the fit left unused stay so.
        used: (0..fallback.len()).filter(|&k| fallback[k] > 0.0).collect(),
    };
    let solve = |row: usize| {
        let (profiles, counts, total) = evidence.gather(&rows[row]);
        Ok((total > 0.0)
            .then(|| posterior_mode(profiles.view(), &counts, prior))
            .transpose()?
            .map(|x| (x, total)))
    };
    let solved: Vec<Option<(Array1<f64>, f64)>> = pool::map(rows.len(), control, solve)?;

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
    let total = |solved: &Option<(_, f64)>| solved.as_ref().map_or(0.0, |(_, total)| *total);
    let totals: Vec<f64> = solved.iter().map(total).collect();
    warn_of_empty_rows(&totals, &mut warnings);
    Ok(Prediction {
        rows: vec![(); rows.len()],
        samples: Vec::new(),
        weights,
        totals,
        warnings,
    })
}

/// The fit's index of each token of `new`, if some topic has it.
pub(super) fn known_tokens(
    fit: &Fit,
    new: &Tensor,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Option<usize>>, FitError> {
    let has_weight = |token: usize| fit.model.factors[2].row(token).sum() > 0.0;
    let tokens = by_name(&fit.modes()[2], &new.modes[2])
        .into_iter()
        .map(|found| found.filter(|&token| has_weight(token)))
        .collect();
    report_unmatched(tokens, &fit.modes()[2], new, 2, warnings)
}

pub(super) fn warn_of_empty_rows(totals: &[f64], warnings: &mut Vec<Warning>) {
    if let empty @ 1.. = totals.iter().filter(|&&total| total == 0.0).count() {
        let detail = format!(
            "{} had no count that the fit knows, and got the fit's mean",
            counted(empty, "row")
        );
        warnings.push(WarningCode::NoUsableCounts.because(detail));
    }
}

/// The fit's membership for each new label of the axis that is not sought.
fn known_memberships(
    fit: &Fit,
    new: &Tensor,
    axis: usize,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Option<Array1<f64>>>, FitError> {
    // A mode of one label needs no column.
    if fit.modes()[axis].labels.len() == 1 && new.modes[axis].labels.iter().eq([""]) {
        return Ok(vec![Some(fit.factor(axis).row(0).to_owned())]);
    }
    let locator = Locator::new(fit, axis);
    let mut outside = Vec::new();
    let mut memberships = Vec::new();
    for label in new.modes[axis].labels.iter() {
        let spot = locator.find(label).ok();
        outside.extend(
            spot.as_ref()
                .is_some_and(|spot| spot.repeats.is_some())
                .then_some(label),
        );
        memberships.push(spot.map(|spot| spot.membership));
    }
    warn_of_outside(&outside, warnings);
    report_unmatched(memberships, &fit.modes()[axis], new, axis, warnings)
}

/// For each new combined label, the membership in its mode that each group of the axis `at` would
/// give it. `None` if the fit does not know its other parts.
fn other_parts(fit: &Fit, new: &Tensor, at: usize) -> Vec<Option<Array2<f64>>> {
    let ranks = fit.by_axis();
    let (axis, part) = ranks.place(at);
    let of_parts = ranks.of_mode(axis);
    let locator = Locator::new(fit, axis);
    // Any known label can stand in for the new one, since its own membership is summed out.
    let stand_in = &fit.modes()[axis].parts[part].mode.labels[0];
    let summed_out = kronecker::along(Array2::ones((ranks[at], ranks[at])).view(), of_parts, part);
    let spread = |label: usize| {
        let parts = new.modes[axis].parts.iter();
        let mut texts: Vec<&str> = parts
            .map(|own| &own.mode.labels[own.of_label[label] as usize])
            .collect();
        texts[part] = stand_in;
        let others = summed_out.dot(&locator.find_by_parts(&texts).ok()?.membership);
        Some(Array2::from_shape_fn(
            (ranks[at], others.len()),
            |(own, group)| {
                others[group] * f64::from(kronecker::digit(of_parts, part, group) == own)
            },
        ))
    };
    (0..new.shape()[axis]).map(spread).collect()
}

struct Evidence<'a> {
    model: &'a Model,
    corpus: &'a Corpus<'a>,
    /// The mode whose memberships are sought.
    axis: usize,
    /// The fit's indexes of the new tokens.
    tokens: Vec<Option<usize>>,
    /// The memberships of the labels of the axis that is not sought.
    known: Vec<Option<Array1<f64>>>,
    /// For a part, what [`other_parts`] gives.
    spreads: Option<Vec<Option<Array2<f64>>>>,
    draws: Draws,
    worth: Worth,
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
            let worth = self
                .worth
                .to_population(self.draws.of(&Cell { length, ..*cell }));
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
        let axis = self.axis;
        let membership = self.known[cell.index(1 - axis)]
            .as_ref()?
            .view()
            .insert_axis(Axis(0));
        let by_group =
            mode_product(self.model.core.view(), 1 - axis, membership).remove_axis(Axis(1 - axis));
        let all = match &self.spreads {
            Some(spreads) => spreads[cell.index(axis)].as_ref()?.dot(&by_group),
            None => by_group,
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
        let rows = |new: &Tensor, unknown| {
            predict(&fit, new, unknown, &Control::default())
                .unwrap()
                .weights
        };
        for axis in 0..2 {
            assert!(
                largest_gap(
                    &rows(&tensor, Unknown::Labels(axis)),
                    &fit.model.factors[axis]
                ) < 1e-3
            );
        }
        assert!(
            largest_gap(
                &fit.predict_mixtures(&tensor)
                    .unwrap()
                    .weights
                    .row(8 * 6 + 3),
                &fit.model.mixture([6, 3]).unwrap()
            ) < 1e-5
        );
        let alone = from_dense(&expected(&truth).slice(s![6..7, .., ..]).to_owned());
        assert_eq!(
            rows(&alone, Unknown::Labels(0)).row(0),
            rows(&tensor, Unknown::Labels(0)).row(6)
        );
    }
}
