use ndarray::{Array2, Axis, array};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::Gamma;
use serde_json::{Value, json};

use super::result::Test;
use super::*;
use crate::data::covariates::Covariates;
use crate::testing::{from_dense, perform, planted, run, sampled};
use crate::{Method, Mode};

fn dirichlet_rows(alphas: Array2<f64>, rng: &mut ChaCha8Rng) -> Array2<f64> {
    let draws = alphas.mapv(|alpha| rng.sample(Gamma::new(alpha, 1.0).unwrap()));
    &draws / &draws.sum_axis(Axis(1)).insert_axis(Axis(1))
}

/// For `covariates` that are named `x0`, `x1` and so on. Each subject has so many `visits` in a
/// row.
fn analysed(
    params: Value,
    columns: &[Vec<String>],
    shares: &Array2<f64>,
    visits: usize,
) -> Associations {
    let sizes = [shares.nrows() / visits, visits];
    let modes = [0, 1].map(|axis| {
        Mode::new(
            ["subject", "day"][axis],
            (0..sizes[axis]).map(|at| at.to_string()),
        )
    });
    let mut params: AssociationParams = serde_json::from_value(params).unwrap();
    for row in 0..shares.nrows() {
        let mut record = json!({"mode1": row / visits, "mode2": row % visits});
        for (at, column) in columns.iter().enumerate() {
            record[format!("x{at}")] = json!(column[row]);
        }
        params.data.push(serde_json::from_value(record).unwrap());
    }
    let rows = Responses {
        unpulled: None,
        sample_names: None,
        modes: modes.each_ref(),
        metadata: Default::default(),
        places: (0..shares.nrows())
            .map(|row| [row / visits, row % visits].map(Some))
            .collect(),
        values: shares.clone(),
        components: (0..shares.ncols())
            .map(|k| crate::fitted::component_name(0, k))
            .collect(),
        has_data: vec![true; shares.nrows()],
        lack: String::new(),
        share_a_course: params.target == Some(Target::Cells),
    };
    regress(&params, &rows, &Control::default(), &mut Vec::new()).unwrap()
}

fn column<T: ToString>(rows: usize, value: impl FnMut(usize) -> T) -> Vec<String> {
    (0..rows).map(value).map(|one| one.to_string()).collect()
}

fn two_shares(firsts: impl IntoIterator<Item = f64>) -> Array2<f64> {
    let rows: Vec<[f64; 2]> = firsts
        .into_iter()
        .map(|first| [first, 1.0 - first])
        .collect();
    rows.into()
}

/// Most are near 0, and a few are large.
fn skewed(rng: &mut ChaCha8Rng) -> f64 {
    rng.random::<f64>().powi(12) / 2.0
}

fn effects(columns: &[Vec<String>], shares: &Array2<f64>, visits: usize) -> Vec<Effect> {
    let names: Vec<String> = (0..columns.len()).map(|at| format!("x{at}")).collect();
    analysed(json!({"covariates": names}), columns, shares, visits).effects
}

const VISITS: usize = 9;

/// Subjects with `VISITS` rows each. `x0` is their arm and `x1` the time. `first` gives the first
/// of two shares for an arm and a time, to which each subject and each row adds noise.
fn trial(
    arms: &[usize],
    first: impl Fn(usize, usize) -> f64,
    rng: &mut ChaCha8Rng,
) -> ([Vec<String>; 2], Array2<f64>) {
    let own: Vec<f64> = arms
        .iter()
        .map(|_| rng.random::<f64>().powi(3) / 5.0)
        .collect();
    let rows = || (0..arms.len() * VISITS).map(|row| (row / VISITS, row % VISITS));
    let firsts: Vec<f64> = rows()
        .map(|(i, time)| first(arms[i], time) + own[i] + rng.random::<f64>() / 20.0)
        .collect();
    let columns = [
        rows()
            .map(|(i, _)| ["a", "b", "c"][arms[i]].to_owned())
            .collect(),
        rows().map(|(_, time)| time.to_string()).collect(),
    ];
    (columns, two_shares(firsts))
}

fn p_values(found: &Associations) -> Vec<f64> {
    found.overall.iter().map(|test| test.p_value).collect()
}

