//! The memberships of a whole mode, or of one of its parts.

use ndarray::{CowArray, Ix2, aview1};

use super::component_name;
use crate::base::error::within;
use crate::data::axes::{Facet, PerAxis, kronecker};
use crate::phrase::{listed, quoted};
use crate::{Fit, FitError, Mode};

/// The groups that some labels fall into.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Memberships<'a> {
    /// The name and the labels of the mode or the part.
    pub mode: &'a Mode,
    /// One row a label, which sums to 1.
    pub values: CowArray<'a, f64, Ix2>,
    /// The name of each group.
    pub components: Vec<String>,
    /// Each group's mean weight over the fitted cells.
    pub shares: Vec<f64>,
    /// How many fitted cells each label has.
    pub cells: Vec<usize>,
}

impl Fit {
    /// The memberships of mode 1 or 2, or of its `part` of that name if its ranks were by part.
    /// Without `part`, such a mode has a group for each combination of its parts' groups.
    pub fn memberships(
        &self,
        mode: usize,
        part: Option<&str>,
    ) -> Result<Memberships<'_>, FitError> {
        let axis = axis_of_groups(mode)?;
        Ok(match part {
            Some(name) => of_axis(self, find_part(self.by_axis(), self.modes(), axis, name)?),
            None => of_mode(self, axis),
        })
    }
}

/// Those of the core's axis `at`, which is not that of the topics.
pub fn of_axis(fit: &Fit, at: usize) -> Memberships<'_> {
    let ranks = fit.by_axis();
    let facet = Facet::all(&ranks, fit.modes())[at];
    let whole = of_mode(fit, facet.axis);
    let Some(own) = facet.part else {
        return whole;
    };
    let part = ranks.place(at).1;
    let of_parts = ranks.of_mode(facet.axis);
    let mut cells = vec![0; own.mode.labels.len()];
    for (label, count) in whole.cells.iter().enumerate() {
        cells[facet.of_label(label)] += count;
    }
    Memberships {
        mode: &own.mode,
        values: kronecker::split(whole.values.view(), of_parts, part, &own.of_label).into(),
        components: (0..ranks[at])
            .map(|k| part_group(&own.mode.name, k))
            .collect(),
        shares: kronecker::marginal(aview1(&whole.shares), of_parts, part).to_vec(),
        cells,
    }
}

/// Those of all of mode `axis + 1`.
pub fn of_mode(fit: &Fit, axis: usize) -> Memberships<'_> {
    let sums = fit.record.errors_by_label[0][axis].iter();
    Memberships {
        mode: &fit.modes()[axis],
        values: fit.model.factors[axis].view().into(),
        components: component_names(fit, axis),
        shares: fit.shares()[axis].clone(),
        cells: sums
            .map(|sums| sums.errors().map_or(0, |errors| errors.cells))
            .collect(),
    }
}

/// The names of all the components that a fit has in one mode: `group_1`, or with ranks by part,
/// `subject_1:site_2`.
pub fn component_names(fit: &Fit, axis: usize) -> Vec<String> {
    let ranks = fit.by_axis();
    let name = |group: usize| {
        if !ranks.is_split(axis) {
            return component_name(axis, group);
        }
        let parts = fit.modes()[axis].parts.iter().enumerate();
        let names = parts.map(|(at, part)| {
            part_group(
                &part.mode.name,
                kronecker::digit(ranks.of_mode(axis), at, group),
            )
        });
        names.collect::<Vec<_>>().join(":")
    };
    (0..fit.model.ranks()[axis]).map(name).collect()
}

/// The name of a part's group, counted from 0.
pub fn part_group(part: &str, group: usize) -> String {
    format!("{part}_{}", group + 1)
}

/// The core's axis for the part of mode `axis + 1` with this `name`, in any letter case.
pub fn find_part(
    ranks: PerAxis<usize>,
    modes: &[Mode; 3],
    axis: usize,
    name: &str,
) -> Result<usize, FitError> {
    let number = axis + 1;
    let names = || modes[axis].parts.iter().map(|part| &part.mode.name);
    let reason = if ranks.is_split(axis) {
        let found = names()
            .position(|own| own == name)
            .or_else(|| names().position(|own| own.eq_ignore_ascii_case(name)));
        if let Some(part) = found {
            return Ok(ranks.span(axis).start + part);
        }
        format!(
            "mode {number} has no part {}: choose from {}",
            quoted(name),
            listed(names(), 4)
        )
    } else if modes[axis].parts.is_empty() {
        format!("mode {number} is not a combination of columns: leave it out")
    } else {
        format!(
            "this fit gave all of mode {number} one rank: leave it out, or fit again with a rank \
             for each of {}, as in `3x2`",
            listed(names(), 4)
        )
    };
    Err(FitError::parameter("part", reason))
}

/// The axis of `mode`, if that is one whose labels fall into groups.
pub(super) fn axis_of_groups(mode: usize) -> Result<usize, FitError> {
    within("mode", mode, 1..=2).map(|mode| mode - 1)
}
