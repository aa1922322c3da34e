//! Sorting cells or labels into a few levels of a covariate.

use std::collections::{BTreeMap, BTreeSet};

use crate::analysis::associations::lookup;
use crate::data::covariates::{Covariates, number, sort_levels};
use crate::phrase::{listed, quoted};
use crate::{FitError, Tensor};

/// More cannot be told apart in a figure.
const MOST_LEVELS: usize = 8;

/// Which level each of some rows has.
#[derive(Clone, Debug, PartialEq)]
pub struct Levels {
    /// In their declared order, or else sorted. Without a covariate there is one, with an empty
    /// name.
    pub names: Vec<String>,
    /// `None` for a row that is left out.
    pub of_row: Vec<Option<usize>>,
    /// How many of those are left out because their value is blank.
    pub blanks: usize,
}

/// Which cells to look at, and how to split them.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    /// A column of the metadata, or a part of a combined mode.
    pub covariate: Option<String>,
    /// Such names with a value that each must have. Values for one name are alternatives.
    pub conditions: BTreeMap<String, Vec<String>>,
}

impl Selection {
    /// Whether it is all the cells, in one level.
    pub fn is_everything(&self) -> bool {
        self.covariate.is_none() && self.conditions.is_empty()
    }

    /// With a row for each cell of the tensor.
    pub fn levels(&self, tensor: &Tensor, metadata: &Covariates) -> Result<Levels, FitError> {
        let mut is_kept = vec![true; tensor.cells.len()];
        for (name, wanted) in &self.conditions {
            let values = lookup::for_cells(("where", name), tensor, metadata)?;
            if let Some(absent) = wanted
                .iter()
                .find(|&own| !values.contains(&Some(own.clone())))
            {
                let known = listed(sorted(&values, metadata.levels(name)), 10);
                let (name, absent) = (quoted(name), quoted(absent));
                let reason = format!("{name} is never {absent}: choose from {known}");
                return Err(FitError::parameter("where", reason));
            }
            for (is_kept, value) in is_kept.iter_mut().zip(&values) {
                *is_kept &= value.as_ref().is_some_and(|value| wanted.contains(value));
            }
        }
        let values = match &self.covariate {
            Some(name) => lookup::for_cells(("covariate", name), tensor, metadata)?,
            None => vec![Some(String::new()); is_kept.len()],
        };
        let kept = values.iter().zip(&is_kept);
        let blanks = kept.clone().filter(|(value, is)| **is && value.is_none());
        let kept: Vec<_> = kept
            .map(|(value, &is_kept)| value.clone().filter(|_| is_kept))
            .collect();
        let declared = self
            .covariate
            .as_ref()
            .and_then(|name| metadata.levels(name));
        let levels = Levels {
            blanks: blanks.count(),
            ..Levels::of(&kept, declared)
        };
        if levels.names.is_empty() {
            let reason = "no sample meets all the conditions and has a value: leave some out";
            let field = if self.conditions.is_empty() {
                "covariate"
            } else {
                "where"
            };
            return Err(FitError::parameter(field, reason));
        }
        Ok(levels)
    }
}

impl Levels {
    /// Too many different numbers are cut into thirds. Of too many categories, the rarest are
    /// pooled. `declared` are the levels of a covariate that its file calls a category.
    pub fn of(values: &[Option<String>], declared: Option<&[String]>) -> Self {
        let distinct = sorted(values, declared);
        let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
        for value in values.iter().flatten() {
            *counts.entry(value).or_default() += 1;
        }
        let pools: Vec<(String, Vec<&str>)> = if distinct.len() <= MOST_LEVELS {
            distinct.into_iter().map(alone).collect()
        } else if declared.is_none() && distinct.iter().all(|text| number(text).is_some()) {
            thirds(&distinct, &counts)
        } else {
            commonest(distinct, &counts, declared)
        };
        let level_of: BTreeMap<&str, usize> = (0..)
            .zip(&pools)
            .flat_map(|(level, (_, members))| members.iter().map(move |&value| (value, level)))
            .collect();
        Self {
            of_row: values
                .iter()
                .map(|value| Some(level_of[value.as_deref()?]))
                .collect(),
            names: pools.into_iter().map(|(name, _)| name).collect(),
            blanks: values.iter().filter(|value| value.is_none()).count(),
        }
    }

    /// The rows that have a level.
    pub fn rows(&self, level: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        (0..self.of_row.len()).filter(move |&row| self.of_row[row] == Some(level))
    }
}

/// A level's name, and the values that it stands for.
type Pool<'a> = (String, Vec<&'a str>);

fn alone(value: &str) -> Pool<'_> {
    (value.to_owned(), vec![value])
}

fn thirds<'a>(in_order: &[&'a str], counts: &BTreeMap<&str, usize>) -> Vec<Pool<'a>> {
    let total: usize = counts.values().sum();
    let mut thirds = [const { Vec::new() }; 3];
    let mut passed = 0;
    for &value in in_order {
        thirds[(3 * (2 * passed + counts[value])) / (2 * total)].push(value);
        passed += counts[value];
    }
    let pool = |members: Vec<&'a str>| match members[..] {
        [] => None,
        [only] => Some(alone(only)),
        [first, .., last] => Some((format!("{first} to {last}"), members)),
    };
    thirds.into_iter().filter_map(pool).collect()
}

fn commonest<'a>(
    mut values: Vec<&'a str>,
    counts: &BTreeMap<&str, usize>,
    declared: Option<&[String]>,
) -> Vec<Pool<'a>> {
    values.sort_by_key(|value| std::cmp::Reverse(counts[value]));
    let rest = values.split_off(MOST_LEVELS - 1);
    sort_levels(&mut values, declared);
    let others = (format!("{} others", rest.len()), rest);
    values.into_iter().map(alone).chain([others]).collect()
}

/// The different values, in order.
pub(super) fn sorted<'a>(
    values: &'a [Option<String>],
    declared: Option<&[String]>,
) -> Vec<&'a str> {
    let distinct: BTreeSet<&str> = values.iter().flatten().map(String::as_str).collect();
    let mut distinct: Vec<&str> = distinct.into_iter().collect();
    sort_levels(&mut distinct, declared);
    distinct
}
