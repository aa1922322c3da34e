//! What the formats give that hold a matrix of features by samples, with ids for both.

use engine::data::builder::Builder;
use engine::phrase::quoted;

use crate::error::{Fault, ReadError, Result};
use crate::interner::Interner;
use crate::limits::Limits;
use crate::sheet::Sheet;

pub struct Matrix {
    /// Of the samples, and of the features.
    pub ids: [Interner; 2],
    /// Each sample is a label of mode 1, and mode 2 is 0 throughout.
    pub entries: Builder,
    /// Each has the ids, and then the columns that came with them.
    pub samples: Sheet,
    pub features: Sheet,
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
        let mut ids = [Interner::default(), Interner::default()];
        for (known, given) in ids.iter_mut().zip([samples, features]) {
            for (position, id) in given.iter().enumerate() {
                if id.trim().is_empty() || known.intern(id.trim(), limits)? as usize != position {
                    return Err(Fault::Content.because(format!(
                        "the id {} is blank or repeated: make each distinct",
                        quoted(id)
                    )));
                }
            }
        }
        Ok(Self {
            samples: Sheet::of_ids("sample_id", ids[0].labels().clone()),
            features: Sheet::of_ids("feature_id", ids[1].labels().clone()),
            ids,
            entries: Builder::default(),
        })
    }

    /// The indexes count from 0.
    pub fn push(&mut self, sample: f64, feature: f64, value: f64, limits: &Limits) -> Result<()> {
        let [samples, features] = self.ids.each_ref().map(Interner::labels);
        let index = |at: f64, size: usize| {
            (at.fract() == 0.0 && (0.0..size as f64).contains(&at)).then_some(at as u32)
        };
        let (Some(sample), Some(feature)) =
            (index(sample, samples.len()), index(feature, features.len()))
        else {
            return Err(Fault::Content.because(format!(
                "the matrix has no feature {feature} of sample {sample}, counting from 0: export \
                 it again"
            )));
        };
        self.entries
            .push([sample, 0], feature, value)
            .map_err(|error| {
                let sample = quoted(&samples[sample as usize]);
                let feature = quoted(&features[feature as usize]);
                ReadError::from(error).at(format!("sample {sample}, feature {feature}"))
            })?;
        limits.check_entries(&self.entries)
    }
}
