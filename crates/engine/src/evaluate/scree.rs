//! The leading singular values of each unfolding of the frequencies, and how high noise alone would
//! reach.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::base::error::within;
use crate::data::corpus::Corpus;
use crate::data::draws::{Draws, effective_draws};
use crate::data::kernels::gram::{LabelGram, TokenGram};
use crate::data::{Mode, Size};
use crate::numeric::blas::pin_blas_to_one_thread;
use crate::numeric::lanczos::{Accuracy, Operator, leading_eigenpairs};
use crate::{Control, FitError, Stage, Tensor, ValuesAre};

pub(crate) const DEFAULT_COUNT: usize = 20;
/// What lies beyond this many directions of mode 1 or 2, or beyond half of them, is taken for
/// noise.
const SIGNAL_DIRECTIONS: usize = 10;
/// Values under this share of the largest are rounding error.
const ROUNDING: f64 = 1e-6;

/// The leading singular values of one mode's unfolding of the frequencies.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Spectrum {
    /// 1, 2 or 3.
    pub mode: usize,
    /// The mode's name.
    pub name: String,
    /// Largest first. In modes 1 and 2, a missing cell counts as the mean of those that share its
    /// other label.
    pub singular_values: Vec<f64>,
    /// What noise would reach, with as much overdispersion as the weakest directions of the data
    /// show, and with the error of filling missing cells.
    pub noise_floor: f64,
    /// What multinomial sampling alone would reach. Null for proportions of an unknown number of
    /// draws.
    pub sampling_floor: Option<f64>,
    /// How many of the values are above the noise floor.
    pub above_floor: usize,
}

/// What to compute of a tensor's spectra.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScreeParams {
    /// How many values for each mode, from 1 to 100.
    pub count: usize,
    /// The number of draws behind each cell, for a tensor of proportions.
    pub cell_length: Option<f64>,
}

impl Default for ScreeParams {
    fn default() -> Self {
        Self {
            count: DEFAULT_COUNT,
            cell_length: None,
        }
    }
}

impl ScreeParams {
    fn check(&self, values_are: ValuesAre) -> Result<Draws, FitError> {
        within("count", self.count, 1..=100)?;
        Draws::checked(values_are, self.cell_length)
    }

    /// About the most that it takes beside the tensor. Fails where the scree would.
    pub fn bytes(&self, size: Size, values_are: ValuesAre) -> Result<f64, FitError> {
        self.check(values_are)?;
        Ok(
            size.spectrum_bytes(self.count as f64)
                + size.tensor_bytes()
                + 100.0 * size.cells as f64,
        )
    }
}

/// Each mode's leading singular values, and how high noise alone would reach.
pub(crate) fn run(
    params: &ScreeParams,
    tensor: &Tensor,
    control: &Control,
) -> Result<[Spectrum; 3], FitError> {
    let draws = params.check(tensor.values_are())?;
    spectra(
        &Corpus::of(tensor),
        tensor.modes(),
        draws,
        params.count,
        control,
    )
}

/// Up to `count` values for each mode.
pub(crate) fn spectra(
    corpus: &Corpus,
    modes: &[Mode; 3],
    draws: Draws,
    count: usize,
    control: &Control,
) -> Result<[Spectrum; 3], FitError> {
    pin_blas_to_one_thread();
    let pooled = corpus.pooled();
    let (corpus, _) = &pooled.without_empty_labels();
    let to_frequency = corpus.reciprocal_lengths();
    let mass = corpus.token_sums(&to_frequency);
    let squares = |axis: usize, gram: &mut dyn Operator| {
        control.report(Stage::Decomposing, axis as f64 / 3.0)?;
        let wanted = count.max(SIGNAL_DIRECTIONS + 1);
        let accuracy = Accuracy {
            tolerance: 1e-4,
            max_steps: 1000,
        };
        let pairs = leading_eigenpairs(gram, wanted.min(corpus.shape[axis]), accuracy, &|| {
            control.check()
        })?;
        Ok::<_, FitError>(pairs.values.mapv(|square| square.max(0.0)).to_vec())
    };
    let of_labels = |axis: usize| {
        squares(
            axis,
            &mut LabelGram::new(corpus, &to_frequency, axis).with_gaps_filled(),
        )
    };
    let squares = [
        of_labels(0)?,
        of_labels(1)?,
        squares(
            2,
            &mut TokenGram::new(corpus, &to_frequency, &mass, vec![0.0; mass.len()], None),
        )?,
    ];

    let variances = |dispersion: f64| -> Vec<f64> {
        corpus
            .cells
            .iter()
            .map(|cell| effective_draws(draws.of(cell).max(1.0), dispersion).recip())
            .collect()
    };
    let sampling = variances(0.0).iter().sum::<f64>() / corpus.cells.len() as f64;
    let energies = [0, 1].map(|axis| Energy::of(corpus, axis));
    let noise = (0..2)
        .filter_map(|axis| energies[axis].noise_of_a_cell(corpus, axis, &squares[axis]))
        .min_by(f64::total_cmp);
    let dispersion = noise
        .map_or(0.0, |noise| {
            (noise - sampling).max(0.0) / (1.0 - sampling).max(1e-9)
        })
        .min(1.0);
    let [sampling_floors, noise_floors] =
        [0.0, dispersion].map(|dispersion| floors(corpus, &variances(dispersion)));
    Ok([0, 1, 2].map(|axis| {
        let singular_values: Vec<f64> = squares[axis]
            .iter()
            .take(count)
            .map(|square| square.sqrt())
            .collect();
        let of_gaps = energies.get(axis).map_or(0.0, |energy| {
            energy.most_gaps * (energy.spread - noise.unwrap_or(0.0)).max(0.0)
        });
        let noise_floor = noise_floors[axis]
            .hypot(of_gaps.sqrt())
            .max(ROUNDING * singular_values[0]);
        Spectrum {
            mode: axis + 1,
            name: modes[axis].name.clone(),
            above_floor: singular_values
                .iter()
                .filter(|&&value| value > noise_floor)
                .count(),
            singular_values,
            noise_floor,
            sampling_floor: (draws != Draws::Unknown).then_some(sampling_floors[axis]),
        }
    }))
}

