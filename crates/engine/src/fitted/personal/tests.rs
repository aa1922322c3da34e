use ndarray::{Array1, Array3, Axis, s};

use super::Predictor;
use crate::testing::{
    dense_frequencies, drawn, expected, from_dense, largest_gap, planted, random_matrix,
};
use crate::{Fit, FitParams};

const SHAPE: [usize; 3] = [24, 10, 60];

/// Each subject scales each token by a factor of its own, whose logarithm spans `quirks`.
fn study(quirks: f64) -> Array3<f64> {
    let own = (random_matrix(SHAPE[0], SHAPE[2], 9) * quirks).exp();
    drawn(
        expected(&planted(SHAPE, [2, 2, 3], 1)) * own.insert_axis(Axis(1)),
        400,
        1,
    )
}

fn held_out(dense: &Array3<f64>) -> Fit {
    FitParams::new([2, 2, 3])
        .holdout(0.2)
        .fit(&from_dense(dense))
        .unwrap()
}

fn scores(fit: &Fit) -> [f64; 4] {
    use Predictor::*;
    [Model, Personal, OwnVisits, Corpus].map(|wanted| {
        let found = fit.predictors().iter().find(|one| one.predictor == wanted);
        found.unwrap().cross_entropy_per_cell
    })
}

#[test]
fn peculiar_subjects_are_predicted_better_than_by_the_model_or_their_own_visits() {
    let fit = held_out(&study(4.0));
    let [model, personal, own_visits, corpus] = scores(&fit);
    assert!(
        personal < own_visits && own_visits < model - 0.1 && model < corpus,
        "{:?}",
        scores(&fit)
    );
    assert!((model - fit.holdout_errors().unwrap().cross_entropy_per_cell).abs() < 1e-9);
}

#[test]
fn little_is_lost_where_the_model_is_the_whole_truth() {
    let [model, personal, own_visits, _] = scores(&held_out(&study(0.0)));
    assert!(
        personal < model + 0.003 && personal < own_visits - 0.01,
        "{model} {personal} {own_visits}"
    );
}

#[test]
fn the_baseline_of_the_corpus_is_that_of_the_fitted_cells() {
    let dense = study(1.0);
    let fit = held_out(&dense);
    let cells = || dense.lanes(Axis(2)).into_iter().zip(0..);
    let [mut seen, mut unseen] = [(); 2].map(|()| Array1::<f64>::zeros(SHAPE[2]));
    for (cell, position) in cells() {
        *if fit.record().held_out.contains(&position) {
            &mut unseen
        } else {
            &mut seen
        } += &cell;
    }
    let by_hand = -(&unseen / unseen.sum()).dot(&(&seen / seen.sum()).ln());
    assert!((scores(&fit)[3] - by_hand).abs() < 1e-9);
}

#[test]
fn a_prediction_draws_on_the_subjects_other_cells_and_on_nothing_else() {
    let dense = study(4.0);
    let tensor = from_dense(&dense);
    let fit = FitParams::new([2, 2, 3]).fit(&tensor).unwrap();
    let blend = fit.personal(&tensor).unwrap().blend;
    let predicted = |change: &dyn Fn(&mut Array3<f64>)| {
        let mut changed = dense.clone();
        change(&mut changed);
        let changed = from_dense(&changed);
        super::with_blend(&fit, &changed, blend)
            .predict_cell("3", "4")
            .unwrap()
    };
    let plain = predicted(&|_| {});
    assert!((plain.tokens.sum() - 1.0).abs() < 1e-9 && plain.own_share > 0.5);
    assert_eq!(predicted(&|all| all[[3, 4, 0]] += 1e4), plain);
    assert_eq!(
        predicted(&|all| all.slice_mut(s![4.., .., ..]).fill(0.0)),
        plain
    );
    assert!(predicted(&|all| all[[3, 5, 0]] += 1e4).tokens[0] > plain.tokens[0] + 0.02);

    let alone = predicted(&|all| all.slice_mut(s![3, .., ..]).fill(0.0));
    assert_eq!(alone.own_share, 0.0);
    let model = fit.predict_cell("3", "4").unwrap();
    assert!(largest_gap(&alone.mixture, &model.mixture) < 1e-12);
    assert!((alone.tokens.sum() - 1.0).abs() < 1e-9);
}

#[test]
fn nearer_visits_count_for_more_where_subjects_drift() {
    let [first, last] = [1, 2].map(|seed| random_matrix(SHAPE[0], SHAPE[2], seed) * 5.0);
    let weights = Array3::from_shape_fn(SHAPE, |(i, j, r)| {
        let late = j as f64 / (SHAPE[1] - 1) as f64;
        ((1.0 - late) * first[[i, r]] + late * last[[i, r]]).exp()
    });
    let tensor = from_dense(&drawn(weights, 2000, 1));
    let fit = FitParams::new([2, 2, 3]).fit(&tensor).unwrap();
    let found = fit
        .personal(&tensor)
        .unwrap()
        .predict_cell("3", "0")
        .unwrap()
        .tokens;
    let seen = dense_frequencies(&tensor);
    let distance = |time: usize| (&found - &seen.slice(s![3, time, ..])).abs().sum();
    assert!(
        distance(1) < 0.3 * distance(9),
        "{} {}",
        distance(1),
        distance(9)
    );
}

#[test]
fn with_one_cell_a_subject_the_prediction_is_still_a_distribution() {
    let mut dense = study(1.0);
    dense
        .indexed_iter_mut()
        .filter(|((i, j, _), _)| i % SHAPE[1] != *j)
        .for_each(|(_, count)| *count = 0.0);
    let tensor = from_dense(&dense);
    let fit = FitParams::new([2, 1, 2]).fit(&tensor).unwrap();
    let found = fit
        .personal(&tensor)
        .unwrap()
        .predict_cell("0", "5")
        .unwrap();
    assert!((found.tokens.sum() - 1.0).abs() < 1e-9 && found.own_share == 0.0);
}
