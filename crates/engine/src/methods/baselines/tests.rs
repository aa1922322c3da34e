//! Each method against the property that defines it.

use ndarray::{Array2, Array3, Axis, array, s};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::shared::documents::Documents;
use super::shared::expectation::Expectation;
use super::shared::hybrid;
use super::shared::multiplicative::Updates;
use super::*;
use crate::data::corpus::Corpus;
use crate::data::draws::Draws;
use crate::methods::context::Context;
use crate::methods::em::starts;
use crate::model::tucker::clip_to_simplex;
use crate::numeric::dense::tucker_product;
use crate::numeric::solver::Solver;
use crate::numeric::special::ln_gamma;
use crate::testing::*;
use crate::{Control, Method, Model, Tensor};

fn random_start(tensor: &Tensor, ranks: [usize; 3]) -> Model {
    starts::random(&Corpus::of(tensor), &checked(tensor, ranks))
        .remove(0)
        .1
}

/// The objective after each step, none of which may fail to gain.
fn ascend<P>(solver: &mut impl Solver<P>, problem: &mut P, steps: usize) -> f64 {
    (0..steps).for_each(|_| solver.step(problem, &Control::default()).unwrap());
    assert_eq!(solver.history().trace.len(), steps);
    solver.history().latest()
}

fn gappy() -> Tensor {
    from_dense(&with_gaps(
        sampled(&planted([14, 9, 30], [3, 2, 4], 1), 150, 1),
        0.25,
        1,
    ))
}

#[test]
fn multiplicative_updates_lower_the_generalized_divergence_over_the_observed_cells() {
    let tensor = gappy();
    let corpus = Corpus::of(&tensor);
    let y = dense_frequencies(&tensor);
    let mut problem = Expectation::new(&corpus, [3, 2, 4], &vec![1.0; corpus.cells.len()]);
    let mut updates = Updates::from(random_start(&tensor, [3, 2, 4]));
    let mut before = f64::INFINITY;
    for _ in 0..40 {
        let d = expected(&updates.model) * y.sum_axis(Axis(2)).round().insert_axis(Axis(2));
        let plain: f64 = y
            .iter()
            .zip(&d)
            .map(|(y, d)| d - y + if *y > 0.0 { y * (y / d).ln() } else { 0.0 })
            .sum();
        updates.step(&mut problem, &Control::default()).unwrap();
        assert!(
            plain < before
                && (plain / corpus.cells.len() as f64 + updates.history().latest()).abs() < 1e-5
        );
        before = plain;
    }
    let sums = updates.model.factors[0].sum_axis(Axis(1));
    assert!(
        sums.std(0.0) > 1e-3,
        "nothing holds the rows to the simplex on the way"
    );
}

#[test]
fn ntd_and_nncp_reproduce_tensors_of_their_own_kind() {
    let tucker = planted([14, 9, 30], [3, 2, 4], 4);
    // A CP tensor of rank 4 whose cells sum to 1: one component for each pair of two groups.
    let mut cp = planted([14, 9, 30], [2, 2, 4], 4);
    cp.core = Array3::from_shape_fn((2, 2, 4), |(a, b, c)| f64::from(2 * a + b == c));
    for (truth, ranks, method) in [
        (tucker, [3, 2, 4], Method::Ntd),
        (cp, [4, 4, 4], Method::Nncp),
    ] {
        let found = run(
            &from_dense(&with_gaps(expected(&truth), 0.2, 4)),
            ranks,
            method,
        );
        assert!(
            found.model().loss(&truth).unwrap().tensor / 126.0 < 0.01,
            "{method:?}: {:?}",
            found.model().loss(&truth)
        );
    }
}

#[test]
fn with_one_component_both_variational_bounds_are_the_exact_evidence() {
    let tensor = random_tensor([4, 3, 6], 0.9, 1);
    let corpus = Corpus::of(&tensor);
    let start = random_start(&tensor, [1, 1, 1]);
    let control = Control::default();
    let totals = dense_values(&tensor).sum_axis(Axis(0)).sum_axis(Axis(0));
    let evidence =
        ln_gamma(6.0) - ln_gamma(6.0 + tensor.total()) + totals.mapv(|n| ln_gamma(n + 1.0)).sum();
    let y = dense_frequencies(&tensor);
    let exact = (evidence
        - tensor
            .entries()
            .map(|(at, count)| count * y[at].ln())
            .sum::<f64>())
        / tensor.total();

    let lengths: Vec<f64> = corpus.cells.iter().map(|cell| cell.length).collect();
    let problem = &mut tensor_lda::Problem::new(&corpus, [1, 1, 1], &lengths);
    assert!(
        (ascend(
            &mut tensor_lda::Posterior::new(&start, problem, &control).unwrap(),
            problem,
            1
        ) - exact)
            .abs()
            < 1e-6
    );
    let documents = &mut Documents::new(&corpus, Draws::Counted);
    assert!(
        (ascend(
            &mut hybrid_lda::Posterior::new(&start, documents, &control).unwrap(),
            documents,
            1
        ) - exact)
            .abs()
            < 1e-10
    );
    let mean = run(&tensor, [1, 1, 1], Method::TensorLda).model().clone();
    assert!(
        largest_gap(
            &mean.factors[2].column(0),
            &((totals + 1.0) / (tensor.total() + 6.0))
        ) < 1e-6
    );
}

