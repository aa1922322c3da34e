//! Whether memberships or mixtures go with covariates.

mod design;
mod effects;
mod join;
mod regression;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use design::Design;
use effects::Clustering;
pub use effects::{Effect, Test};
use join::{KEYS, Key, Sources};
use ndarray::{Array1, Array2, Axis};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::predict;
use super::predict::predict;
use crate::linalg::dense::pin_blas_to_one_thread;
use crate::phrase::{counted, listed, quoted};
use crate::tensor::Tensor;
use crate::tensor::covariates::Covariates;
use crate::warning::WarningCode;
use crate::{Control, Fit, FitError, Stage, Warning};

pub(crate) const MOST_COEFFICIENTS: usize = 400;

/// What is regressed on the covariates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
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

/// What to regress on which covariates.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AssociationParams {
    /// The shares to explain.
    #[serde(default)]
    pub target: Target,
    /// Fields of `data`, columns of the metadata, or `mode1` and `mode2` for the labels themselves.
    #[schema(min_items = 1)]
    pub covariates: Vec<String>,
    /// Covariates to take as categories although their values are numbers.
    #[serde(default)]
    pub categorical: Vec<String>,
    /// For a category, the value that the others are compared with. The default is the first in
    /// sorted order.
    #[serde(default)]
    pub reference: BTreeMap<String, Value>,
    /// A covariate whose equal values mark rows that are not independent, such as a family. For
    /// cells the default is `mode1`.
    pub cluster_by: Option<String>,
    /// Records with a label as `mode1`, `mode2` or both, and covariates as their other fields.
    #[serde(default)]
    #[schema(value_type = Vec<Object>)]
    pub data: Vec<Map<String, Value>>,
}

/// The effects of some covariates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Associations {
    /// The shares that were explained.
    pub target: Target,
    /// How many were used.
    pub rows: usize,
    /// For a blank covariate, or for having no fitted cell.
    pub dropped_rows: usize,
    /// The units taken as independent: the values of `cluster_by`, or else the rows or, for cells,
    /// the labels of mode 1.
    pub clusters: usize,
    /// Of the Dirichlet regression.
    pub log_likelihood: f64,
    /// For each component, the logarithm of its Dirichlet parameter at reference levels and zeros.
    pub intercepts: Vec<f64>,
    /// Term by term, one for each component.
    pub effects: Vec<Effect>,
}

/// Each row's labels and shares, and whether those rest on any counts.
type Responses<'a> = (Vec<Key<'a>>, Array2<f64>, Vec<bool>);

impl Target {
    /// The mode whose components are regressed: 1, 2 or 3.
    pub fn mode(self) -> usize {
        match self {
            Self::Mode1 => 1,
            Self::Mode2 => 2,
            Self::Cells | Self::Samples => 3,
        }
    }

    pub(crate) fn axis(self) -> usize {
        self.mode() - 1
    }
}

impl AssociationParams {
    /// Tests these covariates, with the first level of each category as its reference.
    pub fn new<T: Into<String>>(target: Target, covariates: impl IntoIterator<Item = T>) -> Self {
        Self {
            target,
            covariates: covariates.into_iter().map(Into::into).collect(),
            ..Self::default()
        }
    }

