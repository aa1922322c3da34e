//! `ntd` and `nncp`: nonnegative Tucker and CP decompositions of the frequencies under the generalized
//! Kullback-Leibler divergence, by multiplicative updates. Nothing keeps them on the simplex until the end.

use ndarray::{Array1, Array2, Array3, Axis};

use super::expectation::Expectation;
use super::hybrid::regress_core;
use crate::engine::climb::{Climber, Course, to_the_top};
use crate::engine::dispersion::Dispersion;
use crate::engine::model::clip_to_simplex;
use crate::engine::params::Checked;
use crate::engine::{Context, Control, Estimate, FitError, Model, Stage, starts};
use crate::linalg::dense::symmetric_eigen;
use crate::tensor::corpus::Corpus;

/// An entry that is not zero stays above this, where single precision is still quick.
const FLOOR: f64 = 1e-11;
/// Few enough that no component is scaled away.
const SCALING_STEPS: usize = 30;

pub fn tucker(corpus: &Corpus, params: &Checked, context: &mut Context) -> Result<Estimate, FitError> {
    let starts = starts::make(corpus, &Dispersion::new(corpus, params.draws), params, context)?.models;
    let mut problem = Expectation::new(corpus, starts[0].1.ranks(), &vec![1.0; corpus.cells.len()]);
    let starts = starts.into_iter().map(|(start, model)| (start, Updates::from(model)));
    let (Updates { mut model, .. }, refinement) = to_the_top(starts, &mut problem, params, context)?;

    // If every cell summed to 1, the sums of the core's tubes would be an outer product. Its two
    // sides go to A1 and A2, and what is left of the departure from 1 is normalized away.
    let totals = model.core.sum_axis(Axis(2));
    let second = symmetric_eigen(totals.t().dot(&totals).view())?.1.column(0).abs();
    model.factors[0] *= &totals.dot(&second);
    model.factors[1] *= &second;
    clip_to_simplex(&mut model.factors[0], Axis(1));
    clip_to_simplex(&mut model.factors[1], Axis(1));
    clip_to_simplex(&mut model.core, Axis(2));
    Ok(Estimate::refined(model, refinement, corpus))
}

pub fn cp(corpus: &Corpus, params: &Checked, context: &mut Context) -> Result<Estimate, FitError> {
    context.control.report(Stage::Decomposing, 0.0)?;
    let mut problem = Expectation::new(corpus, params.ranks, &vec![1.0; corpus.cells.len()]);
    // Zeros stay zeros, so a Tucker model that starts with a diagonal core is a CP model.
    let core = Array3::from_shape_fn(params.ranks, |(a, b, c)| f64::from(a == b && b == c));
    let starts = starts::random(corpus, params).into_iter();
    let starts = starts.map(|(start, model)| (start, Updates::from(Model { core: core.clone(), ..model })));
    let (Updates { model: cp, .. }, refinement) = to_the_top(starts, &mut problem, params, context)?;

    // The result form wants a mixture for every pair of groups, which CP has only on the diagonal.
    let mut factors = cp.factors.clone();
    factors[..2].iter_mut().for_each(to_memberships);
    let mut own = cp.mixtures(&corpus.cells);
    clip_to_simplex(&mut own, Axis(1));
    let overlaps = factors[2].t().dot(&factors[2]);
    let model = regress_core(corpus, factors, own.dot(&overlaps).view(), context)?;
    let gap = (model.mixtures(&corpus.cells) - own).abs().sum() / corpus.cells.len() as f64;
    let detail = format!(
        "CP has no mixture for a pair of different groups, so the core is the one that comes nearest to the CP fit \
         with its factors: a cell's mixture is {gap:.3} from CP's own in L1, on average"
    );
    context.warn("cp_core", detail);
    Ok(Estimate::refined(model, refinement, corpus))
}

