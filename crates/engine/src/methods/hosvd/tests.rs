//! The estimator against the paper's formulas, written out densely.
//!
//! On noiseless data several steps change nothing, so these counts are noisy. Each step is also
//! left out of the formulas in turn, to show that the comparison would notice if it went missing.

use ndarray::{Array2, Array3, ArrayView2, Axis, s};

use crate::model::tucker::clip_to_simplex;
use crate::numeric::dense::{inverse, symmetric_eigen, tucker_product, unfold};
use crate::testing::{dense_frequencies, from_dense, largest_gap, planted, run, sampled};
use crate::{Method, Model};

const RANKS: [usize; 3] = [3, 2, 3];
const DRAWS: usize = 150;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    DiagonalCorrection,
    ScoreNormalization,
    UndoingScore,
    VertexHunting,
    ClippingOfBlends,
    TopicSumsInCore,
    VerticesInCore,
    ClippingOfCore,
}

fn leading(gram: Array2<f64>, rank: usize) -> Array2<f64> {
    let vectors = symmetric_eigen(gram.view()).unwrap().1;
    &vectors.slice(s![.., ..rank]) * vectors.column(0).sum().signum()
}

/// Each point as a blend of the vertices, and those vertices.
fn blends(points: ArrayView2<f64>, does: &impl Fn(Step) -> bool) -> [Array2<f64>; 2] {
    let mut left = points.to_owned();
    let mut farthest = |turn: usize| {
        let lengths = left.pow2().sum_axis(Axis(1));
        let at = (0..lengths.len())
            .max_by(|&a, &b| lengths[a].total_cmp(&lengths[b]))
            .unwrap();
        let direction = left.slice(s![at..=at, ..]).to_owned() / lengths[at].sqrt();
        left -= &left.dot(&direction.t()).dot(&direction);
        if does(Step::VertexHunting) {
            at
        } else {
            points.nrows() - 1 - turn
        }
    };
    let corners: Vec<usize> = (0..points.ncols()).map(&mut farthest).collect();
    let vertices = points.select(Axis(0), &corners);
    let mut weights = points.dot(&inverse(vertices.view()).unwrap());
    if does(Step::ClippingOfBlends) {
        clip_to_simplex(&mut weights, Axis(1));
    }
    [weights, vertices]
}

fn by_the_paper(y: &Array3<f64>, does: impl Fn(Step) -> bool) -> Model {
    let [y1, y2, y3] = [0, 1, 2].map(|axis| unfold(y.view(), axis));
    let noise = Array2::from_diag(&y3.sum_axis(Axis(1))) / DRAWS as f64;
    let xi3 = leading(
        y3.dot(&y3.t()) - noise * f64::from(does(Step::DiagonalCorrection)),
        RANKS[2],
    );
    let first = |step: Step| {
        xi3.slice(s![.., ..1])
            .mapv(|entry| if does(step) { entry } else { 1.0 })
    };
    let [omega, v3] = blends((&xi3 / first(Step::ScoreNormalization)).view(), &does);
    let unnormalized = omega * first(Step::UndoingScore);
    let q0 = unnormalized.sum_axis(Axis(0));

    let [xi1, xi2] = [(y1, RANKS[0]), (y2, RANKS[1])].map(|(y, rank)| leading(y.dot(&y.t()), rank));
    let [[a1, v1], [a2, v2]] = [&xi1, &xi2].map(|xi| blends(xi.view(), &does));
    let mut core = tucker_product(y.view(), [xi1.t(), xi2.t(), xi3.t()]);
    let v3 = if does(Step::TopicSumsInCore) {
        Array2::from_diag(&q0).dot(&v3)
    } else {
        v3
    };
    if does(Step::VerticesInCore) {
        core = tucker_product(core.view(), [v1.view(), v2.view(), v3.view()]);
    }
    if does(Step::ClippingOfCore) {
        clip_to_simplex(&mut core, Axis(2));
    }
    Model {
        factors: [a1, a2, unnormalized / q0],
        core,
    }
}

#[test]
fn the_estimate_is_the_papers_and_would_not_be_without_any_of_its_steps() {
    let tensor = from_dense(&sampled(&planted([14, 9, 25], RANKS, 3), DRAWS, 1));
    let found = run(&tensor, RANKS, Method::Hosvd).model().clone();
    let gap_without = |missing: Option<Step>| {
        let mut model = by_the_paper(&dense_frequencies(&tensor), |step| Some(step) != missing);
        model.match_to(&found);
        let factors = (0..3).map(|axis| largest_gap(&model.factors[axis], &found.factors[axis]));
        factors.fold(largest_gap(&model.core, &found.core), f64::max)
    };
    assert!(gap_without(None) < 1e-5, "{}", gap_without(None));
    for step in [
        Step::DiagonalCorrection,
        Step::ScoreNormalization,
        Step::UndoingScore,
        Step::VertexHunting,
        Step::ClippingOfBlends,
        Step::TopicSumsInCore,
        Step::VerticesInCore,
        Step::ClippingOfCore,
    ] {
        assert!(
            gap_without(Some(step)) > 1e-3,
            "{step:?}: {}",
            gap_without(Some(step))
        );
    }
}
