use ndarray::{Array2, Array3, Axis, s};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::data::covariates::Covariates;
use crate::fitted::courses::Courses;
use crate::fitted::locate::Spot;
use crate::fitted::personal::odd_cells;
use crate::testing::{drawn, expected, from_dense, largest_gap, planted, random_matrix, run};
use crate::{Control, Fit, Method, Mode, Tensor};

fn texts(values: &str) -> Vec<Option<String>> {
    let value = |text: &str| (text != "-").then(|| text.to_owned());
    values.split(' ').map(value).collect()
}

/// With one count in each of some cells, whose labels are their numbers.
fn with_cells(shape: [usize; 2], cells: impl IntoIterator<Item = [usize; 2]>) -> Tensor {
    let entries = cells.into_iter().map(|[i, j]| ([i, j, 0], 1.0));
    Tensor::from_entries(Mode::numbered([shape[0], shape[1], 1]), entries).unwrap()
}

fn course(tensor: &Tensor, values: &Array2<f64>) -> Courses {
    let levels = Selection::default().levels(tensor, &Covariates::default());
    let levels = levels.unwrap();
    Courses::of(tensor, &levels.of_row, levels.names.len(), values.view())
}

type ValueOfCell = fn(usize, usize) -> String;

/// A column of the metadata for each name, from a cell's two numbers.
fn metadata(tensor: &Tensor, columns: &[(&str, ValueOfCell)]) -> Covariates {
    let column = |value: ValueOfCell| {
        let texts = tensor
            .cells
            .iter()
            .map(|cell| value(cell.index(0), cell.index(1)));
        texts
            .collect::<Vec<_>>()
            .iter()
            .map(String::as_str)
            .collect()
    };
    Covariates {
        categories: Default::default(),
        names: columns.iter().map(|(name, _)| name.to_string()).collect(),
        ids: column(|_, _| String::new()),
        cells: [column(|i, _| i.to_string()), column(|_, j| j.to_string())],
        columns: columns.iter().map(|&(_, value)| column(value)).collect(),
    }
}

#[test]
fn many_numbers_are_cut_into_thirds_and_rare_categories_are_pooled() {
    let few = Levels::of(&texts("10 9 - 10 b"), None);
    assert_eq!(few.names, ["9", "10", "b"]);
    assert_eq!(
        (few.of_row, few.blanks),
        (vec![Some(1), Some(0), None, Some(1), Some(2)], 1)
    );
    assert_eq!(
        Levels::of(&texts("9 8 7 6 5 4 3 2 10"), None).names,
        ["2 to 4", "5 to 7", "8 to 10"]
    );
    assert_eq!(
        Levels::of(
            &texts("0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 1 2 3 4 5 6 7 8"),
            None
        )
        .names,
        ["0", "1 to 8"]
    );
    let many = Levels::of(&texts("z z a b c d e f g h"), None);
    assert_eq!(many.names, ["a", "b", "c", "d", "e", "f", "z", "2 others"]);
    assert_eq!(many.rows(7).collect::<Vec<_>>(), [8, 9]);
}

#[test]
fn a_selection_keeps_and_splits_cells_and_names_what_it_cannot_find() {
    let tensor = with_cells([4, 2], (0..8).map(|at| [at / 2, at % 2]));
    let metadata = metadata(
        &tensor,
        &[
            ("arm", |i, _| ["a", "b", "a", ""][i].into()),
            ("phase", |_, j| ["before", "after"][j].into()),
        ],
    );
    let select = |covariate: &str, wanted: &str| {
        let selection = Selection {
            covariate: Some(covariate.into()),
            conditions: [("phase".into(), vec![wanted.into()])].into(),
        };
        selection
            .levels(&tensor, &metadata)
            .map_err(|error| error.to_string())
    };
    let levels = select("arm", "after").unwrap();
    assert_eq!(
        levels.of_row,
        [None, Some(0), None, Some(1), None, Some(0), None, None]
    );
    assert_eq!(levels.blanks, 1);
    assert!(
        select("arm", "during")
            .unwrap_err()
            .contains("'after', 'before'")
    );
    assert!(select("diet", "after").unwrap_err().contains("`covariate`"));

    let found = variables(&tensor, &metadata, &Control::default()).unwrap();
    let found: Vec<_> = found
        .iter()
        .map(|one| (one.kind, one.distinct, one.is_fixed))
        .collect();
    use VariableKind::*;
    assert_eq!(
        found,
        [
            (Subject, 4, true),
            (Time, 2, false),
            (Category, 2, true),
            (Category, 2, false)
        ]
    );
}

