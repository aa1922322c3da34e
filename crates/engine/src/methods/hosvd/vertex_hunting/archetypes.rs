//! Archetypal analysis (Cutler and Breiman): the blends of the points whose own blends come nearest
//! to the points, by alternating least squares.

use std::ops::ControlFlow::{Break, Continue};

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use crate::numeric::hull::{Blend, nearest_blend};
use crate::numeric::pool::repeat;
use crate::{Control, FitError};

const MOST_SWEEPS: usize = 100;
const TOLERANCE: f64 = 1e-4;

pub fn find(
    points: ArrayView2<f64>,
    mut archetypes: Array2<f64>,
    control: &Control,
) -> Result<Array2<f64>, FitError> {
    let mut before = f64::INFINITY;
    let mut sweeps = 0;
    repeat(|| {
        let residual = sweep(points, &mut archetypes, control)?;
        let is_still = residual >= (1.0 - TOLERANCE) * before;
        before = residual;
        sweeps += 1;
        Ok::<_, FitError>(if is_still || sweeps == MOST_SWEEPS {
            Break(())
        } else {
            Continue(())
        })
    })?;
    Ok(archetypes)
}

/// Improves each archetype in turn. Returns the residual sum of squares from before.
pub fn sweep(
    points: ArrayView2<f64>,
    archetypes: &mut Array2<f64>,
    control: &Control,
) -> Result<f64, FitError> {
    let blend = |row: usize| {
        control
            .check()
            .map(|()| nearest_blend(archetypes.view(), points.row(row)))
    };
    let blends: Vec<Blend> = (0..points.nrows())
        .into_par_iter()
        .with_min_len(64)
        .map(blend)
        .collect::<Result<_, _>>()?;
    let mut weights = Array2::zeros((points.nrows(), archetypes.nrows()));
    for (mut row, blend) in weights.rows_mut().into_iter().zip(&blends) {
        blend
            .rows
            .iter()
            .zip(&blend.weights)
            .for_each(|(&archetype, &weight)| row[archetype] = weight);
    }
    let overlaps = weights.t().dot(&weights);
    let pulls = weights.t().dot(&points);
    for k in (0..archetypes.nrows()).filter(|&k| overlaps[[k, k]] > 0.0) {
        control.check()?;
        let unconstrained = &archetypes.row(k)
            + (&pulls.row(k) - overlaps.row(k).dot(archetypes)) / overlaps[[k, k]];
        archetypes
            .row_mut(k)
            .assign(&nearest_blend(points, unconstrained.view()).of(points));
    }
    Ok(blends.iter().map(|blend| blend.squared_distance).sum())
}
