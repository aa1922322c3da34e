//! Sketched vertex search (Ke and Wang): k-means averages the noise out of a cloud, and the
//! vertices are then chosen among its centres.

use ndarray::{Array2, ArrayView2, Axis};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use crate::numeric::hull::nearest_blend;
use crate::numeric::kmeans;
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

/// The k-means centres of the rows of `points` (n x K).
pub fn centres(
    points: ArrayView2<f64>,
    seed: u64,
    control: &Control,
) -> Result<Array2<f64>, FitError> {
    let (count, rank) = points.dim();
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let wanted = (count / POINTS_PER_CENTRE).clamp(rank, CENTRES_PER_VERTEX * rank);
    kmeans::centres(points, wanted, MOST_LLOYD_STEPS, &mut rng, control)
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
