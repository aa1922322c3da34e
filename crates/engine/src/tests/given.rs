//! Topics that are fixed, moving or seeded, and whether a fit's replicate.

use ndarray::{Array2, Array3, Axis, array, s};

use crate::analysis::replication::ReplicationParams;
use crate::data::lineage::Rank;
use crate::testing::*;
use crate::{Control, Fit, FitError, FitParams, GivenTopics, Labels, Model, Tensor};

const RANKS: [usize; 3] = [2, 3, 4];
const TOKENS: usize = 64;

fn truth(seed: u64) -> Model {
    planted([24, 8, TOKENS], RANKS, seed)
}

fn named(dense: &Array3<f64>, name: impl Fn(usize) -> String) -> Tensor {
    let mut tensor = from_dense(dense);
    std::sync::Arc::make_mut(&mut tensor.modes)[2].labels =
        (0..dense.dim().2).map(name).collect::<Labels>();
    tensor
}

fn word(token: usize) -> String {
    format!("{token}th")
}

fn study(model: &Model, seed: u64) -> Tensor {
    named(&sampled(model, 2000, seed), word)
}

/// Each cell has a mixture of its own of the `topics`. With those mixtures.
fn varied(topics: &Array2<f64>, seed: u64) -> (Array3<f64>, Array2<f64>) {
    let mut mixtures = random_matrix(120, topics.ncols(), seed).powi(3);
    mixtures /= &mixtures.sum_axis(Axis(1)).insert_axis(Axis(1));
    let weights = mixtures.dot(&topics.t());
    let weights = weights.to_shape((20, 6, topics.nrows())).unwrap();
    (drawn(weights.to_owned(), 5000, seed), mixtures)
}

fn table(weights: &Array2<f64>, name: impl Fn(usize) -> String) -> GivenTopics {
    GivenTopics::new((0..weights.nrows()).map(name), weights.clone()).unwrap()
}

fn scored(topics: GivenTopics, tensor: &Tensor) -> Result<Fit, FitError> {
    let ranks = [1, 1, topics.weights().ncols()];
    FitParams::new(ranks).topics_from(topics).fit(tensor)
}

#[track_caller]
fn assert_refused(outcome: Result<Fit, FitError>, phrase: &str) {
    let reason = outcome.map(|_| ()).unwrap_err().to_string();
    assert!(reason.contains(phrase), "{reason}");
}

#[test]
fn fixed_topics_stay_in_their_order_and_give_the_true_mixtures() {
    let topics = truth(1).factors[2].clone();
    let (counts, mixtures) = varied(&topics, 2);
    let tensor = named(&counts, word);
    let mut reversed = topics.clone();
    reversed.invert_axis(Axis(0));
    let given = table(&(reversed * 100.0), |row| word(TOKENS - 1 - row));
    let fit = scored(given, &tensor).unwrap();
    assert!(largest_gap(&fit.topic_weights(), &topics) < 1e-5);
    assert!(largest_gap(&fit.stored_mixtures().unwrap(), &mixtures) < 0.07);
    let found = fit.inheritance().unwrap();
    assert!(found.median_score > 0.99 && found.topics.iter().all(|topic| topic.drift == 0.0));
}

#[test]
fn a_free_topic_takes_what_the_fixed_ones_lack_and_without_it_scores_fall() {
    let topics = truth(3).factors[2].clone();
    let (counts, mixtures) = varied(&topics, 4);
    let tensor = named(&counts, word);
    let three = || table(&topics.slice(s![.., ..3]).to_owned(), word);
    let params = FitParams::new([1, 1, 4]).topics_from(three());
    let whole = params.fit(&tensor).unwrap();
    assert!(largest_gap(&whole.topic_weights(), &topics) < 0.02);

    let short = scored(three(), &tensor).unwrap();
    let own = short.own_mixtures(&tensor, &Control::default()).unwrap();
    for (sample, mixture) in (short.sample_scores(&tensor, own.view()).iter()).zip(mixtures.rows())
    {
        assert!(mixture[3] < 0.7 || sample.score < 0.85, "{sample:?}");
        assert!(mixture[3] > 0.02 || sample.score > 0.98, "{sample:?}");
    }
    let two = FitParams::new([1, 1, 2]).topics_from(three());
    assert_refused(two.fit(&tensor), "3 are given or seeded");
}

#[test]
fn a_refresh_on_the_same_counts_changes_nothing() {
    let tensor = study(&truth(5), 6);
    let first = FitParams::new(RANKS).fit(&tensor).unwrap();
    let params = FitParams::new(RANKS)
        .topics_from(first.given_topics())
        .topics_move(true);
    let second = on_threads(1, || params.fit(&tensor).unwrap());
    assert!(largest_gap(&first.topic_weights(), &second.topic_weights()) < 0.003);
    assert!(largest_gap(&first.factor(0), &second.factor(0)) < 0.05);
    let again = on_threads(3, || params.fit(&tensor).unwrap());
    assert_eq!(second.topic_weights(), again.topic_weights());
}

