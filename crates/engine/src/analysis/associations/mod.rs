//! Whether memberships or mixtures go with covariates.

mod design;
mod effects;
mod join;
pub mod lookup;
mod overall;
mod params;
mod regression;
mod responses;
#[cfg(test)]
mod tests;
mod variable;

use std::collections::BTreeMap;

use design::{Design, width};
use effects::Clustering;
pub use effects::{Effect, Test};
use join::{KEYS, Sources};
use ndarray::{Array1, Axis};
pub use overall::OverallTest;
pub use params::{AssociationParams, Target};
use params::{MOST_COEFFICIENTS, Term};
use responses::Responses;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use variable::Variable;

use super::work::{Inputs, Outline, Studied, Work};
use crate::data::Size;
use crate::data::axes::Facet;
use crate::data::covariates::Covariates;
use crate::phrase::{counted, listed, quoted};
use crate::warning::WarningCode;
use crate::{Control, FitError, Mode, Stage, Warning};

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
    /// Term by term, one for each component. A smooth curve has none.
    pub effects: Vec<Effect>,
    /// One test for each covariate and interaction.
    #[serde(default)]
    pub overall: Vec<OverallTest>,
}

/// Checks the covariates, and returns the most columns that they can make together.
fn most_columns(
    own: &AssociationParams,
    metadata: &Covariates,
    modes: [&Mode; 2],
) -> Result<usize, FitError> {
    let terms = own.check(&metadata.names, modes.map(|mode| &mode.name[..]))?;
    let sources = Sources::new(&own.data, metadata, modes, &mut Vec::new());
    let plain = terms.iter().take_while(|term| !term.is_interaction());
    let widths: Vec<usize> = plain
        .map(|term| variable::most_columns(&term.name, &sources, own).min(MOST_COEFFICIENTS))
        .collect();
    let of_term = |term: &Term| {
        term.variables
            .iter()
            .map(|&at| widths[at])
            .product::<usize>()
    };
    Ok(terms.iter().map(of_term).sum())
}

/// Beside the metadata and what is studied. The covariates make at most so many `columns`.
fn bytes(own: &AssociationParams, size: Size, components: usize, columns: usize) -> f64 {
    let axis = own.target.axis();
    let rows = if axis < 2 {
        size.shape[axis]
    } else {
        size.cells
    } as f64;
    let rank = components as f64;
    let texts = (own.covariates.len() + 2) as f64;
    // An interaction can have many more columns in its overall test than in the regression.
    let has_interactions = own.covariates.iter().any(|name| name.contains(':'));
    let most = MOST_COEFFICIENTS as f64 / if has_interactions { 1.0 } else { rank };
    let columns = most.min(columns as f64 + 1.0);
    let coefficients = (rank * columns).min(MOST_COEFFICIENTS as f64);
    // The overall tests keep a sum for each subject, column and component.
    let sums = if axis < 2 {
        0.0
    } else {
        16.0 * size.shape[0] as f64 * columns * rank
    };
    2e6 + 45_000.0 * coefficients + sums + rows * (200.0 + 80.0 * (texts + rank) + 80.0 * columns)
}

impl Work for AssociationParams {
    type Output = Associations;

    fn prepare(&mut self, outline: &Outline) -> Result<f64, FitError> {
        let components = if let Studied::Ordination(components) = outline.studied {
            // The default stands for the one target that an ordination has.
            if self.target == Target::default() {
                self.target = Target::Scores;
            }
            self.check_target(None).map(|()| components)?
        } else {
            let params = outline.studied_fit()?;
            self.check_target(Some(params.by_axis))?;
            params.ranks[self.target.axis()]
        };
        let [first, second, _] = outline.modes;
        let columns = most_columns(self, outline.covariates, [first, second])?;
        Ok(bytes(self, outline.size, components, columns))
    }

    /// Regresses the shares of a fit, or the scores of an ordination, on covariates.
    fn perform(
        &self,
        inputs: &Inputs,
        control: &Control,
        warnings: &mut Vec<Warning>,
    ) -> Result<Associations, FitError> {
        let Inputs {
            tensor, covariates, ..
        } = inputs;
        control.report(Stage::Regressing, 0.0)?;
        let rows = match inputs.studied {
            Studied::Ordination(found) => {
                Responses::of_ordination(found, tensor.modes(), covariates)?
            }
            other => Responses::of_fit(self, other.fit()?, tensor, covariates, control)?,
        };
        regress(self, &rows, control, warnings)
    }
}

