use ndarray::{Array1, Array2, Array3, Axis, s};

use super::{Ordination, OrdinationParams, correlation};
use crate::numeric::dense::symmetric_eigen;
use crate::testing::{dense_frequencies, drawn, from_dense, largest_gap, perform};
use crate::{FitError, Mode, Tensor, Warning};

const SUBJECTS: usize = 40;
const DAYS: usize = 30;

fn with_components(
    tensor: &Tensor,
    components: usize,
) -> Result<(Ordination, Vec<Warning>), FitError> {
    let mut warnings = Vec::new();
    let params = OrdinationParams {
        components,
        ..OrdinationParams::default()
    };
    let found = perform(params, tensor, None, &mut warnings)?;
    Ok((found, warnings))
}

fn matrix(rows: &[Vec<f64>]) -> Array2<f64> {
    Array2::from_shape_fn((rows.len(), rows[0].len()), |(row, k)| rows[row][k])
}

/// Everyone's common tokens change greatly with time. Odd subjects also have five rare tokens,
/// at `strength(day)`. Each subject is seen three times, and those of higher number later.
fn study(strength: impl Fn(usize) -> f64) -> Array3<f64> {
    let weight = |(i, j, r): (usize, usize, usize)| match r {
        0..20 => (DAYS - j) as f64,
        20..40 => j as f64,
        _ => (i % 2) as f64 * strength(j),
    };
    let mut dense = drawn(Array3::from_shape_fn([SUBJECTS, DAYS, 45], weight), 3000, 1);
    let is_seen = |i: usize, j: usize| [0, 5, 10].contains(&j.wrapping_sub(i / 2));
    dense
        .indexed_iter_mut()
        .filter(|&((i, j, _), _)| !is_seen(i, j))
        .for_each(|(_, count)| *count = 0.0);
    dense
}

/// Of the first scores with something about each subject.
fn goes_with(found: &Ordination, of_subject: impl Fn(usize) -> usize) -> f64 {
    let known = Array1::from_shape_fn(SUBJECTS, |i| of_subject(i) as f64);
    correlation(matrix(&found.scores).column(0), known.view())
        .unwrap()
        .abs()
}

#[test]
fn with_one_time_it_is_the_principal_components_of_the_profiles() {
    let weights = Array3::from_shape_fn([15, 1, 30], |(i, _, r)| (i * r % 7 + r % 2) as f64);
    let tensor = from_dense(&drawn(weights, 100, 3));
    let (found, _) = with_components(&tensor, 3).unwrap();

    let mut profiles = dense_frequencies(&tensor).remove_axis(Axis(1)).powf(0.15);
    for mut row in profiles.rows_mut() {
        row /= row.dot(&row).sqrt();
    }
    profiles -= &profiles.mean_axis(Axis(0)).unwrap();
    let (values, vectors) = symmetric_eigen(profiles.t().dot(&profiles).view()).unwrap();
    let loadings = matrix(&found.token_loadings);
    assert!(largest_gap(&loadings.abs(), &vectors.slice(s![.., ..3]).abs()) < 1e-5);
    assert!(largest_gap(&matrix(&found.scores), &profiles.dot(&loadings)) < 1e-6);
    for (component, value) in found.components.iter().zip(&values) {
        assert!((component.variance_explained - value / values.sum()).abs() < 1e-6);
    }
}

#[test]
fn groups_that_differ_in_rare_tokens_show_and_the_time_of_sampling_does_not() {
    let (found, warnings) = with_components(&from_dense(&study(|_| 0.5)), 2).unwrap();
    let [group, time] = [goes_with(&found, |i| i % 2), goes_with(&found, |i| i / 2)];
    assert!(group > 0.95 && time < 0.15, "{group} {time}");
    assert!(found.token_loadings[40..].iter().all(|row| row[0] > 0.3));
    assert_eq!(warnings, []);
}

#[test]
fn the_time_loadings_say_when_the_groups_differ() {
    let late = |day: usize| if day < 12 { 0.0 } else { 1.0 };
    let (found, _) = with_components(&from_dense(&study(late)), 1).unwrap();
    let [early, late] = [4, 22].map(|day| found.time_loadings[day][0]);
    assert!(early < 0.5 && late > 0.8, "{early} {late}");
}

