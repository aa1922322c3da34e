//! The kernels, set up for `benches/kernels.rs`.
#![allow(missing_docs)]

use std::hint::black_box;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use ndarray::Array2;

use crate::data::Tensor;
use crate::data::corpus::Corpus;
use crate::data::kernels::gradient::{Factors, GradientPass, Wanted};
use crate::data::kernels::gram::{LabelGram, TokenGram};
use crate::data::kernels::packs::Packs;
pub use crate::numeric::blas::pin_blas_to_one_thread;
pub use crate::numeric::cholesky::{solve_by_lapack, solve_by_loops};
use crate::numeric::lanczos::Operator;
use crate::numeric::simd::{Padded, Quad, vectorized};
use crate::numeric::single::PaddedF32;

/// Is handed one run of a kernel, to call as often as it likes.
pub type Timer<'a> = Box<dyn FnOnce(&mut dyn FnMut()) + 'a>;

fn time_operator(operator: &mut dyn Operator, timer: Timer) {
    let x = vec![Quad([1.0; 4]); operator.size()];
    let mut out = vec![Quad::ZERO; operator.size()];
    timer(&mut || operator.apply(&x, &mut out));
}

pub fn token_gram(tensor: &Tensor, timer: Timer) {
    let corpus = Corpus::of(tensor);
    let scale = corpus.reciprocal_lengths();
    let mass = corpus.token_sums(&scale);
    time_operator(
        &mut TokenGram::new(&corpus, &scale, &mass, mass.clone(), None),
        timer,
    );
}

pub fn label_gram(tensor: &Tensor, timer: Timer) {
    let corpus = Corpus::of(tensor);
    time_operator(
        &mut LabelGram::new(&corpus, &corpus.reciprocal_lengths(), 0),
        timer,
    );
}

pub fn projection(tensor: &Tensor, topics: usize, timer: Timer) {
    let corpus = Corpus::of(tensor);
    let basis = Padded::from_array(Array2::ones((tensor.shape()[2], topics)).view());
    let scale = corpus.reciprocal_lengths();
    timer(&mut || drop(black_box(corpus.project(&scale, &basis))));
}

pub fn gradient_pass(tensor: &Tensor, ranks @ [k1, k2, k3]: [usize; 3], timer: Timer) {
    let corpus = Corpus::of(tensor);
    let [n1, n2, tokens] = tensor.shape();
    let [core, a3] = [k1 * k2, tokens].map(|rows| PaddedF32::from_fn(rows, k3, |_, _| 0.1));
    let model = Factors {
        ranks,
        groups: [vec![0.1; n1 * k1], vec![0.1; n2 * k2]],
        core,
        a3,
        own: None,
    };
    let mut pass = GradientPass::new(&corpus, Packs::of(&corpus).into(), ranks);
    pass.set_weights(&vec![1.0; corpus.cells.len()]);
    timer(&mut || _ = black_box(pass.run(&model, Wanted::Gradients, &|| false)));
}

/// Does `160 * rounds` double-precision operations that wait on nothing but each other.
pub fn multiply_adds(rounds: usize) -> f64 {
    vectorized!(|simd| {
        let mut sums = black_box([f64x8::splat(simd, 1.0); 10]);
        let factor = f64x8::splat(simd, black_box(0.5));
        for _ in 0..rounds {
            for sum in &mut sums {
                *sum = sum.mul_add(factor, factor);
            }
        }
        black_box(sums)[0].reduce_sum()
    })
}

/// Reads every number once.
pub fn stream(numbers: &[u64]) -> u64 {
    vectorized!(|_| numbers.iter().fold(0, |sum, number| sum ^ number))
}
