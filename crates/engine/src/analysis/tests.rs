use ndarray::{Array3, array};

use super::stability::{Interval, Stability, StabilityParams};
use super::*;
use crate::data::Tensor;
use crate::fitted::ranking::{RankBy, coherences, highest, token_scores};
use crate::numeric::statistics::quantile;
use crate::testing::{from_dense, perform, planted, run, sampled};
use crate::{Control, Design, Fit, Method, simulate};

#[test]
fn a_topic_that_splits_cleanly_keeps_its_path_and_full_refinement() {
    let three = array![
        [1.0, 0.0, 0.0],
        [1.0, 0.0, 0.0],
        [1.0, 0.0, 0.0],
        [0.0, 1.0, 0.0],
        [0.0, 0.0, 1.0]
    ];
    let split = alignment::align(&[
        three.dot(&array![[0.0, 1.0], [0.0, 1.0], [1.0, 0.0]]),
        three.clone(),
    ]);
    let percent = |figure: f64| (100.0 * figure).round();
    let figures: Vec<_> = split
        .topics
        .iter()
        .map(|topic| {
            (
                topic.path,
                percent(topic.coherence),
                topic.refinement.map(percent),
            )
        })
        .collect();
    assert_eq!(
        figures,
        [
            (3, 100.0, Some(200.0)),
            (1, 75.0, Some(200.0)),
            (1, 75.0, None),
            (2, 0.0, None),
            (3, 100.0, None)
        ]
    );
    let link = &split.weights[4];
    assert_eq!(
        (
            link.from_topic,
            link.to_topic,
            link.weight,
            link.forward,
            link.backward
        ),
        (2, 2, 0.2, 0.25, 1.0)
    );

    let unrelated = alignment::align(&[three.dot(&ndarray::Array2::from_elem((3, 2), 0.5)), three]);
    assert!((unrelated.topics[0].refinement.unwrap() - 1.0).abs() < 1e-12);
}

#[test]
fn relevance_and_frex_put_the_particular_token_before_the_common_one() {
    let fit = run(
        &from_dense(&sampled(&planted([4, 4, 4], [2, 2, 2], 1), 50, 1)),
        [2, 2, 2],
        Method::Hosvd,
    );
    let (mut model, mut record) = (fit.model().clone(), fit.record().clone());
    model.factors[2] = array![[0.5, 0.6], [0.4, 0.0], [0.1, 0.4], [0.0, 0.0]];
    record.corpus_frequencies = vec![0.55, 0.2, 0.25, 0.0];
    let fit = Fit::new(model, record);
    let [weight, relevance, frex] =
        [RankBy::Weight, RankBy::Relevance, RankBy::Frex].map(|by| token_scores(&fit, by, 0.4));
    let order = |scores: &ndarray::Array2<f64>| highest(scores.column(0), f64::NEG_INFINITY, 9);
    assert_eq!(
        [order(&weight), order(&relevance), order(&frex)],
        [[0, 1, 2], [1, 0, 2], [1, 0, 2]]
    );
    assert!((relevance[[1, 0]] - (0.4 * 0.4f64.ln() + 0.6 * 2f64.ln())).abs() < 1e-12);
    assert!((frex[[1, 0]] - 1.0 / (0.4 * 1.5 + 0.6)).abs() < 1e-12);
}

#[test]
fn coherence_runs_from_never_to_always_together() {
    let presence = [
        [1, 1, 0, 0],
        [1, 1, 0, 0],
        [0, 0, 1, 1],
        [1, 0, 1, 0],
        [1, 1, 1, 1],
        [1, 1, 1, 1],
    ];
    let tensor = from_dense(&Array3::from_shape_fn((4, 1, 6), |(cell, _, token)| {
        presence[token][cell].into()
    }));
    let lists = [
        vec![0, 1],
        vec![0, 2],
        vec![0, 3],
        vec![4, 5],
        vec![0, 1, 2],
        vec![0],
    ];
    assert_eq!(
        coherences(&tensor, &lists),
        [
            Some(1.0),
            Some(-1.0),
            Some(0.0),
            Some(0.0),
            Some(-1.0 / 3.0),
            None
        ]
    );
}

