//! Memberships and mixtures for new data, under a fit that stays as it is.

use std::collections::HashMap;

use ndarray::{Array1, Array2, ArrayView2, Axis};
use rayon::prelude::*;

use super::dispersion::effective_draws;
use super::params::{DEFAULT_PRIOR, Draws};
use super::{Fit, FitError, FitParams, Model};
use crate::Warning;
use crate::linalg::dense::{cholesky_solve, mode_product, pin_blas_to_one_thread};
use crate::phrase::{counted, listed};
use crate::tensor::corpus::Corpus;
use crate::tensor::{Cell, Labels, Mode, Tensor, ValuesAre};

/// What is new about the new data.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    /// The labels of this axis. Those of the other must be the fit's.
    Labels(usize),
    /// Every cell, taken by itself.
    Samples,
}

pub struct Prediction {
    /// One row for each label of the target axis, or for each observed cell.
    pub weights: Array2<f64>,
    /// The sum of the values that each row rests on.
    pub totals: Vec<f64>,
    pub warnings: Vec<Warning>,
}

/// The posterior mode of each row, with the fit's dispersion and prior. Rows do not affect each other.
pub fn predict(
    fit: &Fit,
    modes: &[Mode; 3],
    params: &FitParams,
    new: &Tensor,
    target: Target,
) -> Result<Prediction, FitError> {
    pin_blas_to_one_thread();
    let (model, corpus, mut warnings) = (&fit.model, Corpus::of(new), Vec::new());
    let has_weight = |token: usize| model.factors[2].row(token).sum() > 0.0;
    let tokens = match_labels(&corpus, new.modes(), modes, 2, has_weight, &mut warnings)?;
    let (rows, known, fallback): (Vec<Vec<u32>>, _, _) = match target {
        Target::Labels(axis) => (
            corpus.slices(axis).iter().map(<[u32]>::to_vec).collect(),
            match_labels(&corpus, new.modes(), modes, 1 - axis, |_| true, &mut warnings)?,
            model.factors[axis].sum_axis(Axis(0)) / model.factors[axis].nrows() as f64,
        ),
        Target::Samples => {
            ((0..corpus.cells.len() as u32).map(|at| vec![at]).collect(), Vec::new(), fit.shares()[2].clone().into())
        }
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
        dispersion: fit.report.refinement.as_ref().and_then(|refinement| refinement.dispersion).unwrap_or(0.0),
        // Components that the fit left unused stay so.
        used: (0..fallback.len()).filter(|&k| fallback[k] > 0.0).collect(),
    };
    let solve = |cells: &Vec<u32>| {
        let (profiles, counts, total) = evidence.gather(cells);
        Ok((total > 0.0)
            .then(|| posterior_mode(profiles.view(), &counts, params.prior.unwrap_or(DEFAULT_PRIOR)))
            .transpose()?
            .map(|x| (x, total)))
    };
    let solved: Vec<Option<(Array1<f64>, f64)>> = rows.par_iter().map(solve).collect::<Result<_, FitError>>()?;

    let mut weights = Array2::zeros((rows.len(), fallback.len()));
    for (mut row, solved) in weights.rows_mut().into_iter().zip(&solved) {
        match solved {
            Some((x, _)) => evidence.used.iter().zip(x).for_each(|(&k, &weight)| row[k] = weight),
            None => row.assign(&fallback),
        }
    }
    if let empty @ 1.. = solved.iter().filter(|solved| solved.is_none()).count() {
        let detail = format!("{} had no count that the fit knows, and got the fit's mean", counted(empty, "row"));
        warnings.push(Warning::new("no_usable_counts", detail));
    }
    Ok(Prediction {
        weights,
        totals: solved.iter().map(|solved| solved.as_ref().map_or(0.0, |(_, total)| *total)).collect(),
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
    let (labels, known): (&Labels, HashMap<&str, usize>) =
        (&new[axis].labels, fitted[axis].labels.iter().zip(0..).collect());
    let matches: Vec<Option<usize>> =
        labels.iter().map(|label| known.get(label).copied().filter(|&index| is_usable(index))).collect();
    let totals = match axis {
        2 => corpus.token_sums(&vec![1.0; corpus.cells.len()]),
        _ => corpus
            .slices(axis)
            .iter()
            .map(|cells| cells.iter().map(|&at| corpus.cells[at as usize].length).sum())
            .collect(),
    };
    let unknown: Vec<usize> = (0..labels.len()).filter(|&at| matches[at].is_none() && totals[at] > 0.0).collect();
    let (noun, code) = if axis == 2 {
        ("token".to_owned(), "unknown_tokens")
    } else {
        (format!("mode-{} label", axis + 1), "unknown_labels")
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
        let share = 100.0 * unknown.iter().map(|&at| totals[at]).sum::<f64>() / totals.iter().sum::<f64>();
        let detail = format!(
            "left out {} that the fit has not seen, {share:.3}% of the values: {examples}",
            counted(unknown.len(), &noun)
        );
        warnings.push(Warning::new(code, detail));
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
    /// Each usable nonzero's probability under each component, and its effective count; and the sum of their values.
    fn gather(&self, cells: &[u32]) -> (Array2<f64>, Array1<f64>, f64) {
        let (mut profiles, mut counts, mut total) = (Vec::new(), Vec::new(), 0.0);
        for cell in cells.iter().map(|&at| &self.corpus.cells[at as usize]) {
            let Some(mixtures) = self.mixtures_of_components(cell) else { continue };
            let first = counts.len();
            for (token, value) in
                self.corpus.entries(cell).filter_map(|(token, value)| Some((self.tokens[token]?, value)))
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
            counts[first..].iter_mut().for_each(|count| *count = *count / length * worth);
            total += length;
        }
        let rank = self.used.len();
        (Array2::from_shape_fn((counts.len(), rank), |(row, k)| profiles[row * rank + k]), counts.into(), total)
    }

    /// The topic mixture that each component in use would give this cell.
    fn mixtures_of_components(&self, cell: &Cell) -> Option<Array2<f64>> {
        let all = match self.target {
            Target::Samples => Array2::eye(self.model.ranks()[2]),
            Target::Labels(axis) => {
                let membership =
                    self.model.factors[1 - axis].row(self.known[cell.index(1 - axis)]?).insert_axis(Axis(0));
                mode_product(self.model.core.view(), 1 - axis, membership).remove_axis(Axis(1 - axis))
            }
        };
        Some(all.select(Axis(0), &self.used))
    }
}

/// Maximizes `counts . ln(profiles x) + prior sum(ln x)` on the simplex, by Newton's method while a
/// larger prior shrinks to the real one. Subtracting a multiple of `sum(x)` replaces the constraint.
fn posterior_mode(profiles: ArrayView2<f64>, counts: &Array1<f64>, prior: f64) -> Result<Array1<f64>, FitError> {
    let (rank, total) = (profiles.ncols(), counts.sum());
    let (counts, prior) = (counts / total, (prior / total).max(1e-12));
    let (mut x, mut barrier) = (Array1::from_elem(rank, 1.0 / rank as f64), prior.max(0.1));
    for _ in 0..300 {
        let (price, fitted) = (1.0 + rank as f64 * barrier, profiles.dot(&x));
        // In steps relative to x, where the system is well scaled.
        let shares = &profiles * &x / fitted.view().insert_axis(Axis(1));
        let gradient = counts.dot(&shares) + barrier - price * &x;
        let curvature =
            shares.t().dot(&(&shares * &counts.view().insert_axis(Axis(1)))) + Array2::<f64>::eye(rank) * barrier;
        let (mut matrix, mut step) = (curvature.iter().copied().collect::<Vec<f64>>(), gradient.to_vec());
        cholesky_solve(&mut matrix, rank, &mut step)?;
        let step = Array1::from(step);
        let (promised, change) = (gradient.dot(&step), shares.dot(&step));
        let gain = |size: f64| {
            counts.dot(&change.mapv(|change| (size * change).ln_1p()))
                + barrier * step.mapv(|step| (size * step).ln_1p()).sum()
                - price * size * x.dot(&step)
        };
        let largest = 0.95 / step.fold(0.95, |most: f64, &step| most.max(-step));
        let size =
            (0..40).map(|halvings| largest * 0.5f64.powi(halvings)).find(|&size| gain(size) >= 0.1 * size * promised);
        x *= &(step * size.unwrap_or(0.0) + 1.0);
        if size.is_none() || promised < barrier * if barrier > prior { 0.1 } else { 1e-14 } {
            if barrier == prior {
                return Ok(&x / x.sum());
            }
            barrier = prior.max(barrier / 10.0);
        }
    }
    Err(FitError::Numerical("a prediction did not converge".into()))
}

#[cfg(test)]
mod tests {
    use ndarray::{array, s};
    use proptest::prelude::*;

    use super::*;
    use crate::engine::Method;
    use crate::engine::tests::{expected, planted, run};
    use crate::testing::{from_dense, largest_gap, random_matrix, seeded};

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn the_mode_is_a_fixed_point_of_em(rows in 1usize..30, rank in 1usize..7, scale in -3i32..12, prior in 0.0..1.0f64, seed: u64) {
            let profiles = random_matrix(rows, rank, seed).powi(8) + 1e-100;
            let (counts, prior) = (random_matrix(rows, 1, !seed).remove_axis(Axis(1)) * 10f64.powi(scale), prior.powi(9));
            let x = posterior_mode(profiles.view(), &counts, prior).unwrap();
            let updated = (&counts / &profiles.dot(&x)).dot(&profiles) * &x + prior;
            prop_assert!(largest_gap(&(&updated / updated.sum()), &x) < 1e-8);
        }
    }

    #[test]
    fn the_mode_of_pure_tokens_is_their_smoothed_share() {
        let x = posterior_mode(Array2::eye(2).view(), &array![3.0, 0.0], 0.5).unwrap();
        assert!(largest_gap(&x, &array![0.875, 0.125]) < 1e-9);
    }

    #[test]
    fn noiseless_data_get_their_own_memberships_and_mixtures_back() {
        let truth = planted([10, 8, 40], [3, 2, 4], 5);
        let tensor = from_dense(&expected(&truth));
        let fit = run(&tensor, [3, 2, 4], Method::Hosvd);
        let rows = |new: &Tensor, target| {
            predict(&fit, tensor.modes(), &FitParams::new([3, 2, 4]), new, target).unwrap().weights
        };
        for axis in 0..2 {
            assert!(largest_gap(&rows(&tensor, Target::Labels(axis)), &fit.model.factors[axis]) < 1e-3);
        }
        assert!(
            largest_gap(&rows(&tensor, Target::Samples).row(8 * 6 + 3), &fit.model.mixture([6, 3]).unwrap()) < 1e-6
        );
        let alone = from_dense(&expected(&truth).slice(s![6..7, .., ..]).to_owned());
        assert_eq!(rows(&alone, Target::Labels(0)).row(0), rows(&tensor, Target::Labels(0)).row(6));
    }
}
