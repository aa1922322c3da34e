use ndarray::{Array2, Array3, Axis};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::{Poisson, StandardNormal};
use serde_json::{Value, json};

use super::super::result::{Effect, LEVEL, Test};
use super::*;
use crate::analysis::work::Studied;
use crate::data::measurements::Measurements;
use crate::testing::{dense_frequencies, from_dense, on_threads};
use crate::{FitParams, Tensor, task};

const SUBJECTS: usize = 40;
const VISITS: usize = 6;
const TOKENS: usize = 60;

fn in_b(subject: usize) -> bool {
    subject % 2 == 1
}

/// A passing exposure, at one visit in three.
fn is_exposed(subject: usize, visit: usize) -> bool {
    (subject / 2 + visit).is_multiple_of(3)
}

fn normal(rng: &mut ChaCha8Rng) -> f64 {
    rng.sample(StandardNormal)
}

/// Tokens from common to rare, in which subjects and visits differ by chance. `amount` multiplies
/// what a subject has of a token at a visit, and `depth` is a subject's mean total.
fn counts(amount: impl Fn(usize, usize, usize) -> f64, depth: impl Fn(usize) -> f64) -> Tensor {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let own = Array2::from_shape_fn((SUBJECTS, TOKENS), |_| 0.4 * normal(rng));
    let mut dense = Array3::from_shape_fn([SUBJECTS, VISITS, TOKENS], |(i, j, token)| {
        amount(i, j, token) * (own[[i, token]] + 0.3 * normal(rng) - 0.15 * token as f64).exp()
    });
    for (at, mut cell) in dense.lanes_mut(Axis(2)).into_iter().enumerate() {
        let scale = depth(at / VISITS) / cell.sum();
        cell.mapv_inplace(|amount| Poisson::new(amount * scale).map_or(0.0, |law| rng.sample(law)));
    }
    from_dense(&dense)
}

fn analysed(
    tensor: &Tensor,
    topics: usize,
    params: Value,
    measurements: &Measurements,
) -> Associations {
    let mut params: AssociationParams = serde_json::from_value(params).unwrap();
    for (i, j) in ndarray::indices((SUBJECTS, VISITS)) {
        let record =
            json!({"mode1": i, "mode2": j, "arm": in_b(i), "drug": is_exposed(i, j), "day": j});
        params.data.push(serde_json::from_value(record).unwrap());
    }
    let fit = FitParams::new([1, 1, topics]).fit(tensor).unwrap();
    let inputs = Inputs {
        studied: Studied::Fit(&fit),
        measurements,
        ..Inputs::of(tensor)
    };
    task::run(params, &inputs, &Control::default(), &mut Vec::new()).unwrap()
}

fn of_tokens(tensor: &Tensor, topics: usize, covariates: &[&str], smooth: &[&str]) -> Associations {
    let params = json!({"target": "tokens", "covariates": covariates, "smooth": smooth});
    analysed(tensor, topics, params, &Measurements::default())
}

fn effect<'a>(found: &'a Associations, covariate: &str, component: impl ToString) -> &'a Effect {
    let is_it =
        |one: &&Effect| one.covariate == covariate && one.component == component.to_string();
    found.effects.iter().find(is_it).unwrap()
}

fn discoveries<'a>(found: &'a Associations, covariate: &str) -> Vec<&'a str> {
    let is_found = |one: &&Effect| one.covariate == covariate && one.test.q_value < LEVEL;
    let mut names: Vec<&str> = found
        .effects
        .iter()
        .filter(is_found)
        .map(|one| &one.component[..])
        .collect();
    names.sort_unstable();
    names
}

