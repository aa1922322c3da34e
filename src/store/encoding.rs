//! Which sections make up a stored tensor and a stored result. Arrays are in C order,
//! little-endian.

use std::borrow::Cow;
use std::sync::Arc;

use engine::data::covariates::{Column, Covariates};
use engine::data::measurements::Measurements;
use engine::data::parts::infer_parts;
use engine::data::{Cell, Labels, Mode, Tensor, positions_of};
use engine::fitted::{OWN_MIXTURES, Record, model_from_parts};
use engine::task::{Analysis, Product};
use engine::{Fit, FitParams, Model};
use ndarray::{Array, ArrayView, Dimension, IntoDimension};
use read::Parsed;
use report::Counts;
use serde::{Deserialize, Serialize};

use super::blobs::Section;
use super::reading::BlobReader;
use super::{Result, StoreError};

/// What an item of JSON takes beside its text: in a list of labels, and in a result. An analysis is
/// parsed through a copy, whose room then serves its tables.
const BYTES_A_LABEL: u64 = 10;
const BYTES_A_FIGURE: u64 = 80;

const FACTORS: [&str; 3] = ["a1", "a2", "a3"];

/// Of the sections of a tensor as it was before its filters.
pub const UNFILTERED: &str = "unfiltered_";

pub fn encode_tensor(upload: &Parsed) -> Result<Vec<Section<'_>>> {
    let mut sections = encode_data(&upload.tensor, &upload.covariates, &upload.measurements)?;
    if let Some(whole) = &upload.unfiltered {
        let own = encode_data(&whole.tensor, &whole.covariates, &whole.measurements)?;
        sections.extend(own.into_iter().map(|section| section.within(UNFILTERED)));
    }
    if let Some(truth) = &upload.truth {
        sections.extend(encode_model(truth)?);
    }
    Ok(sections)
}

/// For an imported result. Without its `counts`, its tensor has only labels.
pub fn encode_saved<'a>(modes: &[Mode; 3], counts: Option<&'a Counts>) -> Result<Vec<Section<'a>>> {
    match counts {
        Some(own) => encode_data(&own.tensor, &own.covariates, &own.measurements),
        None => Ok(vec![Section::json("modes", modes)?]),
    }
}

fn encode_data<'a>(
    tensor: &'a Tensor,
    covariates: &Covariates,
    measurements: &'a Measurements,
) -> Result<Vec<Section<'a>>> {
    let mut sections = vec![
        Section::json("modes", tensor.modes())?,
        Section::json("values_are", &tensor.values_are())?,
        Section::numbers("cells", tensor.cells()),
        Section::numbers("tokens", tensor.tokens()),
        Section::numbers("values", tensor.values()),
    ];
    if !tensor.sample_names().is_empty() {
        sections.push(Section::json("sample_names", tensor.sample_names())?);
    }
    if !covariates.is_empty() {
        sections.extend(encode_covariates(covariates)?);
    }
    if !covariates.categories.is_empty() {
        sections.push(Section::json("categories", &covariates.categories)?);
    }
    if !measurements.names.is_empty() {
        sections.push(Section::json("measurement_names", &measurements.names)?);
        sections.push(array_section("measurements", measurements.values.view())?);
    }
    Ok(sections)
}

pub async fn decode_modes(blob: &mut BlobReader) -> Result<Arc<[Mode; 3]>> {
    let mut modes: [Mode; 3] = blob.json("modes", BYTES_A_LABEL).await?;
    // Format 1 kept only the joined labels of a combined mode.
    modes.iter_mut().for_each(infer_parts);
    Ok(Arc::new(modes))
}

/// The section `covariate_texts`. The codes of all the columns follow each other in
/// `covariate_codes`.
#[derive(Serialize, Deserialize)]
struct CovariateTexts<'a> {
    names: Cow<'a, [String]>,
    rows: usize,
    distinct: Vec<Cow<'a, Labels>>,
}

fn encode_covariates(table: &Covariates) -> Result<[Section<'static>; 2]> {
    let texts = CovariateTexts {
        names: Cow::Borrowed(&table.names),
        rows: table.len(),
        distinct: table
            .all_columns()
            .map(|column| Cow::Borrowed(column.distinct()))
            .collect(),
    };
    let codes = table
        .all_columns()
        .map(Column::codes)
        .collect::<Vec<_>>()
        .concat();
    Ok([
        Section::json("covariate_texts", &texts)?,
        Section::bytes("covariate_codes", codes),
    ])
}

/// On the high side, without reading them.
pub fn bytes_to_decode_covariates(blob: &BlobReader) -> u64 {
    (8 * blob.length("covariates")
        + 5 * blob.length("covariate_texts")
        + 16 * blob.length("categories")
        + 2 * blob.length("covariate_codes")) as u64
}

