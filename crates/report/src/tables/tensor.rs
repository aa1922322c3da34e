//! The tables of a tensor.

use engine::selection::scree::Spectrum;
use engine::tensor::covariates::Covariates;
use serde_json::json;

use super::table::{Table, columns};

pub fn scree(spectra: &[Spectrum; 3]) -> Table {
    let rows = spectra.iter().flat_map(|spectrum| {
        (1..)
            .zip(&spectrum.singular_values)
            .map(move |(rank, value)| {
                json!({
                    "mode": spectrum.mode,
                    "name": spectrum.name,
                    "rank": rank,
                    "singular_value": value,
                    "noise_floor": spectrum.noise_floor,
                    "sampling_floor": spectrum.sampling_floor,
                })
            })
    });
    Table::of("scree", rows)
}

pub fn covariates(Covariates { names, samples }: Covariates) -> Table {
    let mut columns = columns(["sample", "mode1", "mode2"], []);
    for mut name in names {
        while columns.contains(&name) {
            name.push('_');
        }
        columns.push(name);
    }
    let rows = samples.into_iter().map(|sample| {
        [sample.id]
            .into_iter()
            .chain(sample.cell)
            .chain(sample.values)
            .map(Into::into)
            .collect()
    });
    Table::of_rows("covariates", columns, rows.collect())
}
