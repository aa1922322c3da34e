//! Clusters of points by k-means, from a k-means++ start.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, Axis};
use rand::RngExt;
use rand::distr::weighted::WeightedIndex;
use rand::rngs::ChaCha8Rng;

use super::simd::vectorized;
use crate::{Control, FitError};

/// So many centres of the rows of `points` as are `wanted`, unless fewer of those differ.
pub fn centres(
    points: ArrayView2<f64>,
    wanted: usize,
    most_steps: usize,
    rng: &mut ChaCha8Rng,
    control: &Control,
) -> Result<Array2<f64>, FitError> {
    let (count, width) = points.dim();
    let entries = points.as_standard_layout();
    let entries = entries.as_slice().unwrap_or_default();
    let row = |at: usize| &entries[at * width..][..width];
    let mut chosen = vec![rng.random_range(0..count)];
    let mut gaps = vec![f64::INFINITY; count];
    while chosen.len() < wanted {
        control.check()?;
        let latest = row(chosen[chosen.len() - 1]);
        for (at, gap) in gaps.iter_mut().enumerate() {
            let squares = row(at).iter().zip(latest).map(|(x, y)| (x - y) * (x - y));
            *gap = gap.min(squares.sum());
        }
        // This fails once every point is a centre.
        let Ok(by_gap) = WeightedIndex::new(&gaps) else {
            break;
        };
        chosen.push(rng.sample(by_gap));
    }
    let mut centres = points.select(Axis(0), &chosen);
    let mut owners = Vec::new();
    for _ in 0..most_steps {
        let nearest = nearest_rows(centres.view(), points, control)?;
        if nearest == owners {
            break;
        }
        owners = nearest;
        let mut sums = vec![0.0; chosen.len() * width];
        let mut sizes = vec![0.0; chosen.len()];
        for (at, &owner) in owners.iter().enumerate() {
            let own = sums[owner * width..].iter_mut();
            own.zip(row(at)).for_each(|(sum, x)| *sum += x);
            sizes[owner] += 1.0;
        }
        for (centre, size) in sizes
            .into_iter()
            .enumerate()
            .filter(|(_, size)| *size > 0.0)
        {
            let own = centres
                .row_mut(centre)
                .into_iter()
                .zip(&sums[centre * width..]);
            own.for_each(|(entry, sum)| *entry = sum / size);
        }
    }
    Ok(centres)
}

/// For each row of `targets`, the nearest row of `candidates`.
pub fn nearest_rows(
    candidates: ArrayView2<f64>,
    targets: ArrayView2<f64>,
    control: &Control,
) -> Result<Vec<usize>, FitError> {
    let half_norms = candidates.pow2().sum_axis(Axis(1)) / 2.0;
    let mut nearest = Vec::new();
    for some in targets.axis_chunks_iter(Axis(0), (1 << 20) / candidates.nrows() + 1) {
        control.check()?;
        // A candidate at a time, so that the comparisons are side by side.
        let mut best = vec![f64::NEG_INFINITY; some.nrows()];
        let mut owners = vec![0; some.nrows()];
        let mut scores = Array2::zeros((candidates.nrows(), some.nrows()));
        general_mat_mul(1.0, &candidates, &some.t(), 0.0, &mut scores);
        let scores = scores
            .as_slice()
            .unwrap_or_default()
            .chunks_exact(some.nrows());
        vectorized!(
            |_| for (candidate, (scores, half)) in scores.zip(&half_norms).enumerate() {
                for ((best, owner), score) in best.iter_mut().zip(&mut owners).zip(scores) {
                    let is_nearer = score - half >= *best;
                    *best = if is_nearer { score - half } else { *best };
                    *owner = if is_nearer { candidate } else { *owner };
                }
            }
        );
        nearest.append(&mut owners);
    }
    Ok(nearest)
}
