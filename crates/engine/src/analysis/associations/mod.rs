//! Whether memberships, mixtures, scores, tokens or measurements go with covariates.
//!
//! Every figure comes from least squares, and every p-value from rearranging whole units.

mod adjusted;
mod deals;
mod design;
mod dirichlet;
mod drift;
mod effects;
mod least_squares;
pub mod lookup;
mod nulls;
mod overall;
mod params;
mod permutation;
mod plan;
mod responses;
mod result;
mod screen;
mod series;
mod study;
mod tails;
#[cfg(test)]
mod tests;
mod units;
mod variable;

use design::{Design, width};
use ndarray::Array1;
use params::MOST_COEFFICIENTS;
pub use params::{AssociationParams, Target};
use responses::Responses;
use result::add_q_values;
pub use result::{Associations, Effect, LEVEL, OverallTest, Prevalence, Screen, Test, Untested};
use study::Study;

use super::work::{Inputs, Outline, Studied, Work};
use crate::{Control, FitError, Stage, Warning};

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
        let mut found = match self.target() {
            Target::Tokens => screen::tokens(self, rows, inputs, control, warnings),
            Target::Measurements => screen::measurements(self, rows, inputs, control, warnings),
            _ => regress(self, &rows, control, warnings),
        }?;
        if let Studied::Fit(fit) = inputs.studied {
            found.topic_tokens = fit.signatures();
        }
        Ok(found)
    }
}

fn regress(
    own: &AssociationParams,
    rows: &Responses,
    control: &Control,
    warnings: &mut Vec<Warning>,
) -> Result<Associations, FitError> {
    let study = Study::new(own, rows, None, warnings)?;
    let (terms, mut found) = (&study.terms, study.result(own, rows));
    let family = width(&study.variables, terms) * rows.components.len();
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
    add_q_values(&mut found.effects);
    if own.target() != Target::Scores {
        add_dirichlet(&study, &mut found, control)?;
    }
    Ok(found)
}

/// Of all the terms in one model, if they determine one that is small enough.
fn add_dirichlet(
    study: &Study,
    found: &mut Associations,
    control: &Control,
) -> Result<(), FitError> {
    let design = Design::new(&study.variables, &study.terms);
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
