//! The sparse kernels on one thread, beside this machine's limits on bandwidth and arithmetic.
//!
//! Bytes are those of the nonzeros that a kernel streams, and items are floating-point operations.

use std::fmt::Debug;
use std::sync::LazyLock;

use divan::counter::{BytesCount, ItemsCount};
use divan::{Bencher, black_box};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use tensor_topics_engine::bench::{self, Timer};
use tensor_topics_engine::{Mode, Tensor};

const SHAPE: [usize; 3] = [1000, 50, 20_000];
const DRAWS: usize = 220;
const RANKS: [usize; 3] = [5, 4, 12];

/// Tokens follow Zipf's law, so that some rows stay in the cache and most do not.
static TENSOR: LazyLock<Tensor> = LazyLock::new(|| {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let zipf = rand_distr::Zipf::new(SHAPE[2] as f64, 1.0).unwrap();
    let cells = (0..SHAPE[0] * SHAPE[1] * DRAWS).map(|draw| draw / DRAWS);
    let entries = cells.map(|cell| {
        (
            [
                cell / SHAPE[1],
                cell % SHAPE[1],
                rng.sample(zipf) as usize - 1,
            ],
            1.0,
        )
    });
    Tensor::from_entries(Mode::numbered(SHAPE), entries).unwrap()
});

fn main() {
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread()
        .build_global()
        .unwrap();
    divan::main();
}

fn per_nonzero<'a, 'b: 'a>(bencher: Bencher<'a, 'b>, bytes: usize, operations: usize) -> Timer<'a> {
    let counted = bencher.counter(BytesCount::new(bytes * TENSOR.nonzeros()));
    Box::new(move |run| {
        counted
            .counter(ItemsCount::new(operations * TENSOR.nonzeros()))
            .bench_local(run)
    })
}

#[divan::bench(sample_count = 30)]
fn limit_of_bandwidth(bencher: Bencher) {
    let numbers = vec![1u64; 32 << 20];
    bencher
        .counter(BytesCount::of_slice(&numbers))
        .bench_local(|| bench::stream(black_box(&numbers)));
}

#[divan::bench(sample_count = 30)]
fn limit_of_arithmetic(bencher: Bencher) {
    bencher
        .counter(ItemsCount::new(160_000_000usize))
        .bench_local(|| bench::multiply_adds(black_box(1_000_000)));
}

#[divan::bench(sample_count = 30)]
fn token_gram(bencher: Bencher) {
    bench::token_gram(&TENSOR, per_nonzero(bencher, 12, 16));
}

#[divan::bench(sample_count = 30)]
fn label_gram(bencher: Bencher) {
    bench::label_gram(&TENSOR, per_nonzero(bencher, 12, 16));
}

#[divan::bench(sample_count = 30)]
fn projection(bencher: Bencher) {
    bench::projection(&TENSOR, RANKS[2], per_nonzero(bencher, 12, 2 * RANKS[2]));
}

#[divan::bench(sample_count = 30)]
fn gradient_pass(bencher: Bencher) {
    bench::gradient_pass(&TENSOR, RANKS, per_nonzero(bencher, 7, 6 * RANKS[2]));
}

const SYSTEM_SIZES: [usize; 9] = [3, 8, 16, 24, 32, 48, 64, 256, 1024];

fn time_system<E: Debug>(
    bencher: Bencher,
    n: usize,
    solve: impl Fn(&mut [f64], usize, &mut [f64]) -> Result<(), E>,
) {
    bench::pin_blas_to_one_thread();
    let entry = |at: usize| 1.0 / (1 + (at / n).abs_diff(at % n)) as f64;
    let system = || ((0..n * n).map(entry).collect::<Vec<f64>>(), vec![1.0; n]);
    bencher
        .with_inputs(system)
        .bench_local_refs(|(matrix, side)| solve(matrix, n, side).unwrap());
}

#[divan::bench(args = SYSTEM_SIZES, max_time = 1)]
fn cholesky_by_loops(bencher: Bencher, n: usize) {
    time_system(bencher, n, bench::solve_by_loops);
}

#[divan::bench(args = SYSTEM_SIZES, max_time = 1)]
fn cholesky_by_lapack(bencher: Bencher, n: usize) {
    time_system(bencher, n, bench::solve_by_lapack);
}
