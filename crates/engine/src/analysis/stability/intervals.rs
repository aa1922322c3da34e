//! Intervals by the parametric bootstrap: tensors are drawn from a known model, and fitted again.
//!
//! The priors draw a fit's topics towards each other, and its core makes up for it. The likelihood
//! cannot see that, so replicates of the fit itself would all repeat it and look sure. They are
//! drawn from the fit *with anchors* instead, whose topics lie as far apart as the paper's
//! conditions put them. Every number then has two estimates, without and with anchors. Each gets an
//! interval from how far its own replicates stray, and the one reported is the smallest that holds
//! both.

use ndarray::Array1;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::StabilityParams;
use super::resolution::RECOGNIZABLE_COSINE;
use super::study::{Stream, Study};
use crate::evaluate::tally::Tally;
use crate::fit::estimate::unscored;
use crate::fitted::ranking::heaviest;
use crate::methods::em::anchoring::with_anchors;
use crate::model::matching::cosines;
use crate::model::sampling::Sampler;
use crate::numeric::statistics::quantile;
use crate::phrase::counted;
use crate::warning::WarningCode;
use crate::{Control, FitError, Model, Stage, Warning};

/// Replicates come in families, of which only the first is fitted from the usual starts. The others
/// start from its fit, and so inherit whatever error is due to a start. From the truth they would
/// have none of that, and look too sure.
const LARGEST_FAMILY: usize = 3;
/// Enough for that error to show in the intervals.
const LEAST_FAMILIES: usize = 32;
const LEAST_NONZEROS: usize = 200_000;

/// Bootstrap intervals for a model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Intervals {
    /// The confidence level.
    pub level: f64,
    /// The rho of the replicates, from the fit's residuals.
    pub dispersion: f64,
    /// For modes 1 and 2, in the shape of the factor.
    pub memberships: [Vec<Vec<Interval>>; 2],
    /// With ranks by part, the names of the groups of modes 1 and 2.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub groups: Option<[Vec<String>; 2]>,
    /// In the shape of the core.
    pub core: Vec<Vec<Vec<Interval>>>,
    /// For each topic, its top tokens.
    pub tokens: Vec<Vec<TokenInterval>>,
}

/// A number of the model, and a range for it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Interval {
    /// The fit's own value.
    pub estimate: f64,
    /// At least 0.
    pub lower: f64,
    /// At most 1.
    pub upper: f64,
}

/// A token's probability in a topic, and a range for it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct TokenInterval {
    /// Its label.
    pub token: String,
    /// The probability.
    #[serde(flatten)]
    pub weight: Interval,
}

/// Families vary more from seed to seed, so they are only for data that take long to fit.
pub fn family_size(replicates: usize, nonzeros: usize) -> usize {
    match nonzeros {
        ..LEAST_NONZEROS => 1,
        _ => (replicates / LEAST_FAMILIES).clamp(1, LARGEST_FAMILY),
    }
}

/// The numbers of a model that get an interval: A1, A2, the core, and some tokens of each topic.
fn tracked(model: &Model, tops: &[Vec<usize>]) -> Array1<f64> {
    let of_topic = |(k, top): (usize, &Vec<usize>)| {
        top.iter()
            .map(|&token| model.factors[2][[token, k]])
            .collect::<Vec<_>>()
    };
    let groups = model.factors[..2].iter().flatten();
    groups
        .chain(&model.core)
        .copied()
        .chain(tops.iter().enumerate().flat_map(of_topic))
        .collect()
}

