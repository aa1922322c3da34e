//! Each term's effect on each component, and how sure it is.

use ndarray::{Array1, Array2};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::design::Design;
use super::params::Term;
use super::regression::{Family, Optimum, Regression, q_values};
use crate::numeric::special::{critical_t, two_sided_p};
use crate::warning::WarningCode;
use crate::{Control, FitError, Warning};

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
    /// The coefficient: the change in the logarithm of the component's Dirichlet parameter, for the
    /// level or one unit. For scores it is the change in their mean.
    #[serde(flatten)]
    pub coefficient: Test,
    /// The coefficient's error if the rows were independent and truly Dirichlet. No p-value uses
    /// it.
    pub model_standard_error: f64,
    /// The change in the component's mean share, for the level or one standard deviation, from a
    /// model of the means alone. Coefficients can all rise together and leave the shares as they
    /// were, so this is the figure to read. For scores it is the change in their mean, and for an
    /// interaction it is how much the one change differs with the other.
    pub share: Test,
}

/// An estimate, and a test of whether it is zero.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Test {
    /// The size of the effect.
    pub estimate: f64,
    /// By the jackknife over clusters.
    pub standard_error: f64,
    /// Of Student's t: the effective number of clusters, less one.
    pub degrees_of_freedom: f64,
    /// The lower end of the 95% interval.
    pub lower: f64,
    /// Its upper end.
    pub upper: f64,
    /// Two-sided.
    pub p_value: f64,
    /// Benjamini and Hochberg's, over all the terms and components.
    pub q_value: f64,
}

impl Test {
    fn new(estimate: f64, variance: f64, freedom: f64) -> Self {
        let standard_error = variance.max(0.0).sqrt();
        let p_value = two_sided_p(estimate / standard_error.max(1e-100), freedom);
        let reach = critical_t(0.05, freedom) * standard_error;
        Self {
            estimate,
            standard_error,
            degrees_of_freedom: freedom,
            lower: estimate - reach,
            upper: estimate + reach,
            p_value,
            q_value: p_value,
        }
    }
}

/// Sets of rows that are taken as independent of each other.
pub struct Clustering {
    pub clusters: Vec<Vec<usize>>,
    /// The variables whose tests must hold under it.
    pub variables: Vec<usize>,
}

impl Clustering {
    pub fn binds(&self, term: &Term) -> bool {
        term.variables.iter().all(|at| self.variables.contains(at))
    }
}

/// A regression's optimum, and the covariance of its coefficients under each clustering.
struct Fitted {
    optimum: Optimum,
    covariances: Vec<Array2<f64>>,
}

impl Fitted {
    /// `None` without a maximum, or without errors.
    fn of(
        regression: &Regression,
        clusterings: &[Clustering],
        control: &Control,
    ) -> Result<Option<Self>, FitError> {
        let Some(optimum) = regression.maximize(control)? else {
            return Ok(None);
        };
        let covariance =
            |one: &Clustering| regression.jackknife(&optimum.coefficients, &one.clusters, control);
        let covariances: Option<Vec<_>> = clusterings
            .iter()
            .map(covariance)
            .collect::<Result<_, _>>()?;
        Ok(covariances.map(|covariances| Self {
            optimum,
            covariances,
        }))
    }
}

/// The Dirichlet's optimum, or the linear one for scores, and the effects. `None` if the regression
/// has no estimate. The first clustering must bind every term, and a term under several gets the
/// weakest of its tests.
pub fn estimate(
    design: &Design,
    shares: &Array2<f64>,
    clusterings: &[Clustering],
    components: &[String],
    are_scores: bool,
    control: &Control,
    warnings: &mut Vec<Warning>,
) -> Result<Option<(Optimum, Vec<Effect>)>, FitError> {
    let families = if are_scores {
        [Family::Linear; 2]
    } else {
        [Family::Dirichlet, Family::Means]
    };
    let [of_coefficients, of_means] =
        families.map(|family| Regression::new(family, &design.matrix, shares));
    let Some(means) = Fitted::of(&of_means, clusterings, control)? else {
        return Ok(None);
    };
    let mut found = Fitted::of(&of_coefficients, clusterings, control)?;
    if found.is_none() && !are_scores {
        found = Fitted::of(
            &of_coefficients.with_bounded_precision(),
            clusterings,
            control,
        )?;
        let detail = "the covariates explain some rows all but exactly, so the Dirichlet \
             coefficients would be infinite and were held finite: go by `overall` and `share`";
        warnings.extend(
            found
                .as_ref()
                .map(|_| WarningCode::PerfectSeparation.because(detail)),
        );
    }
    let Some(dirichlet) = found else {
        return Ok(None);
    };
    let freedoms = clusterings
        .iter()
        .map(|one| design.degrees_of_freedom(&one.clusters))
        .collect::<Result<Vec<_>, _>>()?;

    let mut effects = Vec::new();
    for (row, column) in (1..)
        .zip(&design.columns)
        .filter(|(_, column)| !design.is_of_curve(column))
    {
        control.check()?;
        let test = |estimate: f64, variance: &dyn Fn(usize) -> f64| {
            let under = |at: usize| Test::new(estimate, variance(at), freedoms[at][row]);
            let others = (1..clusterings.len()).filter(|&at| clusterings[at].binds(column.term));
            others.map(under).fold(under(0), |weakest, next| {
                if next.upper > weakest.upper {
                    next
                } else {
                    weakest
                }
            })
        };
        let corners = design.contrast(column).into_iter();
        let corners: Vec<_> = corners
            .map(|(sign, rows)| (sign, families[1].means(&rows, &means.optimum.coefficients)))
            .collect();
        let (scale, _) = design.scale_and_origin(column);
        for (k, component) in components.iter().enumerate() {
            let at = row * components.len() + k;
            let change = corners
                .iter()
                .map(|(sign, (values, _))| sign * values[k])
                .sum();
            let mut slope = Array1::zeros(means.optimum.coefficients.len());
            corners
                .iter()
                .for_each(|(sign, (_, gradients))| slope.scaled_add(*sign, &gradients[k]));
            let [level, reference] = design.levels(column);
            effects.push(Effect {
                covariate: column.term.name.clone(),
                level,
                reference,
                component: component.clone(),
                coefficient: test(dirichlet.optimum.coefficients[[row, k]] / scale, &|by| {
                    dirichlet.covariances[by][[at, at]] / scale.powi(2)
                }),
                model_standard_error: dirichlet.optimum.covariance[[at, at]].sqrt() / scale,
                share: test(change, &|by| slope.dot(&means.covariances[by].dot(&slope))),
            });
        }
    }
    let families: [fn(&mut Effect) -> &mut Test; 2] =
        [|effect| &mut effect.coefficient, |effect| &mut effect.share];
    for test_of in families {
        let p_values: Vec<f64> = effects
            .iter_mut()
            .map(|effect| test_of(effect).p_value)
            .collect();
        effects
            .iter_mut()
            .zip(q_values(&p_values))
            .for_each(|(effect, q_value)| test_of(effect).q_value = q_value);
    }
    Ok(Some((dirichlet.optimum, effects)))
}
