use ndarray::{Array2, Axis, array, s};

use super::groups::Groups;
use super::scree::Spectrum;
use super::tally::Tally;
use super::{holdout, scree};
use crate::analysis::rank_search;
use crate::analysis::work::WithFit;
use crate::data::Tensor;
use crate::data::corpus::Corpus;
use crate::data::draws::Draws;
use crate::numeric::dense::{symmetric_eigen, unfold};
use crate::testing::{
    dense_frequencies, em_diagnostics, expected, from_dense, perform, planted, sampled, with_gaps,
};
use crate::{Control, Design, FitParams, Ranks, Setting, fit, simulate};

fn spectra(tensor: &Tensor) -> [Spectrum; 3] {
    scree::spectra(
        &Corpus::of(tensor),
        tensor.modes(),
        Draws::Counted,
        8,
        &Control::default(),
    )
    .unwrap()
}

#[test]
fn the_scree_is_that_of_the_dense_unfoldings_with_gaps_filled() {
    for share in [0.0, 0.3] {
        let tensor = from_dense(&with_gaps(
            sampled(&planted([14, 9, 30], [2, 2, 3], 1), 200, 1),
            share,
            1,
        ));
        for (axis, spectrum) in spectra(&tensor).iter().enumerate() {
            let mut y = dense_frequencies(&tensor);
            for mut slice in y
                .axis_iter_mut(Axis(usize::from(axis == 0)))
                .filter(|_| axis < 2)
            {
                let mean = slice.sum_axis(Axis(0)) / slice.sum();
                slice
                    .rows_mut()
                    .into_iter()
                    .filter(|row| row.sum() == 0.0)
                    .for_each(|mut row| row.assign(&mean));
            }
            let unfolded = unfold(y.view(), axis);
            let plain = symmetric_eigen(unfolded.dot(&unfolded.t()).view())
                .unwrap()
                .0
                .sqrt();
            assert_eq!(spectrum.singular_values.len(), 8);
            assert!(
                spectrum
                    .singular_values
                    .iter()
                    .zip(plain)
                    .all(|(ours, plain)| (ours / plain - 1.0).abs() < 1e-6)
            );
        }
    }
}

#[test]
fn the_floor_lies_just_above_the_noise_with_or_without_overdispersion() {
    for dispersion in [0.0, 0.01] {
        let design = Design {
            dispersion,
            zipf: true,
            ..Design::new([40, 30, 200], [1, 1, 1], 2000)
        };
        for spectrum in spectra(&simulate(&design, &Control::default()).unwrap().tensor) {
            let noise = spectrum.singular_values[1];
            assert!(
                (1.0..1.5).contains(&(spectrum.noise_floor / noise)),
                "{spectrum:?}"
            );
            assert_eq!(spectrum.sampling_floor > Some(noise), dispersion == 0.0);
        }
    }
}

#[test]
fn filling_the_gaps_raises_no_direction_above_the_floor() {
    let tensor = from_dense(&with_gaps(
        sampled(&planted([30, 16, 60], [3, 2, 4], 3), 3000, 3),
        0.1,
        3,
    ));
    let [first, second, tokens] = spectra(&tensor).map(|spectrum| spectrum.above_floor);
    assert!(
        (2..=3).contains(&first) && second == 2 && tokens == 4,
        "{:?}",
        spectra(&tensor)
    );
}

#[test]
fn auto_finds_planted_ranks_and_gives_the_fit_of_asking_for_them() {
    let truth = planted([30, 16, 60], [3, 2, 4], 3);
    let counts = sampled(&truth, 3000, 3);
    for values in [
        counts.clone(),
        with_gaps(counts.clone(), 0.3, 3),
        expected(&truth),
    ] {
        let tensor = from_dense(&values);
        let quick = |ranks: Ranks| FitParams {
            holdout: 0.1,
            max_iterations: Some(150),
            ..FitParams::new(ranks)
        };
        let run = |ranks: Ranks| fit(&tensor, &quick(ranks), &Control::default());
        let chosen = run(Ranks::AUTO).unwrap();
        assert_eq!(
            chosen.model().ranks(),
            [3, 2, 4],
            "{:?}",
            chosen.record().diagnostics.rank_choice
        );
        assert_eq!(chosen.model(), run([3, 2, 4].into()).unwrap().model());
    }
    let partly = FitParams::new([Some(2), None, Some(3)]);
    assert_eq!(
        fit(&from_dense(&counts), &partly, &Control::default())
            .unwrap()
            .model()
            .ranks(),
        [2, 2, 3]
    );
}