impl Study<'_> {
    /// `None` without enough replicates for the level.
    pub(super) fn intervals(
        &self,
        params: &StabilityParams,
        tally: &mut Tally,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<Intervals>, FitError> {
        if params.replicates == 0 {
            return Ok(None);
        }
        let topics = self.fit.topic_weights();
        let tops: Vec<Vec<usize>> = topics
            .columns()
            .into_iter()
            .map(|topic| heaviest(topic, params.top))
            .collect();
        let truth = self.anchored(self.fit.model(), control)?;
        let strays = self.replicate(&truth, &tops, params, tally, control, warnings)?;
        if strays.len() < params.least_replicates() {
            return Ok(None);
        }
        self.warn_of_shared_residuals(warnings);

        // Reaching as far to either side as the replicates stray counts the method's bias as
        // error, where their percentiles would apply it twice.
        let count = strays.len() as f64;
        let share = ((params.level * (count + 1.0) - 1.0) / (count - 1.0).max(1.0)).min(1.0);
        let estimates = [self.fit.model(), &truth].map(|model| tracked(model, &tops));
        let interval = |at: usize| {
            let [plain, anchored] = [0, 1].map(|kind| {
                let mut own: Vec<f64> = strays.iter().map(|one| one[kind][at]).collect();
                let reach = quantile(&mut own, share);
                [estimates[kind][at] - reach, estimates[kind][at] + reach]
            });
            Interval {
                estimate: estimates[0][at],
                lower: plain[0].min(anchored[0]).max(0.0),
                upper: plain[1].max(anchored[1]).min(1.0),
            }
        };
        Ok(Some(self.arranged(
            (0..estimates[0].len()).map(interval),
            &tops,
            params.level,
        )))
    }

    fn anchored(&self, model: &Model, control: &Control) -> Result<Model, FitError> {
        // Own mixtures already show how far out the topics lie.
        let axes = if self.fit.concentration().is_some() {
            0..2
        } else {
            0..3
        };
        let axes = axes.filter(|&axis| !self.ranks.is_split(axis));
        with_anchors(model, axes, self.worth().iter().sum(), control)
    }

    fn replicated_dispersion(&self) -> f64 {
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
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<[Array1<f64>; 2]>, FitError> {
        let sampler = Sampler::new(truth, self.replicated_dispersion())?.in_bulk();
        let sampler = sampler.with_concentration(self.spread_of_mixtures(control)?);
        let true_values = tracked(truth, tops);
        let compared = |model: Model, control: &Control| {
            let anchored = self.anchored(&model, control)?;
            let mut both = [model, anchored];
            both.iter_mut().for_each(|model| model.match_to(truth));
            let likeness = cosines(self.fit.topic_weights(), both[0].factors[2].view());
            let is_stranger = likeness.diag().iter().any(|&own| own < RECOGNIZABLE_COSINE);
            let strays = both.map(|model| (tracked(&model, tops) - &true_values).abs());
            Ok::<_, FitError>((strays, usize::from(is_stranger)))
        };
        let size = family_size(params.replicates, self.corpus.nonzeros());
        let batch = self.batch(Stage::Bootstrapping, params.replicates.div_ceil(size));
        let replicates = tally.run(batch, control, |family, tally, control| {
            let members = family * size..params.replicates.min((family + 1) * size);
            let mut eldest = None;
            let mut found = Vec::new();
            for (at, replicate) in members.enumerate() {
                let control = &control.piece(Stage::Bootstrapping, at, size);
                let rng = &mut Stream::Replicates.rng(params.seed, replicate);
                let tensor = self.draw(&sampler, rng, control)?;
                let outcome = unscored(&tensor, &self.params, eldest.as_ref(), control);
                let which = "on a bootstrap replicate";
                if let Some((own, _)) = tally.count(which, outcome, |(_, warnings)| warnings)? {
                    eldest = eldest.or(own.warm_start);
                    found.push(compared(own.model, control)?);
                }
            }
            Ok(found)
        })?;
        let (strays, strangers): (Vec<_>, Vec<_>) = replicates.into_iter().flatten().unzip();
        let strangers: usize = strangers.into_iter().sum();
        if strangers as f64 > (1.0 - params.level) * params.replicates as f64 {
            let detail = format!(
                "some topic did not come back in {}, so the intervals mix different solutions: \
                 lower the ranks",
                counted(strangers, "replicate")
            );
            warnings.push(WarningCode::UnstableReplicates.because(detail));
        }
        Ok(strays)
    }

    /// Gives the `intervals` of the [`tracked`] numbers the shapes of the model.
    fn arranged(
        &self,
        mut intervals: impl Iterator<Item = Interval>,
        tops: &[Vec<usize>],
        level: f64,
    ) -> Intervals {
        let model = self.fit.model();
        let [k1, k2, k3] = model.ranks();
        let mut matrix = |rows: usize, columns: usize| {
            (0..rows)
                .map(|_| intervals.by_ref().take(columns).collect())
                .collect()
        };
        let mut memberships: [Vec<Vec<Interval>>; 2] = [
            matrix(self.corpus.shape[0], k1),
            matrix(self.corpus.shape[1], k2),
        ];
        let is_free =
            |axis: usize| model.ranks()[axis] > 1 && !(axis == 1 && self.fit.smoothing() > 0.0);
        for (axis, rows) in memberships
            .iter_mut()
            .enumerate()
            .filter(|(axis, _)| is_free(*axis))
        {
            // Every replicate gives a label without cells the others' mean, which says nothing
            // about that label.
            let slices = self.corpus.slices(axis);
            let unobserved = rows
                .iter_mut()
                .zip(slices.iter())
                .filter(|(_, cells)| cells.is_empty());
            unobserved
                .flat_map(|(row, _)| row)
                .for_each(|interval| (interval.lower, interval.upper) = (0.0, 1.0));
        }
        let core = (0..k1).map(|_| matrix(k2, k3)).collect();
        let named = |(&token, weight): (&usize, _)| TokenInterval {
            token: self.tensor.modes[2].labels[token].to_owned(),
            weight,
        };
        let tokens = tops
            .iter()
            .map(|top| top.iter().zip(intervals.by_ref()).map(named).collect())
            .collect();
        Intervals {
            level,
            dispersion: self.replicated_dispersion(),
            memberships,
            groups: self.groups.clone(),
            core,
            tokens,
        }
    }
}