#[test]
fn an_interaction_is_a_difference_in_changes_as_a_line_a_curve_or_a_category() {
    let rng = &mut ChaCha8Rng::seed_from_u64(3);
    let arms: Vec<usize> = (0..20).map(|i| i % 2).collect();
    // The second arm rises and comes back, which no straight line shows.
    let (columns, shares) = trial(
        &arms,
        |arm, time| 0.3 + 0.3 * f64::from(arm == 1 && (3..6).contains(&time)),
        rng,
    );
    let with = |field: &str, names: &[&str]| {
        analysed(
            json!({"covariates": ["x0:x1", "x0", "x1"], field: names}),
            &columns,
            &shares,
            VISITS,
        )
    };
    let [line, curve, category] = [
        with("smooth", &[]),
        with("smooth", &["x1"]),
        with("categorical", &["x1"]),
    ];
    let last = |found: &Associations| found.overall[2].clone();
    assert!(
        last(&line).p_value > 0.05
            && last(&curve).p_value < 0.001
            && last(&category).p_value < 0.001
    );
    assert_eq!(
        [&line, &curve, &category].map(|found| last(found).degrees_of_freedom),
        [1, 3, 8]
    );
    assert!(last(&category).variance_explained > last(&curve).variance_explained);
    assert!(curve.effects.iter().all(|effect| effect.covariate == "x0"));

    let at = |level: &str| {
        let found = category
            .effects
            .iter()
            .find(|effect| effect.level.as_deref() == Some(level));
        found.unwrap().share.estimate
    };
    assert!((at("b:4") - 0.3).abs() < 0.03 && at("b:8").abs() < 0.03);
}

#[test]
fn the_effect_size_is_the_share_of_the_variance_between_the_groups() {
    let (columns, shares) = trial(
        &[0, 0, 0, 1, 1, 1],
        |arm, _| 0.2 * (1 + arm) as f64,
        &mut ChaCha8Rng::seed_from_u64(4),
    );
    let found = analysed(
        json!({"covariates": ["x0"]}),
        &columns[..1],
        &shares,
        VISITS,
    );
    let half = found.effects[0].share.estimate / 2.0;
    assert!(
        (found.overall[0].variance_explained - half * half / shares.column(0).var(0.0)).abs()
            < 1e-5
    );
}

#[test]
fn too_few_subjects_give_the_smallest_p_value_in_place_of_one() {
    let rng = &mut ChaCha8Rng::seed_from_u64(4);
    // Arms can be dealt in 6, 20, 90 and 70 ways, and each subject's trend can have two signs.
    let cases: [(&[usize], f64); 4] = [
        (&[0, 0, 1, 1], 2.0 / 6.0),
        (&[0, 0, 0, 1, 1, 1], 2.0 / 20.0),
        (&[0, 0, 1, 1, 2, 2], 6.0 / 90.0),
        (&[0, 0, 0, 0, 1, 1, 1, 1], 2.0 / 70.0),
    ];
    for (arms, of_arms) in cases {
        let (columns, shares) = trial(arms, |arm, time| 0.3 * arm as f64 + 0.01 * time as f64, rng);
        let found = analysed(
            json!({"covariates": ["x0", "x1"]}),
            &columns,
            &shares,
            VISITS,
        );
        let of_time = 2.0 / f64::from(1 << arms.len());
        for (test, smallest) in found.overall.iter().zip([of_arms, of_time]) {
            assert_eq!(test.smallest_p_value, Some(smallest));
            let is_answered = test.p_value == smallest && test.untested.is_none();
            let is_refused = test.p_value.is_nan() && test.untested == Some(Untested::TooFewUnits);
            assert!(
                if smallest < 0.05 {
                    is_answered
                } else {
                    is_refused
                },
                "{test:?}"
            );
        }
        let Effect { test, untested, .. } = found.effects[0];
        assert!(test.estimate > 0.1 && untested == found.overall[0].untested);
        assert!(
            [test.q_value, test.lower]
                .iter()
                .all(|x| x.is_nan() == untested.is_some())
        );
    }
}