fn regress(
    own: &AssociationParams,
    rows: &Responses,
    control: &Control,
    warnings: &mut Vec<Warning>,
) -> Result<Associations, FitError> {
    let terms = own.check(&rows.metadata.names, rows.modes.map(|mode| &mode.name[..]))?;
    let plain = &terms[..terms.partition_point(|term| !term.is_interaction())];
    let Responses {
        values: shares,
        has_data,
        ..
    } = rows;
    let keys = rows.keys();
    let sources = Sources::new(&own.data, &rows.metadata, rows.modes, warnings);
    let subjects = Facet::of_subjects(rows.modes[0]);
    let unit = own.cluster_by.as_deref().unwrap_or(match subjects.part {
        _ if own.target == Target::Mode2 => KEYS[1],
        Some(part) => &part.mode.name,
        None => KEYS[0],
    });
    let columns = plain
        .iter()
        .map(|term| &term.name[..])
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
    let of_unit = values.pop().unwrap_or_default();
    let clusters = clustered(of_unit.iter());
    if clusters.len() < 4 {
        let reason = format!(
            "{} have values for all of them, and 4 are needed: check `target` and the labels",
            counted(clusters.len(), "independent unit")
        );
        return Err(FitError::parameter("covariates", reason));
    }
    let most = [MOST_COEFFICIENTS / shares.ncols() - 1, MOST_COEFFICIENTS]
        .map(|most| most.min(kept.len() - 3));
    let mut variables = Vec::new();
    for (term, values) in plain.iter().zip(&values) {
        let declared = sources.levels(&term.name);
        variables.push(Variable::new(
            &term.name, values, declared, own, &clusters, most[0],
        )?);
        check_width(&variables, &plain[..variables.len()], most[0])?;
    }
    check_width(&variables, &terms, most[1])?;
    Design::new(&variables, plain).check()?;
    let whole = Design::new(&variables, &terms);
    let design = whole.estimable(&clusters, most[0]);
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
        variables: (0..plain.len()).collect(),
    }];
    for (units, clusters) in shared_units(rows, &kept, &of_unit)
        .into_iter()
        .filter(|(units, _)| *units != quoted(unit))
    {
        clusterings.extend(across(plain, &units, &design, &values, clusters, warnings));
    }

    control.report(Stage::Regressing, 0.3)?;
    let shares = shares.select(Axis(0), &kept);
    let overall = overall::test(&whole, &shares, &clusterings, control)?;
    control.report(Stage::Regressing, 0.6)?;
    let are_scores = own.target == Target::Scores;
    let estimate = |design: &Design| {
        effects::estimate(
            design,
            &shares,
            &clusterings,
            &rows.components,
            are_scores,
            control,
            warnings,
        )
    };
    let (design, (optimum, effects)) = simplified_until(design, estimate)?;
    warn_of_left_out(&whole, &design, warnings);
    let origins = design
        .columns
        .iter()
        .map(|column| design.scale_and_origin(column).1);
    let shifts: Array1<f64> = [1.0].into_iter().chain(origins).collect();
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
        overall,
    })
}

fn check_width(variables: &[Variable], terms: &[Term], most: usize) -> Result<(), FitError> {
    let count = width(variables, terms);
    if count <= most {
        return Ok(());
    }
    let reason = format!(
        "they make {count} terms or more, and these rows and components allow {most}: use fewer"
    );
    Err(FitError::parameter("covariates", reason))
}

/// Drops terms from the last, and so interactions first, until there is an `estimate`.
fn simplified_until<'a, T>(
    mut design: Design<'a>,
    mut estimate: impl FnMut(&Design) -> Result<Option<T>, FitError>,
) -> Result<(Design<'a>, T), FitError> {
    loop {
        if let Some(found) = estimate(&design)? {
            return Ok((design, found));
        }
        design
            .terms
            .pop()
            .ok_or(FitError::Numerical("the rows have no mean".into()))?;
        design = Design::new(design.variables, design.terms);
    }
}

fn warn_of_left_out(whole: &Design, fitted: &Design, warnings: &mut Vec<Warning>) {
    let is_missing = |term: &&&Term| fitted.terms.iter().all(|kept| kept.name != term.name);
    let names: Vec<&String> = whole
        .terms
        .iter()
        .filter(is_missing)
        .map(|term| &term.name)
        .collect();
    if !names.is_empty() {
        warnings.push(WarningCode::EffectsLeftOut.because(format!(
            "`effects` neither lists nor adjusts for {}, where there are too many coefficients or \
             some rest on one unit or none: go by `overall`, or merge rare values",
            listed(names, 5)
        )));
    }
}

/// What several of the `kept` rows can have in common beside their independent unit: a label of a
/// mode, or of a part. Each comes with its name and the rows of each of its labels.
fn shared_units(
    rows: &Responses,
    kept: &[usize],
    of_unit: &[&str],
) -> Vec<(String, Vec<Vec<usize>>)> {
    let labels = |axis: usize| kept.iter().filter_map(move |&row| rows.places[row][axis]);
    let has = |axis: usize| labels(axis).next().is_some();
    let mut units = Vec::new();
    if has(0) && has(1) {
        // A unit such as a batch can cut across the subjects.
        let subjects = clustered(labels(0));
        if !is_constant_within(of_unit, &subjects) {
            units.push(("mode 1".into(), subjects));
        }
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
fn across(
    covariates: &[Term],
    units: &str,
    design: &Design,
    values: &[Vec<&str>],
    clusters: Vec<Vec<usize>>,
    warnings: &mut Vec<Warning>,
) -> Option<Clustering> {
    let variables: Vec<usize> = (0..values.len())
        .filter(|&at| is_constant_within(&values[at], &clusters))
        .collect();
    if !variables.is_empty() && !design.can_spare_any(&clusters) {
        let detail = format!(
            "too few labels of {units} stand behind {}, so the tests only say whether those labels \
             differ, not why",
            listed(variables.iter().map(|&at| &covariates[at].name), 5)
        );
        warnings.push(WarningCode::FewLabels.because(detail));
        return None;
    }
    (!variables.is_empty()).then_some(Clustering {
        clusters,
        variables,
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