#[test]
fn a_moving_topic_learns_a_new_token_and_says_so() {
    let mut topics = truth(7).factors[2].clone();
    let last = TOKENS - 1;
    let before = table(&topics.slice(s![..last, ..]).to_owned(), word);
    topics.row_mut(last).assign(&array![0.0, 0.0, 0.25, 0.0]);
    topics /= &topics.sum_axis(Axis(0));
    let fit = FitParams::new([1, 1, 4])
        .topics_from(before)
        .topics_move(true)
        .fit(&named(&varied(&topics, 8).0, word))
        .unwrap();
    assert!(largest_gap(&fit.topic_weights(), &topics) < 0.03);
    let moved = &fit.inheritance().unwrap().topics;
    assert_eq!(moved[2].rose, Some(word(last)));
    assert!(moved[2].drift > 0.15 && moved[0].drift < 0.05, "{moved:?}");
}

#[test]
fn seeds_choose_which_topics_come_first_and_cost_no_fit() {
    let model = truth(9);
    for tensor in [
        study(&model, 10),
        named(&varied(&model.factors[2], 10).0, word),
    ] {
        let free = FitParams::new(RANKS).fit(&tensor).unwrap();
        let params = FitParams::new(RANKS)
            .seed_topic("last", [word(3)])
            .seed_topic("second", [word(1)]);
        let seeded = params.fit(&tensor).unwrap();
        let affinities = seeded
            .topic_weights()
            .sqrt()
            .t()
            .dot(&model.factors[2].sqrt());
        assert!(
            affinities[[0, 3]] > 0.97 && affinities[[1, 1]] > 0.97,
            "{affinities}"
        );
        let [free, seeded] = [&free, &seeded].map(|fit| fit.errors().deviance_explained);
        assert!(
            seeded.unwrap() > free.unwrap() - 0.02,
            "{seeded:?} {free:?}"
        );
    }
    let misspelt = FitParams::new(RANKS).seed_topic("none", ["3rd"]);
    assert_refused(misspelt.fit(&study(&model, 10)), "'3rd'");
}

#[test]
fn species_are_scored_against_genera() {
    let genus = |at: usize| ["Blautia", "Prevotella", "Bacteroides"][at];
    let genera = array![[0.9, 0.0], [0.1, 0.2], [0.0, 0.8]];
    let species = genera.select(Axis(0), &[0, 0, 1, 1, 2, 2]) / 2.0;
    let (counts, mixtures) = varied(&species, 11);
    let tensor = named(&counts, |at| {
        format!("s__{}_{}", genus(at / 2), ["alba", "nigra"][at % 2])
    });
    let lineage = |at| format!("d__Bacteria;f__Family{at};g__{}", genus(at));
    let fit = scored(table(&genera, lineage), &tensor).unwrap();
    assert_eq!(fit.inheritance().unwrap().matched_by, Some(Rank::Genus));
    assert!(largest_gap(&fit.stored_mixtures().unwrap(), &mixtures) < 0.04);
}

#[test]
fn topics_of_other_tokens_are_refused() {
    let topics = truth(12).factors[2].clone();
    let counts = varied(&topics, 13).0;
    let few = table(&topics, |at| word(at + 50));
    assert_refused(scored(few, &named(&counts, word)), "too few tokens match");

    // Both runs number their ids from the commonest.
    let id = |at: usize| format!("ASV_{at}");
    let by_frequency = |topics: Array2<f64>| {
        let (totals, mut order) = (topics.sum_axis(Axis(1)), Vec::from_iter(0..TOKENS));
        order.sort_by(|&a, &b| totals[b].total_cmp(&totals[a]));
        topics.select(Axis(0), &order)
    };
    let own = by_frequency(topics);
    let counts = varied(&own, 14).0;
    scored(table(&own, id), &named(&counts, id)).unwrap();
    for seed in 20..25 {
        let other = table(&by_frequency(truth(seed).factors[2].clone()), id);
        assert_refused(scored(other, &named(&counts, id)), "of another run");
    }

    let described = |shift: usize| {
        move |at: usize| format!("{} (ASV_{at})", ["Blautia", "Dorea"][(at + shift) % 2])
    };
    let tensor = named(&counts, described(0));
    assert_refused(scored(table(&own, described(1)), &tensor), "'Dorea' there");
}

#[test]
fn only_the_topics_that_both_cohorts_have_replicate() {
    let ours = truth(15).factors[2].clone();
    let mut theirs = ours.select(Axis(1), &[2, 0, 1, 3]);
    // A blend of the others could stand in for no topic.
    let blend = theirs.slice(s![.., ..3]).sum_axis(Axis(1));
    theirs.column_mut(3).assign(&blend);
    let tensor = named(&varied(&ours, 16).0, word);
    let fit = scored(table(&ours, word), &tensor).unwrap();
    let work = ReplicationParams::new(table(&theirs, word));
    let found = perform(work, &tensor, Some(&fit), &mut Vec::new()).unwrap();
    let verdicts: Vec<_> = (found.topics.iter())
        .map(|topic| topic.replicates.then(|| topic.partners[0]))
        .collect();
    assert_eq!(verdicts, [Some(2), Some(3), Some(1), None]);
}
