//! The predictor that is learned from all the subjects, and what it says of new ones.

use ndarray::{Array1, Array2};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::calibration::Calibration;
use super::cohort::cells_of;
use super::encoding::{Context, Encoding, places};
use crate::analysis::profiles::USUAL_POWER;
use crate::data::corpus::Corpus;
use crate::data::time::Occasions;
use crate::fitted::unmatched::{by_name, report_unmatched, warn_of_outside};
use crate::phrase::{counted, listed};
use crate::warning::WarningCode;
use crate::{FitError, Mode, Tensor, Warning};

/// All that it takes to predict the outcome of new subjects.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct OutcomeModel {
    /// Modes 2 and 3 of the tensor that it was learned from.
    #[schema(value_type = Vec<Object>)]
    pub(crate) modes: [Mode; 2],
    /// Later samples are left out. A date is in days since 1970.
    pub(super) last_time: Option<f64>,
    pub(super) encoding: Encoding,
    /// For each class, or for the number: the weight of each column of a subject's row.
    pub(super) weights: Vec<Vec<f64>>,
    /// What each of those scores starts from.
    pub(super) intercepts: Vec<f64>,
    pub(super) answer: Answer,
}

/// What scores are turned into.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
#[schema(as = OutcomeAnswer)]
pub enum Answer {
    Category {
        classes: Vec<String>,
        calibration: Calibration,
    },
    /// The errors between which those of 95% of the held-out subjects lay.
    Number { errors: [f64; 2] },
}

/// The outcomes of some new subjects.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Outcomes {
    /// One for each new label of mode 1 that has a usable sample.
    pub items: Vec<PredictedOutcome>,
    /// Tokens and times that the predictor does not know are counted here.
    pub warnings: Vec<Warning>,
}

/// What is predicted of one subject.
#[derive(Clone, Debug, Default, PartialEq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct PredictedOutcome {
    /// In mode 1.
    pub label: String,
    /// How many it rests on.
    pub samples: usize,
    /// For a category: that of each class.
    #[serde(skip_serializing_if = "Map::is_empty")]
    #[schema(value_type = std::collections::BTreeMap<String, f64>)]
    pub probabilities: Map<String, Value>,
    /// For a number: the prediction.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<f64>,
    /// The lower end of the range that holds 95% of such subjects' numbers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower: Option<f64>,
    /// Its upper end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upper: Option<f64>,
}

impl OutcomeModel {
    /// The number of counts that deeper samples are brought down to.
    pub fn depth(&self) -> f64 {
        self.encoding.depth
    }

    /// What each count is raised to.
    pub fn power(&self) -> f64 {
        USUAL_POWER
    }

    /// Whether it uses each token's trend in time.
    pub fn has_trend(&self) -> bool {
        self.encoding.has_trend()
    }

    /// Whether it uses each token's level in each setting, such as a body site.
    pub fn has_settings(&self) -> bool {
        self.encoding.settings() > 0
    }

    /// That of mode 2, or of the part of it that holds the times.
    pub fn time_name(&self) -> String {
        Occasions::of(&self.modes[0]).time_name().into()
    }

    /// How many tokens it uses.
    pub fn tokens_used(&self) -> usize {
        self.encoding.tokens.len()
    }

    pub(crate) fn bytes_to_apply(&self) -> usize {
        let labels: usize = self.modes.iter().map(|mode| mode.labels.len()).sum();
        8 * (2 + self.weights.len()) * self.encoding.width() + 100 * labels
    }

