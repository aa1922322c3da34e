//! Tensors with a known truth: the generator of the paper's section 3, and harder variants of it.

use std::sync::Arc;

use ndarray::{Array2, Axis, s};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::ranks::check_ranks;
use super::sampling::{Sampler, dirichlet};
use super::tucker::clip_to_simplex;
use crate::base::error::within;
use crate::data::{Cell, Mode, Size, Tensor, ValuesAre};
use crate::numeric::blas::pin_blas_to_one_thread;
use crate::{Control, FitError, Model};

/// These keep a simulation, and the loss of a fit on it, to some seconds.
const MOST_ENTRIES: f64 = 2e9;
const MOST_NONZEROS: f64 = 1e8;
const MOST_LABELS: usize = 1_000_000;
/// The share of each topic that goes to its anchor token.
const ANCHOR_WEIGHT: f64 = 0.1;

/// What to simulate. With the defaults, memberships and core are uniform on the simplex, the
/// topics' weights are uniform numbers normalized, and the counts are multinomial.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Design {
    /// N1, N2 and R.
    #[schema(min_items = 3, max_items = 3, example = json!([30, 10, 200]))]
    pub shape: [usize; 3],
    /// K1, K2 and K3.
    #[schema(min_items = 3, max_items = 3, example = json!([2, 2, 3]))]
    pub ranks: [usize; 3],
    /// The paper's M: the mean number of draws in a cell.
    #[schema(minimum = 1, maximum = 1_000_000_000, example = 500)]
    pub cell_length: u32,
    /// Makes the first labels and tokens pure, one for each component.
    #[serde(default)]
    pub anchors: bool,
    /// Makes the weight of a token fall with its number, by Zipf's law.
    #[serde(default)]
    pub zipf: bool,
    /// The standard deviation of the logarithm of a cell's length.
    #[serde(default)]
    #[schema(minimum = 0, maximum = 3)]
    pub length_spread: f64,
    /// The rho of Dirichlet-multinomial counts.
    #[serde(default)]
    #[schema(minimum = 0, maximum = 1)]
    pub dispersion: f64,
    /// The chance that a cell is missing.
    #[serde(default)]
    #[schema(minimum = 0, maximum = 0.99)]
    pub missing: f64,
    /// Fixes every random choice. The truth depends only on this, the shape, the ranks, `anchors`
    /// and `zipf`.
    #[serde(default)]
    #[schema(format = "uint64")]
    pub seed: u64,
}

/// Counts, and the model that they were drawn from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Simulation {
    /// Fit by its indexes, from 0.
    pub tensor: Tensor,
    /// Pass it to [`Model::loss`].
    pub truth: Model,
}

impl Design {
    /// The paper's generator.
    pub fn new(shape: [usize; 3], ranks: [usize; 3], cell_length: u32) -> Self {
        Self {
            shape,
            ranks,
            cell_length,
            anchors: false,
            zipf: false,
            length_spread: 0.0,
            dispersion: 0.0,
            missing: 0.0,
            seed: 0,
        }
    }

    /// The most that the tensor can be expected to hold, or why it cannot be made.
    pub(crate) fn check(&self) -> Result<Size, FitError> {
        self.shape
            .iter()
            .try_for_each(|&size| within("shape", size, 1..=MOST_LABELS).map(drop))?;
        check_ranks(self.ranks, self.shape)?;
        within("cell_length", self.cell_length, 1..=1_000_000_000)?;
        within("length_spread", self.length_spread, 0.0..=3.0)?;
        within("dispersion", self.dispersion, 0.0..=1.0)?;
        within("missing", self.missing, 0.0..=0.99)?;
        let [n1, n2, tokens] = self.shape.map(|size| size as f64);
        let nonzeros = n1 * n2 * tokens.min(self.cell_length.into());
        if n1 * n2 * tokens > MOST_ENTRIES || nonzeros.max(10.0 * n1 * n2) > MOST_NONZEROS {
            let reason = format!(
                "a simulation holds at most {MOST_ENTRIES:e} entries, {MOST_NONZEROS:e} of them \
                 above zero, in {:e} cells: lower it, or `cell_length`",
                MOST_NONZEROS / 10.0
            );
            return Err(FitError::parameter("shape", reason));
        }
        Ok(Size {
            shape: self.shape,
            nonzeros: nonzeros as usize,
            cells: (n1 * n2) as usize,
        })
    }

