use ndarray::{Array1, Array3, Axis, array, s};

use super::curves::ResolutionParams;
use super::*;
use crate::evaluate::Split;
use crate::fit::estimate::unscored;
use crate::testing::{
    drawn, expected, from_dense, on_threads, perform, planted, random_matrix, sampled, warns,
};
use crate::{Fit, FitParams, Method, Model};

const SHAPE: [usize; 3] = [24, 8, 60];

/// Three topics, each of which leads some pair of groups.
fn clear(seed: u64) -> Model {
    let mut model = planted(SHAPE, [2, 2, 3], seed);
    model.core = array![
        [[0.8, 0.1, 0.1], [0.1, 0.8, 0.1]],
        [[0.1, 0.1, 0.8], [0.5, 0.4, 0.1]]
    ];
    model
}

fn studied(
    dense: &Array3<f64>,
    ranks: [usize; 3],
    [trials, replicates]: [usize; 2],
) -> (Fit, Stability, Vec<String>) {
    let tensor = from_dense(dense);
    let fit = FitParams::new(ranks).fit(&tensor).unwrap();
    let params = StabilityParams {
        trials,
        replicates,
        ..StabilityParams::default()
    };
    let mut warnings = Vec::new();
    let found = perform(params, &tensor, Some(&fit), &mut warnings).unwrap();
    (
        fit,
        found,
        warnings.into_iter().map(|warning| warning.code).collect(),
    )
}

fn supported(found: &Stability) -> Vec<bool> {
    found.topics.iter().map(|topic| topic.supported).collect()
}

#[test]
fn topics_of_noise_agree_between_halves_but_are_warned_of_and_not_supported() {
    // Each token's variance is in proportion to its frequency, so that none stands out as a topic.
    let noise = random_matrix(SHAPE[0] * SHAPE[1], SHAPE[2], 1)
        .into_shape_with_order(SHAPE)
        .unwrap();
    let usual = Array1::<f64>::range(1.0, 61.0, 1.0).recip();
    let dense = drawn((noise - 0.5) * (usual.sqrt() / 4.0) + &usual, 500, 1);
    let (fit, found, codes) = studied(&dense, [2, 2, 3], [5, 0]);
    assert!(
        found
            .resolution
            .iter()
            .all(|split| split.overall.median > 0.8),
        "{found:?}"
    );
    assert!(warns(&fit, "rank_above_data") && codes.is_empty());
    assert_eq!(supported(&found), [false; 3]);
}

#[test]
fn a_topic_that_few_of_many_subjects_have_is_not_taken_for_noise() {
    let weight = |(subject, _, token): (usize, usize, usize)| match (subject, token) {
        (..2, ..3) => 60.0,
        _ => 1.0,
    };
    let tensor = from_dense(&drawn(Array3::from_shape_fn([600, 8, 200], weight), 20, 1));
    let fit = FitParams::new([2, 1, 2])
        .method(Method::Hosvd)
        .fit(&tensor)
        .unwrap();
    // Everyone else gives these three tokens 0.015.
    let leading = fit.model().factors[2].slice(s![..3, 1]).sum();
    assert!(
        leading > 0.15 && !warns(&fit, "rank_above_data"),
        "{leading} {:?}",
        fit.warnings()
    );
}

#[test]
fn true_topics_are_supported_without_a_warning() {
    let (fit, found, codes) = studied(&sampled(&clear(1), 300, 1), [2, 2, 3], [3, 19]);
    assert_eq!(
        (supported(&found), fit.warnings(), &codes[..]),
        (vec![true; 3], &[][..], &[][..])
    );
}

#[test]
fn a_topic_that_rests_on_one_subject_is_found_out_by_the_split_of_subjects() {
    let mut weights = expected(&clear(2));
    weights
        .slice_mut(s![5, .., 50..])
        .mapv_inplace(|weight| weight + 0.2);
    let (fit, found, codes) = studied(&drawn(weights, 500, 1), [3, 2, 4], [5, 0]);
    let own = fit.model().factors[2].slice(s![50.., ..]).sum_axis(Axis(0));
    for (topic, share) in found.topics.iter().zip(own) {
        assert!(topic.supported == (share < 0.5), "{:?}", found.topics);
    }
    assert!(codes.is_empty(), "{codes:?}");
}

#[test]
fn intervals_hold_the_true_core_and_topics() {
    let mut held = [[0.0; 2]; 2];
    for seed in 0..8 {
        let mut truth = planted(SHAPE, [2, 2, 3], seed);
        let mut topics = truth.factors[2].clone();
        topics
            .slice_mut(s![..3, ..])
            .mapv_inplace(|anchor| 2.0 * anchor);
        truth.factors[2] = &topics / &topics.sum_axis(Axis(0));
        let (fit, found, _) = studied(&sampled(&truth, 200, seed), [2, 2, 3], [0, 39]);
        truth.match_to(fit.model());
        let Intervals { core, tokens, .. } = found.intervals.unwrap();
        let of_core = truth
            .core
            .indexed_iter()
            .map(|((a, b, c), &value)| (0, core[a][b][c], value));
        let of_tokens = tokens
            .iter()
            .enumerate()
            .flat_map(|(k, top)| top.iter().map(move |one| (k, one)));
        let of_tokens = of_tokens.map(|(k, one)| {
            (
                1,
                one.weight,
                truth.factors[2][[one.token.parse().unwrap(), k]],
            )
        });
        for (kind, interval, value) in of_core.chain(of_tokens) {
            held[kind][usize::from((interval.lower..=interval.upper).contains(&value))] += 1.0;
        }
    }
    assert!(
        held.iter()
            .all(|[missed, held]| held / (held + missed) > 0.9),
        "{held:?}"
    );
}

