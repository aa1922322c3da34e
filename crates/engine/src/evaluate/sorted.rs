//! A study in an order that its counts alone decide, and no larger than a verdict needs.
//!
//! Halves, folds, random starts and rounding all follow the order of the labels, and a close choice
//! of ranks follows them. In this order, two files that differ only in theirs are the same bit for
//! bit.

use ndarray::{Array2, ArrayView2, Axis};

use super::sample::{self, Enough};
use crate::Mode;
use crate::data::axes::Facet;
use crate::data::corpus::Corpus;
use crate::data::time::Timeline;
use crate::data::{Cell, Size};
use crate::fit::checked::Checked;

/// A sample of a larger study has so many nonzeros, so many for each token, and so many subjects.
const AMPLE_NONZEROS: usize = 2_000_000;
const NONZEROS_A_TOKEN: usize = 200;
const LEAST_SUBJECTS: usize = 100;

/// Times are sorted by time, and all other labels by a fingerprint of their counts.
pub struct Sorted {
    pub corpus: Corpus<'static>,
    /// Of which the third keeps its own order.
    pub modes: [Mode; 3],
    /// That of the facet of time.
    pub timeline: Option<Timeline>,
    /// Unless it has them all.
    pub sampled_subjects: Option<usize>,
    /// The old index of each token.
    tokens: Vec<usize>,
}

fn enough(tokens: usize) -> Enough {
    Enough {
        subjects: LEAST_SUBJECTS,
        cells: 0,
        nonzeros: AMPLE_NONZEROS.max(NONZEROS_A_TOKEN * tokens),
    }
}

impl Sorted {
    /// For fits with these `params`.
    pub fn of(whole: &Corpus, modes: &[Mode; 3], params: &Checked) -> Self {
        let of_time = || Timeline::of(Facet::of_time(&params.by_axis, modes).mode);
        let timeline = params.timeline(modes).or_else(of_time);
        // Only the times of a whole mode move with its labels. Those of a part keep their order.
        let of_labels = timeline.as_ref().filter(|_| !params.by_axis.is_split(1));
        let orders = orders(whole, of_labels);
        let places = orders.each_ref().map(|order| {
            let mut places = vec![0; order.len()];
            order
                .iter()
                .zip(0..)
                .for_each(|(&old, new)| places[old] = new);
            places
        });
        let moved = |cell: &Cell| Cell {
            at: [0, 1].map(|axis| places[axis][cell.index(axis)]),
            ..*cell
        };
        let mut cells: Vec<Cell> = whole.cells.iter().map(moved).collect();
        cells.sort_by_key(|cell| cell.at);
        let modes = [
            modes[0].select(&orders[0]),
            modes[1].select(&orders[1]),
            modes[2].clone(),
        ];
        let subjects = Facet::of_subjects(&modes[0]);
        let sampled_subjects =
            sample::thin(&mut cells, &subjects, enough(whole.shape[2]), params.seed);

        let mut corpus = Corpus::empty(whole.shape);
        corpus.reserve(cells.iter().map(|cell| cell.span().len()).sum());
        let mut entries = Vec::new();
        for cell in &cells {
            let moved = |(token, value): (usize, f64)| (places[2][token] as usize, value);
            entries.extend(whole.entries(cell).map(moved));
            entries.sort_unstable_by_key(|&(token, _)| token);
            corpus.push(cell.at, entries.drain(..));
        }
        let [_, times, tokens] = orders;
        Self {
            corpus,
            timeline: of_labels.map(|all| all.select(&times)).or(timeline),
            modes,
            sampled_subjects,
            tokens,
        }
    }

    /// About what is kept of a study of this size.
    pub fn size(whole: Size) -> Size {
        let enough = enough(whole.shape[2]);
        let of_nonzeros = enough.nonzeros as f64 / whole.nonzeros.max(1) as f64;
        let of_subjects = enough.subjects as f64 / whole.shape[0] as f64;
        // Subjects differ in size.
        let share = (1.5 * of_nonzeros.max(of_subjects)).min(1.0);
        Size {
            nonzeros: (share * whole.nonzeros as f64) as usize,
            cells: (share * whole.cells as f64) as usize,
            ..whole
        }
    }

    pub fn bytes(whole: Size) -> f64 {
        Self::size(whole).tensor_bytes() + whole.column_bytes(5)
    }

    /// The `rows`, which are one for each token, in the order of its own.
    pub fn by_token(&self, rows: ArrayView2<f64>) -> Array2<f64> {
        rows.select(Axis(0), &self.tokens)
    }
}

/// For each mode, the old index of each label.
fn orders(corpus: &Corpus, timeline: Option<&Timeline>) -> [Vec<usize>; 3] {
    let prints = fingerprints(corpus, timeline);
    [0, 1, 2].map(|axis| {
        let mut order: Vec<usize> = (0..corpus.shape[axis]).collect();
        order.sort_by_key(|&label| prints[axis][label]);
        match timeline.filter(|_| axis == 1) {
            Some(timeline) => timeline.in_order(order),
            None => order,
        }
    })
}

/// Each round, a label takes in the prints of the labels that it shares a count with. Those that
/// still agree after three are as good as interchangeable.
fn fingerprints(corpus: &Corpus, timeline: Option<&Timeline>) -> [Vec<u64>; 3] {
    let mut prints = corpus.shape.map(|size| vec![0; size]);
    if let Some(timeline) = timeline {
        prints[1] = timeline.times.iter().map(|time| time.to_bits()).collect();
    }
    for _ in 0..3 {
        let old = prints.clone();
        // Wrapping sums of integers are the same in any order.
        let mut add = |axis: usize, label: usize, print: u64| {
            prints[axis][label] = prints[axis][label].wrapping_add(print)
        };
        for cell in corpus.cells.iter() {
            let of_entry = |(token, value): (usize, f64)| mix(old[2][token], value.to_bits());
            let content = corpus
                .entries(cell)
                .map(of_entry)
                .fold(0, u64::wrapping_add);
            let print = mix(mix(content, old[0][cell.index(0)]), old[1][cell.index(1)]);
            (0..2).for_each(|axis| add(axis, cell.index(axis), print));
            corpus
                .entries(cell)
                .for_each(|(token, value)| add(2, token, mix(print, value.to_bits())));
        }
    }
    prints
}

/// The standard hasher may change with the compiler, and the ranks would change with it.
fn mix(first: u64, second: u64) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let scramble = |bits: u64| (bits ^ (bits >> 32)).wrapping_add(1).wrapping_mul(ODD);
    scramble(scramble(scramble(first) ^ second))
}
