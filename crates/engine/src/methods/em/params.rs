//! The parameters that only `hosvd_em` takes.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::base::error::within;
use crate::data::axes::{Facet, PerAxis};
use crate::data::time::Timeline;
use crate::{FitError, Mode, Setting};

/// It leaves no sample a mixture of its own.
pub const LARGEST_CONCENTRATION: f64 = 1e15;

/// The parameters of `hosvd_em`, as they are asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct EmParams {
    /// For `hosvd_em`: the overdispersion rho, from 0 for multinomial counts to 1 for cells that
    /// count alike. Null estimates it.
    pub dispersion: Option<f64>,
    /// For `hosvd_em`: the pseudo-count on each entry of the core, and the least that `auto` gives
    /// each membership.
    pub prior: Option<f64>,
    /// For `hosvd_em`: the pseudo-occurrences of each token in each topic.
    pub token_prior: Option<f64>,
    /// For `hosvd_em`: how smooth in time the memberships of mode 2 are. `auto`, the default, lets
    /// the data choose. A number is the share of the cells between two knots, and 0 is no
    /// smoothing.
    pub smoothing: Option<Setting>,
    /// For `hosvd_em`: the pseudo-count on each entry of A1 and A2. `auto`, the default, lets the
    /// data choose.
    pub membership_prior: Option<Setting>,
    /// For `hosvd_em`: how closely a sample's own mixture follows the population's, in draws. The
    /// larger it is, the closer. `auto`, the default, lets the data choose.
    pub concentration: Option<Setting>,
}

/// The same once they are checked, with their defaults.
#[derive(Clone, Copy, Debug)]
pub struct EmSettings {
    pub dispersion: Option<f64>,
    pub prior: f64,
    pub token_prior: f64,
    pub smoothing: Setting,
    pub membership_prior: Setting,
    pub concentration: Setting,
}

impl EmParams {
    /// The name of a field that asks for something. Every method can do without smoothing.
    pub(crate) fn given(&self) -> Option<&'static str> {
        let smooths = self.smoothing.is_some_and(|asked| asked != Setting::NONE);
        [
            ("dispersion", self.dispersion.is_some()),
            ("prior", self.prior.is_some()),
            ("token_prior", self.token_prior.is_some()),
            ("smoothing", smooths),
            ("membership_prior", self.membership_prior.is_some()),
            ("concentration", self.concentration.is_some()),
        ]
        .into_iter()
        .find_map(|(field, is_given)| is_given.then_some(field))
    }

    pub(crate) fn check(&self) -> Result<EmSettings, FitError> {
        let usual = EmSettings::DEFAULT;
        let dispersion = self
            .dispersion
            .map(|rho| within("dispersion", rho, 0.0..=1.0));
        let token_prior = self.token_prior.unwrap_or(usual.token_prior);
        let smoothing = self.smoothing.unwrap_or(usual.smoothing);
        let membership_prior = self.membership_prior.unwrap_or(usual.membership_prior);
        let concentration = self.concentration.unwrap_or(usual.concentration);
        Ok(EmSettings {
            dispersion: dispersion.transpose()?,
            prior: within("prior", self.prior.unwrap_or(usual.prior), 0.0..=1e6)?,
            token_prior: within("token_prior", token_prior, 0.0..=1e6)?,
            smoothing: smoothing.within("smoothing", 0.0..=1.0)?,
            membership_prior: membership_prior.within("membership_prior", 0.0..=1e6)?,
            concentration: concentration.within("concentration", 0.01..=LARGEST_CONCENTRATION)?,
        })
    }
}

impl EmSettings {
    pub const DEFAULT: Self = Self {
        dispersion: None,
        prior: 0.1,
        token_prior: 0.25,
        smoothing: Setting::Auto,
        membership_prior: Setting::Auto,
        concentration: Setting::Auto,
    };

    /// False if the concentration is beyond the draws of any sample.
    pub fn allows_own_mixtures(&self) -> bool {
        !matches!(self.concentration, Setting::Amount(given) if given >= 1e-3 * LARGEST_CONCENTRATION)
    }

    /// The request that gives them.
    pub fn written_out(&self) -> EmParams {
        EmParams {
            dispersion: self.dispersion,
            prior: Some(self.prior),
            token_prior: Some(self.token_prior),
            smoothing: Some(self.smoothing),
            membership_prior: Some(self.membership_prior),
            concentration: Some(self.concentration),
        }
    }

    /// The times of mode 2 or of its timed part, unless the fit will not smooth over them. Labels
    /// that are only categories are taken in their own order if an amount was asked for.
    pub fn timeline(&self, ranks: PerAxis<usize>, modes: &[Mode; 3]) -> Option<Timeline> {
        let mode = Facet::of_time(&ranks, modes).mode;
        match self.smoothing {
            Setting::Auto => Timeline::of(mode),
            Setting::Amount(0.0) => None,
            Setting::Amount(_) => {
                Timeline::of(mode).or_else(|| Some(Timeline::evenly_spaced(mode)))
            }
        }
    }
}
