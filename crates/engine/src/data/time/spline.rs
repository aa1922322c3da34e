//! Quadratic B-splines over the labels of a timeline.
//!
//! At any time three of the curves are above zero, and they sum to 1. So if each row of the
//! coefficients C is a membership, then so is each row of `B C`.

use ndarray::{Array2, ArrayView2};

use super::{Timeline, Unit};

/// With fewer, the curves around a cycle would overlap themselves.
const LEAST_AROUND_A_CYCLE: usize = 3;

/// The matrix B, with one row a label and one column a curve.
#[derive(Clone, Debug)]
pub struct Basis {
    /// For each label, its three curves and their heights.
    rows: Vec<[(usize, f64); 3]>,
    size: usize,
}

impl Basis {
    /// Cuts time into at most `pieces` that hold about equally many cells, given how many each
    /// label has. A cycle is cut into pieces of equal length.
    pub fn new(timeline: &Timeline, cells: &[usize], pieces: usize) -> Self {
        if let Unit::Cycle(period) = timeline.unit {
            return Self::around(
                &timeline.times,
                period,
                pieces.clamp(LEAST_AROUND_A_CYCLE, period as usize),
            );
        }
        let knots = quantiles(timeline, cells, pieces);
        let last = knots.len() - 1;
        if last == 0 {
            return Self {
                rows: vec![[(0, 1.0), (0, 0.0), (0, 0.0)]; cells.len()],
                size: 1,
            };
        }
        let row = |&time: &f64| {
            let piece = (knots.partition_point(|&knot| knot <= time) - 1).min(last - 1);
            // The knots at both ends are repeated, so that the curves there reach 1.
            let near = [
                piece.saturating_sub(1),
                piece,
                piece + 1,
                (piece + 2).min(last),
            ];
            let heights = heights(near.map(|knot| knots[knot]), time);
            [0, 1, 2].map(|at| (piece + at, heights[at]))
        };
        Self {
            rows: timeline.times.iter().map(row).collect(),
            size: last + 2,
        }
    }

    fn around(times: &[f64], period: f64, pieces: usize) -> Self {
        let row = |time: &f64| {
            // Each curve then peaks at a label, if there are as many curves as labels.
            let place = time / period * pieces as f64 + 0.5;
            let heights = heights([-1.0, 0.0, 1.0, 2.0], place.fract());
            [0, 1, 2].map(|at| ((place as usize + at) % pieces, heights[at]))
        };
        Self {
            rows: times.iter().map(row).collect(),
            size: pieces,
        }
    }

    /// The number of curves.
    pub fn size(&self) -> usize {
        self.size
    }

    pub fn labels(&self) -> usize {
        self.rows.len()
    }

    pub fn row(&self, label: usize) -> [(usize, f64); 3] {
        self.rows[label]
    }

    /// The curve that is highest at a label.
    pub fn leading(&self, label: usize) -> usize {
        let [first, rest @ ..] = self.rows[label];
        rest.into_iter()
            .fold(
                first,
                |best, next| if next.1 > best.1 { next } else { best },
            )
            .0
    }

    /// `B C`
    pub fn expand(&self, coefficients: ArrayView2<f64>) -> Array2<f64> {
        Array2::from_shape_fn((self.labels(), coefficients.ncols()), |(label, k)| {
            self.rows[label]
                .iter()
                .map(|&(curve, height)| height * coefficients[[curve, k]])
                .sum()
        })
    }

    /// `B' X`
    pub fn reduce(&self, by_label: ArrayView2<f64>) -> Array2<f64> {
        let mut sums = Array2::zeros((self.size, by_label.ncols()));
        for ((label, k), value) in by_label.indexed_iter() {
            for (curve, height) in self.rows[label] {
                sums[[curve, k]] += height * value;
            }
        }
        sums
    }
}

/// The first and last times, and distinct ones between that cut the cells into about equal pieces.
fn quantiles(timeline: &Timeline, cells: &[usize], pieces: usize) -> Vec<f64> {
    let total: usize = cells.iter().sum();
    let labels = timeline.in_order(0..cells.len());
    let mut knots = vec![timeline.times[labels[0]]];
    let mut passed = 0;
    for &label in &labels {
        let before = passed * pieces / total;
        passed += cells[label];
        if passed * pieces / total > before {
            knots.push(timeline.times[label]);
        }
    }
    knots.dedup();
    knots
}

/// Of the three curves over the piece from the second of four knots to the third (Cox and de Boor).
fn heights([earlier, start, end, later]: [f64; 4], time: f64) -> [f64; 3] {
    let along = (time - start) / (end - start);
    let falling = (1.0 - along) * (end - time) / (end - earlier);
    let rising = along * (time - start) / (later - start);
    [falling, (1.0 - falling - rising).max(0.0), rising]
}

#[cfg(test)]
mod tests {
    use ndarray::{Axis, array};
    use proptest::prelude::*;

    use super::*;
    use crate::numeric::dense::inverse;
    use crate::testing::{largest_gap, random_matrix, seeded};

    fn dense(basis: &Basis) -> Array2<f64> {
        basis.expand(Array2::eye(basis.size()).view())
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn rows_are_weights_and_reducing_is_the_transpose(
            labels in prop::collection::vec((0u8..7, 1usize..30), 1..20),
            pieces in 1usize..30,
            is_cycle: bool,
        ) {
            let times = labels.iter().map(|&(time, _)| time.into()).collect();
            let cells: Vec<usize> = labels.iter().map(|&(_, cells)| cells).collect();
            let unit = if is_cycle { Unit::Cycle(7.0) } else { Unit::Number };
            let basis = Basis::new(&Timeline { times, unit }, &cells, pieces);
            let matrix = dense(&basis);
            prop_assert!(matrix.iter().all(|&height| height >= 0.0));
            prop_assert!(matrix.sum_axis(Axis(1)).iter().all(|sum| (sum - 1.0).abs() < 1e-12));
            let x = random_matrix(cells.len(), 2, 1);
            prop_assert!(largest_gap(&basis.reduce(x.view()), &matrix.t().dot(&x)) < 1e-12);
        }
    }

    #[test]
    fn the_curves_reproduce_a_parabola_on_uneven_times() {
        let times: Vec<f64> = (0..40).map(|at| f64::from(at).powf(1.7)).collect();
        let parabola = Array2::from_shape_fn((40, 1), |(at, _)| (times[at] / 100.0 - 2.0).powi(2));
        let basis = Basis::new(
            &Timeline {
                times,
                unit: Unit::Number,
            },
            &[1; 40],
            5,
        );
        let b = dense(&basis);
        let fitted = b.dot(
            &inverse(b.t().dot(&b).view())
                .unwrap()
                .dot(&b.t().dot(&parabola)),
        );
        assert!(basis.size() == 7 && largest_gap(&fitted, &parabola) < 1e-9);
    }

    #[test]
    fn sunday_is_as_near_to_monday_as_tuesday_is() {
        let week = Timeline {
            times: (0..7).map(f64::from).collect(),
            unit: Unit::Cycle(7.0),
        };
        let b = dense(&Basis::new(&week, &[1; 7], 7));
        let overlaps = b.dot(&b.row(0)) * 64.0;
        assert!(largest_gap(&overlaps, &array![38.0, 12.0, 1.0, 0.0, 0.0, 1.0, 12.0]) < 1e-9);
    }
}
