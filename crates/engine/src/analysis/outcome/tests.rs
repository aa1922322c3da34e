use ndarray::{Array1, Array2, Array3, Axis, array, s};
use serde_json::{Value, json};

use super::measure::{Measured, Units};
use super::ridge::Ridge;
use super::{OutcomeParams, OutcomePredictor, Source};
use crate::numeric::dense::inverse;
use crate::testing::{drawn, from_dense, largest_gap, on_threads, perform, random_matrix};
use crate::{FitError, FitParams, Mode, Tensor};

const DAYS: usize = 6;
const TOKENS: usize = 30;

/// Each subject has token levels of its own, which `effect` multiplies.
fn study(subjects: usize, seed: u64, effect: impl Fn(usize, usize, usize) -> f64) -> Array3<f64> {
    let own = random_matrix(subjects, TOKENS, seed);
    let weight = |(i, j, r): (usize, usize, usize)| (2.0 * own[[i, r]]).exp() * effect(i, j, r);
    drawn(
        Array3::from_shape_fn([subjects, DAYS, TOKENS], weight),
        600,
        seed,
    )
}

/// Odd subjects have so many times more of the first two tokens.
fn raised(factor: f64) -> impl Fn(usize, usize, usize) -> f64 {
    move |i, _, r| if i % 2 == 1 && r < 2 { factor } else { 1.0 }
}

fn arm(subject: usize) -> Value {
    json!({"y": if subject % 2 == 1 { "b" } else { "a" }})
}

fn params(tensor: &Tensor, record: impl Fn(usize) -> Value, fields: Value) -> OutcomeParams {
    let labelled = |(at, label): (usize, &str)| {
        let mut own = record(at);
        own["mode1"] = label.into();
        own
    };
    let mut all = fields;
    all["outcome"] = "y".into();
    all["data"] = tensor.modes[0]
        .labels
        .iter()
        .enumerate()
        .map(labelled)
        .collect();
    serde_json::from_value(all).unwrap()
}

/// A fit of one topic leaves none to describe, which is quick.
fn attempt(
    tensor: &Tensor,
    record: impl Fn(usize) -> Value,
    fields: Value,
) -> Result<OutcomePredictor, FitError> {
    let fit = FitParams::new([1, 1, 1]).fit(tensor).unwrap();
    perform(
        params(tensor, record, fields),
        tensor,
        Some(&fit),
        &mut Vec::new(),
    )
}

fn of_arms(dense: &Array3<f64>) -> OutcomePredictor {
    attempt(&from_dense(dense), arm, json!({})).unwrap()
}

fn from(found: &OutcomePredictor, source: Source) -> f64 {
    found
        .performance
        .iter()
        .find(|one| one.source == source)
        .unwrap()
        .figure
        .estimate
}

#[test]
fn an_auc_counts_the_pairs_in_order_and_ties_as_half() {
    let truth = array![1.0, 1.0, 1.0, 0.0, 0.0];
    let found = Measured::auc(truth.view(), array![0.9, 0.5, 0.1, 0.5, 0.2].view()).unwrap();
    assert!((found.value - 3.5 / 6.0).abs() < 1e-12);
    assert!(Measured::auc(Array1::ones(3).view(), Array1::zeros(3).view()).is_none());

    // Repeats of a subject are no further evidence, and a perfect order is not certain.
    let interval = |deals: usize, scores: Array1<f64>| {
        let rows: Vec<usize> = (0..5 * deals).map(|row| row % 5).collect();
        let [truth, scores] = [&truth, &scores].map(|own| own.select(Axis(0), &rows));
        let measured = Measured::auc(truth.view(), scores.view()).unwrap();
        Units::new(&rows, &[0, 1, 2, 3, 4]).estimate(&measured)
    };
    let [once, often] = [1, 7].map(|deals| interval(deals, array![0.9, 0.5, 0.1, 0.5, 0.2]));
    assert!((once.lower - often.lower).abs() < 1e-9 && once.lower < 0.3);
    let perfect = interval(3, truth.clone());
    assert!(
        perfect.upper > 0.999 && (0.2..0.6).contains(&perfect.lower),
        "{perfect:?}"
    );
}

