//! Clusters of points by k-means, from a k-means++ start.

use ndarray::{Array1, Array2, ArrayView2, Axis};
use rand::RngExt;
use rand::distr::weighted::WeightedIndex;
use rand::rngs::ChaCha8Rng;

use crate::{Control, FitError};

/// So many centres of the rows of `points` as are `wanted`, unless fewer of those differ.
pub fn centres(
    points: ArrayView2<f64>,
    wanted: usize,
    most_steps: usize,
    rng: &mut ChaCha8Rng,
    control: &Control,
) -> Result<Array2<f64>, FitError> {
    let count = points.nrows();
    let mut chosen = vec![rng.random_range(0..count)];
    let mut gaps = Array1::from_elem(count, f64::INFINITY);
    while chosen.len() < wanted {
        control.check()?;
        let to_latest = (&points - &points.row(chosen[chosen.len() - 1]))
            .pow2()
            .sum_axis(Axis(1));
        gaps.zip_mut_with(&to_latest, |gap, &new| *gap = gap.min(new));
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
        let mut sums = Array2::<f64>::zeros(centres.raw_dim());
        let mut sizes = vec![0.0; chosen.len()];
        for (point, &owner) in points.rows().into_iter().zip(&owners) {
            sums.row_mut(owner).scaled_add(1.0, &point);
            sizes[owner] += 1.0;
        }
        for (centre, size) in sizes
            .into_iter()
            .enumerate()
            .filter(|(_, size)| *size > 0.0)
        {
            centres.row_mut(centre).assign(&(&sums.row(centre) / size));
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
        for scores in (some.dot(&candidates.t()) - &half_norms).rows() {
            nearest.push(
                (0..scores.len())
                    .max_by(|&a, &b| scores[a].total_cmp(&scores[b]))
                    .unwrap_or(0),
            );
        }
    }
    Ok(nearest)
}
