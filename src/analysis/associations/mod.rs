//! Whether memberships or mixtures go with covariates.

mod design;
mod join;
mod regression;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use ndarray::{Array1, Array2, Axis};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::component_name;
use crate::Warning;
use crate::engine::predict::{self, predict};
use crate::engine::{Control, Fit, FitError, FitParams, Stage};
use crate::ingest::Covariates;
use crate::linalg::dense::pin_blas_to_one_thread;
use crate::linalg::special::{critical_t, two_sided_p};
use crate::phrase::{counted, listed, quoted};
use crate::tensor::Tensor;
use design::Design;
use join::{KEYS, Key, Sources};
use regression::{Optimum, Regression, mean_shares, q_values};

pub const MOST_COEFFICIENTS: usize = 400;

/// What is regressed on the covariates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Target {
    /// The rows of A1.
    #[default]
    Mode1,
    /// The rows of A2.
    Mode2,
    /// The fitted topic mixture of each observed cell, W3.
    Cells,
    /// The topic mixture of each observed cell from its own counts alone.
    Samples,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct AssociationParams {
    #[serde(default)]
    pub target: Target,
    /// Fields of `data`, columns of the metadata, or `mode1` and `mode2` for the labels themselves.
    #[schema(min_items = 1)]
    pub covariates: Vec<String>,
    /// Covariates to take as categories although their values are numbers.
    #[serde(default)]
    pub categorical: Vec<String>,
    /// For a category, the value that the others are compared with. The default is the first in sorted order.
    #[serde(default)]
    pub reference: BTreeMap<String, String>,
    /// Records with a label as `mode1`, `mode2` or both, and covariates as their other fields.
    #[serde(default)]
    #[schema(value_type = Vec<Object>)]
    pub data: Vec<Map<String, Value>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Associations {
    pub target: Target,
    pub rows: usize,
    /// For a blank covariate, or for having no fitted cell.
    pub dropped_rows: usize,
    /// The units taken as independent: the rows, or for cells the labels of mode 1.
    pub clusters: usize,
    pub log_likelihood: f64,
    /// For each component, the logarithm of its Dirichlet parameter at reference levels and zeros.
    pub intercepts: Vec<f64>,
    /// Term by term, one for each component.
    pub effects: Vec<Effect>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Effect {
    pub covariate: String,
    /// Null for a number, as is `reference`.
    pub level: Option<String>,
    pub reference: Option<String>,
    pub component: String,
    /// The coefficient: the change in the logarithm of the component's Dirichlet parameter, for the level or one unit.
    #[serde(flatten)]
    pub coefficient: Test,
    /// The coefficient's error if the rows were independent and truly Dirichlet. No p-value uses it.
    pub model_standard_error: f64,
    /// The change in the component's mean share, for the level or one standard deviation. Coefficients can all rise
    /// together and leave the shares as they were, so this is the figure to read.
    pub share: Test,
    pub degrees_of_freedom: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Test {
    pub estimate: f64,
    /// By the jackknife over clusters.
    pub standard_error: f64,
    /// The ends of the 95% interval.
    pub lower: f64,
    pub upper: f64,
    pub p_value: f64,
    /// Benjamini and Hochberg's, over all the terms and components.
    pub q_value: f64,
}

/// Each row's labels and shares, and whether those rest on any counts.
type Responses<'a> = (Vec<Key<'a>>, Array2<f64>, Vec<bool>);

impl Test {
    fn new(estimate: f64, variance: f64, freedom: f64) -> Self {
        let standard_error = variance.max(0.0).sqrt();
        let p_value = two_sided_p(estimate / standard_error.max(1e-100), freedom);
        let reach = critical_t(0.05, freedom) * standard_error;
        Self { estimate, standard_error, lower: estimate - reach, upper: estimate + reach, p_value, q_value: p_value }
    }
}

impl Target {
    /// The mode whose components are regressed.
    pub fn axis(self) -> usize {
        match self {
            Self::Mode1 => 0,
            Self::Mode2 => 1,
            Self::Cells | Self::Samples => 2,
        }
    }
}

impl AssociationParams {
    /// `known` names the metadata's columns and the first two modes.
    pub fn check(&self, ranks: [usize; 3], known: &[String]) -> Result<(), FitError> {
        if ranks[self.target.axis()] < 2 {
            let reason =
                "the fit has a single component there, so no share can vary: choose another, or raise that rank";
            return Err(FitError::parameter("target", reason));
        }
        if let Some(at) =
            self.data.iter().position(|record| KEYS.iter().all(|key| record.get(*key).is_none_or(Value::is_null)))
        {
            return Err(FitError::parameter(
                "data",
                format!("record {at} has neither `mode1` nor `mode2`: add its label"),
            ));
        }
        let mut names: Vec<&str> =
            self.data.iter().flat_map(Map::keys).chain(known).map(String::as_str).chain(KEYS).collect();
        names.sort_unstable();
        names.dedup();
        let choices = listed(&names, 40);
        if let Some(name) = self.covariates.iter().find(|name| names.binary_search(&name.as_str()).is_err()) {
            return Err(FitError::parameter(
                "covariates",
                format!("there is no {}: choose from {choices}", quoted(name)),
            ));
        }
        if !(1..=MOST_COEFFICIENTS / 4).contains(&self.covariates.len()) {
            return Err(FitError::parameter("covariates", format!("name 1 to {} of {choices}", MOST_COEFFICIENTS / 4)));
        }
        let mut qualified = self
            .categorical
            .iter()
            .map(|name| ("categorical", name))
            .chain(self.reference.keys().map(|name| ("reference", name)));
        match qualified.find(|(_, name)| !self.covariates.contains(name)) {
            Some((field, name)) => {
                Err(FitError::parameter(field, format!("{} is not among `covariates`: add it", quoted(name))))
            }
            None => Ok(()),
        }
    }

    pub fn run(
        &self,
        fitted: (&Fit, &FitParams),
        (tensor, metadata): (&Tensor, &Covariates),
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Associations, FitError> {
        control.report(Stage::Regressing, 0.0)?;
        pin_blas_to_one_thread();
        let (keys, shares, has_data) = self.responses(fitted, tensor)?;
        let sources = Sources::new(&self.data, metadata, tensor.modes(), warnings);
        let columns = self.covariates.iter().map(|name| sources.column(name, &keys, warnings));
        let columns: Vec<Vec<Option<String>>> = columns.collect::<Result<_, _>>()?;
        let is_usable = |row: &usize| has_data[*row] && columns.iter().all(|column| column[*row].is_some());
        let (kept, dropped): (Vec<usize>, Vec<usize>) = (0..keys.len()).partition(is_usable);
        if !dropped.is_empty() {
            let examples =
                listed(dropped.iter().map(|&row| keys[row].into_iter().flatten().collect::<Vec<_>>().join(" / ")), 3);
            let detail =
                format!("{} had a blank covariate or no fitted counts: {examples}", counted(dropped.len(), "row"));
            warnings.push(Warning::new("rows_dropped", detail));
        }

        let (places, is_by_cell): (Vec<usize>, _) = ((0..kept.len()).collect(), self.target.axis() == 2);
        let same_subject = |a: &usize, b: &usize| is_by_cell && keys[kept[*a]][0] == keys[kept[*b]][0];
        let clusters: Vec<Vec<usize>> = places.chunk_by(same_subject).map(<[usize]>::to_vec).collect();
        if clusters.len() < 4 {
            let reason = format!(
                "{} have values for all of them, and 4 are needed: check `target` and the labels",
                counted(clusters.len(), "label")
            );
            return Err(FitError::parameter("covariates", reason));
        }
        let values: Vec<Vec<&str>> =
            columns.iter().map(|column| kept.iter().filter_map(|&row| column[row].as_deref()).collect()).collect();
        let most = (MOST_COEFFICIENTS / shares.ncols() - 1).min(kept.len() - 3);
        let design = Design::new(self, &values, &clusters, most)?;
        let varies_within =
            |values: &Vec<&str>| clusters.iter().any(|rows| rows.iter().any(|&row| values[row] != values[rows[0]]));
        if self.target == Target::Cells && values.iter().any(varies_within) {
            let detail = "a covariate varies within subjects, and fitted mixtures share the errors of A2 across subjects, \
                          so its p-values are too small: use the target `samples`";
            warnings.push(Warning::new("shared_errors", detail));
        }

        control.report(Stage::Regressing, 0.3)?;
        let (optimum, effects) =
            regress(&design, &shares.select(Axis(0), &kept), &clusters, self.target.axis(), control)?;
        let shifts: Array1<f64> =
            [1.0].into_iter().chain(design.terms.iter().map(|term| -term.mean / term.scale)).collect();
        Ok(Associations {
            target: self.target,
            rows: kept.len(),
            dropped_rows: dropped.len(),
            clusters: clusters.len(),
            log_likelihood: optimum.log_likelihood,
            intercepts: shifts.dot(&optimum.coefficients).to_vec(),
            effects,
        })
    }

    fn responses<'a>(&self, (fit, params): (&Fit, &FitParams), tensor: &'a Tensor) -> Result<Responses<'a>, FitError> {
        let (modes, axis) = (tensor.modes(), self.target.axis());
        if axis < 2 {
            let keys = modes[axis].labels.iter().map(|label| [0, 1].map(|at| (at == axis).then_some(label)));
            let has_data = fit.errors_by_label[0][axis].iter().map(|sums| sums.errors().is_some());
            return Ok((keys.collect(), fit.model.factors[axis].clone(), has_data.collect()));
        }
        let keys =
            tensor.cells.iter().map(|cell| [0, 1].map(|axis| Some(&modes[axis].labels[cell.index(axis)]))).collect();
        if self.target == Target::Cells {
            return Ok((keys, fit.model.mixtures(&tensor.cells), vec![true; tensor.cells.len()]));
        }
        let own = predict(fit, modes, params, tensor, predict::Target::Samples)?;
        Ok((keys, own.weights, own.totals.iter().map(|&total| total > 0.0).collect()))
    }
}

fn regress(
    design: &Design,
    shares: &Array2<f64>,
    clusters: &[Vec<usize>],
    axis: usize,
    control: &Control,
) -> Result<(Optimum, Vec<Effect>), FitError> {
    let too_few = || {
        let reason = "they explain some rows exactly, so the regression has no estimate or no error: use fewer, or \
                      merge rare values";
        FitError::parameter("covariates", reason)
    };
    let (regression, components) = (Regression::new(design.matrix.clone(), shares), shares.ncols());
    let optimum = regression.maximize(control)?.ok_or_else(too_few)?;
    let covariance = regression.jackknife(&optimum.coefficients, clusters, control)?.ok_or_else(too_few)?;
    let (freedom, mut effects) = (design.degrees_of_freedom(clusters)?, Vec::new());
    for (row, term) in (1..).zip(&design.terms) {
        control.check()?;
        let [before, after] = design.contrast(row - 1).map(|rows| mean_shares(&rows, &optimum.coefficients));
        for k in 0..components {
            let (at, slope) = (row * components + k, &after.1[k] - &before.1[k]);
            let [level, reference] = term.levels.clone().map_or([None, None], |levels| levels.map(Some));
            let (estimate, variance) =
                (optimum.coefficients[[row, k]] / term.scale, covariance[[at, at]] / term.scale.powi(2));
            effects.push(Effect {
                covariate: term.covariate.clone(),
                level,
                reference,
                component: component_name(axis, k),
                coefficient: Test::new(estimate, variance, freedom[row]),
                model_standard_error: optimum.covariance[[at, at]].sqrt() / term.scale,
                share: Test::new(after.0[k] - before.0[k], slope.dot(&covariance.dot(&slope)), freedom[row]),
                degrees_of_freedom: freedom[row],
            });
        }
    }
    let families: [fn(&mut Effect) -> &mut Test; 2] = [|effect| &mut effect.coefficient, |effect| &mut effect.share];
    for test_of in families {
        let p_values: Vec<f64> = effects.iter_mut().map(|effect| test_of(effect).p_value).collect();
        effects.iter_mut().zip(q_values(&p_values)).for_each(|(effect, q_value)| test_of(effect).q_value = q_value);
    }
    Ok((optimum, effects))
}
