//! The tables of a tensor.

use std::collections::HashSet;
use std::sync::Arc;

use engine::data::covariates::{Column, Covariates};
use engine::evaluate::scree::Spectrum;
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

pub fn covariates(table: &Arc<Covariates>) -> Table {
    let mut columns = columns(["sample", "mode1", "mode2"], []);
    let mut taken: HashSet<String> = columns.iter().cloned().collect();
    for mut name in table.names.iter().cloned() {
        while !taken.insert(name.clone()) {
            name.push('_');
        }
        columns.push(name);
    }
    let own = Arc::clone(table);
    let texts = table.all_columns().map(Column::distinct);
    Table::lazy("covariates", (columns, table.len()), texts, move |range| {
        let row = |at: usize| own.all_columns().map(|column| column[at].into()).collect();
        Ok(range.map(row).collect())
    })
}