#[test]
fn a_fold_change_is_recovered_for_a_common_token_and_a_rare_one() {
    let changed = |i, j, token| match token {
        5 | 38 if in_b(i) => 4.0,
        10 if is_exposed(i, j) => 0.25,
        _ => 1.0,
    };
    let found = of_tokens(&counts(changed, |_| 1000.0), 1, &["arm", "drug"], &[]);
    assert_eq!(
        [discoveries(&found, "arm"), discoveries(&found, "drug")],
        [vec!["38", "5"], vec!["10"]]
    );
    for (covariate, token, truth) in [("arm", 5, 2.0), ("arm", 38, 2.0), ("drug", 10, -2.0)] {
        let test = effect(&found, covariate, token).test;
        assert!((test.estimate - truth).abs() < 0.5, "{token}: {test:?}");
        assert!(
            test.lower < truth && truth < test.upper,
            "{token}: {test:?}"
        );
    }
    assert_eq!(found.screens[0].discoveries, 2);
    for one in &found.effects {
        let prevalence = one.prevalence.unwrap();
        let ends = [
            [one.test.lower, one.test.upper],
            [prevalence.lower, prevalence.upper],
        ];
        let leaves_out_zero = ends
            .iter()
            .any(|[lower, upper]| *lower > 0.0 || *upper < 0.0);
        assert!(!leaves_out_zero || one.test.p_value < LEVEL, "{one:?}");
    }
}

#[test]
fn a_large_change_is_not_overstated_where_a_token_runs_from_absent_to_plentiful() {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    let swings = Array3::from_shape_fn([SUBJECTS, VISITS, TOKENS], |_| (2.0 * normal(rng)).exp());
    let changed = [8, 11, 14, 17, 20, 23];
    let truth = |token: usize| [5.0_f64, -5.0][token % 2];
    let amount = |i, j, token| match changed.contains(&token) {
        true => swings[[i, j, token]] * (truth(token) * (f64::from(in_b(i)) - 0.5)).exp2() / 16.0,
        false => 1.0,
    };
    let found = of_tokens(&counts(amount, |_| 20_000.0), 1, &["arm"], &[]);
    let tests = changed.map(|token| (effect(&found, "arm", token).test, truth(token)));
    let mean = tests
        .map(|(test, truth)| test.estimate / truth)
        .iter()
        .sum::<f64>()
        / 6.0;
    assert!((mean - 1.0).abs() < 0.08, "{tests:?}");
    // An end that is not a number is open.
    let misses = |(test, truth): &&(Test, f64)| test.lower > *truth || test.upper < *truth;
    assert!(tests.iter().filter(misses).count() <= 1, "{tests:?}");
}

#[test]
fn neither_depth_nor_a_bloom_is_taken_for_a_change_in_the_others() {
    let shallow = counts(|_, _, _| 1.0, |i| if in_b(i) { 300.0 } else { 30_000.0 });
    let found = of_tokens(&shallow, 1, &["arm"], &[]);
    assert!(discoveries(&found, "arm").is_empty());
    assert_eq!(found.too_rare.unwrap() + found.effects.len(), TOKENS);

    let mut per_million = dense_frequencies(&shallow) * 1e6;
    per_million.mapv_inplace(f64::round);
    assert!(
        discoveries(
            &of_tokens(&from_dense(&per_million), 1, &["arm"], &[]),
            "arm"
        )
        .is_empty()
    );

    let bloom = counts(
        |i, _, token| if in_b(i) && token == 0 { 50.0 } else { 1.0 },
        |_| 3000.0,
    );
    let found = of_tokens(&bloom, 1, &["arm"], &[]);
    assert_eq!(discoveries(&found, "arm"), ["0"]);
    assert!((effect(&found, "arm", 0).test.estimate - 50.0_f64.log2()).abs() < 0.5);
    assert!((found.screens[0].closure.unwrap() + 3.0).abs() < 0.4);
}

#[test]
fn a_true_absence_is_a_change_in_prevalence_and_none_in_abundance() {
    let is_lost = |i: usize, token| in_b(i) && ((token == 3 && i % 8 > 1) || token == 6);
    let is_rare = |i, token| token == 9 && i > 2;
    let tensor = counts(
        |i, _, token| f64::from(!is_lost(i, token) && !is_rare(i, token)),
        |_| 5000.0,
    );
    let found = of_tokens(&tensor, 1, &["arm"], &[]);
    assert_eq!(discoveries(&found, "arm"), ["3", "6"]);
    let [fewer, none] = [3, 6].map(|token| effect(&found, "arm", token));
    assert!(
        (fewer.prevalence.unwrap().estimate + 0.75).abs() < 0.01 && fewer.test.estimate.abs() < 0.5
    );
    assert!(none.prevalence.unwrap().estimate < -0.99 && none.test.estimate.is_nan());
    assert!(found.effects.iter().all(|one| one.component != "9"));
}

