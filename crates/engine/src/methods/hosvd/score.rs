//! Step 2: SCORE normalization (section 2.1.2).
//!
//! A token's row of Xi3 grows with its frequency. Dividing by the first entry leaves only what the
//! token says about the topics.

use ndarray::{Array1, Array2, aview1, s};

use crate::FitError;
use crate::methods::context::Context;
use crate::numeric::dense::{plain_rows, rows_of, symmetric_eigen};
use crate::numeric::lanczos::{Eigenpairs, are_tied};
use crate::phrase::{counted, largest};
use crate::warning::WarningCode;

/// Relative to a token's frequency, a denominator this far under the largest is a rounded zero.
const ROUNDED_ZERO: f64 = 1e-8;

/// The rows of the paper's `[1, S]`. They lie in a simplex whose vertices are the anchor tokens.
pub struct TokenCloud {
    /// The columns of Xi3 that were used, R x K3.
    pub basis: Array2<f64>,
    /// The tokens that have a point: those whose denominator is positive.
    pub tokens: Vec<usize>,
    /// One row for each of those tokens, and what it was divided by.
    pub points: Array2<f64>,
    pub denominators: Vec<f64>,
}

/// `mass` is each token's summed frequency.
pub fn normalize(
    xi3: &Eigenpairs,
    mass: &[f64],
    context: &mut Context,
) -> Result<TokenCloud, FitError> {
    let denominator = choose_denominator(xi3, mass, context)?;
    warn_of_unusable(mass, &denominator.usable, context);
    Ok(denominator.divide())
}

/// For a `basis` whose first vector need not be safely positive, as that of orthogonal iteration is
/// not. Where it is near zero by chance, a rare token would be thrown far out and become a vertex.
/// Divided by its `mass` instead, a token lies among the cells that it occurs in.
pub fn by_frequency(basis: Array2<f64>, mass: &[f64]) -> TokenCloud {
    Denominator::new(basis, aview1(mass).to_owned(), mass).divide()
}

/// A vector to divide the rows of `basis` by, and the tokens on which it is positive.
struct Denominator {
    basis: Array2<f64>,
    entries: Array1<f64>,
    usable: Vec<usize>,
}

impl Denominator {
    fn new(basis: Array2<f64>, entries: Array1<f64>, mass: &[f64]) -> Self {
        let relative = |token: usize| {
            if mass[token] > 0.0 {
                entries[token] / mass[token]
            } else {
                0.0
            }
        };
        let typical =
            entries.iter().map(|entry| entry.abs()).sum::<f64>() / mass.iter().sum::<f64>();
        let usable = (0..mass.len())
            .filter(|&token| relative(token) > ROUNDED_ZERO * typical)
            .collect();
        Self {
            basis,
            entries,
            usable,
        }
    }

    fn divide(self) -> TokenCloud {
        let of_token = |&token: &usize| self.entries[token];
        let denominators: Vec<f64> = self.usable.iter().map(of_token).collect();
        let mut points = rows_of(&self.basis, &self.usable);
        for (point, denominator) in plain_rows(&mut points).zip(&denominators) {
            point.iter_mut().for_each(|entry| *entry /= denominator);
        }
        TokenCloud {
            basis: self.basis,
            tokens: self.usable,
            points,
            denominators,
        }
    }

    fn reaches_every_direction(&self) -> Result<bool, FitError> {
        let rows = rows_of(&self.basis, &self.usable);
        Ok(symmetric_eigen(rows.t().dot(&rows).view())?
            .0
            .iter()
            .all(|&value| value > 1e-8))
    }
}

/// The paper divides by the first eigenvector. Where sets of tokens never share a cell, that is
/// zero on all sets but one and its procedure is undefined; the projected token frequencies serve
/// instead.
fn choose_denominator(
    spectrum: &Eigenpairs,
    mass: &[f64],
    context: &mut Context,
) -> Result<Denominator, FitError> {
    let xi = &spectrum.vectors;
    let values = &spectrum.values;
    let papers = Denominator::new(xi.clone(), xi.column(0).to_owned(), mass);
    let is_unique = values.len() == 1 || !are_tied(values[0], values[1]);
    if is_unique && papers.reaches_every_direction()? {
        return Ok(papers);
    }
    context.warn(
        WarningCode::DisconnectedTokens,
        "some sets of tokens never share a sample, which the paper's normalization by the first \
         eigenvector cannot handle: the projected token frequencies were used in its place",
    );
    for rank in (2..=xi.ncols()).rev() {
        context.control.check()?;
        let basis = xi.slice(s![.., ..rank]);
        let candidate =
            Denominator::new(basis.to_owned(), basis.dot(&aview1(mass).dot(&basis)), mass);
        if candidate.reaches_every_direction()? {
            return Ok(candidate);
        }
    }
    Ok(Denominator {
        basis: xi.slice(s![.., ..1]).to_owned(),
        ..papers
    })
}

fn warn_of_unusable(mass: &[f64], usable: &[usize], context: &mut Context) {
    let mut usable = usable.iter().peekable();
    let lost: Vec<usize> = (0..mass.len())
        .filter(|token| usable.next_if_eq(&token).is_none() && mass[*token] > 0.0)
        .collect();
    if !lost.is_empty() {
        let detail = format!(
            "the leading eigenvector is not positive on {}, which got no weight in any topic: {}",
            counted(lost.len(), "token"),
            largest(
                lost.iter()
                    .map(|&token| (&context.modes[2].labels[token], mass[token])),
                3
            ),
        );
        context.warn(WarningCode::TokensWithoutWeight, detail);
    }
}
