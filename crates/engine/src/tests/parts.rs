//! The algebra of parts, and whole fits with ranks by part.

use ndarray::{Array2, Array3, Axis, array, s};
use proptest::prelude::*;

use crate::data::axes::{PerAxis, kronecker};
use crate::model::tucker::clip_to_simplex;
use crate::testing::{
    expected, largest_gap, planted, random_matrix, sampled, seeded, warns, with_gaps,
};
use crate::{Fit, FitParams, Method, Mode, Model, Ranks, Tensor};

const SUBJECTS: usize = 16;
const SITES: [&str; 4] = ["gut", "skin", "nose", "mouth"];

fn by_part(ranks: &str) -> FitParams {
    FitParams::new(ranks.parse::<Ranks>().unwrap())
}

/// The memberships of the subjects and of the sites, and the model of their pairs at 8 times.
fn truth() -> ([Array2<f64>; 2], Model) {
    let [subjects, sites, _] = planted([SUBJECTS, SITES.len(), 2], [2, 2, 2], 5).factors;
    let mut model = planted([SUBJECTS * SITES.len(), 8, 40], [4, 2, 4], 3);
    model.factors[0] = ndarray::linalg::kron(&subjects, &sites);
    ([subjects, sites], model)
}

/// Only the pairs that are `kept` get a label.
fn labelled(dense: &Array3<f64>, kept: impl Fn(usize) -> bool) -> Tensor {
    let pairs: Vec<usize> = (0..dense.dim().0).filter(|&pair| kept(pair)).collect();
    let dense = dense.select(Axis(0), &pairs);
    let mut modes = Mode::numbered(dense.dim().into());
    modes[0] = Mode::new("subject / site", pairs.iter().map(|&pair| name_of(pair)));
    Tensor::from_entries(
        modes,
        dense.indexed_iter().map(|(at, &count)| (at.into(), count)),
    )
    .unwrap()
}

fn name_of(pair: usize) -> String {
    format!("S{} / {}", pair / SITES.len(), SITES[pair % SITES.len()])
}

/// The largest error of a part with two groups, in their better order.
fn error(fit: &Fit, mode: usize, part: &str, truth: &Array2<f64>) -> f64 {
    let found = fit.memberships(mode, Some(part)).unwrap().values;
    largest_gap(&found, truth).min(largest_gap(&found.slice(s![.., ..;-1]), truth))
}

#[test]
fn ranks_by_part_read_the_same_as_text_and_as_json() {
    let ranks: Ranks = "3 x auto, 4, 5".parse().unwrap();
    let json = serde_json::json!([[3, "auto"], 4, 5]);
    assert_eq!(ranks.to_string(), "3xauto,4,5");
    assert_eq!(serde_json::to_value(ranks).unwrap(), json);
    assert_eq!(serde_json::from_value::<Ranks>(json).unwrap(), ranks);
    assert_eq!(<[Option<usize>; 3]>::from(ranks), [None, Some(4), Some(5)]);
    for wrong in [
        "3x2,4",
        "3,4,5x2",
        "3x,4,5",
        "2x2x2x2x2,1,1",
        "3.5x2,4,5",
        "",
    ] {
        assert!(wrong.parse::<Ranks>().is_err(), "{wrong}");
    }
}

#[test]
fn each_axis_knows_its_mode() {
    let ranks = PerAxis::new([&[3, 2], &[4, 1, 2]], 5).unwrap();
    let places: Vec<_> = (0..ranks.len()).map(|at| ranks.place(at)).collect();
    assert_eq!(places, [(0, 0), (0, 1), (1, 0), (1, 1), (1, 2), (2, 0)]);
    assert_eq!((ranks.products(), ranks.others(2)), ([6, 8, 5], 60));
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn a_product_gives_its_parts_back(ranks in prop::collection::vec(1..4usize, 2..5), seed: u64) {
        let factor = |(part, &rank): (usize, &usize)| {
            let mut factor = random_matrix(3, rank, seed ^ part as u64);
            clip_to_simplex(&mut factor, Axis(1));
            factor
        };
        let factors: Vec<_> = ranks.iter().enumerate().map(factor).collect();
        let of_label = [2, 0, 1, 0];
        let parts: Vec<_> = factors.iter().map(|one| (one.view(), &of_label[..])).collect();
        let whole = kronecker::joined(&parts);
        for (part, factor) in factors.iter().enumerate() {
            let back = kronecker::split(whole.view(), &ranks, part, &of_label);
            prop_assert!(largest_gap(&back, factor) < 1e-12);

            let matrix = random_matrix(ranks[part], ranks[part], seed);
            let changed = factor.dot(&matrix);
            let mut others = parts.clone();
            others[part].0 = changed.view();
            let at_once = whole.dot(&kronecker::along(matrix.view(), &ranks, part));
            prop_assert!(largest_gap(&at_once, &kronecker::joined(&others)) < 1e-12);
        }
    }
}