#[test]
fn the_ridge_solves_its_equations_for_wide_and_for_tall_rows() {
    let centred = |all: Array2<f64>| &all - all.mean_axis(Axis(0)).unwrap();
    for (rows, columns) in [(12, 30), (30, 5)] {
        let x = centred(random_matrix(rows, columns, 1));
        let (y, others) = (
            centred(random_matrix(rows, 1, 2)),
            random_matrix(4, columns, 3),
        );
        // With no doubt, the penalty is three units.
        let ridge = Ridge::new(x.clone(), 0.5, 1e-3).unwrap();
        let solved = ridge.solve(y.view(), 1);
        let normal = x.t().dot(&x) + Array2::<f64>::eye(columns) * 1.5;
        let weights = inverse(normal.view()).unwrap().dot(&x.t().dot(&y));
        assert!(largest_gap(&ridge.weights(&solved), &weights) < 1e-9);
        assert!(largest_gap(&ridge.fitted(&solved), &x.dot(&weights)) < 1e-9);
        assert!(largest_gap(&ridge.reach(&others).dot(&solved), &others.dot(&weights)) < 1e-9);
    }
}

#[test]
fn the_claimed_auc_and_the_probabilities_hold_for_new_subjects() {
    let found = of_arms(&study(80, 1, raised(2.0)));
    assert!(found.p_value < 0.01 && found.subjects == 80);
    let mut carriers: Vec<_> = found.tokens[..2]
        .iter()
        .map(|one| (&one.token[..], one.weight > 0.0, one.steadiness > 0.8))
        .collect();
    carriers.sort_unstable();
    let tensor = from_dense(&study(600, 2, raised(2.0)));
    let names = &tensor.modes[2].labels;
    assert_eq!(carriers, [(&names[0], true, true), (&names[1], true, true)]);

    let stored: OutcomePredictor = serde_json::from_value(json!(found)).unwrap();
    let items = stored.model.predict(&tensor).unwrap().items;
    let chances: Array1<f64> = items
        .iter()
        .map(|one| one.probabilities["b"].as_f64().unwrap())
        .collect();
    let truth = Array1::from_shape_fn(600, |at| (at % 2) as f64);
    let real = Measured::auc(truth.view(), chances.view()).unwrap().value;
    assert!(
        real > 0.75 && (found.lower..found.upper).contains(&real),
        "{real}"
    );
    // A probability of p is right with the chance p.
    let sure = chances.mapv(|p| p.max(1.0 - p)).mean().unwrap();
    let right = (chances.round() - truth)
        .mapv(|miss| 1.0 - miss.abs())
        .mean()
        .unwrap();
    assert!((sure - right).abs() < 0.08, "{sure} and {right}");

    let mut dense = study(600, 2, raised(2.0));
    dense.slice_mut(s![1.., .., ..]).fill(0.0);
    assert_eq!(
        found.model.predict(&from_dense(&dense)).unwrap().items,
        items[..1]
    );
}

#[test]
fn noise_is_not_predicted_though_each_subject_can_be_recognized() {
    let all: Vec<_> = (0..12)
        .map(|seed| of_arms(&study(24, seed, raised(1.0))))
        .collect();
    let mean = all.iter().filter_map(|found| found.auc).sum::<f64>() / 12.0;
    assert!((0.38..0.58).contains(&mean), "{mean}");
    assert!(all.iter().filter(|found| found.p_value < 0.05).count() <= 2);
}

#[test]
fn neither_depth_nor_timing_gives_a_group_away() {
    // Most tokens are rare, so a deep sample sees more of them.
    let rare = |_, _, r: usize| if r < 5 { 300.0 } else { 1.0 };
    let mut dense = study(60, 3, rare);
    for i in (1..60).step_by(2) {
        let own = dense.slice(s![i..=i, .., ..]).to_owned();
        dense
            .slice_mut(s![i..=i, .., ..])
            .assign(&drawn(own, 60, i as u64));
    }
    let found = of_arms(&dense);
    assert!(
        found.p_value > 0.05 && from(&found, Source::LogRatios) > 0.9,
        "{:?}",
        found.performance
    );

    let mut dense = study(
        60,
        4,
        |_, j, r| if r < 10 { (j as f64 / 2.0).exp() } else { 1.0 },
    );
    for ((i, j, _), count) in dense.indexed_iter_mut() {
        *count *= f64::from(if i % 2 == 1 { j >= 2 } else { j < 4 });
    }
    let found = of_arms(&dense);
    assert!(
        found.p_value > 0.05 && from(&found, Source::LogRatios) > 0.9,
        "{:?}",
        found.performance
    );
    assert!(from(&found, Source::Timing) > 0.99);
}

