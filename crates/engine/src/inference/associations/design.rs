//! Covariates as the columns of a design matrix.

use std::collections::{BTreeMap, BTreeSet};

use ndarray::{Array1, Array2, Axis};

use super::AssociationParams;
use super::join::{plain_number, text};
use crate::FitError;
use crate::linalg::cholesky::first_dependent;
use crate::linalg::dense::inverse;
use crate::phrase::{listed, quoted};

/// A column after the intercept.
pub struct Term {
    pub covariate: String,
    /// For a category: the level, and the one that it is compared with.
    pub levels: Option<[String; 2]>,
    /// A number was brought to a mean of 0 and a standard deviation of 1 by these.
    pub mean: f64,
    pub scale: f64,
}

pub struct Design {
    /// Rows x (1 + terms).
    pub matrix: Array2<f64>,
    pub terms: Vec<Term>,
}

fn refusal(name: &str, reason: impl std::fmt::Display) -> FitError {
    FitError::parameter("covariates", format!("{} {reason}", quoted(name)))
}

impl Design {
    /// `columns` has each covariate's value in each row. There may be at most `most` terms.
    pub fn new(
        params: &AssociationParams,
        columns: &[Vec<&str>],
        clusters: &[Vec<usize>],
        most: usize,
    ) -> Result<Self, FitError> {
        let mut built: Vec<(Term, Array1<f64>)> = Vec::new();
        for (name, values) in params.covariates.iter().zip(columns) {
            let is_category =
                params.categorical.contains(name) || params.reference.contains_key(name);
            match if is_category {
                None
            } else {
                numbers(name, values)?
            } {
                Some(numbers) => {
                    let mean = numbers.sum() / numbers.len() as f64;
                    let scale = numbers.std(0.0);
                    if !(scale > 1e-12 * mean.abs() && scale.is_finite()) {
                        return Err(refusal(
                            name,
                            "has one value in all rows, or values too large to square: leave it \
                             out",
                        ));
                    }
                    built.push((
                        Term {
                            covariate: name.clone(),
                            levels: None,
                            mean,
                            scale,
                        },
                        (numbers - mean) / scale,
                    ));
                }
                None => built.extend(categories(
                    name,
                    values,
                    params.reference.get(name).and_then(text).as_deref(),
                    clusters,
                    most,
                )?),
            }
        }
        if built.len() > most {
            let reason = format!(
                "they make {} terms, and these rows and components allow {most}: use fewer",
                built.len()
            );
            return Err(FitError::parameter("covariates", reason));
        }
        let mut matrix = Array2::ones((columns[0].len(), built.len() + 1));
        (1..)
            .zip(&built)
            .for_each(|(at, (_, values))| matrix.column_mut(at).assign(values));
        let design = Self {
            matrix,
            terms: built.into_iter().map(|(term, _)| term).collect(),
        };
        match design.first_redundant(design.matrix.t().dot(&design.matrix)) {
            Some(term) => Err(refusal(
                &term.covariate,
                "follows from the covariates before it: leave one of them out",
            )),
            None => Ok(design),
        }
    }

    /// The first term that follows from those before it, given the cross-products of some rows.
    fn first_redundant(&self, gram: Array2<f64>) -> Option<&Term> {
        let least = 1e-9 * self.matrix.nrows() as f64;
        // Column 0 is the intercept, which some row always has.
        self.terms
            .get(first_dependent(gram.view(), least)?.saturating_sub(1))
    }

    /// Whether the coefficients can be estimated without any one of the clusters.
    pub fn can_spare_any(&self, clusters: &[Vec<usize>]) -> bool {
        let whole = self.matrix.t().dot(&self.matrix);
        let parts = clusters
            .iter()
            .map(|rows| self.matrix.select(Axis(0), rows));
        clusters.len() >= 4
            && parts
                .into_iter()
                .all(|part| self.first_redundant(&whole - part.t().dot(&part)).is_none())
    }

    /// The rows without and with a term's change: from the reference to its level, or by a standard
    /// deviation.
    pub fn contrast(&self, term: usize) -> [Array2<f64>; 2] {
        [0.0, 1.0].map(|side| {
            let mut matrix = self.matrix.clone();
            for (at, other) in self
                .terms
                .iter()
                .enumerate()
                .filter(|(_, other)| other.covariate == self.terms[term].covariate)
            {
                match other.levels {
                    Some(_) => matrix.column_mut(at + 1).fill(side * f64::from(at == term)),
                    None => matrix.column_mut(at + 1).mapv_inplace(|x| x + side - 0.5),
                }
            }
            matrix
        })
    }

    /// For each column, Satterthwaite's count of the clusters that its coefficient rests on, less
    /// one.
    pub fn degrees_of_freedom(&self, clusters: &[Vec<usize>]) -> Result<Array1<f64>, FitError> {
        let influences = self
            .matrix
            .dot(&inverse(self.matrix.t().dot(&self.matrix).view())?)
            .pow2();
        let [mut sums, mut squares] = [(); 2].map(|()| Array1::<f64>::zeros(self.matrix.ncols()));
        for rows in clusters {
            let influence = influences.select(Axis(0), rows).sum_axis(Axis(0));
            squares += &influence.pow2();
            sums += &influence;
        }
        let most = (self.matrix.nrows() - self.matrix.ncols()) as f64;
        Ok((sums.pow2() / squares).mapv(|count| (count - 1.0).clamp(1.0, most)))
    }
}

/// `None` for text. A column of numbers with a little text in it is more likely a mistake than a
/// category.
fn numbers(name: &str, values: &[&str]) -> Result<Option<Array1<f64>>, FitError> {
    let parse = |text: &str| text.parse::<f64>().ok().filter(|number| number.is_finite());
    let others: BTreeSet<&str> = values
        .iter()
        .copied()
        .filter(|text| parse(text).is_none())
        .collect();
    let numeric = values
        .iter()
        .filter(|text| parse(&text.replace(',', ".")).is_some())
        .count();
    if !others.is_empty() && 2 * numeric > values.len() {
        let reason = format!(
            "is mostly numbers but has {}: mend those, or list it in `categorical`",
            listed(others, 3)
        );
        return Err(refusal(name, reason));
    }
    Ok(values.iter().map(|text| parse(text)).collect())
}

fn categories(
    name: &str,
    values: &[&str],
    reference: Option<&str>,
    clusters: &[Vec<usize>],
    most: usize,
) -> Result<Vec<(Term, Array1<f64>)>, FitError> {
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
                "is {} for a single label, which gives no error: merge or blank that value",
                quoted(level)
            ),
        ));
    }
    let mut levels: Vec<&str> = sizes.into_keys().collect();
    if levels.iter().all(|level| level.parse::<f64>().is_ok()) {
        levels.sort_by(|a, b| {
            a.parse()
                .unwrap_or(0.0f64)
                .total_cmp(&b.parse().unwrap_or(0.0))
        });
    }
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
    let indicator = |level: &str| {
        let levels = Some([level.to_owned(), reference.to_owned()]);
        let term = Term {
            covariate: name.to_owned(),
            levels,
            mean: 0.0,
            scale: 1.0,
        };
        (
            term,
            values
                .iter()
                .map(|value| f64::from(*value == level))
                .collect(),
        )
    };
    Ok(levels.into_iter().map(indicator).collect())
}
