//! Which sections make up a stored tensor and a stored result. Arrays are in C order,
//! little-endian.

use std::sync::Arc;

use engine::internals::{FitInternals, FitParts, TensorInternals, model_from_parts};
use engine::task::{Analysis, Product};
use engine::tensor::covariates::Covariates;
use engine::tensor::parts::infer_parts;
use engine::tensor::{Cell, Mode, Tensor, positions_of};
use engine::{Fit, FitParams, Model};
use ndarray::{Array, ArrayView, Dimension, IntoDimension};
use read::Parsed;

use super::blobs::{BlobReader, Section};
use super::{Result, StoreError};

const FACTORS: [&str; 3] = ["a1", "a2", "a3"];
const ERRORS: [&str; 4] = ["errors1", "errors2", "holdout_errors1", "holdout_errors2"];

pub fn encode_tensor(
    Parsed {
        tensor,
        covariates,
        truth,
        ..
    }: &Parsed,
) -> Result<Vec<Section<'_>>> {
    let mut sections = vec![
        Section::json("modes", tensor.modes())?,
        Section::json("values_are", &tensor.values_are())?,
        Section::json("covariates", covariates)?,
        Section::numbers("cells", tensor.cells()),
        Section::numbers("tokens", tensor.tokens()),
        Section::numbers("values", tensor.values()),
    ];
    sections.extend(
        truth
            .as_ref()
            .map(encode_model)
            .transpose()?
            .into_iter()
            .flatten(),
    );
    Ok(sections)
}

pub async fn decode_modes(blob: &mut BlobReader) -> Result<Arc<[Mode; 3]>> {
    let mut modes: [Mode; 3] = blob.json("modes").await?;
    // Format 1 kept only the joined labels of a combined mode.
    modes.iter_mut().for_each(infer_parts);
    Ok(Arc::new(modes))
}

pub async fn decode_covariates(blob: &mut BlobReader) -> Result<Covariates> {
    blob.json("covariates").await
}

pub async fn decode_tensor(blob: &mut BlobReader) -> Result<Tensor> {
    Ok(Tensor::from_parts(
        decode_modes(blob).await?,
        blob.json("values_are").await?,
        blob.numbers("cells").await?,
        blob.numbers("tokens").await?,
        blob.numbers("values").await?,
    ))
}

/// With all the labels, but only the cells of one `subject`, or of none.
pub async fn decode_subject(
    blob: &mut BlobReader,
    modes: Arc<[Mode; 3]>,
    subject: Option<usize>,
) -> Result<Tensor> {
    let all: Vec<Cell> = blob.numbers("cells").await?;
    let own = &all[subject.map_or(0..0, |subject| positions_of(&all, subject))];
    let first = own.first().map_or(0, |cell| cell.start);
    let span = first as usize..own.last().map_or(0, |cell| cell.end as usize);
    let moved = |cell: &Cell| Cell {
        start: cell.start - first,
        end: cell.end - first,
        ..*cell
    };
    Ok(Tensor::from_parts(
        modes,
        blob.json("values_are").await?,
        own.iter().map(moved).collect(),
        blob.some_numbers("tokens", span.clone()).await?,
        blob.some_numbers("values", span).await?,
    ))
}

fn encode_model(model: &Model) -> Result<Vec<Section<'_>>> {
    let factors = model.factors();
    let dimensions = Section::json(
        "dimensions",
        &(
            factors.each_ref().map(|factor| factor.nrows()),
            model.ranks(),
        ),
    );
    let factors = FACTORS
        .into_iter()
        .zip(factors)
        .map(|(name, factor)| array_section(name, factor));
    [dimensions, array_section("core", model.core())]
        .into_iter()
        .chain(factors)
        .collect()
}

async fn decode_model(blob: &mut BlobReader) -> Result<Model> {
    let (shape, ranks): ([usize; 3], [usize; 3]) = blob.json("dimensions").await?;
    let factors = [
        read_array(blob, FACTORS[0], [shape[0], ranks[0]]).await?,
        read_array(blob, FACTORS[1], [shape[1], ranks[1]]).await?,
        read_array(blob, FACTORS[2], [shape[2], ranks[2]]).await?,
    ];
    Ok(model_from_parts(
        factors,
        read_array(blob, "core", ranks).await?,
    )?)
}

/// A tensor has a model only if it was simulated.
pub async fn decode_truth(blob: &mut BlobReader) -> Result<Option<Model>> {
    if blob.has("core") {
        decode_model(blob).await.map(Some)
    } else {
        Ok(None)
    }
}

pub fn encode_product(product: &Product) -> Result<Vec<Section<'_>>> {
    let fit = match product {
        Product::Analysis(analysis) => return Ok(vec![Section::json("analysis", analysis)?]),
        Product::Fit(fit) => fit,
    };
    let mut sections = encode_model(fit.model())?;
    sections.extend([
        Section::json("report", fit.diagnostics())?,
        Section::numbers("corpus_frequencies", fit.corpus_frequencies()),
        Section::numbers("held_out", fit.held_out()),
    ]);
    sections.extend(
        ERRORS
            .into_iter()
            .zip(fit.errors_by_label().as_flattened())
            .map(|(name, sums)| Section::numbers(name, sums)),
    );
    Ok(sections)
}

pub async fn decode_analysis(blob: &mut BlobReader) -> Result<Analysis> {
    blob.json("analysis").await
}

/// The labels are stored with the tensor, and the parameters with the job.
pub async fn decode_fit(
    blob: &mut BlobReader,
    modes: Arc<[Mode; 3]>,
    params: FitParams,
) -> Result<Fit> {
    let parts = FitParts {
        model: decode_model(blob).await?,
        diagnostics: blob.json("report").await?,
        errors_by_label: [
            [
                blob.numbers(ERRORS[0]).await?,
                blob.numbers(ERRORS[1]).await?,
            ],
            [
                blob.numbers(ERRORS[2]).await?,
                blob.numbers(ERRORS[3]).await?,
            ],
        ],
        held_out: blob.numbers("held_out").await?,
        corpus_frequencies: blob.numbers("corpus_frequencies").await?,
        modes,
        params,
    };
    Ok(parts.into_fit()?)
}

fn array_section<'a, D: Dimension>(
    name: &'static str,
    array: ArrayView<'a, f64, D>,
) -> Result<Section<'a>> {
    let numbers = array
        .to_slice()
        .ok_or_else(|| StoreError::Damaged(format!("{name} is not in C order")))?;
    Ok(Section::numbers(name, numbers))
}

async fn read_array<S: IntoDimension>(
    blob: &mut BlobReader,
    name: &str,
    shape: S,
) -> Result<Array<f64, S::Dim>> {
    let numbers = blob.numbers(name).await?;
    Array::from_shape_vec(shape.into_dimension(), numbers)
        .map_err(|error| StoreError::Damaged(format!("{name}: {error}")))
}
