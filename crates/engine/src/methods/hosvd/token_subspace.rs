//! Step 1: Xi3, the leading eigenvectors of `Y3 Y3' - diag(Y3 1) / M` (section 2.2).
//!
//! Sampling adds a token's variance to its own entry of `Y3 Y3'`. The diagonal takes that out.

use super::eigenvectors::leading_subspace;
use super::frequencies::Frequencies;
use crate::FitError;
use crate::data::kernels::gram::TokenGram;
use crate::methods::context::Context;
use crate::methods::settings::Settings;
use crate::numeric::lanczos::Eigenpairs;
use crate::phrase::counted;
use crate::warning::WarningCode;

/// A factor on each token's row and column of the matrix.
pub struct TokenScaling {
    pub factors: Vec<f64>,
    /// Each token's summed frequency, times its factor.
    pub mass: Vec<f64>,
}

/// The paper scales no token.
pub const UNSCALED: Option<&TokenScaling> = None;

/// Without an M, as for proportions, the diagonal stays as it is.
pub fn find(
    y: &Frequencies,
    scaling: Option<&TokenScaling>,
    settings: &Settings,
    context: &mut Context,
) -> Result<Eigenpairs, FitError> {
    let per_draw = settings.draws.mean(y.corpus).map_or(0.0, f64::recip);
    let diagonal = y.token_mass.iter().map(|mass| mass * per_draw).collect();
    let mass = scaling.map_or(&y.token_mass, |scaling| &scaling.mass);
    let factors = scaling.map(|scaling| &scaling.factors[..]);
    let mut gram = TokenGram::new(y.corpus, &y.cell_scale, mass, diagonal, factors);
    let xi3 = leading_subspace(&mut gram, 3, settings.ranks[2], settings.accuracy, context)?;
    warn_of_noise(&xi3, context);
    Ok(xi3)
}

fn warn_of_noise(xi3: &Eigenpairs, context: &mut Context) {
    let nonpositive = xi3.values.iter().filter(|&&value| value <= 0.0).count();
    if nonpositive > 0 {
        let values = counted(nonpositive, "eigenvalue");
        let detail = format!(
            "in mode 3, {values} in use fell to zero or below once sampling noise was removed, so \
             the data cannot tell this many topics apart: lower the third rank"
        );
        context.warn(WarningCode::RankAboveData, detail);
    }
}
