//! One test for each covariate, over all its levels and all the components.
//!
//! The rows are regressed on the other covariates, and the test asks whether what is left goes with
//! this one. Its null distribution keeps each independent unit, such as a subject, whole:
//!
//! - What is fixed for a unit, such as its arm, is dealt to the units afresh. In an interaction
//!   with time, each unit keeps its own course.
//! - For what changes within the units, each unit's whole contribution gets a random sign.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::design::Design;
use super::effects::Clustering;
use super::params::Term;
use crate::numeric::dense::symmetric_eigen;
use crate::{Control, FitError};

const MOST_PERMUTATIONS: usize = 9999;
/// A p-value is known well enough once so many have matched the data (Besag and Clifford).
const ENOUGH_MATCHES: usize = 500;

/// Whether a covariate has any effect at all.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct OverallTest {
    /// Its name, or that of an interaction.
    pub covariate: String,
    /// By permutation, and so at least 0.0001. It is not adjusted for the other covariates' tests.
    pub p_value: f64,
    /// The share of the rows' variance that it explains beyond the other covariates.
    pub variance_explained: f64,
    /// How many coefficients for each component that took.
    pub degrees_of_freedom: usize,
    /// What it would explain by chance, if the rows were independent.
    pub chance: f64,
}

/// For each term of the `design` that adds anything to the others. A term under several clusterings
/// gets the weakest of its tests.
pub fn test(
    design: &Design,
    responses: &Array2<f64>,
    clusterings: &[Clustering],
    control: &Control,
) -> Result<Vec<OverallTest>, FitError> {
    let rows = responses.nrows();
    let total = responses.var_axis(Axis(0), 0.0).sum() * rows as f64;
    let mut tests = Vec::new();
    for &term in &design.terms {
        // A covariate is not adjusted for its own interactions.
        let others = Design::new(
            design.variables,
            design
                .terms
                .iter()
                .copied()
                .filter(|other| !other.contains(term)),
        );
        let known = span(others.matrix.view())?;
        let own = beyond(&known, Design::new(design.variables, [term]).matrix.view())?;
        if own.ncols() == 0 {
            continue;
        }
        let residuals = without(&known, responses.view());
        let left = residuals.pow2().sum();
        let mut p_value = 0.0;
        for Clustering { clusters, .. } in clusterings.iter().filter(|one| one.binds(term)) {
            let units = Units::new(term, &others, [&known, &own], &residuals, clusters)?;
            p_value = units.p_value(control)?.max(p_value);
        }
        // Rows that the others explain exactly leave only rounding error to test.
        let is_left = left > 1e-20 * rows as f64;
        let share = |sum: f64| if is_left { sum / total } else { 0.0 };
        tests.push(OverallTest {
            covariate: term.name.clone(),
            p_value: if is_left { p_value } else { 1.0 },
            variance_explained: share(own.t().dot(&residuals).pow2().sum()),
            degrees_of_freedom: own.ncols(),
            chance: share(left * own.ncols() as f64 / (rows - known.ncols()) as f64),
        });
    }
    Ok(tests)
}

/// What a test needs to know of each independent unit.
struct Units {
    /// One row a unit: its residuals, summed against whatever changes within it.
    sums: Array2<f64>,
    /// The part of the term that is fixed for a unit, and the other covariates that are. Both are
    /// orthonormal. `None` if there is no such part.
    fixed: Option<[Array2<f64>; 2]>,
    /// Fitting the other covariates has made the `sums` smaller than chance would. Random signs
    /// then vary too little, by this share.
    absorbed: f64,
}