#[test]
fn time_is_tested_within_subjects_and_what_a_day_fixes_over_the_days_too() {
    let rng = &mut ChaCha8Rng::seed_from_u64(5);
    let shares = two_shares((0..120).map(|row| 0.1 * (row % 4) as f64 + skewed(rng)));
    let of_days = |values: [&'static str; 4]| column(120, |row| values[row % 4]);
    let overall = |name: &str, values| {
        analysed(
            json!({"covariates": [name]}),
            &[of_days(values)],
            &shares,
            4,
        )
        .overall
        .remove(0)
    };
    for test in [
        overall("day", [""; 4]),
        overall("x0", ["2", "4", "6", "12"]),
        overall("x0", ["first", "next", "third", "last"]),
    ] {
        assert!(test.p_value < 0.001 && test.units == Some(30), "{test:?}");
        assert_eq!(test.within.as_deref(), Some("subject"));
    }
    for values in [["1", "3", "2", "4"], ["early", "early", "late", "late"]] {
        let test = overall("x0", values);
        assert_eq!(
            (test.untested, test.units),
            (Some(Untested::TooFewUnits), Some(4))
        );
    }
}

#[test]
fn subjects_who_come_late_do_not_make_a_trend() {
    let rng = &mut ChaCha8Rng::seed_from_u64(5);
    let shares =
        two_shares((0..180).map(|row| (row / 9) as f64 / 30.0 + rng.random::<f64>() / 50.0));
    let seen = |row: usize| (row / 27..row / 27 + 3).contains(&(row % 9));
    let times = column(180, |row| {
        if seen(row) {
            (row % 9).to_string()
        } else {
            "NA".into()
        }
    });
    let found = analysed(json!({"covariates": ["x0"]}), &[times], &shares, 9);
    assert!(found.overall[0].p_value > 0.05 && found.effects[0].test.estimate.abs() < 0.01);
}

#[test]
fn a_covariate_that_another_fixes_has_no_test_and_takes_nothing_from_that_one() {
    let rng = &mut ChaCha8Rng::seed_from_u64(8);
    let arms = [0, 1].repeat(8);
    let ([arm, time], shares) = trial(&arms, |_, time| 0.1 + 0.4 * f64::from(time > 3), rng);
    let columns = [arm, time, column(shares.nrows(), |row| row % VISITS > 3)];
    for way in ["smooth", "categorical"] {
        let with = |names: &[&str]| {
            analysed(
                json!({"covariates": names, way: ["x1"]}),
                &columns,
                &shares,
                VISITS,
            )
            .overall
        };
        let found = with(&["x0", "x1", "x2", "x0:x1", "x0:x2", "x1:x2"]);
        let fixed_by: Vec<_> = found.iter().map(|test| test.fixed_by.as_deref()).collect();
        assert_eq!(
            fixed_by,
            [None, None, Some("x1"), None, Some("x0:x1"), Some("x1")]
        );
        assert!(found[2].p_value.is_nan() && found[2].untested == Some(Untested::Confounded));
        assert_eq!(found[1], with(&["x0", "x1"])[1]);
    }
}

#[test]
fn fitted_mixtures_are_no_evidence_about_time() {
    let rng = &mut ChaCha8Rng::seed_from_u64(8);
    let (columns, shares) = trial(&[0, 1].repeat(8), |_, time| 0.05 * time as f64, rng);
    let params = json!({"covariates": ["x0", "x1", "x0:x1"], "target": "cells"});
    let found = analysed(params, &columns, &shares, VISITS);
    let untested: Vec<_> = found.overall.iter().map(|test| test.untested).collect();
    assert_eq!(untested, [None, Some(Untested::SharedByFit), None]);
    assert!(found.effects[2].test.estimate > 0.1 && found.effects[2].test.q_value.is_nan());
}

#[test]
fn the_overall_tests_keep_their_level_with_uneven_arms_and_a_shared_trend() {
    let rng = &mut ChaCha8Rng::seed_from_u64(7);
    let arms: Vec<usize> = (0..24)
        .map(|i| usize::from(i < 4) + usize::from(i < 10))
        .collect();
    let mut small = [0; 4];
    for _ in 0..150 {
        let (columns, shares) = trial(&arms, |_, time| 0.1 + 0.05 * time as f64, rng);
        let weather = (0..shares.nrows())
            .map(|_| rng.random::<f64>().to_string())
            .collect();
        let columns = [&columns[..], &[weather]].concat();
        let found = analysed(
            json!({"covariates": ["x0", "x1", "x2", "x0:x1"]}),
            &columns,
            &shares,
            VISITS,
        );
        small
            .iter_mut()
            .zip(p_values(&found))
            .for_each(|(count, p)| *count += usize::from(p < 0.2));
    }
    assert!(
        small[1] == 150 && [0, 2, 3].iter().all(|&at| (17..=43).contains(&small[at])),
        "{small:?}"
    );
}

#[test]
fn a_daily_number_that_drifts_is_found_only_if_the_shares_follow_it() {
    let (rng, subjects, days) = (&mut ChaCha8Rng::seed_from_u64(1), 12, 36);
    let walk = |rng: &mut ChaCha8Rng| {
        let step = |at: &mut f64, _| {
            *at += rng.random::<f64>() - 0.5;
            Some(*at)
        };
        Vec::from_iter((0..days).scan(0.0, step))
    };
    let found = [(0.0, 60), (2.0, 10)].map(|(effect, studies)| {
        let is_found = |_: &usize| {
            let (weather, drift) = (walk(rng), walk(rng));
            let shares = two_shares((0..subjects * days).map(|row| {
                let shared = drift[row % days] + effect * weather[row % days];
                0.5 + (shared + rng.random::<f64>()) / 40.0
            }));
            let weather = column(subjects * days, |row| weather[row % days]);
            let found = analysed(json!({"covariates": ["x0"]}), &[weather], &shares, days);
            found.overall[0].p_value.min(found.effects[0].test.p_value) < 0.05
        };
        (0..studies).filter(is_found).count()
    });
    assert!(found[0] <= 6 && found[1] >= 9, "{found:?}");
}

#[test]
fn arms_with_nothing_in_common_give_the_clearest_result_and_no_error() {
    let arms = (0..24).map(|row| ["a", "b"][row % 2].to_owned()).collect();
    let shares = Array2::from_shape_fn((24, 2), |(row, k)| f64::from(row % 2 == k));
    let found = analysed(json!({"covariates": ["x0"]}), &[arms], &shares, 1);
    assert!(p_values(&found)[0] < 0.001 && found.overall[0].variance_explained > 0.999);
    let Effect {
        test,
        dirichlet_coefficient,
        ..
    } = found.effects[0];
    assert!(
        [test.estimate, test.lower, test.upper]
            .iter()
            .all(|x| (x + 1.0).abs() < 1e-4)
    );
    assert!(test.q_value < 0.001 && dirichlet_coefficient.is_none());
}

#[test]
fn a_share_that_never_varies_has_no_effect() {
    let shares = two_shares([0.1; 40]);
    let found = analysed(
        json!({"covariates": ["x0"]}),
        &[column(40, |row| row % 7)],
        &shares,
        2,
    );
    assert_eq!(
        [found.overall[0].p_value, found.effects[0].test.p_value],
        [1.0; 2]
    );
}

#[test]
fn a_term_without_an_estimate_leaves_the_others_standing() {
    let rng = &mut ChaCha8Rng::seed_from_u64(6);
    let arms: Vec<usize> = (0..20).map(|i| i % 2).collect();
    let ([arms, mut times], shares) = trial(&arms, |arm, _| 0.2 * (1 + arm) as f64, rng);
    // The second arm never came at time 8.
    times
        .iter_mut()
        .skip(2 * VISITS - 1)
        .step_by(2 * VISITS)
        .for_each(|time| *time = "7".into());
    let params = json!({"covariates": ["x0", "x1", "x0:x1"], "categorical": ["x1"]});
    let found = analysed(params, &[arms, times], &shares, VISITS);
    assert!(found.overall[2].degrees_of_freedom == 7 && found.effects[0].test.q_value < 0.01);
    for effect in found.effects {
        let is_missing = effect.level.as_deref() == Some("b:8");
        assert_eq!(effect.untested, is_missing.then_some(Untested::Confounded));
        assert_eq!(effect.test.estimate.is_nan(), is_missing);
    }
}

#[test]
fn a_colon_makes_an_interaction_unless_a_column_has_that_name() {
    let columns = ["a", "b", "a:c"].map(String::from);
    let terms = |names: &[&str]| {
        AssociationParams::new(Target::Samples, names.iter().copied()).check(&columns, ["s", "t"])
    };
    let variables = |names| {
        terms(names)
            .unwrap()
            .into_iter()
            .map(|term| term.variables)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        variables(&["a:c:b", "a:c", "b"]),
        [vec![0], vec![1], vec![0, 1]]
    );
    for wrong in [
        &["a", "a:b"][..],
        &["a", "a:a"],
        &["a", "b", "a:b", "b:a"],
        &["a", "b", "t", "a:b:t"],
    ] {
        assert!(
            terms(wrong)
                .err()
                .unwrap()
                .to_string()
                .contains("list both")
        );
    }
}

#[test]
fn planted_coefficients_are_recovered_in_their_own_units() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let truth = array![[1.0, 0.5, 2.0], [0.01, 0.02, -0.01], [0.7, 0.7, 0.7]];
    let design = Array2::from_shape_fn((4000, 3), |(row, at)| {
        [1.0, (row % 61) as f64, (row % 2) as f64][at]
    });
    let ages = design.column(1).iter().map(f64::to_string).collect();
    let groups = (0..4000)
        .map(|row| ["a", "b"][row % 2].to_owned())
        .collect();
    let found = effects(
        &[ages, groups],
        &dirichlet_rows(design.dot(&truth).exp(), rng),
        1,
    );
    for (effect, truth) in found.iter().zip(truth.iter().skip(3)) {
        let ratio = effect.dirichlet_coefficient.unwrap() / truth;
        assert!((ratio - 1.0).abs() < 0.15, "{effect:?}");
    }
    // The group only makes rows less variable.
    assert!(
        found[3..]
            .iter()
            .all(|effect| effect.test.estimate.abs() < 0.015)
    );
    let sum: f64 = found[..3].iter().map(|effect| effect.test.estimate).sum();
    assert!(found[2].test.upper < 0.0 && sum.abs() < 1e-12);
    assert!((found[0].per.unwrap() - design.column(1).std(0.0)).abs() < 1e-9);
}

