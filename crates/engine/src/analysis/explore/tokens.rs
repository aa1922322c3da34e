//! One token: how common it was in each cell, and which topics carry it.

use ndarray::{Array2, Axis};
use serde::Serialize;

use crate::data::Cell;
use crate::data::lineage::taxa::folded;
use crate::fitted::component_name;
use crate::model::tucker::CELLS_AT_A_TIME;
use crate::phrase::{listed, quoted};
use crate::{Fit, FitError, Tensor};

/// The column of [`frequencies`] that comes from the counts.
pub const OBSERVED: usize = 0;
/// The one that comes from the model.
pub const FITTED: usize = 1;

/// The token with this label, or the only one that has it but for letter case and underscores. A
/// refusal offers those that contain it.
pub fn find(fit: &Fit, label: &str) -> Result<usize, FitError> {
    let (labels, wanted) = (&fit.modes()[2].labels, folded(label));
    let only_alike = || {
        let mut alike = (0..labels.len()).filter(|&at| folded(&labels[at]) == wanted);
        alike.next().filter(|_| alike.next().is_none())
    };
    let exact = labels.iter().position(|own| own == label);
    exact.or_else(only_alike).ok_or_else(|| {
        let near = labels.iter().filter(|own| folded(own).contains(&wanted));
        let offered = Some(listed(near, 5)).filter(|near| !near.is_empty());
        let offered = offered.unwrap_or_else(|| listed(labels.iter(), 5));
        let reason = format!(
            "the fit has no token {}: choose from {offered}",
            quoted(label)
        );
        FitError::parameter("token", reason)
    })
}

pub(super) fn frequency(tensor: &Tensor, cell: &Cell, token: usize) -> f64 {
    let found = tensor.tokens[cell.span()].binary_search(&(token as u32));
    found.map_or(0.0, |at| tensor.values[cell.span()][at] / cell.length)
}

/// Its observed and fitted frequency, with a row for each cell of the fitted `tensor`.
pub fn frequencies(fit: &Fit, tensor: &Tensor, token: usize) -> Array2<f64> {
    let weights = fit.topic_weights().index_axis_move(Axis(0), token);
    let fitted = tensor.cells.chunks(CELLS_AT_A_TIME);
    let fitted = fitted.flat_map(|cells| fit.expected_mixtures(cells).dot(&weights));
    let rows = tensor
        .cells
        .iter()
        .zip(fitted)
        .map(|(cell, fitted)| [frequency(tensor, cell, token), fitted]);
    rows.collect::<Vec<_>>().into()
}

/// A topic, as one token sees it.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Carrier {
    /// Its name, such as `topic_1`.
    pub component: String,
    /// The share of the token's fitted frequency that comes from this topic.
    pub share_of_token: f64,
    /// The token's probability in the topic.
    pub weight: f64,
    /// Its place among the topic's tokens, from 1, unless it has no weight there.
    pub rank: Option<usize>,
}

/// One for each topic, in order.
pub fn carriers(fit: &Fit, token: usize) -> Vec<Carrier> {
    let topics = &fit.topic_weights();
    let shares = ndarray::aview1(&fit.shares()[2]);
    let overall = topics.row(token).dot(&shares).max(f64::MIN_POSITIVE);
    let carrier = |(k, &weight): (usize, &f64)| {
        let above = topics
            .column(k)
            .into_iter()
            .filter(|&&other| other > weight);
        Carrier {
            component: component_name(2, k),
            share_of_token: weight * shares[k] / overall,
            weight,
            rank: (weight > 0.0).then(|| 1 + above.count()),
        }
    };
    topics.row(token).iter().enumerate().map(carrier).collect()
}
