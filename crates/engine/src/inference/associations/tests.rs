use ndarray::{Array2, array};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::{Gamma, StandardNormal};
use serde_json::{Value, json};

use super::effects::Test;
use super::regression::q_values;
use super::*;
use crate::Method;
use crate::testing::{from_dense, largest_gap, planted, run, sampled};

fn dirichlet_rows(alphas: Array2<f64>, rng: &mut ChaCha8Rng) -> Array2<f64> {
    let draws = alphas.mapv(|alpha| rng.sample(Gamma::new(alpha, 1.0).unwrap()));
    &draws / &draws.sum_axis(Axis(1)).insert_axis(Axis(1))
}

fn effects(columns: &[Vec<String>], shares: &Array2<f64>, cluster_size: usize) -> Vec<Effect> {
    let params = AssociationParams {
        covariates: (0..columns.len()).map(|at| format!("x{at}")).collect(),
        ..Default::default()
    };
    let clusters: Vec<Vec<usize>> = (0..shares.nrows())
        .collect::<Vec<_>>()
        .chunks(cluster_size)
        .map(<[usize]>::to_vec)
        .collect();
    let columns: Vec<Vec<&str>> = columns
        .iter()
        .map(|column| column.iter().map(String::as_str).collect())
        .collect();
    let design = Design::new(&params, &columns, &clusters, 10).unwrap();
    effects::estimate(
        &design,
        shares,
        &[Clustering {
            clusters,
            covariates: params.covariates.iter().collect(),
        }],
        &(0..shares.ncols())
            .map(|k| crate::inference::component_name(0, k))
            .collect::<Vec<_>>(),
        false,
        &Control::default(),
    )
    .unwrap()
    .1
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

        let found = super::run(
            &params,
            &fit,
            &tensor,
            &Covariates::default(),
            &Control::default(),
            &mut warnings,
        );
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
    let found = super::run(
        &params,
        &fit,
        &tensor,
        &Covariates::default(),
        &Control::default(),
        &mut Vec::new(),
    )
    .unwrap();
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