/// In how many of 300 studies the interval of the first effect lies under 0.1, and over it.
fn misses(mut study: impl FnMut() -> (Vec<String>, Vec<f64>), visits: usize) -> [usize; 2] {
    let mut misses = [0; 2];
    for _ in 0..300 {
        let (column, firsts) = study();
        let shifted = firsts
            .iter()
            .zip(&column)
            .map(|(y, x)| y + 0.1 * f64::from(x == "true"));
        let shares = two_shares(shifted);
        let test = effects(&[column], &shares, visits)[0].test;
        assert_eq!(test.p_value < 0.05, test.lower > 0.0 || test.upper < 0.0);
        misses[0] += usize::from(test.upper < 0.1);
        misses[1] += usize::from(test.lower > 0.1);
    }
    misses
}

#[test]
fn intervals_cover_on_both_sides_for_a_small_arm_with_skewed_shares_and_uneven_visits() {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    let study = || {
        let subjects: Vec<_> = (0..40)
            .map(|_| (skewed(rng), rng.random_range(1..=6)))
            .collect();
        let arm = column(240, |row| match row % 6 < subjects[row / 6].1 {
            true => (row < 30).to_string(),
            false => "NA".into(),
        });
        (
            arm,
            (0..240)
                .map(|row| subjects[row / 6].0 + skewed(rng) / 5.0)
                .collect(),
        )
    };
    let misses = misses(study, 6);
    assert!(
        misses.iter().all(|count| (2..=14).contains(count)),
        "{misses:?}"
    );
}

