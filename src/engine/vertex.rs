//! Vertex hunting: the corners of a cloud of points, and each point as a blend of them.

use ndarray::{Array1, Array2, ArrayView2, Axis};

use super::model::clip_to_simplex;
use super::{Control, FitError};
use crate::linalg::dense::inverse;
use crate::linalg::simd::{Padded, add_scaled, dot, vectorized};

pub struct Simplex {
    /// Which rows of the cloud are the vertices.
    pub anchors: Vec<usize>,
    /// The paper's V*, K x K.
    pub vertices: Array2<f64>,
    /// The paper's Omega, n x K, clipped at zero, with rows that sum to 1.
    pub weights: Array2<f64>,
    /// Points with no positive weight, which were given equal ones.
    pub unplaced: usize,
}

/// `points` (n x K) must span all K dimensions. With `trust`, each point is drawn towards the origin
/// by its factor for the search, so that a doubtful one is a vertex only if no other will do.
pub fn hunt(points: ArrayView2<f64>, trust: Option<Array1<f64>>, control: &Control) -> Result<Simplex, FitError> {
    let anchors = match trust {
        Some(trust) => successive_projection((&points * &trust.insert_axis(Axis(1))).view(), control)?,
        None => successive_projection(points, control)?,
    };
    let vertices = points.select(Axis(0), &anchors);
    let mut weights = points.dot(&inverse(vertices.view())?);
    let unplaced = clip_to_simplex(&mut weights, Axis(1));
    Ok(Simplex { anchors, vertices, weights, unplaced })
}

/// Takes the longest row, projects its direction out of all rows, and repeats K times.
pub fn successive_projection(points: ArrayView2<f64>, control: &Control) -> Result<Vec<usize>, FitError> {
    let mut residuals = Padded::from_array(points);
    let width = residuals.width();
    let (mut chosen, mut direction, mut squared_length) = (Vec::new(), residuals.row(0).to_vec(), f64::INFINITY);
    for _ in 0..points.ncols() {
        control.check()?;
        let (mut longest, scale) = ((0, 0.0), -squared_length.recip());
        vectorized!(simd => for (index, row) in residuals.quads_mut().chunks_exact_mut(width).enumerate() {
            add_scaled(simd, row, &direction, dot(simd, row, &direction) * scale);
            let length = dot(simd, row, row);
            if length > longest.1 {
                longest = (index, length);
            }
        });
        if longest.1 == 0.0 || chosen.contains(&longest.0) {
            return Err(FitError::Numerical("the points span fewer dimensions than the rank".into()));
        }
        chosen.push(longest.0);
        (direction, squared_length) = (residuals.row(longest.0).to_vec(), longest.1);
    }
    Ok(chosen)
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::testing::largest_gap;

    #[test]
    fn finds_the_corners_and_the_blends() {
        let weights = array![[0.5, 0.5], [0.0, 1.0], [0.2, 0.8], [1.0, 0.0]];
        let simplex = hunt(weights.dot(&array![[3.0, 1.0], [1.0, 2.0]]).view(), None, &Control::default()).unwrap();
        assert_eq!(simplex.anchors, [3, 1]);
        assert!(largest_gap(&simplex.weights, &weights) < 1e-14);
    }
}
