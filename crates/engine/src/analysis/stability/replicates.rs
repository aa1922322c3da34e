//! What chance does to a fit of these same subjects: tensors are drawn from a known model, and fitted
//! again.
//!
//! The priors draw a fit's topics towards each other, and its core makes up for it. The likelihood
//! cannot see that, so replicates of the fit itself would all repeat it and look sure. They are
//! drawn from the fit *with anchors* instead, whose topics lie as far apart as the paper's
//! conditions put them. Every number then has two estimates, without and with anchors, and each gets
//! a range from how far its own replicates stray.

use ndarray::Array1;
use rand::SeedableRng;
use rand::rngs::{ChaCha8Rng, Xoshiro256PlusPlus};

use super::StabilityParams;
use super::intervals::{Ranges, tracked};
use super::study::Study;
use crate::data::corpus::Corpus;
use crate::evaluate::tally::Tally;
use crate::fit::estimate::unscored;
use crate::methods::em::anchoring::with_anchors;
use crate::model::sampling::Sampler;
use crate::numeric::statistics::quantile;
use crate::{Control, FitError, Model, Stage};

/// Replicates come in families, of which only the first is fitted from the usual starts. The others
/// start from its fit, and so inherit whatever error is due to a start. From the truth they would
/// have none of that, and look too sure.
const LARGEST_FAMILY: usize = 5;
const LEAST_FAMILIES: usize = 20;

/// The families alone are enough for the level, so that this error shows in the intervals.
pub fn family_size(params: &StabilityParams) -> usize {
    let families = LEAST_FAMILIES.max(params.least_replicates());
    (params.replicates / families).clamp(1, LARGEST_FAMILY)
}

impl Study<'_> {
    /// Around both estimates. `None` without enough replicates for the level.
    pub(super) fn ranges_by_chance(
        &self,
        tops: &[Vec<usize>],
        params: &StabilityParams,
        tally: &mut Tally,
        control: &Control,
    ) -> Result<Option<[Ranges; 2]>, FitError> {
        let truth = self.anchored(self.fit.model(), control)?;
        let strays = self.replicate(&truth, tops, params, tally, control)?;
        if strays.len() < params.least_replicates() {
            return Ok(None);
        }
        // Reaching as far to either side as the replicates stray counts the method's bias as
        // error, where their percentiles would apply it twice.
        let count = strays.len() as f64;
        let share = ((params.level * (count + 1.0) - 1.0) / (count - 1.0).max(1.0)).min(1.0);
        Ok(Some([(0, self.fit.model()), (1, &truth)].map(
            |(kind, model)| {
                let centres = tracked(model, tops);
                let reach = |at: usize| {
                    let mut own: Vec<f64> = strays.iter().map(|one| one[kind][at]).collect();
                    quantile(&mut own, share)
                };
                Ranges {
                    reaches: (0..centres.len()).map(reach).collect(),
                    centres,
                }
            },
        )))
    }

    fn anchored(&self, model: &Model, control: &Control) -> Result<Model, FitError> {
        // Own mixtures already show how far out the topics lie.
        let axes = if self.fit.concentration().is_some() {
            0..2
        } else {
            0..3
        };
        let axes = axes.filter(|&axis| !self.params.by_axis.is_split(axis));
        with_anchors(model, axes, self.worth().iter().sum(), control)
    }

    pub(super) fn replicated_dispersion(&self) -> f64 {
        let around_own = self.fit.concentration().and(self.fit.dispersion());
        around_own.unwrap_or(self.dispersion)
    }

    /// The concentration of a Dirichlet law that strays from the population's mixtures as far as
    /// the samples' own do, if the fit gave them any.
    fn spread_of_mixtures(&self, control: &Control) -> Result<Option<f64>, FitError> {
        if self.fit.concentration().is_none() {
            return Ok(None);
        }
        let expected = self.fit.expected_mixtures(&self.tensor.cells);
        let strayed = (self.fit.own_mixtures(self.tensor, control)? - &expected)
            .pow2()
            .sum();
        let most = expected.nrows() as f64 - expected.pow2().sum();
        Ok(Some((most / strayed - 1.0).clamp(0.01, 1e9)))
    }

    /// For each replicate, how far each number strays from the `truth`, without and with anchors.
    fn replicate(
        &self,
        truth: &Model,
        tops: &[Vec<usize>],
        params: &StabilityParams,
        tally: &mut Tally,
        control: &Control,
    ) -> Result<Vec<[Array1<f64>; 2]>, FitError> {
        let sampler = Sampler::new(truth, self.replicated_dispersion())?.in_bulk();
        let sampler = sampler.with_concentration(self.spread_of_mixtures(control)?);
        let true_values = tracked(truth, tops);
        let strays = |model: Model, control: &Control| {
            let anchored = self.anchored(&model, control)?;
            Ok::<_, FitError>([model, anchored].map(|mut model| {
                model.match_to(truth);
                (tracked(&model, tops) - &true_values).abs()
            }))
        };
        let size = family_size(params);
        let batch = self.batch(Stage::Bootstrapping, params.replicates.div_ceil(size));
        let families = tally.run(batch, control, |family, tally, control| {
            let members = family * size..params.replicates.min((family + 1) * size);
            let mut eldest = None;
            let mut found = Vec::new();
            for (at, replicate) in members.enumerate() {
                let control = &control.piece(Stage::Bootstrapping, at, size);
                let mut rng = ChaCha8Rng::seed_from_u64(params.seed);
                // Another stream than that of any cut.
                rng.set_stream((replicate as u64) << 32 | 12);
                // A deep sample takes thousands of numbers, which this makes far sooner.
                let rng = &mut Xoshiro256PlusPlus::from_rng(&mut rng);
                let tensor = self.draw(&sampler, rng, control)?;
                let corpus = &Corpus::of(&tensor);
                let outcome = unscored(
                    corpus,
                    tensor.modes(),
                    &self.params,
                    eldest.as_ref(),
                    control,
                );
                let which = "on a bootstrap replicate";
                if let Some((own, _)) = tally.count(which, outcome, |(_, warnings)| warnings)? {
                    eldest = eldest.or(own.warm_start);
                    found.push(strays(own.model, control)?);
                }
            }
            Ok(found)
        })?;
        Ok(families.concat())
    }
}