#[test]
fn intervals_cover_for_a_rare_exposure_within_subjects() {
    let rng = &mut ChaCha8Rng::seed_from_u64(3);
    let study = || {
        let days: Vec<usize> = (0..10).map(|_| rng.random_range(0..12)).collect();
        let exposed = column(120, |row| days[row / 12] == row % 12);
        (exposed, (0..120).map(|_| skewed(rng)).collect())
    };
    let misses = misses(study, 12);
    assert!(misses.iter().all(|&count| count <= 14), "{misses:?}");
}

#[test]
fn intervals_cover_for_an_exposure_that_only_some_subjects_have() {
    let rng = &mut ChaCha8Rng::seed_from_u64(4);
    let study = || {
        let own: Vec<_> = (0..24)
            .map(|_| (skewed(rng), rng.random_range(0..5)))
            .collect();
        let exposed = column(120, |row| row < 35 && own[row / 5].1 == row % 5);
        (
            exposed,
            (0..120).map(|row| own[row / 5].0 * skewed(rng)).collect(),
        )
    };
    let misses = misses(study, 5);
    assert!(misses.iter().all(|&count| count <= 14), "{misses:?}");
}

#[test]
fn the_share_effect_of_two_arms_is_their_difference_however_far_from_dirichlet() {
    let first = |row: usize| {
        if row % 10 < [2, 7][row % 40 / 20] {
            1.0
        } else {
            0.001 * (row % 3) as f64
        }
    };
    let shares = Array2::from_shape_fn((80, 3), |(row, k)| {
        [
            first(row),
            0.7 * (1.0 - first(row)),
            0.3 * (1.0 - first(row)),
        ][k]
    });
    let found = effects(
        &[(0..80)
            .map(|row| ["a", "b"][row % 40 / 20].to_owned())
            .collect()],
        &shares,
        1,
    );
    let difference: f64 = (0..80)
        .map(|row| first(row) / [-40.0, 40.0][row % 40 / 20])
        .sum();
    assert!(
        (found[0].share.estimate - difference).abs() < 1e-5
            && (found[0].share.standard_error - 0.098).abs() < 0.005,
        "{found:?}"
    );
}