    /// `columns` are the metadata's, and `modes` the names of the first two.
    pub(crate) fn check(
        &self,
        ranks: [usize; 3],
        columns: &[String],
        modes: [&str; 2],
    ) -> Result<(), FitError> {
        if ranks[self.target.axis()] < 2 {
            let reason = "the fit has a single component there, so no share can vary: choose \
                 another, or raise that rank";
            return Err(FitError::parameter("target", reason));
        }
        if let Some(at) = self.data.iter().position(|record| {
            KEYS.iter()
                .all(|key| record.get(*key).is_none_or(Value::is_null))
        }) {
            return Err(FitError::parameter(
                "data",
                format!("record {at} has neither `mode1` nor `mode2`: add its label"),
            ));
        }
        let mut names: Vec<&str> = self
            .data
            .iter()
            .flat_map(Map::keys)
            .chain(columns)
            .map(String::as_str)
            .chain(modes)
            .chain(KEYS)
            .collect();
        names.sort_unstable();
        names.dedup();
        let choices = listed(&names, 40);
        let mut named = self
            .covariates
            .iter()
            .map(|name| ("covariates", name))
            .chain(self.cluster_by.iter().map(|name| ("cluster_by", name)));
        if let Some((field, name)) =
            named.find(|(_, name)| names.binary_search(&name.as_str()).is_err())
        {
            return Err(FitError::parameter(
                field,
                format!("there is no {}: choose from {choices}", quoted(name)),
            ));
        }
        if !(1..=MOST_COEFFICIENTS / 4).contains(&self.covariates.len()) {
            return Err(FitError::parameter(
                "covariates",
                format!("name 1 to {} of {choices}", MOST_COEFFICIENTS / 4),
            ));
        }
        let other_mode = [[KEYS[1], modes[1]], [KEYS[0], modes[0]]];
        let is_shadowed = |name: &String| {
            columns.contains(name)
                || (!KEYS.contains(&&name[..])
                    && self.data.iter().any(|record| record.contains_key(name)))
        };
        let is_other_mode = |name: &&String| {
            other_mode
                .get(self.target.axis())
                .is_some_and(|names| names.contains(&&name[..]))
                && !is_shadowed(name)
        };
        if let Some(name) = self.covariates.iter().find(is_other_mode) {
            return Err(FitError::parameter(
                "covariates",
                format!(
                    "{} is the other mode: use the target `samples`",
                    quoted(name)
                ),
            ));
        }
        let mut qualified = self
            .categorical
            .iter()
            .map(|name| ("categorical", name))
            .chain(self.reference.keys().map(|name| ("reference", name)));
        match qualified.find(|(_, name)| !self.covariates.contains(name)) {
            Some((field, name)) => Err(FitError::parameter(
                field,
                format!("{} is not among `covariates`: add it", quoted(name)),
            )),
            None => Ok(()),
        }
    }

    /// A covariate that is the same for everyone on a day has only as many independent values as
    /// there are days.
    fn across_mode2(
        &self,
        design: &Design,
        values: &[Vec<&str>],
        clusters: Vec<Vec<usize>>,
        warnings: &mut Vec<Warning>,
    ) -> Option<Clustering<'_>> {
        let of_mode2 = self
            .covariates
            .iter()
            .zip(values)
            .filter(|(_, values)| is_constant_within(values, &clusters));
        let covariates: Vec<&String> = of_mode2.map(|(name, _)| name).collect();
        if !covariates.is_empty() && !design.can_spare_any(&clusters) {
            let detail = format!(
                "too few labels of mode 2 stand behind {}, so the tests only say whether those \
                 labels differ, not why",
                listed(&covariates, 5)
            );
            warnings.push(WarningCode::FewLabels.because(detail));
            return None;
        }
        (!covariates.is_empty()).then_some(Clustering {
            clusters,
            covariates,
        })
    }

    fn responses<'a>(&self, fit: &Fit, tensor: &'a Tensor) -> Result<Responses<'a>, FitError> {
        let modes = tensor.modes();
        let axis = self.target.axis();
        if axis < 2 {
            let keys = modes[axis]
                .labels
                .iter()
                .map(|label| [0, 1].map(|at| (at == axis).then_some(label)));
            let has_data = fit.errors_by_label[0][axis]
                .iter()
                .map(|sums| sums.errors().is_some());
            return Ok((
                keys.collect(),
                fit.model.factors[axis].clone(),
                has_data.collect(),
            ));
        }
        let keys = tensor
            .cells
            .iter()
            .map(|cell| [0, 1].map(|axis| Some(&modes[axis].labels[cell.index(axis)])))
            .collect();
        if self.target == Target::Cells {
            return Ok((
                keys,
                fit.model.mixtures(&tensor.cells),
                vec![true; tensor.cells.len()],
            ));
        }
        let own = predict(fit, tensor, predict::Target::Samples)?;
        Ok((
            keys,
            own.weights,
            own.totals.iter().map(|&total| total > 0.0).collect(),
        ))
    }
}