#[test]
fn proportions_give_the_scores_of_their_counts_where_the_least_of_them_is_one() {
    let mut dense = study(|_| 0.5);
    for mut cell in dense.rows_mut().into_iter().filter(|cell| cell.sum() > 0.0) {
        cell[0] = 1.0;
    }
    let counts = from_dense(&dense);
    let shares = from_dense(&dense_frequencies(&counts));
    let [first, second] = [counts, shares].map(|tensor| with_components(&tensor, 1).unwrap().0);
    assert!(largest_gap(&matrix(&first.scores), &matrix(&second.scores)) < 1e-6);
    assert_eq!(second.components[0].depth_correlation, None);
}

#[test]
fn a_subject_that_is_sent_again_gets_its_own_scores_whatever_comes_with_it() {
    let dense = study(|_| 0.5);
    let (found, _) = with_components(&from_dense(&dense), 2).unwrap();
    let again = found
        .predict_scores(&from_dense(&dense.slice(s![6..8, .., ..]).to_owned()))
        .unwrap();
    assert!(largest_gap(&matrix(&again.scores), &matrix(&found.scores[6..8])) < 1e-6);

    let mut modes = Mode::numbered([1, 1, 45]);
    modes[1] = Mode::new("day", ["8.5"]);
    let counts = dense.slice(s![7, 8, ..]);
    let entries = counts
        .indexed_iter()
        .map(|(token, &count)| ([0, 0, token], count));
    let between = found
        .predict_scores(&Tensor::from_entries(modes, entries).unwrap())
        .unwrap();
    assert!((between.scores[0][0] / found.scores[7][0] - 1.0).abs() < 0.3);
    assert_eq!(between.warnings, []);
}

#[test]
fn subjects_are_not_parted_by_their_depth() {
    let weights = Array3::from_shape_fn([60, 4, 300], |(_, _, r)| ((r + 1) as f64).powi(-2));
    let mut dense = drawn(weights.clone(), 200, 1);
    dense
        .slice_mut(s![30.., .., ..])
        .assign(&drawn(weights, 20_000, 2).slice(s![30.., .., ..]));
    for values in [dense_frequencies(&from_dense(&dense)), dense] {
        let (found, _) = with_components(&from_dense(&values), 2).unwrap();
        let is_deep = Array1::from_shape_fn(60, |i| f64::from(i >= 30));
        for scores in matrix(&found.scores).columns() {
            assert!(correlation(scores, is_deep.view()).unwrap().abs() < 0.3);
        }
        assert!((found.depth.unwrap() - 200.0).abs() < 1e-3);
    }
}

#[test]
fn one_failed_sample_does_not_blur_a_small_study() {
    let weight = |(i, _, r): (usize, usize, usize)| if r < 20 { 100.0 } else { (i % 2) as f64 };
    let mut dense = drawn(Array3::from_shape_fn([SUBJECTS, 1, 40], weight), 10_000, 1);
    dense
        .slice_mut(s![0, 0, ..])
        .mapv_inplace(|count| (count / 400.0).round());
    let (found, _) = with_components(&from_dense(&dense), 2).unwrap();
    assert!(found.depth == Some(5000.0) && goes_with(&found, |i| i % 2) > 0.95);
}

#[test]
fn no_more_components_are_given_than_the_subjects_have() {
    let of_kinds = |kinds: usize| {
        from_dense(&Array3::from_shape_fn([6, 3, 5], |(i, j, r)| {
            (1 + j + 9 * usize::from(r == i % kinds)) as f64
        }))
    };
    let (found, warnings) = with_components(&of_kinds(2), 9).unwrap();
    assert_eq!(
        (found.components.len(), &warnings[0].code[..]),
        (1, "rank_above_data")
    );
    for (kinds, components, phrase) in [(1, 2, "do not differ"), (2, 21, "components")] {
        let reason = with_components(&of_kinds(kinds), components)
            .unwrap_err()
            .to_string();
        assert!(reason.contains(phrase), "{reason}");
    }
}
