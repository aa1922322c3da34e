//! Each variant against the property that defines it.

use ndarray::{Array2, Array3, Axis, array, s};

use super::hooi;
use crate::data::corpus::Corpus;
use crate::methods::context::Context;
use crate::methods::hosvd::frequencies::Frequencies;
use crate::numeric::dense::{symmetric_eigen, tucker_product, unfold};
use crate::numeric::lanczos::Eigenpairs;
use crate::testing::*;
use crate::{Control, Design, Method};

#[test]
fn hooi_captures_more_with_each_sweep_and_ends_at_a_fixed_point() {
    let tensor = from_dense(&sampled(&planted([14, 9, 30], [3, 2, 4], 1), 40, 1));
    let y = dense_frequencies(&tensor);
    let corpus = Corpus::of(&tensor);
    let params = checked(&tensor, [3, 2, 4]);
    let control = Control::default();
    let leading = |array: &Array3<f64>, axis: usize| {
        let unfolded = unfold(array.view(), axis);
        symmetric_eigen(unfolded.dot(&unfolded.t()).view())
            .unwrap()
            .1
            .slice_move(s![.., ..params.ranks[axis]])
    };
    let tokens = Eigenpairs {
        values: array![],
        vectors: leading(&y, 2),
        tied_with_next: false,
        unconverged: None,
    };
    let mut spaces = hooi::Subspaces {
        groups: [leading(&y, 0), leading(&y, 1)],
        tokens,
    };
    let energy = |spaces: &hooi::Subspaces| {
        tucker_product(
            y.view(),
            [
                spaces.groups[0].t(),
                spaces.groups[1].t(),
                spaces.tokens.vectors.t(),
            ],
        )
        .pow2()
        .sum()
    };
    let mut energies = vec![energy(&spaces)];
    for _ in 0..40 {
        energies.push(
            hooi::sweep(
                &Frequencies::of(&corpus),
                &mut spaces,
                &params,
                &mut Context::new(tensor.modes(), &params, &control),
            )
            .unwrap(),
        );
        assert!((energies.last().unwrap() - energy(&spaces)).abs() < 1e-9);
    }
    assert!(energies.is_sorted_by(|a, b| *a <= b + 1e-10) && energies[40] > energies[0] + 1e-3);
    let reduced = tucker_product(
        y.view(),
        [
            Array2::eye(14).view(),
            spaces.groups[1].t(),
            spaces.tokens.vectors.t(),
        ],
    );
    let [ours, best] =
        [spaces.groups[0].clone(), leading(&reduced, 0)].map(|basis| basis.dot(&basis.t()));
    assert!(largest_gap(&ours, &best) < 1e-5);
}

#[test]
fn the_spectral_variants_recover_a_noiseless_model() {
    let truth = planted([24, 16, 40], [3, 2, 4], 2);
    for (method, share) in [Method::Hooi, Method::Topicscore]
        .into_iter()
        .flat_map(|method| [(method, 0.0), (method, 0.3)])
    {
        let found = run(
            &from_dense(&with_gaps(expected(&truth), share, 2)),
            [3, 2, 4],
            method,
        );
        assert!(
            distance(found.model(), &truth) < 1e-4,
            "{method:?}, {share}"
        );
    }
}

#[test]
fn tokens_of_one_sample_do_not_cost_hooi_its_lead_over_hosvd() {
    for seed in 0..6 {
        let mut design = Design::new([20, 8, 300], [3, 3, 4], 2000);
        (design.zipf, design.anchors, design.seed) = (true, true, seed);
        (design.dispersion, design.missing) = (0.5, 0.5);
        let tensor = crate::simulate(&design, &Control::default())
            .unwrap()
            .tensor;
        let [hooi, hosvd] = [Method::Hooi, Method::Hosvd].map(|method| {
            run(&tensor, design.ranks, method)
                .errors()
                .cross_entropy_per_cell
        });
        assert!(hooi < hosvd - 0.3, "{seed}: {hooi} against {hosvd}");
    }
}

#[test]
fn topicscore_decomposes_the_tokens_scaled_by_their_frequencies() {
    let tensor = from_dense(&sampled(&planted([14, 9, 30], [2, 2, 2], 3), 100, 3));
    let y = unfold(dense_frequencies(&tensor).view(), 2);
    let roots = y
        .sum_axis(Axis(1))
        .sqrt()
        .mapv(|root| root.max(1e-300))
        .insert_axis(Axis(1));
    let scaled = &y / &roots;
    let basis = symmetric_eigen(scaled.dot(&scaled.t()).view())
        .unwrap()
        .1
        .slice_move(s![.., ..2]);
    // With two topics no token lies outside the simplex, so the topics stay in the subspace.
    let outside = |method| {
        let topics = &run(&tensor, [2, 2, 2], method).model().factors[2] / &roots;
        largest_gap(&basis.dot(&basis.t().dot(&topics)), &topics)
    };
    assert!(outside(Method::Topicscore) < 1e-6 && outside(Method::Hosvd) > 1e-4);
}
