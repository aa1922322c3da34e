//! The one rule: what `auto` chooses, and which topics it stands by.

use ndarray::{Array2, Array3, Axis, s};

use crate::analysis::stability::StabilityParams;
use crate::evaluate::{Split, Verdict};
use crate::testing::{drawn, from_dense, perform, random_matrix, warns};
use crate::{Fit, FitParams, Ranks, Tensor};

const TOKENS: usize = 80;

/// Each sample's token weights. It has a mixture of its own of so many `topics`, with no regard to
/// its labels. The last ten tokens are rare in all.
fn weights([subjects, times]: [usize; 2], topics: usize, seed: u64) -> Array3<f64> {
    let mixtures = random_matrix(subjects * times, topics, seed).powi(4) + 1e-3;
    let tokens = Array2::from_shape_fn((topics, TOKENS), |(k, token)| match token {
        70.. => 0.01,
        _ if token % topics == k => 1.0,
        _ => 0.05,
    });
    let all = mixtures.dot(&tokens);
    let all = &all / &all.sum_axis(Axis(1)).insert_axis(Axis(1));
    all.into_shape_with_order([subjects, times, TOKENS])
        .unwrap()
}

fn auto(weights: Array3<f64>, seed: u64) -> (Tensor, Fit) {
    let tensor = from_dense(&drawn(weights, 300, 1));
    let fit = FitParams::new(Ranks::AUTO).seed(seed).fit(&tensor).unwrap();
    (tensor, fit)
}

fn by_stability(fit: &Fit, tensor: &Tensor, trials: usize) -> Verdict {
    let params = StabilityParams {
        trials,
        replicates: 0,
        splits: vec![Split::Subjects],
        ..StabilityParams::default()
    };
    perform(params, tensor, Some(fit), &mut Vec::new())
        .unwrap()
        .verdict()
}

#[test]
fn samples_whose_labels_mean_nothing_keep_their_topics_and_get_no_groups() {
    for (seed, topics) in [(1, 3), (2, 5), (3, 7)] {
        let (_, fit) = auto(weights([30, 8], topics, seed), seed);
        let verdict = fit.verdict().unwrap();
        assert_eq!(fit.ranks(), [1, 1, topics]);
        assert_eq!(
            (verdict.supported(), verdict.split()),
            (topics, Split::Subjects)
        );
        assert!(warns(&fit, "no_structure") && !warns(&fit, "rank_above_data"));
    }
}

#[test]
fn groups_that_were_given_for_such_labels_are_warned_of() {
    let tensor = from_dense(&drawn(weights([30, 8], 3, 1), 300, 1));
    let fit = FitParams::new([2, 2, 3]).fit(&tensor).unwrap();
    assert_eq!(fit.verdict().unwrap().supported(), 3);
    assert!(
        fit.warnings()
            .iter()
            .any(|one| one.detail.starts_with("the groups predict"))
    );
}

#[test]
fn a_number_of_topics_that_is_given_is_kept_but_the_spare_ones_are_not_supported() {
    let tensor = from_dense(&drawn(weights([30, 8], 3, 1), 300, 1));
    let fit = FitParams::new([None, None, Some(6)]).fit(&tensor).unwrap();
    assert_eq!(fit.ranks()[2], 6);
    assert!((1..=3).contains(&fit.verdict().unwrap().supported()));
}

#[test]
fn a_topic_of_one_subject_is_the_only_one_that_does_not_come_back() {
    let mut weights = weights([30, 8], 4, 1);
    weights.slice_mut(s![5, .., 70..]).fill(0.2);
    let tensor = from_dense(&drawn(weights, 300, 1));
    let fit = FitParams::new([None, None, Some(5)]).fit(&tensor).unwrap();
    let rare = fit.topic_weights().slice(s![70.., ..]).sum_axis(Axis(0));
    let verdict = fit.verdict().unwrap();
    assert_eq!(verdict.supported(), 4);
    assert!(
        verdict
            .topics
            .iter()
            .zip(rare)
            .all(|(one, rare)| one.supported == (rare < 0.5))
    );
}

