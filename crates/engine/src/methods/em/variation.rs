//! How the cells vary around the population's model: along the topics, and across them.
//!
//! What lies outside the span of the topics is noise whatever a cell's mixture, so it shows the
//! dispersion rho. Inside the span, noise of that size leaves a known variance. Any excess comes
//! from mixtures that differ from the population's, by `(diag(m) - m m') / (kappa + 1)`. Tokens
//! count as in a chi-square, in which noise is about the same in every direction.

use ndarray::{Array1, Array2, Axis, concatenate, s};
use rayon::prelude::*;

use super::objective::Objective;
use super::problem::{ChiSquare, Problem};
use super::structure::Parameters;
use crate::data::corpus::Corpus;
use crate::data::draws::effective_draws;
use crate::model::tucker::{CELLS_AT_A_TIME, Mixer};
use crate::numeric::dense::{dot, mode_product, plain_rows, scale_rows, symmetric_eigen};
use crate::numeric::simd::{Padded, numbers, numbers_mut, vectorized};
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
#[derive(Clone, Default)]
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
        let draws = problem.overdispersion.draws(dispersion);
        let [
            whole,
            squares,
            inside_noise,
            outside_noise,
            inside,
            room,
            total,
        ] = summed(&cells, |at, cell| {
            let draws = draws[at];
            // A cell says no more of its mixture once it has a few draws for each topic.
            let weight = draws / (draws + topics.ncols() as f64);
            let terms = [
                1.0,
                weight,
                cell.inside_noise / draws,
                cell.outside_noise / draws,
                cell.inside,
                cell.purest * (1.0 - draws.max(1.0).recip()),
                cell.place,
            ];
            terms.map(|term| if weight > 0.0 { weight * term } else { 0.0 })
        });
        let count = whole * whole / squares;
        let directions = directions as f64;
        let unfitted = 1.0
            - (free_in(parameters, problem.corpus) as f64 / (count * directions)).min(MOST_FITTED);
        let noise = [inside_noise / whole, outside_noise / whole];
        Ok(Self {
            dispersion,
            noise,
            excess: inside / whole / unfitted - noise[0],
            room: room / whole,
            total: total / whole,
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

/// How many parameters the population's mixtures have in the `corpus`, which may lack some labels.
fn free_in(parameters: &Parameters, corpus: &Corpus) -> usize {
    let (groups, _) = parameters.factors.split_at(parameters.ranks.topics());
    let present = [0, 1].map(|axis| {
        corpus
            .label_cells(axis)
            .iter()
            .filter(|&&cells| cells > 0)
            .count()
    });
    let of_axis = |(at, factor): (usize, &Array2<f64>)| {
        factor.nrows().min(present[parameters.ranks.place(at).0]) * (factor.ncols() - 1)
    };
    let memberships: usize = groups.iter().enumerate().map(of_axis).sum();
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
        let [excess, scale] = summed(cells, |at, cell| {
            let (length, worth) = (lengths[at], effective_draws(lengths[at], dispersion));
            let weight = (worth * (1.0 - worth / length)).powi(2);
            let excess = cell.outside / unfitted - cell.outside_noise / length;
            let terms = [excess, cell.outside_noise * (1.0 - length.recip())];
            terms.map(|term| if length > 1.0 { weight * term } else { 0.0 })
        });
        if !(excess > 0.0 && scale > 0.0 && cells.iter().any(|cell| cell.outside_noise > 1e-6)) {
            return 0.0;
        }
        dispersion = (excess / scale).min(1.0);
    }
    dispersion
}

/// Of some `terms` for each of the `cells`, given its position.
fn summed<const N: usize>(
    cells: &[Distances],
    terms: impl Fn(usize, &Distances) -> [f64; N] + Sync,
) -> [f64; N] {
    let add = |sums: [f64; N], terms: [f64; N]| std::array::from_fn(|n| sums[n] + terms[n]);
    let of_chunk = |(chunk, some): (usize, &[Distances])| {
        let own = some.iter().zip(chunk * CELLS_AT_A_TIME..);
        own.map(|(cell, at)| terms(at, cell)).fold([0.0; N], add)
    };
    let parts: Vec<_> = (cells.par_chunks(CELLS_AT_A_TIME).enumerate())
        .map(of_chunk)
        .collect();
    parts.into_iter().fold([0.0; N], add)
}

/// Also returns how many directions the span has.
fn distances(
    problem: &Problem,
    model: &Model,
    topics: &Array2<f64>,
) -> Result<(Vec<Distances>, usize), FitError> {
    let corpus = problem.corpus;
    let ChiSquare {
        frequencies,
        metric,
        squares,
    } = problem.chi_square();
    let column = |numbers: &Array1<f64>| numbers.clone().insert_axis(Axis(1));

    // A basis of the topics' differences that is orthonormal in that metric.
    let centre = topics.dot(&Array1::from_elem(
        topics.ncols(),
        (topics.ncols() as f64).recip(),
    ));
    let mut spokes = topics.clone();
    for (row, centre) in plain_rows(&mut spokes).zip(&centre) {
        row.iter_mut().for_each(|entry| *entry -= centre);
    }
    let mut weighted = spokes.clone();
    scale_rows(&mut weighted, metric.iter().copied());
    let (values, vectors) = symmetric_eigen(spokes.t().dot(&weighted).view())?;
    let is_real = |value: &&f64| **value > ROUNDING * values[0].max(1.0);
    let count = (values.iter().take(topics.ncols() - 1))
        .take_while(is_real)
        .count();
    let mut duals =
        weighted.dot(&(&vectors.slice(s![.., ..count]) / &values.slice(s![..count]).sqrt()));
    let mut leverages = Array1::zeros(metric.len());
    let mut probes = Padded::zeros(metric.len(), count + 2);
    for (token, dual) in plain_rows(&mut duals).enumerate() {
        numbers_mut(probes.row_mut(token))[..count].copy_from_slice(dual);
        leverages[token] = dot(dual, dual);
    }
    for (token, metric) in metric.iter().enumerate() {
        let last = [centre[token] * metric, metric - leverages[token]];
        numbers_mut(probes.row_mut(token))[count..][..2].copy_from_slice(&last);
    }
    let of_centre = duals.t().dot(&centre);
    let centre_square = centre.dot(&(&centre * metric));
    let centre_outside = centre_square - of_centre.dot(&of_centre);

    let observed = corpus.project(&corpus.reciprocal_lengths(), &probes);
    // What is expected of a cell is linear in its mixture, so the core can hold it instead.
    let of_topics = model.factors[2].t().dot(&duals);
    let of_topics = concatenate![
        Axis(1),
        of_topics,
        column(&of_topics.pow2().sum_axis(Axis(1))),
        column(&model.factors[2].t().dot(&leverages))
    ];
    let [a1, a2, _] = &model.factors;
    let expecting = Model {
        factors: [a1.clone(), a2.clone(), Array2::zeros((0, count + 2))],
        core: mode_product(model.core(), 2, of_topics.t()),
    };
    let [mean, of_centre] = [duals.t().dot(frequencies), of_centre].map(|point| point.to_vec());
    let of_cell = |at: usize, expected: &[f64]| {
        let (row, fitted) = (numbers(observed.row(at)), &expected[..count]);
        let gap = |to: &[f64]| {
            row.iter()
                .zip(to)
                .map(|(x, y)| (x - y).powi(2))
                .sum::<f64>()
        };
        let fitted_square = dot(fitted, fitted);
        Distances {
            outside: squares[at] - 2.0 * row[count] + centre_square - gap(&of_centre),
            inside: gap(fitted),
            outside_noise: (row[count + 1] - centre_outside).max(0.0),
            inside_noise: expected[count + 1] - fitted_square,
            purest: expected[count] - fitted_square,
            place: gap(&mean),
        }
    };
    let mut all = vec![Distances::default(); squares.len()];
    let chunks = all.par_chunks_mut(CELLS_AT_A_TIME).enumerate();
    chunks.for_each(|(chunk, some)| {
        let mut mixer = Mixer::new(&expecting);
        vectorized!(
            |simd| for (one, at) in some.iter_mut().zip(chunk * CELLS_AT_A_TIME..) {
                let cell = &corpus.cells[at];
                *one = of_cell(
                    at,
                    numbers(mixer.mixture(simd, cell.index(0), cell.index(1))),
                );
            }
        );
    });
    Ok((all, count))
}
