//! Where the iterative methods start from.

pub mod clustered;
pub mod in_parts;
mod in_time;
pub mod warm;
pub mod weighted;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use weighted::Weighted;

use super::smoothness::{Curves, Smoothing};
use crate::data::corpus::Corpus;
use crate::methods::context::Context;
use crate::methods::settings::Settings;
use crate::model::dispersion::Dispersion;
use crate::{FitError, Model, Stage, Start};

/// Zeros are fixed points of EM, so this share of each distribution is spread over all its entries.
/// It is less for data so clean that this would be more than their noise.
pub const BLEND: f64 = 0.01;
const LEAST_BLEND: f64 = 1e-6;

pub struct Starts<M = Model> {
    /// All of one rank: the one asked for, or lower where the data's own is.
    pub models: Vec<(Start, M)>,
    /// That of their [`Decomposition`](weighted::Decomposition).
    pub residual: f64,
    /// If time is smoothed. Its factor in each model then has a row for each curve.
    pub curves: Option<Curves>,
}

impl Starts {
    pub fn map<M>(self, mut convert: impl FnMut(Model) -> M) -> Starts<M> {
        let models = self
            .models
            .into_iter()
            .map(|(start, model)| (start, convert(model)));
        Starts {
            models: models.collect(),
            residual: self.residual,
            curves: self.curves,
        }
    }
}

/// The cells, weighted by a dispersion that counts all structure as noise unless one is given.
pub fn weighed<'a>(
    corpus: &'a Corpus,
    overdispersion: &Dispersion,
    given: Option<f64>,
) -> Weighted<'a> {
    let at = |dispersion: f64| Weighted::new(corpus, overdispersion.draws(dispersion));
    at(given.unwrap_or_else(|| overdispersion.around(&at(1.0).frequencies)))
}

/// The share of each distribution to spread out, for data with this [residual](Starts::residual).
fn blend_for(residual: f64) -> f64 {
    residual.sqrt().clamp(LEAST_BLEND, BLEND)
}

pub fn make(
    weighted: &Weighted,
    settings: &Settings,
    smoothing: Option<&Smoothing>,
    context: &Context,
) -> Result<Starts, FitError> {
    context.control.report(Stage::Decomposing, 0.0)?;
    let corpus = weighted.corpus;
    let mut rng = ChaCha8Rng::seed_from_u64(settings.seed);
    // A start need not be exact, so what its solvers have to say is of no interest.
    let quiet = &mut context.quiet();
    let mut found = weighted.decompose(settings, quiet)?;
    let (curves, first) = weighted.choose_curves(&found, smoothing, settings, quiet)?;
    let basis = curves.as_ref().map(|curves| &curves.basis);
    let mut starts = vec![(Start::ScaledSpectral, first)];
    let residual = found.residual;
    if settings.starts >= 2 && found.above_noise < found.spectrum.values.len() {
        found.spectrum.truncate(found.above_noise);
        starts.push((
            Start::TrimmedSpectral,
            weighted.recover(&found, basis, settings, quiet)?,
        ));
    }
    let ranks = [0, 1, 2].map(|axis| {
        starts
            .iter()
            .map(|(_, model)| model.ranks()[axis])
            .fold(1, usize::max)
    });
    for number in 3..settings.starts {
        starts.push(if number % 2 == 0 {
            (Start::Random, weighted.random(ranks, basis, &mut rng))
        } else {
            let draws = weighted
                .weights
                .iter()
                .map(|weight| weight * rng.sample::<f64, _>(Exp1))
                .collect();
            let resampled = Weighted::new(corpus, draws);
            let settings = &settings.at(ranks);
            (
                Start::ResampledSpectral,
                resampled.recover(
                    &resampled.decompose(settings, quiet)?,
                    basis,
                    settings,
                    quiet,
                )?,
            )
        });
    }
    let blend = blend_for(residual);
    starts
        .iter_mut()
        .for_each(|(_, model)| weighted.loosen(model, ranks, blend, &mut rng));
    Ok(Starts {
        models: starts,
        residual,
        curves,
    })
}

/// For a method that cannot use a spectral start, or was asked not to.
pub fn random(corpus: &Corpus, settings: &Settings) -> Vec<(Start, Model)> {
    let mut rng = ChaCha8Rng::seed_from_u64(settings.seed);
    let weighted = Weighted::new(corpus, vec![1.0; corpus.cells.len()]);
    (0..settings.starts)
        .map(|_| {
            (
                Start::Random,
                weighted.random(settings.ranks, None, &mut rng),
            )
        })
        .collect()
}
