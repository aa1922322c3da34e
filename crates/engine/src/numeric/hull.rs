//! The nearest point of a convex hull, by Wolfe's algorithm, and of the simplex.

use ndarray::{Array1, ArrayView1, ArrayView2, ArrayViewMut1};

use super::cholesky::cholesky_solve;
use super::dense::dot;

/// A convex combination of some rows of a matrix.
pub struct Blend {
    pub rows: Vec<usize>,
    pub weights: Vec<f64>,
    /// To the target that it was found for.
    pub squared_distance: f64,
}

impl Blend {
    pub fn of(&self, points: ArrayView2<f64>) -> Array1<f64> {
        let mut sum = Array1::zeros(points.ncols());
        self.rows
            .iter()
            .zip(&self.weights)
            .for_each(|(&row, &weight)| sum.scaled_add(weight, &points.row(row)));
        sum
    }
}

/// The blend of the rows of `points` that is nearest to `target`.
pub fn nearest_blend(points: ArrayView2<f64>, target: ArrayView1<f64>) -> Blend {
    let size = points.ncols();
    let offsets: Vec<f64> = points
        .iter()
        .zip(target.iter().cycle())
        .map(|(point, target)| point - target)
        .collect();
    let offset = |row: usize| &offsets[row * size..][..size];
    let least = |score: &dyn Fn(usize) -> f64| {
        (0..points.nrows())
            .map(|row| (row, score(row)))
            .fold((0, f64::INFINITY), |a, b| if b.1 < a.1 { b } else { a })
    };
    let (first, scale) = least(&|row| dot(offset(row), offset(row)));
    let mut best = Blend {
        rows: vec![first],
        weights: vec![1.0],
        squared_distance: scale,
    };
    let mut nearest = offset(first).to_vec();
    // Each round adds the row that lies furthest towards the target, and the distance falls.
    loop {
        let (next, reach) = least(&|row| dot(offset(row), &nearest));
        if best.squared_distance - reach <= 1e-12 * scale || best.rows.contains(&next) {
            return best;
        }
        let mut rows = [&best.rows[..], &[next]].concat();
        let mut weights = [&best.weights[..], &[0.0]].concat();
        if descend(&mut rows, &mut weights, &|a, b| {
            scale + dot(offset(a), offset(b))
        })
        .is_none()
        {
            return best;
        }
        nearest.fill(0.0);
        for (&row, weight) in rows.iter().zip(&weights) {
            nearest
                .iter_mut()
                .zip(offset(row))
                .for_each(|(sum, x)| *sum += weight * x);
        }
        match dot(&nearest, &nearest) {
            squared_distance if squared_distance < best.squared_distance => {
                best = Blend {
                    rows,
                    weights,
                    squared_distance,
                }
            }
            _ => return best,
        }
    }
}

/// Moves towards the nearest point of the rows' affine span, dropping each row whose weight runs
/// out on the way. `None` if the rows are dependent to within rounding.
fn descend(
    rows: &mut Vec<usize>,
    weights: &mut Vec<f64>,
    gram: &dyn Fn(usize, usize) -> f64,
) -> Option<()> {
    loop {
        let count = rows.len();
        let lower = |at: usize| {
            if at % count <= at / count {
                gram(rows[at / count], rows[at % count])
            } else {
                0.0
            }
        };
        let mut matrix: Vec<f64> = (0..count * count).map(lower).collect();
        let mut goal = vec![1.0; count];
        cholesky_solve(&mut matrix, count, &mut goal).ok()?;
        let total: f64 = goal.iter().sum();
        goal.iter_mut().for_each(|weight| *weight /= total);
        let limits = (0..count)
            .filter(|&at| goal[at] < 0.0)
            .map(|at| (at, weights[at] / (weights[at] - goal[at])));
        let Some((spent, step)) = limits.min_by(|a, b| a.1.total_cmp(&b.1)) else {
            *weights = goal;
            return Some(());
        };
        weights
            .iter_mut()
            .zip(goal)
            .for_each(|(weight, goal)| *weight += step * (goal - *weight));
        rows.remove(spent);
        weights.remove(spent);
    }
}

/// Replaces `x` with the nearest vector that is nonnegative and sums to 1.
pub fn project_on_simplex(mut x: ArrayViewMut1<f64>) {
    let mut sorted = x.to_vec();
    sorted.sort_unstable_by(|a, b| b.total_cmp(a));
    let mut excess = -1.0;
    let mut shift = f64::NEG_INFINITY;
    for (count, value) in (1..).zip(sorted) {
        excess += value;
        shift = shift.max(excess / f64::from(count));
    }
    x.mapv_inplace(|value| (value - shift).max(0.0));
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{largest_gap, random_matrix, seeded};

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn no_row_lies_beyond_the_nearest_point(rows in 1usize..30, size in 1usize..7, seed: u64) {
            let points = random_matrix(rows, size, seed);
            let target = random_matrix(1, size, !seed) * 2.0 - 0.5;
            let blend = nearest_blend(points.view(), target.row(0));
            prop_assert!(blend.weights.iter().all(|&weight| weight >= 0.0));
            prop_assert!((blend.weights.iter().sum::<f64>() - 1.0).abs() < 1e-12);
            let nearest = blend.of(points.view());
            prop_assert!(
                (&points - &nearest)
                    .dot(&(&target.row(0) - &nearest))
                    .iter()
                    .all(|&reach| reach < 1e-9)
            );
        }

        #[test]
        fn the_simplex_is_the_hull_of_the_axes(size in 1usize..9, seed: u64) {
            let mut x = random_matrix(1, size, seed) * 3.0 - 1.0;
            let axes = Array2::eye(size);
            let nearest = nearest_blend(axes.view(), x.row(0)).of(axes.view());
            project_on_simplex(x.row_mut(0));
            prop_assert!(largest_gap(&x.row(0), &nearest) < 1e-9);
        }
    }
}
