//! What a predictor of an outcome gives.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::model::OutcomeModel;

/// How well the subjects' samples tell an outcome, why, and a model for new subjects. Every figure
/// is of subjects that were held out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct OutcomePredictor {
    /// What is predicted.
    pub outcome: String,
    /// The last time that was used, if one was asked for.
    pub until: Option<String>,
    /// How many had an outcome and a sample.
    pub subjects: usize,
    /// How many samples those had.
    pub samples: usize,
    /// What was held out whole.
    pub unit: String,
    /// How many of those there are.
    pub clusters: usize,
    /// How many folds they were dealt into.
    pub folds: usize,
    /// How often they were dealt.
    pub repeats: usize,
    /// For a category: the mean AUC of each class against the rest.
    pub auc: Option<f64>,
    /// For a number: 1 less the squared error over the variance. It can be below 0.
    pub variance_explained: Option<f64>,
    /// The lower end of the 95% interval of either.
    pub lower: f64,
    /// Its upper end.
    pub upper: f64,
    /// The share of permuted outcomes that were predicted as well.
    pub p_value: f64,
    /// How many there were.
    pub permutations: usize,
    /// The same figure for the counts, and for what they are compared with.
    pub performance: Vec<Performance>,
    /// Each class against the rest. None for a number.
    pub classes: Vec<Class>,
    /// The ROC and precision-recall curves. Of two classes, this and the later tables have the rarer.
    pub curves: Vec<CurvePoint>,
    /// Whether probabilities mean what they say.
    pub calibration: Vec<CalibrationPoint>,
    /// How the prediction goes with each topic, from the closest.
    pub topics: Vec<TopicReason>,
    /// The tokens that carry most of it.
    pub tokens: Vec<TokenReason>,
    /// How well the samples of each stretch of time, and of each setting, do alone.
    pub stretches: Vec<Stretch>,
    /// What was said of each subject while it was held out.
    pub held_out: Vec<HeldOutSubject>,
    /// Learned from all the subjects, for new ones.
    pub model: OutcomeModel,
}

/// A figure with its 95% interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = OutcomeEstimate)]
#[non_exhaustive]
pub struct Estimate {
    /// The figure.
    pub estimate: f64,
    /// The lower end.
    pub lower: f64,
    /// The upper end.
    pub upper: f64,
}

/// What a prediction is made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = OutcomeSource)]
pub enum Source {
    /// The predictor itself.
    Counts,
    /// The plain baseline: each subject's mean log-ratios.
    LogRatios,
    /// When and where each subject was sampled, and nothing that was counted.
    Timing,
    /// Those of the request, alone.
    Covariates,
    /// Those, and then the counts on what they leave.
    CountsAndCovariates,
}

/// The AUC or the variance explained from one source.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = OutcomePerformance)]
#[non_exhaustive]
pub struct Performance {
    /// What it is made from.
    pub source: Source,
    /// How well it does.
    #[serde(flatten)]
    pub figure: Estimate,
    /// How far the counts are ahead of this. For `covariates`, it is what they add to them.
    pub gain: Option<Estimate>,
}

/// One class against the rest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = OutcomeClass)]
#[non_exhaustive]
pub struct Class {
    /// Its value of the outcome.
    pub class: String,
    /// How many have it.
    pub subjects: usize,
    /// Its own.
    pub auc: Estimate,
    /// The area under its precision-recall curve. Chance gives about its share of the subjects.
    pub average_precision: f64,
}

/// What one threshold on a class's score would give.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = OutcomeCurvePoint)]
#[non_exhaustive]
pub struct CurvePoint {
    /// Whose curve it is on.
    pub class: String,
    /// The share of its members that are above the threshold.
    pub recall: f64,
    /// The share of those above it that are members.
    pub precision: f64,
    /// The share of the others that are above it.
    pub false_positive_rate: f64,
}

/// Some subjects that were given similar probabilities of a class.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = OutcomeCalibrationPoint)]
#[non_exhaustive]
pub struct CalibrationPoint {
    /// That class.
    pub class: String,
    /// How many they are.
    pub subjects: usize,
    /// Their mean probability.
    pub predicted: f64,
    /// The share of them that are members.
    pub observed: f64,
}

/// How the prediction goes with a topic.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = OutcomeTopic)]
#[non_exhaustive]
pub struct TopicReason {
    /// Null for a number.
    pub class: Option<String>,
    /// Such as `topic_1`.
    pub component: String,
    /// Of the subjects' scores with their mean shares of it.
    pub correlation: f64,
    /// The share of folds in which that has the same sign.
    pub steadiness: f64,
    /// Those that best tell it from the others.
    pub top_tokens: Vec<String>,
}

/// What a token does for the prediction.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = OutcomeToken)]
#[non_exhaustive]
pub struct TokenReason {
    /// Null for a number.
    pub class: Option<String>,
    /// Its label.
    pub token: String,
    /// Its part of the correlation between the score and the outcome.
    pub contribution: f64,
    /// The share of folds in which that part is above 0. Chance gives a half.
    pub steadiness: f64,
    /// What the score gains where the subject's level of it is a standard deviation higher.
    pub weight: f64,
    /// The same for its rise over time. Null without times.
    pub trend_weight: Option<f64>,
}

/// A stretch of time or a setting, by itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = OutcomeStretch)]
#[non_exhaustive]
pub struct Stretch {
    /// Such as `day 0 to 30`.
    pub stretch: String,
    /// How many have a sample in it.
    pub subjects: usize,
    /// The AUC or the variance explained from those samples.
    #[serde(flatten)]
    pub figure: Estimate,
    /// The share of folds in which their scores go with the outcome.
    pub steadiness: f64,
}

/// A subject, and the mean of what was said of it while it was held out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct HeldOutSubject {
    /// In mode 1.
    pub label: String,
    /// Its class or its number.
    pub observed: Value,
    /// The probability of each class, or the one number.
    pub predicted: Vec<f64>,
}
