use ndarray::{Axis, s};

use super::scree::{self, Spectrum};
use super::validation::Validation;
use super::{holdout, rank_search};
use crate::fit::Draws;
use crate::linalg::dense::{symmetric_eigen, unfold};
use crate::tensor::Tensor;
use crate::tensor::corpus::Corpus;
use crate::testing::{dense_frequencies, expected, from_dense, planted, sampled, with_gaps};
use crate::{Control, Design, FitParams, Ranks, fit, simulate};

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
            chosen.model.ranks(),
            [3, 2, 4],
            "{:?}",
            chosen.diagnostics.rank_choice
        );
        assert_eq!(chosen.model, run([3, 2, 4].into()).unwrap().model);
    }
    let partly = FitParams::new([Some(2), None, Some(3)]);
    assert_eq!(
        fit(&from_dense(&counts), &partly, &Control::default())
            .unwrap()
            .model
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
        assert_eq!(
            fit(&tensor, &FitParams::new(Ranks::AUTO), &Control::default())
                .unwrap()
                .model
                .ranks(),
            [1, 1, 1]
        );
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
        let validation = Validation {
            corpus,
            modes: tensor.modes(),
            folds: holdout::folds(corpus, 4, 0),
        };
        let [by_cell, ..] = validation
            .cross_entropies(&params, &Control::default())
            .unwrap();
        (by_cell.to_vec(), validation.folds)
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
        let found = rank_search::run(
            &params,
            &FitParams::new(Ranks::AUTO),
            &tensor,
            &Control::default(),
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
            .find(|candidate| candidate.ranks == [2, 2, 2])
            .unwrap();
        assert!(lower.difference > 5.0 * lower.difference_error.unwrap());
    }
}
