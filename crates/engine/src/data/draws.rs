//! How many draws stand behind a cell, and what those are worth.

use rayon::prelude::*;

use super::corpus::Corpus;
use super::{Cell, ValuesAre};
use crate::FitError;
use crate::base::error::within;

/// Stands in for the length of a cell of proportions, which then is worth 1 / rho draws.
const UNKNOWN_LENGTH: f64 = 1e9;

/// How many draws stand behind a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Draws {
    Counted,
    Given(f64),
    Unknown,
}

impl Draws {
    /// `cell_length` counts only for proportions.
    pub fn new(values_are: ValuesAre, cell_length: Option<f64>) -> Self {
        match values_are {
            ValuesAre::Counts => Self::Counted,
            ValuesAre::Proportions => cell_length.map_or(Self::Unknown, Self::Given),
        }
    }

    /// The same for a `cell_length` that a user gave.
    pub fn checked(values_are: ValuesAre, cell_length: Option<f64>) -> Result<Self, FitError> {
        if let Some(length) = cell_length {
            if values_are == ValuesAre::Counts {
                let reason = "this tensor holds counts, so its samples have their own lengths: \
                     leave the field out";
                return Err(FitError::parameter("cell_length", reason));
            }
            within("cell_length", length, 1.0..=1e15)?;
        }
        Ok(Self::new(values_are, cell_length))
    }

    pub fn of(self, cell: &Cell) -> f64 {
        match self {
            Self::Counted => cell.length,
            Self::Given(length) => length,
            Self::Unknown => UNKNOWN_LENGTH,
        }
    }

    /// The paper's M, unless the values are proportions of an unknown number of draws.
    pub fn mean(self, corpus: &Corpus) -> Option<f64> {
        match self {
            Self::Counted => Some(corpus.mean_length()),
            Self::Given(length) => Some(length),
            Self::Unknown => None,
        }
    }
}

/// What so many draws are worth under this `dispersion`.
pub fn effective_draws(length: f64, dispersion: f64) -> f64 {
    length / (1.0 + (length - 1.0).max(0.0) * dispersion)
}

/// What a cell's counts are worth, to the topics and to the population's model.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Worth {
    /// Rho.
    pub dispersion: f64,
    /// Kappa, if the cells have mixtures of their own.
    pub concentration: Option<f64>,
}

impl Worth {
    /// The exponent of its own mixture, in a cell that is worth so many `draws`.
    pub fn independence(self, draws: f64) -> f64 {
        self.concentration
            .map_or(0.0, |kappa| draws / (draws + kappa))
    }

    /// What a cell of this `length` is worth to the population's model.
    pub fn to_population(self, length: f64) -> f64 {
        let draws = effective_draws(length, self.dispersion);
        draws * (1.0 - self.independence(draws))
    }

    /// Of the `draws` of all the cells, those that bear on the population's model.
    pub fn population_share(self, draws: &[f64]) -> f64 {
        let own = draws.iter().map(|&draws| draws * self.independence(draws));
        1.0 - own.sum::<f64>() / draws.iter().sum::<f64>()
    }
}

/// The effective draws that each token has in a cell where it occurs: on average, and at most 1.
///
/// The token prior counts in these, not in draws. A word's occurrence is about one draw. A rare
/// bacterium's is a few reads of a deep sample that is itself worth few draws, and a prior in whole
/// draws would bury it.
pub fn occurrence_sizes(corpus: &Corpus, draws: &[f64]) -> impl Iterator<Item = Option<f64>> {
    let sum_block = |block: std::ops::Range<usize>| {
        let mut sums = vec![[0.0; 2]; corpus.shape[2]];
        for (cell, draws) in corpus.cells[block.clone()].iter().zip(&draws[block]) {
            let scale = draws / cell.length;
            corpus.entries(cell).for_each(|(token, value)| {
                sums[token] = [sums[token][0] + value * scale, sums[token][1] + 1.0]
            });
        }
        sums
    };
    let parts: Vec<Vec<[f64; 2]>> = corpus
        .blocks(corpus.shape[2])
        .into_par_iter()
        .map(sum_block)
        .collect();
    (0..corpus.shape[2]).map(move |token| {
        let [total, occurrences] =
            [0, 1].map(|at| parts.iter().map(|part| part[token][at]).sum::<f64>());
        (occurrences > 0.0).then(|| (total / occurrences).min(1.0))
    })
}
