//! Which rows belong together: those of a subject, a day, a site or a unit that the request names.

use std::collections::HashSet;

use super::params::Term;
use super::responses::Responses;
use super::variable::{Coding, Variable};
use crate::analysis::join::{Clusters, KEYS, clustered};
use crate::data::covariates::number;

/// One way to divide the rows.
#[derive(Clone)]
pub struct Units {
    pub name: String,
    pub clusters: Clusters,
    /// For each covariate, whether it has one value in each cluster.
    pub fixes: Vec<bool>,
    /// Whether each subject lies in one cluster.
    pub holds_subjects: bool,
    /// Which cluster comes first in mode 2, which second and so on. None unless they are its labels.
    pub in_time: Option<Vec<usize>>,
}

pub struct Grouping {
    /// What is taken as independent.
    pub independent: Units,
    pub subjects: Units,
    /// What cuts across the independent units, as days do.
    crossing: Vec<Units>,
    /// For each covariate, whether it is an index of the tensor, such as time, under any name.
    pub is_index: Vec<bool>,
    /// For each covariate, whether it belongs to the subjects, as an arm does and time does not.
    pub is_of_subjects: Vec<bool>,
    /// For each covariate, whether most subjects have several values of it.
    varies_in_most: Vec<bool>,
}

fn is_constant<T: PartialEq>(values: &[T], rows: &[usize]) -> bool {
    rows.iter().all(|&row| values[row] == values[rows[0]])
}

pub fn is_constant_within<T: PartialEq>(values: &[T], clusters: &[Vec<usize>]) -> bool {
    clusters.iter().all(|rows| is_constant(values, rows))
}

/// Mode 2, and each part of a mode but the subjects: its name, and the `kept` rows' labels.
fn indexes(rows: &Responses, kept: &[usize]) -> Vec<(String, Vec<usize>)> {
    let subjects = &rows.subjects().mode.name;
    let mut indexes = Vec::new();
    for (axis, mode) in rows.modes.iter().enumerate() {
        let Some(labels) = rows.labels(axis, kept) else {
            continue;
        };
        for part in mode.parts.iter().filter(|part| part.mode.name != *subjects) {
            let own = labels.iter().map(|&label| part.of_label[label] as usize);
            indexes.push((part.mode.name.clone(), own.collect()));
        }
        indexes.extend((axis == 1).then(|| (mode.name.clone(), labels)));
    }
    indexes
}

/// Whether a covariate with one value for each label only names the labels again. A measurement
/// such as each day's temperature also has as many values as there are days, but in no order.
fn renames(values: &[&str], coding: &Coding, labels: &Clusters) -> bool {
    let firsts = || labels.iter().map(|rows| values[rows[0]]);
    let numbers: Option<Vec<f64>> = firsts().map(number).collect();
    let is_ordered = numbers.is_none_or(|all| all.is_sorted() || all.iter().rev().is_sorted());
    firsts().collect::<HashSet<_>>().len() == labels.len()
        && (is_ordered || matches!(coding, Coding::Category { .. }))
}

impl Grouping {
    /// `of_unit` and each of `values` have an entry for each of the `kept` rows.
    pub fn new(
        rows: &Responses,
        kept: &[usize],
        (unit, of_unit): (&str, &[&str]),
        covariates: &[Term],
        values: &[Vec<&str>],
        variables: &[Variable],
    ) -> Self {
        let facet = rows.subjects();
        let subjects = match rows.labels(0, kept) {
            Some(labels) => clustered(labels.into_iter().map(|label| facet.of_label(label))),
            None => clustered(0..kept.len()),
        };
        let times = rows.labels(1, kept);
        let in_time = |name: &str, clusters: &Clusters| {
            let mode = rows.modes[1];
            let mut names = mode.parts.iter().map(|part| &part.mode).chain([mode]);
            let is_time = name == KEYS[1] || names.any(|own| own.name == name);
            let times = times.as_ref().filter(|_| is_time)?;
            let mut order = Vec::from_iter(0..clusters.len());
            order.sort_by_cached_key(|&at| clusters[at].iter().map(|&row| times[row]).min());
            Some(order)
        };
        let units = |name: &str, clusters: Clusters, holds_subjects: bool| Units {
            name: match KEYS.iter().position(|key| *key == name) {
                Some(axis) => rows.modes[axis].name.clone(),
                None => name.to_owned(),
            },
            fixes: values
                .iter()
                .map(|values| is_constant_within(values, &clusters))
                .collect(),
            in_time: in_time(name, &clusters),
            clusters,
            holds_subjects,
        };
        let indexes: Vec<Units> = indexes(rows, kept)
            .into_iter()
            .map(|(name, labels)| {
                let holds_subjects = is_constant_within(&labels, &subjects);
                units(&name, clustered(labels), holds_subjects)
            })
            .collect();
        let is_index = |at: usize| {
            let name = &covariates[at].name;
            indexes.iter().any(|index| {
                index.fixes[at]
                    && (*name == index.name
                        || name == KEYS[1]
                        || renames(&values[at], &variables[at].coding, &index.clusters))
            })
        };
        let varies_in_most = |values: &Vec<&str>| {
            let constant = subjects.iter().filter(|rows| is_constant(values, rows));
            2 * constant.count() < subjects.len()
        };
        let is_index: Vec<bool> = (0..values.len()).map(is_index).collect();
        let varies_in_most = values.iter().map(varies_in_most).collect();
        let holds_subjects = is_constant_within(of_unit, &subjects);
        let subjects = units(&facet.mode.name, subjects, true);
        let is_time = |at: usize| is_index[at] && indexes.last().is_some_and(|time| time.fixes[at]);
        let has_subjects = rows.labels(0, kept).is_some();
        let is_of_subjects = (0..values.len())
            .map(|at| has_subjects && subjects.fixes[at] && !is_time(at))
            .collect();
        let crossing = [subjects.clone()].into_iter().chain(indexes);
        Self {
            independent: units(unit, clustered(of_unit), holds_subjects),
            crossing: crossing
                .filter(|other| !is_constant_within(of_unit, &other.clusters))
                .collect(),
            subjects,
            is_index,
            is_of_subjects,
            varies_in_most,
        }
    }

    /// The units under which a term's tests must hold. A covariate that is the same for everyone on
    /// a day has only as many independent values as there are days. Time itself is no sample of
    /// anything, so it is not among those. Whatever involves a trait of the subjects has only as
    /// many as there are subjects.
    pub fn units_of<'a>(&'a self, term: &'a Term) -> impl Iterator<Item = &'a Units> {
        let all = |is: &[bool]| term.variables.iter().all(|&at| is[at]);
        let bound = move |other: &&Units| match other.name == self.subjects.name {
            true => term.variables.iter().any(|&at| other.fixes[at]),
            false => all(&other.fixes) && !all(&self.is_index),
        };
        [&self.independent]
            .into_iter()
            .chain(self.crossing.iter().filter(bound))
    }

    /// Whether each subject is compared only with itself. So it is for time and what goes with it,
    /// where differences between subjects only show who was sampled when, and for how a change
    /// differs between kinds of subject.
    pub fn is_within(&self, term: &Term) -> bool {
        let has_fixed = term.variables.iter().any(|&at| self.subjects.fixes[at]);
        term.variables.iter().any(|&at| {
            let is_shared = self.crossing.iter().any(|other| other.fixes[at]);
            self.varies_in_most[at] && (self.is_index[at] || is_shared || has_fixed)
        })
    }
}
