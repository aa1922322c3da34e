//! Properties of whole fits.

use std::sync::{Arc, Mutex};

use ndarray::{Array3, Axis, array, s};
use proptest::prelude::*;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use crate::numeric::simd::portably;
use crate::testing::*;
use crate::{
    Control, Fit, FitError, FitParams, Method, Model, Ranks, Stop, Tensor, VertexHunting, fit,
};

const METHODS: [Method; 2] = [Method::Hosvd, Method::HosvdEm];

/// Every method and every way of hunting, at these ranks or, for CP, at the lowest of them.
fn variants(ranks: [usize; 3]) -> impl Iterator<Item = FitParams> {
    let equal = [ranks.into_iter().min().unwrap(); 3];
    let at = move |method: Method| FitParams {
        method,
        ..FitParams::new(if method.has_free_ranks() {
            ranks
        } else {
            equal
        })
    };
    let hunts = [
        VertexHunting::Svs,
        VertexHunting::SvsSpa,
        VertexHunting::Archetypal,
    ];
    let hunting = hunts.map(|vertex_hunting| {
        METHODS.map(|method| FitParams {
            vertex_hunting,
            ..at(method)
        })
    });
    Method::ALL
        .iter()
        .copied()
        .map(at)
        .chain(hunting.into_iter().flatten())
}

fn assert_all_valid(tensor: &Tensor, ranks: [usize; 3]) {
    for params in variants(ranks) {
        let cell_length = (tensor.values_are() == crate::ValuesAre::Proportions
            && params.method.spec().needs_draws)
            .then_some(50.0);
        let params = FitParams {
            cell_length,
            max_iterations: (!METHODS.contains(&params.method)).then_some(60),
            ..params
        };
        let found = fit(tensor, &params, &Control::default())
            .unwrap_or_else(|error| panic!("{params:?}: {error}"));
        assert_valid(
            &found,
            <[Option<usize>; 3]>::from(params.ranks).map(Option::unwrap),
        );
    }
}