pub async fn decode_covariates(blob: &mut BlobReader) -> Result<Covariates> {
    let table = if blob.has("covariates") {
        decode_covariates_by_row(blob).await?
    } else if blob.has("covariate_texts") {
        let CovariateTexts {
            names,
            rows,
            distinct,
        } = blob.json("covariate_texts", BYTES_A_LABEL).await?;
        let codes: Vec<u8> = blob.numbers("covariate_codes").await?;
        blob.count((codes.len() + 200 * names.len()) as u64).await?;
        let mut codes = &codes[..];
        let column = |distinct: Cow<Labels>| {
            let own = codes.split_off(..rows * Column::width_for(distinct.len()))?;
            Column::from_parts(distinct.into_owned(), own.to_vec())
        };
        let columns: Option<_> = distinct.into_iter().map(column).collect();
        columns.and_then(|columns| Covariates::from_columns(names.into_owned(), columns))
    } else {
        Some(Covariates::default())
    };
    let mut table = table.ok_or_else(|| blob.damaged("its covariates do not make a table"))?;
    if blob.has("categories") {
        table.categories = blob.json("categories", 6 * BYTES_A_LABEL).await?;
    }
    Ok(table)
}

/// Of a tensor with so many `cells`.
pub async fn decode_measurements(blob: &mut BlobReader, cells: usize) -> Result<Measurements> {
    if !blob.has("measurements") {
        return Ok(Measurements::default());
    }
    let names: Labels = blob.json("measurement_names", BYTES_A_LABEL).await?;
    let values = read_array(blob, "measurements", [cells, names.len()]).await?;
    Ok(Measurements { names, values })
}

/// As format 1 has them.
async fn decode_covariates_by_row(blob: &mut BlobReader) -> Result<Option<Covariates>> {
    #[derive(Deserialize)]
    struct Table {
        names: Vec<String>,
        samples: Vec<Sample>,
    }
    #[derive(Deserialize)]
    struct Sample {
        cell: [String; 2],
        id: String,
        values: Labels,
    }
    blob.count(blob.length("covariates") as u64).await?;
    let Table { names, samples } = blob.json("covariates", 3 * BYTES_A_LABEL).await?;
    let rows = samples.iter();
    let column = |at: usize| rows.clone().map(|sample| &sample.values[at]).collect();
    Ok(rows
        .clone()
        .all(|sample| sample.values.len() == names.len())
        .then(|| Covariates {
            ids: rows.clone().map(|sample| &sample.id[..]).collect(),
            cells: [0, 1].map(|axis| rows.clone().map(|sample| &sample.cell[axis][..]).collect()),
            columns: (0..names.len()).map(column).collect(),
            names,
            ..Covariates::default()
        }))
}

pub async fn decode_tensor(blob: &mut BlobReader, modes: Arc<[Mode; 3]>) -> Result<Tensor> {
    if !blob.has("cells") {
        return Err(StoreError::NoCounts);
    }
    let tensor = Tensor::from_parts(
        modes,
        blob.json("values_are", 0).await?,
        blob.numbers("cells").await?,
        blob.numbers("tokens").await?,
        blob.numbers("values").await?,
    );
    if !blob.has("sample_names") {
        return Ok(tensor);
    }
    let named = tensor.with_sample_names(blob.json("sample_names", BYTES_A_LABEL).await?);
    named.ok_or_else(|| blob.damaged("its samples' names do not go with its cells"))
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
        blob.json("values_are", 0).await?,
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
    let (shape, ranks): ([usize; 3], [usize; 3]) = blob.json("dimensions", 0).await?;
    let factors = [
        read_array(blob, FACTORS[0], [shape[0], ranks[0]]).await?,
        read_array(blob, FACTORS[1], [shape[1], ranks[1]]).await?,
        read_array(blob, FACTORS[2], [shape[2], ranks[2]]).await?,
    ];
    let core = read_array(blob, "core", ranks).await?;
    model_from_parts(factors, core).map_err(|error| blob.damaged(error))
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
    let record = fit.record();
    sections.push(Section::json("report", &record.diagnostics)?);
    let lists = record.lists().into_iter();
    sections.extend(lists.map(|(name, list)| Section::numbers(name, list.bytes())));
    Ok(sections)
}

pub async fn decode_analysis(blob: &mut BlobReader) -> Result<Analysis> {
    // Its tables repeat its labels.
    blob.count(blob.length("analysis") as u64).await?;
    blob.json("analysis", BYTES_A_FIGURE).await
}

/// The labels are stored with the tensor, and the parameters with the job.
pub async fn decode_fit(
    blob: &mut BlobReader,
    modes: Arc<[Mode; 3]>,
    params: FitParams,
) -> Result<Fit> {
    let model = decode_model(blob).await?;
    let diagnostics = blob.json("report", BYTES_A_FIGURE).await?;
    let mut record = Record::without_lists(params, modes, diagnostics);
    for (name, list) in record.lists_mut() {
        if name != OWN_MIXTURES || blob.has(name) {
            blob.fill(name, list).await?;
        }
    }
    Fit::from_stored(model, record).map_err(|error| blob.damaged(error))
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
        .map_err(|error| blob.damaged(format!("{name}: {error}")))
}
