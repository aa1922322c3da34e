//! A table of topics: a row for each token and a column for each topic, or a row for each pair.

use engine::data::lineage::{Lineages, is_lineage};
use engine::phrase::quoted;
use engine::{GivenTopics, Labels};
use ndarray::{Array2, ArrayView1, ArrayView2, Axis};

use super::counts::Numbers;
use crate::error::{Fault, Result};
use crate::interner::{Interner, bytes_of_label};
use crate::names::{composed, lists};
use crate::numbers::value_of;
use crate::reading::Reading;
use crate::table::{Table, has_row_names, is_text};

/// What a long table calls its tokens, its topics and its weights: as we export them, and as
/// tidytext does.
const LONG: [&str; 3] = [
    "token label term word feature taxon",
    "topic component",
    "weight value beta probability",
];

/// With the heading of each topic.
pub fn read(table: &dyn Table, reading: &mut Reading) -> Result<(GivenTopics, Vec<String>)> {
    let names = &table.header().names;
    let find = |words| (names.iter()).position(|name| lists(words, &name.to_lowercase()));
    let (tokens, weights, headings) = match LONG.map(find) {
        [Some(token), Some(topic), Some(weight)] => long(table, [token, topic, weight], reading)?,
        _ => wide(table, reading)?,
    };
    let topics = GivenTopics::new(tokens.iter(), weights)
        .map_err(|error| Fault::Content.because(error.to_string()))?;
    Ok((topics, headings))
}

/// The tokens, a row of weights for each, and the headings.
type Weights = (Labels, Array2<f64>, Vec<String>);

fn long(
    table: &dyn Table,
    [token, topic, weight]: [usize; 3],
    reading: &mut Reading,
) -> Result<Weights> {
    let (header, limits) = (table.header(), reading.limits);
    if header.position("anchor_token").is_some() {
        let detail =
            "it has only each topic's top tokens: give the fit itself, or its table `factors`";
        return Err(Fault::Content.because(detail).at(header.field));
    }
    let mode = header.position("mode");
    let mut numbers = Numbers::of(header.field, reading.decimal);
    let ([mut tokens, mut topics], mut entries): ([Interner; 2], Vec<_>) = Default::default();
    let skipped = table.scan(&mut |row| {
        // The table `factors` has the groups too.
        if mode.is_none_or(|mode| row.get(mode) == Some("3")) {
            limits.memory.add(32)?;
            let at = [
                tokens.intern(&composed(row.text(token)?), limits)?,
                topics.intern(row.text(topic)?, limits)?,
            ];
            entries.push((
                at.map(|at| at as usize),
                numbers.in_row(row, weight)?.unwrap_or(0.0),
            ));
        }
        Ok(())
    })?;
    skipped.report(header, reading);
    numbers.finish(reading)?;
    let shape = [&tokens, &topics].map(|own| own.labels().len());
    limits.check_held(shape[0] as u64 * shape[1] as u64, "weights")?;
    limits.memory.add(24 * (shape[0] * shape[1]) as u64)?;
    let mut weights = Array2::zeros(shape);
    entries
        .into_iter()
        .for_each(|(at, weight)| weights[at] += weight);
    let headings = topics.labels().iter().map(str::to_owned).collect();
    Ok((tokens.labels().clone(), weights, headings))
}

/// The first column of texts or ids names the tokens. One of lineages describes them, as a taxonomy
/// does the tokens of an upload.
fn wide(table: &dyn Table, reading: &mut Reading) -> Result<Weights> {
    let header = table.header();
    let refusal = |cause: String| Fault::Content.because(cause).at(header.field);
    let count = header.names.len();
    let numbers_rows = has_row_names(table) && !is_text(table, 0);
    let mut seen = foldhash::HashSet::default();
    let is_id = |row: &Vec<String>| row[0].parse::<u64>().is_ok_and(|id| seen.insert(id));
    let has_numbered_tokens = !numbers_rows && table.sample().iter().all(is_id);
    let ids = (0..count).find(|&column| is_text(table, column) && !has_numbered_tokens);
    let ids = ids.filter(|&ids| ids == 1 || !numbers_rows).unwrap_or(0);
    let is_spare = |column: usize| {
        header.names[column].is_empty() && table.sample().iter().all(|row| row[column].is_empty())
    };
    let (texts, columns): (Vec<usize>, Vec<usize>) = (usize::from(numbers_rows)..count)
        .filter(|&column| column != ids && !is_spare(column))
        .partition(|&column| is_text(table, column));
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
    let totals = [
        total_in(weights.t()).map(|k| header.place(columns[k])),
        total_in(weights.view()).map(|row| format!("the row {}", quoted(&tokens[row]))),
    ];
    if let Some(total) = totals.into_iter().flatten().next() {
        return Err(refusal(format!(
            "{total} is the sum of the others: remove it"
        )));
    }
    let paths = Lineages::new(described.iter()).paths();
    let labels = tokens
        .iter()
        .zip(paths)
        .map(|(id, path)| path.last().map_or(id.to_owned(), |level| level.beside(id)));
    let labels: Labels = labels.collect();
    let distinct: foldhash::HashSet<&str> = labels.iter().collect();
    if 3 * distinct.len() <= 2 * labels.len() {
        return Err(refusal(format!(
            "the tokens in {} recur: give each one row, or if this is a long table, call its columns 'token', 'topic' and 'weight'",
            header.place(ids)
        )));
    }
    Ok((labels, weights, headings))
}

/// The row that is the sum of several others.
fn total_in(weights: ArrayView2<f64>) -> Option<usize> {
    let sums = weights.sum_axis(Axis(0));
    let is_total = |row: ArrayView1<f64>| {
        let mut pairs = row.iter().zip(&sums);
        pairs.all(|(own, all)| (2.0 * own - all).abs() <= 1e-3 * all)
    };
    // A single topic can give one token half of its weight.
    let can_tell = weights.nrows() > 2 && weights.ncols() > 1;
    weights
        .rows()
        .into_iter()
        .position(is_total)
        .filter(|_| can_tell)
}