impl Units {
    /// `known` spans the `others`, and `own` what the `term` adds to them.
    fn new(
        term: &Term,
        others: &Design,
        [known, own]: [&Array2<f64>; 2],
        residuals: &Array2<f64>,
        clusters: &[Vec<usize>],
    ) -> Result<Self, FitError> {
        let variables = others.variables;
        let is_fixed = |at: &usize| {
            let row = |row: usize| variables[*at].columns.row(row);
            clusters
                .iter()
                .all(|rows| rows.iter().all(|&other| row(other) == row(rows[0])))
        };
        let (fixed, changing): (Vec<usize>, Vec<usize>) =
            term.variables.iter().copied().partition(is_fixed);
        if fixed.is_empty() {
            let absorbed = sums_against(known, residuals, clusters).pow2().sum()
                / residuals.pow2().sum().max(f64::MIN_POSITIVE);
            return Ok(Self {
                sums: sums_against(own, residuals, clusters),
                fixed: None,
                absorbed,
            });
        }

        let firsts: Vec<usize> = clusters.iter().map(|rows| rows[0]).collect();
        let by_unit = |design: Design| design.matrix.select(Axis(0), &firsts);
        let fixed = Term {
            name: String::new(),
            variables: fixed,
        };
        let rivals = others
            .terms
            .iter()
            .copied()
            .filter(|other| other.variables.iter().all(is_fixed) && !other.contains(&fixed));
        let rivals = span(by_unit(Design::new(variables, rivals)).view())?;
        let dealt = beyond(&rivals, by_unit(Design::new(variables, [&fixed])).view())?;
        let course = match changing.first() {
            Some(&at) => span(within(&variables[at].columns, clusters).view())?,
            None => Array2::ones((residuals.nrows(), 1)),
        };
        Ok(Self {
            sums: sums_against(&course, residuals, clusters),
            fixed: Some([dealt, rivals]),
            absorbed: 0.0,
        })
    }

    fn p_value(&self, control: &Control) -> Result<f64, FitError> {
        let count = self.sums.nrows();
        let sizes = self.sums.pow2().sum_axis(Axis(1));
        // Dividing by what each unit would give alone keeps a group that only varies more from
        // passing for one that differs.
        let statistic = |weights: &Array2<f64>| {
            let alone = weights.pow2().sum_axis(Axis(1)).dot(&sizes);
            weights.t().dot(&self.sums).pow2().sum() / alone.max(f64::MIN_POSITIVE)
        };
        let ones = Array2::ones((count, 1));
        let observed = statistic(self.fixed.as_ref().map_or(&ones, |[dealt, _]| dealt))
            * (1.0 - self.absorbed);

        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let mut order: Vec<usize> = (0..count).collect();
        let mut matches = 0;
        for done in 1..=MOST_PERMUTATIONS {
            control.check()?;
            let weights = match &self.fixed {
                Some([dealt, rivals]) => {
                    order.shuffle(&mut rng);
                    without(rivals, dealt.select(Axis(0), &order).view())
                }
                None => ones.mapv(|one| if rng.random() { one } else { -one }),
            };
            matches += usize::from(statistic(&weights) >= observed * (1.0 - 1e-9));
            if matches == ENOUGH_MATCHES {
                return Ok(matches as f64 / done as f64);
            }
        }
        Ok((matches + 1) as f64 / (MOST_PERMUTATIONS + 1) as f64)
    }
}

/// For each cluster, `columns' residuals` over its rows, as one row.
fn sums_against(
    columns: &Array2<f64>,
    residuals: &Array2<f64>,
    clusters: &[Vec<usize>],
) -> Array2<f64> {
    let mut sums = Array2::zeros((clusters.len(), columns.ncols() * residuals.ncols()));
    for (mut sum, rows) in sums.rows_mut().into_iter().zip(clusters) {
        let products = columns
            .select(Axis(0), rows)
            .t()
            .dot(&residuals.select(Axis(0), rows));
        sum.assign(&Array1::from_iter(products));
    }
    sums
}

/// Each row less the mean of its cluster.
fn within(columns: &Array2<f64>, clusters: &[Vec<usize>]) -> Array2<f64> {
    let mut centred = columns.clone();
    for rows in clusters {
        let mean = columns.select(Axis(0), rows).sum_axis(Axis(0)) / rows.len() as f64;
        rows.iter()
            .for_each(|&row| centred.row_mut(row).scaled_add(-1.0, &mean));
    }
    centred
}

/// An orthonormal basis for `columns` whose entries are of the order of 1.
fn span(columns: ArrayView2<f64>) -> Result<Array2<f64>, FitError> {
    let (values, vectors) = symmetric_eigen(columns.t().dot(&columns).view())?;
    let rank = values
        .iter()
        .take_while(|&&value| value > 1e-9 * columns.nrows() as f64)
        .count();
    Ok(columns.dot(&vectors.slice(s![.., ..rank])) / values.slice(s![..rank]).sqrt())
}

/// What is left of some `columns` once an orthonormal `basis` is taken out.
fn without(basis: &Array2<f64>, columns: ArrayView2<f64>) -> Array2<f64> {
    &columns - basis.dot(&basis.t().dot(&columns))
}

/// An orthonormal basis for that.
fn beyond(basis: &Array2<f64>, columns: ArrayView2<f64>) -> Result<Array2<f64>, FitError> {
    span(without(basis, columns).view())
}
