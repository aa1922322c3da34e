//! What every method's estimate goes through before it is shown.

use ndarray::{Array1, Array2, Axis};

use super::{Context, Estimate};
use crate::Model;
use crate::linalg::dense::{row_major, unfold};
use crate::linalg::simd::{Quad, add_scaled, numbers, vectorized};
use crate::model::Mixer;
use crate::phrase::{counted, listed};
use crate::selection::ranks::is_identifiable;
use crate::tensor::corpus::Corpus;
use crate::time::Timeline;
use crate::warning::WarningCode;

/// The L1 distance under which two distributions count as the same.
const TWIN_DISTANCE: f64 = 0.02;

/// Brings a model of lower rank up to the ranks that were asked for.
pub fn pad_to_ranks(model: &mut Model, ranks: [usize; 3], context: &mut Context) {
    for (axis, (found, asked)) in model.ranks().into_iter().zip(ranks).enumerate() {
        let mode = axis + 1;
        let others = ranks.iter().product::<usize>() / asked;
        if !is_identifiable(ranks, axis) {
            context.warn_of_rank(
                axis,
                asked - others,
                WarningCode::RankNotIdentifiable,
                format!(
                    "the rank of mode {mode} is {asked}, above {others}, the product of the other \
                     two, so many different factors give this same fit: lower it or raise the \
                     others"
                ),
            );
        }
        if found < asked {
            model.add_spare_components(axis, asked);
            let spare = counted(asked - found, "component");
            let detail = format!(
                "the data have rank {found} in mode {mode}, which leaves {spare} unused: lower \
                 that rank"
            );
            context.warn_of_rank(axis, asked - found, WarningCode::RankAboveData, detail);
        }
    }
}

/// Each component's mean weight over the cells.
pub fn shares(model: &Model, corpus: &Corpus) -> [Vec<f64>; 3] {
    let per_cell = (corpus.cells.len() as f64).recip();
    let groups = |axis: usize| {
        let mut label_shares = Array1::<f64>::zeros(corpus.shape[axis]);
        corpus
            .cells
            .iter()
            .for_each(|cell| label_shares[cell.index(axis)] += per_cell);
        label_shares.dot(&model.factors[axis]).to_vec()
    };
    let topics = model.ranks()[2];
    let mut mixer = Mixer::new(model);
    let mut sum = vec![Quad::ZERO; topics.div_ceil(Quad::LANES)];
    vectorized!(|simd| for cell in corpus.cells.iter() {
        add_scaled(
            simd,
            &mut sum,
            mixer.mixture(simd, cell.index(0), cell.index(1)),
            per_cell,
        );
    });
    [groups(0), groups(1), numbers(&sum)[..topics].to_vec()]
}

/// Sorts each mode's components by decreasing share. Returns the shares and each topic's anchor
/// token.
pub fn order_by_share(
    estimate: &mut Estimate,
    corpus: &Corpus,
) -> ([Vec<f64>; 3], Vec<Option<usize>>) {
    let mut shares = shares(&estimate.model, corpus);
    let mut anchors = Vec::new();
    for (axis, shares) in shares.iter_mut().enumerate() {
        let mut order: Vec<usize> = (0..shares.len()).collect();
        order.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
        estimate.model.reorder(axis, &order);
        *shares = order.iter().map(|&component| shares[component]).collect();
        if axis == 2 {
            anchors = order
                .iter()
                .map(|&topic| estimate.anchor_tokens.get(topic).copied())
                .collect();
        }
    }
    (shares, anchors)
}

/// Puts back the labels that had no cell, each with the mean membership of the others.
pub fn restore_empty_labels(
    model: &mut Model,
    axis: usize,
    observed: &[usize],
    context: &mut Context,
) {
    let labels = &context.modes[axis].labels;
    let fitted = &model.factors[axis];
    if observed.len() == labels.len() {
        return;
    }
    let mut all = Array2::zeros((labels.len(), fitted.ncols()));
    all.assign(&(fitted.sum_axis(Axis(0)) / observed.len() as f64));
    observed
        .iter()
        .zip(fitted.rows())
        .for_each(|(&label, row)| all.row_mut(label).assign(&row));
    model.factors[axis] = all;
    let empty = (0..labels.len()).filter(|label| observed.binary_search(label).is_err());
    let detail = format!(
        "{} of mode {} had no observed cell and got the mean membership of the others: {}",
        counted(labels.len() - observed.len(), "label"),
        axis + 1,
        listed(empty.map(|label| &labels[label]), 5),
    );
    context.warn(WarningCode::UnobservedLabels, detail);
}

/// Puts back the times that had no cell, each on the straight line between its neighbours.
pub fn interpolate_empty_times(model: &mut Model, observed: &[usize], timeline: &Timeline) {
    let fitted = timeline.select(observed);
    let in_order = fitted.in_order(0..observed.len());
    let mut all = Array2::zeros((timeline.times.len(), model.ranks()[1]));
    for (mut row, &time) in all.rows_mut().into_iter().zip(&timeline.times) {
        row.assign(&model.membership_at(fitted.between(&in_order, time)));
    }
    model.factors[1] = all;
}

/// Components that the data could not tell apart, or had no use for, come out alike.
pub fn warn_of_twins(model: &Model, context: &mut Context) {
    let [k1, k2, _] = model.ranks();
    // Each row is one component's distributions, side by side.
    let profiles = [
        (unfold(model.core(), 0), k2),
        (unfold(model.core(), 1), k1),
        (row_major(model.factors[2].t()), 1),
    ];
    for (mode, (rows, distributions)) in (1..).zip(profiles) {
        let is_twin = |a: usize, b: usize| {
            let mut distance = 0.0;
            rows.row(a).iter().zip(rows.row(b)).all(|(x, y)| {
                distance += (x - y).abs();
                distance < TWIN_DISTANCE * distributions as f64
            })
        };
        let twins = (0..rows.nrows())
            .filter(|&a| (0..a).any(|b| is_twin(a, b)))
            .count();
        if twins > 0 {
            let spare = twins;
            let twins = counted(twins, "component");
            context.warn_of_rank(
                mode - 1,
                spare,
                WarningCode::RankAboveData,
                format!(
                    "mode {mode} has {twins} nearly the same as another: lower its rank or \
                     raise the others"
                ),
            );
        }
    }
}
