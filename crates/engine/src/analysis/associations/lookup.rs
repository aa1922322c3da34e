//! The values of one covariate, for a figure to split or colour by. Each is `None` where it is
//! blank.

use super::responses::Responses;
use super::{AssociationParams, Target};
use crate::analysis::join::{Key, Sources};
use crate::analysis::ordination::Ordination;
use crate::data::Cell;
use crate::data::covariates::Covariates;
use crate::fitted::memberships::Memberships;
use crate::{Fit, FitError, Labels, Mode, Tensor};

type Values = Result<Vec<Option<String>>, FitError>;

/// The field of a request, and the covariate that it names.
type Asked<'a> = (&'static str, &'a str);

/// For each cell of a tensor.
pub fn for_cells(asked: Asked, tensor: &Tensor, metadata: &Covariates) -> Values {
    let modes = [&tensor.modes[0], &tensor.modes[1]];
    values(
        asked,
        Some(tensor.sample_names()),
        modes,
        metadata,
        &keys_of(tensor),
    )
}

/// The same for many covariates in turn, each of which is known to exist.
pub fn for_cells_of_any<'a>(
    tensor: &'a Tensor,
    metadata: &'a Covariates,
) -> impl Fn(&str) -> Values {
    let modes = [&tensor.modes[0], &tensor.modes[1]];
    let sources =
        Sources::new(&[], metadata, modes, &mut Vec::new()).of_samples(Some(tensor.sample_names()));
    let keys = keys_of(tensor);
    move |name| sources.column(name, &keys, &mut Vec::new())
}

fn keys_of(tensor: &Tensor) -> Vec<Key<'_>> {
    let label = |cell: &Cell, axis: usize| Some(&tensor.modes[axis].labels[cell.index(axis)]);
    tensor
        .cells
        .iter()
        .map(|cell| [0, 1].map(|axis| label(cell, axis)))
        .collect()
}

/// For each label of mode 1 of a fit, or of the part whose memberships these are.
pub fn for_members<'a>(
    name: &str,
    own: &Memberships<'a>,
    fit: &'a Fit,
    metadata: &Covariates,
) -> Values {
    for_labels(name, &Responses::of_groups(own.clone(), 0, fit, metadata))
}

/// For each label of an ordination of a tensor with these `modes`.
pub fn for_scores(
    name: &str,
    found: &Ordination,
    modes: &[Mode; 3],
    metadata: &Covariates,
) -> Values {
    for_labels(name, &Responses::of_ordination(found, modes, metadata)?)
}

fn for_labels(name: &str, rows: &Responses) -> Values {
    values(
        ("covariate", name),
        None,
        rows.modes,
        &rows.metadata,
        &rows.keys(),
    )
}

/// The rows are labels of mode 1, or else cells with the names of their `samples`.
fn values(
    (field, name): Asked,
    samples: Option<&Labels>,
    modes: [&Mode; 2],
    metadata: &Covariates,
    keys: &[Key],
) -> Values {
    let sources = Sources::new(&[], metadata, modes, &mut Vec::new()).of_samples(samples);
    let target = samples.map_or(Target::Mode1, |_| Target::Samples);
    let values = AssociationParams::new(target, [name])
        .check(&metadata.names, modes.map(|mode| &mode.name[..]))
        .and_then(|_| sources.column(name, keys, &mut Vec::new()));
    values.map_err(|error| error.in_field(field))
}