/// Regresses the shares of `fit`, which was fitted to `tensor`, on covariates.
pub fn run(
    own: &AssociationParams,
    fit: &Fit,
    tensor: &Tensor,
    metadata: &Covariates,
    control: &Control,
    warnings: &mut Vec<Warning>,
) -> Result<Associations, FitError> {
    own.check(
        fit.model.ranks(),
        &metadata.names,
        [0, 1].map(|axis| &fit.modes[axis].name[..]),
    )?;
    fit.check_is_of(tensor)?;
    control.report(Stage::Regressing, 0.0)?;
    pin_blas_to_one_thread();
    let (keys, shares, has_data) = own.responses(fit, tensor)?;
    let sources = Sources::new(&own.data, metadata, tensor.modes(), warnings);
    let unit = own
        .cluster_by
        .as_deref()
        .unwrap_or(KEYS[usize::from(own.target == Target::Mode2)]);
    let columns = own
        .covariates
        .iter()
        .map(String::as_str)
        .chain([unit])
        .map(|name| sources.column(name, &keys, warnings));
    let columns: Vec<Vec<Option<String>>> = columns.collect::<Result<_, _>>()?;
    let is_usable =
        |row: &usize| has_data[*row] && columns.iter().all(|column| column[*row].is_some());
    let (kept, dropped): (Vec<usize>, Vec<usize>) = (0..keys.len()).partition(is_usable);
    if !dropped.is_empty() {
        let examples = listed(
            dropped.iter().map(|&row| {
                keys[row]
                    .into_iter()
                    .flatten()
                    .collect::<Vec<_>>()
                    .join(" / ")
            }),
            3,
        );
        let detail = format!(
            "{} had a blank covariate or no fitted counts: {examples}",
            counted(dropped.len(), "row")
        );
        warnings.push(WarningCode::RowsDropped.because(detail));
    }

    let mut values: Vec<Vec<&str>> = columns
        .iter()
        .map(|column| {
            kept.iter()
                .filter_map(|&row| column[row].as_deref())
                .collect()
        })
        .collect();
    let clusters = clustered(values.pop().into_iter().flatten());
    if clusters.len() < 4 {
        let reason = format!(
            "{} have values for all of them, and 4 are needed: check `target` and the labels",
            counted(clusters.len(), "independent unit")
        );
        return Err(FitError::parameter("covariates", reason));
    }
    let most = (MOST_COEFFICIENTS / shares.ncols() - 1).min(kept.len() - 3);
    let design = Design::new(own, &values, &clusters, most)?;
    if own.target == Target::Cells
        && !values
            .iter()
            .all(|values| is_constant_within(values, &clusters))
    {
        let detail = "a covariate varies within subjects, and fitted mixtures share the errors of \
             A2 across subjects, so its p-values can be too small: use the target `samples`";
        warnings.push(WarningCode::SharedErrors.because(detail));
    }
    let count = clusters.len();
    let mut clusterings = vec![Clustering {
        clusters,
        covariates: own.covariates.iter().collect(),
    }];
    if own.target.axis() == 2 {
        let by_mode2 = clustered(kept.iter().filter_map(|&row| keys[row][1]));
        clusterings.extend(own.across_mode2(&design, &values, by_mode2, warnings));
    }

    control.report(Stage::Regressing, 0.3)?;
    let (optimum, effects) = effects::estimate(
        &design,
        &shares.select(Axis(0), &kept),
        &clusterings,
        own.target.axis(),
        control,
    )?;
    let shifts: Array1<f64> = [1.0]
        .into_iter()
        .chain(design.terms.iter().map(|term| -term.mean / term.scale))
        .collect();
    Ok(Associations {
        target: own.target,
        rows: kept.len(),
        dropped_rows: dropped.len(),
        clusters: count,
        log_likelihood: optimum.log_likelihood,
        intercepts: shifts.dot(&optimum.coefficients).to_vec(),
        effects,
    })
}

/// The rows of each value.
fn clustered<'a>(values: impl Iterator<Item = &'a str>) -> Vec<Vec<usize>> {
    let mut clusters: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    values
        .enumerate()
        .for_each(|(row, value)| clusters.entry(value).or_default().push(row));
    clusters.into_values().collect()
}

fn is_constant_within(values: &[&str], clusters: &[Vec<usize>]) -> bool {
    clusters
        .iter()
        .all(|rows| rows.iter().all(|&row| values[row] == values[rows[0]]))
}