fn assert_valid(fit: &Fit, ranks: [usize; 3]) {
    let [a1, a2, a3] = fit.model().factors();
    let core = fit.model().core();
    assert_eq!(fit.model().ranks(), ranks);
    assert!(a1.iter().chain(a2).chain(a3).chain(core).all(|&x| x >= 0.0));
    let sums = [
        a1.sum_axis(Axis(1)),
        a2.sum_axis(Axis(1)),
        a3.sum_axis(Axis(0)),
    ];
    assert!(
        sums.iter()
            .flatten()
            .chain(&core.sum_axis(Axis(2)))
            .all(|sum| (sum - 1.0).abs() < 1e-12)
    );
    for shares in fit.shares() {
        assert!(
            shares.is_sorted_by(|a, b| a >= b) && (shares.iter().sum::<f64>() - 1.0).abs() < 1e-9
        );
    }
    let errors = fit.errors();
    assert!(
        [errors.l1, errors.relative_frobenius, errors.perplexity]
            .iter()
            .all(|x| x.is_finite()),
        "{errors:?}"
    );
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_small_tensor_gives_a_valid_model(
        shape in [1usize..7, 1..7, 1..12],
        ranks in [1usize..6, 1..6, 1..8],
        density in 0.0..1.0f64,
        seed: u64,
    ) {
        let ranks = [0, 1, 2].map(|axis| ranks[axis].min(shape[axis]));
        assert_all_valid(&random_tensor(shape, density.powi(2), seed), ranks);
    }

    #[test]
    fn values_of_any_size_give_a_valid_model(
        shape in [1usize..5, 1..5, 2..8],
        ranks in [1usize..4, 1..4, 1..5],
        seed: u64,
    ) {
        let ranks = [0, 1, 2].map(|axis| ranks[axis].min(shape[axis]));
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let sizes = [0.0, 0.0, 1e-99, 1e-20, 1e-3, 1.0, 1e7, 1e15];
        let mut dense = Array3::from_shape_fn(shape, |_| sizes[rng.random_range(0..sizes.len())]);
        dense[[0, 0, 0]] = sizes[rng.random_range(2..sizes.len())];
        assert_all_valid(&from_dense(&dense), ranks);
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn noiseless_anchored_models_are_recovered(ranks in [2usize..4, 2..4, 2..5], seed: u64) {
        let truth = planted([14, 9, 70], ranks, seed);
        let found = run(&from_dense(&expected(&truth)), ranks, Method::Hosvd);
        prop_assert!(distance(found.model(), &truth) < 1e-7);
        prop_assert!(found.errors().l1 < 1e-6 && found.warnings().is_empty());
    }

    #[test]
    fn noiseless_models_are_recovered_with_cells_missing(seed: u64) {
        let truth = planted([24, 16, 40], [3, 2, 4], seed);
        let found = run(
            &from_dense(&with_gaps(expected(&truth), 0.3, seed)),
            [3, 2, 4],
            Method::Hosvd,
        );
        prop_assert!(distance(found.model(), &truth) < 1e-4);
    }

    #[test]
    fn permuting_labels_only_permutes_the_result(seed: u64, has_gaps: bool) {
        let counts = sampled(&planted([15, 10, 50], [3, 2, 4], seed), 3000, seed);
        let counts = with_gaps(counts, if has_gaps { 0.2 } else { 0.0 }, seed);
        let mut original = run(&from_dense(&counts), [3, 2, 4], Method::Hosvd).model().clone();
        let mut shuffled = counts;
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        for axis in 0..3 {
            let mut order: Vec<usize> = (0..shuffled.len_of(Axis(axis))).collect();
            order.shuffle(&mut rng);
            shuffled = shuffled.select(Axis(axis), &order);
            original.factors[axis] = original.factors[axis].select(Axis(0), &order);
        }
        let permuted = run(&from_dense(&shuffled), [3, 2, 4], Method::Hosvd).model().clone();
        let tolerance = if has_gaps { 1e-3 } else { 1e-7 };
        prop_assert!(largest_gap(&permuted.core, &original.core) < tolerance);
        prop_assert!(
            permuted
                .factors
                .iter()
                .zip(&original.factors)
                .all(|(a, b)| largest_gap(a, b) < tolerance)
        );
    }

    #[test]
    fn errors_match_a_dense_recomputation(seed: u64) {
        let tensor = from_dense(&with_gaps(
            dense_values(&random_tensor([8, 6, 25], 0.4, seed)),
            0.2,
            seed,
        ));
        let found = run(&tensor, [2, 2, 3], Method::Hosvd);
        let counts = dense_values(&tensor);
        let y = dense_frequencies(&tensor);
        let d = expected(found.model());
        let residual = (&y - &d) * y.sum_axis(Axis(2)).round().insert_axis(Axis(2));
        let corpus = counts.sum_axis(Axis(0)).sum_axis(Axis(0)) / counts.sum();
        let likelihood = |p: &dyn Fn([usize; 3]) -> f64| {
            tensor.entries().map(|(at, n)| n * p(at).ln()).sum::<f64>()
        };
        let fitted = likelihood(&|at| d[at].max(1e-6 * corpus[at[2]]));
        let saturated = likelihood(&|at| y[at]);
        let baseline = likelihood(&|at| corpus[at[2]]);
        let errors = found.errors();
        for (ours, plain) in [
            (errors.l1, residual.abs().sum()),
            (errors.frobenius, residual.pow2().sum().sqrt()),
            (
                errors.relative_frobenius,
                (residual.pow2().sum() / y.pow2().sum()).sqrt(),
            ),
            (errors.log_likelihood_per_token, fitted / counts.sum()),
            (
                errors.deviance_explained.unwrap(),
                (fitted - baseline) / (saturated - baseline),
            ),
            (
                found.errors_by_label()[0][1][3]
                    .errors()
                    .map_or(0.0, |e| e.l1),
                residual.slice(s![.., 3, ..]).abs().sum(),
            ),
        ] {
            prop_assert!((ours - plain).abs() < 1e-10, "{ours} against {plain}");
        }
    }
}

#[test]
fn a_rank_above_the_datas_own_leaves_spare_components() {
    let truth = expected(&planted([10, 8, 30], [2, 2, 3], 1));
    let found = run(&from_dense(&truth), [4, 3, 5], Method::Hosvd);
    assert_valid(&found, [4, 3, 5]);
    assert!(
        warns(&found, "rank_above_data") && largest_gap(&expected(found.model()), &truth) < 1e-9
    );
    assert_eq!(
        [
            found.shares()[0][2],
            found.shares()[1][2],
            found.shares()[2][3]
        ],
        [0.0; 3]
    );
}

#[test]
fn identical_cells_and_duplicate_tokens_are_fitted_with_a_warning() {
    let counts = Array3::from_shape_fn((5, 4, 4), |(_, _, token)| [30.0, 30.0, 10.0, 30.0][token]);
    for counts in [counts.clone(), with_gaps(counts, 0.3, 1)] {
        for method in METHODS {
            let found = run(&from_dense(&counts), [2, 2, 2], method);
            assert_valid(&found, [2, 2, 2]);
            assert!(
                warns(&found, "rank_above_data") && found.errors().mean_l1_per_cell < 0.02,
                "{found:?}"
            );
            assert_eq!(found.errors().deviance_explained, None);
        }
    }
}

#[test]
fn tokens_that_never_share_a_cell_still_separate() {
    let topics = array![[0.7, 0.3, 0.0, 0.0], [0.0, 0.0, 0.4, 0.6]];
    let truth = Array3::from_shape_fn((6, 3, 4), |(i, _, token)| {
        topics[[usize::from(i >= 4), token]]
    });
    let found = run(&from_dense(&truth), [2, 1, 2], Method::Hosvd);
    assert!(
        warns(&found, "disconnected_tokens")
            && largest_gap(&found.model().factors[2].t(), &topics) < 1e-10
    );
}

#[test]
fn a_label_without_cells_gets_the_mean_membership_and_changes_nothing_else() {
    let mut counts = sampled(&planted([9, 6, 30], [2, 2, 3], 2), 500, 2);
    counts.slice_mut(s![8, .., ..]).fill(0.0);
    for method in METHODS {
        let found = run(&from_dense(&counts), [2, 2, 3], method);
        let without = run(
            &from_dense(&counts.slice(s![..8, .., ..]).to_owned()),
            [2, 2, 3],
            method,
        );
        let a1 = &found.model().factors[0];
        let others = &without.model().factors[0];
        assert!(warns(&found, "unobserved_labels") && a1.slice(s![..8, ..]) == others);
        assert!(largest_gap(&a1.row(8), &others.mean_axis(Axis(0)).unwrap()) < 1e-15);
    }
}

#[test]
fn the_threshold_zeroes_exactly_the_rare_tokens() {
    let tensor = from_dense(&sampled(&planted([12, 8, 60], [2, 2, 3], 3), 200, 3));
    let least = 0.4 * (60f64.ln() / (96.0 * 200.0)).sqrt();
    let is_rare = (dense_frequencies(&tensor)
        .sum_axis(Axis(0))
        .sum_axis(Axis(0))
        / 96.0)
        .mapv(|mean| mean < least);
    assert!(is_rare.iter().any(|&rare| rare));
    for params in variants([2, 2, 3]) {
        let params = FitParams {
            threshold: 0.4,
            ..params
        };
        let found = fit(&tensor, &params, &Control::default()).unwrap();
        assert_eq!(
            found.model().factors[2]
                .sum_axis(Axis(1))
                .mapv(|weight| weight == 0.0),
            is_rare
        );
        assert!(warns(&found, "tokens_under_threshold"));
        let refusal = fit(
            &tensor,
            &FitParams {
                threshold: 1e3,
                ..params
            },
            &Control::default(),
        );
        assert!(matches!(
            refusal,
            Err(FitError::Parameter {
                field: "threshold",
                ..
            })
        ));
    }
}

#[test]
fn a_solver_that_runs_out_of_steps_says_so() {
    for params in variants([3, 3, 4]) {
        let params = FitParams {
            max_iterations: Some(2),
            ..params
        };
        let found = fit(
            &random_tensor([40, 30, 90], 0.3, 1),
            &params,
            &Control::default(),
        )
        .unwrap();
        assert!(warns(&found, "not_converged"));
    }
}

#[test]
fn threads_change_no_bit_and_the_portable_path_agrees() {
    let counts = sampled(&planted([60, 30, 200], [3, 2, 5], 4), 400, 4);
    for tensor in [from_dense(&counts), from_dense(&with_gaps(counts, 0.2, 4))] {
        for method in METHODS {
            let on = |threads| on_threads(threads, || run(&tensor, [3, 2, 5], method));
            let single = on(1);
            assert!(single == on(3));
            let portable = portably(|| run(&tensor, [3, 2, 5], method));
            let tolerance = if method == Method::Hosvd { 1e-10 } else { 1e-3 };
            assert!(
                largest_gap(&expected(portable.model()), &expected(single.model())) < tolerance
            );
        }
    }
}

#[test]
fn threads_change_no_bit_of_any_variant() {
    let tensor = from_dense(&with_gaps(
        sampled(&planted([60, 30, 200], [3, 2, 5], 4), 100, 4),
        0.2,
        4,
    ));
    for params in variants([3, 2, 5]) {
        let params = FitParams {
            max_iterations: Some(8),
            ..params
        };
        let [single, several] = [1, 3].map(|threads| {
            on_threads(threads, || {
                fit(&tensor, &params, &Control::default()).unwrap()
            })
        });
        assert!(single == several, "{params:?}");
    }
}

#[test]
fn progress_never_goes_back_and_cancelling_stops_the_fit() {
    let tensor = random_tensor([8, 6, 25], 0.4, 1);
    for params in variants([2, 2, 3]).chain([FitParams::new(Ranks::AUTO)]) {
        let seen = Arc::new(Mutex::new(Vec::new()));
        let record = Arc::clone(&seen);
        let control =
            Control::observed_by(move |_, fraction| record.lock().unwrap().push(fraction));
        fit(&tensor, &params, &control).unwrap();
        assert!(
            seen.lock().unwrap().len() > 2 && seen.lock().unwrap().is_sorted(),
            "{params:?}"
        );
        control.cancel();
        assert_eq!(fit(&tensor, &params, &control), Err(FitError::Cancelled));
    }
}

#[test]
fn refinement_never_worsens_and_beats_the_spectral_estimate() {
    for seed in 0..5 {
        let truth = planted([30, 12, 80], [3, 2, 4], seed);
        let tensor = from_dense(&with_gaps(sampled(&truth, 300, seed), 0.2, seed));
        let [spectral, refined] = METHODS.map(|method| run(&tensor, [3, 2, 4], method));
        let refinement = refined.refinement().unwrap();
        assert!(
            refinement.trace.len() > 1
                && refinement.trace.is_sorted()
                && refinement.stopped == Stop::Converged
        );
        assert_eq!(
            refined.dispersion(),
            Some(0.0),
            "multinomial counts keep their full weight"
        );
        let loss = |fit: &Fit| (expected(fit.model()) - expected(&truth)).abs().sum();
        assert!(
            loss(&refined) < loss(&spectral),
            "{} against {}",
            loss(&refined),
            loss(&spectral)
        );
        assert!(
            refined.model().factors[..2]
                .iter()
                .flat_map(|a| a.columns())
                .all(|group| group.iter().any(|&x| x > 1.0 - 1e-9))
        );
    }
}

#[test]
fn without_priors_the_objective_is_the_likelihood() {
    let tensor = from_dense(&sampled(&planted([12, 8, 30], [2, 2, 3], 6), 200, 6));
    let params = FitParams::new([2, 2, 3])
        .dispersion(0.0)
        .prior(0.0)
        .token_prior(0.0);
    let found = fit(&tensor, &params, &Control::default()).unwrap();
    let saturated = tensor
        .entries()
        .map(|(_, count)| count * (count / 200.0).ln())
        .sum::<f64>()
        / tensor.total();
    let last = found.refinement().unwrap().trace.last().unwrap();
    assert!((found.errors().log_likelihood_per_token - saturated - last).abs() < 1e-5);
}

#[test]
fn planted_overdispersion_is_measured() {
    let truth = planted([40, 20, 30], [2, 2, 3], 7);
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    for rho in [0.002, 0.05] {
        let mut counts = expected(&truth);
        for mut cell in counts.lanes_mut(Axis(2)) {
            cell.mapv_inplace(|share| {
                rng.sample(rand_distr::Gamma::new(share * (1.0 / rho - 1.0) + 1e-9, 1.0).unwrap())
            });
        }
        let found = run(
            &from_dense(&drawn(counts, 2000, 7)),
            [2, 2, 3],
            Method::HosvdEm,
        );
        let measured = found.dispersion().unwrap();
        assert!((measured / rho - 1.0).abs() < 0.1, "{measured} for {rho}");
    }
}

#[test]
fn noiseless_proportions_are_refined_to_nearly_exact() {
    for seed in 0..20 {
        let truth = planted([14, 9, 70], [3, 2, 4], seed);
        let found = run(&from_dense(&expected(&truth)), [3, 2, 4], Method::HosvdEm);
        assert!(
            found.errors().mean_l1_per_cell < 1e-4 && distance(found.model(), &truth) < 1e-3,
            "{seed}: {:?}",
            found.errors()
        );
    }
}

#[test]
fn held_out_cells_are_scored_but_never_seen() {
    let counts = sampled(&planted([20, 10, 40], [2, 2, 3], 9), 300, 9);
    for params in variants([2, 2, 3]) {
        let params = FitParams {
            holdout: 0.1,
            ..params
        };
        let mut counts = counts.clone();
        let first = fit(&from_dense(&counts), &params, &Control::default()).unwrap();
        assert_eq!(
            [first.errors().cells, first.holdout_errors().unwrap().cells],
            [180, 20]
        );
        let y = dense_frequencies(&from_dense(&counts));
        let d = expected(first.model());
        let cell = |position: u32| s![position as usize / 10, position as usize % 10, ..];
        let l1: f64 = first
            .record()
            .held_out
            .iter()
            .map(|&at| (&y.slice(cell(at)) - &d.slice(cell(at))).abs().sum())
            .sum();
        assert!((first.holdout_errors().unwrap().l1 - l1).abs() < 1e-10);

        counts
            .slice_mut(cell(first.record().held_out[0]))
            .mapv_inplace(|count| count * count + 1.0);
        let second = fit(&from_dense(&counts), &params, &Control::default()).unwrap();
        assert!(
            second.model() == first.model() && second.holdout_errors() != first.holdout_errors()
        );
    }
}

#[test]
fn each_topic_is_named_with_its_own_anchor() {
    for (seed, method) in (0..6).flat_map(|seed| METHODS.map(|method| (seed, method))) {
        let found = run(
            &from_dense(&expected(&planted([14, 9, 70], [3, 2, 4], seed))),
            [3, 2, 4],
            method,
        );
        for (topic, anchor) in found.record().diagnostics.anchor_tokens.iter().enumerate() {
            let row = found.model().factors[2].row(anchor.unwrap());
            assert!(
                row[topic] > 0.98 * row.sum(),
                "{method:?}, topic {topic}: {row}"
            );
        }
    }
}

#[test]
fn labels_that_are_sent_again_keep_their_memberships_under_a_strong_prior() {
    let mut truth = planted([20, 8, 40], [2, 2, 3], 2);
    truth.factors[1].mapv_inplace(|share| 0.4 + 0.2 * share);
    let tensor = from_dense(&sampled(&truth, 400, 1));
    let fit = FitParams::new([2, 2, 3])
        .smoothing(0.0)
        .membership_prior(20.0)
        .fit(&tensor)
        .unwrap();
    let again = fit.predict_memberships(2, &tensor).unwrap().weights;
    assert!(em_diagnostics(&fit).prediction_priors.as_ref().unwrap()[1] < 5.0);
    assert!(
        largest_gap(&again, &fit.model().factors[1]) < 0.1,
        "{again} {}",
        fit.model().factors[1]
    );
}

#[test]
fn groups_that_are_left_without_a_pure_member_are_warned_of() {
    // The subjects lie on a circle, so no three of them enclose the rest.
    let mut truth = planted([24, 6, 40], [3, 2, 4], 2);
    let angle = |i: usize, k: usize| std::f64::consts::TAU * (i as f64 / 24.0 + k as f64 / 3.0);
    let fit = |truth: &Model| {
        run(
            &from_dense(&sampled(truth, 5000, 1)),
            [3, 2, 4],
            Method::HosvdEm,
        )
    };
    assert!(!warns(&fit(&truth), "no_pure_member"));
    truth.factors[0] =
        ndarray::Array2::from_shape_fn((24, 3), |(i, k)| (1.0 + angle(i, k).cos()) / 3.0);
    assert!(warns(&fit(&truth), "no_pure_member"));
}

#[test]
fn random_starts_owe_nothing_to_the_papers_estimate() {
    let tensor = from_dense(&sampled(&planted([12, 6, 30], [2, 2, 3], 2), 500, 1));
    let with = |method: Method| {
        FitParams::new([2, 2, 3])
            .method(method)
            .random_starts(true)
            .fit(&tensor)
    };
    for method in [
        Method::Ntd,
        Method::TensorLda,
        Method::HybridLda,
        Method::Stm,
    ] {
        assert_eq!(
            with(method).unwrap().refinement().unwrap().start,
            crate::Start::Random
        );
    }
    assert!(with(Method::Hosvd).is_err() && with(Method::HosvdEm).is_err());
}
