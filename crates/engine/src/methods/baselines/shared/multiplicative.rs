//! Multiplicative updates of a nonnegative Tucker model under the generalized Kullback-Leibler
//! divergence. Nothing keeps the model on the simplex.

use ndarray::{Array1, Array2, Axis};

use super::expectation::Expectation;
use crate::data::corpus::Corpus;
use crate::model::tucker::clip_to_simplex;
use crate::numeric::solver::{History, Solver};
use crate::{Control, FitError, Model};

/// An entry that is not zero stays above this, where single precision is still quick.
const FLOOR: f64 = 1e-11;

/// The columns of each factor are kept at one size, and the core holds the scale.
pub struct Updates {
    pub model: Model,
    history: History,
}

impl From<Model> for Updates {
    fn from(model: Model) -> Self {
        Self {
            model,
            history: History::default(),
        }
    }
}

impl Solver<Expectation<'_>> for Updates {
    // Each block becomes its expected counts over the fitted mass that a unit of it brings. The
    // counts bound the divergence for all four blocks at once, so one pass serves them all.
    fn step(&mut self, problem: &mut Expectation, control: &Control) -> Result<(), FitError> {
        let corpus = problem.corpus;
        let cells = problem.corpus.cells.len() as f64;
        let (divergence, mut next) = problem.counts(&self.model, control)?;
        let totals = self.model.core.sum_axis(Axis(2));
        let per_unit = partners(corpus, 0, &self.model.factors[1]).dot(&totals.t());
        let mass = (&per_unit * &self.model.factors[0]).sum();
        self.history
            .record_gain(-(divergence + mass - cells) / cells)?;

        let divide =
            |counts: &mut f64, &mass: &f64| *counts = if mass > 0.0 { *counts / mass } else { 0.0 };
        next.factors[0].zip_mut_with(&per_unit, divide);
        let firsts = partners(corpus, 1, &next.factors[0]);
        next.factors[1].zip_mut_with(&firsts.dot(&totals), divide);
        let [first, _] = [0, 1].map(|axis| balance(&mut next.factors[axis]));
        let pairs = (firsts / first).t().dot(&next.factors[1]);
        next.core.zip_mut_with(&pairs.insert_axis(Axis(2)), divide);
        clip_to_simplex(&mut next.factors[2], Axis(0));

        for (axis, (new, old)) in next.factors.iter_mut().zip(&self.model.factors).enumerate() {
            let floor = if axis == 2 { FLOOR * 1e-6 } else { FLOOR };
            new.zip_mut_with(old, |new, &old| {
                *new = if old > 0.0 { new.max(floor) } else { 0.0 }
            });
        }
        next.core.zip_mut_with(&self.model.core, |new, &old| {
            *new = if old > 0.0 { new.max(FLOOR) } else { 0.0 }
        });
        self.model = next;
        Ok(())
    }

    fn history(&self) -> &History {
        &self.history
    }
}

/// For each label of `axis`, the sum over its observed cells of the other mode's rows.
fn partners(corpus: &Corpus, axis: usize, other: &Array2<f64>) -> Array2<f64> {
    let rank = other.ncols();
    let other = other.iter().copied().collect::<Vec<f64>>();
    let mut sums = vec![0.0; corpus.shape[axis] * rank];
    for cell in corpus.cells.iter() {
        let row = &other[cell.index(1 - axis) * rank..][..rank];
        sums[cell.index(axis) * rank..]
            .iter_mut()
            .zip(row)
            .for_each(|(sum, x)| *sum += x);
    }
    Array2::from_shape_fn((corpus.shape[axis], rank), |(label, k)| {
        sums[label * rank + k]
    })
}

/// Gives every column a mean of 1 over the rank. Returns what each was divided by.
fn balance(factor: &mut Array2<f64>) -> Array1<f64> {
    let per_entry = factor.ncols() as f64 / factor.nrows() as f64;
    let scale = factor
        .sum_axis(Axis(0))
        .mapv(|sum| (sum * per_entry).max(1e-100));
    *factor /= &scale;
    scale
}
