//! Fits in which each sample has a mixture of its own.

use ndarray::{Array2, Array3, Axis, s};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::{Gamma, Poisson};

use crate::model::tucker::clip_to_simplex;
use crate::testing::{expected, from_dense, largest_gap, on_threads, planted, sampled};
use crate::{Control, Design, Fit, FitParams, Model, Ranks, Setting, simulate};

/// Counts of about this `length` in each cell, whose mixtures are drawn around the `model`'s. Also
/// returns those mixtures.
fn scattered(model: &Model, concentration: f64, length: f64) -> (Array3<f64>, Array2<f64>) {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let shape @ [subjects, times, _] = model.factors().map(|factor| factor.nrows());
    let mut mixtures = Array2::from_shape_fn((subjects * times, model.ranks()[2]), |(cell, k)| {
        let expected = model.mixture([cell / times, cell % times]).unwrap()[k];
        rng.sample(Gamma::new(concentration * expected.max(1e-6), 1.0).unwrap())
    });
    clip_to_simplex(&mut mixtures, Axis(1));
    let means = mixtures.dot(&model.factors[2].t()) * length;
    let counts = means.mapv(|mean| rng.sample(Poisson::new(mean.max(1e-12)).unwrap()));
    (counts.to_shape(shape).unwrap().into_owned(), mixtures)
}

/// The largest L1 distance from a true topic to the nearest fitted one, and which that is for each.
fn matched(fit: &Fit, truth: &Model) -> (f64, Vec<usize>) {
    let nearest = |topic: ndarray::ArrayView1<f64>| {
        let distances = (&fit.topic_weights() - &topic.insert_axis(Axis(1)))
            .abs()
            .sum_axis(Axis(0));
        distances
            .into_iter()
            .zip(0..)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap()
    };
    let (distances, order): (Vec<f64>, _) =
        truth.factors[2].columns().into_iter().map(nearest).unzip();
    (distances.into_iter().fold(0.0, f64::max), order)
}

#[test]
fn more_topics_than_groups_are_found_with_their_mixtures_and_no_warning() {
    let mut truth = planted([60, 8, 120], [2, 1, 5], 3);
    truth.core.mapv_inplace(|weight| 0.5 * weight + 0.1);
    let (counts, mixtures) = scattered(&truth, 2.0, 1000.0);
    let tensor = from_dense(&counts);
    for ranks in [[2, 1, 5], [1, 1, 5]] {
        let fit = FitParams::new(ranks).fit(&tensor).unwrap();
        let (distance, order) = matched(&fit, &truth);
        assert!(distance < 0.1, "{distance}");
        let own = fit.stored_mixtures().unwrap().select(Axis(1), &order);
        let error = (own - &mixtures).abs().sum() / mixtures.nrows() as f64;
        assert!(error < 0.15, "{error}");
        let is_of_rank = |warning: &crate::Warning| warning.code.starts_with("rank");
        assert!(
            !fit.warnings().iter().any(is_of_rank),
            "{:?}",
            fit.warnings()
        );
        assert!(fit.refinement().unwrap().trace.is_sorted());
    }
    let pooled = FitParams::new([2, 1, 5])
        .concentration(1e12)
        .fit(&tensor)
        .unwrap();
    assert!(pooled.concentration().is_none() && matched(&pooled, &truth).0 > 0.3);
}

#[test]
fn a_corpus_that_starts_on_a_sample_gets_its_topics_and_groups_on_any_threads() {
    let truth = planted([400, 25, 60], [2, 2, 4], 3);
    let tensor = from_dense(&scattered(&truth, 3.0, 60.0).0);
    let [fit, again] = [1, 3]
        .map(|threads| on_threads(threads, || FitParams::new([2, 2, 4]).fit(&tensor).unwrap()));
    assert!(fit.model() == again.model() && fit.concentration().is_some());
    assert!(matched(&fit, &truth).0 < 0.2, "{:?}", matched(&fit, &truth));
    let gap = (expected(fit.model()) - expected(&truth)).abs().sum() / tensor.cells().len() as f64;
    assert!(gap < 0.06, "{gap}");

    let plain = from_dense(&sampled(&truth, 60, 1));
    let [tried, spared] = [Setting::Auto, Setting::Amount(1e15)].map(|concentration| {
        let mut params = FitParams::new([2, 2, 4]);
        params.em.concentration = Some(concentration);
        params.fit(&plain).unwrap()
    });
    assert!(tried.concentration().is_none() && tried.topic_weights() == spared.topic_weights());
}

#[test]
fn samples_of_three_counts_a_topic_get_their_topics_from_any_number_of_starts() {
    // The second is large enough to start on a sample.
    for subjects in [200, 600] {
        let mut truth = planted([subjects, 20, 200], [2, 1, 6], 3);
        truth.core.mapv_inplace(|weight| 0.5 * weight + 0.5 / 6.0);
        let tensor = from_dense(&scattered(&truth, 1.0, 18.0).0);
        let fit = |threads: usize, starts: usize| {
            let params = FitParams::new([2, 1, 6]).starts(starts);
            on_threads(threads, || params.fit(&tensor).unwrap())
        };
        let [first, again, alone] = [fit(1, 3), fit(3, 3), fit(2, 1)];
        assert!(first.model() == again.model() && first.concentration().is_some());
        for fit in [first, alone] {
            // The likeliest mixtures give about 0.4.
            assert!(matched(&fit, &truth).0 < 0.3, "{:?}", matched(&fit, &truth));
        }
    }
}

