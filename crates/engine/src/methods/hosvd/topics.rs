//! Step 3: A3, by vertex hunting among the normalized tokens (section 2.1.3).

use ndarray::{Array2, Axis, aview1};

use super::score::TokenCloud;
use super::vertex_hunting::hunt;
use crate::FitError;
use crate::methods::context::Context;
use crate::numeric::dense::{normalize_columns, plain_rows, scale_rows};

pub struct Topics {
    /// The columns of Xi3 that were used, R x K3.
    pub basis: Array2<f64>,
    pub a3: Array2<f64>,
    /// `diag(q0) V*`, so that `basis ~ a3 vertices`.
    pub vertices: Array2<f64>,
    pub anchors: Vec<usize>,
}

impl Topics {
    /// Turns topics of tokens that were multiplied by `scale` into topics of the tokens themselves,
    /// with a basis that takes the data as they are.
    pub fn undo_scaling(&mut self, scale: &[f64]) {
        scale_rows(&mut self.basis, scale.iter().copied());
        scale_rows(&mut self.a3, scale.iter().map(|scale| scale.recip()));
        let sums = normalize_columns(&mut self.a3);
        self.vertices *= &sums.insert_axis(Axis(1));
    }
}

/// The paper lets any token be an anchor.
pub const ANY_ANCHOR: Option<&[f64]> = None;

/// `trust` favours some tokens as anchors, as in [`hunt`].
pub fn recover(
    cloud: TokenCloud,
    trust: Option<&[f64]>,
    context: &mut Context,
) -> Result<Topics, FitError> {
    let TokenCloud {
        basis,
        tokens,
        points,
        denominators,
    } = cloud;
    let trust = trust.map(|trust| aview1(trust).select(Axis(0), &tokens));
    let mut simplex = hunt(points.view(), trust, 3, context)?;

    // A3 diag(q0) = diag(Xi3[:, 1]) Omega
    let mut a3 = Array2::zeros(basis.raw_dim());
    for ((weights, token), denominator) in plain_rows(&mut simplex.weights)
        .zip(&tokens)
        .zip(denominators)
    {
        for (topic, weight) in weights.iter().enumerate() {
            a3[[*token, topic]] = weight * denominator;
        }
    }
    let q0 = normalize_columns(&mut a3);
    let anchors = simplex.anchors.iter().map(|&row| tokens[row]).collect();
    let vertices = simplex.vertices * &q0.insert_axis(Axis(1));
    Ok(Topics {
        basis,
        a3,
        vertices,
        anchors,
    })
}