fn stability(
    tensor: &Tensor,
    ranks: [usize; 3],
    params: StabilityParams,
) -> (Fit, Stability, Vec<crate::Warning>) {
    let fit = run(tensor, ranks, Method::HosvdEm);
    let mut warnings = Vec::new();
    let found = perform(params, tensor, Some(&fit), &mut warnings).unwrap();
    (fit, found, warnings)
}

#[test]
fn only_a_split_of_the_cells_exposes_topics_made_of_overdispersion() {
    let params = StabilityParams {
        trials: 4,
        replicates: 0,
        ..Default::default()
    };
    let real = from_dense(&sampled(&planted([20, 12, 40], [3, 2, 3], 3), 3000, 1));
    let (_, found, warnings) = stability(&real, [3, 2, 3], params.clone());
    assert!(
        warnings.is_empty()
            && found
                .resolution
                .iter()
                .flat_map(|split| &split.topics)
                .all(|topic| topic.median > 0.95),
        "{found:?} {warnings:?}"
    );

    let noise = Design {
        dispersion: 0.3,
        ..Design::new([8, 6, 200], [1, 1, 1], 20_000)
    };
    let (_, found, _) = stability(
        &simulate(&noise, &Control::default()).unwrap().tensor,
        [2, 2, 3],
        params,
    );
    let [by_counts, by_cells] = [0, 1].map(|split| found.resolution[split].overall.median);
    assert!(
        by_counts > 0.9 && by_cells < 0.6 && found.verdict().supported() == 0,
        "{by_counts}, {by_cells}"
    );
}

#[test]
fn intervals_mostly_cover_the_truth_and_widen_with_overdispersion() {
    let mean_width = |dispersion: f64| {
        let mut hits = Vec::new();
        let mut widths = Vec::new();
        for seed in 0..4 {
            let design = Design {
                anchors: true,
                dispersion,
                seed,
                ..Design::new([16, 10, 30], [2, 2, 3], 1000)
            };
            let mut simulation = simulate(&design, &Control::default()).unwrap();
            let params = StabilityParams {
                trials: 0,
                replicates: 30,
                level: 0.9,
                ..Default::default()
            };
            let (fit, found, _) = stability(&simulation.tensor, [2, 2, 3], params);
            simulation.truth.match_to(fit.model());
            let [first, second] = found.intervals.unwrap().memberships;
            let truths = simulation.truth.factors[..2]
                .iter()
                .flatten()
                .zip(fit.model().factors[..2].iter().flatten());
            for (
                Interval {
                    estimate,
                    lower,
                    upper,
                },
                (truth, fitted),
            ) in first.into_iter().chain(second).flatten().zip(truths)
            {
                assert_eq!(estimate, *fitted);
                hits.push((lower - 1e-9..=upper + 1e-9).contains(truth));
                widths.push(upper - lower);
            }
        }
        let coverage = hits.iter().filter(|&&hit| hit).count() as f64 / hits.len() as f64;
        assert!(
            (0.75..0.99).contains(&coverage),
            "{coverage} at {dispersion}"
        );
        widths.iter().sum::<f64>() / widths.len() as f64
    };
    assert!(mean_width(0.01) > 2.0 * mean_width(0.0));
}

#[test]
fn a_label_without_cells_could_belong_anywhere() {
    let mut counts = sampled(&planted([8, 5, 20], [2, 2, 3], 1), 300, 1);
    counts.slice_mut(ndarray::s![7, .., ..]).fill(0.0);
    let params = StabilityParams {
        trials: 0,
        replicates: 4,
        level: 0.8,
        ..Default::default()
    };
    let unknown = stability(&from_dense(&counts), [2, 2, 3], params)
        .1
        .intervals
        .unwrap()
        .memberships[0][7][0];
    assert_eq!([unknown.lower, unknown.upper], [0.0, 1.0]);
}

#[test]
fn quantiles_interpolate() {
    assert_eq!(
        [0.0, 0.25, 0.5, 1.0].map(|share| quantile(&mut [4.0, 1.0, 2.0, 3.0], share)),
        [1.0, 1.75, 2.5, 4.0]
    );
}
