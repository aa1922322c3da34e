//! Intervals by the parametric bootstrap: tensors are drawn from the fit, and fitted again.

use ndarray::Array2;
use rand::rngs::ChaCha8Rng;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{RECOGNIZABLE_COSINE, StabilityParams, Study};
use crate::inference::matching::cosines;
use crate::inference::quantile;
use crate::inference::ranking::heaviest;
use crate::inference::times::is_smoothed;
use crate::likelihood::dispersion::Dispersion;
use crate::phrase::counted;
use crate::simulation::sampling::Sampler;
use crate::tensor::Cell;
use crate::warning::WarningCode;
use crate::{Control, FitError, Model, Stage, Warning, fit};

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

impl Study<'_> {
    /// Each interval reaches as far to either side of the estimate as the replicates stray from it.
    /// That counts the method's bias as error, where percentiles of the replicates would apply it
    /// twice.
    pub(super) fn intervals(
        &self,
        params: &StabilityParams,
        rng: &mut ChaCha8Rng,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Intervals, FitError> {
        let model = self.model;
        let [k1, k2, k3] = self.model.ranks();
        let dispersion = Dispersion::new(&self.corpus, self.draws).of(model);
        let sampler = Sampler::new(model, dispersion)?;
        let cells: Vec<Cell> = self
            .corpus
            .cells
            .iter()
            .map(|cell| Cell {
                length: self.draws.of(cell),
                ..*cell
            })
            .collect();
        let tops: Vec<Vec<usize>> = model.factors[2]
            .columns()
            .into_iter()
            .map(|topic| heaviest(topic, params.top))
            .collect();
        let tracked = |model: &Model| -> Vec<f64> {
            let tokens = tops
                .iter()
                .enumerate()
                .flat_map(|(k, top)| top.iter().map(move |&token| &model.factors[2][[token, k]]));
            model.factors[..2]
                .iter()
                .flatten()
                .chain(&model.core)
                .chain(tokens)
                .copied()
                .collect()
        };
        let estimates = tracked(model);
        let mut strangers = 0;
        let mut strays = Array2::zeros((estimates.len(), params.replicates));
        for (replicate, strays) in strays.columns_mut().into_iter().enumerate() {
            let control = &control.piece(Stage::Bootstrapping, replicate, params.replicates);
            let drawn = sampler.tensor(
                &self.tensor.modes,
                &cells,
                self.tensor.values_are,
                rng,
                control,
            )?;
            let mut found = fit(&drawn, &self.params, control)?.model;
            found.match_to(model);
            let likeness = cosines(model.factors[2].view(), found.factors[2].view());
            strangers += usize::from(
                likeness
                    .diag()
                    .iter()
                    .any(|&cosine| cosine < RECOGNIZABLE_COSINE),
            );
            strays
                .into_iter()
                .zip(tracked(&found))
                .zip(&estimates)
                .for_each(|((to, new), old)| *to = (new - old).abs());
        }
        if strangers as f64 > (1.0 - params.level) * params.replicates as f64 {
            let detail = format!(
                "some topic did not come back in {}, so the intervals mix different solutions: \
                 lower the ranks",
                counted(strangers, "replicate")
            );
            warnings.push(WarningCode::UnstableReplicates.because(detail));
        }

        let detail = "the intervals are for these subjects alone and assume that every group has \
             a pure member; in simulations, 95% intervals often held the truth only 50 to 80% of \
             the time: read them as the least uncertainty";
        warnings.push(WarningCode::IntervalsUnderstate.because(detail));

        let count = params.replicates as f64;
        let share = ((params.level * (count + 1.0) - 1.0) / (count - 1.0).max(1.0)).min(1.0);
        let mut intervals = estimates
            .into_iter()
            .zip(strays.rows())
            .map(|(estimate, strays)| {
                let reach = quantile(&mut strays.to_vec(), share);
                Interval {
                    estimate,
                    lower: (estimate - reach).max(0.0),
                    upper: (estimate + reach).min(1.0),
                }
            });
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
            |axis: usize| model.ranks()[axis] > 1 && !(axis == 1 && is_smoothed(&self.params));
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
        Ok(Intervals {
            level: params.level,
            dispersion,
            memberships,
            groups: self.groups.clone(),
            core,
            tokens,
        })
    }
}
