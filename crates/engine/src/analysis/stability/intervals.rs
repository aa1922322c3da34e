//! Intervals for a fit's numbers. Each is the smallest that holds what chance in the counts could do,
//! and what other subjects could.

use ndarray::Array1;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::StabilityParams;
use super::resolution::Trials;
use super::study::Study;
use crate::evaluate::Split;
use crate::evaluate::tally::Tally;
use crate::fitted::component_names;
use crate::fitted::ranking::heaviest;
use crate::{Control, FitError, Model};

/// Intervals for a model.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Intervals {
    /// The confidence level.
    pub level: f64,
    /// The rho of the replicates, from the fit's residuals.
    pub dispersion: f64,
    /// What was resampled. It is `subjects` unless there are under four, and the intervals are then
    /// about the population that those came from. Results of format 2 or earlier lack it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resampled: Option<Split>,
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

/// For each [`tracked`] number: an estimate, and how far to either side of it the truth may lie.
pub(super) struct Ranges {
    pub centres: Array1<f64>,
    pub reaches: Vec<f64>,
}

/// The numbers of a model that get an interval: A1, A2, the core, and some tokens of each topic.
pub(super) fn tracked(model: &Model, tops: &[Vec<usize>]) -> Array1<f64> {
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
    ) -> Result<Option<(Intervals, Trials)>, FitError> {
        if params.replicates == 0 {
            return Ok(None);
        }
        let topics = self.fit.topic_weights();
        let tops: Vec<Vec<usize>> = topics
            .columns()
            .into_iter()
            .map(|topic| heaviest(topic, params.top))
            .collect();
        let by_chance =
            self.ranges_by_chance(&tops, params, tally, &control.part(None, 0.0..0.8))?;
        let Some([plain, anchored]) = by_chance else {
            return Ok(None);
        };
        let (by_subjects, split, trials) =
            self.ranges_by_subjects(&tops, params, tally, &control.part(None, 0.8..1.0))?;
        let interval = |at: usize| {
            let ends = [&plain, &anchored, &by_subjects]
                .map(|own| [-1.0, 1.0].map(|side| own.centres[at] + side * own.reaches[at]));
            Interval {
                estimate: plain.centres[at],
                lower: ends.iter().map(|own| own[0]).fold(1.0, f64::min).max(0.0),
                upper: ends.iter().map(|own| own[1]).fold(0.0, f64::max).min(1.0),
            }
        };
        let intervals = (0..plain.centres.len()).map(interval);
        Ok(Some((
            self.arranged(intervals, &tops, params.level, split),
            trials,
        )))
    }

    /// Gives the `intervals` of the [`tracked`] numbers the shapes of the model.
    fn arranged(
        &self,
        mut intervals: impl Iterator<Item = Interval>,
        tops: &[Vec<usize>],
        level: f64,
        resampled: Option<Split>,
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
            resampled,
            groups: (self.params.by_axis.has_parts())
                .then(|| [0, 1].map(|axis| component_names(self.fit, axis))),
            core,
            tokens,
        }
    }
}
