//! A warm start from another fit of the same labels and ranks, which saves the eigenvectors, the race
//! and most of the steps.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::weighted::Weighted;
use super::{LEAST_BLEND, Starts, blend_for};
use crate::Model;
use crate::data::axes::PerAxis;
use crate::data::draws::Worth;
use crate::methods::em::smoothness::Curves;
use crate::methods::em::structure::Parameters;
use crate::methods::refinement::Start;
use crate::methods::settings::Settings;

/// Where a fit ended, before anchoring.
pub struct WarmStart {
    /// The one that it came from.
    pub start: Start,
    pub parameters: Parameters,
    /// These two are those of its [`Starts`].
    pub curves: Option<Curves>,
    pub residual: f64,
    /// The measures that it came to.
    pub worth: Worth,
    pub membership_priors: Vec<f64>,
}

impl WarmStart {
    /// The amount that the fit came to.
    pub fn smoothing(&self) -> f64 {
        self.curves.as_ref().map_or(0.0, |curves| curves.amount)
    }

    /// Whether a fit of these `ranks` can start from it.
    pub fn suits(&self, ranks: PerAxis<usize>) -> bool {
        !ranks.has_parts() && self.parameters.ranks == ranks
    }

    /// For a corpus with the same labels, and ranks that it suits.
    pub fn start(&self, weighted: &Weighted, settings: &Settings) -> Starts<Parameters> {
        let mut model = Model {
            factors: std::array::from_fn(|axis| self.parameters.factors[axis].clone()),
            core: self.parameters.core.clone(),
        };
        let rng = &mut ChaCha8Rng::seed_from_u64(settings.seed);
        // With own mixtures the topics are held, and would keep the blend.
        let blend = (self.worth.concentration).map_or(blend_for(self.residual), |_| LEAST_BLEND);
        weighted.loosen(&mut model, settings.ranks, blend, rng);
        Starts {
            models: vec![(self.start, model.into())],
            residual: self.residual,
            curves: self.curves.clone(),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::data::corpus::Corpus;
    use crate::fit::estimate::{Finished, unscored};
    use crate::testing::{expected, from_dense, planted, sampled};
    use crate::{Control, FitParams};

    #[test]
    fn a_fit_that_starts_from_one_of_other_counts_is_as_near_the_truth() {
        let truth = planted([30, 12, 80], [3, 2, 4], 1);
        let fitted = |seed, ranks: [usize; 3], from: Option<&Finished>| {
            let tensor = from_dense(&sampled(&truth, 500, seed));
            let from = from.and_then(|other| other.warm_start.as_ref());
            let params = &FitParams::new(ranks).check_on(&tensor).unwrap();
            let outcome = unscored(
                &Corpus::of(&tensor),
                tensor.modes(),
                params,
                from,
                &Control::default(),
            );
            outcome.unwrap().0
        };
        let error = |own: &Finished| (expected(&own.model) - expected(&truth)).abs().sum();
        let alone = fitted(1, [3, 2, 4], None);
        let helped = fitted(1, [3, 2, 4], Some(&fitted(2, [3, 2, 4], None)));
        assert!(helped.model != alone.model);
        assert!((error(&helped) / error(&alone) - 1.0).abs() < 0.02);
        let unsuited = fitted(1, [3, 2, 3], None);
        assert_eq!(fitted(1, [3, 2, 4], Some(&unsuited)).model, alone.model);
    }
}