#[test]
fn scheduled_visits_get_their_plain_mean_and_t_interval() {
    let scheduled = (0..6).flat_map(|i| [[i, 0], [i, 2]]);
    let tensor = with_cells([6, 3], scheduled.chain([[5, 1]]));
    let values = random_matrix(13, 2, 1);
    let found = course(&tensor, &values);
    assert!(!found.is_smoothed && found.stray_cells == 1 && found.by_level[0].len() == 2);
    let first = values.select(Axis(0), &[0, 2, 4, 6, 8, 10]);
    let point = &found.by_level[0][0];
    assert!(largest_gap(&point.means, &first.mean_axis(Axis(0)).unwrap()) < 1e-12);
    // Student's t for 5 degrees of freedom, from its table.
    let margins = first.std_axis(Axis(0), 1.0) / 6f64.sqrt() * 2.570_582;
    assert!(largest_gap(point.margins.as_ref().unwrap(), &margins) < 1e-5);
}

#[test]
fn the_band_of_irregular_visits_holds_the_true_course_though_subjects_differ() {
    let truth = |day: usize| 0.5 - 0.25 * (-(day as f64) / 120.0).exp();
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let [mut held, mut all] = [0.0; 2];
    for _ in 0..100 {
        let cells: Vec<[usize; 2]> = (0..240)
            .map(|at| [at % 12, rng.random_range(0..700)])
            .collect();
        let tensor = with_cells([12, 700], cells);
        let lasting: Vec<f64> = (0..12).map(|_| rng.random_range(-0.15..0.15)).collect();
        let values = Array2::from_shape_fn((tensor.cells.len(), 1), |(row, _)| {
            let cell = tensor.cells[row];
            truth(cell.index(1)) + lasting[cell.index(0)] + rng.random_range(-0.1..0.1)
        });
        let found = course(&tensor, &values);
        assert!(found.is_smoothed);
        for point in &found.by_level[0] {
            let [lower, upper] = point.interval(0).unwrap();
            held += f64::from((lower..upper).contains(&truth(point.label)));
            all += 1.0;
        }
    }
    assert!((0.92..0.98).contains(&(held / all)), "{}", held / all);
}

#[test]
fn a_course_does_not_zigzag_when_subjects_come_on_alternate_weeks() {
    let grid = || (0..40).flat_map(|i| (0..30).map(move |j| [i, j]));
    let tensor = with_cells([40, 30], grid().filter(|[i, j]| i % 2 == j % 2));
    let level = |(row, _): (usize, usize)| 0.2 + 0.4 * (tensor.cells[row].index(0) % 2) as f64;
    let found = course(&tensor, &Array2::from_shape_fn((600, 1), level));
    let inner = &found.by_level[0][3..27];
    assert!(
        inner
            .iter()
            .all(|point| (point.means[0] - 0.4).abs() < 0.04)
    );

    // Subjects who enter late or leave early still keep a schedule.
    let tensor = with_cells(
        [40, 30],
        grid().filter(|[i, j]| (i / 2..i / 2 + 10).contains(j)),
    );
    assert!(!course(&tensor, &Array2::zeros((400, 1))).is_smoothed);
}

#[test]
fn one_long_series_is_smoothed_and_gets_no_band() {
    let tensor = with_cells([1, 50], (0..50).map(|j| [0, j]));
    let values = Array2::from_shape_fn((50, 1), |(day, _)| day as f64 / 100.0);
    for point in &course(&tensor, &values).by_level[0] {
        assert!((point.means[0] - point.label as f64 / 100.0).abs() < 1e-12);
        assert_eq!(point.margins, None);
    }
}

/// Each subject has its own lasting taste for each token, beside the model.
fn individuals() -> Array3<f64> {
    let tastes = random_matrix(20, 200, 4).powi(4).insert_axis(Axis(1));
    expected(&planted([20, 10, 200], [2, 2, 3], 3)) * tastes
}

#[test]
fn swapped_and_contaminated_cells_lead_and_shallow_ones_do_not() {
    let mut counts = drawn(individuals(), 3000, 1);
    let shallow = drawn(individuals(), 15, 2);
    counts
        .slice_mut(s![0, 7, ..])
        .assign(&drawn(individuals(), 1, 3).slice(s![0, 7, ..]));
    for i in 10..16 {
        counts
            .slice_mut(s![i, 7, ..])
            .assign(&shallow.slice(s![i, 7, ..]));
    }
    (0..200).for_each(|token| counts.swap([3, 4, token], [8, 4, token]));
    counts[[17, 2, 150]] += 3000.0;
    let tensor = from_dense(&counts);
    let fit = run(&tensor, [2, 2, 3], Method::HosvdEm);
    let odd = odd_cells(&fit, &tensor, 10, &Control::default()).unwrap();

    let of = |subject: &str| odd[..3].iter().find(|cell| cell.mode1 == subject).unwrap();
    for [own, other] in [["3", "8"], ["8", "3"]] {
        let cell = of(own);
        assert_eq!(
            (&cell.mode2[..], cell.resembles.as_deref()),
            ("4", Some(other))
        );
        assert!(
            cell.is_mutual && cell.oddness_there.unwrap() < cell.oddness / 4.0,
            "{cell:?}"
        );
    }
    let spiked = of("17");
    assert!(
        spiked.tokens[0].token == "150" && spiked.tokens[0].observed > 0.49 && !spiked.is_mutual
    );
    assert!(
        odd.iter()
            .all(|cell| cell.total > 15.0 || cell.oddness < 4.0),
        "{odd:?}"
    );
}

