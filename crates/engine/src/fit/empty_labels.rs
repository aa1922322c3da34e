//! Putting back the labels that had no cell, which a method is not shown.

use ndarray::{Array2, Axis};

use crate::Model;
use crate::data::axes::{Facet, PerAxis, kronecker};
use crate::data::parts::distinct;
use crate::data::time::Timeline;
use crate::methods::context::Context;
use crate::phrase::{counted, listed};
use crate::warning::WarningCode;

/// `observed` are the labels of modes 1 and 2 that the model has. `curve` is given if it is smooth
/// in time. With ranks by part, a combined label needs no cell of its own.
pub fn restore(
    model: &mut Model,
    ranks: PerAxis<usize>,
    observed: &[Vec<usize>; 2],
    curve: Option<&Timeline>,
    context: &mut Context,
) {
    let facets = Facet::all(&ranks, context.modes);
    for (axis, observed) in observed.iter().enumerate() {
        let facets = &facets[ranks.span(axis)];
        let whole = &mut model.factors[axis];
        if !ranks.is_split(axis) {
            *whole = restored(std::mem::take(whole), &facets[0], observed, curve, context);
            continue;
        }
        let mut factors = Vec::new();
        for (part, facet) in facets.iter().enumerate() {
            let of_label = &context.modes[axis].parts[part].select(observed).of_label;
            let fitted = kronecker::split(whole.view(), ranks.of_mode(axis), part, of_label);
            let observed = distinct(observed.iter().map(|&label| facet.of_label(label)));
            factors.push(restored(fitted, facet, &observed, curve, context));
        }
        let parts = factors.iter().zip(&context.modes[axis].parts);
        let parts: Vec<_> = parts
            .map(|(factor, part)| (factor.view(), &part.of_label[..]))
            .collect();
        *whole = kronecker::joined(&parts);
    }
}

fn restored(
    fitted: Array2<f64>,
    facet: &Facet,
    observed: &[usize],
    curve: Option<&Timeline>,
    context: &mut Context,
) -> Array2<f64> {
    match curve.filter(|_| facet.is_time) {
        Some(timeline) => with_times_between(&fitted, observed, timeline),
        None if observed.len() == facet.mode.labels.len() => fitted,
        None if fitted.ncols() == 1 => Array2::ones((facet.mode.labels.len(), 1)),
        None => with_the_mean(&fitted, facet, observed, context),
    }
}

/// Each empty label gets the mean membership of the others.
fn with_the_mean(
    fitted: &Array2<f64>,
    facet: &Facet,
    observed: &[usize],
    context: &mut Context,
) -> Array2<f64> {
    let labels = &facet.mode.labels;
    let mut all = Array2::zeros((labels.len(), fitted.ncols()));
    all.assign(&(fitted.sum_axis(Axis(0)) / observed.len() as f64));
    observed
        .iter()
        .zip(fitted.rows())
        .for_each(|(&label, row)| all.row_mut(label).assign(&row));
    let empty = (0..labels.len()).filter(|label| observed.binary_search(label).is_err());
    let detail = format!(
        "{} of {} had no observed sample and got the mean membership of the others: {}",
        counted(labels.len() - observed.len(), "label"),
        facet.called(),
        listed(empty.map(|label| &labels[label]), 5),
    );
    context.warn(WarningCode::UnobservedLabels, detail);
    all
}

/// Each empty time lies on the straight line between its neighbours.
fn with_times_between(
    fitted: &Array2<f64>,
    observed: &[usize],
    timeline: &Timeline,
) -> Array2<f64> {
    let known = timeline.select(observed);
    let in_order = known.in_order(0..observed.len());
    let mut all = Array2::zeros((timeline.times.len(), fitted.ncols()));
    for (mut row, &time) in all.rows_mut().into_iter().zip(&timeline.times) {
        row.assign(&known.between(&in_order, time).of(fitted.view()));
    }
    all
}
