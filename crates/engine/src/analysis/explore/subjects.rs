//! One label of mode 1: its cells beside the model's, and who is most like it.

use ndarray::{Array1, Axis, aview1};
use serde::Serialize;

use super::tokens::frequency;
use crate::data::Cell;
use crate::data::corpus::Corpus;
use crate::fitted::courses::Timetable;
use crate::fitted::locate::Spot;
use crate::fitted::ranking::heaviest;
use crate::numeric::pool;
use crate::{Control, Fit, FitError, Tensor};

/// A time counts as a visit that was missed if one in so many subjects has a cell there.
const ONE_IN: usize = 3;

/// A subject's cell, or one that it lacks and many others have.
#[derive(Clone, Debug, PartialEq)]
pub struct Visit {
    /// In mode 2.
    pub label: usize,
    /// The cell's total and the frequency of each of the tokens, unless it was missed. Samples
    /// that were kept apart give their mean.
    pub observed: Option<(f64, Array1<f64>)>,
    /// What the model expects of those tokens.
    pub fitted: Array1<f64>,
}

fn cells_of<'a>(corpus: &'a Corpus, subject: &Spot) -> &'a [Cell] {
    subject.label.map_or(&[], |label| corpus.cells_of(label))
}

fn add_frequencies(sums: &mut Array1<f64>, corpus: &Corpus, cell: &Cell, weight: f64) {
    for (token, value) in corpus.entries(cell) {
        sums[token] += weight * value / cell.length;
    }
}

/// The `top` commonest tokens in its cells and in the model of them together. A choice by either
/// alone would flatter that one in a comparison.
pub fn main_tokens(fit: &Fit, tensor: &Tensor, subject: &Spot, top: usize) -> Vec<usize> {
    let corpus = Corpus::of(tensor);
    let cells = cells_of(&corpus, subject);
    let usual = || fit.expected_mixture([subject.membership.view(), aview1(&fit.shares()[1])]);
    let mixture = fit
        .expected_mixtures(cells)
        .mean_axis(Axis(0))
        .unwrap_or_else(usual);
    let mut sums = fit.topic_weights().dot(&mixture);
    for cell in cells {
        add_frequencies(&mut sums, &corpus, cell, (cells.len() as f64).recip());
    }
    heaviest(sums.view(), top)
}

/// Those that it made, and those that it missed, in the order of their settings and then of time.
/// Each has the frequencies of some `tokens`.
pub fn visits(fit: &Fit, tensor: &Tensor, subject: &Spot, tokens: &[usize]) -> Vec<Visit> {
    let corpus = Corpus::of(tensor);
    let cells = cells_of(&corpus, subject);
    let (times, topics) = (fit.factor(1), fit.topic_weights());
    let mixture = |time| fit.expected_mixture([subject.membership.view(), time]);
    let weights = topics.select(Axis(0), tokens);
    let attendance = corpus.label_cells(1);
    let visit = |label: usize| {
        let [start, end] =
            [label, label + 1].map(|label| cells.partition_point(|cell| cell.index(1) < label));
        let own = &cells[start..end];
        let observed = (!own.is_empty()).then(|| {
            let mean = |&token: &usize| {
                own.iter()
                    .map(|cell| frequency(tensor, cell, token))
                    .sum::<f64>()
                    / own.len() as f64
            };
            (
                own.iter().map(|cell| cell.length).sum(),
                tokens.iter().map(mean).collect(),
            )
        });
        let is_expected = cells.is_empty() || ONE_IN * attendance[label] >= corpus.shape[0];
        (observed.is_some() || is_expected).then(|| Visit {
            label,
            observed,
            fitted: weights.dot(&mixture(times.row(label))),
        })
    };
    let labels = Timetable::of(&tensor.modes[1]).occasions.by_setting();
    labels.into_iter().flatten().filter_map(visit).collect()
}

/// Another label of mode 1.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Neighbour {
    /// Its label.
    pub mode1: String,
    /// The Bray-Curtis dissimilarity, from 0 for the same frequencies to 1 for no shared token.
    pub distance: f64,
    /// How many of its cells that rests on.
    pub cells: usize,
}

/// All the others that can be compared with a subject, from the nearest.
///
/// Each of the subject's cells is paired with the other's cell that is nearest in time, in the same
/// setting. The means of the two sets are compared, so that a subject does not look different just
/// for having been sampled at other ages.
pub fn neighbours(
    tensor: &Tensor,
    subject: &Spot,
    control: &Control,
) -> Result<Vec<Neighbour>, FitError> {
    let corpus = Corpus::of(tensor);
    let own = cells_of(&corpus, subject);
    let Timetable {
        occasions,
        timeline,
    } = Timetable::of(&tensor.modes[1]);
    let place = |cell: &Cell| {
        (
            occasions.settings[cell.index(1)],
            timeline.times[cell.index(1)],
        )
    };
    let compare = |sums: &mut [Array1<f64>; 2], label: usize| {
        if Some(label) == subject.label {
            return Ok(None);
        }
        let others = corpus.cells_of(label);
        let mut places: Vec<_> = others.iter().map(place).zip(0..).collect();
        places.sort_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let nearest = |cell: &Cell| {
            let (setting, time) = place(cell);
            let next = places.partition_point(|(other, _)| *other < (setting, time));
            let around = places[next.saturating_sub(1)..].iter().take(2);
            around
                .filter(|(other, _)| other.0 == setting)
                .min_by(|(a, _), (b, _)| (a.1 - time).abs().total_cmp(&(b.1 - time).abs()))
                .map(|&(_, at)| at)
        };
        let pairs: Vec<(&Cell, usize)> = own
            .iter()
            .filter_map(|cell| Some((cell, nearest(cell)?)))
            .collect();
        let weight = (pairs.len() as f64).recip();
        for &(cell, at) in &pairs {
            add_frequencies(&mut sums[0], &corpus, cell, weight);
            add_frequencies(&mut sums[1], &corpus, &others[at], weight);
        }
        // Visiting only the tokens that occur also leaves the sums at zero for the next.
        let mut shared = 0.0;
        for cell in pairs.iter().flat_map(|&(cell, at)| [cell, &others[at]]) {
            for (token, _) in corpus.entries(cell) {
                let [mine, theirs] = sums.each_mut().map(|sums| std::mem::take(&mut sums[token]));
                shared += mine.min(theirs);
            }
        }
        let used: foldhash::HashSet<usize> = pairs.iter().map(|&(_, at)| at).collect();
        Ok((!pairs.is_empty()).then(|| Neighbour {
            mode1: tensor.modes[0].labels[label].to_owned(),
            distance: (1.0 - shared).max(0.0),
            cells: used.len(),
        }))
    };
    let sums = || [0; 2].map(|_| Array1::zeros(corpus.shape[2]));
    let found = pool::map_with(corpus.shape[0], control, sums, compare)?;
    let mut found: Vec<Neighbour> = found.into_iter().flatten().collect();
    found.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    Ok(found)
}
