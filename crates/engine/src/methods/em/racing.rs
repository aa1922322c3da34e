//! The race between the starts. Its winner shows whether the cells need mixtures of their own, and
//! if they do there is a second race.

use ndarray::{Array2, Array3};

use super::ascent::Ascent;
use super::objective::Objective;
use super::starts::clustered;
use super::starts::weighted::Weighted;
use super::structure::{Parameters, Structure};
use super::{own_mixtures, short_samples};
use crate::methods::context::Context;
use crate::numeric::single::PaddedF32;
use crate::numeric::solver::{Rounds, Run, race};
use crate::{FitError, Model, Start};

/// The population alone is fitted for at least so many steps before the cells are measured by it.
/// Without groups it is only their mean, and takes two.
const PILOT_STEPS: usize = 15;
/// The spectral start races only on cells that keep this share of their draws. Under more
/// overdispersion its corners are odd cells, from which it leads early and ends worse.
const NEARLY_MULTINOMIAL: f64 = 0.8;

/// Sets the `objective` for own mixtures if they are needed. The first of the `starts` is spectral.
pub fn winner(
    starts: &[(Start, Parameters)],
    weighted: &Weighted,
    objective: &mut Objective,
    context: &Context,
) -> Result<Run<Start, Ascent>, FitError> {
    let (problem, ranks) = (objective.problem, starts[0].1.ranks);
    let mut run = raced(starts, objective, context)?;
    let has_groups = ranks.others(ranks.topics()) > 1;
    let steps = if has_groups { PILOT_STEPS } else { 2 };
    let most = problem.settings.accuracy.first_half().max_steps;
    run.take_steps(steps.min(most), objective, context.control)?;
    let Some(worth) = own_mixtures::needed(&mut run, &starts[0].1, objective, context.control)?
    else {
        return Ok(run);
    };
    objective.weigh(worth);
    if (problem.guide).is_some_and(|guide| guide.gives_all(problem.settings.ranks[2])) {
        return Ok(run);
    }
    let mut pilot = run.solver.parameters();
    // Its memory serves the second race.
    drop(run);
    let mut run = without_groups(&starts[0], weighted, objective, context)?;
    // The next step gives each pair of groups the mean mixture of its cells.
    let mut found = run.solver.parameters();
    pilot.core.assign(&found.core);
    pilot.factors[ranks.topics()] = found.factors.swap_remove(2);
    pilot.own = found.own;
    run.solver = Ascent::new(&pilot, objective);
    Ok(run)
}

fn raced(
    starts: &[(Start, Parameters)],
    objective: &mut Objective,
    context: &Context,
) -> Result<Run<Start, Ascent>, FitError> {
    let ascents = (starts.iter()).map(|(kind, model)| (*kind, Ascent::new(model, objective)));
    let ascents: Vec<_> = ascents.collect();
    let accuracy = objective.problem.settings.accuracy;
    race(
        ascents,
        objective,
        Rounds::CutShort,
        accuracy,
        context.control,
    )
}

/// The second race. Topics that form under groups follow those, and come back less often in other
/// subjects.
fn without_groups(
    (kind, spectral): &(Start, Parameters),
    weighted: &Weighted,
    grouped: &Objective,
    context: &Context,
) -> Result<Run<Start, Ascent>, FitError> {
    let (problem, topics) = (grouped.problem, spectral.topics().ncols());
    let objective = &mut Objective::new(problem, Structure::free([1, 1, topics]));
    objective.weigh(grouped.worth);
    let alone = |of_tokens: Array2<f64>| {
        let [first, second] = [0, 1].map(|axis| Array2::ones((problem.corpus.shape[axis], 1)));
        Parameters::from(Model {
            factors: [first, second, of_tokens],
            core: Array3::from_elem((1, 1, topics), (topics as f64).recip()),
        })
    };
    let lengths: f64 = problem.overdispersion.draws(0.0).iter().sum();
    let count = problem.settings.starts;
    let has_corners = count > 1 && objective.total_draws >= NEARLY_MULTINOMIAL * lengths;

    // The first step gives each topic the tokens of its cluster.
    let flat = |(token, _): (usize, usize)| weighted.frequencies[token];
    let flat = alone(Array2::from_shape_fn(spectral.topics().dim(), flat));
    let of_clusters = |mixtures: PaddedF32| {
        let own = Some(mixtures.into());
        (
            Start::Clustered,
            Parameters {
                own,
                ..flat.clone()
            },
        )
    };
    let count = count - usize::from(has_corners);
    let clustered = clustered::mixtures(weighted, &problem.packs, topics, count, context)?;
    let mut starts: Vec<_> = clustered.into_iter().map(of_clusters).collect();
    if has_corners {
        let corners = alone(spectral.topics().clone());
        starts.push((*kind, own_mixtures::placed(corners, objective, context)?));
    }
    let mut run = raced(&starts, objective, context)?;
    // No ascent follows for those, and a start without rivals has not taken a step.
    if short_samples::apply(objective) {
        let most = problem.settings.accuracy.first_half().max_steps;
        run.take_steps(PILOT_STEPS.min(most), objective, context.control)?;
    }
    Ok(run)
}