/// The squared norms of an unfolding along mode 1 or 2.
struct Energy {
    /// With the gaps filled.
    total: f64,
    /// The mean squared distance of a cell from the mean of its slice, which is how far off a
    /// filled one is.
    spread: f64,
    /// The most gaps in a row plus the most in a column.
    most_gaps: f64,
}

impl Energy {
    fn of(corpus: &Corpus, axis: usize) -> Self {
        let observed = corpus.squared_frequencies().iter().sum::<f64>();
        let size = corpus.shape[axis] as f64;
        let mut total = observed;
        let mut within = observed;
        let mut sums = vec![0.0; corpus.shape[2]];
        for slice in corpus.slices(1 - axis).iter() {
            let cells = slice.iter().map(|&at| &corpus.cells[at as usize]);
            let count = slice.len() as f64;
            cells.clone().for_each(|cell| {
                corpus
                    .entries(cell)
                    .for_each(|(token, value)| sums[token] += value / cell.length)
            });
            let tokens = cells.flat_map(|cell| corpus.entries(cell));
            let of_mean: f64 = tokens
                .map(|(token, _)| (std::mem::take(&mut sums[token]) / count).powi(2))
                .sum();
            total += (size - count) * of_mean;
            within -= count * of_mean;
        }
        let gaps = |axis: usize| {
            corpus
                .slices(axis)
                .iter()
                .map(|slice| corpus.shape[1 - axis] - slice.len())
                .fold(0, usize::max)
        };
        Self {
            total,
            spread: within / corpus.cells.len() as f64,
            most_gaps: (gaps(0) + gaps(1)) as f64,
        }
    }

    /// The mean squared norm of a cell's noise, from what lies beyond the mode's leading
    /// directions. Each of those is taken to hold as much noise as the next.
    fn noise_of_a_cell(&self, corpus: &Corpus, axis: usize, squares: &[f64]) -> Option<f64> {
        let leading = SIGNAL_DIRECTIONS
            .min(corpus.shape[axis] / 2)
            .min(squares.len() - 1);
        let rest = (self.total - squares[..leading].iter().sum::<f64>()).max(0.0);
        (leading > 0)
            .then(|| (rest + leading as f64 * squares[leading]) / corpus.cells.len() as f64)
    }
}

/// For each unfolding, about the most that noise reaches if a token's variance in a cell is its
/// frequency times the cell's entry of `variances`: the root of the largest row sum plus that of
/// the largest column sum.
fn floors(corpus: &Corpus, variances: &[f64]) -> [f64; 3] {
    let largest = |numbers: &[f64]| numbers.iter().copied().fold(0.0, f64::max);
    let scale: Vec<f64> = corpus
        .cells
        .iter()
        .zip(variances)
        .map(|(cell, variance)| variance / cell.length)
        .collect();
    let of_token = largest(&corpus.token_sums(&scale));
    let [first, second] = [0, 1].map(|axis| {
        let sum = |slice: &[u32]| slice.iter().map(|&at| variances[at as usize]).sum::<f64>();
        largest(&corpus.slices(axis).iter().map(sum).collect::<Vec<f64>>())
    });
    let share = of_token / variances.iter().sum::<f64>();
    [
        (first, second * share),
        (second, first * share),
        (of_token, largest(variances)),
    ]
    .map(|(row, column)| row.sqrt() + column.sqrt())
}
