//! What a fit expects in cells, whether or not they were observed.

use std::ops::Range;
use std::sync::Arc;

use engine::inference::component_names;
use engine::inference::times::Place;
use engine::internals::{FitInternals, TensorInternals};
use engine::time::Between;
use engine::{Fit, FitError, Tensor};
use ndarray::Array1;
use serde_json::{Value, json};

use super::table::{Table, columns};

/// Some labels of mode 1, at all the labels of mode 2 or at one time.
pub struct ExpectedCells {
    pub fit: Arc<Fit>,
    tensor: Arc<Tensor>,
    subjects: Range<usize>,
    /// As it was asked for, and where it lies.
    time: Option<(String, Place)>,
}

/// One of those.
pub struct ExpectedCell<'a> {
    pub labels: [&'a str; 2],
    pub is_observed: bool,
    pub mixture: Array1<f64>,
}

impl ExpectedCells {
    /// `wanted` is a label of mode 1 and a time. Each that is `None` stands for all the labels.
    pub fn new(
        fit: Arc<Fit>,
        tensor: Arc<Tensor>,
        wanted: [Option<String>; 2],
    ) -> Result<Self, FitError> {
        let [subject, time] = wanted;
        let subjects = match subject {
            Some(label) => fit.find_label(0, &label).map(|at| at..at + 1)?,
            None => 0..fit.modes()[0].labels.len(),
        };
        let time = time
            .map(|text| fit.find_time(&text).map(|time| (text, time)))
            .transpose()?;
        Ok(Self {
            fit,
            tensor,
            subjects,
            time,
        })
    }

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
        let (name, time, is_label) = match &self.time {
            Some((name, place)) => (name.as_str(), place.between, place.is_label),
            None => (&second.labels[label], Between::at(label), true),
        };
        let Between([(nearest, _), _]) = time;
        ExpectedCell {
            labels: [&first.labels[subject], name],
            is_observed: is_label && self.tensor.is_observed([subject, nearest]),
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