#[test]
fn with_few_subjects_the_cells_are_divided() {
    let (_, fit) = auto(weights([3, 80], 4, 1), 0);
    let verdict = fit.verdict().unwrap();
    assert_eq!(
        (fit.ranks()[2], verdict.supported(), verdict.split()),
        (4, 4, Split::Cells)
    );
}

#[test]
fn a_stability_analysis_repeats_the_fits_verdict_unless_it_has_more_trials() {
    let (tensor, fit) = auto(weights([30, 8], 4, 1), 0);
    let own = fit.verdict().unwrap();
    assert!(
        [1, own.trials]
            .iter()
            .all(|&trials| by_stability(&fit, &tensor, trials) == *own)
    );
    let thorough = by_stability(&fit, &tensor, 9);
    assert!(thorough.trials == 9 && thorough.supported() == 4);

    // The same ranks, when they are given, get the same verdict from an analysis.
    let given = fit.params().fit(&tensor).unwrap();
    assert!(given.verdict().is_none());
    assert_eq!(by_stability(&given, &tensor, own.trials), *own);
}

#[test]
fn each_subjects_own_drift_is_no_effect_of_time() {
    // Every subject has one mixture in the first half of the study, and another in the second.
    let both = weights([40, 2], 4, 1);
    let (_, fit) = auto(
        both.select(Axis(1), &[0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1]),
        0,
    );
    let [of_subjects, of_time] = fit.rank_choice().unwrap().effects.map(Option::unwrap);
    assert!(
        of_subjects > 20.0 && of_time < 6.0,
        "{of_subjects}, {of_time}"
    );
}

#[test]
fn a_faint_season_in_short_samples_gets_its_groups() {
    let mut weights = weights([300, 12], 4, 1);
    for token in (0..70).step_by(4) {
        weights
            .slice_mut(s![.., 4..8, token])
            .mapv_inplace(|weight| 1.6 * weight);
    }
    let tensor = from_dense(&drawn(weights, 30, 1));
    let fit = FitParams::new([None, None, Some(4)]).fit(&tensor).unwrap();
    let times = fit.factor(1);
    let contrast = (times.slice(s![4..8, 0]).sum() - times.slice(s![8.., 0]).sum()).abs() / 4.0;
    assert!(fit.ranks()[1] >= 2 && contrast > 0.4, "{times}");
}

#[test]
fn proportions_of_few_tokens_get_the_topics_that_their_counts_get() {
    let counts = drawn(
        weights([30, 8], 3, 1).slice(s![.., .., ..18]).to_owned(),
        300,
        1,
    );
    let shares = from_dense(&(&counts / 300.0));
    assert_eq!(shares.values_are(), crate::ValuesAre::Proportions);
    for tensor in [from_dense(&counts), shares] {
        assert_eq!(
            FitParams::new(Ranks::AUTO).fit(&tensor).unwrap().ranks()[2],
            3
        );
    }
}

#[test]
fn topics_that_were_given_for_noise_without_groups_are_judged_and_warned_of() {
    let tensor = from_dense(&drawn(weights([30, 8], 1, 1), 300, 1));
    let fit = FitParams::new([1, 1, 3])
        .concentration(1.0)
        .fit(&tensor)
        .unwrap();
    assert!(fit.verdict().unwrap().supported() == 0 && warns(&fit, "rank_above_data"));
}

#[test]
fn a_threshold_that_suits_the_whole_does_not_fail_on_its_halves() {
    let tensor = from_dense(&drawn(weights([30, 8], 3, 1), 300, 1));
    let fit = FitParams::new(Ranks::AUTO)
        .threshold(1.2)
        .fit(&tensor)
        .unwrap();
    assert!(warns(&fit, "tokens_under_threshold") && fit.verdict().unwrap().supported() == 3);
}
