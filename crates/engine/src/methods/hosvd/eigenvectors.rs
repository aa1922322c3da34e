//! The eigensolver as steps 1 and 4 use it, with what it has to say turned into warnings.

use crate::FitError;
use crate::methods::context::Context;
use crate::numeric::lanczos::{Accuracy, Eigenpairs, Operator, leading_eigenpairs};
use crate::warning::WarningCode;

/// An eigenvalue below this share of the largest is zero but for rounding.
const NUMERICAL_ZERO: f64 = 1e-13;

/// Up to `rank` leading eigenpairs of a mode's Gram matrix: fewer where the data's own rank is
/// lower.
pub fn leading_subspace(
    gram: &mut dyn Operator,
    mode: usize,
    rank: usize,
    accuracy: Accuracy,
    context: &mut Context,
) -> Result<Eigenpairs, FitError> {
    let mut pairs = leading_eigenpairs(gram, rank, accuracy, &|| context.control.check())?;
    let zero = NUMERICAL_ZERO
        * pairs
            .values
            .fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let real = 1 + pairs
        .values
        .iter()
        .skip(1)
        .take_while(|value| value.abs() > zero)
        .count();
    if real < pairs.values.len() {
        pairs.truncate(real);
    } else if pairs.tied_with_next {
        context.warn(
            WarningCode::TiedSpectrum,
            format!(
                "in mode {mode}, eigenvalues {rank} and {} are equal, so other models of this \
                 rank fit equally well: choose another rank",
                rank + 1
            ),
        );
    }
    if let Some(residual) = pairs.unconverged {
        context.warn(
            WarningCode::NotConverged,
            format!(
                "the eigensolver of mode {mode} stopped after {} steps with a relative residual \
                 of {residual:.1e}, above {:.1e}: raise `max_iterations` or lower the rank",
                accuracy.max_steps, accuracy.tolerance
            ),
        );
    }
    Ok(pairs)
}
