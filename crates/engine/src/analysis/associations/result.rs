//! What a test of associations gives. A figure that cannot be had is NaN, and null in JSON.

use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;

use super::design::{Column, Design};
use super::params::Target;

/// A p- or q-value under this counts as evidence, and intervals cover the rest.
pub const LEVEL: f64 = 0.05;

/// The effects of some covariates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Associations {
    /// What was explained.
    pub target: Target,
    /// The part whose memberships those were, with ranks by part.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub part: Option<String>,
    /// How many were used.
    pub rows: usize,
    /// For a blank covariate, or for having too few counts or no measurement.
    pub dropped_rows: usize,
    /// How many units were taken as independent.
    pub clusters: usize,
    /// What those units are: `cluster_by`, or else the subjects or, for `mode2`, its labels.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    /// Of the Dirichlet regression. Null without one.
    #[serde(deserialize_with = "or_nan")]
    #[schema(value_type = Option<f64>, required)]
    pub log_likelihood: f64,
    /// For each component, the logarithm of its Dirichlet parameter at reference levels and zeros.
    /// Empty without that regression.
    pub intercepts: Vec<f64>,
    /// Term by term, one for each component. A smooth curve has them only for tokens and
    /// measurements, where the smallest p-values of each term come first.
    pub effects: Vec<Effect>,
    /// One test for each covariate and interaction. Tokens and measurements have `screens` instead.
    #[serde(default)]
    pub overall: Vec<OverallTest>,
    /// What each run of `effects` on tokens or measurements comes to.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub screens: Vec<Screen>,
    /// How many tokens or measurements vary in too few units for a test. They have no effects.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub too_rare: Option<usize>,
    /// For each topic of the fit, the tokens that best tell it from the others.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub topic_tokens: Vec<Vec<String>>,
}

impl Associations {
    /// Each of its `screens` with its effects.
    pub fn screened(&self) -> impl Iterator<Item = (&Screen, &[Effect])> + Clone {
        let each = self.effects.len() / self.screens.len().max(1);
        self.screens.iter().zip(self.effects.chunks(each.max(1)))
    }
}

/// The tests of one number, level or curve on all the tokens or measurements.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Screen {
    /// As in its effects, like the next two.
    pub covariate: String,
    /// Null for a number or a curve.
    pub level: Option<String>,
    /// The level that it is compared with.
    pub reference: Option<String>,
    /// The topic that `topics` stands for in it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub topic: Option<String>,
    /// How many have a p-value.
    pub tested: usize,
    /// How many have a q-value under 0.05.
    pub discoveries: usize,
    /// How many of those tokens have one beyond their topics too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub beyond_topics: Option<usize>,
    /// The log2 fold change in the share of a typical token, which was taken out of every token's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub closure: Option<f64>,
    /// The number of counts among which a token's prevalence is its chance to occur.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub depth: Option<f64>,
    /// Why none has a p-value.
    pub untested: Option<Untested>,
    /// The subjects, if each was compared only with itself.
    pub within: Option<String>,
}

/// Why a test has no p-value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Untested {
    /// No data could have given a p-value under 0.05.
    TooFewUnits,
    /// Other covariates fix this one, or no row has this pair of levels.
    Confounded,
    /// The fit gives all subjects one course in time, so its rows are not separate evidence.
    SharedByFit,
}

/// Whether a covariate has any effect at all.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct OverallTest {
    /// Its name, or that of an interaction.
    pub covariate: String,
    /// By permutation, and not adjusted for the other covariates' tests. Null if `untested`.
    #[serde(deserialize_with = "or_nan")]
    #[schema(value_type = Option<f64>, required)]
    pub p_value: f64,
    /// The share of the rows' variance that it explains beyond the other covariates. Null if it is
    /// confounded, as is `chance`.
    #[serde(deserialize_with = "or_nan")]
    #[schema(value_type = Option<f64>, required)]
    pub variance_explained: f64,
    /// How many coefficients for each component that took.
    pub degrees_of_freedom: usize,
    /// What it would explain by chance, if the rows were independent.
    #[serde(deserialize_with = "or_nan")]
    #[schema(value_type = Option<f64>, required)]
    pub chance: f64,
    /// The least that any data could have given.
    pub smallest_p_value: Option<f64>,
    /// Why there is no p-value.
    pub untested: Option<Untested>,
    /// The term that fixes a confounded one. Null if it takes several.
    pub fixed_by: Option<String>,
    /// The subjects, if each was compared only with itself.
    pub within: Option<String>,
    /// The units that were permuted. If the test had to pass with several kinds, these gave the
    /// p-value.
    pub unit: Option<String>,
    /// How many of them there are.
    pub units: Option<usize>,
}

