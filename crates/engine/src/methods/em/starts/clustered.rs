//! A start for own mixtures: each topic begins as a cluster of cells.
//!
//! Cells are compared by the square roots of their frequencies, so that neither the commonest token
//! nor the rarest decides. Corners, which the spectral starts seek, are odd cells or tokens, and
//! differ from one sample of subjects to the next. Centres do not.

use std::sync::Arc;

use ndarray::{Array2, Axis};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::index;

use super::weighted::Weighted;
use crate::data::corpus::Corpus;
use crate::data::kernels::gram::TokenGram;
use crate::methods::context::Context;
use crate::methods::em::structure::Parameters;
use crate::methods::hosvd::eigenvectors::leading_subspace;
use crate::numeric::kmeans::{centres, nearest_rows};
use crate::numeric::lanczos::Accuracy;
use crate::numeric::pool;
use crate::numeric::simd::Padded;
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

/// So many starts, with the population of a `pilot` fit.
pub fn make(
    weighted: &Weighted,
    pilot: &Parameters,
    count: usize,
    context: &Context,
) -> Result<Vec<Parameters>, FitError> {
    let last = pilot.ranks.topics();
    let topics = pilot.ranks[last];
    let points = directions(weighted, topics, &mut context.quiet())?;
    // The first step then gives each topic the tokens of its cluster.
    let mut flat = pilot.clone();
    flat.factors[last] = Array2::from_shape_fn(pilot.factors[last].dim(), |(token, _)| {
        weighted.frequencies[token]
    });
    let start = |number: usize| {
        let mut rng = ChaCha8Rng::seed_from_u64(context.seed);
        rng.set_stream(number as u64);
        let clusters = cluster(&points, topics, &mut rng, context.control)?;
        let own = PaddedF32::from_fn(clusters.len(), topics, |cell, topic| {
            f64::from(clusters[cell] == topic) + SPREAD / topics as f64
        });
        Ok(Parameters {
            own: Some(Arc::new(own)),
            ..flat.clone()
        })
    };
    pool::map(count, context.control, start)
}

/// Each cell as a unit vector, in the leading subspace of the cells' square roots.
fn directions(
    weighted: &Weighted,
    rank: usize,
    context: &mut Context,
) -> Result<Array2<f64>, FitError> {
    let corpus = weighted.corpus;
    let roots = Corpus {
        values: corpus.values.iter().map(|value| value.sqrt()).collect(),
        ..corpus.with_cells(corpus.cells.to_vec())
    };
    let scale: Vec<f64> = (corpus.cells.iter().zip(&weighted.weights))
        .map(|(cell, weight)| (weight / cell.length).sqrt())
        .collect();
    let no_noise = vec![0.0; corpus.shape[2]];
    let mut gram = TokenGram::new(&roots, &scale, &weighted.frequencies, no_noise, None);
    let roughly = Accuracy {
        tolerance: 1e-2,
        max_steps: 10 + rank,
    };
    let basis = leading_subspace(&mut gram, 3, rank, roughly, context)?.vectors;
    let mut points = (roots.project(&scale, &Padded::from_array(basis.view()))).to_array();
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
