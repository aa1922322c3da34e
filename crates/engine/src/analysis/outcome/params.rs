//! What a predictor of an outcome is asked for, and whether that can be done.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::analysis::join::{known_names, text};
use crate::data::time::Occasions;
use crate::phrase::{listed, quoted};
use crate::{FitError, Mode};

const MOST_COVARIATES: usize = 50;

/// What to predict of each label of mode 1.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct OutcomeParams {
    /// A field of `data`, a column of the metadata or a part of mode 1, with one value for each
    /// subject. Text, and numbers with only two values, are categories.
    pub outcome: String,
    /// The last time whose samples are used: a label of mode 2, or any number or date.
    #[schema(value_type = Option<Value>)]
    pub until: Option<Value>,
    /// What else is known of each subject, to see what the counts add to it.
    #[serde(default)]
    pub covariates: Vec<String>,
    /// The outcome or covariates to take as categories although their values are numbers.
    #[serde(default)]
    pub categorical: Vec<String>,
    /// A covariate whose equal values mark subjects that are not independent, such as a family.
    /// They are always held out together.
    pub cluster_by: Option<String>,
    /// Records with a label as `mode1`, and the outcome and covariates as their other fields.
    #[serde(default)]
    #[schema(value_type = Vec<Object>)]
    pub data: Vec<Map<String, Value>>,
    /// Fixes the folds and the permutations.
    #[serde(default)]
    #[schema(format = "uint64")]
    pub seed: u64,
}

impl OutcomeParams {
    /// Predicts this from all of each subject's samples.
    pub fn new(outcome: impl Into<String>) -> Self {
        Self {
            outcome: outcome.into(),
            ..Self::default()
        }
    }

    /// `columns` are the metadata's.
    pub(super) fn check(&self, columns: &[String], modes: &[Mode; 3]) -> Result<(), FitError> {
        let names = known_names(&self.data, columns, [&modes[0].name, &modes[1].name])?;
        let covariates = self.covariates.iter().map(|name| ("covariates", name));
        let used = [("outcome", &self.outcome)].into_iter().chain(covariates);
        let unit = self.cluster_by.iter().map(|name| ("cluster_by", name));
        if let Some((field, name)) = used
            .clone()
            .chain(unit)
            .find(|one| !names.contains(&one.1[..]))
        {
            let reason = format!(
                "there is no {}: choose from {}",
                quoted(name),
                listed(&names, 40)
            );
            return Err(FitError::parameter(field, reason));
        }
        if self.covariates.len() > MOST_COVARIATES {
            return Err(FitError::parameter(
                "covariates",
                format!("name at most {MOST_COVARIATES}"),
            ));
        }
        if self.covariates.contains(&self.outcome) {
            let reason = format!(
                "{} is the outcome itself: leave it out",
                quoted(&self.outcome)
            );
            return Err(FitError::parameter("covariates", reason));
        }
        let is_unused = |name: &&String| used.clone().all(|one| one.1 != *name);
        if let Some(name) = self.categorical.iter().find(is_unused) {
            let reason = format!(
                "{} is neither the outcome nor among `covariates`: add it there",
                quoted(name)
            );
            return Err(FitError::parameter("categorical", reason));
        }
        self.last_time(&Occasions::of(&modes[1])).map(drop)
    }

    /// `until` on the timeline of mode 2.
    pub(super) fn last_time(&self, occasions: &Occasions) -> Result<Option<f64>, FitError> {
        let Some(until) = self.until.as_ref().and_then(text) else {
            return Ok(None);
        };
        let name = quoted(occasions.time_name());
        let Some(timeline) = &occasions.timeline else {
            let reason = format!(
                "the labels of {name} have no order in time: leave it out, or upload them with `mode2_order`"
            );
            return Err(FitError::parameter("until", reason));
        };
        let labels = (0..timeline.times.len()).map(|label| occasions.time_label(label));
        let known = labels.clone().position(|label| label == until);
        let time = known
            .map(|label| timeline.times[label])
            .or_else(|| timeline.time_of(&until));
        time.map(Some).ok_or_else(|| {
            let reason = format!(
                "{} is no time of {name}: write it as its labels are, such as {}",
                quoted(&until),
                listed(labels, 3)
            );
            FitError::parameter("until", reason)
        })
    }
}
