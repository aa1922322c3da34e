//! Dealing whole series of a covariate to other units.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, Axis};

use super::units::Units;
use crate::numeric::dense::{add, entries, plain_rows, row_major};

/// So many units have more orders than are listed, so a list never has to heed blocks.
const LEAST_BLOCK: usize = 7;

/// A covariate's values along each unit's rows, which can be dealt whole and begun at any row. They
/// are cut or repeated to fit the unit that gets them.
pub struct Series {
    /// Both have the rows of one unit after those of another, from the shortest, in C order.
    pub values: Array2<f64>,
    pub responses: Array2<f64>,
    pub spans: Vec<Range<usize>>,
}

impl Series {
    pub fn new(columns: [ArrayView2<f64>; 2], units: &Units) -> Self {
        let mut clusters = units.clusters.clone();
        clusters.sort_by_key(Vec::len);
        let order = clusters.concat();
        let [values, responses] = columns.map(|all| row_major(all.select(Axis(0), &order).view()));
        let spans = clusters.iter().scan(0, |end, rows| {
            *end += rows.len();
            Some(*end - rows.len()..*end)
        });
        Self {
            values,
            responses,
            spans: spans.collect(),
        }
    }

    /// Units of about one length. A single visit, repeated to fill a long series, is nothing that
    /// could have been observed.
    pub fn blocks(&self) -> Vec<Range<usize>> {
        let mut blocks = Vec::new();
        let mut start = 0;
        for end in LEAST_BLOCK..=self.spans.len().saturating_sub(LEAST_BLOCK) {
            if end >= start + LEAST_BLOCK && self.spans[end].len() > self.spans[end - 1].len() {
                blocks.push(start..end);
                start = end;
            }
        }
        blocks.push(start..self.spans.len());
        blocks
    }

    pub fn contribute(&self, hand: &[usize], turns: &[usize], contributions: &mut Array2<f64>) {
        let (columns, width) = (self.values.ncols(), self.responses.ncols());
        let mut dealt = Vec::with_capacity(self.values.nrows());
        for at in 0..columns {
            dealt.clear();
            for (own, &source) in self.spans.iter().zip(hand) {
                let span = &self.spans[source];
                let rows = (span.start + turns[source]..span.end).chain(span.clone().cycle());
                let values = rows.map(|row| entries(&self.values)[row * columns + at]);
                dealt.extend(values.take(own.len()));
            }
            let mean = dealt.iter().sum::<f64>() / dealt.len() as f64;
            let mut rows = dealt
                .iter()
                .zip(entries(&self.responses).chunks_exact(width));
            for (to, own) in plain_rows(contributions).zip(&self.spans) {
                for (value, responses) in rows.by_ref().take(own.len()) {
                    add(&mut to[at * width..], value - mean, responses);
                }
            }
        }
    }
}
