//! AnnData's `.h5ad`: samples in `obs`, features in `var`, and the counts in `X` or a layer.

use engine::data::builder::is_fractional;
use engine::phrase::{listed, quoted};
use hdf5_reader::group::Group;
use hdf5_reader::{Attribute, Dataset, Hdf5File};

use super::damage::damaged;
use super::hdf5::{FORMAT, add_compressed, numbers, texts};
use super::matrix::Matrix;
use crate::error::{Fault, Result};
use crate::limits::Limits;
use crate::meter::Peak;
use crate::reading::Reading;
use crate::sheet::Sheet;
use crate::table::Categories;

pub fn read(file: &Hdf5File, reading: &Reading) -> Result<Matrix> {
    let limits = reading.limits;
    let layers = file
        .group("/layers")
        .and_then(|layers| layers.member_names());
    let mut layers = layers
        .map(|(sparse, dense)| [sparse, dense].concat())
        .unwrap_or_default();
    let wanted = reading.options.layer.as_deref();
    let (path, features) = match wanted {
        None | Some("X") => ("/X".to_owned(), "/var"),
        Some(name) if layers.iter().any(|layer| layer == name) => {
            (format!("/layers/{name}"), "/var")
        }
        Some("raw") if file.group("/raw").is_ok() => ("/raw/X".to_owned(), "/raw/var"),
        Some(name) => {
            let all = listed(["X".to_owned()].iter().chain(&layers), 12);
            return Err(Fault::Option.because(format!(
                "`layer`: there is no layer {}: choose from {all}",
                quoted(name)
            )));
        }
    };
    layers.extend(file.group("/raw").is_ok().then(|| "raw".to_owned()));
    let samples = frame(file, "/obs", limits)?;
    let features = frame(file, features, limits)?;
    let [sample_ids, feature_ids] = [&samples, &features].map(|sheet| {
        sheet.columns[0]
            .iter()
            .map(str::to_owned)
            .collect::<Vec<_>>()
    });
    let mut matrix = Matrix::new(&sample_ids, &feature_ids, limits)?;
    matrix.samples = samples;
    matrix.features = features;

    let mut push = |sample: f64, feature: f64, value: f64| {
        // `X` is often normalized, with the counts kept beside it.
        if wanted.is_none() && !layers.is_empty() && (is_fractional(value) || value < 0.0) {
            return Err(Fault::Ambiguous.because(format!(
                "`X` holds {value}, which is no count, and may be a logarithm or scaled: set \
                 `layer` to one of {}, or to X",
                listed(&layers, 12)
            )));
        }
        matrix.push(sample, feature, value, limits)
    };
    let width = feature_ids.len();
    if let Ok(dense) = file.dataset(&path) {
        if dense.shape() != [sample_ids.len() as u64, width as u64] {
            return Err(damaged(FORMAT)(
                "its matrix does not have the shape of `obs` by `var`",
            ));
        }
        let (values, _held) = numbers(&dense, limits)?;
        for (at, value) in values.into_iter().enumerate() {
            push((at / width) as f64, (at % width) as f64, value)?;
        }
    } else {
        let sparse = file.group(&path).map_err(damaged(FORMAT))?;
        match attribute(&sparse, "encoding-type").as_deref() {
            Some("csr_matrix") => add_compressed(&sparse, sample_ids.len(), limits, push)?,
            Some("csc_matrix") => {
                add_compressed(&sparse, width, limits, |feature, sample, value| {
                    push(sample, feature, value)
                })?
            }
            _ => return Err(damaged(FORMAT)("its matrix is neither dense, CSR nor CSC")),
        }
    }
    Ok(matrix)
}

fn attribute(group: &Group, name: &str) -> Option<String> {
    group.attribute(name).ok()?.read_string().ok()
}

/// A data frame, with its index first.
fn frame(file: &Hdf5File, path: &str, limits: &Limits) -> Result<Sheet> {
    let group = file.group(path).map_err(damaged(FORMAT))?;
    let index = attribute(&group, "_index").unwrap_or("_index".into());
    let (ids, _) = column(&group, &index, limits)?;
    limits.check_labels(ids.len())?;
    let mut sheet = Sheet::of_ids(
        if index == "_index" {
            "sample_id"
        } else {
            &index
        },
        ids.iter().map(|id| id.trim()).collect(),
    );
    let (groups, datasets) = group.member_names().map_err(damaged(FORMAT))?;
    let mut names = [groups, datasets].concat();
    names.sort_unstable();
    limits.check_held(
        (names.len() as u64).saturating_mul(ids.len() as u64),
        "values in `obs` or `var`",
    )?;
    for name in names
        .iter()
        .filter(|name| **name != index && *name != "__categories")
    {
        let (values, categories) = column(&group, name, limits)?;
        sheet.add_column(
            name,
            values.iter().map(|value| value.trim()).collect(),
            limits,
        )?;
        sheet
            .header
            .declared
            .extend(categories.map(|own| (name.clone(), own)));
    }
    Ok(sheet)
}

/// Its values, and its categories if it has that type.
fn column(frame: &Group, name: &str, limits: &Limits) -> Result<(Vec<String>, Option<Categories>)> {
    let decoded = |codes: &Dataset, categories: Vec<String>, flag: Option<Attribute>| {
        let longest = categories.iter().map(String::len).max().unwrap_or(0);
        let (codes, _held) = numbers(codes, limits)?;
        let bytes = (longest as u64).saturating_mul(codes.len() as u64);
        limits.check_expanded_bytes(bytes)?;
        limits
            .memory
            .raise(Peak::Piece, 2 * bytes + 80 * codes.len() as u64)?;
        // A value that is not there has the code -1.
        let category = |&code: &f64| {
            categories
                .get(code as usize)
                .filter(|_| code >= 0.0)
                .cloned()
                .unwrap_or_default()
        };
        let values = codes.iter().map(category).collect();
        let declared = Categories {
            levels: categories,
            ordered: flag.is_some_and(|flag| flag.raw_data.first() == Some(&1)),
        };
        Ok((values, Some(declared)))
    };
    if let Ok(values) = frame.dataset(name) {
        // Before version 0.8, the categories of all columns were kept in one place.
        return match frame
            .group("__categories")
            .and_then(|all| all.dataset(name))
        {
            Ok(categories) => decoded(
                &values,
                texts(&categories, limits)?,
                categories.attribute("ordered").ok(),
            ),
            Err(_) => Ok((texts(&values, limits)?, None)),
        };
    }
    let group = frame.group(name).map_err(damaged(FORMAT))?;
    match group.dataset("codes") {
        Ok(codes) => decoded(
            &codes,
            plain_or_masked(&group, "categories", limits)?,
            group.attribute("ordered").ok(),
        ),
        Err(_) => Ok((plain_or_masked(frame, name, limits)?, None)),
    }
}

fn plain_or_masked(parent: &Group, name: &str, limits: &Limits) -> Result<Vec<String>> {
    if let Ok(values) = parent.dataset(name) {
        return texts(&values, limits);
    }
    let group = parent.group(name).map_err(damaged(FORMAT))?;
    let part = |name: &str| texts(&group.dataset(name).map_err(damaged(FORMAT))?, limits);
    let masked = part("values")?.into_iter().zip(part("mask")?);
    Ok(masked
        .map(|(value, mask)| if mask == "true" { String::new() } else { value })
        .collect())
}