#[test]
fn a_late_difference_is_placed_in_time_and_is_not_known_before_it() {
    let late = |i, j, r| if j >= 3 { raised(8.0)(i, j, r) } else { 1.0 };
    let tensor = from_dense(&study(40, 5, late));
    let found = attempt(&tensor, arm, json!({})).unwrap();
    let tells = found.stretches.iter().map(|one| one.figure.estimate > 0.85);
    assert!(
        tells.eq([false, false, false, true, true, true]),
        "{:?}",
        found.stretches
    );

    let early = attempt(&tensor, arm, json!({"until": &tensor.modes[1].labels[2]})).unwrap();
    assert!(early.samples == 120 && early.p_value > 0.05);

    let mut dense = study(40, 5, late);
    dense.slice_mut(s![.., 3.., ..]).fill(0.0);
    let [all, first] =
        [tensor, from_dense(&dense)].map(|new| early.model.predict(&new).unwrap().items);
    assert!(all == first && all[0].samples == 3);
}

#[test]
fn a_trend_and_a_single_site_are_seen_where_the_means_are_alike() {
    let crossing = |i: usize, j: usize, r: usize| match r {
        0..4 => ((j as f64 - 2.5) * (i % 2) as f64 * 0.6 - (j as f64 - 2.5) * 0.3).exp(),
        _ => 1.0,
    };
    let mut tensor = from_dense(&study(50, 6, crossing));
    let found = attempt(&tensor, arm, json!({})).unwrap();
    assert!(
        found.auc > Some(0.9) && from(&found, Source::LogRatios) < 0.75,
        "{:?}",
        found.performance
    );
    assert!(found.tokens[0].trend_weight > Some(found.tokens[0].weight.abs()));

    let mut modes = tensor.modes().clone();
    modes[1] = Mode::new("site", ["ear", "gut", "hand", "nose", "skin", "tongue"]);
    tensor.modes = modes.into();
    let found = attempt(&tensor, arm, json!({})).unwrap();
    assert!(found.auc > Some(0.9), "{:?}", found.performance);
    assert_eq!(found.stretches[1].stretch, "gut");
}

#[test]
fn related_subjects_are_held_out_together() {
    let cages = random_matrix(12, TOKENS, 7);
    let tensor = from_dense(&study(48, 7, |i, _, r| (5.0 * cages[[i / 4, r]]).exp()));
    let record = |i: usize| json!({"y": i / 4 % 2, "cage": i / 4});
    let apart = attempt(&tensor, record, json!({})).unwrap();
    let together = attempt(&tensor, record, json!({"cluster_by": "cage"})).unwrap();
    assert!(apart.auc > Some(0.9) && apart.p_value < 0.01);
    assert!(together.clusters == 12 && together.p_value > 0.05 && together.lower < 0.5);
}

#[test]
fn a_number_is_predicted_and_the_counts_add_only_what_a_covariate_lacks() {
    let parts = random_matrix(400, 3, 8);
    let counts = |from: usize, subjects: usize| {
        let effect = |i: usize, _, r: usize| {
            if r < 4 {
                (4.0 * parts[[from + i, 0]]).exp()
            } else {
                1.0
            }
        };
        from_dense(&study(subjects, from as u64, effect))
    };
    let value = |i: usize| 1000.0 + 10.0 * parts[[i, 0]] + 5.0 * parts[[i, 1]];
    let record = |i: usize| json!({"y": value(i), "same": parts[[i, 0]], "other": parts[[i, 1]], "noise": parts[[i, 2]]});
    let with =
        |name: &str| attempt(&counts(0, 100), record, json!({"covariates": [name]})).unwrap();
    let [same, other, noise] = ["same", "other", "noise"].map(with);
    let gain = |found: &OutcomePredictor| found.performance[3].gain.unwrap();
    assert!(gain(&same).upper < 0.05 && gain(&other).lower > 0.4);
    assert!(from(&noise, Source::CountsAndCovariates) > from(&noise, Source::Counts) - 0.03);
    assert!(same.auc.is_none() && (0.6..0.85).contains(&same.variance_explained.unwrap()));

    let items = same.model.predict(&counts(100, 300)).unwrap().items;
    let inside = (100..)
        .zip(&items)
        .filter(|(i, one)| (one.lower..one.upper).contains(&Some(value(*i))));
    assert!((270..=299).contains(&inside.count()));
}