#[test]
fn a_response_in_time_is_found_by_its_curve_and_placed() {
    let rises = |i, j, token| {
        if in_b(i) && token == 4 {
            [1.0, 3.0, 6.0, 3.0, 1.0, 1.0][j]
        } else {
            1.0
        }
    };
    let tensor = counts(rises, |_| 2000.0);
    let on = |threads| {
        on_threads(threads, || {
            of_tokens(&tensor, 1, &["arm", "day", "arm:day"], &["day"])
        })
    };
    let found = on(1);
    assert_eq!(discoveries(&found, "arm:day"), ["4"]);
    let own = effect(&found, "arm:day", 4);
    assert!(
        own.test.estimate > 1.5 && ["1", "2"].contains(&own.at.as_deref().unwrap()),
        "{own:?}"
    );
    assert_eq!(json!(found), json!(on(2)));
}

/// Every third token is of one community, which arm b has more of. Token 11 also changes by itself.
fn communities() -> (Tensor, Array2<f64>) {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    let sizes = Array2::from_shape_fn((SUBJECTS, VISITS), |(i, _)| {
        (1.5 * normal(rng) + 1.5 * f64::from(in_b(i))).exp()
    });
    let amount = |i, j, token: usize| match token {
        11 if in_b(i) => 5.0,
        _ if token.is_multiple_of(3) => sizes[[i, j]],
        _ => 1.0,
    };
    (counts(amount, |_| 5000.0), sizes)
}

#[test]
fn the_topics_explain_a_community_that_shifts_and_not_a_token_that_changes_alone() {
    let found = of_tokens(&communities().0, 2, &["arm"], &[]);
    for token in [0, 3, 6, 9, 11] {
        let own = effect(&found, "arm", token);
        assert!(own.test.q_value < LEVEL, "{own:?}");
        assert_eq!(own.explained.unwrap() > 0.7, token != 11, "{own:?}");
        assert_eq!(
            own.beyond_topics.as_ref().unwrap().q_value < LEVEL,
            token == 11,
            "{own:?}"
        );
        assert_eq!(own.topic == effect(&found, "arm", 0).topic, token != 11);
    }
}

#[test]
fn measurements_go_with_topics_within_and_between_subjects_whatever_their_scale() {
    let ((tensor, sizes), rng) = (communities(), &mut ChaCha8Rng::seed_from_u64(3));
    let mut values = Array2::zeros((SUBJECTS * VISITS, 6));
    for (row, (i, j)) in ndarray::indices((SUBJECTS, VISITS)).into_iter().enumerate() {
        let (size, mean) = (sizes[[i, j]].ln(), sizes.row(i).ln().mean().unwrap());
        let within = size - mean + normal(rng);
        // The last two depend on the day alone, and one is blank wherever its value would mislead.
        let of_day = j as f64 + 0.3 * normal(rng);
        let blanked = if (size > 1.0) == (j > 2) {
            of_day
        } else {
            f64::NAN
        };
        let row_values = [
            within,
            -(9.0 * within).exp(),
            mean + 0.3 * normal(rng),
            7.0,
            of_day,
            blanked,
        ];
        values.row_mut(row).assign(&ndarray::aview1(&row_values));
    }
    let names = [
        "within", "skewed", "between", "constant", "of_day", "blanked",
    ];
    let table = Measurements {
        names: names.into_iter().collect(),
        values,
    };
    let params = json!({"covariates": ["topics", "day"], "categorical": ["day"]});
    let found = analysed(&tensor, 2, params, &table);
    assert_eq!(found.too_rare, Some(1));
    let is_found = |name| {
        let own = effect(&found, "topic_1", name);
        [&own.within, &own.between].map(|test| test.as_ref().unwrap().q_value < LEVEL)
    };
    assert_eq!(
        ["within", "between", "of_day", "blanked"].map(is_found),
        [[true, false], [false, true], [false; 2], [false; 2]]
    );
    let [plain, skewed] = ["within", "skewed"].map(|name| effect(&found, "topic_1", name).test);
    assert!((plain.estimate + skewed.estimate).abs() < 1e-9 && plain.p_value == skewed.p_value);
    assert!(effect(&found, "topic_1", "blanked").test.q_value > LEVEL);
    assert!(effect(&found, "topic_1", "blanked").rows < Some(SUBJECTS * VISITS));
    assert!(discoveries(&found, "day").contains(&"of_day"));
}
