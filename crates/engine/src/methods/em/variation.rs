//! How the cells vary around the population's model: along the topics, and across them.
//!
//! What lies outside the span of the topics is noise whatever a cell's mixture, so it shows the
//! dispersion rho. Inside the span, noise of that size leaves a known variance. Any excess comes
//! from mixtures that differ from the population's, by `(diag(m) - m m') / (kappa + 1)`. Tokens
//! count as in a chi-square, in which noise is about the same in every direction.

use ndarray::{Array1, Array2, Axis, aview1, concatenate, s};
use rayon::prelude::*;

use super::objective::Objective;
use super::problem::Problem;
use super::structure::Parameters;
use crate::data::frequencies::token_weights;
use crate::model::tucker::CELLS_AT_A_TIME;
use crate::numeric::dense::symmetric_eigen;
use crate::numeric::simd::Padded;
use crate::{FitError, Model};

/// Directions under this share of the strongest are rounding error.
const ROUNDING: f64 = 1e-12;
/// An excess must pass what chance gives by this many standard errors.
const MARGIN: f64 = 3.0;
/// A rough fit misses about this share of the variance that the population's model could explain.
const MISFIT: f64 = 0.02;
/// The noise inside the span is inferred from that outside, and may be larger by this share.
const DOUBT_IN_NOISE: f64 = 0.15;
/// No more than this share of a variance is taken to have gone into a fit's parameters.
const MOST_FITTED: f64 = 0.5;

/// A lower measure comes from cells that lie outside the topics' simplex.
const LEAST_CONCENTRATION: f64 = 1.0;

/// Of one cell, as squared distances.
struct Distances {
    outside: f64,
    inside: f64,
    /// What those two would be with a single draw.
    outside_noise: f64,
    inside_noise: f64,
    /// What `inside` would be if the cell had one topic alone.
    purest: f64,
    /// Inside the span, from the mean of all the cells.
    place: f64,
}

/// Means over the cells, as squared distances.
pub struct Variation {
    pub dispersion: f64,
    /// What noise leaves inside the span and outside it.
    noise: [f64; 2],
    /// What lies inside it beyond that.
    excess: f64,
    /// What that would be at a concentration of 0.
    room: f64,
    /// All the variance inside it.
    total: f64,
    directions: f64,
    /// How many equally good cells they are worth.
    cells: f64,
}

impl Variation {
    /// Around a fit with these `parameters`, in the span of some `topics`.
    pub fn of(
        parameters: &Parameters,
        topics: &Array2<f64>,
        objective: &Objective,
    ) -> Result<Self, FitError> {
        let problem = objective.problem;
        let (cells, directions) =
            distances(problem, &objective.structure.model(parameters), topics)?;
        let dispersion = match problem.own.dispersion {
            Some(given) => given,
            None => dispersion_of(problem, &cells, directions),
        };
        let draws = Array1::from(problem.overdispersion.draws(dispersion));
        // A cell says no more of its mixture once it has a few draws for each topic.
        let weights = draws.mapv(|draws| draws / (draws + topics.ncols() as f64));
        let count = weights.sum().powi(2) / weights.dot(&weights);
        let mean = |of: &dyn Fn(&Distances, f64) -> f64| {
            let all = cells.iter().zip(&draws).zip(&weights);
            let counted = all.filter(|(_, weight)| **weight > 0.0);
            let terms = counted.map(|((cell, &draws), weight)| weight * of(cell, draws));
            terms.sum::<f64>() / weights.sum()
        };
        let directions = directions as f64;
        let unfitted = 1.0 - (free_in(parameters) as f64 / (count * directions)).min(MOST_FITTED);
        let noise = [
            mean(&|cell, draws| cell.inside_noise / draws),
            mean(&|cell, draws| cell.outside_noise / draws),
        ];
        Ok(Self {
            dispersion,
            noise,
            excess: mean(&|cell, _| cell.inside) / unfitted - noise[0],
            room: mean(&|cell, draws| cell.purest * (1.0 - draws.max(1.0).recip())),
            total: mean(&|cell, _| cell.place),
            directions,
            cells: count,
        })
    }

    /// The kappa that explains the excess, if the span is that of the fit's own topics.
    pub fn concentration(&self) -> f64 {
        let measured =
            self.room / self.excess.max(ROUNDING * self.room).max(f64::MIN_POSITIVE) - 1.0;
        measured.max(LEAST_CONCENTRATION)
    }

    /// For a span that owes nothing to how the cells stray from the fit.
    pub fn is_above_noise(&self) -> bool {
        self.passes(DOUBT_IN_NOISE * self.noise[0])
    }

    /// For a span that was chosen for its variance. Each direction then gains up to the
    /// Marchenko-Pastur edge.
    pub fn is_above_fitted_noise(&self) -> bool {
        let chosen = self.directions * self.noise[1] / self.cells;
        self.passes(2.0 * (self.noise[0] * chosen).sqrt() + chosen)
    }

    fn passes(&self, bias: f64) -> bool {
        let error = self.noise[0] * (2.0 / self.cells).sqrt();
        self.directions > 0.0 && self.excess > bias + MARGIN * error + MISFIT * self.total
    }
}