#[test]
fn a_twin_sampled_at_other_times_is_still_the_nearest() {
    let mut frequencies = individuals();
    let twin = frequencies.slice(s![2, .., ..]).to_owned();
    frequencies.slice_mut(s![9, .., ..]).assign(&twin);
    let mut counts = drawn(frequencies, 2000, 1);
    counts.slice_mut(s![2, 3.., ..]).fill(0.0);
    let tensor = from_dense(&counts);
    let fit = run(&tensor, [2, 2, 3], Method::HosvdEm);
    let subject = Spot::at(&fit, 0, 2);
    let near = subjects::neighbours(&tensor, &subject, &Control::default()).unwrap();
    let mean = |i: usize| counts.slice(s![i, ..3, ..]).sum_axis(Axis(0)) / 6000.0;
    assert_eq!(
        (&near[0].mode1[..], near[0].cells, near.len()),
        ("9", 3, 19)
    );
    assert!((near[0].distance - (mean(2) - mean(9)).abs().sum() / 2.0).abs() < 1e-12);

    let main = subjects::main_tokens(&fit, &tensor, &subject, 4);
    let visits = subjects::visits(&fit, &tensor, &subject, &main);
    let missed: Vec<bool> = visits
        .iter()
        .map(|visit| visit.observed.is_none())
        .collect();
    assert_eq!(missed, [[false; 3].as_slice(), &[true; 7]].concat());
    let (visit, token) = (&visits[1], main[0]);
    let of_token = tokens::frequencies(&fit, &tensor, token);
    let expected = [
        counts[[2, 1, token]] / 2000.0,
        expected(fit.model())[[2, 1, token]],
    ];
    for found in [
        [visit.observed.as_ref().unwrap().1[0], visit.fitted[0]],
        [
            of_token[[21, tokens::OBSERVED]],
            of_token[[21, tokens::FITTED]],
        ],
    ] {
        assert!(largest_gap(&ndarray::arr1(&found), &ndarray::arr1(&expected)) < 1e-12);
    }
}

#[test]
fn three_topics_keep_their_distances_on_the_map_and_an_anchor_has_one_carrier() {
    let tensor = from_dense(&expected(&planted([8, 6, 30], [2, 2, 3], 5)));
    let fit = run(&tensor, [2, 2, 3], Method::Hosvd);
    let map = topics::map(&fit).unwrap();
    let roots = fit.model().factors[2].sqrt();
    for (a, b) in [(0, 1), (0, 2), (1, 2)] {
        let hellinger = 1.0 - roots.column(a).dot(&roots.column(b));
        assert!(((&map.places.row(a) - &map.places.row(b)).pow2().sum() - hellinger).abs() < 1e-9);
    }
    assert!((map.shown[0] + map.shown[1] - 1.0).abs() < 1e-9);

    let shares = tokens::carriers(&fit, tokens::find(&fit, "0").unwrap());
    assert_eq!(
        shares
            .iter()
            .filter(|one| one.share_of_token > 0.999)
            .count(),
        1
    );
    assert!(tokens::find(&fit, "x").is_err());
}

#[test]
fn a_cells_own_mixture_is_not_shrunk_and_a_lone_token_is_not_typical() {
    let truth = planted([8, 6, 30], [2, 2, 3], 5);
    let mut counts = expected(&truth) * 1e5;
    counts.slice_mut(s![7, 5, ..]).fill(0.0);
    counts[[7, 5, 0]] = 1e5;
    let tensor = from_dense(&counts);
    let fit = crate::FitParams::new([2, 2, 3])
        .dispersion(0.2)
        .fit(&tensor)
        .unwrap();
    let fit = Fit::new(truth, fit.record().without_counts());
    let own = fit.own_mixtures(&tensor, &Control::default()).unwrap();
    assert!(largest_gap(&own.row(9), &fit.model().mixture([1, 3]).unwrap()) < 1e-4);
    assert!(own[[47, 0]] > 0.9999);
    let best =
        &topics::typical_cells(&fit, &tensor, own.view(), 2, &Control::default()).unwrap()[0][0];
    assert!(best.share < own[[47, 0]] && best.overlap > 0.9, "{best:?}");
}