#[test]
fn overdispersion_alone_adds_no_component() {
    for seed in 0..3 {
        let design = Design {
            dispersion: 0.05,
            zipf: true,
            seed,
            ..Design::new([30, 12, 80], [1, 1, 1], 5000)
        };
        let tensor = simulate(&design, &Control::default()).unwrap().tensor;
        let fit = auto(&tensor);
        let said = fit
            .warnings()
            .iter()
            .filter(|warning| warning.code == "no_structure");
        assert_eq!((fit.model().ranks(), said.count()), ([1, 1, 1], 3));
    }
}

#[test]
fn a_held_out_cell_changes_no_fit_that_is_scored_on_it() {
    let mut counts = sampled(&planted([12, 10, 30], [2, 2, 3], 5), 300, 5);
    let params = FitParams::new([2, 2, 3])
        .check([12, 10, 30], crate::ValuesAre::Counts)
        .unwrap();
    let score = |tensor: &Tensor| {
        let corpus = &Corpus::of(tensor);
        let folds = holdout::folds(corpus, tensor.modes(), 4, &params);
        let mut groups = Groups {
            mixtures: corpus,
            modes: tensor.modes(),
            params: &params,
            folds: &folds,
            min_gain: 0.0,
            tried: Vec::new(),
            tally: &mut Tally::default(),
            control: &Control::default(),
        };
        groups.attempt(params.by_axis).unwrap();
        (groups.tried[0].by_cell.to_vec(), folds)
    };
    let (before, folds) = score(&from_dense(&counts));
    let mut all = folds.concat();
    all.sort_unstable();
    assert_eq!(all, (0..120).collect::<Vec<u32>>());

    let changed = folds[0][0] as usize;
    counts
        .slice_mut(s![changed / 10, changed % 10, ..])
        .mapv_inplace(|count| count * count + 1.0);
    let (after, same_folds) = score(&from_dense(&counts));
    let rest = 1..folds[0].len();
    assert!(same_folds == folds && after[rest.clone()] == before[rest]);
    assert!(after[0] != before[0] && after[119] != before[119]);
}

#[test]
fn both_searches_recommend_the_planted_ranks() {
    let tensor = from_dense(&sampled(&planted([20, 12, 40], [3, 2, 3], 3), 500, 3));
    for grid in [None, Some([vec![2, 3, 4], vec![2, 3], vec![2, 3, 4]])] {
        let params = rank_search::RankSearchParams {
            grid,
            folds: 3,
            ..Default::default()
        };
        let mut warnings = Vec::new();
        let found = perform(
            WithFit {
                fit: FitParams::new(Ranks::AUTO),
                own: params,
            },
            &tensor,
            None,
            &mut warnings,
        )
        .unwrap();
        assert_eq!(
            (found.recommended, found.held_out_cells, warnings.len()),
            ([3, 2, 3], 240, 0)
        );
        let lower = found
            .candidates
            .iter()
            .find(|candidate| candidate.ranks == [2, 2, 3])
            .unwrap();
        assert!(lower.difference > 5.0 * lower.difference_error.unwrap());
    }
}

fn auto(tensor: &Tensor) -> crate::Fit {
    FitParams::new(Ranks::AUTO).fit(tensor).unwrap()
}

#[test]
fn the_order_of_subjects_and_tokens_changes_no_score() {
    let counts = with_gaps(sampled(&planted([12, 8, 20], [2, 2, 3], 4), 60, 4), 0.3, 4);
    let reversed = counts.slice(s![..;-1, .., ..;-1]).to_owned();
    let [first, second] =
        [counts, reversed].map(|counts| auto(&from_dense(&counts)).rank_choice().unwrap().clone());
    assert!(
        !first.topic_candidates.is_empty() && first.topic_candidates == second.topic_candidates
    );
    assert!(first.candidates.len() > 3);
    assert_eq!(
        (first.candidates, first.effects),
        (second.candidates, second.effects)
    );
}

#[test]
fn subjects_who_differ_only_in_depth_or_in_when_they_came_get_one_group() {
    let mut truth = planted([24, 16, 30], [1, 2, 2], 1);
    truth.core = array![[[0.9, 0.1], [0.1, 0.9]]];
    truth.factors[1] = Array2::from_shape_fn((16, 2), |(j, k)| (j as f64 / 15.0 - k as f64).abs());
    let mut by_time = sampled(&truth, 200, 1);
    by_time
        .indexed_iter_mut()
        .filter(|((i, j, _), _)| (*i < 12) == (*j < 8))
        .for_each(|(_, count)| *count = 0.0);
    let mut by_depth = sampled(&truth, 2000, 1);
    by_depth
        .slice_mut(s![..12, .., ..])
        .assign(&sampled(&truth, 20, 2).slice(s![..12, .., ..]));
    for counts in [by_time, by_depth] {
        let fit = auto(&from_dense(&counts));
        assert_eq!(fit.model().ranks(), [1, 2, 2], "{:?}", fit.rank_choice());
        let said: Vec<_> = fit
            .warnings()
            .iter()
            .filter(|warning| warning.code == "no_structure")
            .collect();
        assert!(
            said.len() == 1 && said[0].detail.starts_with("mode 1 "),
            "{said:?}"
        );
    }
}

