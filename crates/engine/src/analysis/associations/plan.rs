//! What can be settled before the counts are loaded: the default target, and the memory.

use super::nulls::MOST_ROTATIONS;
use super::params::{AssociationParams, MOST_COEFFICIENTS, TOPICS, Target, Term};
use super::permutation::MOST_LISTED;
use super::screen::rounds::block_size;
use super::variable::most_columns;
use crate::FitError;
use crate::analysis::join::{Key, Sources};
use crate::analysis::work::Outline;
use crate::data::axes::PerAxis;

/// Of a token or a measurement, while it is worked out and then stored as JSON.
const BYTES_AN_EFFECT: f64 = 3000.0;
/// About the most columns that are tested together.
const MOST_CURVES: f64 = 5.0;

fn terms_and_sources<'a>(
    own: &'a AssociationParams,
    outline: &Outline<'a>,
) -> Result<(Vec<Term>, Sources<'a>), FitError> {
    let modes = [&outline.modes[0], &outline.modes[1]];
    let terms = own.check(&outline.covariates.names, modes.map(|mode| &mode.name[..]))?;
    let sources = Sources::new(&own.data, outline.covariates, modes, &mut Vec::new());
    Ok((terms, sources))
}

/// The memberships of the subjects where those can answer, and else the samples' own mixtures.
pub fn default_target(own: &AssociationParams, outline: &Outline, ranks: PerAxis<usize>) -> Target {
    let is_taken = |name: &String| {
        outline.covariates.names.contains(name)
            || own.data.iter().any(|record| record.contains_key(name))
    };
    if own
        .covariates
        .iter()
        .any(|name| name == TOPICS && !is_taken(name))
    {
        return Target::Measurements;
    }
    if let Some(name) = &own.part {
        let is_of_time = outline.modes[1]
            .parts
            .iter()
            .any(|part| part.mode.name == *name);
        return if is_of_time {
            Target::Mode2
        } else {
            Target::Mode1
        };
    }
    let subjects: Vec<Key> = outline.modes[0]
        .labels
        .iter()
        .map(|label| [Some(label), None])
        .collect();
    let are_fixed = terms_and_sources(own, outline).is_ok_and(|(terms, sources)| {
        let plain = terms.iter().filter(|term| !term.is_interaction());
        plain
            .map(|term| &term.name)
            .chain(&own.cluster_by)
            .all(|name| {
                let values = sources.column(name, &subjects, &mut Vec::new());
                values.is_ok_and(|values| values.iter().any(Option::is_some))
            })
    });
    match are_fixed && !ranks.is_split(0) && ranks.products()[0] > 1 {
        true => Target::Mode1,
        false => Target::Samples,
    }
}

/// Checks the covariates, and returns the bytes beside the metadata and what is studied.
pub fn bytes(
    own: &AssociationParams,
    outline: &Outline,
    components: usize,
) -> Result<f64, FitError> {
    if own.target() == Target::Measurements && outline.measurements == 0 {
        let reason = "the tensor has no measurements: upload it with the file `measurements`";
        return Err(FitError::parameter("target", reason));
    }
    let (terms, sources) = terms_and_sources(own, outline)?;
    let plain = terms.iter().take_while(|term| !term.is_interaction());
    let widths: Vec<usize> = plain
        .map(|term| most_columns(&term.name, &sources, own).clamp(1, MOST_COEFFICIENTS))
        .collect();
    let of_term = |term: &Term| {
        term.variables
            .iter()
            .map(|&at| widths[at])
            .product::<usize>()
    };
    let columns = (terms
        .iter()
        .map(of_term)
        .sum::<usize>()
        .min(MOST_COEFFICIENTS)
        + 1) as f64;
    let size = outline.size;
    let (rows, units) = match own.target().axis() {
        2 => (size.cells, size.shape[0].max(size.shape[1])),
        axis => (size.shape[axis], size.shape[axis]),
    };
    let turns = (rows.min(MOST_ROTATIONS * units) + 6 * units) as f64;
    let rank = components as f64;
    let texts = (own.covariates.len() + 2) as f64;
    let of_rows = 2e6 + rows as f64 * (200.0 + 80.0 * (texts + rank + columns));
    if own.target().is_screen() {
        // A curve has one effect for all its columns.
        let is_plain = |at: &&usize| !own.smooth.contains(&terms[**at].name);
        let contrasts = |term: &Term| {
            term.variables
                .iter()
                .filter(is_plain)
                .map(|&at| widths[at])
                .product::<usize>()
        };
        let contrasts = terms
            .iter()
            .map(contrasts)
            .sum::<usize>()
            .min(MOST_COEFFICIENTS) as f64;
        let (features, copy, name) = match own.target() {
            Target::Tokens => (
                size.shape[2],
                size.nonzeros,
                outline.modes[2].labels.bytes_in_memory() / size.shape[2],
            ),
            // The table itself, and its scores.
            _ => (outline.measurements, 2 * outline.measurements * rows, 100),
        };
        let copies = if own.uses_topics() { rank } else { 1.0 };
        let effects = (BYTES_AN_EFFECT + 4.0 * name as f64) * features as f64 * contrasts * copies;
        // Each thread has a block's responses, and what the nulls make of them.
        let per_feature = 8.0
            * (rows as f64 * 24.0
                + turns * 6.0 * columns.min(MOST_CURVES)
                + MOST_LISTED as f64 * 2.0);
        let blocks =
            (rayon::current_num_threads() * block_size(rows).min(features)) as f64 * per_feature;
        let designs = 8.0 * rows as f64 * (columns + rank) * (contrasts + 8.0);
        return Ok(3.0 * of_rows + 8.0 * copy as f64 + effects + blocks + designs + 6e6);
    }
    let dirichlet = 45_000.0 * (rank * columns).min(MOST_COEFFICIENTS as f64);
    let nulls = if own.target().axis() < 2 { 2.0 } else { 5.0 };
    let tails = 40.0 * nulls * MOST_LISTED as f64 * (rank + 1.0);
    let effects = 2000.0 * columns * rank;
    Ok(of_rows + dirichlet + tails + effects + 8.0 * turns * columns * rank)
}