#[test]
fn q_values_are_benjamini_and_hochbergs_over_the_effects_that_were_tested() {
    let shares = two_shares([0.1, 0.2, 0.4, 0.8]);
    let template = &effects(&[column(4, |row| row)], &shares, 1)[0];
    let mut effects = [0.04, 0.001, f64::NAN, 0.5, 0.03].map(|p_value| Effect {
        test: Test {
            p_value,
            ..Test::NONE
        },
        untested: p_value.is_nan().then_some(Untested::Confounded),
        ..template.clone()
    });
    add_q_values(&mut effects);
    let found = effects.map(|effect| (effect.share.q_value * 3000.0).round());
    assert_eq!(json!(found), json!([160.0, 12.0, null, 1500.0, 160.0]));
}

#[test]
fn rows_are_joined_by_label_and_bad_covariates_are_named() {
    let tensor = from_dense(&sampled(&planted([12, 5, 20], [2, 2, 3], 1), 300, 1));
    let fit = run(&tensor, [2, 2, 3], Method::HosvdEm);
    let associate = |target: &str, values: &dyn Fn(usize) -> Value, order: &[usize]| {
        let data: Vec<Value> = order
            .iter()
            .map(|&i| json!({"mode1": i % 20, "x": values(i), "y": i % 20}))
            .collect();
        let params = json!({"target": target, "covariates": ["y", "x"], "data": data});
        let params: AssociationParams = serde_json::from_value(params).unwrap();
        let mut warnings = Vec::new();

        let found = perform(params, &tensor, Some(&fit), &mut warnings);
        found
            .map(|found| (found, warnings))
            .map_err(|error| error.to_string())
    };
    let all: Vec<usize> = (0..12).collect();
    let some_blank = |i: usize| {
        if i == 4 {
            json!("NA")
        } else {
            json!(i * i % 7)
        }
    };
    let (found, _) = associate("mode1", &some_blank, &all).unwrap();
    let (shuffled, warnings) = associate(
        "mode1",
        &some_blank,
        &[13, 11, 3, 9, 1, 7, 5, 0, 2, 10, 8, 6],
    )
    .unwrap();
    assert!(shuffled == found && [found.rows, found.dropped_rows] == [11, 1]);
    assert_eq!(
        warnings
            .iter()
            .map(|warning| &warning.code[..])
            .collect::<Vec<_>>(),
        ["unknown_labels", "rows_dropped"]
    );
    for target in ["cells", "samples"] {
        let (found, _) = associate(target, &some_blank, &all).unwrap();
        assert_eq!(
            [
                found.rows,
                found.dropped_rows,
                found.clusters,
                found.effects.len()
            ],
            [55, 5, 11, 6]
        );
    }

    let floats = |i: usize| [json!(2), json!(10.0), json!(2.0), json!("10")][i % 4].clone();
    let data: Vec<Value> = (0..12)
        .map(|i| json!({"mode1": i as f64, "x": floats(i)}))
        .collect();
    let params: AssociationParams =
        serde_json::from_value(json!({"covariates": ["x"], "categorical": ["x"], "data": data}))
            .unwrap();
    let found = perform(params, &tensor, Some(&fit), &mut Vec::new()).unwrap();
    assert_eq!(
        json!([
            found.rows,
            found.effects.len(),
            found.effects[0].level,
            found.effects[0].reference
        ]),
        json!([12, 2, "10", "2"])
    );

    let (twins, _) = associate("mode1", &|i| json!(2 * (i % 20) + 1), &all).unwrap();
    let fixed_by: Vec<_> = twins
        .overall
        .iter()
        .map(|test| test.fixed_by.as_deref())
        .collect();
    assert_eq!(fixed_by, [Some("x"), Some("y")]);

    let refusals: [(&dyn Fn(usize) -> Value, &str); 4] = [
        (&|_| json!(3), "one value"),
        (
            &|i| json!(if i == 3 { "lone" } else { "usual" }),
            "'lone' for a single label",
        ),
        (&|i| json!(format!("{},5", i % 3)), "mostly numbers"),
        (&|i| json!(i), "varies within the label '0'"),
    ];
    for (at, (values, phrase)) in refusals.into_iter().enumerate() {
        let error = associate("mode1", values, &[&all[..], &[20][..at / 3]].concat()).unwrap_err();
        assert!(error.contains(phrase), "{error}");
    }
}

