//! Finding the lineages in the columns of a taxonomy file, or of the table of counts itself.

use std::borrow::Cow;

use super::draft::{Draft, Lineages};
use crate::error::{Fault, Result};
use crate::interner::Interner;
use crate::names::{lists, words_of};
use crate::numbers::{is_blank, is_number};
use crate::reading::Reading;
use crate::sheet::Sheet;
use crate::table::{Row, Table, shown};
use engine::data::lineage::{Rank, is_lineage, is_sintax, marked};

/// Of a column of whole lineages, without spaces.
const LINEAGE_NAMES: &str = "taxonomy taxon lineage consensuslineage";
/// Before a rank or a number in a column's name, as in `tax.Genus` or `Rank6`.
const PREFIXES: &str = "tax taxonomy taxon taxa ta rank level l";

enum Layout {
    /// One column for each rank, from the top down.
    Ranked(Vec<(usize, Rank)>),
    /// Columns whose values make a lineage when joined.
    InOrder(Vec<usize>),
}

impl Layout {
    /// `values` gives some values of a column.
    fn by_names<'a, I: Iterator<Item = &'a str>>(
        names: &[String],
        id_column: usize,
        values: impl Fn(usize) -> I,
    ) -> Option<Self> {
        let words: Vec<Vec<String>> = names.iter().map(|name| words_of(name)).collect();
        let has_names = |column: &usize| {
            !values(*column).any(is_number)
                || values(*column).any(|text| !is_number(text) && !is_blank(text))
        };
        let rank_of = |column: usize| match &words[column][..] {
            [rank] => Rank::named(rank),
            [prefix, rank] if lists(PREFIXES, prefix) => Rank::named(rank),
            _ => None,
        };
        let mut ranked: Vec<(usize, Rank)> = (0..names.len())
            .filter_map(|column| Some((column, rank_of(column)?)))
            .filter(|(column, _)| has_names(column))
            .collect();
        ranked.sort_by_key(|&(_, rank)| rank);
        let others = || (0..names.len()).filter(|&column| column != id_column);
        let is_level = |column: &usize| {
            let is_numbered = matches!(&words[*column][..], [prefix] if lists(PREFIXES, prefix))
                && names[*column].ends_with(|c: char| c.is_ascii_digit());
            let is_marked = || {
                values(*column)
                    .next()
                    .is_some_and(|text| marked(text).is_some() && !is_lineage(text))
            };
            (is_numbered || is_marked()) && !values(*column).any(is_number)
        };
        let levels: Vec<usize> = others().filter(is_level).collect();
        let whole = others()
            .find(|&column| lists(LINEAGE_NAMES, &words[column].concat()) && has_names(&column));
        match (
            ranked
                .iter()
                .filter(|(column, _)| *column != id_column)
                .count(),
            whole,
        ) {
            (2.., _) | (1, None) => Some(Self::Ranked(ranked)),
            _ if levels.len() > 1 => Some(Self::InOrder(levels)),
            _ => whole.map(|column| Self::InOrder(vec![column])),
        }
    }

    fn columns(&self) -> Vec<usize> {
        match self {
            Self::Ranked(ranked) => ranked.iter().map(|&(column, _)| column).collect(),
            Self::InOrder(columns) => columns.clone(),
        }
    }

    fn lineage<'a>(&self, value: impl Fn(usize) -> &'a str) -> String {
        match self {
            Self::Ranked(ranked) => {
                with_marks(ranked.iter().map(|&(column, rank)| (rank, value(column))))
            }
            Self::InOrder(columns) => {
                let levels: Vec<_> = columns.iter().map(|&column| shown(value(column))).collect();
                levels.join(";")
            }
        }
    }
}

fn with_marks<'a>(levels: impl Iterator<Item = (Rank, &'a str)>) -> String {
    let bare = levels.map(|(rank, name)| (rank, marked(name).map_or(name, |(_, name)| name)));
    let named = bare.filter(|(_, name)| !is_blank(name));
    named
        .map(|(rank, name)| format!("{}{name}", rank.mark()))
        .collect::<Vec<_>>()
        .join(";")
}

/// The RDP Classifier follows each name with its rank and its confidence.
fn from_triples(row: &[&str]) -> String {
    let triples = row.windows(3).filter(|triple| is_number(triple[2]));
    with_marks(triples.filter_map(|triple| Some((Rank::named(triple[1])?, triple[0]))))
}

