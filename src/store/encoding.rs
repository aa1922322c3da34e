//! Which sections make up a stored tensor and a stored fit. Arrays are in C order, little-endian.

use std::sync::Arc;

use ndarray::{Array, Dimension, IntoDimension};

use super::blobs::{BlobReader, Section};
use super::{Result, StoreError};
use crate::engine::{Fit, Model};
use crate::ingest::Covariates;
use crate::tensor::{Mode, Tensor};

const FACTORS: [&str; 3] = ["a1", "a2", "a3"];
const ERRORS: [&str; 4] = ["errors1", "errors2", "holdout_errors1", "holdout_errors2"];

pub fn encode_tensor<'a>(tensor: &'a Tensor, covariates: &Covariates) -> Result<Vec<Section<'a>>> {
    Ok(vec![
        Section::json("modes", tensor.modes())?,
        Section::json("values_are", &tensor.values_are)?,
        Section::json("covariates", covariates)?,
        Section::numbers("cells", &tensor.cells),
        Section::numbers("tokens", &tensor.tokens),
        Section::numbers("values", &tensor.values),
    ])
}

pub async fn decode_modes(blob: &mut BlobReader) -> Result<Arc<[Mode; 3]>> {
    Ok(Arc::new(blob.json("modes").await?))
}

pub async fn decode_covariates(blob: &mut BlobReader) -> Result<Covariates> {
    blob.json("covariates").await
}

pub async fn decode_tensor(blob: &mut BlobReader) -> Result<Tensor> {
    Ok(Tensor {
        modes: decode_modes(blob).await?,
        values_are: blob.json("values_are").await?,
        cells: blob.numbers("cells").await?,
        tokens: blob.numbers("tokens").await?,
        values: blob.numbers("values").await?,
    })
}

pub fn encode_fit(fit: &Fit) -> Result<Vec<Section<'_>>> {
    let Model { factors, core } = &fit.model;
    let mut sections = vec![
        Section::json("dimensions", &(factors.each_ref().map(|factor| factor.nrows()), fit.model.ranks()))?,
        Section::json("report", &fit.report)?,
        Section::numbers("corpus_frequencies", &fit.corpus_frequencies),
        Section::numbers("held_out", &fit.held_out),
        array_section("core", core)?,
    ];
    for (name, factor) in FACTORS.into_iter().zip(factors) {
        sections.push(array_section(name, factor)?);
    }
    sections.extend(
        ERRORS.into_iter().zip(fit.errors_by_label.as_flattened()).map(|(name, sums)| Section::numbers(name, sums)),
    );
    Ok(sections)
}

pub async fn decode_fit(blob: &mut BlobReader) -> Result<Fit> {
    let (shape, ranks): ([usize; 3], [usize; 3]) = blob.json("dimensions").await?;
    let factors = [
        read_array(blob, FACTORS[0], [shape[0], ranks[0]]).await?,
        read_array(blob, FACTORS[1], [shape[1], ranks[1]]).await?,
        read_array(blob, FACTORS[2], [shape[2], ranks[2]]).await?,
    ];
    Ok(Fit {
        model: Model { factors, core: read_array(blob, "core", ranks).await? },
        report: blob.json("report").await?,
        errors_by_label: [
            [blob.numbers(ERRORS[0]).await?, blob.numbers(ERRORS[1]).await?],
            [blob.numbers(ERRORS[2]).await?, blob.numbers(ERRORS[3]).await?],
        ],
        held_out: blob.numbers("held_out").await?,
        corpus_frequencies: blob.numbers("corpus_frequencies").await?,
    })
}

fn array_section<'a, D: Dimension>(name: &'static str, array: &'a Array<f64, D>) -> Result<Section<'a>> {
    let numbers = array.as_slice().ok_or_else(|| StoreError::Damaged(format!("{name} is not in C order")))?;
    Ok(Section::numbers(name, numbers))
}

async fn read_array<S: IntoDimension>(blob: &mut BlobReader, name: &str, shape: S) -> Result<Array<f64, S::Dim>> {
    let numbers = blob.numbers(name).await?;
    Array::from_shape_vec(shape.into_dimension(), numbers)
        .map_err(|error| StoreError::Damaged(format!("{name}: {error}")))
}
