//! Starts for ranks by part.
//!
//! The topics come from the usual starts. Each other axis then takes the paper's steps 4 and 5 on
//! its own unfolding, with all the rest as one mode, and the core follows by regression.

use ndarray::{Array2, Array3, Axis, aview1, s};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;

use super::in_time::bins_of;
use super::weighted::Weighted;
use super::{Starts, blend_for};
use crate::FitError;
use crate::data::Cell;
use crate::data::axes::{PerAxis, combinations};
use crate::data::corpus::Corpus;
use crate::methods::context::Context;
use crate::methods::em::problem::Problem;
use crate::methods::em::smoothness::{Curves, pilot_bins};
use crate::methods::em::structure::Parameters;
use crate::methods::hosvd::memberships;
use crate::methods::settings::Settings;
use crate::methods::spec::Load;
use crate::model::tucker::{CELLS_AT_A_TIME, clip_to_simplex, pair_design};
use crate::numeric::dense::{inverse, symmetric_eigen};
use crate::numeric::simd::Padded;

/// Directions of the topics that are weaker than this share of the strongest are damped.
const FAINT: f64 = 1e-4;
/// Each tube of the core is drawn to the mean mixture by this share of the mean tube's data.
const CORE_RIDGE: f64 = 1e-3;
/// The most groups that stand for all the other axes together.
const MOST_OTHER_GROUPS: usize = 12;

/// These starts hold each axis's labels and each cell's mixture, and regress on the pairs of
/// groups.
pub fn bytes(load: &Load) -> f64 {
    if load.axes == 3 {
        return 0.0;
    }
    let pairs = load.ranks[0] * load.ranks[1];
    load.size.cells as f64 * (24.0 * load.axes as f64 + 40.0 * load.topics())
        + 24.0 * pairs * (pairs + CELLS_AT_A_TIME as f64)
}

pub fn make(
    problem: &Problem,
    settings: &Settings,
    weighted: &Weighted,
    context: &Context,
) -> Result<Starts<Parameters>, FitError> {
    let Starts {
        models, residual, ..
    } = super::make(
        weighted,
        &settings.at([1, 1, settings.ranks[2]]),
        None,
        context,
    )?;
    let mut ranks = settings.by_axis;
    let last = ranks.topics();
    ranks[last] = models[0].1.ranks()[2];

    let quiet = &mut context.quiet();
    let unfoldings = Unfoldings::new(problem, weighted, ranks);
    let first = Coordinates::of(weighted, &models[0].1.factors[2])?;
    let curves = unfoldings.choose_curves(&first.whitened, quiet)?;
    let structure = problem.structure(ranks, curves.as_ref());

    let mut rng = ChaCha8Rng::seed_from_u64(settings.seed);
    let blend = blend_for(residual);
    let mut starts = Vec::new();
    for (start, model) in models {
        let [_, _, topics] = model.factors;
        let cells = Coordinates::of(weighted, &topics)?;
        let mut factors = Vec::new();
        for at in 0..last {
            let found = unfoldings.groups(at, &cells.whitened, curves.as_ref(), quiet)?;
            factors.push(loosened(&found, ranks[at], blend, &mut rng));
        }
        let [a1, a2] = [0, 1].map(|axis| structure.factor(axis, &factors[ranks.span(axis)]));
        let tubes = regress_core(weighted, [&a1, &a2], &cells.mixtures, context)?;
        let tubes = loosened(&tubes, ranks[last], blend, &mut rng);
        let core =
            Array3::from_shape_fn(ranks.products(), |(a, b, c)| tubes[[a * a2.ncols() + b, c]]);
        factors.push(topics);
        starts.push((
            start,
            Parameters {
                ranks,
                factors,
                core,
                own: None,
            },
        ));
    }
    Ok(Starts {
        models: starts,
        residual,
        curves,
    })
}

/// Each cell in the span of some topics, by least squares on scaled tokens.
struct Coordinates {
    /// In an orthonormal basis.
    whitened: Padded,
    /// As weights of the topics, which may be negative.
    mixtures: Array2<f64>,
}

impl Coordinates {
    fn of(weighted: &Weighted, topics: &Array2<f64>) -> Result<Self, FitError> {
        let scale = weighted.token_scale();
        let scale = aview1(&scale).insert_axis(Axis(1));
        let scaled = topics * &scale;
        let (values, vectors) = symmetric_eigen(scaled.t().dot(&scaled).view())?;
        let whitening = vectors / (&values.abs() + FAINT * values[0]).sqrt();
        let basis = Padded::from_array((scaled.dot(&whitening) * scale).view());
        let whitened = weighted
            .corpus
            .project(&weighted.corpus.reciprocal_lengths(), &basis);
        let mixtures = whitened.to_array().dot(&whitening.t());
        Ok(Self { whitened, mixtures })
    }
}

/// The corpus as a matrix of cells for each axis: the other axes together, against that one.
struct Unfoldings<'a> {
    weighted: &'a Weighted<'a>,
    ranks: PerAxis<usize>,
    problem: &'a Problem<'a>,
    /// For each axis, its label at each cell.
    labels: Vec<Vec<usize>>,
    timed: usize,
    /// The same for time, in bins if single times have too few cells.
    periods: Vec<usize>,
}