    /// For each label of mode 1 in `new`. Tokens are matched by name, and times need not be the
    /// first ones. Subjects do not affect each other.
    pub fn predict(&self, new: &Tensor) -> Result<Outcomes, FitError> {
        let mut warnings = Vec::new();
        let tokens = &self.modes[1];
        let matches = report_unmatched(
            by_name(tokens, &new.modes[2]),
            tokens,
            new,
            2,
            &mut warnings,
        )?;
        let used = places(&self.encoding.tokens, tokens.labels.len());
        let columns: Vec<Option<usize>> = matches.into_iter().map(|token| used[token?]).collect();
        let (contexts, is_used) = self.contexts(new, &mut warnings)?;
        let mut samples = Corpus::of(new);
        samples.cells.to_mut().retain(|cell| is_used[cell.index(1)]);
        let profiles = self.encoding.profiles(&samples, &columns, new.values_are);

        let shape = (self.weights.len(), self.encoding.width());
        let weights = Array2::from_shape_fn(shape, |(output, column)| self.weights[output][column]);
        let (mut items, mut empty) = (Vec::new(), Vec::new());
        for (at, label) in new.modes[0].labels.iter().enumerate() {
            match cells_of(&profiles.cells, at) {
                [] => empty.push(label),
                cells => {
                    let scores = weights.dot(&self.encoding.row(&profiles, cells, &contexts))
                        + Array1::from(self.intercepts.clone());
                    items.push(PredictedOutcome {
                        label: label.into(),
                        samples: cells.len(),
                        ..self.answer.to(&scores)
                    });
                }
            }
        }
        if !empty.is_empty() {
            let by_then = if self.last_time.is_some() {
                " up to `until`"
            } else {
                ""
            };
            let lack = format!(
                "{} had no sample{by_then} with a token that the predictor uses",
                counted(empty.len(), "label")
            );
            if items.is_empty() {
                return Err(FitError::parameter(
                    "table",
                    format!("{lack}: give samples like the first ones"),
                ));
            }
            let detail = format!("{lack}, and got no prediction: {}", listed(empty, 3));
            warnings.push(WarningCode::NoUsableCounts.because(detail));
        }
        Ok(Outcomes { items, warnings })
    }

    /// Of each new label of mode 2, and whether its samples are used.
    fn contexts(
        &self,
        new: &Tensor,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Vec<Context>, Vec<bool>), FitError> {
        let mode = &self.modes[0];
        let occasions = Occasions::of(mode);
        let own = self.encoding.contexts(&occasions);
        let timeline = occasions.timeline.as_ref();
        let in_order = timeline.map_or_else(Vec::new, |times| times.in_order(0..own.len()));
        let (mut contexts, mut times, mut outside) = (Vec::new(), Vec::new(), Vec::new());
        for (text, label) in new.modes[1].labels.iter().zip(by_name(mode, &new.modes[1])) {
            let occasion = label.map_or_else(|| occasions.read(text), |label| occasions.at(label));
            contexts.push(label.map_or_else(
                || self.encoding.context(occasion, &occasions, &in_order),
                |label| own[label],
            ));
            let is_late = self.last_time.is_some() && occasion.time > self.last_time;
            let is_outside = occasion.time
                < in_order.first().and_then(|&first| occasions.at(first).time)
                || occasion.time > in_order.last().and_then(|&last| occasions.at(last).time);
            outside.extend((occasion.time.is_some() && is_outside && !is_late).then_some(text));
            // Categories that are new each time, such as visits by their ids, count as any other.
            let is_known = match timeline {
                Some(_) => occasion.time.is_some() && occasion.setting.is_some(),
                None => label.is_some() || self.encoding.settings() == 0,
            };
            times.push(is_known.then_some(!is_late));
        }
        warn_of_outside(&outside, warnings);
        let times = report_unmatched(times, mode, new, 1, warnings)?;
        Ok((
            contexts,
            times.into_iter().map(|time| time == Some(true)).collect(),
        ))
    }
}

impl Answer {
    fn to(&self, scores: &Array1<f64>) -> PredictedOutcome {
        match self {
            Self::Category {
                classes,
                calibration,
            } => {
                let probabilities = calibration
                    .probabilities(scores.view())
                    .into_iter()
                    .map(Value::from);
                PredictedOutcome {
                    probabilities: classes.iter().cloned().zip(probabilities).collect(),
                    ..Default::default()
                }
            }
            Self::Number { errors } => PredictedOutcome {
                value: Some(scores[0]),
                lower: Some(scores[0] + errors[0]),
                upper: Some(scores[0] + errors[1]),
                ..Default::default()
            },
        }
    }
}
