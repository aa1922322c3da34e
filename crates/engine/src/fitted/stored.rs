//! Putting a stored fit together again. Whatever is later indexed by is checked here.

use ndarray::{Array2, Array3, ArrayRef, ArrayView2, Axis, RemoveAxis};

use super::courses::Change;
use super::record::Record;
use crate::{Fit, Mode, Model, ValuesAre};

/// Far more than rounding, in a sum over ten million tokens.
const SUM_SLACK: f64 = 1e-6;

/// Which of the parts does not go with the others.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{0} do not go with the rest of the fit")]
pub struct Inconsistent(&'static str);

fn require(holds: bool, part: &'static str) -> Result<(), Inconsistent> {
    if holds {
        Ok(())
    } else {
        Err(Inconsistent(part))
    }
}

fn is_on_simplex<D: RemoveAxis>(array: &ArrayRef<f64, D>, axis: usize) -> bool {
    array.iter().all(|&entry| entry >= 0.0)
        && array
            .sum_axis(Axis(axis))
            .iter()
            .all(|sum| (sum - 1.0).abs() < SUM_SLACK)
}

/// From A1, A2, A3 and the core.
pub fn model_from_parts(
    factors: [Array2<f64>; 3],
    core: Array3<f64>,
) -> Result<Model, Inconsistent> {
    let ranks: [usize; 3] = core.dim().into();
    require(
        ranks == factors.each_ref().map(|factor| factor.ncols()) && !core.is_empty(),
        "the ranks",
    )?;
    let [a1, a2, a3] = &factors;
    require(
        is_on_simplex(a1, 1) && is_on_simplex(a2, 1),
        "the memberships",
    )?;
    require(is_on_simplex(a3, 0), "the topics")?;
    require(is_on_simplex(&core, 2), "the core's mixtures")?;
    Ok(Model { factors, core })
}

impl Fit {
    /// Fails unless the `model` and all of the `record` are of one shape and one set of ranks.
    pub fn from_stored(model: Model, record: Record) -> Result<Self, Inconsistent> {
        let Record {
            params,
            modes,
            diagnostics,
            errors_by_label,
            held_out,
            corpus_frequencies,
            own_mixtures,
        } = &record;
        let shape = model.factors.each_ref().map(|factor| factor.nrows());
        let ranks = model.ranks();
        require(
            shape == modes.each_ref().map(|mode| mode.labels.len())
                && modes.iter().all(Mode::is_sound),
            "the labels",
        )?;
        require(
            ranks == diagnostics.shares.each_ref().map(Vec::len),
            "the shares",
        )?;
        require(
            corpus_frequencies.len() == shape[2],
            "the corpus frequencies",
        )?;

        let anchors = &diagnostics.anchor_tokens;
        require(
            anchors.len() == ranks[2] && anchors.iter().flatten().all(|&token| token < shape[2]),
            "the anchors",
        )?;

        let [fitted, unseen] = errors_by_label
            .each_ref()
            .map(|part| part.each_ref().map(Vec::len));
        let expected_unseen = if held_out.is_empty() { [0, 0] } else { fitted };
        require(
            fitted == shape[..2] && unseen == expected_unseen,
            "the labels' errors",
        )?;

        let cells = diagnostics.errors.cells.saturating_add(held_out.len());
        let is_inside = held_out.last().is_none_or(|&last| (last as usize) < cells);
        require(
            is_inside && held_out.is_sorted_by(|a, b| a < b) && cells > held_out.len(),
            "the held-out samples",
        )?;

        let own = ArrayView2::from_shape((own_mixtures.len() / ranks[2], ranks[2]), own_mixtures);
        let is_whole = cells.checked_mul(ranks[2]) == Some(own_mixtures.len());
        require(
            own_mixtures.is_empty() || (is_whole && own.is_ok_and(|own| is_on_simplex(&own, 1))),
            "the own mixtures",
        )?;
        let is_placed = |change: &Change| {
            change.topic < ranks[2] && change.ends.iter().all(|end| end.0 < shape[1])
        };
        require(
            diagnostics.largest_change.iter().all(is_placed),
            "the topics' courses",
        )?;

        let mut given = diagnostics.inheritance.iter().flat_map(|own| &own.topics);
        let seeded = params.seed_tokens.as_ref().map_or(0, |seeds| seeds.0.len());
        require(
            given.clone().count() + seeded <= ranks[2]
                && given.all(|topic| topic.weight_matched > 0.0),
            "the given topics",
        )?;

        let values_are = if params.cell_length.is_some() {
            ValuesAre::Proportions
        } else {
            ValuesAre::Counts
        };
        require(
            <[Option<usize>; 3]>::from(params.ranks) == ranks.map(Some)
                && params.ranks.check_parts(modes).is_ok()
                && params.check(shape, values_are).is_ok(),
            "the parameters",
        )?;
        Ok(Self::new(model, record))
    }
}
