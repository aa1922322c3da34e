//! BIOM 2.1, which is HDF5.

use hdf5_reader::Hdf5File;

use super::damage::damaged;
use super::hdf5::{FORMAT, add_compressed, length, texts};
use super::matrix::Matrix;
use crate::error::Result;
use crate::limits::Limits;

pub fn read(file: &Hdf5File, limits: &Limits) -> Result<Matrix> {
    let dataset = |path: &str| file.dataset(path).map_err(damaged(FORMAT));
    let ids = |path: &str| {
        let ids = dataset(path)?;
        limits.check_labels(length(&ids))?;
        texts(&ids, limits)
    };
    let samples = ids("/sample/ids")?;
    let features = ids("/observation/ids")?;
    let mut biom = Matrix::new(&samples, &features, limits)?;

    let by_sample = file.group("/sample/matrix").map_err(damaged(FORMAT))?;
    add_compressed(
        &by_sample,
        samples.len(),
        limits,
        |sample, feature, value| biom.push(sample, feature, value, limits),
    )?;

    let columns = file
        .group("/sample/metadata")
        .map_or(Ok(Vec::new()), |group| group.datasets())
        .map_err(damaged(FORMAT))?;
    for column in columns
        .iter()
        .filter(|column| column.shape() == [samples.len() as u64])
    {
        // A column of a type that is neither text nor a number cannot be a mode.
        if let Ok(values) = texts(column, limits) {
            biom.samples.add_column(
                &column.name().replace("@@SLASH@@", "/"),
                values.iter().map(|value| value.trim()).collect(),
                limits,
            )?;
        }
    }
    if let Ok(taxonomy) = file.dataset("/observation/metadata/taxonomy") {
        let ranks = texts(&taxonomy, limits)?;
        let lineages = ranks.chunks((ranks.len() / features.len()).max(1));
        let lineages = lineages.map(|lineage| lineage.join(";")).collect();
        biom.features.add_column("taxonomy", lineages, limits)?;
    }
    Ok(biom)
}