#[test]
fn intervals_hold_the_populations_topics_where_subjects_have_quirks_of_their_own() {
    let cohort = |subjects: usize, seed: u64| {
        let mut model = clear(3);
        model.factors[0] =
            ndarray::Array2::from_shape_fn((subjects, 2), |(at, k)| f64::from(at % 2 == k));
        let quirks = (random_matrix(subjects, SHAPE[2], seed) * 2.0).exp();
        drawn(expected(&model) * quirks.insert_axis(Axis(1)), 500, seed)
    };
    let population = FitParams::new([2, 2, 3])
        .fit(&from_dense(&cohort(1000, 99)))
        .unwrap();
    let mut held = Vec::new();
    for seed in 0..5 {
        let (fit, found, _) = studied(&cohort(24, seed), [2, 2, 3], [0, 19]);
        let Intervals {
            tokens, resampled, ..
        } = found.intervals.unwrap();
        assert_eq!(resampled, Some(Split::Subjects));
        let mut truth = population.model().clone();
        truth.match_to(fit.model());
        for (top, topic) in tokens.iter().zip(truth.factors[2].columns()) {
            let holds = |one: &TokenInterval| {
                (one.weight.lower..=one.weight.upper)
                    .contains(&topic[one.token.parse::<usize>().unwrap()])
            };
            held.extend(top.iter().map(holds).map(f64::from));
        }
    }
    let share = held.iter().sum::<f64>() / held.len() as f64;
    assert!(share > 0.9, "{share}");
}

#[test]
fn the_resolution_falls_once_there_are_more_topics_than_the_data_have() {
    let params = ResolutionParams {
        methods: Some(vec![Method::Hosvd]),
        trials: 3,
        ..ResolutionParams::new([2, 2, 8])
    };
    let tensor = from_dense(&sampled(&clear(4), 2000, 1));
    let found = perform(params.clone(), &tensor, None, &mut Vec::new()).unwrap();
    let median = |topics: usize| {
        found
            .points
            .iter()
            .find(|point| point.topics == topics)
            .unwrap()
            .cosine
            .median
    };
    assert!(
        found.points.len() == 7 && median(3) > 0.98 && median(8) < 0.95,
        "{found:?}"
    );
}

#[test]
fn threads_change_no_bit_of_a_stability_analysis() {
    let dense = sampled(&clear(3), 300, 3);
    let [single, several] =
        [1, 7].map(|threads| on_threads(threads, || studied(&dense, [2, 2, 3], [2, 20])));
    assert!(single.1.intervals.is_some() && single.1.topics.len() == 3);
    assert_eq!((single.1, single.2), (several.1, several.2));
}

#[test]
fn replicates_in_families_give_intervals_as_wide_as_lone_ones() {
    let mut truth = planted([100, 20, 150], [2, 2, 3], 1);
    truth.core = clear(1).core;
    let dense = sampled(&truth, 600, 1);
    let [lone, in_pairs] = [39, 40].map(|replicates| {
        let intervals = studied(&dense, [2, 2, 3], [0, replicates]).1.intervals;
        let Intervals {
            memberships,
            tokens,
            ..
        } = intervals.unwrap();
        let widths = |all: Vec<Interval>| all.iter().map(|one| one.upper - one.lower).sum::<f64>();
        let tokens = tokens.concat().into_iter().map(|token| token.weight);
        array![widths(memberships[0].concat()), widths(tokens.collect())]
    });
    let size = |(replicates, level)| {
        replicates::family_size(&StabilityParams {
            replicates,
            level,
            ..Default::default()
        })
    };
    assert_eq!(
        [(39, 0.95), (40, 0.95), (900, 0.95), (100, 0.99)].map(size),
        [1, 2, 5, 1]
    );
    let ratios = in_pairs / lone;
    assert!(
        ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.05),
        "{ratios}"
    );
}

#[test]
fn a_fit_without_own_mixtures_is_repeated_without_them() {
    let tensor = crate::testing::from_dense(&crate::testing::sampled(
        &crate::testing::planted(SHAPE, [2, 2, 3], 1),
        500,
        1,
    ));
    let fit = crate::FitParams::new([2, 2, 3]).fit(&tensor).unwrap();
    // With too few groups, these counts would otherwise call for own mixtures.
    let afresh = FitParams::new([1, 1, 3]).fit(&tensor).unwrap();
    assert!(afresh.concentration().is_some());
    let (params, control) = (
        fit.to_repeat(&tensor).unwrap().at([1, 1, 3]),
        &Control::default(),
    );
    let (repeat, _) =
        unscored(&Corpus::of(&tensor), tensor.modes(), &params, None, control).unwrap();
    assert_eq!(repeat.diagnostics.unwrap().em.concentration, None);
}
