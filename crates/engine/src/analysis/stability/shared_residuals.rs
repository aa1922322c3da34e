//! Whether a subject's cells stray from the fit in the same way, which replicates never do.

use ndarray::{Array1, Axis};

use super::study::Study;
use crate::Warning;
use crate::data::Cell;
use crate::warning::WarningCode;

/// Independent residuals give 1, or a little less once they are fitted.
const LARGEST_HARMLESS: f64 = 1.5;

impl Study<'_> {
    /// Compares the squared sum of each subject's residuals with the sum of their squares.
    pub(super) fn warn_of_shared_residuals(&self, warnings: &mut Vec<Warning>) {
        let topics = &self.fit.topic_weights();
        let overlaps = topics.t().dot(topics);
        let mut sums = vec![0.0; topics.nrows()];
        let mut squared_sum = |cells: &[Cell], mixture: Array1<f64>| {
            let entries = || {
                cells.iter().flat_map(|cell| {
                    self.corpus
                        .entries(cell)
                        .map(|(token, value)| (token, value / cell.length))
                })
            };
            entries().for_each(|(token, share)| sums[token] += share);
            let own = entries().map(|(token, share)| {
                share * (sums[token] - 2.0 * topics.row(token).dot(&mixture))
            });
            let square = own.sum::<f64>() + overlaps.dot(&mixture).dot(&mixture);
            entries().for_each(|(token, _)| sums[token] = 0.0);
            square
        };
        let [mut together, mut apart] = [0.0; 2];
        for cells in self.corpus.cells.chunk_by(|a, b| a.at[0] == b.at[0]) {
            let mixtures = self.fit.expected_mixtures(cells);
            together += squared_sum(cells, mixtures.sum_axis(Axis(0)));
            for (cell, mixture) in cells.iter().zip(mixtures.rows()) {
                apart += squared_sum(&[*cell], mixture.to_owned());
            }
        }
        if together > LARGEST_HARMLESS * apart && apart > 1e-12 * self.corpus.cells.len() as f64 {
            warnings.push(WarningCode::IntervalsUnderstate.because(format!(
                "a subject's samples stray from the fit in the same way, {:.1} times as much as \
                 independent ones would, and the intervals leave that out: they are too narrow for \
                 any claim about other subjects",
                together / apart
            )));
        }
    }
}