#[test]
fn each_part_is_recovered_and_pairs_that_were_never_sampled_are_predicted() {
    let ([subjects, sites], model) = truth();
    let is_sampled = |pair: usize| pair < 8 || !pair.is_multiple_of(5);
    let tensor = labelled(&sampled(&model, 3000, 1), is_sampled);
    let fit = by_part("2x2,2,4").fit(&tensor).unwrap();
    let errors = [
        error(&fit, 1, "subject", &subjects),
        error(&fit, 1, "site", &sites),
    ];
    assert!(errors.iter().all(|&error| error < 0.08), "{errors:?}");

    let whole = fit.memberships(1, None).unwrap();
    assert_eq!(whole.components[1], "subject_1:site_2");
    let expected = expected(&model);
    for pair in (0..SUBJECTS * SITES.len()).filter(|&pair| !is_sampled(pair)) {
        let found = fit.predict_cell(&name_of(pair), "3").unwrap().tokens;
        let distance = (found - expected.slice(s![pair, 3, ..])).abs().sum();
        assert!(distance < 0.04, "{pair}: {distance}");
    }
}

#[test]
fn a_new_subject_is_placed_from_its_cells_at_known_sites() {
    let ([subjects, _], model) = truth();
    let dense = sampled(&model, 3000, 2);
    let is_new = |pair: usize| pair / SITES.len() == 9;
    let fit = by_part("2x2,2,4")
        .fit(&labelled(&dense, |pair| !is_new(pair)))
        .unwrap();
    let placed = fit
        .predict_part(1, "subject", &labelled(&dense, is_new))
        .unwrap();
    assert_eq!(placed.rows, ["S9"]);
    // The first subject is the pure member of the first true group.
    let first = fit
        .memberships(1, Some("subject"))
        .unwrap()
        .values
        .row(0)
        .to_owned();
    assert!((placed.weights.row(0).dot(&first) - subjects[[9, 0]]).abs() < 0.05);
}

#[test]
fn auto_gives_each_part_its_own_rank() {
    let ([subjects, _], _) = truth();
    let mut model = planted([SUBJECTS * SITES.len(), 8, 40], [2, 2, 3], 3);
    model.factors[0] = ndarray::linalg::kron(&subjects, &Array2::ones((SITES.len(), 1)));
    let tensor = labelled(&sampled(&model, 500, 1), |_| true);
    let fit = by_part("autoxauto,auto,auto").fit(&tensor).unwrap();
    assert_eq!(fit.params().ranks.to_string(), "2x1,2,3");
    assert!(warns(&fit, "no_structure"));
    assert!(
        fit.warnings()
            .iter()
            .any(|one| one.detail.contains("'site' in mode 1"))
    );
}

#[test]
fn the_part_of_mode_2_that_is_time_is_smoothed() {
    const DAYS: usize = 60;
    let late = |day: usize| day as f64 / (DAYS - 1) as f64;
    let days = Array2::from_shape_fn((DAYS, 2), |(day, k)| [1.0 - late(day), late(day)][k]);
    let sites = array![[1.0, 0.0], [0.0, 1.0], [0.5, 0.5]];
    let mut model = planted([20, 3 * DAYS, 40], [2, 4, 4], 4);
    model.factors[1] = ndarray::linalg::kron(&sites, &days);
    let dense = with_gaps(sampled(&model, 300, 1), 0.9, 1);
    let mut modes = Mode::numbered(dense.dim().into());
    let name = |label: usize| format!("{} / {}", SITES[label / DAYS], label % DAYS);
    modes[1] = Mode::new("site / day", (0..3 * DAYS).map(name));
    let entries = dense.indexed_iter().map(|(at, &count)| (at.into(), count));
    let tensor = Tensor::from_entries(modes, entries).unwrap();

    let smooth = by_part("2,2x2,4").fit(&tensor).unwrap();
    let free = by_part("2,2x2,4").smoothing(0.0).fit(&tensor).unwrap();
    let errors = [&smooth, &free].map(|fit| error(fit, 2, "day", &days));
    assert!(errors[0] < 0.1 && errors[0] < 0.6 * errors[1], "{errors:?}");

    let at = |time: &str| {
        smooth
            .predict_cell("0", &format!("skin / {time}"))
            .unwrap()
            .mixture
    };
    assert!(largest_gap(&at("20.5"), &((at("20") + at("21")) / 2.0)) < 1e-12);
}

#[test]
fn ranks_that_the_parts_cannot_have_are_refused() {
    let tensor = labelled(&sampled(&truth().1, 50, 1), |_| true);
    for (params, phrase) in [
        (by_part("2x2x2,2,3"), "combines 2 columns"),
        (by_part("2,2x2,3"), "is one column"),
        (
            by_part("2x5,2,3"),
            "'site' in mode 1 is 5 and its size is 4",
        ),
        (by_part("2x2,2,3").method(Method::Hosvd), "hosvd_em"),
    ] {
        let reason = params.fit(&tensor).unwrap_err().to_string();
        assert!(reason.contains(phrase), "{reason}");
    }
    let flat = by_part("4,2,3").fit(&tensor).unwrap();
    let reason = flat.memberships(1, Some("site")).unwrap_err().to_string();
    assert!(reason.contains("fit again"), "{reason}");
}

#[test]
fn new_data_with_the_parts_in_another_order_are_refused() {
    let fit = by_part("2x2,2,3")
        .fit(&labelled(&sampled(&truth().1, 50, 1), |_| true))
        .unwrap();
    let mut modes = Mode::numbered([1, 1, 1]);
    modes[0] = Mode::new("site / subject", ["gut / S1"]);
    let swapped = Tensor::from_entries(modes, [([0, 0, 0], 5.0)]).unwrap();
    for outcome in [
        fit.predict_part(1, "site", &swapped),
        fit.predict_memberships(2, &swapped),
    ] {
        assert!(outcome.unwrap_err().to_string().contains("another order"));
    }
}
