//! Finding the topics of a large corpus on a sample of its cells.
//!
//! That serves only where the cells have mixtures of their own, and so each show the topics. Topics
//! that only the groups tell apart can be faint, and need all the data from the start.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rand::seq::index;

use super::ascent::Ascent;
use super::objective::Objective;
use super::reweighing::FIRST_OWN_SLACK;
use super::starts::BLEND;
use super::starts::weighted::Weighted;
use super::structure::Parameters;
use super::{own_mixtures, racing, short_samples};
use crate::data::Size;
use crate::data::kernels::packs::Packs;
use crate::methods::context::Context;
use crate::methods::spec::Load;
use crate::numeric::solver::Run;
use crate::{FitError, Start};

/// A sample has at least this share of the cells, or else so many nonzeros. It also has so many
/// cells for each topic, and so many nonzeros for each token.
const LEAST_SHARE: f64 = 0.2;
const AMPLE_NONZEROS: f64 = 3e6;
const CELLS_A_TOPIC: f64 = 600.0;
const NONZEROS_A_TOKEN: f64 = 60.0;
/// A larger one would cost more than it saves.
const LARGEST_SHARE: f64 = 0.4;

/// What a sample takes beside the whole.
pub fn bytes(load: &Load) -> f64 {
    let Some(least) = share(load.size, 2) else {
        return 0.0;
    };
    let most = share(load.size, load.ranks[2] as usize).unwrap_or(LARGEST_SHARE);
    most.max(least) * Packs::bytes(load.size) + LARGEST_SHARE * load.sum_bytes(4)
}

/// [`racing::winner`] by way of a sample. `None` if the corpus is too small for one, or if its
/// cells need no mixtures of their own.
pub fn winner(
    starts: &[(Start, Parameters)],
    weighted: &Weighted,
    objective: &mut Objective,
    context: &Context,
) -> Result<Option<Run<Start, Ascent>>, FitError> {
    let whole = objective.problem;
    let may_serve = whole.own.allows_own_mixtures() && whole.guide.is_none();
    let share = share(Size::of(whole.corpus), whole.settings.ranks[2]);
    let Some(share) = share.filter(|_| may_serve) else {
        return Ok(None);
    };
    let cells = &whole.corpus.cells;
    let positions = positions(cells.len(), share, context.seed);
    let corpus = &(whole.corpus).with_cells(positions.iter().map(|&at| cells[at]).collect());
    let weights = positions.iter().map(|&at| weighted.weights[at]).collect();
    let problem = &whole.of_some_cells(corpus);
    let sample = &mut Objective::new(problem, objective.structure);
    sample.weigh(objective.worth);
    let mut run = racing::winner(starts, &Weighted::new(corpus, weights), sample, context)?;
    if sample.worth.concentration.is_none() {
        return Ok(None);
    }
    if !short_samples::apply(sample) {
        let accuracy = whole.settings.accuracy.first_half();
        run.converge(sample, accuracy, FIRST_OWN_SLACK, context.control)?;
    }
    let mut start = run.solver.parameters();
    // The sample lacked some of the tokens.
    weighted.spread(&mut start.factors[start.ranks.topics()], BLEND);
    objective.weigh(sample.worth);
    run.solver = Ascent::new(&own_mixtures::placed(start, objective, context)?, objective);
    Ok(Some(run))
}

/// Of the cells, if a corpus of this `size` has far more than so many `topics` need.
fn share(size: Size, topics: usize) -> Option<f64> {
    let share = (CELLS_A_TOPIC * topics as f64 / size.cells as f64)
        .max(NONZEROS_A_TOKEN * size.shape[2] as f64 / size.nonzeros as f64)
        .max(LEAST_SHARE.min(AMPLE_NONZEROS / size.nonzeros as f64));
    (topics > 1 && share <= LARGEST_SHARE).then_some(share)
}

/// Those of a random `share` of so many `cells`, in order.
fn positions(cells: usize, share: f64, seed: u64) -> Vec<usize> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    // Another stream than those of the clusterings and of a sample of subjects.
    rng.set_stream(u64::MAX - 1);
    let mut drawn = index::sample(&mut rng, cells, (share * cells as f64) as usize).into_vec();
    drawn.sort_unstable();
    drawn
}