#[test]
fn topics_describe_the_predictor_and_threads_change_nothing() {
    let shares = random_matrix(30, DAYS, 9);
    let weight = |(i, j, r): (usize, usize, usize)| match r / 10 {
        0 => 0.05 + shares[[i, j]] * if i % 2 == 1 { 3.0 } else { 0.3 },
        1 => 1.05 - shares[[i, j]],
        _ => 0.02,
    };
    let tensor = from_dense(&drawn(
        Array3::from_shape_fn([30, DAYS, TOKENS], weight),
        500,
        9,
    ));
    let run = || {
        perform(
            params(&tensor, arm, json!({})),
            &tensor,
            None,
            &mut Vec::new(),
        )
        .unwrap()
    };
    let found = on_threads(1, run);
    assert_eq!(found, on_threads(3, run));
    let raised = found
        .topics
        .iter()
        .find(|one| one.correlation > 0.0)
        .unwrap();
    let place = tensor.modes[2]
        .labels
        .iter()
        .position(|token| token == raised.top_tokens[0]);
    assert!(raised.correlation > 0.8 && raised.steadiness > 0.9 && place < Some(10));
}

#[test]
fn what_cannot_be_learned_is_refused_with_its_cause() {
    let tensor = from_dense(&study(24, 10, raised(1.0)));
    let refusal = |record: &dyn Fn(usize) -> Value, fields: Value| {
        attempt(&tensor, record, fields).unwrap_err().to_string()
    };
    let of = |value: fn(usize) -> Value| refusal(&|i| json!({"y": value(i)}), json!({}));
    let with = |fields: Value| {
        refusal(
            &|i| json!({"y": i % 2, "half": i / 12, "arm": i % 4}),
            fields,
        )
    };
    for (message, phrase) in [
        (
            of(|i| json!(i < 4)),
            "`outcome`: 'y' is 'true' for only 4 subjects",
        ),
        (
            of(|_| json!("a")),
            "`outcome`: 'y' has the same value for every subject",
        ),
        (of(|i| json!(format!("s{i}"))), "has 24 different values"),
        (
            of(|i| json!((i < 9).then_some(i))),
            "9 subjects had samples",
        ),
        (
            of(|i| if i == 0 { json!("high") } else { json!(i) }),
            "`outcome`: 'y' is mostly numbers but has 'high'",
        ),
        (of(|i| json!(i as f64 * 1e300)), "too large to square"),
        (with(json!({"until": "soon"})), "`until`: 'soon' is no time"),
        (
            with(json!({"until": -5})),
            "`until`: 0 subjects had a sample by then",
        ),
        (with(json!({"covariates": ["y"]})), "is the outcome itself"),
        (
            with(json!({"covariates": ["age"]})),
            "`covariates`: there is no 'age'",
        ),
        (
            with(json!({"categorical": ["half"]})),
            "neither the outcome nor among",
        ),
        (
            with(json!({"cluster_by": "half"})),
            "`cluster_by`: 'half' has 2 values",
        ),
        (with(json!({"cluster_by": "arm"})), "in only 2 clusters"),
    ] {
        assert!(message.contains(phrase), "{message}");
    }
    let mut twice = params(&tensor, arm, json!({}));
    twice.data.push(twice.data[0].clone());
    twice.data[0]["y"] = "b".into();
    let message = perform(twice, &tensor, None, &mut Vec::new())
        .unwrap_err()
        .to_string();
    assert!(
        message.starts_with("`outcome`: 'y' varies within the label"),
        "{message}"
    );
}
