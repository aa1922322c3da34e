//! Whether memberships, mixtures or scores go with covariates.
//!
//! Every figure comes from least squares, and every p-value from rearranging whole units.

mod adjusted;
mod deals;
mod design;
mod dirichlet;
mod effects;
mod join;
mod least_squares;
pub mod lookup;
mod nulls;
mod overall;
mod params;
mod permutation;
mod plan;
mod responses;
mod result;
mod series;
mod tails;
#[cfg(test)]
mod tests;
mod units;
mod variable;

use adjusted::{Study, fixers};
use design::{Design, width};
use join::{KEYS, Sources};
use ndarray::Array1;
pub use params::{AssociationParams, Target};
use params::{MOST_COEFFICIENTS, Term};
use responses::Responses;
pub use result::{Associations, Effect, LEVEL, OverallTest, Test, Untested};
use units::{Grouping, clustered};
use variable::Variable;

use super::work::{Inputs, Outline, Studied, Work};
use crate::phrase::{counted, listed};
use crate::warning::WarningCode;
use crate::{Control, FitError, Stage, Warning};

const LEAST_UNITS: usize = 4;

impl Work for AssociationParams {
    type Output = Associations;

    fn prepare(&mut self, outline: &Outline) -> Result<f64, FitError> {
        let components = if let Studied::Ordination(components) = outline.studied {
            self.target.get_or_insert(Target::Scores);
            self.check_target(None).map(|()| components)?
        } else {
            let params = outline.studied_fit()?;
            if self.target.is_none() {
                self.target = Some(plan::default_target(self, outline, params.by_axis));
            }
            self.check_target(Some(params.by_axis))?;
            params.ranks[self.target().axis()]
        };
        plan::bytes(self, outline, components)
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
    let sources =
        Sources::new(&own.data, &rows.metadata, rows.modes, warnings).of_samples(rows.sample_names);
    let subjects = rows.subjects();
    let unit = own.cluster_by.as_deref().unwrap_or(match subjects.part {
        _ if own.target() == Target::Mode2 => KEYS[1],
        Some(part) => &part.mode.name,
        None => KEYS[0],
    });
    let keys = rows.keys();
    let names = plain.iter().map(|term| &term.name[..]).chain([unit]);
    let columns = names.map(|name| sources.column(name, &keys, warnings));
    let columns: Vec<Vec<Option<String>>> = columns.collect::<Result<_, _>>()?;
    let kept = usable_rows(rows, &columns, warnings);
    let mut values: Vec<Vec<&str>> = columns
        .iter()
        .map(|column| {
            kept.iter()
                .filter_map(|&row| column[row].as_deref())
                .collect()
        })
        .collect();
    let of_unit = values.pop().unwrap_or_default();
    let variables = coded(own, &terms, &values, &of_unit, &sources)?;
    let grouping = Grouping::new(rows, &kept, (unit, &of_unit), plain, &values, &variables);
    let study = Study {
        responses: rows.tested(&kept, &values),
        terms: &terms,
        variables: &variables,
        fixers: fixers(&values, &variables, &grouping)?,
        grouping,
        share_a_course: rows.share_a_course,
    };

    let mut found = Associations {
        target: own.target(),
        part: (own.part.as_ref()).map(|_| rows.modes[own.target().axis()].name.clone()),
        rows: kept.len(),
        dropped_rows: keys.len() - kept.len(),
        clusters: study.grouping.independent.clusters.len(),
        unit: Some(study.grouping.independent.name.clone()),
        log_likelihood: f64::NAN,
        intercepts: Vec::new(),
        effects: Vec::new(),
        overall: Vec::new(),
    };
    let family = width(&variables, &terms) * rows.components.len();
    for (done, term) in terms.iter().enumerate() {
        control.report(
            Stage::Regressing,
            (done + 1) as f64 / (terms.len() + 2) as f64,
        )?;
        let term = study.adjusted(term)?;
        found.overall.push(overall::test(&term, control)?);
        let effects = effects::of_term(&term, &rows.components, family, control)?;
        found.effects.extend(effects);
    }
    effects::add_q_values(&mut found.effects);
    if own.target() != Target::Scores {
        add_dirichlet(&study, &mut found, control)?;
    }
    Ok(found)
}

/// Those that have counts, and a value in each of the `columns`.
fn usable_rows(
    rows: &Responses,
    columns: &[Vec<Option<String>>],
    warnings: &mut Vec<Warning>,
) -> Vec<usize> {
    let keys = rows.keys();
    let is_usable =
        |&row: &usize| rows.has_data[row] && columns.iter().all(|column| column[row].is_some());
    let (kept, dropped): (Vec<usize>, Vec<usize>) = (0..keys.len()).partition(is_usable);
    if !dropped.is_empty() {
        let name = |&row: &usize| {
            keys[row]
                .into_iter()
                .flatten()
                .collect::<Vec<_>>()
                .join(" / ")
        };
        warnings.push(WarningCode::RowsDropped.because(format!(
            "{} had a blank covariate or no fitted counts: {}",
            counted(dropped.len(), "row"),
            listed(dropped.iter().map(name), 3)
        )));
    }
    kept
}

/// The `values` of each covariate as columns of numbers, if there are rows and units enough.
fn coded(
    own: &AssociationParams,
    terms: &[Term],
    values: &[Vec<&str>],
    of_unit: &[&str],
    sources: &Sources,
) -> Result<Vec<Variable>, FitError> {
    let clusters = clustered(of_unit);
    if clusters.len() < LEAST_UNITS {
        let reason = format!(
            "{} have values for all of them, and {LEAST_UNITS} are needed: check `target`, \
             `cluster_by` and the labels",
            counted(clusters.len(), "independent unit")
        );
        return Err(FitError::parameter("covariates", reason));
    }
    let most = MOST_COEFFICIENTS.min(of_unit.len() - 3);
    let check_width = |variables: &[Variable], terms: &[Term]| match width(variables, terms) {
        count if count <= most => Ok(()),
        count => Err(FitError::parameter(
            "covariates",
            format!("they make {count} terms or more, and these rows allow {most}: use fewer"),
        )),
    };
    let mut variables = Vec::new();
    for (term, values) in terms.iter().zip(values) {
        let declared = sources.levels(&term.name);
        variables.push(Variable::new(
            &term.name, values, declared, own, &clusters, most,
        )?);
        check_width(&variables, &terms[..variables.len()])?;
    }
    check_width(&variables, terms).map(|()| variables)
}

/// Of all the terms in one model, if they determine one that is small enough.
fn add_dirichlet(
    study: &Study,
    found: &mut Associations,
    control: &Control,
) -> Result<(), FitError> {
    let design = Design::new(study.variables, study.terms);
    let columns = design.matrix.ncols();
    if columns * study.responses.ncols() > MOST_COEFFICIENTS
        || least_squares::whitening(design.matrix.view())?.ncols() < columns
    {
        return Ok(());
    }
    let regression = dirichlet::Regression::new(&design.matrix, &study.responses);
    let Some(optimum) = regression.maximize(control)? else {
        return Ok(());
    };
    let origins = design.columns.iter().map(|column| design.origin(column));
    let origins: Array1<f64> = [1.0].into_iter().chain(origins).collect();
    found.intercepts = origins.dot(&optimum.coefficients).to_vec();
    found.log_likelihood = optimum.log_likelihood;
    let slopes = design
        .columns
        .iter()
        .zip(optimum.coefficients.rows().into_iter().skip(1));
    let slopes = slopes.filter(|(column, _)| !design.is_of_curve(column));
    for (effect, slope) in found
        .effects
        .iter_mut()
        .zip(slopes.flat_map(|(_, row)| row))
    {
        effect.dirichlet_coefficient = Some(slope / effect.per.unwrap_or(1.0));
    }
    Ok(())
}
