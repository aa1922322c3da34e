//! A table of topics: a row for each token, and a column for each topic.

use engine::data::lineage::{Lineages, is_lineage};
use engine::phrase::quoted;
use engine::{GivenTopics, Labels};
use ndarray::{Array2, Axis};

use super::counts::Numbers;
use crate::error::{Fault, Result};
use crate::interner::bytes_of_label;
use crate::names::composed;
use crate::numbers::value_of;
use crate::reading::Reading;
use crate::table::{Table, has_row_names, is_numeric, is_text};

/// With the heading of each topic. The first column names the tokens. A later one of lineages
/// describes them, as a taxonomy does the tokens of an upload.
pub fn read(table: &dyn Table, reading: &mut Reading) -> Result<(GivenTopics, Vec<String>)> {
    let header = table.header();
    let refusal = |cause: String| Fault::Content.because(cause).at(header.field);
    let count = header.names.len();
    let ids =
        usize::from(count > 1 && has_row_names(table) && is_numeric(table, 0) && is_text(table, 1));
    let (texts, columns): (Vec<usize>, Vec<usize>) =
        (ids + 1..count).partition(|&column| is_text(table, column));
    let has_lineages = |&column: &usize| table.sample().iter().any(|row| is_lineage(&row[column]));
    let lineages = texts.into_iter().find(has_lineages);
    let headings = header.names_of(&columns);
    if columns.is_empty() || table.sample().is_empty() {
        return Err(refusal(
            "it has no column of weights: give a row for each token, and a column for each topic"
                .into(),
        ));
    }
    if let Some(weight) = headings
        .iter()
        .find(|name| value_of(name).is_some_and(|value| value.fract() != 0.0))
    {
        return Err(refusal(format!(
            "its first row has the weight {}: add a row that names the columns",
            quoted(weight)
        )));
    }

    let mut numbers = Numbers::of(header.field, reading.decimal);
    let (mut tokens, mut described, mut weights) =
        (Labels::default(), Labels::default(), Vec::new());
    let limits = reading.limits;
    let skipped = table.scan(&mut |row| {
        let id = composed(row.text(ids)?);
        limits.check_label(&id)?;
        limits.check_held((weights.len() + columns.len()) as u64, "weights")?;
        let lineage = lineages
            .and_then(|column| row.get(column))
            .unwrap_or_default();
        limits
            .memory
            .add(bytes_of_label(&id) + 8 * lineage.len() as u64 + 24 * columns.len() as u64)?;
        tokens.push(&id);
        described.push(lineage);
        for &column in &columns {
            weights.push(numbers.in_row(row, column)?.unwrap_or(0.0));
        }
        Ok(())
    })?;
    skipped.report(header, reading);
    numbers.finish(reading)?;

    let weights = Array2::from_shape_vec((tokens.len(), columns.len()), weights)
        .map_err(|error| refusal(error.to_string()))?;
    let totals = weights.sum_axis(Axis(1));
    let is_total = |&k: &usize| {
        weights
            .column(k)
            .iter()
            .zip(&totals)
            .all(|(own, all)| (2.0 * own - all).abs() <= 1e-3 * all)
    };
    if let Some(k) = (0..columns.len())
        .find(is_total)
        .filter(|_| columns.len() > 2)
    {
        return Err(refusal(format!(
            "{} is the sum of the others, and no topic: remove it",
            header.place(columns[k])
        )));
    }
    let paths = Lineages::new(described.iter()).paths();
    let labels = tokens
        .iter()
        .zip(paths)
        .map(|(id, path)| path.last().map_or(id.to_owned(), |level| level.beside(id)));
    let topics = GivenTopics::new(labels, weights)
        .map_err(|error| Fault::Content.because(error.to_string()))?;
    Ok((topics, headings))
}
