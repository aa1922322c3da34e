//! Seeded inputs and plain dense counterparts for the unit tests.

use ndarray::{Array2, Array3, ArrayRef, Axis, Dimension};
use proptest::test_runner::{Config, RngSeed};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::tensor::{Mode, Tensor};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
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
    let entries = dense.indexed_iter().map(|(index, &value)| (index.into(), value));
    Tensor::from_entries(Mode::numbered(dense.dim().into()), entries).unwrap()
}

pub fn dense_values(tensor: &Tensor) -> Array3<f64> {
    let mut dense = Array3::zeros(tensor.shape());
    tensor.entries().for_each(|(index, value)| dense[index] = value);
    dense
}

/// Missing cells are zeros.
pub fn dense_frequencies(tensor: &Tensor) -> Array3<f64> {
    let dense = dense_values(tensor);
    &dense / &dense.sum_axis(Axis(2)).mapv(|length| length.max(1e-300)).insert_axis(Axis(2))
}

/// Infinite if any difference is not a number.
pub fn largest_gap<D: Dimension>(a: &ArrayRef<f64, D>, b: &ArrayRef<f64, D>) -> f64 {
    assert_eq!(a.shape(), b.shape());
    let gaps = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    gaps.map(|gap| if gap.is_nan() { f64::INFINITY } else { gap }).fold(0.0, f64::max)
}
