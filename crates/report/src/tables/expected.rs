//! What a fit expects in cells, whether or not they were observed.

use std::ops::Range;
use std::sync::Arc;

use engine::inference::component_names;
use engine::internals::{FitInternals, TensorInternals};
use engine::time::{Between, Timeline};
use engine::{Fit, Tensor};
use ndarray::Array1;
use serde_json::{Value, json};

use super::table::{Table, columns};

/// Some labels of mode 1, at all the labels of mode 2 or at one time.
pub struct ExpectedCells {
    pub fit: Arc<Fit>,
    pub tensor: Arc<Tensor>,
    pub subjects: Range<usize>,
    /// As it was asked for, and where it lies.
    pub time: Option<(String, Between)>,
}

/// One of those.
pub struct ExpectedCell<'a> {
    pub labels: [&'a str; 2],
    pub is_observed: bool,
    pub mixture: Array1<f64>,
}

impl ExpectedCells {
    fn times(&self) -> usize {
        if self.time.is_some() {
            1
        } else {
            self.fit.modes()[1].labels.len()
        }
    }

    pub fn count(&self) -> usize {
        self.subjects.len() * self.times()
    }

    pub fn cell(&self, position: usize) -> ExpectedCell<'_> {
        let [first, second, _] = self.fit.modes();
        let subject = self.subjects.start + position / self.times();
        let label = position % self.times();
        let (name, time) = match &self.time {
            Some((name, time)) => (name.as_str(), *time),
            None => (&second.labels[label], Between::at(label)),
        };
        let is_that_label = |label: usize| {
            name == &second.labels[label]
                || Timeline::of(second)
                    .is_some_and(|all| all.time_of(name) == Some(all.times[label]))
        };
        let Between([(nearest, _), _]) = time;
        ExpectedCell {
            labels: [&first.labels[subject], name],
            is_observed: self.tensor.is_observed([subject, nearest]) && is_that_label(nearest),
            mixture: self.fit.mixture_at(subject, time),
        }
    }

    pub fn into_table(self) -> Table {
        let fit = Arc::clone(&self.fit);
        let names = columns(["mode1", "mode2", "observed"], component_names(&fit, 2));
        Table::lazy(
            "expected_cells",
            (names, self.count()),
            &fit.modes()[..2],
            move |range| {
                let row = |position: usize| {
                    let cell = self.cell(position);
                    let known = [
                        json!(cell.labels[0]),
                        json!(cell.labels[1]),
                        json!(cell.is_observed),
                    ];
                    known
                        .into_iter()
                        .chain(cell.mixture.into_iter().map(Value::from))
                        .collect()
                };
                Ok(range.map(row).collect())
            },
        )
    }
}
