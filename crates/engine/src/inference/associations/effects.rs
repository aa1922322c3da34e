//! Each term's effect on each component, and how sure it is.

use ndarray::Array2;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::design::Design;
use super::regression::{Family, Optimum, Regression, q_values};
use crate::linalg::special::{critical_t, two_sided_p};
use crate::{Control, FitError};

/// Of one number, or one level of a category, on one component.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Effect {
    /// Its name.
    pub covariate: String,
    /// Null for a number, as is `reference`.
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
    /// were, so this is the figure to read. For scores it is the change in their
    /// mean, likewise.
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
pub struct Clustering<'a> {
    pub clusters: Vec<Vec<usize>>,
    /// The covariates whose tests must hold under it.
    pub covariates: Vec<&'a String>,
}

/// The Dirichlet's optimum, or the linear one for scores, and the effects. A term under several
/// clusterings gets the weakest of its tests.
pub fn estimate(
    design: &Design,
    shares: &Array2<f64>,
    clusterings: &[Clustering],
    components: &[String],
    are_scores: bool,
    control: &Control,
) -> Result<(Optimum, Vec<Effect>), FitError> {
    let too_few = || {
        let reason = "they explain some rows exactly, so the regression has no estimate or no \
             error: use fewer, or merge rare values";
        FitError::parameter("covariates", reason)
    };
    let fit = |family: Family| {
        let regression = Regression::new(family, &design.matrix, shares);
        let optimum = regression.maximize(control)?.ok_or_else(too_few)?;
        let covariance = |one: &Clustering| {
            regression
                .jackknife(&optimum.coefficients, &one.clusters, control)?
                .ok_or_else(too_few)
        };
        let covariances: Vec<Array2<f64>> = clusterings
            .iter()
            .map(covariance)
            .collect::<Result<_, _>>()?;
        Ok::<_, FitError>((optimum, covariances))
    };
    let families = if are_scores {
        [Family::Linear; 2]
    } else {
        [Family::Dirichlet, Family::Means]
    };
    let (dirichlet, of_coefficients) = fit(families[0])?;
    let (means, of_means) = fit(families[1])?;
    let freedoms = clusterings
        .iter()
        .map(|one| design.degrees_of_freedom(&one.clusters))
        .collect::<Result<Vec<_>, _>>()?;

    let mut effects = Vec::new();
    for (row, term) in (1..).zip(&design.terms) {
        control.check()?;
        let test = |estimate: f64, variance: &dyn Fn(usize) -> f64| {
            let binding = (0..clusterings.len())
                .filter(|&at| clusterings[at].covariates.contains(&&term.covariate));
            let tests = binding.map(|at| Test::new(estimate, variance(at), freedoms[at][row]));
            tests
                .max_by(|a, b| a.upper.total_cmp(&b.upper))
                .ok_or_else(too_few)
        };
        let [before, after] = design
            .contrast(row - 1)
            .map(|rows| families[1].means(&rows, &means.coefficients));
        for (k, component) in components.iter().enumerate() {
            let at = row * components.len() + k;
            let slope = &after.1[k] - &before.1[k];
            let [level, reference] = term
                .levels
                .clone()
                .map_or([None, None], |levels| levels.map(Some));
            effects.push(Effect {
                covariate: term.covariate.clone(),
                level,
                reference,
                component: component.clone(),
                coefficient: test(dirichlet.coefficients[[row, k]] / term.scale, &|by| {
                    of_coefficients[by][[at, at]] / term.scale.powi(2)
                })?,
                model_standard_error: dirichlet.covariance[[at, at]].sqrt() / term.scale,
                share: test(after.0[k] - before.0[k], &|by| {
                    slope.dot(&of_means[by].dot(&slope))
                })?,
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
    Ok((dirichlet, effects))
}