/// Scales the columns, which CP leaves free, to bring the rows' sums near 1, and then normalizes the rows.
fn to_memberships(factor: &mut Array2<f64>) {
    let (overlaps, sums) = (factor.t().dot(factor), factor.sum_axis(Axis(0)));
    let mut scales = Array1::<f64>::ones(factor.ncols());
    for _ in 0..SCALING_STEPS {
        scales = &scales * &sums / overlaps.dot(&scales).mapv(|sum| sum.max(f64::MIN_POSITIVE));
    }
    *factor *= &scales;
    clip_to_simplex(factor, Axis(1));
}

/// The columns of each factor are kept at one size, and the core holds the scale.
pub struct Updates {
    pub model: Model,
    course: Course,
}

impl From<Model> for Updates {
    fn from(model: Model) -> Self {
        Self { model, course: Course::default() }
    }
}

impl Climber<Expectation<'_>> for Updates {
    // Each block becomes its expected counts over the fitted mass that a unit of it brings. The counts
    // bound the divergence for all four blocks at once, so one pass serves them all.
    fn step(&mut self, problem: &mut Expectation, control: &Control) -> Result<(), FitError> {
        let (corpus, cells) = (problem.corpus, problem.corpus.cells.len() as f64);
        let (divergence, mut next) = problem.counts(&self.model, control)?;
        let totals = self.model.core.sum_axis(Axis(2));
        let per_unit = partners(corpus, 0, &self.model.factors[1]).dot(&totals.t());
        let mass = (&per_unit * &self.model.factors[0]).sum();
        self.course.note_gain(-(divergence + mass - cells) / cells)?;

        let divide = |counts: &mut f64, &mass: &f64| *counts = if mass > 0.0 { *counts / mass } else { 0.0 };
        next.factors[0].zip_mut_with(&per_unit, divide);
        let firsts = partners(corpus, 1, &next.factors[0]);
        next.factors[1].zip_mut_with(&firsts.dot(&totals), divide);
        let [first, _] = [0, 1].map(|axis| balance(&mut next.factors[axis]));
        let pairs = (firsts / first).t().dot(&next.factors[1]);
        next.core.zip_mut_with(&pairs.insert_axis(Axis(2)), divide);
        clip_to_simplex(&mut next.factors[2], Axis(0));

        for (axis, (new, old)) in next.factors.iter_mut().zip(&self.model.factors).enumerate() {
            let floor = if axis == 2 { FLOOR * 1e-6 } else { FLOOR };
            new.zip_mut_with(old, |new, &old| *new = if old > 0.0 { new.max(floor) } else { 0.0 });
        }
        next.core.zip_mut_with(&self.model.core, |new, &old| *new = if old > 0.0 { new.max(FLOOR) } else { 0.0 });
        self.model = next;
        Ok(())
    }

    fn course(&self) -> &Course {
        &self.course
    }
}

/// For each label of `axis`, the sum over its observed cells of the other mode's rows.
fn partners(corpus: &Corpus, axis: usize, other: &Array2<f64>) -> Array2<f64> {
    let (rank, other) = (other.ncols(), other.iter().copied().collect::<Vec<f64>>());
    let mut sums = vec![0.0; corpus.shape[axis] * rank];
    for cell in corpus.cells.iter() {
        let row = &other[cell.index(1 - axis) * rank..][..rank];
        sums[cell.index(axis) * rank..].iter_mut().zip(row).for_each(|(sum, x)| *sum += x);
    }
    Array2::from_shape_fn((corpus.shape[axis], rank), |(label, k)| sums[label * rank + k])
}

/// Gives every column a mean of 1 over the rank. Returns what each was divided by.
fn balance(factor: &mut Array2<f64>) -> Array1<f64> {
    let per_entry = factor.ncols() as f64 / factor.nrows() as f64;
    let scale = factor.sum_axis(Axis(0)).mapv(|sum| (sum * per_entry).max(1e-100));
    *factor /= &scale;
    scale
}
