//! A corpus in an order that its counts alone decide.
//!
//! Folds, random starts and rounding all follow the order of the labels, and a close choice of
//! ranks follows them. In this order, two files that differ only in theirs are the same bit for
//! bit.

use crate::data::Cell;
use crate::data::corpus::Corpus;
use crate::data::time::Timeline;

/// The corpus with its labels sorted, and the old index of each label of modes 1 and 2. Times are
/// sorted by time, and all other labels by a fingerprint of their counts.
pub fn reordered(
    corpus: &Corpus,
    timeline: Option<&Timeline>,
) -> (Corpus<'static>, [Vec<usize>; 2]) {
    let orders = [0, 1, 2].map({
        let prints = fingerprints(corpus, timeline);
        move |axis| {
            let mut order: Vec<usize> = (0..corpus.shape[axis]).collect();
            order.sort_by_key(|&label| prints[axis][label]);
            match timeline.filter(|_| axis == 1) {
                Some(timeline) => timeline.in_order(order),
                None => order,
            }
        }
    });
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
    let mut cells: Vec<Cell> = corpus.cells.iter().map(moved).collect();
    cells.sort_unstable_by_key(|cell| cell.at);

    let mut tokens = Vec::with_capacity(corpus.nonzeros());
    let mut values = Vec::with_capacity(corpus.nonzeros());
    let mut entries = Vec::new();
    for cell in &mut cells {
        entries.extend(
            corpus
                .entries(cell)
                .map(|(token, value)| (places[2][token], value)),
        );
        entries.sort_unstable_by_key(|&(token, _)| token);
        cell.length = entries.iter().map(|(_, value)| value).sum();
        cell.start = tokens.len() as u32;
        for (token, value) in entries.drain(..) {
            tokens.push(token);
            values.push(value);
        }
        cell.end = tokens.len() as u32;
    }
    let [mode1, mode2, _] = orders;
    (
        Corpus {
            shape: corpus.shape,
            cells: cells.into(),
            tokens: tokens.into(),
            values: values.into(),
        },
        [mode1, mode2],
    )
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
