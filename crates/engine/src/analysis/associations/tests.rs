use ndarray::{Array2, array};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::{Gamma, StandardNormal};
use serde_json::{Value, json};

use super::effects::Test;
use super::regression::q_values;
use super::*;
use crate::Method;
use crate::testing::{from_dense, largest_gap, perform, planted, run, sampled};

fn dirichlet_rows(alphas: Array2<f64>, rng: &mut ChaCha8Rng) -> Array2<f64> {
    let draws = alphas.mapv(|alpha| rng.sample(Gamma::new(alpha, 1.0).unwrap()));
    &draws / &draws.sum_axis(Axis(1)).insert_axis(Axis(1))
}

/// For `covariates` that are named `x0`, `x1` and so on, in clusters of neighbouring rows.
fn analysed(
    params: Value,
    columns: &[Vec<String>],
    shares: &Array2<f64>,
    cluster_size: usize,
) -> (Associations, Vec<Warning>) {
    let labels = (0..shares.nrows()).map(|row| row.to_string());
    let modes = [Mode::new("row", labels), Mode::new("time", ["0"])];
    let mut params: AssociationParams = serde_json::from_value(params).unwrap();
    params.cluster_by = Some("unit".into());
    for row in 0..shares.nrows() {
        let mut record = json!({"mode1": row, "unit": row / cluster_size});
        for (at, column) in columns.iter().enumerate() {
            record[format!("x{at}")] = json!(column[row]);
        }
        params.data.push(serde_json::from_value(record).unwrap());
    }
    let rows = Responses {
        modes: modes.each_ref(),
        metadata: Default::default(),
        places: (0..shares.nrows()).map(|row| [Some(row), None]).collect(),
        values: shares.clone(),
        components: (0..shares.ncols())
            .map(|k| crate::fitted::component_name(0, k))
            .collect(),
        has_data: vec![true; shares.nrows()],
    };
    let mut warnings = Vec::new();
    (
        regress(&params, &rows, &Control::default(), &mut warnings).unwrap(),
        warnings,
    )
}

