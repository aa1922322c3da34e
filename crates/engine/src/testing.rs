//! Seeded inputs and plain dense counterparts for the unit tests.

use ndarray::{Array2, Array3, ArrayRef, Axis, Dimension, s};
use proptest::test_runner::{Config, RngSeed};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::fit::checked::Checked;
use crate::methods::EmDiagnostics;
use crate::model::tucker::clip_to_simplex;
use crate::numeric::dense::tucker_product;
use crate::task::{self, Inputs, Studied, Work};
use crate::{Control, Fit, FitError, FitParams, Method, Mode, Model, Tensor, Warning};

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn random_matrix(rows: usize, columns: usize, seed: u64) -> Array2<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    Array2::from_shape_fn((rows, columns), |_| rng.random())
}

/// Counts with no structure. The first entry is never zero.
pub fn random_tensor(shape: [usize; 3], density: f64, seed: u64) -> Tensor {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut dense = Array3::from_shape_fn(shape, |_| match rng.random_bool(density) {
        true => f64::from(rng.random_range(1..20)),
        false => 0.0,
    });
    dense[[0, 0, 0]] += 1.0;
    from_dense(&dense)
}

pub fn from_dense(dense: &Array3<f64>) -> Tensor {
    let entries = dense
        .indexed_iter()
        .map(|(index, &value)| (index.into(), value));
    Tensor::from_entries(Mode::numbered(dense.dim().into()), entries).unwrap()
}

pub fn dense_values(tensor: &Tensor) -> Array3<f64> {
    let mut dense = Array3::zeros(tensor.shape());
    tensor
        .entries()
        .for_each(|(index, value)| dense[index] = value);
    dense
}

/// Missing cells are zeros.
pub fn dense_frequencies(tensor: &Tensor) -> Array3<f64> {
    let dense = dense_values(tensor);
    &dense
        / &dense
            .sum_axis(Axis(2))
            .mapv(|length| length.max(1e-300))
            .insert_axis(Axis(2))
}

/// Infinite if any difference is not a number.
pub fn largest_gap<D: Dimension>(a: &ArrayRef<f64, D>, b: &ArrayRef<f64, D>) -> f64 {
    assert_eq!(a.shape(), b.shape());
    let gaps = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    gaps.map(|gap| if gap.is_nan() { f64::INFINITY } else { gap })
        .fold(0.0, f64::max)
}

pub fn run(tensor: &Tensor, ranks: [usize; 3], method: Method) -> Fit {
    FitParams::new(ranks).method(method).fit(tensor).unwrap()
}

pub fn expected(model: &Model) -> Array3<f64> {
    tucker_product(model.core(), model.factors())
}

/// A model whose first labels and tokens are anchors.
pub fn planted(shape: [usize; 3], ranks: [usize; 3], seed: u64) -> Model {
    let factors = [0, 1, 2].map(|axis| {
        let mut factor = random_matrix(shape[axis], ranks[axis], seed ^ axis as u64).powi(3);
        factor
            .slice_mut(s![..ranks[axis], ..])
            .assign(&Array2::eye(ranks[axis]));
        clip_to_simplex(&mut factor, Axis(usize::from(axis < 2)));
        factor
    });
    let mut rng = ChaCha8Rng::seed_from_u64(!seed);
    let mut core = Array3::from_shape_fn(ranks, |_| rng.random::<f64>().powi(3));
    clip_to_simplex(&mut core, Axis(2));
    Model { factors, core }
}

/// `length` draws in every cell.
pub fn sampled(model: &Model, length: usize, seed: u64) -> Array3<f64> {
    drawn(expected(model), length, seed)
}

/// `length` draws in every cell, in proportion to its weights.
pub fn drawn(weights: Array3<f64>, length: usize, seed: u64) -> Array3<f64> {
    let mut counts = weights;
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    for mut cell in counts.lanes_mut(Axis(2)) {
        let tokens = rand::distr::weighted::WeightedIndex::new(cell.iter()).unwrap();
        cell.fill(0.0);
        (0..length).for_each(|_| cell[rng.sample(&tokens)] += 1.0);
    }
    counts
}

pub fn with_gaps(mut dense: Array3<f64>, share: f64, seed: u64) -> Array3<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    dense
        .lanes_mut(Axis(2))
        .into_iter()
        .filter(|_| rng.random_bool(share))
        .for_each(|mut cell| cell.fill(0.0));
    dense
}

/// The largest difference in any factor or in the core, once components are matched by their
/// anchors.
pub fn distance(found: &Model, truth: &Model) -> f64 {
    let mut found = found.clone();
    for axis in 0..3 {
        let strongest = |anchor: usize| {
            let row = found.factors[axis].row(anchor);
            (0..row.len())
                .max_by(|&a, &b| row[a].total_cmp(&row[b]))
                .unwrap()
        };
        let order: Vec<usize> = (0..truth.ranks()[axis]).map(strongest).collect();
        found.reorder(axis, &order);
    }
    let factors = found
        .factors
        .iter()
        .zip(&truth.factors)
        .map(|(a, b)| largest_gap(a, b));
    factors.fold(largest_gap(&found.core, &truth.core), f64::max)
}

pub fn warns(fit: &Fit, code: &str) -> bool {
    fit.warnings().iter().any(|warning| warning.code == code)
}

pub fn checked(tensor: &Tensor, ranks: [usize; 3]) -> Checked {
    FitParams::new(ranks)
        .check(tensor.shape(), tensor.values_are())
        .unwrap()
}

pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
    pool.build().unwrap().install(work)
}

/// Through the entry that all callers take. `fit` is the one to study.
pub fn perform<W: Work>(
    work: W,
    tensor: &Tensor,
    fit: Option<&Fit>,
    warnings: &mut Vec<Warning>,
) -> Result<W::Output, FitError> {
    let inputs = Inputs {
        studied: fit.map_or(Studied::Nothing, Studied::Fit),
        ..Inputs::of(tensor)
    };
    task::run(work, &inputs, &Control::default(), warnings)
}

pub fn em_diagnostics(fit: &Fit) -> &EmDiagnostics {
    &fit.record().diagnostics.refinement.as_ref().unwrap().em
}
