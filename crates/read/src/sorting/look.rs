//! What a whole file looks like, as far as that tells its part.

use engine::data::lineage::{Rank, is_lineage, marked};
use foldhash::HashSet;

use crate::error::Result;
use crate::formats::file;
use crate::limits::Limits;
use crate::meaning::{COUNTS, SUBJECTS, TOKENS, names_a_measure, names_ids};
use crate::numbers::value_of;
use crate::suggest::modes::names_a_mode;
use crate::suggest::profile::{Content, Profile};
use crate::table::Table;

/// What a classifier writes beside a lineage.
const SCORES: &str = "confidence consensus boot bootstrap";
/// A table of counts has at least this share of zeros, unless it is small.
const SPARSE: f64 = 0.2;
/// Ids are among so many of the first.
const ID_COLUMNS: usize = 3;
/// A file that is saved again starts with some of so many rows that it had.
const FIRST_ROWS: usize = 2000;
/// Of signs that a file holds counts.
const ALL_SIGNS: usize = 4;

#[derive(Default)]
pub struct Look {
    /// None for a format that only ever holds counts.
    pub columns: Vec<String>,
    /// How it could hold the counts, for people.
    pub content: Option<&'static str>,
    pub is_grid: bool,
    /// But for a few columns that say whose they are.
    pub is_all_numbers: bool,
    pub has_lineages: bool,
    /// Whether a column is named for subjects or times.
    pub describes_samples: bool,
    pub signs_of_counts: usize,
    bytes: u64,
    /// The names of its columns, and the values of those that could hold ids.
    labels: HashSet<String>,
    /// What those columns say in each of its first rows.
    first_rows: HashSet<Vec<Option<String>>>,
}

impl Look {
    pub fn at(content: file::Content, limits: &Limits) -> Result<Self> {
        let file::Content::Table(table) = content else {
            return Ok(Self {
                content: Some("its format is one for counts"),
                signs_of_counts: ALL_SIGNS + 1,
                ..Self::default()
            });
        };
        let all = Profile::of_table(&table, &limits.memory)?;
        let numbers: Vec<&Profile> = all.iter().filter(|column| has_amounts(column)).collect();
        let ranks = all.iter().filter(|column| has_lineages(column)).count();
        let others = all.len() - numbers.len() - ranks;
        let is_grid = numbers.len() >= 2.max(2 * others.saturating_sub(2));
        // R numbers the rows of a long table too.
        let is_key = |column: &Profile| {
            let could_be_ids = !column.is_numeric() || names_ids(&column.name);
            could_be_ids && column.values.len() == column.of_row.len()
        };
        let is_long = !all.iter().any(is_key)
            && all
                .iter()
                .any(|column| column.is_named(TOKENS) || column.is_named(COUNTS));
        let is_text = |column: &&Profile| column.content == Content::Prose;
        let texts = all
            .iter()
            .filter(is_text)
            .any(|column| 2 * column.values.len() > column.filled());
        let describes_samples = all.iter().any(names_an_index);
        let (content, signs_of_counts) = if is_grid && numbers.len() > others {
            let signs = signs_in(&numbers) + usize::from(!describes_samples);
            (Some("it is a grid of numbers"), signs)
        } else if is_long {
            (Some("it has many rows for each sample"), ALL_SIGNS)
        } else if texts {
            (Some("it has texts"), ALL_SIGNS - 1)
        } else {
            (None, 0)
        };
        let ids = all
            .iter()
            .take(ID_COLUMNS)
            .filter(|column| !has_amounts(column));
        let row = |at: usize| {
            let id = |column: &Profile| Some(column.values[column.of_row[at]? as usize].to_owned());
            Vec::from_iter(ids.clone().map(id))
        };
        let rows = all.first().map_or(0, |column| column.of_row.len());
        let first_rows = (0..rows.min(FIRST_ROWS)).map(row).collect();
        let ids = ids.flat_map(|column| column.values.iter().map(str::to_owned));
        Ok(Self {
            columns: table.header().names.clone(),
            content,
            is_grid,
            is_all_numbers: !numbers.is_empty() && others <= 1.max(numbers.len() / 3),
            has_lineages: ranks > 0,
            describes_samples,
            signs_of_counts,
            bytes: table.source.bytes()?,
            labels: ids.chain(table.header().names.iter().cloned()).collect(),
            first_rows,
        })
    }

    /// The higher, the likelier.
    pub fn claim_to_be_counts(&self) -> (usize, u64) {
        (self.signs_of_counts, self.bytes)
    }

    /// Whether both have some of the same ids.
    pub fn meets(&self, other: &Self) -> bool {
        let shared = self.labels.intersection(&other.labels);
        shared
            .filter(|label| !self.columns.contains(label))
            .nth(1)
            .is_some()
    }

    /// Whether it has further rows, and is not another version.
    pub fn goes_on_from(&self, other: &Self) -> bool {
        self.first_rows.is_disjoint(&other.first_rows)
    }

    pub fn is_surely_counts(&self) -> bool {
        self.signs_of_counts >= ALL_SIGNS && (self.is_grid || self.columns.is_empty())
    }

    pub fn is_much_like_counts(&self) -> bool {
        self.signs_of_counts + 1 >= ALL_SIGNS
    }

    /// Whether its values are of the same sort.
    pub fn is_like(&self, other: &Self) -> bool {
        self.signs_of_counts.abs_diff(other.signs_of_counts) <= 1
    }
}

/// Samples are often named as `day1` is, and those are no index.
fn names_an_index(column: &Profile) -> bool {
    let name = &column.name;
    names_a_mode(column)
        && !name.contains(|c: char| c.is_ascii_digit())
        && (!names_ids(name) || column.is_named(SUBJECTS))
}

fn names_a_rank(column: &Profile) -> bool {
    column.words.iter().any(|word| Rank::named(word).is_some())
}

fn has_amounts(column: &Profile) -> bool {
    let name = &column.name;
    let is_other = names_ids(name)
        || names_a_measure(name)
        || names_an_index(column)
        || column.is_named(SCORES);
    column.is_numeric() && column.filled() > 0 && !name.is_empty() && !is_other
}

/// Whole ones, or one rank of them.
fn has_lineages(column: &Profile) -> bool {
    let is_taxon = |text: &&str| {
        is_lineage(text)
            || marked(text).is_some()
            || text.ends_with("aceae")
            || Rank::named(text).is_some()
    };
    !column.is_numeric()
        && column.content != Content::Prose
        && (names_a_rank(column)
            || 2 * column.values.iter().filter(is_taxon).count() > column.values.len())
}

/// Counts are never negative, are whole or else shares, and are often zero.
fn signs_in(columns: &[&Profile]) -> usize {
    let values = columns.iter().flat_map(|column| {
        let value = |at: &Option<u32>| at.and_then(|at| value_of(&column.values[at as usize]));
        column.of_row.iter().filter_map(value)
    });
    let zeros = values.clone().filter(|&value| value == 0.0).count();
    let signs = [
        values.clone().all(|value| value >= 0.0),
        values.clone().all(|value| value.fract() == 0.0)
            || values.clone().all(|value| value <= 100.0),
        zeros as f64 >= SPARSE * values.count() as f64,
    ];
    signs.into_iter().filter(|&holds| holds).count()
}
