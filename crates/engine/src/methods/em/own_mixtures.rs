//! Giving each cell a mixture of its own, where the data show that the population's will not do.

use super::ascent::Ascent;
use super::objective::Objective;
use super::structure::Parameters;
use super::variation::Variation;
use crate::data::draws::Worth;
use crate::methods::context::Context;
use crate::methods::spec::Load;
use crate::numeric::solver::Run;
use crate::{Control, FitError, Setting, Start};

/// The share of a measured concentration that is used. Mixtures that are drawn in by the whole of
/// it vary less than the true ones, and the topics would move apart to make up for that.
const SHARE_OF_MEASURED: f64 = 0.1;
/// Where the topics leave much of a cell unexplained, own mixtures would chase that. So the
/// population has at least this share of the say in a cell that overdispersion has all but emptied.
const POPULATION_SAY: f64 = 0.15;
/// While the starts race, a measure counts for at most this share of a cell's draws. It is of
/// topics that were fitted to the population alone.
const MOST_AT_FIRST: f64 = 0.1;
/// A given concentration of so many times the draws of a cell leaves none a mixture of its own.
const OVERWHELMING: f64 = 1e3;
/// Enough for own mixtures to leave the topics of a start as they are.
const PLACING_STEPS: usize = 4;

/// Each start holds its mixtures three times in single precision, in rows padded to up to twice their
/// length. Measuring and placing the cells take a few rows in double precision.
pub fn bytes(load: &Load) -> f64 {
    let racing = (3.0 * load.starts + 2.0) * 8.0;
    load.size.cells as f64 * (load.topics() * racing.max(48.0) + 200.0)
}

/// For cells of this `dispersion`, whose mixtures showed a `measured` concentration.
pub fn worth(objective: &Objective, dispersion: f64, measured: f64) -> Worth {
    let concentration = match objective.problem.own.concentration {
        Setting::Amount(given) => given,
        Setting::Auto => {
            let [draws, lengths] =
                [dispersion, 0.0].map(|rho| objective.problem.overdispersion.draws(rho));
            let say = |(draws, length): (&f64, f64)| {
                draws * (1.0 - draws / length.max(f64::MIN_POSITIVE))
            };
            let say = draws.iter().zip(lengths).map(say).sum::<f64>() / draws.len() as f64;
            (SHARE_OF_MEASURED * measured).max(POPULATION_SAY * say)
        }
    };
    Worth {
        dispersion,
        concentration: Some(concentration),
    }
}

/// What the cells are worth at first with own mixtures. They need none if they vary no more around
/// a `pilot` fit of the population than chance explains, either along its topics or along those of
/// the `spectral` start, which span what varies most for whatever reason.
pub fn needed(
    pilot: &mut Run<Start, Ascent>,
    spectral: &Parameters,
    objective: &mut Objective,
    control: &Control,
) -> Result<Option<Worth>, FitError> {
    let problem = objective.problem;
    if spectral.topics().ncols() == 1 || !problem.own.allows_own_mixtures() {
        return Ok(None);
    }
    let measure = |fit: Parameters, objective: &Objective| {
        let along = |topics| Variation::of(&fit, topics, objective);
        Ok::<_, FitError>((along(spectral.topics())?, along(fit.topics())?))
    };
    let (mut widest, mut along_topics) = measure(pilot.solver.parameters(), objective)?;
    // Until they settle, faint topics keep the noise that their start was chosen for.
    let is_in_doubt = along_topics.is_above_noise() && !widest.is_above_fitted_noise();
    if is_in_doubt && problem.own.concentration == Setting::Auto {
        pilot.converge(
            objective,
            problem.settings.accuracy.first_half(),
            1.0,
            control,
        )?;
        (widest, along_topics) = measure(pilot.solver.parameters(), objective)?;
    }
    let draws = problem.overdispersion.draws(widest.dispersion);
    let mean_draws = draws.iter().sum::<f64>() / draws.len() as f64;
    let is_needed = match problem.own.concentration {
        Setting::Auto => along_topics.is_above_noise() || widest.is_above_fitted_noise(),
        Setting::Amount(given) => given < OVERWHELMING * mean_draws,
    };
    let measured = at_first(&along_topics, &draws);
    Ok(is_needed.then(|| worth(objective, widest.dispersion, measured)))
}

/// A `start` whose topics are given, with own mixtures, and the `objective` set for them.
pub fn granted(
    start: Parameters,
    objective: &mut Objective,
    context: &Context,
) -> Result<Parameters, FitError> {
    let found = Variation::of(&start, start.topics(), objective)?;
    let draws = objective.problem.overdispersion.draws(found.dispersion);
    objective.weigh(worth(objective, found.dispersion, at_first(&found, &draws)));
    placed(start, objective, context)
}

/// The measure of the concentration to begin with, for cells of so many `draws`.
fn at_first(found: &Variation, draws: &[f64]) -> f64 {
    let mean_draws = draws.iter().sum::<f64>() / draws.len() as f64;
    found
        .concentration()
        .min(MOST_AT_FIRST * mean_draws.max(1.0))
}

/// A start with a first estimate of each cell's mixture of its topics.
pub fn placed(
    mut start: Parameters,
    objective: &mut Objective,
    context: &Context,
) -> Result<Parameters, FitError> {
    Ascent::share_out(&mut start, PLACING_STEPS, objective, context.control)?;
    Ok(start)
}
