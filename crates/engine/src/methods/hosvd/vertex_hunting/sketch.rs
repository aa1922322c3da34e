//! Sketched vertex search (Ke and Wang): k-means averages the noise out of a cloud, and the
//! vertices are then chosen among its centres.

use ndarray::{Array1, Array2, ArrayView2, Axis};
use rand::distr::weighted::WeightedIndex;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::numeric::hull::nearest_blend;
use crate::{Control, FitError};

const CENTRES_PER_VERTEX: usize = 10;
/// With fewer, a centre would average nothing.
const POINTS_PER_CENTRE: usize = 3;
const MOST_LLOYD_STEPS: usize = 50;
/// Up to this many subsets are all tried.
const MOST_SUBSETS: f64 = 20_000.0;
/// One distance to a simplex costs up to the fourth power of its rank.
const SWAP_WORK: f64 = 2e10;
const MOST_DISTANCES: f64 = 400_000.0;

/// The k-means centres of the rows of `points` (n x K), from a k-means++ start.
pub fn centres(
    points: ArrayView2<f64>,
    seed: u64,
    control: &Control,
) -> Result<Array2<f64>, FitError> {
    let (count, rank) = points.dim();
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let wanted = (count / POINTS_PER_CENTRE).clamp(rank, CENTRES_PER_VERTEX * rank);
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
    for _ in 0..MOST_LLOYD_STEPS {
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

/// The centres whose simplex is nearest to the furthest of the others, and whether the search ended
/// by itself. It tries every subset where they are few, and otherwise swaps one vertex of `start`
/// at a time.
pub fn best_subset(
    centres: ArrayView2<f64>,
    start: Vec<usize>,
    control: &Control,
) -> Result<(Vec<usize>, bool), FitError> {
    let (count, rank) = centres.dim();
    let is_exhaustive = (0..rank)
        .map(|k| (count - k) as f64 / (k + 1) as f64)
        .product::<f64>()
        <= MOST_SUBSETS;
    let allowed = if is_exhaustive {
        f64::INFINITY
    } else {
        (SWAP_WORK / (rank as f64).powi(4)).min(MOST_DISTANCES)
    };
    let mut search = Search {
        centres,
        best: start.clone(),
        cost: f64::INFINITY,
        order: (0..count).collect(),
        allowed,
        control,
    };
    search.consider(&start)?;
    if is_exhaustive {
        let mut subset: Vec<usize> = (0..rank).collect();
        search.consider(&subset)?;
        while let Some(place) = (0..rank).rfind(|&place| subset[place] + rank - place < count) {
            let first = subset[place] + 1;
            subset[place..]
                .iter_mut()
                .zip(first..)
                .for_each(|(member, next)| *member = next);
            search.consider(&subset)?;
        }
        return Ok((search.best, true));
    }
    while search.allowed > 0.0 {
        let before = search.cost;
        for (centre, place) in search
            .order
            .clone()
            .into_iter()
            .flat_map(|centre| (0..rank).map(move |k| (centre, k)))
        {
            if search.allowed > 0.0 && !search.best.contains(&centre) {
                let mut subset = search.best.clone();
                subset[place] = centre;
                search.consider(&subset)?;
            }
        }
        if search.cost == before {
            break;
        }
    }
    Ok((search.best, search.allowed > 0.0))
}

struct Search<'a> {
    centres: ArrayView2<'a, f64>,
    best: Vec<usize>,
    /// The largest squared distance from a centre to the best simplex.
    cost: f64,
    /// Centres that ruled out a subset come first, since they are likely to rule out the next.
    order: Vec<usize>,
    /// How many more distances may be computed.
    allowed: f64,
    control: &'a Control,
}

impl Search<'_> {
    fn consider(&mut self, subset: &[usize]) -> Result<(), FitError> {
        let vertices = self.centres.select(Axis(0), subset);
        let mut cost = 0.0;
        for place in 0..self.order.len() {
            self.control.check()?;
            self.allowed -= 1.0;
            cost = nearest_blend(vertices.view(), self.centres.row(self.order[place]))
                .squared_distance
                .max(cost);
            if cost >= self.cost || self.allowed <= 0.0 {
                self.order[..=place].rotate_right(1);
                return Ok(());
            }
        }
        self.best = subset.to_vec();
        self.cost = cost;
        Ok(())
    }
}
