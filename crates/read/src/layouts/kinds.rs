//! Rows of different kinds, such as two body sites, two assays or two ranks, whose sum means nothing.

use std::collections::{BTreeMap, BTreeSet};

use engine::phrase::{listed, quoted};
use foldhash::{HashMap, HashSet};

use crate::error::{Fault, ReadError, Result};
use crate::meaning::{names_a_whole, tells_kinds, tells_replicates};
use crate::names::{lists, words_of};
use crate::numbers::value_of;
use crate::options::{Options, settings};
use crate::table::{Header, Row, Table};
use engine::data::lineage::{Rank, is_lineage};

/// Whether an option says what is to become of the values in this column.
pub fn is_settled(column: &str, options: &Options) -> bool {
    options.ignores(column) || options.filters_by(column)
}

/// The refusal to sum samples that differ in this `column`.
pub fn mixed_samples(column: &str, kinds: &[&str]) -> ReadError {
    Fault::Ambiguous.because(format!(
        "samples that share both labels differ in column {}, as {}, so they may be no replicates: \
         add {} to keep them apart, or set {} to pick one kind, or {} to sum them",
        quoted(column),
        listed(kinds, 4),
        settings("mode1", [column]),
        settings("where", [format!("{column}={}", kinds[0])]),
        settings("ignore", [column])
    ))
}

/// Refuses to sum some rows of one cell, with these `values` in a `column`, if one is their total.
pub fn refuse_total(column: &str, values: &[&str], options: &Options) -> Result<()> {
    let is_total = |value: &&&str| names_a_whole(value) && !options.keeps(value);
    match values.iter().find(is_total) {
        Some(total) if values.iter().any(|value| value != total) => {
            Err(Fault::Ambiguous.because(format!(
                "rows with {} in column {} would be added to the others of their sample, and may be \
                 their sum: set {} to count only those, or {} if they are no totals",
                quoted(total),
                quoted(column),
                settings("where", [format!("{column}={total}")]),
                settings("keep", [total])
            )))
        }
        _ => Ok(()),
    }
}

/// The refusal to count tokens together that differ in this `column`.
pub fn mixed_tokens(column: &str, kinds: &[&str]) -> ReadError {
    Fault::Ambiguous.because(format!(
        "the tokens are of several kinds in column {}, whose counts are not on one scale: set one \
         of {}, or {} to count them together",
        quoted(column),
        settings("where", kinds.iter().map(|kind| format!("{column}={kind}"))),
        settings("ignore", [column])
    ))
}

/// For a table with a token in each row: refuses those of several assays, by its text `columns`.
pub fn refuse_assays(table: &dyn Table, columns: &[usize], options: &Options) -> Result<()> {
    const MOST: usize = 12;
    let mut found = vec![BTreeSet::new(); columns.len()];
    table.scan(&mut |row| {
        for (values, &column) in found.iter_mut().zip(columns) {
            let value = row.get(column).unwrap_or_default();
            if values.len() <= MOST && !value.is_empty() && !values.contains(value) {
                values.insert(value.to_owned());
            }
        }
        Ok(())
    })?;
    for (values, name) in found.iter().zip(table.header().names_of(columns)) {
        let kinds: Vec<&str> = values.iter().map(String::as_str).collect();
        if kinds.len() <= MOST && tells_kinds(&name, &kinds) && !is_settled(&name, options) {
            return Err(mixed_tokens(&name, &kinds));
        }
    }
    Ok(())
}

