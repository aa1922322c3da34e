//! Tests of every token or every measurement, with the covariates, the units and the permutations of
//! the other targets.

mod closure;
mod contrast;
mod family;
mod fold;
mod halvings;
mod measurements;
mod mixed;
mod rarefied;
mod rarity;
pub mod rounds;
mod scores;
mod testable;
#[cfg(test)]
mod tests;
mod tokens;
mod view;

use contrast::Contrast;
use family::add_family;
pub use measurements::measurements;
use rarity::Rarity;
use testable::Tokens;

use super::params::AssociationParams;
use super::responses::Responses;
use super::result::Associations;
use super::study::Study;
use crate::analysis::work::Inputs;
use crate::{Control, FitError, Stage, Warning};

pub fn tokens(
    own: &AssociationParams,
    rows: Responses,
    inputs: &Inputs,
    control: &Control,
    warnings: &mut Vec<Warning>,
) -> Result<Associations, FitError> {
    let mut rows = rows.without_pull();
    let (depths, least) = rarefied::depths(inputs.tensor);
    rows.has_data = depths.iter().map(|&depth| depth >= least).collect();
    if rows.has_data.contains(&false) {
        rows.lack = format!(
            "under {} counts, which is far less than the others",
            least.ceil()
        );
    }
    let study = Study::new(own, &rows, None, warnings)?;
    let tokens = Tokens::new(inputs.studied.fit()?, inputs.tensor, &depths, &study);
    if tokens.tested.is_empty() {
        return Err(Rarity::refusal(&study, "token occurs"));
    }
    let mut found = study.result(own, &rows);
    found.too_rare = Some(inputs.tensor.shape()[2] - tokens.tested.len());
    for (done, term) in study.terms.iter().enumerate() {
        let term = study.adjusted(term)?;
        let contrasts = Contrast::all(&term, control)?;
        let screen = |(at, contrast): (usize, &Contrast)| {
            let done = done as f64 + at as f64 / contrasts.len() as f64;
            control.report(Stage::Regressing, done / study.terms.len() as f64)?;
            tokens.screen(contrast, contrasts.len() * tokens.tested.len(), control)
        };
        let family = contrasts.iter().enumerate().map(screen);
        add_family(&mut found, family.collect::<Result<_, _>>()?);
    }
    Ok(found)
}
