//! A fit, and what it takes to repeat it on other data.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::halves::{Halves, Split};
use crate::data::axes::PerAxis;
use crate::data::corpus::Corpus;
use crate::data::draws::{Draws, effective_draws};
use crate::data::{Cell, Size};
use crate::fit::checked::Checked;
use crate::fit::noise;
use crate::fitted::component_names;
use crate::methods::em::params::LARGEST_CONCENTRATION;
use crate::model::dispersion::Dispersion;
use crate::model::sampling::Sampler;
use crate::numeric::lanes::Batch;
use crate::{Control, Fit, FitError, FitParams, Method, Stage, Tensor};

pub struct Study<'a> {
    pub tensor: &'a Tensor,
    /// The cells that were fitted.
    pub corpus: Corpus<'a>,
    pub fit: &'a Fit,
    pub params: FitParams,
    pub draws: Draws,
    pub ranks: PerAxis<usize>,
    /// The rho of the fit's residuals.
    pub dispersion: f64,
    /// Whether the fit as a whole is no stronger than one to noise.
    pub is_noise: bool,
    /// Their names, with ranks by part.
    pub groups: Option<[Vec<String>; 2]>,
    /// The memory that one trial or replicate takes.
    pub trial_bytes: f64,
}

/// Each piece of the work has its own stream, so that its result does not depend on how much of
/// another was asked for.
#[derive(Clone, Copy)]
pub enum Stream {
    Split(Split),
    Replicates,
    Noise,
}

impl Stream {
    /// For the trial or replicate of this `index`.
    pub fn rng(self, seed: u64, index: usize) -> ChaCha8Rng {
        let kind = match self {
            Self::Split(Split::Counts) => 10,
            Self::Split(Split::Cells) => 11,
            Self::Replicates => 12,
            Self::Split(Split::Subjects) => 13,
            Self::Noise => 14,
        };
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream((index as u64) << 32 | kind);
        rng
    }
}

/// Of any one trial or replicate. A tensor of noise is split too, and the topics are compared in
/// another metric.
pub fn trial_bytes(params: &Checked, size: Size) -> f64 {
    let topics = 80.0 * (size.shape[2] * params.ranks[2]) as f64;
    Halves::bytes(params, size) + 2.0 * size.tensor_bytes() + topics
}

impl<'a> Study<'a> {
    pub fn new(
        fit: &'a Fit,
        whole: &'a Corpus,
        tensor: &'a Tensor,
        control: &Control,
    ) -> Result<Self, FitError> {
        let mut params = fit.params().clone().holdout(0.0);
        // Topics of own mixtures are of another kind than those of the population alone.
        if params.method == Method::HosvdEm && fit.concentration().is_none() {
            params = params.concentration(LARGEST_CONCENTRATION);
        }
        let checked = params.check_on(tensor)?;
        let [corpus, _] = fit.split(whole);
        let as_fitted = noise::Fitted {
            model: fit.model(),
            corpus: &corpus,
            modes: tensor.modes(),
            params: &checked,
            dispersion: fit.dispersion(),
            smoothing: fit.smoothing(),
            has_own_mixtures: fit.concentration().is_some(),
        };
        let ranks = fit.by_axis();
        Ok(Self {
            tensor,
            is_noise: as_fitted.is_noise(control)?,
            dispersion: Dispersion::new(&corpus, checked.draws).of(fit.model()),
            trial_bytes: trial_bytes(&checked, Size::of(&corpus)),
            corpus,
            ranks,
            fit,
            params,
            draws: checked.draws,
            groups: ranks
                .has_parts()
                .then(|| [0, 1].map(|axis| component_names(fit, axis))),
        })
    }

    pub fn halves(&self) -> Halves<'_> {
        Halves {
            tensor: self.tensor,
            corpus: &self.corpus,
            params: &self.params,
            draws: self.draws,
        }
    }

    pub fn batch(&self, stage: Stage, count: usize) -> Batch {
        Batch {
            stage,
            count,
            bytes: self.trial_bytes,
        }
    }

    /// How many draws each cell is worth.
    pub fn worth(&self) -> Vec<f64> {
        self.corpus
            .cells
            .iter()
            .map(|cell| effective_draws(self.draws.of(cell), self.dispersion))
            .collect()
    }

    /// A new tensor with the cells that were fitted, each of its own length.
    pub fn draw(
        &self,
        sampler: &Sampler,
        rng: &mut ChaCha8Rng,
        control: &Control,
    ) -> Result<Tensor, FitError> {
        let with_draws = |cell: &Cell| Cell {
            length: self.draws.of(cell),
            ..*cell
        };
        let cells: Vec<Cell> = self.corpus.cells.iter().map(with_draws).collect();
        sampler.tensor(
            &self.tensor.modes,
            &cells,
            self.tensor.values_are,
            rng,
            control,
        )
    }
}