/// Refuses rows at several ranks if the coarser hold enough to include the finer. Nothing in such
/// a table says which is whose part, unless its `tokens` are whole lineages.
pub fn refuse_ranks(
    table: &dyn Table,
    tokens: usize,
    counts: &[usize],
    options: &Options,
) -> Result<()> {
    let names = &table.header().names;
    let is_of_ranks = |name: &String| {
        lists(
            "rank taxrank taxonrank taxonomicrank taxonomylvl lvltype level taxlevel",
            &words_of(name).concat(),
        )
    };
    let Some(column) = names.iter().position(is_of_ranks) else {
        return Ok(());
    };
    let name = &names[column];
    if options.stacked.is_some()
        || options.ignores(name)
        || table.sample().iter().any(|row| is_lineage(&row[tokens]))
    {
        return Ok(());
    }
    let mut sums: BTreeMap<Rank, (String, f64)> = BTreeMap::new();
    table.scan(&mut |row| {
        let text = row.get(column).unwrap_or_default();
        if let Some(rank) = Rank::named(text).or_else(|| Rank::coded(text)) {
            let values = counts
                .iter()
                .filter_map(|&column| value_of(row.get(column)?));
            sums.entry(rank).or_insert_with(|| (text.to_owned(), 0.0)).1 += values.sum::<f64>();
        }
        Ok(())
    })?;
    let ranks: Vec<&(String, f64)> = sums.values().collect();
    match ranks[..] {
        [.., (_, above), (finest, own)] if *above >= 0.9 * own && *own > 0.0 => {
            Err(Fault::Ambiguous.because(format!(
                "table has rows at the ranks {}, so each read may be counted several times: keep one \
                 rank, as with {}, or set `stacked=false` if no row includes another",
                listed(ranks.iter().map(|(text, _)| text), 8),
                settings("where", [format!("{name}={finest}")])
            )))
        }
        _ => Ok(()),
    }
}

/// What the spare columns of a long table say in its rows for a few subjects and tokens.
pub struct Glance {
    columns: Vec<usize>,
    rows: Vec<([u32; 3], Vec<String>)>,
}

impl Glance {
    pub fn at(mut columns: Vec<usize>) -> Self {
        columns.truncate(32);
        Self {
            columns,
            rows: Vec::new(),
        }
    }

    #[inline]
    pub fn add(&mut self, [subject, time]: [u32; 2], token: u32, row: &Row) {
        if subject < 4 && token < 50 && !self.columns.is_empty() && self.rows.len() < 1000 {
            let value = |&column: &usize| {
                row.get(column)
                    .unwrap_or_default()
                    .chars()
                    .take(40)
                    .collect()
            };
            self.rows.push((
                [subject, time, token],
                self.columns.iter().map(value).collect(),
            ));
        }
    }

    /// Refuses a column that tells apart the rows that would be summed. `varying` are those with two
    /// values in some cell.
    pub fn refuse_kinds(
        &self,
        varying: &[(usize, [String; 2])],
        header: &Header,
        options: &Options,
    ) -> Result<()> {
        for (column, pair) in varying {
            let name = &header.names[*column];
            let by_entry = self.values_by_entry(*column);
            for values in by_entry.values() {
                refuse_total(name, values, options)?;
            }
            let pair = pair.each_ref().map(String::as_str);
            let is_named = !pair.contains(&"") && tells_kinds(name, &pair);
            let is_crossed = || !tells_replicates(name, &pair) && Self::is_crossed(&by_entry);
            if !is_settled(name, options) && (is_named || is_crossed()) {
                return Err(mixed_samples(name, &pair));
            }
        }
        Ok(())
    }

    /// What the rows of each cell and token have in this column.
    fn values_by_entry(&self, column: usize) -> BTreeMap<[u32; 3], Vec<&str>> {
        let mut values: BTreeMap<_, Vec<&str>> = BTreeMap::new();
        if let Some(at) = self.columns.iter().position(|&own| own == column) {
            for (key, row) in &self.rows {
                values.entry(*key).or_default().push(&row[at]);
            }
        }
        values
    }

    /// Whether a cell and token often recur, and never with the same value.
    fn is_crossed(values: &BTreeMap<[u32; 3], Vec<&str>>) -> bool {
        let are_apart = |own: &Vec<&str>| HashSet::from_iter(own).len() == own.len();
        let recurring = values.values().filter(|own| own.len() > 1).count();
        values.values().all(are_apart) && recurring >= 3 && 4 * recurring >= values.len()
    }

    /// The first of the `numeric` columns that is like the counts of a table with one row for each
    /// cell and token: it follows neither the cell nor the token.
    pub fn uncounted(&self, numeric: &[usize]) -> Option<usize> {
        let mut seen = HashSet::default();
        let are_apart = self.rows.iter().all(|(key, _)| seen.insert(key));
        let is_free = |column: &usize| {
            self.columns
                .iter()
                .position(|own| own == column)
                .is_some_and(|at| {
                    let mut of_token = HashMap::default();
                    self.rows
                        .iter()
                        .any(|(key, row)| *of_token.entry(key[2]).or_insert(&row[at]) != &row[at])
                })
        };
        numeric.iter().copied().find(is_free).filter(|_| are_apart)
    }
}