#[test]
fn the_papers_model_gets_none_and_a_given_concentration_is_kept() {
    let tensor = from_dense(&sampled(&planted([30, 10, 100], [2, 2, 3], 1), 500, 1));
    let fit = FitParams::new([2, 2, 3]).fit(&tensor).unwrap();
    assert_eq!(
        (fit.concentration(), fit.params().em.concentration),
        (None, Some(Setting::Auto))
    );
    let given = FitParams::new([2, 2, 3])
        .concentration(7.0)
        .fit(&tensor)
        .unwrap();
    assert_eq!(given.concentration(), Some(7.0));
    let too_many = FitParams::new([2, 1, 3])
        .concentration(1e12)
        .fit(&tensor)
        .unwrap();
    assert!(
        too_many
            .warnings()
            .iter()
            .any(|one| one.code == "rank_above_data")
    );
}

#[test]
fn faint_topics_of_the_papers_model_seldom_get_any() {
    let has_own = |&seed: &u64| {
        let design = Design {
            dispersion: 0.002,
            seed,
            ..Design::new([30, 10, 200], [3, 3, 5], 2000)
        };
        let tensor = simulate(&design, &Control::default()).unwrap().tensor;
        let fit = FitParams::new(design.ranks).fit(&tensor).unwrap();
        fit.concentration().is_some()
    };
    let mistaken: Vec<u64> = (0..12).filter(has_own).collect();
    assert!(mistaken.len() <= 1, "{mistaken:?}");
}

#[test]
fn a_topics_share_is_the_same_by_every_route() {
    let (counts, _) = scattered(&planted([60, 6, 80], [2, 2, 4], 2), 3.0, 15.0);
    let tensor = from_dense(&counts);
    let fit = FitParams::new([2, 2, 4]).fit(&tensor).unwrap();
    let own = fit.own_mixtures(&tensor, &Control::default()).unwrap();
    assert!(largest_gap(&own, &fit.predict_mixtures(&tensor).unwrap().weights) < 1e-4);
    let mean = own.mean_axis(Axis(0)).unwrap();
    assert!(largest_gap(&mean, &ndarray::aview1(&fit.shares()[2])) < 1e-12);
    assert!(fit.shares()[2].is_sorted_by(|a, b| a >= b));
    let change = fit.record().diagnostics.largest_change.unwrap();
    for (label, share) in change.ends {
        let rows = (0..own.nrows()).filter(|&row| tensor.cells()[row].index(1) == label);
        let then = own.select(Axis(0), &rows.collect::<Vec<_>>());
        assert!((then.column(change.topic).mean().unwrap() - share).abs() < 1e-12);
    }
}

#[test]
fn short_samples_gain_from_their_labels() {
    let truth = planted([80, 10, 80], [2, 2, 3], 4);
    let (counts, mixtures) = scattered(&truth, 10.0, 20.0);
    let tensor = from_dense(&counts);
    let fit = FitParams::new([2, 2, 3]).fit(&tensor).unwrap();
    let order = matched(&fit, &truth).1;
    let error = |own: Array2<f64>| (own.select(Axis(1), &order) - &mixtures).pow2().sum();
    let alone = fit
        .unpulled_mixtures(&tensor, &Control::default())
        .unwrap()
        .unwrap();
    assert!(error(fit.stored_mixtures().unwrap().to_owned()) < 0.9 * error(alone));
}

#[test]
fn held_out_cells_have_mixtures_and_shape_no_topic() {
    let (mut counts, _) = scattered(&planted([20, 6, 60], [2, 2, 3], 5), 2.0, 300.0);
    let params = FitParams::new([2, 2, 3]).holdout(0.2);
    let fit = params.fit(&from_dense(&counts)).unwrap();
    assert_eq!(fit.stored_mixtures().unwrap().nrows(), 120);
    let held = fit.record().held_out[0] as usize;
    counts.slice_mut(s![held / 6, held % 6, ..]).fill(3.0);
    assert_eq!(
        params.fit(&from_dense(&counts)).unwrap().model(),
        fit.model()
    );
}

#[test]
fn own_mixtures_do_not_depend_on_the_threads() {
    let (counts, _) = scattered(&planted([100, 12, 150], [3, 2, 6], 6), 2.0, 200.0);
    let tensor = from_dense(&counts);
    let on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| FitParams::new([3, 2, 6]).fit(&tensor).unwrap())
    };
    assert!(on(1).concentration().is_some() && on(1) == on(5));
}

#[test]
fn documents_without_an_index_get_their_topics_by_default() {
    let mut truth = planted([400, 1, 120], [1, 1, 4], 7);
    truth.core.fill(0.25);
    let tensor = from_dense(&scattered(&truth, 1.0, 100.0).0);
    let fit = FitParams::new(Ranks::AUTO).fit(&tensor).unwrap();
    assert_eq!(fit.ranks(), [1, 1, 4]);
    assert!(matched(&fit, &truth).0 < 0.2);
}
