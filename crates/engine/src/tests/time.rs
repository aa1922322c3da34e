//! Whole fits to data that change in time.

use ndarray::{Array2, Array3, array};

use crate::testing::{from_dense, largest_gap, planted, sampled, warns, with_gaps};
use crate::{Fit, FitParams, Mode, Model, Setting, Tensor};

/// Two groups of times, where `course` gives the share of the second.
fn truth(times: usize, course: impl Fn(f64) -> f64) -> Model {
    let mut model = planted([24, times, 40], [2, 2, 3], 2);
    let share = |(j, k): (usize, usize)| {
        let second = course(j as f64 / (times - 1) as f64);
        if k == 1 { second } else { 1.0 - second }
    };
    model.factors[1] = Array2::from_shape_fn((times, 2), share);
    model.core = array![
        [[0.9, 0.1, 0.0], [0.0, 0.2, 0.8]],
        [[0.1, 0.9, 0.0], [0.3, 0.0, 0.7]]
    ];
    model
}

fn few_visits(truth: &Model) -> Array3<f64> {
    with_gaps(sampled(truth, 100, 1), 0.95, 1)
}

/// The mean error of A2, with its columns in the better order.
fn loss(fit: &Fit, truth: &Model) -> f64 {
    let found = fit.model().factors[1].column(0);
    let of = |k: usize| (&found - &truth.factors[1].column(k)).abs().mean().unwrap();
    of(0).min(of(1))
}

fn with_and_without(tensor: &Tensor, ranks: [usize; 3]) -> [Fit; 2] {
    [Setting::Auto, Setting::NONE].map(|smoothing| {
        let params = FitParams::new(ranks).smoothing(smoothing);
        params.fit(tensor).unwrap()
    })
}

#[test]
fn a_gradual_change_is_found_from_scattered_visits() {
    let truth = truth(150, |time| time * time);
    let tensor = from_dense(&few_visits(&truth));
    let [smooth, free] = with_and_without(&tensor, [2, 2, 3]);
    assert!(loss(&smooth, &truth) < 0.03 && loss(&free, &truth) > 0.1);
    assert!(warns(&free, "unobserved_labels") && !warns(&smooth, "unobserved_labels"));
    assert_eq!(
        smooth.params().fit(&tensor).unwrap().model(),
        smooth.model()
    );
}

#[test]
fn groups_that_change_in_opposite_ways_are_smoothed_too() {
    let mut truth = truth(150, |time| time);
    truth.core = array![
        [[0.9, 0.1, 0.0], [0.0, 0.1, 0.9]],
        [[0.0, 0.1, 0.9], [0.9, 0.1, 0.0]]
    ];
    let tensor = from_dense(&with_gaps(sampled(&truth, 300, 1), 0.85, 1));
    let [smooth, free] = with_and_without(&tensor, [2, 2, 2]);
    assert!(loss(&smooth, &truth) < 0.5 * loss(&free, &truth));
}

#[test]
fn an_abrupt_change_or_none_with_a_pattern_is_left_alone() {
    let courses: [fn(f64) -> f64; 2] = [
        |time| f64::from(time > 0.4),
        |time| (time * 977.0).sin().powi(2),
    ];
    for course in courses {
        let tensor = from_dense(&sampled(&truth(12, course), 500, 1));
        let [chosen, free] = with_and_without(&tensor, [2, 2, 3]);
        assert_eq!(
            (chosen.params().em.smoothing, chosen.model()),
            (Some(Setting::NONE), free.model())
        );
    }
}

#[test]
fn a_missing_december_lies_between_november_and_january() {
    let season = |time: f64| (time * 11.0 / 12.0 * std::f64::consts::PI).sin().powi(2);
    let truth = truth(12, |time| season((time + 3.0 / 11.0) % (12.0 / 11.0)));
    let mut counts = sampled(&truth, 200, 1);
    counts.slice_mut(ndarray::s![.., 11, ..]).fill(0.0);
    let numbered = from_dense(&counts);
    let [first, _, tokens] = numbered.modes().clone();
    let months = Mode::new("month", crate::data::time::MONTHS);
    let tensor = Tensor::from_entries([first, months, tokens], numbered.entries()).unwrap();
    let fit = FitParams::new([2, 2, 3])
        .smoothing(1.0 / 6.0)
        .fit(&tensor)
        .unwrap();
    let a2 = &fit.model().factors[1];
    assert!(largest_gap(&a2.row(11), &((&a2.row(10) + &a2.row(0)) / 2.0)) < 1e-12);
    assert!(loss(&fit, &truth) < 0.04 && largest_gap(&a2.row(10), &a2.row(0)) > 0.3);
}

#[test]
fn cells_are_held_out_even_if_each_is_the_only_one_of_its_time() {
    let truth = truth(150, |time| time);
    let mut counts = sampled(&truth, 100, 1);
    counts
        .indexed_iter_mut()
        .filter(|((i, j, _), _)| j % 24 != *i)
        .for_each(|(_, count)| *count = 0.0);
    let tensor = from_dense(&counts);
    let params = FitParams::new([2, 2, 3]).holdout(0.2);
    let fit = params.fit(&tensor).unwrap();
    let held_out = fit.holdout_errors().unwrap();
    assert_eq!(held_out.cells, 30);
    assert!(held_out.deviance_explained > Some(0.0) && loss(&fit, &truth) < 0.06);
    assert!(params.smoothing(0.0).fit(&tensor).is_err());
}

#[test]
fn the_most_smoothing_still_leaves_room_for_every_group() {
    let tensor = from_dense(&sampled(&planted([20, 30, 40], [2, 5, 6], 1), 500, 1));
    let fit = FitParams::new([2, 5, 6])
        .smoothing(1.0)
        .fit(&tensor)
        .unwrap();
    assert!(
        fit.shares()[1].iter().all(|&share| share > 0.0),
        "{:?}",
        fit.warnings()
    );
}

#[test]
fn every_spelling_of_a_time_gets_one_prediction() {
    let mut counts = sampled(&truth(12, |time| time), 200, 1);
    counts.slice_mut(ndarray::s![.., 9, ..]).fill(0.0);
    for fit in with_and_without(&from_dense(&counts), [2, 2, 3]) {
        let at = |time| fit.predict_cell("0", time).unwrap();
        assert_eq!([at("9.0"), at("3e0")], [at("9"), at("3")]);
        let mut early = at("-4");
        assert_eq!(early.repeats.take().as_deref(), Some("0"));
        assert_eq!(early, at("0"));
    }
}
