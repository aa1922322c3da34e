//! Formats that hold a matrix of features by samples, with ids for both.

use engine::phrase::quoted;
use engine::tensor::Tensor;

use super::samples;
use crate::draft::Draft;
use crate::error::{Fault, Result};
use crate::sheet::{Candidate, Sheet};
use crate::{Columns, Limits, Orientation, Reading};

pub struct Matrix {
    /// Samples along mode 1, as [`samples::join`] takes them.
    draft: Draft,
    /// The sample ids, then the metadata that came with them.
    pub sheet: Sheet,
    /// One for each feature, or none.
    pub lineages: Vec<String>,
}

impl Matrix {
    pub fn new(samples: &[String], features: &[String], limits: &Limits) -> Result<Self> {
        if samples.is_empty() || features.is_empty() {
            let samples = samples.len();
            let features = features.len();
            return Err(Fault::Content.because(format!(
                "the matrix has {samples} samples and {features} features: send one with counts"
            )));
        }
        let mut draft = Draft::default();
        for (axis, ids) in [(0, samples), (2, features)] {
            for (position, id) in ids.iter().enumerate() {
                if id.trim().is_empty()
                    || draft.labels[axis].intern(id.trim(), limits)? as usize != position
                {
                    return Err(Fault::Content.because(format!(
                        "the id {} is blank or repeated: make each distinct",
                        quoted(id)
                    )));
                }
            }
        }
        Ok(Self {
            sheet: Sheet::of_ids("sample_id", draft.labels[0].labels().clone()),
            draft,
            lineages: Vec::new(),
        })
    }

    /// The indexes count from 0.
    pub fn push(&mut self, sample: f64, feature: f64, value: f64, limits: &Limits) -> Result<()> {
        let index = |at: f64, axis: usize| {
            (at.fract() == 0.0
                && (0.0..self.draft.labels[axis].labels().len() as f64).contains(&at))
            .then_some(at as u32)
        };
        let (Some(sample), Some(feature)) = (index(sample, 0), index(feature, 2)) else {
            return Err(Fault::Content.because(format!(
                "the matrix has no feature {feature} of sample {sample}, counting from 0: export \
                 it again"
            )));
        };
        self.draft
            .push([sample, 0], feature, value, limits)
            .map_err(|error| {
                let [sample, feature] = [(0, sample), (2, feature)]
                    .map(|(axis, at)| quoted(&self.draft.labels[axis].labels()[at as usize]));
                error.at(format!("sample {sample}, feature {feature}"))
            })
    }

    /// Uses the embedded metadata if none was sent. Only that is left afterwards.
    pub fn take_tensor(&mut self, sent: Option<&Sheet>, reading: &mut Reading) -> Result<Tensor> {
        reading.options.refuse_any_of(
            &[
                "token",
                "count",
                "text",
                "samples_in",
                "ignore",
                "header",
                "mode2_in",
                "token_separator",
            ],
            "a matrix of features by samples",
        )?;
        if sent.is_none() && self.sheet.columns.len() == 1 {
            return Err(Fault::Option.because(
                "table has no sample metadata to take the modes from: send `metadata` too",
            ));
        }
        let draft = std::mem::take(&mut self.draft);
        let features = draft.labels[2].labels().iter().map(str::to_owned);
        reading.embedded_lineages = features.zip(self.lineages.drain(..)).collect();
        let Some(sheet) = sent else {
            let rows: Vec<Option<usize>> = (0..self.sheet.rows()).map(Some).collect();
            let columns = Columns {
                sample_id: self.sheet.header.names.first().cloned(),
                ..Columns::default()
            };
            return samples::place(draft, &self.sheet, &rows, columns, reading);
        };
        let ids = Candidate {
            ids: draft.labels[0].labels().clone(),
            side: Orientation::Columns,
            column: 0,
            counts_rows: false,
        };
        let found = sheet.best_match(&[ids], reading)?;
        samples::join(draft, sheet, found, Columns::default(), reading)
    }
}