    fn truth(&self, rng: &mut ChaCha8Rng) -> Model {
        let [n1, n2, tokens] = self.shape;
        let [k1, k2, k3] = self.ranks;
        let [mut a1, mut a2] = [(n1, k1), (n2, k2)].map(|shape| dirichlet(shape, Axis(1), rng));
        let decay = |token: usize| {
            if self.zipf {
                (token as f64 + 1.0).recip()
            } else {
                1.0
            }
        };
        let mut a3 = Array2::from_shape_fn((tokens, k3), |(token, _)| {
            rng.random::<f64>() * decay(token)
        });
        if self.anchors {
            a1.slice_mut(s![..k1, ..]).assign(&Array2::eye(k1));
            a2.slice_mut(s![..k2, ..]).assign(&Array2::eye(k2));
            let rest = a3
                .slice(s![k3.., ..])
                .sum_axis(Axis(0))
                .mapv(|sum| sum.max(1e-9));
            a3.slice_mut(s![..k3, ..]).assign(&Array2::from_diag(
                &(rest * ANCHOR_WEIGHT / (1.0 - ANCHOR_WEIGHT)),
            ));
        }
        clip_to_simplex(&mut a3, Axis(0));
        Model {
            factors: [a1, a2, a3],
            core: dirichlet(self.ranks, Axis(2), rng),
        }
    }
}

/// Draws a model and then counts from it. The same design gives the same tensor.
pub fn simulate(design: &Design, control: &Control) -> Result<Simulation, FitError> {
    design.check()?;
    pin_blas_to_one_thread();
    let rng = &mut ChaCha8Rng::seed_from_u64(design.seed);
    let spread = design.length_spread;
    // Another stream than the one that the same seed gives a fit, whose random starts would be the
    // truth.
    rng.set_stream(2);
    let truth = design.truth(rng);
    let mut cells = Vec::new();
    for at in
        (0..design.shape[0] as u32).flat_map(|i| (0..design.shape[1] as u32).map(move |j| [i, j]))
    {
        let stretch = (spread * rng.sample::<f64, _>(StandardNormal) - spread * spread / 2.0).exp();
        let cell = Cell {
            at,
            start: 0,
            end: 0,
            length: (f64::from(design.cell_length) * stretch).min(1e14),
        };
        cells.extend((!rng.random_bool(design.missing)).then_some(cell));
    }
    if cells.is_empty() {
        return Err(FitError::parameter("missing", "it left no cell: lower it"));
    }
    let modes = Arc::new(Mode::numbered(design.shape));
    let tensor = Sampler::new(&truth, design.dispersion)?.tensor(
        &modes,
        &cells,
        ValuesAre::Counts,
        rng,
        control,
    )?;
    Ok(Simulation { tensor, truth })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{dense_frequencies, expected};

    #[test]
    fn short_and_long_cells_have_the_dirichlet_multinomial_moments() {
        for (length, dispersion) in [(30, 0.0), (30, 0.1), (900, 0.0), (900, 0.1), (900, 1.0)] {
            let design = Design {
                dispersion,
                zipf: true,
                ..Design::new([60, 50, 40], [2, 2, 3], length)
            };
            let Simulation { tensor, truth } = simulate(&design, &Control::default()).unwrap();
            assert!(
                tensor
                    .cells
                    .iter()
                    .all(|cell| cell.length == f64::from(length))
            );
            let mean = expected(&truth);
            let per_draw = f64::from(length).recip();
            let residual = dense_frequencies(&tensor) - &mean;
            let variance = (&mean * (1.0 - &mean)) * (per_draw + (1.0 - per_draw) * dispersion);
            assert!(
                (residual.pow2().sum() / variance.sum() - 1.0).abs() < 0.05,
                "{length}, {dispersion}"
            );
            let [bias, variance] =
                [residual, variance].map(|array| array.sum_axis(Axis(0)).sum_axis(Axis(0)));
            assert!((bias / variance.sqrt()).iter().all(|z| z.abs() < 4.5));
        }
    }

    #[test]
    fn the_options_shape_the_truth_and_the_cells() {
        let plain = Design {
            anchors: true,
            ..Design::new([60, 50, 40], [2, 3, 4], 200)
        };
        let ragged = Design {
            missing: 0.3,
            length_spread: 1.0,
            ..plain.clone()
        };
        let [plain, ragged] =
            [plain, ragged].map(|design| simulate(&design, &Control::default()).unwrap());
        assert_eq!(plain.truth, ragged.truth);
        assert_eq!(
            plain.truth.factors[1].row(2),
            ndarray::array![0.0, 0.0, 1.0]
        );
        assert!((plain.truth.factors[2].row(1).sum() - ANCHOR_WEIGHT).abs() < 1e-12);
        let logs: ndarray::Array1<f64> = ragged
            .tensor
            .cells
            .iter()
            .map(|cell| cell.length.ln())
            .collect();
        assert!(
            (logs.len() as f64 / 3000.0 - 0.7).abs() < 0.03 && (logs.std(1.0) - 1.0).abs() < 0.06
        );
        assert!((ragged.tensor.total() / logs.len() as f64 / 200.0 - 1.0).abs() < 0.1);
    }
}
