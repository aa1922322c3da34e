//! The outcome of each subject, as columns of numbers.

use std::collections::BTreeSet;

use ndarray::{Array1, Array2, Axis};

use crate::FitError;
use crate::analysis::join::numbers;
use crate::data::covariates::sort_levels;
use crate::phrase::{counted, listed, quoted};

pub const MOST_CLASSES: usize = 20;
/// With fewer, a fold could be left with one or two of them to learn from.
const LEAST_IN_A_CLASS: usize = 5;
const LEAST_CLUSTERS_A_CLASS: usize = 3;

pub struct Truth {
    /// None for a number.
    pub classes: Vec<String>,
    /// A column of ones and zeros for each class, or else the numbers.
    pub values: Array2<f64>,
}

/// The values of a variable: numbers, or else its levels in order and the place of each among them.
pub enum Coded {
    Numbers(Array1<f64>),
    Levels(Vec<String>, Vec<usize>),
}

impl Coded {
    /// `declared` are its levels, if its file says that it is a category.
    pub fn new(
        name: &str,
        values: &[&str],
        is_category: bool,
        declared: Option<&[String]>,
    ) -> Result<Self, FitError> {
        let mut levels = Vec::from_iter(BTreeSet::from_iter(values.iter().copied()));
        let refusal =
            |reason: &str| FitError::parameter("covariates", format!("{} {reason}", quoted(name)));
        if levels.len() < 2 {
            return Err(refusal(
                "has the same value for every subject: choose another",
            ));
        }
        if !is_category
            && declared.is_none()
            && levels.len() > 2
            && let Some(numbers) = numbers(name, values)?
        {
            return match numbers.std(0.0) {
                spread if (1e-100..1e100).contains(&spread) => Ok(Self::Numbers(numbers)),
                _ => Err(refusal(
                    "has values that are all alike, or too large to square: rescale it",
                )),
            };
        }
        sort_levels(&mut levels, declared);
        let places: foldhash::HashMap<&str, usize> = levels.iter().copied().zip(0..).collect();
        let of_rows = values.iter().map(|value| places[value]).collect();
        Ok(Self::Levels(
            levels.into_iter().map(str::to_owned).collect(),
            of_rows,
        ))
    }

    pub fn width(&self) -> usize {
        match self {
            Self::Numbers(_) => 1,
            Self::Levels(levels, _) => levels.len(),
        }
    }

    pub fn columns(&self) -> Array2<f64> {
        match self {
            Self::Numbers(numbers) => numbers.clone().insert_axis(Axis(1)),
            Self::Levels(levels, of_rows) => {
                Array2::from_shape_fn((of_rows.len(), levels.len()), |(row, at)| {
                    f64::from(of_rows[row] == at)
                })
            }
        }
    }
}

impl Truth {
    /// If each class has subjects enough, in enough of the clusters.
    pub fn new(name: &str, coded: &Coded, cluster_of: &[usize]) -> Result<Self, FitError> {
        let Coded::Levels(classes, of_rows) = coded else {
            return Ok(Self {
                classes: Vec::new(),
                values: coded.columns(),
            });
        };
        let name = quoted(name);
        if classes.len() > MOST_CLASSES {
            let reason = format!(
                "{name} has {} different values, such as {}, and {MOST_CLASSES} can be told apart: merge some",
                classes.len(),
                listed(classes, 3)
            );
            return Err(FitError::parameter("outcome", reason));
        }
        for (at, class) in classes.iter().enumerate() {
            let members = of_rows
                .iter()
                .zip(cluster_of)
                .filter(|(own, _)| **own == at);
            let clusters: BTreeSet<usize> = members.clone().map(|(_, &cluster)| cluster).collect();
            let class = quoted(class);
            if members.clone().count() < LEAST_IN_A_CLASS {
                let reason = format!(
                    "{name} is {class} for only {}, and each class needs {LEAST_IN_A_CLASS}: merge that value with another, or blank it",
                    counted(members.count(), "subject")
                );
                return Err(FitError::parameter("outcome", reason));
            }
            if clusters.len() < LEAST_CLUSTERS_A_CLASS {
                let reason = format!(
                    "{name} is {class} in only {}, and each class needs {LEAST_CLUSTERS_A_CLASS}, or it cannot be told from them: merge that value with another, or blank it",
                    counted(clusters.len(), "cluster")
                );
                return Err(FitError::parameter("cluster_by", reason));
            }
        }
        Ok(Self {
            classes: classes.clone(),
            values: coded.columns(),
        })
    }

    pub fn is_number(&self) -> bool {
        self.classes.is_empty()
    }

    pub fn outputs(&self) -> usize {
        self.values.ncols()
    }

    /// The columns that get rows in tables, with their classes. Of two classes one says it all, and
    /// that is the rarer.
    pub fn reported(&self) -> Vec<(usize, Option<String>)> {
        let sizes = self.values.sum_axis(Axis(0));
        let is_shown = |&at: &usize| self.outputs() != 2 || at == usize::from(sizes[1] <= sizes[0]);
        let shown = (0..self.outputs()).filter(is_shown);
        shown
            .map(|at| (at, self.classes.get(at).cloned()))
            .collect()
    }
}