/// How many parameters the population's mixtures have.
fn free_in(parameters: &Parameters) -> usize {
    let (groups, _) = parameters.factors.split_at(parameters.ranks.topics());
    let memberships: usize = groups.iter().map(|one| one.len() - one.nrows()).sum();
    let [k1, k2, k3] = parameters.ranks.products();
    memberships + k1 * k2 * (k3 - 1)
}

/// The moment estimate of rho.
fn dispersion_of(problem: &Problem, cells: &[Distances], directions: usize) -> f64 {
    let lengths = problem.overdispersion.draws(0.0);
    let unfitted = 1.0 - (directions as f64 / cells.len() as f64).min(MOST_FITTED);
    let mut dispersion = 1.0;
    // A short cell's distance is mostly chance, and rho hardly changes its worth. So a cell counts
    // by the square of its worth, times that of the share of its draws that it loses.
    for _ in 0..4 {
        let worth = problem.overdispersion.draws(dispersion);
        let terms = (cells.iter().zip(&lengths).zip(worth))
            .filter(|((_, length), _)| **length > 1.0)
            .map(|((cell, length), worth)| {
                let weight = (worth * (1.0 - worth / length)).powi(2);
                let excess = cell.outside / unfitted - cell.outside_noise / length;
                [excess, cell.outside_noise * (1.0 - length.recip())].map(|x| x * weight)
            });
        let terms: Vec<[f64; 2]> = terms.collect();
        let [excess, scale] = [0, 1].map(|at| terms.iter().map(|term| term[at]).sum::<f64>());
        if !(excess > 0.0 && scale > 0.0 && cells.iter().any(|cell| cell.outside_noise > 1e-6)) {
            return 0.0;
        }
        dispersion = (excess / scale).min(1.0);
    }
    dispersion
}

/// Also returns how many directions the span has.
fn distances(
    problem: &Problem,
    model: &Model,
    topics: &Array2<f64>,
) -> Result<(Vec<Distances>, usize), FitError> {
    let corpus = problem.corpus;
    let reciprocals = corpus.reciprocal_lengths();
    let frequencies =
        aview1(&corpus.token_sums(&reciprocals)).mapv(|sum| sum / reciprocals.len() as f64);
    let metric = token_weights(frequencies.view());
    let column = |numbers: &Array1<f64>| numbers.clone().insert_axis(Axis(1));

    // A basis of the topics' differences that is orthonormal in that metric.
    let centre = topics.sum_axis(Axis(1)) / topics.ncols() as f64;
    let spokes = topics - &column(&centre);
    let (values, vectors) = symmetric_eigen(spokes.t().dot(&(&spokes * &column(&metric))).view())?;
    let is_real = |value: &&f64| **value > ROUNDING * values[0].max(1.0);
    let count = (values.iter().take(topics.ncols() - 1))
        .take_while(is_real)
        .count();
    let basis = spokes.dot(&(&vectors.slice(s![.., ..count]) / &values.slice(s![..count]).sqrt()));
    let duals: Array2<f64> = basis * column(&metric);
    let leverages = duals.pow2().sum_axis(Axis(1));
    let of_centre = centre.dot(&duals);
    let centre_square = centre.dot(&(&centre * &metric));
    let centre_outside = centre_square - of_centre.dot(&of_centre);

    let probes = concatenate![
        Axis(1),
        duals,
        column(&(&centre * &metric)),
        column(&(&metric - &leverages))
    ];
    let observed = corpus
        .project(&reciprocals, &Padded::from_array(probes.view()))
        .to_array();
    let squares = corpus.weighted_squares(|token| metric[token]);
    let of_topics = model.factors[2].t().dot(&duals);
    let topic_squares = of_topics.pow2().sum_axis(Axis(1));
    let topic_leverages = leverages.dot(&model.factors[2]);
    let mixtures = model.mixtures(&corpus.cells);
    let expected = mixtures.dot(&of_topics);
    let mean = frequencies.dot(&duals);
    let of_cell = |at: usize| {
        let (row, fitted, mixture) = (observed.row(at), expected.row(at), mixtures.row(at));
        let gap = |to: &mut dyn Iterator<Item = &f64>| {
            row.iter()
                .zip(to)
                .map(|(x, y)| (x - y).powi(2))
                .sum::<f64>()
        };
        let fitted_square = fitted.dot(&fitted);
        Distances {
            outside: squares[at] - 2.0 * row[count] + centre_square - gap(&mut of_centre.iter()),
            inside: gap(&mut fitted.iter()),
            outside_noise: (row[count + 1] - centre_outside).max(0.0),
            inside_noise: mixture.dot(&topic_leverages) - fitted_square,
            purest: mixture.dot(&topic_squares) - fitted_square,
            place: gap(&mut mean.iter()),
        }
    };
    Ok((
        (0..squares.len())
            .into_par_iter()
            .with_min_len(CELLS_AT_A_TIME)
            .map(of_cell)
            .collect(),
        count,
    ))
}