#[test]
fn an_effect_that_neither_mode_has_alone_is_found() {
    let mut truth = planted([16, 10, 30], [2, 2, 2], 1);
    for axis in 0..2 {
        let shape = truth.factors[axis].raw_dim();
        truth.factors[axis] = Array2::from_shape_fn(shape, |(label, k)| f64::from(label % 2 == k));
    }
    truth.core = array![[[1.0, 0.0], [0.0, 1.0]], [[0.0, 1.0], [1.0, 0.0]]];
    let fit = auto(&from_dense(&sampled(&truth, 50, 1)));
    assert!(
        fit.rank_choice()
            .unwrap()
            .effects
            .iter()
            .all(|z| z.unwrap() < 3.0)
    );
    assert_eq!(fit.model().ranks(), [2, 2, 2]);
}

#[test]
fn a_prior_from_the_data_predicts_better_from_few_draws_and_stays_out_of_many() {
    let truth = planted([60, 6, 30], [4, 2, 5], 2);
    let held_out = |prior: Setting| {
        let params = FitParams::new([4, 2, 5])
            .holdout(0.4)
            .token_prior(0.01)
            .membership_prior(prior);
        params
            .fit(&from_dense(&sampled(&truth, 8, 1)))
            .unwrap()
            .holdout_errors()
            .unwrap()
            .cross_entropy_per_cell
    };
    assert!(held_out(Setting::Auto) < held_out(0.1.into()) - 0.02);
    let fit = FitParams::new([4, 2, 5])
        .fit(&from_dense(&sampled(&truth, 5000, 1)))
        .unwrap();
    assert_eq!(em_diagnostics(&fit).membership_priors, Some(vec![0.1; 2]));
}

#[test]
fn a_parameter_given_at_the_value_that_it_would_have_had_changes_nothing() {
    // With few draws and no pattern in time, the prior is chosen and the smoothing is none.
    let tensor = from_dense(&sampled(&planted([60, 6, 40], [4, 2, 5], 3), 8, 1));
    let usual = FitParams::new([4, 2, 5]);
    let fit = usual.fit(&tensor).unwrap();
    assert!(
        fit.smoothing() == 0.0 && em_diagnostics(&fit).membership_priors.as_ref().unwrap()[0] > 0.1
    );
    for params in [
        usual.clone().prior(0.1),
        usual.clone().smoothing(0.0),
        usual.clone().token_prior(0.25),
    ] {
        let again = params.fit(&tensor).unwrap();
        assert!(again == fit && again.params() == fit.params(), "{params:?}");
    }

    // With many draws it is the least that is chosen, and the ascent takes the same path to it.
    let tensor = from_dense(&sampled(&planted([60, 6, 40], [4, 2, 5], 3), 5000, 1));
    let [chosen, given] = [Setting::Auto, 0.1.into()]
        .map(|prior| usual.clone().membership_prior(prior).fit(&tensor).unwrap());
    assert_eq!(chosen, given);
}

#[test]
fn threads_change_neither_the_ranks_nor_the_verdict() {
    let tensor = from_dense(&sampled(&planted([14, 10, 40], [3, 2, 4], 2), 100, 2));
    let choose = || FitParams::new(crate::Ranks::AUTO).fit(&tensor).unwrap();
    let [single, several] = [1, 32].map(|threads| crate::testing::on_threads(threads, choose));
    assert!(single.rank_choice().unwrap().candidates.len() > 6);
    assert_eq!(single.rank_choice(), several.rank_choice());
    assert_eq!(single.verdict().unwrap(), several.verdict().unwrap());
    assert_eq!(single.warnings(), several.warnings());
}

#[test]
fn the_groups_of_a_large_study_are_searched_on_a_sample() {
    let tensor = from_dense(&sampled(&planted([2600, 6, 40], [3, 2, 4], 3), 100, 1));
    let fit = FitParams::new([None, Some(2), Some(4)])
        .tolerance(1e-3)
        .fit(&tensor)
        .unwrap();
    assert_eq!(fit.rank_choice().unwrap().sampled_subjects, Some(1000));
    assert_eq!(
        (fit.model().ranks(), fit.errors().cells),
        ([3, 2, 4], 2600 * 6)
    );
}
