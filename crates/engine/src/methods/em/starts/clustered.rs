//! A start for own mixtures: each topic begins as a cluster of cells.
//!
//! Cells are compared by the square roots of their frequencies, so that neither the commonest token
//! nor the rarest decides. Corners, which the spectral starts seek, are odd cells or tokens, and
//! differ from one sample of subjects to the next. Centres do not.

use ndarray::{Array2, Axis};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::index;

use super::weighted::Weighted;
use crate::data::kernels::packs::Packs;
use crate::data::kernels::roots::{self, RootGram};
use crate::methods::context::Context;
use crate::methods::hosvd::eigenvectors::leading_subspace;
use crate::numeric::kmeans::{centres, nearest_rows};
use crate::numeric::lanczos::Accuracy;
use crate::numeric::pool;
use crate::numeric::single::PaddedF32;
use crate::{Control, FitError};

/// The centres are found among at most so many cells for each.
const CELLS_PER_CENTRE: usize = 150;
/// Each start has the tightest of so many clusterings.
const CLUSTERINGS: usize = 3;
/// The fit itself goes on from there.
const LLOYD_STEPS: usize = 15;
/// The weight of all the topics together in a cell's mixture, beside 1 for that of its cluster.
const SPREAD: f64 = 0.5;

/// For each of so many starts, the cells' mixtures of so many `topics`.
pub fn mixtures(
    weighted: &Weighted,
    packs: &Packs,
    topics: usize,
    count: usize,
    context: &Context,
) -> Result<Vec<PaddedF32>, FitError> {
    let points = directions(weighted, packs, topics, &mut context.quiet())?;
    let start = |number: usize| {
        let mut rng = ChaCha8Rng::seed_from_u64(context.seed);
        rng.set_stream(number as u64);
        let clusters = cluster(&points, topics, &mut rng, context.control)?;
        Ok(PaddedF32::from_fn(clusters.len(), topics, |cell, topic| {
            f64::from(clusters[cell] == topic) + SPREAD / topics as f64
        }))
    };
    pool::map(count, context.control, start)
}

/// Each cell as a unit vector, in the leading subspace of the cells' square roots.
fn directions(
    weighted: &Weighted,
    packs: &Packs,
    rank: usize,
    context: &mut Context,
) -> Result<Array2<f64>, FitError> {
    let mut gram = RootGram::new(packs, &weighted.weights, &weighted.frequencies);
    let roughly = Accuracy {
        tolerance: 1e-2,
        max_steps: 10 + rank,
    };
    let basis = leading_subspace(&mut gram, 3, rank, roughly, context)?.vectors;
    let mut points = roots::project(packs, &PaddedF32::from_array(basis.view())).to_array();
    for mut point in points.rows_mut() {
        point /= point.dot(&point).sqrt().max(f64::MIN_POSITIVE);
    }
    Ok(points)
}

/// The cluster of each point.
fn cluster(
    points: &Array2<f64>,
    count: usize,
    rng: &mut ChaCha8Rng,
    control: &Control,
) -> Result<Vec<usize>, FitError> {
    let all = points.nrows();
    let some = index::sample(rng, all, all.min(CELLS_PER_CENTRE * count)).into_vec();
    let some = points.select(Axis(0), &some);
    let mut best = (f64::INFINITY, Array2::zeros((1, points.ncols())));
    for _ in 0..CLUSTERINGS {
        let found = centres(some.view(), count, LLOYD_STEPS, rng, control)?;
        let nearest = nearest_rows(found.view(), some.view(), control)?;
        let scatter = (&some - &found.select(Axis(0), &nearest)).pow2().sum();
        if scatter < best.0 {
            best = (scatter, found);
        }
    }
    nearest_rows(best.1.view(), points.view(), control)
}
