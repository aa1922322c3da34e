//! A fit, and what it takes to repeat it on other data.

use rand::Rng;

use crate::data::corpus::Corpus;
use crate::data::draws::effective_draws;
use crate::data::{Cell, Size};
use crate::evaluate::halves::Halves;
use crate::fit::checked::Checked;
use crate::model::dispersion::Dispersion;
use crate::model::sampling::Sampler;
use crate::numeric::lanes::Batch;
use crate::{Control, Fit, FitError, Stage, Tensor};

pub struct Study<'a> {
    pub tensor: &'a Tensor,
    /// The cells that were fitted.
    pub corpus: Corpus<'a>,
    pub fit: &'a Fit,
    pub params: Checked,
    /// The rho of the fit's residuals.
    pub dispersion: f64,
}

/// Of any one half or replicate.
pub fn trial_bytes(params: &Checked, size: Size) -> f64 {
    Halves::bytes(params, size) + size.tensor_bytes() + 4.0 * params.load(size).model_bytes()
}

impl<'a> Study<'a> {
    pub fn new(fit: &'a Fit, whole: &'a Corpus, tensor: &'a Tensor) -> Result<Self, FitError> {
        let params = fit.to_repeat(tensor)?;
        let [corpus, _] = fit.split(whole);
        Ok(Self {
            tensor,
            dispersion: Dispersion::new(&corpus, params.draws).of(fit.model()),
            corpus,
            fit,
            params,
        })
    }

    pub fn batch(&self, stage: Stage, count: usize) -> Batch {
        Batch {
            stage,
            count,
            bytes: trial_bytes(&self.params, Size::of(&self.corpus)),
        }
    }

    /// How many draws each cell is worth.
    pub fn worth(&self) -> Vec<f64> {
        self.corpus
            .cells
            .iter()
            .map(|cell| effective_draws(self.params.draws.of(cell), self.dispersion))
            .collect()
    }

    /// A new tensor with the cells that were fitted, each of its own length.
    pub fn draw(
        &self,
        sampler: &Sampler,
        rng: &mut impl Rng,
        control: &Control,
    ) -> Result<Tensor, FitError> {
        let with_draws = |cell: &Cell| Cell {
            length: self.params.draws.of(cell),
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
