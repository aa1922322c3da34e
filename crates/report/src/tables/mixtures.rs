//! The own mixtures of new samples.

use engine::fitted::component_names;
use engine::fitted::predict::Prediction;
use engine::warning::codes;
use engine::{Fit, Warning};
use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;

use super::table::Table;
use crate::Names;

#[derive(Serialize, ToSchema)]
pub struct Mixtures {
    components: Vec<String>,
    /// The name of each of those or null, if the job has any `names`.
    #[serde(skip_serializing_if = "Option::is_none")]
    names: Option<Vec<Option<String>>>,
    items: Vec<SampleMixture>,
    pub warnings: Vec<Warning>,
}

#[derive(Serialize, ToSchema)]
pub struct SampleMixture {
    mode1: String,
    mode2: String,
    /// Its name, where the samples of a cell were kept apart.
    #[serde(skip_serializing_if = "Option::is_none")]
    sample: Option<String>,
    /// The sum of the values that the mixture rests on.
    total: f64,
    /// The weight of each topic.
    mixture: Vec<f64>,
}

impl Mixtures {
    pub fn new(fit: &Fit, names: &Names, found: Prediction<[String; 2]>) -> Self {
        let components = component_names(fit, 2);
        let mut samples = found.samples.into_iter();
        let rows = found
            .rows
            .into_iter()
            .zip(found.totals)
            .zip(found.weights.rows());
        let items = rows.map(|(([mode1, mode2], total), mixture)| SampleMixture {
            mode1,
            mode2,
            sample: samples.next(),
            total,
            mixture: mixture.to_vec(),
        });
        Self {
            names: names.of_each(2, &components),
            components,
            items: items.collect(),
            warnings: found.warnings,
        }
    }

    /// With the codes of its warnings in each row, since a table has no other place for them.
    pub fn table(&self) -> Table {
        let row = |sample: &SampleMixture| {
            json!({
                "mode1": sample.mode1,
                "mode2": sample.mode2,
                "": sample.sample.as_ref().map_or(json!({}), |name| json!({"sample": name})),
                "total": sample.total,
                "topic": sample.mixture,
                "warnings": codes(&self.warnings),
            })
        };
        Table::of("mixtures", self.items.iter().map(row)).with_numbered_names("topic", &self.names)
    }
}