#[test]
fn units_that_cut_across_subjects_do_not_part_their_samples() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let arms: Vec<usize> = (0..20).map(|i| i % 2).collect();
    let mut false_alarms = 0;
    for _ in 0..40 {
        let (columns, shares) = trial(&arms, |_, _| 0.3, rng);
        let params = json!({"covariates": ["x0"], "cluster_by": "x1"});
        let found = analysed(params, &columns, &shares, VISITS);
        false_alarms += usize::from(found.overall[0].p_value < 0.05);
    }
    assert!(false_alarms <= 5, "{false_alarms} of 40");
}

#[test]
fn numbered_visits_make_the_curve_that_their_numbers_do() {
    let arms = [0, 1].repeat(5);
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    let ([_, times], shares) = trial(&arms, |_, time| 0.2 + 0.01 * time.pow(2) as f64 / 2.0, rng);
    let named = |time: &String| format!("week {}", time.parse::<u8>().unwrap() + 5);
    let [by_name, by_number] = [times.iter().map(named).collect(), times].map(|column| {
        let params = json!({"covariates": ["x0"], "smooth": ["x0"]});
        analysed(params, &[column], &shares, VISITS).overall[0].variance_explained
    });
    assert!((by_name - by_number).abs() < 1e-9 && by_name > 0.5);
}

#[test]
fn the_default_target_is_the_one_that_can_answer() {
    let tensor = from_dense(&sampled(&planted([12, 5, 20], [2, 2, 3], 1), 300, 1));
    let record = |cell: usize| json!({"mode1": cell / 5, "mode2": cell % 5, "arm": cell / 5 % 2, "dose": cell % 7});
    let data: Vec<Value> = (0..60).map(record).collect();
    for (groups, covariates, target) in [
        (2, json!(["arm"]), Target::Mode1),
        (1, json!(["arm"]), Target::Samples),
        (2, json!(["arm", "dose"]), Target::Samples),
        (2, json!(["arm", "mode2", "arm:mode2"]), Target::Samples),
    ] {
        let fit = run(&tensor, [groups, 2, 2], Method::HosvdEm);
        let params = json!({"covariates": covariates, "data": data});
        let params: AssociationParams = serde_json::from_value(params).unwrap();
        let found = perform(params, &tensor, Some(&fit), &mut Vec::new()).unwrap();
        assert_eq!(found.target, target);
    }
}