/// From ids beside a column of lineages, as QIIME and mothur write, or beside a column for each
/// rank.
pub fn from_sheet(sheet: &Sheet, tokens: &Interner) -> Result<Lineages> {
    let names = &sheet.header.names;
    let matches = |column: &usize| {
        sheet.columns[*column]
            .iter()
            .filter(|id| tokens.find(id).is_some())
            .count()
    };
    let id_column = (0..names.len()).rev().max_by_key(matches).unwrap_or(0);
    // Some files have no header, and a real one names no token.
    let first: Vec<&str> = names.iter().map(String::as_str).collect();
    let below =
        (0..sheet.rows()).map(|row| sheet.columns.iter().map(|column| &column[row]).collect());
    let rows = std::iter::once(first.clone()).chain(below);
    let has_header = tokens.find(first[id_column]).is_none();
    if !has_header && from_triples(&first).contains(';') {
        return Ok(rows
            .map(|row| (row[id_column].to_owned(), from_triples(&row)))
            .collect());
    }
    let others = || (0..names.len()).filter(|&column| column != id_column);
    let values = |column: usize| {
        sheet.columns[column]
            .iter()
            .chain((!has_header).then_some(first[column]))
    };
    let by_values = || {
        // SINTAX's last column has only the levels that pass its cutoff.
        let column = others()
            .rfind(|&column| values(column).any(is_sintax))
            .or_else(|| others().find(|&column| values(column).any(is_lineage)))
            .or_else(|| others().find(|&column| !values(column).all(is_number)));
        column.map(|column| Layout::InOrder(vec![column]))
    };
    let layout = Layout::by_names(names, id_column, values)
        .or_else(by_values)
        .ok_or_else(|| {
            Fault::Content.because(
                "taxonomy has no column of names: send ids beside lineages, or beside a column for \
             each rank",
            )
        })?;
    Ok(rows
        .map(|row| {
            (
                row[id_column].to_owned(),
                layout.lineage(|column| row[column]),
            )
        })
        .collect())
}

/// The lineages in a table with a token in each row.
pub struct Embedded {
    layout: Layout,
    /// If the rows have no ids but their lineages: the finest rank of those.
    in_place_of_ids: Option<Rank>,
    lineages: Lineages,
}

impl Embedded {
    /// The tokens are in `id_column`, which may be one of the ranks.
    pub fn find(table: &dyn Table, id_column: usize, reading: &Reading) -> Option<Self> {
        let header = table.header();
        let values = |column: usize| table.sample().iter().map(move |row| row[column].as_str());
        let mut layout = Layout::by_names(&header.names[..header.own()], id_column, values)?;
        let mut in_place_of_ids = None;
        if let Layout::Ranked(ranked) = &mut layout
            && let Some(at) = ranked.iter().position(|&(column, _)| column == id_column)
        {
            // What is finer than a token that the user chose does not describe all of it.
            if reading.options.token.is_some() {
                ranked.truncate(at + 1);
            }
            let is_too_coarse = at + 1 < ranked.len() || reading.options.taxonomy_rank.is_some();
            in_place_of_ids = ranked
                .last()
                .map(|&(_, rank)| rank)
                .filter(|_| is_too_coarse);
        }
        Some(Self {
            layout,
            in_place_of_ids,
            lineages: Lineages::default(),
        })
    }

    /// Whether the lineages stand in for the ids.
    pub fn names_the_tokens(&self) -> bool {
        self.in_place_of_ids.is_some()
    }

    pub fn columns(&self) -> Vec<usize> {
        self.layout.columns()
    }

    /// Notes the lineage of a row with this `id`, and gives its token.
    pub fn token<'a>(&mut self, id: &'a str, row: &Row) -> Cow<'a, str> {
        let lineage = || {
            self.layout
                .lineage(|column| row.get(column).unwrap_or_default())
        };
        if self.in_place_of_ids.is_some() {
            // The separator makes even one level a lineage.
            return format!("{};", lineage()).into();
        }
        if !self.lineages.contains_key(id) {
            self.lineages.insert(id.to_owned(), lineage());
        }
        id.into()
    }

    pub fn finish(self, draft: &mut Draft) {
        draft.lineages = self.lineages;
        draft.implied_rank = self.in_place_of_ids;
    }
}

/// For each row of a table of features, if its columns have any.
pub fn of_features(sheet: &Sheet) -> Vec<String> {
    let layout = Layout::by_names(&sheet.header.names, 0, |column| {
        sheet.columns[column].iter()
    });
    let of_rows = |layout: Layout| {
        (0..sheet.rows())
            .map(|row| layout.lineage(|column| &sheet.columns[column][row]))
            .collect()
    };
    layout.map(of_rows).unwrap_or_default()
}
