//! Step 5: A1 and A2, by vertex hunting among the rows of Xi1 and Xi2 (section 2.1.1).
//!
//! Memberships sum to 1, so those rows lie in a simplex as they are.

use ndarray::Array2;

use super::vertex_hunting::hunt;
use crate::FitError;
use crate::methods::context::Context;
use crate::phrase::counted;
use crate::warning::WarningCode;

/// Of mode 1 or 2, with `Xi ~ factor vertices`.
pub struct Memberships {
    pub factor: Array2<f64>,
    pub vertices: Array2<f64>,
}

pub fn recover(
    [xi1, xi2]: &[Array2<f64>; 2],
    context: &mut Context,
) -> Result<[Memberships; 2], FitError> {
    Ok([of_mode(xi1, 1, context)?, of_mode(xi2, 2, context)?])
}

pub fn of_mode(
    xi: &Array2<f64>,
    mode: usize,
    context: &mut Context,
) -> Result<Memberships, FitError> {
    let simplex = hunt(xi.view(), None, mode, context)?;
    if simplex.unplaced > 0 {
        let labels = counted(simplex.unplaced, "label");
        let detail = format!(
            "{labels} of mode {mode} resembled no group and got equal memberships: raise the rank"
        );
        context.warn(WarningCode::UniformMembership, detail);
    }
    Ok(Memberships {
        factor: simplex.weights,
        vertices: simplex.vertices,
    })
}
