//! Covariates and their interactions as the columns of a design matrix.

use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::params::Term;
use super::variable::{Coding, Variable, refusal};
use crate::FitError;
use crate::numeric::cholesky::first_dependent;
use crate::numeric::dense::inverse;

/// A column after the intercept: the product of one column of each of its term's variables.
#[derive(Clone)]
pub struct Column<'a> {
    pub term: &'a Term,
    /// Each variable's position, and that of the column in it.
    pub factors: Vec<(usize, usize)>,
}

pub struct Design<'a> {
    pub variables: &'a [Variable],
    pub terms: Vec<&'a Term>,
    pub columns: Vec<Column<'a>>,
    /// Rows x (1 + columns).
    pub matrix: Array2<f64>,
}

/// How many columns some `terms` make.
pub fn width<'t>(variables: &[Variable], terms: impl IntoIterator<Item = &'t Term>) -> usize {
    let of_term = |term: &Term| {
        term.variables
            .iter()
            .map(|&at| variables[at].columns.ncols())
            .product::<usize>()
    };
    terms.into_iter().map(of_term).sum()
}

impl<'a> Design<'a> {
    /// There must be a variable, though no term need use it.
    pub fn new(variables: &'a [Variable], terms: impl IntoIterator<Item = &'a Term>) -> Self {
        let terms: Vec<&Term> = terms.into_iter().collect();
        let of_term = |&term: &&'a Term| {
            let all = term.variables.iter().fold(vec![Vec::new()], |so_far, &at| {
                let own = 0..variables[at].columns.ncols();
                let longer = so_far.iter().flat_map(|first| {
                    own.clone()
                        .map(move |next| [first, &[(at, next)][..]].concat())
                });
                longer.collect()
            });
            all.into_iter().map(move |factors| Column { term, factors })
        };
        let columns: Vec<Column> = terms.iter().flat_map(of_term).collect();
        let views: Vec<_> = variables.iter().map(|one| one.columns.view()).collect();
        Self {
            variables,
            matrix: multiplied(&columns, &views),
            terms,
            columns,
        }
    }

    /// Refuses a covariate that adds nothing to the others.
    pub fn check(&self) -> Result<(), FitError> {
        match self.first_redundant(self.matrix.t().dot(&self.matrix)) {
            Some(term) => Err(refusal(
                &term.name,
                "follows from the covariates before it: leave one of them out",
            )),
            None => Ok(()),
        }
    }

    /// The first term that follows from those before it, given the cross-products of some rows.
    fn first_redundant(&self, gram: Array2<f64>) -> Option<&Term> {
        let least = 1e-9 * self.matrix.nrows() as f64;
        // Column 0 is the intercept, which some row always has.
        Some(
            self.columns
                .get(first_dependent(gram.view(), least)?.saturating_sub(1))?
                .term,
        )
    }

    /// The first term that cannot be estimated without some one of the `clusters`.
    fn first_fragile(&self, clusters: &[Vec<usize>]) -> Option<&Term> {
        let whole = self.matrix.t().dot(&self.matrix);
        let mut parts = clusters
            .iter()
            .map(|rows| self.matrix.select(Axis(0), rows));
        parts.find_map(|part| self.first_redundant(&whole - part.t().dot(&part)))
    }

    /// Whether the coefficients can be estimated without any one of the clusters.
    pub fn can_spare_any(&self, clusters: &[Vec<usize>]) -> bool {
        clusters.len() >= 4 && self.first_fragile(clusters).is_none()
    }

    /// With only the terms whose coefficients have errors under these `clusters`, and at `most` so
    /// many columns. Interactions must come last, so that they are the first to go.
    pub fn estimable(&self, clusters: &[Vec<usize>], most: usize) -> Self {
        let mut terms = self.terms.clone();
        while width(self.variables, terms.iter().copied()) > most {
            terms.pop();
        }
        loop {
            let design = Self::new(self.variables, terms.iter().copied());
            match design.first_fragile(clusters) {
                Some(fragile) => terms.retain(|term| !term.contains(fragile)),
                None => return design,
            }
        }
    }

    /// Matrices whose means, with these signs, sum to the change that a `column` stands for. For an
    /// interaction, that is the change in a change.
    pub fn contrast(&self, column: &Column) -> Vec<(f64, Array2<f64>)> {
        let corner = |sides: u32| {
            let is_after = |place: usize| sides >> place & 1 == 1;
            let factors = column.factors.iter().enumerate();
            let changed: Vec<_> = factors
                .map(|(place, &(at, own))| (at, self.variables[at].changed(own, is_after(place))))
                .collect();
            let mut views: Vec<_> = self
                .variables
                .iter()
                .map(|one| one.columns.view())
                .collect();
            changed
                .iter()
                .for_each(|(at, columns)| views[*at] = columns.view());
            let before = column.factors.len() as u32 - sides.count_ones();
            (
                (-1.0f64).powi(before as i32),
                multiplied(&self.columns, &views),
            )
        };
        (0..1 << column.factors.len()).map(corner).collect()
    }

    fn codings(&self, column: &Column) -> impl Iterator<Item = (&Coding, usize)> {
        let factors = column.factors.clone().into_iter();
        factors.map(|(at, own)| (&self.variables[at].coding, own))
    }

    /// Whether a coefficient means nothing by itself.
    pub fn is_of_curve(&self, column: &Column) -> bool {
        self.codings(column)
            .any(|(coding, _)| matches!(coding, Coding::Curve))
    }

    /// The level of its categories, and the one that it is compared with.
    pub fn levels(&self, column: &Column) -> [Option<String>; 2] {
        let pairs = self
            .codings(column)
            .filter_map(|(coding, own)| match coding {
                Coding::Category { levels, reference } => Some((&levels[own][..], &reference[..])),
                _ => None,
            });
        let (levels, references): (Vec<&str>, Vec<&str>) = pairs.unzip();
        [levels, references].map(|names| (!names.is_empty()).then(|| names.join(":")))
    }

    /// What a column was divided by, and its value where every number is 0 and every category is at
    /// its reference.
    pub fn scale_and_origin(&self, column: &Column) -> (f64, f64) {
        self.codings(column)
            .fold((1.0, 1.0), |(so_far, origin), (coding, _)| match *coding {
                Coding::Number { mean, scale } => (so_far * scale, origin * -mean / scale),
                _ => (so_far, 0.0),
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

/// The intercept and the `columns`, from those of each of the `variables`.
fn multiplied(columns: &[Column], variables: &[ArrayView2<f64>]) -> Array2<f64> {
    let mut matrix = Array2::ones((variables[0].nrows(), columns.len() + 1));
    for (mut values, column) in matrix.columns_mut().into_iter().skip(1).zip(columns) {
        column
            .factors
            .iter()
            .for_each(|&(at, own)| values *= &variables[at].column(own));
    }
    matrix
}