#[test]
fn both_variational_bounds_rise_with_every_step() {
    let tensor = gappy();
    let control = Control::default();
    let corpus = Corpus::of(&tensor);
    let start = random_start(&tensor, [3, 2, 4]);
    let problem =
        &mut tensor_lda::Problem::new(&corpus, [3, 2, 4], &vec![150.0; corpus.cells.len()]);
    assert!(
        ascend(
            &mut tensor_lda::Posterior::new(&start, problem, &control).unwrap(),
            problem,
            50
        ) < 0.0
    );
    let documents = &mut Documents::new(&corpus, Draws::Counted);
    assert!(
        ascend(
            &mut hybrid_lda::Posterior::new(&start, documents, &control).unwrap(),
            documents,
            50
        ) < 0.0
    );
}

#[test]
fn the_bayesian_methods_recover_a_planted_tensor() {
    let truth = planted([24, 16, 40], [3, 2, 4], 6);
    let tensor = from_dense(&with_gaps(sampled(&truth, 2000, 6), 0.2, 6));
    for method in [Method::TensorLda, Method::HybridLda, Method::Stm] {
        let loss = run(&tensor, [3, 2, 4], method)
            .model()
            .loss(&truth)
            .unwrap();
        assert!(loss.tensor / 384.0 < 0.05, "{method:?}: {loss:?}");
    }
}

#[test]
fn stm_recovers_the_effects_and_the_covariance_of_its_own_model() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let topics = Array2::from_shape_fn((30, 3), |(token, k)| f64::from(token % 3 == k) / 10.0);
    let effects = [random_matrix(30, 2, 1), random_matrix(20, 2, 2)]
        .map(|effect| (&effect - effect.mean_axis(Axis(0)).unwrap()) * 2.0);
    let root = array![[0.5, 0.0], [0.3, 0.4]];
    let mut weights = Array3::zeros((30, 20, 30));
    for (i, j) in ndarray::indices((30, 20)) {
        let noise = root.dot(&ndarray::Array1::from_shape_simple_fn(2, || {
            rng.sample::<f64, _>(StandardNormal)
        }));
        let odds = (noise + effects[0].row(i) + effects[1].row(j)).exp();
        weights
            .slice_mut(s![i, j, ..])
            .assign(&topics.dot(&array![odds[0], odds[1], 1.0]));
    }
    let tensor = from_dense(&with_gaps(drawn(weights, 300, 1), 0.1, 1));
    let corpus = Corpus::of(&tensor);
    let mut start = random_start(&tensor, [2, 2, 3]);
    start.factors[2] = &topics + 0.001;
    clip_to_simplex(&mut start.factors[2], Axis(0));
    let mut model = stm::Structural::new(start, &corpus);
    ascend(&mut model, &mut Documents::new(&corpus, Draws::Counted), 60);
    assert!(
        largest_gap(&model.topics, &topics) < 0.01
            && largest_gap(&model.covariance, &root.dot(&root.t())) < 0.05
    );
    assert!(
        model
            .effects
            .iter()
            .zip(&effects)
            .all(|(found, truth)| (found - truth).abs().mean().unwrap() < 0.12)
    );
}

#[test]
fn the_regressed_core_meets_the_conditions_of_its_optimum() {
    let tensor = gappy();
    let control = Control::default();
    let corpus = Corpus::of(&tensor);
    let y = dense_frequencies(&tensor);
    let factors = planted([14, 9, 30], [3, 2, 4], 2).factors;
    let projected = Array2::from_shape_fn((corpus.cells.len(), 4), |(at, k)| {
        y.slice(s![corpus.cells[at].index(0), corpus.cells[at].index(1), ..])
            .dot(&factors[2].column(k))
    });
    let context = &mut Context::new(tensor.modes(), &checked(&tensor, [3, 2, 4]), &control);
    let model = hybrid::regress_core(&corpus, factors, projected.view(), context).unwrap();
    let residual = (expected(&model) - &y) * y.sum_axis(Axis(2)).round().insert_axis(Axis(2));
    let gradient = tucker_product(
        residual.view(),
        model.factors.each_ref().map(|factor| factor.t()),
    );
    for (tube, slopes) in model
        .core
        .lanes(Axis(2))
        .into_iter()
        .zip(gradient.lanes(Axis(2)))
    {
        // No weight is left where moving it would lower the error.
        assert!(
            tube.dot(&slopes) - slopes.fold(f64::INFINITY, |a, &b| a.min(b)) < 1e-7
                && (tube.sum() - 1.0).abs() < 1e-12
        );
    }
}
