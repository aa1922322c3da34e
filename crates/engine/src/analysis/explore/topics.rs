//! How the topics lie to each other, and the cells that show each best.

use ndarray::{Array1, Array2, ArrayView2, Axis};
use serde::Serialize;

use crate::data::Cell;
use crate::data::corpus::Corpus;
use crate::fitted::component_name;
use crate::fitted::ranking::heaviest;
use crate::numeric::blas::pin_blas_to_one_thread;
use crate::numeric::dense::symmetric_eigen;
use crate::numeric::pool;
use crate::{Control, Fit, FitError, Tensor};

/// The topics on a plane, by principal coordinates of their Hellinger distances.
#[derive(Clone, Debug, PartialEq)]
pub struct TopicMap {
    /// One row a topic. Topics with no token in common are 1 apart.
    pub places: Array2<f64>,
    /// The share of the squared distances that each direction shows.
    pub shown: [f64; 2],
}

/// That of a fit.
pub fn map(fit: &Fit) -> Result<TopicMap, FitError> {
    pin_blas_to_one_thread();
    let mut roots = (&fit.topic_weights() / 2.0).sqrt();
    let count = roots.ncols();
    roots -= &(roots.sum_axis(Axis(1)) / count as f64).insert_axis(Axis(1));
    let (values, vectors) = symmetric_eigen(roots.t().dot(&roots).view())?;
    // What is left beyond the topics' own dimensions is rounding error.
    let value = |at: usize| values.get(at).copied().filter(|&value| value > 1e-12);
    let place = |(k, at): (usize, usize)| {
        // The largest topic lies low on the left, whatever signs the solver gave.
        let side = || if vectors[[0, at]] > 0.0 { -1.0 } else { 1.0 };
        value(at).map_or(0.0, |value| side() * vectors[[k, at]] * value.sqrt())
    };
    Ok(TopicMap {
        places: Array2::from_shape_fn((count, 2), place),
        shown: [0, 1].map(|at| value(at).map_or(0.0, |value| value / values.sum())),
    })
}

/// A cell in which one topic is strong.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct TypicalCell {
    /// The topic, such as `topic_1`.
    pub component: String,
    /// From 1.
    pub rank: usize,
    /// The cell's label in mode 1.
    pub mode1: String,
    /// Its label in mode 2.
    pub mode2: String,
    /// Its name, where the samples of a cell were kept apart.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sample: Option<String>,
    /// The sum of its values.
    pub total: f64,
    /// The topic's share of it.
    pub share: f64,
    /// The Bhattacharyya coefficient of its frequencies with the topic's, from 0 to 1.
    pub overlap: f64,
}

/// For each topic, the `top` cells by the product of two things: its share of their
/// [own](Fit::own_mixtures) `mixtures`, and their overlap with it. By share alone, a cell of one
/// rare token would lead whichever topic has most of that.
pub fn typical_cells(
    fit: &Fit,
    tensor: &Tensor,
    mixtures: ArrayView2<f64>,
    top: usize,
    control: &Control,
) -> Result<Vec<Vec<TypicalCell>>, FitError> {
    let corpus = Corpus::of(tensor);
    let of_topic = |k: usize| {
        let roots = fit.topic_weights().column(k).sqrt();
        let overlap = |cell: &Cell| {
            let terms = corpus
                .entries(cell)
                .map(|(token, value)| roots[token] * value.sqrt());
            terms.sum::<f64>() / cell.length.sqrt()
        };
        let overlaps: Array1<f64> = tensor.cells.iter().map(overlap).collect();
        let typical = |(rank, row): (usize, usize)| {
            let cell = &tensor.cells[row];
            let [mode1, mode2] =
                [0, 1].map(|axis| tensor.modes[axis].labels[cell.index(axis)].to_owned());
            TypicalCell {
                component: component_name(2, k),
                rank,
                mode1,
                mode2,
                sample: tensor.sample_name(row).map(str::to_owned),
                total: cell.length,
                share: mixtures[[row, k]],
                overlap: overlaps[row],
            }
        };
        let best = heaviest((&overlaps * &mixtures.column(k)).view(), top);
        Ok((1..).zip(best).map(typical).collect())
    };
    pool::map(mixtures.ncols(), control, of_topic)
}