/// Of one number, or one level of a category, on one component.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Effect {
    /// Its name, or that of an interaction.
    pub covariate: String,
    /// Null for a number, as is `reference`. An interaction of two categories has a colon between
    /// their levels.
    pub level: Option<String>,
    /// The level that it is compared with.
    pub reference: Option<String>,
    /// Its name, such as `group_1` or `topic_1`, or that of a token or a measurement.
    pub component: String,
    /// The change in the component's mean share or score, a token's log2 fold change, or a
    /// measurement's change in standard deviations. For an interaction, it is how much the one
    /// change differs with the other.
    #[serde(flatten)]
    pub test: Test,
    /// The rise in a number that the change is for, which is its standard deviation.
    pub per: Option<f64>,
    /// The least that any data could have given.
    pub smallest_p_value: Option<f64>,
    /// Why there is no p-value.
    pub untested: Option<Untested>,
    /// The change in the logarithm of the component's Dirichlet parameter, for the level or one
    /// unit of the number. It has no test. Null for scores, and where the likelihood has no peak.
    pub dirichlet_coefficient: Option<f64>,
    /// Only a result without a `unit` has it. There the fields from `estimate` to `q_value` are the
    /// Dirichlet coefficient's, and this is its error under that model.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model_standard_error: Option<f64>,
    /// The change and its test again. It means the same in every stored result.
    pub share: Test,
    /// For a curve: the change is from the covariate's first value to this one, where it is
    /// clearest. It has no interval.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<String>,
    /// A token's change in prevalence. The p-value covers it as well as the fold change.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub prevalence: Option<Prevalence>,
    /// The topic that gives a token the most of its counts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub topic: Option<String>,
    /// How much of a token's change follows from the samples' topics, from 0 to 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub explained: Option<f64>,
    /// A token's change between samples that have the same topics.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub beyond_topics: Option<Box<Test>>,
    /// How many rows have a value of a measurement.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rows: Option<usize>,
    /// A topic's effect on a measurement, from each subject's own ups and downs alone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub within: Option<Box<Test>>,
    /// The same from the subjects' means of the topic alone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub between: Option<Box<Test>>,
}

impl Effect {
    pub(super) fn new(design: &Design, column: &Column, component: &str, test: Test) -> Self {
        let [level, reference] = design.levels(column);
        Self {
            covariate: column.term.name.clone(),
            level,
            reference,
            component: component.to_owned(),
            test,
            per: design.scale(column),
            smallest_p_value: None,
            untested: None,
            dirichlet_coefficient: None,
            model_standard_error: None,
            share: test,
            at: None,
            prevalence: None,
            topic: None,
            explained: None,
            beyond_topics: None,
            rows: None,
            within: None,
            between: None,
        }
    }
}

/// The chance that a token occurs in a sample, with all samples brought to one depth.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Prevalence {
    /// Over the samples that are compared.
    pub mean: f64,
    /// The change in it.
    #[serde(deserialize_with = "or_nan")]
    #[schema(value_type = Option<f64>, required)]
    pub estimate: f64,
    /// The lower end of its interval.
    #[serde(deserialize_with = "or_nan")]
    #[schema(value_type = Option<f64>, required)]
    pub lower: f64,
    /// The upper end.
    #[serde(deserialize_with = "or_nan")]
    #[schema(value_type = Option<f64>, required)]
    pub upper: f64,
}

/// An estimate, and a test of whether it is zero.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Test {
    /// The size of the effect, by least squares. Null if it is confounded.
    #[serde(deserialize_with = "or_nan")]
    #[schema(value_type = Option<f64>, required)]
    pub estimate: f64,
    /// By the jackknife over units, for pooling studies. The test does not use it.
    #[serde(deserialize_with = "or_nan")]
    #[schema(value_type = Option<f64>, required)]
    pub standard_error: f64,
    /// Of Student's t, which only a result without a `unit` used.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub degrees_of_freedom: Option<f64>,
    /// The lower end of the 95% interval, which holds the effects that the test does not reject.
    #[serde(deserialize_with = "or_nan")]
    #[schema(value_type = Option<f64>, required)]
    pub lower: f64,
    /// Its upper end. An end is null if the test sets no limit there, or if there is no test.
    #[serde(deserialize_with = "or_nan")]
    #[schema(value_type = Option<f64>, required)]
    pub upper: f64,
    /// By permutation, for a change in either direction. Null if `untested`.
    #[serde(deserialize_with = "or_nan")]
    #[schema(value_type = Option<f64>, required)]
    pub p_value: f64,
    /// Benjamini and Hochberg's, over all the effects of the job that have a p-value. For tokens
    /// and measurements it is over those of one covariate.
    #[serde(deserialize_with = "or_nan")]
    #[schema(value_type = Option<f64>, required)]
    pub q_value: f64,
}

impl Test {
    pub(super) const NONE: Self = Self {
        estimate: f64::NAN,
        standard_error: f64::NAN,
        degrees_of_freedom: None,
        lower: f64::NAN,
        upper: f64::NAN,
        p_value: f64::NAN,
        q_value: f64::NAN,
    };
}

/// Each kind of test that some `effects` have is one family.
pub(super) fn add_q_values(effects: &mut [Effect]) {
    adjust(effects.iter_mut().map(|one| &mut one.test));
    adjust(
        effects
            .iter_mut()
            .filter_map(|one| one.beyond_topics.as_deref_mut()),
    );
    adjust(
        effects
            .iter_mut()
            .filter_map(|one| one.within.as_deref_mut()),
    );
    adjust(
        effects
            .iter_mut()
            .filter_map(|one| one.between.as_deref_mut()),
    );
    effects.iter_mut().for_each(|one| one.share = one.test);
}

/// Benjamini and Hochberg's adjustment, over the tests that have a p-value.
fn adjust<'a>(tests: impl Iterator<Item = &'a mut Test>) {
    let mut tested: Vec<&mut Test> = tests.filter(|test| !test.p_value.is_nan()).collect();
    tested.sort_by(|a, b| a.p_value.total_cmp(&b.p_value));
    let count = tested.len() as f64;
    let mut least = 1.0;
    for (place, test) in tested.into_iter().enumerate().rev() {
        least = (test.p_value * count / (place + 1) as f64).min(least);
        test.q_value = least;
    }
}

pub(super) fn finite(value: f64) -> f64 {
    if value.is_finite() { value } else { f64::NAN }
}

fn or_nan<'de, D: Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(from)?.unwrap_or(f64::NAN))
}
