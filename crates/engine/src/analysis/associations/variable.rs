//! One covariate as columns of numbers.

use std::collections::{BTreeMap, BTreeSet};

use ndarray::{Array1, Array2, Axis, s};

use super::AssociationParams;
use crate::analysis::join::{Sources, numbers, text};
use crate::data::blanks;
use crate::data::covariates::{number, plain_number, sort_levels};
use crate::data::time::Timeline;
use crate::data::time::spline::Basis;
use crate::phrase::{listed, quoted};
use crate::{FitError, Mode};

/// A curve has a piece for every so many different values, up to the most.
const VALUES_A_PIECE: usize = 3;
const MOST_PIECES: usize = 3;

pub enum Coding {
    /// One column, brought to a mean of 0 and a standard deviation of 1 by these.
    Number { mean: f64, scale: f64 },
    /// A column of ones and zeros for each level but the reference.
    Category {
        levels: Vec<String>,
        reference: String,
    },
    /// The curves of a spline, all but the first. It keeps its values from the least, each with one
    /// of its rows.
    Curve(Vec<(String, usize)>),
}

pub struct Variable {
    pub coding: Coding,
    /// With a row for each value.
    pub columns: Array2<f64>,
}

fn refusal(name: &str, reason: impl std::fmt::Display) -> FitError {
    FitError::parameter("covariates", format!("{} {reason}", quoted(name)))
}

impl Variable {
    /// A category may make at `most` so many columns. `declared` are its levels, if its file says
    /// that it is one.
    pub fn new(
        name: &String,
        values: &[&str],
        declared: Option<&[String]>,
        params: &AssociationParams,
        clusters: &[Vec<usize>],
        most: usize,
    ) -> Result<Self, FitError> {
        if params.smooth.contains(name) {
            return curve(name, values);
        }
        if !is_category(name, declared, params)
            && let Some(numbers) = numbers(name, values)?
        {
            return standardized(name, numbers);
        }
        let reference = params.reference.get(name).and_then(text);
        categories(name, values, declared, reference.as_deref(), clusters, most)
    }
}

fn is_category(name: &String, declared: Option<&[String]>, params: &AssociationParams) -> bool {
    declared.is_some() || params.categorical.contains(name) || params.reference.contains_key(name)
}

/// The most columns that a covariate can make, before its rows are known.
pub fn most_columns(name: &String, sources: &Sources, params: &AssociationParams) -> usize {
    if params.smooth.contains(name) {
        // A cubic spline has three curves more than pieces.
        return MOST_PIECES + 2;
    }
    let values = sources.distinct(name);
    let texts = values.iter().map(|value| value.trim());
    let blanks = blanks::among(texts.clone(), |text| text.parse::<f64>().is_ok());
    let are_numbers = texts
        .into_iter()
        .all(|text| blanks.contains(text) || number(text).is_some());
    match are_numbers && !is_category(name, sources.levels(name), params) {
        true => 1,
        false => values.len().saturating_sub(1),
    }
}

fn standardized(name: &str, numbers: Array1<f64>) -> Result<Variable, FitError> {
    let mean = numbers.sum() / numbers.len() as f64;
    let scale = numbers.std(0.0);
    if !(scale > 1e-12 * mean.abs() && scale.is_finite()) {
        let reason = "has one value in all rows, or values too large to square: leave it out";
        return Err(refusal(name, reason));
    }
    Ok(Variable {
        coding: Coding::Number { mean, scale },
        columns: ((numbers - mean) / scale).insert_axis(Axis(1)),
    })
}

fn curve(name: &str, values: &[&str]) -> Result<Variable, FitError> {
    // Shorter labels come first, as `week 2` does before `week 10`.
    let mut rows: BTreeMap<(usize, &str), usize> = BTreeMap::new();
    for value in values {
        *rows.entry((value.len(), value)).or_default() += 1;
    }
    let (labels, counts): (Vec<&str>, Vec<usize>) = rows
        .into_iter()
        .map(|((_, label), count)| (label, count))
        .unzip();
    let timeline = Timeline::of(&Mode::new("", &labels)).filter(|_| labels.len() >= VALUES_A_PIECE);
    let timeline = timeline.ok_or_else(|| {
        let reason = format!(
            "{} needs {VALUES_A_PIECE} or more different numbers or dates for a \
             curve, and has {}: leave it out of this list",
            quoted(name),
            listed(&labels, 3)
        );
        FitError::parameter("smooth", reason)
    })?;
    let basis = Basis::new(
        &timeline,
        &counts,
        ((labels.len() - 1) / VALUES_A_PIECE).clamp(1, MOST_PIECES),
    );
    let of_rows: Vec<usize> = values
        .iter()
        .map(|value| labels.partition_point(|label| (label.len(), label) < (value.len(), value)))
        .collect();
    let curves = basis.expand(Array2::eye(basis.size()).view());
    let mut row_of = vec![0; labels.len()];
    (0..).zip(&of_rows).for_each(|(row, &at)| row_of[at] = row);
    let in_order = timeline.in_order(0..labels.len()).into_iter();
    Ok(Variable {
        coding: Coding::Curve(
            in_order
                .map(|at| (labels[at].to_owned(), row_of[at]))
                .collect(),
        ),
        columns: curves.slice(s![.., 1..]).select(Axis(0), &of_rows),
    })
}

fn categories(
    name: &str,
    values: &[&str],
    declared: Option<&[String]>,
    reference: Option<&str>,
    clusters: &[Vec<usize>],
    most: usize,
) -> Result<Variable, FitError> {
    let mut sizes: BTreeMap<&str, usize> = BTreeMap::new();
    for rows in clusters {
        let levels: BTreeSet<&str> = rows.iter().map(|&row| values[row]).collect();
        levels
            .into_iter()
            .for_each(|level| *sizes.entry(level).or_default() += 1);
    }
    if !(2..=most + 1).contains(&sizes.len()) {
        return Err(refusal(
            name,
            format!(
                "has {} different values, and from 2 to {} can be fitted",
                sizes.len(),
                most + 1
            ),
        ));
    }
    if let Some((level, _)) = sizes.iter().find(|(_, size)| **size < 2) {
        return Err(refusal(
            name,
            format!(
                "is {} for a single label, which cannot stand for others: merge or blank that value",
                quoted(level)
            ),
        ));
    }
    let mut levels: Vec<&str> = sizes.into_keys().collect();
    sort_levels(&mut levels, declared);
    let wanted = reference.map_or(levels[0], plain_number);
    let Some(at) = levels.iter().position(|level| *level == wanted) else {
        let reason = format!(
            "{} is never {}: choose from {}",
            quoted(name),
            quoted(wanted),
            listed(levels, 10)
        );
        return Err(FitError::parameter("reference", reason));
    };
    let reference = levels.remove(at);
    Ok(Variable {
        columns: Array2::from_shape_fn((values.len(), levels.len()), |(row, at)| {
            f64::from(values[row] == levels[at])
        }),
        coding: Coding::Category {
            levels: levels.into_iter().map(str::to_owned).collect(),
            reference: reference.to_owned(),
        },
    })
}
