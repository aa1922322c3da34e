//! What a test of associations gives. A figure that cannot be had is NaN, and null in JSON.

use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;

use super::params::Target;

/// A p- or q-value under this counts as evidence, and intervals cover the rest.
pub const LEVEL: f64 = 0.05;

/// The effects of some covariates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Associations {
    /// The shares that were explained.
    pub target: Target,
    /// The part whose memberships those were, with ranks by part.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub part: Option<String>,
    /// How many were used.
    pub rows: usize,
    /// For a blank covariate, or for having no fitted cell.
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
    /// Term by term, one for each component. A smooth curve has none.
    pub effects: Vec<Effect>,
    /// One test for each covariate and interaction.
    #[serde(default)]
    pub overall: Vec<OverallTest>,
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
    /// Its name, such as `group_1` or `topic_1`.
    pub component: String,
    /// The change in the component's mean share or score. For an interaction, it is how much the
    /// one change differs with the other.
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
    /// By permutation: twice the smaller tail. Null if `untested`.
    #[serde(deserialize_with = "or_nan")]
    #[schema(value_type = Option<f64>, required)]
    pub p_value: f64,
    /// Benjamini and Hochberg's, over all the effects of the job that have a p-value.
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

fn or_nan<'de, D: Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(from)?.unwrap_or(f64::NAN))
}
