//! Whether memberships or mixtures go with covariates.

mod design;
mod effects;
mod join;
mod params;
mod regression;
mod responses;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use design::Design;
use effects::Clustering;
pub use effects::{Effect, Test};
use join::{KEYS, Sources};
use ndarray::{Array1, Axis};
pub use params::{AssociationParams, Target};
use responses::Responses;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::internals::FitInternals;
use crate::linalg::dense::pin_blas_to_one_thread;
use crate::ordination::Ordination;
use crate::phrase::{counted, listed, quoted};
use crate::tensor::covariates::Covariates;
use crate::warning::WarningCode;
use crate::{Control, Fit, FitError, Mode, Stage, Tensor, Warning};

pub(crate) const MOST_COEFFICIENTS: usize = 400;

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
    /// The units taken as independent: the values of `cluster_by`, or else the rows or, for cells,
    /// the labels of mode 1.
    pub clusters: usize,
    /// Of the Dirichlet regression, or for scores of the linear one.
    pub log_likelihood: f64,
    /// For each component, the logarithm of its Dirichlet parameter at reference levels and zeros.
    /// For scores it is the mean there.
    pub intercepts: Vec<f64>,
    /// Term by term, one for each component.
    pub effects: Vec<Effect>,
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
    own.check_target(Some(fit.by_axis()))?;
    fit.check_is_of(tensor)?;
    control.report(Stage::Regressing, 0.0)?;
    regress(
        own,
        &Responses::of_fit(own, fit, tensor, metadata)?,
        control,
        warnings,
    )
}

/// The same for the scores of an ordination of a tensor with these `modes`.
pub fn of_scores(
    own: &AssociationParams,
    found: &Ordination,
    modes: &[Mode; 3],
    metadata: &Covariates,
    control: &Control,
    warnings: &mut Vec<Warning>,
) -> Result<Associations, FitError> {
    own.check_target(None)?;
    regress(
        own,
        &Responses::of_ordination(found, modes, metadata)?,
        control,
        warnings,
    )
}

/// The value of a covariate for each label of an ordination, unless it is blank.
pub fn values_for_scores(
    name: &str,
    found: &Ordination,
    modes: &[Mode; 3],
    metadata: &Covariates,
) -> Result<Vec<Option<String>>, FitError> {
    let rows = Responses::of_ordination(found, modes, metadata)?;
    let sources = Sources::new(&[], metadata, rows.modes, &mut Vec::new());
    let values = AssociationParams::new(Target::Scores, [name])
        .check(&metadata.names, rows.modes.map(|mode| &mode.name[..]))
        .and_then(|()| sources.column(name, &rows.keys(), &mut Vec::new()));
    values.map_err(|error| match error {
        FitError::Parameter { reason, .. } => FitError::parameter("covariate", reason),
        other => other,
    })
}

fn regress(
    own: &AssociationParams,
    rows: &Responses,
    control: &Control,
    warnings: &mut Vec<Warning>,
) -> Result<Associations, FitError> {
    own.check(&rows.metadata.names, rows.modes.map(|mode| &mode.name[..]))?;
    pin_blas_to_one_thread();
    let Responses {
        values: shares,
        has_data,
        ..
    } = rows;
    let keys = rows.keys();
    let sources = Sources::new(&own.data, &rows.metadata, rows.modes, warnings);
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
    for (units, clusters) in shared_units(rows, &kept) {
        clusterings.extend(across(own, &units, &design, &values, clusters, warnings));
    }

    control.report(Stage::Regressing, 0.3)?;
    let (optimum, effects) = effects::estimate(
        &design,
        &shares.select(Axis(0), &kept),
        &clusterings,
        &rows.components,
        own.target == Target::Scores,
        control,
    )?;
    let shifts: Array1<f64> = [1.0]
        .into_iter()
        .chain(design.terms.iter().map(|term| -term.mean / term.scale))
        .collect();
    Ok(Associations {
        target: own.target,
        part: own
            .part
            .as_ref()
            .map(|_| rows.modes[own.target.axis()].name.clone()),
        rows: kept.len(),
        dropped_rows: dropped.len(),
        clusters: count,
        log_likelihood: optimum.log_likelihood,
        intercepts: shifts.dot(&optimum.coefficients).to_vec(),
        effects,
    })
}

/// What several of the `kept` rows can have in common beside a label of mode 1: a label of mode 2,
/// or of a part. Each comes with its name and the rows of each of its labels.
fn shared_units(rows: &Responses, kept: &[usize]) -> Vec<(String, Vec<Vec<usize>>)> {
    let labels = |axis: usize| kept.iter().filter_map(move |&row| rows.places[row][axis]);
    let has = |axis: usize| labels(axis).next().is_some();
    let mut units = Vec::new();
    if has(0) && has(1) {
        units.push((
            "mode 2".into(),
            clustered(labels(1).map(|label| &rows.modes[1].labels[label])),
        ));
    }
    for axis in (0..2).filter(|&axis| has(axis)) {
        for part in &rows.modes[axis].parts {
            units.push((
                quoted(&part.mode.name),
                clustered(labels(axis).map(|label| part.of_label[label])),
            ));
        }
    }
    units
}

/// A covariate that is the same for everyone on a day has only as many independent values as there
/// are days. So it is with one that is the same at all of a subject's sites.
fn across<'a>(
    own: &'a AssociationParams,
    units: &str,
    design: &Design,
    values: &[Vec<&str>],
    clusters: Vec<Vec<usize>>,
    warnings: &mut Vec<Warning>,
) -> Option<Clustering<'a>> {
    let constant = own
        .covariates
        .iter()
        .zip(values)
        .filter(|(_, values)| is_constant_within(values, &clusters));
    let covariates: Vec<&String> = constant.map(|(name, _)| name).collect();
    if !covariates.is_empty() && !design.can_spare_any(&clusters) {
        let detail = format!(
            "too few labels of {units} stand behind {}, so the tests only say whether those labels \
             differ, not why",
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

/// The rows of each value.
fn clustered<T: Ord>(values: impl Iterator<Item = T>) -> Vec<Vec<usize>> {
    let mut clusters: BTreeMap<T, Vec<usize>> = BTreeMap::new();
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
