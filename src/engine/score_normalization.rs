//! Topics from the leading subspace of mode 3 (section 2.1.2 and Lemma 2.1).

use ndarray::{Array1, Array2, Axis, aview1, s};

use super::vertex::hunt;
use super::{Context, FitError};
use crate::linalg::dense::symmetric_eigen;
use crate::linalg::lanczos::{Eigenpairs, are_tied};
use crate::phrase::{counted, listed};

/// Relative to a token's frequency, a denominator this far under the largest is a rounded zero.
const ROUNDED_ZERO: f64 = 1e-8;

pub struct Topics {
    /// The columns of Xi3 that were used, R x K3.
    pub basis: Array2<f64>,
    pub a3: Array2<f64>,
    /// `diag(q0) V*`, so that `basis ~ a3 vertices`.
    pub vertices: Array2<f64>,
    pub anchors: Vec<usize>,
}

impl Topics {
    /// Turns topics of tokens that were multiplied by `scale` into topics of the tokens themselves, with
    /// a basis that takes the data as they are.
    pub fn undo_scaling(&mut self, scale: &[f64]) {
        let scale = aview1(scale).insert_axis(Axis(1));
        self.basis *= &scale;
        self.a3 /= &scale;
        let sums = self.a3.sum_axis(Axis(0));
        self.a3 /= &sums;
        self.vertices *= &sums.insert_axis(Axis(1));
    }
}

/// `mass` is each token's summed frequency. `trust` favours some tokens as anchors, as in [`hunt`].
pub fn recover_topics(
    spectrum: &Eigenpairs,
    mass: &[f64],
    trust: Option<&[f64]>,
    context: &mut Context,
) -> Result<Topics, FitError> {
    let Denominator { basis, entries, usable } = choose_denominator(spectrum, mass, context)?;
    warn_of_unusable(mass, &usable, context);

    // The rows of [1, S] lie in a simplex whose corners are the anchor tokens.
    let scale = entries.select(Axis(0), &usable).insert_axis(Axis(1));
    let trust = trust.map(|trust| aview1(trust).select(Axis(0), &usable));
    let simplex = hunt((basis.select(Axis(0), &usable) / &scale).view(), trust, 3, context)?;

    // A3 diag(q0) = diag(Xi[:, 1]) Omega
    let unnormalized = simplex.weights * &scale;
    let q0 = unnormalized.sum_axis(Axis(0));
    let mut a3 = Array2::zeros(basis.raw_dim());
    for (&token, row) in usable.iter().zip((unnormalized / &q0).rows()) {
        a3.row_mut(token).assign(&row);
    }
    let anchors = simplex.anchors.iter().map(|&row| usable[row]).collect();
    Ok(Topics { basis, a3, vertices: simplex.vertices * &q0.insert_axis(Axis(1)), anchors })
}

/// A vector in the span of `basis` to divide its rows by, and the tokens on which it is positive.
struct Denominator {
    basis: Array2<f64>,
    entries: Array1<f64>,
    usable: Vec<usize>,
}

impl Denominator {
    fn new(basis: Array2<f64>, entries: Array1<f64>, mass: &[f64]) -> Self {
        let relative = |token: usize| if mass[token] > 0.0 { entries[token] / mass[token] } else { 0.0 };
        let typical = entries.iter().map(|entry| entry.abs()).sum::<f64>() / mass.iter().sum::<f64>();
        let usable = (0..mass.len()).filter(|&token| relative(token) > ROUNDED_ZERO * typical).collect();
        Self { basis, entries, usable }
    }

    fn reaches_every_direction(&self) -> Result<bool, FitError> {
        let rows = self.basis.select(Axis(0), &self.usable);
        Ok(symmetric_eigen(rows.t().dot(&rows).view())?.0.iter().all(|&value| value > 1e-8))
    }
}

/// The paper divides by the first eigenvector. Where sets of tokens never share a cell, that is zero
/// on all sets but one and its procedure is undefined; the projected token frequencies serve instead.
fn choose_denominator(spectrum: &Eigenpairs, mass: &[f64], context: &mut Context) -> Result<Denominator, FitError> {
    let (xi, values) = (&spectrum.vectors, &spectrum.values);
    let papers = Denominator::new(xi.clone(), xi.column(0).to_owned(), mass);
    let is_unique = values.len() == 1 || !are_tied(values[0], values[1]);
    if is_unique && papers.reaches_every_direction()? {
        return Ok(papers);
    }
    context.warn(
        "disconnected_tokens",
        "some sets of tokens never share a cell, which the paper's normalization by the first eigenvector cannot \
         handle: the projected token frequencies were used in its place",
    );
    for rank in (2..=xi.ncols()).rev() {
        context.control.check()?;
        let basis = xi.slice(s![.., ..rank]);
        let candidate = Denominator::new(basis.to_owned(), basis.dot(&aview1(mass).dot(&basis)), mass);
        if candidate.reaches_every_direction()? {
            return Ok(candidate);
        }
    }
    Ok(Denominator { basis: xi.slice(s![.., ..1]).to_owned(), ..papers })
}

fn warn_of_unusable(mass: &[f64], usable: &[usize], context: &mut Context) {
    let lost: Vec<usize> =
        (0..mass.len()).filter(|token| mass[*token] > 0.0 && usable.binary_search(token).is_err()).collect();
    if !lost.is_empty() {
        let detail = format!(
            "the leading eigenvector is not positive on {}, which got no weight in any topic: {}",
            counted(lost.len(), "token"),
            listed(lost.iter().map(|&token| &context.modes[2].labels[token]), 3),
        );
        context.warn("tokens_without_weight", detail);
    }
}