#[test]
fn an_exposure_that_alternates_through_a_long_study_is_found() {
    let rng = &mut ChaCha8Rng::seed_from_u64(9);
    let shares = two_shares((0..320).map(|row| 0.3 * ((row + row / 32) % 2) as f64 + skewed(rng)));
    let exposed = column(320, |row| (row + row / 32) % 2);
    let found = analysed(json!({"covariates": ["x0"]}), &[exposed], &shares, 32);
    assert!(found.overall[0].p_value < 0.005 && found.effects[0].test.p_value < 0.005);
}

#[test]
fn a_covariate_that_barely_changes_costs_an_arm_no_more_than_a_fixed_one() {
    let rng = &mut ChaCha8Rng::seed_from_u64(10);
    let arms = [0, 1].repeat(15);
    let ([arm, _], shares) = trial(&arms, |arm, _| 0.2 * (1 + arm) as f64, rng);
    let weights: Vec<f64> = arms
        .iter()
        .map(|&arm| arm as f64 + rng.random::<f64>())
        .collect();
    let [fixed, changing] = [0.0, 0.01].map(|noise| {
        let weight = column(arm.len(), |row| {
            weights[row / VISITS] + noise * rng.random::<f64>()
        });
        effects(&[arm.clone(), weight], &shares, VISITS)[0].test
    });
    let ratio = (changing.upper - changing.lower) / (fixed.upper - fixed.lower);
    assert!(
        changing.p_value < 0.01 && (ratio - 1.0).abs() < 0.1,
        "{fixed:?} {changing:?}"
    );
}

#[test]
fn the_smallest_p_value_of_a_number_is_that_of_one_arrangement() {
    let ages = [22.0, 25.0, 28.0, 31.0, 35.0, 70.0];
    let shares = two_shares(ages.map(|age| age / 100.0));
    let found = analysed(
        json!({"covariates": ["x0"]}),
        &[column(6, |row| ages[row])],
        &shares,
        1,
    );
    assert_eq!(found.overall[0].smallest_p_value, Some(1.0 / 720.0));
    assert_eq!(found.effects[0].smallest_p_value, Some(2.0 / 720.0));
}

#[test]
fn a_crossover_has_its_carry_over_tested_between_the_subjects() {
    let rng = &mut ChaCha8Rng::seed_from_u64(11);
    let is_treated = |row: usize| row % 2 == row / 2 % 2;
    let shares = two_shares((0..40).map(|row| 0.3 * f64::from(is_treated(row)) + skewed(rng)));
    let params = json!({"covariates": ["x0", "day", "x0:day"]});
    let found = analysed(params, &[column(40, is_treated)], &shares, 2).overall;
    assert!(found[0].p_value < 0.001 && found[2].p_value > 0.05 && found[2].within.is_none());
}

#[test]
fn short_samples_are_compared_within_subjects_by_their_counts_alone() {
    let truth = crate::testing::planted([30, 4, 20], [2, 2, 2], 1);
    let tensor = crate::testing::from_dense(&crate::testing::sampled(&truth, 10, 1));
    let fit = crate::FitParams::new([2, 2, 2]).fit(&tensor).unwrap();
    let params = AssociationParams::new(Target::Samples, ["mode2"]);
    let (metadata, control) = (Covariates::default(), Control::default());
    let rows = Responses::of_fit(&params, &fit, &tensor, &metadata, &control).unwrap();
    let all: Vec<usize> = (0..tensor.observed_cells()).collect();
    let by = |axis: usize| {
        let labels = rows.keys().into_iter().map(|key| key[axis].unwrap());
        rows.tested(&all, &[labels.collect()])
    };
    assert_eq!(by(0), fit.stored_mixtures().unwrap());
    let alone = fit.unpulled_mixtures(&tensor, &control).unwrap().unwrap();
    assert!(by(1) == alone && by(0) != alone);
}