impl<'a> Unfoldings<'a> {
    fn new(problem: &'a Problem, weighted: &'a Weighted, ranks: PerAxis<usize>) -> Self {
        let of_axis = |at: usize| {
            let (axis, part) = ranks.place(at);
            let own = |label: usize| {
                problem.parts[axis]
                    .get(part)
                    .map_or(label, |part| part.of_label[label] as usize)
            };
            weighted
                .corpus
                .cells
                .iter()
                .map(|cell| own(cell.index(axis)))
                .collect()
        };
        let labels: Vec<Vec<usize>> = (0..ranks.topics()).map(of_axis).collect();
        let timed = problem.timed;
        let mut all = Self {
            weighted,
            ranks,
            problem,
            periods: labels[timed].clone(),
            labels,
            timed,
        };
        let bins = problem
            .smoothing
            .as_ref()
            .and_then(|own| pilot_bins(&all.corpus(timed), &own.timeline));
        if let Some(bins) = bins {
            all.periods.iter_mut().for_each(|time| *time = bins[*time]);
        }
        all
    }

    /// With the axis `at` as mode 2, and the others as mode 1. The cells keep their order.
    fn corpus(&self, at: usize) -> Corpus<'a> {
        let whole = self.weighted.corpus;
        let column = |other: usize| {
            if other == self.timed {
                self.periods.clone()
            } else {
                self.labels[other].clone()
            }
        };
        let others: Vec<_> = (0..self.labels.len())
            .filter(|&other| other != at)
            .map(column)
            .collect();
        let labels = [&combinations(&others, whole.cells.len()), &self.labels[at]];
        let moved = |(position, cell): (usize, &Cell)| Cell {
            at: labels.map(|labels| labels[position] as u32),
            ..*cell
        };
        let mut corpus = whole.with_cells(whole.cells.iter().enumerate().map(moved).collect());
        for (size, labels) in corpus.shape.iter_mut().zip(labels) {
            *size = labels.iter().max().map_or(0, |last| last + 1);
        }
        corpus
    }

    fn settings(&self, at: usize) -> Settings {
        let topics = self.ranks[self.ranks.topics()];
        let others = (self.ranks.others(at) / topics).min(MOST_OTHER_GROUPS);
        self.problem.settings.at([others, self.ranks[at], topics])
    }

    fn choose_curves(
        &self,
        cells: &Padded,
        context: &mut Context,
    ) -> Result<Option<Curves>, FitError> {
        let corpus = self.corpus(self.timed);
        let chosen = self.weighted.relabelled(&corpus).curves(
            cells,
            self.problem.smoothing.as_ref(),
            &self.settings(self.timed),
            context,
        )?;
        Ok(chosen.0)
    }

    /// The memberships of an axis, with fewer groups than its rank if the data have fewer.
    fn groups(
        &self,
        at: usize,
        cells: &Padded,
        curves: Option<&Curves>,
        context: &mut Context,
    ) -> Result<Array2<f64>, FitError> {
        let corpus = self.corpus(at);
        let bins = curves
            .filter(|_| at == self.timed)
            .map(|curves| bins_of(&curves.basis));
        let of_times = bins.as_ref().map(|[of_times, _]| &of_times[..]);
        let spaces = self.weighted.relabelled(&corpus).subspaces(
            cells,
            of_times,
            &self.settings(at),
            context,
        )?;
        let factor = memberships::of_mode(&spaces.bases[1], 2, context)?.factor;
        Ok(match bins {
            Some([_, of_curves]) => factor.select(Axis(0), &of_curves),
            None => factor,
        })
    }
}

/// The core's tubes as rows: the cells' `mixtures` regressed on their pairs of groups, and clipped.
fn regress_core(
    weighted: &Weighted,
    factors: [&Array2<f64>; 2],
    mixtures: &Array2<f64>,
    context: &Context,
) -> Result<Array2<f64>, FitError> {
    let pairs = factors[0].ncols() * factors[1].ncols();
    let weights = aview1(&weighted.weights);
    let mean = weights.dot(mixtures) / weights.sum();
    let ridge = CORE_RIDGE * weights.sum() / pairs as f64;
    let mut normal = Array2::<f64>::eye(pairs) * ridge;
    let mut pull = Array2::from_elem((pairs, 1), ridge) * mean;
    let chunks = weighted.corpus.cells.chunks(CELLS_AT_A_TIME);
    for (cells, first) in chunks.zip((0..).step_by(CELLS_AT_A_TIME)) {
        context.control.check()?;
        let rows = first..first + cells.len();
        let design = pair_design(cells, factors);
        let weighed = &design * &weights.slice(s![rows.clone()]).insert_axis(Axis(1));
        normal += &weighed.t().dot(&design);
        pull += &weighed.t().dot(&mixtures.slice(s![rows, ..]));
    }
    let mut tubes = inverse(normal.view())?.dot(&pull);
    clip_to_simplex(&mut tubes, Axis(1));
    Ok(tubes)
}

/// Widens distributions to `columns`, and spreads a `share` of each over them at random, so that
/// none is zero and no two columns are equal.
fn loosened(rows: &Array2<f64>, columns: usize, share: f64, rng: &mut ChaCha8Rng) -> Array2<f64> {
    let mut loose = Array2::from_shape_fn((rows.nrows(), columns), |at| {
        let noise = 0.5 + 0.5 * rng.sample::<f64, _>(Exp1);
        (1.0 - share) * rows.get(at).unwrap_or(&0.0) + share / columns as f64 * noise
    });
    clip_to_simplex(&mut loose, Axis(1));
    loose
}
