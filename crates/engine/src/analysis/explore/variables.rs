//! What a figure or a test can be asked to split by.

use std::collections::HashMap;

use serde::Serialize;
use utoipa::ToSchema;

use super::levels::sorted;
use crate::analysis::associations::lookup;
use crate::data::axes::Facet;
use crate::data::covariates::{Covariates, number};
use crate::data::time::{Occasions, Timeline};
use crate::{Control, FitError, Mode, Tensor};

const MOST_VALUES: usize = 50;
const USUAL_ARMS: usize = 3;
const MOST_ARMS: usize = 6;

/// A column of the metadata, or mode 1 or 2, or one of their parts.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct Variable {
    /// What to call it in `covariate` and `covariates`.
    pub name: String,
    /// The part that it plays.
    pub kind: VariableKind,
    /// How many different values it has, blanks aside.
    pub distinct: usize,
    /// The first 50 of those, in their declared order or else sorted.
    pub values: Vec<String>,
    /// Whether an association can take it as `smooth`.
    pub can_be_smooth: bool,
    /// Whether it has one value for each label of mode 1, as an arm of a trial does.
    pub is_fixed: bool,
    /// Whether it has one value at each time, for all the subjects who share that time.
    pub is_fixed_by_time: bool,
}

/// The part that a [`Variable`] plays.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum VariableKind {
    /// The independent units: mode 1, or its largest part.
    Subject,
    /// What courses run along: mode 2, or the part of it that holds times.
    Time,
    /// Any other whose values are all numbers, unless its file declares it a category.
    Number,
    /// Any other.
    Category,
}

/// The first that looks like the arms of a study: it is fixed for a subject, and has few values.
pub fn likely_arms(variables: &[Variable]) -> Option<&Variable> {
    let is_arms = |one: &&Variable| {
        let is_index = matches!(one.kind, VariableKind::Subject | VariableKind::Time);
        one.is_fixed && !is_index && (2..=MOST_ARMS).contains(&one.distinct)
    };
    variables
        .iter()
        .filter(is_arms)
        .min_by_key(|one| one.distinct > USUAL_ARMS)
}

/// Those of the modes, and then the metadata's columns.
pub fn variables(
    tensor: &Tensor,
    metadata: &Covariates,
    control: &Control,
) -> Result<Vec<Variable>, FitError> {
    let subjects = &Facet::of_subjects(&tensor.modes[0]).mode.name;
    let occasions = Occasions::of(&tensor.modes[1]);
    let of_modes = tensor.modes[..2].iter().flat_map(|mode| {
        let parts = mode.parts.iter().map(|part| &part.mode.name);
        let is_shown =
            mode.parts.is_empty() || mode.name == *subjects || mode.name == occasions.time_name();
        is_shown.then_some(&mode.name).into_iter().chain(parts)
    });
    let of_modes = of_modes.filter(|name| !metadata.names.contains(name));
    let mut time = Facet::whole(1, &tensor.modes);
    time.part = (time.mode.parts.iter()).find(|part| part.mode.name == occasions.time_name());
    time.mode = time.part.map_or(time.mode, |part| &part.mode);
    let values_of = lookup::for_cells_of_any(tensor, metadata);
    let describe = |name: &String| {
        control.check()?;
        let values = values_of(name)?;
        let declared = metadata.levels(name);
        let distinct = sorted(&values, declared);
        let is_fixed_by = |facet: &Facet| {
            let mut of_label = HashMap::new();
            tensor.cells.iter().zip(&values).all(|(cell, value)| {
                value.is_none() || *of_label.entry(facet.of_cell(cell)).or_insert(value) == value
            })
        };
        Ok(Variable {
            name: name.clone(),
            kind: match name {
                _ if name == occasions.time_name() => VariableKind::Time,
                _ if name == subjects => VariableKind::Subject,
                _ if declared.is_some() => VariableKind::Category,
                _ if distinct.iter().all(|text| number(text).is_some()) => VariableKind::Number,
                _ => VariableKind::Category,
            },
            distinct: distinct.len(),
            can_be_smooth: distinct.len() >= 3 && Timeline::of(&Mode::new("", &distinct)).is_some(),
            is_fixed: is_fixed_by(&Facet::whole(0, &tensor.modes)),
            is_fixed_by_time: is_fixed_by(&time)
                && 2 * time.mode.labels.len() <= tensor.cells.len(),
            values: distinct
                .into_iter()
                .take(MOST_VALUES)
                .map(str::to_owned)
                .collect(),
        })
    };
    of_modes.chain(&metadata.names).map(describe).collect()
}