fn effects(columns: &[Vec<String>], shares: &Array2<f64>, cluster_size: usize) -> Vec<Effect> {
    let names: Vec<String> = (0..columns.len()).map(|at| format!("x{at}")).collect();
    analysed(json!({"covariates": names}), columns, shares, cluster_size)
        .0
        .effects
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
    (
        columns,
        Array2::from_shape_fn((firsts.len(), 2), |(row, k)| {
            [firsts[row], 1.0 - firsts[row]][k]
        }),
    )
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
        .0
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
    let (found, _) = analysed(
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
    // Six subjects can be dealt in 20 ways, of which two are this one, however many rows they have.
    assert!((found.overall[0].p_value - 0.1).abs() < 0.015, "{found:?}");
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
        let (found, _) = analysed(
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
fn arms_with_nothing_in_common_give_the_clearest_result_and_no_error() {
    let arms = (0..24).map(|row| ["a", "b"][row % 2].to_owned()).collect();
    let shares = Array2::from_shape_fn((24, 2), |(row, k)| f64::from(row % 2 == k));
    let (found, warnings) = analysed(json!({"covariates": ["x0"]}), &[arms], &shares, 1);
    assert!(p_values(&found)[0] < 0.001 && found.overall[0].variance_explained > 0.999);
    assert!(
        (found.effects[0].share.estimate + 1.0).abs() < 1e-4
            && found.effects[0].coefficient.estimate.is_finite()
    );
    assert_eq!(warnings[0].code, "perfect_separation");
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
    let (found, warnings) = analysed(params, &[arms, times], &shares, VISITS);
    assert!(found.overall[2].degrees_of_freedom == 7 && found.effects[0].share.q_value < 0.001);
    assert!(
        found
            .effects
            .iter()
            .all(|effect| effect.covariate != "x0:x1")
    );
    assert!(warnings[0].code == "effects_left_out" && warnings[0].detail.contains("'x0:x1'"));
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
        let Test {
            estimate,
            standard_error,
            ..
        } = effect.coefficient;
        assert!(
            (estimate - truth).abs() < 3.0 * standard_error && standard_error < 0.1 * truth.abs(),
            "{effect:?}"
        );
        assert!((standard_error / effect.model_standard_error - 1.0).abs() < 0.1);
    }
    // The group only makes rows less variable.
    assert!(
        found[3..]
            .iter()
            .all(|effect| effect.coefficient.q_value < 1e-9 && effect.share.estimate.abs() < 0.015)
    );
    assert!(
        found[2].share.upper < 0.0
            && found[..3]
                .iter()
                .map(|effect| effect.share.estimate)
                .sum::<f64>()
                .abs()
                < 1e-12
    );
}

#[test]
fn repeated_samples_of_a_subject_give_no_more_than_the_stated_false_positives() {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    let mut robust = 0;
    let mut naive = 0;
    for _ in 0..200 {
        let subjects = Array2::from_shape_simple_fn((24, 3), || {
            rng.sample::<f64, _>(StandardNormal).exp() * 3.0
        });
        let shares = dirichlet_rows(
            Array2::from_shape_fn((24 * 6, 3), |(row, k)| subjects[[row / 6, k]]),
            rng,
        );
        for effect in effects(
            &[(0..24 * 6)
                .map(|row| (row / 6 % 3 == 0).to_string())
                .collect()],
            &shares,
            6,
        ) {
            robust += usize::from(effect.coefficient.p_value < 0.05)
                + usize::from(effect.share.p_value < 0.05);
            naive +=
                usize::from(effect.coefficient.estimate.abs() > 1.96 * effect.model_standard_error);
        }
    }
    assert!(
        (20..85).contains(&robust) && naive > 120,
        "{robust} of 1200, and {naive} of 600 without clusters"
    );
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
fn q_values_are_benjamini_and_hochbergs() {
    let found = Array1::from(q_values(&[0.04, 0.001, 0.5, 0.03]));
    assert!(largest_gap(&found, &array![0.16 / 3.0, 0.004, 0.5, 0.16 / 3.0]) < 1e-15);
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

    let refusals: [(&dyn Fn(usize) -> Value, &str); 5] = [
        (&|i| json!(2 * (i % 20) + 1), "follows from"),
        (&|_| json!(3), "one value"),
        (
            &|i| json!(if i == 3 { "lone" } else { "usual" }),
            "'lone' for a single label",
        ),
        (&|i| json!(format!("{},5", i % 3)), "mostly numbers"),
        (&|i| json!(i), "varies within the label '0'"),
    ];
    for (at, (values, phrase)) in refusals.into_iter().enumerate() {
        let error = associate("mode1", values, &[&all[..], &[20][..at / 4]].concat()).unwrap_err();
        assert!(error.contains(phrase), "{error}");
    }
}

#[test]
fn units_that_cut_across_subjects_do_not_part_their_samples() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let arms: Vec<usize> = (0..20).map(|i| i % 2).collect();
    let modes = [arms.len(), VISITS].map(|size| Mode::new("", (0..size).map(|at| at.to_string())));
    let mut false_alarms = 0;
    for _ in 0..40 {
        let ([arm, _], shares) = trial(&arms, |_, _| 0.3, rng);
        let places: Vec<_> = (0..arm.len())
            .map(|row| [row / VISITS, row % VISITS])
            .collect();
        let record = |(&[subject, time], arm): (&[usize; 2], &String)| {
            let batch = time;
            json!({"mode1": subject, "mode2": time, "arm": arm, "batch": batch})
        };
        let data: Vec<Value> = places.iter().zip(&arm).map(record).collect();
        let params = json!({
            "target": "samples", "covariates": ["arm"], "cluster_by": "batch", "data": data
        });
        let rows = Responses {
            modes: modes.each_ref(),
            metadata: Default::default(),
            places: places.iter().map(|place| place.map(Some)).collect(),
            components: vec!["topic_1".into(), "topic_2".into()],
            has_data: vec![true; shares.nrows()],
            values: shares,
        };
        let params = serde_json::from_value(params).unwrap();
        let found = regress(&params, &rows, &Control::default(), &mut Vec::new()).unwrap();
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
        analysed(params, &[column], &shares, VISITS).0.overall[0].variance_explained
    });
    assert!((by_name - by_number).abs() < 1e-9 && by_name > 0.5);
}
